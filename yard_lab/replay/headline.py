"""The sentence that opens a replay's results, and the two runs that all else then compares."""

from collections.abc import Sequence
from math import ceil, isnan
from typing import NamedTuple

from yard_env.core.errors import counted
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import most_cranes
from yard_lab.core.tables import as_percent_of, joined
from yard_lab.problems.operations.simulation import (
    RECORDED,
    Simulation,
    share_from_the_top,
    too_many_lost,
)
from yard_lab.problems.operations.waits import cranes_needed
from yard_lab.replay.simulate import REFERENCES

KNOWLEDGE = {
    "nothing": "with no forecasts or appointments",
    "forecasts": "with forecasts",
    "appointments": "with appointments",
    "both": "with forecasts and appointments",
    "everything": "with every departure known in advance",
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


class Duel(NamedTuple):
    """Our best policy and its rival, at the last level of knowledge that was played."""

    best: Simulation
    rival: Simulation
    """The yard's own moves, or else levelling."""
    level: dict[str, Simulation]
    """Every policy at that level."""

    @classmethod
    def of(cls, played: Sequence[Simulation]) -> "Duel":
        level = {
            simulation.policy: simulation
            for simulation in played
            if simulation.flow.knows == played[-1].flow.knows
        }
        rival = level.get(RECORDED, level[REFERENCES[-1]])
        ours = [simulation for simulation in level.values() if simulation is not rival]

        def cost(simulation: Simulation) -> float:
            # A container that found no room is charged two relocations for each tier.
            if isnan(rival.crane_seconds):
                return simulation.relocations + 2 * simulation.flow.tiers * len(
                    simulation.not_placed
                )
            return simulation.charged_seconds

        return cls(min(ours, key=cost), rival, level)

    @property
    def is_timed(self) -> bool:
        """False for a history with no slots, which is compared by its relocations."""
        return not isnan(self.rival.crane_seconds)

    @property
    def why_no_winner(self) -> str | None:
        return too_many_lost(
            {name: simulation.work.totals for name, simulation in self.level.items()}
        )

    def saving(self, simulation: Simulation) -> float | None:
        """Return the share that one saves of the rival's crane time, or else relocations."""
        if self.is_timed:
            return (
                1 - simulation.crane_seconds / self.rival.crane_seconds
                if self.rival.crane_seconds
                else None
            )
        return (
            1 - simulation.relocations / self.rival.relocations if self.rival.relocations else None
        )

    def interval(self, simulation: Simulation, figure: str = "") -> tuple[float, float] | None:
        """Return the interval of a policy's difference from the rival, by default in `saving`."""
        figure = figure or ("crane_hours" if self.is_timed else "relocations_per_pickup")
        ends: tuple[float, float] | None = simulation.comparisons[
            f"{figure}_vs_{self.rival.policy}_ci95"
        ]
        return ends

    @property
    def is_exact(self) -> bool:
        """Whether an inventory alone is emptied in its order, which leaves nothing to chance."""
        has_log = any(reading.is_log for reading in self.best.flow.readings)
        return not has_log and all(part.flow.only_empties for part in self.best.parts)

    def is_clear(self, figure: str = "") -> bool:
        """Return whether the best policy's figure is lower than the rival's beyond chance."""
        ends = self.interval(self.best, figure)
        return self.is_exact or (ends is not None and ends[1] < 0)


def overload(simulation: Simulation) -> str:
    """Return a sentence and a space, where a block has more work than its cranes can do."""
    timed = [part for part in simulation.parts if part.flow.has_clock]
    needed = {part: cranes_needed(part.work.lifts, part.flow.cranes) for part in timed}
    if not (short := {part: count for part, count in needed.items() if count > part.flow.cranes}):
        return ""
    if simulation.blocks:
        counts = joined([f"{count} in {part.flow.labels.block}" for part, count in short.items()])
        return f"The cranes cannot keep up in every block. It would take about {counts}. "
    count = needed[simulation]
    flow = simulation.flow
    ways = [f"cranes={count}"] if count <= most_cranes(flow.bays, flow.crane_gap) else []
    if flow.readings and not (flow.labels.block or flow.log.standing.any()):
        ways.append(f"blocks={ceil(count / flow.cranes)}")
    advice = f"; to simulate that, set {' or '.join(ways)}" if ways else ""
    who = "One crane" if flow.cranes == 1 else f"The {flow.cranes} cranes"
    return f"{who} cannot keep up with this log. It would take about {count}{advice}. "


def estimate(played: Simulation) -> str:
    """Return a sentence and a space, where special cargo was stacked without an area of its own."""
    kinds = dict.fromkeys(kind for part in played.parts for kind in part.flow.stacked_anywhere)
    if not kinds:
        return ""
    return f"This is an ESTIMATE: with no area on a map, {joined(list(kinds))} stood anywhere. "


def headline(duel: Duel) -> str:
    """Say who wins. A saving is stated only where its interval excludes zero."""
    best = duel.best
    if not any(part.work.lifts for part in best.parts):
        return "No container arrives or is picked up, so there is nothing to compare."
    if not best.pickups and not best.relocations:
        return "No container leaves in this log, so nothing is dug out, and no policy can win."
    made_up = best.flow.suppositions
    what_if = f"This is a WHAT-IF, with {' and '.join(made_up)}. " if made_up else ""
    what_if += estimate(best)
    if yard_wins := _yard_wins(duel):
        return f"{what_if}{yard_wins} {overload(best)}".strip()
    return what_if + overload(best) + (duel.why_no_winner or _our_result(duel))


def _yard_wins(duel: Duel) -> str:
    best, yard, level = duel
    ours = [simulation for simulation in level.values() if simulation is not yard]
    if yard.policy != RECORDED:
        return ""
    if duel.is_timed and best.charged_seconds > yard.crane_seconds < best.crane_seconds:
        figures = (
            f"They take {yard.crane_seconds / HOUR:,.2f} crane hours, where the best policy "
            f"({best.policy}) takes {best.crane_seconds / HOUR:,.2f}"
        )
    elif not duel.is_timed and all(
        simulation.relocations > yard.relocations for simulation in ours
    ):
        figures = (
            f"They have {counted(yard.relocations, 'relocation')}, where the best policy "
            f"({best.policy}) makes {best.relocations:,}"
        )
    else:
        return ""
    is_unfair = share_from_the_top([part.flow.history for part in yard.parts if part.flow.history])
    unfair = " But its pickups follow its own stacks, as the notes explain." if is_unfair else ""
    ends = duel.interval(best)
    doubt = "" if ends and ends[0] > 0 else " The log is too short to tell this from chance."
    return f"The yard's own moves beat every policy. {figures}.{doubt}{unfair}"


def _saving_in_words(duel: Duel, saving: float) -> str:
    rival = duel.rival
    whole = rival.crane_seconds / HOUR if duel.is_timed else rival.relocations_per_pickup
    return as_percent_of(whole, saving * whole, None if duel.is_exact else duel.interval(duel.best))


def _our_result(duel: Duel) -> str:
    best = duel.best
    rival = duel.rival
    saving = duel.saving(duel.best)
    name = _IN_WORDS[rival.policy]
    ours = _IN_WORDS.get(best.policy, best.policy)
    less = "needs less crane time" if duel.is_timed else "makes fewer relocations"
    if saving is None or saving <= 0 or best.charged_seconds >= rival.charged_seconds:
        return f"No policy {less} than {name}."
    if not duel.is_clear():
        count = counted(rival.relocations, "relocation")
        made = f" The yard made {count}." if rival.policy == RECORDED else ""
        return f"The log is too short to tell whether {ours} {less} than {name}.{made}"
    known = KNOWLEDGE[best.flow.knows].capitalize()
    if best.flow.knows == "nothing" and any(
        (part.flow.log.group >= 0).any() for part in best.parts
    ):
        known += " (bills of lading are used)"
    verb, _, figure = less.partition(" ")
    sentences = [
        f"{known}, {ours} {verb} {_saving_in_words(duel, saving)} {figure} than {name}.",
        f"It makes {counted(best.relocations, 'relocation')} instead of {rival.relocations:,}.",
    ]
    wait = best.clock.truck_wait_minutes
    their_wait = rival.clock.truck_wait_minutes
    if wait and their_wait and (wait > their_wait or duel.is_clear("truck_wait_minutes")):
        sentences.append(f"Trucks wait {wait:.1f} minutes on average instead of {their_wait:.1f}.")
    return " ".join(sentences)
