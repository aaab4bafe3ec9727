"""A whole cycle's score, and the findings that it is made of.

In each view the findings add up to one number, which is measured against its spread
among good cycles. The score is the soft maximum of those numbers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from ..._typing import Floats, Ints
from ..cycles import by_component
from ..data import Block
from ..paper import Parameters
from .calibration import Calibration, Ruler
from .findings import Findings
from .local_shapes import Lens
from .phases import Aligned, Frame, Measured
from .sensors import Sensors
from .usual import Blend, Norm

# Of the findings in phases: with it one strong finding leads, and several weak ones add.
_POWER = 6
# Phases that vary as a normal law does give their view a spread of about 0.4. More
# means that alignment is unsteady, and then the view must show more to count.
_HANDICAP, _MOST_HANDICAP = 5.0, 6.0
N_VIEWS = 2
_VAGUER = 0.7  # a quarter of a cycle says less of a cause than a phase does
_MEASURES_AT_ONCE = 2**21


def view_scores(squares: Floats, strengths: Floats) -> Floats:
    """Sum up the local shapes' `squares` and the phases' `strengths`, (curve, 2)."""
    sums = squares.sum(axis=1), np.nansum(strengths**_POWER, axis=1)
    return np.column_stack([np.log(sums[0] + 1e-12), sums[1] ** (1 / _POWER)])


def evidence(ruler: Ruler, views: Floats, faults: Floats) -> Floats:
    """Return the views on one scale, and then each of the sensors' `faults`."""
    handicaps = np.r_[0, (_HANDICAP * ruler.spreads[1:]).clip(max=_MOST_HANDICAP)]
    return np.hstack([ruler(views) - handicaps, faults.reshape(len(views), -1)])


def group_squares(lens: Lens, residuals: Floats, usual: Floats) -> Floats:
    """Add up each finding's squares. What was not measured counts as `usual`."""
    squares = np.where(np.isnan(residuals), usual, residuals**2)
    return np.add.reduceat(
        squares, np.flatnonzero(np.diff(lens.groups(), prepend=-1)), 1
    )


def group_strengths(ruler: Ruler, squares: Floats) -> Floats:
    """Return how odd each finding on local shapes is."""
    return _VAGUER * ruler(np.log(squares + 1e-12))


def batches(lens: Lens, block: Block) -> Iterator[Ints]:
    """Yield the rows of so few curves that their measures fit in memory."""
    size = max(_MEASURES_AT_ONCE // (5 * lens.thresholds.size), 1)
    yield from np.split(np.arange(block.n_curves), range(size, block.n_curves, size))


@dataclass(frozen=True)
class Judge:
    """All that was learned of whole cycles. A higher score is odder."""

    mixture: Parameters  # in the channels that vary
    sensors: Sensors
    frames: list[Frame]  # one for each component, as are the next two
    norms: list[Norm]
    usual_counts: list[Floats]
    lens: Lens
    blend: Blend
    usual_squares: Floats  # of each residual of the blend
    group_ruler: Ruler
    view_ruler: Ruler
    calibration: Calibration  # of scores
    finding_calibration: Calibration  # of the strength of a cycle's oddest finding

    def scores(self, block: Block) -> Floats:
        found = []
        for rows in batches(self.lens, block):
            own = block.take(rows)
            curves = self.sensors.readings(own)
            residuals = self.blend.residuals(self.lens.look(curves).table)
            squares = group_squares(self.lens, residuals, self.usual_squares)
            views = np.empty((len(rows), 2))
            for _, members, _, _, strengths in self._phases(curves):
                views[members] = view_scores(squares[members], strengths)
            found.append(evidence(self.view_ruler, views, self.sensors.worst(own)))
        return logsumexp(np.vstack(found), axis=1)

    def findings(self, block: Block) -> Findings:
        found = []
        for rows in batches(self.lens, block):
            for k, members, *phases in self._phases(
                self.sensors.readings(block.take(rows))
            ):
                own = self._findings(k, block.take(rows[members]), *phases)
                found.append(own._replace(curve=rows[members][own.curve]))
        return Findings.join(found)

    def _phases(
        self, curves: Block
    ) -> Iterator[tuple[int, Ints, Aligned, Measured, Floats]]:
        for k, rows, component, own in by_component(self.mixture, curves):
            frame = self.frames[k]
            aligned = Aligned.of(component, frame.marks, own)
            measured = frame.measure(aligned)
            strengths = frame.strengths(measured, self.norms[k], self.usual_counts[k])
            yield k, rows, aligned, measured, strengths

    def _findings(
        self,
        k: int,
        block: Block,
        aligned: Aligned,
        measured: Measured,
        strengths: Floats,
    ) -> Findings:
        seen, faults = self.lens.look(aligned.block), self.sensors.worst(block)
        residuals = self.blend.residuals(seen.table)
        squares = group_squares(self.lens, residuals, self.usual_squares)
        views = view_scores(squares, strengths)
        shares = softmax(evidence(self.view_ruler, views, faults), axis=1)

        def shared_out(view: int, parts: Floats) -> Floats:
            total = np.nansum(parts, axis=1, keepdims=True)
            return shares[:, view, None] * parts / total.clip(1e-300)

        frame, odd = self.frames[k], group_strengths(self.group_ruler, squares)
        shapes = self.lens.findings(
            seen, residuals, self.blend.spreads, odd, shared_out(0, squares)
        )
        phases = frame.findings(
            measured, self.norms[k], strengths, shared_out(1, strengths**_POWER)
        )
        found = Findings.join([phases, shapes])
        channels = np.append(np.flatnonzero(self.sensors.is_live), -1)[found.channel]
        sensors = self.sensors.findings(block, shares[:, 2:].reshape(faults.shape))
        found = Findings.join([found._replace(channel=channels), sensors])
        # Any other stretch goes with the regime that it overlaps most.
        edges = aligned.edges[found.curve]
        overlaps = np.minimum(edges[:, 1:], found.end[:, None] + 1e-9)
        overlaps -= np.maximum(edges[:, :-1], found.start[:, None])
        most = frame.leaders[overlaps.round(7).argmax(axis=1)]
        return found._replace(regime=np.where(found.regime < 0, most, found.regime))
