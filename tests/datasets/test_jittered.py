import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfda_mixrhlp.datasets import make_jittered_curves


def test_the_curves_jump_at_the_returned_times():
    fd, changes = make_jittered_curves(50, jitter=0.4, noise=0, random_state=0)
    times = fd.grid_points[0]
    assert np.isnan(changes).any()
    for values, own in zip(fd.data_matrix[..., 0], changes, strict=True):
        phases = np.searchsorted(own[~np.isnan(own)], times)
        assert_array_equal(values, np.array([0, 2, 1, 3, 0.5])[phases])


def test_durations_and_noise_follow_the_documented_law():
    fd, changes = make_jittered_curves(2000, jitter=0.08, noise=0.3, random_state=0)
    logs = np.log(np.diff(changes, prepend=0) / [1.5, 2, 2.5, 1.5])
    assert stats.kstest(logs.ravel() / 0.08, "norm").pvalue > 0.01
    assert_allclose(np.corrcoef(logs.T), np.eye(4), atol=0.08)
    assert fd.data_matrix[:, :15].std() == pytest.approx(0.3, rel=0.02)


def test_a_seed_repeats_the_curves():
    one, two, other = (make_jittered_curves(3, random_state=s)[0] for s in (1, 1, 2))
    assert one.equals(two)
    assert not one.equals(other)


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_samples", 0), ("n_points", 2.5), ("jitter", -1), ("noise", np.nan)],
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=name):
        make_jittered_curves(**{name: value})
