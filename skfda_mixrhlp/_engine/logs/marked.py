"""Learn a ring from a few cycles that the user marked."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import parallel_map
from .decoding import decode_log
from .fitted import (
    DRIFT_WINDOW,
    Discovery,
    FittedRing,
    good_trials,
    in_log_rows,
    usual_cycles,
)
from .recipes import with_recipes
from .recording import Recording
from .sample import Sample
from .seeds import resting_rows
from .spans import Margins
from .template import likeness
from .trials import OnStep, Trainer, Trial, slope_lag

_MOST_ROWS_PER_CYCLE = 400  # in a sample; longer cycles are thinned
_MOST_COMPARED = 12  # marks
_LEAST_LIKENESS = 0.7  # between marks, if the log's own cycles are all the same


def fit_marked(recording: Recording, marks: Ints, on_step: OnStep) -> Discovery | None:
    """Learn from (cycle, 2) rows of a few cycles, and from the like of them.

    None if neither they nor the rest of the log show anything that repeats.
    """
    length = np.median(marks[:, 1] - marks[:, 0])
    stride = int(np.ceil(length / _MOST_ROWS_PER_CYCLE))
    sample = Sample.of(recording, stride, int(DRIFT_WINDOW * length / stride))
    if not sample.is_recurrent.any():
        return None
    trainer = Trainer(sample, on_step)
    lag = slope_lag(length / stride)
    features = sample.features(lag)
    examples = []
    for start, stop in marks:
        first = max(start - features.memory, 0)
        around = features(recording.values[first : stop + features.memory])
        examples.append(around[start - first : stop - first : stride])

    def attempt(guess: tuple[Bools | None, bool]) -> Trial:
        is_resting, is_loose = guess
        return trainer.start(
            examples, lag, is_resting, are_marked=True, is_loose=is_loose
        )

    def agreement(trial: Trial) -> float:
        fitted = in_log_rows(recording, sample, trial, marks)
        decoded = _decoded_marks(recording, fitted, marks)
        first, last = offsets = _offsets(decoded, marks)
        # Ends that look like idling are rightly left out, but nothing should be added.
        missed, added = max(-first, 0) + max(last, 0), max(first, 0) + max(-last, 0)
        overlap = _overlaps(decoded + offsets, marks).mean()
        growth = max(np.log(fitted.ring.lengths[0] / length), 0)
        return float(overlap - (missed / 4 + added) / length - growth / 2)

    rests = [*resting_rows(sample), None]
    guesses = [(rest, is_loose) for rest in rests for is_loose in (False, True)]
    trials = parallel_map(attempt, guesses)
    agreements = np.array([agreement(trial) for trial in trials])
    are_true = agreements >= agreements.max() - 0.1
    best = good_trials([trials[index] for index in np.flatnonzero(are_true)])[0]
    best = with_recipes(trainer, trainer.resume(best.ring, lag, examples), examples)
    fitted = in_log_rows(recording, sample, best, marks)

    # Training may move the ends, and takes away what looks like idling.
    first, last = _offsets(_decoded_marks(recording, fitted, marks), marks).tolist()
    margins = Margins(lead=-first, trail=last)
    complete = best.passes.bounds[best.passes.is_complete] * stride
    waits = complete[1:, 0] + first - complete[:-1, 1] - last
    if (waits > margins.longest_wait(fitted.ring)).sum() > 0.3 * len(waits):
        margins = margins._replace(is_apart=fitted.margins.is_apart)
    cycles = usual_cycles(sample, best) + np.array([first, last])
    cycles = cycles.clip(0, len(recording.times))
    cycles = cycles[cycles[:, 1] - cycles[:, 0] > 1]

    is_tested = best.passes.is_complete.sum() > len(marks) + 2
    repeats = not is_tested or trainer.repeats(best)
    is_unlike = _are_unlike(trainer, best, examples[:_MOST_COMPARED], repeats)
    if not repeats and (is_unlike.all() or len(marks) == 1):
        return None
    decoded = _decoded_marks(recording, fitted, marks[:_MOST_COMPARED])
    is_unlike |= (
        _overlaps(decoded + np.array([first, last]), marks[:_MOST_COMPARED]) < 0.6
    )
    unlike = np.flatnonzero(is_unlike & (len(marks) > 1))
    return Discovery(
        replace(fitted, margins=margins),
        cycles if len(cycles) > len(marks) else marks,
        repeats,
        tuple(unlike.tolist()),
    )


def _are_unlike(
    trainer: Trainer, trial: Trial, examples: list[Floats], repeats: bool
) -> Bools:
    """Tell which examples are less like the others than the log's own cycles are."""
    sample = trainer.sample
    channels = np.flatnonzero(sample.is_recurrent)
    rest = trial.ring.means[-3, channels] if trial.ring.idles else None
    bounds = trial.passes.bounds[trial.passes.is_usual]
    bounds = bounds[:: len(bounds) // 6 + 1]
    least = _LEAST_LIKENESS
    if repeats and len(bounds) > 3:
        pairs = [[sample.filled[a:b] for a, b in pair] for pair in pairwise(bounds)]
        least = min(likeness(pair, rest)[0] for pair in pairs) - (1 - least)
    return likeness([example[:, channels] for example in examples], rest) < least


def _decoded_marks(recording: Recording, fitted: FittedRing, marks: Ints) -> Ints:
    """Return the bounds of the complete pass most like each mark; zeros if none is."""
    decoded = np.zeros_like(marks)
    for index, (start, stop) in enumerate(marks):
        reach = stop - start + fitted.features.memory
        first, last = max(start - reach, 0), stop + reach
        around = Recording(recording.times[first:last], recording.values[first:last])
        passes = decode_log(around, fitted.ring, fitted.features, fitted.sampling)
        # Where the log starts or ends on a plateau, the path may leave out its cells.
        has_start = passes.has_start | passes.follows_break
        has_end = passes.has_end | np.roll(passes.follows_break, -1)
        is_cycle = has_start & has_end & (passes.recipes >= 0)
        if len(bounds := first + passes.bounds[is_cycle]):
            decoded[index] = bounds[_overlaps(bounds, marks[index]).argmax()]
    return decoded


def _offsets(decoded: Ints, marks: Ints) -> Ints:
    """Return the rows from a pass's start and stop to those of its mark."""
    offsets = (marks - decoded)[_overlaps(decoded, marks) > 0]
    return np.median(offsets if len(offsets) else [[0, 0]], axis=0).astype(np.intp)


def _overlaps(bounds: Ints, others: Ints) -> Floats:
    """Return the Jaccard index of stretches of rows."""
    lows, highs = np.minimum(bounds, others).T, np.maximum(bounds, others).T
    return (lows[1] - highs[0]).clip(0) / (highs[1] - lows[0])
