"""The filter at known times, against a Gaussian density written plainly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from skfda_mixrhlp._engine.cycles.variation.noise import (
    EmissionTables,
    Profile,
    Variation,
)
from skfda_mixrhlp._engine.data import Block, TimeBins, TimeGrid

WHITE, WANDER, RANGE = 0.2, 0.5, 0.4


@pytest.mark.parametrize("rank", [2, 7])
@pytest.mark.parametrize(("n_curves", "n_channels"), [(1, 1), (5, 1), (23, 3)])
def test_each_lane_has_its_own_curves_density(n_curves, n_channels, rank):
    rng = np.random.default_rng(0)
    starts = np.r_[0, rng.integers(4, 15, n_curves).cumsum()]
    times = np.concatenate([np.sort(rng.uniform(-1, 1, n)) for n in np.diff(starts)])
    values, mean = rng.normal(size=(2, len(times), n_channels))
    values[1::5, 0] = np.nan
    loadings, ones = rng.normal(0, 0.5, (*mean.shape, rank)), np.ones(mean.shape)
    tables = EmissionTables(mean, WHITE * ones, WANDER * ones, loadings)
    profile, zeros = Profile(times, mean, ones), np.zeros(n_channels)
    noise = Variation("auto", (profile,), zeros, zeros, zeros, zeros, zeros, 0.5, RANGE)
    block = Block(TimeGrid(times), values, starts, False)

    fits, effects = noise.filter(tables, block, np.arange(len(times)), times)
    densities = block.sum_by_curve(np.log(fits[0]).T)
    for i, c in np.ndindex(n_curves, n_channels):
        points = np.arange(*starts[i : i + 2])
        points = points[~np.isnan(values[points, c])]
        rows, errors = loadings[points, c], (values - mean)[points, c]
        covariance = rows @ rows.T + WHITE * np.eye(len(points))
        covariance += WANDER * np.exp(
            -np.abs(times[points] - times[points, None]) / RANGE
        )
        assert_allclose(
            densities[c, i], multivariate_normal(cov=covariance).logpdf(errors)
        )
        expected = rows.T @ np.linalg.solve(covariance, errors)
        assert_allclose(effects[i, c], expected, atol=1e-9)


def test_gaps_are_bridged_by_lines_and_ends_are_held():
    rng = np.random.default_rng(0)
    times, table = np.sort(rng.random(12)), rng.normal(size=(30, 12))
    table[rng.random(table.shape) < np.linspace(0, 0.8, 30)[:, None]] = np.nan
    table[:, 5], table[-1] = 1.0, np.nan
    bridged = TimeBins.grouping(times, 12).bridge(table)
    for row, filled in zip(table[:-1], bridged, strict=False):
        seen = ~np.isnan(row)
        assert_allclose(filled, np.interp(times, times[seen], row[seen]), atol=1e-12)
    assert not bridged[-1].any()
