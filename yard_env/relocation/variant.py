"""A user's own problem in a bay: what each action costs, and which actions are open."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Mask
from yard_env.core.errors import InputError
from yard_env.core.jit import hot
from yard_env.core.own_code import function_of, is_batched, numbers_in
from yard_env.relocation.bay import Bay
from yard_env.relocation.observation import header_of

OwnFunction = Callable[[Floats], Any] | str | None
"""A function of a raw observation, or its name as `package.module:function`."""


@dataclass(frozen=True)
class Variant:
    """With neither function, it is the usual problem. A name is imported when it is first used."""

    cost: OwnFunction = None
    allowed: OwnFunction = None

    def __bool__(self) -> bool:
        return self.cost is not None or self.allowed is not None

    def __reduce__(self) -> tuple[Any, ...]:
        return Variant, (self.cost, self.allowed)

    @cached_property
    def functions(self) -> dict[str, Callable[[Floats], Any]]:
        given = {"cost": self.cost, "allowed": self.allowed}
        return {
            role: function_of(role, function, "observation")
            for role, function in given.items()
            if function is not None
        }

    def costs(self, observations: Floats, masks: Mask) -> Floats:
        """Return the cost of each action. That of a closed one is 0."""
        if self.cost is None:
            return masks.astype(np.float64)
        costs = self._ask("cost", observations, masks).astype(np.float64)
        if (place := _first_wrong_cost(costs, masks)) >= 0:
            row, action = divmod(place, masks.shape[1])
            raise InputError(
                f"cost gave {costs[row, action]:g} for the open action {action} in "
                f"{_shown(observations[row])}; it must be finite and not negative. To close an "
                "action, use allowed="
            )
        return costs

    def left_open(self, observations: Floats, legal: Mask) -> Mask:
        """Return the legal actions that are allowed, which may be none."""
        if self.allowed is None:
            return legal
        answers = self._ask("allowed", observations, legal)
        if answers.dtype != np.bool_ and not np.isin(answers, (0, 1)).all():
            raise InputError("allowed must give True or False for each action")
        return legal & answers.astype(np.bool_)

    def _ask(self, role: str, observations: Floats, masks: Mask) -> Floats:
        function = self.functions[role]
        actions = masks.shape[1]
        if not len(observations):
            return np.zeros(masks.shape)
        if is_batched(function):
            answers = numbers_in(function(observations.copy()))
            if len(answers) != masks.size:
                raise InputError(
                    f"{role} is batched, so it must give {actions} values for each of its "
                    f"{len(observations)} observations; it gave {len(answers)} in all"
                )
            return answers.reshape(masks.shape)
        answers = np.zeros(masks.shape)
        for row, observation in enumerate(observations.copy()):
            stacks = header_of(observations[row]).stacks
            answer = numbers_in(function(observation))
            # A bay that is smaller than its environment needs no values for the padding.
            is_unpadded = len(answer) == stacks and not masks[row, len(answer) :].any()
            if len(answer) != actions and not is_unpadded:
                raise InputError(
                    f"{role} must give a value for each of the {actions} actions, and gave "
                    f"{len(answer)} for {_shown(observations[row])}"
                )
            answers[row, : len(answer)] = answer
        return answers


def dead_end(observation: Floats, where: str = "in") -> InputError:
    return InputError(
        f"allowed closes every legal action {where} {_shown(observation)}. It must leave one open: "
        "where your constraint cannot be kept, allow them all, and charge for that with cost="
    )


def typical_cost(costs: Floats, masks: Mask) -> Floats:
    """Return for each row what a move is likely to cost: between the least and the mean."""
    least = np.min(costs, axis=1, where=masks, initial=np.inf)
    typical: Floats = (least + costs.sum(axis=1) / masks.sum(axis=1)) / 2
    return typical


def _shown(observation: Floats) -> str:
    stacks = str(list(map(list, Bay.from_observation(observation).stacks)))
    return f"the bay {stacks[:300]}"


@hot
def _first_wrong_cost(costs: Floats, masks: Mask) -> int:
    """Set the closed actions' costs to 0. Return the flat index of a cost that is none, or -1."""
    for row in range(len(costs)):
        for action in range(costs.shape[1]):
            if not masks[row, action]:
                costs[row, action] = 0.0
            elif not 0.0 <= costs[row, action] < np.inf:
                return row * costs.shape[1] + action
    return -1
