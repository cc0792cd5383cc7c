"""R(C) measured by simulation, so that stage 1 plans for the policy that will work the bays."""

from statistics import fmean

from yard_env.allocation.block import MODELS
from yard_env.core.errors import InputError, whole_number
from yard_env.core.geometry import MAX_SAMPLES, capacity
from yard_env.core.seeds import Purpose
from yard_lab.problems.policies import Effort, PolicyLike
from yard_lab.problems.registry import problem_named

SAMPLES = 100
_PLANNER_WIDTH = 10


def measure_rehandles(
    policy: PolicyLike, stacks: int, tiers: int, *, samples: int = SAMPLES, seed: int = 0
) -> list[float]:
    """Measure how many relocations a policy needs to empty level bays of each fill.

    Args:
        policy: A stage-2 policy, as for `solve`.
        stacks: The stacks in a bay.
        tiers: The height limit.
        samples: The bays for each number of containers.
        seed: Seeds those bays.

    Returns:
        The mean for each number of containers from 0 to the capacity, for `Block(rehandles=...)`.

    Raises:
        InputError: The policy is not known, or a number is out of range.
    """
    stage_2 = problem_named("relocation")
    spec = stage_2.resolve(policy, Effort(width=_PLANNER_WIDTH))
    players = [stage_2.build(spec)]
    samples = whole_number("samples", samples, 1, MAX_SAMPLES)
    table = []
    for containers in range(capacity(stacks, tiers) + 1):
        size = {"stacks": stacks, "tiers": tiers, "containers": containers}
        cases = list(stage_2.cases(size, samples, Purpose.MEASUREMENT, seed))
        if spec.is_batched:
            plans = stage_2.plan_together(spec, cases, [1] * samples)
            cases = [
                case._replace(planned={0: plan}) for case, plan in zip(cases, plans, strict=True)
            ]
        table.append(fmean(stage_2.measure(players, case, 1)[0].cost for case in cases))
    return table


def table_for(
    policy: PolicyLike, stacks: int, tiers: int, samples: int = SAMPLES, seed: int = 0
) -> list[float]:
    """Measure the table that `rehandles=` names by a policy."""
    try:
        return measure_rehandles(policy, stacks, tiers, samples=samples, seed=seed)
    except InputError as error:
        raise InputError(f"rehandles= takes {', '.join(MODELS)} or a policy: {error}") from None
