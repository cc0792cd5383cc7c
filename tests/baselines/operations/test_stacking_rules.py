"""`least-risk` and `by-group`, by hand and against `levelling`."""

from dataclasses import replace

import numpy as np
import pytest

from yard_env import FlowGenerator
from yard_env.operations.model.flow import NONE, Flow, Log
from yard_env.operations.model.settings import Crane, Service
from yard_lab import simulate


def totals(flows, policies):
    """For each policy, its relocations and its crane seconds."""
    played = [[(r.relocations, r.crane_seconds) for r in simulate(f, policies)] for f in flows]
    return np.sum(played, axis=0)


@pytest.mark.parametrize("knows", ["nothing", "both"])
def test_least_risk_uses_the_bare_ground_of_a_roomy_block(knows):
    flows = map(FlowGenerator(10, 7, 5, 800, fill=0.15, knows=knows).sample, range(4))
    ours, level = totals(flows, ["least-risk", "levelling"])
    assert ours[0] < 1.2 * level[0] and ours[1] < level[1]


@pytest.mark.parametrize("interchange", [False, True])
def test_by_group_gains_where_groups_leave_together(interchange):
    tight = FlowGenerator(8, 6, 5, 900, fill=0.65, group_size=5, cohesion=0.95, knows="nothing")
    flows = [replace(tight.sample(n), service=Service(interchange=interchange)) for n in range(4)]
    ours, plain, level = totals(flows, ["by-group", "least-risk", "levelling"])
    assert ours[0] < 0.95 * plain[0] and ours[1] < plain[1]
    # Under interchange, both rules know that a container is not in its own group's way.
    assert not interchange or plain[0] < 0.5 * level[0]


def test_with_no_groups_by_group_is_least_risk():
    flow = FlowGenerator(4, 4, 4, 200).sample(0)
    flow = replace(flow, log=replace(flow.log, group=np.full(len(flow.log), NONE)))
    ours, plain = simulate(flow, ["by-group", "least-risk"])
    assert ours.work.lifts == plain.work.lifts


def test_groups_that_are_scattered_through_a_discharge_share_no_stack():
    groups = [0, 1, 2, 1, 0, 2, 2, 0, 1]
    log = Log.of(list("abcdefghi"), arrival=np.arange(9) * 300.0, group=groups, vessel=[0] * 9)
    flow = Flow(log, 1, 4, 4, knows="nothing", crane=Crane(120.0, 60.0, 2.0, 15.0, 1.2))
    for result in simulate(flow, ["by-group", "levelling"]):
        piles = {(lift.goal[1], groups[lift.box]) for lift in result.work.lifts}
        assert (len(piles) == len(dict(piles))) == (result.policy == "by-group")


@pytest.mark.parametrize("groups", [{"group_size": 6}, {"batches": 1, "batch_size": 20}])
def test_no_rule_or_agent_loses_to_levelling_in_a_roomy_block_that_empties_between_bursts(groups):
    habits = {"peak_fill": 0.45, "bursts": 1, "batch_parts": 3, "relocate": "bay"} | groups
    generator = FlowGenerator(12, 7, 5, 1200, knows="nothing", find_groups=True, **habits)
    # One flow's luck is about 0.7%, so it takes twelve.
    policies = ["levelling", "least-risk", "by-group", "dqn"]
    level, *others = totals(map(generator.sample, range(12)), policies)[:, 1]
    assert max(others) < 1.003 * level
