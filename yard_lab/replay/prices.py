"""Money, where the user gives a price for it."""

from typing import NamedTuple

from yard_env.operations.calendar import HOUR
from yard_lab.simulation.result import Simulation


class Prices(NamedTuple):
    """For an hour of the crane's work, and for an hour of a truck's waiting."""

    crane_hour: float | None = None
    truck_hour: float | None = None

    @property
    def are_given(self) -> bool:
        return self != Prices()

    def cost(self, one: Simulation) -> float | None:
        """None for a history that cannot be timed."""
        crane, trucks = one.charged_seconds / HOUR, float(one.clock.truck_waits.sum()) / HOUR
        cost = (self.crane_hour or 0.0) * crane + (self.truck_hour or 0.0) * trucks
        return cost if cost == cost else None

    def fields(self, one: Simulation) -> dict[str, float | None]:
        return {"cost": self.cost(one)} if self.are_given else {}

    def cell(self, one: Simulation) -> str:
        cost = self.fields(one).get("cost")
        return "" if cost is None else f"{cost:,.0f}"

    def notes(self) -> list[str]:
        named = zip(self, ("each crane hour", "each hour that a truck waits"), strict=True)
        terms = [f"{price:,.10g} for {what}" for price, what in named if price is not None]
        note = f"Costs are counted at {' and '.join(terms)}, over the whole log."
        if self.crane_hour is not None:
            note += " It includes the charge for any container that found no room."
        return [note] if terms else []
