"""The alignment HMM, against sums over all paths, integrals and its own samples."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_mixrhlp._engine.cycles import future
from skfda_mixrhlp._engine.cycles.hmm import model as hmm_model
from skfda_mixrhlp._engine.cycles.hmm.individual import IndividualTiming
from skfda_mixrhlp._engine.cycles.hmm.sampling import draw_paths
from skfda_mixrhlp._engine.cycles.variation.noise import Profile, Variation
from skfda_mixrhlp._engine.data.blocks import Block, TimeGrid
from skfda_mixrhlp._engine.paper.inference import draw_curves
from skfda_mixrhlp._engine.paper.parameters import Parameters
from skfda_mixrhlp._engine.paper.regression import Powers
from skfda_mixrhlp._engine.retired import pulled_hmm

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


def component(hmm=None, means=MEANS, uneven=UNEVEN, **terms):
    profile, none = Profile(KNOTS, means[:, None], uneven[:, None]), np.zeros(1)
    noise = Variation("auto", (profile,), none, none, none, np.zeros((7, 1, 0)), none)
    return Parameters(
        Powers(0),
        np.ones(1),
        np.ones(1, np.intp),
        np.zeros((1, 1, 2)),
        np.zeros((1, 1, 1, 1)),
        np.full((1, 1, 1, 1), VARIANCE),
        replace(noise, **terms),
        IndividualTiming((hmm or pulled_hmm(KNOTS, 1.0, START, SPREAD, PULL),)),
    )


def block_of(times, curves):
    curves = np.atleast_2d(curves)
    starts = np.arange(len(curves) + 1) * len(times)
    return Block(TimeGrid(np.array(times)), curves.reshape(-1, 1), starts, True)


def densities(model, times, curves):
    return np.exp(model.timing.log_densities(model, block_of(times, curves))[:, 0])


def moves(cell, place):
    """The probabilities to stay, step and skip that give a move's mean and variance."""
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
    priors = {}
    for first, *steps in product(range(7), *[range(3)] * 4):
        cells = np.cumsum([first, *steps])
        if cells[-1] < 7:
            probabilities = [
                moves(cells[i], i + 1)[step] for i, step in enumerate(steps)
            ]
            priors[tuple(cells)] = firsts[first] / firsts.sum() * np.prod(probabilities)
    assert sum(priors.values()) == pytest.approx(1)
    return np.array(list(priors)), np.array(list(priors.values()))


def joint(paths, values, law=stats.norm, rate=0.0):
    """Return each path's joint density, and its probabilities of good readings."""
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
    actual = model.timing.expect(model, block, lambda times: np.eye(len(times)))
    expected = np.einsum("p,ptc->ct", weights, np.eye(7)[paths[0]])
    assert_allclose(actual[:, seen], expected[:, seen], atol=1e-6)
    outliers = model.timing.outlier_posterior(model, block)
    assert_allclose(outliers[seen], (1 - weights @ good)[seen], atol=1e-6)


def test_leaving_a_point_out_is_a_gap(paths):
    values = np.where([True, False, False, True, True], VALUES, np.nan)
    actual = densities(component(), TIMES[[0, 3, 4]], VALUES[[0, 3, 4]])
    assert_allclose(actual, joint(paths, values)[0].sum(), rtol=1e-6)


def test_passing_times_invert_the_paths_distribution(paths):
    model, levels = component(), np.array([0.1, 0.5, 0.9])
    model = replace(
        model,
        n_regimes=np.array([2]),
        gate=np.array([[[25.0, -100], [0, 0]]]),
        coefficients=np.zeros((1, 2, 1, 1)),
        covariances=np.full((1, 2, 1, 1), VARIANCE),
    )
    block, boundaries = block_of(TIMES, VALUES), np.array([0.25])
    actual = model.timing.passing_times(model, block, boundaries, levels)
    passed = joint(paths, VALUES)[0] @ (KNOTS[paths[0]] > 0.25)
    expected = np.interp(levels, (passed - passed[0]) / np.ptp(passed), TIMES)
    assert_allclose(actual.ravel(), expected, atol=1e-6)


def test_anchors_hold_both_ends(paths):
    # These values would have the chain stand still.
    model, block = component(), block_of(TIMES, np.full(5, -1.1))
    anchored = replace(model.timing, is_anchored=True)
    free, held = (
        hmms.expect(model, block, lambda times: times[None])[0]
        for hmms in (model.timing, anchored)
    )
    assert free[-1] < -0.8
    excess = (np.abs(paths[0][:, [0, -1]] - [1, 5]) / (0.12 * 8) - 1).clip(0, 1)
    weights = joint(paths, np.full(5, -1.1))[0] * np.exp(-300 * (excess**2).sum(1))
    assert_allclose(held, weights @ KNOTS[paths[0]] / weights.sum(), atol=1e-6)
    assert held[-1] >= 0.5


def test_an_exact_timing_gives_the_gaussian_process():
    model = component(pulled_hmm(KNOTS, 1.0, 1e-3, 0, 0), MEANS, np.ones(7), **FILTERED)
    means, sizes = MEANS[1:-1], np.sqrt(VARIANCE * np.ones(5))
    serial = np.exp(-np.abs(TIMES[:, None] - TIMES) / 0.7) + np.eye(5)
    covariance = 0.3**2 + 0.2**2 * np.outer(means, means) + serial * sizes**2 / 2
    expected = stats.multivariate_normal(means, covariance).pdf(means + 0.3 * VALUES)
    # Even this chain slips at 6% of its steps.
    assert_allclose(densities(model, TIMES, means + 0.3 * VALUES), expected, rtol=0.25)


@pytest.mark.parametrize(
    "terms", [{}, FILTERED, FILTERED | {"freedom": 3, "outlier_rate": 0.1}]
)
def test_density_integrates_to_one(terms):
    angles = (np.arange(150) + 0.5) / 150 * np.pi - np.pi / 2
    values, widths = 2 * np.tan(angles), 2 * np.pi / 150 / np.cos(angles) ** 2
    actual = densities(component(**terms), [-0.7, 0.4], list(product(values, values)))
    assert widths @ actual.reshape(150, 150) @ widths == pytest.approx(1, abs=1e-4)


# Filters that meet are averaged, so with them the density only approximates the draws.
@pytest.mark.parametrize(("terms", "distance"), [({}, 0.02), (FILTERED, 0.05)])
def test_samples_agree_with_the_density(terms, distance):
    model, times = component(**terms), np.array([-0.7, 0.4])
    drawn, _ = draw_curves(model, TimeGrid(times), 40_000, np.random.default_rng(0))
    counts = np.histogram2d(*drawn[..., 0].T, [np.arange(-5, 6)] * 2)[0]
    values = np.arange(-5, 5, 0.1) + 0.05
    actual = densities(model, times, list(product(values, values)))
    probabilities = actual.reshape(10, 10, 10, 10).mean(axis=(1, 3))
    assert np.abs(counts / 40_000 - probabilities).sum() / 2 < distance


# The general HMM: three regimes on the same cells, which may be left or skipped.
REGIMES = np.array([0, 0, 0, 1, 1, 2, 2])
USUAL, SKIPS = np.array([3.0, 2.5, 2.0]), np.array([0.1, 0.3, 0.2])
EARLY, ABORT = 0.3, 0.02
TICKS = KNOTS[0] + 0.5 * np.arange(80)
ENDED = 7  # a state beside the cells


@pytest.fixture
def markov(monkeypatch):
    """Let no regime be surprisingly late, so that a cell says all about the past."""
    monkeypatch.setattr(hmm_model, "_SURPRISING_LATENESS", np.inf)


def phased(complete, looseness=1.0, carry=0.0):
    durations = hmm_model.Durations(
        USUAL, np.full(3, looseness), np.full(3, carry), SKIPS * [1, 1, complete]
    )
    return replace(
        pulled_hmm(KNOTS, 0.0, START, SPREAD, 0.0),
        firsts=np.array([0, 3, 5]),
        durations=durations,
        horizon=(0.0, 1000.0),
        early=EARLY,
        abort=ABORT * complete,
    )


def chain(complete):
    """Return the initial and transition probabilities, from their definition."""
    entry_states = np.zeros((4, 8))  # where the way to a regime, or to the end, leads
    entry_states[3, ENDED] = 1
    for r in 2, 1, 0:
        skip = SKIPS[r] * (complete or r < 2)
        entry_states[r] = (
            skip * entry_states[r + 1] + (1 - skip) * np.eye(8)[(r == REGIMES).argmax()]
        )
    table = np.eye(8)
    for cell, r in enumerate(REGIMES):
        last, holds = np.flatnonzero(r == REGIMES)[-1], r == 2 and not complete
        mean = (r == REGIMES).sum() / USUAL[r]
        skip = (SPREAD * mean + mean**2 - mean) / 2
        probabilities, early = (
            [1 - mean + skip, mean - 2 * skip, skip],
            EARLY / USUAL[r],
        )
        if holds:
            probabilities, early = [cell == last, cell < last], 0
        ways = [
            np.eye(8)[cell + step] if cell + step <= last else entry_states[r + 1]
            for step in range(len(probabilities))
        ]
        onward = (1 - early) * np.array(probabilities) @ ways + early * entry_states[
            r + 1
        ]
        table[cell] = onward + ABORT * complete * (np.eye(8)[ENDED] - onward)
    near = np.append(stats.t.pdf(np.arange(7), 7, scale=START), 0)
    return (1 - SKIPS[0]) * near / near.sum() + SKIPS[0] * entry_states[1], table


def all_paths(complete, ends):
    cells, (first, table) = np.array(list(product(range(7), repeat=5))), chain(complete)
    prior = first[cells[:, 0]] * table[cells[:, :-1], cells[:, 1:]].prod(axis=1)
    return cells, prior * (table[cells[:, -1], ENDED] if ends else 1)


@pytest.mark.usefixtures("markov")
@pytest.mark.parametrize("gap", [[], [0], [1, 2]])
@pytest.mark.parametrize(
    ("complete", "running"), [(False, False), (True, False), (True, True)]
)
def test_entries_skips_and_ends_are_sums_over_paths(gap, complete, running):
    model, values = component(phased(complete)), VALUES.copy()
    values[gap] = np.nan
    paths, seen = all_paths(complete, complete and not running), ~np.isnan(values)
    weights = joint(paths, values)[0]
    block = replace(block_of(TICKS[:5], values), is_running=running)
    actual = model.timing.log_densities(model, block)
    assert_allclose(actual, np.log(weights.sum()), rtol=1e-6)

    actual = model.timing.expect(model, block, lambda times: np.eye(len(times)))
    expected = np.einsum("p,ptc->ct", weights / weights.sum(), np.eye(7)[paths[0]])
    assert_allclose(actual[:, seen], expected[:, seen], atol=1e-6)


@pytest.mark.usefixtures("markov")
@pytest.mark.parametrize("starts", [[0, 2, 3], [0, 3, 3], [0, np.nan, 2]])
def test_phase_starts_keep_only_the_paths_that_obey_them(starts):
    model, paths = component(phased(True)), all_paths(True, True)
    obeys = np.ones(len(paths[0]), bool)
    for r in np.flatnonzero(~np.isnan(starts)):
        obeys &= ((REGIMES[paths[0]] >= r) == (np.arange(5) >= starts[r])).all(axis=1)
    weights = joint(paths, VALUES)[0] * obeys
    given = TICKS[0] + 0.5 * np.array([starts])
    block = replace(block_of(TICKS[:5], VALUES), phase_starts=given)
    actual = model.timing.expect(model, block, lambda times: times[None])[0]
    assert_allclose(actual, weights @ KNOTS[paths[0]] / weights.sum(), atol=1e-6)


def length_probabilities(hmm, running=False):
    """Return the density of cycles of 1, 2, ... readings that say nothing."""
    model = component(hmm, np.zeros(7), np.ones(7))
    lengths = np.arange(len(TICKS)) + 1
    curves = np.where(lengths <= lengths[:, None], 0.0, np.nan)
    block = replace(block_of(TICKS, curves), is_running=running)
    actual = model.timing.log_densities(model, block)[:, 0]
    return np.exp(actual - lengths * stats.norm.logpdf(0, 0, np.sqrt(VARIANCE)))


@pytest.mark.parametrize("laws", [(1.0, 0.0), (4.0, 0.5), (0.3, -0.5)])
def test_density_of_complete_cycles_sums_to_one_over_lengths(laws):
    hmm = phased(True, *laws)
    ended, running = length_probabilities(hmm), length_probabilities(hmm, True)
    # A cycle that skips every regime has no reading at all.
    assert_allclose(ended.cumsum()[:-1] + running[1:], 1 - SKIPS.prod(), rtol=1e-6)
    assert running[-1] < 1e-3


def drawn_lengths(hmm):
    cells = draw_paths(hmm, TICKS, 40_000, np.random.default_rng(0))
    return cells, np.bincount((cells >= 0).sum(axis=1), minlength=81)[1:] / 40_000


@pytest.mark.usefixtures("markov")
@pytest.mark.parametrize("complete", [False, True])
def test_walks_follow_the_chain(complete):
    (cells, _), (first, table) = drawn_lengths(phased(complete)), chain(complete)
    first[ENDED] = 0
    for tick in range(12):
        expected = first / first.sum() @ np.linalg.matrix_power(table, tick)
        actual = np.bincount(cells[:, tick] % 8, minlength=8) / len(cells)
        assert_allclose(actual, expected, atol=0.01)


# The density averages when a regime was entered over the paths that meet in a cell.
@pytest.mark.parametrize("laws", [(1.0, 0.0), (4.0, 0.5), (0.3, -0.5)])
def test_walks_last_as_long_as_the_density_says(laws):
    hmm = phased(True, *laws)
    assert np.abs(drawn_lengths(hmm)[1] - length_probabilities(hmm)).sum() / 2 < 0.05


@pytest.mark.usefixtures("markov")
def test_times_left_follow_the_chain_from_its_posterior(monkeypatch):
    monkeypatch.setattr(future, "_N_ENDS", 40_000)
    paths, table = all_paths(True, False), chain(True)[1]
    values = np.array([-0.9, -1.1, 0.4, 1.2, 1.0])
    state = np.bincount(paths[0][:, -1], joint(paths, values)[0], 8)
    block = replace(block_of(TICKS[:5], values), is_running=True)
    ticks = future.times_left(component(phased(True)), block) / 0.5
    for n in range(6):
        ended = (state / state.sum() @ np.linalg.matrix_power(table, n + 1))[ENDED]
        assert (ticks <= n).mean() == pytest.approx(ended, abs=0.01)
