"""Training targets from a narrow search."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.core.encoding import Sample, Tokens
from agents.relocation.beam import NO_OPTION, Beam, Level, Tree
from agents.relocation.features import Sketch, Sketchpad
from agents.relocation.proposer import FEATURES, best_of_each, describe_options
from agents.relocation.value import MANY_MOVES, Breadth, Value, sketch_of
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import inline, threaded, unsigned
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layouts, expected_blockers, layout_at

_NOISE = 0.3
"""Relocations of noise on the values that steer the search, so that it meets poor states too."""
_FAVOUR = 10.0


class BeamTeacher(NamedTuple):
    width: int
    trust: float  # of a searched child's backed-up value
    exploration: float  # the odds that a level keeps one random child
    rng: np.random.Generator
    proposals: int = 0  # the moves of a state that are valued, or 0 for all

    def choose(self, regrets: Floats) -> Mask:
        # With noise, so that the proposer also learns of moves that it thinks little of.
        return best_of_each(self.proposals, regrets - self.rng.gumbel(0, _NOISE, regrets.shape))

    def noise(self, children: int) -> Floats:
        noise = self.rng.gumbel(0, _NOISE, children)
        if self.rng.random() < self.exploration:
            noise[self.rng.integers(children)] = -_FAVOUR
        return noise


class ValuedMoves(NamedTuple):
    features: Floats
    regrets: Floats


class Searched(NamedTuple):
    samples: list[Sample]
    """One for each level's states."""
    relocations: int | None = None
    """Of the plan that was found, where the order is known."""
    moves: ValuedMoves | None = None
    """For the proposer, if there is one."""


def search_samples(
    value: Value, breadth: Breadth, observation: Floats, search: BeamTeacher
) -> Searched:
    """Search the observed bay to its end."""
    bay = Bay.from_observation(observation)
    root = bay.layout()
    tied = bay.has_windows
    if expected_blockers(root) == 0:
        return Searched([])
    choose = search.choose if search.proposals else None
    tree = Tree(Beam(value, root, tied, MANY_MOVES if choose else breadth), tied)
    # Untrained weights may move ahead of need for ever.
    while len(tree.beam) and (breadth.ahead is None or tree.beam.depth < root.slots.size * 2):
        tree.deepen(search.width, search.noise, choose=choose)
    targets, _ = tree.back_up(search.trust)
    states = _states_of(tree.levels)
    out = blank_tokens(len(states.heights), states.heights.sum(), len(value.network.scales))
    pad = value.tools(*root.slots.shape)[1]
    out = trimmed(out, _describe_states(pad, states, not tied, breadth.ahead, out))
    samples = Sample(out, np.concatenate(targets)).split(np.cumsum(list(map(len, targets))))
    moves = _valued_moves(pad, tree.levels) if choose and len(tree.levels) > 1 else None
    return Searched(samples, None if tied else tree.beam.depth, moves)


def _states_of(levels: list[Level]) -> Layouts:
    parts = zip(*(level.states[:3] for level in levels), strict=True)
    slots, earliest, heights = map(np.concatenate, parts)
    return Layouts(slots, earliest, heights, levels[0].states.tiers)


def _valued_moves(pad: Sketchpad, levels: list[Level]) -> ValuedMoves:
    # The root's are left out, since its own value is not at hand.
    regrets = []
    for above, (_, children, _) in pairwise(levels):
        before = above.children.value[above.kept]
        of_all = 1 + children.value[children.index_of] - before[:, None]
        regrets.append(of_all[children.options != NO_OPTION])
    options = np.concatenate([level.children.options for level in levels[1:]])
    features = np.empty((sum(map(len, regrets)), FEATURES), np.float32)
    describe_options(pad, _states_of(levels[1:]), MANY_MOVES.ahead, options, features)
    return ValuedMoves(features, np.concatenate(regrets))


def blank_tokens(items: int, containers: int, features: int) -> Tokens:
    rows = np.empty((2 * containers, features), np.int16)
    return Tokens(rows, np.empty(items, np.int64), *np.empty((2, items), np.float32))


def trimmed(tokens: Tokens, count: int) -> Tokens:
    return tokens._replace(features=tokens.features[:count].copy())


@inline
def record(pad: Sketchpad, sketch: Sketch, out: Tokens, item: int, start: int) -> int:
    """Make the bay just described an item, whose cost is its V. Returns the new token count."""
    for token in range(sketch.tokens):
        for feature in range(out.features.shape[1]):
            out.features[unsigned(start + token), feature] = pad.tokens[token, feature]
    out.counts[item] = sketch.tokens
    out.weights[item] = sketch.weight
    out.base[item] = sketch.weight * sketch.tokens
    return start + sketch.tokens


@threaded
def _describe_states(
    pad: Sketchpad, states: Layouts, consecutive: bool, ahead: int | None, out: Tokens
) -> int:
    written = 0
    for item in range(len(states.heights)):
        sketch = sketch_of(pad, layout_at(states, item), consecutive, ahead)
        written = record(pad, sketch, out, item, written)
    return written
