"""CycleFinder, on generated logs whose true cycles are known."""

from functools import cache
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from skfda_mixrhlp import (
    CycleFinder,
    MixRHLP,
    from_dataframe,
    load_model,
    plotting,
    save_model,
)
from skfda_mixrhlp._engine.logs import Ring, decoding

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def wash(length):
    """Return a cycle's power, flow and step."""
    share = (np.arange(length) + 0.5) / length
    step = 1 + np.searchsorted([0.3, 0.7], share)
    power = np.choose(step - 1, [1 + 3 * share, 3, 1.5])
    return np.c_[power, np.choose(step - 1, [2, 0.5, 4 * share - 2]), step]


def rinse(length):
    return wash(length)[::-1] * [0.6, 1.5, 1]


def make_log(cycles, waits=(10, 70), seed=0):
    """Return a log of the cycles, with waits between, and their first and last rows."""
    rng = np.random.default_rng(seed)
    rests = [np.zeros((n, 3)) for n in rng.integers(*waits, len(cycles) + 1)]
    parts = [part for pair in zip(rests, cycles, strict=False) for part in pair]
    edges = np.cumsum([len(part) for part in parts]).reshape(-1, 2)
    log = pd.DataFrame(
        np.vstack([*parts, rests[-1]]), columns=["power", "flow", "step"]
    )
    log[["power", "flow"]] += rng.normal(0, 0.03, (len(log), 2))
    return log, edges - [0, 1]


LENGTHS = np.random.default_rng(1).integers(52, 68, 16)
WITH_STEPS, TRUE = make_log([wash(n) for n in LENGTHS])
LOG = WITH_STEPS[["power", "flow"]]
DATES = pd.date_range("2024-03-31", periods=len(LOG), freq="10s", tz="Europe/Berlin")


@cache
def fitted(way="marked"):
    if way == "step":
        return CycleFinder(step="step").fit(WITH_STEPS)
    return CycleFinder().fit(LOG, TRUE[[0, 2, 5]] if way == "marked" else None)


def ends(spans):
    return spans[["start", "end"]].to_numpy()


every_way = pytest.mark.parametrize("way", ["marked", "unaided", "step"])


@every_way
def test_cycles_are_found_to_the_row(way):
    spans = fitted(way).spans(WITH_STEPS)
    assert_array_equal(ends(spans), TRUE)
    assert set(spans["status"]) == {"whole"}
    template = fitted(way).template_.data_matrix[0]
    assert np.median(np.abs(template - wash(len(template))[:, :2])) < 0.03


@every_way
def test_faulty_cycles_are_odd_spans_of_their_own(way):
    left_out = np.delete(wash(60), np.s_[18:42], axis=0)
    left_out[:, :2] += 3
    cycles = [wash(60), wash(60)[:25], wash(55), left_out, wash(62)]
    log, true = make_log(cycles, seed=2)
    spans = fitted(way).spans(log)
    assert_array_equal(ends(spans), true)
    assert spans["status"].tolist() == ["whole", "odd", "whole", "odd", "whole"]


@every_way
def test_a_restart_is_not_merged_with_the_aborted_cycle(way):
    log, ((start, end),) = make_log([np.vstack([wash(60)[:30], wash(60)])])
    spans = fitted(way).spans(log)
    assert_array_equal(ends(spans), [[start, start + 29], [start + 30, end]])
    assert spans["status"].tolist() == ["odd", "whole"]


@every_way
def test_the_ends_of_a_log_cut_cycles(way):
    finder, log = fitted(way), WITH_STEPS.loc[TRUE[1, 0] + 25 : TRUE[4, 0] + 30]
    assert finder.spans(log)["status"].tolist() == ["cut", "whole", "whole", "cut"]
    assert finder.transform(log).sample_names == tuple(map(str, TRUE[2:4, 0]))
    assert_array_equal(finder.running(log).data_matrix[0], LOG.loc[log.index[-31:]])
    idle = WITH_STEPS.loc[: TRUE[0, 0] - 1]
    assert finder.running(idle) is None
    assert len(finder.transform(idle)) == len(finder.spans(idle)) == 0


@every_way
def test_appended_rows_keep_the_earlier_spans(way):
    final = fitted(way).spans(WITH_STEPS)
    for n_rows in range(1, len(LOG), 53):
        spans = fitted(way).spans(WITH_STEPS[:n_rows])
        n_kept = max((spans["status"] != "cut").sum() - 2, 0)
        assert_frame_equal(spans[:n_kept], final[:n_kept])


@pytest.mark.parametrize("is_marked", [True, False])
@pytest.mark.parametrize("kind", ["severalfold", "recipes", "drift", "weather"])
def test_cycles_may_vary(kind, is_marked):
    cycles = [wash(n) for n in np.tile(LENGTHS, 2)]
    if kind == "severalfold":
        cycles[3:] = [wash(n) for n in np.tile([35, 60, 130, 90], 4)]
    if kind == "recipes":
        cycles[3::3] = [rinse(len(cycle)) for cycle in cycles[3::3]]
    log, true = make_log(cycles)
    log = log.drop(columns="step")
    if kind == "drift":
        log["power"] += np.linspace(0, 1, len(log))
    if kind == "weather":
        log["outside"] = np.random.default_rng(3).normal(size=len(log)).cumsum()
    spans = CycleFinder().fit(log, true[:3] if is_marked else None).spans(log)
    assert_allclose(ends(spans), true, atol=1)
    assert set(spans["status"]) == {"whole"}


def test_marks_hold_the_ends():
    log, true = make_log([wash(n) for n in LENGTHS], waits=(0, 1))
    shifted = true[:-1] + 9
    finder = CycleFinder(values=["power", "flow"])
    assert_allclose(
        ends(finder.fit(log, shifted[:3]).spans(log))[1:-1], shifted, atol=3
    )
    widened = TRUE + np.array([-4, 3])
    assert_array_equal(ends(finder.fit(LOG, widened[:3]).spans(LOG)), widened)


@pytest.mark.parametrize("is_marked", [True, False])
def test_units_and_the_order_of_channels_and_rows_do_not_matter(is_marked):
    log = (LOG[["flow", "power"]] * [1e-6, 1e5] + [0, 273]).set_axis(LOG.index / 8 + 5)
    log = log.sample(frac=1, random_state=0)
    finder = CycleFinder(n_jobs=2).fit(log, TRUE[:3] / 8 + 5 if is_marked else None)
    assert_array_equal(ends(finder.spans(log[["power", "flow"]])), TRUE / 8 + 5)


NAIVE = DATES.tz_convert(None)
CONTAINERS = {
    "zoned": (LOG.set_axis(DATES), DATES),
    "timedeltas": (LOG.set_axis(DATES - DATES[0]), DATES - DATES[0]),
    "text": (LOG.assign(when=NAIVE.astype(str), note="fine"), NAIVE),
    "polars": (pl.DataFrame({"time": NAIVE.to_numpy(), **LOG.to_dict("list")}), NAIVE),
    "xarray": (
        xr.DataArray(LOG.to_numpy().T, {"time": NAIVE}, ("channel", "time")),
        NAIVE,
    ),
    "series": (LOG["power"].set_axis(NAIVE), NAIVE),
    "array": (LOG.to_numpy(), LOG.index),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_any_container_and_time_type(name):
    log, times = CONTAINERS[name]
    examples = pd.DataFrame({"start": times[TRUE[:3, 0]], "end": times[TRUE[:3, 1]]})
    finder = CycleFinder().fit(
        log, examples.astype(str) if name == "text" else examples
    )
    spans = finder.spans(log)
    assert spans["start"].tolist() == times[TRUE[:, 0]].tolist()
    assert spans["end"].tolist() == times[TRUE[:, 1]].tolist()
    assert finder.transform(log).sample_names == tuple(map(str, times[TRUE[:, 0]]))


def test_curves_are_those_of_from_dataframe():
    log = WITH_STEPS.assign(time=DATES)
    is_start = log.index.isin(TRUE[:, 0])
    table = log.assign(start=log["time"].where(is_start).ffill()).query("step > 0")
    expected = from_dataframe(
        table, curve="start", time="time", values=["power", "flow"], origin="curve"
    )
    curves = CycleFinder("time", step="step").fit_transform(log)
    assert_array_equal(curves.data_matrix, expected.data_matrix)
    assert_array_equal(curves.grid_points, expected.grid_points)
    for names in "sample_names", "argument_names", "coordinate_names":
        assert getattr(curves, names) == getattr(expected, names)


def test_gaps_and_missing_readings():
    log = LOG.mask(np.random.default_rng(0).random(LOG.shape) < 0.03)
    log.loc[TRUE.ravel()] = LOG.loc[TRUE.ravel()]
    log = log.drop(range(TRUE[3, 0] + 20, TRUE[3, 0] + 35))
    later = TRUE[9, 0] + 30
    log.index += 10_000 * (log.index >= later)
    true = np.insert(TRUE.ravel(), 19, [later - 1, later]).reshape(-1, 2)
    spans = CycleFinder().fit(log, TRUE[:3]).spans(log)
    assert_array_equal(ends(spans), true + 10_000 * (true >= later))
    assert np.flatnonzero(spans["status"] != "whole").tolist() == [9, 10]


def test_a_logger_that_is_silent_while_the_machine_idles():
    log = LOG[WITH_STEPS["step"] > 0]
    assert_array_equal(ends(CycleFinder().fit(log).spans(log)), TRUE)


def test_windows_do_not_show(monkeypatch):
    log, true = make_log(
        [wash(n)[: 25 if n % 7 == 0 else n] for n in np.tile(LENGTHS, 4)]
    )
    whole = fitted().spans(log)
    monkeypatch.setattr(decoding, "_WINDOW", 1)
    assert_frame_equal(fitted().spans(log), whole)
    assert_array_equal(ends(whole), true)


def test_alignment_is_the_best_of_all_paths():
    rng = np.random.default_rng(0)
    means, scales = rng.normal(size=(7, 2)), rng.uniform(0.3, 1, (7, 2))
    means[4:] = 50  # the background explains nothing
    ring = Ring(
        means, scales, np.ones(2, bool), np.array([4]), np.array([7.0]), 1, False
    )
    features = rng.normal(size=(7, 2)).astype(np.float32)
    densities = stats.t.logpdf(features[:, None], 4, means, scales).sum(axis=2)
    moves = np.array([m for m in product(range(3), repeat=6) if sum(m) == 3])
    paths = np.c_[np.zeros(len(moves), int), moves.cumsum(axis=1)]
    scores = densities[np.arange(7), paths].sum(axis=1)
    scores += ring.transitions.moves[moves, paths[:, 1:]].sum(axis=1)
    assert_array_equal(ring.align(features).states, paths[scores.argmax()])


STEPS = WITH_STEPS["step"].astype(int)
BATCHES = pd.Series(LOG.index.isin(TRUE[:, 0])).cumsum()
STEP_COLUMNS = {
    "names": STEPS.map({0: "Idle", 1: "fill", 2: "heat", 3: "drain"}),
    "unknown names": STEPS.map({0: "Warten", 1: "a", 2: "b", 3: "c"}),
    "a step that returns": STEPS.map({0: 0, 1: 1, 2: 2, 3: 1}),
    "flag": STEPS > 0,
    "blank while idle": STEPS.where(STEPS > 0),
    "logged on change": STEPS.where(STEPS.diff() != 0),
    "batch numbers": BATCHES.where(STEPS > 0),
}


@pytest.mark.parametrize("name", STEP_COLUMNS)
def test_step_columns(name):
    log = LOG.assign(step=STEP_COLUMNS[name])
    spans = CycleFinder(step="step").fit(log).spans(log)
    assert_array_equal(ends(spans), TRUE)
    assert set(spans["status"]) == {"whole"}


@pytest.mark.parametrize("kind", ["white", "walk", "constant", "flicker"])
def test_nothing_is_invented(kind):
    noise = np.random.default_rng(0).normal(size=1500)
    logs = {"white": noise, "walk": noise.cumsum(), "constant": 0 * noise}
    log = logs.get(kind, (0.3 * noise).round())
    with pytest.warns(UserWarning, match="Nothing repeats"):
        finder = CycleFinder().fit(log)
    assert finder.spans(log).empty
    assert len(finder.template_) == len(finder.transform(log)) == 0
    with pytest.warns(UserWarning, match="repeats|unlike"):
        CycleFinder().fit(log, [(0, 99), (200, 299), (500, 599)])


def test_unlike_examples_and_unlike_logs_are_warned_of():
    straddling = [TRUE[4, 0] + 30, TRUE[5, 0] + 20]
    with pytest.warns(UserWarning, match="unlike each other"):
        CycleFinder().fit(LOG, [TRUE[0], TRUE[1], straddling])
    with pytest.warns(UserWarning, match="Check the log's units"):
        fitted().spans(LOG * 1000 + 50)


@pytest.mark.parametrize(
    ("log", "examples", "message"),
    [
        (LOG, [(5000, 5060)], "outside the log"),
        (LOG, [(50, 110), (100, 160)], "overlap"),
        (LOG, [(110, 50)], "does not end after"),
        (LOG, [(50, 52)], "fewer than"),
        (LOG, [50, 110], "a row for each marked cycle"),
        (LOG.set_axis(DATES), TRUE[:3], "examples are numbers"),
        (LOG.set_axis(LOG.index % 100), None, "same times again"),
        (LOG.replace(LOG.iloc[5, 0], np.inf), None, "infinity"),
        (LOG.astype(str), None, "numbers as text"),
        (LOG[:0], None, "empty"),
    ],
)
def test_bad_input_is_refused(log, examples, message):
    with pytest.raises(ValueError, match=message):
        CycleFinder().fit(log, examples)


@pytest.mark.parametrize(
    "log",
    [LOG.set_axis(DATES), LOG.assign(time=DATES), LOG["flow"], LOG["flow"].to_numpy()],
)
def test_other_estimators_point_to_the_finder(log):
    with pytest.raises(ValueError, match="CycleFinder"):
        MixRHLP().fit(log)


def test_in_a_pipeline_with_a_progress_bar(capsys):
    mixture = MixRHLP(1, 3, 1, noise="independent", random_state=0)
    pipeline = make_pipeline(CycleFinder(verbose=1), mixture)
    pipeline.fit(LOG, np.zeros(len(TRUE)), cyclefinder__examples=TRUE[:3])
    assert len(pipeline.predict(LOG)) == len(TRUE)
    assert "Cutting the log" in capsys.readouterr().err


@every_way
def test_a_saved_finder_cuts_alike(way, tmp_path):
    save_model(fitted(way), tmp_path / "finder.nc")
    loaded = load_model(tmp_path / "finder.nc")
    assert_frame_equal(loaded.spans(WITH_STEPS), fitted(way).spans(WITH_STEPS))
    assert loaded.template_.equals(fitted(way).template_)


def test_the_plot_shades_each_span():
    figure = plotting.plot_cycles(fitted(), LOG[: TRUE[3, 0] + 20])
    whole, cut = figure.axes[0].collections
    shaded = [path.vertices[1:3, 0] for path in whole.get_paths()]
    assert_array_equal(shaded, TRUE[:3])
    assert (cut.get_gid(), len(cut.get_paths())) == ("cut", 1)
    plt.close(figure)
