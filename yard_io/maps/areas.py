"""A map's table in the yard's own labels, and the areas that its rows give each block."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from yard_env.core.errors import InputError, counted, quoted, unknown, unsettled
from yard_env.core.geometry import MAX_BAYS, MAX_CRANES, MAX_TIERS
from yard_env.core.reading import Reading
from yard_env.operations.model.areas import Area, says_where_kinds_go
from yard_env.operations.model.cargo import KINDS, LENGTHS, UNKNOWN_CLASS, class_bits
from yard_env.operations.model.flow import Flow, bays_under
from yard_io.columns.cells import classes_of
from yard_io.inventories.draft import block_among, label_key, label_order, order_labels
from yard_io.inventories.stated import Stated
from yard_io.logs.blocks import several_blocks
from yard_io.logs.ground_plan import USUAL_STACKS, USUAL_TIERS, BayNumbers, GroundPlan
from yard_io.logs.options import FlowOptions
from yard_io.logs.writer import Namer
from yard_io.tables.content import naming, table_in
from yard_io.tables.header import Vocabulary, plain
from yard_io.tables.options import TableOptions
from yard_io.tables.rows import number, whole
from yard_io.tables.table import FileTable, is_blank

_COLUMNS = {
    "block": "block blocks",
    "bays": "bays bay",
    "rows": "rows row stacks stack",
    "tiers": "tiers tier maxtiers height",
    "takes": "takes kinds",
    "reefer_tiers": "reefertiers plugtiers",
    "tonnes": "tonnes tons maxtonnes",
    "lengths": "lengths length",
    "cranes": "cranes crane",
}
_HARMLESS = re.compile("(name|area|zone|note|comment|remark|description)s?")
"""Any other unknown column may be a misspelt rule, which must not be passed over."""
_VOCABULARY = Vocabulary(_COLUMNS, {})
_DASH = re.compile(r"\s*(?:[-\u2010-\u2014\u2212~]|\.\.|\bto\b)\s*")
_LIST_MARK = re.compile(r"[\s,;/|+]+")
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d-[A-Za-z]{3}\b|\b[A-Za-z]{3}-\d|\d/\d")
_LEAST_TONNES = 1
_MOST_TONNES = 2000

Run = list[str]
"""The labels of a range, or one label."""


class MapRow(NamedTuple):
    place: str
    block: str
    bays: list[Run]
    """Empty for all, like `rows`."""
    rows: list[Run]
    rules: Area
    cranes: int | None
    """Of its whole block."""


class MapFile(NamedTuple):
    rows: list[MapRow]
    reading: Reading

    @property
    def blocks(self) -> dict[str, str]:
        """For the key of each block that it names, that name."""
        return {label_key(row.block): row.block for row in self.rows if row.block}

    @property
    def says_where_kinds_go(self) -> bool:
        return says_where_kinds_go([row.rules for row in self.rows])

    def rows_for(self, block: str) -> list[MapRow]:
        """Return the rows that hold for a block. One with no name is the map's only block."""
        blocks = self.blocks
        if not block and len(blocks) > 1:
            raise several_blocks(f"the map {self.reading.source}", blocks.values(), "")
        key = block_among(block, blocks) if block else next(iter(blocks), None)
        return [row for row in self.rows if not row.block or label_key(row.block) == key]

    def check_names(self, blocks: Collection[str]) -> None:
        """Refuse a map that has no row for any of these blocks."""
        if not any(map(self.rows_for, blocks)):
            raise InputError(
                f"the map {self.reading.source} has no row for block {', '.join(blocks)}; it "
                f"names {', '.join(self.blocks.values())}"
            )


def read_map(path: Path) -> MapFile:
    """Read a map. Raises `InputError`, with the line, for the first fault."""
    notices: list[str] = []
    with naming(path):
        table = table_in(path, _VOCABULARY, TableOptions(), notices, "bays, rows, tiers and takes")
        columns = _columns_of(table)
        rows = []
        for place, cells in table.body([columns.get("bays", 0)], notices):
            told = {
                role: cells[column]
                for role, column in columns.items()
                if not is_blank(cells[column])
            }
            with naming(place):
                if fault := table.fault_in(cells, ()):
                    raise InputError(fault)
                rows += [_row(place, told)] if told else []
        if not rows:
            raise InputError(f"{table.header.row.place}: the header has no areas under it")
    reading = table.reading("map", path, _COLUMNS, len(rows))
    return MapFile(rows, replace(reading, notices=tuple(notices), staying=None))


def _columns_of(table: FileTable) -> dict[str, int]:
    header = table.header
    columns = {role: header.require(role) for role in _COLUMNS if header.has(role)}
    for index, title in enumerate(header.row.cells):
        if title and index not in columns.values() and not _HARMLESS.fullmatch(plain(title)):
            with naming(header.row.place):
                raise unknown("column of a map", title, [*_COLUMNS, "note"])
    return columns


def _row(place: str, told: dict[str, str]) -> MapRow:
    rules = Area(
        tiers=_tiers("tiers", told),
        takes=_kinds(told["takes"]) if "takes" in told else None,
        reefer_tiers=_tiers("reefer_tiers", told),
        tonnes=_tonnes(told["tonnes"]) if "tonnes" in told else None,
        lengths=_lengths(told["lengths"]) if "lengths" in told else None,
    )
    bays, rows = (_runs(role, told.get(role, "")) for role in ("bays", "rows"))
    return MapRow(place, told.get("block", ""), bays, rows, rules, _cranes(told))


def _cranes(told: dict[str, str]) -> int | None:
    if "cranes" not in told:
        return None
    if (cranes := whole(told["cranes"])) is None or not 1 <= cranes <= MAX_CRANES:
        raise InputError(
            f"cranes is {quoted(told['cranes'])}; give the block's number, from 1 to {MAX_CRANES}"
        )
    return cranes


def _words(cell: str) -> list[str]:
    return list(filter(None, _LIST_MARK.split(cell)))


def _runs(role: str, cell: str) -> list[Run]:
    if cell.lower() in ("", "all", "*"):
        return []
    if _DATE.search(cell) or (whole(cell) or 0) > MAX_BAYS:
        raise InputError(
            f"the {role} are {quoted(cell)}, which looks like a date that a spreadsheet has made "
            "of a range; format the column as text, or write the range as 1..3"
        )
    if not (words := _words(_DASH.sub("-", cell))):
        raise InputError(f"the {role} are {quoted(cell)}; write a range like 1-20, or a list")
    return [_run(role, word) for word in words]


def _run(role: str, word: str) -> Run:
    first, dash, last = word.partition("-")
    if not dash:
        return [word if word.isdigit() else str(whole(word) or word)]
    start = _NUMBERED.fullmatch(first)
    end = _NUMBERED.fullmatch(last)
    labels = []
    if start and end and start[1].upper() == end[1].upper():
        digits = len(start[2]) if start[2].startswith("0") else 1
        numbers = range(int(start[2]), int(end[2]) + 1)
        labels = [f"{start[1]}{number:0{digits}}" for number in numbers[: MAX_BAYS + 1]]
    elif re.fullmatch("[A-Za-z]-[A-Za-z]", word):
        labels = [letter for letter in ascii_uppercase if first.upper() <= letter <= last.upper()]
    if not 0 < len(labels) <= MAX_BAYS:
        raise InputError(
            f"{quoted(word)} is no range of {role}; write it from low to high, as in 1-20 or A-F"
        )
    return labels


def _tiers(role: str, told: dict[str, str]) -> int | None:
    if role not in told:
        return None
    if (tiers := whole(told[role])) is None or not 0 <= tiers <= MAX_TIERS:
        raise InputError(
            f"{role} is {quoted(told[role])}; it must be a whole number from 0 to {MAX_TIERS}"
        )
    return tiers


def _kinds(cell: str) -> int:
    bits = 0
    for word in _words(re.sub(r"\s*:\s*", ":", cell.lower())):
        kind, colon, named = word.partition(":")
        if kind not in KINDS:
            raise unknown("kind", word, [*KINDS, "dangerous:CLASS"])
        classes = classes_of(named) if kind == "dangerous" else None
        if colon and classes in (None, "", UNKNOWN_CLASS):
            raise InputError(f"{quoted(word)} names no IMDG class; write it like dangerous:5.1")
        bits |= class_bits(classes.split()) if colon and classes else KINDS[kind]
    if not bits:
        raise InputError(f"takes is {quoted(cell)}, and names no kind; tiers 0 closes the ground")
    return bits


def _tonnes(cell: str) -> float:
    figure = re.sub(r" ?t$", "", cell)
    tonnes = number(figure, "point") or number(figure, "comma")
    if tonnes is None or not _LEAST_TONNES <= tonnes <= _MOST_TONNES:
        raise InputError(
            f"tonnes is {quoted(cell)}; give the most that a stack may weigh, from "
            f"{_LEAST_TONNES} to {_MOST_TONNES:,} tonnes"
        )
    return float(tonnes)


def _lengths(cell: str) -> tuple[int, ...]:
    lengths = {whole(word) or 0 for word in _words(re.sub(r"ft|'", " ", cell.lower()))}
    if not lengths or not lengths <= set(LENGTHS):
        raise InputError(f"the lengths are {quoted(cell)}; list some of 20, 40 and 45")
    return tuple(sorted(lengths))


class BlockMap:
    """The first row says whether the map gives the block's length and width, by naming them."""

    def __init__(self, source: str, rows: Sequence[MapRow]) -> None:
        self._source = source
        self._rows = rows
        self.gives_bays = bool(rows[0].bays)
        self.gives_stacks = bool(rows[0].rows)
        self.tiers = max(row.rules.tiers or 0 for row in rows)
        self.cranes = next((row.cranes for row in reversed(rows) if row.cranes), None)
        lengths = {feet for row in rows for feet in row.rules.lengths or ()}
        self.names_short = 20 in lengths
        self.names_long = bool(lengths - {20})

    @property
    def is_for_one_length(self) -> bool:
        """Whether it keeps the whole block, and not just an area, for 20 ft or for 40 ft."""
        ruled = [
            row for row in self._rows if row.rules.lengths and row.rows in ([], self._rows[0].rows)
        ]
        if self.names_short == self.names_long or not ruled:
            return False
        if not all(row.bays for row in ruled):
            return True
        bays = {label_key(label) for row in ruled for run in row.bays for label in run}
        return self.gives_bays and bays >= set(map(label_key, self._named("bays")))

    def check_size(self, options: FlowOptions) -> None:
        """Refuse a map that leaves a side open, where nothing else could give the block's size."""
        sides = {"bays": self.gives_bays, "stacks": self.gives_stacks, "tiers": self.tiers}
        if lacking := [name for name in sides if not (sides[name] or getattr(options, name))]:
            raise InputError(
                f"{self._source}: does not give the {lacking[0]} of each block; set {lacking[0]}="
            )

    def ground(
        self, shown: GroundPlan | None, two_lengths: bool, tallest: int, options: FlowOptions
    ) -> GroundPlan:
        """Return the map's ground, together with what an inventory or a history has `shown`."""
        if options.tiers is not None and options.tiers < self.tiers:
            raise unsettled(
                f"the map {self._source} has {self.tiers} tiers, more than tiers={options.tiers}",
                {"tiers": ""},
            )
        ground = shown or GroundPlan(shown_by="map", bays=[], stacks=[], tiers=USUAL_TIERS)
        if two_lengths:
            bays = self._bays_of_two_lengths(ground)
            stated = Stated(max(int(label_key(label)) for label in bays))
        else:
            bays = self._bays_of_one_length(ground, options.bays)
            stated = Stated(len(bays), bay_labels=bays)
        if not (self.gives_bays or ground.stated.block_bays):
            stated = stated._replace(block_bays=None)
        elif two_lengths:
            stated = stated._replace(block_bays=max(stated[0] or 0, ground.stated.block_bays or 0))
        rows = _in_order([*self._named("rows"), *ground.stacks]) or ["1"]
        stacks = order_labels(rows, options.stacks, self._source)
        if not (self.gives_stacks or ground.stacks or options.stacks):
            stacks = order_labels(rows, max(len(stacks), USUAL_STACKS), self._source)
        return replace(
            ground,
            shown_by="map",
            bays=bays,
            stacks=stacks,
            tiers=options.tiers or max(self.tiers or ground.tiers, tallest),
            stated=stated._replace(bay_limits=ground.stated.bay_limits),
        )

    def areas(self, flow: Flow, closes_the_rest: bool, notices: list[str]) -> list[Area]:
        """Return an area for each row, on the flow's ground.

        With `closes_the_rest`, a map that gives heights closes the ground that it does not name.
        """
        namer = Namer(flow)
        numbers = _numbers(namer.bays_in_block)
        rows = _numbers(map(str, namer.stacks))
        areas = []
        for row in self._rows:
            if (row.rules.tiers or 0) > flow.tiers:
                raise self._fault(row, f"the block has only {flow.tiers} tiers")
            if flow.two_lengths:
                bays = {bay for run in row.bays for bay in self._ground_under(row, run)}
                if max(bays, default=0) >= flow.bays:
                    raise self._fault(row, f"the block's bays end at {namer.bays[-1]}")
            else:
                bays = self._found(row, "bays", numbers)
            stacks = self._found(row, "rows", rows)
            places = {"bays": tuple(sorted(bays)) or None, "rows": tuple(sorted(stacks)) or None}
            areas.append(replace(row.rules, **places))  # type: ignore[arg-type]
        return [*self._for_the_rest(areas, flow, closes_the_rest, notices), *areas]

    def _for_the_rest(
        self, areas: Sequence[Area], flow: Flow, closes: bool, notices: list[str]
    ) -> list[Area]:
        """Say what holds on the ground that rows leave out, and return areas that close it."""
        placed = [area for area in areas if area.bays or area.rows or area.tiers is not None]
        unnamed = _left_out(placed, flow) if closes and self.tiers else set()
        if unnamed:
            notices.append(
                f"the map leaves out {counted(len(unnamed), 'stack')}, so that ground is closed; "
                "to use it, give it a row or set tiers="
            )
        unlimited = _left_out([area for area in areas if area.tiers is not None], flow) - unnamed
        if unlimited and closes and self.tiers:
            notices.append(
                f"no row of the map gives a height for {counted(len(unlimited), 'stack')}, so we "
                f"assume {flow.tiers} tiers there; for another, set tiers="
            )
        return [
            Area((bay,), tuple(sorted(row for index, row in unnamed if index == bay)), tiers=0)
            for bay in sorted({bay for bay, _ in unnamed})
        ]

    def _named(self, role: str) -> list[str]:
        return [label for row in self._rows for run in getattr(row, role) for label in run]

    def _fault(self, row: MapRow, cause: str) -> InputError:
        return InputError(f"{self._source}: {row.place}: {cause}")

    def _found(self, row: MapRow, role: str, indices: Mapping[str, int]) -> set[int]:
        """Return the indices that a row names. A range passes over labels that the block skips."""
        found = set()
        labels = list(indices)
        for run in getattr(row, role):
            own = {indices[key] for key in map(label_key, run) if key in indices}
            step = (whole(labels[-1]) or 0) - (whole(labels[-2:][0]) or 0)
            is_beyond = (whole(run[-1]) or 0) >= (whole(labels[-1]) or 0) + max(step, 1)
            if not own or is_beyond:
                ends = run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}"
                raise self._fault(
                    row, f"the block's {role} run from {labels[0]} to {labels[-1]}, not to {ends}"
                )
            found |= own
        return found

    def _ground_under(self, row: MapRow, run: Run) -> list[int]:
        """Return the 20 ft bays, from 0, of a run. One with an odd end goes by its odd labels."""
        numbers = [whole(label) or 0 for label in run]
        if min(numbers) < 1:
            raise self._fault(
                row, "with two lengths, bays are numbered from 1, and the even ones are for 40 ft"
            )
        if numbers[0] % 2 or numbers[-1] % 2:
            numbers = [number for number in numbers if number % 2]
        return [bay for number in numbers for bay in bays_under(number, two_lengths=True)]

    def _bays_of_two_lengths(self, ground: GroundPlan) -> list[str]:
        under = {
            bay for row in self._rows for run in row.bays for bay in self._ground_under(row, run)
        }
        spelt = [*ground.bays, *self._named("bays")]
        digits = next((len(label) for label in spelt if label.startswith("0")), 1)
        return _in_order([*(f"{2 * bay + 1:0{digits}}" for bay in under or {0}), *ground.bays])

    def _bays_of_one_length(self, ground: GroundPlan, count: int | None) -> list[str]:
        shown = [*ground.bays, *ground.stated.bay_labels]
        numbering = BayNumbers(ground, False, count) if shown else None
        step = numbering.step if numbering else 1
        named = self._named("bays")
        if step > 1:  # Bays 02, 06 and 10 have no bay 03 between them.
            first = whole(shown[0]) or 0
            named = [label for label in named if ((whole(label) or 0) - first) % step == 0]
        labels = _in_order([*named, *shown]) or ["1"]
        numbers = [whole(label) or 0 for label in labels]
        # Bays that count from 1 and that no row names are there too, unless the map gives them all.
        last = numbering.least_bays if numbering and numbering.is_literal else 0
        if max(numbers) <= (count or 0) or not (self.gives_bays or shown):
            last = max(last, *numbers)
        digits = next((len(label) for label in labels if label.startswith("0")), 1)
        counting = [f"{number:0{digits}}" for number in range(1, last + 1)]
        return _in_order([*counting, *labels]) if min(numbers) > 0 and step == 1 else labels


def _in_order(labels: Sequence[str]) -> list[str]:
    """Return each label once, in its last spelling."""
    return sorted({label_key(label): label for label in labels}.values(), key=label_order)


def _numbers(labels: Iterable[str]) -> dict[str, int]:
    return {label_key(label): index for index, label in enumerate(labels)}


def _left_out(areas: Sequence[Area], flow: Flow) -> set[tuple[int, int]]:
    bays = range(flow.bays)
    rows = range(flow.stacks)
    cells = set(product(bays, rows))
    for area in areas:
        cells.difference_update(product(area.bays or bays, area.rows or rows))
    return cells
