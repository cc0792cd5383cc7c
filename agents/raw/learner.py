"""The raw agents in the form that the training loop takes, with what SB3's own need for it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.dqn.policies import QNetwork
from torch import Tensor, nn

from agents.core.encoding import Encoder
from agents.raw.attention_ppo import AttentionActorCritic, AttentionPPO, burying_rewards
from agents.raw.players import ATTENTION, PLAIN_PPO
from agents.training.learner import Learner, dqn_settings, ppo_settings
from agents.training.ppo import PairedRolloutBuffer
from agents.training.settings import AgentSettings
from agents.training.vec_env import ShapedRewards
from yard_env.core.arrays import Floats, Ints, Mask

_SHUT = -1e8


class LogScaled(FlattenExtractor):
    """Observations hold counts, seconds and hours, so the MLP is given their logarithms."""

    def forward(self, observations: Tensor) -> Tensor:
        return observations.sign() * observations.abs().log1p()


class LegalDQN(DQN):
    """DQN, where only legal actions are played, explored or counted in a target."""

    def __init__(self, *args: Any, legal: Callable[[Floats], Mask], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._legal = legal
        self.q_net_target.register_forward_hook(self._shut_illegal)

    def _masks(self, observations: Floats) -> Mask:
        legal = self._legal(observations)
        masks = np.zeros((len(legal), self.action_space.n), np.bool_)  # type: ignore[attr-defined]
        masks[:, : legal.shape[1]] = legal
        return masks

    def _shut_illegal(self, _: QNetwork, inputs: tuple[Tensor], values: Tensor) -> Tensor:
        masks = torch.as_tensor(self._masks(inputs[0].cpu().numpy()), device=values.device)
        return values.masked_fill(~masks, _SHUT)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        tensor, is_batch = self.policy.obs_to_tensor(observation)
        with torch.no_grad():
            values = self.q_net(tensor).cpu().numpy()
        if not deterministic:
            explores = np.random.random(len(values)) < self.exploration_rate
            values[explores] = np.random.random(values[explores].shape)
        masks = self._masks(np.atleast_2d(np.asarray(observation, np.float32)))
        actions = np.where(masks, values, -np.inf).argmax(axis=1)
        return actions if is_batch else actions[0], state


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
        # `step_cost` is a typical step's cost, by which the plain agents' rewards are divided.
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
