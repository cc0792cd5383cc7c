"""The state is never lost: kills, a full disk, a second process, damage and old files."""

import errno
import io
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support import save
from yard_env import InputError
from yard_lab import Advisor

SIZE = {"bays": 4, "stacks": 4, "tiers": 4, "policy": "levelling"}
FIXTURE = Path(__file__).parents[2] / "fixtures/format_3/advice.json"


def steady(count, stock=24):
    """Requests that keep the stock level, in plain hours."""
    for number in range(count):
        yield {
            "arrive": f"C{number}",
            "group": f"G{number // 3}",
            "vessel": f"V{number // 9}",
            "at": 3 * number,
        }
        if number >= stock:
            yield {"pickup": f"C{number - stock}", "at": 3 * number + 1}


def test_a_killed_process_leaves_a_whole_event(yard):
    requests, rng = list(steady(1500)), np.random.default_rng(0)
    Advisor.start("s.json", **SIZE).close()
    twin, done = Advisor.start(None, **SIZE), 0
    command = [sys.executable, "-m", "yard_lab", "advise", "state=s.json", "stream=true"]
    for _ in range(5):
        save("in.jsonl", *map(json.dumps, requests[done:]))
        with Path("in.jsonl").open() as lines:
            child = subprocess.Popen(command, stdin=lines, stdout=subprocess.PIPE)
        first = child.stdout.readline()
        time.sleep(rng.uniform(0, 0.05))
        child.kill()
        answers = [
            json.loads(line)
            for line in [first, *child.communicate()[0].splitlines(True)]
            if line.endswith(b"\n")
        ]
        for request, answer in zip(requests[done:], answers, strict=False):
            assert answer["lines"] == twin.ask(**request).lines
        done += len(answers)
        # The next may have been saved and not answered. Asking again gives it once, either way.
        with Advisor("s.json") as advisor:
            assert advisor.ask(**requests[done]).lines == twin.ask(**requests[done]).lines
            assert advisor.stock() == twin.stock()
        done += 1
    assert {path.name for path in Path().glob(".*")} == {".s.json.lock"}


def test_a_full_disk_loses_nothing(yard, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Advisor.start("s.json", **SIZE) as advisor:
        advisor.ask(arrive="A", at=1)
        saved = Path("s.json").read_bytes()
        with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
            patch.setattr(os, "fsync", full)
            advisor.ask(arrive="B", at=2)
        assert Path("s.json").read_bytes() == saved and len(advisor.stock()) == 1
        assert not advisor.ask(arrive="B", at=2).repeated


def test_one_advisor_at_a_time(yard):
    with Advisor.start("s.json", **SIZE) as first, pytest.raises(InputError, match="in use"):
        Advisor("s.json", wait=0)
    with pytest.raises(InputError, match="closed"):
        first.ask(arrive="A")
    with pytest.raises(InputError, match="exists already"):
        Advisor.start("s.json", **SIZE)
    with Advisor("s.json", wait=0) as second:
        assert second.stock() == []


def test_its_size_follows_the_stock(yard):
    sizes = []
    for count in (200, 1500):
        rows = []
        for request in steady(count):
            (kind, name), *_ = request.items()
            rows.append(
                f"{name},{kind},{request['at']},{request.get('group', '')},V{len(rows) // 20}"
            )
        save("log.csv", "container,event,time,group,vessel", *rows)
        with Advisor.start(f"{count}.json", **SIZE) as advisor:
            advice = advisor.read("log.csv")
        sizes.append(Path(f"{count}.json").stat().st_size)
    assert sizes[1] < 1.2 * sizes[0]
    with Advisor("1500.json") as advisor:
        again = advisor.read("log.csv")
    assert again.repeated and again.lifts == advice.lifts


def test_opening_runs_no_code(yard):
    save(
        "mine.py", "open('ran', 'w').close()", "def policy(observation, mask): return mask.argmax()"
    )
    Advisor.start("s.json", **SIZE).close()
    record = json.loads(Path("s.json").read_text())
    Path("s.json").write_text(json.dumps(record | {"policy": "mine:policy"}))
    assert "name it again" in yard("advise state=s.json").error
    assert not Path("ran").exists()


def leaves(record, path=()):
    parts = record.items() if isinstance(record, dict) else enumerate(record[:2])
    for key, value in parts:
        yield *path, key
        if isinstance(value, dict | list):
            yield from leaves(value, (*path, key))


def test_a_damaged_state_is_refused_or_still_plays(yard):
    text, rng, refused = FIXTURE.read_text(), np.random.default_rng(0), 0
    for *parents, key in leaves(json.loads(text)):
        part = record = json.loads(text)
        for parent in parents:
            part = part[parent]
        part[key] = [None, "x", -1, 10**12, [], float("inf")][rng.integers(6)]
        Path("s.json").write_text(json.dumps(record))
        try:
            with Advisor("s.json") as advisor:
                advisor.ask(waiting="A1", at="2027-03-01T11:00")
                advisor.ask(pickup="A1", at="2027-03-01T12:00")
                advisor.ask(arrive="N2", at="2027-03-01T13:00")
        except InputError:
            refused += 1
    assert refused > 80
    for content, message in (
        (text[:-40], "damaged"),
        ("[]", "not a state"),
        (text.replace('"format_version":1', '"format_version":9'), "upgrade"),
    ):
        Path("s.json").write_text(content)
        assert message in yard("advise state=s.json").error


def test_a_state_of_format_1_opens_whole(yard):
    shutil.copy(FIXTURE, "s.json")
    with Advisor("s.json") as advisor:
        assert advisor.ask(waiting="B1", at="2027-03-01T10:00").repeated
        stock = {one["container"]: one for one in advisor.stock()}
        assert stock.keys() == {"A1", "A2", "B1", "N1"}
        assert (stock["A1"]["position"], stock["A1"]["group"]) == ("K2-03-01-1", "b1")
        assert stock["A2"]["appointment"] == "2027-03-01T15:00:00" and stock["B1"]["waiting_since"]
        assert ".x" in str(advisor)
        advisor.ask(arrive="N2", at="2027-03-01T11:00")
        assert {one["container"]: one["vessel"] for one in advisor.stock()}["N2"] == "Demo Star"


def test_a_stream_answers_each_line_and_goes_on_after_errors(yard, monkeypatch):
    lines = [
        b'{"arrive": "A", "at": 1, "id": 7}',
        b"nonsense \xff",
        b"[1]",
        b'{"pickup": "B", "at": 2}',
        b'{"self": 1, "pickup": "A"}',
        b'{"pickup": "A", "at": NaN}',
        b'{"pickup": "A", "at": 2, "preview": "no"}',
        b'{"file": "missing.csv"}',
        b'{"show": true}',
        b'{"pickup": "A", "at": 2, "explain": true}',
    ]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(lines))))
    answers = yard("advise state=s.json bays=2 stacks=2 tiers=2 stream=true").records
    assert [answer["ok"] for answer in answers] == [True, *[False] * 7, True, True]
    assert answers[0]["id"] == 7 and answers[0]["lifts"][0]["action"] == "arrive"
    assert "B is not in the block" in answers[3]["error"]
    assert answers[-2]["stock"][0]["container"] == "A"
