"""Give each template of a sketch its regimes, within the sizes that are allowed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import singledispatch
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...._typing import Floats
from ...data import Block
from ...paper import Settings, Size, feasible_sizes, most_regimes
from ...runtime import parallel_map
from ..hmm.individual import individual_timing_of
from ..template.aligned import AlignedTemplateModel
from ..template.averaging import Template
from ..template.model import TemplateModel
from .phase_segmenter import PhaseSegmenter
from .soft_segmentation import SoftSegmentation
from .template_segmenter import TemplateSegmenter, picture_of

_WANDER_DOUBT = 3.0  # a smooth error in a template fools regimes more than a white one
# About the most that soft changes take off a cost, at degree 1. Higher ones bend by
# themselves, and gain less.
_SOFTENING = 0.3
_UNSEEN = 1e-3  # the share of a template's variance that no picture would show
_PRICE_OF_DEGREE = 0.45  # in the logarithm of what the regimes leave


class Wanted(NamedTuple):
    """The groups of one mixture, and the sizes that it may have."""

    groups: list[int]
    sizes: list[Size]

    @classmethod
    def of(cls, groups: list[int], settings: Settings, sample: Block) -> Self:
        sizes = replace(settings.sizes, n_components=[len(groups)])
        return cls(groups, feasible_sizes(replace(settings, sizes=sizes), sample))


@singledispatch
def with_phases(
    sketch: TemplateModel, wanted: list[Wanted], blocks: list[Block]
) -> TemplateModel:
    """Finish a sketch on all its curves. Its clocks' regimes become their phases."""
    return sketch.finished(blocks)


@with_phases.register
def _(
    sketch: AlignedTemplateModel, wanted: list[Wanted], blocks: list[Block]
) -> TemplateModel:
    if sketch.blocks[0].phase_starts is not None:  # the user has said what they are
        return sketch.finished(blocks)
    # The first phases are cut from a blurred template, but they sharpen the next.
    sketch = sketch.sharpened()
    found = _phasers(sketch, sketch.templates(), wanted)
    firsts, sharp = zip(*(phaser.sharpened(n) for phaser, n in found), strict=True)
    sketch = replace(sketch.recut(firsts, list(sharp)), blocks=blocks, slack=0.0)
    templates = sketch.templates()
    found = _phasers(sketch, templates, wanted)
    return sketch.recut([phaser.firsts(n) for phaser, n in found], templates)


def _phasers(
    sketch: AlignedTemplateModel, templates: list[Template], wanted: list[Wanted]
) -> list[tuple[PhaseSegmenter, int]]:
    """Return what cuts each group into phases, and into how many."""

    def cut(own: Wanted) -> dict[int, tuple[PhaseSegmenter, int]]:
        most = max(most_regimes(size.n_regimes) for size in own.sizes)
        phasers = [
            PhaseSegmenter(
                templates[k],
                _doubt(sketch, templates[k]),
                sketch.blocks[k],
                sketch.crossings(k),
                most,
            )
            for k in own.groups
        ]
        allowed = [size.n_regimes for size in own.sizes]
        counts = _counts(
            allowed,
            len(phasers),
            lambda k, n: phasers[k].cost(n),
            lambda k, numbers: phasers[k].best_count(numbers),
        )
        return {own.groups[k]: (phasers[k], n) for k, n in counts.items()}

    found = {k: own for each in parallel_map(cut, wanted) for k, own in each.items()}
    return [found[k] for k in range(len(templates))]


@singledispatch
def outlines(
    sketch: TemplateModel, templates: list[Template], wanted: Wanted
) -> dict[int, SoftSegmentation]:
    """Return each group's regimes, of one degree, in the order of the components."""
    sizes = wanted.sizes
    offers: list[tuple[float, int, dict[int, int]]] = []
    outliners = [
        TemplateSegmenter(
            sketch.noise.knots, templates[k], _doubt(sketch, templates[k]).sum(), sizes
        )
        for k in wanted.groups
    ]
    for degree in sorted({size.degree for size in sizes}):
        if offers:
            hope = sum(own.hard_cost(degree) - _SOFTENING / degree for own in outliners)
            if hope > min(offer[0] for offer in offers):
                continue
        counts = _counts(
            [size.n_regimes for size in sizes if size.degree == degree],
            len(outliners),
            lambda k, n, degree=degree: outliners[k].cost(n, degree),  # type: ignore[misc]
            lambda k, numbers, degree=degree: outliners[k].best_count(numbers, degree),  # type: ignore[misc]
        )
        cost = sum(outliners[k].cost(n, degree) for k, n in counts.items())
        offers.append((cost, degree, counts))
    _, degree, counts = min(offers, key=lambda offer: offer[:2])
    return {
        wanted.groups[k]: outliners[k].outline(n, degree) for k, n in counts.items()
    }


@outlines.register
def _(
    sketch: AlignedTemplateModel, templates: list[Template], wanted: Wanted
) -> dict[int, SoftSegmentation]:
    hmms, order = individual_timing_of(sketch.parameters).hmms, list(wanted.groups)
    listed = wanted.sizes[0].n_regimes
    if isinstance(listed, tuple):
        order.sort(key=lambda k: len(hmms[k].firsts))
        order = [order[rank] for rank in np.argsort(np.argsort(listed, kind="stable"))]
    most = max(len(hmms[k].firsts) for k in order)
    degrees = {
        size.degree for size in wanted.sizes if most_regimes(size.n_regimes) >= most
    }
    pictures = {k: picture_of(hmms[k].knots, templates[k]) for k in order}
    floors = {
        k: _doubt(sketch, templates[k]).sum() + _UNSEEN * pictures[k].misfit + 1e-10
        for k in order
    }
    offers = []
    for degree in sorted(degrees or {wanted.sizes[0].degree}):
        blends = {
            k: pictures[k].cut_at(hmms[k].edges[hmms[k].firsts[1:]], degree)
            for k in order
        }
        left = np.mean([np.log(blends[k].misfit + floors[k]) for k in order])
        offers.append((round(left + _PRICE_OF_DEGREE * degree, 6), blends))
    return min(offers, key=lambda offer: offer[0])[1]


def _counts(
    allowed: Sequence[int | tuple[int, ...]],
    n_groups: int,
    cost: Callable[[int, int], float],
    best: Callable[[int, list[int]], int],
) -> dict[int, int]:
    """Return each group's number of regimes, in the order of the components."""
    if isinstance(allowed[0], tuple):
        costs = [[cost(k, n) for k in range(n_groups)] for n in allowed[0]]
        return dict(zip(linear_sum_assignment(costs)[1], allowed[0], strict=True))
    numbers = sorted(set(map(most_regimes, allowed)))
    return {k: best(k, numbers) for k in range(n_groups)}


def _doubt(sketch: TemplateModel, template: Template) -> Floats:
    """Return the variance of each channel's error in a template."""
    share = sketch.noise.serial_share
    variance = template.variance.mean(axis=0) * (1 - share + _WANDER_DOUBT * share)
    variance += _WANDER_DOUBT * (sketch.noise.modes**2).sum(axis=2).mean(axis=0)
    return variance / template.coverage.max(axis=0).clip(1)
