"""A transformer that aligns curves in time."""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from skfda.representation import FDataGrid
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._engine.cycles import anchored
from .._engine.data import Block, Curves, Piece
from .._input import Layout
from .._output import regimes, to_fdatagrid, warping
from .._output.per_curve import Assigner
from .._typing import Floats
from .base import CurveEstimator
from .curve_output import CurveTransformerMixin
from .docstrings import documented
from .execution import running
from .fit_warnings import warn_of_horizon
from .mixrhlp import MixRHLP


@dataclass
class _Latest:
    """The curves last aligned. They are no part of the model, which stays as fitted."""

    warpings_and_layout: tuple[Floats, Layout] | None = None  # (curve, time)
    axis: warping.GivenAxis | None = None


class RHLPRegistration(
    CurveTransformerMixin,
    CurveEstimator,
    auto_wrap_output_keys=None,  # type: ignore[call-arg]
):
    """Align curves with a template that is learnt from them.

    It fits a :class:`MixRHLP` of one component with individual timing, and reads
    each curve at the times that its warping matches to the template's. Noise, levels
    and bad readings are in that model, so the curves need no smoothing first.

    Parameters
    ----------
    n_regimes : int, "auto" or range, default="auto"
        Number of the template's regimes.
    degree : int, "auto" or range, default="auto"
        Degree of each regime's polynomial.
    anchored : bool, default=True
        Whether a recording that spans the training times is taken to show the whole
        template, as in scikit-fda's elastic registration: its ends then stay within
        about an eighth of the span of the template's. Pass False if such a curve may
        be far from finished. Shorter and longer recordings are never anchored.
    complete : bool, default=False
        Whether each recording ends when its cycle does. Each then shows the whole
        template, however long it is. From the time when a typical cycle ends, the
        template and the aligned curves hold their last values.
    random_state : int, RandomState or None, default=None
        An integer makes the fit repeatable.
    n_jobs : int, default=None
        Number of threads; -1 is one for each processor. Results do not depend on it.
    verbose : int, default=0
        With 1, fitting shows a progress bar.

    Attributes
    ----------
    estimator_ : MixRHLP
        The fitted model, which also gives each curve's change points and segments.
        It is learnt with the anchors, but reads curves without them.

    See Also
    --------
    MixRHLP.warping : The warpings of curves of several kinds.

    Examples
    --------
    >>> from skfda_mixrhlp import RHLPRegistration, datasets
    >>> fd, _ = datasets.make_jittered_curves(40, noise=0.1, random_state=0)
    >>> registration = RHLPRegistration(random_state=0).fit(fd[:30])
    >>> aligned = registration.transform(fd[30:])
    >>> bool(aligned.data_matrix.var(0).mean() < fd[30:].data_matrix.var(0).mean() / 5)
    True
    >>> registration.warping_.n_samples
    10
    """

    estimator_: MixRHLP
    _latest: _Latest

    def __init__(
        self,
        n_regimes: int | str | range = "auto",
        degree: int | str | range = "auto",
        *,
        anchored: bool = True,
        complete: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_regimes = n_regimes
        self.degree = degree
        self.anchored = anchored
        self.complete = complete
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @documented
    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the template, and how much the curves' timing varies.

        Parameters
        ----------
        $X
        y : None
            Ignored.

        Returns
        -------
        self
        """
        mixture = self._mixture()
        mixture._is_anchored = bool(self.anchored)
        mixture.fit(X)
        del mixture._is_anchored
        self._adopt(_with_anchors(mixture, False))
        self._align(X, *self._read(X))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> FDataGrid | Floats:
        """Fit, and return the aligned training curves."""
        return self.fit(X, y).transform(X)

    def transform(self, X: Any) -> FDataGrid | Floats:
        """Align curves with the template, and keep their warpings in `warping_`.

        Returns
        -------
        FDataGrid
            On the training grid. Values are interpolated linearly, across gaps too,
            and a curve holds its first and last value where it has none. Bad
            readings stay in the values. A bare array gives an array.
        """
        curves, layout = self._read(X)
        values = self._align(X, curves, layout)
        shown = replace(layout, domain=self._domain)
        return self._as_output(values, self._domain.grid, X, shown)

    def inverse_transform(self, X: Any) -> FDataGrid | Floats:
        """Put aligned curves back in the times of those last transformed.

        Parameters
        ----------
        X : curves
            One for each function of `warping_`, in the template's time.

        Returns
        -------
        FDataGrid
            On the grid of the curves last transformed. A bare array gives an array.
        """
        curves, _ = self._read(X)
        values, layout = self._last_aligned()
        if curves.n_curves != len(values):
            raise ValueError(
                f"X has {curves.n_curves} curves, but {len(values)} were last aligned. "
                "Pass one for each of those, or transform the right curves first."
            )
        times = layout.domain.grid
        sources = np.array([np.interp(times, row, self._domain.grid) for row in values])
        restored = warping.evaluated(curves.load(), sources)
        return self._as_output(restored, times, X, layout)

    @property
    def warping_(self) -> FDataGrid:
        """The warpings of the curves last fitted or transformed, as in scikit-fda."""
        values, layout = self._last_aligned()
        axis = self._latest.axis
        return warping.warping_functions(values.copy(), self._domain, layout, axis)

    @property
    def template_(self) -> FDataGrid:
        """The curve that all are aligned with, including what its regimes leave out."""
        check_is_fitted(self)
        model = self.estimator_._fit, self._domain
        values = regimes.held_at_ends(regimes.template_curves(*model), *model)
        return to_fdatagrid(values, self._domain, sample_names=["template"])

    @property
    def _has_individual_timing(self) -> bool:
        return True

    @property
    def _anchored_model(self) -> MixRHLP:
        """The fitted model, with its warpings anchored if they should be."""
        check_is_fitted(self)
        return _with_anchors(self.estimator_, bool(self.anchored))

    def _mixture(self) -> MixRHLP:
        shared = self.get_params(deep=False)
        if not isinstance(shared.pop("anchored"), bool | np.bool_):
            raise ValueError(f"anchored must be True or False; got {self.anchored!r}.")
        return MixRHLP(1, noise="auto", timing="individual", **shared)

    def _adopt(self, mixture: MixRHLP) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(
            estimator_=mixture, _domain=mixture._domain, _latest=_Latest()
        )
        return self

    def _align(self, X: Any, curves: Curves, layout: Layout) -> Floats:
        warn_of_horizon([self.estimator_._fit], layout.domain)
        grids = self._domain.grid, layout.domain.grid
        align = partial(_aligned, self._anchored_model._assigner, *grids)
        with running(self.n_jobs):
            parts = curves.map(align)
        times, values = map(np.concatenate, zip(*parts, strict=True))
        self._latest.warpings_and_layout = times, layout
        self._latest.axis = warping.given_axis(X, layout)
        return values

    def _last_aligned(self) -> tuple[Floats, Layout]:
        check_is_fitted(self)
        if self._latest.warpings_and_layout is None:
            raise NotFittedError(
                "This RHLPRegistration has aligned no curves since it was loaded, so "
                "it has no warpings. Call transform first."
            )
        return self._latest.warpings_and_layout


def _with_anchors(mixture: MixRHLP, is_anchored: bool) -> MixRHLP:
    parameters = anchored(mixture._fit.parameters, is_anchored)
    fit = replace(mixture._fit, parameters=parameters)
    return copy(mixture)._adopt(fit, mixture._domain)


def _aligned(
    assigner: Assigner, grid: Floats, given: Floats, piece: Piece
) -> tuple[Floats, Floats]:
    times = warping.warpings(assigner, grid, given, Block.of(piece, assigner.scaling))
    return times, warping.evaluated(piece.load(), times)
