"""What one transformer puts out, the next step reads with its times and channels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from advice import complaint, read
from curves import steps
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skfda_mixrhlp import MixRHLP

pytestmark = pytest.mark.filterwarnings("error")

X = steps(4, 8)[1]
BOTH = np.dstack([X, -X])
HOURS = pd.date_range("2024-03-31", periods=8, freq="h")
TIMES = {
    "none": lambda: None,
    "numbers": lambda: np.linspace(-1e-4, 1e3, 8),
    "repeats": lambda: [0.0, 1, 2, 2, 3, 4, 5, 6],
    "dates": lambda: HOURS,
    "summer time": lambda: pd.date_range(HOURS[0], periods=8, freq="h", tz="CET"),
    "nanoseconds": lambda: pd.date_range("2024", periods=8, freq="100ns"),
    "durations": lambda: (HOURS - HOURS[2]) / 7,
    "periods": lambda: pd.period_range("2024", periods=8, freq="M"),
    "360 days": lambda: xr.date_range("2001-02-27", periods=8, calendar="360_day"),
}


def transformer(container):
    pytest.importorskip(container)
    model = MixRHLP(1, 1, 1, noise="independent", n_init=1)
    return model.set_output(transform=container)


@pytest.mark.parametrize("container", ["pandas", "polars"])
@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("channels", [None, [0, 1], ["u", "a_u"], ["400", "500"]])
def test_tables_keep_times_and_channels(container, kind, channels):
    if kind == "360 days":
        pytest.importorskip("cftime")
    array = xr.DataArray(BOTH, dims=("curve", "time", "channel"))
    array = array[..., 0] if channels is None else array.assign_coords(channel=channels)
    if (times := TIMES[kind]()) is not None:
        array = array.assign_coords(time=times)
    model = transformer(container).fit(array)
    table, given = model.transform(array), read(array)[1].domain
    curves, layout = read(table)
    found = layout.domain
    assert list(found.to_user_index(found.columns)) == list(
        given.to_user_index(given.columns)
    )
    assert found.names.coordinates == given.names.coordinates
    assert_array_equal(curves.values.reshape(4, -1), table.to_numpy())
    if container == "pandas":
        assert found.time_type.argument_name(None) == given.time_type.argument_name(
            None
        )
    assert_allclose(model.score_samples(table), model.score_samples(curves.values))


def test_a_pipeline_names_its_columns_and_takes_part_of_the_times():
    coords = {"curve": list("abcd"), "time": HOURS, "channel": ["u", "v"]}
    array = xr.DataArray(BOTH, coords)
    pipeline = make_pipeline(transformer("pandas"), transformer("pandas")).fit(array)
    table = pipeline.transform(array)
    assert list(table) == list(pipeline.get_feature_names_out())
    assert list(table) == list(pipeline[0].transform(array))
    assert list(pipeline.transform(array[:, 3:])) == list(table)[6:]
    shuffled = table[table.columns[::-1]]
    assert_array_equal(
        read(shuffled, pipeline[1]._domain)[0].values, table.values.reshape(4, 8, 2)
    )


@pytest.mark.parametrize("stem", ["regime_{}_", "sensor{}_", "{}_1"])
def test_names_that_number_something_else_are_no_curves(stem):
    names = [stem.format(i) + end for i in range(4) for end in ("0a", "5b")]
    assert "neither all numbers nor all times" in complaint(
        pd.DataFrame(X, columns=names)
    )
