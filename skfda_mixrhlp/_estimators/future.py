"""What a MixRHLP, and a classifier built on it, say of running cycles."""

from abc import ABC
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from skfda.representation import FDataGrid

from .._input import arguments
from .._output import curve_array, future, to_fdatagrid
from .._output.durations import user_durations
from .._output.per_curve import Assigner
from .per_curve import PerCurveMixin


class FutureMixin(PerCurveMixin, ABC):
    """Each curve goes with its predicted label, and all of that one's components."""

    def time_left(self, X: Any, quantiles: ArrayLike | None = None) -> xr.DataArray:
        """Tell how long each running cycle has to go after its last reading.

        The model must have been fitted with ``complete=True``.

        Parameters
        ----------
        X : curves
            In any form that `fit` takes. They are taken as still running.
        quantiles : float or sequence of float, default=None
            ``[0.05, 0.95]`` gives 90% intervals. None gives the median.

        Returns
        -------
        DataArray ([quantile,] curve)
            Timedeltas, unless the times are numbers. They come from a thousand drawn
            cycles, which are the same at each call. An end that lies beyond twenty
            times the training span, and the cycle so far, is infinite or NaT.
        """
        levels = arguments.quantiles(0.5 if quantiles is None else quantiles)
        curves, layout = self._read(X)
        assigner = self._assigner_of_running
        if not assigner.fits[0].parameters.timing.is_complete:
            raise ValueError(
                "time_left needs to know when cycles end, and this model was fitted on "
                "recordings that may stop at any time. Fit it on whole cycles, with "
                "complete=True."
            )
        function = partial(future.time_left, assigner, levels)
        durations = self._per_curve(function, curves, assigner.scaling).T
        array = curve_array(
            user_durations(durations, self._domain),
            ("quantile", "curve"),
            layout,
            name="time_left",
            coords={"quantile": levels},
        )
        return self._at_quantiles(array, quantiles)

    def forecast(
        self, X: Any, quantiles: ArrayLike | None = None
    ) -> FDataGrid | xr.DataArray:
        """Predict the rest of each running cycle.

        Parameters
        ----------
        X : curves
            In any form that `fit` takes. They are taken as still running.
        quantiles : float or sequence of float, default=None
            Of a good reading at each time, if the cycle lasts until then.

        Returns
        -------
        FDataGrid, or with quantiles a DataArray ([quantile,] curve, time[, channel])
            On the model's times, which go on if a cycle is expected to outlast them.
            It is NaN up to a curve's last reading, and from one training span after
            that. The FDataGrid has the median, and is NaN from the cycle's median end;
            quantiles are NaN once only 5% of the drawn cycles still run. Unless the
            model is ``complete``, none ends, and nothing is said past its times.
        """
        levels = np.zeros(0) if quantiles is None else arguments.quantiles(quantiles)
        curves, layout = self._read(X)
        assigner = self._assigner_of_running
        domain = self._domain
        times = domain.grid
        if assigner.fits[0].parameters.timing.is_complete:
            lasts = np.maximum(curves.times, times[-1])
            times = future.times_until(domain, lasts + np.ptp(times))
        function = partial(future.forecast, assigner, times, levels)
        values = self._per_curve(function, curves, assigner.scaling)
        times = times[: future.n_needed(values, domain)]
        values = values[:, :, : len(times)]
        if quantiles is None:
            names = layout.sample_names
            return to_fdatagrid(values[:, 0], domain, sample_names=names, times=times)
        array = curve_array(
            values[:, 1:].swapaxes(0, 1),
            ("quantile", "curve", "time", "channel"),
            replace(layout, domain=domain, times=times, starts=None),
            name="forecast",
            coords={"quantile": levels},
        )
        return array if np.ndim(quantiles) else array.isel(quantile=0)

    @property
    def _assigner_of_running(self) -> Assigner:
        return self._assigner
