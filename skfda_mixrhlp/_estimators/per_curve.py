"""What a MixRHLP, and a classifier built on it, say of each curve's own time."""

from abc import ABC
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from skfda.representation import FDataGrid

from .._engine.data import Curves
from .._input import Layout, arguments
from .._output import curve_array, per_curve, regimes
from .._output.segments import segment_table
from .._output.warping import given_axis, warping_functions, warpings
from .curve_output import channel_suffixes
from .execution import per_point, running
from .fit_warnings import warn_of_horizon
from .regime_attributes import RegimeAttributes


class PerCurveMixin(RegimeAttributes, ABC):
    """Each curve goes with its predicted label, and its most probable component."""

    if TYPE_CHECKING:  # a definition would hide that of the classifiers' base

        @property
        def _assigner(self) -> per_curve.Assigner: ...

    def regime_posterior(self, X: Any) -> xr.DataArray:
        """Segment each curve, under its most probable label, if any, and component.

        Returns
        -------
        DataArray (curve, regime, time)
            The probability of each regime, given the value observed at that time.
            It is NaN after a complete cycle's end. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        assigner = self._assigner
        n_regimes = max(fit.parameters.gate.shape[1] for fit in assigner.fits)
        function = partial(per_curve.regime_posterior, assigner, n_regimes)
        with running(self.n_jobs):
            values = per_point(function, curves, assigner.scaling, n_regimes)
        dims = "curve", "regime", "time"
        coords = regimes.phase_coordinates(assigner.fits[0], dims)
        return curve_array(values, dims, layout, name="regime_posterior", coords=coords)

    def curve_change_points(
        self, X: Any, quantiles: ArrayLike | None = None
    ) -> xr.DataArray:
        """Tell when each curve changes regime.

        Under common timing, the medians are its component's ``change_points_``, and the
        other quantiles say how well the training curves placed those.

        Parameters
        ----------
        X : curves
            In any form that `fit` takes.
        quantiles : float or sequence of float, default=None
            Of each change's posterior: ``[0.05, 0.95]`` gives 90% intervals. None
            gives the median.

        Returns
        -------
        DataArray ([quantile,] curve, change)
            In the time type of the training curves. A change is NaN or NaT if the
            curve's component lacks it, or if it lies outside the curve's recording, as
            after a skipped first regime or before a skipped last one. The changes
            around any other skipped regime fall together.
        """
        levels = arguments.quantiles(0.5 if quantiles is None else quantiles)
        curves, layout = self._read(X)
        assigner = self._assigner
        domain = self._domain
        width = max(regimes.change_points(f, domain).shape[1] for f in assigner.fits)
        function = partial(
            per_curve.curve_change_points, assigner, domain, levels, width
        )
        times = self._per_curve(function, curves, assigner.scaling).swapaxes(0, 1)
        array = curve_array(
            domain.to_user_times(times),
            ("quantile", "curve", "change"),
            layout,
            name="curve_change_points",
            coords={"quantile": levels}
            | regimes.phase_coordinates(assigner.fits[0], ["change"]),
        )
        return self._at_quantiles(array, quantiles)

    def warping(self, X: Any) -> FDataGrid:
        """Map the model's time to each curve's.

        ``X.compose(warping)`` is aligned with the curves' mean curves. Under common
        timing the warping is the identity, as far as a curve was recorded.

        Returns
        -------
        FDataGrid
            Strictly increasing functions on the model's grid. Each stays between its
            curve's first and last reading, so composing extrapolates nothing: where
            a curve would need an earlier or later time, its warping levels off.
            Datetimes are seconds since the first training time; but if `X` is an
            FDataGrid, the values count from where its own grid points do.
        """
        curves, layout = self._read(X)
        assigner = self._assigner
        function = partial(warpings, assigner, self._domain.grid, layout.domain.grid)
        values = self._per_curve(function, curves, assigner.scaling)
        return warping_functions(values, self._domain, layout, given_axis(X, layout))

    def segments(self, X: Any, *, reference: Any = None) -> pd.DataFrame:
        """Tabulate each curve's regimes, and tell how unusual they are.

        Parameters
        ----------
        X : curves
            In any form that `fit` takes.
        reference : curves, default=None
            Curves that show what is usual, such as the training ones. If None, some
            are drawn from the model, whose steadiest phases vary by a little more
            than real ones.

        Returns
        -------
        DataFrame
            A row for each ``curve`` and ``regime``, with the curve's ``label`` (in
            a classifier) and ``component``. ``start``, ``end`` and ``duration`` are
            cut to the recording, and missing for a regime outside it. ``level`` is
            the mean of the good readings. ``duration_score`` and ``level_score``
            count standard deviations from the reference's curves of the same
            component: positive is long or high. A regime that was cut scores 0 until
            it has outlasted its kind. Under common timing only the last regime of a
            complete cycle has a ``duration_score`` other than 0. Each channel has
            its own two level columns.
            ``status`` is "whole", "skipped", with a duration of 0, or "cut", if the
            recording ends inside the regime or before it, or begins too late to show
            its start. ``phase`` has the regime's name, if it was given one.
        """
        curves, layout = self._read(X)
        classes = self._fits_and_classes()[1]
        suffixes = channel_suffixes(self._domain)
        reference_curves = None if reference is None else self._read(reference)[0]
        with running(self.n_jobs):
            return segment_table(
                self._assigner,
                self._domain,
                classes,
                suffixes,
                curves,
                layout,
                reference_curves,
            )

    def outlier_posterior(self, X: Any) -> xr.DataArray:
        """Tell which values are bad readings.

        Returns
        -------
        DataArray (curve, time)
            The probability that the value, or any channel's, is one. It is NaN where
            nothing was observed, and 0 under ``noise="independent"`` and
            ``"correlated"``, which expect none. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        function = partial(per_curve.outlier_posterior, self._assigner)
        with running(self.n_jobs):
            values = per_point(function, curves, self._assigner.scaling, 1)
        dims = "curve", "time"
        return curve_array(values[:, 0], dims, layout, name="outlier_posterior")

    def _at_quantiles(self, times: xr.DataArray, quantiles: Any) -> xr.DataArray:
        """Give times their unit, and a dimension of quantiles if those have one."""
        if self._domain.names.time_units:
            times.attrs["units"] = self._domain.names.time_units
        if np.ndim(quantiles):
            return times
        return times.isel(quantile=0, drop=quantiles is None)

    def _read(self, X: Any, y: Any = None) -> tuple[Curves, Layout]:
        curves, layout = super()._read(X, y)
        warn_of_horizon(self._fits_and_classes()[0], layout.domain)
        return curves, layout

    @property
    def _has_individual_timing(self) -> bool:
        timing = self._fits_and_classes()[0][0].parameters.timing
        return timing.varies or timing.is_complete
