"""Forecasts of a running cycle, as draws from the posterior predictive law."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ..._typing import Floats, Ints
from ..data import Block, TimeGrid
from ..paper import Independent, Parameters, joint_log_densities
from .hmm.complete_common import CompleteCommonTiming
from .hmm.individual import IndividualTiming
from .hmm.inference import Inference
from .hmm.model import AlignmentHMM
from .hmm.sampling import continue_paths
from .hmm.tempering import tempered
from .variation.noise import EmissionTables, Profile, Variation, variation_of

_N_ENDS, _N_CURVES = 1000, 200  # that are drawn
_MOST_TIMES = 1000  # at which a drawn cycle is asked whether it has ended
# An end is looked for so many times the training span ahead, or the cycle so far if
# that is longer. The second is for when more than a few cycles outlast the first.
_REACHES, _FEW = (2, 20), 0.005
_MOST_REMEMBERED = 500  # readings, from which level, gain and wander go on


def times_left(mixture: Parameters, curve: Block) -> Floats:
    """Draw the time from a curve's last reading to its cycle's, by a complete model.

    It is infinite for a cycle whose end is out of sight.
    """
    now = curve.windows[0, 1]
    draws = []
    for component, count, rng in _by_component(mixture, curve, _N_ENDS):
        timing = component.timing
        if isinstance(timing, CompleteCommonTiming):
            left = timing.draw_ends(now, count, rng) - now
            draws.append(left // timing.tick * timing.tick)
        elif isinstance(timing, IndividualTiming):
            ticks = _ticks_left(component, timing.hmm, curve, count, rng)
            draws.append(ticks * timing.hmm.tick)
    return np.concatenate(draws)


def continuations(mixture: Parameters, curve: Block, times: Floats) -> Floats:
    """Draw (curve, time, channel) at later times; NaN once a cycle has ended."""
    curve = replace(
        curve,
        grid=TimeGrid(curve.grid.times[curve.observed]),
        values=curve.values[curve.observed],
        starts=np.array([0, curve.observed.sum()]),
    )
    parts = [
        _continued(component, curve, times, count, rng)
        for component, count, rng in _by_component(mixture, curve, _N_CURVES)
    ]
    return np.concatenate(parts)


def _by_component(
    mixture: Parameters, curve: Block, n_draws: int
) -> Iterator[tuple[Parameters, int, Generator]]:
    """Share out the draws. They are the same for a curve whatever others there are."""
    shares = softmax(joint_log_densities(mixture, curve)[0])
    counts = np.diff(np.rint(n_draws * shares.cumsum()), prepend=0).astype(int)
    for k in np.flatnonzero(counts).tolist():
        yield mixture.component(k), int(counts[k]), np.random.default_rng(k)


def _path_sampler(
    component: Parameters, hmm: AlignmentHMM, curve: Block, count: int, rng: Generator
) -> Callable[[Floats], Ints]:
    """Return what draws the cells, (curve, time), some ticks after the last reading."""
    inference = Inference(hmm, False, tempered(component, hmm.tempering), curve)
    state = inference.last_state(0)
    (now,) = hmm.to_ticks(curve.windows[0, 1:])
    return lambda ticks: continue_paths(hmm, now, *state, now + ticks, count, rng)


def _ticks_left(
    component: Parameters, hmm: AlignmentHMM, curve: Block, count: int, rng: Generator
) -> Floats:
    draw = _path_sampler(component, hmm, curve, count, rng)
    span = min(max(2, curve.windows[0, 1] + 1) / hmm.tick, hmm.horizon[1])
    for reach in _REACHES:
        step = np.ceil(reach * span / _MOST_TIMES)
        goes_on = draw(step * np.arange(1, 2 + reach * span // step)) >= 0
        if goes_on[:, -1].mean() <= _FEW:
            break
    return np.where(goes_on[:, -1], np.inf, goes_on.sum(1) * step + (step - 1) / 2)


def _cells_ahead(
    component: Parameters,
    hmm: AlignmentHMM,
    curve: Block,
    times: Floats,
    count: int,
    rng: Generator,
) -> Ints:
    """Step by whole ticks, since a path of more steps varies more."""
    ahead = hmm.to_ticks(times) - hmm.to_ticks(curve.windows[0, 1:])
    ticks, which = np.unique(ahead.round(), return_inverse=True)
    return _path_sampler(component, hmm, curve, count, rng)(ticks)[:, which]


def _continued(
    component: Parameters, curve: Block, times: Floats, count: int, rng: Generator
) -> Floats:
    timing = component.timing
    n_channels = curve.n_channels
    if isinstance(component.noise, Independent):  # the past says nothing more
        shocks = rng.standard_normal((count, len(times), n_channels))
        return timing.draw(component, TimeGrid(times), shocks, rng)
    past, known = curve.grid.times[-_MOST_REMEMBERED:], curve.values[-_MOST_REMEMBERED:]
    all_times = np.append(past, times)
    slots = np.tile(np.arange(len(all_times)), (count, 1))
    if isinstance(timing, IndividualTiming):
        noise = variation_of(component)
        n_cells = len(timing.hmm.knots)
        at_cells = noise.tables(component, timing.hmm.knots)
        posterior = timing.expect(component, curve, lambda _: np.eye(n_cells))
        at_past = [
            np.tensordot(posterior[:, -len(past) :], x, (0, 0)) for x in at_cells
        ]
        tables = EmissionTables(
            *map(np.concatenate, zip(at_past, at_cells, strict=True))
        )
        cells = _cells_ahead(component, timing.hmm, curve, times, count, rng)
        slots[:, len(past) :] = np.where(cells < 0, -1, cells + len(past))
    else:
        noise, tables = _as_variation(component, all_times)
        if isinstance(timing, CompleteCommonTiming):
            slots[all_times > timing.draw_ends(past[-1], count, rng)[:, None]] = -1
    shocks = rng.standard_normal((*slots.shape, n_channels))
    return noise.draw_at(tables, slots, all_times, shocks, rng, known)[:, len(past) :]


def _as_variation(
    component: Parameters, times: Floats
) -> tuple[Variation, EmissionTables]:
    """Return a noise that predicts value by value, and its tables at some times."""
    if isinstance(component.noise, Variation):
        return component.noise, component.noise.tables(component, times)
    # Correlated noise is such a one, but that its channels share their effects.
    grid = TimeGrid(times)
    zeros = np.zeros(component.n_channels)
    loadings, share, reach = component.noise.correlation(grid) or (zeros, 0.0, 1.0)
    variances = np.linalg.diagonal(component.blended_covariances(grid))[0]
    mean = component.mean_curves(grid)[0]
    profile = Profile(times, zeros, zeros)
    noise = Variation(
        "correlated", (profile,), zeros, zeros, zeros, zeros, zeros, share, reach
    )
    return noise, EmissionTables(
        mean, (1 - share) * variances, share * variances, loadings
    )
