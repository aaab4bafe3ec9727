"""The models from which the regime and switch curves are drawn.

The paper gives no parameters, so these are ours. In both designs the sub-classes
of label 0 are far apart, and label 1 lies between them, close enough to one of
them to set the Bayes error.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from .._typing import Floats


class ClassModel(TypedDict):
    """The arguments of ``MixRHLP.from_parameters``, in rising powers of time."""

    weights: Floats  # (component,)
    gate: Floats  # (component, regime, 2)
    coefficients: Floats  # (component, regime, degree + 1)
    variances: Floats  # (component, regime)
    grid_points: Floats  # (time,)


class Design(NamedTuple):
    """The share of the curves and the model of each label."""

    priors: tuple[float, ...]
    classes: tuple[ClassModel, ...]


class _Component(NamedTuple):
    gate: Floats
    coefficients: Floats
    noise: Sequence[float]


def regime_design() -> Design:
    """Three constant regimes; a slope of 1000 is abrupt, and one of 40 smooth."""

    def component(
        levels: Sequence[float], changes: Sequence[float], slopes: Sequence[float]
    ) -> _Component:
        coefficients = np.array(levels)[:, None]
        return _Component(_gate(changes, slopes), coefficients, [0.5, 0.5, 0.5])

    early = component([5.5, 7.5, 5.0], changes=[0.20, 0.50], slopes=[40, 1000])
    middle = component([5.0, 7.0, 5.5], changes=[0.30, 0.65], slopes=[1000, 40])
    late = component([4.5, 6.5, 4.0], changes=[0.42, 0.80], slopes=[1000, 1000])
    homogeneous = component([5.0, 7.12, 5.5], changes=[0.30, 0.67], slopes=[1000, 40])
    times = np.linspace(0, 1, 200)
    return Design(
        priors=(0.5, 0.5),
        classes=(_mixture(times, early, middle, late), _mixture(times, homogeneous)),
    )


def switch_design() -> Design:
    """Five cubic regimes, in watts, sampled at 50 Hz for five seconds."""
    times = np.arange(250) / 50

    def component(
        moving: Sequence[float], friction: float, changes: Sequence[float]
    ) -> _Component:
        # The power at four even times of each phase fixes its cubic.
        phases = [
            [2200, 1150, 560, 330],  # the motor starts
            [315, 295, 292, 305],  # the points unlock
            moving,  # they cross over
            [320, 305, 300, 305],  # they lock
            [friction] * 4,  # the clutch slips until the motor stops
        ]
        edges = [times[0], *changes, times[-1]]
        coefficients = [
            _polynomial_through(powers, edges[regime], edges[regime + 1])
            for regime, powers in enumerate(phases)
        ]
        gate = _gate(changes, slopes=[150, 25, 15, 200])
        return _Component(gate, np.array(coefficients), [90, 15, 25, 15, 20])

    light = component([320, 355, 370, 325], 420, changes=[0.21, 1.30, 3.00, 3.75])
    heavy = component([370, 465, 490, 390], 385, changes=[0.21, 1.10, 3.20, 3.91])
    faulty = component([366, 458, 483, 390], 389, changes=[0.21, 1.12, 3.18, 3.91])
    return Design(
        priors=(75 / 120, 45 / 120),
        classes=(_mixture(times, light, heavy), _mixture(times, faulty)),
    )


def _gate(changes: Sequence[float], slopes: Sequence[float]) -> Floats:
    """Make the log odds of each regime to the one before ``slope * (t - change)``."""
    steps = np.column_stack([-np.multiply(slopes, changes), slopes])
    gate = np.vstack([np.zeros(2), steps.cumsum(axis=0)])
    return gate - gate[-1]


def _polynomial_through(values: Sequence[float], start: float, stop: float) -> Floats:
    times = np.linspace(start, stop, len(values))
    return np.linalg.solve(np.vander(times, increasing=True), values).astype(float)


def _mixture(times: Floats, *components: _Component) -> ClassModel:
    return ClassModel(
        weights=np.full(len(components), 1 / len(components)),
        gate=np.array([component.gate for component in components]),
        coefficients=np.array([component.coefficients for component in components]),
        variances=np.array([component.noise for component in components], float) ** 2,
        grid_points=times,
    )
