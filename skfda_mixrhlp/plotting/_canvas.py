"""Lay panels out on a new figure, or on the user's."""

from collections.abc import Mapping, Sequence
from math import ceil, sqrt
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from ._style import LITERAL, wrapped

GivenFigure: TypeAlias = Figure | SubFigure | None
GivenAxes: TypeAlias = Axes | Sequence[Axes] | NDArray[Any] | None

# Beyond this, matplotlib takes minutes and no screen shows the result.
_MOST_PANELS = 400
# The width of one stack in inches, by the number of columns.
_WIDTHS = {1: 6.4, 2: 4.2, 3: 3.2}
_NARROWEST = 2.7


class Canvas:
    """A grid of stacks. The panels of a stack share their horizontal axis.

    `heights` are those of one stack's panels, in inches.
    """

    def __init__(
        self,
        n_stacks: int,
        heights: Sequence[float],
        fig: GivenFigure,
        axes: GivenAxes,
        n_columns: int | None = None,
    ) -> None:
        self.n_columns = n_columns or _balanced_columns(n_stacks, len(heights))
        self._width = _WIDTHS.get(self.n_columns, _NARROWEST)
        # Where the legend goes; None if the rest of the figure is the user's.
        self._own_figure: GivenFigure = None
        if axes is None:
            self.stacks = self._new_stacks(fig, n_stacks, heights)
        elif fig is None:
            self.stacks = _given_stacks(axes, n_stacks, len(heights))
        else:
            raise ValueError("Pass either fig or axes, not both.")

    @property
    def figure(self) -> Figure:
        """The whole figure, even if the panels are in a part of it."""
        return _root(self.stacks[0][0].figure)

    def set_title(self, stack: int, title: str) -> None:
        """Write above a stack."""
        top = self.stacks[stack][0]
        top.set_title(wrapped(title, self._width), fontsize="medium", **LITERAL)

    def set_xlabel(self, name: str) -> None:
        """Name the horizontal axis, below the lowest stack of each column."""
        lowest = self.stacks[-self.n_columns :] if self._own_figure else self.stacks
        for stack in lowest:
            stack[-1].set_xlabel(wrapped(name, self._width), **LITERAL)

    def set_ylabels(self, stack: int, names: Sequence[str]) -> None:
        """Name a stack's vertical axes, unless its neighbour's names serve."""
        if self._own_figure is None or stack % self.n_columns == 0:
            for ax, name in zip(self.stacks[stack], names, strict=True):
                ax.set_ylabel(wrapped(name, 1.7), **LITERAL)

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
        if self._own_figure is None:
            legend = self.stacks[0][0].legend(
                *arguments, fontsize="small", ncols=ceil(len(entries) / 5)
            )
        else:
            inches = self._own_figure.bbox.width / self.figure.dpi
            entry_inches = 0.6 + 0.065 * max(map(len, entries))
            n_rows = ceil(len(entries) / max(1, inches // entry_inches))
            legend = self._own_figure.legend(
                *arguments,
                loc="outside lower center",
                ncols=ceil(len(entries) / n_rows),
                fontsize="small",
                columnspacing=1.2,
                frameon=False,
            )
        for text, name in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, **LITERAL)

    def _new_stacks(
        self, fig: GivenFigure, n_stacks: int, heights: Sequence[float]
    ) -> list[list[Axes]]:
        if n_stacks * len(heights) > _MOST_PANELS:
            raise ValueError(
                f"This plot would have {n_stacks * len(heights)} panels, and the most "
                f"is {_MOST_PANELS}. Draw fewer labels, components or channels at once."
            )
        n_rows = ceil(n_stacks / self.n_columns)
        if fig is None:
            width = self.n_columns * self._width + 0.5
            fig = plt.figure(figsize=(width, n_rows * (sum(heights) + 0.55) + 0.7))
        elif not isinstance(fig, Figure | SubFigure):
            raise TypeError(
                f"fig must be a Figure or a SubFigure; got {type(fig).__name__}. Pass "
                "Axes as axes=."
            )
        root = _root(fig)
        if root.get_layout_engine() is None and not root.axes:
            root.set_layout_engine("constrained")
        self._own_figure = fig
        grid = fig.add_gridspec(
            n_rows * len(heights), self.n_columns, height_ratios=[*heights] * n_rows
        )
        stacks = []
        for index in range(n_stacks):
            row, column = divmod(index, self.n_columns)
            stack: list[Axes] = []
            for panel in range(len(heights)):
                place = grid[row * len(heights) + panel, column]
                ax = fig.add_subplot(place, sharex=stack[0] if stack else None)
                ax.spines[["top", "right"]].set_visible(False)
                ax.tick_params(labelsize="small", labelbottom=panel == len(heights) - 1)
                ax.xaxis.offsetText.set(
                    fontsize="small", visible=panel == len(heights) - 1
                )
                stack.append(ax)
            stacks.append(stack)
        return stacks


def channel_heights(n_channels: int, alone: float) -> list[float]:
    """Return the heights of the channels' panels, which shrink as they multiply."""
    return [max(1.0, alone / sqrt(n_channels))] * n_channels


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
            "Pass that many, narrow the plot, or pass fig= instead."
        )
    # What plt.subplots(n_panels, n_stacks) returns has a stack in each column.
    if given.shape == (n_panels, n_stacks):
        given = given.T
    return given.reshape(n_stacks, n_panels).tolist()


def _root(fig: Figure | SubFigure) -> Figure:
    while isinstance(fig, SubFigure):
        fig = fig.figure
    return fig
