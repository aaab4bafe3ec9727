"""A log, with the cycles that were found in it."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from .._engine.logs import STATUSES, Recording
from .._estimators.cycle_finder import CycleFinder
from .._input import Domain
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import Ranking, channels_to_draw
from ._control_chart import ALARM
from ._docstrings import documented
from ._style import BLUE, GREY, ink
from ._time_axis import TimeAxis

_COLOURS = {"whole": BLUE, "cut": GREY, "odd": ALARM}
_MOST_BINS = 4000  # more than a screen has pixels


@documented
def plot_cycles(
    finder: CycleFinder,
    log: Any,
    *,
    channel: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Plot a log, and shade each cycle by its status.

    Neighbours differ in shade, and idling has none. Of a long log the extremes are
    drawn; pass a part of it to see more.

    Parameters
    ----------
    finder : CycleFinder
        A fitted finder.
    log : DataFrame, Series, DataArray or array
        In any form that the finder takes.
    $channel
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp import CycleFinder
    >>> from skfda_mixrhlp.plotting import plot_cycles
    >>> log = np.tile(np.r_[np.zeros(30), np.linspace(1, 2, 40), np.zeros(10)], 6)
    >>> plot_cycles(CycleFinder().fit(log), log).axes[0].get_title()
    'cycles: 6 whole'
    """
    if not isinstance(finder, CycleFinder):
        raise TypeError(
            f"finder must be a CycleFinder; got {type(finder).__name__}. Fit one on "
            "the log, or take it out of its pipeline."
        )
    read, spans = finder._cut(log)
    times, values = _envelope(read.recording)
    grid = np.unique(times)
    domain = Domain(grid, values.shape[1], None, read.time_type, read.names)
    axis, target = TimeAxis(domain), Target(fig, axes, ax)

    def rank() -> Ranking:
        swings = np.ptp(np.nan_to_num(finder.template_.data_matrix), axis=1).sum(axis=0)
        scores = swings / (np.ptp(np.nan_to_num(values), axis=0) + 1e-300)
        return Ranking(scores, "follow the cycle most")

    channels, note = channels_to_draw(domain, channel, target, rank)
    canvas = Canvas(1, channel_heights(len(channels), 2.6), target, note=note)
    lefts, rights = (
        axis(read.recording.times[rows]) for rows in (spans.bounds - [0, 1]).T
    )
    corners = np.zeros((len(lefts), 4, 2))
    corners[..., 0] = np.column_stack([lefts, lefts, rights, rights])
    corners[:, 1:3, 1] = 1
    counts = dict(zip(STATUSES, np.bincount(spans.statuses, minlength=3), strict=True))
    entries: dict[str, Artist] = {}
    for panel, c in zip(canvas.stacks[0], channels, strict=True):
        is_seen = ~np.isnan(values[:, c])
        x, y = _broken(times[is_seen], values[is_seen, c])
        panel.plot(axis(x), y, color=ink(panel), linewidth=0.6, gid="log")
        for code, status in enumerate(STATUSES):
            if len(chosen := np.flatnonzero(spans.statuses == code)):
                shades = PolyCollection(
                    list(corners[chosen]),
                    facecolors=_COLOURS[status],
                    linewidths=0,
                    alpha=(0.45 if status == "odd" else 0.2) + 0.15 * (chosen % 2),
                    transform=panel.get_xaxis_transform(),
                    gid=status,
                )
                entries[status] = panel.add_collection(shades, autolim=False)
    summary = ", ".join(f"{n} {status}" for status, n in counts.items() if n)
    canvas.set_title(0, f"cycles: {summary or 'none'}")
    canvas.set_ylabels(0, list(channels.values()))
    axis.write_on(canvas)
    if legend and entries:
        canvas.add_legend(entries)
    return canvas.figure


def _envelope(recording: Recording) -> tuple[Floats, Floats]:
    """Return a short log's times and values; of a long one, each bin's extremes."""
    n_rows = len(recording.times)
    if n_rows <= 5 * _MOST_BINS:
        return recording.times[:], recording.values[:]
    edges = np.arange(_MOST_BINS + 1) * n_rows // _MOST_BINS
    extremes = []
    for first, stop in pairwise(edges):
        values = recording.values[first:stop]
        extremes += [np.fmin.reduce(values), np.fmax.reduce(values)]
    rows = np.column_stack([edges[:-1], edges[1:] - 1]).ravel()
    return recording.times[rows], np.array(extremes)


def _broken(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Break a line where the log has a long gap."""
    steps = np.diff(times)
    longest = 20 * np.quantile(steps, 0.99) if len(steps) else 0
    gaps = np.flatnonzero(steps > longest) + 1
    return np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan)
