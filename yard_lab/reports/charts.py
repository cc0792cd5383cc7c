"""Matplotlib figures as inline SVG, small enough to read on a phone."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import StringIO
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from yard_env.core import palette

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "yard-rl",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": palette.GREY,
    "axes.axisbelow": True,
    "grid.color": palette.SLOT,
    "legend.frameon": False,
}
_LONGEST_LABEL = 28


class Style(NamedTuple):
    colour: str
    marker: str
    """So that colour is never the only cue."""


NEUTRAL = Style(palette.GREY, "x")


def styles(names: Iterable[str]) -> dict[str, Style]:
    """Give each name a style, which every chart of a page then uses."""
    series = map(Style, cycle(palette.SERIES), cycle("osD^vP*X<>h"))
    return dict(zip(dict.fromkeys(names), series, strict=False))


def short(label: str) -> str:
    label = label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]
    return label.replace("_", "\u200b_", 1) if label.startswith("_") else label  # else no legend


class Canvas:
    """After `with canvas.draw() as axes: ...`, `svg` holds the drawing."""

    def __init__(self, height: float = 3.2) -> None:
        self._height = height
        self.svg = ""

    @contextmanager
    def draw(self) -> Iterator[Any]:
        # The browser sets the text, so glyphs that Matplotlib's font lacks do not matter.
        with rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
            figure = Figure((5.2, self._height), layout="constrained")
            axes = figure.subplots()
            axes.grid(True)
            yield axes
            labels = axes.get_legend_handles_labels()[1]
            if labels:
                figure.legend(
                    loc="outside upper left", ncols=2 if max(map(len, labels)) > 12 else 3
                )
            text = StringIO()
            figure.savefig(
                text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
        self.svg = text.getvalue()[text.getvalue().index("<svg") :]
