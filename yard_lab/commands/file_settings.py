"""The settings that say how to read a file."""

from dataclasses import dataclass
from typing import Any

from yard_env.files.formats.options import ReadOptions
from yard_env.reading import ReadSettings
from yard_env.settings import declared, given, optional

_Reading: Any = optional(ReadSettings)


@dataclass
class FileSettings(_Reading):
    def read_options(self) -> ReadOptions:
        return ReadOptions(**given(self, declared(ReadSettings)))
