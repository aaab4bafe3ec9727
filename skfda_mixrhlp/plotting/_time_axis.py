"""Show a model's float times as the user's numbers, dates or durations."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from .._input import Domain
from .._typing import Floats
from ._canvas import Canvas

_SECONDS = {"days": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0}
# Matplotlib knows only the Gregorian years between these, in seconds since 1970.
_YEAR_1, _YEAR_10000 = -62135596800, 253402300800


class _DateLocator(AutoDateLocator):
    """Shares the ticks of each view between panels, as finding them is slow."""

    def __init__(
        self, zone: Any, most: int, known: dict[tuple[float, ...], Any]
    ) -> None:
        super().__init__(zone, minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        self._known = known

    def __call__(self) -> Any:
        assert self.axis is not None
        view = tuple(self.axis.get_view_interval())
        if view not in self._known:
            self._known[view] = super().__call__()  # type: ignore[no-untyped-call]
        return self._known[view]


class TimeAxis:
    """Maps a domain's times to positions, and writes ticks that undo the map."""

    def __init__(self, domain: Domain) -> None:
        name = domain.names.argument or "time"
        span = np.ptp(domain.grid)
        self._origin = 0.0
        self._unit = 1.0
        self._zone = None
        self._ticks: dict[tuple[float, ...], Any] = {}
        # Matplotlib's dates are floats in days, too coarse for a very short span.
        is_dated = domain.time_type.kind == "datetime" and span >= 1
        first, last = domain.time_type.origin / 1e9 + domain.grid[[0, -1]]
        is_known = (
            not domain.time_type.calendar and first >= _YEAR_1 and last < _YEAR_10000
        )
        self._shows_dates = is_dated and is_known
        if self._shows_dates:
            start = domain.to_user_index(domain.grid[:1])[0]
            self._unit = _SECONDS["days"]
            self._zone = start.tz or "UTC"
            self._origin = date2num(start.to_datetime64()) - domain.grid[0] / self._unit  # type: ignore[no-untyped-call]
            # The ticks are brief, so the name says which day they are in.
            since = start.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
            zone = f", {domain.time_type.time_zone}" if start.tz else ""
            self.name = f"{name} (from {since}{zone})"
        elif domain.time_type.kind == "timedelta" or is_dated:
            unit = next((u for u in _SECONDS if span >= 3 * _SECONDS[u]), "s")
            self._unit = _SECONDS[unit]
            self.name = f"{name} ({unit})"
            if is_dated:
                since = domain.time_type.format(domain.time_type.origin)
                self.name = f"{name} ({unit} since {since.removesuffix('T00:00:00')})"
        elif domain.time_type.kind == "datetime":
            self.name = str(domain.time_type.argument_name(name))
        else:
            units = domain.names.time_units
            self.name = f"{name} ({units})" if units else name

    def __call__(self, times: Floats) -> Floats:
        """Return the positions of some times."""
        return self._origin + times / self._unit

    def write_on(self, canvas: Canvas) -> None:
        """Give every stack its ticks, and the lowest ones the axis' name."""
        for stack in canvas.stacks:
            for ax in stack:
                ax.set_xmargin(0)
                self._set_ticks(ax, most=9 if len(canvas.stacks) == 1 else 5)
        canvas.set_xlabel(self.name)

    def _set_ticks(self, ax: Axes, most: int) -> None:
        if not self._shows_dates:
            ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            return
        ax.xaxis_date(self._zone)
        locator = _DateLocator(self._zone, most, self._ticks)
        ax.xaxis.set_major_locator(locator)
        formatter = ConciseDateFormatter(locator, self._zone, show_offset=False)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(formatter)
