"""Choose the number of groups in a sample: by its gaps, or as the user allows."""

from typing import NamedTuple

import numpy as np

from ...._typing import Ints
from ...data import Block
from ...paper import Settings, SplitEvidence
from ..template.coarse import CoarseModels
from ..template.model import TemplateModel
from .divisive import GroupFinder
from .fixed_count import are_alike, partition
from .gaps import FEWEST


class Groups(NamedTuple):
    """The rows of each group, and what speaks for their number."""

    rows: list[Ints]
    gaps: tuple[SplitEvidence, ...] = ()  # one for each split, then the next best

    def loss_in(self, labels: Ints) -> int:
        """Return 0 if components' labels keep the groups that were asked for.

        Otherwise it is 1, and one more for each that is left with hardly a curve.
        """
        if self.gaps:  # they were found, and those that lose their curves are dropped
            return 0
        groups = np.repeat(range(len(self.rows)), list(map(len, self.rows)))
        if are_alike(groups, labels[np.concatenate(self.rows)]):
            return 0
        return 1 + len(self.rows) - int((np.bincount(labels) >= FEWEST).sum())


def group_curves(
    sample: Block,
    coarse: CoarseModels,
    model_class: type[TemplateModel],
    settings: Settings,
) -> Groups:
    """Return the groups that curves with some kind of timing fall into."""
    allowed = settings.sizes.n_components

    def shared_out(count: int) -> list[Ints]:
        if count == 1:
            return [np.arange(sample.n_curves)]
        return partition(
            sample, coarse, model_class, count, settings.seed, settings.n_init
        )

    if allowed is not None and len(allowed) == 1:
        return Groups(shared_out(allowed[0]))
    rows, splits = GroupFinder(coarse, model_class).find()
    if allowed is not None and len(rows) not in allowed:
        possible = [count for count in allowed if count <= sample.n_curves]
        rows = shared_out(min(possible, key=lambda count: abs(count - len(rows))))
    return Groups(rows, tuple(SplitEvidence(s.evidence, s.kind) for s in splits))
