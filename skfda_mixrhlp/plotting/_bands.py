"""Estimates with their confidence intervals."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._input import Domain
from .._typing import Floats
from ._canvas import Canvas, Target, channel_heights
from ._channels import Ranking, channels_to_draw
from ._style import BLUE, GREY, ORANGE, component_style, ink, label_text
from ._time_axis import TimeAxis

_ROW_HEIGHT = 0.035  # of a panel, for the marks at its foot


class Band(NamedTuple):
    """An estimate, and the ends of its interval."""

    estimate: Floats
    low: Floats
    high: Floats


def plot_component_bands(
    bands: list[list[Band]],
    classes: NDArray[Any] | None,
    domain: Domain,
    level: float,
    channel: Any,
    legend: bool,
    target: Target,
) -> Figure:
    """Draw a stack for each label, from its templates, change points and weights."""
    templates = Band(*map(np.concatenate, zip(*(b[0] for b in bands), strict=True)))
    signal = templates.estimate - np.nanmean(templates.estimate, axis=(0, 1))
    rank = partial(_rank, signal, templates, "change most clearly")
    channels, note = channels_to_draw(domain, channel, target, rank, len(bands))
    canvas = Canvas(len(bands), channel_heights(len(channels), 2.6), target, note=note)
    time_axis = TimeAxis(domain)
    x = time_axis(domain.grid)
    entries: dict[str, Artist] = {}
    for code, (curves, changes, weights) in enumerate(bands):
        notes = []
        for k, (weight, low, high) in enumerate(zip(*weights, strict=True)):
            notes.append(
                f"component {k}: weight {weight:.2f} ({low:.2f} to {high:.2f})"
            )
            for panel, c in zip(canvas.stacks[code], channels, strict=True):
                style = component_style(panel, k)
                band = Band(*(values[k, :, c] for values in curves))
                entries[f"component {k}"] = _draw_band(panel, x, band, style)
                times = Band(*(time_axis(values[k]) for values in changes))
                _draw_changes(panel, times, k, style["color"])
        name = "" if classes is None else f"{label_text(classes[code])}: "
        title = f"{name}{_percent(level)} intervals"
        canvas.set_title(code, title, notes if len(notes) > 1 else [])
        canvas.set_ylabels(code, list(channels.values()))
    if any(np.isfinite(changes.estimate).any() for _, changes, _ in bands):
        panel = canvas.stacks[0][0]
        (entries["change point"],) = panel.plot([], [], "|-", color=ink(panel))
    canvas.share_limits(len(channels))
    time_axis.write_on(canvas)
    if legend:
        canvas.add_legend(entries)
    return canvas.figure


def plot_difference_band(
    band: Band,
    labels: Sequence[Any],
    domain: Domain,
    level: float,
    channel: Any,
    legend: bool,
    target: Target,
) -> Figure:
    """Draw a difference (time, channel), and mark where its interval leaves out 0."""
    rank = partial(_rank, band.estimate, band, "best tell the labels apart")
    channels, note = channels_to_draw(domain, channel, target, rank)
    canvas = Canvas(1, channel_heights(len(channels), 2.6), target, note=note)
    time_axis = TimeAxis(domain)
    x = time_axis(domain.grid)
    first, second = map(label_text, labels)
    entries: dict[str, Artist] = {}
    for panel, c in zip(canvas.stacks[0], channels, strict=True):
        of_channel = Band(*(values[:, c] for values in band))
        panel.axhline(0, color=GREY, linewidth=0.6)
        entries["difference"] = _draw_band(panel, x, of_channel, {"color": ink(panel)})
        sides = (first, of_channel.low > 0, BLUE), (second, of_channel.high < 0, ORANGE)
        for name, is_higher, colour in sides:
            entries[f"{name} is higher"] = panel.fill_between(
                x,
                _ROW_HEIGHT * is_higher,
                step="mid",
                color=colour,
                linewidth=0,
                transform=panel.get_xaxis_transform(),
            )
        panel.set_ymargin(0.12)
    canvas.set_title(0, f"{first} less {second}, with {_percent(level)} intervals")
    canvas.set_ylabels(0, list(channels.values()))
    time_axis.write_on(canvas)
    if legend:
        canvas.add_legend(entries)
    return canvas.figure


def _draw_band(ax: Axes, x: Floats, band: Band, style: dict[str, Any]) -> Artist:
    colour = style["color"]
    ax.fill_between(x, band.low, band.high, color=colour, alpha=0.3, lw=0, gid="band")
    return ax.plot(x, band.estimate, linewidth=1.2, gid="estimate", **style)[0]


def _draw_changes(ax: Axes, times: Band, row: int, colour: str) -> None:
    heights = np.full(len(times.estimate), _ROW_HEIGHT * (row + 1))
    style: dict[str, Any] = {"color": colour, "transform": ax.get_xaxis_transform()}
    spans = np.column_stack([times.low, times.high, np.nan * heights]).ravel()
    ax.plot(spans, heights.repeat(3), gid="change intervals", **style)
    ax.plot(times.estimate, heights, "|", **style)
    ax.set_ymargin(min(0.05 + 1.5 * heights.max(initial=0), 0.4))


def _rank(signal: Floats, band: Band, reason: str) -> Ranking:
    """Rank the channels by the size of a signal against the width of their band."""
    axes = tuple(range(signal.ndim - 1))
    widths = np.nanmean(band.high - band.low, axis=axes)
    sizes = np.nanmean(np.abs(signal), axis=axes)
    return Ranking(sizes / np.where(widths > 0, widths, np.inf), reason)


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
