"""The pricer's corrections, and the replays from which it learns."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from agents.core.checkpoints import CORRECTIONS, PRICER
from agents.operations.corrections import FACTS, untrained
from agents.operations.encoder import OperationsEncoder
from agents.operations.features import SCALES
from agents.operations.situation import FACT_SCALES
from agents.operations.terms import TERMS
from agents.operations.training.nudges import draw_nudges, slopes
from agents.operations.training.pricing import Pricing
from agents.operations.training.regrets import Regrets
from agents.operations.training.replays import play_replays
from agents.operations.value import Greedy
from agents.training.networks import TokenNetwork
from yard_env import FlowGenerator
from yard_env.core.errors import InputError
from yard_env.operations.model.observation import split
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.yards import Yards

SMALL = FlowGenerator(4, 4, 4, 150, fill=0.6, group_size=4, cohesion=0.95, knows="nothing")


@pytest.fixture(scope="module")
def scorer():
    torch.manual_seed(0)
    return TokenNetwork(OperationsEncoder(SCALES, untrained()), 32)


def random_pricer(seed):
    rng = np.random.default_rng(seed)
    shapes = {name: tensor.shape for name, tensor in untrained().items()}
    return {name: rng.normal(0, 0.1, shape).astype(np.float32) for name, shape in shapes.items()}


def pricer_of(term, price, fact=None):
    """One that gives a term this price: always, or where a fact is 1."""
    learned = untrained()
    if fact is None:
        learned[f"{PRICER}last.bias"][TERMS.index(term)] = price
    else:
        learned[f"{PRICER}first.weight"][0, list(FACT_SCALES).index(fact)] = 2
        learned[f"{PRICER}last.weight"][TERMS.index(term), 0] = price
    return learned


def observations_of(flow, count):
    yards, cell, seen = Yards.of(flow), 0, []
    while yards.step(0, cell) and len(seen) < count:
        seen.append(yards.observations[0].copy())
        cell = int(yards.masks[0].argmax())
    return np.array(seen)


def costs_under(scorer, learned, observations):
    return OperationsEncoder(SCALES, learned).costs(scorer.compiled(), observations)


@pytest.mark.parametrize("relocate", ["bay", "block"])
def test_a_price_follows_its_fact_and_falls_on_its_term(scorer, relocate):
    seen = observations_of(replace(SMALL.sample(0), relocate=relocate), 120)
    plain = costs_under(scorer, untrained(), seen)
    priced = costs_under(scorer, pricer_of("fills", 0.7, fact="in_bay"), seen)
    fills = np.array([split(observation).heights == 3 for observation in seen])
    legal = np.isfinite(plain)
    assert fills[legal].any() and not fills[legal].all()
    expected = 0.7 * fills[legal] * (relocate == "bay")
    assert priced[legal] - plain[legal] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("has_table", [False, True])
def test_torch_prices_a_drop_as_the_compiled_agent_does(scorer, has_table):
    learned = random_pricer(1)
    if has_table:
        learned[CORRECTIONS] = np.random.default_rng(1).normal(0, 0.2, (2, 21, 28))
    network = TokenNetwork(scorer.encoder, 32)
    network.load(scorer.tensors() | learned)
    seen = observations_of(SMALL.sample(0), 40)
    compiled = network.costs(seen)
    assert network.action_costs(seen).detach().numpy() == pytest.approx(compiled, abs=1e-4)
    assert not np.allclose(compiled, scorer.costs(seen))


@pytest.mark.parametrize(
    "damage",
    [
        {CORRECTIONS: np.zeros(3)},
        {CORRECTIONS: np.full((2, 21, 28), np.nan)},
        untrained() | {f"{PRICER}last.bias": np.zeros(3)},
        untrained() | {f"{PRICER}first.bias": np.full(64, np.inf)},
        {f"{PRICER}first.bias": np.zeros(64)},
    ],
)
def test_damaged_corrections_are_refused(scorer, damage):
    with pytest.raises(InputError, match="damaged"):
        Greedy(scorer.compiled(), damage).work(SMALL.sample(0))


@pytest.mark.parametrize(
    "service", [Service(), Service(interchange=True), Service("quickest", tidy=True)]
)
def test_each_relocation_is_charged_to_one_earlier_drop(scorer, service):
    declined = 0
    for seed in range(4):
        flow = SMALL.sample(seed).knowing("appointments")
        flow = replace(flow, service=service, start=-np.inf, end=np.inf)
        nudges = np.zeros((3, len(TERMS)), np.float32)
        replays, seconds, _ = play_replays(scorer.compiled(), untrained(), flow, [1, 2, 1], nudges)
        assert seconds[0] == seconds[2] != seconds[1]
        for decisions, inputs, leanings in replays:
            is_blocker = inputs[:, list(FACT_SCALES).index("is_blocker")] > 0
            assert (~is_blocker).sum() + decisions["lost"][-1] >= len(flow.log)
            drops = decisions[~decisions["is_declining"]]
            assert 0 < drops["is_dug_later"].sum() == decisions["is_digging"].sum()
            assert not leanings[decisions["best_odds"][:-1] == 1].round(6).any()
            assert inputs.shape[1] == FACTS + len(TERMS)
            declined += decisions["is_declining"].sum()
    assert bool(declined) == service.tidy


def test_the_pricer_unlearns_a_taste_for_burying_and_resumes_exactly(scorer):
    network, bad = scorer.compiled(), pricer_of("burying", -0.6)
    whole = Pricing(SMALL.sample, 6, bad)
    for number in range(14):
        learned, state = whole.learned, whole.state()
        whole.train_round(network, number, 0.0)
    resumed = Pricing(SMALL.sample, 6, learned)
    resumed.restore(state)
    resumed.train_round(network, number, 0.0)
    assert all(np.array_equal(resumed.learned[name], whole.learned[name]) for name in bad)
    before, after = (
        sum(Greedy(network, prices).work(SMALL.sample(n)).totals["crane_seconds"] for n in range(8))
        for prices in (bad, whole.learned)
    )
    assert after < 0.95 * before


def test_a_corner_that_lags_behind_the_rules_is_drawn_more_often():
    crowded = SMALL.sample(0)
    roomy = replace(crowded, bays=16)
    regrets = Regrets()
    for _ in range(30):
        regrets.measure(crowded, seconds=1.0)
        regrets.measure(roomy, seconds=1e9)
    assert regrets.weight_of(crowded) == pytest.approx(1, abs=0.01)
    assert regrets.weight_of(roomy) == 3


def test_nudges_come_in_opposite_pairs_and_find_the_slope_of_a_cost():
    rng = np.random.default_rng(0)
    flow = SMALL.sample(0)
    assert not draw_nudges(flow.knowing("everything"), 6, rng).any()
    nudges = draw_nudges(flow, 4001, rng)
    assert np.array_equal(nudges[:2000], -nudges[2000:4000]) and not nudges[-1].any()
    own_pile, layers = TERMS.index("own_pile"), TERMS.index("layers")
    costs = 3 * nudges[:, own_pile] - 2 * nudges[:, layers] + 5 * np.square(nudges).sum(1)
    leanings = np.zeros((3, len(TERMS)))
    leanings[1, own_pile] = leanings[2, layers] = 100
    expected = np.zeros_like(leanings)
    expected[1, own_pile], expected[2, layers] = 3, -2
    assert slopes(nudges, costs, leanings) / len(nudges) == pytest.approx(expected, abs=0.25)


def test_a_nudge_plays_as_a_pricer_with_that_price_would(scorer):
    network, flow = scorer.compiled(), SMALL.sample(0)
    nudges = np.zeros((2, len(TERMS)), np.float32)
    nudges[1, TERMS.index("own_pile")] = 2
    _, nudged, _ = play_replays(network, untrained(), flow, [1, 1], nudges)
    _, priced, _ = play_replays(network, pricer_of("own_pile", 2), flow, [1], nudges[:1])
    assert nudged[0] != nudged[1] == priced[0]
