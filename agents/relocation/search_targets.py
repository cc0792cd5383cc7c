"""Training targets from a narrow search."""

from typing import NamedTuple

import numpy as np

from agents.encoding import Sample, Tokens
from agents.relocation.beam import Beam
from agents.relocation.features import Sketch
from agents.relocation.sketchpad import Sketchpad
from agents.relocation.tree import Tree
from agents.relocation.value import Breadth, Value, sketch_of
from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import inline, threaded, unsigned
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layouts, layout_at
from yard_env.relocation.windows import expected_blockers

_NOISE = 0.3
"""Relocations of noise on the values that steer the search, so that it meets poor states too."""
_FAVOUR = 10.0


class BeamTeacher(NamedTuple):
    width: int
    trust: float  # of a searched child's backed-up value
    exploration: float  # the odds that a level keeps one random child
    rng: np.random.Generator

    def noise(self, children: int) -> Floats:
        noise = self.rng.gumbel(0, _NOISE, children)
        if self.rng.random() < self.exploration:
            noise[self.rng.integers(children)] = -_FAVOUR
        return noise


def search_samples(
    value: Value, breadth: Breadth, observation: Floats, search: BeamTeacher
) -> tuple[list[Sample], int | None]:
    """Search the observed bay to its end. Each level's states make one sample.

    With a known order, it also gives the relocations of the plan that it found.
    """
    bay = Bay.from_observation(observation)
    root, tied = bay.layout(), bay.has_windows
    if expected_blockers(root) == 0:
        return [], None
    tree = Tree(Beam(value, root, tied, breadth), tied)
    # Untrained weights may move ahead of need for ever.
    while len(tree.beam) and (breadth.ahead is None or tree.beam.depth < root.slots.size * 2):
        tree.deepen(search.width, search.noise)
    targets, _ = tree.back_up(search.trust)
    parts = zip(*(level.states[:3] for level in tree.levels), strict=True)
    slots, earliest, heights = map(np.concatenate, parts)
    states = Layouts(slots, earliest, heights, root.tiers)
    out = blank_tokens(len(states.heights), states.heights.sum(), len(value.network.scales))
    pad = value.tools(*root.slots.shape)[1]
    out = trimmed(out, _describe_states(pad, states, not tied, breadth.ahead, out))
    samples = Sample(out, np.concatenate(targets)).split(np.cumsum(list(map(len, targets))))
    return samples, None if tied else tree.beam.depth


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
    out.counts[item], out.weights[item] = sketch.tokens, sketch.weight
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
