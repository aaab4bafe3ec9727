"""Noise with a term for each way in which curves of one kind differ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import lgamma, log2, pi, sqrt
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator

from ...._typing import Floats, Ints
from ...data import LEAST_OUTLIER_RATE, Block, TimeGrid, outlier_density
from ...paper import Parameters, colour_serial, mean_variances
from .filtering import filter_curves

# A rate that only keeps densities above zero, for a noise that has no outliers.
NO_OUTLIERS = 1e-30
_FOLLOWED_JUMP = 0.3  # the share of an outlier's square by which wander may have moved
_UNEVEN_TERMS = 15  # about as many numbers make a smoothed curve of variances


class Tables(NamedTuple):
    """What one component expects at some times."""

    mean: Floats  # (time, channel)
    white: Floats  # (time, channel), a variance
    wander: Floats  # (time, channel), a variance
    loadings: Floats  # (time, channel, effect): level, gain, then any modes


class Course(NamedTuple):
    """How each curve of a block passes through one component."""

    log_densities: Floats  # (point,), given the earlier points
    times: Floats  # (point,), in the component's time
    means: Floats  # (point, channel)
    inliers: Floats  # (point, channel): the chance of a good reading
    sums: Floats  # (curve, 3, channel, knot): good readings, errors, their squares
    effects: Floats  # (curve, channel, effect), in standard deviations


@dataclass(frozen=True)
class Variation:
    """A curve's own level, gain, smooth modes and wander, then noise or an outlier.

    The wander is an Ornstein-Uhlenbeck process with a `serial_share` of the regimes'
    variance. Values are predicted one by one, with Student's tails, and channels are
    independent. What is given at the knots is linear between them.
    """

    name: str  # the noise that was asked for, which says what terms may be fitted
    knots: Floats  # (knot,)
    detail: Floats  # (component, knot, channel): wander that all its curves share
    unevenness: Floats  # (component, knot, channel): a factor of the regimes' variance
    level: Floats  # (channel,), a standard deviation
    gain: Floats  # (channel,), a relative one
    modes: Floats  # (knot, channel, mode)
    blur: Floats  # (channel,): white variance beside the regimes'
    serial_share: float = 0.0
    serial_range: float = 1.0
    freedom: int = 0  # of Student's t, one less than a power of two; 0 for Gauss
    outlier_rate: float = NO_OUTLIERS

    def component(self, index: int) -> Variation:
        own = slice(index, index + 1)
        return replace(self, detail=self.detail[own], unevenness=self.unevenness[own])

    def tables(self, component: Parameters, times: Floats) -> Tables:
        """Look a component up. Outside the training times it holds its ends."""
        mean = between(self.knots, self.detail[0], times)
        variances = np.linalg.diagonal(component.covariances[0])
        if len(variances) == 1 and not component.coefficients.any():
            variance = variances  # of a free template, which is looked up most often
        else:
            grid = TimeGrid(times.clip(-1, 1))
            gate = np.exp(component.log_gate(grid)[0])
            mean = mean + np.einsum(
                "rt,rct->tc", gate, component.regime_curves(grid)[0]
            )
            variance = gate.T @ variances
        variance = variance * between(self.knots, self.unevenness[0], times)
        loadings = np.empty((*mean.shape, 2 + self.modes.shape[2]))
        loadings[..., 0], loadings[..., 1] = self.level, self.gain * mean
        loadings[..., 2:] = between(self.knots, self.modes, times)
        white = (1 - self.serial_share) * variance + self.blur
        return Tables(mean, white, self.serial_share * variance, loadings)

    def constants(self) -> Floats:
        """Return what the kernels need to know, beside the tables."""
        height, tail, n_squarings, dof = 1 / sqrt(2 * pi), 0.0, 0.0, self.freedom
        if dof:
            height = np.exp(lgamma((dof + 1) / 2) - lgamma(dof / 2)) / sqrt(dof * pi)
            tail, n_squarings = 1 / dof, log2((dof + 1) / 2)
        fresh = self.serial_share * min(1, 4 / len(self.knots) / self.serial_range)
        doubt = _FOLLOWED_JUMP * fresh / (fresh + 1 - self.serial_share)
        has_filters = self.serial_share > 0 or self.level.any() or self.gain.any()
        height *= 1 - self.outlier_rate
        return np.array(
            [height, tail, n_squarings, doubt, self.serial_range, has_filters]
        )

    def filter(
        self, tables: Tables, block: Block, slots: Ints, times: Floats
    ) -> tuple[Floats, Floats]:
        """Run over a block whose points lie at some `slots` of the tables.

        Returns (3, channel, point): log densities, chances of a good reading and
        standardised squares; and the effects (channel, curve, effect).
        """
        found = np.zeros((3, *block.values.T.shape))
        effects = np.zeros((block.n_channels, block.n_curves, tables.loadings.shape[2]))
        constants = self.constants()
        for c, values in enumerate(block.values.T):
            own = [np.ascontiguousarray(table[:, c]) for table in tables]
            backgrounds = self.outlier_rate * outlier_density(values)
            arguments = values - own[0][slots], backgrounds, block.starts, slots, times
            filter_curves(*arguments, *own[1:], constants, *found[:, c], effects[c])  # type: ignore[call-arg]
        return found, effects

    def follow(self, component: Parameters, block: Block) -> Course:
        """Follow curves that keep their component's time."""
        times, slots = block.grid.times, block.slot_of_point
        tables = self.tables(component, times)
        (densities, inliers, squares), effects = self.filter(
            tables, block, slots, times
        )
        means, n_knots = tables.mean[slots], len(self.knots)
        nearest = np.searchsorted((self.knots[1:] + self.knots[:-1]) / 2, times)
        bins = block.curve_of_point * n_knots + nearest[slots]
        errors = np.nan_to_num(block.values - means).T
        sums = [
            [np.bincount(bins, row, block.n_curves * n_knots) for row in each]
            for each in (inliers, inliers * errors, inliers * squares)
        ]
        by_curve = np.reshape(sums, (3, block.n_channels, -1, n_knots))
        return Course(
            densities.sum(axis=0),
            times[slots],
            means,
            inliers.T,
            np.moveaxis(by_curve, 2, 0),
            np.swapaxes(effects, 0, 1),
        )

    def point_densities(self, parameters: Parameters, block: Block) -> Floats:
        times, found = block.grid.times, []
        for k in range(parameters.n_components):
            tables = self.component(k).tables(parameters.component(k), times)
            found.append(self.filter(tables, block, block.slot_of_point, times)[0][0])
        return np.sum(found, axis=1)

    def log_densities(self, parameters: Parameters, block: Block) -> Floats:
        return block.sum_by_curve(self.point_densities(parameters, block)).T

    def regime_posterior(self, component: Parameters, block: Block) -> Floats:
        """Return the gate: regimes blend, so a value says nothing more of them."""
        return np.exp(component.log_gate(block.grid)[0][:, block.slot_of_point])

    def outlier_posterior(self, component: Parameters, block: Block) -> Floats:
        return self.bad_readings(self.follow(component, block), block)

    def bad_readings(self, course: Course, block: Block) -> Floats:
        """Return the chance that any of a point's values is one."""
        good = np.where(np.isnan(block.values), 1, course.inliers).prod(axis=1)
        return (1 - good).clip(0, 1) * (self.outlier_rate > NO_OUTLIERS)

    def draw(
        self, component: Parameters, grid: TimeGrid, shocks: Floats, rng: Generator
    ) -> Floats:
        slots = np.broadcast_to(np.arange(len(grid.times)), shocks.shape[:2])
        tables = self.tables(component, grid.times)
        return self.draw_at(tables, slots, grid.times, shocks, rng)

    def draw_at(
        self, tables: Tables, slots: Ints, times: Floats, shocks: Floats, rng: Generator
    ) -> Floats:
        """Draw curves whose points (curve, time) lie at some `slots` of the tables."""
        if self.freedom:
            shocks = shocks / np.sqrt(
                rng.chisquare(self.freedom, shocks.shape) / self.freedom
            )
        wander = colour_serial(1.0, self.serial_range, times, shocks, rng)
        values = tables.mean[slots] + np.sqrt(tables.white)[slots] * shocks
        values += np.sqrt(tables.wander)[slots] * wander
        for loadings in np.moveaxis(tables.loadings, 2, 0):
            values += loadings[slots] * rng.standard_normal(shocks[:, :1].shape)
        return values

    def shapes(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        own = map(parameters.component, range(parameters.n_components))
        return np.array([variation_of(k).tables(k, grid.times).mean for k in own])

    def point_variances(self, parameters: Parameters, grid: TimeGrid) -> Floats:
        tails = self.freedom / (self.freedom - 2) if self.freedom else 1
        found = []
        for k in range(parameters.n_components):
            own = self.component(k).tables(parameters.component(k), grid.times)
            shared = between(self.knots, self.detail[k], grid.times) ** 2
            effects = (own.loadings**2).sum(axis=2)
            found.append(tails * own.white + own.wander + effects + shared)
        return np.array(found)

    def correlation(self, grid: TimeGrid) -> tuple[Floats, float, float] | None:
        if self.name == "independent":
            return None
        modes = between(self.knots, self.modes, grid.times)
        levels = np.diag(self.level)[:, self.level > 0]
        apart = np.einsum("tcq,cd->tcdq", modes, np.eye(len(self.level)))
        loadings = [
            np.tile(levels, (len(modes), 1, 1)),
            apart.reshape(*modes.shape[:2], -1),
        ]
        return np.dstack(loadings), self.serial_share, self.serial_range

    def describe(self, parameters: Parameters, grid: TimeGrid) -> dict[str, Floats]:
        modes = (between(self.knots, self.modes, grid.times) ** 2).sum(axis=2)
        variances = mean_variances(parameters, grid)
        serial = self.serial_share * variances
        tails = self.freedom / (self.freedom - 2) if self.freedom else 1
        detail = [between(self.knots, each, grid.times) ** 2 for each in self.detail]
        is_shown = self.outlier_rate > 2 * LEAST_OUTLIER_RATE
        found = {
            "level": self.level,
            "gain": self.gain,
            "wander": np.sqrt(serial + modes.mean(axis=0)),
            "detail": np.sqrt(parameters.weights @ np.mean(detail, axis=1)),
            "noise": np.sqrt(tails * (variances - serial + self.blur)),
            "outliers": np.array(self.outlier_rate * is_shown),
        }
        return {name: size for name, size in found.items() if size.any()}

    def count(self, parameters: Parameters, shared_variance: bool) -> int:
        n_channels, n_modes = self.modes.shape[1:]
        n_pairs = n_channels * (n_channels - 1) // 2  # covariances that it has not
        n_regimes = len(self.detail) if shared_variance else parameters.n_regimes.sum()
        arrays = self.detail, self.level, self.gain, self.modes
        return int(
            parameters.count_regimes(shared_variance)
            - n_pairs * n_regimes
            + sum(map(np.count_nonzero, arrays))
            + _UNEVEN_TERMS * np.count_nonzero((self.unevenness != 1).any(axis=1))
            - n_channels * n_modes * (n_modes - 1) // 2
            + 2 * (self.serial_share > 0)
            + (self.freedom > 0)
            + (self.outlier_rate > NO_OUTLIERS)
        )


def variation_of(parameters: Parameters) -> Variation:
    """Return the noise of a mixture that is known to have this one."""
    return cast(Variation, parameters.noise)


def between(knots: Floats, values: Floats, times: Floats) -> Floats:
    """Interpolate along the first axis; values are constant past the ends."""
    if times is knots or np.array_equal(times, knots):
        return values
    position = np.interp(times, knots, np.arange(len(knots)))
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = (position - below).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - share) * values[below] + share * values[above]
