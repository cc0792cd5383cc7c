"""The searches that a user's model steers, optimal labels, whole plans and batches."""

import gymnasium
import numpy as np
import pytest
import torch
from hypothesis import given

from tests.oracles import costs_by_drop, optimum, unrestricted_optimum
from tests.own_problem import not_next_door, travel
from tests.support import bays, play_episode, save
from yard_env import Bay, BayGenerator, BlockGenerator, InputError
from yard_lab import beam_search, best_actions, best_of, evaluate, load_policy, solve


def senseless(observations, masks):
    """Logits that depend on the observation, and say nothing useful."""
    weights = np.random.default_rng(0).normal(size=(observations.shape[1], masks.shape[1]))
    return np.sin(observations @ weights)


def with_values(observations, masks):
    logits = torch.tensor(senseless(observations, masks), requires_grad=True)
    return logits, 5 * logits[:, :1]


def greedy(observation, mask):
    return np.where(mask, senseless(observation[None], mask[None])[0], -np.inf).argmax()


@given(bays())
def test_a_wide_beam_finds_the_optimum_whatever_the_model_says(bay):
    for score in (senseless, with_values):
        assert solve(bay, beam_search(score, 3000)).relocations == optimum(bay.stacks, bay.tiers)


def test_a_wide_beam_finds_the_optimum_of_other_problems():
    def any_move(observations, masks):
        return senseless(observations, masks)

    any_move.stage = "unrestricted"
    for seed in range(10):
        bay = BayGenerator(3, 4, 7).sample(seed)
        plan = solve(bay, beam_search(any_move, 5000), restricted=False)
        assert plan.relocations == unrestricted_optimum(bay.stacks, 4)
        bay = BayGenerator(6, 4, 9).sample(seed)
        costs = costs_by_drop(
            bay.stacks, 4, lambda a, b: 1 + 0.5 * abs(a - b), lambda a, b: abs(a - b) != 1
        )
        plan = solve(bay, beam_search(with_values, 3000), cost=travel, allowed=not_next_door)
        assert plan.cost == min(costs.values(), default=0)


def test_samples_never_lose_to_greedy_play_and_repeat_with_their_seed():
    cases = [BayGenerator(5, 5).sample(seed) for seed in range(40)]
    policies = {"one": best_of(senseless, 1), "many": best_of(senseless, 30)}
    one, many = evaluate(cases, policies, reference=greedy, per_instance=True)[:2]
    assert (one["ties"], many["losses"]) == (40, 0) and many["wins"] > 30
    assert evaluate(cases, policies, per_instance=True)[1]["costs"] == many["costs"]


def test_bays_share_calls_and_equal_states_are_merged():
    calls = []

    def counted(observations, masks):
        calls.append(observations)
        return with_values(observations, masks)

    evaluate([BayGenerator(5, 4).sample(seed) for seed in range(100)], [beam_search(counted, 4)])
    assert len(calls) < 40
    calls.clear()
    solve(Bay([[1, 5, 4, 3], [2, 6], [], [], []], 4), beam_search(counted, 100))
    for rows in calls:
        states = [tuple(sorted(Bay.from_observation(row).stacks)) for row in rows]
        assert len(set(states)) == len(states)


@pytest.mark.parametrize("search", [best_of, beam_search])
def test_no_search_sees_the_hidden_order(search):
    """Two episodes that look the same get the same action, until their orders show."""
    env = gymnasium.make("YardRelocation-v0", stacks=4, tiers=4)
    bay = Bay([[1, 3, 2], [2, 3], [3, 2], [2]], 4)
    choices, costs = {}, set()
    for seed in range(30):
        policy = search(with_values, 4)
        (observation, info), done, history = env.reset(seed=seed, options={"bay": bay}), False, b""
        while not done:
            history += observation.tobytes()
            action = policy(observation, info["action_mask"])
            assert choices.setdefault(history, action) == action
            observation, _, done, _, info = env.step(action)
        costs.add(info["relocations"])
    assert len(costs) > 1
    # Whoever saw the order could do better than the best that is possible without it.
    row = evaluate([bay], [search(with_values, 16)], reference="exact", samples=400)[0]
    assert row["difference"] > -0.05


@pytest.mark.parametrize(
    ("score", "cause"),
    [
        (lambda observations, masks: masks[0], "3 logits for each"),
        (lambda observations, masks: masks * np.nan, "NaN"),
        (lambda observations: observations, "is not a function of"),
    ],
)
def test_an_unfit_score_is_refused(score, cause):
    with pytest.raises(InputError, match=cause):
        solve(Bay([[1, 3, 4], [2, 5], []], 3), best_of(score, 4))


def test_a_search_refuses_no_width_and_another_problem():
    with pytest.raises(InputError, match="width"):
        beam_search(senseless, 0)
    with pytest.raises(InputError):
        evaluate([BlockGenerator().sample(0)], [beam_search(senseless, 2)])


@given(bays())
def test_best_actions_are_all_the_optimal_drops(bay):
    costs = costs_by_drop(bay.stacks, bay.tiers)
    expected = [stack for stack, cost in costs.items() if cost == min(costs.values())]
    assert np.flatnonzero(best_actions(bay)).tolist() == expected


@pytest.mark.parametrize(
    ("env_id", "windows"),
    [("YardRelocation-v0", 1.0), ("YardRelocation-v0", 2.0), ("YardUnrestricted-v0", 1.0)],
)
def test_best_actions_suit_a_padded_environment(env_id, windows):
    restricted = env_id == "YardRelocation-v0"
    env = gymnasium.make(env_id, stacks=(3, 4), tiers=4, containers=7, window_size=windows)

    def least(observation):
        bay = Bay.from_observation(observation)
        return (optimum if restricted else unrestricted_optimum)(bay.stacks, bay.tiers)

    for seed in range(10):
        observation, info = env.reset(seed=seed)
        marks = best_actions(observation, restricted=restricted)
        assert marks.any() and not (marks & ~info["action_mask"]).any()
        for action in np.flatnonzero(info["action_mask"]):
            stacks = [list(stack) for stack in Bay.from_observation(observation).stacks]
            target = next(place for place, stack in enumerate(stacks) if 1 in stack)
            source, goal = (target, action) if restricted else divmod(action, 4)
            stacks[goal].append(stacks[source].pop())
            rest = (optimum if restricted else unrestricted_optimum)(tuple(map(tuple, stacks)), 4)
            assert marks[action] == (1 + rest == pytest.approx(least(observation)))


def test_best_actions_never_guess():
    with pytest.raises(InputError, match="raise seconds="):
        best_actions(BayGenerator(10, 12).sample(0), seconds=0.01)
    with pytest.raises(InputError, match="called for next"):
        best_actions(Bay([[1, 2], [1, 3], []], 3))


def planning(function):
    function.whole_plan = True
    return function


def test_a_whole_plan_is_scored_as_any_other():
    @planning
    def proven(bay):
        return np.array([move.to for move in solve(bay, "exact").moves if move.to is not None])

    @planning
    def ahead(bay):
        moves = solve(bay, "exact", restricted=False).moves
        return [(move.source, move.to) for move in moves if move.to is not None]

    cases = [BayGenerator(4, 4).sample(seed) for seed in range(20)] + [Bay([[2, 1], []], 2)]
    assert evaluate(cases, [proven], reference="exact")[-1]["ties"] == 21
    rows = evaluate(cases, [ahead, proven], reference="exact", restricted=False)[-2:]
    assert rows[0]["ties"] == 21 and rows[1]["losses"] > 0
    assert -play_episode(load_policy(proven), cases[0])[1] == optimum(cases[0].stacks, 4)


@pytest.mark.parametrize(
    ("drops", "settings", "cause"),
    [
        ([], {}, "ends with container"),
        ([2, 1], {}, "1 relocations too many"),
        ([0], {}, "cannot end on stack 1"),
        ([1, 2], {"allowed": not_next_door}, "is not allowed"),
        ([(0, 2)], {}, "only the drops"),
        (2, {}, "a list of stacks"),
        ([1.5], {}, "a list of stacks"),
        (None, {}, "a list of stacks"),
    ],
)
def test_a_whole_plan_is_checked(drops, settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(Bay([[1, 3], [2], []], 3), planning(lambda _: drops), **settings)


def test_a_whole_plan_is_named_in_a_command_and_needs_a_known_order(yard, monkeypatch):
    monkeypatch.syspath_prepend(".")
    save("planning.py", "def plan(bay): return [2]", "plan.whole_plan = True")
    save("bay.dat", "3 3", "2 1 3", "1 2", "0")
    assert yard("solve bay.dat tiers=3 policy=planning:plan format=json").records[0]["optimal"]
    assert (
        "known pickup order" in yard("evaluate env=relocation_windows policies=planning:plan").err
    )
    assert "single bays" in yard("evaluate env=allocation policies=planning:plan").error


@pytest.mark.parametrize(
    ("env_id", "stage", "names"),
    [
        ("YardRelocation-v0", "relocation", "six-rule dqn exact planner attention attention-beam"),
        ("YardUnrestricted-v0", "unrestricted", "min-max glah dqn attention"),
        ("YardAllocation-v0", "allocation", "even exact dqn"),
        ("YardOperations-v2", "operations", "levelling by-group dqn"),
    ],
)
def test_a_loaded_policy_takes_a_batch(env_id, stage, names):
    envs = gymnasium.make_vec(env_id, 4, stacks=4 if stage == "allocation" else (3, 4), tiers=4)
    for name in names.split():
        together, *alone = (load_policy(name, stage, width=2) for _ in range(5))
        observations, info = envs.reset(seed=0)
        for _ in range(12):
            masks = info["action_mask"]
            actions = together(observations, masks)
            assert actions.tolist() == [
                policy(*seen) for policy, *seen in zip(alone, observations, masks, strict=True)
            ]
            observations, *_, info = envs.step(actions)
        assert together(observations).shape == (4,)
