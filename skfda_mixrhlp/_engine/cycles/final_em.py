"""Write a template model as regimes, and run EM from there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, Scaling, kish_factor
from ..paper import (
    Parameters,
    Powers,
    SampleFit,
    Settings,
    Stopping,
    Trial,
    joint_log_densities,
    run_em,
)
from .groups.divisive import MOST_COMPONENTS
from .groups.gaps import FEWEST
from .groups.selection import Groups
from .regimes.selection import MixtureSpec, regimes_of
from .template.em import VariationSteps
from .template.model import TemplateModel

# Than the paper's tolerance. The start is nearly converged, and each step realigns
# every curve: a tenth of this took longer, and classified no better.
_COARSER = 1000.0


def final_em(
    model: TemplateModel,
    grouped: Groups,
    sample: Block,
    scaling: Scaling,
    settings: Settings,
    on_step: Callable[[], object] | None,
) -> SampleFit:
    """Return one sample's mixture, from the template model of its groups."""
    floors = model.settings.floors
    gaps = list(grouped.gaps)
    steps = VariationSteps.of(floors, settings, kish_factor(sample))
    stopping = Stopping(settings.stopping.max_iter, _COARSER * settings.stopping.tol)
    if sample.phase_starts is not None:  # curves without them would move the phases
        sample = replace(sample, phase_starts=None)
        stopping = Stopping(0, 0.0)
    while True:
        spec = MixtureSpec.of(list(range(len(model.blocks))), settings, sample)
        state, order = _with_regimes(model, spec, settings, steps)
        is_open = (
            settings.sizes.n_components is None and 1 < len(order) < MOST_COMPONENTS
        )
        guarded = replace(stopping, fewest=FEWEST * is_open)
        run = run_em(steps, state, sample, guarded, on_step)
        if not guarded.has_small_component(run.totals):
            trial = Trial.of(run, scaling, settings.shared_variance)
            return SampleFit(steps, run, stopping, [trial], tuple(gaps))
        # The full model gave some groups' curves to others, so their gaps were none.
        kept, labels = _viable(joint_log_densities(run.state, sample))
        blocks = [sample.take(np.flatnonzero(labels == k)) for k in range(len(kept))]
        model = model.subset([order[k] for k in kept]).finalised_on(blocks)
        del gaps[len(kept) - len(order) - 1 : -1]


def _viable(joint: Floats) -> tuple[Ints, Ints]:
    """Drop the emptiest components until all have enough curves; also return labels."""
    kept = np.arange(joint.shape[1])
    while True:
        labels = joint[:, kept].argmax(axis=1)
        counts = np.bincount(labels, minlength=len(kept))
        if len(kept) == 1 or counts.min() >= FEWEST:
            return kept, labels
        kept = np.delete(kept, counts.argmin())


def _with_regimes(
    model: TemplateModel, spec: MixtureSpec, settings: Settings, steps: VariationSteps
) -> tuple[Parameters, list[int]]:
    """Return a mixture of a model's groups, and their order in it."""
    templates = model.current_templates
    chosen = regimes_of(model, templates, spec)
    order, segmentations = list(chosen), list(chosen.values())
    counts = np.array([len(s.cuts) + 1 for s in segmentations])
    degree = segmentations[0].degree
    gate = np.zeros((len(segmentations), counts.max(), settings.gate_degree + 1))
    for rows, count, segmentation in zip(gate, counts, segmentations, strict=True):
        rows[:count, :2] = segmentation.gate
    noise = replace(model.noise, profiles=tuple(model.noise.profiles[k] for k in order))
    shares = np.array([model.blocks[k].weights.sum() for k in order])
    state = Parameters(
        Powers(degree),
        shares / shares.sum(),
        counts,
        gate,
        np.zeros((*gate.shape[:2], len(noise.level), degree + 1)),
        np.zeros(0),
        noise,
        model.timing_of(order),
    )
    return steps.from_templates(state, [templates[k] for k in order]), order
