"""Brute force on plain tuples. It shares no code with the project."""

from dataclasses import astuple
from functools import cache
from itertools import product
from math import inf

STAYS = 2**62


def _with(stacks, changes):
    return tuple(changes.get(index, stack) for index, stack in enumerate(stacks))


def _drops(stacks, source, tiers):
    for stack in range(len(stacks)):
        if stack != source and len(stacks[stack]) < tiers:
            moved = {source: stacks[source][:-1], stack: stacks[stack] + stacks[source][-1:]}
            yield _with(stacks, moved)


@cache
def optimum(stacks, tiers):
    """The least expected relocations, also under time windows. Infinite if the bay can jam."""
    slots = [(s, t) for s, stack in enumerate(stacks) for t in range(len(stack))]
    if all(stacks[s][t] == STAYS for s, t in slots):
        return 0
    window = min(stacks[s][t] for s, t in slots)
    due = [(s, t) for s, t in slots if stacks[s][t] == window]
    return sum(_dig(stacks, tiers, *slot) for slot in due) / len(due)


def _dig(stacks, tiers, source, tier):
    if tier == len(stacks[source]) - 1:
        return optimum(tuple(sorted(_with(stacks, {source: stacks[source][:-1]}))), tiers)
    after = (_dig(child, tiers, source, tier) for child in _drops(stacks, source, tiers))
    return 1 + min(after, default=inf)


def costs_by_drop(stacks, tiers, cost=lambda source, goal: 1, allowed=lambda source, goal: True):
    """The least cost after each first drop, with a known order. The stacks keep their places."""

    @cache
    def options(stacks):
        while any(stacks):
            source = min((min(stack), s) for s, stack in enumerate(stacks) if stack)[1]
            if stacks[source][-1] != min(stacks[source]):
                break
            stacks = _with(stacks, {source: stacks[source][:-1]})
        else:
            return None
        found = {}
        for goal, stack in enumerate(stacks):
            if goal != source and len(stack) < tiers and allowed(source, goal):
                moved = {source: stacks[source][:-1], goal: stack + stacks[source][-1:]}
                later = options(_with(stacks, moved))
                rest = 0 if later is None else min(later.values(), default=inf)
                found[goal] = cost(source, goal) + rest
        return found

    return options(tuple(map(tuple, stacks))) or {}


@cache
def unrestricted_optimum(stacks, tiers):
    """Breadth-first search in which any top container may move."""
    frontier, seen, depth = {stacks}, set(), 0
    while True:
        frontier = {_picked(state) for state in frontier} - seen
        seen |= frontier
        if any(all(set(stack) <= {STAYS} for stack in state) for state in frontier):
            return depth
        frontier = {
            child
            for state in frontier
            for source in range(len(state))
            if state[source]
            for child in _drops(state, source, tiers)
        }
        depth += 1


def _picked(stacks):
    while any(stacks):
        target = min(min(stack) for stack in stacks if stack)
        if target == STAYS or not any(stack[-1:] == (target,) for stack in stacks):
            break
        stacks = tuple(stack[:-1] if stack[-1:] == (target,) else stack for stack in stacks)
    return tuple(sorted(stacks))


@cache
def kim(heights):
    """Kim's expected rehandles, from sorted heights."""
    total = 0.0
    for source, height in enumerate(heights):
        for tier in range(height):
            others = [*heights[:source], *heights[source + 1 :]]
            for _ in range(height - tier - 1):
                others[others.index(min(others))] += 1
            total += height - tier - 1 + kim(tuple(sorted([*others, tier])))
    return total / max(sum(heights), 1)


def allocations(block):
    for amounts in product(*(range(room + 1) for room in block.room)):
        if sum(amounts) == block.arrivals:
            yield list(amounts)


def carry_out(boxes, lifts):
    """A work list on real ground, in pickup order. Returns the containers that are left.

    `boxes` maps a name to (bay, row, tier, length, priority). A 40 ft box covers two odd bays.
    """
    at = {name: box[:3] for name, box in boxes.items()}
    digs, dig = [], []
    for lift in lifts:
        dig.append(lift)
        if lift["action"] == "pickup":
            digs.append(dig)
            dig = []
    assert not dig
    for dig in sorted(digs, key=lambda dig: boxes[dig[-1]["container"]][4]):
        for lift in dig:
            name = lift["container"]
            bay, row, tier = at.pop(name)
            assert (bay, row, tier) == tuple(
                int(lift[k]) for k in ("bay", "from_stack", "from_tier")
            )
            assert (bay, row, tier + 1) not in at.values()
            if lift["action"] == "pickup":
                continue
            row, tier = int(lift["to_stack"]), int(lift["to_tier"])
            below = [other for other, place in at.items() if place[:2] == (bay, row)]
            assert len(below) == tier - 1
            assert all(boxes[other][3] == boxes[name][3] for other in below)
            reach = 2 if bay % 2 == 0 else 1
            near = [b for b, r, _ in at.values() if r == row and 0 < abs(b - bay) <= reach]
            assert not near
            at[name] = bay, row, tier
    return set(at)


def least_crane_seconds(stacks, rows, tiers, crane):
    """To empty a block of one length. `stacks` lists turns, bay by bay."""
    rehandle, handling, travel, start, across = astuple(crane)[:5]

    def trip(here, there):
        bays = abs(here[0] - there[0])
        return (start + travel * bays if bays else 0) + across * abs(here[1] - there[1])

    @cache
    def rest(state, at):
        target = min((turn for stack in state for turn in stack), default=STAYS)
        if target == STAYS:
            return 0
        source = next(index for index, stack in enumerate(state) if target in stack)
        here = source // rows, source % rows + 1
        empty = trip(at or here, here)
        if state[source][-1] == target:
            after = _with(state, {source: state[source][:-1]})
            return empty + trip(here, (here[0], 0)) + handling + rest(after, (here[0], 0))
        options = []
        for after in _drops(state, source, tiers):
            goal = next(
                index for index in range(len(state)) if len(after[index]) > len(state[index])
            )
            there = goal // rows, goal % rows + 1
            options.append(trip(here, there) + rest(after, there))
        return empty + rehandle + min(options, default=inf)

    return rest(stacks, None)
