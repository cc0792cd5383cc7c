"""How far the agent in training lies behind the best rule, in each corner."""

from math import exp

import numpy as np

from baselines.operations.risk import by_group, least_risk
from baselines.operations.rules import EstimateRule, Levelling
from yard_env.operations.model.flow import Flow
from yard_env.operations.traffic.corners import CORNERS, corners_of

_MEMORY = 30  # flows
_CLEAR_LEAD = 0.01
"""A corner's extra weight falls by a factor of e for each such lead over its best rule."""
_LARGEST_GAP = 0.1


class Regrets:
    """`means` has, for each corner and rule, the logarithm of the agent's time over the rule's."""

    def __init__(self) -> None:
        self._rules = Levelling(), EstimateRule(least_risk), EstimateRule(by_group)
        self.means = np.zeros((len(CORNERS), len(self._rules)))

    def measure(self, flow: Flow, seconds: float) -> None:
        """Play the rules on a flow on which the agent was charged so many seconds."""
        of_rules = [flow.charged_seconds(rule.work(flow).totals) for rule in self._rules]
        gaps = np.log1p(seconds) - np.log1p(of_rules)
        rows = list(map(CORNERS.index, corners_of(flow)))
        self.means[rows] += (
            np.clip(gaps, -_LARGEST_GAP, _LARGEST_GAP) - self.means[rows]
        ) / _MEMORY

    def weight_of(self, flow: Flow) -> float:
        """Return how often to draw a flow: up to three times as often, for its worst corner."""
        worst = self.means[list(map(CORNERS.index, corners_of(flow)))].max()
        return 1 + 2 * exp(min(worst, 0.0) / _CLEAR_LEAD)
