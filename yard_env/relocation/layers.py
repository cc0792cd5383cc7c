"""What `allowed=`, `cost=` and `dense_reward=` add to a bay's episodes.

Each layer takes the episodes' `out`, and their `status` with its fields `source` and `action`.
"""

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot
from yard_env.gym.episodes import Buffers, Layer
from yard_env.relocation.moves import NO_STACK
from yard_env.relocation.observation import misplaced
from yard_env.relocation.variant import Variant, dead_end, typical_cost

NO_ACTION = -1
"""The `action` of a step in which nothing was left to decide."""


class OwnConstraint(Layer):
    """Closes actions in the mask itself, by which the kernels judge an action."""

    def __init__(self, out: Buffers, status: Ints, variant: Variant) -> None:
        self._out = out
        self._status = status
        self._variant = variant
        self.refuses_dead_ends = True
        """A search turns this off, and passes over a state with no open action."""

    def begun(self, which: Mask) -> None:
        rows = np.flatnonzero(which & (self._status["source"] != NO_STACK))
        observations = self._out.observations[rows]
        left = self._variant.left_open(observations, self._out.masks[rows])
        if self.refuses_dead_ends and not (has_any := left.any(axis=1)).all():
            raise dead_end(observations[has_any.argmin()])
        self._out.masks[rows] = left

    after_step = begun


class OwnCost(Layer):
    """Asks for an episode's costs only once they are needed, and once for each step."""

    def __init__(self, out: Buffers, status: Ints, variant: Variant) -> None:
        self._out = out
        self._status = status
        self._variant = variant
        self._costs = np.zeros(out.masks.shape)
        self._is_priced = np.zeros(len(status), np.bool_)
        self._rows = np.empty(len(status), np.int64)
        self.spent = np.zeros(len(status))

    def costs(self, which: Mask) -> Floats:
        """Return the cost of each action in every episode, up to date for the chosen ones."""
        if count := _unpriced(which, self._status, self._is_priced, self._costs, self._rows):
            rows = self._rows[:count]
            observations = self._out.observations.take(rows, axis=0)
            self._costs[rows] = self._variant.costs(
                observations, self._out.masks.take(rows, axis=0)
            )
        return self._costs

    def begun(self, which: Mask) -> None:
        self.spent[which] = 0.0
        self._is_priced[which] = False

    def before_step(self, actions: Ints, which: Mask) -> Ints:
        self.costs(which)
        return actions

    def after_step(self, which: Mask) -> None:
        _charge(which, self._status, self._is_priced, self._costs, self._out.rewards, self.spent)

    def arrays(self) -> list[Floats]:
        return [self._costs, self._is_priced, self.spent]


@hot
def _unpriced(which: Mask, status: Ints, is_priced: Mask, costs: Floats, rows: Ints) -> int:
    """List in `rows` the chosen episodes whose costs must be asked for. Return their number."""
    count = 0
    for index in range(len(which)):
        if which[index] and not is_priced[index]:
            is_priced[index] = True
            if status[index].source != NO_STACK:
                rows[count] = index
                count += 1
            else:
                for action in range(costs.shape[1]):
                    costs[index, action] = 0.0
    return count


@hot
def _charge(
    which: Mask, status: Ints, is_priced: Mask, costs: Floats, rewards: Floats, spent: Floats
) -> None:
    for index in range(len(which)):
        if which[index] and status[index].action != NO_ACTION:
            cost = costs[index, status[index].action]
            rewards[index] = (rewards[index] + 1.0) - cost
            spent[index] += cost
            is_priced[index] = False


class Prepayment(Layer):
    """Charges for a container's move when it comes to lie above an earlier pickup.

    The first step pays for those that lie so at the start. So the total is the plain reward's.
    """

    def __init__(self, out: Buffers, status: Ints, own_cost: OwnCost | None) -> None:
        self._out = out
        self._status = status
        self._own_cost = own_cost
        self._price = np.ones(len(status))
        self._paid = np.zeros(len(status))

    def begun(self, which: Mask) -> None:
        self._paid[which] = 0.0
        if self._own_cost and which.any():
            self._price[which] = typical_cost(self._own_cost.costs(which), self._out.masks)[which]

    def after_step(self, which: Mask) -> None:
        is_playing = self._status["source"] != NO_STACK
        owed = self._price * misplaced(self._out.observations) * is_playing
        self._out.rewards[which] -= (owed - self._paid)[which]
        self._paid[which] = owed[which]

    def arrays(self) -> list[Floats]:
        return [self._price, self._paid]
