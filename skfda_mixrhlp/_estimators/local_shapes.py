"""A transformer that describes each curve by the time it spends in local shapes."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._engine.data import Block, Scaling, load_samples
from .._engine.shapes import N_THRESHOLDS, SHAPE_TITLES, ShapeFeatures
from .._input import Domain, arguments
from .._input.absence import part_by_weight
from .._typing import Floats
from .base import CurveEstimator
from .curve_output import FeatureTransformerMixin, channel_suffixes
from .docstrings import documented
from .execution import running

_SAMPLE_FACTOR = 2  # times the sample of a search: 256 curves or more


class LocalShapes(FeatureTransformerMixin, CurveEstimator):
    """Describe each curve by the share of its time that it spends in local shapes.

    These are the features behind :class:`MixRHLPClassifier`'s second member, akin to
    MiniRocket's. They change little when a curve's events move, and are made for a
    linear model with a penalty, so that a number can be predicted from curves.

    Parameters
    ----------
    n_filters : int, default=100
        The most filters, over all channels. Each slides one shape along one channel at
        one width, and gives up to 120 columns.
    n_jobs : int, default=None
        Number of threads; -1 is one for each processor. Results do not depend on it.

    See Also
    --------
    RHLPFeatures : A few features, in the units of the curves.

    Notes
    -----
    A column counts how often a filter's response lies above one of 8 thresholds, in
    the whole curve or in a half, a quarter or an eighth of the training times. So
    ``slope_width4_above6_part2of4_pressure`` is high if, in the second quarter, the
    pressure's slope over means of 4 readings is often above the 6th threshold. The
    shapes are ``level``, ``slope``, ``bend``, ``ripple3`` to ``ripple8``, and sums and
    differences of neighbours, such as ``level+slope``. One that begins with ``diff_``
    reads the changes from one reading to the next.

    The columns are centred, and scaled together so that they need no further scaler.
    They are always finite, and 0 where a curve has a gap or has ended.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import RidgeCV
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfda_mixrhlp import LocalShapes
    >>> rng = np.random.default_rng(0)
    >>> pitch, shift = rng.uniform(2, 6, (2, 100, 1))
    >>> X = np.sin(2 * np.pi * (pitch * np.linspace(0, 1, 60) + shift))
    >>> model = make_pipeline(LocalShapes(), RidgeCV()).fit(X[:60], pitch[:60, 0])
    >>> model.score(X[60:], pitch[60:, 0]) > 0.95
    True
    """

    _features: ShapeFeatures
    _scaling: Scaling

    def __init__(self, n_filters: int = 100, *, n_jobs: int | None = None) -> None:
        self.n_filters = n_filters
        self.n_jobs = n_jobs

    @documented
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Choose the filters and thresholds, and learn what is usual.

        Parameters
        ----------
        $X
        y : None
            Ignored.
        sample_weight : array-like of shape (n_curves,), default=None
            How many curves each stands for. A curve of weight 0 is left out.

        Returns
        -------
        self
        """
        n_filters = arguments.integer("n_filters", self.n_filters)
        curves, layout = self._read_training(X, None, sample_weight)
        given = part_by_weight(curves, layout.domain)
        with running(self.n_jobs):
            (sample,) = load_samples([given.present], 0, [1], _SAMPLE_FACTOR)
            scaling = Scaling.of(sample, robust=True)
            features = ShapeFeatures.fit(Block.of(sample, scaling), n_filters)
        return self._adopt(features, scaling, given.domain)

    def transform(self, X: Any) -> Floats | pd.DataFrame:
        """Return each curve's features.

        Returns
        -------
        ndarray of shape (n_curves, n_features_out)
            After ``set_output(transform="pandas")``, a DataFrame whose index holds
            the curves' names.
        """
        curves, layout = self._read(X)
        rows = self._per_curve(partial(_rows, self._features), curves, self._scaling)
        return self._with_curve_names(rows, X, layout)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Name the features; see the Notes.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Ignored: no feature comes from one column of the input.

        Returns
        -------
        ndarray of str objects
        """
        check_is_fitted(self)
        filters = self._features.filters
        suffixes = channel_suffixes(self._domain)
        n_tiers = (len(self._features.zones) - 1).bit_length()
        parts = [
            f"part{part + 1}of{2**tier}" if tier else "whole"
            for tier in range(n_tiers)
            for part in range(2**tier)
        ]
        kinds = filters.differenced, filters.shapes, filters.widths, filters.channels
        names = [
            f"{'diff_' * differenced}{SHAPE_TITLES[shape]}_width{width}"
            f"_above{threshold + 1}_{part}{suffixes[channel]}"
            for differenced, shape, width, channel in zip(*kinds, strict=True)
            for threshold in range(N_THRESHOLDS)
            for part in parts
        ]
        return np.array(names, dtype=object)

    @property
    def _expects_outliers(self) -> bool:
        return True

    @property
    def _has_individual_timing(self) -> bool:
        return True  # a curve may outlast the training ones

    def _adopt(self, features: ShapeFeatures, scaling: Scaling, domain: Domain) -> Self:
        """Become fitted in one step, so that a failure leaves nothing half done."""
        self.__dict__.update(_features=features, _scaling=scaling, _domain=domain)
        return self


def _rows(features: ShapeFeatures, block: Block) -> Floats:
    return features.transform(block).reshape(block.n_curves, -1)
