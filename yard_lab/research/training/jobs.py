"""One training run as a task, which another process or machine can carry out, and a signal stop."""

import json
import shlex
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from time import monotonic
from typing import Any
from uuid import uuid4

from yard_env.core.errors import InputError
from yard_io.paths import as_path
from yard_io.writing import write_atomically
from yard_lab.core.resident import Resident
from yard_lab.core.screen import tell
from yard_lab.core.workers import Cluster, connected
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.problem import Problem
from yard_lab.problems.registry import outside_problems, register
from yard_lab.research.training.config import TrainConfig
from yard_lab.research.training.run_folder import RunFolder, locked
from yard_lab.research.training.validation import Validator, start_validator

_SIGNALS = (signal.SIGINT, signal.SIGTERM)

INTERRUPTED = {"status": "interrupted"}

_one_at_a_time = Lock()
"""Torch's random numbers are global, so two runs in one process would disturb each other."""

Files = dict[str, bytes]

_NEWS_SECONDS = 1.0


class Stop:
    """`flag` is a file by which the processes of one sweep pass the request on."""

    def __init__(self, flag: Path | None = None) -> None:
        self._flag = flag
        self._signals = 0

    @property
    def requested(self) -> bool:
        return self._signals > 0 or (self._flag is not None and self._flag.exists())

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _handle(self, *_: Any) -> None:
        self._signals += 1
        if self._signals > 2:  # Whoever insists need not wait for the save.
            raise KeyboardInterrupt
        if self._flag is not None:
            with suppress(OSError):
                self._flag.touch()


@dataclass(frozen=True)
class Recipe:
    """What to train, wherever that happens."""

    config: TrainConfig
    command: str
    resume: bool = False
    teacher: PolicySpec | None = None
    quiet: bool = False
    outside: tuple[Problem, ...] = field(default_factory=lambda: tuple(outside_problems()))
    """The problems that a worker would not find in its own registry."""


@dataclass(frozen=True)
class Job:
    path: Path
    recipe: Recipe
    stop_flag: Path | None = None
    has_the_machine: bool = False
    """Whether no other run of its command needs the cores."""


def check_named_again(config: TrainConfig, given: Collection[str], with_teacher: bool) -> None:
    # A run's folder must not make us import code that the user has not named.
    code = config.own_code()
    teacher = config.warm_start or ""
    if with_teacher and ":" in teacher and not as_path(teacher).exists():
        code["warm_start"] = teacher
    if missing := [shlex.quote(f"{key}={name}") for key, name in code.items() if key not in given]:
        raise InputError(
            "the run uses code that is imported only if you name it again; if you trust it, add "
            + " ".join(missing)
        )


def check_own_code(config: TrainConfig) -> None:
    """Try it out, before a folder is made."""
    if config.own_code():
        from yard_lab.research.training.models import new_learner

        new_learner(replace(config, device="cpu"), steps=0).model.env.reset()


def teacher_of(config: TrainConfig) -> PolicySpec | None:
    return None if config.warm_start is None else config.problem.resolve(config.warm_start)


def run_here(
    job: Job, stop: Stop | None = None, saved: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Train in `job.path`, calling `saved` after each checkpoint. Returns the run's record."""
    stop = stop or Stop(job.stop_flag)
    recipe = job.recipe
    if stop.requested:
        return INTERRUPTED
    for problem in recipe.outside:
        register(problem)
    # Before torch, which takes seconds to import.
    with start_validator(recipe.config, job.has_the_machine and not recipe.outside) as validator:
        return _run_with(validator, job, stop, saved)


def _run_with(
    validator: Resident[Validator], job: Job, stop: Stop, saved: Callable[[], None]
) -> dict[str, Any]:
    from yard_lab.research.training.trainer import Trainer, check_device

    recipe = job.recipe
    check_device(recipe.config.device)
    try:
        with _one_at_a_time, locked(job.path):
            if recipe.resume and (job.path / "run.json").exists():
                run = RunFolder.open(job.path)
                if run.record["status"] == "finished" and run.config == recipe.config:
                    return run.record
                run.config = recipe.config
            else:
                run = RunFolder.create(job.path, recipe.config, recipe.command)
            trainer = Trainer(run, validator, None if recipe.quiet else tell, saved)
            trainer.train(stop, recipe.teacher)
            return run.record
    except OSError as error:
        raise InputError(f"{job.path}: cannot be written: {error.strerror or error}") from error


@dataclass(frozen=True)
class Parcel:
    """Holds no path: a Windows one could not even be unpickled on a Linux worker."""

    recipe: Recipe
    number: int
    channel: str
    files: Files = field(repr=False)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each job's number and record, as they end."""
    channel = f"yard-rl-{uuid4().hex}"
    stop = Stop()
    with connected(address) as cluster, stop.listening():
        from distributed import Event, Queue

        news = Queue(channel, cluster.client)
        halt = Event(channel, cluster.client)
        running = {
            cluster.submit(_train, Parcel(job.recipe, number, channel, pack(job.path))): number
            for number, job in enumerate(jobs)
        }
        while running:
            if stop.requested:
                cluster.ask(lambda: cluster.client.scheduler.event_set(name=halt.name))
            cluster.wait_briefly(list(running))
            _keep_news(cluster, news, {number: jobs[number] for number in running.values()})
            for future in [future for future in running if future.done()]:
                record, files = cluster.result(future)
                unpack(jobs[running[future]].path, files)
                yield running.pop(future), record
            if stop.requested and not cluster.threads():
                yield from ((number, INTERRUPTED) for number in running.values())
                return


def _keep_news(cluster: Cluster, news: Any, jobs: dict[int, Job]) -> None:
    for message in cluster.ask(news._get, batch=True):
        job = jobs.get(message["number"])
        files = message["files"]
        # A run that starts again on another worker is at first behind what is kept already.
        if job is not None and _steps(files) >= _steps(pack(job.path, "run.json")):
            unpack(job.path, files)


def _steps(files: Files) -> int:
    return int(json.loads(files.get("run.json", "{}")).get("steps", 0))


class _Line(Stop):
    """A worker's line to the command that sent it a run."""

    def __init__(self, parcel: Parcel, folder: Path) -> None:
        from distributed import Event, Queue, get_client, get_worker

        super().__init__()
        client = get_client()
        self._worker = get_worker()
        self._news = Queue(parcel.channel, client)
        self._halt = Event(parcel.channel, client)
        self._task = self._worker.state.tasks[self._worker.get_current_task()]
        self._number = parcel.number
        self._folder = folder
        self._asked_at = self._sent_at = float("-inf")
        self._halted = False

    @property
    def requested(self) -> bool:
        if not self._halted and monotonic() - self._asked_at > _NEWS_SECONDS:
            self._asked_at = monotonic()
            self._halted = True
            # With the command or the scheduler gone, nobody waits for the run.
            with suppress(OSError, RuntimeError, AttributeError):
                self._halted = self._task.state == "cancelled" or self._halt.is_set()
        return self._halted

    def saved(self) -> None:
        if not self._halted and monotonic() - self._sent_at > _NEWS_SECONDS:
            self._sent_at = monotonic()
            with suppress(OSError, RuntimeError, AttributeError):
                self._news.put({"number": self._number, "files": pack(self._folder)})


def _train(parcel: Parcel) -> tuple[dict[str, Any], Files]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        unpack(folder, parcel.files)
        line = _Line(parcel, folder)
        job = Job(folder, replace(parcel.recipe, quiet=True))
        return run_here(job, line, line.saved), pack(folder)


def pack(folder: Path, pattern: str = "**/*") -> Files:
    files = [file for file in folder.glob(pattern) if file.is_file() and file.name[0] != "."]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def unpack(folder: Path, files: Files) -> None:
    # The record goes last: it must not call a run finished whose weights are missing.
    for name in sorted(files, key=lambda name: name == "run.json"):
        if not (folder / name).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"a worker sent a file that lies outside its run: {name}")
        write_atomically(folder / name, files[name])
