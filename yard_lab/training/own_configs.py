"""A user's own YAML files for `env=`, `agent=` and `experiment=`.

Each file is read as the settings that it stands for. So a mistyped key is refused as it is on the
command line, and a run needs no file to resume.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from yard_env.errors import InputError
from yard_env.files.paths import as_path
from yard_lab.problems.problem import PATH_KEYS

GROUPS = ("env", "agent", "experiment")
ENDINGS = (".yaml", ".yml")
_NAMES_A_GROUP = {"name": "env", "env.name": "env", "agent.name": "agent"}


def flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        nested = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def with_own_files(settings: Mapping[str, str]) -> dict[str, str]:
    """Replaces each YAML file with its settings. Those of the command line win."""
    typed = dict(settings)
    from_files: dict[str, str] = {}
    for group in GROUPS:
        if typed.get(group, "").lower().endswith(ENDINGS):
            from_files |= _settings_in(as_path(typed.pop(group)), group)
    if "minutes" in typed:
        from_files.pop("steps", None)
    return from_files | typed


def _settings_in(path: Path, group: str) -> dict[str, str]:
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
    settings = _chosen_groups(record.pop("defaults", []), group, path)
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
    """Reads Hydra's defaults list. A bare name there is a built-in config of the same group."""
    if not isinstance(defaults, list):
        raise InputError(f"{path}: defaults must be a list")
    chosen: dict[str, str] = {}
    for entry in defaults:
        if isinstance(entry, dict):
            chosen |= {str(key).split()[-1].lstrip("/"): str(name) for key, name in entry.items()}
        elif entry != "_self_":
            chosen[group] = str(entry)
    return chosen
