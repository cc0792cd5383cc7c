"""A *flow* is one running block as a problem: its size, its crane, and its log of containers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, make_dataclass, replace
from datetime import datetime
from functools import reduce
from math import inf
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError, counted, real_number, unknown, whole_number
from yard_env.core.geometry import MAX_BAYS, MAX_BLOCK_SLOTS, MAX_CRANES, check_stacks, check_tiers
from yard_env.core.reading import Reading
from yard_env.core.settings import declared
from yard_env.operations.model.areas import (
    RELOCATE,
    Area,
    Relocate,
    check_areas,
    has_45_ft_area,
    kinds_without_area,
)
from yard_env.operations.model.calendar import HOUR, Calendar
from yard_env.operations.model.cargo import (
    ALL_KINDS,
    DANGEROUS,
    DRY,
    OVERSIZE,
    REEFER,
    USUAL_SEGREGATION,
    Segregation,
    check_segregation,
)
from yard_env.operations.model.facts import FACTS, SIMULATED, TIMES, Container
from yard_env.operations.model.ground import check_standing, gantry_trip
from yard_env.operations.model.lifts import Lifts, Place
from yard_env.operations.model.settings import (
    CRANES,
    Crane,
    CraneSettings,
    Knows,
    Service,
    Slots,
    Told,
    checked_level,
)
from yard_env.relocation.bay import PositionForm

NONE = -1
CARGO_COLUMNS = "kinds", "weight", "forty_five"
_HEAVIEST_KG = 1_000_000


_FactColumns: Any = make_dataclass("_FactColumns", ["names", *SIMULATED], frozen=True, eq=False)


@dataclass(frozen=True, eq=False)
class Log(_FactColumns):
    """A row for each visit: `names`, and an array for each fact that a policy can learn.

    Times are seconds from `origin`. Equal numbers stand for equal labels, and NONE for no label.
    """

    pickup_row: Ints  # orders pickups at equal times
    slot: Ints
    """[container, 3]: the bay, row and tier, from 0, of one that is there at the start, or NONE.
    A 40 ft container among 20s is in the first of its two bays."""
    kinds: Ints  # bits, as in `cargo`
    weight: Ints  # in kilograms, or 0
    forty_five: Ints  # 1 for one that is really 45 ft long, or the feet of an odd length
    lot: Ints
    """Equal for those that the block hears of when the first of them comes. NONE stands for one
    that it hears of with the first of its discharge list."""
    origin: datetime | None = None
    """None where the times stand for no more than an order."""

    @classmethod
    def of(cls, names: Sequence[str], origin: datetime | None = None, **given: Any) -> "Log":
        """Make a log with blanks in the columns that are not given."""
        count = len(names)
        types = {name: FACTS[name].type for name in SIMULATED}
        blank = {
            name: np.full(count, fact_type.column_blank, fact_type.dtype)
            for name, fact_type in types.items()
        }
        blank |= {"pickup_row": np.arange(count), "slot": np.full((count, 3), NONE)}
        blank["lot"] = np.full(count, NONE)
        blank |= {name: np.zeros(count, np.int64) for name in CARGO_COLUMNS}
        columns = {
            name: np.asarray(given.get(name, column), column.dtype)
            for name, column in blank.items()
        }
        return cls(names, origin=origin, **columns)

    def __len__(self) -> int:
        return len(self.names)

    def replacing(self, **columns: Any) -> "Log":
        return replace(self, **columns)

    def columns(self) -> dict[str, Any]:
        return {
            entry.name: getattr(self, entry.name)
            for entry in fields(self)
            if entry.name not in ("names", "origin")
        }

    def rows(self, chosen: Ints) -> "Log":
        names = [self.names[index] for index in chosen.tolist()]
        return Log(
            names,
            origin=self.origin,
            **{key: value[chosen] for key, value in self.columns().items()},
        )

    @property
    def standing(self) -> Any:
        return self.slot[:, 0] != NONE

    def stock(self, two_lengths: bool) -> tuple[Floats, Ints]:
        """Return the time of each change in the stock, and the 20 ft slots that it then takes."""
        slots = 1 + (self.length > 20) * two_lengths
        leaves = ~np.isnan(self.departure)
        arrivals = np.where(self.standing, -np.inf, self.arrival)
        times = np.concatenate([arrivals, self.departure[leaves]])
        changes = np.concatenate([slots, -slots[leaves]])
        order = np.lexsort((changes, times))
        return times[order], changes[order].cumsum()

    def told(self) -> Told:
        """Return all that it could tell a policy, short of the departures themselves."""
        told = Told.NOTHING
        if not np.isnan(self.forecast).all():
            told |= Told.FORECASTS
        if not np.isnan(self.appointment).all():
            told |= Told.APPOINTMENTS
        return told


def cargo_columns(containers: Iterable[Container]) -> dict[str, Ints]:
    """Return the `CARGO_COLUMNS` of a log that has a row for each of these containers."""
    table = np.array([container.cargo for container in containers], np.int64).reshape(
        -1, len(CARGO_COLUMNS)
    )
    return dict(zip(CARGO_COLUMNS, np.ascontiguousarray(table.T), strict=True))


class Labels(NamedTuple):
    """How the user's inventory names things, and what else it said."""

    bays: Mapping[int, str] = {}
    """For a bay's number, where that is not its name."""
    stacks: Sequence[str] = ()
    positions: Mapping[int, PositionForm] = {}
    details: Mapping[int, Mapping[str, Any]] = {}
    """For a row of the log, the other columns that a written inventory keeps."""
    set_aside: Sequence[Mapping[str, Any]] = ()
    """The rows of the inventory that are not played, which a written inventory keeps."""
    block: str = ""
    calendar: Calendar = Calendar()


class History(NamedTuple):
    """What the yard's own crane did."""

    flow: "Flow"
    """The same log, in a block of the size and with the labels that the history shows."""
    start: dict[int, Place]
    lifts: Lifts
    requests: Floats
    """For each lift, the time of its job: digging belongs to the pickup that it served."""
    has_positions: bool
    unlike: Mapping[str, int]
    """Counts of the ways in which the yard's work differed from what our policies are asked."""
    machines: Sequence[str]
    """For each lift, the name of its machine, or nothing."""
    stamps: Floats
    """For each lift, the time by which its machine's pace is measured."""


@dataclass(frozen=True, eq=False)
class Flow:
    """A running block, and the containers that pass through it.

    Make one with `read_flow` or `FlowGenerator`, and vary it with `dataclasses.replace`.

    Args:
        log: The containers, with their times in seconds.
        bays: The block's length. With two lengths, it counts 20 ft bays.
        stacks: The stacks in each bay.
        tiers: The height limit.
        two_lengths: Whether 40 ft containers take the ground of two 20 ft ones.
        knows: What policies are told of departures: `nothing`, `forecasts`, `appointments`, `both`
            or `everything`.
        crane: The seconds that lifts and travel take.
        window_seconds: The length of an appointment.
        start: Earlier events are played by `levelling` and not counted. They leave the block in
            use.
        end: Later events are not played.
        closed: The bay and row, from 0, of ground that may not be used.
        labels: The yard's own names for its bays and rows.
        source: The file that it was read from.
        notices: What the reader had to assume.
        what_if: Whether its appointments are made up.
        readings: How each of its files was understood.
        history: The yard's own moves, where its log has a row for each.
        service: The order of the crane's jobs, tidying and interchange.
        areas: Its map, as `map=` gives it.
        relocate: `bay` keeps a blocker in its own bay where it can, and `block` does not.
        needs_known_places: Whether a reefer, a dangerous or a 45 ft container needs an area that
            is named for its kind. If not, a kind that has no such area may stand anywhere.
        segregation: How far apart the classes of dangerous goods stand, as `segregation=` gives it.
        closed_cargo: The bay and row, from 0, and the kinds of each container on closed ground.
        guessed: The side that the reader chose, `bays` or `stacks`, and the `size` that it gave.
            While the flow has that size, a replay that lacks room may enlarge that side.
        cranes: How many share the block. They cannot pass each other.
        guessed_cranes: Whether nothing told the reader that number.
        crane_gap: The bays that they stay apart.
        find_groups: Whether containers with no group get one, from how they have left so far.
        slots: If given, the yard sets each truck's time within its day or span.

    Raises:
        InputError: The size is out of range, or the opening stock cannot stand as it is given.
    """

    log: Log = field(repr=False)
    bays: int
    stacks: int
    tiers: int
    two_lengths: bool = False
    knows: Knows = "nothing"
    crane: Crane = CRANES["default"]
    window_seconds: float = HOUR
    start: float = -inf
    end: float = inf
    closed: Sequence[tuple[int, int]] = ()
    labels: Labels = field(default=Labels(), repr=False)
    source: str = ""
    notices: tuple[str, ...] = ()
    what_if: bool = False
    readings: tuple[Reading, ...] = field(default=(), repr=False)
    history: History | None = field(default=None, repr=False)
    service: Service = Service()
    areas: Sequence[Area] = field(default=(), repr=False)
    relocate: Relocate = "block"
    guessed: tuple[str, str] | None = field(default=None, repr=False)
    cranes: int = 1
    crane_gap: int = CraneSettings.crane_gap
    find_groups: bool = False
    slots: Slots | None = None
    needs_known_places: bool = False
    segregation: Segregation = field(default=USUAL_SEGREGATION, repr=False)
    closed_cargo: Sequence[tuple[int, int, int]] = field(default=(), repr=False)
    guessed_cranes: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        check_size(self.bays, self.stacks, self.tiers)
        checked_level(self.knows)
        check_cranes(self.cranes, self.crane_gap, self.bays)
        real_number("window_seconds", self.window_seconds, least=1e-3)
        self.service.checked()
        if self.slots and self.slots.checked() and self.knows == "everything":
            raise InputError("slots= changes the departures, so it cannot go with knows=everything")
        check_areas(self.areas, self.bays, self.stacks)
        check_segregation(self.segregation)
        if self.relocate not in RELOCATE:
            raise unknown("relocate", str(self.relocate), RELOCATE)
        _check_columns(self.log)
        rows = np.flatnonzero(self.log.standing)
        log = self.log
        names = (log.names[row] for row in rows.tolist())
        is_long = (log.length[rows] > 20) & bool(self.two_lengths)
        standing = zip(names, log.slot[rows].tolist(), is_long.tolist(), strict=True)
        check_standing((self.bays, self.stacks, self.tiers), self.closed, standing)

    @property
    def size(self) -> str:
        """Bays, stacks and tiers, as in `20x8x5`."""
        return f"{self.bays}x{self.stacks}x{self.tiers}"

    @property
    def only_empties(self) -> bool:
        """Whether all its containers are there from the start."""
        return bool(self.log.standing.all())

    @property
    def suppositions(self) -> list[str]:
        """What it supposes that the log's own yard did not have. With any, it is a *what-if*."""
        holds = {
            "made-up appointments": self.what_if,
            "pickup times that the yard sets": self.slots,
            "trucks that take any container of their group": self.service.interchange,
        }
        return [words for words, is_so in holds.items() if is_so]

    @property
    def has_rules(self) -> bool:
        """Whether a map, `relocate` or its special cargo forbids any drop."""
        is_special = (self.log.kinds & (OVERSIZE | DANGEROUS)).any()
        return bool(self.areas or self.relocate == "bay" or is_special or self.needs_known_places)

    @property
    def stacked_anywhere(self) -> list[str]:
        """The special kinds in its log that a replay stacks anywhere, since no area is theirs."""
        if self.needs_known_places:
            return []
        unplaced = self.log.kinds & kinds_without_area(self.areas)
        found = {
            "reefers": (unplaced & REEFER).any(),
            "dangerous goods": (unplaced & DANGEROUS).any(),
            "45 ft containers": self.log.forty_five.any() and not has_45_ft_area(self.areas),
        }
        return [name for name, is_found in found.items() if is_found]

    @property
    def has_clock(self) -> bool:
        """False where its times stand for a mere pickup order, so that waits mean nothing."""
        return not self.only_empties or bool(self.labels.calendar.text(self.log.origin, 0.0))

    @property
    def has_ties(self) -> bool:
        """Whether some pickups share a time, so that only the order of the rows parts them."""
        departures = self.log.departure[~np.isnan(self.log.departure)]
        return len(np.unique(departures)) < len(departures)

    @property
    def charge_seconds(self) -> float:
        """What comparisons charge for a container that is turned or sent away.

        It must exceed what keeping the container would have cost, or wasting ground would pay. So
        it is two lifts from the far end of the block, and two relocations for each tier.
        """
        crane = self.crane
        trip = gantry_trip(crane.start_seconds, crane.travel_seconds, self.bays)
        trip += crane.row_seconds * self.stacks
        hoisting = self.tiers * crane.hoist_seconds
        digging = self.tiers * (crane.rehandle_seconds + hoisting)
        return 2 * (crane.handling_seconds + 2 * hoisting + trip + digging)

    def charged_seconds(self, totals: Mapping[str, float]) -> float:
        """Return the crane's seconds in a replay's `totals`, with that charge."""
        lost = totals["turned_away"] + totals["sent_away"]
        return totals["crane_seconds"] + self.charge_seconds * lost

    def knowing(self, knows: Knows) -> "Flow":
        """Return the same flow, with policies told as much as `knows` says."""
        return replace(self, knows=knows)

    def bay_number(self, bay: Any, length: Any) -> Any:
        """Return the number, from 1, of a container's bay, if its first cell is in `bay` from 0."""
        return 2 * bay + 1 + (length > 20) if self.two_lengths else bay + 1


def told_by(flows: Iterable[Flow]) -> Told:
    """Return all that any of these logs could tell a policy."""
    return reduce(or_, (flow.log.told() for flow in flows))


def bays_under(number: int, two_lengths: bool) -> list[int]:
    """Return the bays, from 0, whose ground the bay of this number stands on."""
    return sorted({(number - 1) // 2, number // 2}) if two_lengths else [number - 1]


def _check_columns(log: Log) -> None:
    """Check all that kernels use as an index, since they check no bounds."""
    for name, column in log.columns().items():
        if np.shape(column) != ((len(log), 3) if name == "slot" else (len(log),)):
            raise InputError(f"the log's {name} must have an entry for each of {len(log):,} names")
    if min(log.vessel.min(initial=NONE), log.group.min(initial=NONE)) < NONE:
        raise InputError("the log's vessels and groups must be numbered from 0, or -1 for none")
    if np.isinf([getattr(log, name) for name in SIMULATED if name in TIMES]).any():
        raise InputError("the log's times must be finite, or NaN where there is none")
    _refuse_any(log, np.isnan(log.arrival) & ~log.standing, "has neither an arrival nor a slot")
    _refuse_any(log, log.length < 1, "has no length")
    _refuse_any(log, log.kinds & ~(ALL_KINDS - DRY) != 0, "has kinds that are not known")
    _refuse_any(log, (log.weight < 0) | (log.weight > _HEAVIEST_KG), "has an impossible weight")


def _refuse_any(log: Log, faulty: Any, cause: str) -> None:
    if faulty.any():
        raise InputError(f"container {log.names[int(faulty.argmax())]} {cause}")


def most_cranes(bays: int, gap: int) -> int:
    """Return how many cranes can stand over a block at one time."""
    return min((bays - 1) // gap + 1, MAX_CRANES)


def check_cranes(cranes: object, gap: object, bays: int) -> None:
    most = most_cranes(bays, declared(CraneSettings)["crane_gap"].checked(gap))
    if whole_number("cranes", cranes, 1, MAX_CRANES) > most:
        raise InputError(
            f"{cranes} cranes that stay {gap} bays apart do not fit a block of "
            f"{counted(bays, 'bay')}, which has room for {most}; change cranes= or crane_gap="
        )


def check_size(bays: object, stacks: object, tiers: object) -> None:
    slots = whole_number("bays", bays, 1, MAX_BAYS) * check_stacks("stacks", stacks)
    if slots * check_tiers("tiers", tiers) > MAX_BLOCK_SLOTS:
        raise InputError(
            f"a block of {bays}x{stacks}x{tiers} is above the limit of {MAX_BLOCK_SLOTS:,} slots"
        )
