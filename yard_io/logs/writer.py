"""A running block in the user's own labels: its work list, its next inventory, and its notices."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from yard_env.core.errors import InputError, counted, some
from yard_env.operations.checker.rules import breaches
from yard_env.operations.model import cargo
from yard_env.operations.model.areas import Area, area_table, limits_weight
from yard_env.operations.model.cargo import KINDS, classes_in
from yard_env.operations.model.flow import NONE, Flow, bays_under
from yard_env.operations.model.lifts import GivingWay, Lifts, Place
from yard_io.columns.cells import feet
from yard_io.inventories.stated import Stated
from yard_io.inventories.writer import INVENTORY_COLUMNS, POSITION_COLUMNS, write_table
from yard_io.tables.header import plain
from yard_io.tables.values import rows_in

LIFT_COLUMNS = (
    *("policy", "time", "action", "container"),
    *("from_bay", "from_stack", "from_tier", "to_bay", "to_stack", "to_tier"),
)
CLOCK_COLUMNS = ("started", "finished")
_OPTIONAL = ("block", "bay_labels", "stack_labels", "bay_limits", "assumed_size")

_MOST_NAMED = 10


def iso(flow: Flow, seconds: float) -> str:
    """Return a time as the flow's log writes its own. Nothing where there is only an order."""
    return flow.labels.calendar.text(flow.log.origin, seconds)


def bay_label(flow: Flow, number: int) -> str | int:
    # A bay that the inventory does not name gets its number, unless another bears that.
    names = flow.labels.bays
    if number in names:
        return names[number]
    if not names:
        return number
    if not all(
        name.rpartition("/")[2].lstrip("0") == str(number) for number, name in names.items()
    ):
        return f"new {number}"
    block, slash, digits = names[min(names)].rpartition("/")
    return block + slash + str(number).zfill(len(digits) if digits.startswith("0") else 1)


def stack_labels(flow: Flow) -> list[str | int]:
    named = flow.labels.stacks[: flow.stacks]
    unnamed = range(len(named) + 1, flow.stacks + 1)
    return [*named, *(f"new {number}" if named else number for number in unnamed)]


class Namer:
    """Writes places in the labels and the position format of a flow's inventory."""

    def __init__(self, flow: Flow) -> None:
        last = flow.bay_number(flow.bays - 1, 20)
        self.bays = [bay_label(flow, number) for number in range(1, last + 1)]
        self.bays_in_block = [str(label).rpartition("/")[2] for label in self.bays]
        """The same labels without the name of their block, as 07 for B4/07."""
        self.stacks = stack_labels(flow)
        self._forms = flow.labels.positions
        self._numbers_a_bay = 1 + flow.two_lengths

    def parts(self, place: Place | None) -> tuple[Any, Any, Any]:
        if place is None:
            return None, None, None
        return self.bays[place[0] - 1], self.stacks[place[1] - 1], place[2]

    def packed(self, place: Place | None) -> str | None:
        # A bay that was empty borrows another's form.
        if place is None:
            return None
        _, stack, tier = self.parts(place)
        form = self._forms.get(place[0])
        if form is not None:
            return form.text(str(stack), tier)
        borrowed = next(iter(self._forms.values()))
        return borrowed.in_bay(self.bays_in_block[place[0] - 1], str(stack), tier)

    def giving_way(self, trip: GivingWay) -> str:
        """Say where a crane goes to let another work."""
        index = round(trip.bay * self._numbers_a_bay)
        nearest = min(max(index, 0), len(self.bays) - 1)
        beyond = abs(index - nearest) / self._numbers_a_bay
        where = f"{beyond:g} beyond bay" if beyond else "bay"
        return f"crane {trip.crane} to {where} {self.bays[nearest]}"

    def lift_row(
        self, head: Sequence[str], ends: Sequence[Place | None], clock: Iterable[str], crane: int
    ) -> dict[str, Any]:
        """Return a row of a work list. `head` has its policy, time, action and container."""
        values = *head, *self.parts(ends[0]), *self.parts(ends[1])
        row: dict[str, Any] = dict(zip(LIFT_COLUMNS, values, strict=True))
        if self._forms:
            row |= zip(POSITION_COLUMNS, map(self.packed, ends), strict=True)
        row |= zip(CLOCK_COLUMNS, clock, strict=True)
        return row | {"crane": crane or None}


def lift_rows(
    flow: Flow, policy: str, lifts: Lifts, giving_way: Sequence[GivingWay] = ()
) -> list[dict[str, Any]]:
    namer = Namer(flow)
    rows = []
    clock = (lifts.records[name].tolist() for name in ("crane", *CLOCK_COLUMNS))
    for (time, action, box, source, goal), crane, *times in zip(lifts, *clock, strict=True):
        head = policy, iso(flow, time), action, flow.log.names[box]
        rows.append(namer.lift_row(head, (source, goal), (iso(flow, at) for at in times), crane))
    if flow.cranes > 1:
        for row in rows:
            row["giving_way"] = None
    for index, trips in groupby(giving_way, lambda trip: trip.lift):
        rows[index]["giving_way"] = "; ".join(map(namer.giving_way, trips))
    return rows


def write_inventory(path: Path, blocks: Sequence[tuple[Flow, Mapping[int, Place]]]) -> None:
    """Write each block with where its containers stand.

    `yard simulate` and `yard solve` read it back.
    """
    if any(flow.labels.calendar.has_guessed_dates for flow, _ in blocks):
        raise InputError(
            "the log's dates could start with the day or the year; read it with dates="
        )
    rows = [
        *(row for flow, places in blocks for row in _block_rows(flow, places)),
        *(row for flow, _ in blocks for row in flow.labels.set_aside),
    ]
    write_table(path, "containers", _in_one_spelling(rows), INVENTORY_COLUMNS)


def _block_rows(flow: Flow, places: Mapping[int, Place]) -> Iterable[dict[str, Any]]:
    # An empty block leaves one row with no container, to state its size.
    namer = Namer(flow)
    log = flow.log
    labels = flow.labels
    bays = [str(label).removeprefix(f"{labels.block}/") for label in namer.bays]
    table = area_table(flow.areas, flow.bays, flow.stacks, flow.tiers)
    limits = table["tiers"].reshape(flow.bays, -1).max(1).tolist()
    stacks = list(map(str, namer.stacks))
    differing = limits if min(limits) < flow.tiers else ()
    stated = Stated(len(bays), 1 + flow.two_lengths, bays, stacks, differing).cells()
    # A stack that stands above its limit must still open.
    tiers_of = {bay: tier for bay, _, tier in sorted(places.values(), key=lambda place: place[2])}
    has_lengths = flow.two_lengths or any(
        "length" in details for details in labels.details.values()
    )
    forms = list(labels.positions.values())
    boxes: list[int | None] = [*sorted(places, key=places.__getitem__)]
    for box in boxes or [None]:
        place = (1, 1, 1) if box is None else places[box]
        facts = {} if box is None else dict(labels.details.get(box) or _logged(flow, box))
        bay, stack, tier = namer.parts(place)
        name = "" if box is None else log.names[box]
        bay = bays[place[0] - 1] if isinstance(bay, str) else bay
        limit = min(limits[ground] for ground in bays_under(place[0], flow.two_lengths))
        limit = max(limit, tiers_of.get(place[0], 1))
        values = name, bay, stack, tier, facts.pop("priority", ""), flow.stacks, limit
        row: dict[str, Any] = dict(zip(INVENTORY_COLUMNS, values, strict=True))
        row |= {**stated, "block": labels.block, "pickup time": ""}
        anew = {plain(column) for column in row} - {"pickuptime"}
        row |= {column: cell for column, cell in facts.items() if plain(column) not in anew}
        if box is not None and has_lengths:
            # A stack holds one length, and a running block stacks 48 ft as it does 40.
            if row.get("length", log.length[box]) != log.length[box]:
                row.setdefault("size", row["length"])
            row["length"] = int(log.length[box])
        if forms:
            row[forms[0].column] = namer.packed(place)
        yield row


def _logged(flow: Flow, box: int) -> dict[str, Any]:
    """Return a container's facts in a flow that comes from no file."""
    log = flow.log
    roles = ["arrival", "forecast"]
    if not log.booked[box] > flow.end:
        roles += ["booked", "appointment"]
    facts = {role: iso(flow, getattr(log, role)[box]) for role in roles}
    codes = {role: getattr(log, role)[box] for role in ("vessel", "group")}
    facts |= {role: f"{role} {code + 1}" for role, code in codes.items() if code != NONE}
    facts["pickup time"] = iso(flow, log.departure[box])
    kinds = int(log.kinds[box])
    facts |= {name: "yes" for name in ("reefer", "oversize", "empty") if kinds & KINDS[name]}
    facts["dangerous"] = " ".join(classes_in(kinds))
    facts["weight"] = str(log.weight[box] or "")
    return {} if flow.readings else {role: cell for role, cell in facts.items() if cell}


def _in_one_spelling(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    # Our `arrival` and the user's `Arrival` are one column. Ours comes later, and wins.
    spelt = {plain(column): column for column in (*INVENTORY_COLUMNS, "pickup time")}
    columns = list(dict.fromkeys(column for row in rows for column in row))
    for column in sorted(columns, key=lambda column: column == column.lower()):
        spelt.setdefault(plain(column) or column, column)
    unused = {column for column in _OPTIONAL if not any(row.get(column) for row in rows)}
    merged: list[dict[str, Any]] = []
    for row in rows:
        cells: dict[str, Any] = {}
        merged.append(cells)
        for column, cell in row.items():
            name = spelt[plain(column) or column]
            is_alike = column == "length" and feet(str(cells.get(name, ""))) == cell
            if column not in unused and (name not in cells or (cell and not is_alike)):
                cells[name] = cell
    return merged


def cargo_notices(
    areas: Sequence[Area], names: Sequence[str], kinds: Sequence[int], weights: Sequence[int]
) -> list[str]:
    """Say what must be assumed of these containers, under a map of these areas."""
    bits = np.asarray(kinds, np.int64)
    notices = []

    def named(chosen: object, noun: str) -> str:
        concerned = [names[row] for row in rows_in(np.asarray(chosen))]
        return f"{counted(len(concerned), noun)} ({some(concerned)})"

    if (unclassed := bits & cargo.DANGEROUS == cargo.DANGEROUS).any():
        notices.append(
            f"no class is given for {named(unclassed, 'dangerous container')}, so each needs an "
            "area that takes all dangerous goods, and keeps a gap to any other"
        )
    if limits_weight(areas) and (unweighed := np.asarray(weights) == 0).any():
        notices.append(
            f"no weight is given for {named(unweighed, 'container')}, so each counts as "
            f"{cargo.HEAVIEST_LADEN_KG / 1000:g} t, or as {cargo.HEAVIEST_EMPTY_KG / 1000:g} t if "
            "it is empty"
        )
    return notices


def standing_places(flow: Flow) -> dict[int, Place]:
    """Return the place of each row of the log that is there at the start."""
    log = flow.log
    rows = np.flatnonzero(log.standing)
    bays, stacks, tiers = log.slot[rows].T
    columns = flow.bay_number(bays, log.length[rows]), stacks + 1, tiers + 1
    places = zip(*(column.tolist() for column in columns), strict=True)
    return dict(zip(rows.tolist(), places, strict=True))


def breach_notices(flow: Flow, places: Mapping[int, Place]) -> list[str]:
    """Report the containers that stand against a rule."""
    namer = Namer(flow)
    found = list(breaches(flow, places))
    notices = [
        "{}, at bay {}, row {}, tier {}, ".format(flow.log.names[box], *namer.parts(places[box]))
        + f"{fault}; it is not moved for that"
        for box, fault in found[:_MOST_NAMED]
    ]
    if more := len(found[_MOST_NAMED:]):
        notices.append(f"{len(found):,} containers stand against a rule, {more:,} more than these")
    return notices


def rule_notices(flow: Flow) -> list[str]:
    """Return the notices of a flow's cargo, and of its opening stock."""
    log = flow.log
    of_cargo = cargo_notices(flow.areas, log.names, log.kinds.tolist(), log.weight.tolist())
    if kinds := flow.stacked_anywhere:
        of_cargo.append(
            f"no map names an area for its {' and '.join(kinds)}, so a replay stacks them "
            "anywhere, as an estimate; to keep the yard's rules, give map="
        )
    return [*of_cargo, *breach_notices(flow, standing_places(flow))]
