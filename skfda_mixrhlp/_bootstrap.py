"""Confidence intervals for a fitted model's estimates."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ._engine.data import Curves
from ._engine.runtime import checkpoint, parallel_map
from ._estimators.discriminant import BaseCurveDiscriminant
from ._estimators.execution import progress, running
from ._estimators.mixture import BaseCurveMixture, draw_seed
from ._estimators.resampling import Resampler
from ._input import arguments
from ._input.labels import check_label_order, known_labels
from ._input.weights import with_weights
from ._output import model_array, regimes, time_array
from ._output.resampling import Estimates
from ._typing import Floats
from .plotting._bands import Band, plot_component_bands, plot_difference_band
from .plotting._canvas import GivenAxes, GivenFigure, Target
from .plotting._choices import Model, check_model, chosen_groups
from .plotting._docstrings import documented

_INTERVAL = (0.05, 0.95)


def bootstrap(
    model: Model,
    X: Any,
    y: Any = None,
    *,
    sample_weight: Any = None,
    n_resamples: int = 200,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> "Bootstrap":
    """Tell how sure a model's mean curves, change points and weights are.

    Each label's training curves are drawn with replacement, and its mixture is
    refitted, with the numbers of components and regimes held and the components
    matched. See :doc:`/reference/inference`.

    Parameters
    ----------
    model : mixture or classifier
        A fitted `MixRHLP` or `RegressionMixture`, or one of their classifiers. It is
        not changed.
    X : curves
        Those that it was fitted on.
    y : array-like of shape (n_curves,), default=None
        Their labels, for a classifier.
    sample_weight : array-like of shape (n_curves,), default=None
        The weights that it was fitted with. A curve is drawn with its weight: copies
        are no new evidence.
    n_resamples : int, default=200
        Number of refits. Quantiles beyond 0.025 and 0.975 need more.
    random_state : int, RandomState or None, default=None
        An integer makes the result repeatable.
    n_jobs : int, default=None
        Number of threads; -1 is one for each processor. Results do not depend on it.
    verbose : int, default=0
        With 1, a progress bar is shown.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, bootstrap, datasets
    >>> fd, _ = datasets.make_jittered_curves(30, n_points=60, random_state=0)
    >>> model = MixRHLP(1, 5, 0, noise="auto", random_state=0).fit(fd)
    >>> result = bootstrap(model, fd, n_resamples=20, random_state=0)
    >>> result.change_points([0.05, 0.95]).dims
    ('quantile', 'component', 'change')
    """
    check_model(model)
    n_resamples = arguments.integer("n_resamples", n_resamples)
    seed = draw_seed(random_state)
    groups = chosen_groups(model, None)
    owners = [group.name and f"label {_label(model, group.code)!r}" for group in groups]
    parts = _training_curves(model, X, y, sample_weight)
    with running(n_jobs), progress(verbose, "bootstrap", n_resamples) as step:
        resamplers = [
            Resampler(group.mixture, curves, whose or "X", seed)
            for group, curves, whose in zip(groups, parts, owners, strict=True)
        ]

        def resample(number: int) -> list[Estimates]:
            checkpoint()
            rng = np.random.default_rng([seed, number])
            estimates = [resampler.estimates(rng) for resampler in resamplers]
            if step is not None:
                step()
            return estimates

        by_label = zip(*parallel_map(resample, range(n_resamples)), strict=True)
    stacked = [Estimates(*map(np.array, zip(*rows, strict=True))) for rows in by_label]
    return Bootstrap(model, stacked)


def _label(model: Model, code: int) -> Any:
    return model.classes_.tolist()[code]


def _training_curves(model: Model, X: Any, y: Any, sample_weight: Any) -> list[Curves]:
    """Return each mixture's curves, without those of weight 0."""
    curves, layout = model._read(X, y)
    check_label_order(sample_weight, X, layout.curve_names, "sample_weight")
    curves = with_weights(curves, sample_weight)
    weights = np.ones(curves.n_curves) if curves.weights is None else curves.weights
    rows = np.flatnonzero(weights)
    if isinstance(model, BaseCurveMixture):
        _check_count(curves.n_curves, len(model.labels_), "X")
        return [curves.take(rows)]
    codes = known_labels(y, curves.n_curves, model.classes_, rows)
    parts = [curves.take(rows[codes == code]) for code in range(len(model.classes_))]
    for code, (part, mixture) in enumerate(zip(parts, model.estimators_, strict=True)):
        whose = f"Label {_label(model, code)!r}"
        _check_count(part.n_curves, len(mixture.labels_), whose)
    return parts


def _check_count(given: int, fitted: int, whose: str) -> None:
    if given != fitted:
        raise ValueError(
            f"{whose} has {given} curve(s), but the model was fitted on {fitted}. Pass "
            "the training curves and their sample_weight, or fit it on these first."
        )


class Bootstrap:
    """The estimates on each resample, as :func:`bootstrap` returns them.

    Its intervals are about the estimates, and not about one curve: they narrow as
    curves are added. They hold at each time or change on its own, not at all at once.

    Each method takes `quantiles`, which by default give 90% intervals. One number
    gives a result without the dimension ``quantile``. Absent components and changes
    are NaN.

    Attributes
    ----------
    n_resamples : int
        Number of refits.
    """

    def __init__(self, model: Model, resamples: list[Estimates]) -> None:
        # Only frozen parts are kept, so that the model may be fitted again.
        self._fits = [group.mixture._fit for group in chosen_groups(model, None)]
        self._domain = model._domain
        is_classifier = isinstance(model, BaseCurveDiscriminant)
        self._classes = model.classes_.copy() if is_classifier else None
        self._resamples = resamples
        self.n_resamples = len(resamples[0].weights)

    def __repr__(self) -> str:
        sizes = [fit.parameters.n_components for fit in self._fits]
        return f"<Bootstrap: {self.n_resamples} resamples, {sum(sizes)} component(s)>"

    def mean_curves(self, quantiles: ArrayLike = _INTERVAL) -> xr.DataArray:
        """Return quantiles of each component's whole mean curve, its ``templates_``.

        Returns
        -------
        DataArray (quantile, [label,] component, time[, channel])
            Under individual timing they include how sure the typical timing is.
        """
        values = [resamples.templates for resamples in self._resamples]
        return self._labelled(values, quantiles, ["time", "channel"], "mean_curves")

    def change_points(self, quantiles: ArrayLike = _INTERVAL) -> xr.DataArray:
        """Return quantiles of ``change_points_``.

        Returns
        -------
        DataArray (quantile, [label,] component, change)
            In the time type of the training curves.
        """
        values = [resamples.change_points for resamples in self._resamples]
        return self._labelled(values, quantiles, ["change"], "change_points")

    def weights(self, quantiles: ArrayLike = _INTERVAL) -> xr.DataArray:
        """Return quantiles of the components' proportions, within each label.

        Returns
        -------
        DataArray (quantile, [label,] component)
        """
        values = [resamples.weights for resamples in self._resamples]
        return self._labelled(values, quantiles, [], "weights")

    def difference(
        self, a: Any, b: Any, quantiles: ArrayLike = _INTERVAL
    ) -> xr.DataArray:
        """Return quantiles of the mean curve of label `a` less that of label `b`.

        A label's mean curve is the mean of its ``templates_``, by their weights. Under
        individual timing that is each component at its typical pace, so a change that
        comes earlier in one label is a difference too.

        Returns
        -------
        DataArray (quantile, time[, channel])
        """
        levels = arguments.quantiles(quantiles)
        first, second = (self._resamples[code] for code in self._codes(a, b))
        values = _quantiles(first.pooled_template - second.pooled_template, levels)
        array = model_array(
            values,
            ["quantile", "time", "channel"],
            self._domain,
            name="difference",
            coords={"quantile": levels},
            units="value",
        )
        return array if np.ndim(quantiles) else array.isel(quantile=0)

    @documented
    def plot(
        self,
        *,
        difference: Sequence[Any] | None = None,
        level: float = 0.9,
        channel: Any = None,
        legend: bool = True,
        fig: GivenFigure = None,
        axes: GivenAxes = None,
        ax: GivenAxes = None,
    ) -> Figure:
        """Draw the mean curves and change points with their intervals, or a difference.

        Parameters
        ----------
        difference : pair of labels, default=None
            Draw the first's mean curve less the second's, and mark where its interval
            leaves out zero. If None, there is a stack of panels for each label.
        level : float, default=0.9
            How often an interval should hold the truth.
        $channel
        $legend
        $target

        Returns
        -------
        $returns
        """
        level = arguments.level(level)
        levels = np.array([1 - level, 1 + level]) / 2
        fitted = [Estimates.of(fit, self._domain) for fit in self._fits]
        options = self._domain, level, channel, legend, Target(fig, axes, ax)
        if difference is None:
            bands = [
                [
                    Band(estimate, *_quantiles(values, levels))
                    for estimate, values in zip(*pair, strict=True)
                ]
                for pair in zip(fitted, self._resamples, strict=True)
            ]
            return plot_component_bands(bands, self._classes, *options)
        if np.ndim(difference) != 1 or len(difference) != 2:
            raise ValueError(f"difference must be two labels; got {difference!r}.")
        a, b = self._codes(*difference)
        values = self._resamples[a].pooled_template - self._resamples[b].pooled_template
        estimate = fitted[a].pooled_template - fitted[b].pooled_template
        band = Band(estimate, *_quantiles(values, levels))
        return plot_difference_band(band, difference, *options)

    def _codes(self, a: Any, b: Any) -> tuple[int, int]:
        if self._classes is None:
            raise ValueError(
                "A difference is between two labels, and a mixture has none. Fit a "
                "classifier on the groups that you want to compare."
            )
        known = list(self._classes)
        if a not in known or b not in known or a == b:
            raise ValueError(
                f"A difference is between two of the labels {self._classes.tolist()}; "
                f"got {a!r} and {b!r}."
            )
        return known.index(a), known.index(b)

    def _labelled(
        self, by_label: list[Floats], quantiles: Any, last_dims: list[str], name: str
    ) -> xr.DataArray:
        levels = arguments.quantiles(quantiles)
        values = regimes.padded_stack([_quantiles(part, levels) for part in by_label])
        dims = ["quantile", "component", *last_dims]
        coords = {"quantile": levels} | regimes.phase_coordinates(self._fits[0], dims)
        if self._classes is None:
            values = values[0]
        else:
            values = values.swapaxes(0, 1)
            dims.insert(1, "label")
            coords["label"] = self._classes
        if name == "change_points":
            array = time_array(values, dims, self._domain, name=name, coords=coords)
        else:
            units = "value" if name == "mean_curves" else None
            array = model_array(
                values, dims, self._domain, name=name, coords=coords, units=units
            )
        return array if np.ndim(quantiles) else array.isel(quantile=0)


def _quantiles(resamples: Floats, levels: Floats) -> Floats:
    """Take quantiles along the first axis, over the resamples that have a value."""
    if resamples.size == 0:
        return np.empty((len(levels), *resamples.shape[1:]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        # This rule leaves the stated share of new draws below, on average.
        return np.nanquantile(resamples, levels, axis=0, method="weibull")
