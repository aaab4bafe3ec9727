"""Share the log odds of two labels among the rule's members, channels and points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, points_of
from ..paper import varying_channels
from ..runtime import parallel_map
from .local_shapes.term import LocalShapeScore
from .member import Member, Mixtures
from .rule import BayesRule, StackedRule

MIXTURES, LOCAL_SHAPES = "mixtures", "local shapes"


class Attribution(NamedTuple):
    """The parts of the log odds, but for the priors."""

    members: dict[str, Floats]  # (point, channel), of the members that have weight
    offsets: Floats  # (point,): calibration's, which no reading is the cause of


def attribute(
    rule: BayesRule | StackedRule, block: Block, labels: Ints, rivals: Ints
) -> Attribution:
    """Share out each curve's score for one label less that for a rival.

    At each point the parts sum to the same difference of the rule's `evidence`.
    """
    if isinstance(rule, BayesRule):
        identity = np.eye(len(rule.mixtures.mixtures))
        contrasts: Floats = identity[labels] - identity[rivals]
        by_channel = _by_channel(rule.mixtures, 0, block, contrasts)
        return Attribution({MIXTURES: by_channel}, np.zeros(len(block.values)))
    block = rule.thinned(block)
    contrasts, offsets = rule.contrasts(block, labels, rivals)
    members: dict[str, Floats] = {}
    for index in np.flatnonzero(rule.stack.weights):
        member, variant = rule.models[index]
        name = LOCAL_SHAPES if isinstance(member, LocalShapeScore) else MIXTURES
        by_channel = _by_channel(member, variant, block, contrasts[index])
        members[name] = members.get(name, 0) + by_channel
    return Attribution(members, offsets)


def _by_channel(
    member: Member, variant: int, block: Block, contrasts: Floats
) -> Floats:
    """Weigh a member's evidence by (curve, label) contrasts: (point, channel).

    The local shapes are a sum over channels. A mixture is none, since its channels
    share a component and a warping. There each channel gets the evidence that it gives
    alone, and what they add or repeat together is shared in proportion to that.
    """
    by_point = contrasts[block.curve_of_point].T
    if isinstance(member, LocalShapeScore):
        return np.column_stack(
            [
                (by_point * member.channel_evidence(block, channel)).sum(axis=0)
                for channel in range(block.n_channels)
            ]
        )
    together = (by_point * member.evidence(block, variant)).sum(axis=0)[:, None]
    if block.n_channels == 1:
        return together
    is_read = ~np.isnan(block.values)
    is_informative = is_read & _varying_channels(member)

    def alone(channel: int) -> Floats:
        evidence = np.zeros(len(block.values))
        rows = np.unique(block.curve_of_point[is_informative[:, channel]])
        if len(rows):
            points = points_of(block.starts, rows)[0]
            is_kept = np.arange(block.n_channels) == channel
            masked = replace(block, values=np.where(is_kept, block.values, np.nan))
            terms = member.evidence(masked.take(rows), variant)
            evidence[points] = (by_point[:, points] * terms).sum(axis=0)
        return evidence * is_read[:, channel]

    marginals = np.column_stack(parallel_map(alone, range(block.n_channels)))
    shares = np.abs(marginals) + 1e-12 * is_informative + 1e-100
    shares /= shares.sum(axis=1, keepdims=True)
    return marginals + shares * (together - marginals.sum(axis=1, keepdims=True))


def _varying_channels(member: Member) -> Bools | bool:
    if not isinstance(member, Mixtures):
        return True
    return varying_channels(member.mixtures[0])
