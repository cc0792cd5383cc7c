"""Bays as the training algorithms see them: whole, or with parts withheld as an ablation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.core.encoding import UNLISTED, Tokens, costs_from_tokens
from agents.core.memo import Scorer, new_scorer
from agents.core.network import Network
from agents.relocation.features import SCALES, Sketchpad, sketchpad
from agents.relocation.search_targets import (
    BeamTeacher,
    Searched,
    blank_tokens,
    record,
    search_samples,
    trimmed,
)
from agents.relocation.value import Breadth, Value, after_move, list_moves, price_moves, sketch_of
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, inline, threaded
from yard_env.relocation.moves import (
    NEVER,
    NO_STACK,
    SOURCE_UNIT,
    Layout,
    can_drop,
    earliest_in,
    empty_layout,
    target_stack,
    top_of,
)
from yard_env.relocation.observation import HEADER, decode, has_ties, padded_size

_ACTION_SCALES: dict[str, float] = {
    "height": 3,
    "room": 3,
    "is_empty": 1,
    "buries": 1,
    "margin": 8,
    # These three are of the bay after the move, less the least among the moves.
    "blockers": 1,
    "lower_bound": 1,
    "rollout": 1,
}
_OUTLOOK = slice(5, 8)

_FROM_ROLLOUT = [name.startswith("greedy_") for name in SCALES]
_SILENT = 1e30
"""A scale that turns any value into 0. So such weights play wherever the usual ones do."""


class RelocationEncoder:
    scales: dict[str, float] = SCALES
    action_scales = _ACTION_SCALES
    first_guess = 0.7
    credit = "episode"
    breadth = Breadth()

    def room(self, observations: Floats) -> Layout:
        return empty_layout(*padded_size(observations, "YardRelocation-v0"))

    def legal(self, observations: Floats) -> Mask:
        room = self.room(observations)
        masks = np.zeros((len(observations), len(room.heights)), np.bool_)
        _mark_legal(observations, room, masks)
        return masks

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        rows, actions = np.nonzero(chosen)
        containers = np.count_nonzero(observations[:, HEADER:], axis=1)[rows].sum()
        out = blank_tokens(len(rows), containers, len(self.scales))
        ahead = self.breadth.ahead
        return trimmed(out, _describe_moves(*self._tools(observations), ahead, rows, actions, out))

    def action_features(self, observations: Floats, chosen: Mask) -> Floats:
        rows = np.zeros((*chosen.shape, len(self.action_scales)), np.float32)
        _describe_actions(*self._tools(observations), self.breadth.ahead, chosen, rows)
        outlook = rows[..., _OUTLOOK]
        outlook -= outlook.min(1, keepdims=True, where=chosen[..., None], initial=1e9)
        return rows[chosen]

    def par(self, first: Floats, info: Mapping[str, Any]) -> float:
        """The relocations of the rule behind the features."""
        return float(_rollout(*self._tools(first[None]), self.breadth.ahead))

    def costs(self, network: Network, observations: Floats) -> Floats:
        costs = np.where(self.legal(observations), np.float32(UNLISTED), np.float32(np.inf))
        tools, (good, drops, ahead) = self._tools(observations), self.breadth
        moves = np.empty(self.breadth.most_moves(len(tools[2].heights)), np.int32)
        scratch = moves, np.empty(len(moves) + 1)
        _price_all(new_scorer(network), *tools, (good, drops), ahead, scratch, costs)
        return costs

    def samples(self, value: Value, observation: Floats, search: BeamTeacher) -> Searched:
        return search_samples(value, self.breadth, observation, search)

    def shape(self, rewards: Floats, before: Floats, after: Floats, done: Mask) -> Floats:
        return rewards

    def _tools(self, observations: Floats) -> tuple[Sketchpad, Floats, Layout]:
        room = self.room(observations)
        return sketchpad(len(room.heights), room.tiers, len(self.scales)), observations, room


@inline
def move_of(action: int, seen: Layout, room: Layout, ahead: int | None) -> int:
    if ahead is not None:
        return action // len(room.heights) * SOURCE_UNIT + action % len(room.heights)
    return target_stack(seen) * SOURCE_UNIT + action


@threaded
def _describe_moves(
    pad: Sketchpad,
    observations: Floats,
    room: Layout,
    ahead: int | None,
    rows: Ints,
    actions: Ints,
    out: Tokens,
) -> int:
    written = 0
    for item in range(len(rows)):
        bay = decode(observations[rows[item]], room)
        moves, consecutive = target_stack(bay) != NO_STACK, not has_ties(bay)
        if moves:
            bay = after_move(pad, bay, move_of(actions[item], bay, room, ahead), consecutive)
        written = record(pad, sketch_of(pad, bay, consecutive, ahead), out, item, written)
        out.base[item] += moves
    return written


@threaded
def _price_all(
    scorer: Scorer,
    pad: Sketchpad,
    observations: Floats,
    room: Layout,
    limits: tuple[int, int],
    ahead: int | None,
    scratch: tuple[Ints, Floats],
    costs: Floats,
) -> None:
    """`costs` comes marked with the legal actions."""
    moves, values = scratch
    for row in range(len(observations)):
        seen = decode(observations[row], room)
        count, stacks = list_moves(seen, limits[0], limits[1], ahead, moves), len(seen.heights)
        price_moves(scorer, pad, seen, not has_ties(seen), ahead, moves[:count], values)
        if count == 0:
            for action in range(costs.shape[1]):
                costs[row, action] = 0.0 if costs[row, action] < np.inf else np.inf
        for index in range(count):
            source, stack = divmod(moves[index], SOURCE_UNIT)
            first = 0 if ahead is None else source * len(room.heights)
            for alike in range(stack, stack + 1 if seen.heights[stack] else stacks):
                if (
                    seen.heights[alike] == seen.heights[stack]
                    and costs[row, first + alike] < np.inf
                ):
                    costs[row, first + alike] = 1.0 + values[index]


@hot
def _mark_legal(observations: Floats, room: Layout, masks: Mask) -> None:
    for row in range(len(observations)):
        seen = decode(observations[row], room)
        source = target_stack(seen)
        for stack in range(len(seen.heights)):
            masks[row, stack] = can_drop(seen, source, stack)


@hot
def _rollout(pad: Sketchpad, observations: Floats, room: Layout, ahead: int | None) -> int:
    return sketch_of(pad, decode(observations[0], room), False, ahead).upper_bound


@hot
def _describe_actions(
    pad: Sketchpad,
    observations: Floats,
    room: Layout,
    ahead: int | None,
    chosen: Mask,
    rows: Floats,
) -> None:
    for index in range(len(observations)):
        seen = decode(observations[index], room)
        target, consecutive = target_stack(seen), not has_ties(seen)
        for action in range(chosen.shape[1] if target != NO_STACK else 0):
            if chosen[index, action]:
                move = move_of(action, seen, room, ahead)
                source, stack = divmod(move, SOURCE_UNIT)
                row, height, mover = rows[index, action], seen.heights[stack], top_of(seen, source)
                margin = earliest_in(seen, stack) - mover if height else 0
                sketch = sketch_of(
                    pad, after_move(pad, seen, move, consecutive), consecutive, ahead
                )
                row[0], row[1], row[2] = height, seen.tiers - height, height == 0
                row[3], row[4], row[5] = margin < 0, margin, sketch.weight * sketch.tokens
                row[6], row[7] = sketch.lower_bound, sketch.upper_bound
                if ahead is not None:
                    row[8], row[9] = source != target, mover == earliest_in(seen, source)


class NoRolloutEncoder(RelocationEncoder):
    """Without the features that `min-max` supplies by playing the bay out."""

    scales = SCALES | {
        name: _SILENT for name, out in zip(SCALES, _FROM_ROLLOUT, strict=True) if out
    }

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        tokens = super().tokens(observations, chosen)
        tokens.features[:, _FROM_ROLLOUT] = 0  # Else gradients turn subnormal, which is slow.
        return tokens


_STACK_SCALES: dict[str, float] = {
    "rank": 15,
    "leaving_later": 15,
    "earliest_below": 15,
    "lead_over_below": 8,
    "earliest_above": 15,
    "tier": 4,
    "above": 3,
    "room": 3,
    "good_stacks_now": 2,
    "tightest_margin_now": 6,
    "latest_margin_now": 10,
    "empty_stacks": 2,
    "spare_room": 15,
    "stacks": 6,
}


class StacksEncoder(RelocationEncoder):
    """A token for each container, from the stacks as they stand. Nothing is played out."""

    scales = _STACK_SCALES
    first_guess = 0.5

    def tokens(self, observations: Floats, chosen: Mask) -> Tokens:
        room, (rows, drops) = self.room(observations), np.nonzero(chosen)
        most = np.count_nonzero(observations[:, HEADER:], axis=1)[rows].sum()
        features = np.empty((most, len(self.scales)), np.float32)
        ones = np.ones(len(rows), np.float32)
        out = Tokens(features, np.empty(len(rows), np.int64), ones, ones.copy())
        pad = sketchpad(len(room.heights), room.tiers, len(SCALES))
        count = _describe_stacks(pad, observations, room, rows, drops, out)
        return out._replace(features=features[:count])

    def costs(self, network: Network, observations: Floats) -> Floats:
        return costs_from_tokens(self, network, observations)


@hot
def _describe_stacks(
    pad: Sketchpad, observations: Floats, room: Layout, rows: Ints, drops: Ints, out: Tokens
) -> int:
    written = 0
    for item in range(len(rows)):
        seen = decode(observations[rows[item]], room)
        source, out.counts[item] = target_stack(seen), 0
        if source != NO_STACK:
            bay = after_move(pad, seen, source * SOURCE_UNIT + drops[item], False)
            out.counts[item] = _describe(bay, out.features[written:])
        written += out.counts[item]
    return written


@inline
def _describe(bay: Layout, tokens: Floats) -> int:
    stacks, count, empty, first, last = len(bay.heights), 0, 0, NEVER, 0
    for stack in range(stacks):
        count, empty = count + bay.heights[stack], empty + (bay.heights[stack] == 0)
        for tier in range(bay.heights[stack]):
            first, last = min(first, bay.slots[stack, tier]), max(last, bay.slots[stack, tier])
    written = 0
    for stack in range(stacks):
        height, above = bay.heights[stack], last + 1
        for tier in range(height - 1, -1, -1):
            rank, below = bay.slots[stack, tier], min(bay.earliest[stack, tier], last + 1)
            good, tightest, latest = 0, last + 1, first
            for other in range(stacks):
                if other != stack and bay.heights[other] < bay.tiers:
                    due = min(earliest_in(bay, other), last + 1)
                    good, latest = good + (due > rank), max(latest, due)
                    tightest = min(tightest, due) if due > rank else tightest
            token = tokens[written]
            token[0], token[1], token[2] = rank - first, last - rank, below - first
            token[3], token[4], token[5] = below - rank, above - first, tier
            token[6], token[7], token[8] = height - 1 - tier, bay.tiers - height, good
            token[9], token[10], token[11] = tightest - rank, latest - rank, empty
            token[12], token[13] = stacks * bay.tiers - count, stacks
            above, written = min(above, rank), written + 1
    return written
