"""Simulations in words and tables."""

from collections.abc import Sequence
from math import isnan

from yard_env.files.tables.faults import counted
from yard_env.operations.flow import HOUR, Flow
from yard_lab.problems.operations.simulate import REFERENCES
from yard_lab.problems.operations.simulation import RECORDED, Simulation, too_many_lost
from yard_lab.terminal.tables import Table, percent, with_interval

CAUTION = "A log's times reflect how its yard stacked, so a replay only estimates a saving."
KNOWLEDGE = {
    "nothing": "with no forecasts or appointments",
    "forecasts": "with forecasts",
    "appointments": "with appointments",
    "both": "with forecasts and appointments",
    "everything": "with every departure known in advance",
}
_MOST_NAMED = 20


def size_in_words(flow: Flow) -> str:
    return f"{counted(flow.bays, 'bay')} of {flow.stacks} stacks and {flow.tiers} tiers"


def heading(one: Simulation) -> str:
    where = f"{len(one.blocks)} blocks" if one.blocks else size_in_words(one.flow)
    containers = counted(int(one.work.totals["containers"]), "container")
    return f"{one.flow.source or 'A generated flow'}: {containers} in {where}"


def lost_notices(asked: Sequence[Simulation]) -> list[str]:
    """Policies that found no room for the same containers share a notice."""
    policies: dict[tuple[str, ...], dict[str, None]] = {}
    for one in asked:
        policies.setdefault(tuple(one.not_placed), {})[one.policy] = None
    return [
        f"under {', '.join(who)}, there was no room for {counted(len(names), 'container')}: "
        + ", ".join(names[:_MOST_NAMED])
        + ", and others that format=json lists as not_placed" * (len(names) > _MOST_NAMED)
        for names, who in policies.items()
        if names
    ]


def _last_level(played: Sequence[Simulation]) -> dict[str, Simulation]:
    return {one.policy: one for one in played if one.flow.knows == played[-1].flow.knows}


def _contenders(played: Sequence[Simulation]) -> tuple[Simulation, Simulation]:
    """At the last level: our policy with the least crane time, and the yard or else levelling."""
    level = _last_level(played)
    rival = level.pop(RECORDED, level[REFERENCES[-1]])
    return min(level.values(), key=lambda one: (one.charged_seconds, one is not rival)), rival


def _why_no_winner(played: Sequence[Simulation]) -> str | None:
    return too_many_lost({name: one.work.totals for name, one in _last_level(played).items()})


def finding(played: Sequence[Simulation]) -> str:
    best, rival = _contenders(played)
    what_if = "WHAT-IF, with made-up appointments. " * best.flow.what_if
    name = "the yard's own moves" if rival.policy == RECORDED else rival.policy
    if not any(one.work.lifts for one in best.parts):
        return "No container arrives or is picked up, so there is nothing to compare."
    if reason := _why_no_winner(played):
        return what_if + reason
    start = f"{what_if}{KNOWLEDGE[best.flow.knows].capitalize()}, {best.policy}"
    moves = counted(best.relocations, "relocation")
    if isnan(rival.crane_seconds):
        return f"{start} makes {moves}, where the yard made {rival.relocations:,}."
    if best.charged_seconds >= rival.charged_seconds:
        return f"{what_if}No policy takes less crane time than {name}."
    saved = 1 - best.charged_seconds / rival.charged_seconds
    return (
        f"{start} takes {saved:.1%} less crane time than {name}, and makes {moves} against "
        f"{rival.relocations:,}."
    )


def tables(played: Sequence[Simulation]) -> list[Table]:
    """The totals, those of each block if there are several, and the paired differences."""
    return [_totals(played), *[_by_block(played)] * bool(played[0].blocks), _differences(played)]


def hours(one: Simulation) -> str:
    return "" if isnan(one.crane_seconds) else f"{one.crane_seconds / HOUR:,.2f}"


def _totals(played: Sequence[Simulation]) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    lost = [n for n in ("turned_away", "sent_away") if any(one.work.totals[n] for one in played)]
    bound = next(filter(None, (one.lower_bound for one in played)), None)
    rows = [
        [
            *[one.flow.knows] * by_level,
            *(one.policy, f"{one.relocations:,}", f"{one.relocations_per_pickup:.3f}", hours(one)),
            *(f"{one.work.totals[name]:,}" for name in lost),
            *[percent(one.gap_percent, ".2f")] * bool(bound),
        ]
        for one in played
    ]
    headers = [*["knows"] * by_level, "policy", "relocations", "relocations per pickup"]
    headers += ["crane hours", *(name.replace("_", " ") for name in lost), *["gap"] * bool(bound)]
    notes = [
        "A container that is turned or sent away costs no later lifts, so the ranking charges "
        f"{last.flow.charge_seconds / 60:.0f} crane minutes for it."
    ] * bool(lost)
    notes += [f"The gap is to a lower bound of {bound / HOUR:,.2f} crane hours."] if bound else []
    notes += ["recorded is what the yard itself did.", *played[0].caveats] * bool(played[0].caveats)
    title = heading(last) + f", {KNOWLEDGE[last.flow.knows]}" * (not by_level)
    return Table(title, headers, rows, "\n".join(notes), 1 + by_level, finding(played))


def _by_block(played: Sequence[Simulation]) -> Table:
    best, rival = _contenders(played)
    if best is rival:
        best = [one for one in _last_level(played).values() if one is not rival][-1]
    is_lost = bool(best.not_placed)
    rows = [
        [
            *((ours.flow.labels.block, ours.flow.size) if not ours.blocks else ("total", "")),
            f"{ours.work.totals['containers']:,}",
            *(f"{one.relocations:,}" for one in (theirs, ours)),
            *map(hours, (theirs, ours)),
            *[f"{len(ours.not_placed):,}"] * is_lost,
        ]
        for theirs, ours in (*zip(rival.blocks, best.blocks, strict=True), (rival, best))
    ]
    figures = [f"{one.policy} {what}" for what in ("relocations", "hours") for one in (rival, best)]
    headers = ["block", "size", "containers", *figures, *["no room"] * is_lost]
    note = "Each block has a crane of its own. Sizes are bays x stacks x tiers."
    return Table("Block by block", headers, rows, note, 2)


def _differences(played: Sequence[Simulation]) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    rivals = (RECORDED, REFERENCES[-1]) if played[0].policy == RECORDED else REFERENCES
    rows = [
        [
            *[one.flow.knows] * by_level,
            *(one.policy, name),
            _difference(one, f"relocations_per_pickup_vs_{name}", "+.3f"),
            _difference(one, f"crane_hours_vs_{name}", "+,.1f"),
        ]
        for one in played
        for name in rivals
        if one.policy not in (name, RECORDED) and (one.policy, name) != REFERENCES[::-1]
    ]
    headers = [*["knows"] * by_level, "policy", "against", "relocations per pickup", "crane hours"]
    is_paired = any("±" in cell for row in rows for cell in row)
    note = "Below 0 is better." + " ± is a paired 95% interval, from blocks of days." * is_paired
    note += f"\n{CAUTION}" * bool(last.flow.source and not last.flow.only_empties)
    return Table("Differences", headers, rows, note, len(headers) - 2, _clarity(played))


def _difference(one: Simulation, key: str, form: str) -> str:
    value = one.comparisons[key]
    return "" if value is None else with_interval(value, one.comparisons[f"{key}_ci95"], form)


def _clarity(played: Sequence[Simulation]) -> str:
    rival, flows = _contenders(played)[1], [one.flow for one in played[-1].parts]
    if _why_no_winner(played):
        return "These differences leave out the containers that were turned or sent away."
    if all(flow.only_empties for flow in flows):
        if any(flow.has_ties for flow in flows):
            return "These differences hold for the order of the rows, one of many that may come."
        is_exact = played[0].flow.knows == "everything" and rival.pickups
        return "The order is known, so these differences are exact." if is_exact else ""
    figure = "relocations_per_pickup" if isnan(rival.crane_seconds) else "crane_hours"
    ends = {
        name: one.comparisons[f"{figure}_vs_{rival.policy}_ci95"]
        for name, one in _last_level(played).items()
        if one is not rival
    }
    if not all(ends.values()):
        return "There are too few days of pickups to tell these differences from chance."
    what = "fewer relocations" if isnan(rival.crane_seconds) else "less crane time"
    clear = [name for name, (_, high) in ends.items() if high < 0]
    if not clear:
        return f"No policy needs clearly {what} than {rival.policy}."
    return f"These need clearly {what} than {rival.policy}: {', '.join(clear)}."
