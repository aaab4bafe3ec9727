"""Find the groups among curves: split them at clear gaps, and join what has none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.metrics import rand_score

from ...._typing import Floats, Ints
from ...runtime import parallel_map
from ..template.averaging import presence
from ..template.coarse import Sketcher
from ..template.model import TemplateModel
from .gaps import CLEAR, FEWEST, Gap, widest_gap

MOST_COMPONENTS = 20  # more than anyone would read
_STRAY = 10.0  # nats by which a curve must prefer another group, to be moved
# The share of the misfit that templates for its parts leave, and the nats that costs a
# gap among unaligned curves.
_CONFIRMATION = [0.6, 0.76, 0.85], [0.0, -5.0, -30.0]
_AGREED = 1.7  # the nats that it gains if the aligned curves part in the same way
_FAR_APART = 5.0  # in timing; an even continuum cut in two has under 3
_UNSEEN = 1e-3  # the share of a channel's variance that no picture would show


@dataclass(frozen=True)
class Split:
    """The clearest gap among some curves, and in what it lies."""

    evidence: float
    kind: str  # "shape", "level" or "timing"
    parts: list[Ints]  # rows of the whole block


class GroupFinder:
    """Examines sets of one block's curves, and remembers what it saw."""

    def __init__(self, sketcher: Sketcher, kind: type[TemplateModel]) -> None:
        self.block, self._sketcher, self._kind = sketcher.block, sketcher, kind
        self._splits: dict[bytes, Split] = {}

    def find(self) -> tuple[list[Ints], list[Split]]:
        """Return the groups, and the gaps: one for each split, then the next best."""
        groups = self._split()
        groups = self._mended(groups) if len(groups) > 1 else groups
        return sorted(groups, key=min), self._story(groups)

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
        own, plain = (
            self._sketcher.whole(kind, rows) for kind in (self._kind, TemplateModel)
        )
        best = _search(views_of(own))
        if self._kind is TemplateModel:
            return best
        gap, kind = _search(views_of(plain))
        # A template of unlike curves aligns them badly, and their plain shapes may show
        # more. But so they do where only timing varies, so there must be more to it.
        if rand_score(gap.sides, best[0].sides) > 0.9:
            gap = gap._replace(evidence=gap.evidence + _AGREED)
        if gap.evidence <= max(best[0].evidence, CLEAR):
            return best
        if _separation(own.lags(0), gap.sides) < _FAR_APART:
            left = self._misfit_left(own, rows, gap.sides)
            cost = float(np.interp(left, *_CONFIRMATION))
            gap = gap._replace(evidence=gap.evidence + cost)
        elif best[1] == "timing":
            kind = "timing"
        return (gap, kind) if gap.evidence > best[0].evidence else best

    def _misfit_left(self, sketch: TemplateModel, rows: Ints, sides: Ints) -> float:
        """Return the least share of its misfit that a side keeps on its own."""
        together, shares = _squares(sketch), []
        # A few readings on the wrong side of a jump must not decide.
        most = 2 * np.nanquantile(together, 0.8)
        for side in 0, 1:
            alone = _squares(self._sketcher.whole(self._kind, rows[sides == side]))
            before = np.nanmean(together[sides == side].clip(max=most))
            shares.append(np.nanmean(alone.clip(max=most)) / before)
        return min(shares)

    def _split(self) -> list[Ints]:
        groups = [np.arange(self.block.n_curves)]
        while len(groups) < MOST_COMPONENTS:
            splits = parallel_map(self.examine, groups)
            widest = int(np.argmax([split.evidence for split in splits]))
            if splits[widest].evidence < CLEAR:
                break
            groups[widest : widest + 1] = splits[widest].parts
        return groups

    def _mended(self, groups: list[Ints]) -> list[Ints]:
        """Move each curve to its best template, and join neighbours with no gap."""
        parameters = self._sketcher.together(self._kind, groups).parameters
        fits = parameters.timing.log_densities(parameters, self.block)
        losses = fits.max(axis=1, keepdims=True) - fits
        labels = np.empty(len(fits), np.intp)
        for k, rows in enumerate(groups):
            # A level or a timing sets groups apart by less than a shape does.
            labels[rows] = np.where(
                losses[rows, k] > _STRAY, fits[rows].argmax(axis=1), k
            )
        found = [np.flatnonzero(labels == k) for k in range(len(groups))]
        apart = np.array([losses[rows].mean(axis=0) for rows in groups])
        apart = np.minimum(apart, apart.T) + np.diag(np.full(len(groups), np.inf))
        nearest = enumerate(apart.round(3).argmin(axis=1))
        pairs = {(min(a, b), max(a, b)) for a, b in nearest}
        owner = np.arange(len(groups))
        for pair in sorted(pairs, key=lambda pair: apart[pair].round(3)):
            a, b = owner[list(pair)]
            union = np.union1d(found[a], found[b])
            is_stub = min(len(found[a]), len(found[b])) < FEWEST
            if a != b and (is_stub or self.examine(union).evidence < CLEAR):
                found[a], owner[owner == b] = union, a
        return [found[k] for k in np.unique(owner)]

    def _story(self, groups: list[Ints]) -> list[Split]:
        made = sorted(
            (s for s in self._splits.values() if s.evidence >= CLEAR),
            key=lambda split: -split.evidence,
        )
        needed = len(groups) - 1
        made = (made + made[-1:] * needed)[:needed]
        return [*made, max(map(self.examine, groups), key=lambda split: split.evidence)]


def views_of(sketch: TemplateModel) -> list[tuple[str, Floats, float]]:
    """Describe the curves of a sketch's first group in shape, level and timing."""
    tables, course, varies = (
        sketch.tables[0],
        sketch.courses[0],
        sketch.parameters.timing.varies,
    )
    counted = np.minimum(presence(course), 1)
    errors = course.sums[:, 1] / (course.sums[:, 0] + 1e-9)
    seen = counted.mean(axis=(0, 1)) > 0.5
    seen |= seen.sum() < 2
    usual = np.median(sketch.errors(0)[..., seen].var(axis=0), axis=1, keepdims=True)
    usual += np.maximum(sketch.brief.floors[:, None], _UNSEEN * varies)
    # Within a jump, a value says only where the jump fell between two readings.
    scale = np.sqrt(usual + _slips(tables.mean, varies) ** 2)
    # Nor may it move the curve's level and gain.
    loadings = np.moveaxis(tables.loadings, 0, 2)  # (channel, effect, knot)
    weighted = loadings * (counted / scale**2)[:, :, None]
    grams = weighted @ loadings.mT + np.eye(loadings.shape[1])
    own = (np.linalg.solve(grams, weighted @ errors[..., None]).mT @ loadings)[:, :, 0]
    shapes = ((errors - own) * counted / scale)[..., seen]
    levels = (own / np.sqrt(usual))[..., seen].reshape(len(errors), -1)
    views = [
        ("shape", shapes.reshape(len(errors), -1), 1.0),
        ("shape", np.diff(shapes).reshape(len(errors), -1), 1.0),
        ("level", levels, 1.0),
        ("level", levels + shapes.reshape(len(errors), -1), 1.0),
    ]
    if varies:
        views.append(("timing", sketch.lags(0)[:, seen], np.sqrt(seen.sum())))
    if sketch.brief.is_complete:
        ticks = (sketch.blocks[0].windows[:, 1:] + 1) / sketch.brief.tick + 1
        views.append(("timing", np.log(ticks), 1 / np.median(ticks)))
    return views


def _slips(template: Floats, is_aligned: bool) -> Floats:
    """Return the error at each (channel, knot) of a curve that is a little late."""
    if is_aligned:  # each curve's jump may have slipped into a neighbouring cell
        steps = np.abs(np.diff(template, axis=0, prepend=template[:1])).T
        return 0.5 * maximum_filter1d(steps, 4, origin=-1)
    if len(template) < 2:
        return np.zeros(template.T.shape)
    return 0.3 * np.gradient(template, axis=0).T


def _search(views: list[tuple[str, Floats, float]]) -> tuple[Gap, str]:
    found = [(widest_gap(table, resolution), kind) for kind, table, resolution in views]
    gap, kind = max(found, key=lambda each: round(each[0].evidence, 6))
    if kind == "timing" and found[0][0].evidence >= CLEAR:
        kind = "shape"  # a clock takes up part of any difference in shape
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
    apart = np.median(parts[1], axis=0) - np.median(parts[0], axis=0)
    places = [part @ apart / (apart @ apart + 1e-12) for part in parts]
    spread = np.median(np.abs(np.concatenate([own - np.median(own) for own in places])))
    # Curves that are less than a knot apart cannot be told apart.
    return float(1 / (1.48 * spread + 1 / (np.sqrt(np.mean(apart**2)) + 1e-9)))


def _squares(sketch: TemplateModel) -> Floats:
    """Return the squared errors that new curves of a sketch's group would have."""
    (block,), (course,), noise = sketch.blocks, sketch.courses, sketch.noise
    effects = course.effects[block.curve_of_point]
    own = effects[..., 0] * noise.level + effects[..., 1] * noise.gain * course.means
    errors, size = block.values - course.means - own, max(block.n_curves, 2)
    return errors.reshape(block.n_curves, -1) ** 2 * size / (size - 1) + _UNSEEN
