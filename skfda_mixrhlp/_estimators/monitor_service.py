"""What a monitor does in service: update, drift, the owner's word, and the report."""

from functools import singledispatch
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._docstrings import with_passages
from .._engine.monitoring import (
    History,
    MeasureTable,
    MonitorState,
    NewCycles,
    confirmed,
    movements,
    rebased,
    update,
)
from .._input import warn_user
from .._input.labels import check_label_order
from .._output.drift import drift_table
from .base import CurveEstimator
from .execution import running
from .mixrhlp import MixRHLP
from .monitor_input import GivenCycles, fingerprints_of, has_enough_readings

documented = with_passages(
    {
        "X": """\
X : curves
    Cycles, in any form that `MixRHLP` takes.""",
        "conditions": """\
conditions : DataFrame, default=None
    Those of each cycle, if the monitor was fitted with any.""",
        "phase_starts": """\
phase_starts : DataFrame or array-like (curve, phase), default=None
    What the controller logged, if the monitor was fitted with that too. A start that
    is NaN is estimated.""",
        "running": """\
running : bool, default=False
    Whether the cycles have not ended. The findings are then those behind `watch`.""",
    }
)


@singledispatch
def write_report(monitor: Any, cycles: GivenCycles, path: str | PathLike[str]) -> None:
    """Write a monitor's report. `plotting` registers how, since it imports monitors."""
    raise TypeError(f"There is no report for a {type(monitor).__name__}.")


class MonitorServiceMixin(CurveEstimator):
    """The methods that change a fitted monitor, and that tell how it has changed."""

    _state: MonitorState
    _rate: float
    model_: MixRHLP

    if TYPE_CHECKING:

        def _cycles(
            self, X: Any, conditions: Any, phase_starts: Any, *, warns: bool = False
        ) -> GivenCycles: ...

    @documented
    def update(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> pd.DataFrame:
        """Judge each cycle by those before it, and then learn from it.

        Pass the cycles in the order in which they ran, each once. One call or many
        give the same. The other methods then judge as for the next cycle.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts

        Returns
        -------
        DataFrame
            A row for each cycle. ``p_value`` and ``alarm`` are against what recent
            cycles lead one to expect. ``drifted`` tells whether the machine has by
            then left its reference: a lasting fault raises a few alarms, and is then
            reported here for as long as it lasts. Cycles without names are numbered
            on from one call to the next.
        """
        history = self._history("update")
        cycles = self._cycles(X, conditions, phase_starts, warns=True)
        index = cycles.index
        if cycles.layout.curve_names is None:
            index = index + history.n_updates
        state, p_values, has_drifted = self._state, [], []
        seen = {verdict.fingerprint for verdict in history.verdicts}
        n_repeated = 0
        with running(self.n_jobs):
            for rows in cycles.parts:
                block = cycles.block(rows)
                fingerprints = fingerprints_of(block)
                n_repeated += len(seen.intersection(fingerprints.tolist()))
                is_judged = has_enough_readings(state.measurer, block)
                new = NewCycles(block, fingerprints, index[rows].tolist(), is_judged)
                state, part_p_values, part_drifted = update(state, new, self._rate)
                p_values.append(part_p_values)
                has_drifted.append(part_drifted)
        if n_repeated:
            warn_user(
                f"{n_repeated} of these cycles were given to the monitor before, and "
                "now count twice. Pass each to update once; predict changes nothing."
            )
        verdicts = pd.DataFrame({"p_value": np.concatenate(p_values)}, index)
        verdicts["alarm"] = verdicts["p_value"] <= self._rate
        verdicts["drifted"] = np.concatenate(has_drifted)
        self._adopt_state(state)
        return verdicts

    def drift(self) -> pd.DataFrame:
        """List the measures that have moved from the reference, the clearest first.

        The reference is the fit, or the last `rebase`. Only `update` moves a measure.

        Returns
        -------
        DataFrame
            Empty on a steady machine. ``aspect``, ``regime``, ``channel`` and
            ``detail`` are as in `explain`, and ``component`` is the recipe.
            ``reference`` and ``now`` are in the user's units. ``since`` is the cycle
            at which the change began, ``per_cycle`` its slope from then on, and
            ``kind`` is "trend" or "step". ``p_value`` allows for the many measures,
            and is at least 1e-9. If ``detail`` begins with "scatter between cycles",
            the numbers are the measure's standard deviation, which has grown.
        """
        chart = self._history("report drift").drift
        return drift_table(chart, movements(chart), self.model_._fit, self._domain)

    @documented
    def confirm(
        self, X: Any, good: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> Self:
        """Take the owner's word on some cycles, whether or not they were seen before.

        The like of a good one stops raising alarms. A faulty one is never learnt, nor
        is its like. The last 32 of either verdict are remembered.

        Parameters
        ----------
        $X
        good : bool or array-like of bool
            For all the cycles, or for each.
        $conditions
        $phase_starts

        Returns
        -------
        self
        """
        self._history("confirm")
        cycles, state = self._cycles(X, conditions, phase_starts), self._state
        is_good = np.asarray(good)
        if is_good.dtype != bool or is_good.shape not in [(), (len(cycles.index),)]:
            raise ValueError(
                "good must be True or False, or one of them for each of the "
                f"{len(cycles.index)} cycles; got {is_good.dtype} of shape "
                f"{is_good.shape}."
            )
        if is_good.ndim:
            check_label_order(good, X, cycles.layout.curve_names, "good")
        is_good = np.broadcast_to(is_good, len(cycles.index))
        with running(self.n_jobs):
            for rows in cycles.parts:
                block = cycles.block(rows)
                tables = map(state.table, state.measurer.batches(block))
                table, fingerprints = (
                    MeasureTable.join(list(tables)),
                    fingerprints_of(block),
                )
                state = confirmed(state, table, fingerprints, is_good[rows], self._rate)
        return self._adopt_state(state)

    def rebase(self) -> Self:
        """Make the present state the reference, after a service or a wanted change.

        The present is the last few cycles that `update` took. So first give it two or
        more that ran after the change. The next 30 cycles refine the reference.

        Returns
        -------
        self
        """
        self._history("rebase")
        with running(self.n_jobs):
            return self._adopt_state(rebased(self._state, self._rate))

    @documented
    def report(
        self,
        X: Any,
        path: str | PathLike[str],
        *,
        conditions: Any = None,
        phase_starts: Any = None,
    ) -> None:
        """Write one HTML file with the chart, the drift, and each alarm's reasons.

        It needs no network. A cycle that `update` took keeps the verdict that it got
        then. The latest 50 alarms have a picture.

        Parameters
        ----------
        $X
        path : str or path
            The file. One that is there is replaced only by a whole report.
        $conditions
        $phase_starts
        """
        write_report(self, self._cycles(X, conditions, phase_starts, warns=True), path)

    def _history(self, action: str) -> History:
        check_is_fitted(self)
        if self._state.history is None:
            raise ValueError(
                f"This monitor comes from a file of version 0.3.0, which lacks what it "
                f"takes to {action}. It scores as it did; fit it again to update it."
            )
        return self._state.history

    def _adopt_state(self, state: MonitorState) -> Self:
        """Change in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(self._attributes_of(state, self._rate))
        return self

    @staticmethod
    def _attributes_of(state: MonitorState, rate: float) -> dict[str, Any]:
        calibration = state.limits.calibration
        return {
            "_state": state,
            "offset_": -calibration.threshold(rate),
            "n_calibration_cycles_": len(calibration.scores) - 1,
        }
