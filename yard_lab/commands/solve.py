"""Plan the relocations for the bays in your files.

usage: yard solve FILE_OR_FOLDER ... [key=value ...]

examples:
  yard solve inventory.xlsx tiers=5 out=moves.csv report=plan.html
  yard solve benchmarks/ policy=exact seconds=8 jobs=2 format=json
  yard solve inventory.csv window=2h pickup=XXXU1251741 inventory=next.csv
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from yard_env.errors import InputError, whole_number
from yard_env.files.reader import read_file
from yard_env.files.spreadsheet import csv_text
from yard_env.files.writer import WORK_COLUMNS, check_suffix, work_rows, write, write_table
from yard_env.relocation.bay import Bay
from yard_env.relocation.replay import after
from yard_lab.commands.batch import Batch, check_outputs
from yard_lab.commands.common import EffortSettings, FileSettings, OutputSettings, ParallelSettings
from yard_lab.commands.settings import parse, setting
from yard_lab.output import emit, tell
from yard_lab.policies import PolicySpec
from yard_lab.relocation.describe import moves_table
from yard_lab.relocation.solution import Solution
from yard_lab.relocation.solve import SAMPLES, empty, fetch


@dataclass
class Settings(ParallelSettings, OutputSettings, FileSettings, EffortSettings):
    policy: str = setting("planner", "a name, a run's folder, or package.module:function")
    pickup: str | None = setting(None, "give only the moves that fetch this container")
    inventory: Path | None = setting(None, "with pickup=, write the yard as it then stands")
    samples: int = setting(SAMPLES, "pickup orders behind the expectation, under time windows")
    out: Path | None = setting(None, "write the crane's work list, as .csv or .json")
    gif: Path | None = setting(None, "write an animation of the first bay")


def run(arguments: Sequence[str]) -> int:
    paths, settings = parse(Settings, arguments)
    [spec] = settings.relocation_policies([settings.policy])
    batch, workers = Batch(paths), settings.workers()
    _check(settings, paths, batch)
    bays: Iterable[Bay] = batch.read(partial(read_file, options=settings.read_options()))
    yard: list[Bay] = []
    if settings.pickup is not None:
        yard = list(bays)
        bays = _holding(settings.pickup, yard) if yard else []
    task = partial(_solve, spec, settings.pickup, settings.seed, settings.samples)
    kept: list[Solution] = []
    for index, solution in enumerate(_reporting(workers.map(task, bays), batch)):
        if settings.format == "csv":
            print(csv_text(_work(solution), WORK_COLUMNS, header=index == 0), end="", flush=True)
        else:
            emit(settings.format, [solution.as_record()], map(moves_table, [solution]))
        if settings.out or settings.report or not kept:
            kept.append(solution)
    if kept:
        _write_files(kept, yard, settings)
    return batch.status


def _check(settings: Settings, paths: Sequence[Path], batch: Batch) -> None:
    if not paths:
        raise InputError("name a file or a folder to solve, as in: yard solve inventory.csv")
    whole_number("samples", settings.samples, 1)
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
            container, [name for b in yard for ids in b.ids for name in ids], 1
        )
        hint = f"; did you mean {near[0]}?" if near else ""
        raise InputError(f"{yard[0].source}: there is no container {container}{hint}")
    return bays


def _solve(
    spec: PolicySpec, pickup: str | None, seed: int, samples: int, bay: Bay
) -> Solution | str:
    """A refusal comes back as its message, so that one bay does not end a batch."""
    try:
        return empty(spec, bay, seed, samples) if pickup is None else fetch(spec, bay, pickup, seed)
    except InputError as error:
        return f"{bay.source}: bay {bay.name}: {error}"


def _reporting(results: Iterable[Solution | str], batch: Batch) -> Iterator[Solution]:
    for result in results:
        if isinstance(result, str):
            batch.fail(result)
        else:
            yield result


def _work(solution: Solution) -> list[dict[str, object]]:
    return work_rows(solution.bay, solution.moves, solution.sample)


def _write_files(solutions: Sequence[Solution], yard: Sequence[Bay], settings: Settings) -> None:
    if settings.out is not None:
        rows = [row for solution in solutions for row in _work(solution)]
        write_table(settings.out, "moves", rows, WORK_COLUMNS)
    if settings.report is not None:
        from yard_lab.reports.solve_page import write_solve_page

        write_solve_page(settings.report, solutions, settings.seed)
    if settings.gif is not None:
        from yard_lab.reports.animation import write_gif

        write_gif(settings.gif, solutions[0])
    # Last, because it may replace the input: if anything fails, the call can be made again.
    if settings.inventory is not None:
        changed = after(solutions[0].bay, solutions[0].moves)
        write(settings.inventory, [changed if bay.name == changed.name else bay for bay in yard])
    for path in filter(None, (settings.out, settings.report, settings.gif, settings.inventory)):
        tell(f"Wrote {path}")
