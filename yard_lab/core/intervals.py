"""Means with their 95% intervals, in constant memory."""

from collections.abc import Iterable, Sequence
from math import sqrt
from typing import Any


class RunningMean:
    """Welford's running mean and variance."""

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.count = 0
        self._total = self._squares = 0.0
        for value in values:
            self.add(value)

    @property
    def mean(self) -> float:
        return self._total / max(self.count, 1)

    def add(self, value: float) -> None:
        before = value - self.mean
        self.count += 1
        self._total += value
        self._squares += before * (value - self.mean)

    def ci95(self) -> tuple[float, float] | None:
        """Return Student's interval for the mean. One value gives none."""
        if self.count < 2:
            return None
        from scipy.special import stdtrit

        error = sqrt(max(self._squares, 0.0) / (self.count - 1) / self.count)
        half = float(stdtrit(self.count - 1, 0.975)) * error
        return self.mean - half, self.mean + half


def ratio_interval(
    parts: Sequence[float] | Any, wholes: Sequence[float] | Any
) -> tuple[float, float] | None:
    """Return the interval of sum(parts) / sum(wholes), for pairs that are independent."""
    if not sum(wholes):
        return None
    ratio = sum(parts) / sum(wholes)
    usual = sum(wholes) / len(wholes)
    pairs = zip(parts, wholes, strict=True)
    return RunningMean(ratio + (part - ratio * whole) / usual for part, whole in pairs).ci95()
