"""Choose between common and individual timing, by two-fold cross-validation."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from ..._typing import Floats, Ints
from ..data import golden_sequence
from ..runtime import parallel_map
from .template.aligned import AlignedTemplateModel
from .template.coarse import CoarseModels
from .template.model import TemplateModel, align, tabulated
from .variation.estimation import fit_modes, fit_noise
from .variation.modes import group_residuals, principal_modes

_TRIAL_CURVES = 32  # curves, at the least, of as many groups as that takes
_NOISE_VALUES = 2**11  # enough for the five numbers of a noise
_SIGNIFICANT = 3.0  # standard errors
# In nats for each curve. A warping gains a little on any wandering curves, and more the
# further it may move them, so unless it explains their wander away, it also pays for
# each hundredth of the span.
_CURVE_PENALTY, _LAG_PENALTY = 4.5, 1.3
_SMOOTHED = 0.7  # the share of a template's own errors that moving its cells blurs away
_MOSTLY_TIMING = 0.35  # of a curve's variance; warping leaves more of mere wander
_NEARLY_ALL_TIMING = 0.2  # the same of all curves' variance, where most are on time


class Verdict(Enum):
    """What held-out curves say of their timing."""

    COMMON = auto()
    INDIVIDUAL = auto()
    # Smooth curves are predicted best from their own last readings, even if most of
    # their spread is timing. Their plain mean then has peaks that no curve has.
    BLURRED = auto()


def select_timing(groups: list[tuple[CoarseModels, Ints]]) -> Verdict:
    """Tell whether warpings predict held-out curves better, or bring them closer."""
    groups = [group for group in groups if len(group[1]) > 1]
    if not groups or _are_white(groups):
        return Verdict.COMMON
    order = np.argsort(golden_sequence(len(groups)))
    sizes = [min(len(groups[i][1]), _TRIAL_CURVES // 2) for i in order]
    cumulative = np.cumsum([0, *sizes])
    groups = [groups[i] for i in order[cumulative[:-1] < _TRIAL_CURVES]]

    def joined(model_class: type[TemplateModel]) -> TemplateModel:
        return model_class.joined(
            [coarse.model(model_class, rows) for coarse, rows in groups]
        )

    common, aligned = parallel_map(
        _with_fitted_noise, [joined(TemplateModel), joined(AlignedTemplateModel)]
    )
    to_beat, plain_squares = _held_out(common)
    score, aligned_squares = _held_out(aligned)
    if to_beat < score <= to_beat + _penalty(aligned, common):
        # On a long ramp, being late looks like the wander that a model first expects.
        white = replace(aligned.noise, serial_share=0.0)
        aligned = _with_fitted_noise(aligned.with_parameters(noise=white).iterated())
        score, aligned_squares = _held_out(aligned)
    score -= _penalty(aligned, common)
    # Smooth modes can mimic a little timing, and are dear, so they are tried last.
    if score > to_beat and score > _held_out(fit_modes(common, _NOISE_VALUES))[0]:
        return Verdict.INDIVIDUAL
    is_blurred = np.median(aligned_squares / (plain_squares + 1e-300)) < _MOSTLY_TIMING
    is_blurred |= aligned_squares.sum() < _NEARLY_ALL_TIMING * plain_squares.sum()
    return Verdict.BLURRED if is_blurred else Verdict.COMMON


def _are_white(groups: list[tuple[CoarseModels, Ints]]) -> bool:
    """Tell whether no error foretells the next, so that no HMM need be compiled.

    A late curve errs the same way for a while, most of all where its mean moves.
    """
    plain, weighted = [], []
    for coarse, rows in groups:
        table = tabulated(coarse.block.take(rows), coarse.block.grid.times)
        table = table - table.mean(axis=1, keepdims=True)
        errors = table - table.mean(axis=0)
        moves = np.diff(table.mean(axis=0), axis=0)
        plain.append((errors[:, 1:] * errors[:, :-1]).ravel())
        weighted.append((errors[:, 1:] * errors[:, :-1] * moves**2).ravel())
    products = map(np.concatenate, (plain, weighted))
    return all(x.sum() < _SIGNIFICANT * np.sqrt(x @ x) for x in products)


def _with_fitted_noise(model: TemplateModel) -> TemplateModel:
    return fit_noise(model, _NOISE_VALUES).finalised()


def _penalty(aligned: TemplateModel, common: TemplateModel) -> float:
    """Return the nats that warpings would gain even if all curves had one timing."""
    counts = [block.n_curves for block in common.blocks]
    wander = aligned.noise.serial_share
    lags = [np.abs(aligned.lags(k)).mean() for k in range(len(counts))]
    lag = 100 * np.average(lags, weights=counts) * common.settings.tick / 2
    explained = max(common.noise.serial_share - wander, 0)
    for_lag = _LAG_PENALTY * lag * np.sqrt(wander)
    per_curve = max(_CURVE_PENALTY * (1 - explained), for_lag)
    # A template from half of a group's curves costs them a nat for each of its values.
    smoothing = _SMOOTHED * sum(tables.mean.size for tables in common.tables)
    return float(sum(counts) * per_curve + smoothing)


def _held_out(model: TemplateModel) -> tuple[float, Floats]:
    """Score each half of the curves, given the other.

    Returns their log-likelihood, and the variance of each one about its template.
    """
    total = 0.0
    variances = []
    rank = model.noise.modes.shape[2]
    for half in 0, 1:
        held = [np.arange(block.n_curves) % 2 == half for block in model.blocks]
        kept = [b.weights * ~out for b, out in zip(model.blocks, held, strict=True)]
        other = model.with_templates(model.next_templates(kept))
        if rank:
            modes = principal_modes(group_residuals(model), kept, rank)
            other = other.with_parameters(noise=replace(other.noise, modes=modes))
        for component, block, is_held in zip(
            other.components, model.blocks, held, strict=True
        ):
            rest = replace(block.take(np.flatnonzero(is_held)), is_running=True)
            alignment = align(component, rest)
            total += alignment.log_densities.sum()
            errors = (rest.values - alignment.means).reshape(
                rest.n_curves, -1, rest.n_channels
            )
            variances.append(
                np.ma.masked_invalid(errors).var(axis=1).filled(0).sum(axis=1)
            )
    return total, np.concatenate(variances)
