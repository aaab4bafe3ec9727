"""Long tables, through from_dataframe and as they are."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from advice import complaint, csv, domain_of, follow, options_in, read, values_of
from curves import steps
from numpy.testing import assert_array_equal
from skfda.representation import FDataGrid, FDataIrregular

from skfda_mixrhlp import RHLPFeatures, from_dataframe, from_xarray, to_xarray

pytestmark = pytest.mark.filterwarnings("error")

X = steps(4, 8)[1].round(2)
IDS = ["s2", "s10", "s1", "s3"]
HOURS = pd.date_range("2024-03-31", periods=8, freq="h", tz="Europe/Paris")
ROLES = {"curve": "id", "time": "time", "values": "value"}


def long(times=range(8)):
    index = pd.MultiIndex.from_product([IDS, times], names=["id", "time"])
    return pd.DataFrame({"value": X.ravel()}, index).reset_index()


def convert(table, **roles):
    return from_dataframe(table, **ROLES | roles)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda table: table,
        lambda table: table.sort_values("time", ascending=False, kind="stable"),
        lambda table: table.set_index(["id", "time"]),
        lambda table: table.set_index(["time", "id"])["value"],
        lambda table: table.set_index("time"),
        lambda table: table.astype({"id": "category", "time": str, "value": "Float64"}),
    ],
)
def test_columns_and_index_levels(arrange):
    table = arrange(long())
    fd = convert(table)
    assert isinstance(fd, FDataGrid)
    assert (fd.sample_names, fd.coordinate_names) == (tuple(IDS), ("value",))
    assert_array_equal(fd.grid_points[0], range(8))
    assert_array_equal(fd.data_matrix[..., 0], X)
    assert_array_equal(values_of(table), X)
    assert read(table)[1].sample_names == tuple(IDS)


@pytest.mark.parametrize(
    "times",
    [
        HOURS,
        HOURS.tz_localize(None),
        HOURS - HOURS[1],
        pd.period_range("2024", periods=8),
    ],
)
def test_times_are_kept_as_from_xarray_keeps_them(times):
    table = long(times)
    fd, array = convert(table), to_xarray(convert(table))
    assert array.indexes["time"].tolist() == times.tolist()
    assert from_xarray(array).equals(fd)


def test_times_in_text():
    text = long(HOURS).to_csv(index=False)
    assert to_xarray(convert(csv(text))).indexes["time"].tolist() == HOURS.tolist()
    days = pd.date_range("2024-01-09", periods=8)
    fd = convert(long(days.strftime("%d/%m/%Y")))
    assert to_xarray(fd).indexes["time"].tolist() == days.tolist()


def test_a_night_keeps_its_order_in_a_curve_that_starts_after_midnight():
    table = long([f"{hour % 24:02}:00" for hour in range(21, 29)]).iloc[4:]
    fd = convert(table)
    assert_array_equal(fd.grid_points[0], 3600 * np.arange(21, 29))
    assert_array_equal(fd.data_matrix[:, 4:, 0], X[:, 4:])


def test_channels_gaps_and_several_ids():
    table = long().assign(other=lambda t: -t["value"], site="north").drop(index=9)
    fd = convert(table, curve=["site", "id"], values=["other", "value"])
    expected = np.dstack([-X, X])
    expected[1, 1] = np.nan
    assert_array_equal(fd.data_matrix, expected)
    assert fd.coordinate_names == ("other", "value")
    assert fd.sample_names[1] == "('north', 's10')"


def test_own_and_repeated_times_are_irregular():
    table = pd.DataFrame(
        {"id": [7, 3, 7, 3, 7], "time": [2, 0.5, 1, 0.7, 1], "value": range(5)}
    )
    fd = convert(table)
    assert isinstance(fd, FDataIrregular)
    assert fd.sample_names == ("7", "3")
    assert fd.start_indices.tolist() == [0, 3]
    assert fd.points.ravel().tolist() == [1, 1, 2, 0.5, 0.7]
    assert fd.values.ravel().tolist() == [2, 4, 0, 1, 3]
    assert len(convert(pd.concat([long(), long()[:1]])).values) == X.size + 1


@pytest.mark.parametrize("shares_times", [True, False])
def test_memory_is_a_few_times_the_table(shares_times):
    rng, n = np.random.default_rng(0), 200_000
    times = np.arange(n) % 100 + (0 if shares_times else rng.random(n))
    table = pd.DataFrame({"id": np.arange(n) // 100, "time": times, "value": 1.0})
    table = table.sample(frac=1, random_state=0, ignore_index=True)
    tracemalloc.start()
    fd = convert(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(fd, FDataGrid if shares_times else FDataIrregular)
    assert peak < 4 * table.memory_usage().sum()


def test_polars():
    pl = pytest.importorskip("polars")
    table = pl.read_csv(long(HOURS).to_csv(index=False).encode(), try_parse_dates=True)
    table = table.with_columns(pl.col("time").dt.convert_time_zone("Europe/Paris"))
    for frame in table, table.lazy():
        assert convert(frame).equals(convert(long(HOURS)))
    assert_array_equal(values_of(table), X)


def test_a_table_with_other_columns_points_to_from_dataframe():
    table = long().assign(label=np.repeat([0, 1], 16))
    call = "from_dataframe(X, curve='id', time='time', values='value')"
    for each in table, table.set_index(["id", "time"]):
        assert_array_equal(values_of(follow(complaint(each), call, X=each)), X)
    assert "from_dataframe" in complaint(
        long().set_axis(["Nr", "Zeit", "Wert"], axis=1)
    )


def test_a_melted_table():
    table = pd.DataFrame(X).reset_index().melt("index")
    call = "from_dataframe(X, curve='index', time='variable', values='value')"
    assert_array_equal(values_of(follow(complaint(table), call, X=table)), X)


def test_an_index_without_names():
    series = pd.DataFrame(X).stack()
    call = "from_dataframe(X, curve=0, time=1, values='value')"
    assert_array_equal(values_of(follow(complaint(series), call, X=series)), X)


def test_an_array_of_a_long_table_warns():
    array = long().assign(id=np.repeat(range(4), 8)).to_numpy()
    call = "from_dataframe(pd.DataFrame(X), curve=0, time=1, values=2)"
    assert_array_equal(
        values_of(follow(complaint(array, UserWarning), call, X=array)), X
    )


def test_the_channels_of_sktime():
    index = pd.MultiIndex.from_product(
        [IDS, range(8)], names=["instances", "timepoints"]
    )
    table = pd.DataFrame({"var_0": X.ravel(), "var_1": -X.ravel()}, index)
    assert_array_equal(values_of(table), np.dstack([X, -X]))


def test_features_of_a_long_table_are_indexed_by_its_ids():
    features = RHLPFeatures(1, 0).set_output(transform="pandas").fit_transform(long())
    assert features.index.tolist() == IDS
    np.testing.assert_allclose(features["regime_0_level"], X.mean(axis=1))


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        (long().rename(columns={"id": '"id"'}), {}, "neither.*Did you mean '\"id"),
        (long().assign(TIME=0), {"time": "Time"}, "any of the columns 'time', 'TIME'"),
        (long(), {"values": "TIME"}, "different columns"),
        (long(), {"origin": "start"}, "origin must be 'curve'"),
        (long(), {"hold": "no"}, "hold must be True or False"),
        (long(), {"values": "time"}, "different columns"),
        (long(), {"values": []}, "at least one column"),
        (long(), {"time": ["id", "time"]}, "exactly one"),
        (long()[:0], {}, "no rows"),
        (long()[["id", "time", "value", "value"]], {}, "several columns 'value'"),
        (long().replace("s1", None), {}, "no 'id' in 8 row.*position 16.*ffill"),
        (long([*range(7), np.nan]), {}, "no 'time' in 4 row"),
        (long([*range(7), np.inf]), {}, "infinity"),
        (long(list("abcdefgh")), {}, "entries of 'time'.*pd.to_datetime"),
        (long([f"{day}/1/2024" for day in range(1, 9)]), {}, "day or the month first"),
        (long().assign(value="high"), {}, "'value' of the table holds the text 'high'"),
    ],
)
def test_bad_tables_are_refused(table, roles, message):
    with pytest.raises(ValueError, match=message):
        convert(table, **roles)


def test_a_path_is_refused():
    with pytest.raises(TypeError, match="read_csv"):
        convert("table.csv")


TEXT = long().to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize("reader", [convert, values_of])
@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        ("Loads,,\n,,\n" + TEXT, {}, "header"),
        ("Loads\n" + TEXT, {}, "header"),
        ("Keys,,Readings\n" + TEXT, {}, "header"),
        ("sep=,\n" + TEXT, {}, "skiprows"),
        (TEXT.replace(",", ";"), {}, "sep"),
        (TEXT.replace(",", ";").replace(".", ","), {"sep": ";"}, "decimal"),
    ],
)
def test_misread_files_name_their_option(reader, text, options, name):
    with pytest.raises(ValueError, match=f"{name}=") as raised:
        reader(csv(text, **options))
    mended = csv(text, **options | options_in(str(raised.value), name))
    assert convert(mended).equals(convert(long()))


@pytest.mark.parametrize("row", [",,\n", " , ,\n"])
def test_empty_rows_are_ignored(row):
    table = csv(TEXT.replace("s1,0", row + "s1,0") + row)
    assert convert(table).equals(convert(long()))
    assert_array_equal(values_of(table), X)


def test_an_empty_row_leaves_ids_whole():
    table = csv("id,time,value\n7,0,1\n7,1,2\n,,\n8,0,3\n8,1,4\n")
    assert convert(table).sample_names == ("7", "8")


def test_names_may_differ_in_case_and_outer_spaces():
    table = long().set_axis(["\ufeffID", " Time", "Value\xa0"], axis=1)
    assert convert(table).equals(convert(long()))
    assert convert(long().assign(VALUE=0)).equals(convert(long()))
    pl = pytest.importorskip("polars")
    assert convert(pl.DataFrame(table.to_dict("list")).lazy()).equals(convert(long()))


def test_ids_that_split_or_merge_curves_warn():
    table = long()
    table.loc[0, "id"] += " "
    with pytest.warns(UserWarning, match="'s2 ' and 's2'"):
        convert(table)
    table = pd.concat([long().assign(day=day) for day in (1, 2)])
    with pytest.warns(UserWarning, match=r"other columns \('day'\)"):
        convert(table)
    assert_array_equal(
        values_of(convert(table, curve=["id", "day"])), np.vstack([X, X])
    )


def test_curves_on_different_days_warn():
    table = long(HOURS)
    table["time"] += pd.to_timedelta(np.repeat(range(4), 8), "D")
    code = "table[time] -= table.groupby(curve)[time].transform('min')"
    message = complaint(convert(table), UserWarning)
    assert code in message
    assert_array_equal(values_of(convert(table, **options_in(message, "origin"))), X)
    exec(code, {"table": table, "time": "time", "curve": "id"})
    assert_array_equal(values_of(table), X)
    assert domain_of(table).time_type.kind == "timedelta"
