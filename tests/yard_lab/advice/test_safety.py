"""Live advice gives a slot only where it knows that the container may stand."""

from pathlib import Path

import pytest

from tests.support import save
from yard_env import InputError
from yard_lab import Advisor, simulate

SIZE = {"bays": 6, "stacks": 5, "tiers": 4, "policy": "levelling"}
WHOLE_MAP = "bays,rows,tiers,takes", "1-6,1-5,4,dry empty", "5,,,reefer", "6,,2,dangerous"
AREAS_ALONE = "bays,rows,tiers,takes", "1-6,1-5,4,", "5,,,reefer", "6,,2,dangerous"


def slot_for(advisor, name, **facts):
    lift = advisor.ask(arrive=name, at=1, **facts).lifts[-1]
    return int(lift["to_bay"]), int(lift["to_stack"])


def inventory(header, *rows):
    """Rows with a running number as their container."""
    return save("yard.csv", f"Container,{header}", *(f"C{n},{row}" for n, row in enumerate(rows)))


@pytest.fixture
def mapped(yard):
    return Advisor.start(None, map=save("map.csv", *WHOLE_MAP), policy="levelling")


@pytest.mark.parametrize("lengths", [1, 2])
@pytest.mark.parametrize(
    "facts",
    [
        {"reefer": "-18"},
        {"dangerous": "3"},
        {"dangerous": "yes"},
        {"dangerous": "1.4 8"},
        {"dangerous": "7", "reefer": True, "oversize": True},
        {"length": 45},
        {"length": "L5R1"},
        {"length": 30},
        {"category": "Reefer"},
    ],
)
def test_special_cargo_is_refused_with_a_map_that_would_do(yard, facts, lengths):
    advisor, facts = Advisor.start(None, lengths=lengths, **SIZE), {"length": 40} | facts
    with pytest.raises(InputError, match="no map names an area") as refusal:
        advisor.ask(arrive="A", at=1, **facts)
    assert advisor.stock() == []
    _, header, row = map(str.strip, str(refusal.value).splitlines())
    advisor.configure(map=save("map.csv", header, row))
    assert slot_for(advisor, "A", **facts)[0] == int(row.split(",")[0])
    anew = Advisor.start(None, map="map.csv", lengths=lengths, **SIZE)
    assert slot_for(anew, "A", **facts)[0] == int(row.split(",")[0])


@pytest.mark.parametrize("rows", [WHOLE_MAP, AREAS_ALONE])
def test_naming_an_area_confines_its_kind(yard, rows):
    advisor = Advisor.start(None, map=save("map.csv", *rows), policy="levelling")
    assert slot_for(advisor, "COLD", reefer=True)[0] == 5
    stacks = [slot_for(advisor, name, dangerous=name) for name in ("5.1", "3", "2.1")]
    assert stacks == [(6, 1), (6, 3), (6, 5)]
    for name in ("1.1", "6", "7"):
        with pytest.raises(InputError, match=f"(?s)takes its kinds.*dangerous:{name}"):
            advisor.ask(arrive=name, dangerous=name, at=1)
    with pytest.raises(InputError, match=r"too close to dangerous goods, such as 5\.1, 3, 2\.1"):
        advisor.ask(arrive="X", dangerous="5.2", at=1)


def test_a_terminal_sends_special_cargo_only_to_the_block_that_names_it(yard):
    save("map.csv", "block,bays,rows,tiers,takes", "A,1-3,1-3,3,", "B,1-3,1-3,3,", "B,3,,,reefer")
    advisor = Advisor.start(None, map="map.csv", policy="levelling")
    assert advisor.ask(arrive="COLD", reefer=True, at=1).lifts[0]["block"] == "B"
    with pytest.raises(InputError, match="block,bays,takes\n  A,3,dry dangerous"):
        advisor.ask(arrive="FUEL", dangerous=3, at=1)


@pytest.mark.parametrize("policy", ["levelling", "random", "dqn"])
@pytest.mark.parametrize("cargo", ["45R1,-18,", "42G1,,3", "L5G1,,"])
def test_with_no_map_a_special_blocker_stays_in_its_bay(yard, cargo, policy):
    rows = "1,1,1,42G1,,", f"1,1,2,{cargo}", *(f"1,2,{tier},42G1,," for tier in (1, 2, 3))
    inventory("Bay,Row,Tier,ISO,Temperature,IMDG", *rows, "2,2,1,42G1,,")
    roomy = Advisor.start(None, "yard.csv", tiers=4, bays=3, policy=policy)
    assert roomy.ask(pickup="C0", at=1).lifts[0]["to_bay"] == "1"
    full = Advisor.start(None, "yard.csv", policy=policy)
    lifts = full.ask(pickup="C0", at=1).lifts
    assert [lift["to_bay"] for lift in lifts if lift["container"] == "C1"] in (["1"], [None])


def test_an_odd_length_shares_a_stack_with_no_other(yard):
    save("map.csv", "bays,rows,tiers,lengths", "1-2,1-2,3,40 45", "2,,0,")
    advisor = Advisor.start(None, map="map.csv", policy="levelling")
    assert slot_for(advisor, "LONG", length=45) == (1, 1)
    assert slot_for(advisor, "ODD", length=30) == (1, 2)
    assert slot_for(advisor, "PLAIN", length=40) == (1, 1)
    assert slot_for(advisor, "ODD2", length=30) == (1, 2)
    with pytest.raises(InputError, match="No area can take 53 ft"):
        advisor.ask(arrive="HUGE", length=53, at=1)


def test_a_replay_with_no_area_is_called_an_estimate(yard):
    save("log.csv", "container,arrival,departure,IMDG,ISO", "A,1,9,3,45R1", "B,2,8,,L5G1")
    said = " ".join(yard("simulate log.csv policies=levelling").out.split())
    assert said.startswith("This is an ESTIMATE: with no area on a map, reefers, dangerous goods")
    save("map.csv", "bays,rows,tiers,takes,lengths", "1-3,1-3,3,dry reefer dangerous,40 45")
    assert "ESTIMATE" not in yard("simulate log.csv policies=levelling map=map.csv").out
    save("map.csv", "bays,rows,tiers,takes", "1-3,1-3,3,dry reefer dangerous")
    assert simulate("log.csv", ["levelling"], map="map.csv")[0].not_placed == ["B"]


def test_the_headers_of_navis_n4_are_known(mapped):
    header = "Container,Length,IMDG Codes,Reqs Power,Frght Kind"
    mapped.ask(discharge=save("list.csv", header, "A,40,3,N,FCL", "B,40,,Y,FCL", "C,40,,N,Empty"))
    assert (slot_for(mapped, "A")[0], slot_for(mapped, "B")[0]) == (6, 5)


@pytest.mark.parametrize(
    ("header", "cells", "role"),
    [
        ("Haz Cat Primary", "3||", "dangerous"),
        ("Gefahrgutklasse", "8|8|8", "dangerous"),
        ("Attr 7", "|5.1|", "dangerous"),
        ("Attr 7", "3||", "dangerous"),
        ("Extra", "|UN1203|", "dangerous"),
        ("危规类别", "|9|", "dangerous"),
        ("", "|2.1|", "dangerous"),
        ("PlugInReq", "Y|N|N", "reefer"),
        ("Flag 3", "N|N|Y", "reefer"),
        ("Flag 3", "0|1|0", "reefer"),
        ("Sollwert", "-18||4", "reefer"),
        ("Carriage", "|-20C|", "reefer"),
        ("Over Dim Flag", "|X|", "oversize"),
        ("Equip", "DRY|RF|DRY", "type"),
        ("Remarks", "call agent|IMO 3 flammable|", None),
        ("Commodity", "toys|frozen fish|paper", None),
    ],
)
def test_a_column_that_may_hold_cargo_is_never_passed_over(yard, header, cells, role):
    rows = [f"C{n},40,{cell}" for n, cell in enumerate(cells.split("|"))]
    save("list.csv", f"Container,Length,{header}", *rows)
    save("log.csv", f"Container,Length,{header},Arrival", *(f"{row},1" for row in rows))
    placed = (f"{row},1,{n + 1},1" for n, row in enumerate(rows))
    save("yard.csv", f"Container,Length,{header},Bay,Row,Tier", *placed)
    start = f"advise state=s.json preview=true map={save('map.csv', *WHOLE_MAP)} policy=levelling"
    yard(start.replace("preview=true ", "").replace("s.json", "old.json"))
    for line in ("discharge=list.csv", "log.csv", "yard.csv"):
        refused = yard(f"advise state=old.json preview=true {line}")
        assert "does not pass over" in refused.error
        assert "ignore:" in refused.suggestions[-1][-1]
        assert yard("", *refused.suggestions[-1]).status == 0
    refused = yard(f"{start} yard.csv")
    mapping = [words for words in refused.suggestions if words[-1].startswith(f"columns={role}:")]
    assert len(mapping) == (role is not None)
    for words in mapping:
        assert "Special cargo" in yard("", *words).err


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Customs Hold", "Y|N|Y"),
        ("Line", "MSC|CMA|ONE"),
        ("Haz Flag 2", "N|N|N"),
        ("Free Days", "3|8|9"),
        ("Item", "1|2|3"),
        ("Commodity", "toys|non-hazardous paint|paper"),
        ("Seal", "4711|4712|4713"),
    ],
)
def test_an_ordinary_column_costs_no_question(mapped, header, cells):
    rows = [f"C{n},40,{cell}" for n, cell in enumerate(cells.split("|"))]
    advice = mapped.ask(discharge=save("list.csv", f"Container,Length,{header}", *rows))
    assert header in advice.readings[0].passed_over


def test_a_second_column_of_classes_joins_the_first(yard, mapped):
    save("list.csv", "Container,IMDG,Nebengefahr,UN Proper Name", "A,3,8,PAINT", "B,,,")
    with pytest.raises(InputError, match=r"^list.csv: 'Nebengefahr' may [^;]*$") as refusal:
        mapped.ask(discharge="list.csv")
    mapped.ask(discharge="list.csv", **refusal.value.remedies[0])
    mapped.ask(arrive="A", at=1)
    assert mapped.stock()[0]["dangerous"] == "3 8"


def test_a_column_of_lengths_is_never_passed_over(mapped):
    save("list.csv", "Container,BL,BoxSizeClass", "A,1,small", "B,2,large")
    with pytest.raises(InputError, match="may hold lengths"):
        mapped.ask(discharge="list.csv")


def test_a_list_keeps_all_that_it_said_of_special_cargo(mapped):
    save("list.csv", "Container,IMDG", "A,3", "A,8", "B,", "C,")
    mapped.ask(discharge="list.csv", vessel="V", at=0)
    mapped.ask(arrive="B", at=1)
    mapped.ask(pickup="B", at=24 * 6)
    assert mapped.ask(arrive="A", at=24 * 60).lifts[0]["to_bay"] == "6"
    assert mapped.stock()[0]["dangerous"] == "3 8"


def test_a_logs_arrival_needs_its_length(yard):
    advisor = Advisor.start(None, lengths=2, **SIZE)
    for cell, message in (("", "needs length="), ("long", "the length is 'long'")):
        save("log.csv", "container,arrival,length", "A,1,20", "B,2,40", f"C,3,{cell}")
        with pytest.raises(InputError, match=message):
            advisor.read("log.csv")


def test_explain_names_the_neighbour_that_closed_a_slot(mapped):
    mapped.ask(arrive="OXIDISER", dangerous="5.1", at=1)
    advice = mapped.ask(arrive="FUEL", dangerous="3", at=2, explain=True)
    assert advice.lifts[0]["ruled_out"]["neighbour"] == "OXIDISER"
    assert advice.lines[-1] == (
        "  Not bay 6, row 2, tier 1: it would be too close to OXIDISER, of class 5.1."
    )


def test_a_ports_own_table_is_kept_in_the_state(yard):
    save("map.csv", *WHOLE_MAP)
    save("port.csv", "class,3,8", "3,X,3", "8,3,X")
    yard("advise state=s.json map=map.csv segregation=port.csv policy=levelling")
    with Advisor("s.json") as advisor:
        assert [slot_for(advisor, name, dangerous=name) for name in "38"] == [(6, 1), (6, 4)]
        advice = advisor.configure(segregation=save("port.csv", "class,3,8", "3,X,4", "8,4,X"))
        assert "stands too close" in advice.notices[0]


def test_dangerous_goods_in_a_closed_stack_keep_their_gap(yard):
    inventory("Bay,Row,Tier,IMDG", "6,1,2,5.1", "5,2,1,", "6,2,1,")
    save("map.csv", "bays,rows,tiers,takes", "1-6,1-3,3,dry", "6,,,dry dangerous")
    advisor = Advisor.start(None, "yard.csv", map="map.csv", faults="close", policy="levelling")
    advisor.ask(arrive="A", to="6-3", at=1)
    assert slot_for(advisor, "FUEL", dangerous=3) == (6, 3)


FORTIES = [f"{bay},{row},1,40" for bay in (2, 6, 11, 15) for row in (1, 2)]


def test_only_the_bays_that_an_inventory_shows_are_used(yard):
    advisor = Advisor.start(None, inventory("Bay,Row,Tier,Size", *FORTIES), tiers=4)
    assert {slot_for(advisor, f"N{n}", length=40)[0] for n in range(12)} == {2, 6, 11, 15}
    with pytest.raises(InputError, match="only the bays and rows that its inventory showed"):
        advisor.ask(arrive="X", at=1)
    with pytest.raises(InputError, match="whether bays 1 and 2 share ground"):
        advisor.configure(map=save("map.csv", "bays,rows", "1-15,1-2"))
    advisor.configure(map="map.csv", lengths=1)
    assert slot_for(advisor, "X")[0] not in {2, 6, 11, 15}


def test_only_the_rows_that_an_inventory_shows_are_used(yard):
    inventory("Bay,Row,Tier", "1,1,1", "1,2,1", "1,21,1", "2,1,1", "2,2,1")
    advisor = Advisor.start(None, "yard.csv", tiers=3, policy="random")
    shown = {(1, 1), (1, 2), (1, 21), (2, 1), (2, 2)}
    assert {slot_for(advisor, f"N{n}") for n in range(6)} <= shown
    advisor.ask(open="2-3")
    assert slot_for(advisor, "X")[0] == 2
    sized = Advisor.start(None, "yard.csv", stacks=21, tiers=3, policy="levelling")
    assert slot_for(sized, "X") == (1, 3)


@pytest.mark.parametrize(
    ("header", "rows", "settings"),
    [
        ("Bay,Row,Tier,Size", FORTIES, "bays=16"),
        ("Bay,Row,Tier", ["2,1,1", "2,2,1", "5,1,1", "7,2,1"], ""),
        ("Bay,Row,Tier", ["01,1,1", "02,2,1", "03,1,1"], ""),
        ("Bay,Row,Tier", ["A02,1,1", "A04,2,1", "A06,1,1"], ""),
        ("Bay,Row,Tier", ["1,1,1", "3,1,1", "5,1,1"], "bays=6"),
        ("Bay,Row,Tier,Size", ["1,1,1,40", "3,2,1,40", "5,1,1,40"], ""),
    ],
)
def test_it_asks_whether_bay_labels_share_ground(yard, header, rows, settings):
    refused = yard(f"advise state=s.json {inventory(header, *rows)} tiers=4 {settings}")
    assert "cannot show whether" in refused.error and not Path("s.json").exists()
    for words in refused.suggestions:
        assert yard("", *words, "preview=true").status == 0


def test_lengths_by_their_bays_never_overlap(yard):
    inventory("Bay,Row,Tier", "2,1,1", "2,2,1", "5,1,1", "7,2,1")
    advisor = Advisor.start(None, "yard.csv", tiers=4, lengths=2, policy="levelling")
    assert slot_for(advisor, "S", length=20)[0] in (5, 7)
    assert slot_for(advisor, "L", length=40)[0] == 2


def test_an_arrivals_length_is_not_taken_for_that_of_the_stock(yard):
    inventory("Bay,Row,Tier,Size", "2,1,1,40", "2,2,1,40", "3,2,1,20", "5,1,1,20")
    refused = yard("advise state=s.json yard.csv tiers=4")
    assert "same ground" in refused.error and "length:none" not in refused.err
    yard("advise state=s.json yard.csv tiers=4 columns=length:none")
    assert "lengths of the containers" in yard("advise state=s.json arrive=X length=20").error
    assert yard("advise state=s.json arrive=X length=20 lengths=1").status == 0


def test_an_area_for_one_length_leaves_its_block_both(yard):
    rows = "A,1-11,1-2,3,", "B,1-11,1-2,3,", "B,9-11,,,40 45", "C,1-3,1-2,3,40"
    save("map.csv", "block,bays,rows,tiers,lengths", *rows)
    advisor = Advisor.start(None, map="map.csv", lengths=2)
    assert ["20 and 40 ft" in line for line in advisor.opening.lines] == [True, True, False]
    assert all(slot_for(advisor, f"N{n}", length=40, block="B")[0] % 2 == 0 for n in range(3))


@pytest.mark.parametrize(("setting", "bay"), [("", "1"), ("relocate=block", "2")])
def test_a_rubber_tyred_crane_keeps_a_blocker_in_its_bay(yard, setting, bay):
    rows = "1,1,1,1", "1,1,2,9", "1,2,1,2", "1,3,1,3", "2,1,1,20"
    inventory("Bay,Row,Tier,Appointment", *(f"{r[:6]}2027-03-{int(r[6:]):02} 08:00" for r in rows))
    yard(f"advise state=s.json yard.csv tiers=4 crane=rtg {setting}")
    line = "advise state=s.json pickup=C0 at=2027-03-01T08:00 format=json"
    assert yard(line).records[0]["to_bay"] == bay
