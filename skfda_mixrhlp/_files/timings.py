"""Each kind of timing. A reader is given its mixture's regimes and noise."""

import numpy as np

from .._engine.cycles import (
    MOST_CELLS,
    AlignmentHMM,
    CompleteCommonTiming,
    Durations,
    IndividualTiming,
    Variation,
    variation_of,
)
from .._engine.paper import CommonTiming, Parameters, Timing
from .._engine.retired import pulled_hmm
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
    "move_variance": (0, HUGE),
    "pull": (0, HUGE),
    "slowest": (1 / HUGE, 1),
    "early": (0, 1),
    "tempering": (0, 1),
    "abort": (0, 0.5),
    "negligible": (1e-200, 1e-6),
}


def _stored(name: str) -> str:
    return "phased_" + {"move_variance": "jitter", "tempering": "caution"}.get(
        name, name
    )


def _write_clocks(writer: Writer, timing: IndividualTiming) -> None:
    hmms = timing.hmms
    writer.append(
        phased_n_regimes=[len(hmm.firsts) for hmm in hmms],
        phased_horizon=[hmm.horizon for hmm in hmms],
        phased_edges=padded([hmm.edges for hmm in hmms]),
        phased_dues=padded([hmm.expected_ticks for hmm in hmms]),
        phased_firsts=padded([hmm.firsts for hmm in hmms]),
        phased_measured=padded([_measured(hmm) for hmm in hmms]),
        **{
            f"phased_{name}": padded([getattr(c.durations, name) for c in hmms])
            for name in Durations._fields
        },
        **{_stored(name): [getattr(c, name) for c in hmms] for name in _NUMBERS},
    )


def _measured(hmm: AlignmentHMM) -> Floats:
    return np.full((1, 4), np.nan) if hmm.measured is None else hmm.measured


def _clocks(reader: Reader, row: int, mixture: Parameters) -> IndividualTiming:
    own = enumerate(_knots(mixture))
    hmms = tuple(_clock(reader, (row, k), knots) for k, knots in own)
    require(
        len({hmm.is_complete for hmm in hmms}) == 1,
        "phased_abort must be 0 for all components or for none",
    )
    return IndividualTiming(hmms)


def _clock(reader: Reader, row: tuple[int, int], knots: Floats) -> AlignmentHMM:
    """Kernels check no bounds, so all are checked here."""
    n_cells = len(knots)
    count = reader.count("phased_n_regimes", row, 1, n_cells)
    firsts = reader.between(0, n_cells - 1, "phased_firsts", row, count)
    edges = reader.between(-HUGE, HUGE, "phased_edges", row, n_cells + 1)
    expected_ticks = reader.between(-_LONGEST, _LONGEST, "phased_dues", row, n_cells)
    horizon = reader.between(-_LONGEST, _LONGEST, "phased_horizon", row, 2)
    require(
        firsts[0] == 0
        and all((np.diff(x) > 0).all() for x in (firsts, expected_ticks, horizon)),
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
    hmm = AlignmentHMM(
        edges=edges,
        knots=knots,
        expected_ticks=expected_ticks,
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
            name: float(reader.between(*bounds, _stored(name), row))
            for name, bounds in _NUMBERS.items()
        },
    )
    require(
        horizon[0] <= hmm.origin <= horizon[1],
        "phased_origin must lie within phased_horizon",
    )
    require(
        max(hmm.start_cell, hmm.end_cell) < n_cells,
        "phased_start_cell and phased_end_cell must lie among the cells",
    )
    require(
        hmm.is_complete or hmm.durations.skips[-1] == 0,
        "phased_skips must end with 0 unless cycles are complete",
    )
    return hmm


def _pulled(reader: Reader, row: int, mixture: Parameters) -> IndividualTiming:
    knots = _knots(mixture)[0]
    n_cells = reader.count("clock_n_cells", row, 2, MOST_CELLS)
    require(
        np.array_equal(reader.part("clock_times", row, n_cells), knots),
        "clock_times must equal variation_knots",
    )
    hmm = pulled_hmm(
        knots,
        float(reader.between(0, n_cells - 1, "clock_origin", row)),
        float(reader.between(1 / HUGE, HUGE, "clock_start_spread", row)),
        float(reader.between(0, HUGE, "clock_pace_spread", row)),
        float(reader.between(0, HUGE, "clock_pull", row)),
    )
    return IndividualTiming((hmm,) * mixture.n_components)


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


def _write_timetable(writer: Writer, timing: CompleteCommonTiming) -> None:
    writer.append(
        timetable_end=timing.ends,
        timetable_spread=timing.spreads,
        timetable_tick=timing.tick,
    )


def _timetable(reader: Reader, row: int, mixture: Parameters) -> CompleteCommonTiming:
    require(
        isinstance(mixture.noise, Variation), "a timetable needs the noise 'variation'"
    )
    count = mixture.n_components
    return CompleteCommonTiming(
        reader.between(-HUGE, HUGE, "timetable_end", row, count),
        reader.between(1 / HUGE, HUGE, "timetable_spread", row, count),
        float(reader.between(1 / HUGE, HUGE, "timetable_tick", row)),
    )


TIMINGS = Kinds[Timing](
    "timings",
    common=Kind(CommonTiming, lambda *_: None, lambda *_: CommonTiming()),
    timetable=Kind(CompleteCommonTiming, _write_timetable, _timetable),
    phased=Kind(IndividualTiming, _write_clocks, _clocks),
    individual=Kind(type(None), lambda *_: None, _pulled),  # only format 2 wrote it
)
