"""How the points of a curve depend on each other, under correlated noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from .._typing import Bools, Floats
from .compiling import kernel


@dataclass(frozen=True)
class Correlation:
    """Smooth random effects, plus serially correlated noise.

    A curve is its component's mean, plus the loadings times standard normal
    effects, plus the regimes' own noise. A `serial_share` of that noise is an
    Ornstein-Uhlenbeck process; the rest is white.
    """

    knots: Floats  # of the B-splines that carry the loadings
    loadings: Floats  # (spline, channel, factor)
    serial_share: float
    serial_range: float  # the time over which the correlation falls by 1/e

    @property
    def rank(self) -> int:
        return self.loadings.shape[2]

    def count(self) -> int:
        """Count the free parameters; rotating the factors changes nothing."""
        return self.loadings.size - self.rank * (self.rank - 1) // 2 + 2

    def loadings_at(self, times: Floats) -> Floats:
        """Return the loadings (time, channel, factor), constant past the ends."""
        if self.rank == 0:
            return np.zeros((len(times), *self.loadings.shape[1:]))
        return splines(self.knots, self.loadings, times)

    def whiten(self, times: Floats, seen: Bools, table: Floats) -> Floats:
        """Whiten the serial noise of (group, time, channel, column) in place.

        Returns the log variance of each innovation, (group, time, channel).
        """
        decays = np.exp(-np.diff(times, prepend=times[:, :1]) / self.serial_range)
        variances = np.ones(seen.shape)
        _kalman_filter(
            np.ascontiguousarray(decays),
            np.array(seen, order="C"),
            float(self.serial_share),
            np.empty(table.shape[3]),
            table,
            variances,
        )
        return np.log(variances)


def splines(knots: Floats, coefficients: Floats, times: Floats) -> Floats:
    """Evaluate B-splines, whose degree follows from the number of knots."""
    degree = len(knots) - len(coefficients) - 1
    return BSpline(knots, coefficients, degree)(times.clip(knots[0], knots[-1]))


@kernel
def _kalman_filter(
    decays: Floats,
    seen: Bools,
    share: float,
    state: Floats,
    table: Floats,
    variances: Floats,
) -> None:
    n_groups, n_times, n_channels, n_columns = table.shape
    for g in range(n_groups):
        for c in range(n_channels):
            uncertainty = share
            for column in range(n_columns):
                state[column] = 0.0
            decay = 1.0
            for j in range(n_times):
                decay *= decays[g, j]
                if not seen[g, j, c]:
                    continue
                uncertainty = share + decay * decay * (uncertainty - share)
                variance = uncertainty + (1.0 - share)
                gain, weight = uncertainty / variance, 1 / math.sqrt(variance)
                for column in range(n_columns):
                    predicted = decay * state[column]
                    surprise = table[g, j, c, column] - predicted
                    state[column] = predicted + gain * surprise
                    table[g, j, c, column] = weight * surprise
                variances[g, j, c] = variance
                uncertainty, decay = gain * (1.0 - share), 1.0
