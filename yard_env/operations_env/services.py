"""The service of an environment's flows: one for all, or with `service=mixed` one for each."""

from typing import Any, NamedTuple

import numpy as np

from yard_env.operations.flow import Flow
from yard_env.operations.generator import MIXED
from yard_env.operations.settings import ORDERS, Service, ServiceSettings, take_service
from yard_env.settings import declared

_QUEUEING, _TIDYING, _INTERCHANGE = 0.25, 0.2, 0.15
"""The odds of each in a mix. A crane tidies only where trucks book."""
_BUSIEST = 0.8


class ServiceChoice(NamedTuple):
    unless_drawn: Service
    is_mixed: bool
    given: dict[str, Any]
    """The settings that hold in a mix too."""

    def draw(self, flow: Flow, seed: int) -> Service:
        if not self.is_mixed:
            return self.unless_drawn
        rng = np.random.default_rng([seed, 2])
        queues, tidies, trades = (rng.random(3) < (_QUEUEING, _TIDYING, _INTERCHANGE)).tolist()
        tidies &= flow.knows in ("appointments", "both")
        has_time = _keeps_up(flow)
        order = ORDERS[rng.integers(1, len(ORDERS))] if (queues or tidies) and has_time else "log"
        drawn = Service(order, tidy=tidies and has_time, interchange=trades)
        return take_service(dict(self.given), drawn)


def take_service_choice(settings: dict[str, Any]) -> ServiceChoice:
    """Takes the service's settings out of `settings`."""
    given = {name: settings.pop(name, None) for name in declared(ServiceSettings)}
    if is_mixed := given["service"] == MIXED:
        given["service"] = None
    return ServiceChoice(take_service(dict(given)), is_mixed, given)


def _keeps_up(flow: Flow) -> bool:
    """Whether the crane has time for two lifts and a relocation for each container.

    If not, its queue would only grow, as no yard's does.
    """
    crane, arrivals = flow.crane, flow.log.arrival
    seconds = 2 * (crane.handling_seconds + 2 * crane.start_seconds) + crane.rehandle_seconds
    seconds += 4 * flow.tiers * crane.hoist_seconds
    return bool(seconds * len(arrivals) < _BUSIEST * flow.cranes * np.ptp(arrivals))
