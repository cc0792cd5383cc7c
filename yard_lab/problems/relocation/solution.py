"""One bay, one policy: a checked plan."""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from baselines.relocation.bounds import lower_bound
from baselines.relocation.policy import Plan, Policy
from baselines.unrestricted import bounds as unrestricted
from yard_env.files.formats.writer import WORK_COLUMNS, work_columns, work_rows
from yard_env.relocation.bay import Bay
from yard_env.relocation.replay import Move, replay
from yard_env.seeds import Purpose, derive_seed


@dataclass(frozen=True)
class Solution:
    """What `solve` returns: a plan for one bay, which a replay in plain Python has checked.

    Attributes:
        bay: The problem.
        policy: The policy's name.
        moves: Every lift, pickups included.
        lower_bound: No plan for this pickup order has fewer relocations.
        seconds: The computer's time.
        sample: Whether the bay has time windows, so that the moves are for one sampled pickup
            order.
        expected_relocations: Under time windows, the mean over pickup orders.
        expected_ci95: Its 95% interval, or None where the mean is exact or rests on one sample.
        samples: How many pickup orders the mean rests on, unless it is exact.
        pickup: The one container that the moves fetch, if they do not empty the bay.
        restricted: Whether only blockers might move. `lower_bound` and `optimal` are of that
            problem.
        states: How many states `planner` expanded.
    """

    bay: Bay
    policy: str
    moves: tuple[Move, ...]
    lower_bound: int
    seconds: float
    sample: bool = False
    expected_relocations: float | None = None
    expected_ci95: tuple[float, float] | None = None
    samples: int | None = None
    pickup: str | None = None
    restricted: bool = True
    states: int | None = None

    @property
    def relocations(self) -> int:
        """The moves from one stack to another."""
        return sum(move.to is not None for move in self.moves)

    @property
    def repeat_relocations(self) -> int:
        """The relocations of a container that was relocated before."""
        return sum(move.repeat for move in self.moves)

    @property
    def moves_ahead(self) -> int:
        """The relocations of a container that did not block the next pickup."""
        return sum(move.ahead for move in self.moves)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no plan empties the bay in fewer relocations."""
        return self.relocations == self.lower_bound and not self.sample and self.pickup is None

    def as_record(self) -> dict[str, Any]:
        """Returns the record that `yard solve format=json` prints. Its stacks count from 1."""
        site = self.bay.site
        record: dict[str, Any] = {
            "source": self.bay.source,
            "bay": self.bay.name,
            "policy": self.policy,
            "stacks": len(self.bay.stacks),
            "tiers": self.bay.tiers,
            "containers": self.bay.containers,
            "staying": self.bay.containers - self.bay.pickups,
            "length": site and site.length,
            "relocations": self.relocations,
            "repeat_relocations": self.repeat_relocations,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "seconds": round(self.seconds, 6),
            "sample": self.sample,
            "expected_relocations": self.expected_relocations,
            "expected_ci95": self.expected_ci95,
            "samples": self.samples,
            "pickup": self.pickup,
            "restricted": self.restricted,
            "states": self.states,
            "stack_labels": list(self.bay.stack_labels),
            "read": [reading.as_record() for reading in self.bay.readings],
        }
        record["moves"] = [
            {"container": name, "from": source + 1, "to": None if to is None else to + 1}
            for name, source, to, _ in self.moves
        ]
        if further := self.work_columns()[len(WORK_COLUMNS) :]:
            for move, row in zip(record["moves"], self.work_list(), strict=True):
                move |= {name: row[name] for name in further}
        return record

    def work_list(self) -> list[dict[str, Any]]:
        """Returns a row for each lift, in the bay's own labels and positions."""
        return work_rows(self.bay, self.moves, self.sample, self.restricted)

    def work_columns(self) -> tuple[str, ...]:
        """Returns the keys of the rows of `work_list`."""
        return work_columns(self.bay, self.restricted)


class Order:
    """A bay with one of its pickup orders, which depends on `seed` and `sample` alone."""

    def __init__(self, bay: Bay, seed: int, sample: int = 0) -> None:
        rng = None
        if bay.has_windows:
            rng = np.random.default_rng(derive_seed(Purpose.PICKUP_ORDER, seed, sample))
        self.bay, self.turns = bay, bay.pickup_turns(rng)
        self.policy_seed = derive_seed(Purpose.POLICY, seed, sample)

    @cached_property
    def bound(self) -> int:
        return lower_bound(self.bay, self.turns)

    @cached_property
    def unrestricted_bound(self) -> int:
        return unrestricted.lower_bound(self.bay, self.turns)


def clear(policy: Policy, label: str, order: Order) -> Solution:
    bay = order.bay
    policy.prepare(bay.has_windows)
    policy.seed(order.policy_seed)
    began = perf_counter()
    plan = policy.plan(bay, order.turns)
    return checked(plan, perf_counter() - began, policy, label, order)


def checked(plan: Plan, seconds: float, policy: Policy, label: str, order: Order) -> Solution:
    """Replays a policy's plan in plain Python, and holds it against its lower bound."""
    bay = order.bay
    moves = replay(bay, order.turns.tolist(), plan.drops, plan.sources)
    if (bound := plan.lower_bound) is None:
        bound = order.bound if policy.restricted else order.unrestricted_bound
    if bound > len(plan.drops):
        raise RuntimeError(
            f"a plan of {len(plan.drops)} relocations undercuts its bound of {bound}"
        )
    return Solution(
        bay=bay,
        policy=label,
        moves=tuple(moves),
        lower_bound=bound,
        seconds=seconds,
        sample=bay.has_windows,
        restricted=policy.restricted,
        states=plan.states,
    )
