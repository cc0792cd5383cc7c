"""The containers that are still to come on one discharge list.

A yard may give a ship's whole list, of many thousands. Striking one off, counting its group and
saving the list must not take a pass over all of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import msgspec

from yard_env.operations.facts import LISTED, Container, odd_spellings, same_label
from yard_lab.advice.schema import ListedColumns

_MOST_LANDED = 200
"""Once more are struck off, or more than are left, the table is made anew without them."""


class ListColumns(dict[str, Sequence[Any]]):
    """The list's columns. They never change, so what is derived from them is kept."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self["name"], range(len(self["name"])), strict=True))

    @cached_property
    def odd_spellings(self) -> dict[str, str]:
        return odd_spellings(self["name"])

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """For each group's label, its containers' names."""
        labels, groups = {one: same_label(one) for one in set(self["group"])}, defaultdict(list)
        for name, label in zip(self["name"], self["group"], strict=True):
            groups[labels[label]].append(name)
        return dict(groups)

    @cached_property
    def text(self) -> msgspec.Raw:
        columns = {
            key: column[0] if key != "name" and len(set(column)) == 1 else column
            for key, column in self.items()
        }
        return msgspec.Raw(msgspec.json.encode(columns))


class Manifest(Mapping[str, Container]):
    """By name. It never changes, so the copies of a block may share it."""

    def __init__(self, listing: ListColumns, landed: Mapping[str, str]) -> None:
        """`landed` has the group of each container that is struck off."""
        self._listing, self._landed = listing, landed

    @classmethod
    def of(cls, containers: Iterable[Container]) -> "Manifest":
        """List the containers. Of two with one name, the later counts."""
        rows = {one.name: one for one in containers}.values()
        columns = {key: [getattr(one, key) for one in rows] for key in ("name", *LISTED)}
        return cls(ListColumns(columns), {})

    @classmethod
    def from_text(cls, text: msgspec.Raw, landed: Iterable[str]) -> "Manifest":
        """Open a saved list. Raises `ValueError` if it is damaged."""
        saved, listing = msgspec.json.decode(text, type=ListedColumns), ListColumns()
        for key, cells in msgspec.structs.asdict(saved).items():
            listing[key] = cells if isinstance(cells, list) else [cells] * len(saved.name)
            if len(listing[key]) != len(listing.row_of):
                raise ValueError(f"a discharge list has an unsound column '{key}'")
        return cls(listing, {}).without(landed)

    @property
    def text(self) -> msgspec.Raw:
        """Its JSON, which still has those that are `landed`."""
        return self._listing.text

    @property
    def odd_spellings(self) -> dict[str, str]:
        return self._listing.odd_spellings

    @property
    def landed(self) -> list[str]:
        return sorted(self._landed)

    def without(self, names: Iterable[str]) -> "Manifest":
        struck = {name: same_label(self[name].group) for name in names if name in self}
        left = Manifest(self._listing, {**self._landed, **struck})
        return left if len(left._landed) <= min(_MOST_LANDED, len(left)) else left._compacted()

    def size_of(self, group: str) -> int:
        label = same_label(group)
        return len(self._listing.groups.get(label, ())) - list(self._landed.values()).count(label)

    def of_group(self, group: str) -> list[Container]:
        names = self._listing.groups.get(same_label(group), ())
        return [self[name] for name in names if name in self]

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
