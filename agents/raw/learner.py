"""The raw agents in the form that the training loop takes, with what SB3's own need for it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from stable_baselines3.dqn.policies import QNetwork
from torch import Tensor, nn

from agents.core.encoding import Encoder
from agents.raw.attention_ppo import AttentionActorCritic, AttentionPPO
from agents.raw.attention_search import AttentionSearch
from agents.raw.players import ATTENTION, PLAIN_PPO
from agents.training.learner import Learner, dqn_settings, ppo_settings
from agents.training.ppo import PairedRolloutBuffer
from agents.training.settings import AgentSettings
from agents.training.vec_env import ShapedRewards, truncated_in
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.gym.relative import RelativeObservations
from yard_env.relocation.variant import Variant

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
        # It clips the gradient itself, to learn its norm.
        self._largest_norm = self.max_grad_norm
        self.max_grad_norm = np.inf
        self.policy.optimizer.register_step_pre_hook(self._clip)

    def _clip(self, *_: Any) -> None:
        norm = torch.nn.utils.clip_grad_norm_(self.q_net.parameters(), self._largest_norm)
        self.logger.record("train/gradient_norm", norm.item())

    def _masks(self, observations: Floats) -> Mask:
        legal = self._legal(observations)
        masks = np.zeros((len(legal), self.action_space.n), np.bool_)  # type: ignore[attr-defined]
        masks[:, : legal.shape[1]] = legal
        return masks

    def _shut_illegal(self, _: QNetwork, inputs: tuple[Tensor], values: Tensor) -> Tensor:
        masks = torch.as_tensor(self._masks(inputs[0].cpu().numpy()), device=values.device)
        legal_values = values.masked_fill(~masks, _SHUT)
        self.logger.record("train/q_value", legal_values.amax(1).mean().item())
        return legal_values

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


class RelativeForm(VecEnvWrapper):
    """Shows a run's environment as `observation="relative"` does.

    It lies above a user's wrapper and reward, which so go on seeing raw observations and actions.
    """

    def __init__(
        self, venv: VecEnv, space: RelativeObservations, encoder: Encoder, variant: Variant
    ) -> None:
        super().__init__(venv, space)
        self._space = space
        self._encoder = encoder
        self._variant = variant

    def _shown(self, observations: Floats) -> tuple[Floats, Ints]:
        masks = self._encoder.legal(observations)
        costs = self._variant.costs(observations, masks) if self._variant.cost else None
        return self._space.of(observations, masks, costs)

    def reset(self) -> Floats:
        self._rows, self._raw_actions = self._shown(np.asarray(self.venv.reset()))
        return self._rows

    def step_async(self, actions: Ints) -> None:
        self.venv.step_async(self._raw_actions[np.arange(self.num_envs), actions])

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        cut = truncated_in(done, infos)
        for index in np.flatnonzero(done).tolist():
            last = infos[index]["terminal_observation"][None]
            # No value is taken from the end of a finished episode.
            shown = self._shown(last)[0][0] if index in cut else self._rows[index]
            infos[index]["terminal_observation"] = shown
        self._rows, self._raw_actions = self._shown(np.asarray(observations))
        return self._rows, rewards, done, infos

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name == "action_masks":
            return list(self._space.legal(self._rows)[list(self._get_indices(indices))])
        return super().env_method(method_name, *args, indices=indices, **kwargs)


class PlainForm(NamedTuple):
    """How a problem is put to a raw agent."""

    shape: Callable[..., Floats]
    """Gives the rewards to learn from, as an encoder's `shape` does."""
    space: RelativeObservations | None
    variant: Variant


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
        form: PlainForm,
    ) -> None:
        self._form = form
        super().__init__(settings, env, encoder, seed, device)

    def _build(
        self, env: VecEnv, encoder: Encoder, network: str | None, shared: dict[str, Any]
    ) -> tuple[ShapedRewards, Any, Any]:
        settings = self.settings
        ppo = shared | ppo_settings(settings)
        shape, space, variant = self._form
        shaped = ShapedRewards(env, encoder, shape)
        if settings.name == ATTENTION:
            policy: dict[str, Any] = {"width": settings.hidden}
            kind: Any = AttentionPPO
            if settings.search_width:
                kind = partial(AttentionSearch, width=settings.search_width)
            model: Any = kind(AttentionActorCritic, shaped, policy_kwargs=policy, **ppo)
            return shaped, model, ModuleWeights(model.policy.network)
        env = shaped if space is None else RelativeForm(shaped, space, encoder, variant)
        extractor = LogScaled if space is None else FlattenExtractor
        policy = {"net_arch": [settings.hidden] * 2, "features_extractor_class": extractor}
        if settings.name == PLAIN_PPO:
            ppo["rollout_buffer_class"] = PairedRolloutBuffer
            model = MaskablePPO("MlpPolicy", env, policy_kwargs=policy, **ppo)
            return shaped, model, ModuleWeights(model.policy)
        dqn = shared | dqn_settings(settings) | {"buffer_size": settings.replay_size}
        legal = encoder.legal if space is None else space.legal
        model = LegalDQN("MlpPolicy", env, legal=legal, policy_kwargs=policy, **dqn)
        return shaped, model, ModuleWeights(model.q_net, model.q_net_target)

    def _revive(self) -> None:
        """Only our own network has its dead units revived."""
