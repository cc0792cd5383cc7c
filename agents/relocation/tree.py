"""Values backed up through the levels of a beam: the least over drops, the mean over draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.relocation.beam import NO_CHILD, Beam, Children, Choice
from yard_env.kernels.arrays import Floats, Ints
from yard_env.kernels.jit import hot
from yard_env.relocation.moves import Layouts

_DOUBT = 0.15
"""A drop that looks this many relocations worse than the best is e times less worth searching."""


class Level(NamedTuple):
    states: Layouts
    children: Children
    kept: Ints


class Tree:
    """Grows a beam and remembers its levels."""

    def __init__(self, beam: Beam, tied: bool) -> None:
        self.beam, self._tied = beam, tied
        self.levels: list[Level] = []
        self._reach = np.ones(1)

    def deepen(
        self,
        width: int,
        noise: Callable[[int], Floats] | None = None,
        deadline: float = np.inf,
        choose: Choice | None = None,
    ) -> bool:
        """Add a level, and keep the `width` children that matter most. False if time ran out."""
        children = self.beam.expand(deadline=deadline, choose=choose)
        values = children.value
        if deadline < np.inf and np.isinf(values).any():
            return False
        if noise is not None:
            values = values + noise(len(values))
        unfinished = np.flatnonzero(children.finish)
        if self._tied:
            # States past different draws cannot be ranked by value, but by the odds of a visit.
            reach = np.zeros(len(values))
            _spread(children.index_of, children.outcomes, values, self._reach, reach)
            kept = unfinished[np.argsort(-reach[unfinished], kind="stable")[:width]]
            self._reach = reach[kept] / reach[kept].max(initial=1e-300)
        elif len(unfinished) < len(values):
            kept = unfinished[:0]
        else:
            kept = values.argsort(kind="stable")[:width]
        self.levels.append(Level(self.beam.states, children, kept))
        self.beam.keep(children, kept)
        return True

    def back_up(self, trust: float) -> tuple[list[Floats], Floats]:
        """Each level's state values, and the values of the root's options.

        A searched child counts `trust` of its backed-up value, and the rest of its own estimate.
        """
        targets: list[Floats] = []
        for states, children, kept in reversed(self.levels):
            values, searched = children.value.copy(), children.finish == 0
            if targets:
                values[kept] += trust * (targets[-1] - values[kept])
                searched[kept] = True
            targets.append(np.empty(len(states.heights), np.float32))
            level = children.index_of, children.outcomes, children.value
            _back_up(*level, values, searched, targets[-1])
        return targets[::-1], np.append(values, np.inf)[children.index_of[0]]


@hot
def _spread(index_of: Ints, outcomes: Ints, values: Floats, above: Floats, reach: Floats) -> None:
    for parent in range(len(above)):
        best = np.inf
        for child in index_of[parent]:
            if child != NO_CHILD:
                best = min(best, values[child])
        for child in index_of[parent]:
            if child == NO_CHILD:
                continue
            if outcomes[parent]:
                reach[child] += above[parent] / outcomes[parent]
            else:
                odds = np.exp((best - values[child]) / _DOUBT)
                reach[child] = max(reach[child], above[parent] * odds)


@hot
def _back_up(
    index_of: Ints, outcomes: Ints, guesses: Floats, values: Floats, searched: Ints, targets: Floats
) -> None:
    for parent in range(len(targets)):
        total, least, least_searched, favourite = 0.0, np.inf, np.inf, NO_CHILD
        for child in index_of[parent]:
            if child == NO_CHILD:
                continue
            total += values[child]
            least = min(least, values[child])
            if searched[child]:
                least_searched = min(least_searched, values[child])
            if favourite == NO_CHILD or guesses[child] < guesses[favourite]:
                favourite = child
        if outcomes[parent]:
            targets[parent] = total / outcomes[parent]
        else:
            # Falling back on unsearched guesses when a search disappoints would bias values low.
            targets[parent] = 1.0 + (least_searched if searched[favourite] else least)
