"""Policies for a bay in which any top container may move."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from baselines.own_function import ask
from baselines.relocation.policy import OwnPolicy, Plan, Policy, legal_drops
from baselines.relocation.rules import Rule
from baselines.relocation.stepwise import walk
from baselines.unrestricted.jzw import finish_with_jzw, greedy_look_ahead
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.gym.spaces import allowed
from yard_env.relocation.bay import Bay, stacks_of
from yard_env.relocation.moves import (
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    clone,
    make_move,
    take_free_pickups,
    target_stack,
    unless_staying,
)
from yard_env.relocation.unrestricted import (
    ALLOWANCE,
    mark_legal,
    padded_stacks,
    refuse_windows,
)

MOVES = "values of source * stacks + destination"
"""What errors call the actions."""


def as_plan(moves: Sequence[int], bound: int | None = None) -> Plan:
    return Plan(
        [move % SOURCE_UNIT for move in moves], bound, [move // SOURCE_UNIT for move in moves]
    )


def numbered(plan: Plan) -> list[int]:
    pairs = zip(plan.sources or (), plan.drops, strict=True)
    return [source * SOURCE_UNIT + stack for source, stack in pairs]


def cut_after(pickups: int, bay: Bay, moves: Sequence[int]) -> list[int]:
    """Return those of a bay's moves that come before so many pickups are made."""
    if pickups == bay.containers:
        return list(moves)
    layout = bay.layout()
    count = 0
    source = take_free_pickups(layout)
    while unless_staying(layout, source, pickups) != NO_STACK:
        source = make_move(layout, moves[count])
        count = count + 1
    return list(moves[:count])


class AnyMove(Policy):
    """Called with an observation of `YardUnrestricted-v0`, it returns that environment's action."""

    restricted = False
    stage = "unrestricted"

    def __init__(self) -> None:
        self._upcoming: list[int] = []
        self._expected: Layout | None = None

    @abstractmethod
    def solve(self, bay: Bay) -> Plan:
        """Plan a bay of distinct priorities. The plan has its `sources`."""

    def prepare(self, windows: bool) -> None:
        super().prepare(windows=False)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        return self.solve(refuse_windows(bay))

    def dig(self, bay: Bay) -> Plan:
        return as_plan(cut_after(1, bay, numbered(self.solve(refuse_windows(bay)))))

    def choose(self, seen: Layout, source: int) -> int:
        """Return the drop, where the caller has settled the source."""
        left = np.zeros((len(seen.heights),) * 2, np.bool_)
        left[source] = legal_drops(seen, source)
        return self.act(Bay(stacks_of(seen), seen.tiers), left) % len(left)

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        stacks = padded_stacks(observation)
        bay = Bay.from_observation(observation)
        if not bay.containers:
            return 0
        return self.act(bay, allowed(_legal(observation, bay), mask).reshape(stacks, stacks))

    def act(self, bay: Bay, left: Mask) -> int:
        """Follow one plan for as long as the episode does. `left` is [source, destination]."""
        seen = bay.layout()
        if not self._upcoming or not _same(self._expected, seen):
            self._upcoming = numbered(self.solve(bay))[::-1]
        move = self._upcoming.pop() if self._upcoming else 0
        if not left[divmod(move, SOURCE_UNIT)]:
            self._upcoming = []
            return best_by_rule(seen, left)
        make_move(seen, move)
        self._expected = seen
        return move // SOURCE_UNIT * len(left) + move % SOURCE_UNIT


def _legal(observation: Floats, bay: Bay) -> Mask:
    # `bay` is the one that the observation shows.
    stacks = padded_stacks(observation)
    seen = bay.layout()
    legal = np.empty(stacks * stacks, np.bool_)
    mark_legal(legal, stacks, seen, target_stack(seen), int(observation[ALLOWANCE]))
    return legal


def _same(expected: Layout | None, seen: Layout) -> bool:
    # Ranks count from the target, so they fall with each pickup.
    if expected is None or expected.tiers != seen.tiers:
        return False
    if not np.array_equal(expected.heights, seen.heights):
        return False
    filled = np.arange(seen.tiers) < seen.heights[:, None]
    return len(set((expected.slots - seen.slots)[filled].tolist())) <= 1


def best_by_rule(seen: Layout, left: Mask) -> int:
    """Choose the open action after which JZW does best."""

    def cost(action: int) -> int:
        trial = clone(seen)
        source, stack = divmod(action, len(left))
        make_move(trial, source * SOURCE_UNIT + stack)
        return len(finish_with_jzw(trial))

    return min(np.flatnonzero(left).tolist(), key=cost)


class RuleAhead(AnyMove):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._rule = RULES[name]

    def solve(self, bay: Bay) -> Plan:
        return as_plan(cut_after(bay.pickups, bay, self._rule(bay.layout())))


RULES: dict[str, Callable[[Layout], list[int]]] = {
    "jzw": finish_with_jzw,
    "glah": greedy_look_ahead,
}


class BlockersOnly(AnyMove):
    """A policy of stage 2, as a baseline. It never moves ahead, so it takes time windows too."""

    def __init__(self, policy: Policy) -> None:
        super().__init__()
        self._policy = policy
        self.draws = policy.draws

    def seed(self, seed: int) -> None:
        self._policy.seed(seed)

    def prepare(self, windows: bool) -> None:
        self._policy.prepare(windows)

    def solve(self, bay: Bay) -> Plan:
        return self.plan(bay, bay.pickup_turns())

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        return self._policy.plan(bay, turns)._replace(lower_bound=None)

    def dig(self, bay: Bay) -> Plan:
        return self._policy.dig(bay)

    def act(self, bay: Bay, left: Mask) -> int:
        seen = bay.layout()
        source = target_stack(seen)
        if not left[source].any():
            return best_by_rule(seen, left)
        return source * len(left) + self._policy.choose_within(seen, source, left[source])


class FunctionOfAnyMove(OwnPolicy, AnyMove):
    """A user's `function(observation, mask) -> action`, played in the environment."""

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        return self._checked(
            observation, allowed(_legal(observation, Bay.from_observation(observation)), mask)
        )

    def _checked(self, observation: Floats, mask: Mask) -> int:
        return ask(self._function, self._name, observation, mask, MOVES)

    def solve(self, bay: Bay) -> Plan:
        return walk(bay, bay.pickup_turns(), self._checked, moves_any=True).plan


class RandomMove(BlockersOnly):
    """Any legal move, equally likely. Under time windows, only blockers can move."""

    def __init__(self) -> None:
        super().__init__(Rule("random"))
        self.seed(0)

    def seed(self, seed: int) -> None:
        super().seed(seed)
        self._rng = np.random.default_rng(seed)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        return super().plan(bay, turns) if bay.has_windows else walk(bay, turns, self, True).plan

    def dig(self, bay: Bay) -> Plan:
        if bay.has_windows:
            return super().dig(bay)
        return walk(bay, bay.pickup_turns(), self, True, only_the_first=True).plan

    def act(self, bay: Bay, left: Mask) -> int:
        return int(self._rng.choice(np.flatnonzero(left)))
