"""The typical time in each cell, from the times that curves spent there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfda_mixrhlp._engine.cycles.hmm.occupancy import Occupancy


@pytest.mark.parametrize(("n_visitors", "expected"), [(0, 1), (1, 3), (20, 3)])
def test_curves_that_skip_a_regime_add_nothing_to_its_width(n_visitors, expected):
    visits = np.zeros((20, 3, 3))
    visits[:, 0] = [
        5,
        0.1,
        7,
    ]  # a curve that skips keeps some probability of having stayed
    visits[:n_visitors, 0, 1] = 3
    visits[:, 1, 0] = visits[:, 2, -1] = 1  # where each begins, and where it ends
    widths = Occupancy(visits, np.ones(20), np.arange(3)).widths
    assert_allclose(widths[:2], [5, expected], rtol=0.01)
