"""Faults in single rows, gathered so that one message can name them all."""

from collections.abc import Mapping, Sequence

from yard_env.errors import unsettled
from yard_env.files.paths import natural_key

_MOST_SHOWN = 20


def some(places: Sequence[str]) -> str:
    """A few of many places, for a notice."""
    more = f" and {len(places) - 3:,} more" if len(places) > 3 else ""
    return ", ".join(places[:3]) + more


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def quoted(cell: str) -> str:
    return "'" + " ".join(cell[:80].split()) + "'"


class Faults:
    def __init__(self) -> None:
        self._found: list[tuple[str, str]] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: str, cause: str) -> None:
        self._found.append((place, cause))

    def listed(self, advice: str) -> str:
        """The count, the advice and the first faults, a line each."""
        first = sorted(self._found, key=lambda fault: natural_key(fault[0]))[:_MOST_SHOWN]
        lines = [f"{place}: {cause}" for place, cause in first]
        if len(self) == 1:
            return f"{lines[0]}. {advice}".strip()
        shown = f", of which the first {_MOST_SHOWN} follow" if len(self) > _MOST_SHOWN else ""
        return "\n  ".join([f"{len(self):,} faults in the rows{shown}. {advice}".strip(), *lines])

    def refuse(self, advice: str = "", *remedies: Mapping[str, str]) -> None:
        if self._found:
            raise unsettled(self.listed(advice), *remedies)
