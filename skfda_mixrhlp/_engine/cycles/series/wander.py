"""Whittle's estimate of the AR(1) wander in a series' residuals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from ...._typing import Floats, Ints

_N_BANDS = 48
_N_RANGES = 16
_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.99, 0.999])


class Wander(NamedTuple):
    """White noise plus an Ornstein-Uhlenbeck process."""

    share: float
    reach: float  # in points
    saving: float  # log-likelihood gained over white noise, less a penalty

    @property
    def inflation(self) -> float:
        """How many points tell as much of a level as one independent point."""
        return float(1 - self.share + self.share / np.tanh(0.5 / self.reach))


def fit_wander(errors: Floats) -> Wander:
    """Maximise Whittle's likelihood of standardised errors (point, channel)."""
    white = Wander(0.0, 1.0, 0.0)
    columns = [column[~np.isnan(column)] for column in errors.T]
    columns = [x for x in columns if len(x) > 7 and x.std() > 1e-3]
    if not columns:
        return white
    reaches = tuple(np.geomspace(0.7, len(errors), _N_RANGES))
    savings = np.zeros((len(_SHARES), _N_RANGES))
    for column in columns:
        firsts, widths, spectra = _spectra(len(column), reaches)
        # Cosines, unlike Fourier's basis, see no jump from the last point to the first.
        powers = np.add.reduceat(dct(column, norm="ortho") ** 2, firsts)
        # Errors smaller than their assumed spread are too fine to show any wander.
        powers += widths * max(1 - np.mean(column**2), 0)
        scales = (powers / spectra).sum(axis=2) / powers.sum()
        savings -= (widths.sum() * np.log(scales) + np.log(spectra) @ widths) / 2
    share, reach = np.unravel_index(savings.round(6).argmax(), savings.shape)
    saving = savings[share, reach] - np.log(len(errors))
    wander = Wander(float(_SHARES[share]), reaches[reach], saving)
    return wander if saving > 0 else white


@lru_cache(16)
def _spectra(n_points: int, reaches: tuple[float, ...]) -> tuple[Ints, Ints, Floats]:
    """Return the bands' first frequencies, widths and spectra (share, reach, band)."""
    edges = np.unique(np.geomspace(1, n_points, _N_BANDS).round().astype(np.intp))
    angles = np.pi * (edges[:-1] + edges[1:] - 1) / (2 * n_points)
    decay = np.exp(-1 / np.array(reaches))[:, None]
    serial = (1 - decay**2) / (1 - 2 * decay * np.cos(angles) + decay**2)
    shares = _SHARES[:, None, None]
    return edges[:-1], np.diff(edges), 1 - shares + shares * serial
