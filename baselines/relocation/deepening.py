"""Iterative deepening, for the searches with and without moves ahead of need."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from baselines.relocation.bounds import Bounder, count_badly_placed, new_bounder
from yard_env.kernels.arrays import Ints
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layout, earliest_in, take_free_pickups, target_stack

PAUSED, FOUND, EXHAUSTED = range(3)


class Deepening(NamedTuple):
    """A branch and bound that asks for ever longer plans. It has one problem's parts."""

    new_search: Callable[[Bay, int, int], Any]
    """Makes a round's search, from the bay, the limit and the last round's nodes."""
    search: Callable[[Any, int, int], int]
    """Runs it up to the limit, for so many nodes."""
    nodes_between_pauses: Callable[[Bay], int]
    lower_bound: Callable[[Bay], int]

    def __call__(
        self, bay: Bay, start: Sequence[int], deadline: float, limit: int
    ) -> tuple[Sequence[int], int]:
        """Raise the bound `limit` until a plan meets it, or `start` does, or time is up.

        Returns the best plan and the bound.
        """
        nodes, batch = 0, max(self.nodes_between_pauses(bay), 1)
        while limit < len(start) and perf_counter() < deadline:
            search = self.new_search(bay, limit, nodes)
            while (outcome := self.search(search, limit, batch)) == PAUSED:
                if perf_counter() >= deadline:
                    return start, limit
            if outcome == FOUND:
                return search.frames["move"][:limit].tolist(), limit
            limit, nodes = limit + 1, int(search.progress[1])
        return start, limit

    def load_kernels(self, bay: Bay) -> None:
        """Run the search once, which a bay that the bound settles never does."""
        limit = self.lower_bound(bay)
        self.search(self.new_search(bay, limit, 0), limit, 1)


def root_of(bay: Bay, frame: np.dtype, limit: int) -> tuple[Layout, Bounder, Ints]:
    """The bay after its free pickups, its bounder, and a frame for each depth."""
    layout = bay.layout()
    bounder = new_bounder(layout, bay.pickups)
    take_free_pickups(layout)
    frames = np.zeros(limit + 1, frame)
    frames["target"][0] = earliest_in(layout, target_stack(layout))
    frames["badly_placed"][0] = count_badly_placed(layout, bay.pickups)
    return layout, bounder, frames
