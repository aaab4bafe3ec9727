"""EM for a mixture whose noise is a `Variation`, once its changes are placed."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...._typing import Floats
from ...data import LEAST_OUTLIER_RATE, Block, TimeGrid
from ...paper import Parameters, Steps, Totals, joint_log_densities, summarise
from ...runtime import parallel_map
from ..regimes.softening import Blend
from ..variation.noise import NO_OUTLIERS, variation_of
from .averaging import Template, knot_sums, pooled_variance, update_template
from .sketch import UNEVEN, follow, tables_of

_POINTS_AT_ONCE = 2**17  # irregular curves come as one block, however many
_FAINT = 1e-3  # a lower membership is not worth following
_BANDS = (1.0, 4.0)  # in knots: the widths that part fine detail from coarse
_SIGNIFICANT = 2.0  # detail is kept where its square is so many times its error's
_MOST_OUTLIERS = 0.2
_OWN_CURVES = 8.0  # from so many, a component's own variance outweighs its start's


@dataclass(frozen=True)
class KnotSums(Totals):
    """What the aligned curves say of each component."""

    knots: Floats  # (component, 5, knot, channel), as `knot_sums` gives them


@dataclass(frozen=True)
class VariationSteps(Steps[KnotSums]):
    """The M-step moves the templates, and then writes them as regimes and detail."""

    worth: float = 1.0  # of a unit of weight, in independent curves

    stretches = False

    def expect(self, state: Parameters, block: Block) -> KnotSums:
        parts = block.split(_POINTS_AT_ONCE)
        return KnotSums.join(parallel_map(partial(self._expect, state), parts))

    def _expect(self, state: Parameters, block: Block) -> KnotSums:
        knots, counts = variation_of(state).knots, block.channel_counts
        if state.n_components == 1:
            course = follow(state, block)
            joint = block.sum_by_curve(course.log_densities)[:, None]
        else:
            joint = joint_log_densities(state, block)
        memberships, totals = summarise(joint, counts, block.weights, self.hard)
        sums = np.zeros((state.n_components, 5, len(knots), block.n_channels))
        for k, own in enumerate(memberships.T):
            rows, component = np.flatnonzero(own > _FAINT * block.weights), state
            if state.n_components == 1:
                rows = np.arange(block.n_curves)
            elif len(rows):
                component = state.component(k)
                course = follow(component, block.take(rows))
            if len(rows):
                sums[k] = knot_sums(course, tables_of(component).loadings, own[rows])
        return KnotSums(**vars(totals), knots=sums)

    def maximise(self, state: Parameters, sums: KnotSums, grid: TimeGrid) -> Parameters:
        tables = [tables_of(state.component(k)) for k in range(state.n_components)]
        sizes, by_knot = self.worth * sums.memberships, list(self.worth * sums.knots)
        # The start may have pooled its variance with other labels' curves.
        before = np.exp(np.log([t.white + t.wander for t in tables]).mean(axis=(0, 1)))
        freedom = max(sizes.sum() - len(sizes), 0)
        trust = freedom / (freedom + _OWN_CURVES)
        pooled = pooled_variance(tables, by_knot, sizes) ** trust * before ** (
            1 - trust
        )
        found = zip(tables, by_knot, sizes, strict=True)
        templates = [update_template(*each, pooled) for each in found]
        noise = variation_of(state)
        if noise.outlier_rate > NO_OUTLIERS:
            rate = 1 - sums.knots[:, 2].sum() / sums.n_values
            rate = np.clip(rate, LEAST_OUTLIER_RATE, _MOST_OUTLIERS)
            noise = replace(noise, outlier_rate=float(rate))
        weights = (sizes + 1e-9) / (sizes + 1e-9).sum()
        return self.written(replace(state, weights=weights, noise=noise), templates)

    def written(self, state: Parameters, templates: list[Template]) -> Parameters:
        """Fit the polynomials, detail and variances of given gates to templates."""
        noise, degree = variation_of(state), state.coefficients.shape[3] - 1
        knots, grid = noise.knots, TimeGrid(noise.knots.clip(-1, 1))
        inside = np.abs(knots) <= max(np.abs(knots).min(), 1 + 1e-9)
        coefficients, covariances = np.zeros(state.coefficients.shape), []
        chances, unevenness = np.exp(state.log_gate(grid)), []
        for k, (mean, variance, coverage) in enumerate(templates):
            count, weights = state.n_regimes[k], coverage.mean(axis=1)
            weights = weights + 0.02 * weights.max()
            shift, slope = np.diff(state.gate[k, :count, :2], axis=0).T
            shape = weights[inside] / weights[inside].sum(), mean[inside], degree
            blend = Blend(knots[inside], *shape, -shift / slope, 1 / slope)
            coefficients[k, :count] = blend.coefficients

            variance = np.maximum(variance - noise.blur, 0.2 * variance).clip(
                self.floor
            )
            shares = chances[k] * weights * inside + 1e-12
            if self.shared_variance:
                shares[:] = weights
            own = np.exp(shares @ np.log(variance) / shares.sum(axis=1, keepdims=True))
            covariances.append(own[..., None] * np.eye(state.n_channels))
            unevenness.append(_unevenness(variance / (chances[k].T @ own), coverage))
        state = replace(
            state, coefficients=coefficients, covariances=np.array(covariances)
        )
        white = 1 - noise.serial_share
        detail = [
            _detail(own.mean - regimes, white * own.variance / (own.coverage + 0.1))
            for own, regimes in zip(templates, state.mean_curves(grid), strict=True)
        ]
        changes = {"detail": np.array(detail), "unevenness": np.array(unevenness)}
        return replace(state, noise=replace(noise, **changes))  # type: ignore[arg-type]


def _detail(left: Floats, doubt: Floats) -> Floats:
    """Keep what regimes left of a template, where it stands out from its errors."""
    impulse, kept = np.eye(41)[20], np.zeros(left.shape)
    for width in *_BANDS, np.inf:
        band, response = left, impulse
        if width < np.inf:
            left = gaussian_filter1d(left, width, axis=0, mode="nearest")
            impulse = gaussian_filter1d(impulse, width)
            band, response = band - left, response - impulse
        reach = 3 * min(width, 2 * _BANDS[-1])
        power, errors = gaussian_filter1d([band**2, doubt], reach, axis=1)
        errors *= _SIGNIFICANT * (response**2).sum()
        kept += band * (1 - (errors / (power + errors * 1e-3 + 1e-300)) ** 2).clip(0)
    return kept


def _unevenness(ratios: Floats, coverage: Floats) -> Floats:
    """Keep a channel's ratios of variances, unless chance explains them."""
    spread = np.average(np.log(ratios) ** 2, axis=0, weights=coverage)
    by_chance = 2 / (coverage.mean(axis=0) * max(0.07 * len(ratios), 1))
    is_real = spread > _SIGNIFICANT * by_chance
    return np.where(is_real, ratios.clip(1 / UNEVEN, UNEVEN), 1.0)
