"""Stage 2, for evaluation and training."""

from collections.abc import Mapping
from statistics import fmean
from time import perf_counter
from typing import Any

from agents.relocation.value import RelocationEncoder
from baselines.relocation.policy import Policy
from yard_env.relocation.bay import Bay
from yard_env.relocation.generator import BayGenerator
from yard_lab.policies import PolicySpec
from yard_lab.relocation.policies import NAMES, STAGE, build_policy
from yard_lab.relocation.solution import clear
from yard_lab.stage import Case, Outcome, Stage

_PICTURES = 9


class RelocationStage(Stage):
    name = STAGE
    env_id = "YardRelocation-v0"
    noun = "bay"
    metric = "relocations"
    paper_policy = "six-rule"
    policy_names = NAMES
    encoder = RelocationEncoder()

    def generator(self, settings: Mapping[str, Any]) -> BayGenerator:
        return BayGenerator(**settings)

    def group(self, instance: Bay) -> str:
        return f"{len(instance.stacks)}x{instance.tiers}"

    def build(self, spec: PolicySpec) -> Policy:
        return build_policy(spec)

    def measure(self, policy: Policy, case: Case, samples: int) -> Outcome:
        bay: Bay = case.instance
        policy.prepare(bay.has_windows)
        began = perf_counter()
        exact = policy.expectation(bay) if bay.has_windows else None
        thinking = perf_counter() - began
        runs = [
            (run.relocations, run.seconds, run.lower_bound, run.repeat_relocations)
            for index in range(samples if bay.has_windows else 1)
            for run in [clear(policy, "", bay, case.seed, index)]
        ]
        cost, seconds, bound, repeats = map(fmean, zip(*runs, strict=True))
        if exact is not None:
            return Outcome(exact, seconds + thinking, exact, repeats, sampled_cost=cost)
        return Outcome(cost, seconds, bound, repeats)

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.relocation.viewer import contact_sheet, frames

        moves = clear(policy, "", case.instance, case.seed).moves
        pictures = frames(case.instance, moves)
        steps = [step for step, move in enumerate(moves) if move.to is not None]
        shown = steps[:: max(1, len(steps) // (_PICTURES - 1))][: _PICTURES - 1]
        return contact_sheet([pictures[step] for step in (*shown, -1)])


RELOCATION = RelocationStage()
