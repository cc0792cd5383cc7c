"""The kinds of flow that the generator draws beside its usual ones."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import kendalltau

from baselines.operations.rules import lowest_stack
from yard_env import FlowGenerator
from yard_env.core.errors import InputError
from yard_env.operations.model.flow import NONE, Flow, Log
from yard_env.operations.model.observation import split
from yard_env.operations.simulator.yards import Yards
from yard_env.operations.traffic.sources import flow_source


def grouped(count=3, **settings):
    generator = FlowGenerator(6, 6, 4, 1000, group_size=5, knows="nothing", **settings)
    flows = [flow for flow in map(generator.sample, range(3 * count)) if flow.log.group.max() > 0]
    return flows[:count]


def test_a_depots_groups_each_arrive_at_one_instant():
    for flow in grouped(depots=1):
        log = flow.log
        assert (log.vessel == NONE).all() and (log.departure > log.arrival).all()
        assert len(set(zip(log.group, log.arrival, strict=True))) == len(set(log.group))
        assert 3 < len(log) / len(set(log.group)) < 6


def test_uneven_flows_have_more_large_groups():
    def usual_size(flows):
        sizes = np.concatenate([np.bincount(flow.log.group) for flow in flows])
        return (sizes**2).sum() / sizes.sum() / sizes[sizes > 0].mean()

    assert usual_size(grouped(unevenness=1.4)) > 1.3 * usual_size(grouped())


@pytest.mark.parametrize("depots", [0, 1])
def test_lots_make_one_round_size_stand_out(depots):
    def peak(flow):
        """How far a lot's size is commoner than the next. Without lots, sizes thin out evenly."""
        counts = np.bincount(np.bincount(flow.log.group), minlength=8)
        size = 3 + counts[3:7].argmax()
        return counts[size] / max(counts[size + 1], 1)

    with_lots, without = (map(peak, grouped(5, depots=depots, lots=odds)) for odds in (1, 0))
    assert np.median(list(with_lots)) > 2 > np.median(list(without))


def test_a_batch_of_its_own_size_leaves_closer_together_than_a_group():
    def short_gap(flow):
        """Between the pickups of containers that land in turn. Many pairs have a stray."""
        return np.nanquantile(abs(np.diff(flow.log.departure[flow.log.arrival.argsort()])), 0.2)

    for seed in range(3):
        plain, sized = (
            FlowGenerator(8, 6, 5, 600, cohesion=0.7, batches=1, batch_size=size).sample(seed)
            for size in (None, 20)
        )
        assert (sized.log.group == NONE).all() and (sized.log.departure > sized.log.arrival).all()
        assert short_gap(sized) < 0.7 * short_gap(plain)
    with pytest.raises(InputError, match="batch_size"):
        FlowGenerator(batch_size=0.5)


@pytest.mark.parametrize("share", [-0.6, 0.0, 0.6])
def test_the_past_shows_in_which_order_groups_leave(share):
    for flow in grouped(last_first=share):
        log, yards, cell = flow.log, Yards.of(flow), 0
        groups = [np.flatnonzero(log.group == group) for group in set(log.group)]
        taus = [kendalltau(rows, log.departure[rows])[0] for rows in groups if len(rows) > 1]
        assert -np.nanmean(taus) == pytest.approx(share, abs=0.2)
        while yards.step(0, cell):
            cell = lowest_stack(yards.observations[0], yards.masks[0])
        shown = split(yards.observations[0]).queue.last_first
        assert shown == pytest.approx(-np.nanmean(taus), abs=0.15)


def test_a_mixed_service_is_drawn_for_each_flow_and_keeps_what_is_given():
    settings = {"bays": 3, "containers": 60, "knows": "mixed", "service": "mixed"}
    flows = list(map(flow_source(**settings).sample, range(150)))
    assert len(Counter(flow.service.order for flow in flows)) == 4
    assert {flow.knows for flow in flows if flow.service.tidy} == {"appointments", "both"}
    assert 5 < sum(flow.service.interchange for flow in flows) < 50
    assert all(
        flow_source(**settings, interchange=True).sample(n).service.interchange for n in range(20)
    )


def test_an_inventorys_group_is_counted_whole_in_any_order_of_its_rows():
    slots = [(0, 0, 1), (0, 0, 0), (0, 1, 0)]
    log = Log.of(list("ABC"), slot=slots, group=[0, 0, 0], arrival=[0, 0, 0], departure=[3, 2, 1])
    sizes = split(Yards.of(Flow(log, 1, 2, 3)).observations[0]).slots
    assert sorted(sizes["group_size"]) == [0, 0, 0, 3, 3, 3]
