"""Where a running cycle is in its component, from its readings so far.

The model's own chain forgives a level or a delay, as a density should. This filter
knows only the usual shape and pace, and tells when each regime began.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..cycles import IndividualTiming
from ..data import Block, TimeGrid
from ..paper import Parameters
from ..runtime import kernel, subroutine
from .phases import Frame

_FREEDOM = 5.0  # of Student's t, whose density is then a cube
_EARLY = 1e-3  # the chance to leave a regime from any cell, at each step
_SKIPPED = 1e-2  # the chance to pass over the next one then
_FASTEST = 0.7  # cells in a step, on average
_MOST_STEPS = 64  # across one gap; by then any cell can be reached
_SURE = 0.99  # one bad reading does not make the next span so likely
_NEGLIGIBLE = 1e-60  # a lower chance would slow the arithmetic


class Track(NamedTuple):
    """What is known at each reading."""

    log_densities: Floats  # (point,)
    errors: Floats  # (point, channel): the readings less the usual shape
    spreads: Floats  # (point, channel): their usual size
    spans: Ints  # the likeliest
    ages: Floats  # the time since it began
    earlier: Floats  # how long the one before lasted; NaN unless it is surely over


def _tables(component: Parameters, times: Floats) -> tuple[Floats, Floats]:
    """Return the usual value and its spread, (time, channel)."""
    grid = TimeGrid(times)
    shapes = component.noise.shapes(component, grid)[0]
    variances = component.noise.point_variances(component, grid)[0]
    detail = (shapes - component.mean_curves(grid)[0]) ** 2
    return shapes, np.sqrt((variances - detail).clip(1e-12))


def usual_band(component: Parameters, block: Block) -> tuple[Floats, Floats]:
    """Return the usual value and its spread on each curve's clock, (point, channel)."""

    def both(times: Floats) -> Floats:
        inside = times if component.timing.varies else times.clip(-1, 1)
        return np.hstack(_tables(component, inside)).T

    found = component.timing.expect(component, block, both)
    shapes, spreads = np.split(found.T, 2, axis=1)
    return shapes, spreads


def track(frame: Frame, block: Block) -> Track:
    """Follow curves, all of whose points were observed."""
    component, times = frame.component, block.grid.times[block.slot_of_point]
    if not isinstance(component.timing, IndividualTiming):
        tables = _tables(component, block.grid.times.clip(-1, 1))
        shapes, spreads = (own[block.slot_of_point] for own in tables)
        errors, spans = (
            block.values - shapes,
            np.searchsorted(frame.boundaries, times, "right"),
        )
        logs = -np.log(spreads) - 3 * np.log1p((errors / spreads) ** 2 / _FREEDOM)
        ages = times - np.append(-1, frame.boundaries)[spans]
        return Track(
            np.nansum(logs, axis=1), errors, spreads, spans, ages, ages * np.nan
        )

    hmm = component.timing.hmm
    shapes, spreads = _tables(component, hmm.knots)
    owners = np.searchsorted(frame.boundaries, hmm.knots, "right")
    paces = (hmm.counts / hmm.durations.usual)[hmm.regime_of_cell] / hmm.tick
    out, expected = np.empty((len(times), 5)), np.zeros((2, *block.values.shape))
    rows = np.ascontiguousarray([shapes.T, spreads.T])
    _filter(block.values, times, block.starts, rows, owners, paces, out, expected)
    logs, likeliest, ages, earlier, sureness = out.T
    earlier = np.where(sureness > _SURE, earlier, np.nan)
    errors = block.values - expected[0]
    return Track(logs, errors, expected[1], likeliest.astype(np.intp), ages, earlier)


@kernel
def _filter(
    values: Floats,
    times: Floats,
    starts: Ints,
    tables: Floats,
    owners: Ints,
    paces: Floats,
    out: Floats,
    expected: Floats,
) -> None:
    """Fill `out` with a `Track`'s numbers, and `expected` with the tables' means."""
    n_cells, fastest = len(owners), 0.0
    for s in range(n_cells):
        fastest = max(fastest, paces[s])
    # Each cell's chance, and that times its span's entry and the last one's length.
    state, totals = np.zeros((3, n_cells)), np.zeros((3, owners[-1] + 1))
    for i in range(len(starts) - 1):
        for p in range(starts[i], starts[i + 1]):
            before = times[p - 1] if p > starts[i] else min(times[p], -1.0)
            if p == starts[i]:
                for s in range(n_cells):
                    state[0, s] = (1.0 + s) ** -2 * (1.0 if owners[s] == 0 else _EARLY)
                    state[1, s], state[2, s] = state[0, s] * before, 0.0
            n_steps = math.ceil((times[p] - before) * fastest / _FASTEST - 1e-6)
            n_steps = min(n_steps, _MOST_STEPS)
            for step in range(n_steps):
                elapsed = (times[p] - before) / n_steps
                _move(state, owners, paces, elapsed, before + (step + 0.5) * elapsed)
            out[p, 0] = 0.0
            for c in range(values.shape[1]):
                if values[p, c] != values[p, c]:
                    continue
                total = 0.0
                for s in range(n_cells):
                    z = min(abs(values[p, c] - tables[0, c, s]) / tables[1, c, s], 1e6)
                    root = 1.0 / (1.0 + z * z / _FREEDOM)
                    density = root * root * root / tables[1, c, s]
                    total += state[0, s] * density
                    state[0, s] *= density
                    state[1, s] *= density
                    state[2, s] *= density
                out[p, 0] += math.log(total)
                for s in range(n_cells):
                    scale = (state[0, s] > _NEGLIGIBLE * total) / total
                    state[0, s] *= scale
                    state[1, s] *= scale
                    state[2, s] *= scale
            best = 0
            for row in range(3):
                for r in range(totals.shape[1]):
                    totals[row, r] = 0.0
                for s in range(n_cells):
                    totals[row, owners[s]] += state[row, s]
            for r in range(totals.shape[1]):
                best = r if totals[0, r] > totals[0, best] else best
            chance = totals[0, best]
            out[p, 1], out[p, 2] = best, times[p] - totals[1, best] / chance
            out[p, 3], out[p, 4] = totals[2, best] / chance, chance
            for row in range(2):
                for c in range(values.shape[1]):
                    total = 0.0
                    for s in range(n_cells):
                        total += state[0, s] * tables[row, c, s]
                    expected[row, p, c] = total


@subroutine
def _move(
    state: Floats, owners: Ints, paces: Floats, elapsed: float, now: float
) -> None:
    """Take one step: stay, go to the next cell, or leave for a later span."""
    chance = entry = earlier = 0.0  # what comes from the cell before
    leaving = lasted = 0.0  # what has left the span so far, and that times its length
    for s in range(len(owners)):
        if s and owners[s] != owners[s - 1]:
            total = leaving + chance
            passed = _SKIPPED * total * (owners[s] < owners[-1])
            earlier = (lasted + chance * now - entry) * (1 - passed / (total + 1e-300))
            chance, entry = total - passed, (total - passed) * now
            leaving, lasted = passed, 0.0
        onward = min(paces[s] * elapsed, _FASTEST) * (s + 1 < len(owners))
        early = _EARLY * (owners[s] < owners[-1])
        a, b, c = state[0, s], state[1, s], state[2, s]
        leaving, lasted = leaving + early * a, lasted + early * (a * now - b)
        kept = 1.0 - onward - early
        state[0, s], state[1, s] = kept * a + chance, kept * b + entry
        state[2, s] = kept * c + earlier
        chance, entry, earlier = onward * a, onward * b, onward * c
