"""Several cranes on one block, and hoisting."""

from dataclasses import replace
from itertools import combinations

import gymnasium
import numpy as np
import pytest

from yard_env import FlowGenerator
from yard_env.operations.checker.replay import replay
from yard_env.operations.model.flow import Flow, Log
from yard_env.operations.model.lifts import Lifts
from yard_env.operations.model.observation import split
from yard_env.operations.model.settings import ORDERS, Crane, Service
from yard_env.operations.simulator.moves import levelling
from yard_env.operations.simulator.work import play
from yard_env.relocation.checker import InvalidPlanError
from yard_lab import simulate

PLAIN = Crane(100.0, 60.0, 2.0, 10.0, 0.0)


def busy_flow(seed):
    """A small block whose cranes are often behind, under each service in turn."""
    generator = FlowGenerator(
        bays=(7, 14),
        stacks=(2, 4),
        tiers=(3, 4),
        containers=100,
        dwell_hours=(1, 20),
        notice_hours=(0.1, 5),
        fill=(0.4, 0.85),
        two_lengths=0.4,
        maps=0.3,
        hoisting=0.5,
        relocate="mixed",
        cranes=2 + seed % 3,
        crane_gap=1 + seed % 2,
    )
    service = Service(ORDERS[seed // 3 % 4], tidy=seed % 5 < 2, interchange=seed % 7 < 2)
    return replace(generator.sample(seed), service=service)


def bays_of(record):
    return [bay for bay in (record["source"][0], record["goal"][0]) if bay]


@pytest.mark.parametrize("seed", range(36))
def test_cranes_keep_apart_serve_every_job_and_know_no_future(seed):
    flow, policy = busy_flow(seed), ["random", "dqn", "levelling", "least-risk", "paper"][seed % 5]
    [result] = simulate(flow, [policy])
    records, totals = result.work.lifts.records, result.work.totals
    assert len(set(records["crane"])) > 1 and (records["started"] >= records["time"]).all()
    for one, other in combinations(np.sort(records, order="started"), 2):
        if other["started"] < one["finished"] - 1e-4:
            left, right = sorted([one, other], key=lambda record: record["crane"])
            apart = (right["crane"] - left["crane"]) * flow.crane_gap * (1 + flow.two_lengths)
            assert 0 < apart <= min(bays_of(right)) - max(bays_of(left))
    log, due = flow.log, lambda times: (flow.start <= times) & (times <= flow.end)
    assert result.work.lifts.are("arrive").sum() + totals["turned_away"] == due(log.arrival).sum()
    if not result.not_placed:
        came = np.append(list(result.work.start), np.flatnonzero(due(log.arrival))).astype(int)
        assert result.pickups == due(log.departure[came]).sum()

    # Whatever has been given to a crane before a moment is the same in another future.
    cut = np.median(records["time"])
    departures = np.where(log.departure > cut, 2 * log.departure - cut, log.departure)
    arrivals = np.where(log.arrival > cut, 2 * log.arrival - cut, log.arrival)
    booked = np.where(log.booked > cut, 2 * log.booked - cut, log.booked)
    other = replace(flow, log=log.replacing(arrival=arrivals, departure=departures, booked=booked))
    others = simulate(other, [policy])[0].work.lifts.records
    assert records[records["given"] < cut].tobytes() == others[others["given"] < cut].tobytes()


def emptying(slots, departures, bays=6, **settings):
    names = [f"C{at}" for at in range(len(slots))]
    log = Log.of(names, slot=slots, departure=departures, length=[20] * len(slots))
    return Flow(log, bays, 2, 3, **{"crane": PLAIN, "cranes": 2} | settings)


def lowest(observation, mask):
    return levelling(split(observation), mask)


def times(work):
    return work.lifts.records[["crane", "started", "finished"]].tolist()


def test_two_cranes_work_at_once_and_wait_where_they_meet():
    apart = play(emptying([(0, 0, 0), (5, 0, 0)], [0, 0]), lowest)
    assert times(apart) == [(1, 0, 72), (2, 0, 72)] and apart.totals["blocked_seconds"] == 0
    # Here each can reach only its own half.
    flow = emptying([(1, 0, 0), (2, 0, 0)], [0, 30], bays=4)
    near = play(flow, lowest)
    assert [tuple(trip) for trip in near.giving_way] == [(0, 2, 3, 0, 12), (1, 1, 0, 84, 96)]
    assert times(near) == [(1, 12, 84), (2, 96, 168)]
    assert near.totals["blocked_seconds"] == 12 + 66
    assert near.totals["crane_seconds"] == sum(replay(flow, near).seconds) == 2 * (12 + 72)


def test_the_replay_finds_a_crane_in_anothers_way():
    flow = emptying([(1, 0, 0), (2, 0, 0)], [0, 30], bays=4)
    work = play(flow, lowest)
    with pytest.raises(InvalidPlanError, match="too near"):
        replay(flow, work._replace(giving_way=work.giving_way[:1]))
    early = work.lifts.records.copy()
    early["started"][1], early["finished"][1] = 40, 112
    with pytest.raises(InvalidPlanError, match="too near"):
        replay(flow, work._replace(lifts=Lifts(early)))
    with pytest.raises(InvalidPlanError, match="left waiting"):
        replay(flow, work._replace(lifts=Lifts(work.lifts.records[:1])))


def test_a_blocker_keeps_within_its_cranes_reach_where_it_can():
    masks = []

    def farthest(observation, mask):
        masks.append(mask.reshape(6, 2).any(1).tolist())
        return np.flatnonzero(mask)[-1]

    play(emptying([(0, 0, 0), (0, 0, 1)], [0, 500]), farthest)
    assert masks == [[True] * 4 + [False] * 2]


def test_hoisting_is_paid_for_each_tier_at_both_ends():
    crane = Crane(100.0, 60.0, 0.0, 0.0, 0.0, hoist_seconds=5.0)
    flow = emptying([(0, 0, 0), (0, 0, 1)], [0, 1000], bays=1, crane=crane, cranes=1)
    [result] = simulate(flow.knowing("everything"), ["dqn"])
    assert list(result.replayed.seconds) == [100 + 5 * (2 + 3), 60 + 5 * (3 + 3), 60 + 5 * (3 + 3)]
    assert 100 + 2 * 60 < result.lower_bound <= result.crane_seconds


@pytest.mark.parametrize("policy", ["least-risk", "dqn"])
def test_a_policy_that_knows_of_hoisting_pays_less_for_it(policy):
    generator = FlowGenerator(10, 6, 4, 600, fill=0.5, knows="nothing", hoist_seconds=20)
    saved = 0.0
    # One flow's luck is about 1%, which is more than the saving.
    for flow in map(generator.sample, range(30)):
        blind = simulate(replace(flow, crane=Crane()), [policy])[0].work.lifts.records
        tiers = np.maximum(blind["source"][:, 2], 1) + np.maximum(blind["goal"][:, 2], 1)
        seconds = (blind["finished"] - blind["started"] + 20 * (10 - tiers)).sum()
        saved += seconds - simulate(flow, [policy])[0].crane_seconds
    assert saved > 0


def test_a_second_crane_shortens_the_waits_under_every_service():
    flow = FlowGenerator(20, 6, 4, 600, dwell_hours=25, fill=0.6, group_size=8).sample(1)
    for order in ORDERS:
        one, two = (
            simulate(replace(flow, cranes=cranes), service=order)[0].clock.truck_wait_minutes
            for cranes in (1, 2)
        )
        assert two < 0.8 * one


def test_the_environment_draws_cranes_and_hoisting_and_shows_them():
    env, counts, hoists = gymnasium.make("YardOperations-v2", containers=20), set(), set()
    for seed in range(30):
        seen = split(env.reset(seed=seed)[0])
        count = int(seen.rules.cranes)
        counts.add(count), hoists.add(seen.rules.hoist_seconds > 0)
        assert (np.diff(seen.cranes["bay"][:count]) >= 2).all()
    assert counts == {0, 2, 3} and hoists == {True, False}
