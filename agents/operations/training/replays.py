"""Several replays of one flow, and what each of their drops cost against the other replays.

The replays share the flow's luck, and differ only in which of the cheapest drops they draw. So
what one spends after a drop, less what the others spend in the same time, tells the drop's worth.
docs/concepts/learner.md has the formulas.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agents.core.network import Network, with_own_scratch
from agents.operations.corrections import FACTS, Learned, doubt_of
from agents.operations.features import cost_unit, unit_of
from agents.operations.situation import as_situation
from agents.operations.terms import TERM_COUNT, as_terms
from agents.operations.training.nudges import slopes
from agents.operations.value import PLAYING, DropCosts, new_drop_costs, price_drops, value_change
from baselines.operations.policy import spare_waiting_trucks
from baselines.operations.prices import hoisting_seconds
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import inline, threaded
from yard_env.core.seeds import new_stream, random_between
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.observation import NO_CELL, Seen, filled_slots, height_of, is_offer
from yard_env.operations.simulator import playback
from yard_env.operations.simulator.state import Arrays, Yard, yard_at
from yard_env.operations.simulator.yards import Yards

_SHORTLIST = 6
_TEMPERATURE = 0.1
"""In relocations, for a container of whose departure nothing is told."""
_ENTROPY_WEIGHT = 0.15
"""With none, the prices would grow until nothing else is tried."""
_SURE = 0.98
"""A decision whose cheapest drop has such odds teaches next to nothing."""

_FADING = 0.2
"""Later costs fade by so much, in the logarithm, while the stock turns over once."""
_FOR_TRUCKS, _WHILE_TIDYING = 1.5, 3.5
"""The weight of a relocation through which a truck waits. Tidying exists to spare the trucks."""
_MOST_REPEATS = 0.7
_SHARING_WEIGHT = 0.2
"""Of the shared price of the cranes' waits, which the crane's seconds do not show."""

_NUDGE_WEIGHT = 3.0
"""Of the nudges' slopes, against the single drops'. It gives both about the same noise."""

_LEAST_SPREAD, _NOISY_SPREAD = 0.2, 10.0
"""In relocations. A noisier flow counts for less."""
_FURTHEST = 4.0
"""In spreads. A greater excess is a crowded flow's bad luck."""
_NOBODY = -1

_DECISION = np.dtype(
    [(name, np.float64) for name in ("seconds", "sharing", "dearer", "best_odds")]
    + [(name, np.int32) for name in ("event", "gone", "stock", "lost", "declined_after")]
    + [(name, np.bool_) for name in ("is_digging", "is_declining", "is_dug_later")],
    align=True,
)
"""`seconds` are the crane's so far, without the fixed time of its lifts.

`sharing` and `dearer` are in relocations, against the mean of the drops that might have been drawn:
the shared price of the cranes' waits, and the agent's whole cost. A declined offer leaves its
container where an earlier decision, `declined_after`, had left it.
"""


class Replay(NamedTuple):
    """Each array has a row for each decision. The last of `decisions` is the flow's end."""

    decisions: Ints
    inputs: Floats  # the situation, and then the terms of the drop
    leanings: Floats  # the terms, less their mean over the drops that might have been drawn


class Lesson(NamedTuple):
    """The decisions of a flow's replays in which there was a choice."""

    situations: Floats
    pulls: Floats
    """How much each price should rise in that situation, in units of the flow's noise."""


def play_replays(
    network: Network, learned: Learned, flow: Flow, seeds: Sequence[int], nudges: Floats
) -> tuple[list[Replay], Floats, float]:
    """Return a replay for each seed and nudge, their charged seconds, and a relocation's."""
    network = with_own_scratch(network)
    cells = flow.bays * flow.stacks
    drops = new_drop_costs(cells, flow.tiers, learned)
    start = Yards.of(flow)
    most = len(flow.log) * (flow.tiers + 1) + 1
    replays = []
    seconds = []
    unnudged = drops.corrections
    for seed, nudge in zip(seeds, nudges, strict=True):
        drops = drops._replace(corrections=unnudged._replace(last_bias=unnudged.last_bias + nudge))
        yards = start.copy()
        room = Replay(
            np.zeros(most, _DECISION),
            np.empty((most, FACTS + TERM_COUNT), np.float32),
            np.empty((most, TERM_COUNT), np.float32),
        )
        scratch = np.zeros(_SHORTLIST, np.int64), np.zeros((2, _SHORTLIST))
        dropped_by = np.full(cells * flow.tiers, _NOBODY)
        count = _play(
            network, drops, yards.arrays, yards.feed, room, new_stream(seed), scratch, dropped_by
        )
        replays.append(Replay(room.decisions[: count + 1], *(rows[:count] for rows in room[1:])))
        seconds.append(flow.charged_seconds(yards.status[0]))
    return replays, np.array(seconds), unit_of(start.observations[0])


@threaded
def _play(
    network: Network,
    drops: DropCosts,
    arrays: Arrays,
    feed: playback.Feed,
    replay: Replay,
    stream: Ints,
    scratch: tuple[Ints, Floats],
    dropped_by: Ints,
) -> int:
    """Return the number of decisions. `dropped_by` has the last of them for each slot."""
    yard = yard_at(arrays, 0)
    seen = yard.seen
    cell = count = 0
    while playback.step(arrays, feed, 0, cell) and count + 1 < len(replay.decisions):
        price_drops(network, drops, seen, PLAYING)
        spare_waiting_trucks(arrays[0][0], yard.mask)
        _note_costs(yard, feed, replay, count)
        cell = _draw_drop(yard, drops, replay, count, stream, scratch)
        _follow_container(seen, replay.decisions, count, cell, dropped_by)
        count += 1
    _note_costs(yard, feed, replay, count)
    if not yard.queue.interchange:
        _note_blockers_left(yard, replay, dropped_by)
    for index in range(count - 1, -1, -1):
        decision = replay.decisions[index]
        if decision.is_declining and decision.declined_after != _NOBODY:
            replay.decisions[decision.declined_after].is_dug_later = decision.is_dug_later
    return count


@inline
def _follow_container(seen: Seen, decisions: Ints, index: int, cell: int, dropped_by: Ints) -> None:
    """Tell the decision that last placed the container in hand what has become of it."""
    source = int(seen.header.source)
    decision = decisions[index]
    if source != NO_CELL:
        slot = source * seen.tiers + height_of(seen, source)
        decision.is_digging = not is_offer(seen)
        decision.is_declining = cell == source
        decision.declined_after = dropped_by[slot]
        if dropped_by[slot] != _NOBODY:
            decisions[dropped_by[slot]].is_dug_later = decision.is_digging
        dropped_by[slot] = _NOBODY
    dropped_by[cell * seen.tiers + height_of(seen, cell)] = index


@inline
def _note_costs(yard: Yard, feed: playback.Feed, replay: Replay, index: int) -> None:
    status = yard.status
    decision = replay.decisions[index]
    handled = 2 * status.pickups + status.stock + status.sent_away
    fixed = handled * yard.crane.handling_seconds + status.relocations * yard.crane.rehandle_seconds
    decision.seconds = status.crane_seconds - fixed
    decision.event = feed[1][0].next
    decision.gone = status.gone
    decision.stock = status.stock
    decision.lost = status.turned_away + status.sent_away


@inline
def _note_blockers_left(yard: Yard, replay: Replay, dropped_by: Ints) -> None:
    for cell in range(len(yard.seen.heights)):
        first = 2**31
        for slot in filled_slots(yard.seen, cell):
            order = yard.boxes[yard.box_at[slot]].order
            if order > first and dropped_by[slot] != _NOBODY:
                replay.decisions[dropped_by[slot]].is_dug_later = True
            first = min(first, order)


@inline
def _draw_drop(
    yard: Yard,
    drops: DropCosts,
    replay: Replay,
    index: int,
    stream: Ints,
    scratch: tuple[Ints, Floats],
) -> int:
    """Draw one of the cheapest drops, and note how it differs from the others."""
    seen = yard.seen
    corrections = drops.corrections
    cells = scratch[0]
    costs = scratch[1][0]
    odds = scratch[1][1]
    count = _shortlist(yard, drops, cells, costs)
    temperature = _TEMPERATURE * doubt_of(as_situation(corrections.situation))
    whole = 0.0
    for place in range(count):
        odds[place] = np.exp((costs[0] - costs[place]) / temperature)
        whole += odds[place]
    drawn = 0
    left = random_between(stream, 0.0, whole) - odds[0]
    while left > 0 and drawn + 1 < count:
        drawn += 1
        left -= odds[drawn]
    decision = replay.decisions[index]
    decision.best_odds = 1 / whole
    for term in range(TERM_COUNT):
        replay.leanings[index, term] = 0
    for place in range(count):
        cell = cells[place]
        lean = (place == drawn) - odds[place] / whole
        as_terms(corrections.terms[cell]).value = 2 * value_change(drops, seen, cell)
        for term in range(TERM_COUNT):
            replay.leanings[index, term] += lean * corrections.terms[cell, term]
        estimates = drops.described.estimates
        waits = estimates.lifting[cell] - hoisting_seconds(estimates.lifting_prices, seen, cell)
        decision.sharing += lean * waits / cost_unit(seen)
        decision.dearer += lean * costs[place]
    for fact in range(FACTS):
        replay.inputs[index, fact] = corrections.inputs[fact]
    for term in range(TERM_COUNT):
        replay.inputs[index, FACTS + term] = corrections.terms[cells[drawn], term]
    return int(cells[drawn])


@inline
def _shortlist(yard: Yard, drops: DropCosts, cells: Ints, costs: Floats) -> int:
    """List the cheapest open drops in order, and return how many there are."""
    for place in range(_SHORTLIST):
        best = NO_CELL
        for cell in range(len(yard.seen.heights)):
            if yard.mask[cell] and drops.costs[cell] < np.inf:
                best = cell if best == NO_CELL or drops.costs[cell] < drops.costs[best] else best
        if best == NO_CELL:
            return place
        cells[place] = best
        costs[place] = drops.costs[best]
        drops.costs[best] = np.inf
    return _SHORTLIST


def lesson_of(
    flow: Flow,
    replays: Sequence[Replay],
    nudges: Floats,
    unit: float,
    odds_of_digging: Callable[[Floats], Floats],
) -> Lesson:
    """Work out what each drop cost.

    A relocation is charged to the drop that left its container there: as it came out for the drop
    that is judged, and by its odds for all later ones, whose luck would only be noise.
    """
    every = np.concatenate([replay.decisions for replay in replays])
    repeats = every["is_dug_later"][every["is_digging"]]
    relocation = flow.crane.rehandle_seconds / unit * _weight_of_digging(flow)
    with_repeats = relocation / (1 - min(repeats.sum() / (len(repeats) + 5), _MOST_REPEATS))
    events = np.arange(every["event"].min(), every["event"].max() + 1)
    spent = []
    own = []
    for decisions, inputs, _ in replays:
        drops = decisions[:-1]
        odds = odds_of_digging(inputs) * ~drops["is_declining"]
        digging = with_repeats * odds + (relocation - with_repeats) * drops["is_digging"]
        at_events = np.bincount(drops["event"] - events[0], digging, len(events))
        spent.append(at_events + _other_seconds(flow, decisions, events) / unit)
        surprise = with_repeats * (drops["is_dug_later"] - odds)
        bonus = _ENTROPY_WEIGHT * drops["dearer"]
        own.append(surprise + _SHARING_WEIGHT * drops["sharing"] - bonus)
    later = _from_each_event(np.array(spent), _FADING * _turnover(replays[0].decisions, events))
    excess = np.concatenate(
        [
            (of_events[replay.decisions["event"][:-1] - events[0]] + at_once)[_has_choice(replay)]
            for replay, of_events, at_once in zip(replays, later, own, strict=True)
        ]
    )
    costs = np.array([_whole_cost(flow, replay.decisions, unit, relocation) for replay in replays])
    return _lesson(replays, nudges, excess, costs - costs.mean())


def _has_choice(replay: Replay) -> Mask:
    return np.asarray(replay.decisions["best_odds"][:-1] < _SURE)


def _lesson(
    replays: Sequence[Replay], nudges: Floats, of_drops: Floats, of_replays: Floats
) -> Lesson:
    """Turn the excess costs of drops and of whole replays into pulls on the prices."""
    situations = np.concatenate([replay.inputs[_has_choice(replay), :FACTS] for replay in replays])
    leanings = np.concatenate([replay.leanings[_has_choice(replay)] for replay in replays])
    spread = np.sqrt(np.square(of_drops).sum() / max(len(of_drops), 1)) + _LEAST_SPREAD
    pulls = _in_spreads(of_drops, spread)[:, None] * leanings
    pulls -= _NUDGE_WEIGHT * slopes(nudges, _in_spreads(of_replays, spread), leanings)
    return Lesson(situations, pulls)


def _in_spreads(excess: Floats, spread: float) -> Floats:
    scaled: Floats = np.clip(excess / spread, -_FURTHEST, _FURTHEST)
    scaled *= min(_NOISY_SPREAD / spread, 1)
    return scaled.astype(np.float32)


def _whole_cost(flow: Flow, decisions: Ints, unit: float, relocation: float) -> float:
    seconds = decisions["seconds"][-1] + flow.charge_seconds * decisions["lost"][-1]
    return float(seconds / unit + relocation * decisions["is_digging"].sum())


def joined(lessons: Sequence[Lesson]) -> Lesson:
    return Lesson(
        situations=np.concatenate([lesson.situations for lesson in lessons]),
        pulls=np.concatenate([lesson.pulls for lesson in lessons]),
    )


def _other_seconds(flow: Flow, decisions: Ints, events: Ints) -> Floats:
    """Return each event's travel, hoisting and charges, shared evenly between two decisions."""
    so_far = decisions["seconds"] + flow.charge_seconds * decisions["lost"]
    with_decisions, firsts = np.unique(decisions["event"][:-1], return_index=True)
    edges = np.append(events, events[-1] + 1)
    known = np.append(with_decisions, edges[-1]), np.append(so_far[firsts], so_far[-1])
    return np.diff(np.interp(edges, *known))


def _weight_of_digging(flow: Flow) -> float:
    if flow.service.tidy:
        return _WHILE_TIDYING
    return 1.0 if flow.knows == "everything" else _FOR_TRUCKS


def _turnover(decisions: Ints, events: Ints) -> Floats:
    """Return how often the stock has turned over by each event."""
    pickups = np.diff(decisions["gone"], prepend=decisions["gone"][0])
    shares = pickups / (decisions["stock"] + pickups + 5)
    return np.interp(events, decisions["event"], shares.cumsum())


def _from_each_event(spent: Floats, fading: Floats) -> Floats:
    """Return, as [replay, event], what each spends from then on beyond the others' mean."""
    weights = np.exp(-fading)
    beyond = (spent - spent.mean(0)) * len(spent) / (len(spent) - 1)
    sums: Floats = np.cumsum((beyond * weights)[:, ::-1], axis=1)[:, ::-1] / weights
    return sums
