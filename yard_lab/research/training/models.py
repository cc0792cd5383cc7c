"""Runs as Stable-Baselines3 models, loaded and saved without pickles."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from stable_baselines3.common.vec_env import VecEnv

from agents.core.checkpoints import SHIPPED, Checkpoint, read_checkpoint, save_checkpoint
from agents.raw.learner import PlainForm, RawLearner
from agents.raw.players import ATTENTION
from agents.training.learner import Learner
from agents.training.vec_env import training_env
from yard_env.core.errors import InputError
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.gym.relative import RELATIVE, RelativeObservations
from yard_io.paths import as_path
from yard_lab.research.training.config import TrainConfig, without_tidying
from yard_lab.research.training.run_folder import (
    RunFolder,
    about_weights,
    load_weights,
    read_record,
)


def new_learner(config: TrainConfig, steps: int, env: VecEnv | None = None) -> Learner:
    # `steps` are those trained already, so that a resumed run meets new episodes.
    agent = config.agent if env is None else replace(config.agent, envs=env.num_envs)
    settings = config.env_settings()
    played = settings if agent.is_raw else without_tidying(settings)
    problem = config.problem
    played = played | problem.variant.functions
    env = env or training_env(problem.env_id, agent.envs, config.wrapper, config.reward, played)
    seed = derive_seed(Purpose.TRAINING, config.seed, steps)
    encoder = problem.weighing(config.encoder)
    if agent.is_raw:
        is_relative = agent.observation == RELATIVE
        space = problem.relative_space(int(env.action_space.n)) if is_relative else None  # type: ignore[attr-defined]
        shape = problem.plain_rewards(dense=is_relative or agent.name == ATTENTION)
        form = PlainForm(shape, space, problem.variant)
        return RawLearner(agent, env, encoder, seed, config.device, form)
    arguments = agent, env, encoder, seed, config.device, config.network
    if not agent.evolution_share:
        return Learner(*arguments)
    # Imported here, so that other problems do not load a running block's kernels.
    from agents.operations.training.pricing import TwoPhaseLearner

    sample = settings.get("generator") or problem.generator(settings).sample
    run_seed = derive_seed(Purpose.TRAINING, config.seed)
    return TwoPhaseLearner(*arguments, sample=sample, run_seed=run_seed)


def load_model(
    run: str | os.PathLike[str],
    env: VecEnv | None = None,
    *,
    network: str | None = None,
    wrapper: str | None = None,
    reward: str | None = None,
    generator: str | None = None,
    cost: str | None = None,
    allowed: str | None = None,
) -> Any:
    """Load trained weights as a Stable-Baselines3 model. No pickle is read.

    A run's own code is used only if it is named again here, each part as "package.module:Name".

    Args:
        run: A run's folder, a weights file, or the name of a shipped recipe.
        env: The `VecEnv` to go on learning in. By default it is the run's own.
        network: The run's own network.
        wrapper: A wrapper for the environment.
        reward: A reward function.
        generator: A generator of instances.
        cost: The cost of each action in a bay. Any `env` must have it too.
        allowed: The open actions in a bay, likewise.

    Returns:
        A `DQN` or a `MaskablePPO`. Its `learn` goes on at a low and steady rate. For `dqn` and
        `ppo`, its `predict` takes batches of any bay or block size.

    Raises:
        InputError: The run is missing or damaged, or its own network is not named.
    """
    if env is not None and not isinstance(env, VecEnv):
        raise InputError("env must be a VecEnv, such as agents.BatchedVecEnv")
    if env is not None and isinstance(env.observation_space, RelativeObservations):
        raise InputError("env must give raw observations; a plain agent makes its relative ones")
    path, stored = _find(run)
    if stored.network is not None and network is None:
        raise InputError(
            f"{run}: was trained with its own network; if you trust that code, give "
            f"network={stored.network!r}"
        )
    named = {"network": network, "wrapper": wrapper, "reward": reward, "generator": generator}
    named |= {"cost": cost, "allowed": allowed}
    agent = replace(stored.agent, search_width=0)  # Callbacks and rewards must see each step.
    if agent.evolution_share and (network or wrapper or reward):
        agent = replace(agent, evolution_share=0.0)
    config = replace(stored, agent=agent, device="cpu", start_from=None, **named)  # type: ignore[arg-type]
    tensors, about = load_weights(path, config)
    learner = new_learner(config, about["steps"], env)
    learner.restore(tensors, about["steps"])
    learner.fine_tune()
    learner.model.yard_config = config
    learner.model.yard_weights = learner.network
    return learner.model


def save_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model's weights to a file, which serves wherever a run's folder does.

    Args:
        model: One that came from `load_model`.
        path: A .safetensors file.

    Raises:
        InputError: The model is of another kind, or the file cannot be written.
    """
    config = getattr(model, "yard_config", None)
    if config is None:
        raise InputError("save_model takes a model that came from load_model")
    about = about_weights(config) | {"steps": model.num_timesteps, "config": config.as_record()}
    save_checkpoint(as_path(path), Checkpoint(model.yard_weights.tensors(), about))


def _find(run: str | os.PathLike[str]) -> tuple[Path, TrainConfig]:
    path = as_path(run)
    shipped = SHIPPED / f"{run}.json"
    if path.is_dir():
        return path / "best.safetensors", RunFolder.open(path).config
    if not path.exists() and shipped in SHIPPED.iterdir():
        record = read_record(shipped)["config"]
        return shipped.with_suffix(".safetensors"), TrainConfig.from_record(record)
    record = read_checkpoint(path).about.get("config")
    return path, TrainConfig.from_record(record) if record else RunFolder.open(path.parent).config
