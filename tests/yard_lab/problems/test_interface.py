import pytest

from baselines.allocation.exact import Exact
from baselines.relocation import bounds
from yard_env import BayGenerator, BlockGenerator, write
from yard_lab import evaluate, solve
from yard_lab.problems.relocation.problem import Relocation


@pytest.mark.parametrize("agent", ["dqn", "ppo"])
def test_a_problem_from_outside_trains_and_is_evaluated(yard, toy, agent):
    result = yard(f"train env=toy agent={agent} agent.envs=32 steps=8000 validations=2 out=run")
    assert "coins a basket" in " ".join(result.out.split()) and "go shopping with run" in result.err
    line = "evaluate env=toy env.shops=6 policies=first,cheapest,run format=json"
    first, cheapest, learned, *_ = yard(line).records
    assert (learned["group"], learned["reference"]) == ("6 shops", "first")
    assert cheapest["mean"] <= learned["mean"] < 0.5 * first["mean"]
    assert evaluate([(0.5, 0.25)], ["cheapest"])[0]["mean"] == 0.25
    assert yard("train resume=run steps=8500").status == 0


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or original(*given))
    return calls


def test_a_bound_is_worked_out_once(monkeypatch):
    bay, calls = BayGenerator(6, 5).sample(1), counting(monkeypatch, bounds, "count_badly_placed")
    for policy in ("planner", "exact"):
        solve(bay, policy)
    evaluate([bay], ["min-max", "enar", "dqn"])
    assert sum(layout.heights.sum() == bay.containers for layout, _ in calls) == 3


@pytest.mark.parametrize("policies", [["even", "random"], ["even", "exact"]])
def test_an_optimum_is_worked_out_once(monkeypatch, policies):
    block, calls = BlockGenerator().sample(0), counting(monkeypatch, Exact, "allocate")
    evaluate([block], policies, reference="even")
    assert sum(given is block for _, given in calls) == 1


def test_a_batch_builds_its_policy_once(yard, monkeypatch):
    calls = counting(monkeypatch, Relocation, "build")
    for seed in range(3):
        write(f"{seed}.csv", BayGenerator().sample(seed))
    assert len(yard("solve . policy=dqn format=json").records) == 3
    assert len(calls) == 1
