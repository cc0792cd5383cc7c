"""When a container will leave, as odds over spans of time from now.

The odds start from how long containers of its age have gone on staying, or, once its group has
begun to leave, from how long the rest of a group has taken. The lack of a booking and a forecast
then move them. A waiting truck, an appointment or a known departure is a sharp *moment* on top of
them.
"""

from math import log
from typing import NamedTuple

import numpy as np

from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import double, hot, inline
from yard_env.core.vectors import (
    POINTS,
    Curve,
    clamped,
    flat,
    following,
    interpolated,
    load,
    log2,
    store,
    tail_sums,
    total,
)
from yard_env.operations.model.observation import Seen, SeenContainer, has_truck
from yard_env.operations.simulator import history

_GROWTH = 1.165
_FIRST = 0.06
_EDGES = _FIRST * (_GROWTH ** np.arange(POINTS + 1) - 1)
"""Where the spans begin, in median dwells. The last is open."""
NUMBERS, STARTS, MIDDLES, WIDTHS = range(4)
GRID = np.array(
    [np.arange(POINTS), _EDGES[:-1], (_EDGES[:-1] + _EDGES[1:]) / 2, np.diff(_EDGES)], np.float32
)

_STEPS_A_KNOT = 4
_STEPS = _STEPS_A_KNOT * POINTS
_BY_AGE, _AFTER_START, _BEFORE_START = range(3)
_UNBOOKED = 3 * _STEPS
_FOLLOWING = 3 * _STEPS + 1
_LEAST_SPREAD = 0.1
"""No forecast is trusted more finely than the spans are cut."""


class Priors(NamedTuple):
    """Odds that many containers share, worked out when a decision first needs them."""

    rows: Floats
    ready: Mask


class Belief(NamedTuple):
    odds: Curve  # of leaving in each span, without the moment
    beyond: Curve  # of being there in the course of each span
    weight: float  # of the moment
    moment: float  # in hours from now, or the turn where the order is known
    position: float  # of the moment among the spans
    bond: float  # how far it will leave together with its group


def new_priors() -> Priors:
    return Priors(np.zeros((_FOLLOWING + 1, POINTS), np.float32), np.zeros(_UNBOOKED, np.bool_))


@inline
def _read(table: Floats, hours: Curve) -> Curve:
    octaves = log2(1.0 + clamped(hours, 0.0, 1e9) * (1 / history.FIRST_HOURS))
    return interpolated(table, clamped(octaves * history.KNOTS_AN_OCTAVE, 0.0, history.LAST_KNOT))


@hot
def refresh(priors: Priors, seen: Seen) -> None:
    for row in range(len(priors.ready)):
        priors.ready[row] = False
    hours = load(GRID, MIDDLES) * seen.header.median_dwell
    store(priors.rows, _UNBOOKED, clamped(1.0 - _read(seen.notice, hours), 0.01, 1.0))
    store(priors.rows, _FOLLOWING, _read(seen.lag, hours) * seen.header.cohesion)


@hot
def _fill_prior(priors: Priors, seen: Seen, row: int) -> None:
    kind = row // _STEPS
    knot = row % _STEPS / _STEPS_A_KNOT
    elapsed = history.FIRST_HOURS * (2 ** (knot / history.KNOTS_AN_OCTAVE) - 1)
    hours = load(GRID, STARTS) * seen.header.median_dwell
    hours = hours + (-elapsed if kind == _BEFORE_START else elapsed)
    beyond = _read(seen.dwell if kind == _BY_AGE else seen.lag, hours)
    odds = clamped(beyond - following(beyond), 1e-30, 1.0)
    # A little weight everywhere lets a forecast speak against the past.
    odds = odds * (1 / total(odds)) + load(GRID, WIDTHS) * 1e-3
    store(priors.rows, row, odds * load(priors.rows, _UNBOOKED))
    priors.ready[row] = True


@inline
def _prior(priors: Priors, seen: Seen, kind: int, elapsed: float) -> Curve:
    row = kind * _STEPS + int(history.knot_of(elapsed) * _STEPS_A_KNOT + 0.5)
    if not priors.ready[row]:
        _fill_prior(priors, seen, row)
    return load(priors.rows, row)


@inline
def newcomer(priors: Priors, seen: Seen) -> Curve:
    """Return the odds for a container that is yet to arrive, from its arrival."""
    odds = _prior(priors, seen, _BY_AGE, 0.0) / load(priors.rows, _UNBOOKED)
    return odds * (1 / total(odds))


@inline
def _forecast_fit(seen: Seen, container: SeenContainer, age: float) -> Curve:
    """Return Student's likelihood, whose heavy tails forgive a forecast that has passed."""
    header = seen.header
    centre = history.log_dwell(container.forecast - container.arrival)
    spread = header.forecast_spread
    if container.group_forecast:
        pooled = history.log_dwell(container.group_forecast - container.arrival)
        centre += header.pooling * (pooled - centre)
        spread = header.pooled_spread
    hours = load(GRID, MIDDLES) * header.median_dwell + (max(age, 0.0) + history.SLACK_HOURS)
    miss = log2(hours) - (centre - header.forecast_bias)
    fit = 1.0 / (1.0 + miss * miss * (1 / (13 * (spread**2 + _LEAST_SPREAD**2))))
    fit = clamped(fit, 0.01, 1.0)
    fit = fit * fit
    fit = fit * fit
    return fit * fit


@inline
def _position(seen: Seen, hours: float) -> float:
    dwells = max(hours, 0.0) / seen.header.median_dwell
    return min(log(1 + dwells / _FIRST) * (1 / log(_GROWTH)), POINTS - 0.01)


@inline
def _with_moment(odds: Curve, weight: float, moment: float, position: float, bond: float) -> Belief:
    beyond = tail_sums(odds) - odds * 0.5
    beyond = beyond + clamped(position - load(GRID, NUMBERS), 0.0, 1.0) * weight
    return Belief(odds, beyond, weight, moment, position, bond)


@inline
def believe(priors: Priors, seen: Seen, container: SeenContainer, slot: int) -> Belief:
    """Work out when a container will leave. `slot` is its own, or HELD."""
    header = seen.header
    now = seen.header.now
    if header.sees_departures:
        position = _position(seen, container.departure - now)
        beyond = clamped(position - load(GRID, NUMBERS), 0.0, 1.0)
        return Belief(
            odds=flat(0.0),
            beyond=beyond,
            weight=1.0,
            moment=np.float64(container.turn),
            position=position,
            bond=0.0,
        )
    if has_truck(seen, slot):
        return _with_moment(flat(0.0), 1.0, -1.0 * header.window_hours, 0.0, 0.0)
    if container.appointment:
        return _booked(seen, container.appointment - now)
    age = now - container.arrival
    start = container.group_start
    if start:
        kind = _AFTER_START if start <= now else _BEFORE_START
        bond = 0.0
        odds = _prior(priors, seen, kind, abs(now - start))
    else:
        # Unless it is the first of its group, it waits for that one.
        followers = 1 - 1 / container.group_size
        odds = _prior(priors, seen, _BY_AGE, age) * (
            1.0 - load(priors.rows, _FOLLOWING) * followers
        )
        bond = double(header.cohesion**2)
    if container.forecast:
        odds = odds * _forecast_fit(seen, container, age)
        bond *= min(header.pooled_spread, 1.0)
    return _with_moment(odds * (1 / total(odds)), 0.0, 0.0, 0.0, bond)


@inline
def _booked(seen: Seen, opens: float) -> Belief:
    header = seen.header
    window = header.window_hours
    missed = header.missed_share
    closes = opens + window
    on_time = (1 - missed) * min(max(closes / window, 0.0), 1.0)
    weight = on_time / (on_time + missed)
    moment = (max(opens, 0.0) + closes) / 2
    late = clamped(load(GRID, STARTS) * header.median_dwell - max(closes, 0.0), 0.0, 1e9)
    beyond = 1.0 / (1.0 + late * (1 / (2 * header.missed_hours)))
    beyond = beyond * beyond * beyond
    odds = (beyond - following(beyond)) * (1 - weight)
    return _with_moment(odds, double(weight), double(moment), _position(seen, moment), 0.0)
