"""Rough sketches of any of one sample's curves, each made only once."""

from dataclasses import replace

from ...._typing import Ints
from ...data import Block, TimeCells, tick_of
from .aligned import ROUGH_TIMES
from .model import TemplateModel, TemplateSettings, binned

# Times the variance of rounding. With less, a clock could gain by finding the values
# that lie exactly on its template, whose density would pass for more than certainty.
_ROUNDED = 2.0
_MOST_CURVES = 32  # that make a template


class Sketcher:
    """The searches for timing and for groups look at the same sets again and again."""

    def __init__(self, block: Block, brief: TemplateSettings) -> None:
        self.block, self.brief = block, brief
        self._made: dict[tuple[type, bytes], TemplateModel] = {}

    def sketch(self, kind: type[TemplateModel], rows: Ints) -> TemplateModel:
        """Return a template of some curves, made from a bounded number of them."""
        key = kind, rows.tobytes()
        if key not in self._made:
            self._made[key] = kind.of_some(
                [self.block.take(rows)], self.brief, _MOST_CURVES
            )
        return self._made[key]

    def whole(self, kind: type[TemplateModel], rows: Ints) -> TemplateModel:
        """Return the same, with all of those curves."""
        found = self.sketch(kind, rows)
        if len(rows) <= _MOST_CURVES:
            return found
        return replace(found, blocks=[self.block.take(rows)])

    def together(self, kind: type[TemplateModel], groups: list[Ints]) -> TemplateModel:
        return kind.joined([self.sketch(kind, rows) for rows in groups])


def sketchers_of(samples: list[Block], brief: TemplateSettings) -> list[Sketcher]:
    """Average all samples in the same few cells of time, and leave out their marks."""
    cells = TimeCells.grouping(TimeCells.of(Block.join(samples)).times, ROUGH_TIMES)
    blocks = [binned(replace(sample, phase_starts=None), cells) for sample in samples]
    brief = replace(
        brief,
        tick=tick_of(Block.join(blocks)),
        is_rough=True,
        floors=_ROUNDED * brief.floors,
    )
    return [Sketcher(block, brief) for block in blocks]
