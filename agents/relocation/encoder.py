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
        """Return the relocations of the rule behind the features."""
        return float(_rollout(*self._tools(first[None]), self.breadth.ahead))

    def costs(self, network: Network, observations: Floats) -> Floats:
        costs = np.where(self.legal(observations), np.float32(UNLISTED), np.float32(np.inf))
        tools = self._tools(observations)
        good, drops, ahead = self.breadth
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
        moves = target_stack(bay) != NO_STACK
        consecutive = not has_ties(bay)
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
    # `costs` comes marked with the legal actions.
    moves, values = scratch
    for row in range(len(observations)):
        seen = decode(observations[row], room)
        count = list_moves(seen, limits[0], limits[1], ahead, moves)
        stacks = len(seen.heights)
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
        target = target_stack(seen)
        consecutive = not has_ties(seen)
        if target != NO_STACK:
            for action in range(chosen.shape[1]):
                if chosen[index, action]:
                    move = move_of(action, seen, room, ahead)
                    source, stack = divmod(move, SOURCE_UNIT)
                    row = rows[index, action]
                    height = seen.heights[stack]
                    mover = top_of(seen, source)
                    margin = earliest_in(seen, stack) - mover if height else 0
                    sketch = sketch_of(
                        pad, after_move(pad, seen, move, consecutive), consecutive, ahead
                    )
                    row[0] = height
                    row[1] = seen.tiers - height
                    row[2] = height == 0
                    row[3] = margin < 0
                    row[4] = margin
                    row[5] = sketch.weight * sketch.tokens
                    row[6] = sketch.lower_bound
                    row[7] = sketch.upper_bound
                    if ahead is not None:
                        row[8] = source != target
                        row[9] = mover == earliest_in(seen, source)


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
        room = self.room(observations)
        rows, drops = np.nonzero(chosen)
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
        source = target_stack(seen)
        out.counts[item] = 0
        if source != NO_STACK:
            bay = after_move(pad, seen, source * SOURCE_UNIT + drops[item], False)
            out.counts[item] = _describe(bay, out.features[written:])
        written += out.counts[item]
    return written


@inline
def _describe(bay: Layout, tokens: Floats) -> int:
    stacks = len(bay.heights)
    count = 0
    empty = 0
    first = NEVER
    last = 0
    for stack in range(stacks):
        count = count + bay.heights[stack]
        empty = empty + (bay.heights[stack] == 0)
        for tier in range(bay.heights[stack]):
            first = min(first, bay.slots[stack, tier])
            last = max(last, bay.slots[stack, tier])
    written = 0
    for stack in range(stacks):
        height = bay.heights[stack]
        above = last + 1
        for tier in range(height - 1, -1, -1):
            rank = bay.slots[stack, tier]
            below = min(bay.earliest[stack, tier], last + 1)
            good = 0
            tightest = last + 1
            latest = first
            for other in range(stacks):
                if other != stack and bay.heights[other] < bay.tiers:
                    due = min(earliest_in(bay, other), last + 1)
                    good = good + (due > rank)
                    latest = max(latest, due)
                    tightest = min(tightest, due) if due > rank else tightest
            token = tokens[written]
            token[0] = rank - first
            token[1] = last - rank
            token[2] = below - first
            token[3] = below - rank
            token[4] = above - first
            token[5] = tier
            token[6] = height - 1 - tier
            token[7] = bay.tiers - height
            token[8] = good
            token[9] = tightest - rank
            token[10] = latest - rank
            token[11] = empty
            token[12] = stacks * bay.tiers - count
            token[13] = stacks
            above = min(above, rank)
            written = written + 1
    return written
