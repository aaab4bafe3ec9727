"""EM for a mixture whose noise is a `Variation`, once its changes are placed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._typing import Floats, Ints
from ...data import LEAST_OUTLIER_RATE, Block, TimeGrid, golden_sequence
from ...paper import Parameters, Settings, Steps, Totals, joint_log_densities, summarise
from ...runtime import parallel_map
from ..hmm.complete_common import CompleteCommonTiming
from ..hmm.individual import IndividualTiming, individual_timing_of
from ..regimes.soft_segmentation import SoftSegmentation
from ..regimes.template_segmenter import is_inside
from ..variation.noise import NO_OUTLIERS, Profile, variation_of
from .averaging import Template, knot_sums, pooled_variance, smoothed, update_template
from .model import align, firsts_of, tables_of

N_FOLDS = 5  # each costs an M-step, and leaves four fifths of the curves
_POINTS_AT_ONCE = 2**17  # irregular curves come as one block, however many
_LEAST_MEMBERSHIP = 1e-3  # a lower membership is not worth aligning
# Fine, middling and coarse detail: the width in knots that smooths each away, and the
# share of a white error's variance that falls in it.
_BANDS = (1.0, 0.484), (4.0, 0.162), (np.inf, 0.068)
_SIGNIFICANT = 2.0  # detail is kept where its square is so many times its error's
_MOST_OUTLIERS = 0.2  # or the broad law would take over a poor component
_UNEVEN = 6.0  # the most by which a knot's variance differs from its regime's
_PRIOR_CURVES = 8.0  # from so many, a component's own variance outweighs its start's


@dataclass(frozen=True)
class KnotSums(Totals):
    """What the aligned curves say of each component, with their `folds_of` apart."""

    knots: Floats  # (fold, 5, knot, channel): the components' `knot_sums`, end to end
    sizes: Floats  # (fold, component)
    readings: Floats  # (fold,): the weighted number of values

    def without(self, fold: int) -> Self:
        """Leave one fold out of what an M-step reads."""
        names = "knots", "sizes", "readings"
        return replace(self, **{n: np.delete(getattr(self, n), fold, 0) for n in names})

    def totals(self) -> Self:
        """Keep all: it is small, and spares a cross-validation its E-step."""
        return self


def folds_of(n_curves: int) -> Ints:
    """Deal a block's curves into folds, in step with no period, such as weekdays."""
    rounds, seats = np.divmod(np.arange(n_curves), N_FOLDS)
    shifts = (golden_sequence(n_curves)[rounds] * N_FOLDS).astype(np.intp)
    return (seats + shifts) % N_FOLDS


@dataclass(frozen=True)
class VariationSteps(Steps[KnotSums]):
    """The M-step moves the templates, and then writes them as regimes and detail."""

    floors: Floats | float = 0.0  # of each channel's variance
    worth: float = 1.0  # of a unit of weight, in independent curves

    stretches = False

    @classmethod
    def of(cls, floors: Floats, settings: Settings, worth: float = 1.0) -> Self:
        return cls(floors.min(), settings.shared_variance, settings.hard, floors, worth)

    def expect(self, state: Parameters, block: Block) -> KnotSums:
        parts = block.split(_POINTS_AT_ONCE)
        ends = np.cumsum([part.n_curves for part in parts])
        jobs = list(zip(parts, np.split(folds_of(ends[-1]), ends[:-1]), strict=True))
        return KnotSums.join(parallel_map(lambda job: self._expect(state, *job), jobs))

    def _expect(self, state: Parameters, block: Block, folds: Ints) -> KnotSums:
        components = list(map(state.component, range(state.n_components)))
        is_tempered = isinstance(state.timing, IndividualTiming) and any(
            hmm.tempering for hmm in state.timing.hmms
        )
        if is_tempered:  # or paths would stand still, and leave all to the wander
            components = [individual_timing_of(c).tempered(c) for c in components]
        has_ends = isinstance(state.timing, CompleteCommonTiming)
        if len(components) == 1 and not is_tempered and not has_ends:
            alignment = align(state, block)
            joint = block.sum_by_curve(alignment.log_densities)[:, None]
        else:
            alignment = None
            joint = joint_log_densities(state, block)
        counts = block.channel_counts
        weights = block.weights
        memberships, totals = summarise(joint, counts, weights, self.hard)
        sums = []
        in_fold = folds == np.arange(N_FOLDS)[:, None]
        for component, membership in zip(components, memberships.T, strict=True):
            loadings = tables_of(component).loadings
            shares = in_fold * membership
            rows = np.flatnonzero(membership > _LEAST_MEMBERSHIP * weights)
            if alignment is not None:
                sums.append(knot_sums(alignment, loadings, shares))
            elif len(rows):
                partial = align(component, block.take(rows))
                sums.append(knot_sums(partial, loadings, shares[:, rows]))
            else:
                sums.append(np.zeros((N_FOLDS, 5, *loadings.shape[:2])))
        readings = block.sum_by_curve(np.isfinite(block.values).sum(1, dtype=float))
        return KnotSums(
            **vars(totals),
            knots=np.concatenate(sums, axis=2),
            sizes=in_fold @ memberships,
            readings=in_fold @ (weights * readings),
        )

    def maximise(self, state: Parameters, sums: KnotSums, grid: TimeGrid) -> Parameters:
        totals = sums.knots.sum(axis=0), sums.sizes.sum(axis=0), sums.readings.sum()
        return self.from_templates(*self.updated_templates(state, *totals))

    def updated_templates(
        self, state: Parameters, knots: Floats, sizes: Floats, n_readings: float
    ) -> tuple[Parameters, list[Template]]:
        """Return new weights and free templates, from `KnotSums` over all folds."""
        components = list(map(state.component, range(state.n_components)))
        tables = list(map(tables_of, components))
        sizes = self.worth * sizes
        ends = np.cumsum([len(table.mean) for table in tables])
        by_knot = np.split(self.worth * knots, ends[:-1], axis=1)
        # The start may have pooled its variance with other labels' curves.
        before = np.exp(np.log(np.vstack([t.variance for t in tables])).mean(0))
        freedom = max(sizes.sum() - len(sizes), 0)
        trust = freedom / (freedom + _PRIOR_CURVES)
        pooled = pooled_variance(tables, by_knot, sizes)
        pooled = pooled**trust * before ** (1 - trust)
        groups = zip(tables, by_knot, sizes, map(firsts_of, components), strict=True)
        templates = [update_template(*group, pooled) for group in groups]
        noise = variation_of(state)
        if noise.outlier_rate > NO_OUTLIERS:
            rate = 1 - knots[2].sum() / n_readings
            rate = np.clip(rate, LEAST_OUTLIER_RATE, _MOST_OUTLIERS)
            noise = replace(noise, outlier_rate=float(rate))
        weights = (sizes + 1e-9) / (sizes + 1e-9).sum()
        return replace(state, weights=weights, noise=noise), templates

    def from_templates(
        self, state: Parameters, templates: list[Template]
    ) -> Parameters:
        """Fit the polynomials, detail and variances of given gates to templates."""
        noise = variation_of(state)
        degree = state.coefficients.shape[3] - 1
        coefficients = np.zeros(state.coefficients.shape)
        covariances = []
        white_share = 1 - noise.serial_share
        profiles = []
        for k, (mean, variance, coverage) in enumerate(templates):
            knots = noise.profiles[k].knots
            count = state.n_regimes[k]
            component = replace(
                state, gate=state.gate[[k]], n_regimes=state.n_regimes[[k]]
            )
            grid = TimeGrid(knots.clip(-1, 1))
            weights = coverage.mean(axis=1)
            inside = is_inside(knots)
            gate = np.exp(component.log_gate(grid)[0])
            weights = weights + 0.02 * weights.max()
            shift, slope = np.diff(state.gate[k, :count, :2], axis=0).T
            shape = weights[inside] / weights[inside].sum(), mean[inside], degree
            segmentation = SoftSegmentation(
                knots[inside], *shape, -shift / slope, 1 / slope
            )
            coefficients[k, :count] = segmentation.coefficients
            component = replace(component, coefficients=coefficients[[k]])
            regimes = component.mean_curves(grid)[0]
            error_variance = white_share * variance / (coverage + 0.1)
            detail = _detail(mean - regimes, error_variance, firsts_of(state, k))

            variance = variance.clip(self.floors)
            shares = gate * weights * inside + 1e-12
            if self.shared_variance:
                shares[:] = weights
            totals = shares.sum(axis=1, keepdims=True)
            typical = np.exp(shares @ np.log(variance) / totals)
            covariances.append(typical[..., None] * np.eye(state.n_channels))
            ratios = _unevenness(variance / (gate.T @ typical), coverage)
            profiles.append(Profile(knots, detail, ratios))
        return replace(
            state,
            coefficients=coefficients,
            covariances=np.array(covariances),
            noise=replace(noise, profiles=tuple(profiles)),
        )


def _detail(residual: Floats, error_variance: Floats, firsts: Ints) -> Floats:
    """Denoise what regimes left of a template, by shrinking each band of scales."""
    kept = np.zeros(residual.shape)
    for width, share in _BANDS:
        band = residual
        if width < np.inf:
            residual = smoothed(residual, firsts, width)
            band = band - residual
        stacked = np.hstack([band**2, _SIGNIFICANT * share * error_variance])
        power, errors = np.hsplit(smoothed(stacked, firsts, 3 * min(width, 8.0)), 2)
        kept += band * (1 - (errors / (power + errors * 1e-3 + 1e-300)) ** 2).clip(0)
    return kept


def _unevenness(ratios: Floats, coverage: Floats) -> Floats:
    """Keep a channel's ratios of variances, unless sampling error explains them."""
    spread = np.average(np.log(ratios) ** 2, axis=0, weights=coverage)
    null_spread = 2 / (coverage.mean(axis=0) * max(0.07 * len(ratios), 1))
    is_real = spread > _SIGNIFICANT * null_spread
    return np.where(is_real, ratios.clip(1 / _UNEVEN, _UNEVEN), 1.0)
