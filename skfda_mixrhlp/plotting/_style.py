"""Colours that suit the user's style, and text that matplotlib must not interpret."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba
from numpy.typing import ArrayLike

from .._typing import Floats

# Both palettes were designed for colour-blind readers: M. Petroff's ten colours, and
# P. Tol's muted ones with a grey. They differ so that no regime passes for a component.
_COMPONENT_COLOURS = (
    *("#3f90da", "#ffa90e", "#bd1f01", "#94a4a2", "#832db6"),
    *("#a96b59", "#e76300", "#b9ac70", "#717581", "#92dadd"),
)
_REGIME_COLOURS = (
    *("#cc6677", "#88ccee", "#ddcc77", "#117733", "#aa4499"),
    *("#44aa99", "#882255", "#999933", "#332288", "#888888"),
)
_DASHES = ("-", "--", ":", "-.")

# Differences in lightness.
_MIN_TEXT_CONTRAST = 0.4
_MIN_LINE_CONTRAST = (0.33, 0.1)  # on a dark background, and on a light one

GREY = "#8c8c8c"
BLUE, ORANGE = "#0072b2", "#e69f00"

# Text properties under which a "$" or a "_" in the user's names stays what it is.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def background(ax: Axes) -> str:
    """Return the colour that is seen behind a panel's lines."""
    colour = _opposite(to_rgb(rcParams["text.color"]))  # if all else is transparent
    for layer in ax.figure.get_facecolor(), ax.get_facecolor():
        *rgb, alpha = to_rgba(layer)
        colour = _mixed(colour, np.array(rgb), alpha)
    return to_hex(tuple(colour))


def ink(ax: Axes) -> str:
    """Return the style's colour of text, unless this panel would hide it."""
    text, behind = to_rgb(rcParams["text.color"]), to_rgb(background(ax))
    is_clear = abs(_lightness(text) - _lightness(behind)) > _MIN_TEXT_CONTRAST
    return to_hex(text if is_clear else tuple(_opposite(behind)))


def component_style(ax: Axes, component: int) -> dict[str, Any]:
    """Return the colour of a component's line, dashed once colours run out.

    The colours are the style's, if it has a cycle of its own.
    """
    cycle = rcParams["axes.prop_cycle"]
    is_chosen = cycle != rcParamsDefault["axes.prop_cycle"] and "color" in cycle.keys
    return _cycled(
        ax, cycle.by_key()["color"] if is_chosen else _COMPONENT_COLOURS, component
    )


def regime_style(ax: Axes, regime: int) -> dict[str, Any]:
    """Return the colour of a regime's line, dashed once colours run out."""
    return _cycled(ax, _REGIME_COLOURS, regime)


def pale(ax: Axes, colour: str) -> str:
    """Fade a colour, so that no pile of curves stands out as much as their mean."""
    return to_hex(tuple(_mixed(to_rgb(colour), to_rgb(background(ax)), 0.4)))


def tick_size(axis: str) -> str | float:
    """Return the size of the "x" or "y" ticks' text: small, unless a style sets it."""
    size = rcParams[f"{axis}tick.labelsize"]  # type: ignore[index]
    return "small" if size == "medium" else size


def label_text(label: Any) -> str:
    """Name a label; a bare number would not say what it is."""
    return label if isinstance(label, str) else f"label {label}"


def _cycled(ax: Axes, colours: Sequence[Any], index: int) -> dict[str, Any]:
    lap, place = divmod(index, len(colours))
    colour, behind = to_rgb(colours[place]), to_rgb(background(ax))
    contrast = abs(_lightness(colour) - _lightness(behind))
    is_faint = contrast < _MIN_LINE_CONTRAST[_lightness(behind) > 0.5]
    shown = _mixed(colour, _opposite(behind), 0.3 * is_faint)
    return {"color": to_hex(tuple(shown)), "linestyle": _DASHES[lap % len(_DASHES)]}


def _lightness(rgb: ArrayLike) -> float:
    return float(np.dot(rgb, [0.3, 0.59, 0.11]))


def _opposite(rgb: ArrayLike) -> Floats:
    """Return black for a light colour, and white for a dark one."""
    return np.full(3, float(_lightness(rgb) < 0.5))


def _mixed(rgb: ArrayLike, other: ArrayLike, share: float) -> Floats:
    return np.average([rgb, other], axis=0, weights=[1 - share, share]).clip(0, 1)
