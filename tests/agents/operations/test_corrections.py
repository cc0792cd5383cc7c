"""The corrections, and the evolution strategies that learn them."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from agents.core.checkpoints import CORRECTIONS
from agents.core.network import build_network
from agents.operations import corrections
from agents.operations.corrections import first_table, search_for
from agents.operations.encoder import OperationsEncoder
from agents.operations.features import SCALES
from agents.operations.training.evolution import Evolution, true_cost
from agents.operations.value import Greedy, new_drop_costs
from agents.training.networks import TokenNetwork
from yard_env import FlowGenerator
from yard_env.core.errors import InputError
from yard_env.operations.model.flow import NONE
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.yards import Yards
from yard_lab.problems.operations.simulation import run

SMALL = FlowGenerator(4, 4, 4, 150, fill=0.6, group_size=4, cohesion=0.95, knows="nothing")


@pytest.fixture(scope="module")
def scorer():
    torch.manual_seed(0)
    return TokenNetwork(OperationsEncoder(SCALES, first_table()), 32)


def random_table(seed):
    return np.random.default_rng(seed).normal(0, 0.2, corrections.SHAPE).astype(np.float32)


@pytest.mark.parametrize(
    "service", [Service(), Service("trucks-first"), Service("quickest", tidy=True)]
)
def test_the_true_cost_is_that_of_a_checked_replay(scorer, service):
    for seed in range(4):
        flow = replace(SMALL.sample(seed).knowing("appointments"), service=service)
        network, table = scorer.compiled(), random_table(seed)
        played = run(Greedy(network, table), "agent", flow, 0)
        leaves = {place: flow.log.departure[box] for box, place in played.replayed.end.items()}
        blockers = sum(
            any(leaves[bay, row, below] < time for below in range(1, tier))
            for (bay, row, tier), time in leaves.items()
        )
        expected = played.charged_seconds + blockers * flow.crane.rehandle_seconds
        expected += (played.relocations + blockers) * flow.crane.rehandle_seconds / 2
        expected += played.clock.truck_waits.sum() * service.tidy
        cost = true_cost(network, new_drop_costs(16, 4, table), flow, Yards.of(flow))
        assert cost == pytest.approx(expected)


def test_torch_prices_a_drop_as_the_compiled_agent_does(scorer):
    network = TokenNetwork(scorer.encoder, 32)
    network.load(scorer.tensors() | {CORRECTIONS: random_table(1)})
    yards, cell, seen = Yards.of(SMALL.sample(0)), 0, []
    while yards.step(0, cell) and len(seen) < 40:
        seen.append(yards.observations[0].copy())
        cell = int(yards.masks[0].argmax())
    compiled = network.costs(np.array(seen))
    assert network.action_costs(np.array(seen)).detach().numpy() == pytest.approx(
        compiled, abs=1e-4
    )
    assert not np.allclose(compiled, scorer.costs(np.array(seen)))


def test_the_terms_for_groups_wait_for_groups(scorer):
    table = np.zeros(corrections.SHAPE, np.float32)
    for gate in (
        corrections.GROUPED,
        corrections.CROWDED_GROUPS,
        corrections.LAST_FIRST,
        corrections.FORETOLD_GROUPS,
        corrections.INTERCHANGE,
    ):
        table[:, gate] = random_table(gate)[:, gate] * 5
    flow = next(one for one in map(SMALL.sample, range(9)) if one.log.group.max() > 0)
    single = replace(flow, log=replace(flow.log, group=np.full(len(flow.log), NONE)))
    for one, is_changed in ((flow, True), (single, False)):
        lifts = [Greedy(scorer.compiled(), t).work(one).lifts for t in (table, 0 * table)]
        assert (lifts[0] != lifts[1]) == is_changed


def test_damaged_corrections_are_refused(scorer):
    for table in (np.zeros(3), np.full(corrections.SHAPE, np.nan)):
        with pytest.raises(InputError, match="damaged"):
            Greedy(scorer.compiled(), table).work(SMALL.sample(0))


def test_evolution_unlearns_a_taste_for_burying_and_resumes_exactly(scorer):
    network, bad = build_network(scorer.tensors()), first_table()
    bad[:, corrections.UNTOLD, corrections.BURYING] = -0.7
    search = search_for(is_own=False)
    search = search._replace(spreads=2 * search.spreads, rate=0.3, largest_gap=0.1)
    whole, resumed = (Evolution(SMALL.sample, search, 8) for _ in range(2))
    whole.start(bad)
    for number in range(12):
        if number == 11:
            resumed.restore(whole.state())
            resumed.generation(network, number, 0.0)
        whole.generation(network, number, 0.0)
    assert np.array_equal(resumed.average, whole.average)
    before, after = (
        sum(Greedy(network, table).work(SMALL.sample(n)).totals["crane_seconds"] for n in range(8))
        for table in (bad, whole.average)
    )
    assert after < 0.95 * before
    # These flows have no forecasts, so they teach nothing about them.
    assert np.array_equal(whole.average[:, corrections.FORETOLD], bad[:, corrections.FORETOLD])
