"""How the measures of a cycle's phases compare with those of good cycles."""

from __future__ import annotations

import numpy as np

from ..._typing import Floats
from .findings import Findings, Kind
from .phases import GRAIN, LOGS, ROOTS, Frame, Measured
from .usual import Norm, moments, winsorised

_VAGUER = 0.8  # the whole cycle's length says less of a cause than a phase's
_LOUDEST = 1.7  # times a texture's root: a gross fault must not excuse itself
_SURELY = 0.1  # a phase that was never skipped is then off by 10 spreads


def norm_of(frame: Frame, measured: Measured) -> tuple[Norm, Floats]:
    """Return what is usual among good cycles, and their usual counts."""
    kinds, _, channels = frame.layout
    table = np.where(measured.counts > 0, measured.values, np.nan)
    table = np.where(kinds == Kind.SKIPPED, table, winsorised(table))
    counts, centres, variances = moments(table)
    usual = moments(np.where(np.isnan(table), np.nan, measured.counts))[1].clip(1)
    # A still stretch is granted half the spread that the channel's jitter would give.
    grains = frame.grains[channels]
    floors = np.select(
        [kinds == Kind.SKIPPED, channels < 0, np.isin(kinds, ROOTS)],
        [
            _SURELY,
            0.5 * frame.tick * np.exp(-centres.clip(-99)),
            0.2 * (grains / usual) ** 0.5,
        ],
        grains * np.maximum(0.5 / usual**0.5, GRAIN),
    )
    return Norm(counts, centres, np.maximum(variances**0.5, floors)), usual


def strengths_of(
    frame: Frame, measured: Measured, norm: Norm, usual_counts: Floats
) -> Floats:
    """Return how odd each (curve, measure) is, in standard deviations."""
    kinds, spans, channels = frame.layout
    scores = norm.scores(measured.values)
    # A phase that the recording cuts can be too long, and not too short.
    is_cut = (channels < 0) & (measured.counts == 0)
    scores = np.abs(np.where(is_cut & ~(scores > 0), np.nan, scores))
    # A mean of fewer readings, or of noisier ones, strays farther by itframe.
    scores *= np.where(
        channels < 0, 1, (measured.counts / usual_counts).clip(max=1) ** 0.5
    )
    textures = 2 * len(frame.parts) + 1 + spans * len(frame.grains) + channels
    usual = (norm.centres + norm.spreads)[textures].clip(1e-9)
    louder = np.nan_to_num(measured.values[:, textures] / usual).clip(1, _LOUDEST)
    scores[:, kinds == Kind.TOTAL] *= _VAGUER
    is_mean = (channels >= 0) & (kinds != Kind.TEXTURE)
    return scores / np.where(is_mean, louder**2, 1)


def findings_of(
    frame: Frame, measured: Measured, norm: Norm, strengths: Floats, shares: Floats
) -> Findings:
    kinds, spans, channels = frame.layout
    is_log, is_root = np.isin(kinds, LOGS), np.isin(kinds, ROOTS)
    is_skip = kinds == Kind.SKIPPED
    usual, now = (
        np.select([is_log, is_root], [np.exp(own * is_log), own**2], own)
        for own in (norm.centres, measured.values)
    )
    usual = measured.found + usual - now
    usual[:, is_skip] = np.exp(norm.centres[: is_skip.sum()]) - 2 * frame.tick
    usual = np.where(is_log | is_root | is_skip, usual.clip(0), usual)
    oddest = np.nan_to_num(strengths[:, kinds == Kind.DURATION]).argmax(axis=1)
    is_over = measured.starts >= measured.ends.max(axis=1, keepdims=True)
    return Findings.of(
        ~np.isnan(strengths) & ~(is_skip & (measured.values == 0)),
        kind=np.where(is_skip & is_over, Kind.UNREACHED, kinds),
        regime=frame.segment_regimes[
            np.where(kinds == Kind.TOTAL, oddest[:, None], spans)
        ],
        channel=channels,
        start=measured.starts,
        end=measured.ends,
        usual=usual,
        found=measured.found,
        strength=strengths,
        share=shares,
    )
