"""The stage-2 policies by name."""

from agents.network import build_network
from agents.raw.names import ATTENTION
from agents.relocation.features import SCALES
from agents.relocation.greedy import Greedy, Guide
from agents.relocation.planner import Planner
from agents.relocation.value import Value
from baselines.relocation.exact import Exact
from baselines.relocation.policy import FunctionPolicy, Policy
from baselines.relocation.rule_policy import RULES, Rule
from yard_lab.problems.policies import FUNCTION, WEIGHTS, PolicyKind, PolicySpec, shipped

STAGE = "relocation"
PLANNER_SECONDS = 1.0
SOLVER_SECONDS = 60.0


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
NAMES = tuple(name for name, kind in POLICIES.items() if kind.named)
