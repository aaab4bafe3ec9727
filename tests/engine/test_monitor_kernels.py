"""The monitor's two kernels, against the same sums in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t as student

from skfda_mixrhlp._engine.monitoring.online.forward_filter import _filter
from skfda_mixrhlp._engine.shapes import N_TAPS, SHAPES, pool_responses


def plain_responses(values, width):
    """Return (cell, filter) for a curve that holds its ends."""
    reach = np.arange(N_TAPS * width) - N_TAPS * width // 2
    windows = values.take(np.arange(len(values))[:, None] + reach, mode="clip")
    return windows.reshape(len(values), N_TAPS, width).mean(axis=2) @ SHAPES.T


@pytest.mark.parametrize("n_cells", [37, 100])
def test_pooled_responses_are_means_over_each_zone(n_cells):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, n_cells)).cumsum(axis=1)
    thresholds = rng.normal(size=(2, 4, len(SHAPES), 3))
    is_read = np.ones(values.shape)
    is_read[1, : n_cells // 5] = 0
    sizes = np.zeros((2, 4, 4, len(SHAPES)))
    shares = np.zeros((*sizes.shape, 3))
    bank = SHAPES, thresholds
    pool_responses(values, is_read, n_cells, np.ones(2), 0.9, *bank, sizes, shares)

    zones = np.arange(n_cells) * 4 // n_cells
    for w, z in np.ndindex(4, 4):
        responses = plain_responses(values[0], 2**w)[zones == z][:: max(2**w // 4, 1)]
        assert_allclose(sizes[0, w, z], np.abs(responses).mean(axis=0), atol=1e-9)
        above = responses[..., None] > thresholds[0, w]
        assert_allclose(shares[0, w, z], above.mean(axis=0), atol=1e-9)
    assert np.isnan(sizes[1, :, 0]).all()
    assert np.isfinite(sizes[1, 0, 2:]).all()


def test_the_forward_filter_is_the_textbooks():
    rng = np.random.default_rng(0)
    segments, pace, leave, skip = np.repeat([0, 1, 2], [3, 2, 3]), 0.6, 0.01, 0.1
    means, spreads = rng.normal(size=(2, 8)), rng.uniform(0.5, 1, (2, 8))
    values = rng.normal(size=(12, 2))
    values[4, 1] = np.nan
    results, expected = np.empty((12, 5)), np.empty((2, 12, 2))
    times, emissions = np.arange(12.0) - 1, np.array([means, spreads])
    curves = values, times, np.array([0, 12])
    model = emissions, segments, np.full(8, pace), (leave, skip, 0.7), 64
    _filter(*curves, *model, results, expected)

    moves = np.diag(np.full(7, pace), 1)
    moves[:3, 3] += leave
    moves[3:5, 5] += leave
    moves[:3, 5], moves[:3, 3] = skip * moves[:3, 3], (1 - skip) * moves[:3, 3]
    moves += np.diag(1 - moves.sum(axis=1))
    state = np.where(segments, leave, 1) / np.arange(1, 9) ** 2
    for p, row in enumerate(values):
        densities = student.pdf(row[:, None], 5, means, spreads) / student.pdf(0, 5)
        state = (state @ moves if p else state) * np.nanprod(densities, axis=0)
        assert results[p, 0] == pytest.approx(np.log(state.sum()))
        state /= state.sum()
        by_segment = np.bincount(segments, state)
        assert results[p, 1] == by_segment.argmax()
        assert results[p, 4] == pytest.approx(by_segment.max())
        assert_allclose(expected[:, p], emissions @ state)
