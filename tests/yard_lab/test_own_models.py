"""Masks, features, policy classes and the adapter, for researchers' own models."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

from agents import BatchedVecEnv, TokenActorCritic, TokenDQNPolicy, action_features
from agents.core.encoding import encoder_for
from agents.training.networks import TokenNetwork
from tests import oracles
from tests.support import SMALL_ENVS
from yard_env import Bay, BayGenerator, InputError, named_observation
from yard_lab import evaluate, load_policy, sb3_policy
from yard_lab.problems.registry import problem_named

every_env = pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS.items())
PPO_ROUND = {"n_steps": 8, "batch_size": 16, "n_epochs": 1, "seed": 0}
DQN_ROUND = {"learning_starts": 8, "buffer_size": 64, "batch_size": 8, "seed": 0}


def stage(env_id):
    return env_id[4:-3].lower()


@every_env
def test_every_loaded_policy_keeps_to_its_mask(env_id, settings):
    env = gymnasium.make(env_id, **settings | {"stacks": 4})
    names = set(problem_named(stage(env_id)).policy_names) - {"mip"}
    for name in sorted(names - {"planner"} if "Operations" in env_id else names):
        policy, closed = load_policy(name, stage(env_id), width=5), 0
        (observation, info), done = env.reset(seed=1), False
        while not done and closed < 4:
            mask = info["action_mask"]
            action = policy(observation, mask)
            if mask.sum() > 1:
                mask[action], closed = False, closed + 1
                action = policy(observation, mask)
                assert mask[action], name
            observation, _, done, _, info = env.step(action)
        assert closed
        with pytest.raises(InputError, match="closes every legal action"):
            policy(env.reset(seed=1)[0], np.zeros_like(mask))


def test_exact_takes_the_best_of_the_open_stacks():
    env, policy = gymnasium.make("YardRelocation-v0", stacks=4, tiers=3), load_policy("exact")
    for seed in range(10):
        observation, info = env.reset(seed=seed)
        mask, stacks = info["action_mask"], Bay.from_observation(observation).stacks
        mask[policy(observation, mask)] = mask.sum() == 1

        def cost(drop, stacks=stacks):
            after = list(map(list, stacks))
            after[drop].append(next(stack for stack in after if 1 in stack).pop())
            return oracles.optimum(tuple(map(tuple, after)), 3)

        assert cost(policy(observation, mask)) == min(map(cost, np.flatnonzero(mask)))


@every_env
def test_features_agree_single_and_batched(env_id, settings):
    single = action_features(gymnasium.make(env_id, **settings))
    vector = action_features(gymnasium.make_vec(env_id, 2, autoreset_mode="SameStep", **settings))
    batch = action_features(BatchedVecEnv(env_id, 2, **settings))
    batch.seed(3)
    (rows, info), done = single.reset(seed=3), False
    others = vector.reset(seed=3)[0][0], batch.reset()[0]
    while not done:
        assert rows in single.observation_space and rows[:, 1:].any()
        assert np.array_equal(rows[:, 0], info["action_mask"])
        assert all(np.allclose(rows, other, atol=1e-6) for other in others)
        actions = np.full(2, info["action_mask"].argmax())
        rows, _, done, _, info = single.step(actions[0])
        from_vector, from_batch = vector.step(actions), batch.step(actions)
        others = from_vector[0][0], from_batch[0][0]
    assert np.array_equal(rows, from_vector[4]["final_obs"][0])
    assert np.array_equal(rows, from_batch[3][0]["terminal_observation"])


@pytest.mark.parametrize("two_lengths", [0, 1])
def test_torch_prices_a_block_as_the_compiled_code_does(two_lengths):
    env = BatchedVecEnv("YardOperations-v2", 8, bays=(4, 6), stacks=4, two_lengths=two_lengths)
    env.seed(0)
    network, observations = TokenNetwork(encoder_for(env.observation_space), 8), env.reset()
    costs = network.action_costs(observations).detach().numpy()
    np.testing.assert_allclose(costs, network.costs(observations), atol=1e-4)


@every_env
def test_stock_algorithms_train_our_policy_classes(env_id, settings):
    env = BatchedVecEnv(env_id, 4, **settings)
    instance = problem_named(stage(env_id)).generator(settings | {"stacks": 5}).sample(0)
    for model in (
        MaskablePPO(TokenActorCritic, env, **PPO_ROUND),
        PPO(TokenActorCritic, env, **PPO_ROUND),
        DQN(TokenDQNPolicy, env, **DQN_ROUND),
    ):
        before = torch.nn.utils.parameters_to_vector(model.policy.network.parameters()).clone()
        after = torch.nn.utils.parameters_to_vector(model.learn(64).policy.network.parameters())
        assert after.isfinite().all() and not after.equal(before)
        restricted = "Unrestricted" not in env_id
        assert evaluate([instance], [sb3_policy(model)], restricted=restricted)[0]["mean"] > 0


def test_a_model_that_moves_any_container_is_not_taken_for_one_of_stage_2():
    model = DQN(TokenDQNPolicy, BatchedVecEnv("YardUnrestricted-v0", 2), **DQN_ROUND)
    with pytest.raises(InputError, match="give restricted=false"):
        evaluate([BayGenerator().sample(0)], [sb3_policy(model)])


@pytest.mark.parametrize("own", ["YardRelocation-v0", "YardUnrestricted-v0", "YardOperations-v2"])
def test_another_environments_observation_gets_an_error(own):
    model = DQN(TokenDQNPolicy, BatchedVecEnv(own, 2, **SMALL_ENVS[own]), **DQN_ROUND)
    loaded = [] if "Relocation" in own else [load_policy("dqn", stage(own))]
    for other in (name for name in SMALL_ENVS if stage(name) != stage(own)):
        observation, _ = gymnasium.make(other, **SMALL_ENVS[other]).reset(seed=0)
        for policy in (sb3_policy(model), *loaded):
            with pytest.raises(InputError, match=f"observations of {own}"):
                policy(observation)


@every_env
@pytest.mark.parametrize("wrap", [lambda env: env, action_features, VecNormalize])
def test_the_adapter_shows_a_model_what_training_did(env_id, settings, wrap):
    small = settings | {"stacks": 2} | ({"bays": 2} if "bays" in settings else {"tiers": 2})
    instance = problem_named(stage(env_id)).generator(small).sample(2)
    option = {"operations": "log", "allocation": "block"}.get(stage(env_id), "bay")
    env = wrap(BatchedVecEnv(env_id, 2, **settings))
    model, seen = MaskablePPO("MlpPolicy", env, **PPO_ROUND).learn(16), []
    predict, env.training = model.predict, False
    model.predict = lambda one, action_masks, **_: predict(
        seen.append(one) or one, action_masks=action_masks
    )
    own = gymnasium.make(env_id, **small).reset(options={option: instance})
    assert own[1]["action_mask"][sb3_policy(model)(own[0], own[1]["action_mask"])]
    env.set_options({option: instance})
    np.testing.assert_allclose(seen[0], env.reset()[0], atol=1e-6)


def test_models_without_masks_play_legally_and_refuse_larger_bays():
    env = BatchedVecEnv("YardRelocation-v0", 2, stacks=(3, 6), tiers=(3, 5))
    for model in (PPO("MlpPolicy", env, **PPO_ROUND), DQN("MlpPolicy", env, **DQN_ROUND)):
        bays = [BayGenerator(stacks=(3, 6), tiers=(3, 5)).sample(seed) for seed in range(9)]
        assert evaluate(bays, [sb3_policy(model)])[-1]["instances"] == 9
        with pytest.raises(InputError, match="larger than any"):
            evaluate([BayGenerator().sample(0)], [sb3_policy(model)])


def test_a_zip_is_not_opened(yard):
    Path("model.zip").write_bytes(b"PK")
    assert "sb3_policy(PPO.load(FILE))" in yard("evaluate policies=model.zip").error


@pytest.mark.parametrize("algorithm", [MaskablePPO, PPO, DQN])
@pytest.mark.parametrize("form", ["raw", "relative", "features", "named"])
def test_a_model_plays_many_bays_at_once_as_it_plays_each_alone(algorithm, form):
    observation = "relative" if form == "relative" else "raw"
    env = gymnasium.make("YardRelocation-v0", observation=observation, dense_reward=True)
    env = {"features": action_features, "named": named_observation}.get(form, lambda env: env)(env)
    kind = "MultiInputPolicy" if form == "named" else "MlpPolicy"
    model = algorithm(kind, env, **(DQN_ROUND if algorithm is DQN else {"seed": 0}))
    together, alone = sb3_policy(model), sb3_policy(model)
    assert together.batched
    alone.batched = False
    bays = [BayGenerator((4, 5), 4).sample(seed) for seed in range(12)]
    rows = evaluate(bays, {"together": together, "alone": alone}, per_instance=True)
    assert rows[-2]["costs"] == rows[-1]["costs"]
