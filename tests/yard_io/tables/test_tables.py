import json
from datetime import datetime, timedelta

import openpyxl
import pytest

from tests.support import text_of
from yard_env import InputError, read

HEADER = ["container", "bay", "stack", "tier", "priority"]
ROWS = [["A1", 1, 1, 1, 2], ["A2", 1, 1, 2, 4], ["B1", 1, 2, 1, 1], ["C1", 1, 3, 1, 3]]
IDS = (("A1", "A2"), ("B1",), ("C1",))


def assert_is_the_bay(bays):
    [bay] = bays
    assert bay.ids == IDS
    assert bay.pickup_turns().tolist() == [2, 4, 1, 3]


def with_column(index, values, name=None):
    header = [name if name and at == index else cell for at, cell in enumerate(HEADER)]
    rows = [[*row[:index], v, *row[index + 1 :]] for row, v in zip(ROWS, values, strict=True)]
    return text_of([header, *rows], ";")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), (" | ", "\n"), ("  ", "\n")]
)
def test_encodings_separators_and_line_endings(load, encoding, separator, end):
    text = text_of([["État du parc"], [], HEADER, *ROWS[:2], [], *ROWS[2:]], separator, end)
    assert_is_the_bay(load(text.encode(encoding)))


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "箱甲"), ("gbk", "貨櫃"), ("cp1252", "Müller")]
)
def test_legacy_encodings_keep_names_and_say_so(load, encoding, name):
    header = ["箱號", "貝位", "排", "層", "提箱順序"] if name == "貨櫃" else HEADER
    [bay] = load(text_of([header, [name, 1, 1, 1, 1]]).encode(encoding))
    assert bay.ids == ((name,),)
    assert "encoding=" in bay.notices[0]


@pytest.mark.parametrize(
    "header",
    [
        ["Container No.", "BAY", " Row ", "Tier", "Pickup order"],
        ["集装箱号", "贝位", "列", "层", "优先级"],
        ["Unit ID", "Bay #", "stack_no", "Level (1 = ground)", "Seq 顺序"],
    ],
)
def test_headers_in_any_order_among_other_columns(load, header):
    rows = [[*reversed(row), "x"] for row in reversed(ROWS)]
    assert_is_the_bay(
        load([[*reversed(header), "Owner"], *rows, ["Total", 4, 7, 5, 10], ["Printed: today"]])
    )


def test_unknown_headers_are_listed_and_can_be_mapped(load):
    rows = [["Kiste", "Feld", "Reihe", "Lage", "Folge"], *ROWS]
    with pytest.raises(InputError, match=r"Reihe.*columns="):
        load(rows)
    assert_is_the_bay(load(rows, columns="id:Kiste,stack:Reihe,tier:Lage,priority:Folge"))


@pytest.mark.parametrize(
    "values",
    [
        [20, 400, 10, 35],
        [1, 3, 0, 2],
        ["2.0", "4.0", "1.0", "3.0"],
        ["1,5", "2", "0,5", "1,75"],
        ["999", "1,200,000", "5", "1,000"],
    ],
)
def test_priorities_as_people_write_them(load, values):
    assert_is_the_bay(load(with_column(4, values)))


@pytest.mark.parametrize(
    "style",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S+08:00", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M"),
        *("%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M", "%A, %B %d, %Y %H:%M", "%Y年%m月%d日 %H时%M分"),
        *("%H:%M %d/%m/%Y", "%Y%m%d%H%M", "%Y-%m-%d %H:%M-23:59", "%d/%m %H:%M", "%d %b"),
    ],
)
def test_dates_as_people_write_them(load, style):
    times = [datetime(2026, 1, 29, 7) + timedelta(hours=29 * row[4]) for row in ROWS]
    assert_is_the_bay(load(with_column(4, [time.strftime(style) for time in times], "Pickup time")))


def test_ambiguous_dates_need_the_setting(load):
    text = with_column(4, ["01/02/2026", "01/04/2026", "02/01/2026", "01/03/2026"], "ETD")
    with pytest.raises(InputError, match="dates=day-first or dates=month-first"):
        load(text)
    assert_is_the_bay(load(text, dates="day-first"))
    assert load(text, dates="month-first")[0].stacks == ((1, 3), (4,), (2,))


def test_a_date_column_and_a_time_column_are_joined(load):
    days, hours = [13, 14, 13, 14], ["11:00", "9:30", "10:00-12:00", "8:00 AM"]
    rows = [[*r[:4], f"{d}/01/2026", h] for r, d, h in zip(ROWS, days, hours, strict=True)]
    assert_is_the_bay(load([[*HEADER[:4], "Pickup date", "Pickup time"], *rows]))


def test_other_numbers_do_not_pass_for_the_pickup_order(load):
    rows = [[*row[:4], f"0{row[4]}:00", number] for number, row in enumerate(ROWS)]
    assert_is_the_bay(load([[*HEADER[:4], "ETD", "Order No."], *rows]))
    with pytest.raises(InputError, match="columns=priority:Seq or columns=time:ETD"):
        load([[*HEADER[:4], "ETD", "Seq"], *rows])
    assert_is_the_bay(load([[*HEADER[:4], "ETD", "Seq"], *rows], columns="time:ETD"))


def test_windows_group_times_from_midnight(load):
    text = with_column(4, ["09:59", "12:00", "08:30", "10:00"], "appointment")
    assert load(text, window="2h")[0].stacks == ((1, 3), (1,), (2,))
    assert load(text, window="1d")[0].stacks == ((1, 1), (1,), (1,))
    with pytest.raises(InputError, match="needs a column of pickup times"):
        load([HEADER, *ROWS], window="2h")


@pytest.mark.parametrize(
    ("values", "stacks", "labels"),
    [
        (["A", "a", "B", "D"], None, "A B C D"),
        (["02", "2", "03", "04"], 5, "01 02 03 04 05"),
        ([0, 0, 1, 2], None, "0 1 2"),
        (["R9", "R9", "R10", "R11"], 3, "R9 R10 R11"),
        ([101, 101, 102, 104], None, "101 102 103 104"),
        (["east", "east", "mid", "west"], None, "east mid west"),
    ],
)
def test_stack_labels_and_empty_stacks(load, values, stacks, labels):
    [bay] = load(with_column(2, values), stacks=stacks)
    assert bay.stack_labels == tuple(labels.split())
    assert tuple(filter(None, bay.ids)) == IDS
    assert any("set stacks=" in notice for notice in bay.notices) == (stacks is None)


def test_the_limit_is_the_tallest_stack_unless_given(load):
    [bay] = load([HEADER, *ROWS])
    assert bay.tiers == 2 and "we assume 2 tiers" in bay.notices[-1]
    assert load([HEADER, *ROWS], headroom=3)[0].tiers == 5


def test_bays_and_blocks_are_kept_apart(load):
    rows = [["x", 10, 1, 1, 1, "A"], ["y", "02", 2, 1, 1, "A"], ["z", 2, 1, 1, 1, "B"]]
    assert [bay.name for bay in load([[*HEADER, "block"], *rows])] == ["A/02", "A/10", "B/2"]


def test_json_in_its_usual_shapes(load):
    objects = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
    for shape in (objects, {"yard": "x", "units": objects}, [HEADER, *ROWS]):
        assert_is_the_bay(load(json.dumps(shape, indent=1)))
    assert_is_the_bay(load("\n".join(map(json.dumps, objects))))


def test_a_workbook_with_notes_and_real_dates(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Yard")
    for row in [["Inventory"], [], [None, *HEADER[:4], "Pickup"]]:
        sheet.append(row)
    for name, bay, stack, tier, priority in ROWS:
        sheet.append([None, name, bay, float(stack), tier, datetime(2026, priority, 5 - priority)])
    book.save(path)
    assert_is_the_bay(read(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="sheet="):
        read(path)
    assert_is_the_bay(read(path, sheet="Yard"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            with_column(3, [1, 3, 1, 1]),
            "line 3: container A2 floats above a gap at bay 1, stack 1, tier 2",
        ),
        (with_column(3, [1, 1, 1, 1]), r"A1 \(line 2\) and A2 \(line 3\) are both at"),
        (
            with_column(0, ["A", "B", "A", "C"]),
            "line 4: container A is listed twice, also at line 2",
        ),
        (with_column(4, [1, "#N/A", 2, 3]), "line 3: '#N/A' is not a number"),
        (with_column(4, [1, "soon", 2, 3]), "line 3: 'soon' is not a number"),
        (with_column(4, ["1.200", 5, 6, 7]), "decimal=point or decimal=comma"),
        (
            with_column(4, ["13/01/2026", "01/14/2026", "1/1/2026", "2/2/2026"], "due"),
            "mixes two ways",
        ),
        (
            with_column(4, ["2026-01-01T08:00Z", *["2026-01-01T09:00"] * 3], "due"),
            "lacks a time zone",
        ),
        (with_column(3, [1, 2, 1, 999]), "above the limit of 128"),
        (with_column(2, [1, 1, 2, 10**8]), "above the limit of 1,000"),
        (with_column(0, ['"A', "B", "C", "D"]), "line 2: a quotation mark is not closed"),
        (text_of([HEADER, *ROWS]) + "D1,1,3", "line 6: 'tier' is blank"),
        (text_of([HEADER, ["A", 1, 1, 1, 1, 200]]), "more cells than the header"),
        (text_of([[*HEADER, "Tier"], *ROWS]), "could be the tier column"),
        (text_of([HEADER[:4], *(row[:4] for row in ROWS)]), "no priority or pickup time column"),
        (with_column(1, [1, 1, "#N/A", 1]), "line 4: 'bay' holds #N/A"),
        (with_column(0, "äöüß").encode() + b"\xff", "set encoding="),
        (text_of([HEADER]), "no containers"),
        ('{"format_version": 2, "containers": []}', "format version 2"),
    ],
)
def test_faults_are_named(load, content, message):
    with pytest.raises(InputError, match=f"yard, 堆场 =~.txt: .*{message}"):
        load(content)
