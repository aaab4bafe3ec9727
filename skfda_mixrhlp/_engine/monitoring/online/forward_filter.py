"""The forward filter of a left-to-right HMM: where a running cycle is by now.

The model's own HMM forgives a level or a delay, as a density should. This one knows
only the template and the usual pace, and also tells when each segment began.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._typing import Floats, Ints
from ...cycles import IndividualTiming
from ...data import Block
from ...runtime import kernel, subroutine
from ..measures.phases import PhaseModel, template_and_spreads

_FREEDOM = 5.0  # of Student's t. It cannot be tuned: `_filter` takes its density's cube
_NEGLIGIBLE = 1e-60  # a lower probability would slow the arithmetic


class Filtered(NamedTuple):
    """What is known at each reading."""

    log_densities: Floats  # (point,)
    errors: Floats  # (point, channel): the readings less the template
    spreads: Floats  # (point, channel): their usual size
    segments: Ints  # the likeliest
    ages: Floats  # the time since it began
    earlier: Floats  # how long the one before lasted; NaN unless it is surely over


def forward_filter(model: PhaseModel, block: Block) -> Filtered:
    """Follow curves, all of whose points were observed."""
    component, settings = model.aligner, model.settings
    times = block.point_times
    if not isinstance(component.timing, IndividualTiming):
        template, spreads = template_and_spreads(component, times.clip(-1, 1))
        errors = block.values - template
        logs = -np.log(spreads) - 3 * np.log1p((errors / spreads) ** 2 / _FREEDOM)
        segments = np.searchsorted(model.boundaries, times, "right")
        ages = times - np.append(-1, model.boundaries)[segments]
        return Filtered(
            np.nansum(logs, 1), errors, spreads, segments, ages, ages * np.nan
        )
    hmm = component.timing.hmm
    results = np.empty((len(times), 5))
    expected = np.zeros((2, *block.values.shape))
    _filter(
        block.values,
        times,
        block.starts,
        np.ascontiguousarray(np.array(template_and_spreads(component, hmm.knots)).mT),
        np.searchsorted(model.boundaries, hmm.knots, "right"),
        (hmm.counts / hmm.durations.usual)[hmm.regime_of_cell] / hmm.tick,
        (settings.exit_probability, settings.skip_probability, settings.fastest_pace),
        settings.most_gap_steps,
        results,
        expected,
    )
    logs, likeliest, ages, earlier, probabilities = results.T
    earlier = np.where(probabilities > settings.sure_probability, earlier, np.nan)
    errors = block.values - expected[0]
    return Filtered(logs, errors, expected[1], likeliest.astype(np.intp), ages, earlier)


def with_logged_phases(filtered: Filtered, model: PhaseModel, block: Block) -> Filtered:
    """Take the phase and its age from the controller, once it has logged a change."""
    if block.phase_starts is None:
        return filtered
    times, points = block.point_times, np.arange(len(block.values))
    starts = block.phase_starts[:, model.segment_regimes] - model.tick / 2
    starts = np.where(
        starts[block.curve_of_point] <= times[:, None],
        starts[block.curve_of_point],
        np.nan,
    )
    is_known = ~np.isnan(starts)
    segments = np.where(is_known, np.arange(starts.shape[1]), 0).max(axis=1)
    start = starts[points, segments]
    earlier = np.where(segments > 0, start - starts[points, segments - 1], np.nan)
    # A later phase that was not logged may have begun, unless all so far were.
    is_logged = is_known.sum(axis=1) == segments + 1
    is_logged &= is_known[:, 1:].any(axis=1) | (filtered.segments == 0)
    return filtered._replace(
        segments=np.where(is_logged, segments, filtered.segments),
        ages=np.where(is_logged, times - start, filtered.ages),
        earlier=np.where(is_logged, earlier, filtered.earlier),
    )


@kernel
def _filter(
    values: Floats,
    times: Floats,
    starts: Ints,
    emissions: Floats,
    segments: Ints,
    paces: Floats,
    transitions: tuple[float, float, float],
    most_steps: int,
    results: Floats,
    expected: Floats,
) -> None:
    """Fill `results` and `expected`.

    Parameters
    ----------
    values, times, starts : (point, channel), (point,), (curve + 1,)
        The curves, end to end.
    emissions : (2, channel, cell)
        The template and its spread.
    segments, paces : (cell,)
        Each cell's segment, and the cells that are passed there in a unit of time.
    transitions
        The probabilities to leave a segment early and to skip the next, and the most
        cells that a step may pass.
    most_steps : int
        From one reading to the next.
    results : (point, 5)
        The log density; the likeliest segment, its age, the length of the one before,
        and its probability.
    expected : (2, point, channel)
        The filtered means of the `emissions`.
    """
    n_cells, fastest = len(segments), 0.0
    for s in range(n_cells):
        fastest = max(fastest, paces[s])
    # Each cell's probability, and that times its segment's start and the last's length.
    state = np.zeros((3, n_cells))
    totals = np.zeros((3, segments[-1] + 1))
    for i in range(len(starts) - 1):
        for p in range(starts[i], starts[i + 1]):
            before = times[p - 1] if p > starts[i] else min(times[p], -1.0)
            for s in range(n_cells if p == starts[i] else 0):
                state[0, s] = (1.0 + s) ** -2 * (transitions[0] if segments[s] else 1.0)
                state[1, s] = state[0, s] * before
                state[2, s] = 0.0
            n_steps = math.ceil((times[p] - before) * fastest / transitions[2] - 1e-6)
            n_steps = min(n_steps, most_steps)
            for step in range(n_steps):
                elapsed = (times[p] - before) / n_steps
                now = before + (step + 0.5) * elapsed
                _transition(state, segments, paces, transitions, elapsed, now)

            results[p, 0] = 0.0
            for c in range(values.shape[1]):
                if values[p, c] == values[p, c]:
                    total = _observe(
                        state, values[p, c], emissions[0, c], emissions[1, c]
                    )
                    results[p, 0] += math.log(total)

            best = 0
            for row in range(3):
                for r in range(totals.shape[1]):
                    totals[row, r] = 0.0
                for s in range(n_cells):
                    totals[row, segments[s]] += state[row, s]
            for r in range(totals.shape[1]):
                best = r if totals[0, r] > totals[0, best] else best
            results[p, 1] = best
            results[p, 2] = times[p] - totals[1, best] / totals[0, best]
            results[p, 3] = totals[2, best] / totals[0, best]
            results[p, 4] = totals[0, best]
            for row in range(2):
                for c in range(values.shape[1]):
                    total = 0.0
                    for s in range(n_cells):
                        total += state[0, s] * emissions[row, c, s]
                    expected[row, p, c] = total


@subroutine
def _observe(state: Floats, value: float, means: Floats, spreads: Floats) -> float:
    """Condition the state on one value, and return its density but for a constant."""
    total = 0.0
    for s in range(len(means)):
        z = min(abs(value - means[s]) / spreads[s], 1e6)
        root = 1.0 / (1.0 + z * z / _FREEDOM)
        density = root * root * root / spreads[s]
        state[0, s] *= density
        state[1, s] *= density
        state[2, s] *= density
        total += state[0, s]
    for s in range(len(means)):
        scale = (state[0, s] > _NEGLIGIBLE * total) / total
        state[0, s] *= scale
        state[1, s] *= scale
        state[2, s] *= scale
    return total


@subroutine
def _transition(
    state: Floats,
    segments: Ints,
    paces: Floats,
    transitions: tuple[float, float, float],
    elapsed: float,
    now: float,
) -> None:
    """Take one step: stay, go to the next cell, or leave for a later segment."""
    exit_probability, skip_probability, fastest = transitions
    coming = start = earlier = 0.0  # the three rows of what comes from the cell before
    leaving = lasted = (
        0.0  # what has left the segment so far, and that times its length
    )
    for s in range(len(segments)):
        is_last = segments[s] == segments[-1]
        if s and segments[s] != segments[s - 1]:
            total = leaving + coming
            skipping = 0.0 if is_last else skip_probability * total
            earlier = (lasted + coming * now - start) * (
                1 - skipping / (total + 1e-300)
            )
            coming = total - skipping
            start = coming * now
            leaving = skipping
            lasted = 0.0
        onward = min(paces[s] * elapsed, fastest) * (s + 1 < len(segments))
        early = 0.0 if is_last else exit_probability
        here, here_start, here_earlier = state[0, s], state[1, s], state[2, s]
        leaving += early * here
        lasted += early * (here * now - here_start)
        kept = 1.0 - onward - early
        state[0, s] = kept * here + coming
        state[1, s] = kept * here_start + start
        state[2, s] = kept * here_earlier + earlier
        coming, start, earlier = (
            onward * here,
            onward * here_start,
            onward * here_earlier,
        )
