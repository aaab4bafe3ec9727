"""The score on local shapes, against plain NumPy and real refits."""

import io
from dataclasses import replace

import h5py
import numpy as np
import pytest

from skfda_mixrhlp._engine.data.blocks import Block
from skfda_mixrhlp._engine.data.curves import GridCurves, RaggedCurves
from skfda_mixrhlp._engine.data.scaling import Scaling
from skfda_mixrhlp._engine.decision.local_shapes import learning
from skfda_mixrhlp._engine.decision.local_shapes.learning import fit_local_shapes
from skfda_mixrhlp._engine.decision.local_shapes.ridge import PENALTIES, Ridge
from skfda_mixrhlp._engine.runtime import threads
from skfda_mixrhlp._engine.shapes.counting import count
from skfda_mixrhlp._engine.shapes.filters import SHAPES
from skfda_mixrhlp._engine.shapes.table import Table
from skfda_mixrhlp._files.fields import Scope
from skfda_mixrhlp._files.local_shapes import LOCAL_SHAPES
from skfda_mixrhlp._files.reader import Reader
from skfda_mixrhlp._files.writer import Writer

T = np.linspace(0, 1, 48)


def bumps(n, seed, n_channels=1):
    """Three labels: a bump at a random time that is narrow, wide or upside down."""
    rng = np.random.default_rng(seed)
    y = np.sort(np.arange(n) % 3)
    widths, heights = np.array([[0.04, 0.12, 0.04], [1, 1, -1]])[:, y, None]
    X = rng.normal(0, 0.1, (n, len(T), n_channels))
    X[..., -1] += heights * np.exp(
        -(((T - rng.uniform(0.3, 0.7, (n, 1))) / widths) ** 2)
    )
    return X, y


class Fitted:
    def __init__(self, X, y, t=T, weights=None):
        self.t, self.scaling = t, Scaling.of(GridCurves(t, X), robust=True)
        whole = replace(self.block(X), given_weights=weights)
        blocks = [whole.take(np.flatnonzero(y == label)) for label in np.unique(y)]
        self.term, (self.held_out,) = fit_local_shapes(blocks)

    def block(self, X, t=None):
        return Block.of(GridCurves(self.t if t is None else t, X), self.scaling)

    def scores(self, X, t=None):
        return self.term.log_densities(self.block(X, t))[0]

    def error(self, X, y, t=None):
        return np.mean(self.scores(X, t).argmax(axis=1) != y)


@pytest.fixture(scope="module")
def fitted():
    return Fitted(*bumps(45, 0))


def assert_evidence_adds_up(term, block):
    evidence, scores = term.evidence(block, 0), term.log_densities(block)[0]
    assert np.isfinite(scores).all()
    np.testing.assert_allclose(block.sum_by_curve(evidence).T, scores, atol=1e-10)
    assert not evidence[:, ~block.observed].any()


def ragged(X, seed):
    rng = np.random.default_rng(seed)
    times = [np.sort(rng.uniform(0, 1, rng.integers(30, 60))) for _ in X]
    values = [np.interp(t, T, x[:, 0]) for t, x in zip(times, X, strict=True)]
    starts = np.cumsum([0, *map(len, times)])
    return RaggedCurves(np.concatenate(times), np.concatenate(values)[:, None], starts)


def test_the_shapes_are_orthonormal_polynomials():
    np.testing.assert_allclose(SHAPES[:9] @ SHAPES[:9].T, np.eye(9), atol=1e-3)
    for degree, shape in enumerate(SHAPES[:9]):
        fit = np.polynomial.Polynomial.fit(range(9), shape, degree)
        np.testing.assert_allclose(fit(np.arange(9)), shape, atol=1e-3)


@pytest.mark.parametrize("n_curves", [3, 67])
def test_counts_are_those_of_plain_convolutions(fitted, n_curves):
    term, block = fitted.term, fitted.block(bumps(n_curves, 1)[0])
    filters = term.filters
    found = count(filters, Table.of(block, term.times), term.zones)
    for curve in 0, n_curves - 2, n_curves - 1:
        values = block.values.reshape(n_curves, -1)[curve]
        for probe, width in enumerate(filters.widths):
            own = np.r_[0, np.diff(values)] if filters.differenced[probe] else values
            own = np.pad(own, 4 * width + width // 2, mode="reflect")
            taps = np.repeat(SHAPES[filters.shapes[probe]], width) / width
            responses = np.correlate(own, taps)[: len(T)]
            # Responses within rounding of a threshold may fall on either side.
            least, most = (
                np.add.reduceat(responses > limits[:, None], term.zones[:-1], axis=1)
                for limits in filters.thresholds[probe] + [[1e-6], [-1e-6]]
            )
            assert (least <= found[probe, ..., curve]).all()
            assert (found[probe, ..., curve] <= most).all()


def test_leave_one_out_is_a_refit():
    rng = np.random.default_rng(0)
    X, Y, weights = rng.normal(1, 1, (12, 20)), rng.normal(size=(12, 3)), rng.random(12)
    ridge = Ridge.fit(X @ X.T, Y, weights)
    scale = np.mean(weights * ((X - np.average(X, 0, weights)) ** 2).sum(axis=1))
    design = np.c_[np.ones(12), X]

    def predict(weights, penalty):
        normal = design.T * weights @ design + np.diag([0] + [penalty * scale] * 20)
        return design @ np.linalg.solve(normal, design.T * weights @ Y)

    for index, penalty in enumerate(PENALTIES):
        whole = X @ X.T @ ridge.duals[index] + ridge.intercepts[index]
        np.testing.assert_allclose(whole, predict(weights, penalty), atol=1e-8)
        refits = [
            predict(weights * (np.arange(12) != i), penalty)[i] for i in range(12)
        ]
        np.testing.assert_allclose(ridge.left_out[index], refits, atol=1e-8)


def test_held_out_scores_resemble_those_of_new_curves(fitted):
    X, y = bumps(90, 1)
    assert fitted.error(X, y) <= 0.02
    new, held = fitted.scores(X)[np.arange(90), y], fitted.held_out.max(axis=1)
    assert held.mean() == pytest.approx(new.mean(), abs=0.05)


def test_random_labels_give_chance():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 10)
    fits = [Fitted(rng.normal(size=(20, 16, 1)), y, T[:16]) for _ in range(30)]
    assert 0.42 < np.mean([fit.held_out.argmax(axis=1) != y for fit in fits]) < 0.58


def test_identical_curves_do_not_give_their_labels_away():
    held_out = Fitted(np.tile(T[:, None], (7, 1, 1)), np.arange(7) // 4).held_out
    np.testing.assert_allclose(held_out, held_out[[0] * 7], atol=1e-6)


def test_evidence_adds_up_on_any_grid(fitted):
    X = bumps(70, 1)[0]
    X[0, 10:30] = X[1, 20:] = X[2, ::2] = X[3, 1:] = np.nan
    X[4, 7], X[5] = -9999, 1e9
    assert_evidence_adds_up(fitted.term, fitted.block(X))
    assert_evidence_adds_up(fitted.term, fitted.block(X, 1.5 * T - 0.2))
    assert_evidence_adds_up(fitted.term, fitted.block(X, T + 5))
    assert_evidence_adds_up(fitted.term, Block.of(ragged(X[6:], 0), fitted.scaling))


def test_evidence_lies_where_the_labels_differ():
    X, y = np.random.default_rng(0).normal(size=(80, 96, 1)), np.arange(80) // 40
    X[y == 1, 60:72] += 3
    fit = Fitted(X[::2], y[::2], np.arange(96.0))
    evidence = fit.term.evidence(fit.block(X[41::2]), 0)[1].reshape(20, 96).mean(axis=0)
    assert evidence[54:78].mean() > 5 * abs(evidence[:30].mean())


def test_units_do_not_matter_even_with_ties():
    (X, y), new = bumps(30, 0), bumps(20, 1)[0].round(1)
    plain = Fitted(X.round(1), y)
    other = Fitted(X.round(1) * 37.3 + 1000, y, T * 86400 + 1.7e9)
    np.testing.assert_allclose(other.held_out, plain.held_out, atol=1e-9)
    np.testing.assert_allclose(other.scores(new * 37.3 + 1000), plain.scores(new))


def test_threads_and_neighbours_do_not_matter():
    X, y = bumps(140, 0)
    alone = Fitted(X, y)
    with threads(3):
        team = Fitted(X, y)
        np.testing.assert_array_equal(team.scores(X), alone.scores(X))
    np.testing.assert_array_equal(team.held_out, alone.held_out)
    np.testing.assert_allclose(alone.scores(X[5:6]), alone.scores(X)[5:6], atol=1e-12)


@pytest.mark.parametrize("n_times", [1, 2, 3, 9, 17])
@pytest.mark.parametrize("y", [[0, 1], [0, 1, 1, 1], [0, 1, 2]])
@pytest.mark.parametrize("spread", [0, 1])
def test_the_least_data(n_times, y, spread):
    X = np.random.default_rng(0).normal(3, spread, (len(y), n_times, 1))
    fit = Fitted(X, np.array(y), T[:n_times])
    assert fit.held_out.shape == (len(y), max(y) + 1)
    assert np.isfinite(fit.held_out).all()
    assert_evidence_adds_up(fit.term, fit.block(X))
    assert_evidence_adds_up(fit.term, fit.block(bumps(2, 0)[0], T))


def test_gaps_and_missing_channels():
    X, y = bumps(90, 0, n_channels=3)
    X[np.random.default_rng(0).random(X.shape) < 0.15] = np.nan
    X[..., 0] = X[::5, :, 1] = np.nan
    fit = Fitted(X[::2], y[::2])
    assert fit.error(X[1::2], y[1::2]) <= 0.1
    assert_evidence_adds_up(fit.term, fit.block(X))


def test_ragged_curves():
    X, y = bumps(90, 0)
    curves = ragged(X, 0)
    block = Block.of(curves, Scaling.of(curves))
    term, _ = fit_local_shapes(
        [block.take(np.flatnonzero(y == g)[:15]) for g in range(3)]
    )
    assert np.mean(term.log_densities(block)[0].argmax(axis=1) != y) <= 0.1
    assert_evidence_adds_up(term, block)


def test_another_grid(fitted):
    (X, y), times = bumps(90, 1), np.linspace(0.01, 0.99, 37)
    moved = np.array([np.interp(times, T, x[:, 0]) for x in X])[..., None]
    assert fitted.error(moved, y, times) <= 0.02


def test_a_curve_that_stops_early_says_less(fitted):
    X = bumps(30, 1)[0]
    early = np.abs(fitted.scores(X[:, :8], T[:8])).mean()
    assert early < 0.25 * np.abs(fitted.scores(X)).mean()


@pytest.mark.parametrize("bad", [3.0, -9999.0])
def test_a_bad_reading_is_a_gap(fitted, bad):
    def spoil(X, value, rows):
        X = X.copy()
        X[rows, 5] = value
        return X

    X, y = bumps(45, 1)
    everywhere = [fitted.scores(spoil(X, each, slice(None))) for each in (bad, np.nan)]
    np.testing.assert_allclose(*everywhere)
    block = fitted.block(spoil(X, bad, 0))
    term, _ = fit_local_shapes([block.take(np.flatnonzero(y == g)) for g in range(3)])
    assert np.isnan(term.spike_limits.clean(block, term.times).values[5]).all()


def test_a_spike_that_a_label_shares_is_evidence():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], [60, 8])
    X = rng.normal(size=(68, len(T), 1))
    X[np.flatnonzero(y), rng.integers(19, 22, 8)] += 30
    assert Fitted(X[::2], y[::2]).error(X[1::2], y[1::2]) == 0


def test_weighing_a_rare_label_does_not_lower_its_scores():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], [120, 20])
    X = rng.normal(size=(140, len(T), 1)) + 0.4 * y[:, None, None]
    plain, heavy = (Fitted(X[::2], y[::2], weights=w) for w in (None, 1 + 5.0 * y[::2]))
    rare = X[1::2][y[1::2] == 1]
    assert heavy.scores(rare)[:, 1].mean() >= plain.scores(rare)[:, 1].mean()


def test_curves_past_the_cap_are_held_out(monkeypatch):
    monkeypatch.setattr(learning, "MOST_CURVES", 30)
    X, y = bumps(60, 0)
    fit = Fitted(X, y)
    np.testing.assert_allclose(fit.held_out[1::2], fit.scores(X[1::2]), atol=1e-9)
    assert np.mean(fit.held_out.argmax(axis=1) != y) <= 0.05


def test_many_channels_are_all_read_by_few_probes():
    X = np.random.default_rng(0).normal(size=(6, 20, 200))
    filters = Fitted(X, np.arange(6) // 3, T[:20]).term.filters
    assert len(filters.channels) <= 600
    assert set(filters.channels) == set(range(200))


def through_a_file(term):
    writer = Writer()
    LOCAL_SHAPES.write(writer, term, Scope())
    contents = writer.to_netcdf()
    with h5py.File(io.BytesIO(contents)) as file:
        scope = Scope({"label": 3, "channel": 1})
        return LOCAL_SHAPES.read(Reader(file, len(contents)), scope)


def test_a_file_gives_the_same_scores(fitted):
    term = through_a_file(fitted.term)
    for times in T, 0.99 * T + 0.005:
        block = fitted.block(bumps(6, 1)[0], times)
        expected = fitted.term.log_densities(block)
        np.testing.assert_array_equal(term.log_densities(block), expected)


@pytest.mark.parametrize(
    ("name", "value"),
    [("channels", 1), ("widths", 3), ("widths", 64), ("shapes", 25), ("shapes", -1)],
)
def test_a_probe_out_of_bounds_is_refused(fitted, name, value):
    filters = fitted.term.filters
    filters = replace(filters, **{name: np.full(len(filters.shapes), value)})
    with pytest.raises(ValueError, match=r"shapes_.* must"):
        through_a_file(replace(fitted.term, filters=filters))


def test_a_zone_out_of_bounds_is_refused(fitted):
    with pytest.raises(ValueError, match="shapes_zone_start must"):
        through_a_file(replace(fitted.term, zones=2 * fitted.term.zones))
