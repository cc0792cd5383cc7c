"""Running estimates from a flow's past, such as its dwell times. Each starts from a broad prior.

The *tallies* are the counts and sums behind them. A *knot* is one of the durations at which a table
is given. To *publish* is to work the estimates out from the tallies, into the observation.
"""

from math import erfc, exp, log, log2, sqrt

import numpy as np

from yard_env.core.arrays import Floats, view_as
from yard_env.core.jit import hot, in_python
from yard_env.core.vectors import POINTS
from yard_env.operations.model.observation import Seen, container_in, filled_slots

FIRST_HOURS = 0.5
KNOTS_AN_OCTAVE = 2.5
KNOTS = FIRST_HOURS * (2 ** (np.arange(POINTS) / KNOTS_AN_OCTAVE) - 1)
"""The spans, in hours, at which the tables of an observation are given: 0 to 112 days."""
LAST_KNOT = POINTS - 1.001
USUAL_DWELL_HOURS = 90.0
UNKNOWN_AGE_HOURS = 48.0
"""Of stock with no arrival or forecast. Counted as new, it would seem to leave early."""
SLACK_HOURS = 2.0
"""Added to a dwell before its logarithm: an hour's error matters little even in a short one."""

_MEDIANS, _SPREADS = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(1, 1000, 24), [0.3, 0.5, 0.7, 1.0, 1.4, 2.0])
)
_PRIOR_PICKUPS = 12.0
"""How many pickups between two knots weigh as much as the best-fitting lognormal."""
_TEMPER = 0.25
"""A group's containers leave together, so they are less evidence than their number."""
_MEMORY = 4000.0
"""Older pickups fade, once there are this many."""


def _hazards(median: float, spread: float) -> list[float]:
    beyond = [erfc(log(max(hours, 1e-9) / median) / spread / sqrt(2)) / 2 for hours in KNOTS]
    rates = -np.diff(np.log(np.maximum(beyond, 1e-300)))
    return np.clip(np.append(rates, rates[-1]), 1e-4, 3.0).tolist()


def _log_prior(median: float, width: float, spread: float) -> Floats:
    return -0.5 * (np.log(_MEDIANS / median) / width) ** 2 - 2 * np.log(_SPREADS / spread) ** 2


_HAZARDS = np.array(list(map(_hazards, _MEDIANS, _SPREADS)))
_LOG_HAZARDS = np.log(_HAZARDS)
_LOG_PRIORS = np.array([_log_prior(USUAL_DWELL_HOURS, 0.5, 0.7), _log_prior(15.0, 1.0, 1.2)])
_DWELL, _LAG = range(2)

# Rows of the tallies. A span that ends between two knots counts in the first one's column.
_ENDED = 0
_PART = 2
_NOTICES = 4
_SUMS = 5
_OPEN = 6
_EXPOSED = 7
_RATES = 8
_WEIGHTS = 9
COUNTED_ROWS = _SUMS + 1
"""The rows after these are scratch. A live block's saved state holds these as they are."""
TALLIES = (_WEIGHTS + -(-len(_MEDIANS) // POINTS), POINTS)


class _Sums:
    """The tallies' row _SUMS. A dwell and an error are in log2."""

    pickups: float
    log_dwell: float
    log_dwell_squared: float
    mates: float
    mate_gap_squared: float
    forecasts: float
    error: float
    error_squared: float
    pooled: float
    pooled_error: float
    pooled_error_squared: float
    pull_squared: float
    error_by_pull: float
    appointments: float
    missed: float
    hours_late: float
    hours: float
    arrivals: float
    long: float
    stock_hours: float
    ordered: float
    last_first: float


_as_sums = view_as(_Sums)


@hot
def knot_of(hours: float) -> float:
    return min(log2(1 + max(hours, 0.0) / FIRST_HOURS) * KNOTS_AN_OCTAVE, LAST_KNOT)


@hot
def log_dwell(hours: float) -> float:
    return log2(max(hours, 0.0) + SLACK_HOURS)


@hot
def _count_span(tallies: Floats, kind: int, hours: float) -> None:
    knot = knot_of(hours)
    tallies[_ENDED + kind, int(knot)] += 1
    tallies[_PART + kind, int(knot)] += knot - int(knot)


def note_unknown_ages(tallies: Floats, count: int) -> None:
    """Note that so many count as `UNKNOWN_AGE_HOURS` old, and say nothing of shorter stays."""
    knot = in_python(knot_of)(UNKNOWN_AGE_HOURS)
    tallies[_PART + _DWELL] -= count * np.clip(knot - np.arange(POINTS), 0, 1)


@hot
def note_time(tallies: Floats, hours: float, stock: int) -> None:
    sums = _as_sums(tallies[_SUMS])
    sums.hours += hours
    sums.stock_hours += hours * stock


@hot
def note_arrival(tallies: Floats, long: bool) -> None:
    sums = _as_sums(tallies[_SUMS])
    sums.arrivals += 1
    sums.long += long


@hot
def note_order(tallies: Floats, earlier: int, later: int) -> None:
    """Note that a pickup leaves so many of its group behind that came before it, and after it."""
    if earlier + later:
        sums = _as_sums(tallies[_SUMS])
        sums.ordered += 1
        sums.last_first += (earlier - later) / (earlier + later)


@hot
def note_pickup(
    tallies: Floats, seen: Seen, slot: int, now: float, notice: float, first_dwell: float
) -> None:
    """Count a pickup.

    `first_dwell` is that of the first of its group to leave, or below 0 if this is it.
    """
    sums = _as_sums(tallies[_SUMS])
    container = container_in(seen, slot)
    arrival = container.arrival
    dwell = log_dwell(now - arrival)
    _count_span(tallies, _DWELL, now - arrival)
    sums.pickups += 1
    sums.log_dwell += dwell
    sums.log_dwell_squared += dwell**2
    if first_dwell >= 0:
        sums.mates += 1
        sums.mate_gap_squared += (dwell - log_dwell(first_dwell)) ** 2
        _count_span(tallies, _LAG, now - container.group_start)
    if container.forecast:
        foretold = log_dwell(container.forecast - arrival)
        error = min(max(foretold - dwell, -4.0), 4.0)
        sums.forecasts += 1
        sums.error += error
        sums.error_squared += error**2
        if container.group_forecast:
            pull = log_dwell(container.group_forecast - arrival) - foretold
            sums.pooled += 1
            sums.pooled_error += error
            sums.pooled_error_squared += error**2
            sums.pull_squared += pull**2
            sums.error_by_pull += error * pull
    if container.appointment:
        late = now - container.appointment - seen.header.window_hours
        early = late < -2 * seen.header.window_hours
        sums.appointments += 1
        sums.missed += late > 0.01 or early
        sums.hours_late += max(late, 0.0)
        tallies[_NOTICES, int(knot_of(notice))] += 1


@hot
def _fit(tallies: Floats, kind: int, table: Floats) -> None:
    """Fit a life table of the spans, ended or still open, shrunk towards a lognormal."""
    ended = tallies[_ENDED + kind]
    exposed = tallies[_EXPOSED]
    rates = tallies[_RATES]
    longer = 0.0
    for knot in range(POINTS - 1, -1, -1):
        exposed[knot] = max(exposed[knot] + (tallies[_PART + kind, knot] + longer), 0.0)
        longer += ended[knot] + tallies[_OPEN, knot]
        rates[knot] = 0.0
    best = -np.inf
    weights = 0.0
    for model in range(len(_HAZARDS)):
        fit = 0.0
        for knot in range(POINTS):
            fit += ended[knot] * _LOG_HAZARDS[model, knot] - exposed[knot] * _HAZARDS[model, knot]
        fit = _LOG_PRIORS[kind, model] + _TEMPER * fit
        tallies[_WEIGHTS + model // POINTS, model % POINTS] = fit
        best = max(best, fit)
    for model in range(len(_HAZARDS)):
        behind = tallies[_WEIGHTS + model // POINTS, model % POINTS] - best
        if behind > -8:
            weights += exp(behind)
            for knot in range(POINTS):
                rates[knot] += exp(behind) * _HAZARDS[model, knot]
    beyond = 1.0
    for knot in range(POINTS):
        table[knot] = beyond
        usual = min(rates[knot] / weights, 1.5)
        beyond *= exp(-(ended[knot] + _PRIOR_PICKUPS) / (exposed[knot] + _PRIOR_PICKUPS / usual))


@hot
def _count_open(tallies: Floats, seen: Seen, kind: int, now: float) -> None:
    """Count the spans of a kind that have begun and not yet ended."""
    for knot in range(POINTS):
        tallies[_OPEN, knot] = tallies[_EXPOSED, knot] = 0.0
    for cell in range(len(seen.heights)):
        for slot in filled_slots(seen, cell):
            container = container_in(seen, slot)
            began = container.arrival if kind == _DWELL else container.group_start
            if began and began < now:
                span = knot_of(now - began)
                tallies[_OPEN, int(span)] += 1
                tallies[_EXPOSED, int(span)] += span - int(span)


@hot
def _median(table: Floats) -> float:
    knot = 1
    while knot < POINTS - 1 and table[knot] > 0.5:
        knot += 1
    share = min((table[knot - 1] - 0.5) / max(table[knot - 1] - table[knot], 1e-9), 1.0)
    return max(KNOTS[knot - 1] + share * (KNOTS[knot] - KNOTS[knot - 1]), 1.0)


@hot
def _spread(count: float, errors: float, squares: float) -> float:
    """Return the errors' deviation, with the weight of ten errors of a usual size."""
    variance = (max(squares - errors**2 / (count + 10), 0.0) + 10 * 0.5**2) / (count + 10)
    return sqrt(variance)


@hot
def publish(tallies: Floats, seen: Seen, now: float, stock: int) -> None:
    """Write the estimates into the observation."""
    header = seen.header
    sums = _as_sums(tallies[_SUMS])
    if sums.pickups > _MEMORY:
        for row in range(COUNTED_ROWS):
            for column in range(POINTS):
                tallies[row, column] *= 0.9
    _count_open(tallies, seen, _DWELL, now)
    _fit(tallies, _DWELL, seen.dwell)
    _count_open(tallies, seen, _LAG, now)
    _fit(tallies, _LAG, seen.lag)
    booked = 0.0
    for knot in range(POINTS - 1, -1, -1):
        seen.notice[knot] = (booked + tallies[_NOTICES, knot]) / (sums.pickups + 3)
        booked += tallies[_NOTICES, knot]

    header.median_dwell = _median(seen.dwell)
    header.arrivals_an_hour = sums.arrivals / (sums.hours + 24)
    header.usual_stock = (sums.stock_hours + stock) / (sums.hours + 1)
    header.long_share = (sums.long + 1) / (sums.arrivals + 2)
    mean = sums.log_dwell / max(sums.pickups, 1.0)
    variance = (sums.log_dwell_squared - mean * sums.log_dwell + 60) / (sums.pickups + 60)
    within = (sums.mate_gap_squared / 2.6 + 2) / (sums.mates + 10)
    header.cohesion = max(1 - within / variance, 0.0)

    header.forecast_bias = sums.error / (sums.forecasts + 300)
    header.forecast_spread = _spread(sums.forecasts, sums.error, sums.error_squared)
    pooling = min(max((1 - sums.error_by_pull) / (2 + sums.pull_squared), 0.0), 1.0)
    gain = 2 * pooling * sums.error_by_pull + pooling**2 * sums.pull_squared
    squares = sums.pooled_error_squared + gain
    header.pooling = pooling
    header.pooled_spread = _spread(sums.pooled, sums.pooled_error, squares)
    header.missed_share = (sums.missed + 1) / (sums.appointments + 10)
    header.missed_hours = (sums.hours_late + 48) / (sums.missed + 2)
    seen.queue.last_first = sums.last_first / (sums.ordered + 60)
