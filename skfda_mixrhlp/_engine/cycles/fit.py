"""The default model's fit: groups, their timing, what varies in them, then regimes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data import (
    LEAST_OUTLIER_RATE,
    Block,
    Scaling,
    TimeCells,
    tick_of,
    without_suspects,
    worth_of_weight,
)
from ..paper import (
    SampleFit,
    Settings,
)
from ..runtime import parallel_map
from .channels import Channels
from .final_em import refined
from .groups.selection import Groups, sort_curves
from .paper_fallback import prefer_paper
from .regimes.selection import Wanted, with_phases
from .series.fit import draft_series, is_one_series
from .template.aligned import AlignedTemplateModel, with_enough_marks
from .template.coarse import Sketcher, sketchers_of
from .template.model import Effort, TemplateModel, TemplateSettings
from .timing_selection import better_kind
from .variation.estimation import tune_modes, tune_noise

# For a model, and for rough sketches. More cells placed no change better, and a cell
# that is dropped too soon makes a curve with an odd stretch slip.
_THOROUGH = Effort(140, 1e-30), Effort(100, 1e-12)
# A classifier aligns each curve to every label. With yet fewer cells, its mixtures told
# the labels apart less well.
_BRISK = Effort(112, 1e-12), Effort(56, 1e-8)
_TUNED_VALUES = 2**12  # on which a noise is tried
_SKETCHED_VALUES, _SKETCHED_CURVES = 2**14, 24  # of each group, until the last round

Step = Callable[[], object] | None


def draft_cycles(
    samples: list[Block], scaling: Scaling, settings: list[Settings], on_step: Step
) -> list[SampleFit]:
    """Fit a mixture to each sample. They share their kind of timing and noise."""
    channels = Channels.of(Block.join(samples))
    narrow = list(map(channels.without_constant_channels, samples))
    live = replace(scaling, value_scale=scaling.value_scale[~channels.is_dull])
    asked, floors = settings[0], channels.floors[~channels.is_dull]
    tick = tick_of(Block.join(narrow))
    is_alone = len(samples) == 1 or narrow[0].phase_starts is not None
    efforts = _THOROUGH if is_alone else _BRISK
    brief = TemplateSettings(
        asked.noise, floors, tick, *efforts, asked.is_complete, asked.is_anchored
    )
    if is_one_series(narrow, asked):
        drafts = [draft_series(narrow[0], live, asked, floors)]
    else:
        screened = [_screened(sample, asked.noise) for sample in narrow]
        drafts = _draft(narrow, screened, live, settings, brief, on_step)
        drafts = prefer_paper(drafts, narrow, screened, live, settings, on_step)
    return list(map(channels.with_constant_channels, drafts))


def _draft(
    samples: list[Block],
    screened: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    brief: TemplateSettings,
    on_step: Step,
) -> list[SampleFit]:
    sketchers = sketchers_of(screened, brief)
    kinds = _allowed_kinds(screened, settings[0], brief)
    kind, grouped = _timing_and_groups(kinds, screened, sketchers, settings)

    def drafted(kind: type[TemplateModel]) -> list[SampleFit]:
        sketch, wanted = _sketched(
            kind, grouped, samples, screened, sketchers, settings, brief
        )

        def refine(i: int) -> SampleFit:
            own = _with_outliers(
                sketch.among(wanted[i].groups), samples[i], screened[i]
            )
            return refined(own, grouped[i], samples[i], scaling, settings[i], on_step)

        return parallel_map(refine, range(len(samples)))

    def harm(drafts: list[SampleFit]) -> int:
        labels = [draft.run.totals.labels for draft in drafts]
        return sum(map(Groups.harm_by, grouped, labels))

    # Where no gap parts the groups, the tightest template may draw all curves to it.
    # The other timing then often keeps them apart. If it does no better, it is dropped.
    drafts = drafted(kind)
    if not harm(drafts):
        return drafts
    others = [drafted(other) for other in kinds if other is not kind]
    return min([drafts, *others], key=harm)


def _sketched(
    kind: type[TemplateModel],
    grouped: list[Groups],
    samples: list[Block],
    screened: list[Block],
    sketchers: list[Sketcher],
    settings: list[Settings],
    brief: TemplateSettings,
) -> tuple[TemplateModel, list[Wanted]]:
    """Return a finished sketch of all samples' groups, and which are each sample's."""
    members = [(i, rows) for i, own in enumerate(grouped) for rows in own.rows]
    wanted = [
        Wanted.of([k for k, member in enumerate(members) if member[0] == i], *each)
        for i, each in enumerate(zip(settings, samples, strict=True))
    ]
    blocks = with_enough_marks([screened[i].take(rows) for i, rows in members], brief)
    length = sum(b.values.size for b in blocks) / sum(b.n_curves for b in blocks)
    most = max(_SKETCHED_CURVES, int(_SKETCHED_VALUES / length))

    def rough() -> TemplateModel:
        return kind.joined(
            parallel_map(lambda own: sketchers[own[0]].sketch(kind, own[1]), members)
        )

    sketch = tune_noise(kind.finer(rough, blocks, brief, most), _TUNED_VALUES // 2)
    weighted = [
        replace(
            block, given_weights=samples[i].weights[rows] * worth_of_weight(samples[i])
        )
        for block, (i, rows) in zip(blocks, members, strict=True)
    ]
    sketch = with_phases(sketch, wanted, weighted)
    sketch = tune_noise(sketch, _TUNED_VALUES, prune=True)
    return tune_modes(sketch, _TUNED_VALUES), wanted


def _allowed_kinds(
    samples: list[Block], settings: Settings, brief: TemplateSettings
) -> list[type[TemplateModel]]:
    if settings.timing == "common":
        return [TemplateModel]
    ends = np.concatenate([sample.windows[:, 1] for sample in samples])
    differ_in_length = brief.is_complete and np.ptp(ends) > 1.5 * brief.tick
    is_open = settings.timing == "auto" and not differ_in_length
    return [TemplateModel, AlignedTemplateModel] if is_open else [AlignedTemplateModel]


def _timing_and_groups(
    kinds: list[type[TemplateModel]],
    samples: list[Block],
    sketchers: list[Sketcher],
    settings: list[Settings],
) -> tuple[type[TemplateModel], list[Groups]]:
    """Return the kind of sketch that suits all samples, and the groups of each."""

    def grouped(kind: type[TemplateModel]) -> list[Groups]:
        return parallel_map(
            lambda i: sort_curves(samples[i], sketchers[i], kind, settings[i]),
            range(len(samples)),
        )

    if len(kinds) == 1:
        return kinds[0], grouped(kinds[0])
    # Among unlike curves clocks gain little, or only mimic what sets them apart. So the
    # groups come first. Those that no gap parts would follow timing, but for clocks.
    is_given = all(len(own.sizes.n_components or ()) == 1 for own in settings)
    found = grouped(AlignedTemplateModel if is_given else TemplateModel)
    pairs = zip(sketchers, found, strict=True)
    kind = better_kind([(own, rows) for own, each in pairs for rows in each.rows])
    return kind, found if is_given or kind is TemplateModel else grouped(kind)


def _screened(sample: Block, noise: str) -> Block:
    """Leave out suspect values. A copy of a curve is no new evidence for any choice."""
    block = replace(sample, given_weights=sample.weights.clip(max=1))
    return without_suspects(block, TimeCells.of(block)) if noise == "auto" else block


def _with_outliers(
    sketch: TemplateModel, sample: Block, screened: Block
) -> TemplateModel:
    """Expect as many bad readings as were screened out."""
    if sketch.brief.noise != "auto":
        return sketch
    share = 1 - np.isfinite(screened.values).sum() / np.isfinite(sample.values).sum()
    rate = max(float(share), LEAST_OUTLIER_RATE)
    return sketch.with_parameters(noise=replace(sketch.noise, outlier_rate=rate))
