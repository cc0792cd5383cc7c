"""Puts a container where it is reported to be, even if that breaks a rule or fits no stack."""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from yard_env.errors import InputError
from yard_env.files.columns.lengths import LONG, SHORT
from yard_env.operations.lifts import Place
from yard_lab.advice.live.stock import Aside, LiveContainer
from yard_lab.advice.state import BlockState


def put(own: BlockState, container: LiveContainer, place: Place | None) -> list[str]:
    """Put a container at a place, or with None aside, and return the notices."""
    block, name = own.block, container.name
    container = own.as_told(container) if name in block else container
    if place is None:
        _take_off(own, Aside(container))
        return []
    try:
        return [*_stack(own, container, place), *block.breaches_of(name), *_overfull(own, place)]
    except InputError as fault:
        ground = _ground_under(own, container, place)
        _take_off(own, Aside(container, own.places.stack_label(place), ground, place))
        return [
            f"{name} is recorded at {own.places.stack_text(place)}, though by what we know "
            f"{fault}. Nothing is put on that ground until it is moved; if the place was wrong, "
            "give undo=true"
        ]


def settle(own: BlockState) -> list[str]:
    """Stack each container that can now stand where it was reported to be. Return the notices."""
    notices = []
    for outsider in list(own.block.aside.values()):
        with suppress(InputError):
            notices += _stack(own, outsider.container, outsider.place) if outsider.place else []
    return notices


def _overfull(own: BlockState, place: Place) -> list[str]:
    """Return a notice if a place's bay now holds more than leaves room to dig."""
    block, (first, *_) = own.block, own.places.cells(place)
    ground, stacks = block.ground, block.layout.stacks
    bay = slice(first - first % stacks, first - first % stacks + stacks)
    count = ground.seen.heights[bay][ground.seen.ground[bay] == ground.seen.ground[first]].sum()
    limits = [ground.limit_at(cell) for cell in range(bay.start, bay.stop)]
    if count <= sum(limits) - max(max(limits) - 1, 0):
        return []
    label = own.places.namer.parts(place)[0]
    return [f"bay {label} is above its capacity, so its blockers may find no room in it"]


def _take_off(own: BlockState, outsider: Aside) -> None:
    if outsider.container.name in own.block:
        own.block.lift_off(outsider.container.name)
    own.block.set_aside(outsider)


def _ground_under(own: BlockState, container: LiveContainer, place: Place) -> tuple[int, ...]:
    """Return the cells that a container may cover. A long one in a short bay covers both sides."""
    layout, cells = own.block.layout, own.places.cells(place)
    if (container.length or 0) > SHORT and len(cells) == 1 and own.length != LONG:
        cells += [cells[0] - layout.stacks, cells[0] + layout.stacks]
    return tuple(cell for cell in cells if 0 <= cell < layout.bays * layout.stacks)


def _stack(own: BlockState, container: LiveContainer, place: Place) -> list[str]:
    """Put a container in the stack at a place, and return the notices.

    Raises:
        InputError: It cannot stand there. The block is then as it was.
    """
    block, known, name, tier = own.block, own.block.known, container.name, place[2]
    length, cells = _length_at(own, container, place), own.places.cells(place)
    # Of two that were reported on the same ground, the earlier one lies beneath.
    earlier = takewhile(
        lambda other: other.container.name != name or other.place != place, block.aside.values()
    )
    if any(set(cells) & set(other.cells) for other in earlier if other.container.name != name):
        raise InputError("what else stands on that ground is in doubt")
    block.known = replace(known, unshown=known.unshown - set(cells))
    try:
        block.move(replace(container, length=length), cells[0], tier - 1 if tier else None)
    except InputError:
        block.known = known
        raise
    if container.length and not (block.layout.two_lengths or known.has_unknown_lengths):
        own.length = LONG if length > SHORT else SHORT
    if tier <= 1 + block.ground.slot_of(name) % block.layout.tiers:
        return []
    block.closed |= set(cells)
    return [
        f"containers that we do not know stand under {name}, so nothing more is put at "
        f"{own.places.stack_text(place)}; give a fresh inventory, or open="
    ]


def _length_at(own: BlockState, container: LiveContainer, place: Place) -> int:
    """Return a container's length, or else its bay's. Raises `InputError` if the two differ."""
    if own.block.layout.two_lengths:
        usual = SHORT if place[0] % 2 else LONG
    else:
        usual = own.length or container.length or SHORT
    length = container.length or usual
    if (length > SHORT) != (usual > SHORT):
        raise InputError(f"it is {length} ft long, and that bay is for {usual} ft")
    return length
