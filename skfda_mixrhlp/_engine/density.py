"""What a fitted mixture says of curves, whatever its noise."""

import numpy as np
from scipy.special import logsumexp

from .._typing import Floats, Ints
from . import correlated, independent, pointwise
from .blocks import Block, TimeGrid
from .parameters import Parameters


def joint_log_densities(parameters: Parameters, block: Block) -> Floats:
    """Return log weight plus log density, (curve, component)."""
    if parameters.correlation is None:
        return independent.log_densities(parameters, block) + parameters.log_weights
    return correlated.infer(parameters, block)[0] + parameters.log_weights


def log_density(parameters: Parameters, block: Block) -> Floats:
    """Return each curve's log density under the mixture."""
    return np.logaddexp.reduce(joint_log_densities(parameters, block), axis=1)


def likeliest_components(parameters: Parameters, block: Block) -> Ints:
    """Return each curve's most probable component."""
    return joint_log_densities(parameters, block).argmax(axis=1)


def point_evidence(parameters: Parameters, block: Block) -> Floats:
    """Return each point's log density under the mixture, given the earlier ones."""
    if parameters.correlation is None:
        parts = pointwise.small_blocks(parameters, block)
        terms = np.hstack([pointwise.point_densities(parameters, p)[0] for p in parts])
    else:
        terms = correlated.point_densities(parameters, block)
    so_far = block.pad(terms, np.diff(block.starts).max()).cumsum(axis=2)
    return increments(so_far + parameters.log_weights[:, None], block)


def increments(joint_so_far: Floats, block: Block) -> Floats:
    """Turn running joint log densities (curve, component, time) into evidence."""
    present = np.arange(joint_so_far.shape[2]) < np.diff(block.starts)[:, None]
    so_far = logsumexp(np.where(present[:, None], joint_so_far, 0.0), axis=1)
    return np.diff(so_far, prepend=0.0)[present] * block.observed


def regime_posterior(parameters: Parameters, block: Block) -> Floats:
    """Return (regime, point) under each curve's likeliest component; NaN if absent."""
    labels = likeliest_components(parameters, block)
    if parameters.correlation is not None:
        effects = correlated.infer(parameters, block)[1][np.arange(len(labels)), labels]
        block = correlated.without_effects(parameters.correlation, block, effects)
    posterior = np.empty((parameters.gate.shape[1], len(block.values)))
    for k in np.unique(labels):
        members = block.take(np.flatnonzero(labels == k))
        found = pointwise.point_densities(parameters.component(k), members)[1][0]
        found[parameters.n_regimes[k] :] = np.nan
        posterior[:, labels[block.curve_of_point] == k] = found
    return posterior


def sample(
    parameters: Parameters, grid: TimeGrid, n_curves: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Draw curves (curve, time, channel) and their components."""
    labels = rng.choice(parameters.n_components, n_curves, p=parameters.weights)
    noise = rng.standard_normal((n_curves, len(grid.times), parameters.n_channels))
    draw = _draw_independent if parameters.correlation is None else _draw_correlated
    for k in np.unique(labels):
        noise[labels == k] = draw(
            parameters.component(k), grid, noise[labels == k], rng
        )
    return noise, labels


def _draw_independent(
    component: Parameters, grid: TimeGrid, noise: Floats, rng: np.random.Generator
) -> Floats:
    thresholds = np.exp(component.log_gate(grid)[0]).cumsum(axis=0)
    chance = rng.random(noise.shape[:2])
    values = np.empty(noise.shape)
    curves = component.regime_curves(grid)[0]
    for r in reversed(range(component.n_regimes[0])):
        root = np.linalg.cholesky(component.covariances[0, r])
        chosen = (chance < thresholds[r]) | (r == component.n_regimes[0] - 1)
        values[chosen] = (curves[r].T + noise @ root.T)[chosen]
    return values


def _draw_correlated(
    component: Parameters, grid: TimeGrid, noise: Floats, rng: np.random.Generator
) -> Floats:
    correlation = component.correlation
    assert correlation is not None
    serial = rng.standard_normal(noise.shape)
    for j, decay in enumerate(np.exp(-np.diff(grid.times) / correlation.serial_range)):
        serial[:, j + 1] = (
            decay * serial[:, j] + (1 - decay**2) ** 0.5 * serial[:, j + 1]
        )
    share = correlation.serial_share
    noise = np.sqrt(share) * serial + np.sqrt(1 - share) * noise
    covariances = component.blended_covariances(grid)[0]
    effects = rng.standard_normal((len(noise), correlation.rank))
    return (
        component.mean_curves(grid)
        + np.einsum("tcd,ntd->ntc", np.linalg.cholesky(covariances), noise)
        + np.einsum("tcq,nq->ntc", correlation.loadings_at(grid.times), effects)
    )
