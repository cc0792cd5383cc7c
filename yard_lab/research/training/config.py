"""Training settings: Hydra composes them from the config groups, a user's own and the command line.

A user's own YAML file is read as the settings that it stands for. So a mistyped key is refused as
it is on the command line, and a run needs no file to resume.
"""

import json
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from agents.core.encoding import Encoder
from agents.raw.players import ATTENTION, NEEDS_KNOWN_ORDER, RAW_AGENTS
from agents.training.settings import ADAM, ALL_FEATURES, NO_PILES, AgentSettings
from yard_env.core.errors import InputError, real_number, unknown, whole_number
from yard_env.core.geometry import MAX_INSTANCES
from yard_env.gym.relative import RAW, RELATIVE
from yard_env.relocation.variant import Variant
from yard_io.paths import as_path
from yard_lab.problems.problem import CODE_KEYS, PATH_KEYS, Problem
from yard_lab.problems.registry import env_names, outside_problems, problem_named

GROUPS = ("env", "agent", "experiment")
ENDINGS = (".yaml", ".yml")
_NAMES_A_GROUP = {"name": "env", "env.name": "env", "agent.name": "agent"}

STEPS_FROM_SHIPPED = 300_000
_SHIPPED = "shipped"

CONFIGS = Path(__file__).parents[2] / "configs"
_ASKING_FOR_SEARCH = {"agent.search_width", "experiment"}


def flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        nested = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def own_config(folder: Path | None, group: str, name: str) -> str:
    """Return the path of a config in the user's folder, or its name if that has none."""
    files = [folder / group / f"{name}{ending}" for ending in ENDINGS] if folder else []
    return next((str(file) for file in files if file.is_file()), name)


def with_own_files(settings: Mapping[str, str], opened: Collection[Path] = ()) -> dict[str, str]:
    """Replace each YAML file with its settings. Those of the command line win.

    `opened` are the files whose defaults have led here.
    """
    typed = dict(settings)
    from_files: dict[str, str] = {}
    for group in GROUPS:
        if typed.get(group, "").lower().endswith(ENDINGS):
            path = as_path(typed.pop(group))
            if path.resolve() in opened:
                raise InputError(f"{path}: its defaults lead back to itself")
            from_files |= with_own_files(
                _settings_in(path, group, typed), [*opened, path.resolve()]
            )
    if "minutes" in typed:
        from_files.pop("steps", None)
    return from_files | typed


def _settings_in(path: Path, group: str, typed: Collection[str]) -> dict[str, str]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        record: Any = OmegaConf.to_container(OmegaConf.create(text))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (yaml.YAMLError, OmegaConfBaseException, UnicodeError, AssertionError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: is not a YAML file of settings: {cause}") from error
    if not isinstance(record, dict) or not record:
        raise InputError(f"{path}: must hold settings, each as key: value")
    chosen = _chosen_groups(record.pop("defaults", []), group, path)
    # A file that lies in its group's folder may name the user's other configs, and else ours.
    folder = path.parents[1] if path.parent.name == group else None
    settings = {}
    for key, name in chosen.items():
        is_ours = key in typed or (key, name) == (group, path.stem)
        settings[key] = name if is_ours else own_config(folder, key, name)
    is_global = group == "experiment" or "@package _global_" in text
    for key, value in flatten(record, "" if is_global else f"{group}.").items():
        key = _NAMES_A_GROUP.get(key, key)
        if key in GROUPS:
            settings |= {} if value is None else {key: str(value)}
        elif key in PATH_KEYS and isinstance(value, str):
            settings[key] = value
        elif key != "stage":  # It follows from env=.
            settings[key] = json.dumps(value, ensure_ascii=False)
    return settings


def _chosen_groups(defaults: Any, group: str, path: Path) -> dict[str, str]:
    """Read Hydra's defaults list. A bare name there is a config of the same group."""
    if not isinstance(defaults, list):
        raise InputError(f"{path}: defaults must be a list")
    chosen: dict[str, str] = {}
    for entry in defaults:
        if isinstance(entry, dict):
            chosen |= {str(key).split()[-1].lstrip("/"): str(name) for key, name in entry.items()}
        elif entry != "_self_":
            chosen[group] = str(entry)
    return chosen


def _has_two_stages(record: Mapping[str, Any]) -> bool:
    is_raw = record["agent"]["name"] in RAW_AGENTS
    return problem_named(record["stage"]).encoder.credit == "stacks" and not is_raw


def _can_evolve(record: Mapping[str, Any]) -> bool:
    # The second phase plays compiled, and would undo what a user's reward has taught.
    return _has_two_stages(record) and not any(map(record.get, ("network", "wrapper", "reward")))


def _shipped_hidden(record: Mapping[str, Any]) -> int | None:
    return problem_named(record["stage"]).shipped_hidden.get(record["agent"]["name"])


def _fits_shipped(record: Mapping[str, Any]) -> bool:
    agent = record["agent"]
    is_ours = not (record["network"] or record["warm_start"])
    hidden = _shipped_hidden(record)
    return bool(is_ours and agent["features"] == ALL_FEATURES and agent["hidden"] == hidden)


def settle_stages(record: dict[str, Any], given: Collection[str]) -> None:
    # Defaults give way to any of the `given` settings that they would pass over.
    if "evolution_share" not in record["agent"]:
        return
    can_evolve = _can_evolve(record)
    if record["env"].get("log") and "start_from" not in given:
        record["start_from"] = _SHIPPED if can_evolve and _fits_shipped(record) else None
    if "agent.evolution_share" not in given:
        share = 1.0 if record["start_from"] else record["agent"]["evolution_share"]
        record["agent"]["evolution_share"] = share * can_evolve


def check_stages(record: Mapping[str, Any]) -> None:
    if record["agent"]["evolution_share"] and not _can_evolve(record):
        raise InputError(
            "agent.evolution_share needs a running block, and the built-in network and reward"
        )
    if record["start_from"] not in (None, _SHIPPED):
        raise unknown("start_from", str(record["start_from"]), (_SHIPPED, "null"))
    if record["start_from"] and _shipped_hidden(record) is None:
        raise InputError(
            f"start_from={_SHIPPED} needs a running block, or dqn where any container may move"
        )
    if record["start_from"] and not _fits_shipped(record):
        raise InputError(
            f"start_from={_SHIPPED} needs no warm_start, and the built-in network with all "
            f"features and agent.hidden={_shipped_hidden(record)}"
        )


def without_tidying(env: dict[str, Any]) -> dict[str, Any]:
    """Return the first stage's flows.

    A stack's return cannot account for offers, and they spoil it.
    """
    return env | {"tidy": False} if "tidy" in env else env


def agent_as_of_today(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """Complete an old run's record. With no `evolution_share`, it had one stage and no piles."""
    agent: Mapping[str, Any] = record["agent"]
    if "evolution_share" in agent or not _has_two_stages(record):
        return agent
    return {**agent, "features": NO_PILES, "evolution_share": 0.0}


@dataclass
class EvaluationSettings:
    baselines: list[str]
    """The first is the reference for gaps and paired differences."""
    selection_count: int
    test_count: int
    benchmark: dict[str, Any] | None
    solvable: dict[str, Any] | None


@dataclass
class TrainConfig:
    name: str
    stage: str
    env: dict[str, Any]
    agent: AgentSettings
    evaluation: EvaluationSettings
    seed: int
    steps: int | None
    minutes: float | None
    warm_start: str | None
    warm_start_steps: int
    device: str
    validations: int
    checkpoint_seconds: float
    experiment: str | None = None
    network: str | None = None
    wrapper: str | None = None
    reward: str | None = None
    generator: str | None = None
    cost: str | None = None
    allowed: str | None = None
    start_from: str | None = None
    """`shipped`, for a run that improves on the shipped weights of its agent."""

    def __post_init__(self) -> None:
        self.seed = whole_number("seed", self.seed)
        self.steps = None if self.steps is None else whole_number("steps", self.steps)
        if self.minutes is not None:
            real_number("minutes", self.minutes)
        self.warm_start_steps = whole_number("warm_start_steps", self.warm_start_steps, 1)
        self.validations = whole_number("validations", self.validations, 1)
        real_number("checkpoint_seconds", self.checkpoint_seconds)
        problem = self.problem
        evaluation = self.evaluation
        if self.agent.is_raw:
            self._check_raw_agent()
        if self.agent.search_width and not problem.learns_from_search:
            raise InputError(f"agent.search_width does not apply to {self.name}")
        if self.agent.search_width and self.agent.name == ATTENTION and _has_windows(self.env):
            raise InputError(NEEDS_KNOWN_ORDER)
        if str(self.agent.features) not in (choices := [ALL_FEATURES, *problem.ablations]):
            raise unknown(f"agent.features for {self.name}", str(self.agent.features), choices)
        if self.agent.search_width and not _can_search(asdict(self)):
            raise InputError(
                "agent.search_width needs the built-in network, features, reward and problem"
            )
        if self.agent.proposals and (problem.proposing is None or not _can_search(asdict(self))):
            raise InputError(
                "agent.proposals needs our own network and reward, where any container may move"
            )
        check_stages(asdict(self))
        if self.generator and self.env.get("log"):
            raise InputError("give generator= or env.log=, not both")
        for name in ("selection_count", "test_count"):
            setattr(
                evaluation, name, whole_number(name, getattr(evaluation, name), 1, MAX_INSTANCES)
            )
        if not isinstance(evaluation.baselines, list) or not evaluation.baselines:
            raise InputError("evaluation.baselines must be a list of policies, like [six-rule]")
        for name in evaluation.baselines:
            if name not in problem.policy_names:
                raise unknown("baseline", str(name), problem.policy_names)
        for settings in (self.env, evaluation.benchmark, evaluation.solvable):
            problem.generator(settings or {})

    def _check_raw_agent(self) -> None:
        name = self.agent.name
        if name not in self.problem.raw_agents:
            raise InputError(f"agent={name} does not apply to {self.name}")
        if name == ATTENTION and self.cost is not None:
            raise InputError(
                "agent=attention cannot learn a cost, since it does not see where a stack stands; "
                "dqn, ppo and the plain agents can"
            )
        if self.agent.observation == RELATIVE and self.problem.relative_space(1) is None:
            raise InputError(f"agent.observation=relative does not apply to {self.name}")
        for key in ("warm_start", "network", "start_from"):
            if getattr(self, key) is not None:
                raise InputError(f"{key}= applies to agent=dqn and agent=ppo, not to agent={name}")

    @property
    def problem(self) -> Problem:
        return problem_named(self.stage).under(Variant(self.cost, self.allowed))

    @property
    def encoder(self) -> Encoder:
        """As it prices the usual problem."""
        if self.agent.proposals and self.problem.proposing:
            return self.problem.proposing
        return self.problem.ablations.get(self.agent.features, self.problem.encoder)

    def own_code(self) -> dict[str, str]:
        return {key: getattr(self, key) for key in CODE_KEYS if getattr(self, key) is not None}

    def env_settings(self) -> dict[str, Any]:
        """Return the settings with the user's generator, which this imports."""
        settings = {**self.problem.unless_given, **self.env}
        if self.generator is None:
            return settings
        return settings | {"generator": self.problem.own_generator(self.generator)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "TrainConfig":
        agent = agent_as_of_today(record)
        evaluation = record["evaluation"]
        parts = {"agent": AgentSettings(**agent), "evaluation": EvaluationSettings(**evaluation)}
        return cls(**{**record, **parts})

    def as_record(self) -> dict[str, Any]:
        # Optional settings are left out unless they are used.
        optional = (*CODE_KEYS, "start_from")
        record = {
            key: value
            for key, value in asdict(self).items()
            if value is not None or key not in optional
        }
        left_out = self.problem.unless_given
        record["env"] = {
            key: value
            for key, value in self.env.items()
            if value is not None or key not in left_out
        }
        if self.agent.features == ALL_FEATURES:
            del record["agent"]["features"]
        if self.agent.evolution_share is None:
            del record["agent"]["evolution_share"]
        if self.agent.observation == RAW:
            del record["agent"]["observation"]
        if self.agent.optimizer == ADAM:
            del record["agent"]["optimizer"]
        if not self.agent.proposals:
            del record["agent"]["proposals"]
        return record


def _has_windows(env: Mapping[str, Any]) -> bool:
    return env.get("window_size", 1) not in (1, [1, 1])


def _can_search(record: Mapping[str, Any]) -> bool:
    own_code = any(record.get(key) for key in CODE_KEYS if key != "generator")
    return record["agent"].get("features", ALL_FEATURES) == ALL_FEATURES and not own_code


def choices(group: str) -> list[str]:
    if group == "env":
        return env_names()
    return sorted(file.stem for file in (CONFIGS / group).glob("*.yaml"))


def compose_config(settings: Mapping[str, str], other_keys: tuple[str, ...] = ()) -> TrainConfig:
    # `other_keys` are the command's own, for suggestions.
    return TrainConfig.from_record(_record(with_own_files(settings), other_keys))


def config_text(settings: Mapping[str, str], other_keys: tuple[str, ...] = ()) -> str:
    """Give the checked settings as YAML, which `experiment=` reads back."""
    record = _record(with_own_files(settings), other_keys)
    TrainConfig.from_record(record)
    return OmegaConf.to_yaml(record)


def differing(config: TrainConfig, settings: Mapping[str, str]) -> set[str]:
    """Return the keys of `settings` whose values are not the config's."""
    settings = with_own_files(settings)
    chosen = {"env": config.name, "agent": config.agent.name, "experiment": config.experiment}
    groups = {key: value for key, value in chosen.items() if value is not None}
    others = {key: text for key, text in settings.items() if key not in GROUPS}
    asked = flatten(_record(groups | others))
    stored = flatten(asdict(config))
    changed = {key for key in others if asked[key] != stored.get(key)}
    return changed | {key for key in settings.keys() & chosen if settings[key] != chosen[key]}


def _record(settings: Mapping[str, str], other_keys: tuple[str, ...] = ()) -> dict[str, Any]:
    groups = {key: settings[key] for key in GROUPS if key in settings}
    for group, choice in groups.items():
        if choice not in choices(group):
            raise unknown(group, choice, choices(group))
    known = flatten(_compose(groups)).keys() - {"name", "stage", "default_steps", "agent.name"}
    if strays := sorted(settings.keys() - groups.keys() - known):
        raise unknown("setting", strays[0], {*known, *GROUPS, *other_keys})
    record = _with_paths(settings)
    if not settings.keys() & _ASKING_FOR_SEARCH and _search_gives_way(record):
        record["agent"]["search_width"] = 0
    no_beam = f"{record['name']}_{record['agent']['name']}_no_beam"
    if not record["agent"].get("search_width") and (CONFIGS / f"tuning/{no_beam}.yaml").exists():
        record = _with_paths({**settings, "tuning": no_beam})
    default_steps = record.pop("default_steps")
    if "minutes" in settings and "steps" not in settings:
        record["steps"] = None
    if record["agent"].get("proposals") and not record["agent"]["search_width"]:
        raise InputError("agent.proposals needs a beam; set agent.search_width above 0")
    settle_stages(record, settings)
    problem = problem_named(record["stage"])
    # The run keeps the figures, so that it needs no other policy to go on.
    record["env"] = problem.measured(record["env"])
    is_given = "agent.observation" in settings
    if "observation" in record["agent"] and not is_given and problem.relative_space(1) is None:
        record["agent"]["observation"] = RAW
    if record["steps"] is None and record["minutes"] is None:
        record["steps"] = STEPS_FROM_SHIPPED if record["start_from"] else default_steps
    return record | {"experiment": groups.get("experiment")}


def _with_paths(settings: Mapping[str, str]) -> dict[str, Any]:
    """Compose the settings. Paths are taken as typed, and not by Hydra's grammar."""
    record = _compose({key: text for key, text in settings.items() if key not in PATH_KEYS})
    for key in settings.keys() & PATH_KEYS:
        group, _, name = key.rpartition(".")
        path = None if settings[key] in ("", "null", "none") else settings[key]
        (record[group] if group else record)[name] = path
    return record


def _search_gives_way(record: Mapping[str, Any]) -> bool:
    """Return whether there is a default search, and a setting that it would pass over."""
    agent = record["agent"]
    if not agent.get("search_width"):
        return False
    # A user's generator may give time windows.
    if agent["name"] == ATTENTION and (_has_windows(record["env"]) or record["generator"]):
        return True
    return not _can_search(record) or agent["gamma"] != 1


def _store_outside_configs(folders: tuple[Path, ...]) -> None:
    for folder in folders:
        for file in folder.glob("*/*.yaml"):
            ConfigStore.instance().store(
                file.stem, OmegaConf.load(file), file.parent.name, "_global_"
            )


def _compose(settings: Mapping[str, str]) -> dict[str, Any]:
    overrides = tuple(f"{key}={value}" for key, value in settings.items())
    folders = tuple(filter(None, (problem.configs for problem in outside_problems())))
    return deepcopy(_composed(overrides, folders))


@lru_cache(maxsize=256)
def _composed(overrides: tuple[str, ...], outside_folders: tuple[Path, ...]) -> dict[str, Any]:
    # Hydra takes a tenth of a second, and a sweep asks for the same groups again and again.
    _store_outside_configs(outside_folders)
    try:
        with initialize_config_dir(str(CONFIGS.resolve()), version_base="1.3"):
            record: Any = OmegaConf.to_container(compose("train", list(overrides)), resolve=True)
    except (HydraException, OmegaConfBaseException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"cannot read the settings {' '.join(overrides)}: {cause}. "
            "Write a range as [low,high], and add -m to sweep over values"
        ) from error
    return dict(record)
