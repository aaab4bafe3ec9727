"""Sort each sample's curves into groups, and choose one kind of timing for all."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._typing import Ints
from ...data import Block, TimeCells, spread_over
from ...paper import Parting, Settings
from ...runtime import parallel_map
from ..template.clocked import ROUGH_CELLS, ClockedSketch
from ..template.marking import with_all_marks
from ..template.sketch import Brief, Sketch, binned, tick_of
from ..variation.tuning import tune_modes, tune_noise
from .finder import GroupFinder
from .given import partition

_JUDGED_CURVES = 32  # of each group, to choose the timing
_TUNED_VALUES = 2**11
_TIMING_PAYS = 2.5  # nats for each curve
_KINDS = {"common": Sketch, "individual": ClockedSketch}


class Grouped(NamedTuple):
    """The groups of one sample."""

    rows: list[Ints]
    blocks: list[Block]
    gaps: tuple[Parting, ...]  # one for each split, then the next best


def sort_curves(
    samples: list[Block],
    settings: list[Settings],
    brief: Brief,
    step: Callable[[], object],
) -> tuple[type[Sketch], list[Grouped]]:
    """Return the kind of sketch that suits all samples, and the groups of each."""
    timing, whole = settings[0].timing, Block.join(samples)
    differ_in_length = brief.is_complete and np.ptp(
        whole.windows[:, 1]
    ) > 1.5 * tick_of(whole)
    if whole.marks is not None or (timing == "auto" and differ_in_length):
        timing = "individual"

    def group(timing: str, i: int) -> Grouped:
        unmarked = replace(samples[i], marks=None)
        rows, gaps = _groups(unmarked, settings[i], timing, brief)
        step()
        return Grouped(rows, list(map(samples[i].take, rows)), gaps)

    found = parallel_map(partial(group, timing), range(len(samples)))
    if timing == "auto":
        timing = _better_timing([block for own in found for block in own.blocks], brief)
        step()
        if timing == "common" and any(own.gaps for own in found):
            # Clocks that only mimic wander can both hide a gap and make one.
            found = parallel_map(partial(group, timing), range(len(samples)))
    marked = iter(
        with_all_marks([block for own in found for block in own.blocks], brief)
    )
    return _KINDS[timing], [
        own._replace(blocks=[next(marked) for _ in own.rows]) for own in found
    ]


def _groups(
    block: Block, settings: Settings, timing: str, brief: Brief
) -> tuple[list[Ints], tuple[Parting, ...]]:
    allowed = settings.sizes.n_components
    if allowed is not None and max(allowed) == 1:
        return [np.arange(block.n_curves)], ()
    finder = GroupFinder(block, timing, replace(brief, is_anchored=False))
    if allowed is not None and len(allowed) == 1:
        return partition(block, finder, allowed[0], settings.seed, settings.n_init), ()
    groups, splits = finder.find()
    gaps = tuple(Parting(split.evidence, split.kind) for split in splits)
    if allowed is not None and len(groups) not in allowed:
        possible = [count for count in allowed if count <= block.n_curves]
        count = min(possible, key=lambda count: abs(count - len(groups)))
        groups = partition(block, finder, count, settings.seed, settings.n_init)
    return groups, gaps


def _better_timing(blocks: list[Block], brief: Brief) -> str:
    """Give curves their own clocks if that predicts held-out ones better."""
    some = [
        spread_over(block, _JUDGED_CURVES) for block in blocks if block.n_curves > 1
    ]
    if not some:
        return "common"
    cells = TimeCells.grouping(TimeCells.of(Block.join(some)).times, ROUGH_CELLS)
    some = [binned(block, cells) for block in some]

    def score(kind: type[Sketch]) -> float:
        sketch = kind.of(some, replace(brief, is_complete=False), is_rough=True)
        sketch = tune_noise(sketch, _TUNED_VALUES).improved()
        if os.environ.get("MODES"): sketch = tune_modes(sketch, _TUNED_VALUES)
        return _held_out_log_likelihood(sketch.finished(some))

    common, individual = parallel_map(score, list(_KINDS.values()))
    gain = (individual - common) / sum(block.n_curves for block in some)
    if os.environ.get("SHOW"):
        print("timing gain", round(gain, 1))
    return "individual" if gain > _TIMING_PAYS else "common"


def _held_out_log_likelihood(sketch: Sketch) -> float:
    total = 0.0
    for half in 0, 1:
        held = [np.arange(block.n_curves) % 2 == half for block in sketch.blocks]
        pairs = list(zip(sketch.blocks, held, strict=True))
        other = sketch.with_templates(
            sketch.templates([b.weights * ~h for b, h in pairs])
        )
        for component, (block, own) in zip(other.components, pairs, strict=True):
            rest = block.take(np.flatnonzero(own))
            total += component.timing.log_densities(component, rest).sum()
    return total
