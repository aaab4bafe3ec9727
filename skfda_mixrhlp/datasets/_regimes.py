"""Curves drawn from mixtures of regressions with hidden logistic processes."""

from typing import Literal, overload

import numpy as np
from numpy.polynomial.polynomial import polyval
from skfda.representation import FDataGrid
from sklearn.utils import check_random_state

from .._typing import Floats, Ints
from ._labels import shuffled_labels
from ._true_models import ClassModel, Design, regime_design, switch_design


@overload
def make_regime_curves(
    n_samples: int = ...,
    *,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[False] = ...,
) -> tuple[FDataGrid, Ints]: ...
@overload
def make_regime_curves(
    n_samples: int = ...,
    *,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[True],
) -> tuple[FDataGrid, Ints, Ints]: ...
def make_regime_curves(
    n_samples: int = 200,
    *,
    random_state: int | np.random.RandomState | None = None,
    return_components: bool = False,
) -> tuple[FDataGrid, Ints] | tuple[FDataGrid, Ints, Ints]:
    """Generate noisy curves of three constant regimes, in two classes.

    This is the simulated design of the paper, with parameters of our own,
    since it gives none. Label 0 has three equally likely sub-classes, which
    differ in their levels and in when and how abruptly they change. Label 1 is
    homogeneous and resembles the middle one, so that no classifier can err on
    less than about 5% of the curves.

    Parameters
    ----------
    n_samples : int, default=200
        Total number of curves, half for each label.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same curves at each call.
    return_components : bool, default=False
        Whether to return each curve's sub-class too.

    Returns
    -------
    fd : FDataGrid
        The curves, in random order, at 200 times from 0 to 1.
    y : ndarray of shape (n_samples,)
        The label of each curve, 0 or 1.
    components : ndarray of shape (n_samples,)
        The sub-class of each curve, counted from 0 within its label. Only if
        ``return_components`` is true.

    Examples
    --------
    >>> from skfda_mixrhlp.datasets import make_regime_curves
    >>> fd, y = make_regime_curves(60, random_state=0)
    >>> fd.data_matrix.shape
    (60, 200, 1)
    >>> int(y.sum())
    30
    """
    fd, y, components = _draw(regime_design(), n_samples, random_state)
    fd.dataset_name = "Simulated curves with regime changes"
    fd.argument_names, fd.coordinate_names = ("time",), ("value",)
    return (fd, y, components) if return_components else (fd, y)


@overload
def make_switch_curves(
    n_samples: int = ...,
    *,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[False] = ...,
) -> tuple[FDataGrid, Ints]: ...
@overload
def make_switch_curves(
    n_samples: int = ...,
    *,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[True],
) -> tuple[FDataGrid, Ints, Ints]: ...
def make_switch_curves(
    n_samples: int = 120,
    *,
    random_state: int | np.random.RandomState | None = None,
    return_components: bool = False,
) -> tuple[FDataGrid, Ints] | tuple[FDataGrid, Ints, Ints]:
    """Generate synthetic curves like the power drawn by a railway switch.

    The paper's railway curves are private. These are not measurements: they only
    imitate the shape, with five cubic regimes (starting, unlocking, moving,
    locking and friction), and the sizes of the classes. Label 0, sound switches,
    has two equally likely sub-classes, lightly and heavily loaded. Label 1, faulty
    switches, draws a little less than the heavy ones, so that no classifier can
    err on less than about 3% of the curves.

    Parameters
    ----------
    n_samples : int, default=120
        Total number of curves, shared between the labels as 75 to 45.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same curves at each call.
    return_components : bool, default=False
        Whether to return each curve's sub-class too.

    Returns
    -------
    fd : FDataGrid
        The curves, in random order: watts at 250 times over five seconds.
    y : ndarray of shape (n_samples,)
        The label of each curve, 0 or 1.
    components : ndarray of shape (n_samples,)
        The sub-class of each curve, counted from 0 within its label. Only if
        ``return_components`` is true.

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp.datasets import make_switch_curves
    >>> fd, y = make_switch_curves(random_state=0)
    >>> np.bincount(y)
    array([75, 45])
    >>> fd.argument_names, fd.coordinate_names
    (('time (s)',), ('power (W)',))
    """
    fd, y, components = _draw(switch_design(), n_samples, random_state)
    fd.dataset_name = "Synthetic switch operations"
    fd.argument_names, fd.coordinate_names = ("time (s)",), ("power (W)",)
    return (fd, y, components) if return_components else (fd, y)


def _draw(
    design: Design, n_samples: int, random_state: int | np.random.RandomState | None
) -> tuple[FDataGrid, Ints, Ints]:
    """Draw ``n_samples`` curves, with their labels and components."""
    rng = check_random_state(random_state)
    times = design.classes[0]["grid_points"]
    y = shuffled_labels(n_samples, design.priors, rng)
    values = np.empty((len(y), len(times)))
    components = np.empty_like(y)
    for label, model in enumerate(design.classes):
        weights = model["weights"]
        in_class = y == label
        components[in_class] = rng.choice(len(weights), in_class.sum(), p=weights)
        for component in range(len(weights)):
            rows = np.flatnonzero(in_class & (components == component))
            values[rows] = _draw_component(model, component, len(rows), rng)
    return FDataGrid(values, times), y, components


def _draw_component(
    model: ClassModel, component: int, n_curves: int, rng: np.random.RandomState
) -> Floats:
    times = model["grid_points"]
    logits = polyval(times, model["gate"][component].T)
    means = polyval(times, model["coefficients"][component].T)
    noise = np.sqrt(model["variances"][component])
    # The largest of logits plus Gumbel noise is a draw from their softmax.
    regimes = (logits + rng.gumbel(size=(n_curves, *logits.shape))).argmax(axis=1)
    return rng.normal(means[regimes, np.arange(len(times))], noise[regimes])
