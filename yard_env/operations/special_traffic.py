"""Made-up special cargo, and made-up maps that have a place for it."""

from math import ceil

import numpy as np

from yard_env.operations import cargo
from yard_env.operations.areas import Area
from yard_env.operations.cargo import DANGEROUS, DRY, EMPTY, OVERSIZE, REEFER
from yard_env.operations.flow import NONE, Log

_KINDS = {REEFER: 0.65, DANGEROUS: 0.22, EMPTY: 0.1, OVERSIZE: 0.03}
"""Their shares of the special cargo."""
_CLASSES = {"3": 0.35, "8": 0.2, "9": 0.2, "2.1": 0.08, "5.1": 0.07, "6.1": 0.07, "3 8": 0.03}
_ORDINARY = DRY | EMPTY | OVERSIZE


def with_cargo(rng: np.random.Generator, log: Log, share: float) -> Log:
    """Make about this share of the groups special, and give every container a weight."""
    groups = log.group.max(initial=0) + 1
    kinds = rng.choice([*_KINDS], groups, p=[*_KINDS.values()]) * (rng.random(groups) < share)
    bits = [cargo.class_bits(names.split()) for names in _CLASSES]
    classes = rng.choice(bits, groups, p=[*_CLASSES.values()])
    kinds = np.where(kinds == DANGEROUS, classes, kinds)[log.group]
    laden = rng.uniform(8, 28, groups)[log.group] + rng.uniform(-2, 2, len(log))
    tonnes = np.where(kinds == EMPTY, 2.3 + 1.5 * (log.length > 20), laden)
    return log.replacing(kinds=kinds, weight=(10 * tonnes).round().astype(np.int64) * 100)


def in_unnamed_batches(log: Log) -> Log:
    """Let each call land its groups one after another, and strike their names out.

    The calls keep their times of landing, and each container its stay.
    """
    by_time, by_group = np.lexsort((log.arrival, log.vessel)), np.lexsort((log.group, log.vessel))
    rows = np.empty(len(log), np.int64)
    rows[by_time] = by_group
    moved = log.rows(rows)
    earliest = log.arrival + (moved.departure - moved.arrival) / 2
    # A pickup keeps its hour at the gate, unless its container would then have no time to stay.
    shift = np.where(moved.departure < earliest, log.arrival - moved.arrival, 0.0)
    times = {name: getattr(moved, name) + shift for name in ("departure", "appointment", "booked")}
    times["forecast"] = moved.forecast + log.arrival - moved.arrival
    own = {"names": log.names, "arrival": log.arrival, "pickup_row": log.pickup_row}
    return moved.replacing(group=np.full(len(log), NONE), **own, **times)


def draw_map(
    rng: np.random.Generator, size: tuple[int, int, int], log: Log, two_lengths: bool
) -> tuple[Area, ...]:
    """Draw plugs at one end and dangerous goods at the other, each about as large as the log needs.

    Some maps also have a low bay, a closed stack or a limit on weight.
    """
    bays, stacks, tiers = size
    step = 1 + two_lengths

    def length_for(kinds: int, height: int) -> int:
        share = np.mean(log.kinds & kinds != 0) * tiers / height * rng.uniform(1.2, 2.5)
        return min(step * max(ceil(share * bays / step), 1), bays)

    plugs = int(rng.integers(min(3, tiers), tiers + 1))
    with_plugs = range(length_for(REEFER, plugs))
    for_hazards = range(bays - length_for(DANGEROUS, min(tiers, 3)), bays)
    areas = [
        Area(takes=_ORDINARY),
        Area(tuple(with_plugs), takes=_ORDINARY | REEFER, reefer_tiers=plugs),
        Area(tuple(for_hazards), takes=_ORDINARY | DANGEROUS),
    ]
    if both := tuple(bay for bay in with_plugs if bay in for_hazards):
        areas.append(Area(both, takes=cargo.ALL_KINDS))
    is_low, is_closed, is_limited = rng.random(3) < 0.3
    middle = (bays // 2,)
    if is_low:
        areas.append(Area(middle, tiers=max(tiers - 1, 1)))
    if is_closed and stacks > 3:
        areas.append(Area(middle, (stacks - 1,), tiers=0))
    if is_limited:
        areas.append(Area(tonnes=max(round(tiers * rng.uniform(22, 28)), 31)))
    return tuple(areas)
