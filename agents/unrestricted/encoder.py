"""Bays in which any top container may move, as the training algorithms see them."""

import numpy as np

from agents.relocation.encoder import RelocationEncoder
from agents.relocation.features_ahead import SCALES
from agents.relocation.value import Breadth, list_moves
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot
from yard_env.relocation.moves import SOURCE_UNIT, Layout, empty_layout, target_stack
from yard_env.relocation.observation import decode, padded_size
from yard_env.relocation.unrestricted import ALLOWANCE, ENV_ID, mark_legal

SHORTLIST = Breadth(good=3, drops=7, ahead=1)


class UnrestrictedEncoder(RelocationEncoder):
    scales: dict[str, float] = SCALES
    action_scales = RelocationEncoder.action_scales | {"ahead": 1, "well_placed": 1}
    first_guess = 0.5
    breadth = SHORTLIST

    def room(self, observations: Floats) -> Layout:
        return empty_layout(*padded_size(observations, ENV_ID, extras=1))

    def legal(self, observations: Floats) -> Mask:
        room = self.room(observations)
        masks = np.empty((len(observations), len(room.heights) ** 2), np.bool_)
        _mark_legal(observations, room, masks)
        return masks

    def shortlist(self, observations: Floats) -> Mask:
        """Return the actions that are priced. Any other legal one costs `UNLISTED`."""
        room = self.room(observations)
        legal = self.legal(observations)
        listed = np.zeros_like(legal)
        moves = np.empty(self.breadth.most_moves(len(room.heights)), np.int32)
        _mark_listed(observations, room, *self.breadth, moves, listed)
        return listed & legal


class ProposingEncoder(UnrestrictedEncoder):
    proposes = True


@hot
def _mark_legal(observations: Floats, room: Layout, masks: Mask) -> None:
    for row in range(len(observations)):
        seen = decode(observations[row], room)
        allowance = int(observations[row, ALLOWANCE])
        mark_legal(masks[row], len(room.heights), seen, target_stack(seen), allowance)


@hot
def _mark_listed(
    observations: Floats,
    room: Layout,
    good: int,
    drops: int,
    ahead: int | None,
    moves: Ints,
    masks: Mask,
) -> None:
    for row in range(len(observations)):
        seen = decode(observations[row], room)
        for index in range(list_moves(seen, good, drops, ahead, moves)):
            source, stack = divmod(moves[index], SOURCE_UNIT)
            for alike in range(stack, stack + 1 if seen.heights[stack] else len(seen.heights)):
                masks[row, source * len(room.heights) + alike] |= (
                    seen.heights[alike] == seen.heights[stack]
                )
