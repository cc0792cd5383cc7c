"""The `dqn`, `ppo` and `planner` policies, where any top container may move."""

from collections.abc import Sequence

from agents.relocation.anytime import Anytime, Method
from agents.relocation.greedy import greedy_moves
from agents.relocation.value import Breadth, Value
from agents.unrestricted.encoder import SHORTLIST
from baselines.relocation.policy import Plan
from baselines.unrestricted.bounds import lower_bound
from baselines.unrestricted.branch_and_bound import branch_and_bound
from baselines.unrestricted.look_ahead import finish_with_jzw
from baselines.unrestricted.policy import AnyMove, as_plan, cut_after
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layout

_THOROUGH = Breadth(good=4, drops=9, ahead=2)
_SMALL = 50
"""With up to so many containers, the beam has width to spare, and looks at more moves."""


class Greedy(AnyMove):
    def __init__(self, value: Value) -> None:
        super().__init__()
        self._value = value

    def solve(self, bay: Bay) -> Plan:
        moves = greedy_moves(self._value, SHORTLIST, bay.layout())
        return as_plan(cut_after(bay.pickups, bay, moves))


class AnytimeAhead(Anytime):
    """A plan is a list of numbered moves. The beam leaves some out, which only a proof can find."""

    provable_gap = 3
    proof_share = 0.6

    def plan(self) -> Plan:
        return as_plan(self.best, self.bound)._replace(states=self.states)

    def _with_rule(self, moves: list[int], reached: Layout) -> list[int]:
        return cut_after(self._bay.pickups, self._bay, moves + finish_with_jzw(reached))

    def _lower_bound(self) -> int:
        return lower_bound(self._bay)

    def _branch_and_bound(self, deadline: float) -> tuple[Sequence[int], int]:
        return branch_and_bound(self._bay, self.best, deadline, self.bound)


class Planner(AnyMove):
    """Spends up to `seconds` on a bay. With `width`, it searches that wide: a repeatable run."""

    def __init__(self, value: Value, seconds: float, width: int | None, threads: int = 1) -> None:
        super().__init__()
        self._value, self._seconds, self._width, self._threads = value, seconds, width, threads

    def _method(self, bay: Bay) -> Method:
        breadth = _THOROUGH if bay.containers <= _SMALL else SHORTLIST
        return Method((self._value, SHORTLIST), (self._value, breadth), self._threads)

    def practise(self, bay: Bay) -> None:
        AnytimeAhead(self._method(bay), bay).practise()
        branch_and_bound.load_kernels(bay)

    def solve(self, bay: Bay) -> Plan:
        return AnytimeAhead.search(self._method(bay), bay, self._seconds, self._width)
