"""The space of observations that have a row of features for each action."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.core.encoding import encoder_for
from yard_env.core.arrays import Floats, Ints
from yard_env.gym.spaces import Observations, stage_of


class FeatureRows(Observations):
    def __init__(self, raw: Any, actions: int) -> None:
        self._encoder = encoder_for(raw)
        self.names = ("legal", *self._encoder.action_scales)
        super().__init__(stage_of(raw), -1, 1, (int(actions), len(self.names)))

    def of(self, observations: Floats, places: Callable[[int], Ints] = np.arange) -> Floats:
        """Return [observation, action, feature], from raw observations of any padding that fits.

        `places` gives the row of each of so many actions.
        """
        encoder = self._encoder
        raw = np.ascontiguousarray(observations, np.float32)
        legal = encoder.legal(raw)
        rows = np.zeros((len(raw), *self.shape), np.float32)
        values = encoder.action_features(raw, legal)
        scales = np.array(list(encoder.action_scales.values()), np.float32)
        row, action = np.nonzero(legal)
        action = places(legal.shape[1])[action]
        rows[row, action, 0] = 1
        rows[row, action, 1:] = values / (np.abs(values) + scales)
        return rows
