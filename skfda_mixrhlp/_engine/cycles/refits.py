"""Refit a mixture to the same curves under other weights, as a bootstrap needs.

Each refit starts from the fitted mixture, so its sizes are held. The paper's models
run EM to convergence. The default model takes a few steps, as in Andrews' k-step
bootstrap, since each step aligns every curve again.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from ..._typing import Floats, Ints
from ..data import Block, kish_factor
from ..paper import (
    STEPS,
    Independent,
    Parameters,
    Size,
    Steps,
    Stopping,
    joint_log_densities,
    likeliest_components,
    run_em,
    variance_floor,
)
from .channels import Channels
from .hmm.individual import IndividualTiming
from .hmm.model import AlignmentHMM
from .hmm.occupancy import Occupancy
from .regimes.template_segmenter import TemplateSegmenter
from .template.averaging import Template, knot_sums
from .template.em import VariationSteps
from .template.model import align, tables_of
from .variation.noise import Alignment, Variation, variation_of

_N_STEPS = 3
_SETTLED_MARGIN = 50.0  # nats: no resample moves a curve so sure of its component
_LEAST_MEMBERSHIP = 1e-3  # a lower one is not worth aligning


class Refit(NamedTuple):
    """A refitted mixture.

    Under individual timing it keeps the fitted mixture's time axis, and `edge_times`
    has, for each component, when the typical curve passes each edge of the HMM's cells.
    """

    mixture: Parameters
    order: Ints  # its component that matches each of the fitted mixture's
    edge_times: list[Floats] | None = None


def refitter(
    mixture: Parameters,
    sample: Block,
    shared_variance: bool,
    hard: bool,
    stopping: Stopping,
) -> Callable[[Floats], Refit]:
    """Return what refits a mixture, given how often each curve was drawn.

    The mixture and the sample must have no constant channels.
    """
    noise = mixture.noise
    if isinstance(noise, Variation):
        floors = Channels.of(sample).floors
        steps = VariationSteps(
            floors.min(), shared_variance, hard, floors, kish_factor(sample)
        )
        mixture = replace(mixture, noise=replace(noise, nugget=None))
        return _TemplateRefitter(mixture, sample, steps)
    has_outliers = isinstance(noise, Independent) and noise.outlier_rate > 0
    steps_class = STEPS["auto" if has_outliers else noise.name]
    floor = variance_floor(sample, steps_class.max_variance_floor)
    labels = likeliest_components(mixture, sample)
    paper_steps = steps_class(floor, shared_variance, hard)
    return partial(_refit_by_em, mixture, sample, labels, paper_steps, stopping)


def _refit_by_em(
    mixture: Parameters,
    sample: Block,
    labels: Ints,
    steps: Steps[Any],
    stopping: Stopping,
    counts: Floats,
) -> Refit:
    """Run EM, and match the components by the curves that they have in common."""
    rows = np.flatnonzero(counts)
    block = replace(sample.take(rows), given_weights=(counts * sample.weights)[rows])
    run = run_em(steps, mixture, block, stopping)
    overlaps = 1e-9 * np.eye(mixture.n_components)  # ties leave the order as it is
    np.add.at(overlaps, (labels[rows], run.totals.labels), block.weights)
    order = linear_sum_assignment(overlaps, maximize=True)[1]
    return Refit(run.state, order)


class _Aligned(NamedTuple):
    """The E-step's result for one component."""

    rows: Ints  # the curves of the sample that may be its own
    memberships: Floats
    alignment: Alignment


class _TemplateRefitter:
    """EM steps on the templates, the weights, and the gate or the usual durations.

    How much levels, gains and wander vary is held: it weighs the readings, and moves
    no estimate to first order.
    """

    def __init__(
        self, mixture: Parameters, sample: Block, steps: VariationSteps
    ) -> None:
        self._mixture = mixture
        self._sample = sample
        self._steps = steps
        self._joint = joint_log_densities(mixture, sample)
        gaps = self._joint.max(axis=1, keepdims=True) - self._joint
        self._is_doubtful = (gaps < _SETTLED_MARGIN).sum(axis=1) > 1
        n_read = np.isfinite(sample.values).sum(axis=1, dtype=float)
        self._n_readings = sample.sum_by_curve(n_read)
        # The first E-step does not depend on the weights.
        everyone = np.arange(sample.n_curves)
        self._first_alignments = self._align(mixture, self._joint, everyone)

    def __call__(self, counts: Floats) -> Refit:
        weights = counts * self._sample.weights
        drawn = np.flatnonzero(counts)
        mixture, edge_times = self._maximise(
            self._mixture, self._first_alignments, weights, is_last=False
        )
        for step in range(2, _N_STEPS + 1):
            aligned = self._expect(mixture, drawn)
            mixture, edge_times = self._maximise(
                mixture, aligned, weights, is_last=step == _N_STEPS
            )
        return Refit(mixture, np.arange(mixture.n_components), edge_times)

    def _expect(self, mixture: Parameters, drawn: Ints) -> list[_Aligned]:
        joint = self._joint.copy()
        doubtful = drawn[self._is_doubtful[drawn]]
        if len(doubtful):
            joint[doubtful] = joint_log_densities(mixture, self._sample.take(doubtful))
        return self._align(mixture, joint, drawn)

    def _align(self, mixture: Parameters, joint: Floats, drawn: Ints) -> list[_Aligned]:
        memberships = softmax(joint[drawn], axis=1)
        if self._steps.hard:
            memberships = np.eye(joint.shape[1])[memberships.argmax(axis=1)]
        aligned = []
        for k, shares in enumerate(memberships.T):
            component = mixture.component(k)
            if isinstance(component.timing, IndividualTiming):
                component = component.timing.tempered(component)
            is_member = shares >= min(_LEAST_MEMBERSHIP, shares.max())
            rows = drawn[is_member]
            alignment = align(component, self._sample.take(rows))
            aligned.append(_Aligned(rows, shares[is_member], alignment))
        return aligned

    def _maximise(
        self,
        mixture: Parameters,
        aligned: list[_Aligned],
        weights: Floats,
        is_last: bool,
    ) -> tuple[Parameters, list[Floats] | None]:
        shares = [weights[part.rows] * part.memberships for part in aligned]
        sums = [
            knot_sums(part.alignment, tables_of(mixture.component(k)).loadings, share)
            for k, (part, share) in enumerate(zip(aligned, shares, strict=True))
        ]
        sizes = np.array([share.sum() for share in shares])
        n_readings = float(weights @ self._n_readings)
        mixture, templates = self._steps.updated_templates(
            mixture, np.concatenate(sums, axis=1), sizes, n_readings
        )
        edge_times = None
        if isinstance(mixture.timing, IndividualTiming):
            retimed = [
                _retimed(
                    hmm, Occupancy(part.alignment.visits, share + 1e-9, hmm.firsts)
                )
                for hmm, part, share in zip(
                    mixture.timing.hmms, aligned, shares, strict=True
                )
            ]
            hmms = tuple(hmm for hmm, _ in retimed)
            edge_times = [times for _, times in retimed]
            mixture = replace(mixture, timing=replace(mixture.timing, hmms=hmms))
        elif is_last:
            mixture = _with_new_gate(mixture, templates)
        return self._steps.from_templates(mixture, templates), edge_times


def _retimed(hmm: AlignmentHMM, occupancy: Occupancy) -> tuple[AlignmentHMM, Floats]:
    """Update the usual durations; also return when the cells' edges are passed."""
    ticks = np.append(0, occupancy.widths.cumsum())
    usual = np.diff(ticks[np.append(hmm.firsts, -1)])
    if not hmm.is_complete:
        # The first and last regime reach beyond what the recordings show.
        usual[[0, -1]] = hmm.durations.usual[[0, -1]]
        ticks -= np.average(occupancy.leads, weights=occupancy.weights)
    durations = hmm.durations._replace(usual=usual)
    return replace(hmm, durations=durations), ticks * hmm.tick


def _with_new_gate(mixture: Parameters, templates: list[Template]) -> Parameters:
    """Cut each template anew, into as many regimes as it had."""
    gate = mixture.gate.copy()
    degree = mixture.coefficients.shape[3] - 1
    for k, count in enumerate(mixture.n_regimes.tolist()):
        if count > 1:
            knots = variation_of(mixture).profiles[k].knots
            sizes = [Size(1, count, degree)]
            segmenter = TemplateSegmenter(knots, templates[k], 0.0, sizes)
            gate[k, :count, :2] = segmenter.segmentation(count, degree).gate
    return replace(mixture, gate=gate)
