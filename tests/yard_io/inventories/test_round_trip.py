import csv
import os
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import bays
from yard_env import Bay, InputError, read, write
from yard_io.tables.rows import is_blank

NAMES = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from("=+-@'\",; #"),
    min_size=1,
    max_size=8,
).filter(lambda name: name == name.strip() and not is_blank(name))
SAMPLES = [
    b"3 6\n3 4 1 5\n1 2\n2 3 6\n",
    b"n 1 2 3 2 2\n1 1 2 1 1 2 2\n",
    b"5,,\n1,,6\n4,2,3\n",
    b"id,bay,row,tier,pickup\nA,1,A,1,13/01/2026 08:00\nB,1,B,1,2026-01-02T10:00\n",
    b'[{"id": "A", "stack": 1, "tier": 1, "priority": 1.5}]',
]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
@given(
    bay=bays() | bays(windows=True),
    names=st.none() | st.lists(NAMES, min_size=10, max_size=10, unique=True),
)
def test_writing_then_reading_returns_the_bay(tmp_path, suffix, bay, names):
    if names is not None:
        bay = replace(bay, ids=[[names.pop() for _ in stack] for stack in bay.stacks], name="07")
    write(tmp_path / f"yard{suffix}", bay)
    assert read(tmp_path / f"yard{suffix}") == [bay]


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2", "@x", "'=y", "# 7", "Total", "箱"])
def test_awkward_names_stay_text(tmp_path, name):
    bay = Bay([[1], []], 2, ids=[[name], []], stack_labels="AB")
    write(tmp_path / "yard.csv", bay)
    [row] = csv.DictReader((tmp_path / "yard.csv").read_text("utf-8-sig").splitlines())
    assert row["container"][0] not in "=+-@"
    assert read(tmp_path / "yard.csv") == [bay]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "yard.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write(tmp_path / "yard.csv", Bay([[1]], 1))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SAMPLES))
    pieces = st.binary(max_size=3) | st.text('0123456789 ,;.-:/"\n\teT²', max_size=6).map(
        str.encode
    )
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(pieces) + content[at + draw(st.integers(0, 4)) :]
    return content


@settings(max_examples=1500)
@given(
    content=st.binary()
    | st.binary().map(b"PK\x03\x04".__add__)
    | st.text().map(str.encode)
    | damaged()
)
def test_any_bytes_give_bays_or_a_clear_error(tmp_path, content):
    (tmp_path / "input").write_bytes(content)
    try:
        found = read(tmp_path / "input")
    except InputError as error:
        assert str(error).startswith(f"{tmp_path / 'input'}: ")
    else:
        assert found and all(isinstance(bay, Bay) for bay in found)
