import csv
from dataclasses import replace

import numpy as np
import pytest

from baselines.operations.estimates import AFTER, new_estimates
from baselines.operations.risk import least_risk
from yard_env import FlowGenerator
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.settings import LEVELS
from yard_env.operations.simulator.work import play
from yard_lab import evaluate, simulate
from yard_lab.problems.operations.problem import OPERATIONS

STEPWISE = [name for name in OPERATIONS.policy_names if name != "planner"]


def test_levelling_equals_the_reference_on_every_log(data):
    rows = list(csv.DictReader((data / "flows.csv").read_text().splitlines()))
    for row in (row for row in rows if row["knows"] == "nothing"):
        size = {name: int(row[name]) for name in ("bays", "stacks", "tiers")}
        [result] = simulate(data / "flows" / row["file"], ["levelling"], **size)
        assert result.relocations == int(row["levelling_relocations"])
        assert result.crane_seconds == float(row["levelling_seconds"])


def with_another_future(flow, now, rng, sees_departures):
    """All that is not yet known at `now` changes. Vessels that have begun are listed."""
    log = flow.log
    unseen = ~np.isin(log.vessel, log.vessel[log.arrival <= now])
    shift = unseen * 5 * HOUR

    def redrawn(column, changes):
        return np.where(
            changes,
            np.maximum(log.arrival + shift, now) + rng.uniform(1, 99 * HOUR, len(log)),
            column,
        )

    coming, unbooked = log.arrival > now, ~(log.booked <= now) | (log.arrival > now)
    changed = replace(
        log,
        arrival=log.arrival + shift,
        departure=redrawn(log.departure, coming if sees_departures else log.departure > now),
        forecast=redrawn(log.forecast, coming),
        booked=redrawn(log.booked, unbooked),
        appointment=redrawn(log.appointment, unbooked),
        group=np.where(unseen, rng.permutation(log.group), log.group),
    )
    return replace(flow, log=changed.rows(np.flatnonzero(~unseen | (rng.random(len(log)) < 0.5))))


@pytest.mark.parametrize("knows", LEVELS)
def test_changing_the_future_changes_no_earlier_move(knows):
    rng = np.random.default_rng(0)
    for seed, two_lengths in enumerate((0, 1)):
        flow = FlowGenerator(5, 4, 4, 240, knows=knows, two_lengths=two_lengths).sample(seed)
        now = flow.log.arrival[-120]
        other = with_another_future(flow, now, rng, knows == "everything")
        for first, second in zip(simulate(flow, STEPWISE), simulate(other, STEPWISE), strict=True):
            past = [
                [lift for lift in one.work.lifts if lift.time <= now] for one in (first, second)
            ]
            assert past[0] == past[1] and len(past[0]) > 100, first.policy
            assert first.work.lifts != second.work.lifts


@pytest.mark.parametrize("knows", LEVELS)
def test_the_odds_of_burying_are_calibrated(knows):
    said, happened = [], []
    for seed in range(4):
        flow, estimates, odds = (
            FlowGenerator(6, 5, 4, 700, knows=knows).sample(seed),
            new_estimates(30, 4),
            [],
        )

        def choose(observation, mask, estimates=estimates, odds=odds):
            cell = least_risk(estimates, observation, mask)
            odds.append(estimates.figures[cell, AFTER].top_blocks)
            return cell

        work = play(flow, choose)
        stacks = {place: box for box, place in work.start.items()}
        for lift, risk in zip((lift for lift in work.lifts if lift.goal), odds, strict=True):
            stacks[lift.goal] = lift.box
            below = [stacks[*lift.goal[:2], tier] for tier in range(1, lift.goal[2])]
            said.append(risk)
            happened.append(any(flow.log.departure[below] < flow.log.departure[lift.box]))
    said, happened = np.array(said), np.array(happened)
    for band in (said < 0.3, said >= 0.3):
        assert said[band].mean() == pytest.approx(happened[band].mean(), abs=0.08)


def test_the_shipped_agents_beat_every_rule_on_a_size_that_they_never_saw():
    flows = map(FlowGenerator(12, 10, 5, 1200, fill=0.7, knows="mixed").sample, range(6))
    rows = {row["policy"]: row for row in evaluate(flows, STEPWISE) if row["group"] == "all"}
    agents = [rows.pop(name) for name in ("ppo", "dqn")]
    assert max(row["mean"] for row in agents) < min(row["mean"] for row in rows.values())
    assert max(row["relocations"] for row in agents) < 0.75 * rows["paper"]["relocations"]
    assert rows["least-risk"]["mean"] < rows["paper"]["mean"] < rows["random"]["mean"]
