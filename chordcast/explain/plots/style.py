"""What all plots share: colours that colour-blind readers can tell apart, and labels that are only ever text."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chordcast.errors import OptionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette. Lines also differ in their dashes, so colour never carries meaning alone.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY = "#1c2530", "#8a949e"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "osD^vPX"
MOST_LINES = 5


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.8}


def prepared(ax: "Axes | None", size: tuple[float, float] = (7, 4)) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def require(table: Any, columns: Sequence[str], maker: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns) or table.empty:
        raise OptionError(f"This plot draws the DataFrame that explain.{maker} returns. Pass it that.")
    return table


def as_text(*texts: str) -> dict[str, Any]:
    """Text properties under which a dollar sign starts no formula and other scripts find a font."""
    from matplotlib import rcParams

    unusual = frozenset(char for text in texts for char in str(text) if ord(char) > 0x24F)
    return {"parse_math": False, "usetex": False, "fontfamily": [*rcParams["font.family"], *_fonts_for(unusual)]}


@lru_cache(maxsize=64)
def _fonts_for(characters: frozenset[str]) -> tuple[str, ...]:
    from matplotlib import font_manager

    def lacking(path: str, wanted: frozenset[str]) -> frozenset[str]:
        try:
            font = font_manager.get_font(path)
        except (OSError, RuntimeError):
            return wanted
        return frozenset(char for char in wanted if not font.get_char_index(ord(char)))

    absent, families = lacking(font_manager.findfont(font_manager.FontProperties()), characters), []
    for entry in font_manager.fontManager.ttflist if absent else []:
        if (
            entry.style == "normal"
            and "Last Resort" not in entry.name
            and (left := lacking(entry.fname, absent)) != absent
        ):
            absent = left
            families.append(entry.name)
    return tuple(families)


def label_axes(ax: "Axes", x: str = "", y: str = "", title: str = "") -> "Axes":
    ax.set_xlabel(x, **as_text(x))
    ax.set_ylabel(y, **as_text(y))
    ax.set_title(title, **as_text(title))
    return ax


def label_rows(ax: "Axes", names: Sequence[str]) -> None:
    """One row a name, from the top."""
    ax.set_yticks(range(len(names)), names, **as_text(*names))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def add_legend(ax: "Axes", entries: dict[str, Any], columns: int = 3) -> None:
    """Under the plot, where it hides nothing."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.get_figure(), y=-36 if ax.get_xlabel() else -24, units="points")  # type: ignore[arg-type]
    legend = ax.legend(
        list(entries.values()),
        [" "] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=9.5,
        columnspacing=1.2,
        handlelength=2.4,
    )
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, **as_text(name))


def heat_map(ax: "Axes", table: pd.DataFrame, pattern: str, top: float | None = None) -> None:
    """Each cell shows its number, so that shade isn't the only sign of it."""
    values = table.to_numpy(float)
    top = top or max(float(np.nanmax(values)), 1e-9)
    ax.imshow(values, cmap="Blues", vmin=0, vmax=top, aspect="auto", interpolation="nearest")
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            colour, size = "white" if value > 0.6 * top else INK, 10 if len(table.columns) <= 6 else 8
            ax.text(column, row, pattern.format(value), ha="center", va="center", color=colour, fontsize=size)
    names = [str(name) for name in table.columns]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(names) > 4 else {}
    ax.set_xticks(range(len(names)), names, **slant, **as_text(*names))
    label_rows(ax, [str(name) for name in table.index])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
