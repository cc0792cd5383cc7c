"""Why a container gets no slot, and what the user can tell the advisor about it."""

from yard_env.files.tables.faults import some
from yard_env.operations import rules
from yard_env.operations.cargo import DANGEROUS, RESTRICTED, classes_in
from yard_env.operations.facts import Container
from yard_lab.advice.live.stock import LiveContainer
from yard_lab.advice.state import BlockState

_FOR_WANT_OF_AN_AREA = rules.NO_KNOWN_PLACE, rules.WRONG_KIND, rules.WRONG_LENGTH
_FOR_WANT_OF_ROOM = rules.NO_ROOM, rules.BAY_FULL, rules.DIGGING_ROOM


def why_no_place(own: BlockState, container: LiveContainer, rule: int) -> str:
    """Say which rule closed a container's last places."""
    cause = rules.why_no_place(rule)
    if rule == rules.NO_KNOWN_PLACE and container.name in own.block.aside:
        return f"{cause}, so it must stay in its bay, where no stack may take it"
    if rule == rules.TOO_CLOSE:
        return f"{cause}, such as {some(own.block.clashing(container))}"
    return f"{cause}; open one first" if rule == rules.SHUT else cause


def refusal_of_arrival(own: BlockState, container: LiveContainer, rule: int) -> str:
    """Say why an arrival has no place in a block, and what would give it one."""
    name, block = container.name, own.block
    if rule in _FOR_WANT_OF_ROOM and not block.layout.areas:
        text = f"the block is full: it has no place for {name} that leaves room to dig"
    else:
        text = f"the block has no place for {name}: {why_no_place(own, container, rule)}"
    if rule in _FOR_WANT_OF_AN_AREA:
        return text + area_needed(own, container)
    if block.known.unshown:
        text += ". It uses only the bays and rows that its inventory showed; map= can give more"
    return text


def area_needed(own: BlockState, container: Container) -> str:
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
        "block": own.block.layout.labels.block if own.is_one_of_several else "",
        "bays": _last_bay(own, is_long=(container.length or 0) > 20 or bool(odd_length)),
        "takes": " ".join(takes),
        "lengths": "40 45" if odd_length else "",
    }
    row = {column: cell for column, cell in cells.items() if cell}
    how = (
        "Add a row like this one to your map" if own.block.layout.areas else "Save a map like this"
    )
    return (
        f". {how}, with the bays that really take it, and give it with map=\n"
        f"  {','.join(row)}\n  {','.join(row.values())}"
    )


def _last_bay(own: BlockState, is_long: bool) -> str:
    """Return the label of the last bay for a length. Of two lengths, 40 ft has the last but one."""
    labels = own.places.namer.bays
    is_between = is_long and own.block.layout.two_lengths and len(labels) > 1
    return str(labels[-2] if is_between else labels[-1]).rpartition("/")[2]
