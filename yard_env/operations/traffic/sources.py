"""Where an environment's flows and their service come from: the generator, or a user's own log."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from inspect import signature
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from yard_env import files
from yard_env.core.errors import InputError, whole_number
from yard_env.core.settings import declared
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.settings import (
    CRANE_SETTINGS,
    ORDERS,
    Knows,
    LogSettings,
    Service,
    ServiceSettings,
    Slots,
    take_service,
)
from yard_env.operations.traffic.generator import MIXED, FlowGenerator, levels_in

_QUEUEING, _TIDYING, _INTERCHANGE = 0.25, 0.2, 0.15
"""The odds of each in a mix. A crane tidies only where trucks book."""
_BUSIEST = 0.8

CHOOSING = tuple(name for name in declared(LogSettings) if name != "blocks")
LOG_SETTINGS = (
    "log",
    "columns",
    "dates",
    "encoding",
    "sheet",
    "position",
    "faults",
    *CHOOSING,
    "map",
)
RULE_SETTINGS = (
    "map",
    "segregation",
    "relocate",
    "maps",
    "special_cargo",
    "waves",
    "hoisting",
    "hoist_seconds",
    "cranes",
    "crane_gap",
    "batches",
    "find_groups",
    "batch_size",
    "lots",
    "batch_parts",
    "bursts",
    "peak_fill",
    "slots",
)
"""One that is None is left to the generator, which draws none of it."""
SETTINGS = (*signature(FlowGenerator).parameters, *LOG_SETTINGS, "slots", "segregation")

PARTS = {"training": (0.0, 0.6), "selection": (0.6, 0.75), "test": (0.75, 1.0)}
"""As shares of a log's arrivals, in order of time."""
_SETTING_TIMES = 0.15
"""The odds, under `slots=mixed`, that the yard sets a flow's pickup times."""
_FEWEST_ARRIVALS = 100
_MOST_REPLAYED = 10_000
"""Arrivals. A longer part has little luck in it, and one replay is enough."""
_REMEMBERED = 4000
"""A stretch's warm-up plays this many earlier arrivals, and any older ones that are still there."""


class ServiceChoice(NamedTuple):
    unless_drawn: Service
    is_mixed: bool
    given: dict[str, Any]
    """The settings that hold in a mix too."""

    def draw(self, flow: Flow, seed: int) -> Service:
        if not self.is_mixed:
            return self.unless_drawn
        rng = np.random.default_rng([seed, 2])
        queues, tidies, trades = (rng.random(3) < (_QUEUEING, _TIDYING, _INTERCHANGE)).tolist()
        tidies &= flow.knows in ("appointments", "both")
        has_time = _keeps_up(flow)
        order = ORDERS[rng.integers(1, len(ORDERS))] if (queues or tidies) and has_time else "log"
        drawn = Service(order, tidy=tidies and has_time, interchange=trades)
        return take_service(dict(self.given), drawn)


def take_service_choice(settings: dict[str, Any]) -> ServiceChoice:
    """Take the service's settings out of `settings`."""
    given = {name: settings.pop(name, None) for name in declared(ServiceSettings)}
    if is_mixed := given["service"] == MIXED:
        given["service"] = None
    return ServiceChoice(take_service(dict(given)), is_mixed, given)


def _keeps_up(flow: Flow) -> bool:
    """Return whether the crane has time for two lifts and a relocation for each container.

    If not, its queue would only grow, as no yard's does.
    """
    crane = flow.crane
    arrivals = flow.log.arrival
    seconds = 2 * (crane.handling_seconds + 2 * crane.start_seconds) + crane.rehandle_seconds
    seconds += 4 * flow.tiers * crane.hoist_seconds
    return bool(seconds * len(arrivals) < _BUSIEST * flow.cranes * np.ptp(arrivals))


class LogStretches:
    """Episodes from a user's log. `sample` draws from its training part alone.

    Of the generator's settings, these apply: `containers`, `knows`, the crane, a fixed size. Each
    episode is in one block, and blocks with too few arrivals have none.
    """

    def __init__(
        self,
        log: str | PathLike[str],
        service: Service = Service(),
        slots: str | None = None,
        **settings: Any,
    ) -> None:
        reading = {name: settings.pop(name, None) for name in LOG_SETTINGS[1:]}
        reading["slots"] = None if slots == MIXED else slots
        reading["segregation"] = settings.pop("segregation", None)
        FlowGenerator(**settings)
        for name in ("bays", "stacks", "tiers", "relocate", "find_groups", *CRANE_SETTINGS):
            if not isinstance(settings.get(name, ()), list | tuple) and settings[name] != MIXED:
                reading[name] = settings[name]
        path = files.as_path(log)
        self._name = log
        inputs = [
            path,
            *(files.as_path(reading[key]) for key in ("map", "segregation") if reading[key]),
        ]
        changed = tuple(file.exists() and file.stat().st_mtime_ns for file in inputs)
        flows = _read(str(path), changed, **reading)
        flows = [replace(flow, service=service, history=None) for flow in flows]
        self._blocks = [
            block for block in map(_LoggedBlock, flows) if block.arrivals >= _FEWEST_ARRIVALS
        ]
        if not self._blocks:
            raise InputError(f"{log}: a log to train on needs at least {_FEWEST_ARRIVALS} arrivals")
        sizes = [(block.flow.bays, block.flow.stacks, block.flow.tiers) for block in self._blocks]
        self.largest = tuple(np.max(sizes, axis=0).tolist())
        knows = settings.get("knows", MIXED)
        self.levels: list[Knows] = [flows[0].knows] if knows == MIXED else levels_in(knows)
        self._containers = int(np.max(settings.get("containers", 500)))

    def sample(self, seed: int) -> Flow:
        block = self._blocks[seed % len(self._blocks)]
        rng = np.random.default_rng(seed)
        first, last = block.part("training")
        count = min(self._containers, (last - first) // 2)
        begin = int(rng.integers(first, last - count + 1))
        return block.stretch(begin, begin + count, last).knowing(
            self.levels[rng.integers(len(self.levels))]
        )

    def stretches(self, part: str, most: int) -> Iterator[Flow]:
        """Yield a whole part, cut into flows that do not overlap: `most`, or one per block."""
        most = max(whole_number("count", most, 1) // len(self._blocks), 1)
        for block in self._blocks:
            first, last = block.part(part)
            count = min(most, max((last - first) // self._containers, 3))
            edges = np.linspace(first, last, count + 1).astype(int).tolist()
            for index, (begin, end) in enumerate(pairwise(edges)):
                if block.lasts(begin, end):
                    yield block.stretch(begin, end, last).knowing(self._level(index))

    def replays(self, part: str, count: int = 1) -> Iterator[Flow]:
        """Yield for each block up to `count` flows that run unbroken to the part's end.

        The first begins with the part. The others begin a little later, and so have other luck.

        Raises:
            InputError: So many containers arrive at one instant that a part has none.
        """
        blocks = [
            block for block in self._blocks if all(block.lasts(*block.part(name)) for name in PARTS)
        ]
        if not blocks:
            raise InputError(
                f"{self._name}: too many of its containers arrive at one instant to cut it into a "
                "part to train on, one to select on and one to test on"
            )
        arrivals = sum(last - first for first, last in (block.part(part) for block in blocks))
        count = min(count, max(_MOST_REPLAYED // arrivals, 1))
        for block in blocks:
            first, last = block.part(part)
            for index in range(count):
                begin = first + (last - first) * index // (4 * count)
                if block.lasts(begin, last):
                    yield block.stretch(begin, last, last).knowing(self._level(index))

    def _level(self, index: int) -> Knows:
        return self.levels[index % len(self.levels)]


class _LoggedBlock:
    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self._arrivals = np.sort(
            flow.log.arrival[~flow.log.standing & (flow.log.arrival >= flow.start)]
        )
        self.arrivals = len(self._arrivals)

    def part(self, name: str) -> tuple[int, int]:
        low, high = PARTS[name]
        return int(low * len(self._arrivals)), int(high * len(self._arrivals))

    def lasts(self, begin: int, end: int) -> bool:
        """Return False where the arrivals `begin` and `end` share an instant, and so span none."""
        return end >= self.arrivals or bool(self._arrivals[begin] < self._arrivals[end])

    def stretch(self, begin: int, end: int, part_end: int) -> Flow:
        """Return the flow of arrivals `begin` to `end`.

        What happens after the part's end is struck out.
        """
        log = self.flow.log
        times = np.append(self._arrivals, np.inf)
        recent = log.arrival >= times[max(begin - _REMEMBERED, 0)]
        log = log.rows(
            np.flatnonzero((log.arrival < times[end]) & (recent | ~(log.departure < times[begin])))
        )
        hidden = ~(log.departure < times[part_end])
        log = log.replacing(
            departure=np.where(hidden, np.nan, log.departure),
            appointment=np.where(log.booked >= times[part_end], np.nan, log.appointment),
        )
        return replace(self.flow, log=log, start=times[begin], end=np.nextafter(times[end], 0))


@lru_cache(maxsize=2)
def _read(path: str, _changed: object, **settings: Any) -> list[Flow]:
    return files.read_flows(path, None, files.flow_options(**settings))


class ServedFlows:
    """Generated flows under a service. One that only empties in a given order keeps that order."""

    def __init__(
        self,
        generator: FlowGenerator,
        choice: ServiceChoice,
        slots: str | None,
        segregation: str | PathLike[str] | None,
    ) -> None:
        self._segregation = (
            None if segregation is None else files.read_segregation(files.as_path(segregation))[0]
        )
        self._generator = generator
        self._choice = choice
        self.largest = generator.largest
        self._is_mixed = slots == MIXED
        self._slots = None if slots is None else Slots.named("day" if self._is_mixed else slots)

    def sample(self, seed: int) -> Flow:
        flow = self._generator.sample(seed)
        if self._segregation is not None:
            flow = replace(flow, segregation=self._segregation)
        if not flow.has_clock:
            return flow
        return replace(
            flow, service=self._choice.draw(flow, seed), slots=self._slots_for(flow, seed)
        )

    def _slots_for(self, flow: Flow, seed: int) -> Slots | None:
        # Where the departures are known, the yard cannot change them.
        is_drawn = not self._is_mixed or np.random.default_rng([seed, 6]).random() < _SETTING_TIMES
        return self._slots if is_drawn and flow.knows != "everything" else None


def flow_source(
    log: str | PathLike[str] | None = None, **settings: Any
) -> FlowGenerator | ServedFlows | LogStretches:
    choice = take_service_choice(settings)
    settings = {
        key: value
        for key, value in settings.items()
        if value is not None or key not in RULE_SETTINGS
    }
    slots = settings.pop("slots", None)
    if log is not None:
        return LogStretches(log, choice.unless_drawn, slots, **settings)
    if given := [name for name in LOG_SETTINGS if settings.pop(name, None) is not None]:
        raise InputError(f"{given[0]} is for reading a log; give log= too")
    segregation = settings.pop("segregation", None)
    generator = FlowGenerator(**settings)
    is_plain = choice.unless_drawn.is_plain and not choice.is_mixed and slots is None
    if is_plain and segregation is None:
        return generator
    return ServedFlows(generator, choice, slots, segregation)


def given_flow(
    settings: dict[str, Any],
    largest: tuple[int, ...],
    log: Flow | str | PathLike[str] | None = None,
    inventory: str | PathLike[str] | None = None,
    knows: Knows | None = None,
) -> Flow:
    # Files are played in the environment's largest block, with its crane and its one `knows`.
    if isinstance(log, Flow):
        if inventory is not None:
            raise InputError(
                "a Flow has its own start; for an inventory, use files.read_flow(log, inventory)"
            )
        return log if knows is None else log.knowing(knows)
    chosen = {
        name: settings[name]
        for name in (
            "knows",
            "relocate",
            "segregation",
            "slots",
            "find_groups",
            *CRANE_SETTINGS,
            *LOG_SETTINGS[1:],
        )
        if isinstance(settings.get(name), str | int | float | Path) and settings[name] != MIXED
    }
    size = {} if "map" in chosen else dict(zip(("bays", "stacks", "tiers"), largest, strict=True))
    return files.read_flow(log, inventory, **size, **chosen | ({"knows": knows} if knows else {}))
