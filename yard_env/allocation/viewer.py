"""A block as text or as a picture, with the sea end first."""

from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

from yard_env.allocation.block import Block
from yard_env.core import palette

_BAR = 22
_HEIGHT = 180
_MARGIN = 26
_NARROWEST = 14


def as_text(block: Block) -> str:
    lines = [
        f"bay {label:>3} |{'#' * count:<{block.capacity}}| {count}"
        for label, count in zip(block.labels, block.stock, strict=True)
    ]
    return "\n".join([*lines, f"waiting: {block.arrivals}"]) + "\n"


def as_picture(block: Block, allocation: Sequence[int] = (), canvas: int = 0) -> Image.Image:
    """Draw the block, with stock in blue, allocated arrivals in orange.

    `canvas` fixes the width, in bays.
    """
    width = max(canvas, block.bays, _NARROWEST) * _BAR + 8
    picture = Image.new("RGB", (width, _HEIGHT + 2 * _MARGIN), palette.PAPER)
    pen = ImageDraw.Draw(picture)
    font = ImageFont.load_default(12)
    waiting = block.arrivals - sum(allocation)
    pen.text((6, _MARGIN / 2), f"Sea end to land end. Waiting: {waiting}", palette.INK, font, "lm")
    floor = _MARGIN + _HEIGHT
    for bay, stock in enumerate(block.stock):
        left = 4 + bay * _BAR
        held = stock + (allocation[bay] if allocation else 0)
        layers = (block.capacity, palette.SLOT), (held, palette.ORANGE), (stock, palette.BLUE)
        for count, colour in layers:
            top = floor - _HEIGHT * count / block.capacity
            pen.rectangle((left + 1, top, left + _BAR - 2, floor), colour)
        pen.text((left + _BAR / 2, floor + _MARGIN / 2), str(held), palette.INK, font, "mm")
    return picture
