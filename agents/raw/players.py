"""The raw agents' names, and their weights as policies. Only the attention agent needs torch."""

from collections.abc import Callable, Mapping
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.errors import InputError

ATTENTION = "attention"
PLAIN_PPO = "plain_ppo"
PLAIN_DQN = "plain_dqn"
RAW_AGENTS = (ATTENTION, PLAIN_PPO, PLAIN_DQN)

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


def raw_player(agent: str, tensors: Mapping[str, Floats], padding: Padding) -> Callable[..., Any]:
    """Make a `function(observation, mask)` of a raw agent's weights, and checks their shapes."""
    try:
        if agent != ATTENTION:
            return PlainPlayer(agent, tensors, padding)
        player = AttentionPlayer(tensors)
        _ = player.network
    except (KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"the weights are damaged: they are not those of {agent}") from error
    return player


class AttentionPlayer:
    batched = True
    takes_padding = True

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

    def __call__(self, observations: Floats, masks: Mask) -> Ints:
        logits, _ = self.network(import_module("torch").as_tensor(observations))
        return np.asarray(np.where(masks, logits.numpy(), -np.inf).argmax(axis=1))


class PlainPlayer:
    def __init__(self, agent: str, tensors: Mapping[str, Floats], padding: Padding) -> None:
        self._agent = agent
        self._padding = padding
        self._layers = [
            (tensors[f"{layer}.weight"], tensors[f"{layer}.bias"]) for layer in _MLPS[agent][0]
        ]
        self._size = self._layers[0][0].shape[-1]
        self._actions = len(self._layers[-1][1])
        self._scores(np.zeros(self._size, np.float32))

    def _scores(self, observation: Floats) -> Floats:
        *hidden, (last_weight, last_bias) = self._layers
        units = np.sign(observation) * np.log1p(np.abs(observation))
        for weight, bias in hidden:
            units = _MLPS[self._agent][1](weight @ units + bias)
        return np.asarray(last_weight @ units + last_bias)

    def __call__(self, observation: Floats, mask: Mask) -> int:
        legal = np.flatnonzero(mask)
        places = self._padding.action_places(len(mask), self._actions)[legal]
        padded = self._padding.padded(observation, self._size, self._actions)
        if padded is None or (places < 0).any():
            raise InputError(
                f"this is larger than any that the {self._agent} agent was trained for; its MLP "
                "has a fixed size, so train it with larger env.* settings"
            )
        return int(legal[self._scores(padded)[places].argmax()])
