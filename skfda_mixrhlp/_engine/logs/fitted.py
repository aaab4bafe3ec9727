"""The result of a fit, and how it is chosen among trials."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._typing import Ints
from .decoding import decode_log
from .features import Features
from .recording import Recording, Sampling
from .ring import Ring
from .sample import Sample
from .spans import Margins, Spans, spans_of
from .trials import OnStep, Trial

DRIFT_WINDOW = 5  # cycles
_AS_GOOD = 0.9  # of the best fit: then the simpler guess is taken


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


def good_trials(trials: list[Trial]) -> list[Trial]:
    """Return those that fit about as well as the best, and leave as little out."""
    best = max(trial.fit for trial in trials)
    good = [trial for trial in trials if trial.fit >= min(_AS_GOOD * best, best)]
    most = max(trial.coverage for trial in good)
    return [trial for trial in good if trial.coverage >= most - 0.1]


def usual_cycles(sample: Sample, trial: Trial) -> Ints:
    """Return the (cycle, 2) rows in the log of the commonest recipe's usual cycles."""
    passes = trial.passes.take(trial.passes.is_usual)
    commonest = np.bincount(passes.recipes, minlength=1).argmax()
    bounds = passes.bounds[passes.recipes == commonest]
    return sample.rows[bounds - [0, 1]] + np.array([0, 1])


def in_log_rows(
    recording: Recording, sample: Sample, trial: Trial, cycles: Ints
) -> FittedRing:
    """Undo the sample's thinning. `cycles` (cycle, 2) are some, in the log's rows."""
    return FittedRing(
        replace(trial.ring, lengths=trial.ring.lengths * sample.stride),
        sample.features(trial.lag),
        Sampling.of(recording.times, cycles),
        Margins(is_apart=trial.ring.idle_share > 0.9),
    )
