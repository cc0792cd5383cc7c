"""Checks plans in plain Python, so that a fault in a kernel cannot pass as a result.

This is the one deliberate second copy of the rules of a move.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from yard_env.relocation.bay import Bay


class InvalidPlanError(RuntimeError):
    """A policy's plan breaks the rules."""


class Move(NamedTuple):
    """One lift of the crane in a bay.

    Attributes:
        container: Its ID.
        source: The stack that it leaves, from 0.
        to: The stack that it goes to, or None for a pickup.
        repeat: Whether this relocates a container that was relocated before.
    """

    container: str
    source: int
    to: int | None
    repeat: bool = False

    @property
    def ahead(self) -> bool:
        """Whether this relocation is made ahead of need: it lifts nothing off the target."""
        return isinstance(self, MoveAhead)


class MoveAhead(Move):
    """A kind of its own, as a fifth field would break programs that unpack a `Move`."""

    __slots__ = ()


def replay(
    bay: Bay,
    turns: Sequence[int],
    drops: Sequence[int],
    sources: Sequence[int] | None = None,
    pickups: int | None = None,
) -> list[Move]:
    """Return every move that the drops lead to, up to so many pickups (default: all that leave).

    Each drop takes the current blocker, unless `sources` names another stack to take from.
    """
    stacks: list[list[int]] = [[] for _ in bay.stacks]
    names = {}
    stack_of = {}
    for turn, (stack, tier) in zip(turns, bay.positions(), strict=True):
        stacks[stack].append(turn)
        names[turn] = bay.ids[stack][tier]
        stack_of[turn] = stack
    moves: list[Move] = []
    moved: set[int] = set()
    done = 0
    for target in sorted(names)[: bay.pickups if pickups is None else pickups]:
        while stacks[stack_of[target]][-1] != target:
            if done == len(drops):
                raise InvalidPlanError(f"the plan ends with container {names[target]} blocked")
            source = stack_of[target] if sources is None else sources[done]
            to = drops[done]
            if not 0 <= to < len(stacks) or to == source or len(stacks[to]) >= bay.tiers:
                raise InvalidPlanError(f"relocation {done + 1} cannot end on stack {to + 1}")
            if not (0 <= source < len(stacks) and stacks[source]):
                raise InvalidPlanError(f"relocation {done + 1} starts from an empty stack")
            blocker = stacks[source].pop()
            stacks[to].append(blocker)
            stack_of[blocker] = to
            kind = Move if source == stack_of[target] else MoveAhead
            moves.append(kind(names[blocker], source, to, blocker in moved))
            moved.add(blocker)
            done += 1
        stacks[stack_of[target]].pop()
        moves.append(Move(names[target], stack_of[target], None))
    if done < len(drops):
        raise InvalidPlanError(f"the plan has {len(drops) - done} relocations too many")
    return moves


def after(bay: Bay, moves: Sequence[Move]) -> Bay:
    """Return the bay once checked moves are made."""
    stacks = list(map(list, bay.stacks))
    ids = list(map(list, bay.ids))
    for move in moves:
        priority = stacks[move.source].pop()
        name = ids[move.source].pop()
        if move.to is not None:
            stacks[move.to].append(priority)
            ids[move.to].append(name)
    return replace(bay, stacks=stacks, ids=ids)


Plan = tuple[Bay, Sequence[Move]]
Patch = tuple[str, str, str]  # block, strip, row


def check_together(plans: Sequence[Plan]) -> None:
    """Carry the plans out in pickup order. No stack may ever stand on another bay's ground.

    Pickups of equal priority may come in any order, so ground that one of them frees is not free
    for another.
    """
    heights = [[len(stack) for stack in bay.stacks] for bay, _ in plans]
    holders: dict[Patch, int] = {}

    def occupy(index: int, stack: int) -> None:
        bay = plans[index][0]
        for patch in _patches(bay, stack):
            if holders.setdefault(patch, index) != index:
                raise InvalidPlanError(
                    f"stack {bay.stack_labels[stack]} of bay {bay.name} would stand on ground "
                    f"that bay {plans[holders[patch]][0].name} covers"
                )

    lifts: dict[int, list[tuple[int, Move]]] = defaultdict(list)
    for index, (bay, moves) in enumerate(plans):
        for stack in filter(bay.stacks.__getitem__, range(len(bay.stacks))):
            occupy(index, stack)
        for priority, move in _with_priorities(bay, moves):
            lifts[priority].append((index, move))
    for priority in sorted(lifts):
        for index, move in lifts[priority]:
            heights[index][move.source] -= 1
            if move.to is not None:
                heights[index][move.to] += 1
                occupy(index, move.to)
        for index, move in lifts[priority]:
            if not heights[index][move.source]:
                for patch in _patches(plans[index][0], move.source):
                    holders.pop(patch, None)


def _patches(bay: Bay, stack: int) -> list[Patch]:
    site = bay.site
    return [(site.block, strip, bay.stack_labels[stack]) for strip in site.ground] if site else []


def _with_priorities(bay: Bay, moves: Sequence[Move]) -> Iterator[tuple[int, Move]]:
    """Yield each move, with the priority of the pickup that it serves."""
    stacks = list(map(list, bay.stacks))
    serving = []
    for move in moves:
        priority = stacks[move.source].pop()
        serving.append(move)
        if move.to is None:
            yield from ((priority, lift) for lift in serving)
            serving = []
        else:
            stacks[move.to].append(priority)
