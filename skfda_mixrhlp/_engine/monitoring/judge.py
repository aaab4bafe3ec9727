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
from ..runtime import parallel_map
from .aligned import Aligned
from .calibration import Calibration, Ruler
from .comparing import findings_of, strengths_of
from .findings import Findings
from .local_shapes import Lens
from .phases import Frame, Measured
from .sensors import Sensors
from .usual import Blend, Norm

# Of findings on phases: with it one strong finding leads, and several weak ones add.
_POWER = 6
# Phases that vary as a normal law does give their view a spread of about 0.4. More
# means that alignment is unsteady, and then the view must show more to count.
_HANDICAP, _MOST_HANDICAP = 5.0, 6.0
N_VIEWS = 4  # local shapes, and then a `Frame`'s
# Any fault disturbs local shapes, so a finding on a phase is likelier to be its cause.
_TELLING = np.array([0.4, 1.0, 1.0, 1.0])
_CLEAR = 3.0  # scales into a view's tail, where one good cycle in eighty gets
_MEASURES_AT_ONCE = 2**21  # some tens of megabytes, with their zones


def view_scores(squares: Floats, frame: Frame, strengths: Floats) -> Floats:
    """Sum up the local shapes' `squares` and the phases' `strengths`, (curve, view)."""
    sums = np.nan_to_num(strengths) ** _POWER @ np.eye(N_VIEWS - 1)[frame.views]
    return np.column_stack([np.log(squares.sum(axis=1) + 1e-12), sums ** (1 / _POWER)])


def oddest_findings(groups: Floats, frame: Frame, strengths: Floats) -> Floats:
    """Return the greatest strength in each (curve, view)."""
    own = [np.nan_to_num(strengths[:, frame.views == v]) for v in range(N_VIEWS - 1)]
    return np.column_stack([each.max(axis=1) for each in (groups, *own)])


def ranked(ruler: Ruler, strengths: Floats, views: Ints) -> Floats:
    """Put findings of all views on one scale, by how far each view's tail reaches."""
    found = (strengths - ruler.centres[views]) / ruler.spreads[views]
    return np.minimum(found, _TELLING[views] * found)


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


def group_strengths(lens: Lens, ruler: Ruler, squares: Floats) -> Floats:
    """Return how odd each finding on local shapes is."""
    return lens.plainness() * ruler(np.log(squares + 1e-12))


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
    finding_ruler: Ruler  # of the strength of each view's oddest finding
    calibration: Calibration  # of scores
    finding_calibration: Calibration  # of the strength of a cycle's oddest finding

    def scores(self, block: Block) -> Floats:
        parts = list(batches(self.lens, block))
        found = parallel_map(lambda rows: self._evidence(block.take(rows)), parts)
        return logsumexp(np.vstack(found), axis=1)

    def findings(self, block: Block) -> Findings:
        found = []
        for rows in batches(self.lens, block):
            phases = self._phases(self.sensors.readings(block.take(rows)))
            for k, members, aligned, measured, strengths in phases:
                curves = block.take(rows[members])
                own = self._findings(k, curves, aligned, measured, strengths)
                found.append(own._replace(curve=rows[members][own.curve]))
        return Findings.join(found)

    def _evidence(self, block: Block) -> Floats:
        curves = self.sensors.readings(block)
        residuals = self.blend.residuals(self.lens.look(curves).table)
        squares = group_squares(self.lens, residuals, self.usual_squares)
        views = np.empty((block.n_curves, N_VIEWS))
        for k, members, _, _, strengths in self._phases(curves):
            views[members] = view_scores(squares[members], self.frames[k], strengths)
        return evidence(self.view_ruler, views, self.sensors.worst(block))

    def _phases(
        self, curves: Block
    ) -> Iterator[tuple[int, Ints, Aligned, Measured, Floats]]:
        for k, rows, component, own in by_component(self.mixture, curves):
            frame = self.frames[k]
            aligned = Aligned.of(component, frame.boundaries, own)
            measured = frame.measure(aligned)
            strengths = strengths_of(
                frame, measured, self.norms[k], self.usual_counts[k]
            )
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
        frame = self.frames[k]
        views = view_scores(squares, frame, strengths)
        shares = softmax(evidence(self.view_ruler, views, faults), axis=1)

        odd = ranked(
            self.finding_ruler,
            group_strengths(self.lens, self.group_ruler, squares),
            np.array(0),
        )
        parts = squares / squares.sum(axis=1, keepdims=True).clip(1e-300)
        shapes = self.lens.findings(
            seen, residuals, self.blend.spreads, odd, shares[:, :1] * parts
        )
        own = 1 + frame.views
        odd, parts = (
            ranked(self.finding_ruler, strengths, own),
            (strengths / views[:, own].clip(1e-300)) ** _POWER,
        )
        phases = findings_of(
            frame, measured, self.norms[k], odd, shares[:, own] * parts
        )
        # A wrong duration moves every quarter, so the local shapes are its symptoms.
        timing = np.nan_to_num(odd[:, frame.views == 0]).max(axis=1)[shapes.curve]
        most = np.where(timing > _CLEAR, timing, np.inf)
        capped = np.minimum(shapes.strength, most * (1 - 0.1 / shapes.strength.clip(1)))
        found = Findings.join([phases, shapes._replace(strength=capped)])
        channels = np.append(np.flatnonzero(self.sensors.is_live), -1)[found.channel]
        sensors = self.sensors.findings(
            block, shares[:, N_VIEWS:].reshape(faults.shape)
        )
        found = Findings.join([found._replace(channel=channels), sensors])
        # Any other stretch goes with the regime that it overlaps most.
        edges = aligned.edges[found.curve]
        overlaps = np.minimum(edges[:, 1:], found.end[:, None] + 1e-9)
        overlaps -= np.maximum(edges[:, :-1], found.start[:, None])
        most = frame.segment_regimes[overlaps.round(7).argmax(axis=1)]
        return found._replace(regime=np.where(found.regime < 0, most, found.regime))
