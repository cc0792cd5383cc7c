"""Which blocks are played, and which of them each visit belongs to."""

import heapq
from collections.abc import Collection, Mapping, Sequence
from math import inf

from yard_env.core.errors import InputError, unknown, unsettled
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import same_label
from yard_env.operations.model.groups import GROUP_HOURS
from yard_io.inventories.draft import block_among, label_key, label_order
from yard_io.logs.options import FlowOptions
from yard_io.logs.standing import Inventory
from yard_io.logs.timeline import or_else
from yard_io.logs.visits import Visit

_MOST_OFFERED = 4


def several_blocks(what: str, names: Collection[str], why: str) -> InputError:
    ordered = sorted(names, key=label_order)
    return unsettled(
        f"{what} has several blocks ({', '.join(ordered[:20])}){why}; choose one with block=",
        *({"block": name} for name in ordered[:_MOST_OFFERED]),
    )


def among_known_blocks(visits: Sequence[Visit], known: Mapping[str, str]) -> dict[str, str]:
    """Turn each visit's `block` into a key, or leave it blank. Return the names that are new."""
    keys = {
        visit.block: block_among(visit.block, known) or label_key(visit.block)
        for visit in visits
        if visit.block
    }
    for visit in visits:
        visit.block = keys.get(visit.block, "")
    return {key: name for name, key in keys.items() if key not in known}


def blocks_to_choose_from(
    visits: Sequence[Visit], inventory: Inventory | None, mapped: Mapping[str, str]
) -> dict[str, str]:
    """Return the blocks of an inventory and a map, if a block must be chosen for some visit."""
    held = dict(inventory.blocks) if inventory else {}
    known = {key: name for key, name in mapped.items() if not block_among(name, held)} | held
    if len(known) < 2 or "" in known or all(visit.block or visit.fault for visit in visits):
        return {}
    logged = {visit.block for visit in visits} - {""}
    # With no such map, a lone block of the log, or the one that was last played, takes them all.
    if len(mapped) < 2 and len(logged or (inventory.sized if inventory else ())) == 1:
        return {}
    return {key: known[key] for key in sorted(known, key=label_order)}


def choose_blocks(
    visits: Sequence[Visit], inventory: Inventory | None, options: FlowOptions, notices: list[str]
) -> dict[str, str]:
    """Return the name for the key of each block that is played. Each visit's `block` becomes a key.

    `visits` are those that the inventory does not hold.
    """
    held = dict(inventory.blocks) if inventory else {}
    keys = {
        name: block_among(name, held) or label_key(name)
        for name in {visit.block for visit in visits}
        if name
    }
    logged = {keys[visit.block]: visit.block for visit in reversed(visits) if visit.block}
    names = {key: name for key, name in (logged | held).items() if key}
    # A file that names no block is the live block's own, or the one that block= takes from a map.
    if not names and (options.is_live or options.any_size or options.map is not None):
        return {"": ""}
    wanted = None if options.block is None else _chosen(options.block, names)
    if held.keys() == {""} and wanted is None and len(logged) > 1:
        raise several_blocks("the log", logged.values(), ", and the inventory names none")
    if logged and held and "" not in held and not logged.keys() & held.keys():
        notices.append(
            "the log and the inventory have no block in common, so each block is simulated by "
            "itself"
        )
    lone = _for_the_unnamed(visits, logged, inventory, wanted, notices)
    if options.is_live:
        lone = wanted or next(iter(names))
    for visit in visits:
        visit.block = keys.get(visit.block, lone or "")
        if lone is None and not visit.block:
            visit.blame(f"{visit.called} has no block")
    if wanted is not None:
        return {wanted: names[wanted]}
    if lone and not logged and len(held) > 1:
        return {lone: names[lone]}
    return {key: names[key] for key in sorted(names, key=label_order)} or {"": ""}


def _chosen(name: str, names: Mapping[str, str]) -> str:
    if not names:
        raise unsettled(
            f"block={name} cannot be applied, because no file names a block. Map one with "
            "columns=block:NAME",
            {"block": ""},
        )
    if (key := block_among(name, names)) is None:
        raise unknown("block", name, names.values())
    return key


def _for_the_unnamed(
    visits: Sequence[Visit],
    logged: Mapping[str, str],
    inventory: Inventory | None,
    wanted: str | None,
    notices: list[str],
) -> str | None:
    """Return the block of the visits that name none, if only one can be meant."""
    if logged:
        return next(iter(logged)) if len(logged) == 1 else None
    if wanted is not None or inventory is None or not visits:
        return wanted or ""
    if len(inventory.blocks) == 1:
        return next(iter(inventory.blocks))
    if len(inventory.sized) != 1:
        raise several_blocks("the inventory", inventory.blocks.values(), ", and the log names none")
    [key] = inventory.sized
    notices.append(
        f"the log names no block, so it is replayed in {inventory.blocks[key]}, as the "
        "inventory's last run was; for another, set block="
    )
    return key


def deal(visits: Sequence[Visit], count: int, by_customer: bool) -> None:
    """Give each group, whole, to the block that holds the least when the group arrives.

    A customer keeps sending containers, so its group is those that come within two days.
    """
    stock = [0] * count
    leaving = list[tuple[float, int, int]]()
    groups: dict[str, tuple[int, float]] = {}
    for visit in sorted(visits, key=lambda visit: or_else(visit.arrival, -inf)):
        now = or_else(visit.arrival, -inf)
        size = 2 if (visit.length or 20) > 20 else 1
        while leaving and leaving[0][0] <= now:
            _, block, freed = heapq.heappop(leaving)
            stock[block] -= freed
        group = same_label(visit.group)
        block, since = groups.get(group, (-1, now))
        if block < 0 or not group or (by_customer and now - since > GROUP_HOURS * HOUR):
            block = stock.index(min(stock))
            groups[group] = block, now
        stock[block] += size
        heapq.heappush(leaving, (or_else(visit.departure), block, size))
        visit.block = str(block + 1)
