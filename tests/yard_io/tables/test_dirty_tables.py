"""No container is dropped in silence, and every faulty row is named."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tests.support import text_of
from yard_env import InputError, read

HEADER = ["Container", "Bay", "Row", "Tier", "Priority"]
ROWS = [["A", 1, 1, 1, 1], ["B", 1, 1, 2, 3], ["C", 1, 1, 3, 4], ["D", 1, 2, 1, 2]]
DIRTY = [
    *ROWS,
    *(["E", 1, 3, 2, 5], ["F", 1, 4, 1, 6], ["G", 1, 4, 1, 7]),
    *(["H", 1, 5, 1, "soon"], ["I", 1, 6, "x", 8], ["J", 2, 1, 1, 9], ["J", 2, 2, 1, 10]),
]


def test_all_faults_are_reported_at_once(load):
    with pytest.raises(InputError, match=r"5 faults.*faults=close") as refusal:
        load([HEADER, *DIRTY])
    places = [line.split(":")[0].strip() for line in str(refusal.value).splitlines()[1:]]
    assert places == ["line 6", "line 8", "line 9", "line 10", "line 12"]


def test_only_the_first_twenty_are_shown(load):
    floating = [[f"X{bay}-{row}", bay, row, 2, 9] for bay in range(2, 12) for row in (3, 4, 5)]
    with pytest.raises(InputError, match="30 faults") as refusal:
        load([HEADER, *ROWS, *floating])
    assert len(str(refusal.value).splitlines()) == 21


def test_closed_stacks_take_no_part_and_are_not_lost(yard):
    Path("yard.csv").write_text(text_of([HEADER, *DIRTY]))
    result = yard("solve yard.csv faults=close stacks=7 pickup=A inventory=next.csv format=json")
    assert result.records[0]["stack_labels"] == ["1", "2", "7"]
    assert "We closed 6 stacks, with 7 containers" in result.err
    written = [line.split(",")[0] for line in Path("next.csv").read_text().splitlines()[1:]]
    assert sorted(written) == [row[0] for row in DIRTY[1:]]
    assert "5 faults" in yard("solve next.csv").error


@pytest.mark.parametrize("typo", ["circa 1", "l", "11", "1?"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_typo_in_a_bays_label_is_blamed_on_its_own_line(load, typo, line):
    rows = [HEADER, *map(list, ROWS)]
    rows[line - 1][1] = typo
    with pytest.raises(InputError, match=f"txt: line {line}: .*bay '?{typo}") as refusal:
        load(rows)
    assert "\n" not in str(refusal.value)


def test_a_stray_tier_or_row_does_not_resize_the_block(load):
    [bay] = load([HEADER, *ROWS, ["X", 1, 77, 0, 9], ["Y", 1, 3, 44, 9]], faults="close")
    assert (len(bay.stacks), bay.tiers) == (2, 3)


@pytest.mark.parametrize(
    "notes", [["", '"urgent', "", ""], ["", '"urgent', '"cold', ""], ["", '"urgent', '12"', ""]]
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_an_unclosed_quote_is_refused(load, notes, separator):
    rows = [[*HEADER, "Note"], *([*row, note] for row, note in zip(ROWS, notes, strict=True))]
    with pytest.raises(InputError, match="line 3: a quotation mark is not closed"):
        load(text_of(rows, separator))


def test_a_note_may_hold_line_breaks(load):
    rows = [[*HEADER, "Note"], *([*row, '"Quay 4, north,\nask, then wait"'] for row in ROWS)]
    assert load(rows)[0].containers == 4


@pytest.fixture
def sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Stock of the north yard"], HEADER, *ROWS]:
        book.active.append(row)

    def saved():
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book.active, saved


def test_merged_cells_are_filled(sheet, load):
    cells, saved = sheet
    for span in ("A1:E1", "B3:B6", "C3:C5"):
        cells.merge_cells(span)
    assert read(saved()) == load([HEADER, *ROWS])


def test_hidden_rows_are_read_with_a_notice(sheet):
    cells, saved = sheet
    cells.row_dimensions[6].hidden = True
    [bay] = read(saved())
    assert bay.containers == 4 and "hidden rows are read like the others: row 6" in bay.notices


@pytest.mark.parametrize("columns", ["ABCDE", "E"])
def test_uncalculated_formulas_are_refused(sheet, columns):
    cells, saved = sheet
    for column in columns:
        cells[f"{column}6"] = "=1+1"
    with pytest.raises(InputError, match="row 6: holds formulas that were never calculated"):
        read(saved())


@pytest.mark.parametrize(
    ("stored", "pickups"), [("><f>1+1</f><v>2</v>", 4), (' t="str"><f>1+1</f><v></v>', 3)]
)
def test_calculated_formulas_give_their_results(sheet, tmp_path, stored, pickups):
    cells, saved = sheet
    cells["E6"], cells["A7"], cells["E7"] = "=1+1", "Total", "=SUM(E3:E6)"
    with zipfile.ZipFile(saved()) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            new.writestr(name, text.replace("><f>1+1</f><v></v>", stored))
    assert read(tmp_path / "new.xlsx")[0].pickups == pickups


@pytest.mark.parametrize("form", ["csv", "json"])
def test_data_is_printed_in_utf8_on_any_console(tmp_path, form):
    (tmp_path / "yard.csv").write_text(text_of([HEADER, ["箱甲", 1, 1, 1, 1]]), "utf-8")
    command = [sys.executable, "-m", "yard_lab", "solve", "yard.csv", "policy=six-rule"]
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.check_output([*command, f"format={form}"], cwd=tmp_path, env=legacy)
    assert "箱甲" in output.decode()
    assert form == "csv" or json.loads(output)["moves"][0]["container"] == "箱甲"
