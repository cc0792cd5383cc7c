"""A replay keeps a yard's map and the rules of special cargo, and makes room."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import QUICK_RUN
from tests.yard_rules import Referee, draw_yard, write
from yard_env import FlowGenerator, InputError, read_flow
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.areas import Area
from yard_env.operations.model.cargo import DRY, OVERSIZE, REEFER, class_bits
from yard_env.operations.model.flow import Flow, Log
from yard_env.operations.simulator.work import play
from yard_env.relocation.checker import InvalidPlanError
from yard_lab import simulate
from yard_lab.research.training.run_folder import RunFolder


def last_legal_cell(observation, mask):
    return int(np.flatnonzero(mask)[-1])


POLICIES = ["levelling", "paper", "min-max", "least-risk", "by-group", "random", "ppo", "dqn"]
SERVICES = ["log", "in-turn", "trucks-first", "quickest"]


@pytest.mark.parametrize("seed", range(16))
def test_no_policy_under_any_service_breaks_a_rule(yard, seed):
    areas, visits = draw_yard(seed)
    in_bay = seed % 3 == 0
    settings = {"service": SERVICES[seed // 2 % 4], "tidy": seed >= 6, "interchange": seed % 5 == 4}
    settings |= {"map": write("map.csv", areas), "relocate": "bay" if in_bay else "block"}
    for one in simulate(write("log.csv", visits), [*POLICIES, last_legal_cell], **settings):
        assert one.relocations + one.work.totals["tidy_moves"]
        Referee(areas, visits, in_bay).follow(one.work_list())


def test_the_referee_fails_a_replay_that_has_no_map(yard):
    areas, visits = draw_yard(2)
    size = read_flow(write("log.csv", visits), map=write("map.csv", areas))
    [one] = simulate("log.csv", ["random"], bays=size.bays, stacks=size.stacks, tiers=size.tiers)
    with pytest.raises(AssertionError):
        Referee(areas, visits).follow(one.work_list())


def flow_of(size, departures=None, **given):
    """Containers arrive a minute apart."""
    more = {name: given.pop(name) for name in ("areas", "relocate", "two_lengths") if name in given}
    count = len(next(iter(given.values())))
    times = {"arrival": 60.0 * np.arange(count), "departure": departures or [np.nan] * count}
    return Flow(Log.of(list("ABCDEFGHIJKLMNOP"[:count]), **times, **given), *size, **more)


def scripted(flow, cells):
    cells = iter(cells)
    return play(flow, lambda *_: next(cells))


@pytest.mark.parametrize(
    ("strict", "message"),
    [
        ({"kinds": [OVERSIZE, 0]}, "above an oversize"),
        ({"kinds": [class_bits(["3"]), class_bits(["8"])]}, "another class"),
        ({"kinds": [0, REEFER], "areas": [Area(reefer_tiers=1)]}, "no plug"),
        ({"kinds": [0, REEFER], "areas": [Area(takes=DRY)]}, "its kind"),
        ({"kinds": [0, 0], "areas": [Area(rows=(0,), tiers=1)]}, "height limit"),
        ({"kinds": [0, 0], "areas": [Area(rows=(0,), tiers=0)]}, "closes"),
        ({"kinds": [0, 0], "areas": [Area(lengths=(40,))]}, "its length"),
        ({"weight": [20_000, 20_001], "areas": [Area(tonnes=40)]}, "heavier"),
    ],
)
def test_the_plain_replay_refuses_each_broken_rule(strict, message):
    work = scripted(flow_of((1, 3, 3), kinds=[0, 0]), [0, 0])
    with pytest.raises(InvalidPlanError, match=message):
        replay(flow_of((1, 3, 3), **strict), work)


def test_the_plain_replay_refuses_a_blocker_that_leaves_its_bay_for_nothing():
    flow = flow_of((2, 2, 3), [500, np.nan], kinds=[0, 0])
    with pytest.raises(InvalidPlanError, match="farther than relocate=bay"):
        replay(replace(flow, relocate="bay"), scripted(flow, [0, 0, 2]))


def test_a_dry_container_gives_up_the_last_plug():
    areas = [Area(takes=DRY), Area((0,), (0,), takes=DRY | REEFER, reefer_tiers=1)]
    flow = flow_of((1, 3, 3), kinds=[0, REEFER], areas=areas)
    work = scripted(flow, [0, 0])
    assert [(lift.action, lift.box) for lift in work.lifts] == [
        ("arrive", 0),
        ("make_room", 0),
        ("arrive", 1),
    ]
    assert work.totals["room_moves"] == 1 and work.totals["relocations"] == 0
    assert replay(flow, work).seconds[1] == pytest.approx(120 + 1.2)
    with pytest.raises(InvalidPlanError, match="needs no room"):
        replay(replace(flow, areas=()), work)


def test_room_is_made_for_a_blocker_before_it_is_lifted():
    areas = [
        Area(takes=DRY),
        Area(rows=(0, 1), takes=DRY | REEFER),
        Area(rows=(1,), reefer_tiers=1),
    ]
    flow = flow_of((1, 3, 3), [900, np.nan, np.nan], kinds=[0, REEFER, 0], areas=areas)
    work = scripted(flow, [0, 0, 1, 1])
    assert [lift.action for lift in work.lifts][3:] == ["make_room", "relocate", "pickup"]
    assert not replay(flow, work).end.get(0) and work.totals["sent_away"] == 0


def short_then_long(shorts=16, longs=6):
    return [
        {
            "container": f"C{n}",
            "length": 20 if n < shorts else 40,
            "arrival": n,
            "departure": 99 + n,
        }
        for n in range(shorts + longs)
    ]


def test_low_stacks_of_one_length_are_restacked_for_the_other(yard):
    write("log.csv", short_then_long())
    for record in yard("simulate log.csv format=json out=moves.csv").records:
        assert (record["bays"], record["turned_away"], record["not_placed"]) == (2, 0, [])
        assert record["room_moves"] == 4 or record["policy"] != "levelling"
    assert ",make_room," in Path("moves.csv").read_text()


def test_a_size_that_we_choose_holds_the_log_but_a_given_one_stays(yard):
    rows = [one | {"length": 40, "OOG": "Y"} for one in short_then_long(30, 0)]
    result = yard(f"simulate {write('log.csv', rows)} policies=random format=json")
    [record] = result.records
    assert record["bays"] >= 4 and not record["not_placed"] and "we enlarged it" in result.err
    assert any("we enlarged it" in notice for notice in record["read"][0]["notices"])
    [wider] = simulate("log.csv", ["random"], bays=2)
    assert wider.flow.bays == 2 and not wider.not_placed
    assert not any(step["not_placed"] for step in yard("ladder log.csv format=json").records)

    result = yard("simulate log.csv policies=random bays=1 stacks=8")
    assert "For 22, its last places are ruled out, since nothing may stand on" in result.err
    [smaller] = simulate(replace(read_flow("log.csv"), stacks=7), ["random"])
    assert smaller.flow.size == "1x7x5" and smaller.not_placed


def test_rules_and_agents_spare_scarce_plugs():
    generator = FlowGenerator(10, 6, 4, containers=400, fill=0.6, special_cargo=0.25, maps=1)
    moves = dict.fromkeys(["levelling", "min-max", "least-risk", "by-group", "dqn"], 0)
    for seed in range(24):
        for one in simulate(generator.sample(seed), [*moves]):
            moves[one.policy] += one.work.totals["room_moves"]
    assert max(list(moves.values())[1:]) < 0.75 * moves["levelling"], moves


def test_the_seaport_turns_nothing_away(data):
    *rules, dqn = simulate(data / "seaport.csv", POLICIES, bays=28, stacks=7, tiers=6)
    assert not any(one.not_placed for one in (*rules, dqn))
    assert dqn.work.totals["room_moves"] <= dqn.work.totals["containers"] / 100


def test_blockers_stay_in_their_bay_on_the_river_log(data):
    [one] = simulate(data / "river_terminal.csv", relocate="bay", bays=16, stacks=8, tiers=5)
    assert one.relocations_per_pickup <= 0.76


FLAT_RACK = """container,type,bay,stack,tier,priority
A,42G1,1,1,1,1
B,42G1,1,1,2,3
C,42P3,1,2,1,2
"""


def test_planner_and_solve_refuse_what_they_cannot_keep(yard):
    Path("yard.csv").write_text(FLAT_RACK)
    assert "yard simulate and yard advise do" in yard("solve yard.csv tiers=3").error
    assert "yard simulate and yard advise do" in yard("solve yard.csv tiers=3 pickup=A").error
    assert yard("solve yard.csv tiers=3 stacks=3 policy=lowest-stack").status == 0
    assert yard("solve yard.csv tiers=3 columns=oversize:none").status == 0
    assert "is for yard simulate" in yard("solve yard.csv map=map.csv").error
    assert "policies=dqn" in yard("simulate yard.csv tiers=3 stacks=3 policies=planner").error
    played = yard("simulate yard.csv tiers=3 stacks=3 format=json").records
    assert "planner" not in [one["policy"] for one in played]
    with pytest.raises(InputError, match="planner knows no map"):
        simulate(FlowGenerator(2, 3, 3, emptying=1, relocate="bay").sample(0), ["planner"])


def test_the_ladder_and_training_on_a_log_keep_the_map(yard):
    areas, visits = draw_yard(4, count=300, special=0.2)
    write("log.csv", visits), write("map,1.csv", areas)
    steps = yard("ladder log.csv map=map,1.csv relocate=bay format=json").records
    [alone] = simulate("log.csv", map="map,1.csv", relocate="bay")
    assert steps[1]["crane_seconds"] == alone.crane_seconds

    line = f"train env=operations env.log=log.csv env.map=map,1.csv env.relocate=bay {QUICK_RUN}"
    assert yard(f"{line} steps=300 env.containers=30 out=run").status == 0
    config = RunFolder.open(Path("run")).config
    flow = config.problem.generator(config.env_settings()).sample(0)
    assert (flow.areas, flow.relocate) == (alone.flow.areas, "bay") and flow.log.kinds.any()
