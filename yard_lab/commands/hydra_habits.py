"""Takes Hydra's own flags and prefixes off the command line of `yard train`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from yard_env.errors import InputError, unknown
from yard_env.files.paths import as_path
from yard_lab.training.own_configs import ENDINGS, GROUPS

_SWEEP_FLAGS = ("-m", "--multirun")
_TAKE_A_VALUE = {"--cfg": "--cfg", "-c": "--cfg", "--config-dir": "-cd", "-cd": "-cd"}
_ADDING = re.compile(r"^\+\+?(?=[A-Za-z_][\w.-]*=)")


class CommandLine(NamedTuple):
    words: list[str]
    """The settings, as plain key=value."""
    sweeps: bool
    prints_config: bool
    config_folder: Path | None

    def with_files(self, settings: Mapping[str, str]) -> dict[str, str]:
        """Gives the path of each config that is found in the user's folder, in its name's place."""
        located = dict(settings)
        for group in located.keys() & GROUPS:
            located[group] = ",".join(self._file(group, name) for name in located[group].split(","))
        return located

    def _file(self, group: str, name: str) -> str:
        if self.config_folder is None:
            return name
        files = (self.config_folder / group / f"{name}{ending}" for ending in ENDINGS)
        return next((str(file) for file in files if file.is_file()), name)


def read_command_line(arguments: Sequence[str]) -> CommandLine:
    """Sorts the arguments into Hydra's flags and the rest. `+key=` is the same as `key=`."""
    words, values, remaining = [], {}, iter(arguments)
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
