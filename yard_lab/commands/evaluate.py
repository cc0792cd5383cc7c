"""Compare policies on the same instances, generated or read from files.

usage: yard evaluate [env=NAME] [key=value ...]

NAME is PROBLEM.

examples:
  yard evaluate env=ENV policies=six-rule,min-max,dqn,runs/my-run
  yard evaluate sizes=6x4,10x6 env.shape=ragged policies=dqn,planner count=200
  yard evaluate instances=caserta/ format=latex out=results.jsonl

The environment's settings are env.KEY=VALUE or env.KEY=[LOW,HIGH].
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from secrets import token_hex
from tempfile import gettempdir
from typing import Any, Literal, NamedTuple

import yaml

import yard_io
from yard_env.core.errors import InputError, counted, unknown, unsettled, whole_number
from yard_env.core.geometry import MAX_INSTANCES
from yard_env.core.seeds import Purpose
from yard_env.core.settings import setting
from yard_io.paths import as_path
from yard_io.writing import check_outputs
from yard_lab.commands.common import (
    Batch,
    EffortSettings,
    FileSettings,
    OutputSettings,
    ParallelSettings,
    VariantSettings,
    policy_names,
)
from yard_lab.commands.settings import build, keys_of, split
from yard_lab.core.screen import (
    command_text,
    emit,
    print_data,
    progress_bar,
    tell,
    tell_reading,
    with_settings,
)
from yard_lab.core.workers import WorkLostError, advising
from yard_lab.problems.problem import PATH_KEYS, Case, Problem, checked_samples
from yard_lab.problems.registry import DEFAULT, problem_named, variant
from yard_lab.research.evaluation import journal
from yard_lab.research.evaluation.api import given_case, with_table
from yard_lab.research.evaluation.contest import Contest, summarise
from yard_lab.research.evaluation.entrants import entrants, with_reference
from yard_lab.research.evaluation.tables import comparison, latex_table

MAIN = "env policies instances count sizes reference format report out"
_FREE_ON_RESUME = {"resume", "out", "format", "report", "jobs", "cluster"}
_MAY_NAME_CODE = ("policies", "reference", "guide", "generator", "cost", "allowed", "env.rehandles")


@dataclass
class Settings(ParallelSettings, OutputSettings, FileSettings, VariantSettings, EffortSettings):
    format: Literal["table", "json", "csv", "latex"] = setting(  # type: ignore[assignment]
        "table", "table, json, csv or latex"
    )
    env: str = setting(DEFAULT, "the problem")
    policies: str | None = setting(
        None, "names, folders of runs or sweeps, or package.module:function"
    )
    reference: str | None = setting(None, "the policy that differences are paired with")
    instances: Path | None = setting(None, "a file or folder to read, in place of generating")
    count: int | None = setting(None, "how many to generate of each size: 1,000 bays, 100 blocks")
    sizes: tuple[str, ...] | None = setting(None, "stacks x tiers to generate: 6x4,8x5")
    generator: str | None = setting(None, "your own, as package.module:Name")
    containers: int | None = setting(None, "in a generated bay; by default, its capacity")
    samples: int | None = setting(None, "plays of each instance: 20 under time windows, else 1")
    best_known: Path | None = setting(None, "your own table of file and best_known, for the gap")
    out: Path | None = setting(None, "write each result to this .jsonl file as it comes")
    resume: Path | None = setting(None, "go on with an evaluation that out= saved")


class _Request(NamedTuple):
    paths: list[Path]
    given: dict[str, str]
    version: int = journal.FORMAT_VERSION
    """That of the results file, if one is resumed: its cases must come out as they did."""

    def settings(self) -> Settings:
        return build(
            Settings,
            {key: value for key, value in self.given.items() if not key.startswith("env.")},
        )

    def generator(self) -> dict[str, Any]:
        return {
            key[4:]: _value(key, value)
            for key, value in self.given.items()
            if key.startswith("env.")
        }


def run(arguments: Sequence[str]) -> int:
    paths, given = split(arguments, keys_of(Settings))
    request = _with_stored(_Request(paths, _with_prefixes(given)))
    settings = request.settings()
    problem = variant(
        problem_named(settings.env), settings.restricted, settings.cost, settings.allowed
    )
    workers = settings.workers()
    contest, reference, shown = _contest(problem, settings)
    batch = Batch([*request.paths, *filter(None, [settings.instances])], problem.is_one_instance)
    inputs = [*batch.files, *filter(None, [settings.best_known])]
    check_outputs([settings.report, settings.resume or settings.out], inputs)
    if request.paths or settings.instances:
        cases = _from_files(problem, batch, request)
        total = 0
    else:
        cases, total = _generated(problem, request)
    with _results_file(request, contest) as log, progress_bar("Evaluating") as advance:
        results = contest.play(cases, workers)
        if log is not None:
            results = journal.play_with_journal(log, contest, cases, workers)

        def watched() -> Iterator[Any]:
            for done, played in enumerate(results, 1):
                advance(done / total if total else batch.share_read)
                yield played

        rows = summarise(contest, reference, watched(), shown)
    if rows:
        table = comparison(rows, "Each policy on the same test set", problem)
        if settings.format == "latex":
            print_data(latex_table(rows, problem))
        else:
            emit(settings.format, rows, [table])
        if settings.report is not None:
            from yard_lab.reports.evaluate_page import write_evaluate_page

            write_evaluate_page(settings.report, rows, table, problem.wording.unit, settings.seed)
            tell(f"Wrote {settings.report}")
    return batch.status


@contextmanager
def _results_file(request: _Request, contest: Contest) -> Iterator[Path | None]:
    # Without out=, workers' results go to a spare file, which is kept if the workers are lost.
    settings = request.settings()
    named = settings.resume or settings.out
    if named is None and not settings.workers().elsewhere:
        yield None
        return
    log = named or Path(gettempdir(), f"yard-results-{token_hex(6)}.jsonl")
    keep = bool(named)
    if settings.resume is None:
        stored = [
            f"{key}={text}" for key, text in request.given.items() if key not in _FREE_ON_RESUME
        ]
        journal.begin(log, contest, [*(path.as_posix() for path in request.paths), *stored])
    try:
        again = {"resume": str(log), **_own_code(request.given)}
        command = command_text(with_settings(["evaluate"], again))
        with advising(lambda: f"The finished results are kept; go on with: {command}"):
            yield log
    except WorkLostError:
        keep = True
        raise
    finally:
        if not keep:
            log.unlink(missing_ok=True)


def _with_prefixes(given: dict[str, str]) -> dict[str, str]:
    # What a problem's files leave open may be given without `env.`, as in its own command.
    bare = set(problem_named(given.get("env", DEFAULT)).file_settings) - set(keys_of(Settings))
    return {f"env.{key}" if key in bare else key: text for key, text in given.items()}


def _with_stored(asked: _Request) -> _Request:
    # A resumed evaluation takes its settings from its file. They may be given again.
    if "resume" not in asked.given:
        return asked
    header = journal.read_header(as_path(asked.given["resume"]))
    paths, given = split(header["arguments"], keys_of(Settings))
    # Where results go, and which machines do the work, is never the file's to say.
    given = {key: text for key, text in given.items() if key not in _FREE_ON_RESUME}
    stored = _Request(paths, given, header["format_version"])
    if unnamed := {key: text for key, text in _own_code(given).items() if key not in asked.given}:
        raise unsettled(
            f"{asked.given['resume']}: the evaluation uses code that is imported only if you name "
            f"it again; if you trust it, add {' '.join(map('='.join, unnamed.items()))}",
            unnamed,
        )
    if asked.paths not in ([], stored.paths):
        raise InputError("resume= keeps the stored settings; the files cannot change")
    for key in sorted(asked.given.keys() - _FREE_ON_RESUME):
        trial = stored._replace(given=stored.given | {key: asked.given[key]})
        if (trial.settings(), trial.generator()) != (stored.settings(), stored.generator()):
            raise InputError(f"resume= keeps the stored settings; {key} cannot change")
    return stored._replace(given=stored.given | asked.given)


def _own_code(given: dict[str, str]) -> dict[str, str]:
    """Return the settings that name code to import."""
    named = {key: given[key] for key in _MAY_NAME_CODE if key in given}
    return {
        key: text
        for key, text in named.items()
        for name in (policy_names(text) if key == "policies" else [text])
        if key == "generator" or (":" in name and not as_path(name).exists())
    }


def _value(key: str, text: str) -> Any:
    try:
        return text if key in PATH_KEYS else yaml.safe_load(text)
    except yaml.YAMLError:
        raise InputError(f"{key} must be one value or [low,high], not '{text}'") from None


def _contest(problem: Problem, settings: Settings) -> tuple[Contest, str, int]:
    """Return the contest, its reference, and how many of its policies were asked for."""
    usual = problem.setups[settings.env].policies
    names = policy_names(settings.policies) if settings.policies else usual
    reference = settings.reference or usual[0]
    specs_of = partial(entrants, problem, partial(settings.spec, problem))
    specs = [spec for name in names for spec in specs_of(name)]
    playing, rival = with_reference(specs, specs_of(reference))
    settings.check_guide(problem, [*names, reference])
    return Contest(problem, playing, checked_samples(settings.samples)), rival, len(specs)


def _from_files(problem: Problem, batch: Batch, request: _Request) -> Iterator[Case]:
    for key in request.given:
        is_generators = key.startswith("env.") and key[4:] not in problem.file_settings
        if is_generators or key in ("count", "sizes", "containers", "generator"):
            raise InputError(f"{key}= is for generated instances, but these come from files")
    settings = request.settings()
    best = None if settings.best_known is None else yard_io.BestKnown(settings.best_known)
    if best is not None:
        tell_reading(best.reading)
    if best is not None and "bound" in best.column.lower():
        tell(f"notice: {settings.best_known}: has no best_known, so gaps are to its {best.column}")
    options = replace(settings.read_options(), uniform=request.version == 1)
    instances = batch.read(partial(problem.read, options=options, **request.generator()))
    cases = (
        given_case(problem, instance, settings.seed, index)
        for index, instance in enumerate(instances)
    )
    if best is None:
        return _telling_shipped(problem, cases)
    return with_table(problem, cases, best)


def _telling_shipped(problem: Problem, cases: Iterator[Case]) -> Iterator[Case]:
    """Pass the cases on, and then say how many of them have a shipped best known value."""
    read = known = proven = 0
    for case in cases:
        read += 1
        if case.best_known is not None and (best := problem.shipped_best(case.instance)):
            known = known + 1
            proven = proven + best.proven
        yield case
    if known:
        tell(
            f"notice: best known values ship with yard-rl for {known:,} of the "
            f"{counted(read, problem.wording.noun)}, and the gaps use them. Proven optima among "
            f"them: {proven:,}."
        )


def _generated(problem: Problem, request: _Request) -> tuple[Iterator[Case], int]:
    settings = request.settings()
    for key in ("best_known", *keys_of(FileSettings)):
        if key not in ("stacks", "tiers") and getattr(settings, key) is not None:
            raise InputError(f"{key}= is for files; give instances=")
    setup = problem.setups[settings.env]
    direct = {key: getattr(settings, key) for key in ("stacks", "tiers", "containers")}
    shared = {**setup.settings, **{key: item for key, item in direct.items() if item is not None}}
    shared |= request.generator()
    sizes = list(map(_size, dict.fromkeys(settings.sizes or ())))
    if request.version > 1:
        sizes = list(dict.fromkeys(sizes))
    variants = [shared | {"stacks": stacks, "tiers": tiers} for stacks, tiers in sizes] or [shared]
    if strays := sorted(variants[0].keys() - set(problem.setting_names)):
        known = [f"env.{name}" for name in problem.setting_names]
        raise unknown("setting", f"env.{strays[0]}", known)
    variants = list(map(problem.measured, variants))
    for size in variants:
        problem.generator(size)
    if settings.generator is not None:
        if sizes or request.generator() or any(value is not None for value in direct.values()):
            raise InputError("generator= makes the instances; leave sizes and env.* settings off")
        variants = [{"generator": problem.own_generator(settings.generator)}]
    count = whole_number(
        "count", setup.instances if settings.count is None else settings.count, 1, MAX_INSTANCES
    )
    # Sizes that shared a stream would be pooled in the row `all` as if they were independent.
    streams = sizes if len(sizes) > 1 and request.version > 1 else [()] * len(variants)
    cases = (
        case
        for size, stream in zip(variants, streams, strict=True)
        for case in problem.cases(size, count, Purpose.EVALUATION, settings.seed, stream)
    )
    return cases, count * len(variants)


def _size(text: str) -> tuple[int, ...]:
    match = re.fullmatch(r"([0-9]{1,9})[x×]([0-9]{1,9})", text)
    if match is None:
        raise InputError(f"a size is stacks x tiers, like 8x5, not '{text}'")
    return int(match[1]), int(match[2])
