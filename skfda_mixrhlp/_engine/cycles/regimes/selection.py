"""Model selection for each template: its number of regimes, and their degree."""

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
from ..template.averaging import INVISIBLE, Template
from ..template.model import TemplateModel
from .phase_segmenter import PhaseSegmenter
from .soft_segmentation import SoftSegmentation
from .template_segmenter import TemplateSegmenter, one_regime

_WANDER_WEIGHT = 3.0  # a template's smooth error fools regimes more than a white one
# About the most that soft changes take off a cost, at degree 1. Higher ones bend by
# themselves, and gain less.
_SOFTENING = 0.3
_DEGREE_PENALTY = 0.45  # in the logarithm of what the regimes leave


class MixtureSpec(NamedTuple):
    """The groups of one mixture, and the sizes that it may have."""

    groups: list[int]
    sizes: list[Size]

    @classmethod
    def of(cls, groups: list[int], settings: Settings, sample: Block) -> Self:
        sizes = replace(settings.sizes, n_components=[len(groups)])
        return cls(groups, feasible_sizes(replace(settings, sizes=sizes), sample))


@singledispatch
def finalised_with_phases(
    model: TemplateModel, specs: list[MixtureSpec], blocks: list[Block]
) -> TemplateModel:
    """Finalise a model on all its curves, with phases as any HMM's regimes."""
    return model.finalised_on(blocks)


@finalised_with_phases.register
def _(
    model: AlignedTemplateModel, specs: list[MixtureSpec], blocks: list[Block]
) -> TemplateModel:
    if model.blocks[0].phase_starts is not None:  # the user has said what they are
        return model.finalised_on(blocks)
    # The first phases are cut from a blurred template, but they sharpen the next.
    model = model.sharpened()
    chosen = _phase_segmenters(model, model.next_templates(), specs)
    firsts, sharp = zip(*(s.sharpened(n) for s, n in chosen), strict=True)
    model = replace(model.resegmented(firsts, list(sharp)), blocks=blocks, slack=0.0)
    templates = model.next_templates()
    chosen = _phase_segmenters(model, templates, specs)
    fewest = {
        k: min(most_regimes(size.n_regimes) for size in spec.sizes)
        for spec in specs
        for k in spec.groups
    }
    return model.resegmented([s.firsts(n) for s, n in chosen], templates, fewest)


def _phase_segmenters(
    model: AlignedTemplateModel, templates: list[Template], specs: list[MixtureSpec]
) -> list[tuple[PhaseSegmenter, int]]:
    """Return what cuts each group into phases, and into how many."""

    def cut(spec: MixtureSpec) -> dict[int, tuple[PhaseSegmenter, int]]:
        most = max(most_regimes(size.n_regimes) for size in spec.sizes)
        segmenters = [
            PhaseSegmenter(
                templates[k],
                _error_variance(model, templates[k]),
                model.blocks[k],
                model.crossings(k),
                most,
            )
            for k in spec.groups
        ]
        allowed = [size.n_regimes for size in spec.sizes]
        counts = _regime_counts(
            allowed,
            len(segmenters),
            lambda k, n: segmenters[k].cost(n),
            lambda k, numbers: segmenters[k].best_count(numbers),
        )
        return {spec.groups[k]: (segmenters[k], n) for k, n in counts.items()}

    chosen: dict[int, tuple[PhaseSegmenter, int]] = {}
    for of_mixture in parallel_map(cut, specs):
        chosen |= of_mixture
    return [chosen[k] for k in range(len(templates))]


@singledispatch
def regimes_of(
    model: TemplateModel, templates: list[Template], spec: MixtureSpec
) -> dict[int, SoftSegmentation]:
    """Return each group's regimes, of one degree, in the order of the components."""
    sizes = spec.sizes
    candidates: list[tuple[float, int, dict[int, int]]] = []
    segmenters = [
        TemplateSegmenter(
            model.noise.knots,
            templates[k],
            _error_variance(model, templates[k]).sum(),
            sizes,
        )
        for k in spec.groups
    ]
    for degree in sorted({size.degree for size in sizes}):
        if candidates:
            bound = sum(s.hard_cost(degree) - _SOFTENING / degree for s in segmenters)
            if bound > min(candidate[0] for candidate in candidates):
                continue
        counts = _regime_counts(
            [size.n_regimes for size in sizes if size.degree == degree],
            len(segmenters),
            lambda k, n, degree=degree: segmenters[k].cost(n, degree),  # type: ignore[misc]
            lambda k, numbers, degree=degree: segmenters[k].best_count(numbers, degree),  # type: ignore[misc]
        )
        cost = sum(segmenters[k].cost(n, degree) for k, n in counts.items())
        candidates.append((cost, degree, counts))
    _, degree, counts = min(candidates, key=lambda candidate: candidate[:2])
    return {
        spec.groups[k]: segmenters[k].segmentation(n, degree) for k, n in counts.items()
    }


@regimes_of.register
def _(
    model: AlignedTemplateModel, templates: list[Template], spec: MixtureSpec
) -> dict[int, SoftSegmentation]:
    hmms = individual_timing_of(model.parameters).hmms
    order = list(spec.groups)
    listed = spec.sizes[0].n_regimes
    if isinstance(listed, tuple):
        order.sort(key=lambda k: len(hmms[k].firsts))
        order = [order[rank] for rank in np.argsort(np.argsort(listed, kind="stable"))]
    most = max(len(hmms[k].firsts) for k in order)
    degrees = {s.degree for s in spec.sizes if most_regimes(s.n_regimes) >= most}
    wholes = {k: one_regime(hmms[k].knots, templates[k]) for k in order}
    errors = {k: _error_variance(model, templates[k]).sum() for k in order}
    floors = {k: errors[k] + INVISIBLE * wholes[k].misfit + 1e-10 for k in order}
    candidates = []
    for degree in sorted(degrees or {spec.sizes[0].degree}):
        segmentations = {
            k: wholes[k].cut_at(hmms[k].edges[hmms[k].firsts[1:]], degree)
            for k in order
        }
        log_misfits = [np.log(segmentations[k].misfit + floors[k]) for k in order]
        cost = round(np.mean(log_misfits) + _DEGREE_PENALTY * degree, 6)
        candidates.append((cost, segmentations))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _regime_counts(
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


def _error_variance(model: TemplateModel, template: Template) -> Floats:
    """Return the variance of each channel's error in a template."""
    share = model.noise.serial_share
    variance = template.variance.mean(axis=0) * (1 - share + _WANDER_WEIGHT * share)
    variance += _WANDER_WEIGHT * (model.noise.modes**2).sum(axis=2).mean(axis=0)
    return variance / template.coverage.max(axis=0).clip(1)
