"""The rest of a running cycle, drawn from the model given its readings so far."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ..._typing import Floats
from ..data import Block, TimeGrid
from ..paper import Independent, Parameters, joint_log_densities
from .clock.following import Follower
from .clock.individual import Individual
from .clock.timetable import Timetable
from .clock.walking import walk_on
from .variation.noise import Profile, Tables, Variation, variation_of

_N_ENDS, _N_CURVES = 1000, 200  # that are drawn
_MOST_TIMES = 1000  # at which a drawn cycle is asked whether it has ended
_LONGEST = 5.0  # in scaled time: how far ahead an end is looked for
_MOST_REMEMBERED = 500  # readings, from which level, gain and wander go on


def times_left(mixture: Parameters, curve: Block) -> Floats:
    """Draw the time from one complete model's curve's last reading to its cycle's."""
    now, found = curve.windows[0, 1], []
    for component, count, rng in _by_component(mixture, curve, _N_ENDS):
        timing = component.timing
        if isinstance(timing, Timetable):
            left = timing.draw_ends(now, count, rng) - now
            found.append(left // timing.tick * timing.tick)
        elif isinstance(timing, Individual):
            step = max(timing.clock.tick, _LONGEST / _MOST_TIMES)
            times = now + step * np.arange(1, 2 + _LONGEST // step)
            n_steps = (_walk(component, timing, curve, times, count, rng) >= 0).sum(1)
            found.append(n_steps * step + (step - timing.clock.tick) / 2)
    return np.concatenate(found)


def continuations(mixture: Parameters, curve: Block, times: Floats) -> Floats:
    """Draw (curve, time, channel) at later times; NaN once a cycle has ended."""
    curve = replace(
        curve,
        grid=TimeGrid(curve.grid.times[curve.observed]),
        values=curve.values[curve.observed],
        starts=np.array([0, curve.observed.sum()]),
    )
    drawn = _by_component(mixture, curve, _N_CURVES)
    return np.concatenate(
        [_continued(own, curve, times, *rest) for own, *rest in drawn]
    )  # type: ignore[arg-type]


def _by_component(
    mixture: Parameters, curve: Block, n_draws: int
) -> Iterator[tuple[Parameters, int, Generator]]:
    """Share out the draws. They are the same for a curve whatever others there are."""
    shares = softmax(joint_log_densities(mixture, curve)[0])
    counts = np.diff(np.rint(n_draws * shares.cumsum()), prepend=0).astype(int)
    for k in np.flatnonzero(counts).tolist():
        yield mixture.component(k), int(counts[k]), np.random.default_rng(k)


def _walk(
    component: Parameters,
    timing: Individual,
    curve: Block,
    times: Floats,
    count: int,
    rng: Generator,
) -> Floats:
    state = Follower(timing.clock, False, component, curve).last_state(0)
    (place,) = timing.clock.places(curve.windows[0, 1:])
    return walk_on(timing.clock, place, *state, times, count, rng)


def _continued(
    component: Parameters, curve: Block, times: Floats, count: int, rng: Generator
) -> Floats:
    timing, n_channels = component.timing, curve.n_channels
    if isinstance(component.noise, Independent):  # the past says nothing more
        shocks = rng.standard_normal((count, len(times), n_channels))
        return timing.draw(component, TimeGrid(times), shocks, rng)
    past, known = curve.grid.times[-_MOST_REMEMBERED:], curve.values[-_MOST_REMEMBERED:]
    every = np.append(past, times)
    slots = np.tile(np.arange(len(every)), (count, 1))
    if isinstance(timing, Individual):
        noise, n_cells = variation_of(component), len(timing.clock.knots)
        at_cells = noise.tables(component, timing.clock.knots)
        chances = timing.expect(component, curve, lambda _: np.eye(n_cells))[
            :, -len(past) :
        ]
        tables = Tables(
            *(
                np.concatenate([np.tensordot(chances, own, (0, 0)), own])
                for own in at_cells
            )
        )
        cells = _walk(component, timing, curve, times, count, rng)
        slots[:, len(past) :] = np.where(cells < 0, -1, cells + len(past))
    else:
        noise, tables = _timetabled(component, every)
        if isinstance(timing, Timetable):
            slots[every > timing.draw_ends(past[-1], count, rng)[:, None]] = -1
    shocks = rng.standard_normal((*slots.shape, n_channels))
    return noise.draw_at(tables, slots, every, shocks, rng, known)[:, len(past) :]


def _timetabled(component: Parameters, times: Floats) -> tuple[Variation, Tables]:
    """Return a noise that predicts value by value, and its tables at some times."""
    if isinstance(component.noise, Variation):
        return component.noise, component.noise.tables(component, times)
    # Correlated noise is such a one, but that its channels share their effects.
    grid, none = TimeGrid(times), np.zeros(component.n_channels)
    loadings, share, reach = component.noise.correlation(grid) or (none, 0.0, 1.0)
    variances = np.linalg.diagonal(component.blended_covariances(grid))[0]
    mean, profile = component.mean_curves(grid)[0], Profile(times, none, none)
    noise = Variation(
        "correlated", (profile,), none, none, none, none, none, share, reach
    )
    return noise, Tables(mean, (1 - share) * variances, share * variances, loadings)
