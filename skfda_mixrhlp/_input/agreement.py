"""Check that new curves are of the kind that a model was fitted on."""

import numpy as np

from .._typing import Floats, Ints
from .domain import Domain
from .names import Names
from .ragged import ObservedTimes
from .times import seconds_in
from .warn import warn_user

# As fractions of the training span.
MARGIN = 0.02
OVERSHOOT_TO_WARN = 0.25
SLIVER = 0.1
# Over 10, so that a grid ten times finer passes in spite of rounding.
DENSITY_OF_WRONG_UNITS = 10.5
FEWEST_STEPS_TO_JUDGE = 3
# A recording this many times as long, with steps to match, has other units.
STRETCH_OF_WRONG_UNITS = 3.5

_REMEDY = (
    "Check that X has its grid_points or time coordinate, in the units and from the "
    "origin used at fit."
)
_FROM_STARTS = (
    " If each curve has times of its own, read these and the training curves with "
    "from_dataframe(..., origin='curve')."
)


def channel_order(
    shape: tuple[int, ...], names: Names, fitted: Domain, owner: str
) -> Ints | None:
    """Return the positions of the training channels in X; None if they are in order."""
    n_channels = shape[-1]
    if n_channels != fitted.n_channels:
        is_swapped = shape[1:] == (fitted.n_channels, n_channels) and n_channels > 1
        hint = " If time is the last axis, pass np.transpose(X, (0, 2, 1))."
        raise ValueError(
            f"X has {n_channels} channel(s), but {owner} was fitted on "
            f"{fitted.n_channels}. Pass the same channels, on the last axis of an "
            "array; one that was not recorded may be NaN." + hint * is_swapped
        )
    given, expected = names.coordinates, fitted.names.coordinates
    if given is None or expected is None or given == expected:
        return None
    if set(given) == set(expected) and len(set(given)) == n_channels:
        return np.array([given.index(name) for name in expected])
    if all(a == b or None in (a, b) for a, b in zip(given, expected, strict=True)):
        return None
    raise ValueError(
        f"X has channels {list(given)}, but {owner} was fitted on {list(expected)}. "
        "Select the same channels, or rename them if they are the same."
    )


def check_units(names: Names, fitted: Domain, owner: str) -> None:
    """Warn of units other than the training curves'; they may be another spelling."""
    for what, given, expected in [
        ("times", names.time_units, fitted.names.time_units),
        ("values", names.value_units, fitted.names.value_units),
    ]:
        if given and expected and _canonical_units(given) != _canonical_units(expected):
            warn_user(
                f"The {what} of X have units {given!r}, but {owner} was fitted on "
                f"{expected!r}, and converts nothing. Convert them, or call the units "
                f"{expected!r} if they are the same."
            )


def _canonical_units(units: str) -> float | str:
    return seconds_in(units.strip()) or units.strip()


def check_time_range(
    observed: ObservedTimes,
    n_curves: int,
    fitted: Domain,
    owner: str,
    may_run_long: bool,
) -> None:
    """Catch wrong units and forgotten grids."""
    times, counts, steps = observed
    first, last = fitted.grid[0], fitted.grid[-1]
    span = last - first
    overshoot = max(first - times[0], times[-1] - last)
    is_ordinary = may_run_long and _merely_runs_long(times, steps, fitted)
    if overshoot > MARGIN * span and not is_ordinary:
        outside = (times < first - MARGIN * span) | (times > last + MARGIN * span)
        if overshoot > span or counts[outside].sum() > counts.sum() / 2:
            may_need_origin = fitted.time_type.kind == "datetime" or first == 0
            hint = _FROM_STARTS if may_need_origin else ""
            raise ValueError(f"{_both_ranges(times, fitted, owner)}. {_REMEDY}{hint}")
        if overshoot > OVERSHOOT_TO_WARN * span:
            warn_user(
                f"{_both_ranges(times, fitted, owner)}, so the model is extrapolated. "
                f"{_REMEDY}"
            )
    if times[-1] - times[0] < SLIVER * span and _is_far_denser(times, steps, fitted):
        _check_sliver(times, counts.sum() / n_curves, fitted, owner, may_run_long)


def short_step(steps: Floats) -> float | None:
    """Return the first decile of the positive steps: a robust minimum."""
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.1)) if len(steps) else None


def _check_sliver(
    times: Floats, n_points: float, fitted: Domain, owner: str, may_run_long: bool
) -> None:
    """Tell a whole curve in the wrong units from the finely logged start of a cycle."""
    n_expected = fitted.n_columns or np.ptp(fitted.grid) / (fitted.ragged_step or 1)
    may_be_whole = n_points >= n_expected / 2
    has_numbers = fitted.time_type.kind == "number"  # durations bring their unit
    has_default_grid = (times[0], times[-1]) == (0, 1)
    problem = (
        f"{_both_ranges(times, fitted, owner)}: X covers a sliver of that range, and "
        "far more densely."
    )
    if has_numbers and may_be_whole and (has_default_grid or not may_run_long):
        raise ValueError(f"{problem} {_REMEDY}")
    if has_numbers or may_be_whole:
        warn_user(f"{problem} It is read as a short part of each curve. {_REMEDY}")


def _merely_runs_long(times: Floats, steps: Floats, fitted: Domain) -> bool:
    """Tell whether curves start as the training ones did, and keep their units."""
    first = fitted.grid[0]
    span = np.ptp(fitted.grid)
    if not -OVERSHOOT_TO_WARN * span <= times[0] - first <= span / 2:
        return False
    if times[-1] - first < STRETCH_OF_WRONG_UNITS * span:
        return True
    step = short_step(steps)
    training_step = fitted.ragged_step or short_step(np.diff(fitted.grid))
    if step is None or training_step is None:
        return False
    return step < STRETCH_OF_WRONG_UNITS * training_step


def _is_far_denser(times: Floats, steps: Floats, fitted: Domain) -> bool:
    steps = steps[steps > 0]
    if len(steps) < FEWEST_STEPS_TO_JUDGE or np.isin(times, fitted.grid).all():
        return False
    if fitted.columns is None:
        training_step = fitted.ragged_step
    else:
        # Compare with the same stretch, since a grid may be densest at its start.
        first, stop = np.searchsorted(fitted.grid, times[[0, -1]])
        first = min(max(first - 1, 0), len(fitted.grid) - 2)
        stretch = fitted.grid[first : max(stop + 1, first + 2)]
        training_step = short_step(np.diff(stretch))
    if training_step is None:
        return False
    return bool(training_step > DENSITY_OF_WRONG_UNITS * np.median(steps))


def _both_ranges(times: Floats, fitted: Domain, owner: str) -> str:
    texts = fitted.to_texts(np.append(times[[0, -1]], fitted.grid[[0, -1]]))
    return (
        f"X has times from {texts[0]} to {texts[1]}, but {owner} was fitted on times "
        f"from {texts[2]} to {texts[3]}"
    )
