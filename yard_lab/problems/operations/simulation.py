"""One flow, one policy: a checked work list."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any

from baselines.operations.emptying import lower_bound
from baselines.operations.policy import Policy
from yard_env.files.logs.reader import PathLike
from yard_env.files.logs.writer import lift_rows, write_inventory
from yard_env.files.paths import as_path
from yard_env.operations.flow import HOUR, Flow
from yard_env.operations.replay import Replayed, replay
from yard_env.operations.work import Work
from yard_env.seeds import Purpose, derive_seed

_MOST_LOST = 0.02


@dataclass(frozen=True, eq=False)
class Simulation:
    """What a policy did with a flow. A replay in plain Python has checked it."""

    flow: Flow
    policy: str
    work: Work = field(repr=False)
    replayed: Replayed = field(repr=False)
    seconds: float
    """The computer's time."""
    comparisons: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The paired differences from `paper` and `levelling`, as `as_record` gives them."""

    @property
    def crane_seconds(self) -> float:
        return round(self.work.totals["crane_seconds"], 4)

    @property
    def charged_seconds(self) -> float:
        """The crane's seconds, and a charge for each container that was turned or sent away."""
        return self.crane_seconds + self.flow.charge_seconds * _lost(self.work.totals)

    @property
    def relocations(self) -> int:
        return int(self.work.totals["relocations"])

    @property
    def pickups(self) -> int:
        return int(self.work.totals["pickups"])

    @property
    def relocations_per_pickup(self) -> float:
        return self.relocations / max(self.pickups, 1)

    @cached_property
    def lower_bound(self) -> float | None:
        """For a block that only empties: no plan takes fewer crane seconds."""
        holds = self.flow.only_empties and not self.work.totals["sent_away"]
        return round(lower_bound(self.flow), 4) if holds else None

    @property
    def gap_percent(self) -> float | None:
        return 100 * (self.crane_seconds / self.lower_bound - 1) if self.lower_bound else None

    def as_record(self) -> dict[str, Any]:
        """The JSON form."""
        flow = self.flow
        return {
            "policy": self.policy,
            "knows": flow.knows,
            "what_if": flow.what_if,
            "source": flow.source,
            **{name: getattr(flow, name) for name in ("bays", "stacks", "tiers")},
            **self.work.totals,
            "crane_seconds": self.crane_seconds,
            "crane_hours": self.crane_seconds / HOUR,
            "relocations_per_pickup": self.relocations_per_pickup,
            "lower_bound": self.lower_bound,
            "gap_percent": self.gap_percent,
            "seconds": round(self.seconds, 6),
            **self.comparisons,
        }

    def work_list(self) -> Sequence[dict[str, Any]]:
        """A row a lift, in the block's own labels."""
        return lift_rows(self.flow, self.policy, self.work.lifts)

    def write_inventory(self, path: PathLike) -> None:
        """Save the block as it stands at the end, as .csv or .json."""
        write_inventory(as_path(path), self.flow, self.replayed.end)


def _lost(totals: Mapping[str, float]) -> float:
    return totals["turned_away"] + totals["sent_away"]


def too_many_lost(totals: Mapping[str, Mapping[str, float]]) -> str | None:
    """Why these policies cannot be ranked: with so many, the charge would decide the order."""
    shares = {name: _lost(one) / max(one["containers"], 1) for name, one in totals.items()}
    worst = max(shares, key=shares.__getitem__)
    if shares[worst] <= _MOST_LOST:
        return None
    is_size = min(shares.values()) > _MOST_LOST
    return (
        f"No policy is named best, because {worst} turns or sends away {shares[worst]:.1%} of the "
        "containers." + " The block is too small for them." * is_size
    )


def run(
    policy: Policy, label: str, flow: Flow, seed: int, report: Callable[[float], None] | None = None
) -> Simulation:
    policy.check(flow)
    policy.prepare()
    policy.seed(derive_seed(Purpose.POLICY, seed))
    began = perf_counter()
    work = policy.work(flow, report)
    seconds = perf_counter() - began
    return Simulation(flow, label, work, replay(flow, work), seconds)
