"""The `dqn`, `ppo` and `planner` policies, where any top container may move."""

from collections.abc import Sequence

from agents.relocation.planner import Anytime, Method
from agents.relocation.proposer import FEATURES as MOVE_FEATURES
from agents.relocation.value import MANY_MOVES, Breadth, Value, greedy_moves
from agents.unrestricted.encoder import SHORTLIST
from baselines.relocation.policy import Plan
from baselines.unrestricted.branch_and_bound import branch_and_bound, lower_bound
from baselines.unrestricted.jzw import finish_with_jzw
from baselines.unrestricted.policy import AnyMove, as_plan, cut_after
from yard_env.core.errors import InputError
from yard_env.relocation.bay import Bay
from yard_env.relocation.moves import Layout

_THOROUGH = Breadth(good=4, drops=9, ahead=2)
_SMALL = 50
"""With up to so many containers, the beam has width to spare, and needs no proposer."""
_PROPOSALS = 5
"""The moves that are valued for each state that is kept. From 3 to 8 did about as well."""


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

    def __init__(
        self,
        value: Value,
        seconds: float,
        width: int | None,
        threads: int = 1,
        *,
        first: Value | None = None,
    ) -> None:
        # Greedy play by `first` gives the plan to beat. It also guides a small bay's search.
        super().__init__()
        if value.proposer and len(value.proposer.scales) != MOVE_FEATURES:
            raise InputError("the weights are damaged: their proposer takes other features")
        self._value = value
        self._seconds = seconds
        self._width = width
        self._threads = threads
        self._first = first or value

    def _method(self, is_small: bool) -> Method:
        greedy = self._first, SHORTLIST
        if is_small:
            return Method(greedy, (self._first, _THOROUGH), self._threads)
        if self._value.proposer:
            return Method(greedy, (self._value, MANY_MOVES), self._threads, _PROPOSALS)
        return Method(greedy, (self._value, SHORTLIST), self._threads)

    def practise(self, bay: Bay) -> None:
        # As for a large bay, whose search runs every kernel that a small one's does.
        AnytimeAhead(self._method(is_small=False), bay).practise()
        branch_and_bound.load_kernels(bay)

    def solve(self, bay: Bay) -> Plan:
        method = self._method(is_small=bay.containers <= _SMALL)
        return AnytimeAhead.search(method, bay, self._seconds, self._width)
