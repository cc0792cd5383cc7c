"""A bay as text or as a picture. Containers show their priority."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from yard_env.core import palette
from yard_env.relocation.bay import STAYS, Bay
from yard_env.relocation.checker import Move, after

_WIDTH = 52
_HEIGHT = 34
_GAP = 4
_MARGIN = 26
_NARROWEST = 6

Slot = tuple[int, int]


def shown(priority: int) -> str:
    return "-" if priority == STAYS else str(priority)


def _sure_target(bay: Bay) -> Slot | None:
    first = min(bay.priorities, default=0)
    due = [(stack, tier) for stack, tier in bay.positions() if bay.stacks[stack][tier] == first]
    return due[0] if len(due) == 1 and first < STAYS else None


def as_text(bay: Bay) -> str:
    """Draw the bay as a grid, top tier first, with the target in brackets."""
    target = _sure_target(bay)
    texts = [shown(priority) for stack in bay.stacks for priority in stack]
    width = max(map(len, (*texts, *bay.stack_labels))) + 2

    def cell(stack: int, tier: int) -> str:
        if tier >= len(bay.stacks[stack]):
            return ". "
        priority = shown(bay.stacks[stack][tier])
        return f"[{priority}]" if (stack, tier) == target else f"{priority} "

    rows = [[cell(stack, tier) for stack in range(len(bay.stacks))] for tier in range(bay.tiers)]
    lines = ["".join(text.rjust(width) for text in row) for row in reversed(rows)]
    labels = "".join(f"{label} ".rjust(width) for label in bay.stack_labels)
    return "\n".join([*lines, "-" * len(labels), labels]) + "\n"


@cache
def _font() -> Any:
    return ImageFont.load_default(15)


@cache
def _box() -> Image.Image:
    """Return the shape of one container, within its slot."""
    shape = Image.new("L", (_WIDTH + 1, _HEIGHT + 1))
    inset = _GAP / 2
    ImageDraw.Draw(shape).rounded_rectangle((inset, inset, _WIDTH - inset, _HEIGHT - inset), 4, 255)
    return shape


@lru_cache(maxsize=1024)
def _lettering(text: str) -> tuple[Image.Image, int, int]:
    """Return the shape of a text, and its corner's offset from its middle.

    Setting it anew is slow.
    """
    left, top, right, bottom = _font().getbbox(text, anchor="mm")
    shape = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(shape).text((-left, -top), text, 255, _font(), "mm")
    return shape, left, top


def _write(picture: Image.Image, text: str, ink: str, x: int, y: int) -> None:
    shape, left, top = _lettering(text)
    picture.paste(ink, (x + left, y + top), shape)


def as_picture(
    bay: Bay, caption: str = "", canvas: Sequence[int] = (), target: Slot | None = None
) -> Image.Image:
    """Draw the bay.

    The target is blue and its blockers orange. `canvas` fixes the size, in stacks and tiers.
    """
    stacks, tiers = canvas or (len(bay.stacks), bay.tiers)
    target = target or _sure_target(bay)
    size = max(stacks, _NARROWEST) * _WIDTH + 2 * _GAP, tiers * _HEIGHT + 2 * _MARGIN
    picture = Image.new("RGB", size, palette.PAPER)
    ImageDraw.Draw(picture).text((2 * _GAP, _MARGIN / 2), caption, palette.INK, _font(), "lm")
    for stack, contents in enumerate(bay.stacks):
        left = _GAP + stack * _WIDTH
        middle = left + _WIDTH // 2
        _write(picture, str(stack + 1), palette.GREY, middle, size[1] - _MARGIN // 2)
        for tier in range(bay.tiers):
            top = size[1] - _MARGIN - (tier + 1) * _HEIGHT
            fill = palette.CONTAINER
            ink = palette.INK
            if tier >= len(contents):
                fill = palette.SLOT
            elif (stack, tier) == target:
                fill = palette.BLUE
                ink = palette.PAPER
            elif target and stack == target[0] and tier > target[1]:
                fill = palette.ORANGE
            picture.paste(fill, (left, top), _box())
            if tier < len(contents):
                _write(picture, shown(contents[tier]), ink, middle, top + _HEIGHT // 2)
    return picture


def frames(
    bay: Bay, moves: Sequence[Move], steps: Sequence[int] | None = None
) -> list[Image.Image]:
    """Return a picture before each move, or each of those in `steps`, and one after the last."""
    pictures = []
    state = bay
    made = 0
    for step in (*(range(len(moves)) if steps is None else steps), len(moves)):
        state = after(state, moves[made:step])
        made = step
        relocations = sum(move.to is not None for move in moves[:step])
        caption = f"Done: {relocations} relocations"
        target = None
        if step < len(moves):
            move = moves[step]
            pickup = next(index for index in range(step, len(moves)) if moves[index].to is None)
            stack = moves[pickup].source
            above = sum((move.source == stack) - (move.to == stack) for move in moves[step:pickup])
            target = stack, len(state.stacks[stack]) - 1 - above
            action = "Pick up {}" if move.to is None else f"Move {{}} to stack {move.to + 1}"
            if move.ahead:
                action += ", ahead"
            priority = state.stacks[move.source][-1]
            lifted = "a box that stays" if priority == STAYS else priority
            caption = f"{action.format(lifted)}  ({relocations} so far)"
        pictures.append(as_picture(state, caption, target=target))
    return pictures


def contact_sheet(pictures: Sequence[Image.Image], columns: int = 3) -> Image.Image:
    """Return pictures of one size, in reading order."""
    width, height = pictures[0].size
    sheet = Image.new(
        "RGB", (columns * width, -(-len(pictures) // columns) * height), palette.PAPER
    )
    for index, picture in enumerate(pictures):
        sheet.paste(picture, (index % columns * width, index // columns * height))
    return sheet
