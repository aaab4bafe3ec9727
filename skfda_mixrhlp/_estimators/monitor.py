"""The detector of odd cycles."""

from functools import partial
from math import ceil
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import OutlierMixin

from .._engine.data import Block, ChunkedCurves, Curves, Scaling, load_samples
from .._engine.monitoring import MonitorSettings, MonitorState, Sensors, fit_monitor
from .._input import Layout, warn_user
from .._output import curve_array
from .._output.findings import findings_table
from .._output.per_curve import Assigner
from .._typing import Floats, Ints
from .base import CurveEstimator
from .execution import per_point, running
from .mixrhlp import MixRHLP
from .mixture import draw_seed

_TOLERANCE = 4e-5  # coarser than MixRHLP's, since the calibration takes a further step
_FEWEST = 4  # cycles: three to measure a spread, and one to hold out
_SAMPLE = 128  # the fewest curves in one of the engine's samples
_CALIBRATED = 256, 2**14  # cycles: enough to show what is usual, and what memory holds
_ALARMS_SEEN = 5  # among the cycles that calibrate, if there are enough


class RHLPMonitor(OutlierMixin, CurveEstimator):
    """Raise an alarm on an odd cycle, say where and why, and say it early.

    It is fitted on good cycles alone. Its score is made of findings: how long each
    phase took, and each channel's level, shape and texture in stretches of time. See
    :doc:`/guide/monitor`.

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
        The number of distinct training cycles on which the p-values rest.
    n_set_aside_ : int
        The number that were so odd as to be taken for faults; at most 5%.

    See Also
    --------
    skfda_mixrhlp.plotting.plot_control_chart : The p-values, cycle after cycle.
    skfda_mixrhlp.plotting.plot_findings : One cycle against the usual band.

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

    _state: MonitorState
    _rate: float
    model_: MixRHLP
    offset_: float

    def __init__(
        self,
        false_alarm_rate: float = 0.01,
        *,
        n_components: int | str | range = "auto",
        n_regimes: int | str | range | list[int] = "auto",
        degree: int | str | range = "auto",
        complete: bool = True,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.n_components = n_components
        self.n_regimes = n_regimes
        self.degree = degree
        self.complete = complete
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
    ) -> Self:
        """Learn what good cycles are like, and how odd they get.

        Parameters
        ----------
        X : curves
            Good cycles, in any form that `MixRHLP` takes. A few may be faulty.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_curves,), default=None
            How many cycles each stands for, in the model and in the rate. Copies are
            no new evidence, and a weight of 0 leaves a cycle out.
        phase_starts : DataFrame or array-like (curve, phase), default=None
            When each phase starts, in some or all cycles, as in `MixRHLP.fit`.

        Returns
        -------
        self
        """
        rate, seed = checked_rate(self.false_alarm_rate), draw_seed(self.random_state)
        given, _ = self._read_cycles(X, None, sample_weight, None)
        with running(self.n_jobs):
            enlarge = ceil(np.clip(_ALARMS_SEEN / rate, *_CALIBRATED) / _SAMPLE)
            (sample,) = load_samples([given.present], seed, [1], enlarge)
        if sample.n_curves < _FEWEST:
            raise ValueError(
                f"X has {sample.n_curves} sample(s) that differ, and a monitor needs "
                f"{_FEWEST} to learn how good cycles vary, and {_needed(rate)} to "
                f"vouch for false_alarm_rate={rate:g}. Pass more cycles."
            )
        settings = self.get_params() | {"noise": "auto", "random_state": seed}
        settings["tol"] = _TOLERANCE
        del settings["false_alarm_rate"]
        model = MixRHLP(**settings).fit(
            X, None, sample_weight, phase_starts=phase_starts
        )
        fit, assigner = model._fit, Assigner([model._fit])
        segments = [
            assigner.changes(given.domain, (0, k)) for k in range(model.n_components_)
        ]
        block = Block.of(sample, fit.scaling)
        with running(self.n_jobs):
            state = fit_monitor(
                fit.parameters, segments, fit.scaling, block, MonitorSettings()
            )
        remedy = "They do not show what is usual."
        _warn_of_fill_values(state.measurer.sensors, sample, remedy)
        _warn_of_limits(state, rate)
        return self._adopt(model, state, rate)

    def _adopt(self, model: MixRHLP, state: MonitorState, rate: float) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(
            _domain=model._domain,
            _state=state,
            _rate=rate,
            model_=model,
            offset_=-state.calibration.threshold(rate),
            n_calibration_cycles_=len(state.calibration.scores) - 1,
            n_set_aside_=state.n_set_aside,
        )
        return self

    def score_samples(self, X: Any) -> Floats:
        """Return how normal each cycle is, (n_curves,); lower is odder.

        It is no density: 0 is a usual cycle, and the unit is about a standard
        deviation among good ones.
        """
        return -self._oddness(X)[0]

    def decision_function(self, X: Any) -> Floats:
        """Return `score_samples` less ``offset_``; a negative one is an alarm."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Ints:
        """Return -1 for each cycle that raises an alarm, and 1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def p_values(self, X: Any) -> xr.DataArray:
        """Return the share of good cycles that would look at least as odd.

        Returns
        -------
        DataArray (curve)
            An alarm is a p-value at or below the rate. Those under
            ``1 / (n_calibration_cycles_ + 1)`` are extrapolated, and only keep order.
        """
        scores, layout = self._oddness(X)
        p_values = self._state.calibration(scores)
        return curve_array(p_values, ("curve",), layout, name="p_value")

    def explain(self, X: Any) -> pd.DataFrame:
        """List the findings that each cycle's score is made of, the oddest first.

        Returns
        -------
        DataFrame
            ``aspect`` is "duration", "level", "shape" or "texture", and ``detail``
            says what was measured. ``regime``, ``channel`` (None for a duration),
            ``start`` and ``end`` say where, in the curve's own time; ``phase`` has
            the regime's name, if it was given one. ``usual`` and ``found`` are in the
            user's units. ``p_value`` is the share of good cycles that have some
            finding as odd, and ``share`` is the finding's part in the score.
        """
        curves, layout = self._read(X)
        fit = self.model_._fit
        with running(self.n_jobs):
            return findings_table(self._state, fit, self._domain, curves, layout)

    def watch(self, X: Any) -> xr.DataArray:
        """Return the p-value of running cycles, from the readings up to each time.

        Returns
        -------
        DataArray (curve, time)
            It never rises, and the rate holds over a whole cycle, not for each look.
            It is NaN before a curve's first reading and after its last. Lazy if `X` is.
        """
        curves, layout = self._read(X)
        with running(self.n_jobs):
            p_values = per_point(self._state.running_p_values, curves, self._scaling, 1)
        return curve_array(p_values[:, 0], ("curve", "time"), layout, name="p_value")

    def first_alarm(self, X: Any) -> xr.DataArray:
        """Tell when `watch` first reaches the rate.

        Returns
        -------
        DataArray (curve)
            In the time type of the curves; NaN or NaT if it has not.
        """
        curves, layout = self._read(X)
        function = partial(_first_alarms, self._state, self._rate)
        alarms = self._per_curve(function, curves, self._scaling)
        # Scaling rounds, and a user will compare these with the times of readings.
        times = np.unique(curves.times)
        places = np.searchsorted(self._scaling.times(times), alarms)
        times = layout.domain.to_user_times(np.append(times, np.nan)[places])
        return curve_array(times, ("curve",), layout, name="first_alarm")

    def _oddness(self, X: Any) -> tuple[Floats, Layout]:
        curves, layout = self._read(X)
        _warn_of_fill_values(
            self._state.measurer.sensors, curves, "explain(X) says where."
        )
        return self._per_curve(self._state.scores, curves, self._scaling), layout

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


def _needed(rate: float) -> int:
    return max(ceil(1 / rate - 1 - 1e-9), _FEWEST)


def _first_alarms(state: MonitorState, rate: float, block: Block) -> Floats:
    is_alarm = state.running_p_values(block)[0] <= rate
    times = np.where(is_alarm, block.grid.times[block.slot_of_point], np.nan)
    return np.fmin.reduceat(times, block.starts[:-1])


def _warn_of_limits(state: MonitorState, rate: float) -> None:
    count = len(state.calibration.scores) - 1 + state.n_set_aside
    if count < _needed(rate):
        warn_user(
            f"{count} distinct cycles are too few to vouch for false_alarm_rate="
            f"{rate:g}, which needs {_needed(rate)}. A gross fault still raises an "
            "alarm, but the true rate may differ. Pass more cycles, or a rate of "
            f"{ceil(1000 / (count + 1)) / 1000:g} or more."
        )


def _warn_of_fill_values(sensors: Sensors, curves: Curves, remedy: str) -> None:
    if isinstance(curves, ChunkedCurves):  # not worth a pass over the disk
        return
    values = np.concatenate(curves.map(partial(_fill_values, sensors)))
    if len(values):
        warn_user(
            f"X holds the value {values[0]:g}, which looks like a fill value, so its "
            f"cycles count as faulty. {remedy} If it only marks a gap, replace it "
            "with NaN."
        )


def _fill_values(sensors: Sensors, piece: Any) -> Floats:
    values = Block.of(piece, sensors.scaling).values
    return piece.values.reshape(values.shape)[sensors.is_fill(values)][:1]
