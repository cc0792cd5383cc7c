"""R(C) measured by simulation, so that stage 1 plans for the policy that will work the bays."""

from statistics import fmean

from yard_env.core.errors import whole_number
from yard_env.core.geometry import MAX_SAMPLES, capacity
from yard_env.core.seeds import Purpose
from yard_lab.problems.policies import Effort, PolicyLike
from yard_lab.problems.relocation.problem import RELOCATION
from yard_lab.research.evaluation.contest import Contest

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
    contest = Contest(RELOCATION, [RELOCATION.resolve(policy, Effort(width=_PLANNER_WIDTH))])
    samples = whole_number("samples", samples, 1, MAX_SAMPLES)
    table = []
    for containers in range(capacity(stacks, tiers) + 1):
        size = {"stacks": stacks, "tiers": tiers, "containers": containers}
        cases = RELOCATION.cases(size, samples, Purpose.MEASUREMENT, seed)
        table.append(fmean(played.outcomes[0].cost for played in contest.play(cases)))
    return table
