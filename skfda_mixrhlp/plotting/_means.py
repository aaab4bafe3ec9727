"""Draw a template, and its mean curve where that lacks some detail."""

from typing import NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._estimators.mixture import BaseCurveMixture
from .._output import regimes
from .._typing import Floats
from ._style import ink
from ._time_axis import TimeAxis

_MIN_VISIBLE_DETAIL = 0.05  # of a curve's range; less would only thicken its line


class Mean(NamedTuple):
    """One component's mean curve and template, (time, channel)."""

    times: Floats
    curve: Floats
    template: Floats

    @classmethod
    def of(cls, mixture: BaseCurveMixture, component: int) -> Self:
        """Read it in the component's own time, for as long as its curves last."""
        model = mixture._fit, mixture._domain
        is_reached = regimes.is_reached(*model)[component]
        curve = regimes.mean_curves(*model)[component, is_reached]
        template = regimes.template_curves(*model)[component, is_reached]
        return cls(mixture._domain.grid[is_reached], curve, template)

    def draw(self, ax: Axes, channel: int, time_axis: TimeAxis) -> dict[str, Artist]:
        """Draw both in ink, and return their legend's entries."""
        x, y = time_axis(self.times), self.template[:, channel]
        (line,) = ax.plot(
            x, y, color=ink(ax), linewidth=1.4, zorder=3, gid="mean curve"
        )
        return {"mean curve": line} | self.draw_regressions(ax, channel, time_axis)

    def draw_regressions(
        self, ax: Axes, channel: int, time_axis: TimeAxis, colour: str | None = None
    ) -> dict[str, Artist]:
        """Draw the mean curve as a thin line, if it differs from the template."""
        x, y = time_axis(self.times), self.curve[:, channel]
        template = self.template[:, channel]
        if not np.abs(y - template).max() > _MIN_VISIBLE_DETAIL * np.ptp(template):
            return {}
        colour = colour or ink(ax)
        (line,) = ax.plot(
            x, y, c=colour, lw=0.8, ls=(0, (3, 1)), zorder=3, gid="regimes alone"
        )
        return {"regimes alone": line}
