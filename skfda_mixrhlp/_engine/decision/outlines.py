"""One component for each label, as a summary. No decision rests on it."""

from dataclasses import replace

from ..cycles import finish_on_all_curves
from ..data import Block, Curves, Scaling, spread_over
from ..paper import (
    Fit,
    SampleFit,
    Settings,
    Size,
    Sizes,
    Stopping,
    feasible_sizes,
    fit_by_criterion,
    most_regimes,
)
from ..runtime import parallel_map

_N_START_CURVES = 64
_SUBSAMPLE_EM = Stopping(max_iter=20, tol=1e-3)
_FINAL_EM = Stopping(max_iter=3, tol=1e-3)


def fit_outlines(
    fits: list[Fit],
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
) -> list[Fit]:
    """Return a label's own mixture if it has one component, and else the paper's model.

    That takes a small part of the time that warpings and a learnt noise would.
    """

    def feasible(label: int, block: Block) -> list[Size]:
        sizes = settings[label].sizes.with_one_component()
        return feasible_sizes(replace(settings[label], sizes=sizes), block)

    def subsample(label: int) -> Block:
        thinned = spread_over(samples[label], _N_START_CURVES)
        return thinned if feasible(label, thinned) else samples[label]

    def fit_subsample(label: int) -> SampleFit:
        # It changes wherever a component does. A search would take ten times as long.
        count = 1 + (fits[label].parameters.n_regimes - 1).sum()
        _, n_regimes, degree = min(
            feasible(label, subsamples[label]),
            key=lambda size: (
                abs(size.degree - fits[label].size.degree),
                abs(most_regimes(size.n_regimes) - count),
            ),
        )
        sizes = Sizes([1], [n_regimes], [degree])
        quick = replace(settings[label], sizes=sizes, n_init=1, stopping=_SUBSAMPLE_EM)
        sample_fit = fit_by_criterion(subsamples[label], scaling, quick)
        return replace(sample_fit, stopping=_FINAL_EM)

    labels = [i for i, fit in enumerate(fits) if fit.parameters.n_components > 1]
    if not labels:
        return fits
    subsamples = {label: subsample(label) for label in labels}
    sample_fits = parallel_map(fit_subsample, labels)
    parts = [curves[label] for label in labels]
    finished = finish_on_all_curves(
        sample_fits, parts, [*subsamples.values()], scaling, settings[0], None
    )
    pooled = dict(zip(labels, finished, strict=True))
    return [pooled.get(label, fit) for label, fit in enumerate(fits)]
