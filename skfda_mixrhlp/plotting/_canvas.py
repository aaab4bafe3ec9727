"""Lay panels out on a new figure, or on the user's."""

from collections.abc import Mapping, Sequence
from math import ceil, sqrt
from typing import Any, NamedTuple, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.gridspec import GridSpecBase
from numpy.typing import NDArray

from ._style import LITERAL, tick_size
from ._text import font, horizontal, vertical, width_of, wrapped

GivenFigure: TypeAlias = Figure | SubFigure | None
GivenAxes: TypeAlias = Axes | Sequence[Axes] | NDArray[Any] | None

# Beyond this, matplotlib takes minutes and no screen shows the result.
MOST_PANELS = 400
# The width of one stack in inches, by the number of columns.
_WIDTHS = {1: 6.4, 2: 4.2, 3: 3.2}
_NARROWEST = 2.7
_NOTE_PAD = 3  # points
_TITLE_X = {"left": 0.01, "center": 0.5, "right": 0.99}


class Target(NamedTuple):
    """Where the user wants a plot; at most one is given."""

    fig: GivenFigure
    axes: GivenAxes
    ax: GivenAxes

    @property
    def has_panels(self) -> bool:
        """Whether the user made the axes of each panel, and so settled their number."""
        return np.ndim(self.ax if self.axes is None else self.axes) > 0  # type: ignore[arg-type]


class Canvas:
    """A grid of stacks. The panels of a stack share their horizontal axis.

    `heights` are those of one stack's panels, in inches for text of 10 points. A
    `note` is about the whole plot, and is written above it.
    """

    def __init__(
        self,
        n_stacks: int,
        heights: Sequence[float],
        target: Target,
        n_columns: int | None = None,
        note: str = "",
    ) -> None:
        given = [name for name, place in target._asdict().items() if place is not None]
        if len(given) > 1:
            raise ValueError(f"Pass either {given[0]} or {given[1]}, not both.")
        self.n_columns = n_columns or _balanced_columns(n_stacks, len(heights))
        zoom = font("axes.labelsize").get_size_in_points() / 10
        self._width = zoom * _WIDTHS.get(self.n_columns, _NARROWEST)
        self._heights = [zoom * height for height in heights]
        self._is_new = not given
        self._is_widened = False
        # Where the legend goes; None if the rest of the figure is the user's.
        self._legend_figure: GivenFigure = None
        self._notes = [note] if note else []  # to go below the first stack's title
        fig, axes, ax = target
        is_split = isinstance(ax, Axes) and n_stacks * len(heights) > 1
        self._made_grid = is_split or (axes is None and ax is None)
        if not self._made_grid:
            self.stacks = _given_stacks(
                ax if axes is None else axes, n_stacks, len(heights)
            )
            return
        if n_stacks * len(heights) > MOST_PANELS:
            raise ValueError(
                f"This plot would have {n_stacks * len(heights)} panels, and the most "
                f"is {MOST_PANELS}. Draw fewer labels, components or channels at once."
            )
        n_rows = ceil(n_stacks / self.n_columns)
        shape = (n_rows * len(heights), self.n_columns)
        ratios = [*heights] * n_rows
        if isinstance(ax, Axes):
            fig = ax.figure
            grid = _room_of(ax, shape, ratios)
        else:
            fig = self._legend_figure = self._empty_figure(fig, n_rows, zoom)
            grid = fig.add_gridspec(*shape, height_ratios=ratios)
            if note and not fig.get_suptitle():
                _write_heading(fig, self._notes.pop())
        self.stacks = [self._new_stack(fig, grid, index) for index in range(n_stacks)]

    @property
    def figure(self) -> Figure:
        """The whole figure, even if the panels are in a part of it."""
        return _root(self.stacks[0][0].figure)

    def set_title(self, stack: int, title: str, notes: Sequence[str] = ()) -> None:
        """Write above a stack, where the style puts titles; `notes` go in between."""
        top = self.stacks[stack][0]
        size = rcParams["axes.titlesize"]
        size = "medium" if size == rcParamsDefault["axes.titlesize"] else size
        face = FontProperties(size=size, weight=rcParams["axes.titleweight"])
        style = {"fontsize": size, **LITERAL}
        if lines := [*(self._notes if stack == 0 else []), *notes]:
            height = _write_above(top, lines, self._width_of(top))
            descent = 0.5 * face.get_size_in_points()  # the pad reaches the baseline
            style["pad"] = max(rcParams["axes.titlepad"], descent) + height
            style["y"] = max(rcParams["axes.titley"] or 1, 1)
        top.set_title(wrapped(title, self._width_of(top), face), **style)

    def set_xlabel(self, name: str) -> None:
        """Name the horizontal axis, below the lowest stack of each column."""
        lowest = self.stacks[-self.n_columns :] if self._made_grid else self.stacks
        for *_, ax in lowest:
            text = wrapped(name, self._width_of(ax), font("axes.labelsize"))
            ax.set_xlabel(text, **LITERAL)

    def set_ylabels(self, stack: int, names: Sequence[str]) -> None:
        """Name a stack's vertical axes, unless its neighbour's names serve.

        If a name is too long to stand beside its panel, all are written horizontally.
        """
        if self._made_grid and stack % self.n_columns:
            return
        axes = self.stacks[stack]
        heights = self._heights
        face = font("axes.labelsize")
        if not self._is_new:
            heights = [ax.bbox.height / self.figure.dpi for ax in axes]
        pairs = list(zip(names, heights, strict=True))
        texts = [vertical(*pair, face) for pair in pairs]
        style: dict[str, Any] = {}
        if None in texts:
            texts = [horizontal(*pair, face) for pair in pairs]
            style = {"rotation": "horizontal", "ha": "right", "va": "center"}
            if self._is_new and not self._is_widened:
                room = max(width_of(text or "", face) for text in texts)
                self.figure.set_figwidth(self.figure.get_figwidth() + room)
                self._is_widened = True
        for ax, text in zip(axes, texts, strict=True):
            ax.set_ylabel(text or "", **style | LITERAL)

    def share_limits(self, n_panels: int) -> None:
        """Give the first few panels the same vertical limits in every stack."""
        for panel in range(n_panels):
            limits = np.array([stack[panel].get_ylim() for stack in self.stacks])
            for stack in self.stacks:
                stack[panel].set_ylim(limits.min(), limits.max())

    def add_legend(self, entries: Mapping[str, Artist]) -> None:
        """Explain the artists below the panels, or within the user's first axes."""
        # Matplotlib may drop an entry that starts with "_", so the names come later.
        arguments = list(entries.values()), ["-"] * len(entries)
        face = FontProperties(size="small")
        area = self._legend_figure or self.stacks[0][0]
        inches = area.bbox.width / self.figure.dpi
        handle = 4 * face.get_size_in_points() / 72  # and the space around it
        names = [wrapped(name, inches - 1.5 * handle, face) for name in entries]
        if self._legend_figure is None:
            legend = self.stacks[0][0].legend(
                *arguments, fontsize="small", ncols=ceil(len(entries) / 5)
            )
        else:
            entry_inches = handle + max(width_of(name, face) for name in names)
            n_rows = ceil(len(entries) / max(1, inches // entry_inches))
            legend = self._legend_figure.legend(
                *arguments,
                loc="outside lower center",
                ncols=ceil(len(entries) / n_rows),
                fontsize="small",
                columnspacing=1.2,
                frameon=False,
            )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, **LITERAL)

    def _width_of(self, ax: Axes) -> float:
        return 0.9 * self._width if self._is_new else ax.bbox.width / self.figure.dpi

    def _empty_figure(
        self, fig: GivenFigure, n_rows: int, zoom: float
    ) -> Figure | SubFigure:
        if fig is None:
            width = self.n_columns * self._width + 0.5 * zoom
            height = n_rows * (sum(self._heights) + 0.55 * zoom) + 0.7 * zoom
            fig = plt.figure(figsize=(width, height))
        elif not isinstance(fig, Figure | SubFigure):
            raise TypeError(
                f"fig must be a Figure or a SubFigure; got {type(fig).__name__}. Pass "
                "Axes as axes=."
            )
        root = _root(fig)
        # A style's tight layout would leave no room for the legend.
        if self._is_new or (root.get_layout_engine() is None and not root.axes):
            root.set_layout_engine("constrained")
        return fig

    def _new_stack(
        self, fig: Figure | SubFigure, grid: GridSpecBase, index: int
    ) -> list[Axes]:
        row, column = divmod(index, self.n_columns)
        n_panels = len(self._heights)
        stack: list[Axes] = []
        for panel in range(n_panels):
            place = grid[row * n_panels + panel, column]
            is_last = panel == n_panels - 1
            ax = fig.add_subplot(place, sharex=stack[0] if stack else None)
            ax.spines[["top", "right"]].set_visible(False)
            ax.tick_params(
                "x", labelsize=tick_size("x"), labelbottom=is_last, top=False
            )
            ax.tick_params("y", labelsize=tick_size("y"), right=False)
            ax.xaxis.offsetText.set(fontsize=tick_size("x"), visible=is_last)
            stack.append(ax)
        return stack


def channel_heights(n_channels: int, alone: float) -> list[float]:
    """Return the heights of the channels' panels, which shrink as they multiply."""
    return [max(1.0, alone / sqrt(n_channels))] * n_channels


def _write_heading(fig: Figure | SubFigure, note: str) -> None:
    side = rcParams["axes.titlelocation"]
    face = FontProperties(size="small")
    text = wrapped(note, 0.95 * fig.bbox.width / fig.dpi, face)
    fig.suptitle(text, x=_TITLE_X[side], ha=side, fontproperties=face, gid="note")


def _write_above(ax: Axes, lines: list[str], inches: float) -> float:
    """Write small lines right above a panel, and return their height in points."""
    face = FontProperties(size="small")
    text = "\n".join(wrapped(line, inches, face) for line in lines)
    style: dict[str, Any] = {"fontproperties": face, "va": "bottom", **LITERAL}
    place = (0, 1), (0, _NOTE_PAD), "axes fraction", "offset points"
    ax.annotate(text, *place, gid="notes", **style)
    return _NOTE_PAD + 1.3 * face.get_size_in_points() * (text.count("\n") + 1)


def _balanced_columns(n_stacks: int, n_panels: int) -> int:
    """Aim at a figure that is a little wider than high, with few empty places."""
    most = max(3, ceil(sqrt(n_stacks * (1 + n_panels) / 2)))
    return ceil(n_stacks / ceil(n_stacks / most))


def _given_stacks(axes: GivenAxes, n_stacks: int, n_panels: int) -> list[list[Axes]]:
    given = np.array(axes, dtype=object)
    if not all(isinstance(ax, Axes) for ax in given.flat):
        raise TypeError("axes must be matplotlib Axes. Pass a Figure as fig=.")
    if given.size != n_stacks * n_panels:
        raise ValueError(
            f"This plot needs {n_stacks * n_panels} axes, but axes has {given.size}. "
            "Pass that many, narrow the plot, or pass fig= or one ax= instead."
        )
    # What plt.subplots(n_panels, n_stacks) returns has a stack in each column.
    if given.shape == (n_panels, n_stacks):
        given = given.T
    return given.reshape(n_stacks, n_panels).tolist()


def _room_of(ax: Axes, shape: tuple[int, int], ratios: list[float]) -> GridSpecBase:
    """Hide some axes, and return a grid in their place."""
    ax.set_axis_off()
    if (place := ax.get_subplotspec()) is not None:
        return place.subgridspec(*shape, height_ratios=ratios)
    box = ax.get_position()
    return ax.figure.add_gridspec(
        *shape,
        height_ratios=ratios,
        left=box.x0,
        right=box.x1,
        bottom=box.y0,
        top=box.y1,
    )


def _root(fig: Figure | SubFigure) -> Figure:
    while isinstance(fig, SubFigure):
        fig = fig.figure
    return fig
