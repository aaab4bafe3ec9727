"""From samples to drafts: groups, then what varies in them, then regimes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ..._typing import Ints
from ..data import (
    LEAST_OUTLIER_RATE,
    Block,
    Scaling,
    TimeCells,
    without_suspects,
    worth_of_weight,
)
from ..paper import (
    Draft,
    GuardedSteps,
    Parameters,
    Parting,
    Powers,
    Settings,
    Size,
    Stopping,
    Trial,
    feasible_sizes,
    run_em,
    variance_floor,
)
from ..runtime import parallel_map
from .groups.finder import MOST_COMPONENTS, GroupFinder
from .groups.gaps import FEWEST
from .groups.given import partition
from .plain import prefer_paper
from .regimes.outlining import Outliner, choose_regimes
from .series.fit import draft_series, is_one_series
from .template.averaging import Template
from .template.refitting import VariationSteps
from .template.sketch import Sketch
from .variety import choose_timing, tuned_sketch

_COARSER = 100.0  # than the paper's tolerance, since each step realigns every curve
_WANDER_DOUBT = 3.0  # a smooth error in a template fools regimes more than a white one


def draft_flexibly(
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    on_step: Callable[[], object] | None,
) -> list[Draft]:
    """Fit a mixture to each sample. They share their clocks and terms of noise."""
    noise = settings[0].noise
    floor = variance_floor(Block.join(samples), GuardedSteps.most_floor)
    if is_one_series(samples, settings[0]):
        return [draft_series(samples[0], scaling, settings[0], floor)]
    step = on_step or (lambda: None)
    screened = [_screened(sample, noise) for sample in samples]

    timing, groups, gaps = _timing_and_groups(screened, settings, floor, step)
    blocks = list(chain(*groups))
    sketch = tuned_sketch(blocks, timing, noise, floor, settings[0].is_anchored)
    templates, ends = sketch.centred_templates(), np.cumsum([0, *map(len, groups)])

    def draft(i: int) -> Draft:
        sample, own = samples[i], settings[i]
        steps = VariationSteps(
            floor, own.shared_variance, own.hard, worth_of_weight(sample)
        )
        stopping = Stopping(own.stopping.max_iter, _COARSER * own.stopping.tol)
        kept, partings = list(range(*ends[i : i + 2])), list(gaps[i])
        while True:
            shares = [blocks[k].weights.sum() for k in kept]
            chosen = [templates[k] for k in kept]
            sizes = sizes_for(own, sample, len(kept))
            start, order = _with_regimes(sketch, chosen, shares, sizes, own, steps)
            run = run_em(steps, start, sample, stopping, on_step)
            counts = np.bincount(run.totals.labels, minlength=len(kept))
            is_open = own.sizes.n_components is None and 1 < len(kept) < MOST_COMPONENTS
            if not is_open or counts.min() >= FEWEST:
                break
            # The full model gave its curves to others, so its gap was none.
            del kept[order[counts.argmin()]], partings[-2]
        trial = Trial.of(run, scaling, own.shared_variance)
        return Draft(steps, run, stopping, [trial], tuple(partings))

    drafts = parallel_map(draft, range(len(samples)))
    return prefer_paper(drafts, samples, screened, scaling, settings, on_step)


def sizes_for(settings: Settings, sample: Block, n_components: int) -> list[Size]:
    """List the regimes and degrees that so many components may have."""
    sizes = replace(settings.sizes, n_components=[n_components])
    return feasible_sizes(replace(settings, sizes=sizes), sample)


def _screened(sample: Block, noise: str) -> Block:
    """Leave out suspect values, and weigh the curves as the evidence that they are."""
    block = replace(sample, given_weights=sample.weights * worth_of_weight(sample))
    return without_suspects(block, TimeCells.of(block)) if noise == "auto" else block


def _timing_and_groups(
    screened: list[Block],
    settings: list[Settings],
    floor: float,
    step: Callable[[], object],
) -> tuple[str, list[list[Block]], list[tuple[Parting, ...]]]:
    """Return the timing of all samples, and the groups and gaps of each."""

    def group(timing: str, i: int) -> tuple[list[Block], tuple[Parting, ...]]:
        rows, gaps = _groups(screened[i], settings[i], timing, floor)
        step()
        return list(map(screened[i].take, rows)), gaps

    timing, parts = settings[0].timing, range(len(screened))
    found = parallel_map(partial(group, timing), parts)
    if timing == "auto":
        blocks = [block for groups, _ in found for block in groups]
        timing = choose_timing(blocks, settings[0].noise, floor)
        step()
        if timing == "common" and any(gaps for _, gaps in found):
            # Clocks that only mimic wander can both hide a gap and make one.
            found = parallel_map(partial(group, timing), parts)
    return timing, [groups for groups, _ in found], [gaps for _, gaps in found]


def _groups(
    block: Block, settings: Settings, timing: str, floor: float
) -> tuple[list[Ints], tuple[Parting, ...]]:
    allowed = settings.sizes.n_components
    if allowed is not None and max(allowed) == 1:
        return [np.arange(block.n_curves)], ()
    finder = GroupFinder(block, timing, floor, settings.noise)
    if allowed is not None and len(allowed) == 1:
        return partition(block, finder, allowed[0], settings.seed, settings.n_init), ()
    groups, splits = finder.find()
    gaps = tuple(Parting(split.evidence, split.kind) for split in splits)
    if allowed is not None and len(groups) not in allowed:
        possible = [count for count in allowed if count <= block.n_curves]
        count = min(possible, key=lambda count: abs(count - len(groups)))
        groups = partition(block, finder, count, settings.seed, settings.n_init)
    return groups, gaps


def _with_regimes(
    sketch: Sketch,
    templates: list[Template],
    shares: list[float],
    sizes: list[Size],
    settings: Settings,
    steps: VariationSteps,
) -> tuple[Parameters, list[int]]:
    """Turn some of a sketch's templates into a mixture; also return their order."""
    noise, outliners = sketch.noise, []
    for template in templates:
        share = noise.serial_share
        variance = template.variance * (1 - share + _WANDER_DOUBT * share)
        variance += _WANDER_DOUBT * (noise.modes**2).sum(axis=2)
        doubt = (variance.mean(axis=0) / template.coverage.max(axis=0).clip(1)).sum()
        outliners.append(Outliner(noise.knots, template, float(doubt), sizes))
    chosen = choose_regimes(outliners, sizes)
    order, blends = list(chosen), list(chosen.values())
    counts, degree = np.array([len(b.cuts) + 1 for b in blends]), blends[0].degree
    gate = np.zeros((len(blends), counts.max(), settings.gate_degree + 1))
    for own, count, blend in zip(gate, counts, blends, strict=True):
        own[:count, :2] = blend.gate
    if settings.noise == "auto":
        noise = replace(noise, outlier_rate=10 * LEAST_OUTLIER_RATE)
    state = replace(
        sketch.parameters,
        design=Powers(degree),
        weights=np.array(shares)[order] / sum(shares),
        n_regimes=counts,
        gate=gate,
        coefficients=np.zeros((*gate.shape[:2], len(noise.level), degree + 1)),
        noise=noise,
    )
    return steps.written(state, [templates[k] for k in order]), order
