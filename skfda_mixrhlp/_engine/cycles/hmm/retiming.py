"""Move an alignment HMM to other usual durations and levels, without a new fit."""

from dataclasses import replace

import numpy as np

from ...._typing import Floats
from ...paper import Parameters
from ..variation.noise import interpolate, variation_of
from .individual import individual_timing_of
from .model import AlignmentHMM, variance_from_moves

_EASY_PACE = 0.7  # cells in a tick; a chain cannot go much over twice as fast


def adapted_component(
    component: Parameters, factors: Floats, offsets: Floats
) -> Parameters:
    """Multiply the regimes' durations, and add (cell, channel) to the template.

    The component's own time stays as it is, so its warpings can be read as before.
    """
    timing, noise = individual_timing_of(component), variation_of(component)
    (profile,) = noise.profiles
    detail = profile.detail + interpolate(timing.hmm.knots, offsets, profile.knots)
    return replace(
        component,
        timing=replace(timing, hmms=(_retimed(timing.hmm, factors),)),
        noise=replace(noise, profiles=(profile._replace(detail=detail),)),
    )


def _retimed(hmm: AlignmentHMM, factors: Floats) -> AlignmentHMM:
    """Give a regime that has become short fewer cells, or no path could pass them."""
    old = hmm.durations
    usual = np.maximum(old.usual * factors, np.minimum(old.usual, 1))
    pace = np.maximum(hmm.counts / old.usual, _EASY_PACE)
    counts = np.rint(pace * usual).clip(1, hmm.counts).astype(np.intp)
    counts += counts.sum() < 2
    firsts, n_cells = counts.cumsum() - counts, counts.sum()
    bounds = hmm.edges[np.append(hmm.firsts, -1)]
    edges = np.interp(np.arange(n_cells + 1), np.append(firsts, n_cells), bounds)
    knots = (edges[1:] + edges[:-1]) / 2

    # Each duration keeps its relative spread.
    variances = old.looseness * variance_from_moves(
        hmm.move_variance, old.usual, hmm.counts
    )
    variances *= (usual / old.usual) ** 2
    looseness = variances / variance_from_moves(hmm.move_variance, usual, counts)
    ends = np.interp([hmm.start_cell, hmm.end_cell], range(len(hmm.knots)), hmm.knots)
    start_cell, end_cell = np.interp(ends, knots, range(n_cells))
    return replace(
        hmm,
        edges=edges,
        knots=knots,
        expected_ticks=hmm.to_ticks(knots),
        firsts=firsts,
        durations=old._replace(usual=usual, looseness=looseness),
        start_cell=float(start_cell),
        end_cell=float(end_cell),
    )
