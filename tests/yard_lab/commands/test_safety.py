"""No file runs code, no argument reaches a kernel unchecked, and no waste wins."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from tests.support import SMALL_ENVS, save, untimed, write_log
from yard_env import FlowGenerator, InputError
from yard_env.operations.model.observation import header_of, split
from yard_lab import evaluate, load_policy
from yard_lab.problems.registry import problem_named

WASTER = """
from yard_env.operations.model.observation import split

def spread(observation, mask):
    # Short stacks in the odd bays leave no two bays side by side for 40 ft containers.
    seen, cells = split(observation), mask.nonzero()[0]
    is_short, is_odd = seen.held[0] == 20, cells // seen.stacks % 3 == 1
    return cells[(seen.heights[cells] - 0.5 * (is_odd == is_short)).argmin()]

def first(observation, mask):
    return mask.argmax()

def bays(seed):
    from yard_env import BayGenerator
    return BayGenerator(3, 3).sample(seed)
"""


@pytest.fixture
def own_code(yard, monkeypatch):
    monkeypatch.syspath_prepend(Path(save("trap.py", WASTER)).resolve().parent)
    yield
    sys.modules.pop("trap", None)


@pytest.mark.parametrize(
    "setting", ["policies=min-max,trap:first", "reference=trap:first", "generator=trap:bays"]
)
def test_resuming_imports_code_only_if_it_is_named_again(yard, own_code, setting):
    others = "" if setting.startswith("policies") else "policies=min-max"
    rows = yard(f"evaluate {others} {setting} count=2 out=results.jsonl format=json").records
    del sys.modules["trap"]
    refused = yard("evaluate resume=results.jsonl format=json")
    assert setting in refused.error and "trap" not in sys.modules
    assert untimed(yard("", *refused.suggestions[0]).records) == untimed(rows)


@pytest.mark.parametrize("setting", ["guide=trap:first", "report=victim.csv"])
def test_a_forged_results_file_neither_imports_nor_writes(yard, own_code, setting):
    yard("evaluate policies=planner width=1 count=1 sizes=3x3 out=results.jsonl")
    header, *lines = Path("results.jsonl").read_text().splitlines()
    forged = json.loads(header)
    forged["arguments"].append(setting)
    save("results.jsonl", json.dumps(forged), *lines)
    yard("evaluate resume=results.jsonl")
    assert "trap" not in sys.modules and not Path("victim.csv").exists()


def test_turning_containers_away_is_charged_and_names_no_winner(yard, own_code):
    write_log("log.csv", FlowGenerator(12, 4, fill=0.9).sample(0))
    line = "evaluate env=operations log.csv policies=dqn,trap:spread bays=5 stacks=4 tiers=5"
    waster = yard(f"{line} reference=dqn format=json").records[-1]
    assert waster["turned_away"] > 10
    charge = FlowGenerator(5, 4).sample(0).charge_seconds
    assert waster["mean"] == pytest.approx(waster["crane_seconds"] + charge * waster["turned_away"])
    assert waster["difference"] > 0
    text = " ".join(yard(line).out.split())
    assert "No policy is named best" in text and "does best" not in text and "turned" in text


def test_an_older_results_file_gains_the_charge(yard):
    line = "evaluate env=operations policies=levelling count=2 format=json"
    line += " env.bays=1 env.stacks=3 env.tiers=3 env.fill=1"
    rows = yard(f"{line} env.containers=200 out=new.jsonl").records
    header, *cases = map(json.loads, Path("new.jsonl").read_text().splitlines())
    for outcome in (outcome for case in cases for outcome in case["outcomes"]):
        outcome["cost"] = outcome["extras"].pop("crane_seconds")
        del outcome["extras"]["sent_away"], outcome["extras"]["containers"]
    save("old.jsonl", *map(json.dumps, [header | {"format_version": 2}, *cases]))
    assert rows[0]["mean"] > rows[0]["crane_seconds"]
    assert yard("evaluate resume=old.jsonl format=json").records == rows


def test_a_conflowgen_folder_is_one_instance(yard):
    Path("runs/a").mkdir(parents=True)
    header = "id,length,delivered_by,picked_up_by,delivered_by_vehicle,picked_up_by_vehicle"
    save("runs/a/containers.csv", header, "1,40,feeder,train,7,8", "2,40,train,feeder,8,9")
    save("runs/a/feeders.csv", "id,realized_arrival", "7,2028-05-01 08:00", "9,2028-05-09 08:00")
    save("runs/a/trains.csv", "id,realized_arrival", "8,2028-05-04 08:00")
    for more, pickups in (("runs/a", 2), ("runs only=imports", 1), ("runs where=id:2", 1)):
        row = yard(
            f"evaluate env=operations policies=levelling format=json instances={more}"
        ).records[0]
        assert (row["instances"], row["pickups"]) == (1, pickups)


def test_a_flow_checks_its_slots():
    flow = FlowGenerator(3, 4, 4, emptying=1).sample(0)
    slots = flow.log.slot
    for changes, message in (
        ({"stacks": 2}, "outside a block of 3x2x4"),
        ({"bays": 2}, "outside"),
        ({"tiers": 2}, "outside"),
        ({"closed": [(3, 0)]}, "closed ground lies outside"),
        ({"closed": [tuple(slots[0, :2])]}, "ground that is closed"),
        ({"log": replace(flow.log, slot=slots * [1, 1, 0])}, "shares its slot"),
        ({"log": flow.log.rows(np.flatnonzero(slots[:, 2]))}, "no container beneath"),
        ({"log": replace(flow.log, group=flow.log.group[1:])}, "an entry for each"),
        ({"log": replace(flow.log, vessel=flow.log.vessel - 5)}, "numbered from 0"),
        ({"log": replace(flow.log, length=flow.log.length * 2), "two_lengths": True}, "outside"),
    ):
        with pytest.raises(InputError, match=message):
            replace(flow, **changes)
    assert evaluate([replace(flow, stacks=6)], ["dqn"])[0]["pickups"] == len(flow.log)


@pytest.mark.parametrize("name", ["levelling", "paper", "min-max", "least-risk", "by-group", "dqn"])
def test_a_policy_refuses_a_damaged_observation_or_plays_legally(name):
    env = gymnasium.make("YardOperations-v2", bays=3, stacks=3, tiers=3, two_lengths=1)
    observation, _ = env.reset(seed=0)
    policy, rng, refused = load_policy(name, "operations"), np.random.default_rng(0), 0
    for index in range(len(observation)):
        damaged = observation.copy()
        damaged[index] = rng.choice([np.nan, np.inf, -1e9, 1e9, -1, 0, 0.5, 77])
        try:
            assert 0 <= policy(damaged) < 9, index
        except InputError:
            refused += 1
    assert refused > 50
    split(observation).heights[0] = 4
    with pytest.raises(InputError, match="damaged"):
        policy(observation)


def test_reset_honours_knows_with_no_log():
    env = gymnasium.make("YardOperations-v2", bays=3, containers=20)
    batch = gymnasium.make_vec("YardOperations-v2", 2, bays=3, containers=20)
    for kind in (env, batch):
        for told in np.atleast_2d(kind.reset(seed=1, options={"knows": "everything"})[0]):
            assert header_of(told).sees_departures and not header_of(told).sees_forecasts
        for untold in np.atleast_2d(kind.reset(seed=1)[0]):
            assert not header_of(untold).sees_departures
    with pytest.raises(InputError, match="unknown knows"):
        env.reset(options={"knows": "all"})


@pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS.items())
def test_a_policy_takes_an_observation_that_is_not_one_piece_of_memory(env_id, settings):
    env = gymnasium.make(env_id, **settings)
    problem = problem_named(env.observation_space.stage)
    observation, info = env.reset(seed=1)
    spread_out = np.repeat(observation, 2)[::2]
    names = [name for name, kind in problem.policies.items() if kind.named]
    for name in set(names) - {"random", "planner", "mip"}:
        first, second = (load_policy(name, problem.name) for _ in range(2))
        assert first(spread_out, info["action_mask"]) == second(observation, info["action_mask"])
