"""A bay in which any top container may move, for evaluation and training."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import isqrt
from typing import Any

import numpy as np

from agents.unrestricted.encoder import ProposingEncoder, UnrestrictedEncoder
from yard_env.errors import InputError
from yard_env.kernels.arrays import Floats, Ints
from yard_env.unrestricted.episodes import without_windows
from yard_env.unrestricted.moves import ALLOWANCE, ENV_ID
from yard_lab.problems.policies import FUNCTION, Effort, PolicyLike, PolicySpec
from yard_lab.problems.problem import Problem, Setup
from yard_lab.problems.relocation.problem import RELOCATION, Relocation
from yard_lab.problems.unrestricted.policies import OF_STAGE_2, POLICIES, STAGE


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
    hint = "yard solve YOUR_FILE restricted=false policy={run}"

    def resolve(
        self, policy: PolicyLike, effort: Effort | None = None, guide: PolicyLike | None = None
    ) -> PolicySpec:
        """A run or a model of stage 2 plays as it was trained, and moves blockers only."""
        try:
            spec = super().resolve(policy, effort, guide)
        except InputError:
            with suppress(InputError):
                if (spec := RELOCATION.resolve(policy, effort)).weights is not None:
                    return replace(spec, kind=OF_STAGE_2 + spec.kind)
            raise
        return replace(spec, kind=OF_STAGE_2 + FUNCTION) if spec.stage == RELOCATION.name else spec

    def moves_any_container(self, spec: PolicySpec) -> bool:
        return not spec.kind.startswith(OF_STAGE_2)

    def as_unrestricted(self) -> Problem:
        return _ASKED_OF_STAGE_2

    def generator(self, settings: Mapping[str, Any]) -> Any:
        return without_windows(super().generator(settings))

    def action_places(self, own: int, actions: int) -> Ints:
        (sources, drops), stacks = np.divmod(np.arange(own), isqrt(own)), isqrt(actions)
        return np.where(np.maximum(sources, drops) < stacks, sources * stacks + drops, -1)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        bay = super().padded(observation[:ALLOWANCE], size - 1, isqrt(actions))
        return None if bay is None else np.append(bay, observation[ALLOWANCE])


class _AskedOfStage2(Unrestricted):
    """Under `restricted=false`, a function is one of stage 2 unless its `stage` says otherwise."""

    setups = {**Unrestricted.setups, **RELOCATION.setups, "relocation": Unrestricted.setups[STAGE]}  # noqa: RUF012

    def resolve(
        self, policy: PolicyLike, effort: Effort | None = None, guide: PolicyLike | None = None
    ) -> PolicySpec:
        spec = super().resolve(policy, effort, guide)
        is_plain_function = spec.kind == FUNCTION and spec.weights is None
        if is_plain_function and spec.stage != STAGE:
            return replace(spec, kind=OF_STAGE_2 + FUNCTION)
        return spec

    def generator(self, settings: Mapping[str, Any]) -> Any:
        """The rules take time windows, and the other policies refuse them by themselves."""
        return RELOCATION.generator(settings)


UNRESTRICTED, _ASKED_OF_STAGE_2 = Unrestricted(), _AskedOfStage2()
