"""Check the estimators' arguments."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from math import prod
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.data import Block
from .._engine.paper import Settings, Sizes, coefficient_capacity, most_regimes
from .._typing import Floats, Ints
from .label_arguments import check_keys, keyed_by_label

# The least and the most that each argument may be.
LIMITS = {
    "n_components": (1, 100),
    "n_regimes": (1, 100),
    "degree": (0, 15),
    "gate_degree": (0, 5),
    "n_basis": (1, 1000),
    "n_init": (1, 10_000),
    "max_iter": (1, 10**9),
    "n_samples": (1, 10**8),
    "n_resamples": (2, 10**6),
    "n_filters": (1, 10_000),
}
MOST_NAMED_SIZES = 2000
MOST_CHANNELS = 200


def _is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def integer(name: str, value: Any, forms: str = "an integer") -> int:
    """Check an integer argument against its limits."""
    least, most = LIMITS[name]
    if not _is_integer(value):
        raise TypeError(f"{name} must be {forms}; got {value!r}.")
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}; got {value}.")
    return int(value)


def option(name: str, value: Any, options: Sequence[str]) -> str:
    """Check that an argument is one of some words."""
    if not isinstance(value, str) or value not in options:
        words = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {words}; got {value!r}.")
    return value


def flag(name: str, value: Any) -> bool:
    """Check an argument that is true or false."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def tolerance(value: Any) -> float:
    """Check `tol`."""
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"tol must be a finite number, 0 or more; got {value!r}.")
    return float(value)


def n_jobs(value: Any) -> int | None:
    """Check `n_jobs`."""
    if value is not None and (not _is_integer(value) or value == 0):
        raise ValueError(
            f"n_jobs must be None, a number of threads, or -1 for all; got {value!r}."
        )
    return value


def verbosity(value: Any) -> bool:
    """Check `verbose`."""
    if not isinstance(value, Integral | np.bool_) or int(value) < 0:
        raise ValueError(f"verbose must be 0 or 1; got {value!r}.")
    return bool(value)


def size(name: str, value: Any) -> list[int] | None:
    """Return the values that a size may take; None for "auto"."""
    forms = 'an integer, "auto", or a range to search'
    if isinstance(value, str):
        if value != "auto":
            raise ValueError(f"{name} must be {forms}; got {value!r}.")
        return None
    if not isinstance(value, range):
        return [integer(name, value, forms)]
    if not value:
        raise ValueError(f"{name} is the empty {value}; a range leaves out its end.")
    integer(name, value[0])
    integer(name, value[-1])
    return sorted(value)


def sizes(n_components: Any, n_regimes: Any, degree: Any) -> Sizes:
    """Check the three sizes of a MixRHLP together."""
    components = size("n_components", n_components)
    degrees = size("degree", degree)
    if isinstance(n_regimes, list | tuple | np.ndarray) and np.ndim(n_regimes) > 0:
        counts = tuple(integer("n_regimes", count) for count in n_regimes)
        if not counts or components not in (None, [len(counts)]):
            raise ValueError(
                f"n_regimes lists {len(counts)} numbers, but n_components is "
                f"{n_components}. List one for each component, or search a range."
            )
        shared_or_all = counts[0] if len(set(counts)) == 1 else counts
        return Sizes([integer("n_components", len(counts))], [shared_or_all], degrees)
    regimes = size("n_regimes", n_regimes)
    n_sizes = prod(len(named) for named in (components, regimes, degrees) if named)
    if n_sizes > MOST_NAMED_SIZES:
        raise ValueError(
            f"n_components, n_regimes and degree name {n_sizes} sizes, and at most "
            f'{MOST_NAMED_SIZES} are tried. Narrow the ranges, or use "auto".'
        )
    return Sizes(components, regimes, degrees)


def sizes_for_phases(allowed: Sizes, timing: str, n_phases: int) -> Sizes:
    """Let the phases of `phase_starts` be the regimes of every component."""
    if timing == "common":
        raise ValueError(
            'phase_starts gives each curve times of its own, which timing="common" '
            'cannot keep. Use timing="auto".'
        )
    if n_phases not in (allowed.n_regimes or [n_phases]):
        raise ValueError(
            f"phase_starts has {n_phases} phases, which are then the regimes, but "
            'n_regimes asks for another number. Leave it "auto".'
        )
    return replace(allowed, n_regimes=[n_phases])


def check_channels(n_channels: int) -> None:
    """Refuse more channels than a covariance for each regime can serve."""
    if n_channels > MOST_CHANNELS:
        raise ValueError(
            f"X has {n_channels} channels, and at most {MOST_CHANNELS} are supported. "
            "If its axes are (curve, channel, time), swap the last two: "
            "np.transpose(X, (0, 2, 1))."
        )


def check_capacity(settings: Settings, sample: Block, whose: str) -> None:
    """Refuse sizes of which the curves cannot carry even the smallest."""
    allowed = settings.sizes
    n_components = min(allowed.n_components or [1])
    if n_components > sample.n_curves:
        raise ValueError(
            f"n_components={n_components} is more than the {sample.n_curves} "
            f'curve(s) of {whose}. Ask for fewer components, or use "auto".'
        )
    n_regimes = min(map(most_regimes, allowed.n_regimes or [1]))
    degree = min(allowed.degree or [0])
    n_times = len(sample.observed_times)
    needed = n_regimes * (degree + 1)
    if needed > coefficient_capacity(settings, sample):
        model = "basis has"
        remedy = "Pass a smaller basis, such as BSplineBasis(n_basis=4)."
        if settings.design is None:
            model = f"n_regimes={n_regimes} and degree={degree} need"
            remedy = 'Lower n_regimes or degree, or use "auto".'
        raise ValueError(
            f"{model} {needed} coefficients, but the grid of {whose} has only "
            f"{n_times} distinct observed time(s). {remedy}"
        )
    needed *= sample.n_channels
    if needed > (most := settings.steps.most_coefficients):
        raise ValueError(
            f"n_regimes={n_regimes} and degree={degree} need {needed} coefficients for "
            f"{sample.n_channels} channel(s), and this noise takes at most "
            f'{most}. Lower them, or use noise="independent".'
        )


def by_label(name: str, value: Any, classes: NDArray[Any], default: Any) -> list[Any]:
    """Return an argument's value for each label; it may be a dict by label."""
    if not isinstance(value, Mapping):
        return [value] * len(classes)
    check_keys(name, value, classes)
    return [value.get(label, default) for label in classes.tolist()]


def priors(value: Any, classes: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """Return the labels' prior probabilities."""
    if value is None:
        return counts / counts.sum()
    value = keyed_by_label("priors", value, classes)
    if isinstance(value, Mapping):
        value = by_label("priors", value, classes, np.nan)
    problem = ValueError(
        f"priors must give each of the labels {classes.tolist()} a probability, and "
        f"these must sum to 1; got {value!r}."
    )
    try:
        probabilities = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise problem from None
    is_valid = probabilities.shape == classes.shape and (probabilities >= 0).all()
    if not is_valid or abs(probabilities.sum() - 1) > 1e-5:
        raise problem
    return probabilities / probabilities.sum()


def priors_among(
    value: Any, classes: NDArray[Any], kept: Ints, counts: NDArray[Any]
) -> Floats:
    """Return the priors of the labels that have weight; `value` may cover the rest."""
    covers_absent_labels = isinstance(value, Sized) and len(value) > len(kept)
    if len(kept) == len(classes) or not covers_absent_labels:
        return priors(value, classes[kept], counts)
    probabilities = priors(value, classes, counts)[kept]
    if not probabilities.any():
        raise ValueError(
            f"priors gives no probability to the labels {classes[kept].tolist()}, and "
            "sample_weight no weight to the others. Change either."
        )
    return probabilities / probabilities.sum()


def quantiles(value: Any) -> Floats:
    """Check a probability, or a sequence of them."""
    levels = np.atleast_1d(value)
    is_list = levels.ndim == 1 and levels.size > 0 and levels.dtype.kind in "iuf"
    if not (is_list and ((levels >= 0) & (levels <= 1)).all()):
        raise ValueError(
            "quantiles must be numbers from 0 to 1, such as [0.05, 0.95] for 90% "
            f"intervals; got {value!r}."
        )
    return levels.astype(float)


def level(value: Any) -> float:
    """Check how often an interval or a set should hold the truth."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"level must lie between 0 and 1, such as 0.95 for 95%; got {value!r}."
        )
    return float(value)
