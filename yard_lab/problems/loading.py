"""`load_policy`: any policy, as a function for use in an environment."""

from collections.abc import Callable

from yard_env.core.seeds import Purpose, derive_seed
from yard_env.relocation.variant import OwnFunction
from yard_lab.problems.policies import Effort, PolicyLike
from yard_lab.problems.registry import DEFAULT, problem_named, variant


def load_policy(
    policy: PolicyLike,
    stage: str = DEFAULT,
    *,
    seconds: float | None = None,
    width: int | None = None,
    seed: int = 0,
    cost: OwnFunction = None,
    allowed: OwnFunction = None,
) -> Callable[..., int]:
    """Load any policy as a function that plays an environment.

    Args:
        policy: A name, a run's folder, or "package.module:function".
        stage: The problem: `relocation`, `unrestricted`, `allocation` or `operations`.
        seconds: The time limit of a search.
        width: A fixed beam width for `planner`, in place of `seconds`.
        seed: Seeds a policy that draws at random.
        cost: The environment's own `cost=`, for our agents to weigh.
        allowed: Its own `allowed=`, for a search to plan with. Every policy keeps to a mask.

    Returns:
        A `function(observation, mask=None)` that returns the action.

    Raises:
        InputError: The policy or the problem is not known, or they do not go together.

    Example:
        >>> import gymnasium
        >>> observation, info = gymnasium.make("YardRelocation-v0").reset(seed=0)
        >>> action = load_policy("six-rule")(observation)
        >>> bool(info["action_mask"][action])
        True
    """
    problem = variant(problem_named(stage, "stage"), True, cost, allowed)
    player = problem.build(problem.resolve(policy, Effort(seconds, width)))
    player.seed(derive_seed(Purpose.POLICY, seed))
    function: Callable[..., int] = player
    return function
