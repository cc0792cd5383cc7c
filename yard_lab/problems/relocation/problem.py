"""Stage 2, its policies and its best known values, for evaluation and training."""

import csv
import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np

import yard_io
from agents.core.encoding import Encoder
from agents.core.network import build_network
from agents.raw.players import ATTENTION, RAW_AGENTS
from agents.relocation.encoder import NoRolloutEncoder, RelocationEncoder, StacksEncoder
from agents.relocation.features import SCALES
from agents.relocation.planner import Planner
from agents.relocation.value import Greedy, Guide, Value
from baselines.relocation.exact import Exact
from baselines.relocation.policy import FunctionPolicy, Policy
from baselines.relocation.rules import RULES, Rule
from yard_env.core.arrays import Floats
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.generator import BayGenerator
from yard_env.relocation.observation import HEADER
from yard_lab.problems.policies import (
    FUNCTION,
    WEIGHTS,
    Effort,
    PolicyKind,
    PolicyLike,
    PolicySpec,
    raw_spec,
    shipped,
    shipped_tensors,
)
from yard_lab.problems.problem import BestValue, Case, Outcome, Problem, Setup, Wording
from yard_lab.problems.relocation.solution import Order, TimedPlan, checked, clear, plan_orders

STAGE = "relocation"
PLANNER_SECONDS = 1.0
SOLVER_SECONDS = 60.0

TABLE = Path(__file__).with_name("best_known.csv")

_PICTURES = 9


def _guide(spec: PolicySpec, known: str, windows: str) -> Guide:
    if spec.weights is not None:
        value = Value(build_network(spec.weights))
        return Guide(value, value)
    return Guide(Value(shipped(known, STAGE, SCALES)), Value(shipped(windows, STAGE, SCALES)), True)


def _greedy(spec: PolicySpec) -> Policy:
    return Greedy(_guide(spec, spec.kind, f"{spec.kind}_windows"))


def _planner(spec: PolicySpec) -> Policy:
    return Planner(
        _guide(spec, "planner", "dqn_windows")._replace(hurries=True),
        spec.effort.seconds_or(PLANNER_SECONDS),
        spec.effort.width,
        first=_guide(spec, "dqn", "dqn_windows")._replace(hurries=True),
        threads=spec.effort.threads,
    )


def _mip(spec: PolicySpec) -> Policy:
    from baselines.relocation.mip import Mip  # SciPy is slow to import.

    return Mip(spec.effort.seconds_or(SOLVER_SECONDS))


def _function(spec: PolicySpec) -> Policy:
    return FunctionPolicy(spec.callable(), spec.label)


POLICIES = {
    **dict.fromkeys(RULES, PolicyKind(lambda spec: Rule(spec.kind))),
    "exact": PolicyKind(
        lambda spec: Exact(spec.effort.seconds_or(SOLVER_SECONDS), spec.start),
        slow=True,
        takes={"start"},
    ),
    "mip": PolicyKind(_mip, slow=True),
    "ppo": PolicyKind(_greedy),
    "dqn": PolicyKind(_greedy),
    ATTENTION: PolicyKind(_function),
    "planner": PolicyKind(_planner, slow=True, takes={"guide"}),
    WEIGHTS: PolicyKind(_greedy, named=False),
    FUNCTION: PolicyKind(_function, named=False),
}


def content_key(bay: Bay) -> str:
    """Return a digest of the height limit and the pickup order.

    The stacks' order and the priorities' own numbers change no plan's cost, so they are left out.
    """
    content = bay.tiers, sorted(stacks_of(bay.layout()))
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def shipped_value(bay: Bay, problem: str) -> BestValue | None:
    """Look a bay up in the shipped table. No bay in it has a container that stays."""
    if bay.pickups < bay.containers:
        return None
    return _values().get((problem, content_key(bay)))


@cache
def _values() -> dict[tuple[str, str], BestValue]:
    rows = csv.DictReader(TABLE.read_text(encoding="utf-8").splitlines())
    return {
        (row["problem"], row["key"]): BestValue(int(row["relocations"]), row["proven"] == "true")
        for row in rows
    }


class Relocation(Problem):
    name = STAGE
    env_id = "YardRelocation-v0"
    instance_type = Bay
    generator_type = BayGenerator
    setups = {  # noqa: RUF012
        "relocation": Setup(("six-rule", "min-max", "look-ahead", "ppo", "dqn"), 1000),
        "relocation_windows": Setup(
            ("expected-min-max", "six-rule", "lowest-stack", "ppo", "dqn"),
            1000,
            {"fill": 0.75, "shape": "ragged", "window_size": 2.0},
        ),
    }
    policies = POLICIES
    encoder = RelocationEncoder()
    ablations: Mapping[str, Encoder] = {"no_rollout": NoRolloutEncoder(), "stacks": StacksEncoder()}
    wording = Wording(
        "bay",
        "relocations per bay",
        " Sizes are stacks x tiers. A repeat relocation moves a container that was moved before.",
        extras={"repeat_relocations": "repeat relocations"},
        size="Stacks x tiers",
    )
    raw_agents: Sequence[str] = RAW_AGENTS
    metric = "relocations"
    hint = "yard solve YOUR_FILE policy={run}"
    exact_policy = "exact"
    learns_from_search = True
    unrestricted: str | None = "unrestricted"

    def resolve(
        self, policy: PolicyLike, effort: Effort | None = None, guide: PolicyLike | None = None
    ) -> PolicySpec:
        # The shipped `attention` becomes a function, so that it plays many bays at once.
        spec = super().resolve(policy, effort, guide)
        if spec.kind != ATTENTION:
            return spec
        return raw_spec(ATTENTION, ATTENTION, shipped_tensors(ATTENTION, STAGE, ()), self)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        stacks, tiers, stride = observation[:HEADER].astype(int).tolist()
        grid = np.zeros((actions, (size - HEADER) // actions), np.float32)
        if stacks > len(grid) or tiers > grid.shape[1]:
            return None
        grid[:stacks, :tiers] = observation[HEADER:].reshape(-1, stride)[:stacks, :tiers]
        return np.append(np.array([stacks, tiers, grid.shape[1]], np.float32), grid)

    def facts(self, instance: Bay) -> Any:
        return [instance.stacks, instance.tiers]

    def group(self, instance: Bay) -> str:
        return f"{len(instance.stacks)}x{instance.tiers}"

    def read(self, path: Path, options: "yard_io.ReadOptions", **settings: Any) -> list[Bay]:
        return yard_io.read_file(path, options)

    def best_known(self, table: "yard_io.BestKnown", instance: Bay) -> float | None:
        return table.of(instance.source, instance.tiers, instance.name)

    def shipped_best(self, instance: Bay) -> BestValue | None:
        return shipped_value(instance, self.name)

    def moves_any_container(self, spec: PolicySpec) -> bool:
        """Say whether a function's actions name a source as well as a destination."""
        return False

    def plan_together(self, spec: PolicySpec, cases: Sequence[Case], samples: int) -> list[Any]:
        orders = [_orders(case, samples) for case in cases]
        plans = iter(plan_orders(spec, list(chain(*orders)), self.moves_any_container(spec)))
        return [list(islice(plans, len(of_case))) for of_case in orders]

    def extras(self, outcome: Outcome) -> dict[str, float]:
        return {"repeat_relocations": outcome.repeats}

    def curves(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        moves = sum(outcome.paired_cost for outcome in outcomes)
        repeats = sum(outcome.repeats for outcome in outcomes)
        return {"repeat_relocation_rate": repeats / moves if moves else 0.0}

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        orders = _orders(case, samples)
        return [
            _outcome(policy, case.instance, orders, case.planned.get(place))
            for place, policy in enumerate(policies)
        ]

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.relocation.viewer import contact_sheet, frames

        moves = clear(policy, "", Order(case.instance, case.seed)).moves
        steps = [step for step, move in enumerate(moves) if move.to is not None]
        shown = steps[:: max(1, len(steps) // (_PICTURES - 1))][: _PICTURES - 1]
        return contact_sheet(frames(case.instance, moves, shown))


def _orders(case: Case, samples: int) -> list[Order]:
    bay: Bay = case.instance
    return [Order(bay, case.seed, index) for index in range(samples if bay.has_windows else 1)]


def _outcome(
    policy: Policy, bay: Bay, orders: Sequence[Order], plans: Sequence[TimedPlan] | None
) -> Outcome:
    policy.prepare(bay.has_windows)
    began = perf_counter()
    exact = policy.expectation(bay) if bay.has_windows else None
    thinking = perf_counter() - began
    if plans is None:
        runs = (clear(policy, "", order) for order in orders)
    else:
        runs = (
            checked(*plan, policy, "", order) for plan, order in zip(plans, orders, strict=True)
        )
    figures = [
        (run.relocations, run.seconds, run.lower_bound, run.repeat_relocations) for run in runs
    ]
    cost, seconds, bound, repeats = map(fmean, zip(*figures, strict=True))
    if exact is not None:
        return Outcome(exact, seconds + thinking, exact, repeats, sampled_cost=cost)
    return Outcome(cost, seconds, bound, repeats)


RELOCATION = Relocation()
