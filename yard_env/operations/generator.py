"""Made-up flows, over the range of what terminals see."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from yard_env.errors import InputError, real_number, unknown, whole_number
from yard_env.geometry import FloatRange, IntRange, as_range, capacity, check_stacks, check_tiers
from yard_env.kernels.arrays import Floats, Mask
from yard_env.limits import MAX_CRANES
from yard_env.operations.areas import RELOCATE
from yard_env.operations.flow import (
    CRANES,
    HOUR,
    LEVELS,
    NONE,
    USUAL_GAP,
    Crane,
    Flow,
    Knows,
    Log,
    check_cranes,
    check_size,
)
from yard_env.operations.history import USUAL_DWELL_HOURS
from yard_env.operations.special_traffic import draw_map, in_unnamed_batches, with_cargo
from yard_env.operations.traffic import Variety, draw_visits, made_up_names

MIXED = "mixed"
_UNSAID = 0.15
"""The share of logs with no column of groups, and likewise of vessels."""
_IN_A_WAVE = 0.85
"""The share of groups that have their vessel's length, where lengths come in waves."""
_HOIST_SECONDS = 3.0, 10.0
_LOT_SIZES = 3, 7
_MOST_STRAYS = 0.5
_MOST_CONTAINERS = 2_000_000


class FlowGenerator:
    """Draws made-up traffic for a running block.

    Most numbers may be one value, or a `(low, high)` range from which it is drawn anew for each
    flow. The odds `two_lengths`, `emptying`, `depots`, `waves`, `maps`, `hoisting`, `batches` and
    `lots` are single values, and so is `crane_gap`.

    Args:
        bays: The block's length.
        stacks: The stacks in each bay.
        tiers: The height limit.
        containers: How many arrive, after the block has been in use for a while.
        fill: The mean stock, as a share of the capacity. Vessels that would overfill the block are
            thinned.
        dwell_hours: The median stay.
        dwell_spread: The standard deviation of a stay's logarithm.
        vessel_share: A vessel's load, as a share of the mean stock.
        group_size: The mean number of containers on one bill of lading.
        cohesion: The correlation of the stays within a group.
        forecast_error: The standard deviation of a forecast's logarithm.
        notice_hours: How far ahead trucks book.
        missed: The share of trucks that come later than they booked.
        two_lengths: The odds of a flow with both 20 and 40 ft containers.
        long_share: The share of 40 ft containers in such a flow.
        emptying: The odds of a full block that only empties, in a known order.
        knows: What policies are told, as for `Flow`; or a list of levels, or `mixed`, to draw from.
        crane: `default`, `shin`, `rtg` or `mixed`. The next five replace its times.
        rehandle_seconds: The time of a relocation.
        handling_seconds: The time of an arrival or a pickup.
        travel_seconds: The time to travel one bay.
        start_seconds: The time to start a trip to another bay.
        row_seconds: The time to travel one row.
        unevenness: The standard deviation of the logarithm of a group's size, and of the time that
            it takes to leave. It also makes calls differ in size, and brings busy and quiet spells.
        depots: The odds of a flow with no vessels, in which each group arrives at one instant.
        last_first: The share of groups that leave in the reverse order of their arrival. Below 0,
            they leave in that order.
        waves: The odds that a flow's two lengths come in waves, most of each vessel having one.
        special_cargo: The share of reefers, dangerous goods, empties and oversize containers.
        maps: The odds of a flow with a map, which has plugs and an area for dangerous goods.
        relocate: `block`, or `bay` to keep blockers in their bay, or `mixed`.
        hoist_seconds: The time to hoist one tier, at each end of a lift.
        hoisting: The odds that a crane with no such time gets one, of 3 to 10 seconds.
        cranes: How many share the block. A range gives a short block fewer.
        crane_gap: The bays that they stay apart.
        batches: The odds of a flow in which each group lands in one run, and is not named.
        find_groups: As for `Flow`.
        batch_size: The mean size of a group in a flow with `batches`. Such a batch leaves close
            together, but for up to half of its containers. With None, it is like any other group.
        lots: The odds of a flow in which many groups are one container, or whole lots of 3 to 6.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> FlowGenerator(bays=6, containers=50).sample(seed=0).size
        '6x8x5'
    """

    def __init__(
        self,
        bays: IntRange = 20,
        stacks: IntRange = 8,
        tiers: IntRange = 5,
        containers: IntRange = 500,
        fill: FloatRange = (0.4, 0.8),
        dwell_hours: FloatRange = (30.0, 170.0),
        dwell_spread: FloatRange = (0.4, 1.1),
        vessel_share: FloatRange = (0.08, 0.5),
        group_size: FloatRange = (1.0, 8.0),
        cohesion: FloatRange = (0.5, 1.0),
        forecast_error: FloatRange = (0.1, 0.7),
        notice_hours: FloatRange = (0.1, 60.0),
        missed: FloatRange = (0.0, 0.25),
        two_lengths: float = 0.0,
        long_share: FloatRange = (0.3, 0.92),
        emptying: float = 0.0,
        knows: str | Sequence[str] = "both",
        crane: str = "default",
        rehandle_seconds: FloatRange | None = None,
        handling_seconds: FloatRange | None = None,
        travel_seconds: FloatRange | None = None,
        start_seconds: FloatRange | None = None,
        row_seconds: FloatRange | None = None,
        unevenness: FloatRange = 0.0,
        depots: float = 0.0,
        last_first: FloatRange = 0.0,
        waves: float = 0.0,
        special_cargo: FloatRange = 0.0,
        maps: float = 0.0,
        relocate: str = "block",
        hoist_seconds: FloatRange | None = None,
        hoisting: float = 0.0,
        cranes: IntRange = 1,
        crane_gap: int = USUAL_GAP,
        batches: float = 0.0,
        find_groups: bool = False,
        batch_size: FloatRange | None = None,
        lots: float = 0.0,
    ) -> None:
        share, hours = partial(real_number, most=1.0), partial(real_number, least=0.01, most=1e4)
        arrivals = partial(whole_number, least=1, most=_MOST_CONTAINERS)
        self._counts = {
            "bays": as_range("bays", bays, partial(whole_number, least=1)),
            "stacks": as_range("stacks", stacks, check_stacks),
            "tiers": as_range("tiers", tiers, check_tiers),
            "containers": as_range("containers", containers, arrivals),
        }
        self._ranges = {
            "fill": as_range("fill", fill, partial(share, least=0.01)),
            "dwell_hours": as_range("dwell_hours", dwell_hours, hours),
            "dwell_spread": as_range("dwell_spread", dwell_spread, partial(real_number, most=2.0)),
            "vessel_share": as_range("vessel_share", vessel_share, share),
            "group_size": as_range("group_size", group_size, partial(real_number, least=1.0)),
            "cohesion": as_range("cohesion", cohesion, share),
            "forecast_error": as_range(
                "forecast_error", forecast_error, partial(real_number, most=3)
            ),
            "notice_hours": as_range("notice_hours", notice_hours, partial(real_number, most=1e4)),
            "missed": as_range("missed", missed, share),
            "long_share": as_range("long_share", long_share, share),
        }
        times = rehandle_seconds, handling_seconds, travel_seconds, start_seconds, row_seconds
        self._times = {
            name: as_range(name, value, real_number)
            for name, value in zip(Crane._fields, (*times, hoist_seconds), strict=True)
            if value is not None
        }
        self._two_lengths, self._emptying = (
            share("two_lengths", two_lengths),
            share("emptying", emptying),
        )
        self._unevenness = as_range("unevenness", unevenness, partial(real_number, most=2.0))
        self._last_first = as_range("last_first", last_first, partial(share, least=-1.0))
        self._depots = share("depots", depots)
        self._waves, self._maps = share("waves", waves), share("maps", maps)
        self._special_cargo = as_range("special_cargo", special_cargo, share)
        if relocate not in (*RELOCATE, MIXED):
            raise unknown("relocate", str(relocate), (*RELOCATE, MIXED))
        self._relocations = [one for one in RELOCATE if relocate in (one, MIXED)]
        self.levels = levels_in(knows)
        if crane not in (*CRANES, MIXED):
            raise unknown("crane", str(crane), (*CRANES, MIXED))
        self._crane = crane
        self.largest = tuple(self._counts[name][1] for name in ("bays", "stacks", "tiers"))
        check_size(*self.largest)
        self._batches, self._find_groups = share("batches", batches), bool(find_groups)
        self._batch_size = None
        if batch_size is not None:
            self._batch_size = as_range("batch_size", batch_size, partial(real_number, least=1.0))
        self._lots = share("lots", lots)
        self._hoisting, self._gap = share("hoisting", hoisting), crane_gap
        self._cranes = as_range("cranes", cranes, partial(whole_number, least=1, most=MAX_CRANES))
        check_cranes(self._cranes[0], crane_gap, self._counts["bays"][0])

    def sample(self, seed: int) -> Flow:
        """Returns a `Flow`, which is always the same for one `seed`."""
        rng = np.random.default_rng(seed)
        drawn = {name: rng.uniform(*ends) for name, ends in self._ranges.items()}
        empties, two_lengths = rng.random() < self._emptying, rng.random() < self._two_lengths
        bays, stacks, tiers, count = (
            _count(rng, *ends, empties and name != "bays") for name, ends in self._counts.items()
        )
        crane, knows = self.draw_crane(rng, empties), self.levels[rng.integers(len(self.levels))]
        # Later settings draw from streams of their own, so that a seed keeps its flow.
        special = np.random.default_rng([seed, 3])
        relocate = self._relocations[special.integers(len(self._relocations))]
        lifting = np.random.default_rng([seed, 4])
        cranes = max(
            min(_count(lifting, *self._cranes, False), bays // (2 * self._gap)), self._cranes[0]
        )
        is_drawn = not (crane.hoist_seconds or "hoist_seconds" in self._times)
        if is_drawn and lifting.random() < self._hoisting:
            crane = crane._replace(hoist_seconds=round(lifting.uniform(*_HOIST_SECONDS), 1))
        if empties:
            return Flow(
                log=_full_block(rng, bays, stacks, tiers, drawn["fill"]),
                bays=bays,
                stacks=stacks,
                tiers=tiers,
                two_lengths=False,
                knows="everything",
                crane=crane,
                relocate=relocate,
                cranes=cranes,
                crane_gap=self._gap,
            )
        two_lengths = two_lengths and bays > 1
        long_share = drawn["long_share"] * two_lengths
        # Free ground between stacks of two lengths is partly lost.
        room = bays * capacity(stacks, tiers) / (1 + long_share) * (0.9 if two_lengths else 1)
        more, grouping = (np.random.default_rng([seed, stream]) for stream in (1, 5))
        is_batched, has_lots = grouping.random(2) < (self._batches, self._lots)
        strays = 0.0
        if is_batched and self._batch_size:
            drawn["group_size"] = np.exp(grouping.uniform(*np.log(self._batch_size)))
            drawn["cohesion"] = 1 - (1 - drawn["cohesion"]) ** 4
            strays, has_lots = grouping.uniform(0, _MOST_STRAYS), False
        variety = Variety(
            more,
            unevenness=more.uniform(*self._unevenness),
            is_depot=more.random() < self._depots,
            last_first=more.uniform(*self._last_first),
            lot=int(grouping.integers(*_LOT_SIZES)) if has_lots else 0,
            strays=strays,
        )
        visits, start, end = draw_visits(rng, drawn, variety, room, count)
        is_long = rng.random(visits.group.max() + 1)[visits.group] < long_share
        has_waves, has_map = special.random(2) < (self._waves, self._maps)
        if has_waves:
            is_wave = special.random(visits.group.max() + 1)[visits.group] < _IN_A_WAVE
            of_vessel = special.random(visits.vessel.max() + 1)[visits.vessel] < long_share
            is_long = np.where(is_wave, of_vessel, is_long)
        visits = visits.replacing(length=np.where(is_long, 40, 20))
        if has_map or self._special_cargo[1]:
            visits = with_cargo(special, visits, special.uniform(*self._special_cargo))
        if is_batched:
            visits = in_unnamed_batches(visits)
        size = bays, stacks, tiers
        areas = draw_map(special, size, visits, two_lengths) if has_map else ()
        for column in ("group", "vessel"):
            if rng.random() < _UNSAID or (variety.is_depot and column == "vessel"):
                getattr(visits, column)[:] = NONE
        return Flow(
            visits,
            *size,
            two_lengths=two_lengths,
            knows=knows,
            crane=crane,
            start=start,
            end=end,
            areas=areas,
            find_groups=self._find_groups,
            relocate=relocate,
            cranes=cranes,
            crane_gap=self._gap,
        )

    def draw_crane(self, rng: np.random.Generator, empties: bool = False) -> Crane:
        """Returns a crane's times, drawn with `rng`. `empties` is for a block that only empties."""
        crane = CRANES.get(self._crane, CRANES["default"])
        if self._crane == MIXED:
            crane = CRANES["shin" if rng.random() < (0.7 if empties else 0.05) else "default"]
            varied = np.exp(rng.normal(0, 0.35, len(crane) - 1) * (rng.random() < 0.5))
            crane = Crane(*(varied * crane[:-1]).round(1).tolist())
        return crane._replace(**{name: rng.uniform(*ends) for name, ends in self._times.items()})


def _count(rng: np.random.Generator, low: int, high: int, leans_high: bool) -> int:
    """Even on a log scale, as running blocks are mostly small, and those of the literature wide."""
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
