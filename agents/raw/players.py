"""The raw agents' names, and their weights as policies. Only the attention agent needs torch."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError
from yard_env.gym.relative import RELATIVE, RelativeObservations
from yard_env.relocation.observation import misplaced
from yard_env.relocation.variant import Variant

ATTENTION = "attention"
ATTENTION_BEAM = "attention-beam"
PLAIN_PPO = "plain_ppo"
PLAIN_DQN = "plain_dqn"
RAW_AGENTS = (ATTENTION, PLAIN_PPO, PLAIN_DQN)
NEEDS_KNOWN_ORDER = "agent=attention cannot search under time windows; set agent.search_width=0"

_MLPS: dict[str, tuple[tuple[str, ...], Callable[[Floats], Floats]]] = {
    PLAIN_PPO: (
        ("mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2", "action_net"),
        np.tanh,
    ),
    PLAIN_DQN: (("q_net.0", "q_net.2", "q_net.4"), lambda units: np.maximum(units, 0)),
}
"""Stable-Baselines3's names for the layers that choose an action, and what lies between them."""


class Padding:
    """Shows an observation to a model that was trained in spaces of another size."""

    def action_places(self, count: int, actions: int) -> Ints:
        """Return the place of each of `count` actions in other spaces, or -1."""
        return np.where(np.arange(count) < actions, np.arange(count), -1)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        """Pad an observation as these spaces would show it, or return None if it does not fit."""
        if observation[size:].any():
            return None
        return np.pad(observation[:size], (0, max(size - len(observation), 0)))

    def relative_space(self, actions: int) -> RelativeObservations | None:
        """Return the space of relative observations with so many actions, if there is one."""
        return None

    def in_relative_form(
        self, space: RelativeObservations, observations: Floats, masks: Mask, variant: Variant
    ) -> tuple[Floats, Ints] | None:
        """Return the vectors, and for each of their actions that of `masks`. None if too large."""
        if observations[:, 0].max() > space.places:
            return None
        places = self.action_places(masks.shape[1], space.actions)
        own = np.flatnonzero(places >= 0)
        padded = np.zeros((len(masks), space.actions), np.bool_)
        padded[:, places[own]] = masks[:, own]
        costs = np.zeros(padded.shape)
        if variant.cost is not None:
            costs[:, places[own]] = variant.costs(observations, masks)[:, own]
        rows, raw_actions = space.of(observations, padded, costs)
        back = np.zeros(space.actions, np.int64)
        back[places[own]] = own
        return rows, back[raw_actions]


def raw_player(
    agent: str, form: str, tensors: Mapping[str, Floats], padding: Padding
) -> Callable[..., Any]:
    """Make a `function(observation, mask)` of a raw agent's weights, and check their shapes."""
    try:
        if agent != ATTENTION:
            kind = RelativePlayer if form == RELATIVE else PlainPlayer
            return kind(agent, tensors, padding)
        player = AttentionPlayer(tensors)
        _ = player.network
    except (KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"the weights are damaged: they are not those of {agent}") from error
    return player


class AttentionPlayer:
    batched = True
    takes_padding = True
    draws = False

    def __init__(self, tensors: Mapping[str, Floats]) -> None:
        self._tensors = tensors

    def __reduce__(self) -> tuple[Any, ...]:
        return AttentionPlayer, (self._tensors,)

    @cached_property
    def network(self) -> Any:
        torch = import_module("torch")
        attention = import_module("agents.raw.attention")
        # Making a network draws random weights, which must not disturb a run that is training.
        with torch.random.fork_rng(devices=[]):
            network = attention.AttentionNetwork(len(self._tensors["stack.bias"]))
        network.load_state_dict(
            {key: torch.tensor(tensor) for key, tensor in self._tensors.items()}
        )
        return network.requires_grad_(False)

    def assess(self, observations: Floats) -> tuple[Floats, Floats]:
        """Return the logits, and the relocations that each bay is expected to need."""
        logits, by_slot = self.network(import_module("torch").as_tensor(observations))
        return logits.numpy(), misplaced(observations) - by_slot.sum((1, 2)).numpy()

    def __call__(self, observations: Floats, masks: Mask) -> Ints:
        logits, _ = self.assess(observations)
        return np.asarray(np.where(masks, logits, -np.inf).argmax(axis=1))


class _MlpPlayer:
    draws = False

    def __init__(self, agent: str, tensors: Mapping[str, Floats], padding: Padding) -> None:
        self._agent = agent
        self._padding = padding
        self._layers = [
            (tensors[f"{layer}.weight"], tensors[f"{layer}.bias"]) for layer in _MLPS[agent][0]
        ]
        self._size = self._layers[0][0].shape[-1]
        self._actions = len(self._layers[-1][1])
        self._scores(np.zeros(self._size, np.float32))

    def _scores(self, units: Floats) -> Floats:
        *hidden, (last_weight, last_bias) = self._layers
        for weight, bias in hidden:
            units = _MLPS[self._agent][1](units @ weight.T + bias)
        return np.asarray(units @ last_weight.T + last_bias)

    def _too_large(self) -> InputError:
        return InputError(
            f"this is larger than any that the {self._agent} agent was trained for; its MLP "
            "has a fixed size, so train it with larger env.* settings"
        )


class PlainPlayer(_MlpPlayer):
    def __call__(self, observation: Floats, mask: Mask) -> int:
        legal = np.flatnonzero(mask)
        places = self._padding.action_places(len(mask), self._actions)[legal]
        padded = self._padding.padded(observation, self._size, self._actions)
        if padded is None or (places < 0).any():
            raise self._too_large()
        scores = self._scores(np.sign(padded) * np.log1p(np.abs(padded)))
        return int(legal[scores[places].argmax()])


class RelativePlayer(_MlpPlayer):
    batched = True
    _variant = Variant()

    def __init__(self, agent: str, tensors: Mapping[str, Floats], padding: Padding) -> None:
        super().__init__(agent, tensors, padding)
        space = padding.relative_space(self._actions)
        if space is None or space.shape != (self._size,):
            raise ValueError("the inputs are no relative observation")
        self._space = space

    def under(self, variant: Variant) -> "RelativePlayer":
        player = copy(self)
        player._variant = variant
        return player

    def __call__(self, observations: Floats, masks: Mask) -> Ints:
        shown = self._padding.in_relative_form(self._space, observations, masks, self._variant)
        if shown is None:
            raise self._too_large()
        rows, actions = shown
        scores = np.where(self._space.legal(rows), self._scores(rows), -np.inf)
        return np.asarray(actions[np.arange(len(rows)), scores.argmax(axis=1)])
