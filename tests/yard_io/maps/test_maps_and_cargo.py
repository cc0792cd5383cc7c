"""Reading a map, and the columns of a container's cargo."""

from pathlib import Path

import pytest

from yard_env import InputError, read_flow
from yard_env.operations.model.areas import area_table, rules_in_words
from yard_env.operations.model.cargo import kind_names
from yard_io.logs.writer import Namer
from yard_lab import simulate

LOG = "container,length,arrival,departure\nA,{},1,5\nB,{},2,6\n"


def file(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def ground(flow):
    """For each bay's label, its rows' rules in words."""
    table = area_table(flow.areas, flow.bays, flow.stacks, flow.tiers)
    labels = Namer(flow).bays[:: 1 + flow.two_lengths]
    words = list(map(rules_in_words, table))
    return {str(bay): words[at * flow.stacks :][: flow.stacks] for at, bay in enumerate(labels)}


def mapped(text, lengths=(20, 20), inventory=None, **settings):
    log, stock = file("log.csv", LOG.format(*lengths)), inventory and file("yard.csv", inventory)
    return read_flow(log, stock, map=file("map.csv", text), **settings)


def test_a_later_row_overrides_the_cells_that_it_fills_in(yard):
    flow = mapped(
        "block,bays,rows,tiers,takes,reefer_tiers,tonnes\nB1,1-20,1-8,5,dry empty,,130\n"
        "B1,1-3,,,dry reefer,3,\nB1,20,,2,dangerous:3 dangerous:8,,\nB1,10,8,0,,,\n"
    )
    bays = ground(flow)
    assert flow.size == "20x8x5" and not any("we assume" in one for one in flow.notices)
    assert bays["3"] == ["5 tiers; dry, reefer; plugs up to tier 3; 130 t a stack"] * 8
    assert bays["20"][0] == "2 tiers; dangerous:3, dangerous:8; 130 t a stack"
    assert bays["10"][6:] == ["5 tiers; dry, empty; 130 t a stack", "closed"]


@pytest.mark.parametrize(
    ("bays", "more", "labels"),
    [
        ("04 08 12", {}, "04 08 12"),
        ("101..103", {}, "101 102 103"),
        ("K1 - K3", {}, "K1 K2 K3"),
        ("2-3", {"bays": 4}, "1 2 3 4"),
        ("1-6", {"lengths": (20, 40)}, "1 3 5"),
        ("02-06", {"lengths": (20, 40)}, "01 03 05 07"),
        ("02-14", {"inventory": "id,bay,row,tier\nX,02,A,1\nY,06,B,1\n"}, "02 06 10 14"),
    ],
)
def test_the_map_gives_the_size_in_the_yards_own_labels(yard, bays, more, labels):
    flow = mapped(f"bays,rows,tiers\n{bays},A-C,4\n", **more)
    assert list(ground(flow)) == labels.split() and list(flow.labels.stacks) == ["A", "B", "C"]


def test_ground_that_the_map_leaves_out_is_closed_unless_tiers_is_given(yard):
    text = "bays,rows,tiers,takes\n1,1-2,3,reefer dry\n"
    flow = mapped(text, bays=2)
    assert ground(flow)["2"] == ["closed"] * 2 and "leaves out 2 stacks" in str(flow.notices)
    flow = mapped(text, bays=2, tiers=4)
    assert ground(flow)["2"] == ["4 tiers; dry, dangerous, oversize, empty"] * 2


def test_a_height_that_no_row_gives_is_stated_and_a_total_is_skipped(yard):
    flow = mapped("bays,rows,tiers,Remarks\n1-2,1-2,,\n2,,3,low\nTotal,,3,\n")
    assert flow.size == "2x2x3" and "we assume 3 tiers there" in str(flow.notices)


def test_each_block_gets_its_own_rows(yard):
    text = "block,bays,rows,tiers\nA,1-2,1-3,3\nB,1-4,1-2,4\n,1,1,0\n"
    file("two.csv", "container,block,arrival,departure\nX,A,1,5\nY,B,2,6\nZ,C,2,6\n")
    [both] = simulate("two.csv", ["levelling"], map=file("map.csv", text))
    assert [one.flow.size for one in both.blocks][:2] == ["2x3x3", "4x2x4"]
    assert all(ground(one.flow)["1"][0] == "closed" for one in both.blocks)
    assert mapped(text, block="b").size == "4x2x4"
    with pytest.raises(InputError, match=r"several blocks \(A, B\); choose one with block="):
        mapped(text)
    with pytest.raises(InputError, match="has no row for block C"):
        read_flow("two.csv", map=file("map.csv", "block,tiers\nA,3\n"), block="C")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5-2,,,,,", "'5-2' is no range of bays"),
        ("03-Jan,,,,,", "looks like a date"),
        ("1,,two,,,", "tiers is 'two'"),
        ("1,,,refer,,", "unknown kind 'refer'. Did you mean 'reefer'"),
        ("1,,,dangerous:3.7,,", "names no IMDG class"),
        ("1,,,,130000,", "tonnes is '130000'"),
        ("1,,,,,30", "the lengths are '30'"),
        ("1,,,dry,reefer,,,x", "more cells than the header"),
    ],
)
def test_a_bad_map_gets_one_error_with_its_line(yard, row, message):
    file("log.csv", LOG.format(20, 20))
    file("map.csv", f"bays,rows,tiers,takes,tonnes,lengths\n1-6,1-4,4,,,\n{row}\n")
    error = yard("simulate log.csv map=map.csv").error
    assert error.startswith("error: map.csv: line 3: ") and message in error


def test_a_map_that_contradicts_a_setting_or_misspells_a_rule_is_refused(yard):
    text = "bays,rows,tiers\n1-6,1-4,4\n"
    for setting in ("bays", "stacks", "tiers"):
        with pytest.raises(InputError, match=f"more than {setting}=3"):
            mapped(text, **{setting: 3})
    with pytest.raises(InputError, match="Did you mean 'reefer_tiers'"):
        mapped("bays,rows,refer_tiers\n1-6,1-4,4\n")
    assert yard("simulate log.csv map=map.csv out=map.csv").status == 2


@pytest.mark.parametrize(
    ("header", "cells", "kinds"),
    [
        ("ISO", "45R1|40RH|20RF|4532|40HC|42U1|40PW", "reefer|reefer|reefer|reefer|dry|dry|dry"),
        ("ISO", "42P3|40FR|22G1", "oversize|oversize|dry"),
        ("Size,Type", "40,RF|40,Flat rack|40,GP", "reefer|oversize|dry"),
        ("ISO,Power", "45R1,N|45R1,|45G1,yes", "dry|reefer|reefer"),
        ("ISO,Temperature", "45R1,0|45G1,0|45G1,0|45R1,-18", "reefer|dry|dry|reefer"),
        ("ISO,Freight Kind", "45R1,MTY|45R1,FCL", "empty|reefer"),
        ("Set Temp (°C)", "-18|0|+4.5|", "reefer|reefer|reefer|dry"),
        ("Temperature", "0|0|-18", "dry|dry|reefer"),
        ("Reefer", "1|0|TRUE", "reefer|dry|reefer"),
        ("Reefer", "Y|N|see note", "reefer|dry|reefer"),
        (
            "IMDG",
            'Class 3|"5,1"|1.4S|N|3(8)',
            "dangerous:3|dangerous:5.1|dangerous:1.4|dry|dangerous:3 dangerous:8",
        ),
        ("Hazardous,IMO Class", "Y,6.1|Y,|N,", "dangerous:6.1|dangerous|dry"),
        ("IMO Class", '"Class 5,1"|"3,8"', "dangerous:5.1|dangerous:3 dangerous:8"),
        ("IMO Class", '"6,1 (8)"', "dangerous:6.1 dangerous:8"),
        ("IMO Class", "1|", "dangerous:1|dry"),
        ("IMDG Codes,Subsidiary Risk", "3,8|,", "dangerous:3 dangerous:8|dry"),
        ("DG", "1|0", "dangerous|dry"),
        ("IMO", "9321483|9321483", "dry|dry"),
        ("OOG,F/E", "OH,F|N,E", "oversize|empty"),
    ],
)
def test_kinds(yard, header, cells, kinds):
    rows = "".join(f"C{n},{n},99,{cell}\n" for n, cell in enumerate(cells.split("|")))
    flow = read_flow(file("log.csv", f"container,arrival,departure,{header}\n{rows}"))
    assert "|".join(" ".join(kind_names(bits)) for bits in flow.log.kinds.tolist()) == kinds
    assert ("45R1,|" in cells) == any("counts as a reefer" in one for one in flow.notices)
    assert ("see note" in cells) == any("yes, to be safe" in one for one in flow.notices)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("Gross Weight", cell) for cell in ("30400", "30.4", '"30,4"', '"30,400"', "30.400")),
        ("VGM", "30.4 t"),
        ("Gross Weight,Unit of weight", "67021,LB"),
        ("Weight (lbs)", "67021"),
    ],
)
def test_weights(yard, header, cell):
    flow = read_flow(file("log.csv", f"container,arrival,departure,{header}\nA,1,2,{cell}\n"))
    assert flow.log.weight.tolist() == [30_400]


def test_a_written_inventory_keeps_the_cargo_and_each_bays_limit(yard):
    text = "container,ISO,Temp,IMO,Mass,arrival\nA,45R1,-18,,21,1\nB,42P3,,3 8,9.5,2\nC,L5G1,,,,3\n"
    file("map.csv", "bays,rows,tiers\n1-3,1-3,4\n3,,0\n2,,2\n")
    [one] = simulate(file("log.csv", text), ["dqn"], map="map.csv", columns="weight:Mass")
    one.write_inventory("yard.csv")
    again = read_flow(file("next.csv", "container,arrival\nD,9\n"), "yard.csv")
    assert "-18" in Path("yard.csv").read_text() and ground(again) == ground(one.flow)
    order = [again.log.names.index(name) for name in "ABC"]
    for column in ("kinds", "weight", "forty_five"):
        assert getattr(again.log, column)[order].tolist() == getattr(one.flow.log, column).tolist()
    assert one.flow.log.forty_five.tolist() == [0, 0, 1]
