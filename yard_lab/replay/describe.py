"""Simulations in words and tables."""

from collections.abc import Sequence
from math import isnan
from pathlib import Path

from yard_env.files.tables.faults import counted
from yard_env.operations.flow import HOUR, Flow
from yard_env.operations.service import Service
from yard_lab.replay.prices import Prices
from yard_lab.replay.simulate import REFERENCES
from yard_lab.simulation.result import RECORDED, Simulation, too_many_lost
from yard_lab.simulation.waits import cranes_needed
from yard_lab.terminal.tables import Table, joined, percent, with_interval

CAUTION = "A log's times reflect how its yard stacked, so a replay only estimates a saving."
KNOWLEDGE = {
    "nothing": "with no forecasts or appointments",
    "forecasts": "with forecasts",
    "appointments": "with appointments",
    "both": "with forecasts and appointments",
    "everything": "with every departure known in advance",
}
PAIRED = "± gives a 95% interval, from comparing the same periods of a few days."
_MEANINGS = {
    RECORDED: "These are the moves that the yard really made.",
    "levelling": "It puts each container on the lowest stack, as many yards do.",
    "paper": "It shares each vessel among the bays, and digs by the six rules of a 2020 paper.",
    "min-max": "It stacks on containers that are expected to leave just after this one.",
    "least-risk": "It weighs the crane's travel against the risk of burying an earlier pickup.",
    "by-group": "It stacks the containers of one bill of lading together, as a planner would.",
    "random": "It takes any stack that has room.",
    "ppo": "It has learned from made-up logs which stack costs the least later work, by PPO.",
    "dqn": "It has learned from made-up logs which stack costs the least later work.",
    "planner": "It searches for the quickest way to empty the block in its known order.",
}
_IN_WORDS = {
    RECORDED: "the yard's own moves",
    "levelling": "stacking on the lowest pile (levelling)",
    "paper": "the 2020 paper's method (paper)",
    "min-max": "the min-max rule",
    "least-risk": "the least-risk rule",
    "by-group": "stacking by bill of lading (by-group)",
    "random": "random stacking",
    "ppo": "the learned policy (ppo)",
    "dqn": "the learned policy (dqn)",
    "planner": "the planner",
}
WAIT_HEADERS = ["mean wait, minutes", "95th percentile wait, minutes"]
_COUNT_HEADERS = {
    "tidy_moves": "tidying moves",
    "turned_away": "turned away",
    "sent_away": "sent away",
}
_MOST_NAMED = 20


def policy_meaning(name: str) -> str:
    return _MEANINGS.get(name, "It is your own policy.")


def overload(one: Simulation) -> str:
    """A sentence and a space, where a block has more work than its one crane can do."""
    needed = {part: cranes_needed(part.work.lifts) for part in one.parts if part.flow.has_clock}
    if not (short := {part: count for part, count in needed.items() if count > 1}):
        return ""
    if one.blocks:
        names = ", ".join(part.flow.labels.block for part in short)
        return (
            f"One crane cannot keep up with the work of {names}. It would take about "
            f"{sum(needed.values())} blocks in place of {len(needed)}, each with its own crane. "
        )
    count, flow = needed[one], one.flow
    can_be_dealt = flow.readings and not (flow.labels.block or flow.log.standing.any())
    return (
        f"One crane cannot keep up with this log. It would take about {count} blocks, each "
        "with its own "
        f"crane{f'; to simulate that, set blocks={count}' * bool(can_be_dealt)}. "
    )


def size_in_words(flow: Flow) -> str:
    return f"{counted(flow.bays, 'bay')} of {flow.stacks} stacks and {flow.tiers} tiers"


def heading(one: Simulation) -> str:
    where = f"{len(one.blocks)} blocks" if one.blocks else size_in_words(one.flow)
    containers = counted(int(one.work.totals["containers"]), "container")
    return f"{Path(one.flow.source).name or 'Generated traffic'}: {containers} in {where}"


def lost_notices(asked: Sequence[Simulation]) -> list[str]:
    """Policies that found no room for the same containers share a notice."""
    policies: dict[tuple[str, ...], dict[str, None]] = {}
    for one in asked:
        policies.setdefault(tuple(one.not_placed), {})[one.policy] = None
    return [
        f"with {', '.join(who)}, there was no room for {counted(len(names), 'container')}: "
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
    if not any(one.work.lifts for one in best.parts):
        return "No container arrives or is picked up, so there is nothing to compare."
    made_up = ["made-up appointments"] * best.flow.what_if
    made_up += ["trucks that take any container of their group"] * best.flow.service.interchange
    start = f"This is a WHAT-IF, with {' and '.join(made_up)}. " * bool(made_up) + overload(best)
    if reason := _why_no_winner(played):
        return start + reason
    known = KNOWLEDGE[best.flow.knows].capitalize()
    if best.flow.knows == "nothing" and any((one.flow.log.group >= 0).any() for one in best.parts):
        known += " (bills of lading are used)"
    ours = f"{start}{known}, {_IN_WORDS.get(best.policy, best.policy)}"
    moves = counted(best.relocations, "relocation")
    if isnan(rival.crane_seconds):
        return f"{ours} makes {moves}, where the yard made {rival.relocations:,}."
    name = _IN_WORDS[rival.policy]
    if best.charged_seconds >= rival.charged_seconds:
        return f"{start}No policy needs less crane time than {name}."
    saved = 1 - best.charged_seconds / rival.charged_seconds
    waits = best.clock.truck_wait_minutes, rival.clock.truck_wait_minutes
    return (
        f"{ours} needs {saved:.1%} less crane time than {name}. It makes {moves} instead of "
        f"{rival.relocations:,}."
    ) + (
        " Trucks wait {:.1f} minutes on average instead of {:.1f}.".format(*waits)
        if all(waits)
        else ""
    )


def tables(played: Sequence[Simulation], prices: Prices) -> list[Table]:
    """The totals, those of each block if there are several, and the paired differences."""
    blocks = [_by_block(played)] if played[0].blocks else []
    return [_totals(played, prices), *blocks, _differences(played)]


def hours(one: Simulation, form: str = ",.2f") -> str:
    return "" if isnan(one.crane_seconds) else f"{one.crane_seconds / HOUR:{form}}"


def _waits(one: Simulation) -> list[str]:
    """The mean, and the 95th percentile."""
    figures = one.clock.as_record()
    minutes = figures["truck_wait_minutes"], figures["truck_wait_p95_minutes"]
    return ["" if value is None else f"{value:,.1f}" for value in minutes]


def _totals(played: Sequence[Simulation], prices: Prices) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    counts = [name for name in _COUNT_HEADERS if any(one.work.totals[name] for one in played)]
    bound = next(filter(None, (one.lower_bound for one in played)), None)
    is_timed = len(last.clock.called) > 0
    rows = [
        [
            *[one.flow.knows] * by_level,
            *(one.policy, f"{one.relocations:,}", f"{one.relocations_per_pickup:.3f}", hours(one)),
            *_waits(one) * is_timed,
            *(f"{one.work.totals[name]:,}" for name in counts),
            *[percent(one.gap_percent, ".2f")] * bool(bound),
            *prices.cells(one),
        ]
        for one in played
    ]
    headers = [*["knows"] * by_level, "policy", "relocations", "relocations per pickup"]
    headers += ["crane hours", *WAIT_HEADERS * is_timed]
    headers += [*(_COUNT_HEADERS[name] for name in counts), *["above the bound"] * bool(bound)]
    notes = [_service_note(last.flow.service)] * is_timed + [
        "A container that is turned or sent away costs no later lifts, so the ranking charges "
        f"{last.flow.charge_seconds / 60:.0f} crane minutes for it."
    ] * any(name.endswith("away") for name in counts)
    notes += (
        [f"No plan can take less than {bound / HOUR:,.2f} crane hours. That is the bound."]
        if bound
        else []
    )
    notes += prices.notes()
    notes += ["The row 'recorded' shows what the yard itself did.", *played[0].caveats] * bool(
        played[0].caveats
    )
    title = heading(last) + f", {KNOWLEDGE[last.flow.knows]}" * (not by_level)
    headers += ["cost"] * prices.are_given
    return Table(title, headers, rows, "\n".join(notes), 1 + by_level, finding(played))


def _service_note(service: Service) -> str:
    order = {
        "log": "Trucks and arrivals are served in the log's order",
        "in-turn": "Trucks and arrivals are served in turn",
        "trucks-first": "Trucks go before arrivals",
        "quickest": "Trucks go before arrivals, the quickest to serve first",
    }[service.order]
    return (
        f"{order}{', and an idle crane tidies' * service.tidy}. A truck waits from its request "
        "until it has its container."
    )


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
            *(_waits(one)[0] for one in (theirs, ours)),
            *[f"{len(ours.not_placed):,}"] * is_lost,
        ]
        for theirs, ours in (*zip(rival.blocks, best.blocks, strict=True), (rival, best))
    ]
    figures = [
        f"{one.policy} {what}"
        for what in ("relocations", "crane hours", "mean wait")
        for one in (rival, best)
    ]
    headers = ["block", "size", "containers", *figures, *["not placed"] * is_lost]
    note = (
        "Each block has its own crane. Sizes are bays x stacks x tiers, and waits are in minutes."
    )
    return Table("Block by block", headers, rows, note, 2)


def _differences(played: Sequence[Simulation]) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    is_timed = len(last.clock.called) > 0
    rivals = (RECORDED, REFERENCES[-1]) if played[0].policy == RECORDED else REFERENCES
    rows = [
        [
            *[one.flow.knows] * by_level,
            *(one.policy, name),
            difference(one, f"relocations_per_pickup_vs_{name}", "+.3f"),
            difference(one, f"crane_hours_vs_{name}", "+,.1f"),
            *[difference(one, f"truck_wait_minutes_vs_{name}", "+,.1f")] * is_timed,
        ]
        for one in played
        for name in rivals
        if one.policy not in (name, RECORDED) and (one.policy, name) != REFERENCES[::-1]
    ]
    headers = [
        *["knows"] * by_level,
        "policy",
        "compared with",
        "relocations per pickup",
        "crane hours",
    ]
    headers += ["mean wait, minutes"] * is_timed
    is_paired = any("±" in cell for row in rows for cell in row)
    note = "A negative difference is a saving." + f" {PAIRED}" * is_paired
    note += f"\n{CAUTION}" * bool(last.flow.source and not last.flow.only_empties)
    return Table(
        "Differences between policies", headers, rows, note, 2 + by_level, _clarity(played)
    )


def difference(one: Simulation, key: str, form: str) -> str:
    value = one.comparisons[key]
    return "" if value is None else with_interval(value, one.comparisons[f"{key}_ci95"], form)


def _clarity(played: Sequence[Simulation]) -> str:
    rival, flows = _contenders(played)[1], [one.flow for one in played[-1].parts]
    if _why_no_winner(played):
        return "These differences leave out the containers that were turned or sent away."
    if all(flow.only_empties for flow in flows):
        if any(flow.has_ties for flow in flows):
            return (
                "Some pickups are tied. These differences hold if they come in the order of the "
                "rows."
            )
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
        return f"No policy is shown with 95% confidence to need {what} than {rival.policy}."
    verb = "needs" if len(clear) == 1 else "need"
    return f"With 95% confidence, {joined(clear)} {verb} {what} than {rival.policy}."
