"""Decide whether curves keep one timetable, or each its own time."""

from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..data import golden_sequence
from ..runtime import parallel_map
from .template.aligned import AlignedTemplateModel
from .template.coarse import Sketcher
from .template.model import TemplateModel, tabulated
from .variation.estimation import tune_modes, tune_noise
from .variation.modes import principal_modes, strays

_JUDGES = 32  # curves, at the least, of as many groups as that takes
_TUNED_VALUES = 2**11  # enough for the five numbers of a noise
_BY_CHANCE = 3.0  # standard errors
# In nats for each curve. A clock gains a little on any wandering curves, and more the
# further it may move them, so unless it explains their wander away, it also pays for
# each hundredth of the span.
_TIMING_PAYS, _PRICE_OF_LAG = 4.5, 1.3
_SMOOTHED = 0.7  # the share of a template's own errors that moving its cells blurs away


def better_kind(groups: list[tuple[Sketcher, Ints]]) -> type[TemplateModel]:
    """Give curves their own clocks if that predicts held-out ones better."""
    groups = [group for group in groups if len(group[1]) > 1]
    if not groups or _are_white(groups):
        return TemplateModel
    order = np.argsort(golden_sequence(len(groups)))
    so_far = np.cumsum([0, *(min(len(groups[i][1]), _JUDGES // 2) for i in order)])
    groups = [groups[i] for i in order[so_far[:-1] < _JUDGES]]

    def joined(kind: type[TemplateModel]) -> TemplateModel:
        return kind.joined([own.sketch(kind, rows) for own, rows in groups])

    common, clocked = parallel_map(
        _tuned, [joined(TemplateModel), joined(AlignedTemplateModel)]
    )
    to_beat, merit = _held_out(common), _held_out(clocked)
    if to_beat < merit <= to_beat + _price(clocked, common):
        # On a long ramp, being late looks like the wander that a sketch first expects.
        white = replace(clocked.noise, serial_share=0.0)
        clocked = _tuned(clocked.with_parameters(noise=white).improved())
        merit = _held_out(clocked)
    merit -= _price(clocked, common)
    if to_beat >= merit:
        return TemplateModel
    # Smooth modes can mimic a little timing, and are dear, so they are tried last.
    with_modes = _held_out(tune_modes(common, _TUNED_VALUES))
    return TemplateModel if with_modes >= merit else AlignedTemplateModel


def _are_white(groups: list[tuple[Sketcher, Ints]]) -> bool:
    """Tell whether no error foretells the next, so that clocks need not be compiled.

    A late curve errs the same way for a while, most of all where its mean moves.
    """
    plain, weighted = [], []
    for own, rows in groups:
        table = tabulated(own.block.take(rows), own.block.grid.times)
        table = table - table.mean(axis=1, keepdims=True)
        errors, moves = table - table.mean(axis=0), np.diff(table.mean(axis=0), axis=0)
        plain.append((errors[:, 1:] * errors[:, :-1]).ravel())
        weighted.append((errors[:, 1:] * errors[:, :-1] * moves**2).ravel())
    products = map(np.concatenate, (plain, weighted))
    return all(own.sum() < _BY_CHANCE * np.sqrt(own @ own) for own in products)


def _tuned(sketch: TemplateModel) -> TemplateModel:
    return tune_noise(sketch, _TUNED_VALUES).settled()


def _price(clocked: TemplateModel, common: TemplateModel) -> float:
    """Return the nats that clocks would gain even if all curves kept one timetable."""
    counts, wander = (
        [block.n_curves for block in common.blocks],
        clocked.noise.serial_share,
    )
    lags = [np.abs(clocked.lags(k)).mean() for k in range(len(counts))]
    lag = 100 * np.average(lags, weights=counts) * common.brief.tick / 2
    explained = max(common.noise.serial_share - wander, 0)
    each = max(_TIMING_PAYS * (1 - explained), _PRICE_OF_LAG * lag * np.sqrt(wander))
    # A template from half of a group's curves costs them a nat for each of its values.
    smoothing = _SMOOTHED * sum(own.mean.size for own in common.tables)
    return float(sum(counts) * each + smoothing)


def _held_out(sketch: TemplateModel) -> float:
    """Return the log-likelihood of each half of the curves, given the other."""
    total, rank = 0.0, sketch.noise.modes.shape[2]
    for half in 0, 1:
        held = [np.arange(block.n_curves) % 2 == half for block in sketch.blocks]
        kept = [b.weights * ~own for b, own in zip(sketch.blocks, held, strict=True)]
        other = sketch.with_templates(sketch.templates(kept))
        if rank:
            modes = principal_modes(_strays(sketch), kept, rank)
            other = other.with_parameters(noise=replace(other.noise, modes=modes))
        for component, block, own in zip(
            other.components, sketch.blocks, held, strict=True
        ):
            rest = replace(block.take(np.flatnonzero(own)), is_running=True)
            total += component.timing.log_densities(component, rest).sum()
    return total


def _strays(sketch: TemplateModel) -> list[Floats]:
    pairs = zip(sketch.courses, sketch.tables, strict=True)
    return [strays(course, tables, sketch.noise.knots) for course, tables in pairs]
