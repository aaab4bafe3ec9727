"""A monitor in a model file."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from faults import cycles, everywhere
from model_files import machines
from numpy.testing import assert_allclose, assert_array_equal

from skfda_mixrhlp import RHLPMonitor, load_model, save_model

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


@cache
def fitted(kind):
    values = cycles([None] * 30 + everywhere("level", 5), 0)[0]
    values = np.dstack([values, 0 * values[..., :1]])
    if kind == "one regime":
        values = np.random.default_rng(0).normal(size=(40, 20))
    elif kind == "two recipes":
        values[::2, :, :2] = values[::2, :, 1::-1]
    return RHLPMonitor(0.1, random_state=0).fit(values[:30]), values[26:]


@pytest.mark.parametrize("kind", ["one regime", "two recipes"])
def test_a_loaded_monitor_says_the_same(kind, tmp_path):
    monitor, X = fitted(kind)
    save_model(monitor, tmp_path / "monitor.nc")
    loaded = load_model(tmp_path / "monitor.nc")
    assert loaded.get_params() == monitor.get_params()
    assert loaded.model_.get_params() == monitor.model_.get_params()
    for method in "decision_function", "p_values", "watch", "first_alarm":
        assert_array_equal(getattr(loaded, method)(X), getattr(monitor, method)(X))
    pd.testing.assert_frame_equal(loaded.explain(X), monitor.explain(X))


def assert_says_what_it_said(monitor, path):
    said = machines.answers(monitor, machines.cycles_of(path))
    for name, expected in np.load(path.with_suffix(".npz")).items():
        if expected.dtype.kind == "f":
            assert_allclose(said[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)
        else:
            assert_array_equal(said[name], expected, err_msg=name)


@pytest.mark.filterwarnings("ignore:X holds the value -9999")
@pytest.mark.parametrize(
    "path", sorted(machines.FOLDER.glob("*.nc")), ids=lambda path: path.stem
)
def test_a_released_monitor_says_what_it_said(path, tmp_path):
    monitor = load_model(path)
    assert_says_what_it_said(monitor, path)
    save_model(monitor, tmp_path / "again.nc")
    assert_says_what_it_said(load_model(tmp_path / "again.nc"), path)


@pytest.mark.parametrize(
    ("part", "field", "change", "complaint"),
    [
        ("calibration", "p_values", np.flip, "must descend"),
        ("lens", "step", lambda _: 1e-30, "lens_step"),
        ("lens", "thresholds", lambda own: own[:, :, :3], "lens_thresholds"),
        ("blend", "spreads", np.negative, "blend_spreads"),
    ],
)
def test_numbers_that_make_no_monitor_are_refused(
    part, field, change, complaint, tmp_path, monkeypatch
):
    monitor, _ = fitted("two recipes")
    judge = monitor._lesson.judge
    own = getattr(judge, part)
    judge = replace(
        judge, **{part: replace(own, **{field: change(getattr(own, field))})}
    )
    monkeypatch.setattr(monitor, "_lesson", monitor._lesson._replace(judge=judge))
    # Saving loads the file first.
    with pytest.raises(ValueError, match=complaint):
        save_model(monitor, tmp_path / "monitor.nc")
