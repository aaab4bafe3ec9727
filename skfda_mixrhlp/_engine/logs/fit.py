"""Learn a ring from marked cycles, or from the best of several guesses."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import parallel_map
from .decoding import decode_log
from .features import Features
from .passes import IDLING
from .recipes import with_recipes
from .recording import Recording, Sampling
from .ring import Ring
from .sample import Sample, strides_to_try
from .seeds import SHORTEST, Seed, between_rests, resting_rows, seeds_of
from .spans import Margins, Spans, spans_of
from .template import likeness
from .trials import OnStep, Trainer, Trial, slope_lag

_MOST_ROWS_PER_CYCLE = 400  # in a sample; longer cycles are thinned
_AS_GOOD = 0.9  # of the best fit: then the simpler guess is taken
_DRIFT_WINDOW = 5  # cycles
_MOST_COMPARED = 12  # marks
_LEAST_LIKENESS = 0.5
DEBUG = False


@dataclass(frozen=True)
class FittedRing:
    """All that is needed to cut a log."""

    ring: Ring
    features: Features
    sampling: Sampling
    margins: Margins

    def spans(self, recording: Recording, on_step: OnStep = None) -> Spans:
        passes = decode_log(recording, self.ring, self.features, self.sampling, on_step)
        return spans_of(passes, self.ring, self.margins)


class Discovery(NamedTuple):
    """What a fit found."""

    model: FittedRing
    cycles: Ints  # (cycle, 2): the rows of some usual ones
    repeats: bool = True  # whether they are more alike than chance would have them
    unlike: tuple[int, ...] = ()  # the marks that resemble no other


def fit_marked(recording: Recording, marks: Ints, on_step: OnStep) -> Discovery | None:
    """Learn from (cycle, 2) rows of a few cycles, and from the like of them.

    None if neither they nor the rest of the log show anything that repeats.
    """
    length = np.median(marks[:, 1] - marks[:, 0])
    stride = int(np.ceil(length / _MOST_ROWS_PER_CYCLE))
    sample = Sample.of(recording, stride, int(_DRIFT_WINDOW * length / stride))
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
        fitted = _in_log_rows(recording, sample, trial, marks)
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
    if DEBUG:
        print(
            [
                (
                    t.ring.lengths.round().tolist(),
                    round(t.fit, 2),
                    t.n_cycles,
                    round(t.coverage, 2),
                    round(float(a), 2),
                )
                for t, a in zip(trials, agreements)
            ]
        )
    are_true = agreements >= agreements.max() - 0.1
    best = _good([trials[index] for index in np.flatnonzero(are_true)])[0]
    best = with_recipes(trainer, trainer.resume(best.ring, lag, examples), examples)
    fitted = _in_log_rows(recording, sample, best, marks)

    # Training may move the ends, and takes away what looks like idling.
    first, last = _offsets(_decoded_marks(recording, fitted, marks), marks).tolist()
    margins = fitted.margins._replace(lead=-first, trail=last)
    cycles = _usual_cycles(sample, best) + np.array([first, last])
    cycles = cycles.clip(0, len(recording.times))
    cycles = cycles[cycles[:, 1] - cycles[:, 0] > 1]

    channels = np.flatnonzero(
        best.ring.is_used[: len(sample.scales)] | sample.is_recurrent
    )
    alike = likeness([example[:, channels] for example in examples[:_MOST_COMPARED]])
    if DEBUG:
        print(
            "   alike", alike.round(2), round(min(max(trainer.saving(best), -1e6), 1e6))
        )
    is_tested = best.passes.is_complete.sum() > len(marks) + 2
    repeats = not is_tested or trainer.repeats(best)
    if not repeats and (alike < _LEAST_LIKENESS).all():
        return None
    unlike = np.flatnonzero((alike < _LEAST_LIKENESS) & (len(marks) > 1))
    return Discovery(
        replace(fitted, margins=margins),
        cycles if len(cycles) > len(marks) else marks,
        repeats,
        tuple(unlike.tolist()),
    )


def fit_unaided(recording: Recording, on_step: OnStep) -> Discovery | None:
    """Learn from the log alone; None if nothing in it repeats."""
    for stride in strides_to_try(recording):
        sample = Sample.of(recording, stride)
        if len(sample.rows) < 3 * SHORTEST or not sample.filled.shape[1]:
            continue
        if (best := _best_guess(Trainer(sample, on_step))) is None:
            continue
        bounds = _usual_cycles(sample, best)
        if sample.baseline.memory:  # its window was a guess, until the length was known
            window = int(_DRIFT_WINDOW * best.ring.lengths[0])
            sample = Sample.of(recording, stride, window)
            best = Trainer(sample, on_step).relearn(best)
        fitted = _in_log_rows(recording, sample, best, bounds)
        if trail := _regular_wait(sample, best):
            fitted = replace(fitted, margins=Margins(trail=trail * stride))
            bounds[:, 1] = np.minimum(
                bounds[:, 1] + trail * stride, len(recording.times)
            )
        return Discovery(fitted, bounds)
    return None


def _best_guess(trainer: Trainer) -> Trial | None:
    def attempt(seed: Seed) -> Trial:
        lag = slope_lag(np.median(seed.bounds[:, 1] - seed.bounds[:, 0]))
        features = trainer.features(lag)
        examples = [features[start:stop] for start, stop in seed.bounds]
        return trainer.start(examples, lag, seed.is_resting)

    rests = resting_rows(trainer.sample)
    trials = parallel_map(attempt, seeds_of(trainer.sample, rests))
    trials = [trial for trial in trials if trial.passes.is_complete.sum() >= 3]
    if not trials:
        return None
    savings = parallel_map(trainer.saving, trials)
    if DEBUG:
        for s, t in zip(savings, trials):
            print(
                "   ",
                t.ring.lengths.round(),
                t.n_cycles,
                round(t.fit, 2),
                round(t.coverage, 2),
                round(s),
                t.ring.idles,
                (t.path.states == t.ring.idle).mean().round(2),
            )
    least = max(savings) / 4 if max(savings) > 0 else -np.inf
    best = _simplest([t for t, s in zip(trials, savings, strict=True) if s >= least])
    if not best.ring.idles and rests:
        cycles = best.passes.bounds[best.passes.is_complete]
        if len(bounds := between_rests(cycles, rests[0])):
            best = _simplest([attempt(Seed(bounds, rests[0])), best])
    best = with_recipes(trainer, trainer.resume(best.ring, best.lag, []), [])
    return best if best.n_cycles >= 3 and trainer.repeats(best) else None


def _good(trials: list[Trial]) -> list[Trial]:
    """Return those that fit about as well as the best, and leave as little out."""
    best = max(trial.fit for trial in trials)
    good = [trial for trial in trials if trial.fit >= min(_AS_GOOD * best, best)]
    most = max(trial.coverage for trial in good)
    return [trial for trial in good if trial.coverage >= most - 0.1]


def _simplest(trials: list[Trial]) -> Trial:
    """Return the first good trial that does not take several cycles for one."""
    good = _good(trials)
    most = max(trial.n_cycles for trial in good)
    return next(trial for trial in good if trial.n_cycles >= 0.8 * most)


def _regular_wait(sample: Sample, trial: Trial) -> int:
    """Return the rows of the idling if it is only a slow part of each cycle; else 0.

    Such a part has a regular length, and a shape that recurs.
    """
    passes = trial.passes
    waits = passes.bounds[1:-1][passes.recipes[1:-1] == IDLING]
    if len(waits) < max(passes.is_complete.sum() / 2, 3):
        return 0
    lengths = waits[:, 1] - waits[:, 0]
    low, usual, high = np.quantile(lengths, [0.1, 0.5, 0.9]).astype(int)
    if high - low > usual / 2 + 2:
        return 0
    ends = sample.filled[waits[lengths >= low, 1:] - 1 - np.arange(low)]
    ends -= ends.mean(axis=1, keepdims=True)
    is_flat = 4 * (ends.mean(axis=0) ** 2).mean() <= (ends**2).mean() + 1e-9
    return 0 if is_flat and low > 2 else int(usual)


def _usual_cycles(sample: Sample, trial: Trial) -> Ints:
    """Return the (cycle, 2) rows in the log of the commonest recipe's usual cycles."""
    passes = trial.passes.take(trial.passes.is_usual)
    commonest = np.bincount(passes.recipes, minlength=1).argmax()
    bounds = passes.bounds[passes.recipes == commonest]
    return sample.rows[bounds - [0, 1]] + np.array([0, 1])


def _in_log_rows(
    recording: Recording, sample: Sample, trial: Trial, cycles: Ints
) -> FittedRing:
    """Undo the sample's thinning. `cycles` (cycle, 2) are some, in the log's rows."""
    return FittedRing(
        replace(trial.ring, lengths=trial.ring.lengths * sample.stride),
        sample.features(trial.lag),
        Sampling.of(recording.times, cycles),
        Margins(is_apart=trial.ring.idle_share > 0.9),
    )


def _decoded_marks(recording: Recording, fitted: FittedRing, marks: Ints) -> Ints:
    """Return the bounds of the complete pass most like each mark; zeros if none is."""
    decoded = np.zeros_like(marks)
    for index, (start, stop) in enumerate(marks):
        reach = stop - start + fitted.features.memory
        first, last = max(start - reach, 0), stop + reach
        around = Recording(recording.times[first:last], recording.values[first:last])
        passes = decode_log(around, fitted.ring, fitted.features, fitted.sampling)
        if len(bounds := first + passes.bounds[passes.is_complete]):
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
