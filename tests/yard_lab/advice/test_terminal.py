"""One state for several blocks."""

from collections import defaultdict

import pytest

from tests.support import save
from tests.yard_lab.advice.test_promise import FIELDS, cut_at_random, moves, requests_of, visits_of
from tests.yard_rules import write
from yard_env import InputError
from yard_lab import Advisor, simulate

DAY = "2027-03-01T"
YARD = "Unit Nbr,Position,BL", "A1,K1-01-01-1,b1", "A2,K1-01-01-2,b1", "B1,K2-02-02-1,b2"


@pytest.fixture
def terminal(yard):
    save("yard.csv", *YARD)
    save(
        "map.csv",
        "block,bays,rows,tiers,takes",
        "K1,1-3,1-3,3,dry",
        "K2,1-3,1-3,3,dry",
        "R,1-2,1-2,2,reefer",
    )
    with Advisor.start("s.json", "yard.csv", map="map.csv", lengths=1) as made:
        yield made


def blocks_of(advisor):
    return {one["container"]: one["block"] for one in advisor.stock()}


def test_a_container_is_found_by_its_id(terminal):
    lifts = terminal.ask(pickup="A1", at=f"{DAY}08:00").lifts
    assert [(one["block"], one["container"]) for one in lifts] == [("K1", "A2"), ("K1", "A1")]
    with pytest.raises(InputError, match="A1 is not in any block"):
        terminal.ask(pickup="A1", at=f"{DAY}08:10")
    with pytest.raises(InputError, match="already, at K2-02-02-1"):
        terminal.ask(arrive="B1", block="K1", at=f"{DAY}08:10")


def test_an_arrival_goes_by_its_kind_its_group_and_the_cranes_load(terminal):
    def block_for(name, **facts):
        return terminal.ask(arrive=name, at=f"{DAY}08:00", **facts).lifts[-1]["block"]

    assert block_for("R1", reefer=True) == "R"
    assert block_for("N1", block="k1", group="b7") == block_for("N2", group="b7") == "K1"
    advice = terminal.ask(arrive="N3", at=f"{DAY}08:00", explain=True)
    first, second = advice.lifts[0]["block_options"]
    assert first["block"] == "K2" and "crane is free" in first["why"] and "behind" in second["why"]
    with pytest.raises(InputError, match="no block takes D1"):
        block_for("D1", dangerous=3)
    with pytest.raises(InputError, match="in block R, "):
        block_for("N4", block="R")


def test_a_terminal_takes_arrivals_until_every_block_is_full(terminal):
    for number in range(2 * 3 * 7 - 3):
        terminal.ask(arrive=number, at=f"{DAY}08:00", group="one", vessel="V")
    with pytest.raises(InputError, match="no block has a place for last"):
        terminal.ask(arrive="last", at=f"{DAY}08:00")


def test_a_move_between_blocks_is_one_request(terminal):
    terminal.ask(book="A1", appointment=f"{DAY}15:00", at=f"{DAY}07:00")
    lifts = terminal.ask(transfer="A1", at=f"{DAY}08:00").lifts
    assert [one["block"] for one in lifts] == ["K1", "K1", "K2"]
    [moved] = [one for one in terminal.stock() if one["container"] == "A1"]
    assert (moved["block"], moved["group"], moved["appointment"]) == ("K2", "b1", f"{DAY}15:00:00")
    terminal.ask(moved="B1", to="K1-03-03-1")
    assert blocks_of(terminal) == {"A1": "K2", "A2": "K1", "B1": "K1"}
    before = terminal.stock()
    with pytest.raises(InputError, match="in block R, "):
        terminal.ask(transfer="A2", block="R", at=f"{DAY}09:00")
    assert terminal.stock() == before


def test_a_fresh_inventory_moves_containers_between_blocks(terminal):
    save("fresh.csv", "Unit Nbr,Position", "A2,K2-01-01-1", "B1,K2-02-02-1")
    [change] = terminal.read("fresh.csv").differences
    assert (change["was"], change["is"]) == ("K1-01-01-2", "K2-01-01-1")
    assert blocks_of(terminal) == {"A1": "K1", "A2": "K2", "B1": "K2"}
    assert terminal.ask(pickup="A2", at=f"{DAY}08:00").lifts[0]["block"] == "K2"
    terminal.ask(undo=True), terminal.ask(undo=True)
    assert terminal.ask(pickup="A2", at=f"{DAY}08:00").lifts[0]["block"] == "K1"


def test_the_command_shows_the_blocks(yard, terminal):
    terminal.close()
    assert all(name in yard("advise state=s.json").out for name in ("K1", "K2", "R"))
    assert [
        one["container"] for one in yard("advise state=s.json block=K2 format=json").records
    ] == ["B1"]
    assert "idle= needs block=" in yard("advise state=s.json idle=true").error
    assert "say which with block=" in yard("advise state=s.json close=1-1").error
    assert yard("advise state=s.json close=1-1 block=K2 report=yard.html").status == 0


def by_block(lifts):
    own = defaultdict(list)
    for lift in lifts:
        own[lift["block"]].append(lift)
    return {name: moves(one, FIELDS[:-2]) for name, one in own.items()}


@pytest.mark.parametrize("seed", range(6))
def test_advice_makes_a_replays_moves_in_a_terminal(yard, seed):
    visits = visits_of(seed, two_lengths=seed % 2, depots=seed // 4)
    policy, lengths = ["dqn", "least-risk", "random"][seed % 3], 1 + seed % 2
    if seed in (2, 3):
        visits = [one | {"block": "BC"[row % 2] * (row % 5 == 0)} for row, one in enumerate(visits)]
    save("map.csv", "block,bays,rows,tiers", "A,1-11,1-3,4", "B,1-7,1-4,3", "C,1-7,1-3,4")
    [replay] = simulate(write("log.csv", visits), [policy], map="map.csv", seed=seed)
    expected = by_block(replay.work_list())
    assert len(expected) == 3 and not replay.not_placed

    settings = {"map": "map.csv", "policy": policy, "seed": seed, "lengths": lengths}
    assert by_block(Advisor.start(None, **settings).read("log.csv").lifts) == expected
    requests, named = requests_of(visits), {one["container"]: one.get("block") for one in visits}
    for entry in (entry for one in requests for entry in one.get("discharge", ())):
        entry["block"] = named[entry["container"]]
    lifts = cut_at_random(Advisor.start("state.json", **settings), requests, policy, seed)
    assert by_block(lifts) == expected
