"""The map and the rules for special cargo in plain Python, for `replay`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from math import inf
from typing import Any, NamedTuple

import numpy as np

from yard_env.operations.model import cargo
from yard_env.operations.model.areas import Area
from yard_env.operations.model.flow import Flow, bays_under
from yard_env.operations.model.lifts import Place

_FARTHEST_BAY = 12
"""In bay numbers. With two lengths, stacks so far apart have 80 ft between them."""


class _Limits(NamedTuple):
    """What the map allows a container of one sort on one stack."""

    tiers: float
    """0 where it may not stand at all."""
    fault: str
    """Why it may not stand higher."""
    kilograms: float


class CheckedRules:
    """Bays and rows count from 1, as in a `Place`."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        log = flow.log
        self.apply = bool(flow.areas or log.kinds.any() or log.forty_five.any())
        self._kinds = log.kinds.tolist()
        odd_feet = np.where(log.forty_five == 1, 45, log.forty_five)
        self._feet = np.where(odd_feet > 0, odd_feet, log.length).tolist()
        self._sorts = list(zip(self._kinds, self._feet, strict=True)) if self.apply else []
        self._has_odd_lengths = bool((log.forty_five > 1).any())
        self._dangerous: dict[int, dict[int, int]] = defaultdict(dict)
        """For each bay, the row of each dangerous container that stands in it."""
        self._areas_in: dict[int, list[Area]] = defaultdict(list)
        for area in flow.areas:
            for bay in range(flow.bays) if area.bays is None else area.bays:
                self._areas_in[bay].append(area)
        self._has_area = {
            "reefer": any(
                area.reefer_tiers or (area.takes or 0) & cargo.REEFER for area in flow.areas
            ),
            "dangerous": any((area.takes or 0) & cargo.DANGEROUS for area in flow.areas),
            "45": any(45 in (area.lengths or ()) for area in flow.areas),
        }
        unknown = cargo.HEAVIEST_LADEN_KG, cargo.HEAVIEST_EMPTY_KG
        self._kilograms = [
            weight or unknown[bool(kinds & cargo.EMPTY)]
            for weight, kinds in zip(log.weight.tolist(), self._kinds, strict=True)
            if flow.areas
        ]
        self._limits = cache(self._limits_on)
        self._area = cache(self._area_on)
        self._stacks = cache(self._stacks_for_sort)
        self.capacity = cache(self._capacity_of)
        self._code = cache(self._code_of)
        self._is_unplaced = cache(self._has_no_area)

    def note(self, box: int, place: Place, is_lifted: bool = False) -> None:
        """Note where a container now stands, or that it has been lifted from there."""
        if not self._kinds[box] & cargo.DANGEROUS:
            return
        bay, row, _ = place
        if is_lifted:
            del self._dangerous[bay][box]
        else:
            self._dangerous[bay][box] = row

    def stacks_for(self, box: int) -> Sequence[tuple[int, int]]:
        """Return the bay and the row of each stack on which the map may let a container stand."""
        return self._stacks(self._sorts[box] if self.apply else None)

    def _stacks_for_sort(self, sort: tuple[int, int] | None) -> list[tuple[int, int]]:
        flow = self._flow
        last = 2 * flow.bays - 1 if flow.two_lengths else flow.bays
        stacks = product(range(1, last + 1), range(1, flow.stacks + 1))
        return [stack for stack in stacks if sort is None or self._limits(*stack, sort).tiers]

    def fault(self, box: int, bay: int, row: int, below: Sequence[int], home: int | None) -> str:
        """Say which rule forbids a container on top of a stack, or nothing.

        `home` is the bay that it comes from, or None for an arrival.
        """
        tiers, fault, most = self._limits(bay, row, self._sorts[box])
        if len(below) >= tiers:
            return fault
        if bay != home and self._is_unplaced(self._sorts[box]):
            return "is given a slot, though no area is named for its kind"
        if self._has_odd_lengths and below:
            lengths = {self._feet[box], self._feet[below[-1]]}
            if len(lengths) > 1 and lengths != {40, 45}:
                return "stands on a container of another length"
        kinds = self._kinds
        classes = kinds[box] & cargo.DANGEROUS
        for other in below:
            if not (theirs := kinds[other]):
                continue
            if theirs & cargo.OVERSIZE:
                return "stands above an oversize container"
            theirs &= cargo.DANGEROUS
            if classes and theirs and (classes | theirs).bit_count() > 1:
                return "shares its stack with dangerous goods that may be of another class"
        weights = self._kilograms
        if most < inf and weights[box] + sum(map(weights.__getitem__, below)) > most:
            return "makes its stack heavier than the map allows"
        return self._gap_fault(box, bay, row) if classes else ""

    def _gap_fault(self, box: int, bay: int, row: int) -> str:
        flow = self._flow
        kinds = self._kinds
        for other_bay in range(bay - _FARTHEST_BAY, bay + _FARTHEST_BAY + 1):
            for other, other_row in self._dangerous[other_bay].items():
                code = self._code(kinds[box], kinds[other])
                stack = other_bay, other_row
                if code > 1 and other != box and self._is_near(box, code, (bay, row), stack):
                    return f"stands too close to the dangerous goods of {flow.log.names[other]}"
        for ground, other_row, other_kinds in flow.closed_cargo:
            code = self._code(kinds[box], other_kinds)
            other_bay = flow.bay_number(ground, 20)
            if code > 1 and self._is_near(box, code, (bay, row), (other_bay, other_row + 1)):
                return "stands too close to the dangerous goods of a closed stack"
        return ""

    def _code_of(self, kinds: int, other: int) -> int:
        """Return the strictest segregation code between the classes of two containers."""
        divisions, theirs = (
            [index for index, name in enumerate(cargo.DIVISIONS) if bits & cargo.class_bits([name])]
            for bits in (kinds, other)
        )
        if divisions and theirs and len(cargo.DIVISIONS) in (len(divisions), len(theirs)):
            return 2
        table = self._flow.segregation
        return max((table[first][second] for first in divisions for second in theirs), default=0)

    def _is_near(self, box: int, code: int, stack: tuple[int, int], other: tuple[int, int]) -> bool:
        """Return whether two stacks are too close for a code, by the feet between their ends."""
        bay, row = stack
        other_bay, other_row = other
        if self._flow.two_lengths:
            half_lengths = sum(10 if number % 2 else 20 for number in (bay, other_bay))
            feet_between = 10 * abs(bay - other_bay) - half_lengths
        else:
            feet_between = (abs(bay - other_bay) - 1) * (40 if self._feet[box] > 20 else 20)
        if code == 4:
            return feet_between < 80
        return feet_between < 20 and abs(row - other_row) <= (2 if code == 3 else 1)

    def _has_no_area(self, sort: tuple[int, int]) -> bool:
        """Return whether a sort may not leave its bay, since no area is named for it."""
        kinds, feet = sort
        needs = {
            "reefer": kinds & cargo.REEFER,
            "dangerous": kinds & cargo.DANGEROUS,
            "45": feet not in (20, 40),
        }
        lacks_one = any(needs[kind] and not self._has_area[kind] for kind in needs)
        return self._flow.needs_known_places and lacks_one

    def _takes_kinds(self, area: Area, kinds: int) -> bool:
        if kinds & cargo.DANGEROUS == cargo.DANGEROUS:
            kinds -= cargo.RESTRICTED
        if area.takes is not None:
            return not (kinds or cargo.DRY) & ~area.takes
        if kinds & cargo.DANGEROUS and self._has_area["dangerous"]:
            return False
        return not (kinds & cargo.REEFER and self._has_area["reefer"] and not area.reefer_tiers)

    def _takes_length(self, area: Area, feet: int) -> bool:
        if feet in (20, 40):
            return area.lengths is None or feet in area.lengths
        return feet <= 45 and (45 in area.lengths if area.lengths else not self._has_area["45"])

    def _area_on(self, bay: int, row: int) -> Area:
        """Return the rules of one cell of ground, whose bay and row count from 0."""
        rules: dict[str, Any] = {"tiers": self._flow.tiers}
        for area in self._areas_in[bay]:
            if area.rows is None or row in area.rows:
                rules |= {key: value for key, value in vars(area).items() if value is not None}
        rules["tiers"] = min(rules["tiers"], self._flow.tiers)
        return Area(**rules)

    def _areas_under(self, bay: int, row: int) -> list[Area]:
        return [self._area(ground, row - 1) for ground in bays_under(bay, self._flow.two_lengths)]

    def _limits_on(self, bay: int, row: int, sort: tuple[int, int]) -> _Limits:
        kinds, feet = sort
        areas = self._areas_under(bay, row)
        limits = [(inf, "")]
        for area in areas:
            if area.tiers == 0:
                limits.append((0, "stands on ground that the map closes"))
            elif not self._takes_kinds(area, kinds):
                limits.append((0, "stands in an area that does not take its kind"))
            elif not self._takes_length(area, feet):
                limits.append((0, "stands in an area that does not take its length"))
            elif self._flow.areas:
                limits.append((area.tiers or 0, "stands above the map's height limit"))
            if kinds & cargo.REEFER and area.reefer_tiers is not None:
                limits.append((area.reefer_tiers, "is a reefer on a tier with no plug"))
        tonnes = [area.tonnes for area in areas if area.tonnes]
        tiers, fault = min(limits, key=lambda limit: limit[0])
        return _Limits(tiers, fault, round(1000 * min(tonnes)) if tonnes else inf)

    def _capacity_of(self, bay: int) -> int:
        """Return the most containers that leave room to dig out a bay's tallest stack."""
        rows = range(1, self._flow.stacks + 1)
        heights = [min(area.tiers or 0 for area in self._areas_under(bay, row)) for row in rows]
        return sum(heights) - max(max(heights) - 1, 0)


def breaches(flow: Flow, places: Mapping[int, Place]) -> Iterator[tuple[int, str]]:
    """Yield each of these containers that stands against a rule, with what is wrong."""
    rules = CheckedRules(flow)
    stacks = dict[tuple[int, int], list[int]]()
    if rules.apply:
        for box in sorted(places, key=places.__getitem__):
            below = stacks.setdefault(places[box][:2], [])
            if fault := rules.fault(box, *places[box][:2], below, home=places[box][0]):
                yield box, fault
            rules.note(box, places[box])
            below.append(box)
