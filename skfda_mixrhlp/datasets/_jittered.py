"""Operations whose phases last longer or shorter from one curve to the next."""

from numbers import Integral, Real

import numpy as np
from skfda.representation import FDataGrid
from sklearn.utils import check_random_state

from .._typing import Floats

_LEVELS = np.array([0.0, 2.0, 1.0, 3.0, 0.5])
_DURATIONS = np.array([1.5, 2.0, 2.5, 1.5])  # the medians, of all phases but the last
_LENGTH = 10.0


def make_jittered_curves(
    n_samples: int = 100,
    *,
    n_points: int = 200,
    jitter: float = 0.15,
    noise: float = 0.5,
    random_state: int | np.random.RandomState | None = None,
) -> tuple[FDataGrid, Floats]:
    """Generate noisy steps that come at other times in each curve.

    Each curve holds the levels 0, 2, 1, 3 and 0.5 in turn. The first four phases have
    independent log-normal durations, with medians of 1.5, 2, 2.5 and 1.5 seconds, so
    a late phase delays all that follow. No estimator of this package assumes that law.

    Parameters
    ----------
    n_samples : int, default=100
        Number of curves.
    n_points : int, default=200
        Number of times, evenly spaced over ten seconds.
    jitter : float, default=0.15
        Standard deviation of the logarithm of each duration.
    noise : float, default=0.5
        Standard deviation of the white noise. The smallest jump is 1.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same curves at each call.

    Returns
    -------
    fd : FDataGrid
        The curves.
    change_points : ndarray of shape (n_samples, 4)
        When each curve changes level; NaN for a change after the last time.

    Examples
    --------
    >>> from skfda_mixrhlp.datasets import make_jittered_curves
    >>> fd, change_points = make_jittered_curves(3, random_state=0)
    >>> fd.data_matrix.shape
    (3, 200, 1)
    >>> change_points[0].round(1)
    array([2. , 4.1, 7. , 9.1])
    """
    for name, count in ("n_samples", n_samples), ("n_points", n_points):
        if not isinstance(count, Integral) or count < 1:
            raise ValueError(f"{name} must be a positive integer; got {count!r}.")
    for name, spread in ("jitter", jitter), ("noise", noise):
        if not isinstance(spread, Real) or not 0 <= spread < np.inf:
            raise ValueError(f"{name} must be a number of 0 or more; got {spread!r}.")
    rng = check_random_state(random_state)
    times = np.linspace(0, _LENGTH, n_points)
    factors = rng.lognormal(0, jitter, (n_samples, len(_DURATIONS)))
    changes = (_DURATIONS * factors).cumsum(axis=1)
    phases = (times >= changes[..., None]).sum(axis=1)
    fd = FDataGrid(
        rng.normal(_LEVELS[phases], noise),
        times,
        dataset_name="Steps at jittered times",
        argument_names=("time (s)",),
        coordinate_names=("value",),
    )
    return fd, np.where(changes <= times[-1], changes, np.nan)
