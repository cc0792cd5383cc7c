"""Made-up traffic: when containers come and leave, their cargo and its map, and their bookings."""

from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from math import ceil, exp, log, tau
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import real_number
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.operations.model import cargo
from yard_env.operations.model.areas import Area
from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.cargo import DANGEROUS, DRY, EMPTY, OVERSIZE, REEFER
from yard_env.operations.model.flow import NONE, Flow, Log

_MONDAY = datetime(2027, 1, 4)
_GATE_HOURS = 8.0, 21.0
_FULLEST = 0.97
_TRIES_AT_A_PEAK, _NEAR_A_PEAK = 10, 0.05
_SHORTEST_STAY = 600
_ONE_LOT = 0.65
"""Of the groups that come in lots, the share that have only one."""

_KINDS = {REEFER: 0.65, DANGEROUS: 0.22, EMPTY: 0.1, OVERSIZE: 0.03}
"""Their shares of the special cargo."""
_CLASSES = {"3": 0.35, "8": 0.2, "9": 0.2, "2.1": 0.08, "5.1": 0.07, "6.1": 0.07, "3 8": 0.03}
_ORDINARY = DRY | EMPTY | OVERSIZE

_MEAN_LATENESS = 12 * HOUR


class Variety(NamedTuple):
    """It has random numbers of its own, so that a seed's other draws stay as they are."""

    rng: np.random.Generator
    unevenness: float
    is_depot: bool
    last_first: float
    lot: int
    """The containers in a round lot, or 0 where groups have any size."""
    strays: float
    """The share of containers that leave on their own, and not with their group."""
    parts: int
    """The others of a group leave in so many parts."""

    def in_lots(self, sizes: Ints) -> Ints:
        """Return the groups' sizes, once some are single containers and some whole lots."""
        if not self.lot:
            return sizes
        odds = self.rng.dirichlet([1, 2, 1])
        lots = self.lot * self.rng.geometric(_ONE_LOT, len(sizes))
        return np.choose(self.rng.choice(3, len(sizes), p=odds), [1, lots, sizes])

    def with_strays(self, group: Ints) -> Ints:
        """Return those that leave together: each part of a group, and each stray by itself."""
        if not self.strays:
            return group
        if self.parts > 1:
            group = group * self.parts + self.rng.integers(self.parts, size=len(group))
        is_stray = self.rng.random(len(group)) < self.strays
        return np.where(is_stray, group.max() + is_stray.cumsum(), group)

    def factors(self, count: int, share: float = 1.0) -> Floats:
        """Draw lognormal factors, with a mean of 1."""
        spread = share * self.unevenness
        return np.exp(self.rng.normal(-(spread**2) / 2, spread, count))

    def swings(self, gaps: Floats, mean_dwell: float) -> Floats:
        """Draw the gaps between calls, with busy and quiet spells of a few dwells each."""
        period = self.rng.uniform(4, 12) * mean_dwell
        phase = self.rng.uniform(0, tau)
        depth = self.rng.uniform(0, 0.5) * self.unevenness
        return gaps * np.exp(depth * np.sin(phase + tau * gaps.cumsum() / period))

    def reordered(self, group: Ints, stays: Floats, arrival: Floats) -> Floats:
        """Return the stays, once some groups leave in their arrival's order, or in its reverse."""
        is_ordered = self.rng.random(group.max() + 1)[group] < abs(self.last_first)
        rows = np.flatnonzero(is_ordered)
        ends = arrival + stays
        by_end = rows[np.lexsort((ends[rows], group[rows]))]
        by_turn = rows[np.lexsort((-self.last_first * rows, group[rows]))]
        stays = stays.copy()
        stays[by_turn] = np.maximum(ends[by_end] - arrival[by_turn], _SHORTEST_STAY)
        return stays


def made_up_names(count: int) -> list[str]:
    return [f"DEMO{number:07}" for number in range(1, count + 1)]


def draw_visits_up_to(
    rng: np.random.Generator,
    drawn: dict[str, float],
    variety: Variety,
    room: float,
    count: int,
    peak: float,
) -> tuple[Log, float, float]:
    """Do as `draw_visits` does, with a mean stock whose highest fills about the share `peak`."""
    fill = peak / (1.4 + drawn["vessel_share"])
    tries = []
    for _ in range(_TRIES_AT_A_PEAK):
        visits = draw_visits(deepcopy(rng), drawn | {"fill": fill}, deepcopy(variety), room, count)
        ratio = _peak_stock(visits[0].arrival, visits[0].departure) / (peak * room)
        if abs(ratio - 1) < _NEAR_A_PEAK:
            return visits
        tries.append((abs(ratio - 1), visits))
        fill /= ratio**0.8
    return min(tries, key=itemgetter(0))[1]


def _peak_stock(arrivals: Floats, departures: Floats) -> int:
    """Return the most containers in the block at once. `arrivals` are in order of time."""
    gone = np.searchsorted(np.sort(departures), arrivals, "right")
    return int((np.arange(1, len(arrivals) + 1) - gone).max())


def draw_visits(
    rng: np.random.Generator, drawn: dict[str, float], variety: Variety, room: float, count: int
) -> tuple[Log, float, float]:
    """Draw the log, and the times of the first and the last of its `count` counted arrivals."""
    stock = max(drawn["fill"] * room, 1.0)
    mean_dwell = drawn["dwell_hours"] * HOUR * exp(drawn["dwell_spread"] ** 2 / 2)
    before = max(1, round(stock * min(rng.uniform(0.1, 3.5), 2.5)))
    total = 2 * (before + count)
    arrive = _deliveries if variety.is_depot else _discharges
    arrival, vessel, group = arrive(rng, drawn, variety, total, stock, mean_dwell)
    together = variety.with_strays(group)
    stays = variety.reordered(together, _dwells(rng, drawn, variety, together), arrival)
    planned = _by_the_gate(rng, arrival, arrival + stays)
    is_late = rng.random(total) < drawn["missed"]
    late = planned + HOUR + rng.exponential(rng.uniform(4, 36) * HOUR, total)
    departure = np.where(is_late, _by_the_gate(rng, planned + HOUR, late), planned)

    notice = drawn["notice_hours"] * HOUR * np.exp(rng.normal(0, rng.uniform(0, 0.6), total))
    has_booked = rng.random(total) < min(rng.uniform(0.6, 1.4), 1.0)
    appointment = np.where(has_booked, planned // HOUR * HOUR, np.nan)
    booked = np.where(has_booked, np.maximum(planned - notice, arrival), np.nan)
    error = drawn["forecast_error"] * _correlated(rng, group, max(rng.uniform(-1, 1), 0.0))
    forecast = arrival + (departure - arrival) * np.exp(error + rng.normal(0, 0.08))

    # A planner would send fewer containers to a block that overflows.
    first = before + count
    share = max(min(_FULLEST * room / _peak_stock(arrival[:first], departure), 1.0), 0.55)
    kept = np.sort(
        np.argsort(np.where(rng.random(total) < share, np.arange(total), total), kind="stable")[
            :first
        ]
    )
    times = {"arrival": arrival, "departure": departure, "forecast": forecast}
    times |= {"booked": booked, "appointment": appointment}
    columns = {name: column[kept].round() for name, column in times.items()}
    visits = Log.of(
        made_up_names(first), _MONDAY, vessel=vessel[kept], group=group[kept], **columns
    )
    return visits, visits.arrival[before], visits.arrival[-1]


def _deliveries(
    rng: np.random.Generator,
    drawn: dict[str, float],
    variety: Variety,
    total: int,
    stock: float,
    mean_dwell: float,
) -> tuple[Floats, Ints, Ints]:
    """Draw a depot's arrivals, where each group is a call of its own, at one instant."""
    sizes = rng.geometric(1 / (1 + (drawn["group_size"] - 1) * variety.factors(total, 0.9)))
    sizes = np.minimum(variety.in_lots(sizes), max(int(stock / 4), 1))
    group = np.repeat(np.arange(total), sizes)[:total]
    gaps = rng.exponential(total / (group[-1] + 1) * mean_dwell / stock, total)
    return variety.swings(gaps, mean_dwell).cumsum()[group], group, group


def _discharges(
    rng: np.random.Generator,
    drawn: dict[str, float],
    variety: Variety,
    total: int,
    stock: float,
    mean_dwell: float,
) -> tuple[Floats, Ints, Ints]:
    """Draw the arrivals in order of time, with each container's vessel and group."""
    usual = max(drawn["vessel_share"] * stock, 1.0)
    calls = int(4 * total / usual) + 2
    shares = rng.gamma(6, 1 / 6, calls) * variety.factors(calls, 0.7)
    sizes = np.ceil(usual * np.maximum(shares, 0.3)).astype(int)
    regularity = exp(rng.uniform(log(1.5), log(30)))
    gaps = rng.gamma(regularity, sizes.mean() * mean_dwell / stock / regularity, calls)
    vessel = np.repeat(np.arange(calls), sizes)[:total]
    place = np.arange(total) - np.searchsorted(vessel, vessel)
    begins = (rng.random(total) < 1 / drawn["group_size"]) | (place == 0)
    if variety.unevenness or variety.lot:
        means = 1 + (drawn["group_size"] - 1) * variety.factors(total, 0.9)
        ends = variety.in_lots(variety.rng.geometric(1 / means)).cumsum()
        begins = np.isin(np.arange(total), ends) | (place == 0)
    # Stowage scatters a group through its vessel, a little or altogether.
    scatter = rng.normal(0, usual * min(rng.exponential(1.0), 3.0) * (rng.random() < 0.85), total)
    group = (begins.cumsum() - 1)[np.lexsort((place + scatter, vessel))]
    seconds_a_box = min(rng.uniform(90, 360), 0.3 * mean_dwell / stock) * (rng.random() < 0.85)
    arrival = variety.swings(gaps, mean_dwell).cumsum()[vessel] + place * seconds_a_box
    order = np.argsort(arrival, kind="stable")
    return arrival[order], vessel[order], group[order]


def _correlated(rng: np.random.Generator, group: Ints, correlation: float) -> Floats:
    shared = rng.normal(size=group.max() + 1)[group]
    return correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=len(group))


def _dwells(
    rng: np.random.Generator, drawn: dict[str, float], variety: Variety, group: Ints
) -> Floats:
    """Draw the stays, which are lognormal or skewed from it.

    A group's stays differ by a factor, or by some hours.
    """
    cohesion = drawn["cohesion"]
    by_hours = rng.random() < 0.5 + variety.unevenness / 3 * (cohesion > 0.8)
    normal = _correlated(rng, group, 1.0 if by_hours else cohesion)
    skew = rng.uniform(-0.3, 0.05)
    median = drawn["dwell_hours"] * HOUR
    stays = median * np.exp(drawn["dwell_spread"] * np.expm1(skew * normal) / skew)
    if by_hours:
        lag = median * min(drawn["dwell_spread"] * (1 - cohesion) ** 0.5, 0.7)
        waits = rng.exponential(size=len(group)) * variety.factors(group.max() + 1)[group]
        return stays * (1 - 0.7 * lag / median) + lag * waits + _SHORTEST_STAY
    return stays + _SHORTEST_STAY


def _by_the_gate(rng: np.random.Generator, earliest: Floats, times: Floats) -> Floats:
    # At most terminals, nearly all trucks come by day, and fewer on Sundays.
    opens, closes = _GATE_HOURS
    day, share = np.divmod(times / DAY, 1)
    day += (day % 7 == 6) & (rng.random(len(times)) < 0.5)
    by_day = day * DAY + (opens + share * (closes - opens)) * HOUR
    by_day += DAY * (by_day <= earliest)
    keeps_hours = rng.random(len(times)) < 0.95 * (rng.random() < 0.85)
    return np.where(keeps_hours, by_day, times)


def with_cargo(rng: np.random.Generator, log: Log, share: float) -> Log:
    """Make about this share of the groups special, and give every container a weight."""
    groups = log.group.max(initial=0) + 1
    kinds = rng.choice([*_KINDS], groups, p=[*_KINDS.values()]) * (rng.random(groups) < share)
    bits = [cargo.class_bits(names.split()) for names in _CLASSES]
    classes = rng.choice(bits, groups, p=[*_CLASSES.values()])
    kinds = np.where(kinds == DANGEROUS, classes, kinds)[log.group]
    laden = rng.uniform(8, 28, groups)[log.group] + rng.uniform(-2, 2, len(log))
    tonnes = np.where(kinds == EMPTY, 2.3 + 1.5 * (log.length > 20), laden)
    return log.replacing(kinds=kinds, weight=(10 * tonnes).round().astype(np.int64) * 100)


def in_unnamed_batches(log: Log) -> Log:
    """Let each call land its groups one after another, and strike their names out.

    The calls keep their times of landing, and each container its stay.
    """
    by_time = np.lexsort((log.arrival, log.vessel))
    by_group = np.lexsort((log.group, log.vessel))
    rows = np.empty(len(log), np.int64)
    rows[by_time] = by_group
    moved = log.rows(rows)
    earliest = log.arrival + (moved.departure - moved.arrival) / 2
    # A pickup keeps its hour at the gate, unless its container would then have no time to stay.
    shift = np.where(moved.departure < earliest, log.arrival - moved.arrival, 0.0)
    times = {name: getattr(moved, name) + shift for name in ("departure", "appointment", "booked")}
    times["forecast"] = moved.forecast + log.arrival - moved.arrival
    columns = {"names": log.names, "arrival": log.arrival, "pickup_row": log.pickup_row}
    return moved.replacing(group=np.full(len(log), NONE), **columns, **times)


def draw_map(
    rng: np.random.Generator, size: tuple[int, int, int], log: Log, two_lengths: bool
) -> tuple[Area, ...]:
    """Draw plugs at one end and dangerous goods at the other, each about as large as the log needs.

    Some maps also have a low bay, a closed stack or a limit on weight.
    """
    bays, stacks, tiers = size
    step = 1 + two_lengths

    def length_for(kinds: int, height: int) -> int:
        share = np.mean(log.kinds & kinds != 0) * tiers / height * rng.uniform(1.2, 2.5)
        return min(step * max(ceil(share * bays / step), 1), bays)

    plugs = int(rng.integers(min(3, tiers), tiers + 1))
    with_plugs = range(length_for(REEFER, plugs))
    for_hazards = range(bays - length_for(DANGEROUS, min(tiers, 3)), bays)
    areas = [
        Area(takes=_ORDINARY),
        Area(tuple(with_plugs), takes=_ORDINARY | REEFER, reefer_tiers=plugs),
        Area(tuple(for_hazards), takes=_ORDINARY | DANGEROUS),
    ]
    if both := tuple(bay for bay in with_plugs if bay in for_hazards):
        areas.append(Area(both, takes=cargo.ALL_KINDS))
    is_low, is_closed, is_limited = rng.random(3) < 0.3
    middle = (bays // 2,)
    if is_low:
        areas.append(Area(middle, tiers=max(tiers - 1, 1)))
    if is_closed and stacks > 3:
        areas.append(Area(middle, (stacks - 1,), tiers=0))
    if is_limited:
        areas.append(Area(tonnes=max(round(tiers * rng.uniform(22, 28)), 31)))
    return tuple(areas)


def with_bookings(flow: Flow, notice: float, missed: float = 0.0, seed: int = 0) -> Flow:
    """Let each truck book its window `notice` seconds ahead, in place of any real booking.

    The share `missed` of them booked an earlier window, and come half a day late on average.
    """
    log = flow.log
    window = flow.window_seconds
    planned = log.departure.copy()
    if real_number("missed", missed, most=1.0):
        rng = np.random.default_rng(derive_seed(Purpose.PICKUP_ORDER, seed))
        lateness = window + rng.exponential(_MEAN_LATENESS, len(log))
        lateness[rng.random(len(log)) >= missed] = 0
        # In the order of the pickups, so that the order of the rows has no say.
        planned[np.argsort(planned, kind="stable")] -= lateness
        planned = np.where(np.isnan(planned), np.nan, np.fmax(planned, log.arrival))
    booked = log.replacing(booked=planned - notice, appointment=planned // window * window)
    return replace(flow, log=booked, what_if=True)
