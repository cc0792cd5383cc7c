"""A running block, as the training algorithms see it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.core.encoding import Tokens
from agents.core.network import Network
from agents.operations.corrections import Learned, learned_in, value_weight
from agents.operations.features import FEATURES, PLAIN_SCALES
from agents.operations.value import (
    PLAYING,
    DropCosts,
    list_tokens,
    new_drop_costs,
    price_drops,
    sum_costs,
)
from baselines.operations.estimates import AFTER, BEFORE
from baselines.operations.policy import block_shape, fill_mask
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import hot
from yard_env.operations.model.observation import FREE, checked, holds_long, seen_in, split


def _largest_shape(observations: Floats) -> tuple[int, int]:
    """Return the most cells, and the most tiers, of any of these blocks."""
    sound = (checked(np.ascontiguousarray(row, np.float32)) for row in observations)
    cells, tiers = np.max([block_shape(observation) for observation in sound], axis=0).tolist()
    return cells, tiers


class OperationsEncoder:
    """Its rows are as wide as the largest block among the observations."""

    action_scales = PLAIN_SCALES | {"travel_and_burying": 0.5}
    first_guess = 0.0
    credit = "stacks"

    def __init__(
        self, scales: dict[str, float] = PLAIN_SCALES, learned: Learned | None = None
    ) -> None:
        # The defaults are those of format version 1, on which users' own models were trained.
        self.scales = scales
        self._corrections = learned

    @property
    def tensors(self) -> dict[str, Floats]:
        """What it has learned beside the network."""
        return dict(self._corrections or {})

    def loaded(self, tensors: Mapping[str, Floats]) -> "OperationsEncoder":
        return OperationsEncoder(self.scales, learned_in(tensors))

    def legal(self, observations: Floats) -> Mask:
        cells, _ = _largest_shape(observations)
        masks = np.zeros((len(observations), cells), np.bool_)
        for observation, mask in zip(observations, masks, strict=True):
            fill_mask(observation, mask)
        return masks

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        """Return two items a drop: its stack afterwards, less its ground as that was."""
        drops = new_drop_costs(*_largest_shape(observations), self.tensors)
        counts = []
        weights = []
        features = [np.empty((0, FEATURES), np.float32)]
        base = []
        for observation, row in zip(observations, chosen, strict=True):
            weight = _price_plainly(drops, observation)
            seen = split(observation)
            cells = np.flatnonzero(row)
            long = bool(holds_long(seen))
            # A 40 ft stack has its value in both cells, and bare ground one in each.
            beside = np.where(seen.ground[cells] == FREE, cells + seen.stacks, cells)
            rows = [2 * cells + AFTER, 2 * cells + BEFORE]
            if long:
                rows.append(2 * beside + BEFORE)
            features.append(drops.described.tokens[np.stack(rows, 1).ravel()])
            counts += [1, 1 + long] * len(cells)
            weights += [(1 + long) * weight, -weight] * len(cells)
            base += [part for plain in drops.plain[cells].tolist() for part in (plain, 0)]
        return Tokens(
            np.concatenate(features)[:, : len(self.scales)],
            np.array(counts, np.int64),
            *(np.array(column, np.float32) for column in (weights, base)),
        )

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        """Return each stack with the container on top, and the drop's cost above the least."""
        tokens = self.tokens(observations, chosen)
        rows = np.nonzero(chosen)[0]
        after = (tokens.counts.cumsum() - tokens.counts)[::2]
        plain = tokens.base[::2]
        least = np.full(len(chosen), np.inf, np.float32)
        np.minimum.at(least, rows, plain)
        return np.column_stack([tokens.features[after, : len(PLAIN_SCALES)], plain - least[rows]])

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        """Price a lift and a trip for each arrival and pickup, and a relocation for each pickup."""
        seen = split(first)
        header = seen.header
        trip = header.start_seconds + header.stacks * header.row_seconds
        trip += header.travel_seconds * header.bays / 3
        lifts = info["containers"] - seen.heights.sum() + info["pickups"]
        handling = lifts * (header.handling_seconds + trip)
        return float(handling + info["pickups"] * header.rehandle_seconds)

    def costs(self, network: Network, observations: Floats) -> Floats:
        drops = new_drop_costs(*_largest_shape(observations), self.tensors)
        costs = np.empty((len(observations), len(drops.costs)), np.float32)
        _price_all(network, drops, np.ascontiguousarray(observations), costs)
        return costs

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        return rewards


@hot
def _price_plainly(drops: DropCosts, observation: Floats) -> float:
    """Work out the tokens and the costs without values, and return the factor on those."""
    seen = seen_in(observation)
    list_tokens(drops, seen, PLAYING)
    sum_costs(drops, seen, PLAYING)
    return value_weight(drops.corrections)


@hot
def _price_all(network: Network, drops: DropCosts, observations: Floats, costs: Floats) -> None:
    for row in range(len(observations)):
        if (
            price_drops(network, drops, seen_in(observations[row]), PLAYING) == 0
            and drops.costs[0] == np.inf
        ):
            drops.costs[0] = 0.0  # Nothing is left to decide.
        for cell in range(costs.shape[1]):
            costs[row, cell] = drops.costs[cell]
