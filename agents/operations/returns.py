"""Gives each stack a return of its own, which is the target for its learned value.

A drop is paid for days later, among thousands of other steps, so the block's own return says next
to nothing about it. Instead, the stack that could take a container most cheaply is credited with
what it saves over the next cheapest. A stack that is dug into is charged the cheapest drop for each
blocker, and a share of any relocations that it causes beyond those expected. Returns are costs, and
are discounted by the clock. docs/learner.md has the formulas.
"""

from agents.operations.rollout import SAMPLE_TOKENS, Rollout, copy_token
from baselines.operations.estimates import AFTER
from yard_env.kernels.arrays import Floats
from yard_env.kernels.jit import hot, inline
from yard_env.operations.observation import NO_CELL

_MOST_SAVED = 1.5
"""By the only stack that can take a container."""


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
            entry, values = rollout.steps[step, env], rollout.values[step, env]
            passed = max(later - entry.now, 0.0) / entry.dwell
            later, cells, choice = entry.now, entry.cells, entry.choice
            chosen, after = rollout.options[step, env, choice], rollout.after[step, env, choice]
            if step == last or entry.done:
                level = 0.0 if entry.done and entry.ends_empty else 1.0
                for cell in range(cells):
                    returns[cell] = values[cell] * level
                for part in range(entry.span if chosen != NO_CELL else 0):
                    returns[chosen + part * entry.stacks] = after[0] * level
            else:
                _step_back(rollout, step, env, returns, gamma**passed, trace**passed, real_weight)
            mean = 0.0
            for cell in range(cells):
                mean += (returns[cell] - values[cell]) / cells
            if chosen != NO_CELL:
                _credit(rollout, step, env, returns, mean)
            for place in range(1, SAMPLE_TOKENS):
                rollout.targets[step, env, place] = returns[rollout.sampled[step, env, place]]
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
    """From the returns of the next step, those just after this step's drop."""
    entry, following = rollout.steps[step, env], rollout.steps[step + 1, env]
    values, weight = rollout.values[step + 1, env], real_weight * entry.rehandle
    for cell in range(entry.cells):
        # A stack that is being dug into has no value of its own to lean on.
        beside = following.source + (following.span - 1) * entry.stacks
        is_dug = following.source != NO_CELL and (cell == following.source or cell == beside)
        mixed = returns[cell] if is_dug else values[cell] + trace * (returns[cell] - values[cell])
        more_blockers = rollout.blockers[step + 1, env, cell] - rollout.blockers[step, env, cell]
        returns[cell] = discount * mixed + weight * (more_blockers + is_dug / following.span)
    chosen = rollout.options[step, env, entry.choice]
    for part in range(entry.span if chosen != NO_CELL else 0):
        expected = rollout.after[step, env, entry.choice, 1]
        returns[chosen + part * entry.stacks] -= weight * expected / entry.span


@inline
def _credit(rollout: Rollout, step: int, env: int, returns: Floats, drift: float) -> None:
    """From the returns just after the drop, those just before it."""
    entry, options, costs = (
        rollout.steps[step, env],
        rollout.options[step, env],
        rollout.costs[step, env],
    )
    chosen, after, span = options[entry.choice], rollout.after[step, env, entry.choice], entry.span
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
