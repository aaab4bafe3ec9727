"""A monitor in a model file."""

import ast
import inspect
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from faults import cycles, everywhere
from model_files import machines
from numpy.testing import assert_allclose, assert_array_equal

from skfda_mixrhlp import RHLPMonitor, load_model, save_model
from skfda_mixrhlp._engine.monitoring import MonitorSettings
from skfda_mixrhlp._files import monitor_settings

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
    said = machines.says(monitor, path)
    # An update goes on from cycles that it keeps in single precision.
    rtol = 1e-3 if "drifted" in said else 1e-6
    for name, expected in np.load(path.with_suffix(".npz")).items():
        if expected.dtype.kind == "f":
            assert_allclose(said[name], expected, rtol=rtol, atol=1e-9, err_msg=name)
        else:
            assert_array_equal(said[name], expected, err_msg=name)


@pytest.mark.filterwarnings("ignore:X holds the value -9999")
@pytest.mark.parametrize(
    "path", sorted(machines.FOLDER.glob("*.nc")), ids=lambda path: path.stem
)
def test_a_released_monitor_says_what_it_said(path, tmp_path):
    monitor = load_model(path)
    save_model(monitor, tmp_path / "again.nc")
    assert_says_what_it_said(monitor, path)
    assert_says_what_it_said(load_model(tmp_path / "again.nc"), path)


@pytest.mark.filterwarnings("ignore:X holds the value -9999")
def test_a_saved_monitor_keeps_its_tuning_when_the_defaults_change(
    monkeypatch, tmp_path
):
    monitor, X = fitted("two recipes")
    save_model(monitor, tmp_path / "monitor.nc")
    said = machines.answers(monitor, X)

    defaults = MonitorSettings.__init__.__defaults__
    retuned = tuple(
        value[1:] if isinstance(value, tuple) else type(value)(0.75 * value)
        for value in defaults
    )
    monkeypatch.setattr(MonitorSettings.__init__, "__defaults__", retuned)
    refitted, _ = fitted.__wrapped__("two recipes")
    assert not np.allclose(refitted.decision_function(X), said["decision_function"])
    for name, now in machines.answers(load_model(tmp_path / "monitor.nc"), X).items():
        assert_array_equal(now, said[name], err_msg=name)
    released = machines.FOLDER / "press_v3.nc"
    assert_says_what_it_said(load_model(released), released)


def test_format_3_takes_no_setting_from_the_defaults():
    tree = ast.parse(inspect.getsource(monitor_settings))
    (call,) = (
        node
        for node in ast.walk(tree)
        if getattr(getattr(node, "func", None), "id", "") == "MonitorSettings"
    )
    assert {given.arg for given in call.keywords} == set(asdict(MonitorSettings()))


def changed(value, path, change):
    """Change an attribute of nested frozen values."""
    if not path:
        return change(value)
    name, *rest = path
    return replace(value, **{name: changed(getattr(value, name), rest, change)})


@pytest.mark.parametrize(
    ("path", "change", "complaint"),
    [
        ("limits.calibration.p_values", np.flip, "must descend"),
        ("measurer.features.step", lambda _: 1e-30, "lens_step"),
        ("measurer.features.thresholds", lambda x: x[:, :, :3], "lens_thresholds"),
        ("measurer.settings.n_zones", lambda _: 5, "lens_shares"),
        ("measurer.settings.most_gap_steps", lambda _: 10**9, "most_gap_steps"),
        ("measurer.phase_measures", lambda _: ("mood",), "unknown name"),
        ("expectation.shapes.spreads", np.negative, "blend_spreads"),
        ("expectation.phases.spreads", np.negative, "spreads and readings"),
    ],
)
def test_numbers_that_make_no_monitor_are_refused(
    path, change, complaint, tmp_path, monkeypatch
):
    monitor, _ = fitted("two recipes")
    state = changed(monitor._state, path.split("."), change)
    monkeypatch.setattr(monitor, "_state", state)
    # Saving loads the file first.
    with pytest.raises(ValueError, match=complaint):
        save_model(monitor, tmp_path / "monitor.nc")
