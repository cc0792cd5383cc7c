"""The record as a move history, which begins with the block's size and its stock at that time."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from yard_env.core.errors import InputError, counted
from yard_env.core.geometry import MAX_TIERS
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.lifts import ARRIVE, PICK_UP, RELOCATE
from yard_io.columns.vocabulary import ASIDE, ASSUMED, REPORTED, STOCK
from yard_io.inventories.stated import Stated
from yard_io.inventories.writer import table_bytes
from yard_io.writing import keep_a_copy, write_atomically
from yard_lab.advice.answer import Advice
from yard_lab.advice.record import Move, Slot, facts_in_stock, recorded_slot
from yard_lab.advice.state import BlockState, State

Row = dict[str, Any]
Stack = tuple[str, Any, Any]
"""A slot without its tier."""
Stacks = defaultdict[Stack, list[str]]
"""The containers of each, from the bottom up."""

_PARTS = "block", "bay", "stack", "tier"
_CORRECTION_SECONDS = HOUR
"""A `moved` that comes so soon after an advised drop says where that drop really went."""
_COLUMNS = "time", "action", "container", "basis"


def export(path: Path, state: State, saved: Iterable[bytes]) -> Advice:
    """Write the record. A file that is there is kept as a copy, unless nothing of it is lost."""
    try:
        moves = list(map(msgspec.json.Decoder(Move).decode, saved))
    except (msgspec.DecodeError, TypeError) as error:
        raise InputError(f"the state's record is damaged: {error}") from error
    stacks, facts = _opening_stock(state, moves)
    move_rows = _move_rows(moves, stacks)
    rows = [*_stock_rows(state, stacks, facts, moves), *move_rows]
    if not any(state.head.blocks):
        rows = [{key: row[key] for key in row if not key.endswith("block")} for row in rows]
    content = table_bytes(path, "moves", rows, _COLUMNS)
    notices = []
    if path.is_file() and not _has_only_lines_of(path, content):
        notices.append(f"{path}: its old content is kept as {keep_a_copy(path)}")
    write_atomically(path, content)
    lines = [f"Wrote {counted(len(move_rows), 'move')} to {path}.", _following(move_rows)]
    return Advice(lines, notices=notices)


def _has_only_lines_of(path: Path, content: bytes) -> bool:
    if path.stat().st_size > len(content):
        return False
    return set(path.read_bytes().splitlines()) <= set(content.splitlines())


def _blocks(state: State) -> list[BlockState]:
    return [state.block(index) for index in range(len(state.head.blocks))]


def _opening_stock(state: State, moves: Sequence[Move]) -> tuple[Stacks, dict[str, Row]]:
    """Play the record backwards from today's stock. Return the stacks, and each one's facts."""
    stacks: Stacks = defaultdict(list)
    slots = {}
    facts = {}
    for part in _blocks(state):
        for name, container in part.block.containers.items():
            slots[name] = recorded_slot(part, name)
            facts[name] = facts_in_stock(part.as_told(container), state.head.clock)
    for name in sorted(slots, key=lambda name: slots[name][3] or MAX_TIERS):
        stacks[slots[name][:3]].append(name)
    for move in reversed(moves):
        if move.container in slots:
            stacks[slots.pop(move.container)[:3]].remove(move.container)
        if move.action == PICK_UP:
            facts[move.container] = move.stock_facts
        if move.source:
            stacks[move.source[:3]].insert((move.source[3] or MAX_TIERS) - 1, move.container)
            slots[move.container] = move.source
    return stacks, facts


def _stock_rows(
    state: State, stacks: Stacks, facts: Mapping[str, Row], moves: Sequence[Move]
) -> Iterator[Row]:
    """Yield the opening stock as a written inventory has it, and then those that were aside."""
    aside = []
    moved = {move.container for move in moves}
    for part in _blocks(state):
        name = part.block.layout.labels.block
        namer = part.places.namer
        size = _size_of(part)
        rows: list[Row] = []
        for (block, bay, row), containers in stacks.items():
            if state.is_terminal and block != name:
                continue
            for tier, container in enumerate(containers, 1):
                outsider = part.block.aside.get(container)
                told = {"container": container, **facts.get(container, {})}
                if outsider and outsider.stack and container not in moved:
                    # With no tier, its stack is closed again wherever this is read.
                    own_bay, _, own_row = outsider.stack.rpartition("-")
                    rows.append(told | {"bay": own_bay, "stack": own_row})
                elif bay == ASIDE and not moves:
                    rows.append(told)
                elif bay == ASIDE:
                    told.pop("arrival", None)
                    first = {"time": moves[0].time, "action": ARRIVE, "basis": REPORTED}
                    aside.append(first | told | _end("to", (block, ASIDE, None, None)))
                else:
                    rows.append(told | {"bay": bay, "stack": row, "tier": tier})
        first_bay = namer.bays_in_block[0]
        for row in rows or [{"bay": first_bay, "stack": namer.stacks[0], "tier": 1}]:
            yield {"action": STOCK, "block": name, **row, **size}
    yield from aside


def _size_of(part: BlockState) -> Row:
    layout = part.block.layout
    namer = part.places.namer
    bays = namer.bays_in_block
    stated = Stated(
        block_bays=len(bays),
        block_lengths=1 + layout.two_lengths,
        bay_labels=bays,
        stack_labels=list(map(str, namer.stacks)),
        assumed_size=1
        if part.block.known.unshown or part.block.known.has_unknown_lengths
        else None,
    )
    cells = {"bay_stacks": layout.stacks, "bay_tiers": layout.tiers, **stated.cells()}
    return {column: cell for column, cell in cells.items() if cell}


def _move_rows(moves: Sequence[Move], opening: Stacks) -> list[Row]:
    """Return a row for each real move. A report that corrects an advised drop joins its row."""
    ranks = _ranks(moves, opening)
    real: list[tuple[Move, float]] = []
    drops: dict[str, int] = {}
    for move, rank in zip(moves, ranks, strict=True):
        index = drops.pop(move.container, None)
        is_report = move.action == RELOCATE and not move.is_assumed
        if (
            index is not None
            and is_report
            and move.seconds - real[index][0].seconds <= _CORRECTION_SECONDS
        ):
            drop = real[index][0]
            real[index] = replace(drop, goal=move.goal, is_assumed=False, advised=drop.goal), rank
        elif not (is_report and move.source == move.goal):
            if move.is_assumed and move.goal:
                drops[move.container] = len(real)
            real.append((move, rank))
    # A correction changes the tiers of the later moves on both stacks, so all are counted anew.
    piles = _Piles(opening)
    rows = []
    for move, rank in real:
        source = piles.lift(move.container) if move.source else None
        goal = move.goal and piles.put(move.container, move.goal, rank)
        rows.append(_row_of(move, source, goal))
    return rows


def _ranks(moves: Sequence[Move], opening: Stacks) -> list[float]:
    """Return a number for each drop, by which the containers of a stack lie from the bottom up."""
    piles = _Piles(opening)
    tops = count(len(moves) + MAX_TIERS)
    ranks = []
    for move in moves:
        piles.lift(move.container)
        rank = float(next(tops))
        if move.goal:
            there = piles.ranks_at(move.goal)
            level = (move.goal[3] or MAX_TIERS) - 1
            if level < len(there):
                rank = (there[level] + (there[level - 1] if level else 0.0)) / 2
            piles.put(move.container, move.goal, rank)
        ranks.append(rank)
    return ranks


class _Piles:
    """Stacks in which each container lies by its rank."""

    def __init__(self, opening: Stacks) -> None:
        self._ranks = defaultdict[Stack, list[float]](list)
        self._places: dict[str, tuple[Stack, float]] = {}
        for stack, names in opening.items():
            for tier, name in enumerate(names, 1):
                self.put(name, (*stack, tier), float(tier))

    def ranks_at(self, slot: Slot) -> Sequence[float]:
        return self._ranks[slot[:3]]

    def lift(self, name: str) -> Slot | None:
        if name not in self._places:
            return None
        stack, rank = self._places.pop(name)
        level = self._ranks[stack].index(rank)
        del self._ranks[stack][level]
        return *stack, None if stack[1] == ASIDE else level + 1

    def put(self, name: str, slot: Slot, rank: float) -> Slot:
        stack = slot[:3]
        level = bisect(self._ranks[stack], rank)
        self._ranks[stack].insert(level, rank)
        self._places[name] = stack, rank
        return *stack, None if stack[1] == ASIDE else level + 1


def _row_of(move: Move, source: Slot | None, goal: Slot | None) -> Row:
    is_assumed = move.is_assumed and move.action != PICK_UP
    advised = move.goal if is_assumed else move.advised
    followed = None
    if advised and goal and not is_assumed:
        followed = "yes" if advised[:3] == goal[:3] else "no"
    return {
        "time": move.time,
        "action": move.action,
        "container": move.container,
        "basis": ASSUMED if is_assumed else REPORTED,
        **_end("from", source),
        **_end("to", goal),
        **_end("advised", advised),
        "followed": followed,
        **move.facts,
    }


def _end(name: str, slot: Slot | None) -> Row:
    return {f"{name}_{part}": cell for part, cell in zip(_PARTS, slot or (None,) * 4, strict=True)}


def _following(rows: Sequence[Row]) -> str:
    """Say how often the drivers followed the advice, as far as they have reported."""
    reports = [row["followed"] == "yes" for row in rows if row["followed"]]
    assumed = sum(row["basis"] == ASSUMED for row in rows)
    sentences = []
    if reports:
        sentences.append(
            f"The drivers followed {sum(reports):,} of {len(reports):,} advised drops that they "
            f"reported ({sum(reports) / len(reports):.0%})."
        )
    if assumed:
        sentences.append(
            f"Nobody reported on {counted(assumed, 'advised drop')}, so the file only assumes "
            "where each went."
        )
    return " ".join(sentences) or "None of them is an advised drop."
