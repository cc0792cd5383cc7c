"""A block's ground as an inventory or a move history shows it, and the numbers of its bays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import gcd

from yard_env.errors import InputError
from yard_env.files.formats.stack_labels import label_key, label_order
from yard_env.files.formats.stated import Stated
from yard_env.files.logs.visits import Spot, Visit
from yard_env.files.tables.numbers import whole
from yard_env.operations.areas import Area
from yard_env.operations.flow import Labels, bays_under
from yard_env.relocation.site import PositionForm


@dataclass(kw_only=True)
class GroundPlan:
    shown_by: str
    """`inventory`, `history` or `map`."""
    bays: Sequence[str]
    """The labels that the rows name."""
    stacks: Sequence[str]
    tiers: int
    overlapping: bool = False
    """Whether 40 ft bays lie over the 20 ft ones."""
    stated: Stated = field(default_factory=Stated)
    prefix: str = ""
    """Stands before a bay's label in a work list, where the file has several blocks."""
    forms: dict[str, PositionForm] = field(default_factory=dict)
    """For the key of a bay's label."""
    closed: Sequence[Spot] = ()
    unplayed: Sequence[Visit] = ()
    """The containers of the stacks that are closed."""
    shown: Sequence[Spot] = ()
    """A slot of each sound stack that an inventory lists, and each slot that it lists as empty."""
    states_width: bool = False
    lower_bays: Mapping[str, int] = field(default_factory=dict)
    """The height limit for the key of each bay's label, where it is below the others'."""


class BayNumbers:
    """Labels that count from 1 are kept as the bays' numbers. Others go by their order."""

    def __init__(self, ground: GroundPlan, two_lengths: bool, bays: int | None) -> None:
        """`bays` is the length that the user gave."""
        self.ground, self._two_lengths = ground, two_lengths
        listed = {label_key(label): label for label in ground.stated.bay_labels}
        seen = {label_key(label): label for label in sorted(ground.bays, key=label_order)}
        self._labels = labels = listed | seen
        numbers = {key: max(whole(key) or 0, 0) for key in labels}
        if ground.overlapping and not (listed or all(numbers.values())):
            raise InputError(
                "bays that overlap must be plain numbers; put their letters in a block column"
            )
        counted = max(bays or 0, ground.stated.block_bays or 0) >= max(numbers.values())
        is_literal = all(numbers.values()) and (
            two_lengths or (counted and not listed) or not _skips_bays([*numbers.values()], listed)
        )
        if not is_literal:
            order = [*listed, *sorted(seen.keys() - listed.keys(), key=label_order)]
            numbers = {key: number for number, key in enumerate(order, 1)}
        self.is_literal, self.step = is_literal, 1 if is_literal else _step([*labels])
        self.is_assumed = not is_literal and not listed and len(labels) > 1
        self._numbers = numbers
        self._rows = {label_key(label): row for row, label in enumerate(ground.stacks)}
        last = max(ground.stated.block_bays or 0, *numbers.values())
        # An even bay that is in use needs the odd one after it.
        in_use = [numbers[key] for key in (seen if len(labels) == last else labels)]
        self.least_bays = max((last + 1) // 2, max(in_use) // 2 + 1) if two_lengths else last

    def place(self, spot: Spot) -> tuple[int, int] | None:
        """Its bay's number, from 1, and its row, from 0. None if the block has no such stack."""
        number, row = self._numbers.get(label_key(spot.bay)), self._rows.get(label_key(spot.stack))
        return None if number is None or row is None else (number, row)

    def closed(self) -> list[tuple[int, int]]:
        """The bay and the row, from 0, of each cell of ground."""
        return [
            (bay, row)
            for number, row in filter(None, map(self.place, self.ground.closed))
            for bay in bays_under(number, self._two_lengths)
            if bay < self.least_bays
        ]

    def limits(self) -> list[Area]:
        """Return an area for each bay that its file gives a lower height limit than the rest."""
        stated = self.ground.stated.bay_limits[: self.least_bays]
        if stated:
            return [Area((bay,), tiers=one) for bay, one in enumerate(stated) if one < max(stated)]
        lower = sorted(self.ground.lower_bays.items(), key=lambda bay: -bay[1])
        return [
            Area(tuple(bays_under(self._numbers[key], self._two_lengths)), tiers=tiers)
            for key, tiers in lower
            if key in self._numbers
        ]

    def labels(self) -> Labels:
        ground, numbers = self.ground, self._numbers
        return Labels(
            bays={numbers[key]: ground.prefix + label for key, label in self._labels.items()},
            stacks=ground.stacks,
            positions={numbers[key]: form for key, form in ground.forms.items()},
        )


def _step(keys: Sequence[str]) -> int:
    """Return 2 or 4 where labels go as those of 20 or 40 ft bays do, and else 1."""
    numbers = [whole(key) or 0 for key in keys]
    return gcd(4, *(number - numbers[0] for number in numbers)) if all(numbers) else 1


def _skips_bays(numbers: Sequence[int], listed: dict[str, str]) -> bool:
    """Bays 2, 6 and 10 are neighbours, with no bay 3 between them to put containers in."""
    if listed:
        return list(numbers) != list(range(1, len(numbers) + 1))
    step = gcd(*(number - min(numbers) for number in numbers))
    return step % 2 == 0 and len(numbers) > 1 + min(numbers) % 2
