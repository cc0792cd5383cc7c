"""Running estimates from a flow's past, such as its dwell times. Each starts from a broad prior.

The *tallies* are the counts and sums behind them. A *knot* is one of the durations at which a table
is given. To *publish* is to work the estimates out from the tallies, into the observation.
"""

from math import erfc, exp, log, log2, sqrt

import numpy as np

from yard_env.kernels.arrays import Floats
from yard_env.kernels.curves import POINTS
from yard_env.kernels.jit import hot, in_python
from yard_env.operations import observation as fields
from yard_env.operations.observation import Seen, fact, height_of

FIRST_HOURS, KNOTS_AN_OCTAVE = 0.5, 2.5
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
_ENDED, _PART, _NOTICES, _SUMS, _OPEN, _EXPOSED, _RATES = 0, 2, 4, 5, 6, 7, 8
_WEIGHTS = 9
COUNTED_ROWS = _SUMS + 1
"""The rows after these are scratch. A live block's saved state holds these as they are."""
TALLIES = (_WEIGHTS + -(-len(_MEDIANS) // POINTS), POINTS)
# Columns of the row _SUMS.
(
    _PICKUPS, _LOG_DWELL, _LOG_DWELL_SQUARED, _MATES, _MATE_GAP_SQUARED, _FORECASTS, _ERROR,
    _ERROR_SQUARED, _POOLED, _POOLED_ERROR, _POOLED_ERROR_SQUARED, _PULL_SQUARED, _ERROR_BY_PULL,
    _APPOINTMENTS, _MISSED, _HOURS_LATE, _HOURS, _ARRIVALS, _LONG, _STOCK_HOURS,
    _ORDERED, _LAST_FIRST,
) = range(22)  # fmt: skip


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
    tallies[_SUMS, _HOURS] += hours
    tallies[_SUMS, _STOCK_HOURS] += hours * stock


@hot
def note_arrival(tallies: Floats, long: bool) -> None:
    tallies[_SUMS, _ARRIVALS] += 1
    tallies[_SUMS, _LONG] += long


@hot
def note_order(tallies: Floats, earlier: int, later: int) -> None:
    """A pickup leaves so many of its group behind that came before it, and after it."""
    if earlier + later:
        tallies[_SUMS, _ORDERED] += 1
        tallies[_SUMS, _LAST_FIRST] += (earlier - later) / (earlier + later)


@hot
def note_pickup(
    tallies: Floats, seen: Seen, slot: int, now: float, notice: float, first_dwell: float
) -> None:
    """`first_dwell` is that of the first of its group to leave, or below 0 if this is it."""
    sums, arrival = tallies[_SUMS], fact(seen, slot, fields.ARRIVAL)
    dwell = log_dwell(now - arrival)
    _count_span(tallies, _DWELL, now - arrival)
    sums[_PICKUPS] += 1
    sums[_LOG_DWELL] += dwell
    sums[_LOG_DWELL_SQUARED] += dwell**2
    if first_dwell >= 0:
        sums[_MATES] += 1
        sums[_MATE_GAP_SQUARED] += (dwell - log_dwell(first_dwell)) ** 2
        _count_span(tallies, _LAG, now - fact(seen, slot, fields.GROUP_START))
    if fact(seen, slot, fields.FORECAST):
        own = log_dwell(fact(seen, slot, fields.FORECAST) - arrival)
        error = min(max(own - dwell, -4.0), 4.0)
        sums[_FORECASTS] += 1
        sums[_ERROR] += error
        sums[_ERROR_SQUARED] += error**2
        if fact(seen, slot, fields.GROUP_FORECAST):
            pull = log_dwell(fact(seen, slot, fields.GROUP_FORECAST) - arrival) - own
            sums[_POOLED] += 1
            sums[_POOLED_ERROR] += error
            sums[_POOLED_ERROR_SQUARED] += error**2
            sums[_PULL_SQUARED] += pull**2
            sums[_ERROR_BY_PULL] += error * pull
    if fact(seen, slot, fields.APPOINTMENT):
        late = now - fact(seen, slot, fields.APPOINTMENT) - seen.header[fields.WINDOW_HOURS]
        early = late < -2 * seen.header[fields.WINDOW_HOURS]
        sums[_APPOINTMENTS] += 1
        sums[_MISSED] += late > 0.01 or early
        sums[_HOURS_LATE] += max(late, 0.0)
        tallies[_NOTICES, int(knot_of(notice))] += 1


@hot
def _fit(tallies: Floats, kind: int, table: Floats) -> None:
    """A life table of the spans, ended or still open, shrunk towards a lognormal."""
    ended, exposed, rates = tallies[_ENDED + kind], tallies[_EXPOSED], tallies[_RATES]
    longer = 0.0
    for knot in range(POINTS - 1, -1, -1):
        exposed[knot] = max(exposed[knot] + (tallies[_PART + kind, knot] + longer), 0.0)
        longer += ended[knot] + tallies[_OPEN, knot]
        rates[knot] = 0.0
    best, weights = -np.inf, 0.0
    for model in range(len(_HAZARDS)):
        fit = 0.0
        for knot in range(POINTS):
            fit += ended[knot] * _LOG_HAZARDS[model, knot] - exposed[knot] * _HAZARDS[model, knot]
        fit = _LOG_PRIORS[kind, model] + _TEMPER * fit
        tallies[_WEIGHTS + model // POINTS, model % POINTS], best = fit, max(best, fit)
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
def _count_open(tallies: Floats, seen: Seen, field: int, now: float) -> None:
    for knot in range(POINTS):
        tallies[_OPEN, knot] = tallies[_EXPOSED, knot] = 0.0
    for cell in range(len(seen.heights)):
        for slot in range(cell * seen.tiers, cell * seen.tiers + height_of(seen, cell)):
            began = fact(seen, slot, field)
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
    """With the weight of ten errors of a usual size."""
    variance = (max(squares - errors**2 / (count + 10), 0.0) + 10 * 0.5**2) / (count + 10)
    return sqrt(variance)


@hot
def publish(tallies: Floats, seen: Seen, now: float, stock: int) -> None:
    """Write the estimates into the observation."""
    header, sums = seen.header, tallies[_SUMS]
    if sums[_PICKUPS] > _MEMORY:
        for row in range(COUNTED_ROWS):
            for column in range(POINTS):
                tallies[row, column] *= 0.9
    _count_open(tallies, seen, fields.ARRIVAL, now)
    _fit(tallies, _DWELL, seen.dwell)
    _count_open(tallies, seen, fields.GROUP_START, now)
    _fit(tallies, _LAG, seen.lag)
    booked = 0.0
    for knot in range(POINTS - 1, -1, -1):
        seen.notice[knot] = (booked + tallies[_NOTICES, knot]) / (sums[_PICKUPS] + 3)
        booked += tallies[_NOTICES, knot]

    header[fields.MEDIAN_DWELL] = _median(seen.dwell)
    header[fields.ARRIVALS_AN_HOUR] = sums[_ARRIVALS] / (sums[_HOURS] + 24)
    header[fields.USUAL_STOCK] = (sums[_STOCK_HOURS] + stock) / (sums[_HOURS] + 1)
    header[fields.LONG_SHARE] = (sums[_LONG] + 1) / (sums[_ARRIVALS] + 2)
    mean = sums[_LOG_DWELL] / max(sums[_PICKUPS], 1.0)
    variance = (sums[_LOG_DWELL_SQUARED] - mean * sums[_LOG_DWELL] + 60) / (sums[_PICKUPS] + 60)
    within = (sums[_MATE_GAP_SQUARED] / 2.6 + 2) / (sums[_MATES] + 10)
    header[fields.COHESION] = max(1 - within / variance, 0.0)

    header[fields.FORECAST_BIAS] = sums[_ERROR] / (sums[_FORECASTS] + 300)
    header[fields.FORECAST_SPREAD] = _spread(sums[_FORECASTS], sums[_ERROR], sums[_ERROR_SQUARED])
    pooling = min(max((1 - sums[_ERROR_BY_PULL]) / (2 + sums[_PULL_SQUARED]), 0.0), 1.0)
    gain = 2 * pooling * sums[_ERROR_BY_PULL] + pooling**2 * sums[_PULL_SQUARED]
    squares = sums[_POOLED_ERROR_SQUARED] + gain
    header[fields.POOLING] = pooling
    header[fields.POOLED_SPREAD] = _spread(sums[_POOLED], sums[_POOLED_ERROR], squares)
    header[fields.MISSED_SHARE] = (sums[_MISSED] + 1) / (sums[_APPOINTMENTS] + 10)
    header[fields.MISSED_HOURS] = (sums[_HOURS_LATE] + 48) / (sums[_MISSED] + 2)
    seen.extra[fields.LAST_FIRST] = sums[_LAST_FIRST] / (sums[_ORDERED] + 60)
