"""Plots as pictures inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# Narrow enough to be read on a phone without zooming. Wide screens show two abreast.
_WIDTH = 4.4


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    source: str  # a data address


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]


def picture(title: str, caption: str, draw: Callable[..., Any], height: float = 3.7) -> Picture:
    """`draw` takes `ax`. pyplot and the user's own style are left out of it."""
    from matplotlib import rc_context, style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    with style.context("default"), rc_context({"svg.hashsalt": "chordcast"}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure((_WIDTH, height), layout="constrained")
        draw(ax=figure.add_subplot())
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return Picture(title, caption, "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode())
