"""A run's folder. Every file in it is replaced whole or not at all."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from agents.core.checkpoints import Checkpoint, check_version, load_checkpoint, save_checkpoint
from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError
from yard_env.gym.relative import RAW
from yard_io.writing import write_atomically
from yard_lab.problems.policies import SWEEP_FILE
from yard_lab.research.training.config import TrainConfig
from yard_lab.version import __version__

FORMAT_VERSION = 1
_LOCK = ".lock"
_LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


def new_folder(name: str) -> Path:
    """Return a folder under `runs` that no other process got."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        path = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        path.parent.mkdir(exist_ok=True)
        try:
            path.mkdir()
        except FileExistsError:
            continue
        break
    return path


def refuse_if_used(path: Path) -> None:
    if path.is_file() or (path.exists() and any(file.name[0] != "." for file in path.iterdir())):
        raise InputError(f"{path}: already holds files; choose another out=, or go on with resume=")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep a second process out. The lock dies with its holder."""
    path.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(path / _LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(f"{path}: another process is training there") from None
    with lock:
        for leftover in path.glob(".*.partial"):
            leftover.unlink()
        yield


def read_record(path: Path) -> dict[str, Any]:
    try:
        return check_version(path, json.loads(path.read_bytes()), FORMAT_VERSION)
    except FileNotFoundError:
        raise InputError(f"{path.parent}: is not a run's folder: it has no {path.name}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged: {error}") from error


def write_record(path: Path, record: dict[str, Any]) -> None:
    write_atomically(
        path, json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2) + "\n"
    )


def but_for_seed(settings: Mapping[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in settings.items() if key != "seed")


def finished_runs(folder: Path) -> list[tuple[Path, str]]:
    """Return each run's folder, and the settings beside its seed that tell it from the others."""
    sweep = read_record(folder / SWEEP_FILE)
    if "results" not in sweep:
        raise InputError(
            f"{folder}: the sweep is not finished; go on with yard train resume=, or name its runs"
        )
    try:
        return [(folder / run["folder"], but_for_seed(run["varied"])) for run in sweep["runs"]]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / SWEEP_FILE}: is damaged: {error}") from error


class RunFolder:
    def __init__(self, path: Path, config: TrainConfig, record: dict[str, Any]) -> None:
        self.path = path
        self.config = config
        self.record = record

    @classmethod
    def create(cls, path: Path, config: TrainConfig, command: str) -> "RunFolder":
        refuse_if_used(path)
        versions = {"yard-rl": __version__, "python": platform.python_version()}
        versions |= {name: version(name) for name in _LIBRARIES}
        run = cls(path, config, {"command": command, "seed": config.seed, "versions": versions})
        run.update(status="running", steps=0, seconds=0.0)
        return run

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        record = read_record(path / "run.json")
        try:
            config = TrainConfig.from_record(record["config"])
            return cls(path, config, {"status": "running", "steps": 0} | record)
        except (KeyError, TypeError) as error:
            raise InputError(f"{path / 'run.json'}: is damaged: {error}") from error

    def update(self, **fields: Any) -> None:
        # run.json is what is read back. config.yaml repeats its settings for people.
        self.record |= {**fields, "config": self.config.as_record()}
        write_record(self.path / "run.json", self.record)
        write_atomically(self.path / "config.yaml", yaml.safe_dump(self.record["config"]))

    def save(self, name: str, tensors: dict[str, Floats], **about: Any) -> None:
        checkpoint = Checkpoint(tensors, about | about_weights(self.config))
        save_checkpoint(self.path / f"{name}.safetensors", checkpoint)

    def load(self, name: str) -> Checkpoint | None:
        path = self.path / f"{name}.safetensors"
        return load_weights(path, self.config) if path.exists() else None


def about_weights(config: TrainConfig) -> dict[str, Any]:
    about = {"stage": config.stage, "agent": config.agent.name}
    if config.agent.is_raw:
        form = config.agent.observation
        return about if form == RAW else about | {"observation": form}
    network = {} if config.network is None else {"network": config.network}
    return {**about, **network, "features": list(config.encoder.scales)}


def load_weights(path: Path, config: TrainConfig) -> Checkpoint:
    return load_checkpoint(path, config.problem.name, config.encoder.scales)
