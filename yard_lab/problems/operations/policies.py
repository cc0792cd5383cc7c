"""The policies of a running block, by name."""

from agents.core.network import build_network
from agents.operations.corrections import untrained
from agents.operations.encoder import OperationsEncoder
from agents.operations.features import PLAIN_SCALES, SCALES
from agents.operations.value import Greedy
from agents.training.settings import NO_PILES
from baselines.operations.paper import Paper
from baselines.operations.policy import FunctionPolicy, Policy
from baselines.operations.risk import by_group, least_risk
from baselines.operations.rules import EstimateRule, Levelling, Random, min_max
from yard_lab.problems.policies import (
    FUNCTION,
    WEIGHTS,
    PolicyKind,
    PolicySpec,
    shipped,
    shipped_tensors,
)

STAGE = "operations"
PLANNER_SECONDS = 1.0
ENCODER = OperationsEncoder(SCALES, untrained())
ABLATIONS = {NO_PILES: OperationsEncoder(PLAIN_SCALES, untrained())}


def _agent(spec: PolicySpec) -> Policy:
    tensors = spec.weights or shipped_tensors(f"{spec.kind}_{STAGE}", STAGE, tuple(SCALES))
    return Greedy(build_network(tensors), tensors)


def _planner(spec: PolicySpec) -> Policy:
    # It searches each bay with the value that stage 2's planner has learned.
    from agents.operations.planning.planner import Planner
    from agents.relocation.features import SCALES as BAY_SCALES
    from agents.relocation.value import Value

    value = Value(shipped("planner", "relocation", BAY_SCALES))
    return Planner(value, spec.effort.seconds_or(PLANNER_SECONDS), spec.effort.width)


POLICIES = {
    "paper": PolicyKind(lambda _: Paper(), slow=True),
    "levelling": PolicyKind(lambda _: Levelling()),
    "min-max": PolicyKind(lambda _: EstimateRule(min_max), slow=True),
    "least-risk": PolicyKind(lambda _: EstimateRule(least_risk), slow=True),
    "by-group": PolicyKind(lambda _: EstimateRule(by_group), slow=True),
    "random": PolicyKind(lambda _: Random()),
    "ppo": PolicyKind(_agent, slow=True),
    "dqn": PolicyKind(_agent, slow=True),
    "planner": PolicyKind(_planner, slow=True),
    WEIGHTS: PolicyKind(_agent, slow=True, named=False),
    FUNCTION: PolicyKind(lambda spec: FunctionPolicy(spec.callable(), spec.label), named=False),
}
