"""Decide in what the curves of given groups differ, and by how much."""

from dataclasses import replace

import numpy as np

from ..data import Block, TimeCells, spread_over
from ..runtime import parallel_map
from .clock.individual import anchored
from .groups.finder import SEARCH_CELLS
from .template.sketch import Sketch, binned
from .variation.tuning import tune_clock, tune_modes, tune_noise

_JUDGED_CURVES = 32  # of each group, to choose the timing
_TUNED_VALUES = 2**12
_TEMPLATE_VALUES, _TEMPLATE_CURVES = 2**14, 24  # of each group, until EM takes over
_TIMING_PAYS = 2.5  # nats for each curve


def choose_timing(blocks: list[Block], noise: str, floor: float) -> str:
    """Give curves their own clocks if that predicts held-out ones better."""
    some = [
        spread_over(block, _JUDGED_CURVES) for block in blocks if block.n_curves > 1
    ]
    if not some:
        return "common"
    cells = TimeCells.grouping(TimeCells.of(Block.join(some)).times, SEARCH_CELLS)
    some = [binned(block, cells) for block in some]

    def score(timing: str) -> float:
        sketch = Sketch.begin(some, timing, noise, floor)
        sketch = sketch.improved(3 if timing == "individual" else 1)
        sketch = tune_noise(sketch, _TUNED_VALUES // 2).improved()
        return _held_out_log_likelihood(sketch)

    common, individual = parallel_map(score, ["common", "individual"])
    gain = (individual - common) / sum(block.n_curves for block in some)
    return "individual" if gain > _TIMING_PAYS else "common"


def tuned_sketch(
    blocks: list[Block], timing: str, noise: str, floor: float, is_anchored: bool
) -> Sketch:
    """Return templates, with only the terms of noise that their curves need."""
    length = sum(b.values.size for b in blocks) / sum(b.n_curves for b in blocks)
    most = max(_TEMPLATE_CURVES, int(_TEMPLATE_VALUES / length))
    some = [spread_over(block, most) for block in blocks]
    sketch = Sketch.begin(some, timing, noise, floor)
    if timing == "common":
        sketch = tune_noise(sketch.improved(), _TUNED_VALUES, prune=True).improved()
        return (
            tune_modes(sketch, _TUNED_VALUES) if sketch.noise.serial_share else sketch
        )
    sketch = replace(sketch, parameters=anchored(sketch.parameters, is_anchored))
    sketch = tune_noise(sketch.improved(3), _TUNED_VALUES // 2).improved()
    sketch = tune_clock(sketch, _TUNED_VALUES).improved()
    # The first clocks made up for a blurred template.
    return tune_clock(tune_noise(sketch, _TUNED_VALUES, prune=True), _TUNED_VALUES)


def _held_out_log_likelihood(sketch: Sketch) -> float:
    total = 0.0
    for half in 0, 1:
        held = [np.arange(block.n_curves) % 2 == half for block in sketch.blocks]
        kept = [b.weights * ~own for b, own in zip(sketch.blocks, held, strict=True)]
        rest = [
            b.take(np.flatnonzero(h)) for b, h in zip(sketch.blocks, held, strict=True)
        ]
        other = replace(sketch.with_templates(sketch.templates(kept)[0]), blocks=rest)
        for component, block in zip(other.components, rest, strict=True):
            total += component.timing.log_densities(component, block).sum()
    return total
