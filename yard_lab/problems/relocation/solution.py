"""One bay and one policy: a checked plan, as it is played and as it is shown."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import yard_io
from baselines.own_function import ask_batch, begin_episode
from baselines.relocation.bounds import lower_bound
from baselines.relocation.policy import Plan, Policy
from baselines.relocation.stepwise import own_cost, plan_of
from baselines.unrestricted import branch_and_bound
from baselines.unrestricted.policy import MOVES
from yard_env.core.errors import InputError, counted
from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import Move, replay
from yard_env.relocation.unrestricted import episodes_for
from yard_env.relocation.variant import Variant
from yard_lab.core.tables import Table, duration, filled_columns, with_interval
from yard_lab.problems.policies import PolicySpec

_REMARKS = {"repeat": "again", "ahead": "ahead"}

_MOST_ROWS = 1024
_SIZES_PADDED_TOGETHER = 6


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
        expected_relocations: The mean over pickup orders under time windows, or over the plays of
            a policy that draws at random, if you gave `samples=`.
        expected_ci95: Its 95% interval, or None where the mean is exact or rests on one sample.
        samples: How many pickup orders the mean rests on, unless it is exact.
        pickup: The one container that the moves fetch, if they do not empty the bay.
        restricted: Whether only blockers might move. `lower_bound` and `optimal` are of that
            problem.
        states: How many states `planner` expanded.
        cost: What the moves cost by your own `cost=`, if you gave one.
        expected_cost: Its mean, where `expected_relocations` has theirs.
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
    cost: float | None = None
    expected_cost: float | None = None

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
        """Whether it is proven that no plan empties the bay in fewer relocations.

        Under your own cost, nothing is proven.
        """
        is_whole_plan = not self.sample and self.pickup is None
        return self.relocations == self.lower_bound and is_whole_plan and self.cost is None

    def as_record(self) -> dict[str, Any]:
        """Return the record that `yard solve format=json` prints. Its stacks count from 1.

        Fields:
            source, bay, policy, stacks, tiers, containers, restricted: what was solved
            staying, length, stack_labels: the containers that never leave; their feet, or null; the
                file's name for each stack
            relocations, repeat_relocations: a repeat moves a container that was moved before
            lower_bound, optimal: no plan has fewer relocations than the bound; `optimal` is a proof
            seconds, states: the policy's time; the states that `planner` expanded, or null
            moves: `container`, `from` and `to`, from 1, where `to` is null for a pickup; perhaps
                `from_position`, `to_position` and `ahead`
            sample, expected_relocations, expected_ci95, samples: under time windows, the mean over
                sampled orders, of which the moves are one
            cost, expected_cost: under `cost=`, the plan's cost, and its mean over the samples
            pickup, read: the container that was asked for; what was read
        """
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
        if self.cost is not None:
            record |= {"cost": self.cost, "expected_cost": self.expected_cost}
        record["moves"] = [
            {"container": name, "from": source + 1, "to": None if to is None else to + 1}
            for name, source, to, _ in self.moves
        ]
        if further := self.work_columns()[len(yard_io.WORK_COLUMNS) :]:
            for move, row in zip(record["moves"], self.work_list(), strict=True):
                move |= {name: row[name] for name in further}
        return record

    def work_list(self) -> list[dict[str, Any]]:
        """Return a row for each lift, in the bay's own labels and positions."""
        return yard_io.work_rows(self.bay, self.moves, self.sample, self.restricted)

    def work_columns(self) -> tuple[str, ...]:
        """Return the keys of the rows of `work_list`."""
        return yard_io.work_columns(self.bay, self.restricted)


class Order:
    """A bay with one of its pickup orders, which depends on `seed` and `sample` alone."""

    def __init__(self, bay: Bay, seed: int, sample: int = 0) -> None:
        rng = None
        if bay.has_windows:
            rng = np.random.default_rng(derive_seed(Purpose.PICKUP_ORDER, seed, sample))
        self.bay = bay
        self.turns = bay.pickup_turns(rng)
        self.policy_seed = derive_seed(Purpose.POLICY, seed, sample)

    @cached_property
    def bound(self) -> int:
        return lower_bound(self.bay, self.turns)

    @cached_property
    def unrestricted_bound(self) -> int:
        return branch_and_bound.lower_bound(self.bay, self.turns)


def clear(policy: Policy, label: str, order: Order) -> Solution:
    policy.prepare(order.bay.has_windows)
    policy.seed(order.policy_seed)
    began = perf_counter()
    plan = policy.plan(order.bay, order.turns)
    return checked(plan, perf_counter() - began, policy, label, order)


def checked(plan: Plan, seconds: float, policy: Policy, label: str, order: Order) -> Solution:
    """Replay a policy's plan in plain Python, and hold it against its lower bound."""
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
        cost=own_cost(plan, policy, bay, order.turns),
    )


def heading(solution: Solution, source: str | None = None) -> str:
    # `source` stands in for the path of the bay's file.
    bay = solution.bay
    length = f" ({bay.site.length} ft)" if bay.site and bay.site.length else ""
    place = bay.source if source is None else source, f"bay {bay.name}{length}"
    staying = f", {bay.containers - bay.pickups} staying" if bay.pickups < bay.containers else ""
    size = f"{len(bay.stacks)} stacks, {bay.tiers} tiers, {bay.containers} containers"
    return f"{', '.join(filter(None, place))}: {size}{staying}"


def verdict(solution: Solution) -> str:
    # It starts with the number of relocations, and has no full stop at its end.
    count = counted(solution.relocations, "relocation")
    if solution.pickup is not None:
        return f"{count} to fetch {solution.pickup}{_at_cost(solution.cost)}"
    details = []
    if solution.repeat_relocations:
        details.append(f"{solution.repeat_relocations} of a container that was moved before")
    if not solution.restricted:
        details.append(f"{solution.moves_ahead} ahead of need")
    if details:
        count += f" ({', '.join(details)})"
    count += _at_cost(solution.cost)
    if solution.sample:
        count += " in this SAMPLE of one possible pickup order"
    if solution.expected_relocations is not None:
        plays = "sampled orders" if solution.sample else "plays"
        basis = f"over {solution.samples} {plays}" if solution.samples else "over all orders"
        expected = with_interval(solution.expected_relocations, solution.expected_ci95)
        mean = f"{expected} relocations{_at_cost(solution.expected_cost)} on average {basis}"
        return f"{mean}, and {count}{'' if solution.sample else ' in this one'}"
    if solution.sample or solution.cost is not None:
        return count
    bay = solution.bay
    proof = f"; the lower bound is {solution.lower_bound}"
    if solution.optimal:
        proof = ", which is proven optimal"
    is_hemmed_in = bay.site is not None and len(bay.stacks) < bay.site.width
    return count + proof + (" on the rows that the bay may use" if is_hemmed_in else "")


def _at_cost(cost: float | None) -> str:
    return "" if cost is None else f" at a cost of {round(cost, 2):,.10g}"


def _lift(row: dict[str, Any]) -> str:
    if row["action"] == "pickup":
        return "pick up"
    return " ".join(["relocate", *(word for key, word in _REMARKS.items() if row.get(key))])


def moves_table(solution: Solution, source: str | None = None) -> Table:
    times = solution.bay.site.times if solution.bay.site else {}
    records = [
        {
            "step": str(row["step"]),
            "move": _lift(row),
            "container": row["container"],
            "from": row.get("from_position", row["from_stack"]),
            "to": row.get("to_position", row["to_stack"]) or "truck",
            "pickup time": times.get(row["container"], ""),
        }
        for row in solution.work_list()
    ]
    title = heading(solution, source)
    if solution.sample:
        title += " (one sampled order; the real one may differ)"
    finding = (
        f"The policy {solution.policy} needs {verdict(solution)}. "
        f"Planning took {duration(solution.seconds)}."
    )
    headers, rows = filled_columns(records)
    return Table(title, headers, rows, "", len(headers), finding)


class TimedPlan(NamedTuple):
    plan: Plan
    seconds: float


def plan_orders(
    spec: PolicySpec, orders: Sequence[Order], any_move: bool, variant: Variant
) -> list[TimedPlan]:
    """Return a plan for each order. Bays of one size share the function's calls and their time."""
    # Our attention agent takes padded bays too, and is much quicker on a few large batches.
    takes_padding = getattr(spec.callable(), "takes_padding", False) and not variant
    spread = _SIZES_PADDED_TOGETHER if takes_padding else 1
    places_by_size = defaultdict(list)
    for place, order in enumerate(orders):
        size = len(order.bay.stacks), order.bay.tiers
        places_by_size[tuple(ceil(length / spread) for length in size)].append(place)
    plans: dict[int, TimedPlan] = {}
    for places in places_by_size.values():
        for start in range(0, len(places), _MOST_ROWS):
            rows = places[start : start + _MOST_ROWS]
            played = _plan_batch(spec, [orders[place] for place in rows], any_move, variant)
            plans.update(zip(rows, played, strict=True))
    return [plans[place] for place in range(len(orders))]


def _plan_batch(
    spec: PolicySpec, orders: Sequence[Order], any_move: bool, variant: Variant
) -> list[TimedPlan]:
    stacks = max(len(order.bay.stacks) for order in orders)
    tiers = max(order.bay.tiers for order in orders)
    noun = MOVES if any_move else "stacks"
    episodes = episodes_for(len(orders), stacks, tiers, any_move, Variant(allowed=variant.allowed))
    for row, order in enumerate(orders):
        episodes.load_order(row, order.bay, order.turns, order.bay.pickups)
    episodes.begun(np.ones(len(orders), np.bool_))
    function = spec.callable()
    begin_episode(function, orders[0].policy_seed)
    out = episodes.out
    playing = episodes.undecided()
    actions = np.zeros(len(orders), np.int64)
    steps = []
    began = perf_counter()
    while playing.any():
        observations = out.observations[playing]
        masks = out.masks[playing]
        try:
            actions[playing] = ask_batch(function, spec.label, observations, masks, noun)
        except InputError as error:
            raise InputError(f"on a bay of {stacks}x{tiers}: {error}") from error
        episodes.act(actions, playing)
        steps.append(actions.copy())
        playing = episodes.undecided()
    seconds = (perf_counter() - began) / len(orders)
    taken = np.array(steps, np.int64).reshape(len(steps), len(orders)).T
    return [
        TimedPlan(plan_of(moves[:count].tolist(), stacks, any_move), seconds)
        for moves, count in zip(taken, episodes.totals()["relocations"], strict=True)
    ]
