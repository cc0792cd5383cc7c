"""Random bays."""

from functools import partial
from typing import NamedTuple

import numpy as np

from yard_env.errors import InputError, real_number, unknown, whole_number
from yard_env.geometry import (
    FloatRange,
    IntRange,
    as_range,
    capacity,
    check_stacks,
    check_tiers,
    compiled_capacity,
)
from yard_env.kernels.arrays import Ints
from yard_env.kernels.jit import hot
from yard_env.limits import MAX_CONTAINERS
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.moves import Layout, empty_layout, push
from yard_env.seeds import new_stream, random_below, random_between, random_integer

RAGGED_SHARE = {"level": 0.0, "ragged": 1.0, "mixed": 0.5}


class BayRecipe(NamedTuple):
    """A generator's settings, for kernels. Each pair is a range."""

    stacks: tuple[int, int]
    tiers: tuple[int, int]
    containers: tuple[int, int]  # (-1, -1) where `fill` decides
    fill: tuple[float, float]
    window_size: tuple[float, float]
    ragged_share: float


class BayGenerator:
    """Draws random bays.

    Each number may be one value, or a `(low, high)` range from which it is drawn anew for each bay.

    Args:
        stacks: The number of stacks.
        tiers: The height limit.
        containers: How many the bay holds. Without it, `fill` applies.
        fill: The containers, as a share of the capacity.
        shape: `level` for stacks of even height, `ragged`, or `mixed` for some of each.
        window_size: Above 1, each container falls at random in one of `containers / window_size`
            time windows.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> BayGenerator(stacks=3, tiers=3, containers=6).sample(seed=0).containers
        6
    """

    def __init__(
        self,
        stacks: IntRange = 8,
        tiers: IntRange = 5,
        containers: IntRange | None = None,
        fill: FloatRange = 1.0,
        shape: str = "level",
        window_size: FloatRange = 1.0,
    ) -> None:
        if str(shape) not in RAGGED_SHARE:
            raise unknown("shape", str(shape), RAGGED_SHARE)
        self.recipe = BayRecipe(
            stacks=as_range("stacks", stacks, check_stacks),
            tiers=as_range("tiers", tiers, check_tiers),
            containers=(-1, -1)
            if containers is None
            else as_range("containers", containers, whole_number),
            fill=as_range("fill", fill, partial(real_number, most=1.0)),
            window_size=as_range("window_size", window_size, partial(real_number, least=1.0)),
            ragged_share=RAGGED_SHARE[shape],
        )
        (fewest, self.max_stacks), (lowest, self.max_tiers) = self.recipe.stacks, self.recipe.tiers
        asked = self.recipe.containers[1]
        if asked > capacity(fewest, lowest):
            raise InputError(
                f"containers={asked} is more than the {capacity(fewest, lowest)} that a bay of "
                f"{fewest} stacks and {lowest} tiers may hold"
            )
        fullest = round(self.recipe.fill[1] * capacity(self.max_stacks, self.max_tiers))
        whole_number("containers", fullest if containers is None else asked, 0, MAX_CONTAINERS)

    def sample(self, seed: int) -> Bay:
        """Returns a `Bay`, which is always the same for one `seed`."""
        room = empty_layout(self.max_stacks, self.max_tiers)
        opens, scratch = np.zeros((2, room.slots.size + 1), np.int16)
        stacks, tiers = draw(room, opens, scratch, self.recipe, new_stream(seed))
        return Bay([opens[turns].tolist() for turns in stacks_of(room)[:stacks]], tiers)


@hot
def draw(
    room: Layout, opens: Ints, scratch: Ints, recipe: BayRecipe, stream: Ints
) -> tuple[int, int]:
    """Fill `room` with turns and `opens` with their windows. Returns the stacks and tiers used."""
    stacks = random_integer(stream, *recipe.stacks)
    tiers = random_integer(stream, *recipe.tiers)
    count = random_integer(stream, *recipe.containers)
    if count < 0:
        count = round(random_between(stream, *recipe.fill) * compiled_capacity(stacks, tiers))
    ragged = random_between(stream, 0.0, 1.0) < recipe.ragged_share

    order = scratch
    for index in range(count):
        other = random_below(stream, index + 1)
        order[index] = order[other]
        order[other] = index + 1
    for stack in range(len(room.heights)):
        room.heights[stack] = 0
    for index in range(count):
        ceiling = tiers if ragged else index // stacks + 1
        stack = random_below(stream, stacks)
        while room.heights[stack] >= ceiling:
            stack = random_below(stream, stacks)
        push(room, stack, order[index])
    _draw_windows(opens, scratch, count, random_between(stream, *recipe.window_size), stream)
    return stacks, tiers


@hot
def _draw_windows(opens: Ints, members: Ints, count: int, size: float, stream: Ints) -> None:
    if size == 1.0:
        for turn in range(1, count + 1):
            opens[turn] = turn
        return
    windows = max(1, round(count / size))
    for window in range(windows):
        members[window] = 0
    for _ in range(count):
        members[random_below(stream, windows)] += 1
    first = 1
    for window in range(windows):
        for turn in range(first, first + members[window]):
            opens[turn] = first
        first += members[window]
