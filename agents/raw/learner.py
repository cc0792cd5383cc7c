"""The raw agents, in the form that the training loop takes."""

from collections.abc import Mapping
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from agents.encoding import Encoder
from agents.raw.attention_ppo import AttentionActorCritic, AttentionPPO, burying_rewards
from agents.raw.names import ATTENTION, PLAIN_PPO
from agents.raw.plain import LegalDQN, LogScaled
from agents.training.learner import Learner, dqn_settings, ppo_settings
from agents.training.ppo import PairedRolloutBuffer
from agents.training.settings import AgentSettings
from agents.training.vec_env import ShapedRewards
from yard_env.kernels.arrays import Floats


class ModuleWeights:
    """A torch module's weights as plain arrays. Those that are loaded go to its `copies` too."""

    def __init__(self, module: nn.Module, *copies: nn.Module) -> None:
        self._modules = module, *copies

    def tensors(self) -> dict[str, Floats]:
        weights = self._modules[0].state_dict()
        return {name: value.cpu().numpy().copy() for name, value in weights.items()}

    def load(self, tensors: Mapping[str, Floats]) -> None:
        for module in self._modules:
            module.load_state_dict({name: torch.tensor(value) for name, value in tensors.items()})


class RawLearner(Learner):
    """Its network never sees the encoder, which only says what is legal and what is par."""

    def __init__(
        self,
        settings: AgentSettings,
        env: VecEnv,
        encoder: Encoder,
        seed: int,
        device: str,
        step_cost: float,
    ) -> None:
        """`step_cost` is a typical step's cost, by which the plain agents' rewards are divided."""
        self._step_cost = step_cost
        super().__init__(settings, env, encoder, seed, device)

    def _build(
        self, env: VecEnv, encoder: Encoder, network: str | None, shared: dict[str, Any]
    ) -> tuple[ShapedRewards, Any, Any]:
        settings = self.settings
        ppo = shared | ppo_settings(settings)
        if settings.name == ATTENTION:
            env = ShapedRewards(env, encoder, burying_rewards)
            policy: dict[str, Any] = {"width": settings.hidden}
            model: Any = AttentionPPO(AttentionActorCritic, env, policy_kwargs=policy, **ppo)
            return env, model, ModuleWeights(model.policy.network)
        env = ShapedRewards(env, encoder, lambda rewards, *_: rewards / self._step_cost)
        policy = {"net_arch": [settings.hidden] * 2, "features_extractor_class": LogScaled}
        if settings.name == PLAIN_PPO:
            ppo["rollout_buffer_class"] = PairedRolloutBuffer
            model = MaskablePPO("MlpPolicy", env, policy_kwargs=policy, **ppo)
            return env, model, ModuleWeights(model.policy)
        dqn = shared | dqn_settings(settings) | {"buffer_size": settings.replay_size}
        model = LegalDQN("MlpPolicy", env, legal=encoder.legal, policy_kwargs=policy, **dqn)
        return env, model, ModuleWeights(model.q_net, model.q_net_target)

    def _revive(self) -> None:
        """Only our own network has its dead units revived."""
