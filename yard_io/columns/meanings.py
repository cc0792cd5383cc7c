"""Which columns play each role, from one scoring of their headers and their cells."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import chain
from typing import Any

from yard_env.core.errors import InputError, quoted, unknown, unsettled
from yard_env.operations.model.facts import CARGO, LABELS, TIMES
from yard_io.columns.cells import EXAMPLES
from yard_io.columns.clocks import is_clock, with_whole_times
from yard_io.columns.evidence import KNOWN_BY_CELLS, Evidence, Hints
from yard_io.columns.positions import Splitter
from yard_io.columns.vocabulary import EITHER, INVENTORY, LOG
from yard_io.notices import SWITCHED_OFF
from yard_io.tables.column import Column
from yard_io.tables.header import NO_COLUMN, NO_ROLE, Score, Vocabulary, columns_named, plain
from yard_io.tables.options import TableOptions
from yard_io.tables.table import Table
from yard_io.tables.values import Values, zipped

_DATE_ROLES = {"arrival": "arrival_date", "departure": "departure_date", "time": "date"}
_EXACT = "bay", "stack", "tier", "priority"
"""Two columns for one of these must have equal cells. Others need only group the rows alike."""
_WRITTEN = {role: role for role in ("container", "block", "length", *LABELS, *TIMES, *_EXACT)}
_WRITTEN["time"] = "pickuptime"
_OUR_OWN_NAME = 10
_HELD = EXAMPLES | dict.fromkeys((*TIMES, "time"), "times") | {"length": "lengths"}
_WHY_NOT = {role: f"it does not hold {held}" for role, held in _HELD.items()} | {
    "carrier": "a carrier is usually the shipping line; if it is the vessel, map it with columns=",
    "area": "if it names the block, map it with columns=block:NAME",
}
"""Why a column is not used, though its header names this role."""


class Meanings:
    """Where a role has several columns, each row takes the first that it fills."""

    def __init__(
        self, table: Table, vocabulary: Vocabulary, options: TableOptions, hints: Hints = Hints()
    ) -> None:
        self.table = table
        self.notices = table.notices
        self.hints = hints
        self.roles: dict[str, list[Column]] = {}
        self.splitters: dict[str, Splitter] = {}
        """For the roles whose cells are packed positions."""
        self.filters: list[str] = []
        """The headers by which `where=` chooses rows."""
        self._vocabulary = vocabulary
        self._reasons: dict[int, str] = {}
        mapping = _mapping_for(table, vocabulary, options)
        self.mapped = {role: indices for role, indices in mapping.items() if indices}
        self.refused = mapping.keys() - self.mapped.keys()

    def start(self, keys: Sequence[Column]) -> None:
        """Leave out the rows that are no records. Those fill the `keys`, or else the last cell."""
        known = {column.index for role in self._vocabulary.roles for column in self.named(role)}
        indices = [column.index for column in keys or self.table.columns[-1:]]
        self.use(self.table.body(indices, known))
        self.row_count = self.table.size + self.notices.left_out.total()

    def use(self, table: Table) -> None:
        """Go on with these rows. Each role keeps its columns."""
        self.table = table
        dates = {
            clock.index: self.mapped[date][0]
            for role, date in _DATE_ROLES.items()
            for clock in (self.named(role) if date in self.mapped else ())
            if is_clock(clock)
        }
        self.columns = with_whole_times(table.columns, dates)
        is_log = "event" in self._vocabulary.roles
        self._points = cache(Evidence(self.columns, self.hints, is_log).points)
        self.roles = {role: self._at(role, self.indices(role)) for role in self.roles}

    def named(self, role: str) -> list[Column]:
        """Return the columns that the user gave a role, or else those whose headers name it."""
        if role in self.mapped or role in self.refused:
            return [self.table.columns[index] for index in self.mapped.get(role, ())]
        taken = set(chain(*self.mapped.values()))
        columns = [
            column
            for column in self.table.columns
            if column.index not in taken and role in self._vocabulary.named_by(column.title)
        ]
        columns.sort(key=lambda column: self._vocabulary.score(column.title, role), reverse=True)
        return columns

    def has(self, *roles: str) -> bool:
        """Return whether a header names each of these roles."""
        return all(map(self.named, roles))

    def score(self, role: str, column: Column) -> Score:
        """Add the evidence of a column's cells to that of its header."""
        points, order = self._vocabulary.score(column.title, role)
        if points >= 0 or role in KNOWN_BY_CELLS:
            points += self._points(role, column)
        # An inventory that we wrote keeps the user's columns, beside ours that are up to date.
        if points > 0 and plain(column.title) == _WRITTEN.get(role) and self.is_ours:
            points += _OUR_OWN_NAME
        return Score(points, order)

    @property
    def is_ours(self) -> bool:
        return "bay_stacks" in self.table.titles

    def assign(
        self, roles: Iterable[str], several: Collection[str] = (), strict: bool = True
    ) -> None:
        """Give each unused column to that of these roles for which it has the highest score.

        A role takes its best column, or all of them if it is among `several`, a length or cargo.

        Raises:
            InputError: Two columns score alike but contradict each other, and `strict` is on.
        """
        roles = [role for role in roles if not self.is_settled(role)]
        for role in roles:
            indices = self.mapped.get(role) or self.mapped.get(_DATE_ROLES.get(role, ""))
            self.give(role, *self._at(role, indices or ()))
        taken = self.used() | set(chain(*self.mapped.values()))
        free = [column for column in self.columns if taken.isdisjoint(_indices(column))]
        claims = [
            (score, role, column)
            for role in roles
            for column in free
            if role not in self.roles and (score := self.score(role, column)).points > 0
        ]
        best: dict[str, Score] = {}
        claims.sort(key=lambda claim: (claim[0], len(claim[2].filled)), reverse=True)
        for score, role, column in claims:
            if column not in free:
                continue
            is_further_length = role == "length" and (score.order or score.points > 1)
            if role not in self.roles or role in (*several, *CARGO, "type") or is_further_length:
                self.roles.setdefault(role, []).append(column)
                best.setdefault(role, score)
                free.remove(column)
                continue
            winner = self.roles[role][0]
            if strict and score == best[role] and score.order:
                self._check_alike(role, winner, column)
            self.pass_over([column], f"{winner.shown} is the {role.replace('_', ' ')}")

    def _at(self, role: str, indices: Iterable[int]) -> list[Column]:
        """Return the columns at these indices, or for a time the wholes that they are part of."""
        if role not in (*TIMES, "time", "priority"):
            return [self.table.columns[index] for index in indices]
        wholes = {part.index: column for column in reversed(self.columns) for part in column.parts}
        return list(dict.fromkeys(wholes[index] for index in indices))

    def _check_alike(self, role: str, first: Column, second: Column) -> None:
        pairs = zipped(first.cells, second.cells).distinct
        if role in _EXACT:
            contradict = any(one.lstrip("0") != other.lstrip("0") for one, other in pairs)
        else:
            contradict = len(pairs) > len(first.cells.distinct)
        if contradict:
            columns = sorted((first, second), key=lambda column: column.index)
            raise unsettled(
                f"{self.table.place}: both {columns[0].shown} and {columns[1].shown} could be the "
                f"{role} column; rename one, or choose with columns={role}:NAME",
                *(choice(role, column) for column in columns if first.title != second.title),
            )

    def give(self, role: str, *columns: Column) -> None:
        if columns:
            self.roles[role] = list(columns)

    def keep_only(self, *roles: str) -> None:
        """Take back the other roles, which were given on trial."""
        self.roles = {role: self.roles[role] for role in roles if role in self.roles}
        self._reasons.clear()

    def drop(self, role: str, reason: str) -> None:
        self.pass_over(self.roles.pop(role, ()), reason)

    def pass_over(self, columns: Iterable[Column], reason: str) -> None:
        self._reasons |= dict.fromkeys(_indices(*columns), reason)

    def found(self, *roles: str) -> bool:
        """Return whether any of these roles has a column."""
        return any(role in self.roles for role in roles)

    def is_settled(self, role: str) -> bool:
        """Return whether a role has a column, or is to have none."""
        return role in self.roles or role in self.refused

    def column(self, role: str) -> Column | None:
        return self.roles[role][0] if role in self.roles else None

    def require(self, role: str, wanted: str = "") -> Column:
        """Return a role's column, or else the one that its header names."""
        if not (columns := self.roles.get(role) or self.named(role)):
            raise self.lacks(role, wanted)
        return columns[0]

    def lacks(self, role: str, wanted: str = "") -> InputError:
        return unsettled(
            f"{self.table.place}: there is no {wanted or role} column; the columns found are: "
            f"{self.table.listed}. Map one with columns={role}:NAME",
            *(choice(role, column) for column in self.table.columns if self._is_near(column, role)),
        )

    def _is_near(self, column: Column, role: str) -> bool:
        return self._vocabulary.score(column.title, role).is_near_miss

    def indices(self, role: str) -> list[int]:
        return _indices(*self.roles.get(role, ()))

    def used(self, roles: Iterable[str] | None = None) -> set[int]:
        return set(chain(*map(self.indices, self.roles if roles is None else roles)))

    def unused(self) -> list[Column]:
        used = self.used()
        return [column for column in self.columns if column.parts[-1].index not in used]

    def cells(self, role: str) -> Values[str]:
        """Return each row's cell for a role, or nothing."""
        columns = [column.cells for column in self.roles.get(role, ())]
        if len(columns) > 1:
            return zipped(*columns).map(lambda cells: next(filter(None, cells), ""))
        return columns[0] if columns else Values.same("", self.table.size)

    def statement(self, roles: Collection[str] | None = None) -> dict[str, Any]:
        """Return a `Reading`'s columns and rows, for a run that heeds these roles, or all."""
        titles = {
            role: [part.title for column in self.roles[role] for part in column.parts]
            for role in sorted(self.roles, key=self.indices)
            if roles is None or role in roles
        }
        used = self.used(roles)
        reasons = {
            part.name: self._why_unused(column, part)
            for column in self.columns
            for part in column.parts
            if part.index not in used
            and part.title not in self.filters
            and (part.title or part.filled)
        }
        if self.filters:
            titles["filter"] = self.filters
        return {"columns": titles, "passed_over": reasons, "rows": self.row_count}

    def _why_unused(self, column: Column, part: Column) -> str:
        named = self._vocabulary.named_by(column.title)
        if not part.filled:
            return "blank"
        if named & self.refused or part.index in self.mapped.get("ignore", ()):
            return SWITCHED_OFF
        if part.index in self.used():
            return "not needed here"
        if part.index in self._reasons:
            return self._reasons[part.index]
        if column.is_dated:
            return "times that play no role here"
        for role, reason in _WHY_NOT.items():
            if role in named:
                return reason
        for role in ("block", "vessel", "group"):
            if role not in self.roles and self._is_near(column, role):
                return f"if it is the {role}, map it with columns={role}:NAME"
        return "not needed here" if named else NO_ROLE


def _indices(*columns: Column) -> list[int]:
    return [part.index for column in columns for part in column.parts]


def choice(role: str, column: Column) -> dict[str, str]:
    """Return the remedy that gives a role this column."""
    return {"columns": pair(role, column)}


def pair(role: str, column: Column) -> str:
    # A date may serve several times of day.
    part = column.parts[0 if column.parts[0].title == column.title else 1]
    return f"{role}:{part.name.replace(':', ' ')}"


def _mapping_for(
    table: Table, vocabulary: Vocabulary, options: TableOptions
) -> dict[str, list[int]]:
    """Return the columns for each role in `columns=` that is meant for this table."""
    mapping: dict[str, list[int]] = {}
    for role, names in EITHER.mapping(options.columns).items():
        if role not in vocabulary.roles and not options.has_other_file:
            kinds = ("a log", "an inventory") if vocabulary is LOG else ("an inventory", "a log")
            raise InputError(
                f"is read as {kinds[0]}, but columns= names the role {role}, which only "
                f"{kinds[1]} has"
            )
        may_lack = vocabulary is EITHER or (
            options.has_other_file and role in LOG.roles and role in INVENTORY.roles
        )
        for name in names if role in vocabulary.roles else ():
            found = [] if name.lower() == NO_COLUMN else columns_named(table.titles, name)
            if len(found) > 1 and role not in ("ignore", *CARGO):
                raise InputError(f"{table.place}: two columns are named {quoted(name)}; rename one")
            if found or name.lower() == NO_COLUMN:
                mapping.setdefault(role, []).extend(found)
            elif not may_lack:
                raise unknown("column", name, filter(None, table.titles))
    return mapping
