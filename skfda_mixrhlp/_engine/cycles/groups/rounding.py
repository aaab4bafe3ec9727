"""Recognise the groups that arise only because durations are whole numbers of readings.

Their mean curves lie within each other's envelope, as in Keogh's bound for DTW.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.sparse.csgraph import connected_components

from ...._typing import Bools, Floats, Ints
from ..template.coarse import CoarseModels
from ..template.model import TemplateModel

_OUTSIDE = 0.1  # of the squared distance between two means, that noise may leave


def joined_across_steps(coarse: CoarseModels, groups: list[Ints]) -> list[Ints]:
    """Join the unaligned groups that differ only in changes one reading apart."""
    if len(groups) == 1:
        return groups
    means = np.array([coarse.model(TemplateModel, g).tables[0].mean for g in groups])
    count, labels = connected_components(_within_envelopes(means, reach=1))
    return [
        np.sort(np.concatenate([groups[g] for g in np.flatnonzero(labels == label)]))
        for label in range(count)
    ]


def differ_only_along_slopes(aligned: TemplateModel, sides: Ints) -> bool:
    """Tell whether two sides of some aligned curves have the same shape.

    Each length of a steep ramp puts its readings at other places within the cells, and
    so leaves errors of its own.
    """
    counts, sums, _ = aligned.alignments[0].sums.swapaxes(0, 1)
    curves = aligned.tables[0].mean + (sums / np.maximum(counts, 1)).mT
    means = np.array([curves[sides == side].mean(axis=0) for side in (0, 1)])
    return bool(_within_envelopes(means, reach=2)[0, 1])


def _within_envelopes(means: Floats, reach: int) -> Bools:
    """Compare each two of (mean, knot, channel), forgiving shifts by `reach` knots."""
    lows = minimum_filter1d(means, 2 * reach + 1, axis=1)
    highs = maximum_filter1d(means, 2 * reach + 1, axis=1)
    excess = means[:, None] - means[:, None].clip(lows, highs)
    outside = (excess**2).sum(axis=(2, 3))
    apart = ((means[:, None] - means) ** 2).sum(axis=(2, 3))
    return np.maximum(outside, outside.T) < _OUTSIDE * apart
