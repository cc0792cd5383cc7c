"""Stage 2, its policies and its best known values, for evaluation and training."""

import csv
import hashlib
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from math import isqrt
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any

import numpy as np

import yard_io
from agents.core.encoding import Encoder
from agents.core.network import Network, build_network
from agents.core.own_code import ScoredPolicy
from agents.raw.players import (
    ATTENTION,
    ATTENTION_BEAM,
    RAW_AGENTS,
    AttentionPlayer,
)
from agents.relocation.encoder import NoRolloutEncoder, RelocationEncoder, StacksEncoder
from agents.relocation.features import SCALES
from agents.relocation.planner import Planner
from agents.relocation.searches import AnytimeBeam, Beam
from agents.relocation.value import Greedy, Guide, Value
from agents.relocation.weighing import AttentionScore, Units, Weigher, WeighingEncoder
from baselines.own_plan import OwnDrops
from baselines.relocation.exact import Exact
from baselines.relocation.policy import FunctionPolicy, Policy
from baselines.relocation.rules import RULES, Rule
from baselines.relocation.stepwise import Constrained
from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.generator import BayGenerator
from yard_env.relocation.observation import HEADER, misplaced
from yard_env.relocation.relative import RelativeBays
from yard_env.relocation.variant import Variant
from yard_lab.problems.policies import (
    FUNCTION,
    WEIGHTS,
    WHOLE_PLAN,
    Effort,
    PolicyKind,
    PolicyLike,
    PolicySpec,
    raw_spec,
    shipped,
    shipped_tensors,
)
from yard_lab.problems.problem import (
    BestValue,
    Case,
    Outcome,
    Problem,
    Setup,
    Wording,
    mean_outcome,
)
from yard_lab.problems.relocation.solution import (
    Order,
    Solution,
    TimedPlan,
    checked,
    clear,
    plan_orders,
)

STAGE = "relocation"
PLANNER_SECONDS = 1.0
SOLVER_SECONDS = 60.0
BEAM_WIDTH = 16

TABLE = Path(__file__).with_name("best_known.csv")

SAMPLES = 20
"""The pickup orders in which a bay with time windows is evaluated."""

_PICTURES = 9
_PROVERS = "exact", "mip"
_OF_A_COST = Wording(
    "bay",
    "units of cost per bay",
    " Sizes are stacks x tiers. The cost is your own.",
    extras={"relocations": "relocations"},
    size="Stacks x tiers",
)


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
    ATTENTION_BEAM: PolicyKind(_function, takes={"guide"}),
    "planner": PolicyKind(_planner, slow=True, takes={"guide"}),
    WEIGHTS: PolicyKind(_greedy, named=False),
    FUNCTION: PolicyKind(_function, named=False),
    WHOLE_PLAN: PolicyKind(lambda spec: OwnDrops(spec.callable(), spec.label), named=False),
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
    exact_policy: str | None = "exact"
    learns_from_search = True
    unrestricted: str | None = "unrestricted"

    moves_any = False

    def identify(self, policy: PolicyLike, effort: Effort, guide: PolicyLike | None) -> PolicySpec:
        # The attention agents become functions, so that they play many bays at once.
        is_beam = policy == ATTENTION_BEAM
        spec = super().identify(policy, effort, None if is_beam else guide)
        if spec.kind == ATTENTION:
            return raw_spec(ATTENTION, ATTENTION, shipped_tensors(ATTENTION, STAGE, ()), self)
        if spec.kind != ATTENTION_BEAM:
            return spec
        run = self.identify(guide or ATTENTION, effort, None)
        if not isinstance(run.function, AttentionPlayer):
            raise InputError(f"{policy} needs a guide that is a run of agent=attention")
        beam = Beam(AttentionScore(run.function), effort.width or BEAM_WIDTH)
        return replace(run, label=ATTENTION_BEAM, function=beam)

    def under(self, variant: Variant) -> Problem:
        if not variant:
            return self
        problem = copy(self)
        problem.variant = variant
        problem.exact_policy = None
        if variant.cost is not None:
            problem.metric = "cost"
            problem.wording = _OF_A_COST
            problem.may_lack_bound = True
        return problem

    def adapted(self, spec: PolicySpec) -> PolicySpec:
        if not self.variant:
            return spec
        if spec.kind in _PROVERS:
            raise InputError(
                f"{spec.kind} finds the fewest relocations, and cannot honour cost= or allowed=; "
                "planner can"
            )
        if spec.kind in ("ppo", "dqn", WEIGHTS):
            return replace(spec, kind=FUNCTION, function=self._weigher(spec))
        function: Any = spec.callable() if spec.kind == FUNCTION else None
        if isinstance(function, ScoredPolicy):
            return replace(spec, function=function.with_encoder(self.weighing))
        if hasattr(function, "under"):
            return replace(spec, function=function.under(self.variant))
        return spec

    def build(self, spec: PolicySpec) -> Any:
        if not self.variant:
            return super().build(spec)
        if spec.kind == "planner":
            score = self._weigher(replace(spec, kind="dqn")).score
            search = AnytimeBeam(score, spec.effort.seconds_or(PLANNER_SECONDS), spec.effort.width)
            spec = PolicySpec(spec.label, FUNCTION, function=search.under(self.variant))
        policy: Policy = super().build(spec)
        policy.variant = self.variant
        # A whole plan is checked against the constraint, and not mended to suit it.
        if self.variant.allowed is None or spec.kind == WHOLE_PLAN:
            return policy
        return Constrained(policy, self.variant)

    def weighing(self, encoder: Encoder) -> Encoder:
        return WeighingEncoder(encoder, self.variant, self.moves_any) if self.variant else encoder

    def networks(self, spec: PolicySpec) -> tuple[Network, Network]:
        """Return an agent's networks, for a known order and for time windows."""
        guide = _guide(spec, spec.kind, f"{spec.kind}_windows")
        return guide.known.network, guide.windows.network

    def _weigher(self, spec: PolicySpec) -> Weigher:
        encoder = WeighingEncoder(self.encoder, self.variant, self.moves_any)
        return Weigher(encoder, *self.networks(spec))

    def plain_rewards(self, dense: bool) -> Callable[[Floats, Floats, Floats, Mask], Floats]:
        # Unlike the environment's dense reward, it leaves out the charge that no plan can change.
        units = Units(self.variant, self.moves_any)

        def shape(rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
            rewards = rewards / units.of(before)
            if dense:
                rewards += misplaced(before) - np.where(done, 0, misplaced(after))
            return rewards

        return shape

    def relative_space(self, actions: int) -> RelativeBays:
        return RelativeBays(
            self.name, isqrt(actions) if self.moves_any else actions, self.moves_any
        )

    def is_observation(self, observations: Floats, actions: int) -> bool:
        stacks = isqrt(actions) if self.moves_any else actions
        strides = observations[:, HEADER - 1]
        is_whole = (HEADER + stacks * strides + self.moves_any == observations.shape[1]).all()
        are_ranks = bool(is_whole and (observations == observations.round()).all())
        return are_ranks and super().is_observation(observations, actions)

    def usual_samples(self, instance: Bay) -> int:
        return SAMPLES if instance.has_windows else 1

    def is_quick_to_solve(self, instance: Bay) -> bool:
        is_small = instance.tiers <= 5 and instance.containers <= (20 if self.moves_any else 40)
        return is_small and not (instance.has_windows or self.variant)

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
        return None if self.variant else shipped_value(instance, self.name)

    def moves_any_container(self, spec: PolicySpec) -> bool:
        """Say whether a function's actions name a source as well as a destination."""
        return False

    def plan_together(
        self, spec: PolicySpec, cases: Sequence[Case], samples: Sequence[int]
    ) -> list[Any]:
        if self.variant and self.moves_any_container(spec) != self.moves_any:
            return super().plan_together(spec, cases, samples)  # The variant has other actions.
        draws = getattr(spec.callable(), "draws", True)
        orders = [_orders(case, count, draws) for case, count in zip(cases, samples, strict=True)]
        every = list(chain(*orders))
        plans = iter(plan_orders(spec, every, self.moves_any_container(spec), self.variant))
        return [list(islice(plans, len(of_case))) for of_case in orders]

    def extras(self, outcome: Outcome) -> dict[str, float]:
        return {**(outcome.extras or {}), "repeat_relocations": outcome.repeats}

    def curves(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        moves = [
            self.extras(outcome).get("relocations", outcome.paired_cost) for outcome in outcomes
        ]
        repeats = sum(outcome.repeats for outcome in outcomes)
        curves = {"repeat_relocation_rate": repeats / sum(moves) if sum(moves) else 0.0}
        return curves if self.variant.cost is None else curves | {"relocations": fmean(moves)}

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        orders = _orders(case, samples, any(policy.draws for policy in policies))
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


def _orders(case: Case, samples: int, draws: bool) -> list[Order]:
    """Return the plays of a case. With a known order, they differ only if a policy `draws`."""
    bay: Bay = case.instance
    count = samples if bay.has_windows or draws else 1
    return [Order(bay, case.seed, index) for index in range(count)]


def _outcome(
    policy: Policy, bay: Bay, orders: Sequence[Order], plans: Sequence[TimedPlan] | None
) -> Outcome:
    orders = orders if bay.has_windows or policy.draws else orders[:1]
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
    mean = mean_outcome(list(map(_as_outcome, runs)))
    if exact is not None:
        return Outcome(exact, mean.seconds + thinking, exact, mean.repeats, sampled_cost=mean.cost)
    return mean


def _as_outcome(run: Solution) -> Outcome:
    relocations = float(run.relocations)
    repeats = float(run.repeat_relocations)
    if run.cost is None:
        return Outcome(relocations, run.seconds, float(run.lower_bound), repeats)
    return Outcome(run.cost, run.seconds, 0.0, repeats, extras={"relocations": relocations})


RELOCATION = Relocation()
