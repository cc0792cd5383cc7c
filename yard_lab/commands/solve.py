"""Plan the relocations for the bays in your files.

usage: yard solve FILE_OR_FOLDER ... [key=value ...]

examples:
  yard solve inventory.xlsx tiers=5 out=moves.csv report=plan.html
  yard solve benchmarks/ policy=exact seconds=8 jobs=2 format=json
  yard solve inventory.csv window=2h pickup=XXXU1251741 inventory=next.csv
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from itertools import groupby
from pathlib import Path

from numpy import isnan

from yard_env.core.errors import InputError
from yard_env.core.settings import setting
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import after, check_together
from yard_io.inventories.reader import read_file
from yard_io.inventories.writer import WORK_COLUMNS, check_suffix, write, write_table
from yard_io.logs.reader import blocks_in, flow_options
from yard_io.writing import check_outputs, csv_text
from yard_lab.commands.common import (
    Batch,
    EffortSettings,
    FileSettings,
    OutputSettings,
    ParallelSettings,
    VariantSettings,
    keep_unless_read,
)
from yard_lab.commands.precompile import BAY_PLANNER, compiling_ahead
from yard_lab.commands.settings import keys_of, parse
from yard_lab.core.screen import command_text, emit, print_data, printable, tell
from yard_lab.core.workers import Workers, advising
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.problem import Problem, checked_samples
from yard_lab.problems.registry import variant
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.problems.relocation.solution import Solution, moves_table
from yard_lab.problems.relocation.solve import empty, fetch

MAIN = "policy tiers stacks seconds restricted out report pickup window format"


@dataclass
class Settings(ParallelSettings, OutputSettings, FileSettings, VariantSettings, EffortSettings):
    policy: str = setting("planner", "a name, a run's folder, or package.module:function")
    pickup: str | None = setting(None, "give only the moves that fetch this container")
    inventory: Path | None = setting(None, "with pickup=, write the yard as it then stands")
    samples: int | None = setting(None, "plays behind a mean: 30 under time windows, else none")
    out: Path | None = setting(None, "write the crane's work list, as .csv or .json")
    gif: Path | None = setting(None, "write an animation of the first bay")


def run(arguments: Sequence[str]) -> int:
    if ruled := [argument for argument in arguments if argument.startswith(("map=", "relocate="))]:
        raise InputError(
            f"{ruled[0]} is for yard simulate and yard advise, which keep a yard's rules. yard "
            "solve plans each bay by itself, and knows no map"
        )
    paths, settings = parse(Settings, arguments)
    problem = variant(RELOCATION, settings.restricted, settings.cost, settings.allowed)
    [spec] = settings.specs(problem, [settings.policy])
    batch = Batch(paths)
    workers = settings.workers()
    _check(settings, paths, batch)
    options = replace(settings.read_options(), called=settings.pickup)
    bays: Iterable[Bay] = batch.read(partial(read_file, options=options))
    yard: list[Bay] = []
    if settings.pickup is not None:
        yard = list(bays)
        bays = _holding(settings.pickup, yard) if yard else []
    if workers.cluster is None and workers.jobs > 1 and len(batch.files) == 1:
        bays = list(bays)
        if len(bays) == 1:  # Its search takes the cores.
            spec = replace(spec, effort=replace(spec.effort, threads=workers.jobs))
            workers = Workers()
    task = partial(_solve, problem, spec, settings.pickup, settings.seed, settings.samples)
    kept: list[Solution] = []
    printer = _WorkPrinter()
    totals = _Totals(settings)
    is_planned = spec.kind == "planner" and settings.restricted
    with (
        compiling_ahead([BAY_PLANNER] if is_planned else []),
        advising(lambda: "The plans that are printed are whole; no file was written"),
    ):
        for solution in _checked_together(_reporting(workers.map(task, bays), batch), yard):
            totals.add(solution)
            if settings.format == "csv":
                printer.show(solution)
            else:
                emit(settings.format, [solution.as_record()], map(moves_table, [solution]))
            if settings.out or settings.report or not kept:
                kept.append(solution)
    totals.show()
    if kept:
        _write_files(problem, kept, yard, settings, batch.files)
    return batch.status


def _check(settings: Settings, paths: Sequence[Path], batch: Batch) -> None:
    if not paths:
        raise InputError("name a file or a folder to solve, as in: yard solve inventory.csv")
    checked_samples(settings.samples)
    if settings.inventory is not None and (settings.pickup is None or len(batch.files) > 1):
        raise InputError("inventory= needs pickup= and a single file")
    for path in filter(None, (settings.out, settings.inventory)):
        check_suffix(path)
    outputs = [settings.out, settings.report, settings.gif]
    check_outputs(outputs, batch.files)
    check_outputs([*outputs, settings.inventory])


def _holding(container: str, yard: Sequence[Bay]) -> list[Bay]:
    bays = [bay for bay in yard if any(container in stack for stack in bay.ids)]
    if len(bays) > 1:
        raise InputError(
            f"pickup={container} names a container in each of {len(bays)} bays; give them IDs"
        )
    if not bays:
        near = get_close_matches(
            container, [name for bay in yard for ids in bay.ids for name in ids], 1
        )
        hint = f"; did you mean {near[0]}?" if near else ""
        raise InputError(f"{yard[0].source}: there is no container {container}{hint}")
    return bays


def _solve(
    problem: Problem, spec: PolicySpec, pickup: str | None, seed: int, samples: int | None, bay: Bay
) -> Solution | str:
    # A refusal comes back as its message, so that one bay does not end a batch.
    [policy] = problem.team([spec])
    try:
        if pickup is not None:
            return fetch(policy, spec.label, bay, pickup, seed)
        return empty(policy, spec.label, bay, seed, samples)
    except InputError as error:
        return f"{bay.source}: bay {bay.name}: {error}"


def _reporting(results: Iterable[Solution | str], batch: Batch) -> Iterator[Solution]:
    for result in results:
        if isinstance(result, str):
            batch.fail(InputError(result))
        else:
            yield result


def _checked_together(solutions: Iterable[Solution], yard: Sequence[Bay]) -> Iterator[Solution]:
    """Hold back the plans of a block with lengths until they are known to fit together.

    `yard` has the bays that stand still meanwhile, beside those that are planned.
    """

    def block_of(bay: Bay) -> tuple[str, str] | None:
        return (bay.source, bay.site.block) if bay.site and bay.site.length else None

    for block, group in groupby(solutions, lambda solution: block_of(solution.bay)):
        if block is None:
            yield from group
            continue
        together = list(group)
        planned = [solution.bay for solution in together]
        still = [(bay, ()) for bay in yard if block_of(bay) == block and bay not in planned]
        check_together([*((solution.bay, solution.moves) for solution in together), *still])
        yield from together


class _Totals:
    """Sums each file's bays. Under time windows, a bay counts with its expectation."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        in_table = settings.format == "table"
        self._say = (lambda text: print(printable(text) + "\n", flush=True)) if in_table else tell
        self._source = ""
        self._bays = 0
        self._relocations = 0.0
        self._cost = 0.0

    def add(self, solution: Solution) -> None:
        if solution.bay.source != self._source:
            self.show()
        expected = solution.expected_relocations
        self._source = solution.bay.source
        self._bays = self._bays + 1
        self._relocations += solution.relocations if expected is None else expected
        self._cost += solution.expected_cost or solution.cost or 0.0

    def show(self) -> None:
        if self._bays > 1:
            total = round(self._relocations, 2)
            cost = f", at a cost of {round(self._cost, 2):,.10g}" if self._settings.cost else ""
            summary = (
                f"In total, {self._bays} bays need {total:,.10g} relocations{cost}, if each is "
                "emptied by itself."
            )
            is_usual = not (self._settings.cost or self._settings.allowed)
            self._say(summary + (self._next_step() if is_usual else ""))
        self._bays = 0
        self._relocations = 0.0
        self._cost = 0.0

    def _next_step(self) -> str:
        # Offered only where the file can be read as a running block too.
        values = {key: getattr(self._settings, key) for key in keys_of(FileSettings)}
        given = {
            key: value for key, value in values.items() if value is not None and key != "window"
        }
        try:
            flows = [
                block.flow for block in blocks_in([Path(self._source)], None, flow_options(**given))
            ]
        except InputError:
            return ""
        if any(reading.is_log for reading in flows[0].readings) or all(
            isnan(flows[0].log.departure)
        ):
            return ""
        given |= {"policies": "planner"} if flows[0].knows == "everything" else {}
        command = command_text(
            ["simulate", self._source, *(f"{name}={item}" for name, item in given.items())]
        )
        return f"\nTo plan the whole block in crane time, travel included:\n  {command}"


class _WorkPrinter:
    """Prints work lists as one CSV table, whose columns the first bay settles."""

    def __init__(self) -> None:
        self._columns: tuple[str, ...] = ()
        self._warned = False

    def show(self, solution: Solution) -> None:
        wanted = solution.work_columns()
        first = not self._columns
        self._columns = self._columns or wanted
        if len(wanted) > len(self._columns) and not self._warned:
            tell(
                "notice: the first file has no packed positions; for those of the others, set out="
            )
            self._warned = True
        rows = [{name: row.get(name) for name in self._columns} for row in solution.work_list()]
        print_data(csv_text(rows, self._columns, header=first))


def _write_files(
    problem: Problem,
    solutions: Sequence[Solution],
    yard: Sequence[Bay],
    settings: Settings,
    inputs: Sequence[Path],
) -> None:
    if settings.out is not None:
        rows = [row for solution in solutions for row in solution.work_list()]
        write_table(settings.out, "moves", rows, WORK_COLUMNS)
    if settings.report is not None:
        from yard_lab.reports.solve_page import write_solve_page

        write_solve_page(settings.report, problem, solutions, settings.seed)
    if settings.gif is not None:
        from yard_lab.reports.solve_page import write_gif

        write_gif(settings.gif, solutions[0])
    # Last, because it may replace the input: if anything fails, the call can be made again.
    if settings.inventory is not None:
        changed = after(solutions[0].bay, solutions[0].moves)
        keep_unless_read(settings.inventory, inputs)
        write(settings.inventory, [changed if bay == solutions[0].bay else bay for bay in yard])
    for path in filter(None, (settings.out, settings.report, settings.gif, settings.inventory)):
        tell(f"Wrote {path}")
