"""Move histories, weekly exports and other files as terminals write them. All are made up."""

import itertools
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.support import save
from yard_env import InputError, read_flow
from yard_io.columns.cells import nominal_feet
from yard_lab import simulate

N4 = "Time Completed,Move Kind,Unit Nbr,From Position,To Position"
BLOCKS_ALONE = """\
08:00,{quay},{one},71,DSCH
08:00,{quay},{one},72,DSCH
09:00,{quay},{two},73,DSCH
10:00,{gate},{two},74,RECV
11:00,{two},{heap},74,YARD
12:00,{heap},{gate},74,DLVR
13:00,{one},{one},72,SHFT
13:00,{one},{gate},71,DLVR
14:00,{two},{gate},73,DLVR
15:00,{two},{gate},75,DLVR"""


def stays(count=40, seed=0):
    """A name, an arrival and a departure for each container, at any hour of the day."""
    rng, start = np.random.default_rng(seed), datetime(2027, 5, 3)
    for number in range(count):
        came = start + timedelta(minutes=int(rng.integers(7 * 1440)))
        yield f"DEMU{number:07}", came, came + timedelta(minutes=int(rng.integers(600, 6000)))


def times_of(flow):
    log = flow.log
    moments = (
        [log.origin + timedelta(seconds=at) for at in c] for c in (log.arrival, log.departure)
    )
    return list(zip(log.names, *moments, strict=True))


def relocations(log, **settings):
    [recorded] = simulate(log, ["recorded"], **settings)
    return {one.flow.labels.block: one.relocations for one in recorded.parts}


@pytest.mark.parametrize(
    ("ends", "one", "two", "quay", "gate", "heap"),
    [
        ("origin,dest", "K1", "K2", "Y-ZZZ-QUAY", "GATE", "Y-ZZZ-P12"),
        ("From Position,To Position", "1A", "12B", "V-STAR1", "T-TRK5", "WORKSHOP"),
        ("fm_pos_name,to_pos_name", "Y-ZZZ-A01", "Y-ZZZ-B02", "Y-ZZZ-Q3", "OUT", "Y-ZZZ-HEAP"),
        ("fm_pos,to_pos", "1A", "RF1", "Y-ZZZ-QUAY", "GATE", "Y-ZZZ-OOG"),
        ("from,to", "A-1", "A-2", "Muelle", "Puerta 2", "ZONA-X"),
        ("From Block,To Block", "101", "102", "QC7", "", "REEFER CARE"),
    ],
)
def test_blocks_alone_give_each_blocks_relocations(yard, ends, one, two, quay, gate, heap):
    rows = BLOCKS_ALONE.format(one=one, two=two, quay=quay, gate=gate, heap=heap).splitlines()
    save("log.csv", f"move_time,{ends},unit,move_kind", *(f"2027-05-03 {row}" for row in rows))
    assert relocations("log.csv") == {one: 1, two: 0}
    mapped = "from:{},to:{}".format(*ends.split(","))
    assert relocations("log.csv", columns=mapped) == {one: 1, two: 0}
    stated = " ".join(yard("simulate log.csv policies=recorded").err.split())
    assert f"{heap} (2)" in stated.partition("Places that hold no stacks")[2]
    assert relocations("log.csv", places={heap: "block", two: "outside"}).keys() == {one, heap}


def test_ports_and_states_are_no_blocks(yard):
    rows = [
        f"{name},{word},{at},Ningbo,Leixoes,{before},{after}"
        for name, came, left in stays(6)
        for word, at, before, after in (("in", came, "SEA", "YARD"), ("out", left, "YARD", "GONE"))
    ]
    flow = read_flow(save("log.csv", "unit,event,time,From,To,Old Status,New Status", *rows))
    assert flow.history is None and not flow.labels.block and len(flow.log) == 6


def test_ends_that_are_only_guessed_never_stop_a_run(yard):
    rows = [f"A,{word},{n},{1000 + n},{1001 + n}" for n, word in enumerate(("in", "shift", "out"))]
    [reading] = read_flow(save("log.csv", "unit,event,time,previous,this", *rows)).readings
    assert "position=" in reading.passed_over["previous"] and not reading.blocks


def test_a_heap_among_slots_is_no_slot(yard):
    save(
        "log.csv",
        N4,
        "2027-05-03 0800,Discharge,DEMU0000001,V-S1-100282,Y-T-B1.01.01.1",
        "2027-05-03 0810,Rail Disch,DEMU0000002,R-T7-1,Y-T-B1.01.01.2",
        "2027-05-03 0900,OTHR,DEMU0000002,Y-T-B1.01.01.2,Y-T-B1.01.02.1",
        "2027-05-03 1000,Other,DEMU0000001,Y-T-B1.01.01.1,Y-ZZZ-P12",
        "2027-05-03 1100,Yard Move,DEMU0000002,Y-T-B1.01.02.1,CFS-A-1",
    )
    [recorded] = simulate("log.csv", ["recorded"])
    assert (recorded.relocations, recorded.pickups, recorded.blocks) == (1, 2, ())
    assert recorded.flow.readings[0].outside.keys() == {"vessels", "trains", "Y-ZZZ-P12", "CFS-A-1"}


def test_one_longer_name_does_not_hide_the_pattern(yard):
    places = "Y-TERM-3C02A.1", "Y-TERM-3C02B.1", "Y-TERM-11X06B.1"
    rows = [f"2027-05-03 080{n},Discharge,DEMU000000{n},V-S1,{to}" for n, to in enumerate(places)]
    rows.append(f"2027-05-03 0900,Delivery,DEMU0000000,{places[0]},T-1")
    first, *_ = yard("simulate", save("log.csv", N4, *rows)).suggestions
    assert first[-1] == "position=kkbbs.t"
    assert len(relocations("log.csv", position="kkbbs.t")) == 2


def test_a_relocation_counts_where_a_transfer_is_missing(yard):
    moves = "DSCH,QUAY,K1", "SHFT,K2,K2", "DLVR,K2,GATE"
    rows = [f"A,2027-05-03 0{hour}:00,{move}" for hour, move in enumerate(moves, 6)]
    assert relocations(save("log.csv", "unit,time,move,from,to", *rows)) == {"K1": 0, "K2": 1}


def weekly_events(newest_first):
    """Three files whose days overlap, the last with its columns in another order."""
    events = sorted(
        (at.replace(minute=0), name, word)
        for name, came, left in stays()
        for word, at in (("Discharge", came), ("Delivery", left))
    )
    rows = [(str(at), word, name, "V-S1", "T-1") for at, name, word in events]
    rows = [
        (*row[:3], *(("V-S1", "B1-01-01-1") if row[1][1] == "i" else ("B1-01-01-1", "T-1")))
        for row in rows
    ]
    Path("weeks").mkdir()
    save("whole.csv", N4, *map(",".join, rows))
    for name, part, step in (("w9", rows[:30], 1), ("w10", rows[25:60], 1), ("a", rows[55:], -1)):
        table = [N4.split(","), *(part[::-1] if newest_first else part)]
        save(f"weeks/{name}.csv", *(",".join(row[::step]) for row in table))


@pytest.mark.parametrize("newest_first", [False, True])
def test_several_files_are_one_log_in_any_order(yard, newest_first):
    weekly_events(newest_first)
    size = {"bays": 2, "stacks": 4, "tiers": 5}
    whole = simulate("whole.csv", ["levelling"], **size)[0].work_list()
    for files in ("weeks", *itertools.permutations(Path("weeks").iterdir())):
        [joined] = simulate(files, ["levelling"], **size)
        assert joined.work_list() == whole
        assert joined.flow.readings[0].left_out == {"another file has it too": 10}
    files = " ".join(map(str, Path("weeks").iterdir()))
    assert yard(f"simulate {files} policies=levelling format=json").records[0]["pickups"] == 40
    assert "is an input" in yard(f"simulate {files} policies=levelling inventory=weeks/a.csv").error


def test_a_later_export_completes_a_stay_and_may_be_a_workbook(yard):
    visits, cut = sorted(stays(), key=lambda one: one[1]), datetime(2027, 5, 7)
    early = [f"{n},{came},{left if left < cut else ''}" for n, came, left in visits if came < cut]
    book = openpyxl.Workbook()
    for row in (["Unit", "Gate In", "Gate Out"], *(one for one in visits if one[2] >= cut)):
        book.active.append(row)
    book.save("late.xlsx")
    flow = read_flow(["late.xlsx", save("early.csv", "Unit,Gate In,Gate Out", *early)])
    assert sorted(times_of(flow)) == sorted(visits)


def test_files_of_two_forms_and_a_fault_are_named(yard):
    save("a.csv", "container,event,time", "A,in,2027-05-03 08:00")
    save("b.csv", "container,arrival,departure", "B,2027-05-03 08:00,")
    assert "are not of one form" in yard("simulate a.csv b.csv").error
    save("b.csv", "container,event,time", "B,in,2027-05-04 08:00", "A,out,soon")
    assert "b.csv, line 3: 'soon'" in yard("simulate a.csv b.csv").error


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date In,Time In,AM/PM In,Date Out,Time Out,AM/PM Out", "%Y-%m-%d,%I:%M:%S,%p"),
        ("Gate In,AMPM,Gate Out,AMPM", "%Y-%m-%d %I:%M,%p"),
        ("Gate In,Gate Out", "%d-%b-%y %I.%M.%S.000000000 %p"),
        ("Gate In,Gate Out", "%d-%b-%y %H.%M.%S,000000"),
    ],
)
def test_twelve_hour_clocks_and_oracles_times(yard, header, form):
    form = f'"{form}"' if "%S,0" in form else form
    rows = [f"{name},{came:{form}},{left:{form}}" for name, came, left in stays()]
    flow = read_flow(save("log.csv", f"Container,{header}", *rows))
    assert times_of(flow) == list(stays()) and "AM and PM" not in str(flow.notices)


def test_a_lost_am_and_pm_gets_a_notice(yard):
    rows = [f"{name},{came:%F %I:%M},{left:%F %I:%M}" for name, came, left in stays()]
    flow = read_flow(save("log.csv", "Container,Gate In,Gate Out", *rows), faults="close")
    assert "AM and PM may have been lost" in str(flow.notices)


def test_no_advice_to_set_what_is_set(yard):
    save("log.csv", "Container,Gate In,Gate Out", "A,2027-05-04 08:00,2027-05-03 08:00")
    result = yard("simulate log.csv faults=close")
    assert "departs" in result.error and "faults=close" not in result.err


def test_one_container_in_several_spellings(yard):
    names = "DEMU1000011", "DEMU 100001-1", "demu1000022", "DEMU1000022", "1-23", "12-3"
    rows = [
        f"{name},{word},2027-05-03 0{hour}:00,Block{space}A"
        for hour, (name, word, space) in enumerate(
            zip(names, ["in", "out", "in", "out", "in", "in"], " \xa0" * 3, strict=True)
        )
    ]
    flow = read_flow(save("log.csv", "container,event,time,block", *rows))
    assert flow.log.names == ["DEMU1000011", "demu1000022", "1-23", "12-3"]
    assert flow.labels.block == "Block A" and np.isnan(flow.log.departure).sum() == 2


@pytest.mark.parametrize("rounded", ["2.70312E+11", '"2,70312E+11"', "270312000000"])
def test_rounded_bills_are_no_group(yard, rounded):
    for count, groups in ((40, 0), (5, 35)):
        bills = [rounded if n < count else 270312345001 + n for n in range(40)]
        rows = [f"{name},{bill},{a},{b}" for bill, (name, a, b) in zip(bills, stays(), strict=True)]
        flow = read_flow(save("log.csv", "Container,B/L,Gate In,Gate Out", *rows))
        assert (flow.log.group >= 0).sum() == groups and "'B/L' has" in str(flow.notices)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("bookedtype", "20DV 40HC 45HW"),
        ("nominal", "NOM20 NOM40 NOM45"),
        ("Equipment Size Type", "22G1 45G1 55G1"),
        ("x", "20'DV 40-HC L5G1"),
    ],
)
def test_lengths_are_known_by_their_content(yard, header, cells):
    rows = [f"{n},{cell},{a},{b}" for cell, (n, a, b) in zip(cells.split(), stays(), strict=False)]
    flow = read_flow(save("log.csv", f"container,{header},gatein,gateout", *rows))
    assert flow.log.length.tolist() == [20, 40, 40] and flow.readings[0].lengths == [20, 40, 45]


def test_a_length_that_cannot_be_modelled_or_read_gets_a_notice(yard):
    cells = "20", "10", "30", "53", "P5G1", "odd"
    rows = [f"{n},{cell},{a},{b}" for cell, (n, a, b) in zip(cells, stays(), strict=False)]
    notices = str(read_flow(save("log.csv", "container,length,in,out", *rows)).notices)
    assert all(f"a length of {feet} ft" in notices for feet in (10, 30, 53)) and "'odd'" in notices
    assert nominal_feet("P5G1") == 53


def test_a_word_that_only_filtered_rows_have(yard):
    rows = "A,in,1,Import", "B,in,2,Export", "B,WASH,3,Export", "A,out,4,Import"
    save("log.csv", "container,event,time,category", *rows)
    assert read_flow("log.csv", events="WASH:skip", only="imports").log.names == ["A"]


def test_one_time_is_not_both_ends(yard):
    rows = [f"{name},{at:%m/%d/%Y %H:%M,%m/%d/%Y,%I:%M:%S,%p}" for name, at, _ in stays()]
    save("log.csv", "Box,Stamp,Date,Time,AM/PM", *rows)
    result = yard("simulate log.csv dates=month-first")
    assert "one time for each container" in result.error
    assert not any("departure" in word for line in result.suggestions for word in line)
    with pytest.raises(InputError, match="one time for each container"):
        read_flow("log.csv", columns="arrival:Stamp,departure:Time", dates="month-first")


def test_every_unused_column_is_stated(yard):
    rows = [f"{name},{came},{left},x,,L,y" for name, came, left in stays(3)]
    save("log.csv", "container,in,out,Seal,Notes,Status,", *rows)
    [reading] = read_flow("log.csv", where="Status:L").readings
    assert reading.passed_over.keys() == {"Seal", "Notes", "column 7"}
    assert reading.columns["filter"] == ["Status"]
    save("yard.csv", "container,bay,row,tier,priority,Seal,vessel", "A,1,1,1,1,3,Star")
    [read] = yard("solve yard.csv policy=six-rule format=json").records[0]["read"]
    assert read["passed_over"].keys() == {"Seal", "vessel"}
    save("counts.csv", "bay,count,owner", "1,2,x")
    assert "Not used: 'owner'" in yard("allocate counts.csv arrivals=1").err
