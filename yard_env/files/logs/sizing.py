"""The size of a block, where the user gives less than all of it."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from yard_env.errors import unsettled
from yard_env.files.logs.ground_plan import BayNumbers
from yard_env.files.logs.options import FlowOptions
from yard_env.files.tables.faults import counted
from yard_env.geometry import capacity
from yard_env.operations.flow import Log

USUAL_STACKS, USUAL_TIERS = 8, 5
_FULLEST = 0.9
_FULLEST_WITH_TWO_LENGTHS = 0.6
"""Ground between stacks of two lengths is partly lost."""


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


def peak_of(log: Log, two_lengths: bool) -> int:
    """The most that is in the block at once, in 20 ft units where there are two lengths."""
    weight = 1 + (log.length > 20) * two_lengths
    leaves = ~np.isnan(log.departure)
    times = np.concatenate([np.where(log.standing, -np.inf, log.arrival), log.departure[leaves]])
    changes = np.concatenate([weight, -weight[leaves]])
    return int(changes[np.lexsort((changes, times))].cumsum().max(initial=1))


def choose_size(
    log: Log, two_lengths: bool, numbering: BayNumbers | None, options: FlowOptions, cranes: int = 1
) -> tuple[Size, Basis]:
    """The size, and what it rests on. A size that an inventory states never grows by itself."""
    ground = numbering and numbering.ground
    stacks = len(ground.stacks) if ground else options.stacks
    tiers = ground.tiers if ground else options.tiers or USUAL_TIERS
    least = numbering.least_bays if numbering else 1
    if options.bays is not None and options.bays < least:
        raise unsettled(
            f"the {ground.shown_by if ground else 'block'} needs {least} bays, more than "
            f"bays={options.bays}",
            {"bays": str(least)},
        )
    peak = peak_of(log, two_lengths)
    is_in_use = ground and ground.shown_by != "map"
    room = peak / (_FULLEST_WITH_TWO_LENGTHS if two_lengths else 1 if is_in_use else _FULLEST)
    if ground and ground.shown_by == "history":
        room = peak  # The yard itself made do with this ground.
    if stacks is None:
        stacks = (
            USUAL_STACKS
            if options.bays is None
            else ceil((room / options.bays + tiers - 1) / tiers)
        )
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
