"""One log, in each form that it comes in."""

from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from tests.support import text_of
from yard_env import InputError, read, read_flow
from yard_lab import simulate

START = datetime(2027, 3, 13, 6)
STAYS = [(0, 30), (1, 50), (2, 9), (3, 30), (4, None), (20, 41), (21, 26), (40, 45)]
NAMES = ["A", "B", "C", "D", "E", "C", "箱", "A"]
SIZE = {"bays": 1, "stacks": 3, "tiers": 3}


def at(hours, style="%Y-%m-%d %H:%M:%S"):
    return "" if hours is None else f"{START + timedelta(hours=hours):{style}}"


def rows(header=("container", "arrival", "departure"), style="%Y-%m-%d %H:%M:%S"):
    return [
        header,
        *([name, *(at(h, style) for h in stay)] for name, stay in zip(NAMES, STAYS, strict=True)),
    ]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="log.csv", separator=",", encoding="utf-8"):
    Path(name).write_text(text_of(content, separator), encoding)
    return name


def moves(log, **settings):
    return simulate(log, ["levelling"], **SIZE | settings)[0].work_list()


@pytest.mark.parametrize(
    ("header", "style", "separator", "encoding"),
    [
        (("CONTAINER_NO", "IN_DATE", "OUT_DATE"), "%Y/%m/%d %H:%M", ",", "utf-8-sig"),
        (("Unit Nbr", "Time In", "Time Out"), "%d-%b-%y %H%M", "\t", "utf-16"),
        (("箱号", "进场时间", "出场时间"), "%Y年%m月%d日 %H时%M分", ";", "gbk"),
        (("id", "Discharged", "Gate out"), "%d.%m.%Y %H:%M", "|", "utf-8"),
    ],
)
def test_headers_times_and_encodings(header, style, separator, encoding):
    expected = moves(saved(rows()))
    assert expected[0]["time"] == "2027-03-13T06:00:00" and len(expected) > 15
    assert moves(saved(rows(header, style), "other.txt", separator, encoding)) == expected


def test_a_workbook_and_mapped_columns():
    book = openpyxl.Workbook()
    for row in [["Kiste", "Rein", "Raus"], *rows()[1:]]:
        book.active.append(
            [row[0], *(datetime.fromisoformat(c) if c[:1] == "2" else c for c in row[1:])]
        )
    book.save("log.xlsx")
    with pytest.raises(InputError, match=r"arrival and departure.*Rein"):
        read_flow("log.xlsx")
    assert moves("log.xlsx", columns="id:Kiste,arrival:Rein,departure:Raus") == moves(saved(rows()))


def test_a_row_an_event():
    events = [
        [name, word, time]
        for name, *times in rows()[1:]
        for word, time in zip(("IN", "Gate-out"), times, strict=True)
        if time
    ]
    assert moves(saved([["unit", "event", "timestamp"], *events], "events.csv")) == moves(
        saved(rows())
    )
    with pytest.raises(InputError, match="line 17: container B is moved or picked up after it has"):
        read_flow(saved([["unit", "event", "time"], *events, ["B", "out", at(60)]]))


def test_a_conflowgen_export():
    Path("export").mkdir()
    header = ["id", "length", "delivered_by", "picked_up_by"]
    header += [f"{way}_{by}" for way in header[2:] for by in ("vehicle", "truck")]
    boxes = [[1, 40, "feeder", "truck", 7, "", "", "1.0"], [2, -1, "feeder", "train", 7, "", 8, ""]]
    saved([header, *boxes, [3, 20, "truck", "feeder", "", 2, 9, ""]], "export/containers.csv")
    saved([["id", "realized_arrival"], [7, at(0)], [9, at(70)]], "export/feeders.csv")
    saved([["id", "realized_arrival"], [8, at(50)]], "export/trains.csv")
    saved([['""']], "export/barges.csv")
    trucks = ["id", "realized_container_pickup_time", "realized_container_delivery_time"]
    saved([trucks, [1, f"{at(30)}.500000", ""], [2, "", at(10)]], "export/trucks.csv")
    flow = read_flow("export")
    assert (flow.log.departure - flow.log.arrival).tolist() == [
        30 * 3600 + 0.5,
        50 * 3600,
        60 * 3600,
    ]
    assert flow.two_lengths and flow.log.length.tolist() == [40, 40, 20]
    assert read_flow("export", only="imports").log.names == ["1", "2"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Z", at(9), at(8)], "line 10: container Z departs at .* before its arrival"),
        (["Z", "", ""], "line 10: container Z has neither an arrival nor a departure"),
        (["Z", at(1), "soon"], "line 10: 'soon' is not a date"),
        (["B", at(7), at(8)], "line 10: container B arrives while it is still there from line 3"),
    ],
)
def test_a_faulty_row_is_named_or_left_out(row, message):
    with pytest.raises(InputError, match=f"log.csv: {message}.*faults=close"):
        read_flow(saved([*rows(), row]))
    assert moves("log.csv", faults="close") == moves(saved(rows()))


def test_the_size_holds_the_peak():
    many = [[f"C{n}", at(n), at(n + 300)] for n in range(400)]
    [result] = simulate(saved([rows()[0], *many]), ["random"])
    assert result.work.totals["turned_away"] == 0 and result.flow.size == "10x8x5"
    assert "to hold the peak of 300" in result.flow.notices[0]


YARD = [
    ["Unit", "Position", "Size", "Pickup time", "Owner"],
    ["X", "B4-01-01-1", 20, at(5), "Ann"],
    ["Y", "B4-01-01-2", 20, at(90), "Bo"],
    ["Z", "B4-06-02-1", 40, "", "Cy"],
]


def test_an_inventory_and_arrivals_give_a_work_list_and_the_next_inventory():
    arrivals = [["container", "size", "arrival"], ["N", "45G1", at(1)], ["M", "22G1", at(9)]]
    [result] = simulate(saved(arrivals), inventory=saved(YARD, "yard.csv"), tiers=3)
    lifts = result.work_list()
    assert [(lift["action"][0], lift["container"]) for lift in lifts] == list(
        zip("arpa", "NYXM", strict=True)
    )
    for lift in lifts[:2]:
        assert lift["to_position"] == "B4-{to_bay}-{to_stack}-{to_tier}".format(**lift)
    result.write_inventory("next.csv")
    again = read_flow(inventory="next.csv")
    assert (again.size, again.two_lengths) == (result.flow.size, True)
    assert sorted(again.log.names) == ["M", "N", "Y", "Z"]
    assert [
        lift["container"] for lift in simulate(again)[0].work_list() if lift["action"] == "pickup"
    ] == ["Y"]
    assert {name for bay in read("next.csv") for stack in bay.ids for name in stack} == {*"MNYZ"}
    assert "Bo" in Path("next.csv").read_text()


def test_a_log_may_fetch_what_the_inventory_holds():
    log = saved([["container", "arrival", "departure"], ["Z", "", at(7)], ["X", at(6), at(8)]])
    lifts = simulate(log, ["levelling"], inventory=saved(YARD, "yard.csv"))[0].work_list()
    assert [lift["container"] for lift in lifts if lift["action"] == "pickup"] == list("XZXY")


def test_beside_an_inventory_a_pickup_must_have_arrived():
    log = saved([["container", "arrival", "departure"], ["Q", "", at(7)]])
    with pytest.raises(InputError, match="line 2: container Q is picked up, but never arrived"):
        read_flow(log, saved(YARD, "yard.csv"))


def test_closed_stacks_and_other_blocks_are_left_alone():
    yard = [["unit", "block", "bay", "row", "tier", "priority"], ["A", "K", 1, 1, 1, 1]]
    yard += [
        ["B", "K", 1, 1, 2, 2],
        ["C", "K", 1, 2, 2, 3],
        ["D", "K", 1, 3, 1, 4],
        ["E", "L", 1, 1, 1, 1],
    ]
    with pytest.raises(InputError, match=r"several blocks \(K, L\)"):
        read_flow(inventory=saved(yard))
    [result] = simulate(inventory="log.csv", block="k", faults="close")
    assert [result.work_list()[0][name] for name in ("time", "to_stack")] == ["", "3"]


def test_a_vessel_is_one_however_its_spaces_are_typed(tmp_path):
    rows = [f"{name},2027-03-13 08:00," for name in ("Sea Star", "sea\xa0star", "Seastar")]
    (tmp_path / "log.csv").write_text("\n".join(["vessel,arrival,departure", *rows]), "utf-8")
    assert read_flow(tmp_path / "log.csv").log.vessel.tolist() == [0, 0, 1]
