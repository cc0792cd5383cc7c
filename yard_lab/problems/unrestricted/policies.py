"""The policies by name, where any top container may move. Stage 2's rules serve as baselines."""

from functools import partial

from agents.relocation.features_ahead import SCALES
from agents.relocation.value import Value
from agents.unrestricted.players import Greedy, Planner
from baselines.relocation.rule_policy import RULES as BLOCKER_RULES
from baselines.unrestricted.exact import Exact, Mip
from baselines.unrestricted.policy import RULES, AnyMove, BlockersOnly, FunctionOfAnyMove, RuleAhead
from yard_lab.problems.policies import FUNCTION, WEIGHTS, PolicyKind, PolicySpec, shipped_tensors
from yard_lab.problems.relocation import policies as stage_2
from yard_lab.problems.relocation.policies import PLANNER_SECONDS, SOLVER_SECONDS

STAGE = "unrestricted"
OF_STAGE_2 = "stage 2 "
"""Starts the kind of a user's own policy that moves blockers only."""


def _value(spec: PolicySpec, agent: str) -> Value:
    if spec.weights is not None:
        return Value.of(spec.weights)
    return Value.of(shipped_tensors(f"{agent}_{STAGE}", STAGE, tuple(SCALES)))


def _planner(spec: PolicySpec) -> AnyMove:
    seconds = spec.effort.seconds_or(PLANNER_SECONDS)
    guide, first = _value(spec, "planner"), _value(spec, "dqn")
    return Planner(guide, seconds, spec.effort.width, spec.effort.threads, first=first)


def _blockers_only(kind: str, spec: PolicySpec) -> AnyMove:
    return BlockersOnly(stage_2.POLICIES[kind].build(spec))


_greedy = PolicyKind(lambda spec: Greedy(_value(spec, spec.kind)))
POLICIES = {
    **{name: PolicyKind(partial(_blockers_only, name)) for name in BLOCKER_RULES},
    **dict.fromkeys(RULES, PolicyKind(lambda spec: RuleAhead(spec.kind))),
    "exact": PolicyKind(
        lambda spec: Exact(spec.effort.seconds_or(SOLVER_SECONDS), spec.start),
        slow=True,
        takes={"start"},
    ),
    "mip": PolicyKind(lambda spec: Mip(spec.effort.seconds_or(SOLVER_SECONDS)), slow=True),
    "ppo": _greedy,
    "dqn": _greedy,
    "planner": PolicyKind(_planner, slow=True, takes={"guide"}),
    WEIGHTS: _greedy._replace(named=False),
    FUNCTION: PolicyKind(lambda spec: FunctionOfAnyMove(spec.callable(), spec.label), named=False),
    **{
        OF_STAGE_2 + kind: PolicyKind(partial(_blockers_only, kind), named=False)
        for kind in (WEIGHTS, FUNCTION)
    },
}
