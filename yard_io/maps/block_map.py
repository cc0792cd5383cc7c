"""The ground and the areas that a map's rows give one block."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from yard_env.core.errors import InputError, counted, unsettled
from yard_env.operations.model.areas import Area
from yard_env.operations.model.flow import Flow, bays_under
from yard_io.columns.cells import LONG
from yard_io.inventories.ground import Ground
from yard_io.inventories.labels import label_key, label_order, order_labels
from yard_io.inventories.stated import Stated
from yard_io.logs.options import FlowOptions
from yard_io.logs.sizes import USUAL_STACKS, USUAL_TIERS, BayNumbers
from yard_io.logs.writer import Namer
from yard_io.maps.areas import MapRow, Run
from yard_io.notices import Notices
from yard_io.tables.rows import whole


class BlockMap:
    """The first row says whether the map gives the block's length and width, by naming them."""

    def __init__(self, source: str, rows: Sequence[MapRow]) -> None:
        self._source = source
        self._rows = rows
        self.gives_bays = bool(rows[0].bays)
        self.gives_stacks = bool(rows[0].rows)
        self.tiers = max(row.rules.tiers or 0 for row in rows)
        self.cranes = next((row.cranes for row in reversed(rows) if row.cranes), None)
        self.sides_given = {
            "bays": self.gives_bays,
            "stacks": self.gives_stacks,
            "tiers": self.tiers,
        }
        self.lengths = {min(feet, LONG) for row in rows for feet in row.rules.lengths or ()}

    @property
    def is_for_one_length(self) -> bool:
        """Whether it keeps the whole block, and not just an area, for 20 ft or for 40 ft."""
        ruled = [
            row for row in self._rows if row.rules.lengths and row.rows in ([], self._rows[0].rows)
        ]
        if len(self.lengths) != 1 or not ruled:
            return False
        if not all(row.bays for row in ruled):
            return True
        bays = {label_key(label) for row in ruled for run in row.bays for label in run}
        return self.gives_bays and bays >= set(map(label_key, self._named("bays")))

    def check_size(self, options: FlowOptions) -> None:
        """Refuse a map that leaves a side open, where nothing else could give the block's size."""
        sides = self.sides_given
        if lacking := [name for name in sides if not (sides[name] or getattr(options, name))]:
            raise InputError(
                f"{self._source}: does not give the {lacking[0]} of each block; set {lacking[0]}="
            )

    def ground(
        self, shown: Ground | None, two_lengths: bool, tallest: int, options: FlowOptions
    ) -> Ground:
        """Return the map's ground, together with what an inventory or a history has `shown`."""
        if options.tiers is not None and options.tiers < self.tiers:
            raise unsettled(
                f"the map {self._source} has {self.tiers} tiers, more than tiers={options.tiers}",
                {"tiers": None},
            )
        ground = shown or Ground(shown_by="map", bays=[], stacks=[], tiers=USUAL_TIERS)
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

    def areas(self, flow: Flow, closes_the_rest: bool, notices: Notices) -> list[Area]:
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
        self, areas: Sequence[Area], flow: Flow, closes: bool, notices: Notices
    ) -> list[Area]:
        """Say what holds on the ground that rows leave out, and return areas that close it."""
        placed = [area for area in areas if area.bays or area.rows or area.tiers is not None]
        unnamed = _left_out(placed, flow) if closes and self.tiers else set()
        if unnamed:
            notices.add(
                f"the map leaves out {counted(len(unnamed), 'stack')}, so that ground is closed; "
                "to use it, give it a row or set tiers="
            )
        unlimited = _left_out([area for area in areas if area.tiers is not None], flow) - unnamed
        if unlimited and closes and self.tiers:
            notices.add(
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

    def _bays_of_two_lengths(self, ground: Ground) -> list[str]:
        under = {
            bay for row in self._rows for run in row.bays for bay in self._ground_under(row, run)
        }
        spelt = [*ground.bays, *self._named("bays")]
        digits = next((len(label) for label in spelt if label.startswith("0")), 1)
        return _in_order([*(f"{2 * bay + 1:0{digits}}" for bay in under or {0}), *ground.bays])

    def _bays_of_one_length(self, ground: Ground, count: int | None) -> list[str]:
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
