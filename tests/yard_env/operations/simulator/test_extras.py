"""A plain flow is played without the kernels that it cannot reach."""

import numpy as np
import pytest

from baselines.operations.rules import lowest_stack
from yard_env.operations.simulator.state import needs_extras
from yard_env.operations.simulator.yards import Yards
from yard_env.operations.traffic.sources import flow_source

ODDS = {"two_lengths": 0.1, "maps": 0.1, "emptying": 0.1, "hoisting": 0.3, "cranes": (1, 2)}
MIXED = dict.fromkeys(("service", "slots", "knows", "relocate"), "mixed")


def observations_of(flow, has_extras):
    yards, cell, seen = Yards.of(flow, has_extras=has_extras), 0, []
    while yards.step(0, cell):
        seen.append(np.append(yards.observations[0], yards.masks[0]))
        cell = lowest_stack(yards.observations[0], yards.masks[0])
    return np.array(seen), yards.status.tolist()


def test_a_flow_that_needs_no_extras_plays_the_same_without_them():
    source = flow_source(bays=(2, 8), stacks=3, tiers=3, containers=60, fill=0.95, **ODDS, **MIXED)
    flows = [flow for flow in map(source.sample, range(120)) if not needs_extras(flow)]
    assert 20 < len(flows) < 100
    for flow in flows:
        lean, whole = (observations_of(flow, has_extras) for has_extras in (False, True))
        assert np.array_equal(lean[0], whole[0]) and lean[1] == whole[1]


@pytest.mark.parametrize("settings", [{"cranes": 2}, {"interchange": True}, {"slots": "day"}])
def test_the_extras_are_really_left_out(settings):
    flow = flow_source(bays=8, stacks=3, tiers=3, containers=200, group_size=4, **settings).sample(
        0
    )
    assert needs_extras(flow)
    lean, whole = (observations_of(flow, has_extras)[1] for has_extras in (False, True))
    assert lean != whole
