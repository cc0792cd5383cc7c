"""A block of bays with containers arriving, and the objective of stage 1."""

from collections.abc import Iterable, Sequence
from dataclasses import MISSING, dataclass
from functools import cache, cached_property
from math import comb
from typing import Any

import numpy as np

from yard_env.allocation import observation as fields
from yard_env.allocation.observation import header_of
from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError, real_number, unknown, whole_number
from yard_env.core.geometry import MAX_BAYS, MAX_CONTAINERS, MAX_STACKS, MAX_TIERS, capacity
from yard_env.core.jit import hot, inline
from yard_env.core.settings import check_in_place, documented, setting

MODELS = ("kim", "closed-form")
_MOST_HEIGHT_VECTORS = 1_000_000
_MOST_CONTAINERS = 200


def recursion_fits(stacks: int, tiers: int) -> bool:
    """Return whether Kim's recursion is quick enough at this size."""
    small = capacity(stacks, tiers) <= _MOST_CONTAINERS
    return small and comb(stacks + tiers, tiers) <= _MOST_HEIGHT_VECTORS


@cache
def rehandle_table(stacks: int, tiers: int, model: str = "kim") -> Floats:
    """Return R(C) for C from 0 to the capacity.

    `kim` gives way to the closed form in very large bays.
    """
    if model not in MODELS:
        raise unknown("rehandles model", model, MODELS)
    counts = np.arange(capacity(stacks, tiers) + 1)
    if model == "kim" and recursion_fits(stacks, tiers):
        table = _kim(stacks, tiers, capacity(stacks, tiers))
    else:
        height = counts / stacks
        table = np.maximum(counts * ((height - 1) / 4 + (height + 2) / (16 * stacks)), 0.0)
    table.setflags(write=False)
    return table


def _kim(stacks: int, tiers: int, most: int) -> Floats:
    """Run Kim's recursion over every ascending vector of stack heights, from the emptiest up."""
    # A vector's index is the sum of weights[place, height] over its places.
    weights = np.array(
        [
            [comb(place + height, place + 1) for height in range(tiers + 1)]
            for place in range(stacks)
        ]
    )
    vectors = np.zeros((comb(stacks + tiers, tiers), stacks), np.int16)
    _list_height_vectors(vectors)
    totals = vectors.sum(axis=1)
    order = np.argsort(totals, kind="stable")[1 : np.count_nonzero(totals <= most)]
    expected = np.zeros(len(vectors))
    table = np.zeros(most + 1)
    _recurse(vectors, totals, order, np.empty(stacks - 1, np.int64), weights, expected)
    level = order[vectors[order, -1] - vectors[order, 0] <= 1]
    table[totals[level]] = expected[level]
    return table


@hot
def _list_height_vectors(vectors: Ints) -> None:
    stacks = vectors.shape[1]
    for index in range(1, len(vectors)):
        before = vectors[index - 1]
        place = 0
        while place + 1 < stacks and before[place] == before[place + 1]:
            place += 1
        for higher in range(place, stacks):
            vectors[index, higher] = before[higher] + (higher == place)


@hot
def _recurse(
    vectors: Ints, totals: Ints, order: Ints, others: Ints, weights: Ints, expected: Floats
) -> None:
    for index in order:
        rehandles = _after_each_pickup(vectors[index], others, weights, expected)
        expected[index] = rehandles / totals[index]


@hot
def _after_each_pickup(heights: Ints, others: Ints, weights: Ints, expected: Floats) -> float:
    """Return the rehandles now and later, summed over the containers that may be next."""
    total = for_stack = 0.0
    for source in range(len(heights)):
        if source == 0 or heights[source] != heights[source - 1]:
            for place in range(len(others)):
                others[place] = heights[place + (place >= source)]
            for_stack = 0.0
            for blockers in range(heights[source]):
                if blockers:
                    lowest = 0
                    while lowest + 1 < len(others) and others[lowest + 1] == others[0]:
                        lowest += 1
                    others[lowest] += 1
                left = heights[source] - blockers - 1
                for_stack += blockers + expected[_index_with(others, left, weights)]
        total += for_stack
    return total


@inline
def _index_with(others: Ints, height: int, weights: Ints) -> int:
    """Return the index of the vector that `height` makes when sorted into `others`."""
    index = lower = 0
    for place in range(len(others)):
        lower += others[place] < height
        index += weights[place + (others[place] >= height), others[place]]
    return index + weights[lower, height]


@documented
@dataclass(frozen=True)
class Block:
    """Stage 1's problem: bays with their stock, and the arriving containers to share among them.

    Raises:
        InputError: A figure is out of range, or the arrivals do not fit.

    Example:
        >>> Block(stock=[0, 2, 0], arrivals=10, stacks=3, tiers=3).expected_seconds([3, 2, 5])
        897.0
    """

    stock: Sequence[int] = setting(MISSING, "the containers in each bay, from the sea end")
    arrivals: int = setting(MISSING, "how many containers arrive")
    stacks: int = setting(8, "the stacks in each bay", 1, MAX_STACKS)
    tiers: int = setting(5, "the height limit", 1, MAX_TIERS)
    rehandle_seconds: float = setting(120.0, "the time of a relocation")
    handling_seconds: float = setting(60.0, "the time of a pickup")
    travel_seconds: float = setting(2.0, "the time to travel one bay")
    distances: Sequence[float] = setting(
        (), "from each bay to the trucks, in bays; by default n, n - 1, ..., 1"
    )
    rehandles: str | Sequence[float] = setting(
        "kim",
        "how to estimate the relocations that empty a bay of C containers: `kim`, `closed-form`, "
        "or a figure for every C from 0 to the capacity",
    )
    labels: Sequence[str] = setting((), "a name for each bay")

    def __post_init__(self) -> None:
        bays = whole_number("the number of bays", len(self.stock), 1, MAX_BAYS)
        check_in_place(self)
        distances = self.distances if len(self.distances) else range(bays, 0, -1)
        checked: dict[str, Any] = {
            "stock": tuple(whole_number("stock", count) for count in self.stock),
            "distances": tuple(real_number("a distance", far) for far in distances),
            "labels": tuple(map(str, self.labels or range(1, bays + 1))),
        }
        if not isinstance(self.rehandles, Iterable):
            raise InputError(f"rehandles must be a model's name or a table, not {self.rehandles!r}")
        if not isinstance(self.rehandles, str):
            checked["rehandles"] = tuple(real_number("R(C)", value) for value in self.rehandles)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check()

    @property
    def bays(self) -> int:
        """The number of bays."""
        return len(self.stock)

    @property
    def capacity(self) -> int:
        """The most containers that one bay may hold."""
        return capacity(self.stacks, self.tiers)

    @cached_property
    def room(self) -> Ints:
        """For each bay, how many more containers it can take."""
        return self.capacity - np.array(self.stock, np.int64)

    @cached_property
    def rehandle_table(self) -> Floats:
        """For each C from 0 to the capacity, the expected relocations in a bay of C containers."""
        if isinstance(self.rehandles, str):
            return rehandle_table(self.stacks, self.tiers, self.rehandles)
        return np.array(self.rehandles)

    @cached_property
    def pickup_seconds(self) -> Floats:
        """For each bay, the time of one pickup: handling and the round trip."""
        return self.handling_seconds + 2 * self.travel_seconds * np.array(self.distances)

    def cost_table(self) -> Floats:
        """Return, as [bay, x], the seconds that x arrivals add there.

        Infinite where they do not fit.
        """
        amounts = np.arange(min(self.room.max(), self.arrivals) + 1)
        stock = np.array(self.stock)[:, None]
        table = self.rehandle_table
        rehandles = table[np.minimum(stock + amounts, self.capacity)] - table[stock]
        seconds = self.rehandle_seconds * rehandles + self.pickup_seconds[:, None] * amounts
        return np.where(amounts <= self.room[:, None], seconds, np.inf)

    def added_rehandles(self, allocation: Sequence[int]) -> Floats:
        """Return for each bay the expected rehandles that the allocation adds."""
        amounts = np.array(allocation)
        stock = np.array(self.stock)
        fits = amounts.shape == stock.shape and ((amounts >= 0) & (amounts <= self.room)).all()
        if not fits or amounts.dtype.kind not in "iu" or amounts.sum() != self.arrivals:
            raise InputError(
                f"an allocation must share {self.arrivals} containers among {self.bays} bays, in "
                f"whole numbers within each bay's room; got {amounts.tolist()}"
            )
        added: Floats = self.rehandle_table[stock + amounts] - self.rehandle_table[stock]
        return added

    def expected_seconds(self, allocation: Sequence[int]) -> float:
        """Return stage 1's objective.

        Args:
            allocation: The arrivals that go to each bay.

        Returns:
            The crane seconds that they are expected to add, for relocations, travel and handling.

        Raises:
            InputError: The allocation does not fit the block.
        """
        rehandling = self.rehandle_seconds * self.added_rehandles(allocation).sum()
        return float(rehandling + self.pickup_seconds @ np.array(allocation))

    def as_state(self, lot_size: int = 1, stride: int | None = None) -> Floats:
        """Return the block in the layout of an observation, at full precision."""
        stride = stride or self.bays
        state = np.zeros(fields.observation_size(stride, self.stacks, self.tiers))
        header = header_of(state)
        header.bays = self.bays
        header.stride = stride
        header.stacks = self.stacks
        header.tiers = self.tiers
        header.waiting = self.arrivals
        header.lot_size = lot_size
        header.rehandle_seconds = self.rehandle_seconds
        header.handling_seconds = self.handling_seconds
        header.travel_seconds = self.travel_seconds
        stock, distances, table = fields.sections(state)
        stock[:] = self.stock
        distances[:] = self.distances
        table[:] = self.rehandle_table
        return state

    @classmethod
    def from_observation(cls, observation: Floats) -> "Block":
        """Return the block as it stands: placed containers count as stock."""
        state = observation.astype(np.float64)
        header = header_of(state)
        stock, distances, table = fields.sections(state)
        stacks = int(header.stacks)
        tiers = int(header.tiers)
        return cls(
            stock=stock.tolist(),
            arrivals=int(header.waiting),
            stacks=stacks,
            tiers=tiers,
            rehandle_seconds=float(header.rehandle_seconds),
            handling_seconds=float(header.handling_seconds),
            travel_seconds=float(header.travel_seconds),
            distances=distances.tolist(),
            rehandles=table[: capacity(stacks, tiers) + 1].tolist(),
        )

    def _check(self) -> None:
        whole_number("a bay's capacity", self.capacity, 1, MAX_CONTAINERS)
        for name in ("distances", "labels"):
            if len(getattr(self, name)) != self.bays:
                raise InputError(f"{name} must have one entry for each of the {self.bays} bays")
        if len(self.rehandle_table) != self.capacity + 1:
            raise InputError(f"rehandles must give R(C) for every C from 0 to {self.capacity}")
        size = f"{self.stacks} stacks and {self.tiers} tiers"
        for label, count in zip(self.labels, self.stock, strict=True):
            if count > self.capacity:
                raise InputError(
                    f"bay {label} has a stock of {count}, above the capacity of {self.capacity} "
                    f"for {size}; raise stacks= or tiers="
                )
        if self.arrivals > self.room.sum():
            raise InputError(
                f"{self.arrivals} arrivals do not fit: the block has room for {self.room.sum()} "
                f"(a bay of {size} holds {self.capacity})"
            )
