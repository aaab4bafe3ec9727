"""Go back to the paper's model where the curves are as it assumes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import Block, Scaling, TimeGrid
from ..paper import (
    AUTO_REGIMES,
    GuardedSteps,
    Parameters,
    SampleFit,
    Settings,
    Sizes,
    Trial,
    fit_by_criterion,
    most_regimes,
    run_em,
)
from ..runtime import parallel_map
from .variation.noise import variation_of

_ROUNDED = 0.5  # fewer distinct values than this share mean a coarse reading
_SLIGHT = 0.25  # a level, gain or wander below this share of the noise may be chance


def prefer_paper(
    drafts: list[SampleFit],
    samples: list[Block],
    screened: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    on_step: Callable[[], object] | None,
) -> list[SampleFit]:
    """Return the paper's mixtures of as many components, if they fit as well.

    They know what blended regimes do not: a change that each point makes on its own,
    regimes that differ in variance alone or come back, and correlated channels.
    """
    is_open = settings[0].noise == "auto" and settings[0].timing != "individual"
    is_open &= not settings[0].is_complete  # the paper's curves have no end
    if not is_open or not all(map(_is_plain, drafts, samples)):
        return drafts

    def rival(i: int) -> SampleFit:
        own, sample = settings[i], samples[i]
        sizes = _near(drafts[i].run.state, own.sizes, sample)
        plain = replace(own, sizes=sizes, steps=GuardedSteps)
        found = fit_by_criterion(screened[i], scaling, plain, on_step)
        run = run_em(found.steps, found.run.state, sample, own.stopping, on_step)
        trial = Trial.of(run, scaling, own.shared_variance)
        trials = [trial if old.size == trial.size else old for old in found.trials]
        gaps = drafts[i].gaps
        return replace(found, run=run, trials=trials, gaps=gaps, is_adequate=True)

    def cost(found: list[SampleFit]) -> float:
        return sum(map(_aic, found, samples))

    rivals = parallel_map(rival, range(len(drafts)))
    is_readable = all(map(_regimes_hold, rivals, samples))
    return rivals if is_readable and cost(rivals) <= cost(drafts) else drafts


def _aic(draft: SampleFit, sample: Block) -> float:
    """Return it for the distinct curves, since copies are no new evidence."""
    state, totals = draft.run.state, draft.run.totals
    if sample.weights.max() > 1:
        totals = draft.steps.expect(
            state, replace(sample, given_weights=sample.weights.clip(max=1))
        )
    return totals.criterion("aic", state.count(False))


def _is_plain(draft: SampleFit, sample: Block) -> bool:
    state = draft.run.state
    varies = variation_of(state).describe(state, sample.grid)
    spread = np.sqrt(np.linalg.diagonal(state.covariances)[state.present].mean(axis=0))
    return all(
        (varies.get(name, 0 * spread) < _SLIGHT * spread).all()
        for name in ("level", "gain", "wander")
    )


def _near(state: Parameters, allowed: Sizes, sample: Block) -> Sizes:
    """Return the sizes around those of the blended regimes."""
    each, degree = tuple(state.n_regimes.tolist()), state.coefficients.shape[3] - 1
    values = sample.values[~np.isnan(sample.values)][:1000]
    # A criterion would spend regimes on the steps of the rounding.
    is_rounded = len(np.unique(values)) < _ROUNDED * len(values)
    regimes = allowed.n_regimes
    if regimes is None or len(regimes) > 1:
        most = max(each) + 2 * (not is_rounded)
        regimes = [
            n for n in regimes or range(1, AUTO_REGIMES + 1) if most_regimes(n) <= most
        ]
    degrees = [degree] if is_rounded else allowed.degree
    return Sizes([len(each)], regimes, degrees)


def _regimes_hold(draft: SampleFit, sample: Block) -> bool:
    """Tell whether each regime is the most probable at two times or more."""
    state, times = draft.run.state, sample.observed_times
    segment_regimes = state.log_gate(TimeGrid(times)).argmax(axis=1)
    counts = (segment_regimes[:, None] == np.arange(state.gate.shape[1])[:, None]).sum(
        axis=2
    )
    return bool((counts[state.present] >= min(2, len(times))).all())
