"""Tries a refusal's remedies on the files, so that only those that work are offered.

A remedy that leads to a further doubt is joined to each of that doubt's own. So one refusal tells
of all the doubts, and each remedy settles them all.
"""

import gc
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from yard_env.core.errors import InputError, Remedy, counted, quoted, some, unsettled
from yard_env.core.reading import Reading
from yard_io.notices import EMPTY_SLOT, SWITCHED_OFF
from yard_io.paths import find_files
from yard_io.tables.options import TableOptions, no_progress, pairs_in

Options = TypeVar("Options", bound=TableOptions)
Result = TypeVar("Result")
Attempt = Callable[[dict[str, Any]], Iterable[Reading]]
"""Reads the files with these settings."""

_LISTS_OF_PAIRS = "columns", "events", "places"
_MOST_OFFERED = 8
_FEWEST_TRIALS = 4
_MOST_TRIALS = 40
_BYTES_FOR_TRIALS = 100_000_000


class _Success(NamedTuple):
    remedy: Remedy
    readings: list[Reading]
    doubts: list[str]
    """Those that it settles, after the first."""

    @property
    def loss(self) -> tuple[int, int]:
        """The rows that it leaves out, and the containers that it gives no pickup."""
        left_out = _left_out(self.readings)
        staying = sum(reading.staying or 0 for reading in self.readings if reading.is_log)
        return left_out.total() - left_out[EMPTY_SLOT], staying

    def outcome(self) -> str:
        if not self.readings:
            return ""
        rows = sum(reading.rows for reading in self.readings)
        left_out = _left_out(self.readings)
        text = f"This uses {rows - left_out.total():,} of {counted(rows, 'row')}"
        if left_out:
            text += ", and leaves out " + " and ".join(
                f"{count:,} ({why})" for why, count in left_out.items()
            )
        reasons = (pair for reading in self.readings for pair in reading.passed_over.items())
        if unused := [quoted(title) for title, why in reasons if why == SWITCHED_OFF]:
            text += f". It does not use {some(unused)}"
        if staying := self.loss[1]:
            text += f". It has no pickup for {counted(staying, 'container')}"
        return f"{text}."


def _left_out(readings: Iterable[Reading]) -> Counter[str]:
    return sum((Counter(reading.left_out) for reading in readings), Counter())


@contextmanager
def trying_remedies(
    attempt: Attempt, settings: Mapping[str, Any], paths: Sequence[Path]
) -> Iterator[None]:
    """Give a refusal the remedies with which `attempt` succeeds. `settings` are the user's."""
    try:
        yield
    except InputError as error:
        if not error.remedies:
            raise
        size = sum(file.stat().st_size for file in find_files(paths) if file.is_file())
        trials = min(max(_BYTES_FOR_TRIALS // (size + 1), _FEWEST_TRIALS), _MOST_TRIALS)
        raise _Search(attempt, settings, trials).refusal(error) from None


def read_with_remedies(
    read: Callable[[Options], Result],
    options: Options,
    paths: Sequence[Path],
    readings_of: Callable[[Result], Iterable[Reading]],
) -> Result:
    """Call a reader, and if it refuses, try each remedy with options that are changed by it."""

    def attempt(settings: dict[str, Any]) -> Iterable[Reading]:
        return readings_of(_uncollected(read, replace(options, progress=no_progress, **settings)))

    given = {name: value for name, value in vars(options).items() if name in _LISTS_OF_PAIRS}
    with trying_remedies(attempt, given, paths):
        return _uncollected(read, options)


def _uncollected(read: Callable[[Options], Result], options: Options) -> Result:
    # A large file makes millions of objects and no garbage. The search takes a third of the time.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return read(options)
    finally:
        if was_enabled:
            gc.enable()


class _Search:
    def __init__(self, attempt: Attempt, settings: Mapping[str, Any], trials: int) -> None:
        self._attempt = attempt
        self._settings = settings
        self._trials = trials
        self._tried: list[Remedy] = [{}]
        self._successes: list[_Success] = []
        self._dead_ends: list[list[str]] = []

    def refusal(self, error: InputError) -> InputError:
        self._follow(error, {}, [])
        ranked = sorted(self._successes, key=lambda success: success.loss)
        # A guess that goes on to make rows faulty, where another does not, is a wrong one.
        offered = [
            success
            for success in ranked
            if not (success.doubts and "faults" in success.remedy.keys() - ranked[0].remedy.keys())
        ][:_MOST_OFFERED]
        doubts = offered[0].doubts if offered else next(iter(self._dead_ends), [])
        refusal = unsettled(
            "\nand then: ".join([str(error), *doubts]), *(success.remedy for success in offered)
        )
        refusal.outcomes = [success.outcome() for success in offered]
        return refusal

    def _follow(self, error: InputError, so_far: Remedy, doubts: list[str]) -> None:
        for step in error.remedies:
            remedy = self._joined(so_far, step)
            if remedy in self._tried or len(self._tried) > self._trials:
                continue
            self._tried.append(remedy)
            try:
                readings = list(self._attempt({**self._settings, **remedy}))
            except InputError as further:
                if not further.remedies:
                    self._dead_ends.append([*doubts, str(further)])
                # Its traceback would keep the file's cells in memory.
                self._follow(further.with_traceback(None), remedy, [*doubts, str(further)])
            else:
                of_containers = [reading for reading in readings if reading.lists_containers]
                self._successes.append(_Success(remedy, of_containers, doubts))

    def _joined(self, so_far: Remedy, step: Remedy) -> Remedy:
        """Add a step. A new value replaces the old, but a list of pairs gains the new pairs."""
        remedy = {**so_far, **step}
        for name in _LISTS_OF_PAIRS:
            if step.get(name) and (before := so_far.get(name, self._settings.get(name))):
                added = pairs_in(name, step[name], "")
                replaced = {key.lower() for key, _ in added}
                earlier = pairs_in(name, before, "")
                kept = [pair for pair in earlier if pair[0].lower() not in replaced]
                remedy[name] = ",".join(map(":".join, [*kept, *added]))
        return remedy
