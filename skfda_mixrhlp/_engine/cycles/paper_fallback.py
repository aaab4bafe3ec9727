"""Go back to the paper's model where the curves are as it assumes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import Block, Scaling, TimeGrid
from ..paper import (
    AUTO_REGIMES,
    ContaminatedSteps,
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
_SLIGHT = (
    0.25  # a level, gain or wander below this share of the noise may be no real one
)


def prefer_paper(
    fits: list[SampleFit],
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
    if not is_open or not all(map(_is_white, fits, samples)):
        return fits

    def rival(i: int) -> SampleFit:
        asked, sample = settings[i], samples[i]
        sizes = _sizes_near(fits[i].run.state, asked.sizes, sample)
        paper_settings = replace(asked, sizes=sizes, steps=ContaminatedSteps)
        paper_fit = fit_by_criterion(screened[i], scaling, paper_settings, on_step)
        run = run_em(
            paper_fit.steps, paper_fit.run.state, sample, asked.stopping, on_step
        )
        trial = Trial.of(run, scaling, asked.shared_variance)
        trials = [trial if old.size == trial.size else old for old in paper_fit.trials]
        gaps = fits[i].gaps
        return replace(
            paper_fit, run=run, trials=trials, gaps=gaps, fits_paper_model=True
        )

    def cost(candidates: list[SampleFit]) -> float:
        return sum(map(_aic, candidates, samples))

    rivals = parallel_map(rival, range(len(fits)))
    is_readable = all(map(_regimes_hold, rivals, samples))
    return rivals if is_readable and cost(rivals) <= cost(fits) else fits


def _aic(fit: SampleFit, sample: Block) -> float:
    """Return the AIC of the distinct curves, since copies are no new evidence."""
    state, totals = fit.run.state, fit.run.totals
    if sample.weights.max() > 1:
        distinct = replace(sample, given_weights=sample.weights.clip(max=1))
        totals = fit.steps.expect(state, distinct)
    return totals.criterion("aic", state.count(False))


def _is_white(fit: SampleFit, sample: Block) -> bool:
    """Tell whether level, gain and wander are all slight."""
    state = fit.run.state
    sizes = variation_of(state).describe(state, sample.grid)
    spread = np.sqrt(np.linalg.diagonal(state.covariances)[state.present].mean(axis=0))
    return all(
        (sizes.get(name, 0 * spread) < _SLIGHT * spread).all()
        for name in ("level", "gain", "wander")
    )


def _sizes_near(state: Parameters, allowed: Sizes, sample: Block) -> Sizes:
    """Return the sizes around those of the blended regimes."""
    counts = tuple(state.n_regimes.tolist())
    degree = state.coefficients.shape[3] - 1
    values = sample.values[~np.isnan(sample.values)][:1000]
    # A criterion would spend regimes on the steps of the rounding.
    is_rounded = len(np.unique(values)) < _ROUNDED * len(values)
    regimes = allowed.n_regimes
    if regimes is None or len(regimes) > 1:
        most = max(counts) + 2 * (not is_rounded)
        candidates = regimes or range(1, AUTO_REGIMES + 1)
        regimes = [n for n in candidates if most_regimes(n) <= most]
    degrees = [degree] if is_rounded else allowed.degree
    return Sizes([len(counts)], regimes, degrees)


def _regimes_hold(fit: SampleFit, sample: Block) -> bool:
    """Tell whether each regime is the most probable at two times or more."""
    state = fit.run.state
    times = sample.observed_times
    likeliest = state.log_gate(TimeGrid(times)).argmax(axis=1)
    is_leading = likeliest[:, None] == np.arange(state.gate.shape[1])[:, None]
    counts = is_leading.sum(axis=2)
    return bool((counts[state.present] >= min(2, len(times))).all())
