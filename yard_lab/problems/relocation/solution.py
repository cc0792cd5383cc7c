"""One bay, one policy: a checked plan."""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from baselines.relocation.bounds import lower_bound
from baselines.relocation.policy import Policy
from baselines.unrestricted import bounds as unrestricted
from yard_env.files.formats.writer import WORK_COLUMNS, work_columns, work_rows
from yard_env.relocation.bay import Bay
from yard_env.relocation.replay import Move, replay
from yard_env.seeds import Purpose, derive_seed


@dataclass(frozen=True)
class Solution:
    """A plan for a bay. Under time windows, its moves are those of one sampled pickup order."""

    bay: Bay
    policy: str
    moves: tuple[Move, ...]
    lower_bound: int
    """No plan for this pickup order has fewer relocations."""
    seconds: float
    sample: bool = False
    expected_relocations: float | None = None
    expected_ci95: tuple[float, float] | None = None
    """None where the expectation is exact, or rests on one sample."""
    samples: int | None = None
    """How many pickup orders the expectation rests on, unless it is exact."""
    pickup: str | None = None
    """The one container that the moves fetch, if they do not empty the bay."""
    restricted: bool = True
    """Whether only blockers might move. `lower_bound` and `optimal` are of that problem."""
    states: int | None = None
    """How many states `planner` expanded."""

    @property
    def relocations(self) -> int:
        return sum(move.to is not None for move in self.moves)

    @property
    def repeat_relocations(self) -> int:
        return sum(move.repeat for move in self.moves)

    @property
    def moves_ahead(self) -> int:
        return sum(move.ahead for move in self.moves)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no plan empties the bay in fewer relocations."""
        return self.relocations == self.lower_bound and not self.sample and self.pickup is None

    def as_record(self) -> dict[str, Any]:
        """The JSON form. Stacks count from 1."""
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
        """A row a lift, in the bay's own labels and positions."""
        return work_rows(self.bay, self.moves, self.sample, self.restricted)

    def work_columns(self) -> tuple[str, ...]:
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
    seconds = perf_counter() - began
    moves = replay(bay, order.turns.tolist(), plan.drops, plan.sources)
    if (bound := plan.lower_bound) is None:
        bound = order.bound if policy.restricted else order.unrestricted_bound
    if bound > len(plan.drops):
        raise RuntimeError(
            f"a plan of {len(plan.drops)} relocations undercuts its bound of {bound}"
        )
    return Solution(
        bay,
        label,
        tuple(moves),
        bound,
        seconds,
        bay.has_windows,
        restricted=policy.restricted,
        states=plan.states,
    )
