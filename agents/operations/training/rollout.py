"""A round of training: what each step saw and chose, and the return that each stack earned.

It keeps no observations. For each step it has every stack's value, the few cheapest drops, and the
feature rows (*tokens*) of some stacks, for which `returns` then works out the targets.

A drop is paid for days later, among thousands of other steps, so the block's own return says next
to nothing about it. Instead, the stack that could take a container most cheaply is credited with
what it saves over the next cheapest. A stack that is dug into is charged the cheapest drop for each
blocker, and a share of any relocations that it causes beyond those expected. Returns are costs, and
are discounted by the clock. docs/concepts/learner.md has the formulas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.core.network import Network
from agents.operations.features import FEATURES, cost_unit, has_token
from agents.operations.value import TRAINING, DropCosts, list_tokens, price_drops, sum_costs
from baselines.operations.estimates import AFTER, BEFORE
from yard_env.core.arrays import Floats, Ints
from yard_env.core.jit import hot, inline
from yard_env.core.seeds import random_below
from yard_env.operations.model.observation import (
    COVERED,
    LONG,
    NO_CELL,
    Seen,
    holds_long,
    relocation_seconds,
    seen_in,
    split,
)

SHORTLIST = 6
"""A policy in training chooses among this many of the cheapest drops."""
SAMPLE_TOKENS = 8
"""In each step, these get a target: the chosen stack afterwards, and others drawn at random."""

_STEP = np.dtype(
    [(name, np.float32) for name in ("now", "dwell", "rehandle")]
    + [(name, np.int32) for name in ("cells", "stacks", "source", "span", "choice")]
    + [("done", np.bool_), ("ends_empty", np.bool_)],
    align=True,
)

_MOST_SAVED = 1.5
"""By the only stack that can take a container."""


class Rollout(NamedTuple):
    """One round. All arrays start with [step, environment]."""

    steps: Ints
    values: Floats  # [cell]
    blockers: Floats  # [cell]: those expected, shared among a stack's cells
    options: Ints  # [SHORTLIST]: cells, cheapest first, or NO_CELL
    costs: Floats  # [SHORTLIST]
    plain: Floats  # [SHORTLIST]: the part of a cost that its own two tokens do not give
    after: Floats  # [SHORTLIST, 2]: its value afterwards, and its odds of burying
    tokens: Floats  # [SHORTLIST, side]
    sampled: Ints  # [SAMPLE_TOKENS]: cells
    inputs: Floats  # [SAMPLE_TOKENS]: tokens
    targets: Floats  # [SAMPLE_TOKENS]
    residual: Floats  # how much more the drop cost than it was valued at


def new_rollout(steps: int, envs: int, cells: int) -> Rollout:
    def zeros(*shape: int, kind: object = np.float32) -> Floats:
        return np.zeros((steps, envs, *shape), kind)  # type: ignore[call-overload]

    return Rollout(
        steps=zeros(kind=_STEP),
        values=zeros(cells),
        blockers=zeros(cells),
        options=zeros(SHORTLIST, kind=np.int64),
        costs=zeros(SHORTLIST),
        plain=zeros(SHORTLIST),
        after=zeros(SHORTLIST, 2),
        tokens=zeros(SHORTLIST, 2, FEATURES),
        sampled=zeros(SAMPLE_TOKENS, kind=np.int64),
        inputs=zeros(SAMPLE_TOKENS, FEATURES),
        targets=zeros(SAMPLE_TOKENS),
        residual=zeros(),
    )


@hot
def record_decisions(
    network: Network,
    drops: DropCosts,
    observations: Floats,
    rollout: Rollout,
    step: int,
    wanted: Ints,
    stream: Ints,
) -> None:
    """Price each block's drops. A teacher's `wanted` cell takes the shortlist's last place."""
    for env in range(len(observations)):
        seen = seen_in(observations[env])
        price_drops(network, drops, seen, TRAINING)
        _record(drops, seen, rollout, step, env, wanted[env], stream)


def record_decisions_with(
    score: Callable[[Floats], Floats],
    drops: DropCosts,
    observations: Floats,
    rollout: Rollout,
    step: int,
    wanted: Ints,
    stream: Ints,
) -> None:
    """Do as `record_decisions` does, for a network that is not compiled."""
    for env, observation in enumerate(observations):
        seen = split(observation)
        rows = drops.rows[: list_tokens(drops, seen, TRAINING)]
        drops.values[rows] = score(drops.described.tokens[rows])
        sum_costs(drops, seen, TRAINING)
        _record(drops, seen, rollout, step, env, wanted[env], stream)


@hot
def _record(
    drops: DropCosts, seen: Seen, rollout: Rollout, step: int, env: int, wanted: int, stream: Ints
) -> None:
    entry = rollout.steps[step, env]
    header = seen.header
    source = int(seen.header.source)
    entry.now = header.now
    entry.rehandle = relocation_seconds(seen) / cost_unit(seen)
    entry.cells = len(seen.heights)
    entry.stacks = seen.stacks
    entry.source = source
    entry.span = 1 + holds_long(seen)
    entry.ends_empty = header.arrivals_an_hour == 0
    entry.dwell = header.median_dwell
    for cell in range(entry.cells):
        base = cell - seen.stacks if seen.ground[cell] == COVERED else cell
        blockers = drops.described.estimates.figures[base, BEFORE].blockers
        rollout.blockers[step, env, cell] = blockers / (1 + (seen.ground[base] == LONG))
        rollout.values[step, env, cell] = drops.values[2 * cell]
    _shortlist(drops, seen, rollout, step, env, wanted)
    for place in range(1, SAMPLE_TOKENS):
        cell = random_below(stream, entry.cells)
        for _ in range(entry.cells):
            if has_token(seen, cell) and cell != source:
                break
            cell = random_below(stream, entry.cells)
        rollout.sampled[step, env, place] = cell
        copy_token(rollout.inputs[step, env, place], drops.described.tokens[2 * cell])


@inline
def copy_token(copy: Floats, token: Floats) -> None:
    for feature in range(FEATURES):
        copy[feature] = token[feature]


@inline
def _shortlist(
    drops: DropCosts, seen: Seen, rollout: Rollout, step: int, env: int, wanted: int
) -> None:
    span = 1 + holds_long(seen)
    for place in range(SHORTLIST):
        cell = 0
        for other in range(len(seen.heights)):
            cell = other if drops.costs[other] < drops.costs[cell] else cell
        if place == SHORTLIST - 1 and wanted != NO_CELL and drops.costs[wanted] < np.inf:
            cell = wanted
        cost = drops.costs[cell]
        drops.costs[cell] = np.inf
        rollout.options[step, env, place] = cell if cost < np.inf else NO_CELL
        rollout.costs[step, env, place] = cost
        if cost == np.inf:
            continue
        after = drops.values[2 * cell + AFTER]
        facts = rollout.after[step, env, place]
        facts[0] = after
        facts[1] = drops.described.estimates.figures[cell, AFTER].top_blocks
        rollout.plain[step, env, place] = cost - span * (after - drops.values[2 * cell])
        for side in (BEFORE, AFTER):
            copy_token(
                rollout.tokens[step, env, place, side], drops.described.tokens[2 * cell + side]
            )


@hot
def compute_returns(
    rollout: Rollout, returns: Floats, gamma: float, trace: float, real_weight: float
) -> None:
    """Work out the λ-returns, backwards. `gamma` and `trace` are for one median dwell.

    A drop that was not the cheapest is credited as if it had been an even trade, so the returns are
    those of the greedy policy. The last step only lends its values. `real_weight` is the weight of
    the relocations that happen against those that were expected. `returns` is scratch space for
    each cell.
    """
    last = len(rollout.steps) - 1
    for env in range(rollout.steps.shape[1]):
        later = rollout.steps[last, env].now
        for step in range(last, -1, -1):
            entry = rollout.steps[step, env]
            values = rollout.values[step, env]
            passed = max(later - entry.now, 0.0) / entry.dwell
            later = entry.now
            cells = entry.cells
            choice = entry.choice
            chosen = rollout.options[step, env, choice]
            after = rollout.after[step, env, choice]
            if step == last or entry.done:
                level = 0.0 if entry.done and entry.ends_empty else 1.0
                for cell in range(cells):
                    returns[cell] = values[cell] * level
                if chosen != NO_CELL:
                    for part in range(entry.span):
                        returns[chosen + part * entry.stacks] = after[0] * level
            else:
                _step_back(rollout, step, env, returns, gamma**passed, trace**passed, real_weight)
            mean = 0.0
            for cell in range(cells):
                mean += (returns[cell] - values[cell]) / cells
            if chosen != NO_CELL:
                _credit(rollout, step, env, returns, mean)
            for place in range(1, SAMPLE_TOKENS):
                sampled_cell = rollout.sampled[step, env, place]
                rollout.targets[step, env, place] = returns[sampled_cell]
            # Only differences between stacks matter, so their mean is held at 0.
            level = 0.0
            for cell in range(cells):
                level += returns[cell] / cells
            for place in range(SAMPLE_TOKENS):
                rollout.targets[step, env, place] -= level


@inline
def _step_back(
    rollout: Rollout,
    step: int,
    env: int,
    returns: Floats,
    discount: float,
    trace: float,
    real_weight: float,
) -> None:
    """Work out the returns just after this step's drop, from those of the next step."""
    entry = rollout.steps[step, env]
    following = rollout.steps[step + 1, env]
    values = rollout.values[step + 1, env]
    weight = real_weight * entry.rehandle
    for cell in range(entry.cells):
        # A stack that is being dug into has no value of its own to lean on.
        beside = following.source + (following.span - 1) * entry.stacks
        is_dug = following.source != NO_CELL and (cell == following.source or cell == beside)
        mixed = returns[cell] if is_dug else values[cell] + trace * (returns[cell] - values[cell])
        more_blockers = rollout.blockers[step + 1, env, cell] - rollout.blockers[step, env, cell]
        returns[cell] = discount * mixed + weight * (more_blockers + is_dug / following.span)
    chosen = rollout.options[step, env, entry.choice]
    if chosen != NO_CELL:
        for part in range(entry.span):
            expected = rollout.after[step, env, entry.choice, 1]
            returns[chosen + part * entry.stacks] -= weight * expected / entry.span


@inline
def _credit(rollout: Rollout, step: int, env: int, returns: Floats, drift: float) -> None:
    """Work out the returns just before a drop, from those just after it."""
    entry = rollout.steps[step, env]
    options = rollout.options[step, env]
    costs = rollout.costs[step, env]
    chosen = options[entry.choice]
    after = rollout.after[step, env, entry.choice]
    span = entry.span
    outcome = (returns[chosen] + returns[chosen + (span - 1) * entry.stacks]) / 2
    rollout.targets[step, env, 0] = outcome
    rollout.residual[step, env] = span * (outcome - after[0] - drift)
    copy_token(rollout.inputs[step, env, 0], rollout.tokens[step, env, entry.choice, AFTER])
    saving = min(costs[1] - costs[0], _MOST_SAVED)
    for part in range(span):
        cell = chosen + part * entry.stacks
        returns[cell] = outcome - after[0] + rollout.values[step, env, cell]
    for part in range(span):
        returns[options[0] + part * entry.stacks] -= saving / span
        if entry.source != NO_CELL:
            returns[entry.source + part * entry.stacks] += costs[0] / span
