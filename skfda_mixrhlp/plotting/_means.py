"""Draw a mean curve, and the shared detail that its regimes leave out."""

from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._estimators.mixture import BaseCurveMixture
from .._output import regimes
from .._typing import Floats
from ._style import ink
from ._time_axis import TimeAxis

_VISIBLE = 0.05  # of a curve's range; less detail would only thicken its line


class Mean(NamedTuple):
    """One component's mean curve, (time, channel), without and with its detail."""

    times: Floats
    curve: Floats
    shape: Floats

    @classmethod
    def of(cls, mixture: BaseCurveMixture, component: int) -> Self:
        """Read it in the component's own time, for as long as its curves last."""
        model = mixture._fit, mixture._domain
        curves, shapes = regimes.mean_curves(*model), regimes.shapes(*model)
        own = component, regimes.is_reached(*model)[component]
        return cls(mixture._domain.grid[own[1]], curves[own], shapes[own])

    def draw(self, ax: Axes, channel: int, time_axis: TimeAxis) -> dict[str, Artist]:
        """Draw both in ink, and return their legend's entries."""
        x, y = time_axis(self.times), self.curve[:, channel]
        (line,) = ax.plot(
            x, y, color=ink(ax), linewidth=1.1, zorder=3, gid="mean curve"
        )
        return {"mean curve": line} | self.draw_detail(ax, channel, time_axis)

    def draw_detail(
        self, ax: Axes, channel: int, time_axis: TimeAxis, colour: str | None = None
    ) -> dict[str, Artist]:
        """Draw the shape as a thin line, if it is far enough from the curve to see."""
        x, y = time_axis(self.times), self.shape[:, channel]
        if not np.abs(y - self.curve[:, channel]).max() > _VISIBLE * np.ptp(y):
            return {}
        style: dict[str, Any] = {
            "linewidth": 0.8,
            "linestyle": (0, (3, 1)),
            "zorder": 3,
        }
        return {
            "with detail": ax.plot(x, y, c=colour or ink(ax), gid="detail", **style)[0]
        }
