"""A running block from above, as text or as a picture. Each stack shows its height."""

from collections.abc import Sequence

from PIL import Image, ImageColor, ImageDraw, ImageFont

from yard_env.core import palette
from yard_env.core.arrays import Floats
from yard_env.operations.model.observation import CLOSED, COVERED, LONG, NO_CELL, Seen, split

_WIDTH = 30
_HEIGHT = 22
_GAP = 3
_MARGIN = 26
_NARROWEST = 12


def _caption(seen: Seen) -> str:
    is_blocker = seen.header.source != NO_CELL
    task = "done" if not seen.held.length else "a blocker" if is_blocker else "an arrival"
    trucks = int(seen.queue.trucks_waiting)
    if seen.queue.is_offer:
        task = "an offer to tidy"
    stock = f"{int(seen.heights.sum())} in stock"
    if trucks:
        stock += f", {trucks} waiting"
    return f"hour {seen.header.now:.1f}, {stock}: {task}"


def as_text(observation: Floats) -> str:
    """Draw the block as text.

    Bays run across, and the trucks' lane is below. The stack that is dug into is in brackets.
    """
    seen = split(observation)

    def cell(index: int) -> str:
        text = {COVERED: "=", CLOSED: "x"}.get(int(seen.ground[index])) or str(
            int(seen.heights[index]) or "."
        )
        return f"[{text}]".rjust(4) if index == seen.header.source else f"{text} ".rjust(4)

    rows = reversed(range(seen.stacks))
    lines = ["".join(cell(bay * seen.stacks + row) for bay in range(seen.bays)) for row in rows]
    return "\n".join([_caption(seen), *lines, "-" * 4 * seen.bays]) + "\n"


def _shade(share: float) -> tuple[int, ...]:
    ends = zip(ImageColor.getrgb(palette.CONTAINER), ImageColor.getrgb(palette.BLUE), strict=True)
    return tuple(round(light + share * (dark - light)) for light, dark in ends)


def as_picture(observation: Floats, canvas: Sequence[int] = ()) -> Image.Image:
    """Draw the block.

    The stack that is dug into is orange. `canvas` fixes the size, in bays and stacks.
    """
    seen = split(observation)
    font = ImageFont.load_default(13)
    bays, stacks = canvas[:2] or (seen.bays, seen.stacks)
    size = max(bays, _NARROWEST) * _WIDTH + 2 * _GAP, stacks * _HEIGHT + 2 * _MARGIN
    picture = Image.new("RGB", size, palette.PAPER)
    pen = ImageDraw.Draw(picture)
    lane = size[1] - _MARGIN
    pen.text((2 * _GAP, _MARGIN / 2), _caption(seen), palette.INK, font, "lm")
    for cell, (height, ground) in enumerate(
        zip(seen.heights.tolist(), seen.ground.tolist(), strict=True)
    ):
        if ground == COVERED:
            continue
        bay, row = divmod(cell, seen.stacks)
        left = _GAP + bay * _WIDTH
        top = lane - (row + 1) * _HEIGHT
        right = left + _WIDTH * (2 if ground == LONG else 1) - _GAP
        fill = (
            _shade(height / seen.tiers)
            if height
            else palette.GREY
            if ground == CLOSED
            else palette.SLOT
        )
        is_dug = cell == seen.header.source
        pen.rounded_rectangle(
            (left, top, right, top + _HEIGHT - _GAP), 3, palette.ORANGE if is_dug else fill
        )
        ink = palette.PAPER if height > seen.tiers / 2 and not is_dug else palette.INK
        pen.text(
            ((left + right) / 2, top + (_HEIGHT - _GAP) / 2),
            f"{int(height) or ''}",
            ink,
            font,
            "mm",
        )
    crane = _GAP + (float(seen.header.crane_bay) + 0.45) * _WIDTH
    pen.polygon(
        [(crane, lane + 4), (crane - 7, lane + 16), (crane + 7, lane + 16)], palette.VERMILION
    )
    return picture
