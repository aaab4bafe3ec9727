"""The default noise: a linear mixed model with AR(1) errors and an outlier mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ...._typing import Floats, Ints
from ...data import LEAST_OUTLIER_RATE, OUTLIER_SPREAD, Block, TimeGrid
from ...paper import Parameters, mean_variances
from .kalman import filter_curves
from .tails import density_constants

# A rate that only keeps densities above zero, for a noise that has no outliers.
NO_OUTLIERS = 1e-30
_FOLLOWED_JUMP = 0.3  # the share of an outlier's square by which wander may have moved
_UNEVEN_TERMS = 15  # about as many numbers make a smoothed curve of variances


class EmissionTables(NamedTuple):
    """What one component expects at some times."""

    mean: Floats  # (time, channel)
    white: Floats  # (time, channel), a variance
    wander: Floats  # (time, channel), a variance
    loadings: Floats  # (time, channel, effect): level, gain, then any modes

    @property
    def variance(self) -> Floats:
        """That of the white noise and the wander together."""
        return self.white + self.wander


class Alignment(NamedTuple):
    """How each curve of a block passes through one component."""

    times: Floats  # (point,), in the component's time
    means: Floats  # (point, channel)
    log_densities: Floats  # (point,), given the earlier points
    inliers: Floats  # (point, channel): the probability of being no outlier
    sums: Floats  # (curve, 3, channel, knot): good readings, errors, their squares
    effects: Floats  # (curve, channel, effect), in standard deviations
    # (curve, 3, cell): the ticks spent there, and the probabilities that the recording
    # begins and is cut off there. Empty under common timing.
    visits: Floats


class Profile(NamedTuple):
    """What is free in one component, beside its regimes."""

    knots: Floats  # (knot,)
    detail: Floats  # (knot, channel): wander that all its curves share
    variance_factors: Floats  # (knot, channel): a factor of the regimes' variance


@dataclass(frozen=True)
class Variation:
    """A curve's own level, gain, smooth modes and wander, then noise or an outlier.

    The wander is an Ornstein-Uhlenbeck process with a `serial_share` of the regimes'
    variance. Values are predicted one by one, with Student's tails, and channels are
    independent. What is given at the knots is linear between them.
    """

    name: str  # the noise that was asked for, which says what terms may be fitted
    profiles: tuple[Profile, ...]  # of the components
    level: Floats  # (channel,), a standard deviation
    gain: Floats  # (channel,), a relative one
    pivot: Floats  # (channel,): the value that a gain leaves as it is
    modes: Floats  # (knot, channel, mode), if all components have the same knots
    blur: Floats  # (channel,): more white variance, which only format 2 has
    serial_share: float = 0.0
    serial_range: float = 1.0  # the time in which the wander's correlation falls by e
    freedom: int = 0  # one of `FREEDOMS`
    outlier_rate: float = NO_OUTLIERS
    # (channel,): white variance that a classifier adds in densities, and nowhere else.
    nugget: Floats | None = None

    @property
    def knots(self) -> Floats:
        """Those of the first, or only, component."""
        return self.profiles[0].knots

    @property
    def has_outliers(self) -> bool:
        """Whether the curves had any; a few are expected regardless."""
        return self.outlier_rate > 2 * LEAST_OUTLIER_RATE

    def component(self, index: int) -> Variation:
        return replace(self, profiles=self.profiles[index : index + 1])

    def on_channels(self, place: Floats) -> Variation:
        profiles = tuple(
            Profile(knots, detail @ place.T, (variance_factors - 1) @ place.T + 1)
            for knots, detail, variance_factors in self.profiles
        )
        names = "level", "gain", "pivot", "modes", "blur"
        terms = {name: place @ getattr(self, name) for name in names}
        nugget = None if self.nugget is None else place @ self.nugget
        return replace(self, profiles=profiles, nugget=nugget, **terms)

    def regularised(self) -> Variation:
        """Return the noise by which densities are computed."""
        if self.nugget is None:
            return self
        return replace(self, blur=self.blur + self.nugget, nugget=None)

    def tables(self, component: Parameters, times: Floats) -> EmissionTables:
        """Look a component up. Outside the training times it holds its ends."""
        knots, detail, variance_factors = self.profiles[0]
        mean = interpolate(knots, detail, times)
        variances = np.linalg.diagonal(component.covariances[0])
        if len(variances) == 1 and not component.coefficients.any():
            variance = variances  # of a free template, which is looked up most often
        else:
            grid = TimeGrid(times.clip(-1, 1))
            gate = np.exp(component.log_gate(grid)[0])
            regimes = component.regime_curves(grid)[0]
            mean = mean + np.einsum("rt,rct->tc", gate, regimes)
            variance = gate.T @ variances
        variance = variance * interpolate(knots, variance_factors, times)
        loadings = np.empty((*mean.shape, 2 + self.modes.shape[2]))
        loadings[..., 0] = self.level
        loadings[..., 1] = self.gain * (mean - self.pivot)
        loadings[..., 2:] = self.modes_at(times)
        white = (1 - self.serial_share) * variance + self.blur
        return EmissionTables(mean, white, self.serial_share * variance, loadings)

    def modes_at(self, times: Floats) -> Floats:
        if not self.modes.size:
            return np.zeros((len(times), len(self.level), 0))
        return interpolate(self.knots, self.modes, times)

    def variances(self, tables: EmissionTables) -> Floats:
        """Return the variance of a good reading about the tables' mean."""
        effects = (tables.loadings**2).sum(axis=2)
        return self._tail_factor * (tables.variance + effects)

    @property
    def _tail_factor(self) -> float:
        """By how much Student's tails raise a variance."""
        return self.freedom / (self.freedom - 2) if self.freedom else 1.0

    def constants(self) -> Floats:
        """Return what the kernels need to know, beside the tables.

        That is the three `density_constants`, the share of an outlier's square that is
        added to the wander's variance, and the wander's range.
        """
        height, tail, n_squarings = density_constants(self.freedom)
        innovation = self.serial_share * min(1, 4 / len(self.knots) / self.serial_range)
        jump_share = _FOLLOWED_JUMP * innovation / (innovation + 1 - self.serial_share)
        height *= 1 - self.outlier_rate
        return np.array([height, tail, n_squarings, jump_share, self.serial_range])

    def filter(
        self,
        tables: EmissionTables,
        block: Block,
        slots: Ints,
        times: Floats,
        shocks: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Run over a block whose points have some `times`, and `slots` of the tables.

        Returns (3, point, channel): densities, probabilities of being no outlier and
        standardised squares; and the effects (curve, channel, effect). Given
        `shocks`, the block's infinite values are drawn from their predictions.
        """
        law = self.constants(), self.outlier_rate
        return filter_curves(block, shocks, slots, times, tables, *law)

    def align(self, component: Parameters, block: Block) -> Alignment:
        """Align curves that keep their component's time, which only takes filtering."""
        times, slots = block.grid.times, block.slot_of_point
        tables = self.tables(component, times)
        (densities, inliers, squares), effects = self.filter(
            tables, block, slots, times[slots]
        )
        means = tables.mean[slots]
        n_knots = len(self.knots)
        nearest = np.searchsorted((self.knots[1:] + self.knots[:-1]) / 2, times)
        bins = block.curve_of_point * n_knots + nearest[slots]
        errors = np.where(inliers > 0, block.values - means, 0)
        sums = [
            [np.bincount(bins, row, block.n_curves * n_knots) for row in table.T]
            for table in (inliers, inliers * errors, inliers * squares)
        ]
        by_curve = np.reshape(sums, (3, block.n_channels, -1, n_knots))
        return Alignment(
            times[slots],
            means,
            np.log(densities).sum(axis=1),
            inliers,
            np.moveaxis(by_curve, 2, 0),
            effects,
            np.zeros((block.n_curves, 3, 0)),
        )

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        times = block.grid.times
        slots = block.slot_of_point
        by_component = []
        for k in range(parameters.n_components):
            noise = self.component(k).regularised()
            tables = noise.tables(parameters.component(k), times)
            densities = self.filter(tables, block, slots, times[slots])[0][0]
            by_component.append(np.log(densities).sum(axis=1))
        return np.array(by_component)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        """Weigh the gate by how near each value lies to each regime.

        A value is compared less what its curve's level, gain and wander add there.
        """
        slots = block.slot_of_point
        alignment = self.align(component, block)
        tables = self.tables(component, block.grid.times)
        effects = tables.loadings[slots] * alignment.effects[block.curve_of_point]
        blend = component.mean_curves(block.grid)[0][slots]
        errors = block.values - alignment.means - effects.sum(axis=2) + blend
        errors = errors.T - component.regime_curves(block.grid)[0][..., slots]
        variances = np.linalg.diagonal(component.covariances[0])[..., None]
        variances = variances + self.blur[:, None]
        fits = np.nan_to_num(errors**2 / variances + np.log(variances)) / -2
        log_gate = component.log_gate(block.grid)[0][:, slots]
        good = 1 - self.outlier_probabilities(alignment.inliers, block)
        posterior = softmax(log_gate + fits.sum(axis=1), 0)
        return good * posterior + (1 - good) * np.exp(log_gate)

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        return self.outlier_probabilities(self.align(component, block).inliers, block)

    def outlier_probabilities(self, inliers: Floats, block: Block) -> Floats:
        """Return the probability that any of a point's values is an outlier."""
        good = np.where(np.isnan(block.values), 1, inliers).prod(axis=1)
        return (1 - good).clip(0, 1) * (self.outlier_rate > NO_OUTLIERS)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        slots = np.broadcast_to(np.arange(len(grid.times)), shocks.shape[:2])
        tables = self.tables(component, grid.times)
        return self.draw_at(tables, slots, grid.times, shocks, rng)

    def draw_at(
        self,
        tables: EmissionTables,
        slots: Ints,
        times: Floats,
        shocks: Floats,
        rng: Generator,
        known: Floats | None = None,
    ) -> Floats:
        """Draw curves whose (curve, time) lie at some `slots`; -1 is after the end.

        Each value is drawn from the prediction that gives its density. The first
        ones may be `known`, (time, channel).
        """
        if self.freedom:
            scales = rng.chisquare(self.freedom, shocks.shape) / self.freedom
            shocks = shocks / np.sqrt(scales)
        values = np.full(shocks.shape, np.inf)
        if known is not None:
            values[:, : len(known)] = known
        elif self.has_outliers:
            is_bad = rng.random(shocks.shape) < self.outlier_rate
            values[is_bad] = OUTLIER_SPREAD * rng.standard_cauchy(is_bad.sum())
        values[slots < 0] = np.nan
        starts = np.arange(len(slots) + 1) * len(times)
        n_channels = shocks.shape[2]
        block = Block(TimeGrid(times), values.reshape(-1, n_channels), starts, True)
        points = np.array(slots).ravel(), np.tile(times, len(slots))
        self.filter(tables, block, *points, shocks.reshape(-1, n_channels))
        return values

    def templates(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        components = map(parameters.component, range(parameters.n_components))
        return np.array(
            [variation_of(c).tables(c, grid.times).mean for c in components]
        )

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        variances = []
        for k, mean in enumerate(parameters.mean_curves(grid)):
            tables = self.component(k).tables(parameters.component(k), grid.times)
            variances.append(self.variances(tables) + (tables.mean - mean) ** 2)
        return np.array(variances)

    def correlation(self, grid: TimeGrid) -> tuple[Floats, float, float] | None:
        if self.name == "independent":
            return None
        modes = self.modes_at(grid.times)
        levels = np.diag(self.level)[:, self.level > 0]
        by_channel = np.einsum("tcq,cd->tcdq", modes, np.eye(len(self.level)))
        loadings = [
            np.tile(levels, (len(modes), 1, 1)),
            by_channel.reshape(*modes.shape[:2], -1),
        ]
        return np.dstack(loadings), self.serial_share, self.serial_range

    def describe(self, parameters: Parameters, grid: TimeGrid) -> dict[str, Floats]:
        modes = (self.modes_at(grid.times) ** 2).sum(axis=2)
        variances = mean_variances(parameters, grid)
        serial = self.serial_share * variances
        detail = [interpolate(*p[:2], grid.times) ** 2 for p in self.profiles]
        sizes = {
            "level": self.level,
            "gain": self.gain,
            "wander": np.sqrt(serial + modes.mean(axis=0)),
            "detail": np.sqrt(parameters.weights @ np.mean(detail, axis=1)),
            "noise": np.sqrt(self._tail_factor * (variances - serial + self.blur)),
            "outliers": np.array(self.outlier_rate * self.has_outliers),
        }
        return {name: size for name, size in sizes.items() if size.any()}

    def count(self, parameters: Parameters, shared_variance: bool) -> int:
        n_channels, n_modes = self.modes.shape[1:]
        n_pairs = n_channels * (n_channels - 1) // 2  # covariances that it has not
        n_regimes = (
            len(self.profiles) if shared_variance else parameters.n_regimes.sum()
        )
        _, details, uneven = zip(*self.profiles, strict=True)
        arrays = *details, self.level, self.gain, self.pivot, self.modes
        return int(
            parameters.count_regimes(shared_variance)
            - n_pairs * n_regimes
            + sum(map(np.count_nonzero, arrays))
            + _UNEVEN_TERMS
            * sum((factors != 1).any(axis=0).sum() for factors in uneven)
            - n_channels * n_modes * (n_modes - 1) // 2
            + 2 * (self.serial_share > 0)
            + (self.freedom > 0)
            + (self.outlier_rate > NO_OUTLIERS)
        )


def variation_of(parameters: Parameters) -> Variation:
    """Return the noise of a mixture that is known to have this one."""
    return cast(Variation, parameters.noise)


def interpolate(knots: Floats, values: Floats, times: Floats) -> Floats:
    """Interpolate along the first axis; values are constant past the ends."""
    if times is knots or np.array_equal(times, knots):
        return values
    position = np.interp(times, knots, np.arange(len(knots)))
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = (position - below).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - share) * values[below] + share * values[above]
