"""`cost=` and `allowed=` in `solve`, `evaluate` and training."""

import json
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.oracles import costs_by_drop
from tests.own_problem import not_next_door, travel, travel_of_many
from tests.support import QUICK_RUN, save
from yard_env import Bay, BayGenerator, BlockGenerator, InputError
from yard_lab import evaluate, solve

OWN = "tests.own_problem"
PLAYERS = ["six-rule", "look-ahead", "random", "dqn", "ppo", "attention", "attention-beam"]


def lifts(solution):
    return [abs(move.to - move.source) for move in solution.moves if move.to is not None]


@pytest.mark.parametrize("windows", [1.0, 2.0])
@pytest.mark.parametrize("policy", [*PLAYERS, "planner"])
def test_every_policy_keeps_to_the_constraint_and_is_charged_the_cost(policy, windows):
    for seed in range(4):
        bay = BayGenerator(7, 5, 14, window_size=windows).sample(seed)
        plan = solve(bay, policy, cost=travel, allowed=not_next_door, width=2, samples=1)
        assert 1 not in lifts(plan)
        assert plan.cost == sum(1 + 0.5 * distance for distance in lifts(plan))
        assert not plan.optimal


def test_a_wide_planner_finds_the_cheapest_plan():
    for seed in range(12):
        bay = BayGenerator(5, 4, 9).sample(seed)
        costs = costs_by_drop(bay.stacks, 4, lambda source, goal: 1 + 0.5 * abs(source - goal))
        assert solve(bay, cost=travel, width=2000).cost == min(costs.values(), default=0)


def test_the_shipped_agent_weighs_the_cost_and_gets_no_gap():
    bays = [BayGenerator(8, 5).sample(seed) for seed in range(200)]
    row = evaluate(bays, ["dqn"], cost=travel_of_many)[-1]
    unaware = [sum(1 + 0.5 * distance for distance in lifts(solve(bay, "dqn"))) for bay in bays]
    assert row["difference_percent"] < -8 and row["mean"] < 0.95 * sum(unaware) / len(bays)
    assert (row["gap_percent"], row["proven"]) == (None, 0)
    assert row["relocations"] < row["mean"]


@pytest.mark.parametrize("policy", ["exact", "mip"])
@pytest.mark.parametrize("variant", [{"cost": travel}, {"allowed": not_next_door}])
def test_a_prover_refuses_a_variant(policy, variant):
    with pytest.raises(InputError, match="cannot honour"):
        solve(Bay([[1, 3], [2], []], 3), policy, **variant)


def test_other_problems_refuse_a_variant():
    with pytest.raises(InputError, match="apply to single bays"):
        evaluate([BlockGenerator().sample(0)], ["even"], cost=travel)


def test_the_commands_name_the_cost_and_call_nothing_optimal(yard):
    save("bay.dat", "3 3", "2 1 3", "1 2", "0")
    said = yard(f"solve bay.dat tiers=3 policy=six-rule cost={OWN}:travel").out
    assert "at a cost of 2" in said and "optimal" not in said
    table = yard(f"evaluate policies=six-rule,dqn count=20 cost={OWN}:travel").out
    assert "units of cost per bay" in table and "gap" not in table


@pytest.mark.parametrize("agent", ["dqn", "ppo", "plain_ppo", "plain_dqn"])
def test_a_run_is_selected_logged_and_tested_by_the_cost(yard, agent):
    size = "env.stacks=7 env.tiers=5 env.containers=14 env.shape=level"
    variant = f"cost={OWN}:travel_of_many allowed={OWN}:not_next_door"
    line = f"train agent={agent} {QUICK_RUN} {size} {variant} steps=512 out=run format=json"
    row = yard(line).records[-1]
    assert row["mean"] >= 2 * row["relocations"] > 0 and row["gap_percent"] is None
    events = EventAccumulator("run/tensorboard/agent")
    assert any(tag.endswith("/cost") for tag in events.Reload().Tags()["scalars"])
    assert json.loads(Path("run/run.json").read_text())["config"]["cost"].startswith(OWN)
    assert "cost=" in yard("train resume=run steps=1024").error
    assert yard(f"train resume=run steps=1024 {variant}").status == 0
