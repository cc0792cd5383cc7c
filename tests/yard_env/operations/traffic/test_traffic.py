"""The kinds of flow that the generator draws beside its usual ones."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kendalltau

from baselines.operations.rules import lowest_stack
from yard_env import FlowGenerator
from yard_env.core.errors import InputError
from yard_env.operations.model.flow import NONE, Flow, Log
from yard_env.operations.model.observation import split
from yard_env.operations.simulator.yards import Yards
from yard_env.operations.traffic.corners import corners_of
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


def stock_by_the_hour(flow):
    log = flow.log
    hours = np.arange(flow.start, flow.end, 3600)[:, None]
    return ((log.arrival <= hours) & (hours < log.departure)).sum(1)


def peak_share(flow):
    log = flow.log
    stock = ((log.arrival <= log.arrival[:, None]) & (log.arrival[:, None] < log.departure)).sum(1)
    return stock.max() / (flow.bays * (flow.stacks * flow.tiers - flow.tiers + 1))


@pytest.mark.parametrize("bursts", [0, 1])
@pytest.mark.parametrize("peak", [0.25, 0.85])
def test_a_flow_reaches_the_peak_that_is_asked_for(peak, bursts):
    generator = FlowGenerator(10, 7, 5, 1000, peak_fill=peak, bursts=bursts)
    shares = [peak_share(generator.sample(seed)) for seed in range(12)]
    assert shares == pytest.approx([peak] * 12, rel=0.15)
    assert np.mean(shares) == pytest.approx(peak, rel=0.03)


def test_a_block_empties_between_bursts():
    def low_share(bursts):
        generator = FlowGenerator(10, 7, 5, 1500, peak_fill=0.6, bursts=bursts)
        stocks = [stock_by_the_hour(generator.sample(seed)) for seed in range(10)]
        return np.median([np.quantile(stock, 0.1) / stock.max() for stock in stocks])

    assert low_share(1) < 0.1 and low_share(0) > 0.3


def test_a_batch_in_parts_leaves_less_closely_together():
    def together(parts):
        """The share of containers that leave within six hours of the one that landed before."""
        generator = FlowGenerator(8, 6, 5, 600, batches=1, batch_size=20, batch_parts=parts)
        logs = [generator.sample(seed).log for seed in range(10)]
        return np.mean([np.mean(abs(np.diff(log.departure)) < 6 * 3600) for log in logs])

    assert together(4) < 0.6 * together(1)


def test_a_flow_lies_in_the_corners_of_its_traits():
    steady = FlowGenerator(8, 6, 5, 800, peak_fill=0.3, vessel_share=0.1, knows="nothing")
    flow = next(flow for flow in map(steady.sample, range(9)) if flow.log.group.max() > 0)
    traits = "blockers anywhere", "no times told", "groups named"
    assert corners_of(flow) == [f"roomy, {trait}" for trait in traits]
    changed = replace(flow, bays=3, relocate="bay", cranes=2, knows="everything")
    traits = "blockers in their bay", "order known", "groups named", "cranes"
    assert corners_of(replace(changed, bays=4)) == [f"busy, {trait}" for trait in traits]
    bursty = map(FlowGenerator(8, 6, 5, 1500, peak_fill=0.9, bursts=1).sample, range(10))
    assert sum("crowded, bursts" in corners_of(flow) for flow in bursty) >= 8
