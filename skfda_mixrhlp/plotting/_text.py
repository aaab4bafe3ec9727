"""Fit the user's names into the room that a panel has. Lengths are in inches."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

# A plant's tags have no spaces, so a line may also end after their separators.
_WORD = re.compile(r"[^ _./:]*[ _./:]+|[^ _./:]+")
# In sizes of the font.
_LINE_HEIGHT = 1.25
_OVERHANG = 1.0
_HORIZONTAL_WIDTHS = (12, 17, 22)


def font(size_setting: Any) -> FontProperties:
    """Return the style's font, at the size that one of the ``rcParams`` has."""
    return FontProperties(size=rcParams[size_setting])


def width_of(text: str, face: FontProperties) -> float:
    """Measure the longest line of a text."""
    path = findfont(face)
    lines = text.splitlines()
    ems = [sum(_advance(path, letter) for letter in line.rstrip()) for line in lines]
    return _em(face) * max(ems, default=0)


def wrapped(text: str, inches: float, face: FontProperties) -> str:
    """Break a text into lines of at most that width; within a word only if it must."""
    lines = []
    for paragraph in text.splitlines():
        lines.append("")
        for piece in _pieces(paragraph, inches, face):
            if lines[-1] and width_of(lines[-1] + piece, face) > inches:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def vertical(name: str, height: float, face: FontProperties) -> str | None:
    """Return a name in one or two lines that stand beside a panel; None if too long."""
    longest_word = max((width_of(w, face) for w in _WORD.findall(name)), default=0)
    # Names that overhang may touch those of the next panels, so that comes second.
    for room in height, height + _OVERHANG * _em(face):
        if longest_word <= room and (text := wrapped(name, room, face)).count("\n") < 2:
            return text
    return None


def horizontal(name: str, height: float, face: FontProperties) -> str:
    """Return a name in horizontal lines beside a panel, shortened if need be."""
    most = max(int(height / (_LINE_HEIGHT * _em(face))), 1)
    for ems in _HORIZONTAL_WIDTHS:
        text = wrapped(name, ems * _em(face), face)
        if text.count("\n") < most:
            return text
    kept = min(len(name), 2 * most * _HORIZONTAL_WIDTHS[-1]) // 2
    while text.count("\n") >= most and kept:
        text = wrapped(f"{name[:kept]}…{name[-kept:]}", ems * _em(face), face)
        kept -= 1 + kept // 20
    return text


def _pieces(line: str, inches: float, face: FontProperties) -> Iterator[str]:
    """Yield the words of a line, and the letters of any that fits in none."""
    for word in _WORD.findall(line):
        yield from [word] if width_of(word, face) <= inches else word


def _em(face: FontProperties) -> float:
    return face.get_size_in_points() / 72


@lru_cache(4096)
def _advance(path: str, letter: str) -> float:
    """Return a letter's width in sizes of the font; 1 if another font must lend it."""
    if not FT2Font(path).get_char_index(ord(letter)):
        return 1.0
    face = FontProperties(fname=path, size=100)
    measure = text_to_path.get_text_width_height_descent
    # Bars on both sides make a space count.
    with_letter, bars = (measure(t, face, False)[0] for t in (f"|{letter}|", "||"))
    return (with_letter - bars) / 100
