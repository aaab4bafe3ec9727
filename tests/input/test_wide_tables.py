"""Wide tables as they come from files, pivots and other libraries."""

import numpy as np
import pandas as pd
import pytest
from advice import complaint, csv, domain_of, follow, options_in, read, values_of
from curves import steps
from numpy.testing import assert_allclose, assert_array_equal

from skfda_mixrhlp._input import Domain, read_curves

X = steps(6, 12)[1].round(2)
T = np.arange(12) / 2
WIDE = pd.DataFrame(X, pd.Index(list("abcdef"), name="id"), T.astype(str))
TEXT = WIDE.to_csv(lineterminator="\n")
HEADERS = {
    "numbers": T.astype(str),
    "clock": [f"{hour}:00" for hour in range(12)],
    "dates": [f"{day}/01/2024" for day in range(9, 21)],
    "counted": [f"V{i}" for i in range(1, 13)],
}


@pytest.mark.parametrize("headers", HEADERS)
@pytest.mark.parametrize("ids", [range(6), list("abcdef")])
@pytest.mark.parametrize("name", ["id", "Zähler", "date", "run 2"])
def test_an_id_column_is_named(headers, ids, name):
    table = pd.DataFrame(X, columns=HEADERS[headers])
    table.insert(0, name, ids)
    message = complaint(table)
    assert "to_numpy" not in message
    for code in f"X.set_index({name!r})", f"X.drop(columns=[{name!r}])":
        assert_array_equal(values_of(follow(message, code, X=table)), X)


def test_a_label_column_is_named():
    table = WIDE.assign(target=[0, 1] * 3)
    assert follow(complaint(table), "X.pop('target')", X=table).tolist() == [0, 1] * 3
    assert_array_equal(values_of(table), X)


def test_an_id_is_named_among_names_that_are_not_times():
    table = pd.DataFrame(X, columns=list("abcdefghijkl")).assign(meter_id=range(6))
    message = complaint(table)
    assert "to_numpy" not in message
    table = follow(message, "X.set_index('meter_id')", X=table)
    assert_array_equal(values_of(follow(complaint(table), "X.to_numpy()", X=table)), X)


def test_labels_in_a_file_without_a_header_warn():
    text = WIDE.set_axis([1, 2] * 3).to_csv(header=False)
    table = csv(text, header=None)
    follow(complaint(table, UserWarning), "X.pop(0)", X=table)
    assert_array_equal(values_of(table), X)


def test_a_first_curve_taken_for_the_header_warns():
    text = WIDE.to_csv(header=False, index=False)
    options = options_in(complaint(csv(text), UserWarning), "header")
    assert_array_equal(values_of(csv(text, **options)), X)


def test_empty_unnamed_columns_are_ignored():
    curves, layout = read(csv(TEXT.replace("\n", ",, \n"), index_col=0))
    assert_array_equal(curves.values[..., 0], X)
    assert layout.domain.column_names == tuple(WIDE.columns)
    assert_array_equal(values_of(WIDE.assign(**{"6": np.nan}))[:, -1], np.nan)


EUROPEAN = TEXT.replace(",", ";").replace(".", ",")
MISREAD = {
    "saved index": (WIDE.reset_index(drop=True).to_csv(), {}, ["index_col"]),
    "title": ("Loads" + "," * 12 + "\n" + TEXT, {"index_col": 0}, ["header"]),
    "title and gap": ("Loads,kW" + "," * 11 + "\n" + "," * 12 + "\n" + TEXT,
                      {"index_col": 0}, ["header"]),
    "empty first row": ("," * 12 + "\n" + TEXT, {"index_col": 0}, ["header"]),
    "bare title": ("Loads\n\n" + WIDE.to_csv(index=False), {}, ["header"]),
    "semicolons": (TEXT.replace(",", ";"), {"index_col": 0}, ["sep"]),
    "tabs": (TEXT.replace(",", "\t"), {"index_col": 0}, ["sep"]),
    "spaces": (WIDE.to_csv(index=False, sep=" "), {}, ["sep"]),
    "commas": (WIDE.to_csv(index=False), {"sep": ";"}, ["sep"]),
    "european": (EUROPEAN, {"index_col": 0}, ["sep", "decimal"]),
    "decimal commas": (EUROPEAN, {"index_col": 0, "sep": ";"}, ["decimal"]),
    "units": (TEXT.replace("\n", "\n" + ",kW" * 12 + "\n", 1), {"index_col": 0},
              ["skiprows"]),
}  # fmt: skip


@pytest.mark.parametrize("fault", MISREAD)
def test_the_option_that_a_message_names_mends_the_file(fault):
    text, options, names = MISREAD[fault]
    mended = options | options_in(complaint(csv(text, **options)), *names)
    curves, _ = read(csv(text, **mended))
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values[..., 0], X)


def test_a_mark_for_missing_values_is_named():
    text = TEXT.replace(f"b,{X[1, 0]}", "b,-")
    options = options_in(complaint(csv(text, index_col=0)), "na_values")
    found = values_of(csv(text, index_col=0, **options))
    assert np.argwhere(found != X).tolist() == [[1, 0]]


def test_spaces_between_thousands_are_named():
    table = pd.DataFrame({"0": ["1\xa0037,5", "960,25"], "1": [1.0, 2.0]})
    code = complaint(table).partition("such columns with ")[2].removesuffix(".")
    assert follow(code, code, column=table["0"]).tolist() == [1037.5, 960.25]


def test_a_row_of_totals_warns():
    table = pd.concat([WIDE, WIDE.sum().to_frame("Total").T])
    mended = follow(complaint(table, UserWarning), "X.iloc[:-1]", X=table)
    assert_array_equal(values_of(mended), X)


def test_empty_rows_are_named():
    table = csv(TEXT + ("," * 12 + "\n") * 2, index_col=0)
    message = complaint(table)
    assert "empty rows" in message
    assert_array_equal(values_of(follow(message, "X.dropna(how='all')", X=table)), X)


LONG = pd.DataFrame(X, columns=T).rename_axis(index="id", columns="at").stack()


def test_unstacked_columns():
    curves, layout = read(LONG.to_frame("power").unstack())
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values[..., 0], X)
    assert layout.domain.names.coordinates == ("power",)

    both = pd.DataFrame({"u": LONG, "v": -LONG}).unstack()
    for table in both, both.swaplevel(axis=1).sort_index(axis=1):
        assert_array_equal(values_of(table), np.dstack([X, -X]))
        assert domain_of(table).names.coordinates == ("u", "v")
    table = both.reset_index()
    mended = follow(complaint(table), "X.set_index('id')", X=table)
    assert_array_equal(values_of(mended), np.dstack([X, -X]))


@pytest.mark.parametrize("names", [["year", "month"], ["date", "time"], [None, None]])
def test_two_levels_of_time_are_not_taken_for_channels(names):
    columns = pd.MultiIndex.from_product([[2023, 2024], range(1, 7)], names=names)
    assert "which level" in complaint(pd.DataFrame(X, columns=columns))


@pytest.mark.parametrize("grid", [6 * T, T + 1, T / 11])
def test_default_columns_stand_for_the_training_columns(grid):
    assert_array_equal(read(pd.DataFrame(X), Domain.from_grid(grid))[0].times, grid)


def test_default_columns_after_a_fit_on_dates():
    fitted = domain_of(pd.DataFrame(X, columns=pd.date_range("2024", periods=12)))
    assert_array_equal(read(pd.DataFrame(X), fitted)[0].times, fitted.grid)


def test_numbered_columns_that_may_be_times_warn():
    fitted = Domain.from_grid(6 * T)
    for table in csv(pd.DataFrame(X).to_csv(index=False)), pd.DataFrame(X[:, :9]):
        message = complaint(table, UserWarning, fitted=fitted)
        said = follow(message, "X.rename_axis(columns='time')", X=table)
        assert_array_equal(read(said, fitted)[0].times, range(table.shape[1]))


def test_polars_columns_are_times():
    pl = pytest.importorskip("polars")
    table = pl.DataFrame(X, schema=list(WIDE.columns), orient="row")
    for frame in table, table[:, ::-1], table.lazy():
        curves, _ = read(frame)
        assert_array_equal(curves.times, T)
        assert_array_equal(curves.values[..., 0], X)
    assert "'id'" in complaint(pl.read_csv(TEXT.encode()))
    text = WIDE.to_csv(index=False, lineterminator=",,\n")
    assert_allclose(values_of(pl.read_csv(text.encode())), X)


def test_polars_frames_that_stood_for_arrays_still_do():
    pl = pytest.importorskip("polars")
    assert_array_equal(values_of(pl.DataFrame(X, orient="row")), X)
    for names, fitted in (list("abcdefghijkl"), None), (T.astype(str), domain_of(X)):
        table = pl.DataFrame(X, schema=list(map(str, names)), orient="row")
        with pytest.warns(UserWarning, match="by position"):
            curves, _ = read_curves(table, fitted=fitted)
        assert_array_equal(curves.times, np.linspace(0, 1, 12))
