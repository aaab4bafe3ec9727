"""Maximum likelihood for the noise, and backward elimination of its terms."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block
from ..template.model import MOST_GAIN, TemplateModel
from .bhhh import maximise_bhhh
from .modes import group_residuals, principal_modes
from .noise import EmissionTables, Variation, interpolate

AnyTemplateModel = TypeVar("AnyTemplateModel", bound=TemplateModel)

_LEAST_CURVES = 10  # that a search looks at, however long they are
_LIGHTER_TAILS, _HEAVIER_TAILS = (15, 0), (3,)  # Student's freedom; it begins at 7
_STEPS_FROM_AFAR, _STEPS_FROM_NEAR = 4, 1  # of `maximise_bhhh`
_RANKS = (3, 8, 20)  # of the modes; each is tried if the one before paid
# A term is kept if it adds this to the log-likelihood, and that for each value.
_PENALTY, _PENALTY_PER_VALUE = 6.0, 0.002
_WANDER, _RANGE, _LEVEL, _GAIN = 1, 2, 3, 4  # parameters; 0 is the white variance


class _NoiseLikelihood:
    """Some aligned curves, on which a noise is cheap to try."""

    def __init__(
        self, model: TemplateModel, n_values: int, half: int | None = None
    ) -> None:
        self.noise = model.noise
        self.least_white_share = model.least_white_share
        parts, tables = [], []
        for k, rows in enumerate(_some_rows(model, n_values, half)):
            if len(rows) == 0:
                continue
            block = model.blocks[k].take(rows)
            table = model.tables[k]
            times, means = model.warped_means(k, block)
            variance = interpolate(self.noise.profiles[k].knots, table.variance, times)
            tables.append((means, variance, times))
            # A mean follows its own curves more closely than it will new ones.
            size = model.blocks[k].n_curves
            errors = (block.values - means) * np.sqrt(size / (size - 1))
            parts.append(replace(block, values=means + errors))
        self.block = Block.join(parts)
        self.means, self.variance, self.warped_times = map(
            np.concatenate, zip(*tables, strict=True)
        )
        self.times = self.block.point_times
        self.n_values = max(float(np.count_nonzero(~np.isnan(self.block.values))), 1)
        self.step = 2 * self.block.n_curves / max(self.block.observed.sum(), 1)
        self.floor = model.settings.floors
        self.most_level, self.most_gain, pivot = self._plain_effects()
        self.noise = replace(self.noise, pivot=pivot)
        self.use_modes(self.noise.modes)

    def _plain_effects(self) -> tuple[Floats, Floats, Floats]:
        """Bound level and gain by what the curves show, and find the gain's pivot.

        Heavy tails would otherwise let a huge one excuse a curve's first values.
        """
        seen = ~np.isnan(self.block.values.T)
        sum_by_curve = self.block.sum_by_curve
        errors = np.nan_to_num(self.block.values - self.means).T
        means = self.means.T
        counts = sum_by_curve(1.0 * seen).clip(1)
        curves = self.block.curve_of_point
        centres = sum_by_curve(means * seen) / counts
        shapes = (means - centres[:, curves]) * seen
        gains = sum_by_curve(errors * shapes) / (sum_by_curve(shapes**2) + 1e-9)
        # A gain about another value than a curve's centre moves that centre too.
        offsets = sum_by_curve(errors) / counts - gains * centres
        pivot = -(offsets * gains).sum(axis=1) / ((gains**2).sum(axis=1) + 1e-12)
        sizes = np.abs([offsets + pivot[:, None] * gains, gains])
        sizes = np.minimum(sizes, 5 * np.median(sizes, axis=2, keepdims=True))
        level, gain = 1.3 * np.sqrt((sizes**2).mean(axis=2))
        return level, np.minimum(gain, MOST_GAIN), pivot

    def use_modes(self, modes: Floats) -> None:
        self.noise = replace(self.noise, modes=modes)
        self._loadings = np.empty((*self.means.shape, 2 + modes.shape[2]))
        self._loadings[..., 2:] = self.noise.modes_at(self.warped_times)

    def log_densities(self, noise: Variation, scale: float) -> Floats:
        variance = np.maximum(scale * self.variance, self.floor)
        self._loadings[..., 0] = noise.level
        self._loadings[..., 1] = noise.gain * (self.means - noise.pivot)
        # Rounding is white, or a run of equal readings would pass for wander.
        wander = np.minimum(noise.serial_share * variance, variance - self.floor)
        tables = EmissionTables(self.means, variance - wander, wander, self._loadings)
        slots = np.arange(len(self.times))
        return np.log(noise.filter(tables, self.block, slots, self.times)[0][0]).ravel()

    def maximise(
        self, n_steps: int, terms: list[int]
    ) -> tuple[float, Variation, float]:
        """Return the best log-likelihood with some terms, its noise and its scale."""
        start = self.noise
        level = np.maximum(start.level, 0.1 * np.sqrt(self.variance.mean(axis=0)))
        gain = np.maximum(start.gain, 0.01)
        most_share = 1 - self.least_white_share
        most_level, most_gain = self.most_level / level, self.most_gain / gain
        lowest = [1e-11, 1e-11, 1.5 * self.step, 1e-3, 1e-3]
        highest = [1e4, 1e4, 2 + 2 * self.step, most_level.max(), most_gain.max()]
        used = [0, *terms]

        # The data pin down the variance of the wander's steps, whatever its range.
        def unpack(log_x: Floats) -> tuple[Variation, float]:
            x = np.array([0.0, 0.0, 1.0, 0.0, 0.0])
            x[used] = np.exp(log_x)
            white, innovation, serial_range, on_level, on_gain = x.tolist()
            wander = innovation / _innovation_share(self.step, serial_range)
            scale = white + wander / most_share
            noise = replace(
                start,
                level=level * np.minimum(on_level, most_level),
                gain=gain * np.minimum(on_gain, most_gain),
                serial_share=wander / scale,
                serial_range=serial_range,
            )
            return noise, scale

        share = max(start.serial_share, 0.05) if _WANDER in terms else 0.0
        innovation = max(share, 0.05) * _innovation_share(self.step, start.serial_range)
        white = max(1 - share / most_share, 0.2 * (1 - share))
        guess = np.log([white, innovation, start.serial_range, 1, 1])[used]
        bounds = np.log(np.maximum(lowest, [lowest, highest]))[:, used]
        value, best_x = maximise_bhhh(
            lambda x: self.log_densities(*unpack(x)), guess, bounds, n_steps
        )
        return value, *unpack(best_x)

    def adopt(self, noise: Variation, scale: float) -> None:
        self.noise = noise
        self.variance = scale * self.variance

    @property
    def penalty(self) -> float:
        return _PENALTY + _PENALTY_PER_VALUE * self.n_values


def fit_noise(
    model: AnyTemplateModel, n_values: int, prune: bool = False
) -> AnyTemplateModel:
    """Maximise the likelihood of the aligned curves over the noise's terms."""
    if model.noise.name == "independent" or not _has_errors(model):
        return model
    likelihood = _NoiseLikelihood(model, n_values)
    terms = [_WANDER, _RANGE, _LEVEL, _GAIN]
    best, noise, scale = likelihood.maximise(_STEPS_FROM_AFAR, terms)
    likelihood.adopt(noise, scale)
    if prune and noise.name == "auto":
        for freedoms, margin in (_LIGHTER_TAILS, 0.5), (_HEAVIER_TAILS, -0.5):
            for freedom in freedoms:
                likelihood.noise = replace(noise, freedom=freedom)
                value, candidate, factor = likelihood.maximise(_STEPS_FROM_NEAR, terms)
                # Tails are a term like any other: each step away from Gauss's must pay.
                if value + likelihood.penalty * margin < best:
                    break
                best, noise, scale = value, candidate, scale * factor
                likelihood.adopt(noise, factor)
            likelihood.noise = noise
            if noise.freedom in freedoms:
                break
    for dropped in [[_GAIN], [_WANDER, _RANGE], [_LEVEL]] * prune:
        others = [term for term in terms if term not in dropped]
        value, simpler, factor = likelihood.maximise(_STEPS_FROM_NEAR, others)
        # A level or a gain shows once in a curve, not at each value.
        if best - value < (likelihood.penalty if _WANDER in dropped else _PENALTY):
            best, noise, scale, terms = value, simpler, scale * factor, others
            likelihood.adopt(noise, factor)
    noise = replace(noise, pivot=noise.pivot * (noise.gain > 0))
    return _with_noise(model, noise, scale)


def fit_modes(model: AnyTemplateModel, n_values: int) -> AnyTemplateModel:
    """Add the smooth modes that half of the curves show, if the other half agree."""
    if not (model.takes_modes and model.noise.serial_share and _has_errors(model)):
        return model
    likelihood = _NoiseLikelihood(model, n_values, half=0)
    terms = _terms(model.noise)
    best, chosen = likelihood.log_densities(model.noise, 1).sum(), None
    odd_curves = [1.0 * (np.arange(block.n_curves) % 2) for block in model.blocks]
    groups = group_residuals(model)
    modes = principal_modes(groups, odd_curves, max(_RANKS))
    for rank in sorted({min(rank, modes.shape[2]) for rank in _RANKS} - {0}):
        likelihood.use_modes(modes[..., :rank])
        value, noise, scale = likelihood.maximise(2 * _STEPS_FROM_NEAR, terms)
        if value < best + likelihood.penalty:
            break
        best, chosen = value, (noise, scale)
    if chosen is None:
        return model
    noise, scale = chosen
    all_curves = [block.weights for block in model.blocks]
    modes = principal_modes(groups, all_curves, noise.modes.shape[2])
    return _with_noise(model, replace(noise, modes=modes), scale)


def _innovation_share(step: float, serial_range: float) -> float:
    """Return the share of a wander's variance that is new after one step."""
    return -float(np.expm1(-2 * step / serial_range))


def _terms(noise: Variation) -> list[int]:
    present = [noise.serial_share > 0] * 2 + [noise.level.any(), noise.gain.any()]
    return [term for term, is_present in enumerate(present, 1) if is_present]


def _with_noise(
    model: AnyTemplateModel, noise: Variation, scale: float
) -> AnyTemplateModel:
    identity = np.eye(model.parameters.n_channels)
    floors = model.settings.floors * identity
    covariances = np.maximum(scale * model.parameters.covariances, floors)
    return model.with_parameters(noise=noise, covariances=covariances)


def _has_errors(model: TemplateModel) -> bool:
    return any(block.n_curves > 1 for block in model.blocks)


def _some_rows(
    model: TemplateModel, n_values: int, half: int | None = None
) -> list[Ints]:
    """Choose curves of about so many values in all, from groups of two or more."""
    sizes = [block.n_curves * (block.n_curves > 1) for block in model.blocks]
    groups = np.repeat(range(len(sizes)), sizes)
    rows = np.concatenate([np.arange(size) for size in sizes])
    if half is not None:
        groups, rows = groups[rows % 2 == half], rows[rows % 2 == half]
    length = np.mean([block.values.size / block.n_curves for block in model.blocks])
    n_chosen = min(len(rows), max(_LEAST_CURVES, int(n_values / length)))
    chosen = np.arange(n_chosen) * len(rows) // max(n_chosen, 1)
    return [rows[chosen][groups[chosen] == k] for k in range(len(sizes))]
