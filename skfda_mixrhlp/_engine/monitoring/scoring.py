"""From a cycle's deviations to one score; a higher one is odder.

The deviations of each view are pooled into one number, which is standardised among
good cycles. The score is the soft maximum of those numbers and of the sensors' faults.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from ..._typing import Bools, Floats, Ints
from .expected import Deviations
from .measures.table import Columns, View
from .settings import MonitorSettings
from .statistics import Scaler

# Of each view among good cycles, however alike they are. The views of phases count
# standard deviations, of which noise alone gives so much.
_LEAST_CENTRES = np.array([-np.inf, 1.0, 1.0, 1.0, 1.0])
_LEAST_SPREADS = np.array([0.1, 0.3, 0.3, 0.3, 0.3])
_PEAK_REACH = 3.0  # spreads, that one good cycle in a hundred may reach
_NORMAL_TAIL = 0.55  # the mean excess of normal scores' largest, in its spreads


class Pooled(NamedTuple):
    """Deviations, added up."""

    squares: Floats  # (curve, group of local shapes)
    views: Floats  # (curve, view)
    oddest: Floats  # (curve, view of phases): the greatest strength
    sensors: Floats  # (curve, column)

    def take(self, rows: Bools) -> Self:
        return type(self)(*(field[rows] for field in self))


@dataclass(frozen=True)
class Scorer:
    """How the deviations of good cycles spread, when they are held out."""

    columns: Columns
    settings: MonitorSettings
    usual_squares: Floats  # of each local shape's residual
    group_scaler: Scaler  # of the logarithm of each group's squares
    view_scaler: Scaler
    finding_scaler: Scaler  # of the strength of each view's oddest finding

    @classmethod
    def unscaled(
        cls, columns: Columns, settings: MonitorSettings, usual_squares: Floats
    ) -> Self:
        """Return one that can pool, and has yet to learn its scalers."""
        identity = Scaler(np.zeros(1), np.ones(1))
        return cls(columns, settings, usual_squares, identity, identity, identity)

    def with_views_scaled(self, trusted: Pooled) -> Self:
        return replace(
            self,
            group_scaler=Scaler.of(np.log(trusted.squares + 1e-12), 0.3),
            view_scaler=_view_scaler(trusted.views, self.settings.rare_share),
        )

    def with_findings_scaled(self, good: Pooled) -> Self:
        """Put the findings of all views on one scale, by how far their tails reach."""
        scaler = Scaler.of_tails(self._oddest(good), _LEAST_SPREADS[1])
        return replace(
            self, finding_scaler=replace(scaler, centres=scaler.centres.clip(1))
        )

    def pooled(self, deviations: Deviations) -> Pooled:
        # What was not measured counts as usual.
        squares = np.where(
            np.isnan(deviations.shapes), self.usual_squares, deviations.shapes**2
        )
        squares = np.add.reduceat(squares, self.columns.group_starts, axis=1)
        order, phases = self.settings.norm_order, np.nan_to_num(deviations.phases)
        is_in_view = self.columns.of_phases.views[:, None] == self._phase_views
        norms = (phases**order @ is_in_view) ** (1 / order)
        views = np.column_stack([np.log(squares.sum(axis=1) + 1e-12), norms])
        oddest = [phases[:, members].max(axis=1) for members in is_in_view.T]
        return Pooled(squares, views, np.column_stack(oddest), deviations.sensors)

    def scores(self, pooled: Pooled) -> Floats:
        return np.logaddexp.reduce(self._terms(pooled), axis=1)

    def shares(self, deviations: Deviations) -> Deviations:
        """Return each finding's part in the score; those of shapes are by group."""
        squares, views, _, _ = pooled = self.pooled(deviations)
        shares = softmax(self._terms(pooled), axis=1)
        in_view = self.columns.of_phases.views
        parts = deviations.phases / views[:, in_view].clip(1e-300)
        return Deviations(
            shares[:, :1] * (squares / squares.sum(axis=1, keepdims=True).clip(1e-300)),
            shares[:, in_view] * parts**self.settings.norm_order,
            shares[:, self.columns.n_views :],
        )

    def strengths(self, deviations: Deviations) -> Deviations:
        """Return how odd each finding is on one scale; those of shapes are by group."""
        groups = self._groups(self.pooled(deviations))
        return deviations._replace(
            shapes=self._ranked(groups, np.array(View.SHAPES)),
            phases=self._ranked(deviations.phases, self.columns.of_phases.views),
        )

    def oddest_strengths(self, pooled: Pooled) -> Floats:
        """Return the greatest of each cycle's `strengths`, but for its sensors'."""
        views = np.arange(self.columns.n_views)
        return self._ranked(self._oddest(pooled), views).max(axis=1)

    def _terms(self, pooled: Pooled) -> Floats:
        """Return the standardised views, and then each fault of a sensor."""
        handicaps = self.settings.handicap * self.view_scaler.spreads
        handicaps = np.r_[0, handicaps[1:].clip(max=self.settings.most_handicap)]
        return np.hstack([self.view_scaler(pooled.views) - handicaps, pooled.sensors])

    @property
    def _phase_views(self) -> Ints:
        return np.arange(View.SHAPES + 1, self.columns.n_views)

    def _groups(self, pooled: Pooled) -> Floats:
        is_share = self.columns.names[self.columns.group_starts] == "share"
        strengths = self.group_scaler(np.log(pooled.squares + 1e-12))
        return np.where(is_share, self.settings.share_weight, 1) * strengths

    def _oddest(self, pooled: Pooled) -> Floats:
        """Return the greatest strength in each (curve, view)."""
        return np.column_stack([self._groups(pooled).max(axis=1), pooled.oddest])

    def _ranked(self, strengths: Floats, views: Ints) -> Floats:
        scaler = self.finding_scaler
        scaled = (strengths - scaler.centres[views]) / scaler.spreads[views]
        weights = np.where(views == View.SHAPES, self.settings.shape_weight, 1)
        return np.minimum(scaled, weights * scaled)


def _view_scaler(views: Floats, rare_share: float) -> Scaler:
    scaler = Scaler.of(views, _LEAST_SPREADS[: views.shape[1]])
    # Alignment fails at times, so a view of phases is as wide as its tail says, but for
    # the few cycles that may be faults.
    common = views.clip(max=np.quantile(views, 1 - rare_share, 0))
    tails = Scaler.of_tails(common, 0.0).spreads
    spreads = np.maximum(scaler.spreads, np.r_[0, tails[1:] / _NORMAL_TAIL])
    # Good cycles may have a peak now and then, and local shapes see most spikes too.
    reaches = (np.quantile(views, 0.99, 0) - scaler.centres) / _PEAK_REACH
    spreads[View.PEAKS :] = np.maximum(spreads, reaches)[View.PEAKS :]
    return Scaler(scaler.centres.clip(_LEAST_CENTRES[: views.shape[1]]), spreads)
