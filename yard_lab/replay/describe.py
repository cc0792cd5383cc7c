"""Simulations in words and tables, with money where the user gives a price."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from math import isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from yard_env.core.errors import counted
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.flow import NONE, Flow
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.moves import why_no_place
from yard_lab.core.tables import Table, filled_columns, joined, percent, with_interval
from yard_lab.problems.operations.simulation import RECORDED, Simulation
from yard_lab.problems.operations.waits import MINUTE
from yard_lab.replay.headline import KNOWLEDGE, Duel, headline
from yard_lab.replay.simulate import REFERENCES

CAUTION = "A log's times reflect how its yard stacked, so a replay only estimates a saving."
PAIRED = "± gives a 95% interval, from comparing the same periods of a few days."
WHAT_IF = "* This is a what-if, which supposes something that the log does not have."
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
MEAN_WAIT = "mean wait, minutes"
LONG_WAIT = "95th percentile wait, minutes"
_COUNT_HEADERS = {
    "tidy_moves": "tidying moves",
    "room_moves": "moves to make room",
    "turned_away": "turned away",
    "sent_away": "sent away",
}
_MOST_NAMED = 20


class Prices(NamedTuple):
    """For an hour of the crane's work, and for an hour of a truck's waiting."""

    crane_hour: float | None = None
    truck_hour: float | None = None

    @property
    def are_given(self) -> bool:
        return self != Prices()

    def cost(self, simulation: Simulation) -> float | None:
        # None for a history that cannot be timed.
        crane = simulation.charged_seconds / HOUR
        trucks = float(simulation.clock.truck_waits.sum()) / HOUR
        cost = (self.crane_hour or 0.0) * crane + (self.truck_hour or 0.0) * trucks
        return cost if cost == cost else None

    def fields(self, simulation: Simulation) -> dict[str, float | None]:
        return {"cost": self.cost(simulation)} if self.are_given else {}

    def cell(self, simulation: Simulation) -> str:
        cost = self.fields(simulation).get("cost")
        return "" if cost is None else f"{cost:,.0f}"

    def notes(self) -> list[str]:
        named = zip(self, ("each crane hour", "each hour that a truck waits"), strict=True)
        terms = [f"{price:,.10g} for {what}" for price, what in named if price is not None]
        note = f"Costs are counted at {' and '.join(terms)}, over the whole log."
        if self.crane_hour is not None:
            note += " It includes the charge for any container that found no room."
        return [note] if terms else []


def marked(name: str, simulation: Simulation) -> str:
    """Return a run's name for a table or a chart, with a star if it is a what-if."""
    return f"{name} *" if simulation.flow.suppositions else name


def starred(runs: Iterable[Simulation]) -> str:
    """Return the note that explains the stars of these runs, if any has one."""
    return WHAT_IF if any(run.flow.suppositions for run in runs) else ""


def policy_meaning(name: str) -> str:
    return _MEANINGS.get(name, "It is your own policy.")


def size_in_words(flow: Flow) -> str:
    return f"{counted(flow.bays, 'bay')} of {flow.stacks} stacks and {flow.tiers} tiers"


def heading(simulation: Simulation) -> str:
    where = (
        f"{len(simulation.blocks)} blocks" if simulation.blocks else size_in_words(simulation.flow)
    )
    if not simulation.blocks and simulation.flow.cranes > 1:
        where += f", with {simulation.flow.cranes} cranes"
    containers = counted(int(simulation.work.totals["containers"]), "container")
    return f"{Path(simulation.flow.source).name or 'Generated traffic'}: {containers} in {where}"


def lost_notices(asked: Sequence[Simulation]) -> list[str]:
    """Name the containers that found no room. Policies that lost the same share a notice."""
    policies: dict[tuple[str, ...], dict[str, Simulation]] = {}
    for simulation in asked:
        policies.setdefault(tuple(simulation.not_placed), {})[simulation.policy] = simulation
    return [
        f"with {', '.join(who)}, there was no room for {counted(len(names), 'container')}: "
        + ", ".join(names[:_MOST_NAMED])
        + (", and others that format=json lists as not_placed" if len(names) > _MOST_NAMED else "")
        + _causes(next(iter(who.values())))
        for names, who in policies.items()
        if names
    ]


def _causes(simulation: Simulation) -> str:
    """Say which of the yard's rules closed the last places, and for how many containers."""
    counts = sum(
        (Counter(part.work.refusals) for part in simulation.parts if part.flow.has_rules),
        Counter[int](),
    )
    return "".join(f". For {count:,}, {why_no_place(rule)}" for rule, count in counts.most_common())


def tables(played: Sequence[Simulation], prices: Prices) -> list[Table]:
    """Return the totals, those of each block if there are several, and the paired differences."""
    duel = Duel.of(played)
    blocks = [_by_block(duel)] if played[0].blocks else []
    return [_totals(played, duel, prices), *blocks, _differences(played, duel)]


def hours(simulation: Simulation, form: str = ",.2f") -> str:
    return "" if isnan(simulation.crane_seconds) else f"{simulation.crane_seconds / HOUR:{form}}"


def _minutes(simulation: Simulation, figure: str = "truck_wait_minutes") -> str:
    value = simulation.clock.as_record()[figure]
    return "" if value is None else f"{value:,.1f}"


def _blocked(simulation: Simulation) -> str:
    return hours(simulation) and f"{simulation.work.totals['blocked_seconds'] / HOUR:,.2f}"


def busy_table(runs: Mapping[str, Simulation]) -> Table:
    """Return how busy each crane is under each of these runs."""
    *_, last = runs.values()
    rows = [
        [
            marked(name, simulation),
            part.flow.labels.block,
            *(f"{share:.0%}" for share in part.clock.busy_shares),
        ]
        for name, simulation in runs.items()
        for part in simulation.parts
        if part.clock.busy_shares
    ]
    cranes = max((len(row) - 2 for row in rows), default=0)
    headers = ["run", "block", *(f"crane {number + 1}" for number in range(cranes))]
    records = [dict(zip_longest(headers, row, fillvalue="")) for row in rows]
    note = "A share is of the time from the first request to the last lift, nights included."
    note = f"{note}\n{starred(runs.values())}".strip()
    return Table("How busy each crane is", *filled_columns(records), note, 1 + bool(last.blocks))


def _against_the_rival(simulation: Simulation, duel: Duel) -> str:
    """Return the headline's figure, for a policy of the headline's level."""
    saving = (
        duel.saving(simulation)
        if simulation in duel.level.values() and simulation is not duel.rival
        else None
    )
    return "" if saving is None else percent(-100 * saving)


def _totals(played: Sequence[Simulation], duel: Duel, prices: Prices) -> Table:
    last = played[-1]
    by_level = played[0].flow.knows != played[-1].flow.knows
    figure = "hours" if duel.is_timed else "relocations"
    is_shared = any(part.flow.cranes > 1 for part in last.parts)
    counts = [
        name
        for name in _COUNT_HEADERS
        if any(simulation.work.totals[name] for simulation in played)
    ]
    records = [
        {
            "knows": simulation.flow.knows if by_level else "",
            "policy": marked(simulation.policy, simulation),
            "relocations": f"{simulation.relocations:,}",
            "relocations per pickup": f"{simulation.relocations_per_pickup:.3f}",
            "crane hours": hours(simulation),
            "hours blocked": _blocked(simulation) if is_shared else "",
            f"{figure} against {duel.rival.policy}": _against_the_rival(simulation, duel),
            MEAN_WAIT: _minutes(simulation),
            LONG_WAIT: _minutes(simulation, "truck_wait_p95_minutes"),
            **{_COUNT_HEADERS[name]: f"{simulation.work.totals[name]:,}" for name in counts},
            "above the bound": percent(simulation.gap_percent, ".2f"),
            "cost": prices.cell(simulation),
        }
        for simulation in played
    ]
    notes = [_service_note(last.flow.service)] if len(last.clock.called) else []
    notes += filter(None, [starred(played), grouping_note(duel.best), retiming_note(duel.best)])
    if is_shared:
        notes.append("Crane hours sum all cranes' work. One is blocked while it waits for another.")
    if any(name.endswith("away") for name in counts):
        notes.append(
            "A container that is turned or sent away costs no later lifts, so the ranking charges "
            f"{last.flow.charge_seconds / 60:.0f} crane minutes for it."
        )
    if bound := next(filter(None, (simulation.lower_bound for simulation in played)), None):
        notes.append(
            f"No plan can take less than {bound / HOUR:,.2f} crane hours. That is the bound."
        )
    notes += prices.notes()
    if played[0].caveats:
        notes += ["The row 'recorded' shows what the yard itself did.", *played[0].caveats]
    title = heading(last) if by_level else f"{heading(last)}, {KNOWLEDGE[last.flow.knows]}"
    return Table(title, *filled_columns(records), "\n".join(notes), 1 + by_level, headline(duel))


def grouping_note(simulation: Simulation) -> str:
    """Say which groups the policies were given, in a log that names none."""
    flows = [part.flow for part in simulation.parts if not part.flow.only_empties]
    if simulation.found_groups:
        return (
            "The log names no groups. Its past shows that containers leave together if they "
            f"{simulation.found_groups}, so the policies take those for a group. "
            "To stop that, set find_groups=false."
        )
    has_looked = flows and flows[0].find_groups and not flows[0].service.interchange
    if has_looked and all(flow.log.group.max() == NONE for flow in flows):
        return "The log names no groups, and its past shows none that land and leave together."
    return ""


def retiming_note(simulation: Simulation) -> str:
    if not simulation.flow.slots:
        return ""
    count = len(shifts := simulation.retimings)
    span = simulation.flow.slots.seconds
    kept = "day" if span == DAY else f"span of {span / HOUR:g} hours"
    by = f", by a median of {np.median(shifts) / MINUTE:,.0f} minutes" if count else ""
    return (
        f"Each truck keeps its {kept}, and the yard sets its time. Under {simulation.policy}, "
        f"{count:,} of {counted(simulation.pickups, 'truck')} get another time{by}."
    )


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


def _by_block(duel: Duel) -> Table:
    best, rival, _ = duel
    is_shared = any(part.flow.cranes > 1 for part in best.parts)
    records = [
        {
            "block": "total" if ours.blocks else ours.flow.labels.block,
            "size": "" if ours.blocks else ours.flow.size,
            "cranes": str(sum(part.flow.cranes for part in ours.parts)) * is_shared,
            "containers": f"{ours.work.totals['containers']:,}",
            **_side_by_side([theirs, ours], "relocations", lambda run: f"{run.relocations:,}"),
            **_side_by_side([theirs, ours], "crane hours", hours),
            **_side_by_side([theirs, ours], "mean wait", _minutes),
            "not placed": f"{len(ours.not_placed):,}" if best.not_placed else "",
        }
        for theirs, ours in (*zip(rival.blocks, best.blocks, strict=True), (rival, best))
    ]
    cranes = "cranes" if is_shared else "crane"
    note = f"Each block has its own {cranes}. Sizes are bays x stacks x tiers, and "
    note += f"waits are in minutes.\n{starred([rival, best])}".rstrip()
    return Table("Block by block", *filled_columns(records), note, 2)


def _side_by_side(
    runs: Sequence[Simulation], figure: str, cell: Callable[[Simulation], str]
) -> dict[str, str]:
    return {f"{marked(run.policy, run)} {figure}": cell(run) for run in runs}


def _differences(played: Sequence[Simulation], duel: Duel) -> Table:
    last = played[-1]
    by_level = played[0].flow.knows != played[-1].flow.knows
    rivals = (RECORDED, REFERENCES[-1]) if played[0].policy == RECORDED else REFERENCES
    headers, rows = filled_columns(
        [
            {
                "knows": simulation.flow.knows if by_level else "",
                "policy": marked(simulation.policy, simulation),
                "compared with": name,
                "relocations per pickup": difference(
                    simulation, f"relocations_per_pickup_vs_{name}", "+.3f"
                ),
                "crane hours": difference(simulation, f"crane_hours_vs_{name}", "+,.1f"),
                MEAN_WAIT: difference(simulation, f"truck_wait_minutes_vs_{name}", "+,.1f"),
            }
            for simulation in played
            for name in rivals
            if simulation.policy not in (name, RECORDED)
            and (simulation.policy, name) != REFERENCES[::-1]
        ]
    )
    note = "A negative difference is a saving."
    if any("±" in cell for row in rows for cell in row):
        note += f" {PAIRED}"
    if last.flow.source and not last.flow.only_empties:
        note += f"\n{CAUTION}"
    note = f"{note}\n{starred(played)}".strip()
    return Table("Differences between policies", headers, rows, note, 2 + by_level, _clarity(duel))


def difference(simulation: Simulation, key: str, form: str) -> str:
    value = simulation.comparisons[key]
    return (
        "" if value is None else with_interval(value, simulation.comparisons[f"{key}_ci95"], form)
    )


def _clarity(duel: Duel) -> str:
    rival = duel.rival
    flows = [part.flow for part in duel.best.parts]
    if duel.why_no_winner:
        return "These differences leave out the containers that were turned or sent away."
    if duel.is_exact:
        if any(flow.has_ties for flow in flows):
            return (
                "Some pickups are tied. These differences hold if they come in the order of the "
                "rows."
            )
        is_known = rival.flow.knows == "everything" and rival.pickups
        return "The order is known, so these differences are exact." if is_known else ""
    ends = {
        name: duel.interval(simulation)
        for name, simulation in duel.level.items()
        if simulation is not rival
    }
    if not all(ends.values()):
        return "There are too few days of pickups to tell these differences from chance."
    what = "less crane time" if duel.is_timed else "fewer relocations"
    clear = [name for name, interval in ends.items() if interval and interval[1] < 0]
    if not clear:
        return f"No policy is shown with 95% confidence to need {what} than {rival.policy}."
    verb = "needs" if len(clear) == 1 else "need"
    return f"With 95% confidence, {joined(clear)} {verb} {what} than {rival.policy}."
