"""Plays a user's batched function on many bays at once."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from time import perf_counter
from typing import NamedTuple

import numpy as np

from baselines.own_function import ask_batch
from baselines.relocation.policy import Plan
from baselines.unrestricted.policy import MOVES
from yard_env.errors import InputError
from yard_env.relocation.episodes import RelocationEpisodes
from yard_env.unrestricted.episodes import UnrestrictedEpisodes
from yard_lab.problems.policies import PolicySpec
from yard_lab.problems.relocation.solution import Order

_MOST_ROWS = 1024
_SIZES_PADDED_TOGETHER = 6


class TimedPlan(NamedTuple):
    plan: Plan
    seconds: float


def plan_orders(spec: PolicySpec, orders: Sequence[Order], any_move: bool) -> list[TimedPlan]:
    """Returns a plan for each order. Bays of one size share the function's calls and their time."""
    # Our attention agent takes padded bays too, and is much quicker on a few large batches.
    spread = _SIZES_PADDED_TOGETHER if getattr(spec.callable(), "takes_padding", False) else 1
    places_by_size = defaultdict(list)
    for place, order in enumerate(orders):
        size = len(order.bay.stacks), order.bay.tiers
        places_by_size[tuple(ceil(length / spread) for length in size)].append(place)
    plans: dict[int, TimedPlan] = {}
    for places in places_by_size.values():
        for start in range(0, len(places), _MOST_ROWS):
            rows = places[start : start + _MOST_ROWS]
            played = _plan_batch(spec, [orders[place] for place in rows], any_move)
            plans.update(zip(rows, played, strict=True))
    return [plans[place] for place in range(len(orders))]


def _plan_batch(spec: PolicySpec, orders: Sequence[Order], any_move: bool) -> list[TimedPlan]:
    stacks = max(len(order.bay.stacks) for order in orders)
    tiers = max(order.bay.tiers for order in orders)
    kind, noun = (UnrestrictedEpisodes, MOVES) if any_move else (RelocationEpisodes, "stacks")
    episodes = kind(len(orders), stacks=stacks, tiers=tiers, containers=0)
    for row, order in enumerate(orders):
        episodes.load_order(row, order.bay, order.turns)
    function, out, playing = spec.callable(), episodes.out, episodes.undecided()
    actions, steps = np.zeros(len(orders), np.int64), []
    began = perf_counter()
    while playing.any():
        observations, masks = out.observations[playing], out.masks[playing]
        try:
            actions[playing] = ask_batch(function, spec.label, observations, masks, noun)
        except InputError as error:
            raise InputError(f"on a bay of {stacks}x{tiers}: {error}") from error
        episodes.step(actions, playing)
        steps.append(actions.copy())
        playing = episodes.undecided()
    seconds = (perf_counter() - began) / len(orders)
    taken = np.array(steps, np.int64).reshape(len(steps), len(orders)).T
    plans = []
    for moves, count in zip(taken, episodes.totals()["relocations"], strict=True):
        sources, drops = np.divmod(moves[:count], stacks)
        plan = Plan(drops.tolist(), sources=sources.tolist() if any_move else None)
        plans.append(TimedPlan(plan, seconds))
    return plans
