"""The map and the rules for special cargo in plain Python, for `replay`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from yard_env.operations import cargo
from yard_env.operations.areas import Area
from yard_env.operations.flow import Flow, bays_under
from yard_env.operations.lifts import Place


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
        self._flow, log = flow, flow.log
        self.apply = bool(flow.areas) or bool(log.kinds.any())
        self._kinds, feet = log.kinds.tolist(), (log.length + 5 * log.forty_five).tolist()
        self._sorts = list(zip(self._kinds, feet, strict=True)) if self.apply else []
        unknown = cargo.HEAVIEST_LADEN_KG, cargo.HEAVIEST_EMPTY_KG
        self._kilograms = [
            weight or unknown[bool(kinds & cargo.EMPTY)]
            for weight, kinds in zip(log.weight.tolist(), self._kinds, strict=True)
            if flow.areas
        ]
        self._limits, self._area = cache(self._limits_on), cache(self._area_on)
        self.capacity = cache(self._capacity_of)

    def fault(self, box: int, bay: int, row: int, below: Sequence[int]) -> str:
        """Say which rule forbids a container on top of a stack, or nothing."""
        tiers, fault, most = self._limits(bay, row, self._sorts[box])
        if len(below) >= tiers:
            return fault
        kinds = self._kinds
        own = kinds[box] & cargo.DANGEROUS
        for other in below:
            if not (theirs := kinds[other]):
                continue
            if theirs & cargo.OVERSIZE:
                return "stands above an oversize container"
            theirs &= cargo.DANGEROUS
            if own and theirs and (own | theirs).bit_count() > 1:
                return "shares its stack with dangerous goods that may be of another class"
        weights = self._kilograms
        if most < inf and weights[box] + sum(map(weights.__getitem__, below)) > most:
            return "makes its stack heavier than the map allows"
        return ""

    def _area_on(self, bay: int, row: int) -> Area:
        """Return the rules of one cell of ground, whose bay and row count from 0."""
        rules = Area(tiers=self._flow.tiers)
        for area in self._flow.areas:
            if (area.bays is None or bay in area.bays) and (area.rows is None or row in area.rows):
                given = {key: value for key, value in area._asdict().items() if value is not None}
                rules = rules._replace(**given)
        return rules._replace(tiers=min(rules.tiers or 0, self._flow.tiers))

    def _areas_under(self, bay: int, row: int) -> list[Area]:
        return [self._area(ground, row - 1) for ground in bays_under(bay, self._flow.two_lengths)]

    def _limits_on(self, bay: int, row: int, sort: tuple[int, int]) -> _Limits:
        (kinds, feet), areas = sort, self._areas_under(bay, row)
        limits = [(inf, "")]
        for area in areas:
            if area.tiers == 0:
                limits.append((0, "stands on ground that the map closes"))
            elif area.takes is not None and (kinds or cargo.DRY) & ~area.takes:
                limits.append((0, "stands in an area that does not take its kind"))
            elif area.lengths is not None and feet not in area.lengths:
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
    rules, stacks = CheckedRules(flow), dict[tuple[int, int], list[int]]()
    for box in sorted(places, key=places.__getitem__) if rules.apply else ():
        below = stacks.setdefault(places[box][:2], [])
        if fault := rules.fault(box, *places[box][:2], below):
            yield box, fault
        below.append(box)
