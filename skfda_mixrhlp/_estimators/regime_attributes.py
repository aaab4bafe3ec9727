"""The labelled results that a MixRHLP and a classifier built on it share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._engine.paper import Fit
from .._input import Domain
from .._output import regimes, variation
from .._output.durations import duration_table
from .._output.summary import Summary
from .._output.tables import summary_table
from .._typing import Floats
from .base import CurveEstimator


class RegimeAttributes(CurveEstimator, ABC):
    """Arrays that have `label` as their first dimension in a classifier."""

    @abstractmethod
    def _fits_and_classes(self) -> tuple[list[Fit], NDArray[Any] | None]:
        """Return the fitted mixtures, and their labels if they have any."""

    @property
    def regime_probabilities_(self) -> xr.DataArray:
        """When each regime holds: ([label,] component, regime, time)."""
        return self._labelled(regimes.regime_probabilities)

    @property
    def regime_curves_(self) -> xr.DataArray:
        """Each regime's polynomial: ([label,] component, regime, time[, channel])."""
        return self._labelled(regimes.regime_curves)

    @property
    def change_points_(self) -> xr.DataArray:
        """When the most probable regime changes: ([label,] component, change)."""
        return self._labelled(regimes.change_points)

    @property
    def coefficients_(self) -> xr.DataArray:
        """The paper's beta: ([label,] component, regime, power[, channel]).

        They multiply rising powers of time; of seconds since the first training
        time for datetimes. Far from zero such sums cancel badly, so evaluate
        curves through ``regime_curves_`` or ``mean_functions_`` instead.
        """
        return self._labelled(regimes.coefficients)

    @property
    def variances_(self) -> xr.DataArray:
        """The paper's variances: ([label,] component, regime).

        With channels they are covariances, along ``channel`` and ``other_channel``.
        """
        return self._labelled(regimes.variances)

    @property
    def gate_(self) -> xr.DataArray:
        """The paper's w: ([label,] component, regime, power), zero for the last."""
        return self._labelled(regimes.gate)

    @property
    def timing_(self) -> str:
        """Whether the curves keep a "common" time, or each an "individual" one."""
        return self._fits_and_classes()[0][0].parameters.timing.name

    @property
    def noise_(self) -> str:
        """The noise that was fitted.

        It is "independent", "correlated", or those of "level", "gain", "wander" and
        "outliers" that the curves called for, as in "level + wander".
        """
        return variation.noise_name(self._fits_and_classes()[0], self._domain)

    @property
    def variation_(self) -> pd.DataFrame:
        """How much each thing varies among the curves of a component.

        The rows are those of ``timing``, ``level``, ``gain``, ``wander``, ``detail``,
        ``noise`` and ``outliers`` that the model has; see :doc:`/reference/model`.
        ``gain`` and ``outliers`` are shares, and the rest standard deviations in the
        curves' own units, with seconds for datetimes. With channels, each has a column.
        """
        return variation.variation_table(self._fits_and_classes()[0], self._domain)

    @property
    def durations_(self) -> pd.DataFrame:
        """How long each regime lasts in the training curves.

        There is a row for each ``label`` (in a classifier), ``component`` and
        ``regime``, with its ``phase`` if it has a name. ``median``, ``5%`` and ``95%``
        are of the curves that have the regime, and ``skipped`` is the share that do
        not. The last regime has no duration unless the cycles are ``complete``.
        """
        fits, classes = self._fits_and_classes()
        return duration_table(fits, self._domain, classes)

    def summary(self) -> pd.DataFrame:
        """Say what varies among the curves, and tabulate the regimes.

        Returns
        -------
        DataFrame
            A row for each ``label`` (in a classifier), ``component``, ``regime``
            and ``channel`` (if there are several). ``weight`` is the component's.
            The regime is the most probable from ``start`` to ``end``, which are
            missing if it never is; the last ends with its component's curves.
            ``level`` is its mean while it holds, and ``noise`` the standard deviation
            of its white noise, as in `variation_`.
            The table is shown below `variation_` in words, which are its
            ``attrs["variation"]``.
        """
        fits, classes = self._fits_and_classes()
        tables = [summary_table(fit, self._domain) for fit in fits]
        table = regimes.with_phases(pd.concat(tables, ignore_index=True), fits[0])
        if classes is not None:
            table.insert(0, "label", classes.repeat([len(part) for part in tables]))
        table = Summary(table)
        lines = variation.variation_lines(self.variation_, self._domain)
        table.attrs["variation"] = lines
        return table

    def _labelled(self, describe: Callable[[Fit, Domain], Floats]) -> xr.DataArray:
        fits, classes = self._fits_and_classes()
        return regimes.labelled(describe, fits, self._domain, classes)
