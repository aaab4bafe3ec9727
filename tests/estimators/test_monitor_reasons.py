"""The usual band and the reasons say what can be checked against the readings."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from skfda import FDataGrid
from usual_band import share_in_band

from skfda_mixrhlp import RHLPMonitor

pytestmark = pytest.mark.filterwarnings("ignore:The search for")


def cycle(rng, heat=80.0, n_phases=3):
    """A noisy heat, and a ramp that is read so exactly that any slip shows in it."""
    lengths = np.rint([20, 60, 20] * rng.normal(1, 0.04, 3)).astype(int)[:n_phases]
    heats = np.repeat([20, heat, 50][:n_phases], lengths)
    ramp = np.interp(np.arange(len(heats)), lengths.cumsum(), [0, 6, 6][:n_phases])
    table = {"heat": rng.normal(heats, 1), "ramp": rng.normal(ramp, 1e-3)}
    return pd.DataFrame(table).rename_axis("time")


def batch(count, seed, **settings):
    rng = np.random.default_rng(seed)
    return [cycle(rng, **settings) for _ in range(count)]


@cache
def fitted():
    return RHLPMonitor(0.02, random_state=0).fit(batch(80, 0))


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def test_a_bump_is_told_with_its_stretch_and_its_mean():
    X = batch(4, 1)
    for table in X:
        table.loc[35:54, "heat"] += 8
    for table, text in zip(X, fitted().reasons(X), strict=True):
        assert re.fullmatch(r"heat averaged \S+ from \S+ to \S+ in .*usually \S+", text)
        found, start, end, *_, usual = numbers(text)
        assert_allclose([start, end, usual], [34.5, 54.5, 80], atol=0.6)
        assert found == pytest.approx(table.loc[35:54, "heat"].mean(), abs=0.06)


def test_a_dip_of_several_readings_is_no_jitter():
    X = batch(4, 2)
    for table in X:
        table.loc[48:52, "heat"] -= [15, 40, 60, 40, 15]
    for table, text in zip(X, fitted().reasons(X), strict=True):
        assert text.startswith("heat fell to")
        assert_allclose(numbers(text)[:2], [table.loc[50, "heat"], 50], atol=0.06)


def test_a_peak_is_set_beside_what_is_usual_by_now():
    monitor = RHLPMonitor(0.05, random_state=0).fit(batch(30, 0))
    monitor.update(batch(15, 1, heat=84))
    X = batch(3, 2, heat=84)
    for table in X:
        table.loc[50, "heat"] += 30
    rows = monitor.explain(X).query("detail in ('peak', 'dip') and channel == 'heat'")
    assert_allclose(rows.query("30 < start < 65")["usual"], 84, atol=1.5)
    assert rows["found"].max() > 110
    assert ((rows["found"] > rows["usual"]) == (rows["detail"] == "peak")).all()


def test_a_burst_of_noise_is_no_level():
    X, rng = batch(4, 3), np.random.default_rng(0)
    for table in X:
        table.loc[35:60, "ramp"] += rng.normal(0, 0.3, 26)
    first = fitted().explain(X).groupby("curve").head(1)
    assert (first[["aspect", "channel"]] == ["texture", "ramp"]).all(axis=None)
    assert ((first["start"] < 45) & (first["end"] > 50)).all()


def test_a_slight_symptom_in_a_steady_channel_comes_after_the_cause():
    X = batch(4, 4, heat=86)
    for table in X:
        table.loc[5:15, "ramp"] += 0.02  # twenty times its noise
    assert fitted().reasons(X).str.fullmatch(r"heat averaged 8[56][^;]*").all()


def test_a_cycle_that_stops_is_said_to_stop_before_the_first_missing_phase():
    (text,) = fitted().reasons([table[:15] for table in batch(1, 5)])
    assert text.startswith("the cycle stopped before regime 1")


def test_a_channel_that_rests_through_a_long_phase_is_no_dead_sensor():
    def resting(table):
        return table.assign(ramp=table["ramp"].where(table["ramp"] < 5.95, 6))

    monitor = RHLPMonitor(0.05, random_state=0).fit(list(map(resting, batch(30, 0))))
    slow, dead = map(resting, batch(2, 1))
    slow = pd.concat([slow, *[slow[-15:]] * 4], ignore_index=True).rename_axis("time")
    dead.loc[30:, "ramp"] = dead.loc[30, "ramp"]
    texts = monitor.reasons([slow, dead])
    assert re.match(r"regime \d took", texts[0])
    assert "stuck" not in texts[0]
    assert texts[1].startswith("ramp was stuck")


def test_no_jitter_is_claimed_that_the_readings_lack():
    (table,) = batch(1, 6)
    table = pd.concat([table[:40], table[60:]], ignore_index=True).rename_axis("time")
    table["ramp"] = np.linspace(0, 6, len(table))
    rows = fitted().explain([table]).query("channel == 'ramp' and aspect == 'texture'")
    jitters = rows.loc[rows["detail"].str.contains("jitter"), "found"]
    assert 0 < jitters.max() <= 1.001 * table["ramp"].diff().max()


def test_the_band_holds_most_readings_of_good_cycles():
    assert 0.9 < share_in_band(fitted(), batch(6, 7), range(6)) < 0.98


@pytest.mark.parametrize("name", ["solar_days", "ecg"])
def test_the_band_holds_most_readings_of_real_cycles(name, shared_file):
    data = np.load(shared_file(f"data/cycles/{name}.npz"))
    rows = np.random.default_rng(0).permutation(len(data["X"]))[:70]
    X = FDataGrid(data["X"][rows], data["t"])
    monitor = RHLPMonitor(0.05, random_state=0).fit(X[:60])
    assert 0.85 < share_in_band(monitor, X, range(60, 70)) < 0.99


def test_an_old_alarm_is_drawn_against_the_band_of_its_day():
    monitor = RHLPMonitor(0.05, random_state=0).fit(batch(30, 0))
    X = batch(10, 1) + batch(15, 2, heat=90)
    X[9].loc[90, "heat"] += 30
    assert monitor.update(X)["alarm"][9]
    assert share_in_band(monitor, X, [9, 24]) > 0.85
