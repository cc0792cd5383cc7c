"""The containers that are still to come on one discharge list.

A yard may give a ship's whole list, of many thousands. Striking one off, counting its group and
saving the list must not take a pass over all of them.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from yard_env.operations.flow import same_label
from yard_lab.advice.live.stock import Container

_TYPES: dict[str, set[type]] = {
    "name": {str},
    "length": {int, type(None)},
    "vessel": {str},
    "group": {str},
}
_MOST_LANDED = 200
"""Once more are struck off, or more than are left, the table is made anew without them."""


class ListColumns(dict[str, Sequence[Any]]):
    """The list's columns. They never change, so what is derived from them is kept."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self["name"], range(len(self["name"])), strict=True))

    @cached_property
    def group_sizes(self) -> Counter[str]:
        sizes = Counter[str]()
        for label, count in Counter(self["group"]).items():
            sizes[same_label(label)] += count
        return sizes

    @cached_property
    def as_json(self) -> bytes:
        """A column that holds one value throughout is given as that value."""
        columns = {
            key: column[0] if key != "name" and len(set(column)) == 1 else column
            for key, column in self.items()
        }
        return json.dumps(columns, separators=(",", ":")).encode()


class Manifest(Mapping[str, Container]):
    """By name. It never changes, so the copies of a block may share it."""

    def __init__(self, listing: ListColumns, landed: Mapping[str, str]) -> None:
        """`landed` has the group of each container that is struck off."""
        self._listing, self._landed = listing, landed

    @classmethod
    def of(cls, containers: Iterable[Container]) -> "Manifest":
        """Of two with one name, the later counts."""
        rows = {one.name: one for one in containers}.values()
        return cls(ListColumns({name: [getattr(one, name) for one in rows] for name in _TYPES}), {})

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Manifest":
        """Raises `ValueError`, `LookupError` or `TypeError` for a damaged record."""
        listing, count = ListColumns(), len(record["containers"]["name"])
        for key, allowed in _TYPES.items():
            given = record["containers"][key]
            cells = given if isinstance(given, list) else [given]
            listing[key] = cells if cells is given else cells * count
            if len(listing[key]) != len(listing.row_of) or set(map(type, cells)) - allowed:
                raise ValueError(f"a discharge list has an unsound column '{key}'")
        return cls(listing, {}).without(record.get("landed", ()))

    def as_record(self) -> dict[str, Any]:
        return {"containers": self._listing, "landed": sorted(self._landed)}

    def without(self, names: Iterable[str]) -> "Manifest":
        struck = {name: same_label(self[name].group) for name in names if name in self}
        left = Manifest(self._listing, {**self._landed, **struck})
        return left if len(left._landed) <= min(_MOST_LANDED, len(left)) else left._compacted()

    def size_of(self, group: str) -> int:
        label = same_label(group)
        return self._listing.group_sizes[label] - list(self._landed.values()).count(label)

    def __contains__(self, name: object) -> bool:
        return name in self._listing.row_of and name not in self._landed

    def __getitem__(self, name: str) -> Container:
        if name in self._landed:
            raise KeyError(name)
        row = self._listing.row_of[name]
        return Container(**{key: column[row] for key, column in self._listing.items()})

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._listing["name"] if name not in self._landed)

    def __len__(self) -> int:
        return len(self._listing["name"]) - len(self._landed)

    def _compacted(self) -> "Manifest":
        rows = [self._listing.row_of[name] for name in self]
        columns = {key: [column[row] for row in rows] for key, column in self._listing.items()}
        return Manifest(ListColumns(columns), {})


NOTHING_LISTED = Manifest.of(())
