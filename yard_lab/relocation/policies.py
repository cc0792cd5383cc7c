"""The stage-2 policies by name."""

from dataclasses import replace

from agents.network import build_network
from agents.relocation.features import SCALES
from agents.relocation.greedy import Greedy, Guide
from agents.relocation.planner import Planner
from baselines.relocation.exact import Exact
from baselines.relocation.policy import FunctionPolicy, Policy
from baselines.relocation.rule_policy import RULES, Rule
from yard_env.errors import InputError
from yard_lab.policies import Effort, PolicyLike, PolicySpec, resolve, shipped

STAGE = "relocation"
NAMES = (*RULES, "exact", "mip", "ppo", "dqn", "planner")

PLANNER_SECONDS = 1.0
SOLVER_SECONDS = 60.0


def resolve_policy(
    policy: PolicyLike, effort: Effort, guide: PolicyLike | None = None
) -> PolicySpec:
    """`guide` is a run whose weights steer the planner in place of the shipped ones."""
    spec = resolve(policy, NAMES, STAGE, SCALES, effort)
    if guide is None or spec.kind != "planner":
        return spec
    weights = resolve(guide, NAMES, STAGE, SCALES, effort).weights
    if weights is None:
        raise InputError(f"guide must be a run's folder or a weights file, not '{guide}'")
    return replace(spec, weights=weights)


def build_policy(spec: PolicySpec) -> Policy:
    seconds = spec.effort.seconds
    if spec.kind in RULES:
        return Rule(spec.kind)
    if spec.kind == "function":
        return FunctionPolicy(spec.callable(), spec.label)
    if spec.kind == "planner":
        seconds = PLANNER_SECONDS if seconds is None else seconds
        return Planner(_guide(spec), seconds, spec.effort.width)
    seconds = SOLVER_SECONDS if seconds is None else seconds
    if spec.kind == "exact":
        return Exact(seconds, spec.start)
    if spec.kind == "mip":
        from baselines.relocation.mip import Mip  # SciPy is slow to import.

        return Mip(seconds, spec.effort.restricted)
    return Greedy(_guide(spec))


def _guide(spec: PolicySpec) -> Guide:
    if spec.weights is not None:
        network = build_network(spec.weights)
        return Guide(network, network)
    windows = "ppo" if spec.kind == "ppo" else "dqn"
    return Guide(shipped(spec.kind, STAGE, SCALES), shipped(f"{windows}_windows", STAGE, SCALES))
