"""The chain of clocks, against sums over all paths, integrals and its own samples."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_mixrhlp._engine.cycles.clock.individual import Individual
from skfda_mixrhlp._engine.cycles.variation.noise import Variation
from skfda_mixrhlp._engine.data.blocks import Block, TimeGrid
from skfda_mixrhlp._engine.paper.inference import draw_curves
from skfda_mixrhlp._engine.paper.parameters import Parameters
from skfda_mixrhlp._engine.paper.regression import Powers

KNOTS = np.linspace(-1.5, 1.5, 7)
MEANS = np.array([-1.0, -1.2, 0.3, 1.5, 0.8, -0.4, -0.5])
UNEVEN = np.array([1.0, 0.7, 1.3, 2.0, 1.0, 0.6, 1.0])
VARIANCE, START, SPREAD, PULL = 0.2, 0.9, 0.4, 0.1
TIMES = KNOTS[1:-1]
VALUES = np.array([-0.9, 0.9, 1.1, 1.2, -0.2])
FILTERED = {
    "level": np.array([0.3]),
    "gain": np.array([0.2]),
    "serial_share": 0.5,
    "serial_range": 0.7,
}


def component(clocks=(START, SPREAD, PULL), **terms):
    tables, none = (MEANS[None, :, None], UNEVEN[None, :, None]), np.zeros(1)
    noise = Variation("auto", KNOTS, *tables, none, none, np.zeros((7, 1, 0)), none)
    return Parameters(
        Powers(0),
        np.ones(1),
        np.ones(1, np.intp),
        np.zeros((1, 1, 2)),
        np.zeros((1, 1, 1, 1)),
        np.full((1, 1, 1, 1), VARIANCE),
        replace(noise, **terms),
        Individual(KNOTS, 1.0, *clocks),
    )


def block_of(times, curves):
    curves = np.atleast_2d(curves)
    starts = np.arange(len(curves) + 1) * len(times)
    return Block(TimeGrid(np.array(times)), curves.reshape(-1, 1), starts, True)


def densities(model, times, curves):
    return np.exp(model.timing.log_densities(model, block_of(times, curves))[:, 0])


def moves(cell, place):
    """The chances to stay, step and skip that give the clock's mean and variance."""
    lead, room = cell - place, len(KNOTS) - 1 - cell
    mean = min(1 - PULL * lead / (1 + (lead / (0.12 * 8)) ** 2), room)
    if room < 2:
        return [1 - mean, mean, 0]
    moments = [1, mean, SPREAD * mean + mean**2]
    return np.linalg.solve(np.vander([0, 1, 2], increasing=True).T, moments)


@pytest.fixture(scope="module")
def paths():
    """Every path (path, point) of cells over TIMES, and its prior probability."""
    firsts = stats.t.pdf(np.arange(7), 7, loc=1, scale=START)
    found = {}
    for first, *steps in product(range(7), *[range(3)] * 4):
        cells = np.cumsum([first, *steps])
        if cells[-1] < 7:
            chances = [moves(cells[i], i + 1)[step] for i, step in enumerate(steps)]
            found[tuple(cells)] = firsts[first] / firsts.sum() * np.prod(chances)
    assert sum(found.values()) == pytest.approx(1)
    return np.array(list(found)), np.array(list(found.values()))


def joint(paths, values, law=stats.norm, rate=0.0):
    """Return each path's joint density, and its chances of good readings."""
    cells, prior = paths
    good = (1 - rate) * law.pdf(values, MEANS[cells], np.sqrt(VARIANCE * UNEVEN[cells]))
    either = good + rate * stats.cauchy.pdf(values, scale=3)
    return prior * np.nanprod(either, axis=1), good / either


class Student:
    @staticmethod
    def pdf(values, mean, scale):
        return stats.t.pdf(values, 7, mean, scale)


@pytest.mark.parametrize("gap", [[], [0], [2], [1, 2, 4]])
@pytest.mark.parametrize(
    ("law", "freedom", "rate"), [(stats.norm, 0, 1e-30), (Student, 7, 0.1)]
)
def test_density_and_posterior_are_sums_over_paths(paths, gap, law, freedom, rate):
    model, values = component(freedom=freedom, outlier_rate=rate), VALUES.copy()
    values[gap] = np.nan
    weights, good = joint(paths, values, law, rate)
    assert_allclose(densities(model, TIMES, values), weights.sum(), rtol=1e-6)

    weights, seen, block = (
        weights / weights.sum(),
        ~np.isnan(values),
        block_of(TIMES, values),
    )
    found = model.timing.expect(model, block, lambda times: np.eye(len(times)))
    expected = np.einsum("p,ptc->ct", weights, np.eye(7)[paths[0]])
    assert_allclose(found[:, seen], expected[:, seen], atol=1e-6)
    doubts = model.timing.outlier_posterior(model, block)
    assert_allclose(doubts[seen], (1 - weights @ good)[seen], atol=1e-6)


def test_leaving_a_point_out_is_a_gap(paths):
    values = np.where([True, False, False, True, True], VALUES, np.nan)
    found = densities(component(), TIMES[[0, 3, 4]], VALUES[[0, 3, 4]])
    assert_allclose(found, joint(paths, values)[0].sum(), rtol=1e-6)


def test_passing_times_invert_the_paths_distribution(paths):
    model, levels = component(), np.array([0.1, 0.5, 0.9])
    model = replace(
        model,
        n_regimes=np.array([2]),
        gate=np.array([[[25.0, -100], [0, 0]]]),
        coefficients=np.zeros((1, 2, 1, 1)),
        covariances=np.full((1, 2, 1, 1), VARIANCE),
    )
    block, marks = block_of(TIMES, VALUES), np.array([0.25])
    found = model.timing.passing_times(model, block, marks, levels)
    passed = joint(paths, VALUES)[0] @ (KNOTS[paths[0]] > 0.25)
    expected = np.interp(levels, (passed - passed[0]) / np.ptp(passed), TIMES)
    assert_allclose(found.ravel(), expected, atol=1e-6)


def test_anchors_hold_both_ends(paths):
    # These values would have the clock stand still.
    model, block = component(), block_of(TIMES, np.full(5, -1.1))
    anchored = replace(model.timing, is_anchored=True)
    free, held = (
        clocks.expect(model, block, lambda times: times[None])[0]
        for clocks in (model.timing, anchored)
    )
    assert free[-1] < -0.8
    excess = (np.abs(paths[0][:, [0, -1]] - [1, 5]) / (0.12 * 8) - 1).clip(0, 1)
    weights = joint(paths, np.full(5, -1.1))[0] * np.exp(-300 * (excess**2).sum(1))
    assert_allclose(held, weights @ KNOTS[paths[0]] / weights.sum(), atol=1e-6)
    assert held[-1] >= 0.5


def test_an_exact_clock_gives_the_gaussian_process():
    model = component((1e-3, 0.0, 0.0), **FILTERED)
    means, sizes = MEANS[1:-1], np.sqrt(VARIANCE * np.ones(5))
    model = replace(model, noise=replace(model.noise, unevenness=np.ones((1, 7, 1))))
    serial = np.exp(-np.abs(TIMES[:, None] - TIMES) / 0.7) + np.eye(5)
    covariance = 0.3**2 + 0.2**2 * np.outer(means, means) + serial * sizes**2 / 2
    expected = stats.multivariate_normal(means, covariance).pdf(means + 0.3 * VALUES)
    # Even this clock slips at 6% of its steps.
    assert_allclose(densities(model, TIMES, means + 0.3 * VALUES), expected, rtol=0.25)


@pytest.mark.parametrize(
    "terms", [{}, FILTERED, FILTERED | {"freedom": 3, "outlier_rate": 0.1}]
)
def test_density_integrates_to_one(terms):
    angles = (np.arange(150) + 0.5) / 150 * np.pi - np.pi / 2
    values, widths = 2 * np.tan(angles), 2 * np.pi / 150 / np.cos(angles) ** 2
    found = densities(component(**terms), [-0.7, 0.4], list(product(values, values)))
    assert widths @ found.reshape(150, 150) @ widths == pytest.approx(1, abs=1e-4)


# Filters that meet are averaged, so with them the density only approximates the draws.
@pytest.mark.parametrize(("terms", "distance"), [({}, 0.02), (FILTERED, 0.05)])
def test_samples_agree_with_the_density(terms, distance):
    model, times = component(**terms), np.array([-0.7, 0.4])
    drawn, _ = draw_curves(model, TimeGrid(times), 40_000, np.random.default_rng(0))
    counts = np.histogram2d(*drawn[..., 0].T, [np.arange(-5, 6)] * 2)[0]
    values = np.arange(-5, 5, 0.1) + 0.05
    found = densities(model, times, list(product(values, values)))
    chances = found.reshape(10, 10, 10, 10).mean(axis=(1, 3))
    assert np.abs(counts / 40_000 - chances).sum() / 2 < distance
