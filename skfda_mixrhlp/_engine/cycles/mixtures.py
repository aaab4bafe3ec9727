"""Fit mixtures to parts of one input: first on samples, then on all their curves."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._typing import Floats
from ..data import Block, BlockSource, Curves, Scaling, is_all_of
from ..paper import (
    AUTO_DEGREE,
    AUTO_REGIMES,
    Fit,
    Parameters,
    Run,
    SampleFit,
    Settings,
    fit_by_criterion,
    likeliest_components,
    most_components,
    most_regimes,
    run_together,
    varying_channels,
    without_constant_channels,
)
from ..runtime import parallel_map
from .fit import fit_default_model
from .groups.divisive import MOST_COMPONENTS
from .hmm.complete_common import CompleteCommonTiming
from .hmm.individual import IndividualTiming
from .observed import observe
from .template.model import tables_of
from .variation.noise import Variation, variation_of

# Of a shape's variance. Smooth curves can always use another regime, for under 1%.
_VISIBLE = 0.02


def fit_mixtures(
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    on_step: Callable[[], object] | None = None,
) -> list[Fit]:
    """Fit each part, given its sample. All get one kind of timing and of noise."""
    sample_fits = fit_samples(samples, scaling, settings, on_step)
    return finish_on_all_curves(
        sample_fits, curves, samples, scaling, settings[0], on_step
    )


def fit_samples(
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    on_step: Callable[[], object] | None,
) -> list[SampleFit]:
    """Choose the sizes and first parameters of each part."""
    if settings[0].is_flexible:
        return fit_default_model(samples, scaling, settings, on_step)
    return parallel_map(
        lambda i: fit_by_criterion(samples[i], scaling, settings[i], on_step),
        range(len(samples)),
    )


def finish_on_all_curves(
    sample_fits: list[SampleFit],
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: Settings,
    on_step: Callable[[], object] | None,
) -> list[Fit]:
    """Carry runs on samples over to all the curves."""
    runs = [start.run for start in sample_fits]
    jobs = {}
    visits = {}
    for i, (start, sample) in enumerate(zip(sample_fits, samples, strict=True)):
        state = start.run.state
        if not is_all_of(sample, curves[i]):
            source = BlockSource(curves[i], scaling)
            jobs[i] = start.steps, state, source, start.stopping
        elif sample.given_weights is not None:  # its curves were merged and reordered
            source = BlockSource(curves[i], scaling)
            visits[i] = source, partial(likeliest_components, state)
    for i, run in zip(jobs, run_together([*jobs.values()], on_step), strict=True):
        runs[i] = run
    labels = [run.totals.labels for run in runs]
    for i, parts in zip(visits, BlockSource.map_all([*visits.values()]), strict=True):
        labels[i] = np.concatenate(parts)

    fits = []
    for start, run, part_labels, sample in zip(
        sample_fits, runs, labels, samples, strict=True
    ):
        varies = varying_channels(run.state)
        log_scales = np.log(scaling.value_scale[varies])
        jacobian = float(run.totals.channel_counts @ -log_scales)
        fits.append(
            Fit(
                run.state.in_time_order(sample.grid),
                scaling,
                part_labels.astype(np.intp),
                [value + jacobian for value in run.path],
                run.converged,
                without_constant_channels(run.state).count(settings.shared_variance),
                settings.criterion,
                start.trials,
                start.gaps,
                _ends(start.run),
                observed=observe(run.state, sample, start.run.totals.labels),
            )
        )
    return fits


def _ends(run: Run) -> Floats | None:
    """Return when each component's typical cycle ends, if recordings are complete."""
    timing = run.state.timing
    if isinstance(timing, CompleteCommonTiming):
        return timing.ends
    if isinstance(timing, IndividualTiming) and timing.is_complete:
        return np.array([hmm.edges[-1] for hmm in timing.hmms])
    return None


def caps_reached(fit: Fit, settings: Settings) -> dict[str, int]:
    """Return the sizes whose search ended at the most that it could try."""
    sizes = settings.sizes
    size = fit.size
    n_curves = max(trial.n_curves for trial in fit.trials)
    most = MOST_COMPONENTS if settings.is_flexible else most_components(n_curves)
    searches = {
        "n_components": (size.n_components, sizes.n_components or range(1, most + 1)),
        "n_regimes": (
            most_regimes(size.n_regimes),
            [*map(most_regimes, sizes.n_regimes or range(1, AUTO_REGIMES + 1))],
        ),
    }
    if fit.gaps and len(fit.gaps) <= size.n_components < MOST_COMPONENTS:
        del searches["n_components"]  # the gaps ran out first
    # Otherwise further regimes stand in for a higher degree, or the detail does.
    mixture = without_constant_channels(fit.parameters)
    has_detail = isinstance(mixture.noise, Variation)
    is_bound = sizes.degree is not None or not has_detail
    if len(searches["n_regimes"][1]) == 1 and settings.design is None and is_bound:
        searches["degree"] = size.degree, sizes.degree or range(AUTO_DEGREE + 1)
    # What the regimes leave of one series is taken for wander, and shows in no detail.
    is_shown = has_detail and n_curves > 1
    if is_shown and sizes.n_regimes is None and not _lacks_regimes(mixture):
        del searches["n_regimes"]
    return {
        name: chosen
        for name, (chosen, tried) in searches.items()
        if len(tried) > 1 and chosen == max(tried)
    }


def _lacks_regimes(mixture: Parameters) -> bool:
    """Tell whether the most regimes still leave a visible part of some shape."""
    for k in np.flatnonzero(mixture.n_regimes == AUTO_REGIMES).tolist():
        component = mixture.component(k)
        detail = variation_of(component).profiles[0].detail
        unexplained = (detail**2).mean(axis=0).sum()
        if unexplained > _VISIBLE * tables_of(component).mean.var(axis=0).sum():
            return True
    return False
