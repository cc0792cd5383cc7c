"""Live advice keeps a yard's rules, and says so when they bind."""

import shutil
from functools import cache
from pathlib import Path

import pytest

from tests.yard_lab.advice.states import sql
from tests.yard_lab.advice.test_promise import FIELDS, cut_at_random, moves, requests_of
from tests.yard_rules import Referee, draw_yard, write
from yard_env import InputError
from yard_lab import Advisor, simulate

FIXTURES = Path(__file__).parents[2] / "fixtures"
CARGO = "reefer", "dangerous", "oversize", "empty", "weight"
SPECIAL_STOCK = """Container,ISO,Bay,Row,Tier,Freight Kind,Gross Weight (kg),Reefer,IMDG Class,OOG
DRY,42G1,02,1,1,FCL,20000,N,,N
COLD,45R1,02,1,2,FCL,26000,Y,,N
RACK,42P3,02,2,1,FCL,36000,N,,Y
OXIDISER,42G1,02,3,1,FCL,18000,N,5.1,N
"""
MAP = """bays,rows,tiers,takes,reefer_tiers,tonnes,lengths
1-3,1-3,3,dry,,60,
1,1,,dry reefer,1,,
3,3,1,dangerous:3,,,
"""


def file(name, text):
    Path(name).write_text(text)
    return name


@pytest.fixture
def mapped(yard):
    return Advisor.start(None, map=file("map.csv", MAP), policy="levelling")


def test_nothing_goes_on_an_oversize_container_or_another_class(yard):
    advisor = Advisor.start(None, file("yard.csv", SPECIAL_STOCK), tiers=5)
    assert set(CARGO) <= set(advisor.opening.readings[0].columns)
    dug = advisor.ask(pickup="DRY", at=1, explain=True)
    assert dug.lifts[0]["to_stack"] == "3"
    assert dug.lifts[0]["ruled_out"]["place"] == "bay 02, row 2, tier 2"
    assert "  Not bay 02, row 2, tier 2: nothing may stand on an oversize container." in dug.lines
    advisor.configure(map=file("map.csv", "bays,takes\n02,dry reefer oversize dangerous\n"))
    for hour, name in enumerate(["GAS1", "GAS2"], 2):
        gas = advisor.ask(arrive=name, length="42T6", dangerous=2.1, at=hour)
        assert gas.lifts[-1]["to_stack"] == "1"


def test_each_bay_keeps_its_own_height_limit(yard):
    rows = "".join(f"C{b}{r},{b},{r},1,2,{1 if b == 1 else 4}\n" for b in (1, 2) for r in (1, 2))
    file("yard.csv", "Container,Bay,Row,Tier,bay_stacks,bay_tiers\n" + rows)
    for settings in ({}, {"tiers": 4}):
        advisor = Advisor.start(None, "yard.csv", policy="levelling", **settings)
        advisor.ask(pickup="C11", at=0)
        bays = [advisor.ask(arrive=f"A{n}", at=n).lifts[0]["to_bay"] for n in range(1, 5)]
        assert sorted(bays) == ["1", "2", "2", "2"]


@pytest.mark.parametrize(
    ("start", "later", "bay"), [("", "", 2), ("relocate=bay", "", 1), ("", "relocate=bay", 1)]
)
def test_a_blocker_can_be_kept_in_its_bay(yard, start, later, bay):
    file("yard.csv", "Container,Bay,Row,Tier\nA,1,1,1\nB,1,1,2\nC,1,2,1\nD,1,2,2\n")
    yard(f"advise state=s.json yard.csv bays=3 tiers=4 {start}")
    for _ in range(2):  # The second call is a repeat.
        lifts = yard(f"advise state=s.json pickup=A at=1 format=json {later}").records
        assert int(lifts[0]["to_bay"]) == bay


def test_a_blocker_leaves_a_bay_whose_other_stacks_are_closed(yard):
    file("yard.csv", "Container,Bay,Row,Tier\nA,1,1,1\nB,1,1,2\n")
    advisor = Advisor.start(None, "yard.csv", bays=3, stacks=2, tiers=4, relocate="bay")
    advisor.ask(close="1-2")
    assert int(advisor.ask(pickup="A", at=1).lifts[0]["to_bay"]) == 2


def test_the_opening_line_gives_the_first_and_the_last_label(yard):
    file("yard.csv", "Container,ISO,Bay,Row,Tier\nA,45G1,02,1,1\nB,45G1,06,2,1\nC,45G1,14,1,1\n")
    said = yard("advise state=s.json yard.csv tiers=3 bays=16 stacks=2").err
    assert "The block has 16 bays" in said and "Its bays are labelled 01 to 31." in said


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ({}, {"oversize": True}, "no area of the map takes its kind"),
        ({}, {"dangerous": "8"}, "no area of the map takes its kind"),
        ({"reefer": "-18"}, {"length": "22R1"}, "no free slot that may take it has a plug"),
        ({"dangerous": 3}, {"dangerous": "Class 3"}, "is at its height limit"),
        ({}, {"weight": "61 t"}, "the stack would weigh more than the map allows"),
    ],
)
def test_the_error_names_the_rule_that_closed_the_last_places(mapped, first, second, cause):
    mapped.ask(arrive="A", at=1, **first)
    with pytest.raises(InputError, match=f"no place for B: .*{cause}"):
        mapped.ask(arrive="B", at=2, **second)
    assert len(mapped.stock()) == 1


def test_room_is_made_in_the_same_answer(mapped):
    mapped.ask(arrive="A", weight=9, at=1)
    advice = mapped.ask(arrive="B", reefer=True, at=2)
    assert [lift["action"] for lift in advice.lifts] == ["make_room", "arrive"]
    assert advice.lines[0].endswith(", to make room.")
    assert advice.notices == [
        "no weight is given for 1 container (B), so each counts as 32.5 t, or as 5 t if it is empty"
    ]


def test_a_discharge_list_tells_the_cargo_and_power_wins_over_the_type(mapped):
    file("list.csv", "Container,ISO,Power,IMDG\nOFF,22R1,N,\nFUEL,22T6,N,3\n")
    mapped.ask(discharge="list.csv", vessel="V")
    mapped.ask(arrive="OFF", length="22R1", at=1)
    mapped.ask(arrive="FUEL", at=2)
    off, fuel = mapped.stock()
    assert not off["reefer"] and (fuel["dangerous"], fuel["bay"], fuel["stack"]) == ("3", "3", "3")
    with pytest.raises(InputError, match="dangerous must be an IMDG class"):
        mapped.ask(arrive="X", dangerous="3.7", at=3)


def test_what_stands_against_the_rules_is_reported_and_stays(mapped):
    mapped.ask(arrive="A", reefer=True, weight=9, at=1)
    moved = mapped.ask(moved="A", to="2-2")
    assert "A, at bay 2, row 2, tier 1, stands in an area that does not take" in moved.notices[0]
    fresh = mapped.read(file("yard.csv", "Container,Bay,Row,Tier,OOG\nA,2,2,1,Y\nB,2,2,2,N\n"))
    assert sum("is not moved for that" in notice for notice in fresh.notices) == 2
    assert not any("no map names" in notice for notice in fresh.notices)
    assert mapped.stock()[0]["reefer"] and mapped.stock()[0]["oversize"]


def test_a_state_of_format_1_opens_and_takes_a_map(yard):
    shutil.copy(FIXTURES / "format_3/advice.json", "s.json")
    before = yard("advise state=s.json format=json").records
    file("wide.csv", "bays,tiers\n1-99,2\n")
    assert "wide.csv: line 2: the block's bays" in yard("advise state=s.json map=wide.csv").error
    file("map.csv", "bays,takes\n,reefer\n")
    assert "is not moved for that" in yard("advise state=s.json map=map.csv").err
    assert yard("advise state=s.json format=json").records == before
    assert sql("s.json", "PRAGMA user_version") == [(3,)]
    assert Path("s.old.json").read_bytes() == (FIXTURES / "format_3/advice.json").read_bytes()
    assert "takes its kind" in yard("advise state=s.json arrive=NEW length=20 at=2027-03-09").error


def test_a_state_of_format_2_keeps_its_rules(yard):
    shutil.copy(FIXTURES / "format_4/advice.json", "s.json")
    with Advisor("s.json") as advisor:
        assert [one["reefer"] for one in advisor.stock()] == [True, None]
        with pytest.raises(InputError, match="has a plug"):
            advisor.ask(arrive="C", reefer=True, at=9)


@pytest.mark.parametrize(
    ("policy", "seed"), [("levelling", 1), ("random", 2), ("least-risk", 3), ("dqn", 5), ("dqn", 6)]
)
def test_advice_makes_a_replays_moves_under_a_map(yard, policy, seed):
    areas, visits = draw_yard(seed)
    rules = {"map": write("map.csv", areas), "relocate": "bay" if seed % 3 else "block"}
    # The promise holds where nothing is turned away, so those containers are left out.
    while (replay := simulate(write("log.csv", visits), [policy], **rules)[0]).not_placed:
        visits = [one for one in visits if one["container"] != replay.not_placed[0]]
    assert len(visits) > 60 and (replay.work.totals["room_moves"] or policy == "dqn")
    expected, lengths = moves(replay.work_list(), FIELDS[:-2]), 1 + replay.flow.two_lengths

    whole = Advisor.start(None, policy=policy, lengths=lengths, **rules).read("log.csv")
    assert moves(whole.lifts, FIELDS[:-2]) == expected
    Referee(areas, visits, rules["relocate"] == "bay", is_live=True).follow(whole.lifts)

    cargo = {one["container"]: one for one in visits}
    requests = requests_of([one | {"vessel": "", "forecast": ""} for one in visits])
    for request in (one for one in requests if "arrive" in one):
        request |= {key: str(cargo[request["arrive"]][key]) for key in CARGO}
    advisor = Advisor.start("state.json", policy=policy, lengths=lengths, **rules)
    assert moves(cut_at_random(advisor, requests, policy, seed), FIELDS[:-2]) == expected


def places_for(referee, name, source=None):
    """An arrival, or a container from another bay, needs a bay below its capacity."""

    @cache
    def has_room(bay):
        limits = [rules["tiers"] for (at, _), rules in referee.ground.items() if at == bay]
        stock = sum(len(stack) for (at, _), stack in referee.stacks.items() if at == bay)
        return stock < sum(limits) - max(max(limits) - 1, 0) or (source and source[0] == bay)

    open_ = [place for place in referee.ground if place != source and has_room(place[0])]
    return [place for place in open_ if not referee.faults(name, *place, source)]


def test_no_arrival_is_refused_where_one_move_would_make_room(yard):
    refused = 0
    for seed in range(0, 16, 2):
        areas, visits = draw_yard(seed)
        referee = Referee(areas, visits, is_live=True)
        stacks = referee.stacks
        advisor = Advisor.start(None, map=write("map.csv", areas), policy="random")
        events = [(one[role], role, one) for one in visits for role in ("arrival", "departure")]
        for at, role, visit in sorted(events, key=lambda event: event[:2]):
            name, cargo = visit["container"], {key: str(visit[key]) for key in CARGO}
            request = {"arrive": name, **cargo} if role == "arrival" else {"pickup": name}
            try:
                lifts = advisor.ask(at=at, **request).lifts
                referee.follow([lift for lift in lifts if lift["from_bay"] or lift["to_bay"]])
            except InputError:
                refused += role == "arrival"
                for source in [place for place in stacks if stacks[place] and role == "arrival"]:
                    top = stacks[source].pop()
                    for goal in places_for(referee, top, source):
                        stacks[goal].append(top)
                        assert not places_for(referee, name)
                        stacks[goal].pop()
                    stacks[source].append(top)
    assert refused > 20
