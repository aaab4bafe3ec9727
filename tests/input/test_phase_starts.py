"""The starts of phases: from a log's column of steps, and as estimators read them."""

from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import read
from numpy.testing import assert_array_equal
from skfda.representation import FDataGrid

from skfda_mixrhlp import from_dataframe, phase_starts
from skfda_mixrhlp._input import read_phase_starts

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan


def log_of(**batches):
    """Make a log with a row for each letter; a dot is a row without a step."""
    rows = [
        (name, time, None if step == "." else step, float(time))
        for name, steps in batches.items()
        for time, step in enumerate(steps)
    ]
    return pd.DataFrame(rows, columns=["batch", "time", "step", "value"])


def starts_of(log, **options):
    return phase_starts(log, curve="batch", time="time", phase="step", **options)


def curves_of(log, **options):
    return from_dataframe(log, curve="batch", time="time", values="value", **options)


@pytest.mark.parametrize(
    ("batches", "phases", "expected"),
    [
        (["aabbc", "accc", "bbc", "aab"], "abc",
         [[0, 2, 4], [0, 1, 1], [0, 0, 2], [0, 2, NAN]]),
        (["ac", "ab", "bc"], "abc", [[0, 1, 1], [0, 1, NAN], [0, 0, 1]]),
        (["abac", "abc"], ["a", "b", "a (2)", "c"], [[0, 1, 2, 3], [0, 1, 2, 2]]),
        (["abac", "bac"], ["a", "b", "a (2)", "c"], [[0, 1, 2, 3], [0, 0, 1, 2]]),
        (["abcd", "acbd"], ["a", "b", "c", "b (2)", "d"],
         [[0, 1, 2, 3, 3], [0, 1, 1, 2, 3]]),
        (["a.abc", "a.bc", ".abc", "a.c.", "..."], "abc",
         [[0, 3, 4], [0, NAN, 3], [NAN, 2, 3], [0, NAN, NAN], [NAN] * 3]),
    ],
)  # fmt: skip
def test_steps_that_are_skipped_repeated_swapped_or_missing(batches, phases, expected):
    found = starts_of(log_of(**dict(zip("zyxwv", batches, strict=False))))
    assert found.index.tolist() == list("zyxwv")[: len(batches)]
    assert found.columns.tolist() == list(phases)
    assert_array_equal(found, expected)


def test_a_step_that_is_logged_only_when_it_changes():
    assert starts_of(log_of(x="a..b.c"), hold=True).values.tolist() == [[0, 3, 5]]


def test_steps_that_are_spelled_in_two_ways():
    log = log_of(x="abcd").assign(step=["\xe9", "e\u0301 ", "heat", "HEAT"])
    with pytest.warns(UserWarning, match="'heat' and 'HEAT' are read as two phases"):
        assert list(starts_of(log)) == ["\xe9", "heat", "HEAT"]


def test_a_row_without_a_step_hides_nothing_at_a_logged_time():
    log = log_of(x="a..b").assign(time=[0, 0, 4, 4])
    assert starts_of(log).values.tolist() == [[0, 4]]


def test_numbers_of_steps_and_ids_stay_whole_and_rows_may_be_shuffled():
    log = log_of(x="1124", y="1334").assign(batch=[7] * 4 + [3] * 4)
    log = log.astype({"step": int}).reindex([2, 0, 9, 7, 5, 1, 4, 3, 6])
    found = starts_of(log)
    assert tuple(found.index) == curves_of(log).sample_names == ("7", "3")
    assert list(map(repr, found.columns.tolist())) == ["1", "2", "3", "4"]
    assert found.values.tolist() == [[0, 2, 3, 3], [0, 1, 1, 3]]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (
            log_of(x="abcd", y="abcd", z="dcba"),
            r"curve 2 \('z'\) come in another order",
        ),
        (log_of(x="ab", y="ab" * 51), r"curve 1 \('y'\), there are more than 100"),
        (log_of(x=".."), "'step' is empty"),
        (log_of(x="ab").drop(columns="step"), "phase='step' is neither"),
    ],
)
def test_steps_without_an_order_are_refused(log, message):
    with pytest.raises(ValueError, match=message):
        starts_of(log)


def cycler_log(stamp_error=0.0, first=0):
    """Return a log whose time restarts at each of three steps."""
    lengths = [8, 20, 15]
    times = np.concatenate([np.arange(first, first + n) for n in lengths])
    steps = "".join(np.repeat(list("abc"), lengths))
    log = log_of(x=steps, y=steps)
    rng = np.random.default_rng(0)
    return log.assign(time=rng.normal(np.tile(times, 2), stamp_error))


@pytest.mark.parametrize(
    "log",
    [
        cycler_log(),
        cycler_log(0.01, first=1),
        cycler_log().query("step != 'a'"),
        cycler_log().sort_values("time"),
        cycler_log().sample(frac=1, random_state=0),
    ],
)
def test_a_time_that_restarts_at_each_step_is_refused(log):
    with pytest.raises(ValueError, match=r"curve 0.*restarts at each step"):
        starts_of(log, origin="curve")
    with pytest.warns(UserWarning, match="restarts at each step"):
        curves_of(log, origin="curve")


def test_steps_that_really_take_turns_are_read():
    log = log_of(x="ab" * 10)
    assert starts_of(log).values.tolist() == [list(range(20))]
    with_ends = pd.concat([log, log.assign(time=log["time"] + 1)]).sort_index(
        kind="stable"
    )
    assert starts_of(with_ends).values.tolist() == [list(range(20))]
    by_step = log_of(x="aaabbbaaabbbccc").sort_values("step", kind="stable")
    assert starts_of(by_step).values.tolist() == [[0, 3, 6, 9, 12]]


@pytest.mark.parametrize("kind", ["string", "large_string", "dictionary"])
def test_blank_arrow_text_is_no_step(kind):
    pa = pytest.importorskip("pyarrow")
    steps = pa.array(["a", "", "b", " ", "c", None])
    steps = steps.dictionary_encode() if kind == "dictionary" else steps.cast(kind)
    log = log_of(x="......").convert_dtypes(dtype_backend="pyarrow")
    starts = starts_of(log.assign(step=pd.arrays.ArrowExtensionArray(steps)), hold=True)
    assert starts.to_dict("list") == {"a": [0], "b": [2], "c": [4]}


Step = Enum("Step", ["FILL", "HEAT"])
INTERVALS = list(pd.interval_range(0.0, 2.0))


@pytest.mark.parametrize(
    ("steps", "names"),
    [
        ([Decimal("10.0"), Decimal(20)], [10, 20]),
        ([Decimal("0.1"), Decimal("0.2")], [0.1, 0.2]),
        (list(Step), list(Step)),
        (INTERVALS, INTERVALS),
    ],
)
def test_steps_of_other_types(steps, names):
    log = log_of(x="....").assign(step=[steps[0], None, steps[1], steps[1]])
    starts = starts_of(log, hold=True)
    assert starts.values.tolist() == [[0, 2]]
    read_names = as_read(starts, curves_of(log)).names
    assert list(map(repr, read_names)) == list(map(repr, names))


LOG = log_of(x="aabbbc", y="abbb", z="aaaccc")
STARTS = np.array([[0, 2, 5], [0, 1, NAN], [0, 3, 3]])
TABLE = pd.DataFrame(STARTS, list("xyz"), list("abc"))
FD = curves_of(LOG)


def as_read(starts, X=FD):
    return read_phase_starts(starts, X, *read(X))


@pytest.mark.parametrize("origin", [None, "curve"])
@pytest.mark.parametrize(
    "first",
    [
        pd.Timestamp("2024-03-01"),
        pd.Timestamp("2024", tz="Asia/Tokyo"),
        pd.Timedelta("1h"),
    ],
)
def test_starts_have_the_time_type_of_the_log(first, origin):
    log = LOG.assign(time=first + pd.to_timedelta(LOG["time"], "min"))
    starts, fd = starts_of(log, origin=origin), curves_of(log, origin=origin)
    zero = pd.Timedelta(0) if origin else first
    assert starts.loc["y"].tolist() == [zero, zero + pd.Timedelta("1min"), pd.NaT]
    for given in starts, starts.to_numpy(), starts.map(str, na_action="ignore"):
        found = as_read(given, fd).starts
        assert_array_equal(found, fd.grid_points[0][0] + 60 * STARTS)


@pytest.mark.skipif(
    getattr(pd.Index(["text"]).dtype, "storage", None) != "pyarrow",
    reason="only Arrow's text refuses a lone surrogate",
)
def test_a_name_that_results_could_not_hold_is_refused_at_once():
    names = pd.Index(["a", "b", "\ud800"], dtype=object)
    with pytest.raises(ValueError, match="not valid Unicode"):
        as_read(TABLE.set_axis(names, axis=1))


def test_a_polars_log():
    pl = pytest.importorskip("polars")
    assert_array_equal(starts_of(pl.DataFrame(LOG.to_dict("list"))), STARTS)


def test_a_table_goes_by_its_index_and_an_array_by_position():
    known = as_read(TABLE.loc[["z", "x"]])
    assert known.names == ("a", "b", "c")
    assert_array_equal(known.starts, [STARTS[0], [NAN] * 3, STARTS[2]])
    labelled = xr.DataArray(TABLE[::-1], dims=("curve", "phase")).T
    for given in STARTS, STARTS.tolist(), TABLE.reset_index(drop=True), labelled:
        assert_array_equal(as_read(given).starts, STARTS)
    assert as_read(STARTS).names is None


def test_numbers_match_ids_as_text_or_else_positions():
    values, one = FD.data_matrix, pd.DataFrame([[0, 2]], [2])
    named = FDataGrid(values, range(6), sample_names=["2", "0", "1"])
    assert_array_equal(as_read(one, named).starts[:, 1], [2, NAN, NAN])
    assert_array_equal(
        as_read(one, FDataGrid(values, range(6))).starts[:, 1], [NAN, NAN, 2]
    )


def ragged():
    ends = {"x": (5, 9), "y": (3, 10), "z": (5, 11)}
    return [pd.Series(1.0, np.linspace(0, *ends[name]), name=name) for name in ends]


def chunked():
    pytest.importorskip("dask")
    coords = {"curve": list("xyz"), "time": range(6)}
    return xr.DataArray(FD.data_matrix[..., 0], coords).chunk(curve=1)


@pytest.mark.parametrize("make", [lambda: FD, ragged, chunked])
def test_a_start_may_be_a_step_outside_its_own_curve(make):
    for last in 3, 3.3:
        given = pd.DataFrame([[-0.3, last]], ["y"])
        assert as_read(given, make()).starts[1].tolist() == [-0.3, last]
    for row in [0, 4.5], [-1.5, 1], [0, np.inf]:
        with pytest.raises(ValueError, match=r"outside curve 1 \('y'\).*from 0 to 3"):
            as_read(pd.DataFrame([row], ["y"]), make())


def test_starts_of_an_array_are_between_zero_and_one():
    values = FD.data_matrix
    assert_array_equal(as_read(STARTS / 5, values).starts, STARTS / 5)
    with pytest.raises(
        ValueError, match=r"curve 0.*from 0 to 1: divide a position by 5"
    ):
        as_read(STARTS, values)


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        (TABLE.assign(b=[2, 1, 4]), r"curve 2 \('z'\) are out of order: 'c'.*'b' at 4"),
        ([[0, 1, 2], [2, NAN, 1], [0, 1, 2]], r"curve 1 \('y'\) are out of order"),
        (TABLE.rename({"y": "w"}), "curve 'w', which is not in X"),
        (TABLE.rename({"y": "x"}), "2 rows for the curve 'x'"),
        (
            TABLE.apply(pd.to_timedelta),
            r"curve 0 \('x'\), but the times of X are numbers",
        ),
        (TABLE.assign(c=[5, "late", 3]), r"'late' for curve 1 \('y'\)"),
        (TABLE.rename(columns={"c": "a"}), "several columns 'a'"),
        (TABLE.loc[["y"]], "No curve.*phase 'c'"),
        (np.zeros((3, 101)), "101 phases"),
        (STARTS[:2], "2 rows, but X has 3 curves"),
        (STARTS[0], "a row for each curve"),
        ([[0, 1], [0], [0]], "a row for each curve"),
    ],
)
def test_bad_starts_are_refused(starts, message):
    with pytest.raises(ValueError, match=message):
        as_read(starts)
