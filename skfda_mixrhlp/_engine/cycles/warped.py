"""A component's curves under each curve's warping, for any timing and noise."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeGrid, is_isolated
from ..paper import Parameters, joint_log_densities, likeliest_components
from .hmm.individual import IndividualTiming


def by_component(
    mixture: Parameters, block: Block, is_allowed: Bools | None = None
) -> Iterator[tuple[int, Ints, Parameters, Block]]:
    """Yield each likeliest component's number and rows, itself and its curves.

    `is_allowed` (curve, component) may rule some out.
    """
    labels = np.zeros(block.n_curves, np.intp)
    if is_allowed is not None:
        joint = joint_log_densities(mixture, block)
        labels = np.where(is_allowed, joint, -np.inf).argmax(axis=1)
    elif mixture.n_components > 1:
        labels = likeliest_components(mixture, block)
    for k in np.unique(labels).tolist():
        rows = np.flatnonzero(labels == k)
        yield k, rows, mixture.component(k), block.take(rows)


def clip_if_warped(component: Parameters, times: Floats) -> Floats:
    """Return where to read the regimes: a warping that runs past an end holds it."""
    return times.clip(-1, 1) if component.timing.varies else times


def warped_mean_curves(component: Parameters, block: Block) -> Floats:
    """Return the mean curve in each curve's time, (point, channel)."""

    def mean(times: Floats) -> Floats:
        return component.mean_curves(TimeGrid(clip_if_warped(component, times)))[0].T

    return component.timing.expect(component, block, mean).T


def warped_templates(component: Parameters, block: Block) -> Floats:
    """Return the mean curve with its detail in each curve's time, (point, channel)."""
    return component.timing.expect(component, block, partial(_shape, component)).T


def warping_and_changes(
    component: Parameters, aligner: Parameters, block: Block, boundaries: Floats
) -> tuple[Floats, Floats, Floats]:
    """Warp a component's template to curves, as `aligner` aligns them.

    Returns each observed point's place in the component's time, the template there
    (point, channel), and the (curve, change) times.
    """

    def readout(times: Floats) -> Floats:
        return np.vstack([times, _shape(component, times)])

    timing, half = aligner.timing, np.array([0.5])
    if isinstance(timing, IndividualTiming):
        expected, passing = timing.expect_and_pass(
            aligner, block, boundaries, half, readout
        )
    else:
        expected = timing.expect(aligner, block, readout)
        passing = timing.passing_times(aligner, block, boundaries, half)
    return expected[0], expected[1:].T, passing[:, 0]


def _shape(component: Parameters, times: Floats) -> Floats:
    return component.noise.templates(component, TimeGrid(times))[0].T


def good_values(component: Parameters, block: Block) -> Floats:
    """Return the values, (point, channel), with NaN for the outliers.

    The noise also doubts a whole stretch that is far off. But values that agree with
    their neighbours are the curve's own, and what makes it unusual, so they stay.
    """
    is_doubted = component.timing.outlier_posterior(component, block) > 0.5
    values = block.values.copy()
    rows = np.unique(block.curve_of_point[is_doubted])
    if len(rows) == 0:
        return values
    doubted = block.take(rows)
    errors = doubted.values - warped_templates(component, doubted)
    for row, curve in zip(rows, np.split(errors, doubted.starts[1:-1]), strict=True):
        points = slice(*block.starts[row : row + 2])
        for c in range(block.n_channels):
            values[points, c][is_doubted[points] & is_isolated(curve[:, c])] = np.nan
    return values
