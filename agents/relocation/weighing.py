"""How our agents weigh a user's own cost, and keep to the user's constraint.

A network's value counts relocations. So a cost is counted in *units*, of which a typical move in a
bay of that size takes one. A move then costs its own units, and the value of the bay after it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.core.encoding import UNLISTED, Encoder, Tokens, costs_from_tokens, priced_actions
from agents.core.network import Network
from agents.raw.players import AttentionPlayer
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import MAX_CONTAINERS, capacity
from yard_env.relocation.env import RelocationEpisodes
from yard_env.relocation.observation import HEADER, has_windows
from yard_env.relocation.unrestricted import UnrestrictedEpisodes
from yard_env.relocation.variant import Variant, typical_cost

_BAYS_PROBED = 64
_SHARPNESS = 3.0


class Units:
    """Measures the unit for each size once, on a few bays that are always the same."""

    def __init__(self, variant: Variant, moves_any: bool) -> None:
        self._variant = variant
        self._moves_any = moves_any
        self._known: dict[tuple[int, ...], float] = {}

    def of(self, observations: Floats) -> Floats:
        if self._variant.cost is None:
            return np.ones(len(observations))
        sizes = list(map(tuple, observations[:, :2].astype(int).tolist()))
        for size in set(sizes) - self._known.keys():
            self._known[size] = self._measured(*size)
        return np.array([self._known[size] for size in sizes])

    def _measured(self, stacks: int, tiers: int) -> float:
        most = min(capacity(stacks, tiers), MAX_CONTAINERS)
        kind = UnrestrictedEpisodes if self._moves_any else RelocationEpisodes
        size = {"stacks": stacks, "tiers": tiers, "containers": (most // 2, most)}
        episodes = kind(_BAYS_PROBED, **size, shape="mixed")
        episodes.streams[:, 0] = np.arange(_BAYS_PROBED)
        episodes.restart(np.ones(_BAYS_PROBED, np.bool_))
        rows = episodes.undecided()
        observations = episodes.out.observations[rows]
        masks = self._variant.left_open(observations, episodes.out.masks[rows])
        rows = np.asarray(masks.any(axis=1))
        if not rows.any():
            return 1.0
        costs = self._variant.costs(observations[rows], masks[rows])
        return float(typical_cost(costs, masks[rows]).mean()) or 1.0


class WeighingEncoder:
    """Another encoder, whose moves cost a user's units instead of one relocation each."""

    credit = "episode"

    def __init__(self, plain: Encoder, variant: Variant, moves_any: bool) -> None:
        self.scales = plain.scales
        self.action_scales = plain.action_scales
        self.first_guess = plain.first_guess
        self.units = Units(variant, moves_any)
        self._plain = plain
        self._variant = variant

    def legal(self, observations: Floats) -> Mask:
        masks = self._plain.legal(observations)
        rows = _undecided(observations)
        masks[rows] = self._variant.left_open(observations[rows], masks[rows])
        return masks

    def shortlist(self, observations: Floats) -> Mask:
        legal = self.legal(observations)
        listed = priced_actions(self._plain, observations) & legal
        is_unlisted = ~listed.any(axis=1) & _undecided(observations)
        return np.where(is_unlisted[:, None], legal, listed)

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        tokens = self._plain.tokens(observations, chosen)
        tokens.base[:] += self._surcharges(observations, chosen)[chosen]
        return tokens

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        return self._plain.action_features(observations, chosen)

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        return self._plain.par(first, info) * float(self.units.of(first[None])[0])

    def costs(self, network: Network, observations: Floats) -> Floats:
        legal = self.legal(observations)
        costs = self._plain.costs(network, observations) + self._surcharges(observations, legal)
        costs[~legal] = np.inf
        # The constraint may close every move that the plain encoder looks at.
        if (is_unpriced := (costs.min(axis=1) >= UNLISTED / 4) & legal.any(axis=1)).any():
            costs[is_unpriced] = costs_from_tokens(self, network, observations[is_unpriced])
        return costs

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        return (rewards / self.units.of(before)).astype(np.float32)

    def _surcharges(self, observations: Floats, masks: Mask) -> Floats:
        """Return the units of each open action, less the one that the plain encoder counts."""
        surcharges = np.zeros(masks.shape, np.float32)
        rows = _undecided(observations)
        costs = self._variant.costs(observations[rows], masks[rows])
        surcharges[rows] = costs / self.units.of(observations[rows])[:, None] - 1
        return surcharges


def _undecided(observations: Floats) -> Mask:
    return np.asarray(observations[:, HEADER:].any(axis=1))


class Weigher:
    """Plays by a network, and by another where priorities tie."""

    batched = True
    draws = False

    def __init__(self, encoder: WeighingEncoder, known: Network, windows: Network) -> None:
        self._encoder = encoder
        self._networks = known, windows

    def __call__(self, observations: Floats, masks: Mask) -> Ints:
        return np.asarray(self._costs(observations, masks).argmin(axis=1))

    def score(self, observations: Floats, masks: Mask) -> tuple[Floats, Floats]:
        """Return the logits and the values, for a search."""
        costs = self._costs(observations, masks)
        return -_SHARPNESS * costs, -costs.min(axis=1) * self._encoder.units.of(observations)

    def _costs(self, observations: Floats, masks: Mask) -> Floats:
        costs = np.empty(masks.shape, np.float32)
        is_tied = has_windows(observations)
        for network, rows in zip(self._networks, (~is_tied, is_tied), strict=True):
            if rows.any():
                costs[rows] = self._encoder.costs(network, observations[rows])
        return np.where(masks, costs, np.inf)


class AttentionScore:
    """The attention network as a search asks it, with its values in units of any own cost."""

    takes_padding = True

    def __init__(self, player: AttentionPlayer, variant: Variant = Variant()) -> None:
        self._player = player
        self._units = Units(variant, moves_any=False)

    def under(self, variant: Variant) -> "AttentionScore":
        return AttentionScore(self._player, variant)

    def __call__(self, observations: Floats, masks: Mask) -> tuple[Floats, Floats]:
        logits, relocations = self._player.assess(observations)
        return logits, -relocations * self._units.of(observations)
