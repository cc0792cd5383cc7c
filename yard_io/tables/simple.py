"""A table whose columns are known by their headers alone."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from yard_env.core.errors import InputError
from yard_env.core.reading import Form, Reading
from yard_io.tables.column import Column
from yard_io.tables.content import Headless, content_of
from yard_io.tables.header import NO_ROLE, Vocabulary, columns_named
from yard_io.tables.options import TableOptions
from yard_io.tables.table import Table


class SimpleTable:
    """Records fill the column of the role `key`, and notes do not."""

    def __init__(
        self,
        content: Table | Headless,
        vocabulary: Vocabulary,
        key: str,
        options: TableOptions = TableOptions(),
    ) -> None:
        if isinstance(content, Headless):
            raise content.refusal(" and ".join(islice(vocabulary.roles, 2)))
        self.notices = content.notices
        titles = content.titles
        mapping = vocabulary.mapping(options.columns)
        indices: dict[str, int] = {}
        for role in vocabulary.roles:
            if role in mapping:
                named = columns_named(titles, mapping[role][0])
            else:
                named = [
                    at for at, title in enumerate(titles) if role in vocabulary.named_by(title)
                ]
            if named:
                indices[role] = max(named, key=lambda at: vocabulary.score(titles[at], role))
        self.table = content.body([indices.get(key, 0)], indices.values())
        self.columns = {role: self.table.columns[index] for role, index in indices.items()}

    @classmethod
    def read(cls, path: Path, vocabulary: Vocabulary, key: str) -> "SimpleTable":
        return cls(content_of(path, vocabulary, TableOptions()), vocabulary, key)

    def records(self, *needed: str) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield each row's place, and its filled cells by their roles.

        Raises:
            InputError: There is no row, or a `needed` role has no column or a row no value for it.
        """
        for role in (role for role in needed if role not in self.columns):
            raise InputError(
                f"{self.table.place}: there is no {role} column; the columns found are: "
                f"{self.table.listed}. Map one with columns={role}:NAME"
            )
        if not self.table.size:
            raise InputError(f"{self.table.place}: the header has no rows under it")
        self.table.require_values(*(self.columns[role] for role in needed))
        cells = {
            role: column.raw if role in needed else column.cells
            for role, column in self.columns.items()
        }
        for row, place in enumerate(self.table.places):
            yield place, {role: cells[role][row] for role in cells if cells[role][row]}

    def unused(self) -> list[Column]:
        used = self.columns.values()
        return [column for column in self.table.columns if column.title and column not in used]

    def statement(self, form: Form) -> Reading:
        return self.notices.statement(
            form,
            columns={role: [column.title] for role, column in self.columns.items()},
            passed_over={column.title: NO_ROLE for column in self.unused()},
            rows=self.table.size + self.notices.left_out.total(),
            staying=None,
        )
