"""Write a finished sketch as regimes, and run EM from there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block, Scaling, worth_of_weight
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
from .regimes.selection import Wanted, outlines
from .template.em import VariationSteps
from .template.model import TemplateModel

# Than the paper's tolerance. A sketch is nearly converged, and each step realigns every
# curve: a tenth of this took longer, and classified no better.
_COARSER = 1000.0


def refined(
    sketch: TemplateModel,
    grouped: Groups,
    sample: Block,
    scaling: Scaling,
    settings: Settings,
    on_step: Callable[[], object] | None,
) -> SampleFit:
    """Return one sample's mixture, from the sketch of its groups."""
    floors, gaps = sketch.brief.floors, list(grouped.gaps)
    steps = VariationSteps.of(floors, settings, worth_of_weight(sample))
    stopping = Stopping(settings.stopping.max_iter, _COARSER * settings.stopping.tol)
    if (
        sample.phase_starts is not None
    ):  # the unmarked curves would draw it off the marks
        sample, stopping = replace(sample, phase_starts=None), Stopping(0, 0.0)
    while True:
        wanted = Wanted.of(list(range(len(sketch.blocks))), settings, sample)
        state, order = _with_regimes(sketch, wanted, settings, steps)
        is_open = (
            settings.sizes.n_components is None and 1 < len(order) < MOST_COMPONENTS
        )
        wary = replace(stopping, fewest=FEWEST * is_open)
        run = run_em(steps, state, sample, wary, on_step)
        if not wary.is_starved(run.totals):
            trial = Trial.of(run, scaling, settings.shared_variance)
            return SampleFit(steps, run, stopping, [trial], tuple(gaps))
        # The full model gave some groups' curves to others, so their gaps were none.
        kept, labels = _viable(joint_log_densities(run.state, sample))
        blocks = [sample.take(np.flatnonzero(labels == k)) for k in range(len(kept))]
        sketch = sketch.among([order[k] for k in kept]).finished(blocks)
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
    sketch: TemplateModel,
    wanted: Wanted,
    settings: Settings,
    steps: VariationSteps,
) -> tuple[Parameters, list[int]]:
    """Return a mixture of a sketch's groups, and their order in it."""
    templates = sketch.own_templates
    chosen = outlines(sketch, templates, wanted)
    order, blends = list(chosen), list(chosen.values())
    counts, degree = np.array([len(b.cuts) + 1 for b in blends]), blends[0].degree
    gate = np.zeros((len(blends), counts.max(), settings.gate_degree + 1))
    for own, count, blend in zip(gate, counts, blends, strict=True):
        own[:count, :2] = blend.gate
    noise = replace(
        sketch.noise, profiles=tuple(sketch.noise.profiles[k] for k in order)
    )
    shares = np.array([sketch.blocks[k].weights.sum() for k in order])
    state = Parameters(
        Powers(degree),
        shares / shares.sum(),
        counts,
        gate,
        np.zeros((*gate.shape[:2], len(noise.level), degree + 1)),
        np.zeros(0),
        noise,
        sketch.timing_of(order),
    )
    return steps.written(state, [templates[k] for k in order]), order
