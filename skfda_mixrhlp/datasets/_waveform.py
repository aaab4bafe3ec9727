"""Breiman's waveforms."""

from typing import Literal, overload

import numpy as np
from skfda.representation import FDataGrid
from sklearn.utils import check_random_state

from .._typing import Ints
from ._labels import shuffled_labels

# The times at which the two triangles of each class peak.
_PEAKS = np.array([[11, 15], [15, 7], [11, 7]])


@overload
def make_waveform(
    n_samples: int = ...,
    *,
    merge: bool = ...,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[False] = ...,
) -> tuple[FDataGrid, Ints]: ...
@overload
def make_waveform(
    n_samples: int = ...,
    *,
    merge: bool = ...,
    random_state: int | np.random.RandomState | None = ...,
    return_components: Literal[True],
) -> tuple[FDataGrid, Ints, Ints]: ...
def make_waveform(
    n_samples: int = 600,
    *,
    merge: bool = False,
    random_state: int | np.random.RandomState | None = None,
    return_components: bool = False,
) -> tuple[FDataGrid, Ints] | tuple[FDataGrid, Ints, Ints]:
    """Generate Breiman's waveforms.

    Each curve is a uniformly random convex combination of two triangles of height
    6, plus standard normal noise. The triangles peak at times 11 and 15 in the
    first class, 15 and 7 in the second, and 11 and 7 in the third.

    Parameters
    ----------
    n_samples : int, default=600
        Total number of curves, a third for each of Breiman's classes.
    merge : bool, default=False
        Whether to merge the first two classes into label 0, as the paper does.
        They are then its sub-classes, and the third class is label 1.
    random_state : int, RandomState instance or None, default=None
        Pass an int for the same curves at each call.
    return_components : bool, default=False
        Whether to return each curve's sub-class too.

    Returns
    -------
    fd : FDataGrid
        The curves, in random order, at times 0, 1, ..., 20.
    y : ndarray of shape (n_samples,)
        The label of each curve: 0, 1 or 2, or with ``merge`` 0 or 1.
    components : ndarray of shape (n_samples,)
        The sub-class of each curve, counted from 0 within its label. Only if
        ``return_components`` is true.

    References
    ----------
    L. Breiman, J. Friedman, R. Olshen and C. Stone, *Classification and
    Regression Trees*, Wadsworth, 1984.

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp.datasets import make_waveform
    >>> fd, y = make_waveform(90, merge=True, random_state=0)
    >>> fd.data_matrix.shape
    (90, 21, 1)
    >>> np.bincount(y)
    array([60, 30])
    """
    rng = check_random_state(random_state)
    y = shuffled_labels(n_samples, [1 / 3] * 3, rng)
    times = np.arange(21.0)
    first, second = np.maximum(6 - np.abs(times - _PEAKS[y].T[..., None]), 0)
    share = rng.uniform(size=(len(y), 1))
    fd = FDataGrid(
        rng.normal(share * first + (1 - share) * second),
        times,
        dataset_name="Breiman's waveforms",
        argument_names=("time (s)",),
        coordinate_names=("value",),
    )
    components = np.zeros_like(y)
    if merge:
        y, components = np.divmod(y, 2)
    return (fd, y, components) if return_components else (fd, y)
