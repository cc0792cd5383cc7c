"""Groups that the log's past reveals, where it names none."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import write_log
from tests.yard_lab.advice.test_promise import (
    FIELDS,
    SIZE,
    cut_at_random,
    moves,
    requests_of,
    visits_of,
)
from tests.yard_rules import write
from yard_env import FlowGenerator
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE
from yard_env.operations.simulator.work import play
from yard_lab import Advisor, simulate

TIGHT = {"cohesion": 1, "group_size": 6, "missed": 0}


def hidden(flow):
    return replace(
        flow, log=flow.log.replacing(group=np.full(len(flow.log), NONE)), find_groups=True
    )


def depot(seed, containers=900):
    return hidden(
        FlowGenerator(8, 5, 4, containers, knows="nothing", depots=1, **TIGHT).sample(seed)
    )


def by_the_hour(seed):
    """Those of one length that a vessel lands in one hour leave together."""
    generator = FlowGenerator(
        20,
        6,
        5,
        1200,
        fill=0.45,
        vessel_share=0.4,
        group_size=1,
        two_lengths=1,
        long_share=0.5,
        knows="nothing",
    )
    flow, rng = hidden(generator.sample(seed)), np.random.default_rng(seed)
    log = flow.log
    arrival = log.arrival[0] + (
        np.arange(len(log)) // 90 * 40 * HOUR + np.arange(len(log)) % 90 * 150
    )
    batch = np.unique((arrival - arrival[0]) // HOUR * 2 + (log.length > 20), return_inverse=True)[
        1
    ]
    departure = (
        arrival + (rng.uniform(30, 150, len(log))[batch] + rng.uniform(0, 2, len(log))) * HOUR
    )
    log = log.replacing(arrival=arrival, departure=departure, vessel=np.arange(len(log)) // 90)
    return replace(flow, log=log, start=-np.inf, end=np.inf)


@pytest.mark.parametrize(
    ("flow", "found"),
    [
        (depot(4), "land at one instant"),
        (by_the_hour(0), "land within one hour and have one length"),
    ],
)
def test_the_past_chooses_the_groups_and_they_save_digging(flow, found):
    [ours], [without] = simulate(flow), simulate(replace(flow, find_groups=False))
    assert (ours.found_groups, without.found_groups) == (found, "")
    assert ours.relocations < 0.93 * without.relocations


@pytest.mark.parametrize("seed", range(4))
def test_where_nothing_leaves_together_nothing_changes(seed):
    flow = hidden(FlowGenerator(10, 6, 4, 900, group_size=1, knows="nothing").sample(seed))
    [ours], [without] = simulate(flow), simulate(replace(flow, find_groups=False))
    assert not ours.found_groups and ours.work.lifts == without.work.lifts


@pytest.mark.parametrize("seed", range(4))
def test_no_observation_depends_on_the_future(seed):
    flow, rng = [depot, by_the_hour][seed % 2](seed), np.random.default_rng(seed)
    log, cut = flow.log, np.quantile(flow.log.arrival, 0.6)
    later = np.maximum(log.arrival, cut) + rng.uniform(1, 200, len(log)) * HOUR
    other = replace(
        flow, log=log.replacing(departure=np.where(log.departure > cut, later, log.departure))
    )

    def seen_in(one):
        seen = []
        work = play(
            one, lambda observation, mask: seen.append(hash(observation.tobytes())) or mask.argmax()
        )
        early = work.lifts.records[work.lifts.records["time"] <= cut]
        return seen[: np.isin(early["action"], (0, 1)).sum() - int(work.totals["sent_away"])]

    assert seen_in(flow) == seen_in(other) != seen_in(replace(flow, find_groups=False))


def test_the_generator_lands_groups_in_unnamed_batches():
    plain, batched = (
        FlowGenerator(
            knows="nothing",
            containers=1500,
            batches=odds,
            find_groups=True,
            **TIGHT | {"group_size": 20},
        ).sample(0)
        for odds in (0, 1)
    )
    log = batched.log
    assert np.array_equal(log.arrival, plain.log.arrival) and (log.departure > log.arrival).all()
    assert (log.group == NONE).all() and simulate(batched)[0].found_groups


def test_a_truck_takes_no_strangers_container():
    [swapped], [plain] = (
        simulate(depot(0), interchange=True),
        simulate(replace(depot(0), find_groups=False)),
    )
    assert swapped.work.lifts == plain.work.lifts


def test_the_choice_is_stated_and_can_be_switched_off(yard):
    write_log("log.csv", FlowGenerator(8, 5, 4, 900, depots=1, **TIGHT).sample(1))
    line = "simulate log.csv policies=dqn columns=group:none"
    assert "leave together if they land at one instant" in " ".join(yard(line).out.split())
    assert yard(f"{line} find_groups=false format=json").records[0]["found_groups"] is None
    start = "advise state=s.json bays=8 stacks=5 tiers=4 history=log.csv columns=group:none"
    assert "land at one instant count as a group" in " ".join(yard(start).err.split())


def test_advice_finds_the_same_groups_as_a_replay(yard):
    visits = [one | {"group": ""} for one in visits_of(1, depots=1, containers=350, **TIGHT)]
    [replay] = simulate(write("log.csv", visits), **SIZE)
    assert replay.found_groups and not replay.not_placed
    lifts = cut_at_random(Advisor.start("state.json", **SIZE), requests_of(visits), "dqn", 0)
    assert moves(lifts, FIELDS[:-2]) == moves(replay.work_list(), FIELDS[:-2])
    assert any(
        "count as a group" in one for one in Advisor.start(None, **SIZE).read("log.csv").notices
    )
