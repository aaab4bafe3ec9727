"""The default model's fit on samples: groups, timing, templates, noise, regimes, EM."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import (
    LEAST_OUTLIER_RATE,
    Block,
    Scaling,
    TimeBins,
    kish_factor,
    tick_of,
    without_suspects,
)
from ..paper import SampleFit, Settings
from ..runtime import parallel_map
from .channels import Channels
from .final_em import final_em
from .groups.rounding import joined_across_steps
from .groups.selection import Groups, group_curves
from .paper_fallback import prefer_paper
from .regimes.selection import MixtureSpec, finalised_with_phases
from .series.fit import fit_one_series, is_one_series
from .template.aligned import AlignedTemplateModel, with_enough_starts
from .template.coarse import CoarseModels, coarse_models_of
from .template.model import Budget, TemplateModel, TemplateSettings
from .timing_selection import Verdict, select_timing
from .variation.estimation import fit_modes, fit_noise

# For a model, and for coarse ones. More cells placed no change better, and a cell
# that is dropped too soon makes a curve with an odd stretch slip.
_FULL_BUDGETS = Budget(140, 1e-30), Budget(100, 1e-12)
# A classifier aligns each curve to every label. With yet fewer cells, its mixtures told
# the labels apart less well.
_CLASSIFIER_BUDGETS = Budget(112, 1e-12), Budget(56, 1e-8)
_NOISE_VALUES = 2**12  # on which a noise is tried
_TEMPLATE_VALUES, _TEMPLATE_CURVES = 2**14, 24  # of a group, until the end

Step = Callable[[], object] | None


def fit_default_model(
    samples: list[Block], scaling: Scaling, settings: list[Settings], on_step: Step
) -> list[SampleFit]:
    """Fit a mixture to each sample. They share their kind of timing and noise."""
    channels = Channels.of(Block.join(samples))
    varying = list(map(channels.without_constant_channels, samples))
    value_scale = scaling.value_scale[~channels.is_constant]
    scaling = replace(scaling, value_scale=value_scale)
    asked = settings[0]
    floors = channels.floors[~channels.is_constant]
    tick = tick_of(Block.join(varying))
    is_alone = len(samples) == 1 or varying[0].phase_starts is not None
    budgets = _FULL_BUDGETS if is_alone else _CLASSIFIER_BUDGETS
    shared = TemplateSettings(
        asked.noise, floors, tick, *budgets, asked.is_complete, asked.is_anchored
    )
    if is_one_series(varying, asked):
        fits = [fit_one_series(varying[0], scaling, asked, floors)]
    else:
        screened = [_screened(sample, asked.noise) for sample in varying]
        fits = _fit_groups(varying, screened, scaling, settings, shared, on_step)
        fits = prefer_paper(fits, varying, screened, scaling, settings, on_step)
    return list(map(channels.with_constant_channels, fits))


def _fit_groups(
    samples: list[Block],
    screened: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    shared: TemplateSettings,
    on_step: Step,
) -> list[SampleFit]:
    """Find each sample's groups, and fit a mixture with a component for each."""
    coarse = coarse_models_of(screened, shared)
    classes = _allowed_classes(screened, settings[0], shared)
    model_class, grouped = _timing_and_groups(classes, screened, coarse, settings)

    def fit_with(model_class: type[TemplateModel]) -> list[SampleFit]:
        model, specs = _fit_templates(
            model_class, grouped, samples, screened, coarse, settings, shared
        )

        def finish(i: int) -> SampleFit:
            part = model.subset(specs[i].groups)
            part = _with_outliers(part, samples[i], screened[i])
            return final_em(part, grouped[i], samples[i], scaling, settings[i], on_step)

        return parallel_map(finish, range(len(samples)))

    def loss(fits: list[SampleFit]) -> int:
        labels = [fit.run.totals.labels for fit in fits]
        return sum(map(Groups.loss_in, grouped, labels))

    # Where no gap parts the groups, the tightest template may draw all curves to it.
    # The other timing then often keeps them apart. If it does no better, it is dropped.
    fits = fit_with(model_class)
    if not loss(fits):
        return fits
    others = [fit_with(other) for other in classes if other is not model_class]
    return min([fits, *others], key=loss)


def _fit_templates(
    model_class: type[TemplateModel],
    grouped: list[Groups],
    samples: list[Block],
    screened: list[Block],
    coarse: list[CoarseModels],
    settings: list[Settings],
    shared: TemplateSettings,
) -> tuple[TemplateModel, list[MixtureSpec]]:
    """Return the template model of all samples' groups, and which are each sample's."""
    members = [(i, rows) for i, groups in enumerate(grouped) for rows in groups.rows]
    specs = []
    for i, sample in enumerate(samples):
        numbers = [k for k, (owner, _) in enumerate(members) if owner == i]
        specs.append(MixtureSpec.of(numbers, settings[i], sample))
    blocks = with_enough_starts([screened[i].take(rows) for i, rows in members], shared)
    length = sum(b.values.size for b in blocks) / sum(b.n_curves for b in blocks)
    most = max(_TEMPLATE_CURVES, int(_TEMPLATE_VALUES / length))

    def coarse_model() -> TemplateModel:
        return model_class.joined(
            parallel_map(lambda m: coarse[m[0]].model(model_class, m[1]), members)
        )

    model = model_class.from_coarse(coarse_model, blocks, shared, most)
    model = fit_noise(model, _NOISE_VALUES // 2)
    weighted = [
        replace(block, given_weights=samples[i].weights[rows] * kish_factor(samples[i]))
        for block, (i, rows) in zip(blocks, members, strict=True)
    ]
    model = finalised_with_phases(model, specs, weighted)
    model = fit_noise(model, _NOISE_VALUES, prune=True)
    return fit_modes(model, _NOISE_VALUES), specs


def _allowed_classes(
    samples: list[Block], settings: Settings, shared: TemplateSettings
) -> list[type[TemplateModel]]:
    if settings.timing == "common":
        return [TemplateModel]
    ends = np.concatenate([sample.windows[:, 1] for sample in samples])
    differ_in_length = shared.is_complete and np.ptp(ends) > 1.5 * shared.tick
    is_open = settings.timing == "auto" and not differ_in_length
    return [TemplateModel, AlignedTemplateModel] if is_open else [AlignedTemplateModel]


def _timing_and_groups(
    classes: list[type[TemplateModel]],
    samples: list[Block],
    coarse: list[CoarseModels],
    settings: list[Settings],
) -> tuple[type[TemplateModel], list[Groups]]:
    """Return the class of model that suits all samples, and the groups of each."""

    def grouped(model_class: type[TemplateModel]) -> list[Groups]:
        return parallel_map(
            lambda i: group_curves(samples[i], coarse[i], model_class, settings[i]),
            range(len(samples)),
        )

    if len(classes) == 1:
        return classes[0], grouped(classes[0])
    # Among unlike curves warpings gain little, or only mimic what sets them apart. So
    # the groups come first. Unaligned, those that no gap parts would follow timing.
    is_given = all(len(s.sizes.n_components or ()) == 1 for s in settings)
    first_groups = grouped(AlignedTemplateModel if is_given else TemplateModel)
    trial = [
        (models, rows)
        for models, groups in zip(coarse, first_groups, strict=True)
        for rows in (
            groups.rows if is_given else joined_across_steps(models, groups.rows)
        )
    ]
    verdict = select_timing(trial)
    if verdict is Verdict.COMMON:
        return TemplateModel, first_groups
    were_joined = len(trial) < sum(len(groups.rows) for groups in first_groups)
    are_final = is_given or (verdict is Verdict.BLURRED and not were_joined)
    return AlignedTemplateModel, first_groups if are_final else grouped(
        AlignedTemplateModel
    )


def _screened(sample: Block, noise: str) -> Block:
    """Leave out suspect values. A copy of a curve is no new evidence for any choice."""
    block = replace(sample, given_weights=sample.weights.clip(max=1))
    return without_suspects(block, TimeBins.of(block)) if noise == "auto" else block


def _with_outliers(
    model: TemplateModel, sample: Block, screened: Block
) -> TemplateModel:
    """Expect as many outliers as were screened out."""
    if model.settings.noise != "auto":
        return model
    share = 1 - np.isfinite(screened.values).sum() / np.isfinite(sample.values).sum()
    rate = max(float(share), LEAST_OUTLIER_RATE)
    return model.with_parameters(noise=replace(model.noise, outlier_rate=rate))
