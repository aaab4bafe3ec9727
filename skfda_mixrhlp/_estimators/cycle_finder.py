"""Find the cycles in a log that nobody has cut."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from skfda.representation import FDataGrid, FDataIrregular
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state, metadata_routing
from sklearn.utils.validation import check_is_fitted

from .._conversion import to_functional
from .._engine.logs import (
    BLANK,
    CUT,
    ODD,
    WHOLE,
    FittedRing,
    Recording,
    Spans,
    StepRule,
    fit_marked,
    fit_steps,
    fit_unaided,
    usual_cycle,
)
from .._input import Domain, TimeType, warn_user
from .._input.containers import Log, read_log
from .._input.contents import Contents
from .._input.log_marks import read_examples, read_step_runs
from .._input.messages import listed
from .._input.times import Times
from .._output.spans import curves_of, spans_table
from .._typing import Floats, Ints
from .execution import progress, running


class FinderState(NamedTuple):
    """What a fitted finder knows. With neither ring nor rule it finds no cycles."""

    time: Hashable | None  # the columns that it reads
    channels: tuple[Any, ...] | None
    step: Hashable | None
    ring: FittedRing | None
    rule: StepRule | None
    template: Floats | None  # (time, channel), on the domain's grid


class CycleFinder(TransformerMixin, BaseEstimator):
    """Cut one long recording into cycles.

    It works from a controller's step column, from a few cycles that you mark, or
    unaided. Cycles may follow at once or after idling, differ severalfold in length,
    come in a few recipes, and drift. One that is aborted or misshapen is passed on.

    Parameters
    ----------
    time : str, default=None
        The log's column of times: numbers, datetimes, timedeltas, or text that spells
        them. None is the index or, if that only numbers the rows, the one column that
        evidently holds times. The times of an array are 0, 1, 2, ...
    values : str or list of str, default=None
        The column of the readings, or one for each channel. None is every other column
        of numbers. NaN is unobserved.
    step : str, default=None
        A column from which the cycles are read: the controller's step, a flag that is
        true while the machine runs, or a number or name for each cycle.
    random_state : int, RandomState or None, default=None
        It has no effect: the same log always gives the same cycles.
    n_jobs : int, default=None
        Number of threads for fitting; -1 is one for each processor. Results do not
        depend on it.
    verbose : int, default=0
        With 1, fitting and cutting show a progress bar.

    Attributes
    ----------
    template_ : FDataGrid
        The usual cycle, timed from its start. It has no curve if nothing repeats.

    See Also
    --------
    from_dataframe : The curves of a table that says which cycle each row is in.
    plotting.plot_cycles : The log with its spans.

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp import CycleFinder
    >>> rng = np.random.default_rng(0)
    >>> cycle = np.r_[np.linspace(1, 3, 30), np.full(20, 2)]
    >>> waits = [40, 15, 70, 25, 30, 55]
    >>> log = np.concatenate([np.r_[np.zeros(wait), cycle] for wait in waits])[:-10]
    >>> log += rng.normal(0, 0.02, len(log))
    >>> finder = CycleFinder().fit(log)
    >>> finder.spans(log).tail(3)  # doctest: +NORMALIZE_WHITESPACE
           start  end status
    cycle
    3        300  349  whole
    4        380  429  whole
    5        485  524    cut
    >>> finder.transform(log).sample_names
    ('40', '105', '225', '300', '380')
    """

    __metadata_request__fit = {"log": metadata_routing.UNUSED}  # noqa: RUF012
    __metadata_request__transform = {"log": metadata_routing.UNUSED}  # noqa: RUF012

    def __init__(
        self,
        time: Hashable | None = None,
        values: Hashable | list[Hashable] | None = None,
        step: Hashable | None = None,
        *,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.time = time
        self.values = values
        self.step = step
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.one_d_array = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "_state" in vars(self)

    def fit(self, log: Any, examples: Any = None) -> Self:
        """Learn what a cycle is, and what idling is.

        Parameters
        ----------
        log : DataFrame, Series, DataArray or array of shape (n_rows[, n_channels])
            One long recording. A table may be of pandas, polars or another library
            that narwhals supports. Its rows may be in any order.
        examples : DataFrame or array-like of shape (n_examples, 2), default=None
            The times of a few cycles' first and last readings; three are usually
            enough. Other cycles may lie between them.

        Returns
        -------
        self

        Warns
        -----
        UserWarning
            If nothing repeats, or if the examples are unlike each other.
        """
        check_random_state(self.random_state)
        read = read_log(log, self.time, self.values, self.step)
        marks = None if examples is None else read_examples(examples, read)
        ring = rule = usual = None
        with running(self.n_jobs):
            if read.steps is None:
                ring, cycles = self._fit_ring(read, marks)
            else:
                rule, cycles = self._fit_rule(read, marks)
            if len(cycles):
                usual = usual_cycle(read.recording, cycles)
        template = None if usual is None else usual.values[:]
        state = FinderState(self.time, read.channels, self.step, ring, rule, template)
        return self._adopt(state, _domain_of(read, usual))

    def fit_transform(
        self, log: Any, y: Any = None, *, examples: Any = None
    ) -> FDataGrid | FDataIrregular:
        """Fit, and return the log's whole and odd cycles.

        Parameters
        ----------
        log, examples
            As for `fit`. In a pipeline, pass ``cyclefinder__examples=``.
        y : array-like, default=None
            Labels for a pipeline's later steps, which are ignored. A table of two
            columns is taken as `examples`.

        Returns
        -------
        FDataGrid or FDataIrregular
            As `transform` gives them.
        """
        if examples is None and np.ndim(y) == 2 and np.shape(y)[1] > 1:
            examples = y
        return self.fit(log, examples).transform(log)

    def spans(self, log: Any) -> pd.DataFrame:
        """Return where each cycle lies.

        When rows are appended to a log, the cycles that had ended keep their spans,
        but for the last two.

        Parameters
        ----------
        log : DataFrame, Series, DataArray or array
            A recording with the channels that `fit` saw.

        Returns
        -------
        DataFrame
            A row for each cycle, in order. `start` and `end` are the times of its
            first and last readings. `status` is "whole", "cut" if the log begins or
            ends inside it, or "odd" for activity that is neither a usual cycle nor
            idling.
        """
        return spans_table(*self._cut(log))

    def transform(self, log: Any) -> FDataGrid | FDataIrregular:
        """Return the whole and odd cycles as curves.

        Parameters
        ----------
        log : DataFrame, Series, DataArray or array
            A recording with the channels that `fit` saw.

        Returns
        -------
        FDataGrid or FDataIrregular
            As ``from_dataframe(..., origin="curve")`` gives them, each named by its
            start. It has no curve if no cycle has ended.
        """
        read, spans = self._cut(log)
        bounds = spans.bounds[spans.statuses != CUT]
        return curves_of(read, bounds) if len(bounds) else self.template_[:0]

    def running(self, log: Any) -> FDataGrid | FDataIrregular | None:
        """Return the cycle inside which the log ends, for `watch` and `time_left`.

        Parameters
        ----------
        log : DataFrame, Series, DataArray or array
            A recording with the channels that `fit` saw. It should reach back before
            that cycle's start.

        Returns
        -------
        FDataGrid or None
            One curve, as `transform` would give it; None if no cycle is running.
        """
        read, spans = self._cut(log)
        return curves_of(read, spans.bounds[-1:]) if spans.is_running else None

    def _fit_ring(self, log: Log, marks: Ints | None) -> tuple[FittedRing | None, Ints]:
        with progress(self.verbose, "Learning the cycle") as on_step:
            if marks is None:
                discovery = fit_unaided(log.recording, on_step)
            else:
                discovery = fit_marked(log.recording, marks, on_step)
        if discovery is None:
            remedy = (
                "If it has cycles, mark a few with examples=, or choose the channels "
                "that show them with values=."
                if marks is None
                else "Check that each example is one whole cycle."
            )
            warn_user(f"Nothing repeats in the log, so no cycles are found. {remedy}")
            return None, np.empty((0, 2), np.intp)
        if discovery.unlike:
            warn_user(
                f"The examples are unlike each other: {listed(discovery.unlike, 12)} "
                "resemble(s) no other. Check that each is one whole cycle, from the "
                "same point to the same point. Of several recipes, mark two of each."
            )
        elif not discovery.repeats:
            warn_user(
                "Nothing clearly repeats in the log: what matches the examples may do "
                "so by chance. Check the cycles with plot_cycles, or fit on more rows."
            )
        return discovery.model, discovery.cycles

    def _fit_rule(self, log: Log, marks: Ints | None) -> tuple[StepRule, Ints]:
        runs = read_step_runs(log.steps)
        if len(runs.names) < 3 or (runs.names == BLANK).all():
            raise ValueError(
                f"step={self.step!r} changes only {len(runs.names) - 1} time(s), so it "
                "shows no cycles. Name another column, or leave step out."
            )
        rule = fit_steps(log.recording, runs, marks)
        spans = rule.spans(runs)
        cycles = spans.bounds[spans.statuses == WHOLE]
        if not len(cycles) or np.median(cycles[:, 1] - cycles[:, 0]) < 2:
            raise ValueError(
                f"The steps in {self.step!r} ({listed(list(runs.names[:9]), 8)}) make "
                "no whole cycle. Name the column of the controller's step, fit on a "
                "longer log, or leave step out."
            )
        return rule, cycles

    def _adopt(self, state: FinderState, domain: Domain) -> Self:
        self._state, self._domain = state, domain
        values: Floats = np.empty((0, len(domain.grid), domain.n_channels))
        if state.template is not None:
            values = state.template[None].copy()
        times = Times(domain.grid, domain.time_type)
        self.template_ = to_functional(Contents(values, times, domain.names))
        return self

    def _cut(self, log: Any) -> tuple[Log, Spans]:
        check_is_fitted(self)
        state, read = self._state, self._read(log)
        if state.rule is not None:
            return read, state.rule.spans(read_step_runs(read.steps))
        if state.ring is None:
            return read, Spans.none()
        with progress(self.verbose, "Cutting the log") as on_step:
            spans = state.ring.spans(read.recording, on_step)
        _warn_if_mostly_odd(spans, state.ring)
        return read, spans

    def _read(self, log: Any) -> Log:
        """Read a log that must be like the fitted one."""
        state, domain = self._state, self._domain
        channels = None if state.channels is None else list(state.channels)
        if isinstance(log, np.ndarray | list) and state.time is state.step is None:
            channels = None
        if isinstance(log, pd.Series) and log.name is None:
            channels = None
        read = read_log(
            log, state.time, channels or _positions(self.values), state.step
        )
        n_channels = read.recording.values[:1].shape[1]
        if n_channels != domain.n_channels:
            raise ValueError(
                f"The log has {n_channels} channel(s), but CycleFinder was fitted on "
                f"{domain.n_channels}. Pass the same channels, with time down the rows."
            )
        if (read.time_type.kind == "number") != (domain.time_type.kind == "number"):
            fitted = "numbers" if domain.time_type.kind == "number" else "real times"
            raise ValueError(
                f"The times of the log are {read.time_type.description}, but "
                f"CycleFinder was fitted on {fitted}. Give them as at fit."
            )
        return replace(read, names=domain.names)


def _positions(values: Any) -> Any:
    """Return `values` if it picks an array's columns by number; else None."""
    return values if np.asarray(values).dtype.kind in "iu" else None


def _domain_of(log: Log, usual: Recording | None) -> Domain:
    """Describe the cycles of a log, each timed from its start."""
    grid = np.array([0.0, 1.0]) if usual is None else usual.times[:]
    time_type = TimeType("number" if log.time_type.kind == "number" else "timedelta")
    n_channels = log.recording.values[:1].shape[1]
    return Domain(grid, n_channels, None, time_type, log.names)


def _warn_if_mostly_odd(spans: Spans, ring: FittedRing) -> None:
    lengths = spans.bounds[:, 1] - spans.bounds[:, 0]
    n_whole, n_odd = (lengths[spans.statuses == kind].sum() for kind in (WHOLE, ODD))
    n_odd += lengths[spans.statuses == CUT].sum()
    if n_odd > max(4 * n_whole, 10 * ring.ring.lengths.max()):
        warn_user(
            "Most of the activity in this log is unlike the cycles that CycleFinder "
            "learnt, so odd spans may each hold several cycles. Check the log's units "
            "and step in time, or fit again on it."
        )
