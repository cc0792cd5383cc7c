"""Made-up flows, over the range of what terminals see."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Final, Literal

import numpy as np

from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError, unknown
from yard_env.core.geometry import MAX_STACKS, MAX_TIERS, capacity
from yard_env.core.settings import (
    FloatRange,
    IntRange,
    checked_values,
    declared,
    documented,
    given,
    like,
    optional,
    setting,
)
from yard_env.operations.model.areas import RELOCATE, Relocate
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.flow import NONE, Flow, Log, check_cranes, check_size
from yard_env.operations.model.settings import (
    CRANES,
    LEVELS,
    BlockSettings,
    Crane,
    CraneName,
    CraneSettings,
    Knows,
)
from yard_env.operations.simulator.history import USUAL_DWELL_HOURS
from yard_env.operations.traffic.visits import (
    Variety,
    draw_map,
    draw_visits,
    draw_visits_up_to,
    in_unnamed_batches,
    made_up_names,
    with_cargo,
)

MIXED: Final = "mixed"
_UNSAID = 0.15
"""The share of logs with no column of groups, and likewise of vessels."""
_IN_A_WAVE = 0.85
"""The share of groups that have their vessel's length, where lengths come in waves."""
_HOIST_SECONDS = 3.0, 10.0
_LOT_SIZES = 3, 7
_MOST_STRAYS = 0.5
_BURST_SHARES = 1.0, 3.0
_MOST_CONTAINERS = 2_000_000


_CraneRanges: Any = optional(Crane, ranged=True)
_TRAFFIC = (
    *("fill", "dwell_hours", "dwell_spread", "vessel_share", "group_size", "cohesion"),
    *("forecast_error", "notice_hours", "missed", "long_share"),
)
"""The settings that `draw_visits` takes, in the order in which they are drawn."""
_VARIED_TIMES = (
    *("rehandle_seconds", "handling_seconds", "travel_seconds", "start_seconds", "row_seconds"),
)


@documented
@dataclass(eq=False)
class FlowGenerator(_CraneRanges):
    """Draws made-up traffic for a running block.

    Each number but the odds and `crane_gap` may be a `(low, high)` range, from which it is drawn
    anew for each flow. A crane's time that is given replaces that of `crane`.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> FlowGenerator(bays=6, containers=50).sample(seed=0).size
        '6x8x5'
    """

    bays: IntRange = like(BlockSettings, "bays", 20)
    stacks: IntRange = setting(8, "the stacks in each bay", 1, MAX_STACKS)
    tiers: IntRange = setting(5, "the height limit", 1, MAX_TIERS)
    containers: IntRange = setting(
        500, "how many arrive, after the block has been in use for a while", 1, _MOST_CONTAINERS
    )
    fill: FloatRange = setting(
        (0.4, 0.8),
        "the mean stock, as a share of the capacity; a vessel that would overfill it is thinned",
        least=0.01,
        most=1,
    )
    dwell_hours: FloatRange = setting((30.0, 170.0), "the median stay", 0.01, 1e4)
    dwell_spread: FloatRange = setting((0.4, 1.1), "the deviation of a stay's logarithm", most=2)
    vessel_share: FloatRange = setting(
        (0.08, 0.5), "a vessel's load, as a share of the mean stock", most=1
    )
    group_size: FloatRange = setting((1.0, 8.0), "the mean containers on a bill of lading", least=1)
    cohesion: FloatRange = setting((0.5, 1.0), "the correlation of the stays in a group", most=1)
    forecast_error: FloatRange = setting(
        (0.1, 0.7), "the deviation of a forecast's logarithm", most=3
    )
    notice_hours: FloatRange = setting((0.1, 60.0), "how far ahead trucks book", most=1e4)
    missed: FloatRange = setting((0.0, 0.25), "the share of trucks that come late", most=1)
    two_lengths: float = setting(0.0, "the odds of a flow with both 20 and 40 ft", most=1)
    long_share: FloatRange = setting((0.3, 0.92), "the share of 40 ft in such a flow", most=1)
    emptying: float = setting(
        0.0, "the odds of a full block that only empties, in a known order", most=1
    )
    knows: str | Sequence[str] = setting(
        "both", "what policies are told of departures: a level, a list of levels, or `mixed`"
    )
    crane: Literal[CraneName, "mixed"] = setting(
        "default", "the crane's times: `default`, `rtg`, `shin` or `mixed`"
    )
    _: KW_ONLY
    cranes: IntRange = like(CraneSettings, "cranes", 1)
    crane_gap: int = like(CraneSettings, "crane_gap", CraneSettings.crane_gap)
    hoisting: float = setting(
        0.0, "the odds that a crane with no `hoist_seconds` takes 3 to 10 s for a tier", most=1
    )
    unevenness: FloatRange = setting(
        0.0,
        "the deviation of the logarithm of a group's size, and of the time that it takes to leave; "
        "it also makes calls differ in size, and brings busy and quiet spells",
        most=2,
    )
    depots: float = setting(
        0.0, "the odds of a flow with no vessels, where each group arrives at one instant", most=1
    )
    last_first: FloatRange = setting(
        0.0,
        "the share of groups that leave in the reverse of their arrival's order; below 0, in order",
        least=-1,
        most=1,
    )
    waves: float = setting(
        0.0, "the odds that two lengths come in waves, most of each vessel having one", most=1
    )
    special_cargo: FloatRange = setting(
        0.0, "the share of reefers, dangerous goods, empties and oversize containers", most=1
    )
    maps: float = setting(
        0.0, "the odds of a map, with about the plugs and dangerous places that are needed", most=1
    )
    relocate: Literal[Relocate, "mixed"] = setting(
        "block", "where a blocker may go: anywhere in the `block`, in its `bay`, or `mixed`"
    )
    batches: float = setting(
        0.0, "the odds of a flow whose groups land in one run each, and are not named", most=1
    )
    batch_size: FloatRange | None = setting(
        None,
        "the mean size of such a batch, which then leaves close together, but for up to half of "
        "its containers; with none, a batch is like any other group",
        least=1,
    )
    find_groups: bool = like(BlockSettings, "find_groups", False)
    lots: float = setting(
        0.0, "the odds of a flow where many groups are one container, or lots of 3 to 6", most=1
    )
    batch_parts: IntRange = setting(
        1, "with `batch_size`, the parts in which a batch leaves, each at its own time", 1, 100
    )
    bursts: float = setting(
        0.0,
        "the odds of a flow whose vessels each bring 1 to 3 times the mean stock, so that the "
        "block empties between them; its `fill` is that at the peak",
        most=1,
    )
    peak_fill: FloatRange | None = setting(
        None, "about the highest stock, as a share of the capacity, in place of `fill`", 0.01, 1
    )

    def __post_init__(self) -> None:
        self._ranges = checked_values(self)
        self.levels = levels_in(self.knows)
        self.largest = tuple(self._ranges[name][1] for name in ("bays", "stacks", "tiers"))
        check_size(*self.largest)
        check_cranes(self._ranges["cranes"][0], self.crane_gap, self._ranges["bays"][0])

    def sample(self, seed: int) -> Flow:
        """Return a `Flow`, which is always the same for one `seed`."""
        rng = np.random.default_rng(seed)
        traffic = {name: rng.uniform(*self._ranges[name]) for name in _TRAFFIC}
        empties = rng.random() < self.emptying
        two_lengths = rng.random() < self.two_lengths
        bays = _count(rng, self._ranges["bays"], leans_high=False)
        stacks = _count(rng, self._ranges["stacks"], leans_high=empties)
        tiers = _count(rng, self._ranges["tiers"], leans_high=empties)
        count = _count(rng, self._ranges["containers"], leans_high=empties)
        crane = self.draw_crane(rng, empties)
        knows = self.levels[rng.integers(len(self.levels))]
        # Later settings draw from streams of their own, so that a seed keeps its flow.
        special = np.random.default_rng([seed, 3])
        ways = [way for way in RELOCATE if self.relocate in (way, MIXED)]
        working = self._cranes(seed, bays, crane)
        working["relocate"] = ways[special.integers(len(ways))]
        if empties:
            stock = _full_block(rng, bays, stacks, tiers, traffic["fill"])
            return Flow(stock, bays, stacks, tiers, knows="everything", **working)

        two_lengths = two_lengths and bays > 1
        long_share = traffic["long_share"] * two_lengths
        # Free ground between stacks of two lengths is partly lost.
        room = bays * capacity(stacks, tiers) / (1 + long_share) * (0.9 if two_lengths else 1)
        variety, is_batched = self._variety(seed, traffic)
        landings = np.random.default_rng([seed, 7])
        peak = None if self.peak_fill is None else landings.uniform(*self._ranges["peak_fill"])
        if landings.random() < self.bursts:
            traffic["vessel_share"] = landings.uniform(*_BURST_SHARES)
            peak = peak or traffic["fill"]
        if peak is None:
            visits, start, end = draw_visits(rng, traffic, variety, room, count)
        else:
            visits, start, end = draw_visits_up_to(landings, traffic, variety, room, count, peak)
        is_long = rng.random(visits.group.max() + 1)[visits.group] < long_share
        has_waves, has_map = special.random(2) < (self.waves, self.maps)
        if has_waves:
            is_wave = special.random(visits.group.max() + 1)[visits.group] < _IN_A_WAVE
            of_vessel = special.random(visits.vessel.max() + 1)[visits.vessel] < long_share
            is_long = np.where(is_wave, of_vessel, is_long)
        visits = visits.replacing(length=np.where(is_long, 40, 20))
        if has_map or self._ranges["special_cargo"][1]:
            visits = with_cargo(special, visits, special.uniform(*self._ranges["special_cargo"]))
        if is_batched:
            visits = in_unnamed_batches(visits)
        areas = draw_map(special, (bays, stacks, tiers), visits, two_lengths) if has_map else ()
        if rng.random() < _UNSAID:
            visits.group[:] = NONE
        if rng.random() < _UNSAID or variety.is_depot:
            visits.vessel[:] = NONE
        return Flow(
            visits,
            bays,
            stacks,
            tiers,
            two_lengths=two_lengths,
            knows=knows,
            start=start,
            end=end,
            areas=areas,
            find_groups=bool(self.find_groups),
            **working,
        )

    def draw_crane(self, rng: np.random.Generator, empties: bool = False) -> Crane:
        """Return a crane's times, drawn with `rng`. `empties` is for a block that only empties."""
        if self.crane == MIXED:
            crane = CRANES["shin" if rng.random() < (0.7 if empties else 0.05) else "default"]
            factors = np.exp(rng.normal(0, 0.35, len(_VARIED_TIMES)) * (rng.random() < 0.5))
            varied = (factors * [getattr(crane, name) for name in _VARIED_TIMES]).round(1)
            crane = replace(crane, **dict(zip(_VARIED_TIMES, varied.tolist(), strict=True)))
        else:
            crane = CRANES[self.crane]
        own_times = given(self, declared(Crane))
        return replace(crane, **{name: rng.uniform(*self._ranges[name]) for name in own_times})

    def _cranes(self, seed: int, bays: int, crane: Crane) -> dict[str, Any]:
        """Draw a flow's `crane`, `cranes` and `crane_gap`. A short block gets fewer cranes."""
        rng = np.random.default_rng([seed, 4])
        fewest, most = self._ranges["cranes"]
        gap = self._ranges["crane_gap"]
        count = max(min(_count(rng, (fewest, most), leans_high=False), bays // (2 * gap)), fewest)
        may_hoist = not crane.hoist_seconds and self.hoist_seconds is None
        if may_hoist and rng.random() < self.hoisting:
            crane = replace(crane, hoist_seconds=round(rng.uniform(*_HOIST_SECONDS), 1))
        return {"crane": crane, "cranes": count, "crane_gap": gap}

    def _variety(self, seed: int, traffic: dict[str, float]) -> tuple[Variety, bool]:
        """Draw a flow's habits, and whether it has batches, whose size then enters `traffic`."""
        habits = np.random.default_rng([seed, 1])
        grouping = np.random.default_rng([seed, 5])
        is_batched, has_lots = grouping.random(2) < (self.batches, self.lots)
        strays = 0.0
        if is_batched and self.batch_size:
            traffic["group_size"] = np.exp(grouping.uniform(*np.log(self._ranges["batch_size"])))
            traffic["cohesion"] = 1 - (1 - traffic["cohesion"]) ** 4
            strays = grouping.uniform(0, _MOST_STRAYS)
            has_lots = False
        variety = Variety(
            habits,
            unevenness=habits.uniform(*self._ranges["unevenness"]),
            is_depot=habits.random() < self.depots,
            last_first=habits.uniform(*self._ranges["last_first"]),
            lot=int(grouping.integers(*_LOT_SIZES)) if has_lots else 0,
            strays=strays,
            parts=_count(grouping, self._ranges["batch_parts"], leans_high=False) if strays else 1,
        )
        return variety, is_batched


def _count(rng: np.random.Generator, ends: tuple[int, int], leans_high: bool) -> int:
    """Draw a number evenly on a log scale, since running blocks are mostly small.

    Those of the literature, which only empty, are wide, and so lean high.
    """
    low, high = ends
    share = rng.random() ** (0.35 if leans_high else 1.0)
    return min(int(low * ((high + 1) / low) ** share), high)


def levels_in(knows: str | Sequence[str]) -> list[Knows]:
    names = LEVELS if knows == MIXED else knows if isinstance(knows, list | tuple) else [knows]
    if strays := [name for name in names if name not in LEVELS]:
        raise unknown("knows", str(strays[0]), (*LEVELS, MIXED))
    if not names:
        raise InputError("knows must name at least one level")
    return [LEVELS[LEVELS.index(name)] for name in names]


def spread_over_time(turns: Floats, count: int) -> Floats:
    """Return seconds that stand for a mere order of `count` pickups."""
    return turns * (2 * USUAL_DWELL_HOURS * HOUR / max(count, 1))


def spread_by_rank(priorities: Floats, counted: Mask) -> Floats:
    """Return seconds that stand for the order of these priorities, and NaN for a blank one.

    The last of those that are `counted` comes after two usual dwells.
    """
    ranks = np.unique(priorities, return_inverse=True)[1].reshape(-1) + 1.0
    seconds = spread_over_time(ranks, int(ranks[counted].max(initial=1)))
    return np.where(np.isnan(priorities), np.nan, seconds)


def _full_block(rng: np.random.Generator, bays: int, stacks: int, tiers: int, fill: float) -> Log:
    count = max(1, round((0.5 + fill / 2) * bays * capacity(stacks, tiers)))
    cells = np.sort(rng.permutation(bays * stacks * tiers)[:count] // tiers)
    tier = np.arange(count) - np.searchsorted(cells, cells)
    turns = rng.permutation(count) + 1.0
    if rng.random() < 0.3:  # Upside down: each stack's first pickup is at its bottom.
        turns = turns[np.lexsort((turns, cells))]
    slot = np.column_stack([cells // stacks, cells % stacks, tier])
    return Log.of(made_up_names(count), departure=spread_over_time(turns, count), slot=slot)
