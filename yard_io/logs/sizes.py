"""A running block's bay numbers and size, from its ground and from what the user gives."""

from collections.abc import Sequence
from itertools import starmap
from math import ceil, gcd
from typing import NamedTuple

from yard_env.core.errors import InputError, counted, unsettled
from yard_env.core.geometry import capacity
from yard_env.operations.model.areas import Area
from yard_env.operations.model.flow import Labels, Log, bays_under
from yard_io.inventories.ground import Ground
from yard_io.inventories.labels import label_key, label_order
from yard_io.logs.options import FlowOptions
from yard_io.tables.rows import whole

USUAL_STACKS = 8
USUAL_TIERS = 5
_FULLEST = 0.9
_FULLEST_WITH_TWO_LENGTHS = 0.6
"""Ground between stacks of two lengths is partly lost."""


class BayNumbers:
    """Labels that count from 1 are kept as the bays' numbers. Others go by their order."""

    def __init__(self, ground: Ground, two_lengths: bool, bays: int | None) -> None:
        # `bays` is the length that the user gave.
        self.ground = ground
        self._two_lengths = two_lengths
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
        self.is_literal = is_literal
        self.step = 1 if is_literal else _step([*labels])
        self.is_assumed = not is_literal and not listed and len(labels) > 1
        self._numbers = numbers
        self._rows = {label_key(label): row for row, label in enumerate(ground.stacks)}
        last = max(ground.stated.block_bays or 0, *numbers.values())
        # An even bay that is in use needs the odd one after it.
        in_use = [numbers[key] for key in (seen if len(labels) == last else labels)]
        self.least_bays = max((last + 1) // 2, max(in_use) // 2 + 1) if two_lengths else last

    def place(self, bay: str, stack: str) -> tuple[int, int] | None:
        """Return a stack's bay number, from 1, and its row, from 0, if the block has it."""
        number = self._numbers.get(label_key(bay))
        row = self._rows.get(label_key(stack))
        return None if number is None or row is None else (number, row)

    def closed(self) -> list[tuple[int, int]]:
        """Return the bay and the row, from 0, of each cell of closed ground."""
        return [
            (bay, row)
            for number, row in filter(None, starmap(self.place, self.ground.closed))
            for bay in bays_under(number, self._two_lengths)
            if bay < self.least_bays
        ]

    def limits(self) -> list[Area]:
        """Return an area for each bay that its file gives a lower height limit than the rest."""
        if stated := self.ground.stated.bay_limits[: self.least_bays]:
            return [
                Area((bay,), tiers=tiers) for bay, tiers in enumerate(stated) if tiers < max(stated)
            ]
        limits = sorted(self.ground.limits.items(), key=lambda bay: -bay[1])
        return [
            Area(tuple(bays_under(self._numbers[key], self._two_lengths)), tiers=tiers)
            for key, tiers in limits
            if key in self._numbers and tiers < limits[0][1]
        ]

    def labels(self) -> Labels:
        ground = self.ground
        numbers = self._numbers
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
    # Bays 2, 6 and 10 are neighbours, with no bay 3 between them to put containers in.
    if listed:
        return list(numbers) != list(range(1, len(numbers) + 1))
    step = gcd(*(number - min(numbers) for number in numbers))
    return step % 2 == 0 and len(numbers) > 1 + min(numbers) % 2


class Size(NamedTuple):
    bays: int
    stacks: int
    tiers: int


class Basis(NamedTuple):
    """What a size rests on: the kind of file that shows it, or else the peak that it must hold."""

    shown_by: str = ""
    peak: str = ""
    guessed: str = ""
    """The side that was chosen to hold the log, if one was: `bays` or `stacks`."""

    def phrase(self, with_figure: bool) -> str:
        if self.shown_by:
            return f"as in the {self.shown_by}"
        return f"to hold the peak of {self.peak}" if with_figure else "to hold its peak"


def choose_size(
    log: Log, two_lengths: bool, numbering: BayNumbers | None, options: FlowOptions, cranes: int = 1
) -> tuple[Size, Basis]:
    """Return the size, and what it rests on.

    A size that an inventory states never grows by itself.
    """
    ground = numbering and numbering.ground
    stacks = len(ground.stacks) if ground else options.stacks
    tiers = ground.tiers if ground else options.tiers or USUAL_TIERS
    least = numbering.least_bays if numbering else 1
    if options.bays is not None and options.bays < least:
        raise unsettled(
            f"the {ground.shown_by if ground else 'block'} needs {least} bays, more than "
            f"bays={options.bays}",
            {"bays": least},
        )
    peak = int(log.stock(two_lengths)[1].max(initial=1))
    is_in_use = ground and ground.shown_by != "map"
    room = peak / (_FULLEST_WITH_TWO_LENGTHS if two_lengths else 1 if is_in_use else _FULLEST)
    if ground and ground.shown_by == "history":
        room = peak  # The yard itself made do with this ground.
    if stacks is None:
        stacks = ceil((room / options.bays + tiers - 1) / tiers) if options.bays else USUAL_STACKS
    is_fixed = log.standing.all() or (ground and ground.stated.block_bays)
    needed = 0 if is_fixed else max(ceil(room / capacity(stacks, tiers)), 1 + two_lengths)
    for_cranes = (cranes - 1) * options.crane_gap + 1 if needed else 0
    size = Size(options.bays or max(least, needed, for_cranes), stacks, tiers)
    guessed = "bays" if needed and not options.bays else ""
    if options.bays and not (ground or options.stacks):
        guessed = "stacks"
    if ground and size.bays == least:
        return size, Basis(shown_by=ground.shown_by, guessed=guessed)
    return size, Basis(peak=f"{peak:,} {'TEU' if two_lengths else 'containers'}", guessed=guessed)


def size_notice(sizes: Sequence[tuple[Size, Basis]], given: Sequence[object]) -> list[str]:
    """Say what size is assumed. `given` says whether the bays, stacks and tiers are known."""
    missing = [f"{name}=" for name, value in zip(Size._fields, given, strict=True) if not value]
    if not missing:
        return []
    (size, basis), *others = sizes
    if others:
        bases = dict.fromkeys(basis.phrase(with_figure=False) for _, basis in sizes)
        what = f"a size for each block, {' or '.join(bases)}"
    else:
        what = (
            f"{counted(size.bays, 'bay')} of {size.stacks} stacks and {size.tiers} tiers, "
            f"{basis.phrase(with_figure=True)}"
        )
    return [f"we assume {what}. To give the real size, set {', '.join(missing)}"]
