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
from yard_lab.terminal.tables import Table, filled_columns, joined, percent, with_interval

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
MEAN_WAIT, LONG_WAIT = "mean wait, minutes", "95th percentile wait, minutes"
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
    advice = f"; to simulate that, set blocks={count}" if can_be_dealt else ""
    return (
        f"One crane cannot keep up with this log. It would take about {count} blocks, each "
        f"with its own crane{advice}. "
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
        + (", and others that format=json lists as not_placed" if len(names) > _MOST_NAMED else "")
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
    made_up = ["made-up appointments"] if best.flow.what_if else []
    if best.flow.service.interchange:
        made_up.append("trucks that take any container of their group")
    start = f"This is a WHAT-IF, with {' and '.join(made_up)}. " if made_up else ""
    start += overload(best)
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


def _minutes(one: Simulation, figure: str = "truck_wait_minutes") -> str:
    value = one.clock.as_record()[figure]
    return "" if value is None else f"{value:,.1f}"


def _totals(played: Sequence[Simulation], prices: Prices) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    counts = [name for name in _COUNT_HEADERS if any(one.work.totals[name] for one in played)]
    records = [
        {
            "knows": one.flow.knows if by_level else "",
            "policy": one.policy,
            "relocations": f"{one.relocations:,}",
            "relocations per pickup": f"{one.relocations_per_pickup:.3f}",
            "crane hours": hours(one),
            MEAN_WAIT: _minutes(one),
            LONG_WAIT: _minutes(one, "truck_wait_p95_minutes"),
            **{_COUNT_HEADERS[name]: f"{one.work.totals[name]:,}" for name in counts},
            "above the bound": percent(one.gap_percent, ".2f"),
            "cost": prices.cell(one),
        }
        for one in played
    ]
    notes = [_service_note(last.flow.service)] if len(last.clock.called) else []
    if any(name.endswith("away") for name in counts):
        notes.append(
            "A container that is turned or sent away costs no later lifts, so the ranking charges "
            f"{last.flow.charge_seconds / 60:.0f} crane minutes for it."
        )
    if bound := next(filter(None, (one.lower_bound for one in played)), None):
        notes.append(
            f"No plan can take less than {bound / HOUR:,.2f} crane hours. That is the bound."
        )
    notes += prices.notes()
    if played[0].caveats:
        notes += ["The row 'recorded' shows what the yard itself did.", *played[0].caveats]
    title = heading(last) if by_level else f"{heading(last)}, {KNOWLEDGE[last.flow.knows]}"
    return Table(title, *filled_columns(records), "\n".join(notes), 1 + by_level, finding(played))


def _service_note(service: Service) -> str:
    order = {
        "log": "Trucks and arrivals are served in the log's order",
        "in-turn": "Trucks and arrivals are served in turn",
        "trucks-first": "Trucks go before arrivals",
        "quickest": "Trucks go before arrivals, the quickest to serve first",
    }[service.order]
    if service.tidy:
        order += ", and an idle crane tidies"
    return f"{order}. A truck waits from its request until it has its container."


def _by_block(played: Sequence[Simulation]) -> Table:
    best, rival = _contenders(played)
    if best is rival:
        best = [one for one in _last_level(played).values() if one is not rival][-1]
    records = [
        {
            "block": "total" if ours.blocks else ours.flow.labels.block,
            "size": "" if ours.blocks else ours.flow.size,
            "containers": f"{ours.work.totals['containers']:,}",
            **{f"{one.policy} relocations": f"{one.relocations:,}" for one in (theirs, ours)},
            **{f"{one.policy} crane hours": hours(one) for one in (theirs, ours)},
            **{f"{one.policy} mean wait": _minutes(one) for one in (theirs, ours)},
            "not placed": f"{len(ours.not_placed):,}" if best.not_placed else "",
        }
        for theirs, ours in (*zip(rival.blocks, best.blocks, strict=True), (rival, best))
    ]
    note = (
        "Each block has its own crane. Sizes are bays x stacks x tiers, and waits are in minutes."
    )
    return Table("Block by block", *filled_columns(records), note, 2)


def _differences(played: Sequence[Simulation]) -> Table:
    last, by_level = played[-1], played[0].flow.knows != played[-1].flow.knows
    rivals = (RECORDED, REFERENCES[-1]) if played[0].policy == RECORDED else REFERENCES
    headers, rows = filled_columns(
        [
            {
                "knows": one.flow.knows if by_level else "",
                "policy": one.policy,
                "compared with": name,
                "relocations per pickup": difference(
                    one, f"relocations_per_pickup_vs_{name}", "+.3f"
                ),
                "crane hours": difference(one, f"crane_hours_vs_{name}", "+,.1f"),
                MEAN_WAIT: difference(one, f"truck_wait_minutes_vs_{name}", "+,.1f"),
            }
            for one in played
            for name in rivals
            if one.policy not in (name, RECORDED) and (one.policy, name) != REFERENCES[::-1]
        ]
    )
    note = "A negative difference is a saving."
    if any("±" in cell for row in rows for cell in row):
        note += f" {PAIRED}"
    if last.flow.source and not last.flow.only_empties:
        note += f"\n{CAUTION}"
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
