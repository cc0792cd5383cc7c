"""What an advisor answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from msgspec import to_builtins

from yard_env.core.reading import Reading


@dataclass(frozen=True)
class Advice:
    """The answer to one request. `str(advice)` is what a driver reads.

    Attributes:
        lines: A sentence for each lift, or one that says what was noted.
        lifts: A record for each lift, with the fields of a work list and its sentence as `text`.
            With `explain`, it also has `options`: the chosen slot and the next best, with reasons.
        differences: After a fresh inventory, a record for each container that was not where the
            state had it.
        notices: What was assumed.
        repeated: Whether the request had been answered before, so that nothing changed.
        readings: How each file was understood.
        bookings: After `schedule`, each container with its `appointment`, in the order of those.
    """

    lines: Sequence[str] = field(default_factory=list)
    lifts: Sequence[Mapping[str, Any]] = field(default_factory=list)
    differences: Sequence[Mapping[str, Any]] = field(default_factory=list)
    notices: Sequence[str] = field(default_factory=list)
    repeated: bool = False
    readings: Sequence[Reading] = field(default=(), repr=False, compare=False)
    bookings: Sequence[Mapping[str, Any]] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n".join(self.lines)

    def as_record(self) -> dict[str, Any]:
        """Return the JSON form, which leaves out the readings."""
        lists = {name: copied(list(getattr(self, name))) for name in _LISTS}
        return lists | {"repeated": self.repeated}


def advice_from(record: Mapping[str, Any]) -> Advice:
    """Return a kept answer, for a request that is repeated."""
    return Advice(**{name: record.get(name, []) for name in _LISTS}, repeated=True)


def outcome_of(advice: Advice) -> str:
    """Say in a line what a request did. A job's last lift is the one that it was for."""
    if len(advice.lifts) > 1 and advice.readings:
        return f"the {len(advice.lifts):,} lifts of {advice.readings[0].source}."
    return str(advice.lifts[-1]["text"]) if advice.lifts else next(iter(advice.lines), "a log.")


_LISTS = "lines", "lifts", "differences", "notices", "bookings"


def copied(value: Any) -> Any:
    """Return a deep copy of plain data. `deepcopy` would take a tenth of an answer's time."""
    return to_builtins(value, enc_hook=lambda number: number.item())
