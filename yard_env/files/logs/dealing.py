"""Gives each visit that names no block the one that live advice would choose for it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from yard_env.files.logs.stream import log_of
from yard_env.files.logs.visits import Visit
from yard_env.operations.dispatch import BlockLoad, group_of, lot_of, ranked, sort_of
from yard_env.operations.events import events_of
from yard_env.operations.facts import container_key
from yard_env.operations.flow import NONE
from yard_env.operations.state import ARRIVAL, PICKUP


def choose_for_each(
    visits: Sequence[Visit], standing: Mapping[str, Sequence[Visit]], loads: Mapping[str, BlockLoad]
) -> None:
    """Set the `block` and the `lot` of each visit that has no block. The mappings go by its key."""
    keys, in_order = list(loads), list(loads.values())
    every = [*(visit for own in standing.values() for visit in own), *visits]
    blocks = [key for key, own in standing.items() for _ in own]
    slots = np.full((len(every), 3), NONE)
    slots[: len(blocks)] = 0
    blocks += [visit.block for visit in visits]
    for key, own in standing.items():
        loads[key].count(Counter(loads[key].own_sort(sort_of(visit)) for visit in own))

    stream, mates = events_of(log_of(every, None, slot=slots)), defaultdict(list)
    groups = [group_of(one.vessel if one.call is None else one.call, one.group) for one in every]
    for row, visit in enumerate(every):
        if groups[row] and not blocks[row]:
            mates[stream.lists[row], groups[row]].append(visit)
    for now, kind, row in zip(*(column.tolist() for column in stream[:3]), strict=True):
        visit, group = every[row], groups[row]
        sort, key = sort_of(visit), blocks[row] or visit.block
        if kind == ARRIVAL and not key:
            # Where no block takes it, the first turns it away and says why.
            key = keys[next(iter(ranked(in_order, sort, group, now)), 0)]
            waiting = [one for one in mates[stream.lists[row], group] if not one.block]
            lot = lot_of(visit, waiting, loads[key].lot_size(sort, now) if waiting else 0)
            loads[key].promise({container_key(one.name): sort for one in lot}, now)
            for one in (visit, *lot):
                one.block, one.lot = key, row
        if kind == ARRIVAL and key in loads:
            loads[key].land(visit.name, sort, group, now)
        elif kind == PICKUP and key in loads:
            loads[key].leave(sort, now)
