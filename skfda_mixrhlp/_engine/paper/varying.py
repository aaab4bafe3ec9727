"""Fit the paper's model to the channels that vary: a constant changes nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block, Curves, Piece, Scaling
from .constant_channels import with_constant_channels
from .records import Fit, Settings

OnStep = Callable[[], object] | None
Fitter = Callable[
    [list[Curves], list[Block], Scaling, list[Settings], OnStep], list[Fit]
]


def fit_varying(
    fit_all: Fitter,
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    on_step: OnStep,
) -> list[Fit]:
    """Call a fitter without the constant channels, and add those to its results."""
    varies = np.ones(samples[0].n_channels, bool)
    if not settings[0].is_flexible:
        varies = _varying(curves, samples, scaling)
    if varies.all():
        return fit_all(curves, samples, scaling, settings, on_step)
    kept = np.flatnonzero(varies)
    fits = fit_all(
        [replace(part, values=part.values[..., kept]) for part in curves],
        [replace(block, values=block.values.take(kept, axis=1)) for block in samples],
        replace(
            scaling,
            value_origin=scaling.value_origin[kept],
            value_scale=scaling.value_scale[kept],
        ),
        settings,
        on_step,
    )
    return [
        replace(
            fit,
            parameters=with_constant_channels(fit.parameters, varies),
            scaling=scaling,
            observed=fit.observed and fit.observed.on_channels(varies),
        )
        for fit in fits
    ]


def _varying(curves: list[Curves], samples: list[Block], scaling: Scaling) -> Bools:
    """Tell which channels to fit: all, if some curve would have none left."""
    varies: Bools = np.any([(np.abs(s.values) > 0).any(axis=0) for s in samples], 0)
    if varies.all():
        return varies

    def on_all_pieces(function: Callable[[Piece], Any]) -> list[Any]:
        return [result for part in curves for result in part.map(function)]

    # A sample may have missed a rare alarm.
    varies = np.any(on_all_pieces(partial(_leaves_origin, scaling.value_origin)), 0)
    if varies.any() and all(on_all_pieces(partial(_has_values, varies, scaling))):
        return varies
    return np.ones(len(varies), bool)


def _leaves_origin(origin: Floats, piece: Piece) -> Bools:
    return np.any(np.abs(piece.values - origin).reshape(-1, len(origin)) > 0, 0)


def _has_values(channels: Bools, scaling: Scaling, piece: Piece) -> bool:
    block = Block.of(piece, scaling)
    seen = np.isfinite(block.values[:, channels]).sum(axis=1, dtype=float)
    return bool(block.sum_by_curve(seen).all())
