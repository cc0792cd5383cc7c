"""What a block's rules leave open for its cargo, and what already stands against them."""

from collections.abc import Mapping, Sequence

import numpy as np

from yard_env.files.logs.writer import Namer
from yard_env.files.tables.faults import counted, some
from yard_env.operations import cargo
from yard_env.operations.areas import Area, limits_weight
from yard_env.operations.flow import Flow
from yard_env.operations.lifts import Place
from yard_env.operations.replay_rules import breaches

_MOST_NAMED = 10


def cargo_notices(
    areas: Sequence[Area], names: Sequence[str], kinds: Sequence[int], weights: Sequence[int]
) -> list[str]:
    """Say what must be assumed of these containers, under a map of these areas."""
    bits, notices = np.asarray(kinds, np.int64), []

    def named(chosen: object, noun: str) -> str:
        own = [names[row] for row in np.flatnonzero(np.asarray(chosen)).tolist()]
        return f"{counted(len(own), noun)} ({some(own)})"

    if (unclassed := bits & cargo.DANGEROUS == cargo.DANGEROUS).any():
        notices.append(
            f"no class is given for {named(unclassed, 'dangerous container')}, so each needs an "
            "area that takes all dangerous goods, and keeps a gap to any other"
        )
    if limits_weight(areas) and (unweighed := np.asarray(weights) == 0).any():
        notices.append(
            f"no weight is given for {named(unweighed, 'container')}, so each counts as "
            f"{cargo.HEAVIEST_LADEN_KG / 1000:g} t, or as {cargo.HEAVIEST_EMPTY_KG / 1000:g} t if "
            "it is empty"
        )
    return notices


def standing_places(flow: Flow) -> dict[int, Place]:
    """Return the place of each row of the log that is there at the start."""
    log = flow.log
    rows = np.flatnonzero(log.standing)
    bays, stacks, tiers = log.slot[rows].T
    columns = flow.bay_number(bays, log.length[rows]), stacks + 1, tiers + 1
    places = zip(*(column.tolist() for column in columns), strict=True)
    return dict(zip(rows.tolist(), places, strict=True))


def breach_notices(flow: Flow, places: Mapping[int, Place]) -> list[str]:
    """Report the containers that stand against a rule."""
    namer, found = Namer(flow), list(breaches(flow, places))
    notices = [
        "{}, at bay {}, row {}, tier {}, ".format(flow.log.names[box], *namer.parts(places[box]))
        + f"{fault}; it is not moved for that"
        for box, fault in found[:_MOST_NAMED]
    ]
    if more := len(found[_MOST_NAMED:]):
        notices.append(f"{len(found):,} containers stand against a rule, {more:,} more than these")
    return notices


def rule_notices(flow: Flow) -> list[str]:
    """Return the notices of a flow's cargo, and of its opening stock."""
    log = flow.log
    of_cargo = cargo_notices(flow.areas, log.names, log.kinds.tolist(), log.weight.tolist())
    if kinds := flow.stacked_anywhere:
        of_cargo.append(
            f"no map names an area for its {' and '.join(kinds)}, so a replay stacks them "
            "anywhere, as an estimate; to keep the yard's rules, give map="
        )
    return [*of_cargo, *breach_notices(flow, standing_places(flow))]
