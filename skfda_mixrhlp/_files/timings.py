"""Each kind of timing. A reader is given its mixture's regimes and noise."""

import numpy as np

from .._engine.cycles import (
    MOST_CELLS,
    Clockwork,
    Durations,
    Individual,
    Timetable,
    Variation,
    variation_of,
)
from .._engine.paper import Common, Parameters, Timing
from .._engine.retired import pulled_clock
from .._typing import Floats
from .errors import require
from .kinds import Kind, Kinds
from .reader import Reader
from .schema import HUGE
from .writer import Writer, padded

_LONGEST = 1e9  # ticks, for which the kernels are given room
# Each of a clock's single numbers, with its bounds.
_NUMBERS = {
    "origin": (0, _LONGEST),
    "start_cell": (0, MOST_CELLS),
    "end_cell": (0, MOST_CELLS),
    "start_spread": (1 / HUGE, HUGE),
    "jitter": (0, HUGE),
    "pull": (0, HUGE),
    "slowest": (1 / HUGE, 1),
    "early": (0, 1),
    "caution": (0, 1),
    "abort": (0, 0.5),
    "negligible": (1e-200, 1e-6),
}


def _write_clocks(writer: Writer, timing: Individual) -> None:
    clocks = timing.clocks
    writer.append(
        phased_n_regimes=[len(clock.firsts) for clock in clocks],
        phased_horizon=[clock.horizon for clock in clocks],
        phased_edges=padded([clock.edges for clock in clocks]),
        phased_dues=padded([clock.dues for clock in clocks]),
        phased_firsts=padded([clock.firsts for clock in clocks]),
        phased_measured=padded([_measured(clock) for clock in clocks]),
        **{
            f"phased_{name}": padded([getattr(c.durations, name) for c in clocks])
            for name in Durations._fields
        },
        **{f"phased_{name}": [getattr(c, name) for c in clocks] for name in _NUMBERS},
    )


def _measured(clock: Clockwork) -> Floats:
    return np.full((1, 4), np.nan) if clock.measured is None else clock.measured


def _clocks(reader: Reader, row: int, mixture: Parameters) -> Individual:
    own = enumerate(_knots(mixture))
    clocks = tuple(_clock(reader, (row, k), knots) for k, knots in own)
    require(
        len({clock.is_complete for clock in clocks}) == 1,
        "phased_abort must be 0 for all components or for none",
    )
    return Individual(clocks)


def _clock(reader: Reader, row: tuple[int, int], knots: Floats) -> Clockwork:
    """Kernels check no bounds, so all are checked here."""
    n_cells = len(knots)
    count = reader.count("phased_n_regimes", row, 1, n_cells)
    firsts = reader.between(0, n_cells - 1, "phased_firsts", row, count)
    edges = reader.between(-HUGE, HUGE, "phased_edges", row, n_cells + 1)
    dues = reader.between(-_LONGEST, _LONGEST, "phased_dues", row, n_cells)
    horizon = reader.between(-_LONGEST, _LONGEST, "phased_horizon", row, 2)
    require(
        firsts[0] == 0 and all((np.diff(x) > 0).all() for x in (firsts, dues, horizon)),
        "phased_firsts, from 0, phased_dues and phased_horizon must ascend",
    )
    require(
        (edges[:-1] < knots).all() and (knots < edges[1:]).all(),
        "phased_edges must lie around variation_profile_knots",
    )
    measured = reader.whole("phased_measured")[row][:count]
    require(
        measured.shape == (count, 4), "phased_measured must have 4 numbers a regime"
    )
    known = np.nan_to_num(measured, posinf=np.inf)
    require(
        ((known >= 0) & (known <= [_LONGEST] * 3 + [1])).all(),
        "phased_measured must hold three durations and a share",
    )
    clock = Clockwork(
        edges=edges,
        knots=knots,
        dues=dues,
        firsts=firsts.astype(np.intp),
        durations=Durations(
            usual=reader.between(1e-3, _LONGEST, "phased_usual", row, count),
            looseness=reader.between(1 / HUGE, HUGE, "phased_looseness", row, count),
            carry=reader.between(-HUGE, HUGE, "phased_carry", row, count),
            skips=reader.between(0, 1 - 1e-12, "phased_skips", row, count),
        ),
        horizon=(float(horizon[0]), float(horizon[1])),
        measured=None if np.isnan(measured).all() else np.array(measured),
        **{
            name: float(reader.between(*bounds, f"phased_{name}", row))
            for name, bounds in _NUMBERS.items()
        },
    )
    require(
        horizon[0] <= clock.origin <= horizon[1],
        "phased_origin must lie within phased_horizon",
    )
    require(
        max(clock.start_cell, clock.end_cell) < n_cells,
        "phased_start_cell and phased_end_cell must lie among the cells",
    )
    require(
        clock.is_complete or clock.durations.skips[-1] == 0,
        "phased_skips must end with 0 unless cycles are complete",
    )
    return clock


def _pulled(reader: Reader, row: int, mixture: Parameters) -> Individual:
    knots = _knots(mixture)[0]
    n_cells = reader.count("clock_n_cells", row, 2, MOST_CELLS)
    require(
        np.array_equal(reader.part("clock_times", row, n_cells), knots),
        "clock_times must equal variation_knots",
    )
    clock = pulled_clock(
        knots,
        float(reader.between(0, n_cells - 1, "clock_origin", row)),
        float(reader.between(1 / HUGE, HUGE, "clock_start_spread", row)),
        float(reader.between(0, HUGE, "clock_pace_spread", row)),
        float(reader.between(0, HUGE, "clock_pull", row)),
    )
    return Individual((clock,) * mixture.n_components)


def _knots(mixture: Parameters) -> list[Floats]:
    require(
        isinstance(mixture.noise, Variation),
        "an individual timing needs the noise 'variation'",
    )
    found = [profile.knots for profile in variation_of(mixture).profiles]
    require(
        all(2 <= len(knots) <= MOST_CELLS for knots in found),
        f"a clock must have from 2 to {MOST_CELLS} cells",
    )
    return found


def _write_timetable(writer: Writer, timing: Timetable) -> None:
    writer.append(
        timetable_end=timing.ends,
        timetable_spread=timing.spreads,
        timetable_tick=timing.tick,
    )


def _timetable(reader: Reader, row: int, mixture: Parameters) -> Timetable:
    require(
        isinstance(mixture.noise, Variation), "a timetable needs the noise 'variation'"
    )
    count = mixture.n_components
    return Timetable(
        reader.between(-HUGE, HUGE, "timetable_end", row, count),
        reader.between(1 / HUGE, HUGE, "timetable_spread", row, count),
        float(reader.between(1 / HUGE, HUGE, "timetable_tick", row)),
    )


TIMINGS = Kinds[Timing](
    "timings",
    common=Kind(Common, lambda *_: None, lambda *_: Common()),
    timetable=Kind(Timetable, _write_timetable, _timetable),
    phased=Kind(Individual, _write_clocks, _clocks),
    individual=Kind(type(None), lambda *_: None, _pulled),  # only format 2 wrote it
)
