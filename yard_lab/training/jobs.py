"""One training run as a task, which another process or machine can carry out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

from yard_env.errors import InputError
from yard_env.files.atomic import write_atomically
from yard_lab.output import tell
from yard_lab.policies import PolicySpec
from yard_lab.stage import stage_named
from yard_lab.training.config import TrainConfig
from yard_lab.training.run_folder import RunFolder, locked
from yard_lab.training.stopping import Stop

Files = dict[str, bytes]

_one_at_a_time = Lock()
"""Torch's random numbers are global, so two runs in one process would disturb each other."""


@dataclass(frozen=True)
class Job:
    path: Path
    config: TrainConfig
    command: str
    resume: bool = False
    teacher: PolicySpec | None = None
    stop_flag: Path | None = None
    quiet: bool = False
    files: Files = field(default_factory=dict, repr=False)


def teacher_of(config: TrainConfig) -> PolicySpec | None:
    if config.warm_start is None:
        return None
    return stage_named(config.stage).resolve(config.warm_start)


def run_here(job: Job) -> dict[str, Any]:
    """Train in `job.path`. Returns the run's record."""
    stop = Stop(job.stop_flag)
    if stop.requested:
        return {"status": "interrupted"}
    from yard_lab.training.trainer import Trainer, check_device

    check_device(job.config.device)
    say: Callable[[str], None] | None = None if job.quiet else tell
    try:
        with _one_at_a_time, locked(job.path):
            if job.resume and (job.path / "run.json").exists():
                run = RunFolder.open(job.path)
                if run.record["status"] == "finished" and run.config == job.config:
                    return run.record
                run.config = job.config
            else:
                run = RunFolder.create(job.path, job.config, job.command)
            Trainer(run, say).train(stop, job.teacher)
            return run.record
    except OSError as error:
        raise InputError(f"{job.path}: cannot be written: {error.strerror or error}") from error


def run_elsewhere(job: Job) -> tuple[dict[str, Any], Files]:
    """Train in a temporary folder, and hand back its files."""
    with TemporaryDirectory() as folder:
        unpack(Path(folder), job.files)
        record = run_here(replace(job, path=Path(folder), stop_flag=None, quiet=True))
        return record, pack(Path(folder))


def pack(folder: Path) -> Files:
    files = [file for file in folder.rglob("*") if file.is_file() and file.name[0] != "."]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def unpack(folder: Path, files: Files) -> None:
    # The record goes last: it must not call a run finished whose weights are missing.
    for name in sorted(files, key=lambda name: name == "run.json"):
        if not (folder / name).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"a worker sent a file that lies outside its run: {name}")
        write_atomically(folder / name, files[name])
