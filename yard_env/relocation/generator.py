"""Random bays."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from yard_env.core.arrays import Ints
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import (
    MAX_CONTAINERS,
    MAX_STACKS,
    MAX_TIERS,
    capacity,
    compiled_capacity,
)
from yard_env.core.jit import hot
from yard_env.core.seeds import new_stream, random_below, random_between, random_integer
from yard_env.core.settings import FloatRange, IntRange, checked_values, documented, setting
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.moves import Layout, empty_layout, push

RAGGED_SHARE = {"level": 0.0, "ragged": 1.0, "mixed": 0.5}


class BayRecipe(NamedTuple):
    """A generator's settings, for kernels. Each pair is a range."""

    stacks: tuple[int, int]
    tiers: tuple[int, int]
    containers: tuple[int, int]  # (-1, -1) where `fill` decides
    fill: tuple[float, float]
    window_size: tuple[float, float]
    ragged_share: float


@documented
@dataclass(eq=False)
class BayGenerator:
    """Draws random bays.

    Each number may be one value, or a `(low, high)` range from which it is drawn anew for each bay.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> BayGenerator(stacks=3, tiers=3, containers=6).sample(seed=0).containers
        6
    """

    stacks: IntRange = setting(8, "the number of stacks", 1, MAX_STACKS)
    tiers: IntRange = setting(5, "the height limit", 1, MAX_TIERS)
    containers: IntRange | None = setting(None, "how many the bay holds, in place of `fill`")
    fill: FloatRange = setting(1.0, "the containers, as a share of the capacity", most=1)
    shape: Literal["level", "ragged", "mixed"] = setting(
        "level", "stacks of a `level` height, `ragged` ones that are filled at random, or `mixed`"
    )
    window_size: FloatRange = setting(
        1.0, "the mean containers in a time window; above 1, each falls in one at random", least=1
    )

    def __post_init__(self) -> None:
        ranges = checked_values(self)
        self.recipe = BayRecipe(
            stacks=ranges["stacks"],
            tiers=ranges["tiers"],
            containers=ranges["containers"] or (-1, -1),
            fill=ranges["fill"],
            window_size=ranges["window_size"],
            ragged_share=RAGGED_SHARE[self.shape],
        )
        fewest, self.max_stacks = self.recipe.stacks
        lowest, self.max_tiers = self.recipe.tiers
        asked = self.recipe.containers[1]
        if asked > capacity(fewest, lowest):
            raise InputError(
                f"containers={asked} is more than the {capacity(fewest, lowest)} that a bay of "
                f"{fewest} stacks and {lowest} tiers may hold"
            )
        fullest = round(self.recipe.fill[1] * capacity(self.max_stacks, self.max_tiers))
        whole_number("containers", fullest if self.containers is None else asked, 0, MAX_CONTAINERS)

    def sample(self, seed: int) -> Bay:
        """Return a `Bay`, which is always the same for one `seed`."""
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
