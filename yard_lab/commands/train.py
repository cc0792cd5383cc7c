"""Train an agent, or with -m a sweep of them.

usage: yard train [-m] env=NAME [agent=AGENT] [key=value ...]

NAME is PROBLEM.
AGENT is dqn or ppo, which see our features, or one that sees the observation
alone: attention, plain_ppo or plain_dqn.

examples:
  yard train env=ENV
  yard train env=ENV agent=ppo warm_start=six-rule minutes=3
  yard train env=ENV env.stacks=[6,12] agent.hidden=128 out=runs/wide
  yard train -m env=ENV agent=ppo,dqn seed=0,1,2 jobs=2
  yard train resume=runs/wide

the run:
  seed=0                  seeds the weights and the training cases
  steps= minutes=         when to stop; with both, whichever comes first
  warm_start=             a policy to imitate before reinforcement learning
  start_from=             shipped (the default with env.log=), or null
  device=cpu              where torch learns; auto takes a GPU if there is one
  experiment=             the recipe of shipped weights, or your own YAML file
  network= reward=        your own code, each as package.module:Name
  wrapper= generator=
  cost= allowed=          your own problem in a bay, named likewise
  env.* agent.* evaluation.*   any key of those config groups
  --cfg job               print the settings, and train nothing
  --config-dir FOLDER     look there too for env/, agent/ and experiment/
"""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from yard_env.core.errors import InputError, unknown
from yard_env.core.settings import setting
from yard_io.paths import as_path
from yard_lab.commands.common import ParallelSettings
from yard_lab.commands.settings import build, keys_of, refuse_files, split
from yard_lab.core.screen import Format, emit, print_data, quoted_path, tell
from yard_lab.core.tables import Table
from yard_lab.core.workers import advising
from yard_lab.problems.policies import SWEEP_FILE
from yard_lab.problems.problem import Problem
from yard_lab.research.evaluation.tables import comparison
from yard_lab.research.training.config import (
    GROUPS,
    TrainConfig,
    compose_config,
    config_text,
    differing,
    own_config,
)
from yard_lab.research.training.jobs import (
    Job,
    Recipe,
    check_named_again,
    check_own_code,
    run_here,
    run_on_cluster,
    teacher_of,
)
from yard_lab.research.training.run_folder import (
    RunFolder,
    new_folder,
    read_record,
    refuse_if_used,
    write_record,
)
from yard_lab.research.training.validation import AGENT

_SWEEP_FLAGS = ("-m", "--multirun")
_TAKE_A_VALUE = {"--cfg": "--cfg", "-c": "--cfg", "--config-dir": "-cd", "-cd": "-cd"}
_ADDING = re.compile(r"^\+\+?(?=[A-Za-z_][\w.-]*=)")

_NEEDED = ("torch", "stable_baselines3", "sb3_contrib", "tensorboard")


class CommandLine(NamedTuple):
    words: list[str]
    """The settings, as plain key=value."""
    sweeps: bool
    prints_config: bool
    config_folder: Path | None

    def with_files(self, settings: Mapping[str, str]) -> dict[str, str]:
        """Give the path of each config that is found in the user's folder, in its name's place."""
        located = dict(settings)
        for group in located.keys() & GROUPS:
            names = located[group].split(",")
            located[group] = ",".join(own_config(self.config_folder, group, name) for name in names)
        return located


def read_command_line(arguments: Sequence[str]) -> CommandLine:
    """Sort the arguments into Hydra's flags and the rest. `+key=` is the same as `key=`."""
    words = []
    values = {}
    remaining = iter(arguments)
    for word in remaining:
        flag, _, value = word.partition("=")
        if flag in _TAKE_A_VALUE:
            if not (value := value or next(remaining, "")):
                raise InputError(f"{flag} needs a value")
            values[_TAKE_A_VALUE[flag]] = value
        elif word not in (*_SWEEP_FLAGS, "--resolve"):  # A printed config is always resolved.
            words.append(_ADDING.sub("", word))
    if values.get("--cfg", "job") not in ("job", "all"):
        raise unknown("--cfg", values["--cfg"], ("job", "all"))
    folder = as_path(values["-cd"]) if "-cd" in values else None
    if folder is not None and not folder.is_dir():
        raise InputError(f"{folder}: no such folder of configs")
    sweeps = any(word in _SWEEP_FLAGS for word in arguments)
    return CommandLine(words, sweeps, "--cfg" in values, folder)


@dataclass
class Settings(ParallelSettings):
    out: Path | None = setting(None, "the run's folder; by default a new one under runs/")
    resume: Path | None = setting(None, "a run or a sweep to go on with")
    format: Format = setting("table", "table, json or csv")


def run(arguments: Sequence[str]) -> int:
    command = shlex.join(["yard", "train", *arguments])
    command_keys = keys_of(Settings)
    line = read_command_line(arguments)
    files, given = split(line.words, command_keys)
    refuse_files(files)
    settings = build(Settings, {key: given.pop(key) for key in command_keys if key in given})
    given = line.with_files(given)
    if line.prints_config:
        if line.sweeps or settings.resume is not None:
            raise InputError("--cfg prints one new run's settings; leave -m and resume= off")
        print_data(config_text(given, tuple(command_keys)))
        return 0
    if settings.cluster is None:
        for library in _NEEDED:
            if find_spec(library) is None:  # Now, and not after a folder has been made.
                raise ModuleNotFoundError(name=library)
    if settings.resume is not None:
        if settings.out is not None and settings.out.resolve() != settings.resume.resolve():
            raise InputError("resume= goes on in the run's own folder; leave out= off")
        if (settings.resume / SWEEP_FILE).exists():
            return _resume_sweep(settings.resume, given, settings)
        return _train(_resumed(settings.resume, given, command), settings)
    if line.sweeps:
        return _new_sweep(given, command, settings)
    config = compose_config(given, tuple(command_keys))
    teacher = teacher_of(config)
    folder = _folder(settings.out, f"{config.name}-{config.agent.name}", [config])
    return _train(Job(folder, Recipe(config, command, teacher=teacher)), settings)


def _folder(out: Path | None, name: str, configs: Sequence[TrainConfig]) -> Path:
    for config in configs:
        check_own_code(config)
    if out is None:
        for device in {config.device for config in configs} - {"cpu"}:
            from yard_lab.research.training.trainer import check_device

            check_device(device)
    if out is None:
        return new_folder(name)
    refuse_if_used(out)
    return out


def _resumed(path: Path, given: dict[str, str], command: str) -> Job:
    run = RunFolder.open(path)
    changed = differing(run.config, given)
    if fixed := sorted(changed - {"steps", "minutes", "device"}):
        raise InputError(
            f"{fixed[0]}= cannot change on resume; only steps=, minutes= and device= can"
        )
    asked = compose_config(
        {key: given[key] for key in given.keys() & {"steps", "minutes", "device"}}
    )
    config = replace(run.config, device=asked.device) if "device" in changed else run.config
    if changed & {"steps", "minutes"}:
        config = replace(config, steps=asked.steps, minutes=asked.minutes)
    started = run.load("resume") is not None
    check_named_again(config, given, with_teacher=not started)
    if run.record["steps"] and not started:
        raise InputError(f"{path}: has lost resume.safetensors, so it cannot go on")
    if run.record["status"] == "finished" and config == run.config:
        tell(f"{path} has finished already; give a larger steps= or minutes= to train on.")
    return Job(path, Recipe(config, command, True, None if started else teacher_of(config)))


def _train(job: Job, settings: Settings) -> int:
    config = job.recipe.config
    where = quoted_path(job.path)
    tell(f"Training {config.agent.name} on {config.name} in {job.path}")
    if config.env.get("log") and not job.recipe.resume:
        tell(f"It starts from {'the shipped' if config.start_from else 'new'} weights.")
    with advising(lambda: _kept(job.path)):
        if settings.cluster is None:
            record = run_here(replace(job, has_the_machine=True))
        else:
            [(_, record)] = run_on_cluster([job], settings.cluster)
    if record["status"] != "finished":
        return _stopped(job.path)
    problem = config.problem
    baselines = config.evaluation.baselines
    emit(settings.format, record["results"], _tables(record["results"], problem))
    policy = f"{where}@{config.network}" if config.network else where
    policies = ",".join([*baselines[:2], policy])
    code = config.own_code()
    variant = "".join(f" {key}={code[key]}" for key in ("cost", "allowed") if key in code)
    drawn = f" generator={config.generator}" if config.generator else ""
    words = shlex.split(record["command"])
    drawn += "".join(f" {shlex.quote(word)}" for word in words if word.startswith("env.rehandles="))
    if config.reward:
        tell(
            f"notice: the weights were chosen and tested by {problem.wording.unit}, and not by "
            "your reward. To judge a bay by a cost of your own, give cost= instead"
        )
    advised = [row["policy"] for row in record["results"] if row.get("recommended")]
    tell(
        f"Next:\n  tensorboard --logdir {where} --host 127.0.0.1\n"
        f"  yard evaluate env={config.name} policies={policies}{drawn}{variant}\n"
        f"  {problem.hint.format(run=policy if advised in ([], [AGENT]) else advised[0])}{variant}"
    )
    return 0


def _tables(rows: Sequence[dict[str, Any]], problem: Problem) -> Iterator[Table]:
    judged = [row for row in rows if "recommended" in row]
    if judged and (table := problem.own_table(judged)):
        yield table
    # On the large bays of a training mix, a bound lies too far below the optimum to tell much.
    drawn = [
        row | {"gap_percent": None} if row["gap_to"] == "bound" else row
        for row in rows
        if "recommended" not in row
    ]
    if drawn:
        title = "The agent and the baselines on a test set that training never saw"
        yield comparison(drawn, title, problem)


def _is_begun(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("run.json", SWEEP_FILE))


def _kept(folder: Path) -> str:
    if not _is_begun(folder):
        return "Nothing was trained"
    return (
        "Finished runs and the last checkpoints are kept; go on with: "
        f"yard train resume={quoted_path(folder)}"
    )


def _stopped(folder: Path) -> int:
    if not _is_begun(folder):
        raise KeyboardInterrupt
    tell(f"Stopped and saved. Go on with: yard train resume={quoted_path(folder)}")
    return 130


def _new_sweep(given: dict[str, str], command: str, settings: Settings) -> int:
    from yard_lab.research.training.sweep import expand, folder_name

    combinations = expand(given)
    configs = [compose_config(overrides, tuple(keys_of(Settings))) for overrides, _ in combinations]
    for config in configs:
        teacher_of(config)
    folder = _folder(settings.out, "sweep", configs)
    runs = [
        {"folder": folder_name(number, varied), "varied": varied, "config": config.as_record()}
        for number, ((_, varied), config) in enumerate(zip(combinations, configs, strict=True))
    ]
    write_record(folder / SWEEP_FILE, {"command": command, "runs": runs})
    return _resume_sweep(folder, None, settings)


def _resume_sweep(folder: Path, given: dict[str, str] | None, settings: Settings) -> int:
    # `given` is None for a sweep that this command has just made.
    from yard_lab.research.training.sweep import across_seeds, check_unchanged, run_all, sweep_table

    sweep = read_record(folder / SWEEP_FILE)
    configs = [TrainConfig.from_record(entry["config"]) for entry in sweep["runs"]]
    if given is not None:
        check_unchanged(configs, given)
        for config in configs:
            check_named_again(config, given, with_teacher=True)
    jobs = [
        Job(folder / entry["folder"], Recipe(config, sweep["command"], True, teacher_of(config)))
        for entry, config in zip(sweep["runs"], configs, strict=True)
    ]
    tell(f"Training {len(jobs)} runs in {folder}")
    ended = {}
    with advising(lambda: _kept(folder)):
        for number, record in run_all(jobs, settings.workers(), folder):
            tell(f"{jobs[number].path}: {record['status']}")
            ended[number] = record
    records = [ended[number] for number in range(len(jobs))]
    if any(record["status"] != "finished" for record in records):
        return _stopped(folder)
    rows = across_seeds([entry["varied"] for entry in sweep["runs"]], records)
    write_record(folder / SWEEP_FILE, sweep | {"results": rows})
    emit(settings.format, rows, [sweep_table(rows)])
    tell(f"Next:\n  tensorboard --logdir {quoted_path(folder)} --host 127.0.0.1")
    return 0
