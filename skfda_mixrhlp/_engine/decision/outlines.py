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

_MOST_CURVES = 64  # that make the start
_ON_SOME, _ON_ALL = Stopping(max_iter=20, tol=1e-3), Stopping(max_iter=3, tol=1e-3)


def fit_outlines(
    fits: list[Fit],
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
) -> list[Fit]:
    """Return a label's own mixture if it has one component, and else the paper's model.

    That takes a small part of the time that clocks and a learnt noise would.
    """

    def feasible(label: int, block: Block) -> list[Size]:
        own = settings[label]
        return feasible_sizes(replace(own, sizes=own.sizes.with_one_component()), block)

    def few_curves(label: int) -> Block:
        few = spread_over(samples[label], _MOST_CURVES)
        return few if feasible(label, few) else samples[label]

    def draft(label: int) -> SampleFit:
        # It changes wherever a component does. A search would take ten times as long.
        count = 1 + (fits[label].parameters.n_regimes - 1).sum()
        _, n_regimes, degree = min(
            feasible(label, some[label]),
            key=lambda size: (
                abs(size.degree - fits[label].size.degree),
                abs(most_regimes(size.n_regimes) - count),
            ),
        )
        sizes = Sizes([1], [n_regimes], [degree])
        plain = replace(settings[label], sizes=sizes, n_init=1, stopping=_ON_SOME)
        return replace(fit_by_criterion(some[label], scaling, plain), stopping=_ON_ALL)

    labels = [i for i, fit in enumerate(fits) if fit.parameters.n_components > 1]
    if not labels:
        return fits
    some = {label: few_curves(label) for label in labels}
    drafts, parts = parallel_map(draft, labels), [curves[label] for label in labels]
    found = finish_on_all_curves(
        drafts, parts, [*some.values()], scaling, settings[0], None
    )
    pooled = dict(zip(labels, found, strict=True))
    return [pooled.get(label, fit) for label, fit in enumerate(fits)]
