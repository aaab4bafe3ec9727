"""The detector of odd cycles."""

from dataclasses import replace
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import OutlierMixin

from .._engine.data import Block, Scaling
from .._engine.monitoring import (
    Findings,
    MonitorState,
    explain,
    explain_running,
    running_verdicts,
    summarise,
    verdicts,
)
from .._input import arguments
from .._input.absence import part_by_weight
from .._input.conditions import ConditionCoding, read_conditions
from .._output import curve_array
from .._output.findings import set_aside_array, tabulated
from .._output.measures import measures_table
from .._output.sentences import sentences
from .._typing import Floats, Ints
from . import execution
from .mixrhlp import MixRHLP
from .mixture import draw_seed
from .monitor_input import (
    GivenCycles,
    covariates_of,
    fingerprints_of,
    starts_of,
    warn_of_readings,
)
from .monitor_service import MonitorServiceMixin, documented
from .monitor_training import train_monitor
from .training import Training

_TOLERANCE = 4e-5  # coarser than MixRHLP's, since the calibration takes a further step


class RHLPMonitor(OutlierMixin, MonitorServiceMixin):
    """Raise an alarm on an odd cycle, say where and why, and say it early.

    It is fitted on cycles that are mostly good. Its score is made of findings: how long
    each phase took, and each channel's level, shape and texture in stretches of time.
    It stays as fitted unless you `update` it, and then follows the machine and reports
    its `drift`. See :doc:`/guide/monitor`.

    Parameters
    ----------
    false_alarm_rate : float, default=0.01
        The share of new good cycles that may raise an alarm. To vouch for it takes
        ``1 / false_alarm_rate - 1`` training cycles.
    n_components, n_regimes, degree : int, range or "auto", default="auto"
        The number of recipes, that of phases, and their degree, as in `MixRHLP`.
    complete : bool, default=True
        Whether each recording ends when its cycle does, so that one that stops early
        is odd. `watch` takes cycles as still running in either case.
    contamination : "auto" or float, default="auto"
        The most that the share of faults may be, from 0 to under 0.5. With "auto" it is
        0.05, and a larger second kind of cycle is taken for a recipe; `fit` warns if
        that kind looks like a fault. Pass 0 if all cycles are known to be good.
    random_state : int, RandomState or None, default=None
        Seeds the model's fit, and the sample that is taken of very many cycles.
    n_jobs : int or None, default=None
        The number of threads; -1 is all.
    verbose : int, default=0
        Whether to show the progress of the model's fit.

    Attributes
    ----------
    model_ : MixRHLP
        The model of the good cycles, which finds their phases.
    offset_ : float
        A cycle raises an alarm if its `score_samples` is lower.
    n_calibration_cycles_ : int
        The number of distinct cycles on which the p-values rest.
    set_aside_ : DataArray (curve) of bool
        The training cycles that were taken for faults.
    n_set_aside_ : int
        Their number.

    See Also
    --------
    skfda_mixrhlp.plotting.plot_control_chart : The p-values, cycle after cycle.
    skfda_mixrhlp.plotting.plot_findings : One cycle against the usual band.
    skfda_mixrhlp.plotting.plot_drift : The measures that have moved.

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp import RHLPMonitor
    >>> rng = np.random.default_rng(0)
    >>> def cycle(heating):
    ...     return rng.normal(np.repeat([20, 80, 40], [10, heating, 10]), 1)
    >>> good = [cycle(rng.integers(22, 29)) for _ in range(100)]
    >>> monitor = RHLPMonitor(random_state=0).fit(good)
    >>> monitor.predict([cycle(25), cycle(41)])
    array([ 1, -1])
    >>> monitor.explain([cycle(41)]).loc[0, "aspect"]
    'duration'
    """

    _coding: ConditionCoding | None
    offset_: float
    set_aside_: xr.DataArray

    def __init__(
        self,
        false_alarm_rate: float = 0.01,
        *,
        n_components: int | str | range = "auto",
        n_regimes: int | str | range | list[int] = "auto",
        degree: int | str | range = "auto",
        complete: bool = True,
        contamination: float | str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.n_components = n_components
        self.n_regimes = n_regimes
        self.degree = degree
        self.complete = complete
        self.contamination = contamination
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: None = None,
        sample_weight: Any = None,
        *,
        phase_starts: Any = None,
        conditions: Any = None,
    ) -> Self:
        """Learn what good cycles are like, and how odd they get.

        Parameters
        ----------
        X : curves
            Cycles in any form that `MixRHLP` takes, best in the order in which they
            ran. Some may be faulty: see `contamination`.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_curves,), default=None
            How many cycles each stands for, in the model and in the rate. Copies are
            no new evidence, and a weight of 0 leaves a cycle out.
        phase_starts : DataFrame or array-like (curve, phase), default=None
            When each phase starts, in some or all cycles, as in `MixRHLP.fit`.
        conditions : DataFrame, default=None
            Numbers and categories that were known before each cycle, such as its
            recipe or a set point. What is usual then depends on them, and every
            method that judges cycles needs theirs.

        Returns
        -------
        self
        """
        rate, seed = checked_rate(self.false_alarm_rate), draw_seed(self.random_state)
        contamination = _checked_contamination(self.contamination)
        curves, layout = self._read_training(X, None, sample_weight)
        given = part_by_weight(curves, layout.domain)
        training = Training.of(given, X, curves, layout, phase_starts)
        coding, covariates = None, None
        if conditions is not None:
            table = read_conditions(conditions, X, layout)
            coding = ConditionCoding.of(table)
            covariates = coding.covariates(table, layout)[given.is_present]
        settings = self.get_params() | {"noise": "auto", "random_state": seed}
        del settings["false_alarm_rate"]
        settings.pop("contamination", None)  # a subclass need not take it
        model = MixRHLP(**settings, tol=_TOLERANCE)
        with execution.running(self.n_jobs):
            trained = train_monitor(
                model, given, training, layout, covariates, rate, contamination
            )
        flags = np.zeros(layout.n_curves, bool)
        flags[given.is_present] = trained.is_set_aside
        state = replace(trained.state, n_set_aside=int(flags.sum()))
        set_aside = set_aside_array(flags, layout.curve_names)
        return self._adopt(model, state, rate, coding, set_aside)

    def _adopt(
        self,
        model: MixRHLP,
        state: MonitorState,
        rate: float,
        coding: ConditionCoding | None,
        set_aside: xr.DataArray | None,
    ) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(
            self._attributes_of(state, rate),
            _domain=model._domain,
            _rate=rate,
            _coding=coding,
            model_=model,
            n_set_aside_=state.n_set_aside,
            **({} if set_aside is None else {"set_aside_": set_aside}),
        )
        return self

    def fit_predict(self, X: Any, y: None = None, **kwargs: Any) -> Ints:
        """Fit with the keywords of `fit`, and then `predict` the same cycles."""
        conditions = (
            {"conditions": kwargs["conditions"]} if "conditions" in kwargs else {}
        )
        return self.fit(X, **kwargs).predict(X, **conditions)

    @documented
    def score_samples(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> Floats:
        """Return how normal each cycle is, (n_curves,); lower is odder.

        It is no density: 0 is a usual cycle, and the unit is about a standard
        deviation among good ones.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts
        """
        return -self._scores(self._cycles(X, conditions, phase_starts, warns=True))

    @documented
    def decision_function(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> Floats:
        """Return `score_samples` less ``offset_``; a negative one is an alarm.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts
        """
        return self.score_samples(X, **_given(conditions, phase_starts)) - self.offset_

    @documented
    def predict(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> Ints:
        """Return -1 for each cycle that raises an alarm, and 1 for the others.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts
        """
        margins = self.decision_function(X, **_given(conditions, phase_starts))
        return np.where(margins < 0, -1, 1)

    @documented
    def p_values(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> xr.DataArray:
        """Return the share of good cycles that would look at least as odd.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts

        Returns
        -------
        DataArray (curve)
            An alarm is a p-value at or below the rate. Those under
            ``1 / (n_calibration_cycles_ + 1)`` are extrapolated, and only keep order.
        """
        cycles = self._cycles(X, conditions, phase_starts, warns=True)
        p_values = self._state.limits.calibration(self._scores(cycles))
        return curve_array(p_values, ("curve",), cycles.layout, name="p_value")

    @documented
    def reasons(
        self,
        X: Any,
        *,
        conditions: Any = None,
        phase_starts: Any = None,
        running: bool = False,
    ) -> pd.Series:
        """Say in at most three short sentences why each cycle raised an alarm.

        The likeliest cause comes first, and what merely follows from it is left out.
        One of the last 1,000 cycles that `update` took keeps the reasons it had then.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts
        $running

        Returns
        -------
        Series of str
            The sentences are parted by "; ". It is empty where there is no alarm.
        """
        is_running = arguments.flag("running", running)
        cycles = self._cycles(X, conditions, phase_starts, warns=not is_running)
        fit, domain = self.model_._fit, self._domain
        texts = [
            "" if findings is None else "; ".join(sentences(findings, fit, domain))
            for findings in self._verdicts(cycles, is_running)[1]
        ]
        return pd.Series(texts, cycles.index, name="reasons")

    @documented
    def explain(
        self,
        X: Any,
        *,
        conditions: Any = None,
        phase_starts: Any = None,
        running: bool = False,
    ) -> pd.DataFrame:
        """List the findings that each cycle's score is made of, the likely cause first.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts
        $running

        Returns
        -------
        DataFrame
            ``aspect`` is "duration", "level", "shape" or "texture", and ``detail``
            says what was measured. ``regime``, ``channel`` (None for a duration),
            ``start`` and ``end`` say where, in the curve's own time; ``phase`` has
            the regime's name, if it was given one. ``usual`` and ``found`` are in the
            user's units. ``p_value`` is the share of good cycles that have some
            finding as odd, and ``share`` is the finding's part in the score. The
            largest clear finding comes first, as the likely cause, and no other has a
            lower p-value. A duration has the share of the local shapes that it moved.
            A stretch outside the usual band sums up other rows, and has no share.
        """
        is_running = arguments.flag("running", running)
        cycles, state = self._cycles(X, conditions, phase_starts), self._state
        function = explain_running if is_running else explain
        parts, n_before = [], 0
        with execution.running(self.n_jobs):
            for count, findings in cycles.map(partial(_counted, function, state)):
                parts.append(findings._replace(curve=findings.curve + n_before))
                n_before += count
        findings = Findings.join(parts)
        calibration = (
            state.online.calibration if is_running else state.limits.finding_calibration
        )
        p_values = calibration(findings.strength)
        table = tabulated(findings, p_values, self.model_._fit, self._domain)
        if cycles.layout.curve_names is not None:
            table["curve"] = cycles.index.take(findings.curve)
        return table

    @documented
    def measures(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> pd.DataFrame:
        """Measure each phase of each cycle. It needs no `conditions`.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts

        Returns
        -------
        DataFrame
            A row for each cycle, in the user's units. After its ``component`` come
            columns such as "heat duration", and "heat flow mean", "min", "max" and
            "noise" for each channel that varies. The noise is the standard deviation
            that the differences between successive readings suggest.
        """
        cycles = self._cycles(X, conditions, phase_starts, needs_conditions=False)
        with execution.running(self.n_jobs):
            parts = cycles.map(partial(summarise, self._state.measurer))
        components, durations, summaries = map(np.concatenate, zip(*parts, strict=True))
        table = measures_table(
            components, durations, summaries, self.model_._fit, self._domain
        )
        return table.set_axis(cycles.index)

    @documented
    def watch(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> xr.DataArray:
        """Return the p-value of running cycles, from the readings up to each time.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts

        Returns
        -------
        DataArray (curve, time)
            It never rises, and the rate holds over a whole cycle, not for each look.
            It is NaN before a curve's first reading and after its last. Lazy if `X` is,
            unless conditions or phase starts are given.
        """
        cycles, function = (
            self._cycles(X, conditions, phase_starts),
            self._state.running_p_values,
        )
        with execution.running(self.n_jobs):
            if cycles.is_plain:
                p_values = execution.per_point(
                    function, cycles.curves, self._scaling, 1
                )
            else:
                width = execution.n_points(cycles.curves)
                p_values = np.concatenate(
                    cycles.map(lambda b: b.pad(function(b), width))
                )
        return curve_array(
            p_values[:, 0], ("curve", "time"), cycles.layout, name="p_value"
        )

    @documented
    def first_alarm(
        self, X: Any, *, conditions: Any = None, phase_starts: Any = None
    ) -> xr.DataArray:
        """Tell when `watch` first reaches the rate.

        Parameters
        ----------
        $X
        $conditions
        $phase_starts

        Returns
        -------
        DataArray (curve)
            In the time type of the curves; NaN or NaT if it has not.
        """
        cycles = self._cycles(X, conditions, phase_starts)
        with execution.running(self.n_jobs):
            alarms = cycles.map(partial(_first_alarms, self._state, self._rate))
        # Scaling rounds, and a user will compare these with the times of readings.
        times, layout = np.unique(cycles.curves.times), cycles.layout
        places = np.searchsorted(self._scaling.times(times), np.concatenate(alarms))
        times = layout.domain.to_user_times(np.append(times, np.nan)[places])
        return curve_array(times, ("curve",), layout, name="first_alarm")

    def _cycles(
        self,
        X: Any,
        conditions: Any,
        phase_starts: Any,
        *,
        warns: bool = False,
        needs_conditions: bool = True,
    ) -> GivenCycles:
        curves, layout = self._read(X)
        measurer, covariates = self._state.measurer, None
        if needs_conditions or conditions is not None:
            covariates = covariates_of(conditions, self._coding, X, layout)
        starts = starts_of(phase_starts, self.model_._fit, measurer, X, curves, layout)
        cycles = GivenCycles(curves, layout, self._scaling, covariates, starts)
        if warns:
            warn_of_readings(measurer, cycles)
        return cycles

    def _scores(self, cycles: GivenCycles) -> Floats:
        with execution.running(self.n_jobs):
            return np.concatenate(cycles.map(self._state.scores))

    def _verdicts(
        self, cycles: GivenCycles, is_running: bool
    ) -> tuple[Floats, list[Findings | None]]:
        """Return each cycle's p-value, and the reasons of those that raise an alarm."""
        with execution.running(self.n_jobs):
            parts = cycles.map(partial(_judged, self._state, self._rate, is_running))
        p_values, reasons = zip(*parts, strict=True)
        return np.concatenate(p_values), list(chain(*reasons))

    @property
    def _scaling(self) -> Scaling:
        return self.model_._fit.scaling

    @property
    def _expects_outliers(self) -> bool:
        return True

    @property
    def _has_individual_timing(self) -> bool:
        return True


def checked_rate(rate: Any) -> float:
    """Check `false_alarm_rate`."""
    if not isinstance(rate, Real) or not 0 < float(rate) < 1:
        raise ValueError(
            "false_alarm_rate must be a share between 0 and 1, such as 0.01 for one "
            f"good cycle in a hundred; got {rate!r}."
        )
    return float(rate)


def _checked_contamination(share: Any) -> float | None:
    if isinstance(share, str) and share == "auto":
        return None
    if not isinstance(share, Real) or not 0 <= float(share) < 0.5:
        raise ValueError(
            'contamination must be "auto" or a share from 0 to under 0.5, such as 0.2 '
            f"if at most a fifth of the cycles are faults; got {share!r}."
        )
    return float(share)


def _given(conditions: Any, phase_starts: Any) -> dict[str, Any]:
    """Leave out what is None, of which a subclass's method need not know."""
    keywords = {"conditions": conditions, "phase_starts": phase_starts}
    return {name: value for name, value in keywords.items() if value is not None}


def _counted(function: Any, state: MonitorState, block: Block) -> tuple[int, Findings]:
    return block.n_curves, function(state, block)


def _judged(
    state: MonitorState, rate: float, is_running: bool, block: Block
) -> tuple[Floats, list[Findings | None]]:
    if is_running:
        return running_verdicts(state, block, rate)
    return verdicts(state, block, fingerprints_of(block), rate)


def _first_alarms(state: MonitorState, rate: float, block: Block) -> Floats:
    is_alarm = state.running_p_values(block)[0] <= rate
    times = np.where(is_alarm, block.point_times, np.nan)
    return np.fmin.reduceat(times, block.starts[:-1])
