"""Colours, and text that matplotlib must not interpret."""

from textwrap import fill
from typing import Any

from matplotlib.colors import to_hex, to_rgb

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

INK = "#1a1a1a"
GREY = "#8c8c8c"
BLUE, ORANGE = "#0072b2", "#e69f00"

# Text properties under which a "$" or a "_" in the user's names stays what it is.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def component_style(component: int) -> dict[str, Any]:
    """Return the colour of a component's line, dashed once colours run out."""
    return _cycled(_COMPONENT_COLOURS, component)


def regime_style(regime: int) -> dict[str, Any]:
    """Return the colour of a regime's line, dashed once colours run out."""
    return _cycled(_REGIME_COLOURS, regime)


def pale(colour: str) -> str:
    """Mix a colour with white, so that no pile of curves is as dark as their mean."""
    red, green, blue = (0.4 + 0.6 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def label_text(label: Any) -> str:
    """Name a label; a bare number would not say what it is."""
    return label if isinstance(label, str) else f"label {label}"


def wrapped(text: str, inches: float) -> str:
    """Break a text into lines of about that width."""
    width = int(12 * inches)
    return "\n".join(
        fill(line, width, break_on_hyphens=False) for line in text.splitlines()
    )


def _cycled(colours: tuple[str, ...], index: int) -> dict[str, Any]:
    lap, place = divmod(index, len(colours))
    return {"color": colours[place], "linestyle": _DASHES[lap % len(_DASHES)]}
