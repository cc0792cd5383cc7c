"""A bay in which any top container may move, and its policies, for evaluation and training."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any

import numpy as np

from agents.core.network import Network
from agents.relocation.features_ahead import SCALES
from agents.relocation.value import Value
from agents.unrestricted.encoder import ProposingEncoder, UnrestrictedEncoder
from agents.unrestricted.players import Greedy, Planner
from baselines.own_plan import OwnMoves
from baselines.relocation.rules import RULES as BLOCKER_RULES
from baselines.unrestricted.exact import Exact, Mip
from baselines.unrestricted.policy import (
    RULES,
    AnyMove,
    BlockersOnly,
    FunctionOfAnyMove,
    RandomMove,
    RuleAhead,
)
from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError
from yard_env.relocation.unrestricted import ALLOWANCE, ENV_ID, without_windows
from yard_lab.problems.policies import (
    FUNCTION,
    WEIGHTS,
    WHOLE_PLAN,
    Effort,
    PolicyKind,
    PolicyLike,
    PolicySpec,
    shipped_tensors,
)
from yard_lab.problems.problem import Problem, Setup
from yard_lab.problems.relocation import problem as stage_2
from yard_lab.problems.relocation.problem import (
    PLANNER_SECONDS,
    RELOCATION,
    SOLVER_SECONDS,
    Relocation,
)

STAGE = "unrestricted"
OF_STAGE_2 = "stage 2 "
"""Starts the kind of a user's own policy that moves blockers only."""


def _value(spec: PolicySpec, agent: str) -> Value:
    if spec.weights is not None:
        return Value.of(spec.weights)
    return Value.of(shipped_tensors(f"{agent}_{STAGE}", STAGE, tuple(SCALES)))


def _planner(spec: PolicySpec) -> AnyMove:
    seconds = spec.effort.seconds_or(PLANNER_SECONDS)
    guide = _value(spec, "planner")
    first = _value(spec, "dqn")
    return Planner(guide, seconds, spec.effort.width, spec.effort.threads, first=first)


def _blockers_only(kind: str, spec: PolicySpec) -> AnyMove:
    return BlockersOnly(stage_2.POLICIES[kind].build(spec))


_greedy = PolicyKind(lambda spec: Greedy(_value(spec, spec.kind)))
POLICIES = {
    **{name: PolicyKind(partial(_blockers_only, name)) for name in BLOCKER_RULES},
    "random": PolicyKind(lambda _: RandomMove()),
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
    WHOLE_PLAN: PolicyKind(lambda spec: OwnMoves(spec.callable(), spec.label), named=False),
    **{
        OF_STAGE_2 + kind: PolicyKind(partial(_blockers_only, kind), named=False)
        for kind in (WEIGHTS, FUNCTION)
    },
}


class Unrestricted(Relocation):
    name = STAGE
    env_id = ENV_ID
    setups = {STAGE: Setup(("six-rule", "min-max", "jzw", "glah", "ppo", "dqn"), 1000)}  # noqa: RUF012
    policies = POLICIES
    encoder = UnrestrictedEncoder()
    shipped_hidden = {"dqn": 96}  # noqa: RUF012
    proposing = ProposingEncoder()
    ablations = {}  # noqa: RUF012
    raw_agents = Problem.raw_agents
    moves_any = True
    hint = "yard solve YOUR_FILE restricted=false policy={run}"

    def identify(self, policy: PolicyLike, effort: Effort, guide: PolicyLike | None) -> PolicySpec:
        # A run or a model of stage 2 plays as it was trained, and moves blockers only.
        try:
            spec = super().identify(policy, effort, guide)
        except InputError:
            with suppress(InputError):
                if (spec := RELOCATION.resolve(policy, effort, guide)).weights is not None:
                    return replace(spec, kind=OF_STAGE_2 + spec.kind)
            raise
        return replace(spec, kind=OF_STAGE_2 + FUNCTION) if spec.stage == RELOCATION.name else spec

    def moves_any_container(self, spec: PolicySpec) -> bool:
        return not spec.kind.startswith(OF_STAGE_2)

    def networks(self, spec: PolicySpec) -> tuple[Network, Network]:
        network = _value(spec, spec.kind).network
        return network, network

    def as_unrestricted(self) -> Problem:
        return _ASKED_OF_STAGE_2

    def generator(self, settings: Mapping[str, Any]) -> Any:
        return without_windows(super().generator(settings))

    def action_places(self, count: int, actions: int) -> Ints:
        sources, drops = np.divmod(np.arange(count), isqrt(count))
        stacks = isqrt(actions)
        return np.where(np.maximum(sources, drops) < stacks, sources * stacks + drops, -1)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        bay = super().padded(observation[:ALLOWANCE], size - 1, isqrt(actions))
        return None if bay is None else np.append(bay, observation[ALLOWANCE])


class _AskedOfStage2(Unrestricted):
    """Under `restricted=false`, a function is one of stage 2 unless its `stage` says otherwise."""

    setups = {**Unrestricted.setups, **RELOCATION.setups, "relocation": Unrestricted.setups[STAGE]}  # noqa: RUF012

    def identify(self, policy: PolicyLike, effort: Effort, guide: PolicyLike | None) -> PolicySpec:
        spec = super().identify(policy, effort, guide)
        is_plain_function = spec.kind == FUNCTION and spec.weights is None
        if is_plain_function and spec.stage != STAGE:
            return replace(spec, kind=OF_STAGE_2 + FUNCTION)
        return spec

    def generator(self, settings: Mapping[str, Any]) -> Any:
        # The rules take time windows, and the other policies refuse them by themselves.
        return RELOCATION.generator(settings)


UNRESTRICTED = Unrestricted()
_ASKED_OF_STAGE_2 = _AskedOfStage2()
