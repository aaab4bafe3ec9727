"""Densities, posteriors and samples of a fitted mixture of any timing and noise."""

import numpy as np
from scipy.special import logsumexp

from ..._typing import Floats, Ints
from ..data import Block, TimeGrid
from .constant_channels import (
    constant_values,
    varying_channels,
    without_constant_channels,
)
from .parameters import Parameters


def joint_log_densities(parameters: Parameters, block: Block) -> Floats:
    """Return log weight plus log density, (curve, component)."""
    return parameters.timing.log_densities(parameters, block) + parameters.log_weights


def log_density(parameters: Parameters, block: Block) -> Floats:
    """Return each curve's log density under the mixture."""
    return np.logaddexp.reduce(joint_log_densities(parameters, block), axis=1)


def likeliest_components(parameters: Parameters, block: Block) -> Ints:
    """Return each curve's most probable component."""
    return joint_log_densities(parameters, block).argmax(axis=1)


def point_evidence(parameters: Parameters, block: Block) -> Floats:
    """Return each point's log density under the mixture, given the earlier ones."""
    terms = parameters.timing.point_densities(parameters, block)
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
    posterior = np.empty((parameters.gate.shape[1], len(block.values)))
    for k in np.unique(labels):
        members = block.take(np.flatnonzero(labels == k))
        component = parameters.component(k)
        of_members = component.timing.regime_posterior(component, members)
        of_members[parameters.n_regimes[k] :] = np.nan
        posterior[:, labels[block.curve_of_point] == k] = of_members
    if parameters.timing.is_complete:  # no regime holds after the end
        ends = block.windows[block.curve_of_point, 1]
        posterior[:, block.grid.times[block.slot_of_point] > ends] = np.nan
    return posterior


def draw_curves(
    parameters: Parameters, grid: TimeGrid, n_curves: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Draw curves (curve, time, channel) and their components."""
    constants = constant_values(parameters)
    varies = varying_channels(parameters)
    parameters = without_constant_channels(parameters)
    labels = rng.choice(parameters.n_components, n_curves, p=parameters.weights)
    values = rng.standard_normal((n_curves, len(grid.times), parameters.n_channels))
    for k in np.unique(labels):
        component = parameters.component(k)
        rows = labels == k
        values[rows] = component.timing.draw(component, grid, values[rows], rng)
    if not varies.all():
        values = values @ np.eye(len(varies))[varies] + constants
    return values, labels
