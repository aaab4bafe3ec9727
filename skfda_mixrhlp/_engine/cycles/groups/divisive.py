"""Divisive clustering: split curves at gaps in density, and merge what has none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.metrics import rand_score

from ...._typing import Floats, Ints
from ...runtime import parallel_map
from ..template.averaging import INVISIBLE, presence
from ..template.coarse import CoarseModels
from ..template.model import TemplateModel
from .gaps import CLEAR_GAP, FEWEST, Gap, widest_gap
from .rounding import differ_only_along_slopes

MOST_COMPONENTS = 20  # more than anyone would read
_LEAST_PREFERENCE = 10.0  # nats by which a curve must prefer another group, to be moved
# A gap among unaligned curves counts in full, and not at all, if templates for its
# parts leave these shares of the misfit.
_CONFIRMED, _REFUTED = 0.6, 0.85
_AGREED = 1.7  # the nats that it gains if the aligned curves part in the same way
_FAR_APART = 5.0  # in timing; an even continuum cut in two has under 3


@dataclass(frozen=True)
class Split:
    """The clearest gap among some curves, and in what it lies."""

    evidence: float
    kind: str  # "shape", "level" or "timing"
    parts: list[Ints]  # rows of the whole block


class GroupFinder:
    """Examines sets of one block's curves, and remembers what it saw."""

    def __init__(self, coarse: CoarseModels, model_class: type[TemplateModel]) -> None:
        self.block = coarse.block
        self._coarse = coarse
        self._model_class = model_class
        self._splits: dict[bytes, Split] = {}

    def find(self) -> tuple[list[Ints], list[Split]]:
        """Return the groups, and the gaps: one for each split, then the next best."""
        groups = self._split()
        groups = self._reassigned(groups) if len(groups) > 1 else groups
        return sorted(groups, key=min), self._ranked_splits(groups)

    def examine(self, rows: Ints) -> Split:
        """Describe some curves as one component, and look for a gap among them."""
        key = rows.tobytes()
        if key not in self._splits:
            evidence, kind = 0.0, "shape"
            sides = np.zeros(len(rows), np.intp)
            if len(rows) >= 2 * FEWEST:
                (evidence, sides), kind = self._clearest(rows)
            parts = [rows[sides == side] for side in np.unique(sides)]
            self._splits[key] = Split(evidence, kind, parts)
        return self._splits[key]

    def _clearest(self, rows: Ints) -> tuple[Gap, str]:
        aligned = self._coarse.with_all_curves(self._model_class, rows)
        unaligned = self._coarse.with_all_curves(TemplateModel, rows)
        best = _widest_in_views(aligned)
        if self._model_class is TemplateModel:
            return best
        gap, kind = _widest_in_views(unaligned)
        # A template of unlike curves aligns them badly, and their plain shapes may show
        # more. But so they do where only timing varies, so there must be more to it.
        if rand_score(gap.sides, best[0].sides) > 0.9:
            gap = gap._replace(evidence=gap.evidence + _AGREED)
        if gap.evidence <= max(best[0].evidence, CLEAR_GAP):
            return best
        if _separation(aligned.lags(0), gap.sides) < _FAR_APART:
            misfit_share = self._misfit_left(aligned, rows, gap.sides)
            weight = float(np.interp(misfit_share, [_CONFIRMED, _REFUTED], [1, 0]))
            weight *= not differ_only_along_slopes(aligned, gap.sides)
            gap = gap._replace(evidence=weight * gap.evidence)
        elif best[1] == "timing":
            kind = "timing"
        return (gap, kind) if gap.evidence > best[0].evidence else best

    def _misfit_left(self, model: TemplateModel, rows: Ints, sides: Ints) -> float:
        """Return the least share of its misfit that a side keeps on its own."""
        together = _squares(model)
        shares = []
        # A few readings on the wrong side of a jump must not decide.
        most = 2 * np.nanquantile(together, 0.8)
        for side in 0, 1:
            part = self._coarse.with_all_curves(self._model_class, rows[sides == side])
            alone = _squares(part)
            before = np.nanmean(together[sides == side].clip(max=most))
            shares.append(np.nanmean(alone.clip(max=most)) / before)
        return min(shares)

    def _split(self) -> list[Ints]:
        groups = [np.arange(self.block.n_curves)]
        while len(groups) < MOST_COMPONENTS:
            splits = parallel_map(self.examine, groups)
            widest = int(np.argmax([split.evidence for split in splits]))
            if splits[widest].evidence < CLEAR_GAP:
                break
            groups[widest : widest + 1] = splits[widest].parts
        return groups

    def _reassigned(self, groups: list[Ints]) -> list[Ints]:
        """Move each curve to its best template, and join neighbours with no gap."""
        parameters = self._coarse.joined(self._model_class, groups).parameters
        log_densities = parameters.timing.log_densities(parameters, self.block)
        losses = log_densities.max(axis=1, keepdims=True) - log_densities
        labels = np.empty(len(log_densities), np.intp)
        for k, rows in enumerate(groups):
            # A level or a timing sets groups apart by less than a shape does.
            moves = losses[rows, k] > _LEAST_PREFERENCE
            labels[rows] = np.where(moves, log_densities[rows].argmax(axis=1), k)
        members = [np.flatnonzero(labels == k) for k in range(len(groups))]
        distances = np.array([losses[rows].mean(axis=0) for rows in groups])
        distances = np.minimum(distances, distances.T)
        np.fill_diagonal(distances, np.inf)
        nearest = enumerate(distances.round(3).argmin(axis=1))
        pairs = {(min(a, b), max(a, b)) for a, b in nearest}
        owner = np.arange(len(groups))
        for pair in sorted(pairs, key=lambda pair: distances[pair].round(3)):
            a, b = owner[list(pair)]
            union = np.union1d(members[a], members[b])
            is_tiny = min(len(members[a]), len(members[b])) < FEWEST
            if a != b and (is_tiny or self.examine(union).evidence < CLEAR_GAP):
                members[a] = union
                owner[owner == b] = a
        return [members[k] for k in np.unique(owner)]

    def _ranked_splits(self, groups: list[Ints]) -> list[Split]:
        """Return the clearest splits, as many as the groups took, and the next best."""
        made = [split for split in self._splits.values() if split.evidence >= CLEAR_GAP]
        made.sort(key=lambda split: -split.evidence)
        needed = len(groups) - 1
        made = (made + made[-1:] * needed)[:needed]
        return [*made, max(map(self.examine, groups), key=lambda split: split.evidence)]


def views_of(model: TemplateModel) -> list[tuple[str, Floats, float]]:
    """Describe the first group's curves in several (kind, table, resolution) views."""
    tables = model.tables[0]
    alignment = model.alignments[0]
    varies = model.parameters.timing.varies
    counted = np.minimum(presence(alignment), 1)
    errors = alignment.sums[:, 1] / (alignment.sums[:, 0] + 1e-9)
    seen = counted.mean(axis=(0, 1)) > 0.5
    seen |= seen.sum() < 2
    variance = np.median(model.errors(0)[..., seen].var(axis=0), axis=1, keepdims=True)
    variance += np.maximum(model.settings.floors[:, None], INVISIBLE * varies)
    # Within a jump, a value says only where the jump fell between two readings.
    scale = np.sqrt(variance + _timing_errors(tables.mean, varies) ** 2)
    # Nor may it move the curve's level and gain.
    loadings = np.moveaxis(tables.loadings, 0, 2)  # (channel, effect, knot)
    weighted = loadings * (counted / scale**2)[:, :, None]
    grams = weighted @ loadings.mT + np.eye(loadings.shape[1])
    coefficients = np.linalg.solve(grams, weighted @ errors[..., None])
    effects = (coefficients.mT @ loadings)[:, :, 0]
    shapes = ((errors - effects) * counted / scale)[..., seen]
    levels = (effects / np.sqrt(variance))[..., seen].reshape(len(errors), -1)
    views = [
        ("shape", shapes.reshape(len(errors), -1), 1.0),
        ("shape", np.diff(shapes).reshape(len(errors), -1), 1.0),
        ("level", levels, 1.0),
        ("level", levels + shapes.reshape(len(errors), -1), 1.0),
    ]
    if not varies:
        # Curves that go opposite ways are clearly apart once their sizes are the same.
        curves = (tables.mean.T + errors)[..., seen]
        curves = curves - curves.mean(axis=2, keepdims=True)
        curves = (curves / scale[:, seen]).reshape(len(errors), -1)
        sizes = np.linalg.norm(curves, axis=1, keepdims=True) + 1e-9
        views.append(("shape", curves * np.median(sizes) / sizes, 1.0))
    else:
        one_tick = np.linalg.norm(model.lag_weights(0)[seen])
        views.append(("timing", model.lags(0)[:, seen], float(one_tick)))
    if model.settings.is_complete:
        ticks = (model.blocks[0].windows[:, 1:] + 1) / model.settings.tick + 1
        views.append(("timing", np.log(ticks), 1 / np.median(ticks)))
    return views


def _timing_errors(template: Floats, is_aligned: bool) -> Floats:
    """Return the error at each (channel, knot) of a curve that is a little late."""
    if is_aligned:  # each curve's jump may have slipped into a neighbouring cell
        steps = np.abs(np.diff(template, axis=0, prepend=template[:1])).T
        return 0.5 * maximum_filter1d(steps, 4, origin=-1)
    if len(template) < 2:
        return np.zeros(template.T.shape)
    return 0.3 * np.gradient(template, axis=0).T


def _widest_in_views(model: TemplateModel) -> tuple[Gap, str]:
    views, gaps = views_of(model), []
    for kind, table, resolution in views:
        gap = widest_gap(table, resolution, kind == "timing")
        may_be_rounding = model.parameters.timing.varies and kind != "timing"
        if (
            may_be_rounding
            and gap.evidence
            and differ_only_along_slopes(model, gap.sides)
        ):
            gap = gap._replace(evidence=0.0)
        gaps.append((gap, kind))
    gap, kind = max(gaps, key=lambda pair: round(pair[0].evidence, 6))
    if kind == "timing" and gaps[0][0].evidence >= CLEAR_GAP:
        kind = "shape"  # a warping takes up part of any difference in shape
    if kind == "level" and gap.evidence > 0:
        # A difference in shape moves the level too, and may show most clearly there.
        shape, level = (
            np.linalg.norm(
                table[gap.sides == 1].mean(0) - table[gap.sides == 0].mean(0)
            )
            for _, table, _ in (views[0], views[2])
        )
        kind = "shape" if shape > level / 2 else kind
    return gap, kind


def _separation(table: Floats, sides: Ints) -> float:
    """Return how many robust standard deviations lie between two sides' rows."""
    parts = [table[sides == side] for side in (0, 1)]
    difference = np.median(parts[1], axis=0) - np.median(parts[0], axis=0)
    projections = [x @ difference / (difference @ difference + 1e-12) for x in parts]
    spread = np.median(np.abs(np.concatenate([x - np.median(x) for x in projections])))
    # Curves that are less than a knot apart cannot be told apart.
    return float(1 / (1.48 * spread + 1 / (np.sqrt(np.mean(difference**2)) + 1e-9)))


def _squares(model: TemplateModel) -> Floats:
    """Return the squared errors that new curves of a model's group would have."""
    (block,) = model.blocks
    (alignment,) = model.alignments
    noise = model.noise
    effects = alignment.effects[block.curve_of_point]
    levels, gains = effects[..., 0] * noise.level, effects[..., 1] * noise.gain
    shift = levels + gains * alignment.means
    errors = block.values - alignment.means - shift
    size = max(block.n_curves, 2)
    return errors.reshape(block.n_curves, -1) ** 2 * size / (size - 1) + INVISIBLE
