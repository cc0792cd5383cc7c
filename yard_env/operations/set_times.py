"""Pickup times that the yard sets: each truck keeps its span, and the stacks give the order."""

from typing import NamedTuple

import numpy as np

from yard_env.errors import InputError, real_number
from yard_env.kernels.arrays import Floats, Ints
from yard_env.operations.calendar import DAY


class Slots(NamedTuple):
    """The span that each truck keeps, and the share that come when they would have anyway."""

    seconds: float = DAY
    missed: float = 0.0
    seed: int = 0

    def checked(self) -> "Slots":
        real_number("missed", self.missed, most=1.0)
        if not 0 < self.seconds <= DAY:
            raise InputError("slots must be day, or a span of at most a day such as 4h")
        return self

    def spans_of(self, times: Floats, midnights: Floats) -> Ints:
        """Return, for each time, the number of its span within its day."""
        return (np.minimum(times - midnights, DAY - 1) // self.seconds).astype(np.int64)
