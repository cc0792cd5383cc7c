"""One flow and one policy: a checked work list, its figures, and its difference from another's.

A difference gets its interval from periods of about two usual dwells, which stand in for repeated
flows. Single days are not independent, since a drop is paid for a dwell later.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, isnan, nan
from time import perf_counter
from typing import Any

import numpy as np

from baselines.operations.emptying import lower_bound
from baselines.operations.policy import Policy
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError, counted
from yard_env.core.reading import Reading
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.checker.clock import Meter
from yard_env.operations.checker.replay import Replayed, replay
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.flow import Flow, History, most_cranes
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, RELOCATE, Lifts
from yard_env.operations.model.settings import Service
from yard_env.operations.simulator.work import Work
from yard_io.logs.writer import lift_rows, write_inventory
from yard_io.paths import PathLike, as_path
from yard_lab.core.intervals import ratio_interval
from yard_lab.problems.operations.waits import MINUTE, Waits, on_our_clock

_UNUSUAL_SHARE = 0.65
_STANDARD_ERRORS = 3.5

RECORDED = "recorded"
NO_RECORDED_INVENTORY = (
    "recorded leaves no inventory, since a history does not show the containers that never moved"
)
_MOST_LOST = 0.02

_FEWEST_BLOCKS = 3


def _summed(histories: Sequence[History]) -> Counter[str]:
    return sum((Counter(history.unlike) for history in histories), Counter[str]())


def share_from_the_top(histories: Sequence[History]) -> float | None:
    """Return how often a day's pickups took a stack from the top, if that is far above chance."""
    counts = _summed(histories)
    lead = counts["upper_first"] - counts["lower_first"]
    pairs = counts["upper_first"] + counts["lower_first"]
    is_clear = (
        lead > _STANDARD_ERRORS * pairs**0.5 and counts["upper_first"] >= _UNUSUAL_SHARE * pairs
    )
    return counts["upper_first"] / pairs if is_clear else None


def caveats(histories: Sequence[History], readings: Sequence[Reading]) -> list[str]:
    """Return a sentence for each way in which these blocks' histories differ from a replay."""
    counts = _summed(histories)
    relocations = sum(int(history.lifts.are(RELOCATE).sum()) for history in histories)
    has_positions = any(history.has_positions for history in histories)
    sentences = {
        "not_for_digging": f"For {counts['not_for_digging']:,} of the yard's "
        f"{counted(relocations, 'relocation')}, no pickup from that stack followed within an hour. "
        "Such moves may serve housekeeping, inspection or other ends that our policies are spared, "
        "so the saving may be overstated.",
        "over_unknown": f"The yard made {counted(counts['over_unknown'], 'drop')} on top of "
        "containers that the history does not show. Our policies have that room free, so the "
        "saving may be overstated.",
        "opening_stock": f"The opening stock of {counted(counts['opening_stock'], 'container')} "
        "stood where the yard had put it, but our policies find it stacked level.",
        "transfers": f"Each of {counted(counts['transfers'], 'move')} between blocks counts as a "
        "pickup in one block and an arrival in the other, for every policy.",
        "no_position": f"With no position, {counted(counts['no_position'], 'move')} of the yard's "
        "are priced with no travel."
        if has_positions
        else "The history has no slots, so the yard's moves have no crane time. Nor can it "
        "show which moves dug for a pickup: those for housekeeping or inspection count against the "
        "yard, and our policies are spared them.",
        "other_size": f"In {counted(counts['other_size'], 'block')}, our policies play in another "
        "size than the yard used.",
        "may_overlap": "The history gives no lengths. If its even bays lie over the odd ones, our "
        "policies have more ground than the yard had.",
    }
    found = [sentence for name, sentence in sentences.items() if counts[name]]
    if share := share_from_the_top(histories):
        found.insert(
            0,
            "This replay is unfair to our policies. Of two containers in one of the yard's stacks "
            f"that left on one day, the upper went first in {share:.0%} of cases, where chance "
            "gives half. So the yard seems to set its pickup times by its stacks, or to know them "
            "early, and our policies must keep times that suit other stacks. slots=day lets them "
            "set the times too, and yard ladder shows which step comes nearest to the yard.",
        )
    if has_positions:
        found.append(_WAITS)
    if any(why.startswith("not chosen") for reading in readings for why in reading.left_out):
        found.append(_FILTERED)
    return [*found, _ALWAYS]


_WAITS = (
    "A history does not say when the trucks came. The yard's waits are those that its moves would "
    "give with our crane, if each truck had come at the time of its pickup."
)
_FILTERED = (
    "The rows that a filter left out were in the yard's stacks too. Our policies have that room "
    "free, so the saving may be overstated."
)
_ALWAYS = (
    "The yard also kept to its rules for weight, reefers and dangerous goods, which our policies "
    "know only as far as map= gives them. But it may have known more of its pickups than the log "
    "shows, so the comparison can err either way."
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns for one policy. A replay in plain Python has checked it.

    `as_record` has all its figures, and `work_list` its lifts. A log of several blocks gives one
    `Simulation` for each policy too, whose figures are sums.

    Attributes:
        flow: What was simulated. Of several blocks, it is the first.
        policy: The policy's name.
        work: Its lifts and totals, as the simulator recorded them.
        replayed: The outcome of the check.
        seconds: The computer's time.
        comparisons: The paired differences from `paper` and `levelling`, as `as_record` gives them.
        blocks: A `Simulation` for each block, or none where there is only one.
    """

    flow: Flow
    policy: str
    work: Work = field(repr=False)
    replayed: Replayed = field(repr=False)
    seconds: float
    comparisons: Mapping[str, Any] = field(default_factory=dict, repr=False)
    blocks: Sequence["Simulation"] = field(default=(), repr=False)

    @classmethod
    def total(cls, blocks: Sequence["Simulation"]) -> "Simulation":
        """Return the sum of one policy's simulations of several `blocks`."""
        first = blocks[0]
        if len(blocks) == 1:
            return first
        totals = {
            name: sum(block.work.totals[name] for block in blocks) for name in first.work.totals
        }
        work = Work({}, Lifts.of([]), totals)
        seconds = sum(block.seconds for block in blocks)
        return cls(first.flow, first.policy, work, Replayed([], {}), seconds, blocks=tuple(blocks))

    @property
    def parts(self) -> Sequence["Simulation"]:
        """Its blocks, or itself alone."""
        return self.blocks or (self,)

    @property
    def crane_seconds(self) -> float:
        """NaN for `recorded`, where the history has no positions."""
        return round(self.work.totals["crane_seconds"], 4)

    @property
    def charged_seconds(self) -> float:
        """The crane's seconds, and a charge for each container that was turned or sent away."""
        charges = (part.flow.charge_seconds * _lost(part.work.totals) for part in self.parts)
        return self.crane_seconds + sum(charges)

    @property
    def relocations(self) -> int:
        """The blockers that were moved for trucks. Tidying moves are not among them."""
        return int(self.work.totals["relocations"])

    @property
    def pickups(self) -> int:
        """The containers that trucks collected."""
        return int(self.work.totals["pickups"])

    @property
    def relocations_per_pickup(self) -> float:
        """It is 0 where nothing was picked up."""
        return self.relocations / max(self.pickups, 1)

    @cached_property
    def clock(self) -> Waits:
        """Its waits. Those of `recorded` are what its lifts would give with our crane."""
        if self.blocks:
            return Waits.pooled([block.clock for block in self.blocks])
        if not self.flow.has_clock or isnan(self.crane_seconds):
            return Waits.of(Lifts.of([]))
        if self.policy == RECORDED and self.flow.history:
            lifts, _ = on_our_clock(self.flow, self.flow.history, self.replayed.seconds)
            return Waits.of(lifts, self.flow.cranes)
        return Waits.of(self.work.lifts, self.flow.cranes, self.work.giving_way)

    @cached_property
    def lower_bound(self) -> float | None:
        """For a block that only empties: no plan takes fewer crane seconds."""
        holds = all(part.flow.only_empties for part in self.parts) and self.policy != RECORDED
        holds &= self.flow.service.is_plain and not self.flow.slots
        holds &= all(part.flow.cranes == 1 for part in self.parts)
        if not holds or self.work.totals["sent_away"]:
            return None
        return round(sum(lower_bound(part.flow) for part in self.parts), 4)

    @property
    def gap_percent(self) -> float | None:
        """How far `crane_seconds` lies above `lower_bound`, where there is one."""
        return 100 * (self.crane_seconds / self.lower_bound - 1) if self.lower_bound else None

    @cached_property
    def not_placed(self) -> list[str]:
        """The containers that found no room: those that were turned away, or were sent away."""
        if self.blocks or self.policy == RECORDED:
            return [name for block in self.blocks for name in block.not_placed]
        flow = self.flow
        lifts = self.work.lifts
        # A file's opening stock counts too, but not a generated flow's warm-up.
        is_due = ~flow.log.standing & (flow.log.arrival <= flow.end)
        is_due &= ~(flow.log.arrival < flow.start) | bool(flow.readings)
        is_due &= ~(flow.log.departure < flow.start)
        is_due[[*self.work.start, *lifts.records["box"][lifts.are(ARRIVE)]]] = False
        is_due[lifts.records["box"][lifts.are(RELOCATE) & (lifts.records["goal"][:, 0] == 0)]] = (
            True
        )
        return [flow.log.names[box] for box in np.flatnonzero(is_due).tolist()]

    @property
    def found_groups(self) -> str:
        """In words, which containers were found to leave together, in most of its blocks."""
        found = Counter(part.work.grouping for part in self.parts if part.work.grouping)
        return found.most_common(1)[0][0] if found else ""

    @cached_property
    def retimings(self) -> Floats:
        """Under `slots`, the seconds by which each truck that got another time was shifted."""
        shifts = [np.zeros(0)]
        for part in self.parts:
            if (time_of := part.work.time_of) is not None:
                shifts.append(abs(part.flow.log.departure[time_of] - part.flow.log.departure))
        every = np.concatenate(shifts)
        return every[every > 0]

    def as_record(self) -> dict[str, Any]:
        """Return the record that `yard simulate format=json` prints.

        Fields:
            policy, knows, what_if, source, bays, stacks, tiers, service, tidy, interchange: what
                was played
            containers, pickups, relocations, tidy_moves, room_moves, turned_away, sent_away:
                counts; `relocations` is the digging for trucks alone
            relocations_per_pickup, crane_seconds, crane_hours: the costs; the crane's time includes
                tidying and making room
            truck_wait_minutes, truck_wait_minutes_ci95, truck_wait_p95_minutes,
                arrival_wait_minutes: from a request to the end of its job; null where there is only
                an order
            found_groups, retimed_trucks, retimed_median_minutes: what was found to leave together;
                the trucks that `slots=` gave another time, and by how much
            cranes, blocked_seconds, crane_busy_share, crane_busy_shares: their number, their waits
                for one another, and their mean and own busy shares
            relocations_per_pickup_vs_paper, crane_hours_vs_paper, truck_wait_minutes_vs_paper:
                differences, each with a `…_ci95`; likewise for `levelling` and `recorded`
            lower_bound, gap_percent: in crane seconds, for a block with one crane that only empties
            cost: with `crane_hour_price=` or `truck_hour_price=`, the money
            seconds, read, not_placed, caveats: the computer's time; what was read; the IDs that
                found no room; where a comparison with `recorded` is unfair
            block, blocks: the one block's name; or of several, a record for each
        """
        flow = self.flow
        return {
            **self._figures(),
            "seconds": round(self.seconds, 6),
            "not_placed": self.not_placed,
            "caveats": self.caveats,
            "read": [reading.as_record() for reading in flow.readings],
            "blocks": [block._figures() for block in self.blocks],
        }

    @property
    def caveats(self) -> list[str]:
        """For `recorded`: where a comparison with it is unfair."""
        if self.policy != RECORDED:
            return []
        histories = [part.flow.history for part in self.parts if part.flow.history]
        return caveats(histories, self.flow.readings)

    def _figures(self) -> dict[str, Any]:
        flow = self.flow
        seconds = None if isnan(self.crane_seconds) else self.crane_seconds
        sizes = {
            name: {getattr(part.flow, name) for part in self.parts}
            for name in ("bays", "stacks", "tiers")
        }
        return {
            "policy": self.policy,
            "knows": flow.knows,
            "what_if": bool(flow.suppositions),
            "source": flow.source,
            **{name: found.pop() if len(found) == 1 else None for name, found in sizes.items()},
            **self.work.totals,
            "crane_seconds": seconds,
            "crane_hours": seconds and seconds / HOUR,
            "relocations_per_pickup": self.relocations_per_pickup,
            "lower_bound": self.lower_bound,
            "gap_percent": self.gap_percent,
            **self.comparisons,
            **self.clock.as_record(),
            "service": flow.service.order,
            "tidy": bool(flow.service.tidy),
            "interchange": bool(flow.service.interchange),
            "found_groups": self.found_groups or None,
            "retimed_trucks": len(shifts := self.retimings),
            "retimed_median_minutes": float(np.median(shifts)) / MINUTE if len(shifts) else None,
            "cranes": sum(part.flow.cranes for part in self.parts),
            "crane_busy_shares": self.clock.busy_shares,
            "block": None if self.blocks else flow.labels.block or None,
        }

    def work_list(self) -> Sequence[dict[str, Any]]:
        """Return a row for each lift, in the yard's own labels, as `out=` writes them."""
        if not self.blocks:
            return lift_rows(self.flow, self.policy, self.work.lifts, self.work.giving_way)
        return [
            row | {"block": block.flow.labels.block}
            for block in self.blocks
            for row in block.work_list()
        ]

    def write_inventory(self, path: PathLike) -> None:
        """Save the blocks as they stand at the end.

        Args:
            path: A .csv or .json file.

        Raises:
            InputError: The file cannot be written, or the policy is `recorded`.
        """
        if self.policy == RECORDED:
            raise InputError(NO_RECORDED_INVENTORY)
        write_inventory(as_path(path), [(part.flow, part.replayed.end) for part in self.parts])


def _lost(totals: Mapping[str, float]) -> float:
    return totals["turned_away"] + totals["sent_away"]


def too_many_lost(totals: Mapping[str, Mapping[str, float]]) -> str | None:
    """Return why these policies cannot be ranked, if the charge would decide their order."""
    shares = {name: _lost(total) / max(total["containers"], 1) for name, total in totals.items()}
    worst = max(shares, key=shares.__getitem__)
    if shares[worst] <= _MOST_LOST:
        return None
    reason = (
        f"No policy is named best, because {worst} turns or sends away {shares[worst]:.1%} of the "
        "containers."
    )
    if min(shares.values()) > _MOST_LOST:
        reason += " The block is too small for them."
    return reason


def run(
    policy: Policy, label: str, flow: Flow, seed: int, report: Callable[[float], None] | None = None
) -> Simulation:
    policy.check(flow)
    policy.prepare(flow)
    policy.seed(derive_seed(Purpose.POLICY, seed))
    began = perf_counter()
    work = policy.work(flow, report)
    seconds = perf_counter() - began
    return Simulation(flow, label, work, replay(flow, work), seconds)


def recorded(flow: Flow) -> Simulation:
    """Return what the yard itself did, priced with the flow's cranes."""
    assert flow.history is not None
    history = flow.history
    began = perf_counter()
    as_recorded = replace(
        history.flow,
        knows=flow.knows,
        crane=flow.crane,
        cranes=min(flow.cranes, most_cranes(history.flow.bays, flow.crane_gap)),
        history=history,
        service=Service(),
        what_if=False,
        source=flow.source,
        notices=flow.notices,
        readings=flow.readings,
    )
    meter = Meter(as_recorded)
    lifts = history.lifts
    for lift in lifts:
        meter.add(lift)
    seconds = list(meter.seconds)
    blocked = 0.0
    if as_recorded.cranes > 1 and history.has_positions:
        timed, blocked = on_our_clock(as_recorded, history, seconds)
        seconds = (timed.records["finished"] - timed.records["started"]).tolist()
    totals = {
        "crane_seconds": sum(seconds) if history.has_positions or not lifts else nan,
        "containers": len(flow.log),
        "pickups": int(lifts.are(PICK_UP).sum()),
        "relocations": int(lifts.are(RELOCATE).sum()),
        "turned_away": 0,
        "sent_away": 0,
        "tidy_moves": 0,
        "room_moves": 0,
        "blocked_seconds": blocked,
    }
    work = Work(history.start, lifts, totals)
    return Simulation(as_recorded, RECORDED, work, Replayed(seconds, {}), perf_counter() - began)


class Periods:
    """A simulation's figures, summed over each block of days."""

    def __init__(self, simulation: Simulation, wanted: int = 0) -> None:
        # For a `wanted` number, blocks of days may be as short as one usual dwell.
        edges = _edges([part.flow for part in simulation.parts], wanted)
        self.hours, self.relocations, self.pickups = np.zeros((3, len(edges) + 1))
        for part in simulation.parts:
            lifts = part.work.lifts
            period = np.searchsorted(edges, lifts.records["time"], "right")
            for sums, values in (
                (self.hours, np.array(part.replayed.seconds) / HOUR),
                (self.relocations, lifts.are(RELOCATE)),
                (self.pickups, lifts.are(PICK_UP)),
            ):
                sums += np.bincount(period, values, len(sums))
        clock = simulation.clock
        period = np.searchsorted(edges, clock.called, "right")
        self.minutes = np.bincount(period, clock.truck_waits / MINUTE, len(edges) + 1) * 1.0
        self.minutes *= 1 if len(clock.called) else np.nan
        self.hours *= np.nan if np.isnan(simulation.crane_seconds) else 1

    def own(self) -> dict[str, Any]:
        """Return fields for a record: the interval of the mean wait."""
        return {"truck_wait_minutes_ci95": self._interval(self.minutes, 1)}

    def against(self, reference: "Periods", name: str) -> dict[str, Any]:
        """Return fields for a record. Below 0 is better."""
        pickups = max(self.pickups.sum(), 1)
        others = max(reference.pickups.sum(), 1)
        figures = {
            "relocations_per_pickup": (
                self.relocations - reference.relocations * pickups / others,
                1,
            ),
            "crane_hours": (self.hours - reference.hours, pickups),
            "truck_wait_minutes": (self.minutes - reference.minutes * pickups / others, 1),
        }
        record: dict[str, Any] = {}
        for figure, (differences, scale) in figures.items():
            mean = float(differences.sum() / pickups * scale)
            record[f"{figure}_vs_{name}"] = None if np.isnan(mean) else mean
            record[f"{figure}_vs_{name}_ci95"] = self._interval(differences, scale)
        return record

    def _interval(self, sums: Floats, scale: float) -> tuple[float, float] | None:
        """Return the interval of these sums for each pickup, times `scale`."""
        if len(sums) < _FEWEST_BLOCKS or np.isnan(sums).any():
            return None
        ends = ratio_interval(sums, self.pickups)
        return ends and (float(ends[0] * scale), float(ends[1] * scale))


def _edges(flows: Sequence[Flow], wanted: int) -> Floats:
    """Return the edges between the periods.

    There are none where the times stand for a mere order.
    """
    arrivals, departures = (
        np.concatenate([getattr(flow.log, role) for flow in flows])
        for role in ("arrival", "departure")
    )
    stays = (departures - arrivals)[~np.isnan(departures + arrivals)]
    pickups = departures[(departures >= flows[0].start) & (departures <= flows[0].end)]
    if not len(stays) or not len(pickups):
        return np.empty(0)
    # The last few pickups may come weeks after the rest.
    first, last = np.quantile(pickups, [0.0, 0.97])
    days = max(ceil(2 * np.median(stays) / DAY), 1)
    count, most = (int((last - first) // (span * DAY)) for span in (days, ceil(days / 2)))
    count = max(count, min(wanted, most))
    return first + ((last - first) // DAY * np.arange(1, count) // max(count, 1)) * DAY
