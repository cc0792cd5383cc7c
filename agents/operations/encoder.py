"""A running block, as the training algorithms see it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.encoding import Tokens
from agents.network import Network
from agents.operations.features import FEATURES, SCALES
from agents.operations.value import Appraisal, appraise, list_tokens, new_appraisal, settle
from baselines.operations.policy import fill_mask
from baselines.operations.survey import AFTER, BEFORE
from yard_env.kernels.arrays import Floats, Mask
from yard_env.kernels.jit import hot
from yard_env.operations import observation as fields
from yard_env.operations.observation import seen_in
from yard_env.operations.soundness import checked


def appraisal_for(observations: Floats, cells: int = 0) -> Appraisal:
    """Room for any of these blocks, and for at least `cells`."""
    for observation in observations:
        checked(np.ascontiguousarray(observation, np.float32))
    most = (observations[:, fields.BAYS] * observations[:, fields.STACKS]).max()
    return new_appraisal(max(int(most), cells), int(observations[:, fields.TIERS].max()))


class OperationsEncoder:
    """Its rows are as wide as the largest block among the observations."""

    scales: dict[str, float] = SCALES
    action_scales = SCALES | {"travel_and_burying": 0.5}
    first_guess = 0.0
    credit = "stacks"

    def legal(self, observations: Floats) -> Mask:
        masks = np.zeros((len(observations), len(appraisal_for(observations).legal)), np.bool_)
        for observation, mask in zip(observations, masks, strict=True):
            fill_mask(observation, mask)
        return masks

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        """Two items a drop: its stack afterwards, less the ground that it takes as that was."""
        work, counts, weights = appraisal_for(observations), [], []
        features, base = [np.empty((0, FEATURES), np.float32)], []
        for observation, row in zip(observations, chosen, strict=True):
            _price_plainly(work, observation)
            seen, cells = fields.split(observation), np.flatnonzero(row)
            long = bool(fields.holds_long(seen))
            # A 40 ft stack has its value in both cells, and bare ground one in each.
            beside = np.where(seen.ground[cells] == fields.FREE, cells + seen.stacks, cells)
            rows = [2 * cells + AFTER, 2 * cells + BEFORE, *[2 * beside + BEFORE] * long]
            features.append(work.pad.tokens[np.stack(rows, 1).ravel()])
            counts += [1, 1 + long] * len(cells)
            weights += [1 + long, -1] * len(cells)
            base += [part for plain in work.plain[cells].tolist() for part in (plain, 0)]
        return Tokens(
            np.concatenate(features),
            np.array(counts, np.int64),
            *(np.array(column, np.float32) for column in (weights, base)),
        )

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        """Each stack with the container on top, and the drop's cost above the least."""
        tokens, rows = self.tokens(observations, chosen), np.nonzero(chosen)[0]
        after, plain = (tokens.counts.cumsum() - tokens.counts)[::2], tokens.base[::2]
        least = np.full(len(chosen), np.inf, np.float32)
        np.minimum.at(least, rows, plain)
        return np.column_stack([tokens.features[after], plain - least[rows]])

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        """A lift for each arrival and pickup, one relocation a pickup, and a trip for each."""
        trip = first[fields.START_SECONDS] + first[fields.STACKS] * first[fields.ROW_SECONDS]
        trip += first[fields.TRAVEL_SECONDS] * first[fields.BAYS] / 3
        lifts = info["containers"] - fields.split(first).heights.sum() + info["pickups"]
        handling = lifts * (first[fields.HANDLING_SECONDS] + trip)
        return float(handling + info["pickups"] * first[fields.REHANDLE_SECONDS])

    def costs(self, network: Network, observations: Floats) -> Floats:
        work = appraisal_for(observations)
        costs = np.empty((len(observations), len(work.costs)), np.float32)
        _price_all(network, work, np.ascontiguousarray(observations), costs)
        return costs

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        return rewards


@hot
def _price_plainly(work: Appraisal, observation: Floats) -> None:
    """The tokens, and the costs without any values."""
    seen = seen_in(observation)
    list_tokens(work, seen, len(observation) < 0)
    settle(work, seen, len(observation) < 0)


@hot
def _price_all(network: Network, work: Appraisal, observations: Floats, costs: Floats) -> None:
    for row in range(len(observations)):
        if (
            appraise(network, work, seen_in(observations[row]), row < 0) == 0
            and work.costs[0] == np.inf
        ):
            work.costs[0] = 0.0  # Nothing is left to decide.
        for cell in range(costs.shape[1]):
            costs[row, cell] = work.costs[cell]
