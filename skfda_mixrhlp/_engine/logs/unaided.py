"""Learn a ring from the log alone, as the best of several guesses."""

from dataclasses import replace

import numpy as np

from ..runtime import parallel_map
from .fitted import DRIFT_WINDOW, Discovery, good_trials, in_log_rows, usual_cycles
from .passes import IDLING
from .recipes import with_recipes
from .recording import Recording
from .sample import Sample, strides_to_try
from .seeds import SHORTEST, Seed, between_rests, resting_rows, seeds_of
from .spans import Margins
from .trials import OnStep, Trainer, Trial, slope_lag

_AS_BRIEF = 0.65  # of the best saving in description length


def fit_unaided(recording: Recording, on_step: OnStep) -> Discovery | None:
    """Learn from the log alone; None if nothing in it repeats."""
    for stride in strides_to_try(recording):
        sample = Sample.of(recording, stride)
        if len(sample.rows) < 3 * SHORTEST or not sample.filled.shape[1]:
            continue
        if (best := _best_guess(Trainer(sample, on_step))) is None:
            continue
        bounds = usual_cycles(sample, best)
        if sample.baseline.memory:  # its window was a guess, until the length was known
            window = int(DRIFT_WINDOW * best.ring.lengths[0])
            sample = Sample.of(recording, stride, window)
            best = Trainer(sample, on_step).relearn(best)
        fitted = in_log_rows(recording, sample, best, bounds)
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
    least = _AS_BRIEF * max(savings) if max(savings) > 0 else -np.inf
    best = _simplest([t for t, s in zip(trials, savings, strict=True) if s >= least])
    cycles = best.passes.bounds[best.passes.is_complete]
    # A ring that was guessed from what recurs may start anywhere.
    is_placed = best.ring.idles or trainer.sample.follows_gap[cycles[:, 0]].mean() > 0.5
    if rests and not is_placed and len(bounds := between_rests(cycles, rests[0])):
        best = _simplest([attempt(Seed(bounds, rests[0])), best])
    best = with_recipes(trainer, trainer.resume(best.ring, best.lag, []), [])
    is_real = max(savings) > 0 or trainer.repeats(best)
    return best if is_real and best.n_cycles >= 3 else None


def _simplest(trials: list[Trial]) -> Trial:
    """Return the first good trial that does not take several cycles for one."""
    good = good_trials(trials)
    most = max(trial.n_cycles for trial in good)
    return next(trial for trial in good if trial.n_cycles >= 0.8 * most)


def _regular_wait(sample: Sample, trial: Trial) -> int:
    """Return the rows of the idling if it is only a slow part of each cycle; else 0.

    Such a part has a regular length, and a shape that recurs.
    """
    passes = trial.passes
    waits = passes.bounds[1:-1][passes.recipes[1:-1] == IDLING]
    if len(waits) < max(passes.is_complete.sum() / 2, 6):
        return 0
    lengths = waits[:, 1] - waits[:, 0]
    low, usual, high = np.quantile(lengths, [0.1, 0.5, 0.9]).astype(int)
    if high - low > usual / 2 + 2 or usual > trial.ring.lengths[0] / 2:
        return 0
    ends = sample.filled[waits[lengths >= low, 1:] - 1 - np.arange(low)]
    ends -= ends.mean(axis=1, keepdims=True)
    is_flat = 4 * (ends.mean(axis=0) ** 2).mean() <= (ends**2).mean() + 1e-9
    return 0 if is_flat and low > 2 else int(usual)
