"""Template models on a coarse grid, cached for the searches for groups and timing."""

from dataclasses import replace

from ...._typing import Ints
from ...data import Block, TimeBins, tick_of
from .aligned import COARSE_TIMES
from .model import TemplateModel, TemplateSettings, binned

# Times the variance of rounding. With less, a path could gain by finding the values
# that lie exactly on its template, whose density would pass for more than certainty.
_ROUNDED = 2.0
_MOST_CURVES = 32  # that make a template


class CoarseModels:
    """The models of any subsets of one sample's curves, each fitted only once."""

    def __init__(self, block: Block, settings: TemplateSettings) -> None:
        self.block, self.settings = block, settings
        self._cache: dict[tuple[type, bytes], TemplateModel] = {}

    def model(self, model_class: type[TemplateModel], rows: Ints) -> TemplateModel:
        """Return a template of some curves, made from a bounded number of them."""
        key = model_class, rows.tobytes()
        if key not in self._cache:
            self._cache[key] = model_class.of_subsample(
                [self.block.take(rows)], self.settings, _MOST_CURVES
            )
        return self._cache[key]

    def with_all_curves(
        self, model_class: type[TemplateModel], rows: Ints
    ) -> TemplateModel:
        """Return the same, with all of those curves."""
        fitted = self.model(model_class, rows)
        if len(rows) <= _MOST_CURVES:
            return fitted
        return replace(fitted, blocks=[self.block.take(rows)])

    def joined(
        self, model_class: type[TemplateModel], groups: list[Ints]
    ) -> TemplateModel:
        """Return one model of several groups."""
        return model_class.joined([self.model(model_class, rows) for rows in groups])


def coarse_models_of(
    samples: list[Block], settings: TemplateSettings
) -> list[CoarseModels]:
    """Average all samples in the same few bins of time, without phase starts."""
    cells = TimeBins.grouping(TimeBins.of(Block.join(samples)).times, COARSE_TIMES)
    blocks = [binned(replace(sample, phase_starts=None), cells) for sample in samples]
    settings = replace(
        settings,
        tick=tick_of(Block.join(blocks)),
        is_coarse=True,
        floors=_ROUNDED * settings.floors,
    )
    return [CoarseModels(block, settings) for block in blocks]
