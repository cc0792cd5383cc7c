"""Random blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from yard_env.allocation import observation as fields
from yard_env.allocation.block import Block
from yard_env.allocation.observation import header_of
from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import MAX_BAYS, capacity
from yard_env.core.jit import hot
from yard_env.core.seeds import new_stream, random_between, random_integer
from yard_env.core.settings import FloatRange, IntRange, checked_values, documented, like, setting


class BlockRecipe(NamedTuple):
    """A generator's settings, for kernels. Each pair is a range."""

    bays: tuple[int, int]
    stock: tuple[int, int]
    arrivals: tuple[int, int]  # (-1, -1) where `load` decides
    load: tuple[float, float]
    rehandle_seconds: tuple[float, float]
    handling_seconds: tuple[float, float]
    travel_seconds: tuple[float, float]


@documented
@dataclass(eq=False)
class BlockGenerator:
    """Draws random blocks for stage 1.

    Each number but `stacks` and `tiers` may be one value, or a `(low, high)` range from which it is
    drawn anew for each block.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> BlockGenerator(bays=20, arrivals=400).sample(seed=0).arrivals
        400
    """

    bays: IntRange = setting((10, 30), "the number of bays", 1, MAX_BAYS)
    stacks: int = like(Block, "stacks", Block.stacks)
    tiers: int = like(Block, "tiers", Block.tiers)
    stock: IntRange | None = setting(
        None, "the containers in a bay, drawn for each; with none, up to a third of the capacity"
    )
    arrivals: IntRange | None = setting(None, "how many containers arrive, in place of `load`")
    load: FloatRange = setting((0.4, 0.85), "the arrivals, as a share of the free room", most=1)
    rehandle_seconds: FloatRange = like(Block, "rehandle_seconds", (90.0, 150.0))
    handling_seconds: FloatRange = like(Block, "handling_seconds", (45.0, 75.0))
    travel_seconds: FloatRange = like(Block, "travel_seconds", (1.0, 3.0))
    rehandles: str | Sequence[float] = like(Block, "rehandles", Block.rehandles)

    def __post_init__(self) -> None:
        ranges = checked_values(self)
        self.template = Block([0], 0, self.stacks, self.tiers, rehandles=self.rehandles)
        most = self.template.capacity
        self.recipe = BlockRecipe(
            bays=ranges["bays"],
            stock=ranges["stock"] or (0, most // 3),
            arrivals=ranges["arrivals"] or (-1, -1),
            load=ranges["load"],
            rehandle_seconds=ranges["rehandle_seconds"],
            handling_seconds=ranges["handling_seconds"],
            travel_seconds=ranges["travel_seconds"],
        )
        whole_number("stock", self.recipe.stock[1], most=most)
        self.max_bays = self.recipe.bays[1]
        least_room = self.recipe.bays[0] * (most - self.recipe.stock[1])
        if self.recipe.arrivals[1] > least_room:
            raise InputError(
                f"{self.recipe.arrivals[1]} arrivals may not fit: the tightest block that these "
                f"settings can draw has room for {least_room}"
            )

    def sample(self, seed: int) -> Block:
        """Return a `Block`, which is always the same for one `seed`."""
        state = self.template.as_state(stride=self.max_bays)
        draw(state, self.recipe, new_stream(seed))
        return replace(Block.from_observation(state), rehandles=self.template.rehandles)


def example_block(stacks: int = Block.stacks, tiers: int = Block.tiers) -> Block:
    """Return the default block: 20 bays of fixed random stock and, at its size, 400 arrivals."""
    stock = BlockGenerator(20, stacks, tiers).sample(seed=0).stock
    return Block(
        stock, 400 * capacity(stacks, tiers) // capacity(Block.stacks, Block.tiers), stacks, tiers
    )


@hot
def draw(state: Floats, recipe: BlockRecipe, stream: Ints) -> None:
    """Draw a block into `state`, which holds a generator's template."""
    bays = random_integer(stream, *recipe.bays)
    header_of(state).bays = bays
    stock, distances, _ = fields.sections(state)
    room = 0
    for bay in range(bays):
        stock[bay] = random_integer(stream, *recipe.stock)
        distances[bay] = bays - bay
        room += fields.capacity_in(state) - int(stock[bay])
    arrivals = random_integer(stream, *recipe.arrivals)
    share = random_between(stream, *recipe.load)
    header_of(state).waiting = arrivals if arrivals >= 0 else round(share * room)
    header_of(state).rehandle_seconds = random_between(stream, *recipe.rehandle_seconds)
    header_of(state).handling_seconds = random_between(stream, *recipe.handling_seconds)
    header_of(state).travel_seconds = random_between(stream, *recipe.travel_seconds)
