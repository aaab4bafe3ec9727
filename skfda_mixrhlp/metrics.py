"""The paper's measure of how well a classifier's mean curves describe the curves."""

from functools import partial
from typing import Any

import numpy as np

from ._engine.cycles import by_component, good_values, warped_mean_curves
from ._engine.data import Block
from ._engine.paper import Fit
from ._estimators.discriminant import BaseCurveDiscriminant
from ._input.labels import known_labels
from ._typing import Floats

__all__ = ["intra_class_inertia"]


def intra_class_inertia(clf: BaseCurveDiscriminant, X: Any, y: Any) -> float:
    """Sum the squared distances from curves to their own mean curves.

    Each curve counts once, against the most probable component of its true label.
    Under individual timing, the mean curve follows each curve's warping. Bad
    readings are left out, if the noise expects any.

    Parameters
    ----------
    clf : MixRHLPClassifier or RegressionMixtureClassifier
        A fitted classifier.
    X : curves
        In any form that the classifier takes.
    y : array-like of shape (n_curves,)
        Their labels.

    Returns
    -------
    float
        The sum over all observed values, in the squared units of the curves.

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLPClassifier, datasets, metrics
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> one, three = (MixRHLPClassifier(k, 3, 0).fit(fd, y) for k in (1, 3))
    >>> inertia = metrics.intra_class_inertia
    >>> inertia(three, fd, y) < inertia(one, fd, y)
    True
    """
    if not isinstance(clf, BaseCurveDiscriminant):
        raise TypeError(
            "clf must be a MixRHLPClassifier or a RegressionMixtureClassifier; got "
            f"{type(clf).__name__}. From a pipeline or search, take out the classifier."
        )
    curves, _ = clf._read(X, y)
    codes = known_labels(y, curves.n_curves, clf.classes_)
    total = 0.0
    for code in np.unique(codes):
        fit = clf._discriminant.fits[code]
        members = curves.take(np.flatnonzero(codes == code))
        distances = partial(_squared_distances, fit)
        total += clf._per_curve(distances, members, fit.scaling).sum()
    return float(total)


def _squared_distances(fit: Fit, block: Block) -> Floats:
    distances = np.empty(block.n_curves)
    for _, rows, component, members in by_component(fit.parameters, block):
        means = warped_mean_curves(component, members)
        errors = (good_values(component, members) - means) * fit.scaling.value_scale
        distances[rows] = members.sum_by_curve(np.nansum(errors**2, axis=1))
    return distances
