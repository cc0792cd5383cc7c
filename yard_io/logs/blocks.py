"""Which blocks are played, and which of them each visit belongs to."""

import heapq
from collections.abc import Collection, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from yard_env.core.errors import InputError, unknown, unsettled
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import same_label
from yard_env.operations.model.groups import GROUP_HOURS
from yard_io.columns.cells import SHORT
from yard_io.columns.visits import Visits, converted
from yard_io.inventories.labels import block_among, label_key, label_order
from yard_io.inventories.stock import Stock
from yard_io.logs.options import FlowOptions
from yard_io.logs.timeline import or_else
from yard_io.notices import Notices

_MOST_OFFERED = 4


class Held(NamedTuple):
    """The blocks of an inventory."""

    names: dict[str, str]
    """For the key of each one's name, that name."""
    sized: Collection[str]
    """The keys of those whose size it states, as it does for those that were played."""

    @property
    def is_unnamed(self) -> bool:
        """Whether it has one block with no name, which is then the one that is played."""
        return self.names.keys() == {""}

    @classmethod
    def by(cls, stock: Stock | None) -> "Held":
        if stock is None:
            return cls({}, ())
        visits = stock.visits
        names: dict[str, str] = {}
        for name in dict.fromkeys(visits.block[visits.is_standing]):
            names.setdefault(label_key(name), name)
        is_sized = visits.is_standing & stock.meanings.cells("block_bays").mask()
        return cls(names, set(map(label_key, set(visits.block[is_sized]))))


def several_blocks(what: str, names: Collection[str], why: str) -> InputError:
    ordered = sorted(names, key=label_order)
    return unsettled(
        f"{what} has several blocks ({', '.join(ordered[:20])}){why}; choose one with block=",
        *({"block": name} for name in ordered[:_MOST_OFFERED]),
    )


def as_keys(visits: Visits, known: Mapping[str, str]) -> dict[str, str]:
    """Turn each visit's `block` into a key, unless it is blank. Return each such key's name."""
    names = filter(None, dict.fromkeys(visits.block))
    keys = {name: block_among(name, known) or label_key(name) for name in names}
    visits.block = converted(visits.block, lambda name: keys.get(name, ""))
    return {key: name for name, key in reversed(keys.items())}


def blocks_to_choose_from(visits: Visits, held: Held, mapped: Mapping[str, str]) -> dict[str, str]:
    """Return the blocks of an inventory and a map, if a block must be chosen for some visit."""
    known = {key: name for key, name in mapped.items() if not block_among(name, held.names)}
    known |= held.names
    if len(known) < 2 or "" in known or ((visits.block != "") | (visits.fault != "")).all():
        return {}
    # With no such map, a lone block of the log, or the one that was last played, takes them all.
    if len(mapped) < 2 and len(set(visits.block) - {""} or held.sized) == 1:
        return {}
    return {key: known[key] for key in sorted(known, key=label_order)}


def choose_blocks(
    visits: Visits, held: Held, options: FlowOptions, notices: Notices
) -> dict[str, str]:
    """Return the name for the key of each block that is played. Each visit's `block` becomes a key.

    `visits` are those that the inventory does not hold.
    """
    logged = as_keys(visits, held.names)
    names = {key: name for key, name in (logged | held.names).items() if key}
    # A file that names no block is the live block's own, or the one that block= takes from a map.
    if not names and (options.is_live or options.any_size or options.map is not None):
        return {"": ""}
    wanted = None if options.block is None else _chosen(options.block, names)
    if held.is_unnamed and wanted is None and len(logged) > 1:
        raise several_blocks("the log", logged.values(), ", and the inventory names none")
    if logged and held.names and "" not in held.names and not logged.keys() & held.names.keys():
        notices.add(
            "the log and the inventory have no block in common, so each block is simulated by "
            "itself"
        )
    # The block of the visits that name none, if only one can be meant.
    lone: str | None
    if options.is_live:
        lone = wanted or next(iter(names))
    elif logged:
        lone = next(iter(logged)) if len(logged) == 1 else None
    else:
        lone = wanted or (_lone_block(held, notices) if held.names and len(visits) else "")
    is_unnamed = visits.block == ""
    visits.block[is_unnamed] = lone or ""
    visits.blame(is_unnamed & (lone is None), lambda row: f"{visits.called(row)} has no block")
    if wanted is not None:
        return {wanted: names[wanted]}
    if lone and not logged and len(held.names) > 1:
        return {lone: names[lone]}
    return {key: names[key] for key in sorted(names, key=label_order)} or {"": ""}


def _chosen(name: str, names: Mapping[str, str]) -> str:
    if not names:
        raise unsettled(
            f"block={name} cannot be applied, because no file names a block. Map one with "
            "columns=block:NAME",
            {"block": None},
        )
    if (key := block_among(name, names)) is None:
        raise unknown("block", name, names.values())
    return key


def _lone_block(held: Held, notices: Notices) -> str:
    """Return the inventory's block for a log that names none."""
    if len(held.names) == 1:
        return next(iter(held.names))
    if len(held.sized) != 1:
        raise several_blocks("the inventory", held.names.values(), ", and the log names none")
    [key] = held.sized
    notices.add(
        f"the log names no block, so it is replayed in {held.names[key]}, as the inventory's last "
        "run was; for another, set block="
    )
    return key


def deal(visits: Visits, count: int, by_customer: bool) -> None:
    """Give each group, whole, to the block that holds the least when the group arrives.

    A customer keeps sending containers, so its group is those that come within two days.
    """
    stock = [0] * count
    leaving = list[tuple[float, int, int]]()
    groups: dict[str, tuple[int, float]] = {}
    came = or_else(visits.arrival, -inf)
    went = or_else(visits.departure)
    labels = converted(visits.group, same_label)
    for row in np.argsort(came, kind="stable").tolist():
        now = came[row]
        group = labels[row]
        size = 2 if visits.length[row] > SHORT else 1
        while leaving and leaving[0][0] <= now:
            _, block, freed = heapq.heappop(leaving)
            stock[block] -= freed
        block, since = groups.get(group, (-1, now))
        if block < 0 or not group or (by_customer and now - since > GROUP_HOURS * HOUR):
            block = stock.index(min(stock))
            groups[group] = block, now
        stock[block] += size
        heapq.heappush(leaving, (went[row], block, size))
        visits.block[row] = str(block + 1)
