"""A user's function that plans a whole bay at once, as a policy."""

from collections.abc import Sequence

from baselines.relocation.policy import OwnPolicy, Plan, Solver
from baselines.relocation.stepwise import own_cost
from baselines.unrestricted.policy import AnyMove
from yard_env.core.errors import InputError
from yard_env.core.own_code import numbers_in
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import InvalidPlanError, replay
from yard_env.relocation.moves import Layout


class _OwnPlan(OwnPolicy):
    def solve(self, bay: Bay) -> Plan:
        answer = self._function(bay)
        numbers = numbers_in(answer).tolist()
        is_list = isinstance(answer, Sequence) or getattr(answer, "ndim", 0) > 0
        count = len(answer) if is_list else -1
        has_sources = count > 0 and len(numbers) == 2 * count
        if not (has_sources or len(numbers) == count) or any(number % 1 for number in numbers):
            raise InputError(f"{self._name} must return a list of stacks, one for each relocation")
        if has_sources and self.restricted:
            raise InputError(
                f"{self._name} gave pairs of stacks; give only the drops, or restricted=false"
            )
        stacks = list(map(int, numbers))
        plan = Plan(stacks[1::2], sources=stacks[::2]) if has_sources else Plan(stacks)
        turns = bay.pickup_turns()
        try:
            moves = replay(bay, turns.tolist(), plan.drops, plan.sources)
            own_cost(plan, self, bay, turns)
        except InvalidPlanError as error:
            raise InputError(f"{self._name} gave a plan that cannot be played: {error}") from None
        if self.restricted:
            return plan
        return plan._replace(sources=[move.source for move in moves if move.to is not None])


class OwnDrops(_OwnPlan, Solver):
    """The function gives the stack that each blocker goes to."""

    def choose_among_windows(self, seen: Layout, source: int) -> int:
        raise InputError(
            f"{self._name} plans a whole bay, which needs a known pickup order; this bay has "
            "time windows"
        )


class OwnMoves(_OwnPlan, AnyMove):
    """The function may give a source and a destination for each relocation instead."""
