"""One series alone gets the changes that were put in it, and no others."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skfda_mixrhlp._engine.cycles.series.fit import fit_series
from skfda_mixrhlp._engine.data.blocks import Block
from skfda_mixrhlp._engine.data.curves import GridCurves, RaggedCurves
from skfda_mixrhlp._engine.data.scaling import Scaling
from skfda_mixrhlp._engine.paper.independent import variance_floor
from skfda_mixrhlp._engine.paper.sizes import Size

SIZES = [Size(1, r, degree) for r in range(1, 11) for degree in range(4)]
T = np.arange(400.0)


class Fitted:
    def __init__(self, values, times=None, sizes=SIZES, shared=False, ragged=False):
        values = np.asarray(values, float).reshape(len(values), -1)
        times = np.arange(len(values), dtype=float) if times is None else times
        curves = GridCurves(times, values[None])
        if ragged:
            curves = RaggedCurves(times, values, np.array([0, len(times)]))
        self.scaling = Scaling.of(curves, robust=True)
        self.block = block = Block.of(curves, self.scaling)
        self.model = fit_series(block, sizes, 1, shared, variance_floor(block, 0.05))
        self.size = Size(1, self.model.n_regimes[0], self.model.design.degree)
        regimes = self.model.log_gate(block.grid)[0].argmax(axis=0)
        self.changes = (np.flatnonzero(np.diff(regimes)) + 1).tolist()

    @property
    def outliers(self):
        posterior = self.model.noise.outlier_posterior(self.model, self.block)
        return np.flatnonzero(posterior > 0.5).tolist()


def noise(n=400, decay=0.0, seed=0):
    shocks = np.random.default_rng(seed).normal(size=n)
    return lfilter([np.sqrt(1 - decay**2)], [1, -decay], shocks)


UNCHANGING = {
    "white": noise(),
    "wander": noise(decay=0.6),
    "trend": T / 20 + noise(),
    "growth": 20 * np.exp(T / 200) + noise(),
    "season": 4 * np.sin(T / 5) + noise(),
    "trend and season": T / 20 + 4 * (T % 12 < 4) + noise(),
    "exact growth": np.exp(T / 80),
    "rounded": np.round(noise() / 3),
    "rare counts": np.random.default_rng(0).poisson(0.1, 400),
}
CHANGING = {
    "level": 3 * (T >= 250) + noise(),
    "level in wander": 4 * (T >= 250) + noise(decay=0.7),
    "level on a trend": T / 10 + 4 * (T >= 250) + noise(),
    "level in a season": 3 * (T >= 250) + 6 * np.sin(T / 3) + noise(),
    "slope": np.maximum(T - 250, 0) / 3 + noise(),
    "variance": np.where(T >= 250, 4, 1) * noise(),
    "counts": np.random.default_rng(0).poisson(np.where(T >= 250, 5, 1)),
    "gaps": np.where(noise(seed=1) > 0.7, np.nan, 4 * (T >= 250) + noise()),
    "one of two channels": np.c_[noise(seed=1), 3 * (T >= 250) + noise()],
    "a channel that stops": np.c_[
        np.where(T < 100, noise(seed=1), np.nan), 3 * (T >= 250) + noise()
    ],
}


@pytest.mark.parametrize("kind", UNCHANGING)
def test_no_change(kind):
    assert Fitted(UNCHANGING[kind]).changes == []


@pytest.mark.parametrize("kind", CHANGING)
def test_one_change(kind):
    fitted = Fitted(CHANGING[kind])
    assert fitted.changes == pytest.approx([250], abs=5)


@pytest.mark.parametrize("n", [300, 20_000])
def test_small_steps_beside_large_ones_are_found_to_the_point(n):
    changes = [n // 7, n // 3, n // 3 + 11, n - 53]
    levels = np.repeat([0, 7, 500, 507, 500], np.diff([0, *changes, n]))
    fitted = Fitted(levels + noise(n))
    assert fitted.changes == changes
    assert fitted.size.degree == 0


def test_evenly_spaced_steps_are_no_season():
    assert Fitted(8 * (T // 50 % 2) + noise()).changes == list(range(50, 400, 50))


def test_spikes_are_outliers_and_no_regimes():
    # The noise is bounded, so that it has no outliers of its own.
    values, spikes = 6 * (T >= 250) + noise().clip(-3, 3), [0, 40, 41, 300, 399]
    values[spikes] += [15, -20, -20, 1e30, 12]
    fitted = Fitted(values)
    assert fitted.changes == [250]
    assert fitted.outliers == spikes


def test_noise_and_season_are_measured():
    season = 5 * np.sin(np.arange(2000) / 4)
    fitted = Fitted(season + noise(2000, decay=0.7))
    found, scale = fitted.model.noise, fitted.scaling.value_scale[0]
    reach = found.serial_range * fitted.scaling.time_scale
    assert found.serial_share * np.exp(-1 / reach) == pytest.approx(0.7, abs=0.1)
    assert fitted.model.covariances.item() * scale**2 == pytest.approx(1, abs=0.2)
    assert np.abs(found.profiles[0].detail.ravel() * scale - season).max() < 0.6


def test_units_and_layout_do_not_matter():
    times = np.sort(np.random.default_rng(0).integers(0, 300, 400)).astype(float)
    values = 6 * (times >= 200) + noise()
    plain = Fitted(values, times)
    other = Fitted(1e6 - 1e-3 * values, 1.7e9 + 60 * times, ragged=True)
    assert plain.changes == other.changes == [np.searchsorted(times, 200)]
    assert other.model.covariances == pytest.approx(plain.model.covariances, rel=1e-5)
    assert other.size == plain.size


@pytest.mark.parametrize(
    ("n_regimes", "degree"), [(1, 0), (2, 15), (7, 1), (100, 0), (100, 3), (25, 15)]
)
def test_a_named_size_is_honoured(n_regimes, degree):
    size = Size(1, n_regimes, degree)
    fitted = Fitted(CHANGING["level"], sizes=[size], shared=True)
    assert fitted.size == size
    assert len(fitted.changes) == n_regimes - 1
    assert np.ptp(fitted.model.covariances) == 0


def test_steps_without_noise():
    assert Fitted(np.repeat([0, 1, 50, 2], [9, 30, 8, 20])).changes == [9, 39, 47]
    assert Fitted(np.repeat([0, 1, 2, 3], [40, 30, 80, 50])).changes == [40, 70, 150]


@pytest.mark.parametrize("sizes", [SIZES, [Size(1, 3, 2)]])
@pytest.mark.parametrize(
    "values",
    [
        [1],
        [1, 2],
        [1, 5, 2],
        np.full(50, 7),
        T,
        T % 2,
        T == 30,
        np.c_[noise(), np.where(T == 3, 1, np.nan)],
        np.c_[T % 2, noise()],
    ],
)
def test_degenerate_series(values, sizes):
    fitted = Fitted(values, sizes=sizes)
    model = fitted.model
    assert fitted.size in sizes
    assert np.isfinite(model.noise.log_densities(model, fitted.block)).all()
    assert (np.linalg.diagonal(model.covariances) > 0).all()
