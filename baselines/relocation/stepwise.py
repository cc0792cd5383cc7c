"""Plays a bay in its environment, one action at a time, where that has a user's own rules."""

from collections.abc import Callable
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from baselines.relocation.policy import Plan, Policy
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.relocation.bay import Bay
from yard_env.relocation.checker import InvalidPlanError
from yard_env.relocation.moves import Layout
from yard_env.relocation.observation import HEADER
from yard_env.relocation.unrestricted import episodes_for
from yard_env.relocation.variant import Variant


class Walk(NamedTuple):
    plan: Plan
    cost: float


def walk(
    bay: Bay,
    turns: Ints,
    choose: Callable[[Floats, Mask], int],
    moves_any: bool,
    variant: Variant = Variant(),
    only_the_first: bool = False,
) -> Walk:
    """Empty a bay, or with `only_the_first` dig its target out."""
    stacks = len(bay.stacks)
    episodes = episodes_for(1, stacks, bay.tiers, moves_any, variant)
    only = np.ones(1, np.bool_)
    out = episodes.out
    episodes.load_order(0, bay, turns, 1 if only_the_first else bay.pickups)
    episodes.begun(only)
    actions = []
    cost = 0.0
    while episodes.undecided()[0]:
        actions.append(choose(out.observations[0].copy(), out.masks[0].copy()))
        episodes.act(np.array(actions[-1:]), only)
        if out.illegal[0]:
            raise InvalidPlanError(f"relocation {len(actions)} is not allowed")
        cost -= out.rewards[0]
    return Walk(plan_of(actions, stacks, moves_any), cost)


def plan_of(actions: list[int], stacks: int, moves_any: bool) -> Plan:
    """Return the plan that an environment of so many stacks makes of these actions."""
    sources = [action // stacks for action in actions] if moves_any else None
    return Plan([action % stacks for action in actions], sources=sources)


def own_cost(
    plan: Plan, policy: Policy, bay: Bay, turns: Ints, only_the_first: bool = False
) -> float | None:
    """Check a policy's plan against its variant, and return its cost if that has its own."""
    if not policy.variant:
        return None
    moves = zip_longest(plan.sources or (), plan.drops)
    stacks = len(bay.stacks)

    def follow(observation: Floats, mask: Mask) -> int:
        source, drop = next(moves)
        if policy.restricted:
            return drop
        if source is None:
            source = int((observation[HEADER:] == 1).argmax()) // bay.tiers
        return source * stacks + drop

    cost = walk(bay, turns, follow, not policy.restricted, policy.variant, only_the_first).cost
    return None if policy.variant.cost is None else float(cost)


class Constrained(Policy):
    """Asks a policy for each move, with the mask that the variant leaves."""

    def __init__(self, policy: Policy, variant: Variant) -> None:
        self._policy = policy
        self.variant = variant
        self.restricted = policy.restricted
        self.draws = policy.draws

    def seed(self, seed: int) -> None:
        self._policy.seed(seed)

    def prepare(self, windows: bool) -> None:
        self._policy.prepare(windows)

    def choose(self, seen: Layout, source: int) -> int:
        return self._policy.choose(seen, source)

    def plan(self, bay: Bay, turns: Ints) -> Plan:
        return walk(bay, turns, self._policy, not self.restricted, self.variant).plan

    def dig(self, bay: Bay) -> Plan:
        turns = bay.pickup_turns()
        return walk(bay, turns, self._policy, not self.restricted, self.variant, True).plan

    def __call__(self, observation: Floats, mask: Mask | None = None) -> int:
        return self._policy(observation, mask)
