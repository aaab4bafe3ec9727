"""Find the groups among curves: split them at clear gaps, and join what has none."""

from __future__ import annotations

from dataclasses import dataclass, replace

import os
import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells
from ...runtime import parallel_map
from ..template.averaging import presence
from ..template.clocked import ROUGH_CELLS, ClockedSketch
from ..template.sketch import Brief, Sketch, binned
from .gaps import CLEAR, FEWEST, Gap, widest_gap

MOST_COMPONENTS = 20
_CYCLES = 3  # of splitting and mending
_STRAY = 10.0  # nats by which a curve must prefer another group, to be moved
# The most that it may leave of the errors' variance, or of their roughness.
_ALIGNMENT_PAYS = np.array([0.8, 0.95])
_PARTS_PAY = 0.85  # the most that templates for a gap's parts should leave of that
_CONFIRMED = 2.8  # the most nats that they then add to it
# What the parts leave, and the nats that this adds or takes away.
_CONFIRMATION = [0.65, _PARTS_PAY, 0.93, 0.97], [_CONFIRMED, 1.2, -2.0, -20.0]
_FAR_APART = 5.0  # an even continuum that is cut in two has under 3
_TEMPLATE_CURVES = 48
_NEIGHBOURS = 2  # with which each group is compared again


@dataclass(frozen=True)
class Split:
    """The clearest gap among some curves, and in what it lies."""

    evidence: float
    kind: str  # "shape", "level" or "timing"
    parts: list[Ints]  # rows of the whole block


class GroupFinder:
    """Examines sets of one block's curves, and remembers what it saw."""

    def __init__(self, block: Block, timing: str, brief: Brief) -> None:
        cells = TimeCells.grouping(TimeCells.of(block).times, ROUGH_CELLS)
        self.block, self.timing, self.brief = binned(block, cells), timing, brief
        self._splits: dict[bytes, Split] = {}

    def find(self) -> tuple[list[Ints], list[Split]]:
        """Return the groups, and the gaps: one for each split, then the next best."""
        groups, seen = [np.arange(self.block.n_curves)], set()
        for _ in range(_CYCLES):
            split = self._split(groups)
            story = frozenset(rows.tobytes() for rows in split)
            if len(split) == len(groups) or story in seen:
                break
            seen.add(story)
            groups = self._mended(split)
        return sorted(groups, key=min), self._story(groups)

    def examine(self, rows: Ints) -> Split:
        """Describe some curves as one component, and look for a gap among them."""
        key = rows.tobytes()
        if key not in self._splits:
            block, evidence, kind = self.block.take(rows), 0.0, "shape"
            sides = np.zeros(len(rows), np.intp)
            if len(rows) >= 2 * FEWEST:
                (evidence, sides), kind = self._clearest(block)
            parts = [rows[sides == side] for side in np.unique(sides)]
            self._splits[key] = Split(evidence, kind, parts)
        return self._splits[key]

    def sketch(self, blocks: list[Block], timing: str) -> Sketch:
        """Make templates from a bounded number of each group's curves."""
        kind = ClockedSketch if timing == "individual" else Sketch
        found = kind.of_some(blocks, self.brief, _TEMPLATE_CURVES, is_rough=True)
        return replace(found, blocks=blocks)

    def _clearest(self, block: Block) -> tuple[Gap, str]:
        plain = self.sketch([block], "common")
        if self.timing == "common":
            return _search(views_of(plain))
        aligned = self.sketch([block], "individual")
        squares = _squares(aligned)
        ratios = [a.mean() / b.mean() for a, b in zip(squares, _squares(plain), strict=True)]
        pays = (ratios < _ALIGNMENT_PAYS).any()
        if self.timing == "auto" and not pays:
            return _search(views_of(plain))
        views = views_of(aligned)
        best, (gap, kind) = _search(views), _search(views_of(plain)[:1])
        # A template of unlike curves aligns them badly, and their plain shapes may show
        # more. But so they do where only timing varies, so there must be more to it.
        if gap.evidence + _CONFIRMED <= max(best[0].evidence, CLEAR):
            return best
        if _separation(aligned.lags(0), gap.sides) > _FAR_APART:
            left = 0.0
        else:
            rows = (np.flatnonzero(gap.sides == side) for side in np.unique(gap.sides))
            own = _squares(self.sketch(list(map(block.take, rows)), "individual"))[0]
            # A few readings on the wrong side of a jump must not decide.
            most = float(os.environ.get("CAP",2)) * np.quantile(squares[0], 0.8)
            left = own.clip(max=most).mean() / squares[0].clip(max=most).mean()
        if os.environ.get("SHOW"): print(block.n_curves,np.bincount(gap.sides),round(gap.evidence,1),'sep',round(_separation(aligned.lags(0), gap.sides),1),'left',round(left,2))
        evidence = gap.evidence + float(np.interp(left, *_CONFIRMATION))
        if left < _PARTS_PAY or evidence > best[0].evidence:
            return gap._replace(evidence=max(evidence, 0)), kind
        return best

    def _split(self, groups: list[Ints]) -> list[Ints]:
        groups = list(groups)
        while len(groups) < MOST_COMPONENTS:
            splits = parallel_map(self.examine, groups)
            widest = int(np.argmax([split.evidence for split in splits]))
            if splits[widest].evidence < CLEAR:
                break
            groups[widest : widest + 1] = splits[widest].parts
        return groups

    def _mended(self, groups: list[Ints]) -> list[Ints]:
        """Move each curve to its best template, and join groups that show no gap."""
        blocks = [self.block.take(rows) for rows in groups]
        timing = "common" if self.timing == "common" else "individual"
        parameters = self.sketch(blocks, timing).parameters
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
        nearest = np.argsort(apart.round(3), axis=1, kind="stable")[:, :_NEIGHBOURS]
        pairs = {
            (min(a, b), max(a, b))
            for a, row in enumerate(nearest)
            for b in row
            if a != b
        }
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


def views_of(sketch: Sketch) -> list[tuple[str, Floats, float]]:
    """Describe the curves of a sketch's first group in shape, level and timing."""
    errors, tables, course = sketch.errors(0), sketch.tables[0], sketch.courses[0]
    n_curves, knots = len(errors), sketch.noise.knots
    seen = presence(course).mean(axis=(0, 1)) > 0.5
    if seen.sum() < 2:
        seen[:] = True
    # Within a jump, a value says only where the jump fell between two readings.
    slopes = np.abs(np.gradient(tables.mean, axis=0)).T if len(knots) > 1 else 0.0
    usual = (
        np.median(errors[..., seen].var(axis=0), axis=1, keepdims=True)
        + sketch.brief.floors[:, None]
    )
    scale = np.sqrt(usual + (0.3 * slopes) ** 2)
    shapes = (errors / scale)[..., seen]
    own = np.einsum("ncq,tcq->nct", course.effects, tables.loadings)
    levels = (own / np.sqrt(usual))[..., seen].reshape(n_curves, -1)
    views = [
        ("shape", shapes.reshape(n_curves, -1), 1.0),
        ("shape", np.diff(shapes).reshape(n_curves, -1), 1.0),
        ("level", levels, 1.0),
        ("level", levels + shapes.reshape(n_curves, -1), 1.0),
    ]
    if (lags := sketch.lags(0)[:, seen]).any():
        views.append(("timing", lags, np.sqrt(seen.sum())))
    return views


def _search(views: list[tuple[str, Floats, float]]) -> tuple[Gap, str]:
    found = [(widest_gap(table, resolution), kind) for kind, table, resolution in views]
    gap, kind = max(found, key=lambda each: round(each[0].evidence, 6))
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


def _squares(sketch: Sketch) -> list[Floats]:
    """Return the squares of a new curve's errors, and of their differences."""
    errors, noise = [], sketch.noise
    for block, course in zip(sketch.blocks, sketch.courses, strict=True):
        effects = course.effects[block.curve_of_point]
        own = effects[..., 0] * noise.level + effects[..., 1] * noise.gain * course.means
        size = max(block.n_curves, 2)
        left = (block.values - course.means - own) * np.sqrt(size / (size - 1))
        errors.append(left.reshape(block.n_curves, -1, block.n_channels))
    table = np.concatenate(errors)
    return [np.append(each[~np.isnan(each)] ** 2, 1e-300) for each in (table, np.diff(table, axis=1))]
