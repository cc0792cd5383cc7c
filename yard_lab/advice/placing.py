"""A container that the advice gives no slot: why it gets none, and where it is reported to be."""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from yard_env.core.errors import InputError, some
from yard_env.operations.model.cargo import DANGEROUS, RESTRICTED, classes_in
from yard_env.operations.model.facts import Container
from yard_env.operations.model.lifts import Place
from yard_env.operations.simulator import moves
from yard_env.operations.simulator.live import LiveContainer
from yard_io.columns.cells import LONG, SHORT
from yard_lab.advice.live.block import Aside
from yard_lab.advice.state import BlockState

_FOR_WANT_OF_AN_AREA = moves.NO_KNOWN_PLACE, moves.WRONG_KIND, moves.WRONG_LENGTH
_FOR_WANT_OF_ROOM = moves.NO_ROOM, moves.BAY_FULL, moves.DIGGING_ROOM


def put(part: BlockState, container: LiveContainer, place: Place | None) -> list[str]:
    """Put a container at a place, or with None aside, and return the notices."""
    block = part.block
    name = container.name
    container = part.as_told(container) if name in block else container
    if place is None:
        _take_off(part, Aside(container))
        return []
    try:
        return [*_stack(part, container, place), *block.breaches_of(name), *_overfull(part, place)]
    except InputError as fault:
        ground = _ground_under(part, container, place)
        _take_off(part, Aside(container, part.places.stack_label(place), ground, place))
        return [
            f"{name} is recorded at {part.places.stack_text(place)}, though by what we know "
            f"{fault}. Nothing is put on that ground until it is moved; if the place was wrong, "
            "give undo=true"
        ]


def settle(part: BlockState) -> list[str]:
    """Stack each container that can now stand where it was reported to be. Return the notices."""
    notices = []
    for outsider in list(part.block.aside.values()):
        with suppress(InputError):
            notices += _stack(part, outsider.container, outsider.place) if outsider.place else []
    return notices


def _overfull(part: BlockState, place: Place) -> list[str]:
    """Return a notice if a place's bay now holds more than leaves room to dig."""
    block = part.block
    (first, *_) = part.places.cells(place)
    seen = block.yard.seen
    stacks = block.layout.stacks
    bay = slice(first - first % stacks, first - first % stacks + stacks)
    count = seen.heights[bay][seen.ground[bay] == seen.ground[first]].sum()
    limits = [block.yard.limit_at(cell) for cell in range(bay.start, bay.stop)]
    if count <= sum(limits) - max(max(limits) - 1, 0):
        return []
    label = part.places.namer.parts(place)[0]
    return [f"bay {label} is above its capacity, so its blockers may find no room in it"]


def _take_off(part: BlockState, outsider: Aside) -> None:
    if outsider.container.name in part.block:
        part.block.lift_off(outsider.container.name)
    part.block.set_aside(outsider)


def _ground_under(part: BlockState, container: LiveContainer, place: Place) -> tuple[int, ...]:
    """Return the cells that a container may cover. A long one in a short bay covers both sides."""
    layout = part.block.layout
    cells = part.places.cells(place)
    if container.is_long and len(cells) == 1 and part.length != LONG:
        cells += [cells[0] - layout.stacks, cells[0] + layout.stacks]
    return tuple(cell for cell in cells if 0 <= cell < layout.bays * layout.stacks)


def _stack(part: BlockState, container: LiveContainer, place: Place) -> list[str]:
    """Put a container in the stack at a place, and return the notices.

    Raises:
        InputError: It cannot stand there. The block is then as it was.
    """
    block = part.block
    known = part.block.known
    name = container.name
    tier = place[2]
    length = _length_at(part, container, place)
    cells = part.places.cells(place)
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
        part.length = LONG if length > SHORT else SHORT
    if tier <= 1 + block.yard.slot_of(name) % block.layout.tiers:
        return []
    block.closed |= set(cells)
    return [
        f"containers that we do not know stand under {name}, so nothing more is put at "
        f"{part.places.stack_text(place)}; give a fresh inventory, or open="
    ]


def _length_at(part: BlockState, container: LiveContainer, place: Place) -> int:
    """Return a container's length, or else its bay's. Raises `InputError` if the two differ."""
    if part.block.layout.two_lengths:
        usual = SHORT if place[0] % 2 else LONG
    else:
        usual = part.length or container.length or SHORT
    length = container.length or usual
    if (length > SHORT) != (usual > SHORT):
        raise InputError(f"it is {length} ft long, and that bay is for {usual} ft")
    return length


def why_no_place(part: BlockState, container: LiveContainer, rule: int) -> str:
    """Say which rule closed a container's last places."""
    cause = moves.why_no_place(rule)
    if rule == moves.NO_KNOWN_PLACE and container.name in part.block.aside:
        return f"{cause}, so it must stay in its bay, where no stack may take it"
    if rule == moves.TOO_CLOSE:
        return f"{cause}, such as {some(part.block.clashing(container))}"
    return f"{cause}; open one first" if rule == moves.SHUT else cause


def refusal_of_arrival(part: BlockState, container: LiveContainer, rule: int) -> str:
    """Say why an arrival has no place in a block, and what would give it one."""
    block = part.block
    if rule in _FOR_WANT_OF_ROOM and not block.layout.areas:
        text = f"the block is full: it has no place for {container.name} that leaves room to dig"
    else:
        text = f"the block has no place for {container.name}: {why_no_place(part, container, rule)}"
    if rule in _FOR_WANT_OF_AN_AREA:
        return text + area_needed(part, container)
    if block.known.unshown:
        text += ". It uses only the bays and rows that its inventory showed; map= can give more"
    return text


def area_needed(part: BlockState, container: Container) -> str:
    """Return the sentences that show a map with an area for a special container, or nothing."""
    kinds, _, odd_length = container.cargo
    if odd_length > 45:
        return f". No area can take {odd_length} ft; if you stack it yourselves, say where with to="
    if not (container.reefer or container.dangerous or odd_length):
        return ""
    takes = ["reefer"] if container.reefer else []
    if kinds & RESTRICTED and kinds & DANGEROUS != DANGEROUS:
        takes += [f"dangerous:{name}" for name in classes_in(kinds)]
    elif container.dangerous:
        takes.append("dangerous")
    if takes:
        takes = [
            "dry",
            *takes,
            *(kind for kind in ("empty", "oversize") if getattr(container, kind)),
        ]
    cells = {
        "block": part.block.layout.labels.block if part.is_one_of_several else "",
        "bays": _last_bay(part, is_long=container.is_long or bool(odd_length)),
        "takes": " ".join(takes),
        "lengths": "40 45" if odd_length else "",
    }
    row = {column: cell for column, cell in cells.items() if cell}
    how = (
        "Add a row like this one to your map" if part.block.layout.areas else "Save a map like this"
    )
    return (
        f". {how}, with the bays that really take it, and give it with map=\n"
        f"  {','.join(row)}\n  {','.join(row.values())}"
    )


def _last_bay(part: BlockState, is_long: bool) -> str:
    """Return the label of the last bay for a length. Of two lengths, 40 ft has the last but one."""
    labels = part.places.namer.bays_in_block
    is_between = is_long and part.block.layout.two_lengths and len(labels) > 1
    return labels[-2] if is_between else labels[-1]
