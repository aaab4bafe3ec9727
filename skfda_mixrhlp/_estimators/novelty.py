"""Tell how odd a curve would be in each label, with a monitor for each."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import ceil, floor
from types import MethodType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skfda.representation import FData, FDataGrid, FDataIrregular

from .._engine.data import Curves, GridCurves, Piece, load_samples
from .._engine.runtime import parallel_map
from .._input import warn_user
from .._typing import Floats
from .monitor import RHLPMonitor

Monitors = list[RHLPMonitor | None]  # None for a label with too few curves

_FEWEST_CURVES = 4  # that a monitor takes
_SAMPLE_FACTOR = 8  # times the sample of a search: 1,024 curves or more


class NeedsNovelty:
    """A method that a classifier has only with ``novelty=True``.

    scikit-learn's ``available_if`` would hide the remedy behind a general message.
    """

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, classifier: Any, owner: type | None = None) -> Any:
        if classifier is None:
            return self._method
        is_fitted = classifier.__sklearn_is_fitted__()
        if not (classifier._monitors if is_fitted else classifier.novelty):
            raise AttributeError(
                f"{self._method.__name__} needs a classifier that was fitted with "
                "novelty=True. Set that argument, and fit again."
            )
        return MethodType(self._method, classifier)


def fit_monitors(
    parts: list[Curves],
    owners: list[str],
    is_complete: bool,
    seed: int,
    on_step: Callable[[], object] | None,
) -> Monitors:
    """Fit a monitor to each label's curves."""
    samples = load_samples(parts, seed, [1] * len(parts), _SAMPLE_FACTOR)

    def fit(label: int) -> RHLPMonitor | None:
        count = samples[label].n_curves
        if count < _FEWEST_CURVES:
            return None
        # A monitor may read a drift into the order, which means nothing here.
        order = np.random.default_rng(seed).permutation(count)
        sample = samples[label].take(order).load()
        monitor = RHLPMonitor(
            1 / (count + 1),
            complete=is_complete,
            contamination=0,  # a label's oddest curves are still its own
            random_state=seed,
            n_jobs=1,
        )
        try:
            monitor.fit(_as_fdata(sample), sample_weight=sample.weights)
        except ValueError as error:
            raise ValueError(
                f"novelty=True needs a model of {owners[label]} alone, but: {error}"
            ) from error
        if on_step is not None:
            on_step()
        return monitor

    with _quiet():
        monitors = parallel_map(fit, range(len(samples)))
    for monitor, sample, whose in zip(monitors, samples, owners, strict=True):
        if monitor is None:
            warn_user(
                f"novelty=True needs {_FEWEST_CURVES} distinct curves of a label, and "
                f"{whose} has {sample.n_curves}. Its p-value is always 1, so no curve "
                'can be "none of these". Add curves, or leave that label out.'
            )
    return monitors


def p_values(monitors: Monitors, curves: Curves) -> Floats:
    """Return (curve, label)."""
    with _quiet():
        return np.concatenate(curves.map(partial(_p_values, monitors)))


def warn_of_few_curves(monitors: Monitors, classes: NDArray[Any], level: float) -> None:
    """Warn of the labels whose curves are too few for so small a p-value."""
    needed = max(ceil(1 / (1 - level) - 1 - 1e-9), _FEWEST_CURVES)
    counts = {
        label: f"under {_FEWEST_CURVES}" if monitor is None else count
        for label, monitor in zip(classes.tolist(), monitors, strict=True)
        if (count := 0 if monitor is None else monitor.n_calibration_cycles_) < needed
    }
    if not counts:
        return
    listed = ", ".join(
        f"label {label!r} has {count}" for label, count in counts.items()
    )
    remedy = "Add curves"
    if all(isinstance(count, int) for count in counts.values()):
        fewest = min(map(int, counts.values()))
        remedy += f", or pass level={floor(1000 * fewest / (fewest + 1)) / 1000:g}"
    warn_user(
        f"level={level:g} needs {needed} distinct training curves of each label, but "
        f"{listed}. The sets may hold these labels more or less often. {remedy}."
    )


def _p_values(monitors: Monitors, piece: Piece) -> Floats:
    X = _as_fdata(piece)

    def of_label(monitor: RHLPMonitor | None) -> Floats:
        return np.ones(len(X)) if monitor is None else monitor.p_values(X).to_numpy()

    return np.column_stack(parallel_map(of_label, monitors))


def _as_fdata(piece: Piece) -> FData:
    """Hand checked curves on, with times as the classifier counts them."""
    if isinstance(piece, GridCurves):
        return FDataGrid(piece.values, piece.times)
    return FDataIrregular(piece.starts[:-1], piece.times[:, None], piece.values)


@contextmanager
def _quiet() -> Iterator[None]:
    """Drop a monitor's warnings, which name arguments that the classifier has not."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield
