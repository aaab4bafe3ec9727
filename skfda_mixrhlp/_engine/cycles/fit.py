"""The default model's fit: groups, their timing, what varies in them, then regimes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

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
    Parameters,
    Powers,
    Settings,
    Stopping,
    Trial,
    feasible_sizes,
    joint_log_densities,
    run_em,
)
from ..runtime import parallel_map
from .channels import Channels
from .groups.finder import MOST_COMPONENTS
from .groups.gaps import FEWEST
from .groups.sorting import Groups, sort_curves
from .plain import prefer_paper
from .regimes.choosing import Wanted, outlines, with_phases
from .series.fit import draft_series, is_one_series
from .template.clocked import ClockedSketch, with_enough_marks
from .template.refitting import VariationSteps
from .template.rough import Sketcher, sketchers_of
from .template.sketch import Brief, Sketch, tick_of
from .timing import better_kind
from .variation.tuning import tune_modes, tune_noise

_COARSER = 100.0  # than the paper's tolerance, since each step realigns every curve
_TUNED_VALUES = 2**12  # on which a noise is tried
_SKETCHED_VALUES, _SKETCHED_CURVES = 2**14, 24  # of each group, until the last round

Step = Callable[[], object] | None


def draft_cycles(
    samples: list[Block], scaling: Scaling, settings: list[Settings], on_step: Step
) -> list[Draft]:
    """Fit a mixture to each sample. They share their kind of timing and noise."""
    channels = Channels.of(Block.join(samples))
    narrow = list(map(channels.narrowed, samples))
    live = replace(scaling, value_scale=scaling.value_scale[~channels.is_dull])
    asked, floors = settings[0], channels.floors[~channels.is_dull]
    tick = tick_of(Block.join(narrow))
    brief = Brief(asked.noise, floors, tick, asked.is_complete, asked.is_anchored)
    if is_one_series(narrow, asked):
        drafts = [draft_series(narrow[0], live, asked, floors)]
    else:
        screened = [_screened(sample, asked.noise) for sample in narrow]
        drafts = _draft(narrow, screened, live, settings, brief, on_step)
        drafts = prefer_paper(drafts, narrow, screened, live, settings, on_step)
    return list(map(channels.widened, drafts))


def _draft(
    samples: list[Block],
    screened: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    brief: Brief,
    on_step: Step,
) -> list[Draft]:
    sketchers = sketchers_of(screened, brief)
    kind, grouped = _timing_and_groups(screened, sketchers, settings, brief)
    members = [(i, rows) for i, own in enumerate(grouped) for rows in own.rows]
    wanted = [
        _wanted([k for k, member in enumerate(members) if member[0] == i], *each)
        for i, each in enumerate(zip(settings, samples, strict=True))
    ]
    blocks = with_enough_marks([screened[i].take(rows) for i, rows in members], brief)
    length = sum(b.values.size for b in blocks) / sum(b.n_curves for b in blocks)
    most = max(_SKETCHED_CURVES, int(_SKETCHED_VALUES / length))

    def rough() -> Sketch:
        return kind.joined(
            parallel_map(lambda own: sketchers[own[0]].sketch(kind, own[1]), members)
        )

    sketch = tune_noise(kind.finer(rough, blocks, brief, most), _TUNED_VALUES // 2)
    # The first phases are cut from a blurred template, but they sharpen the next.
    sketch = with_phases(sketch.sharpened(), wanted, is_first=True)
    sketch = with_phases(sketch, wanted, is_first=False)
    weighted = [
        replace(
            block, given_weights=samples[i].weights[rows] * worth_of_weight(samples[i])
        )
        for block, (i, rows) in zip(blocks, members, strict=True)
    ]
    sketch = tune_noise(sketch.finished(weighted), _TUNED_VALUES, prune=True)
    sketch = tune_modes(sketch, _TUNED_VALUES)

    def refine(i: int) -> Draft:
        return _refined(
            _with_outliers(sketch, samples[i], screened[i]),
            wanted[i],
            grouped[i],
            samples[i],
            scaling,
            settings[i],
            on_step,
        )

    return parallel_map(refine, range(len(samples)))


def _timing_and_groups(
    samples: list[Block],
    sketchers: list[Sketcher],
    settings: list[Settings],
    brief: Brief,
) -> tuple[type[Sketch], list[Groups]]:
    """Return the kind of sketch that suits all samples, and the groups of each."""

    def grouped(kind: type[Sketch]) -> list[Groups]:
        return parallel_map(
            lambda i: sort_curves(samples[i], sketchers[i], kind, settings[i]),
            range(len(samples)),
        )

    def kind_for(found: list[Groups]) -> type[Sketch]:
        pairs = zip(sketchers, found, strict=True)
        return better_kind([(own, rows) for own, each in pairs for rows in each.rows])

    ends = np.concatenate([sample.windows[:, 1] for sample in samples])
    differ_in_length = brief.is_complete and np.ptp(ends) > 1.5 * brief.tick
    if settings[0].timing != "auto" or differ_in_length:
        kind = Sketch if settings[0].timing == "common" else ClockedSketch
        return kind, grouped(kind)
    first = kind_for([Groups([np.arange(sample.n_curves)]) for sample in samples])
    found = grouped(first)
    # Clocks may only have mimicked what sets groups apart, or groups what clocks do.
    kind = kind_for(found) if any(len(own.rows) > 1 for own in found) else first
    is_settled = kind is first or not any(own.gaps for own in found)
    return kind, found if is_settled else grouped(kind)


def _screened(sample: Block, noise: str) -> Block:
    """Leave out suspect values. A copy of a curve is no new evidence for any choice."""
    block = replace(sample, given_weights=sample.weights.clip(max=1))
    return without_suspects(block, TimeCells.of(block)) if noise == "auto" else block


def _with_outliers(sketch: Sketch, sample: Block, screened: Block) -> Sketch:
    """Expect as many bad readings as were screened out."""
    if sketch.brief.noise != "auto":
        return sketch
    share = 1 - np.isfinite(screened.values).sum() / np.isfinite(sample.values).sum()
    rate = max(float(share), LEAST_OUTLIER_RATE)
    return sketch.with_parameters(noise=replace(sketch.noise, outlier_rate=rate))


def _wanted(groups: list[int], settings: Settings, sample: Block) -> Wanted:
    sizes = replace(settings.sizes, n_components=[len(groups)])
    return Wanted(groups, feasible_sizes(replace(settings, sizes=sizes), sample))


def _refined(
    sketch: Sketch,
    wanted: Wanted,
    grouped: Groups,
    sample: Block,
    scaling: Scaling,
    settings: Settings,
    on_step: Step,
) -> Draft:
    """Write some of a sketch's templates as regimes, and run EM from there."""
    floors, gaps = sketch.brief.floors, list(grouped.gaps)
    steps = VariationSteps.of(floors, settings, worth_of_weight(sample))
    stopping = Stopping(settings.stopping.max_iter, _COARSER * settings.stopping.tol)
    if sample.marks is not None:  # the unmarked curves would draw it off the marks
        sample, stopping = replace(sample, marks=None), Stopping(0, 0.0)
    while True:
        start, order = _with_regimes(sketch, wanted, settings, steps)
        run = run_em(steps, start, sample, stopping, on_step)
        counts = np.bincount(run.totals.labels, minlength=len(order))
        is_open = (
            settings.sizes.n_components is None and 1 < len(order) < MOST_COMPONENTS
        )
        if not is_open or counts.min() >= FEWEST:
            trial = Trial.of(run, scaling, settings.shared_variance)
            return Draft(steps, run, stopping, [trial], tuple(gaps))
        # The full model gave its curves to others, so its gap was none.
        kept = np.delete(np.arange(len(order)), counts.argmin())
        labels = joint_log_densities(run.state, sample)[:, kept].argmax(axis=1)
        blocks = [sample.take(np.flatnonzero(labels == k)) for k in range(len(kept))]
        sketch = sketch.among([order[k] for k in kept])
        if all(block.n_curves for block in blocks):
            sketch = sketch.finished(blocks)
        wanted = _wanted(list(range(len(kept))), settings, sample)
        del gaps[-2]


def _with_regimes(
    sketch: Sketch,
    wanted: Wanted,
    settings: Settings,
    steps: VariationSteps,
) -> tuple[Parameters, list[int]]:
    """Return a mixture of some of a sketch's groups, and their order in it."""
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
