"""A file that is not as it was saved gives a clear error, never another model."""

import json
import pickle
from contextlib import contextmanager
from functools import cache

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from model_files.make import FIXTURES, FOLDER

from skfda_mixrhlp import RHLPFeatures, load_model, save_model
from skfda_mixrhlp._files.schema import FORMAT_VERSION, VARIABLES

FRESH = ["phases", "timetable"]  # fixtures, saved again as this release writes them
DAMAGED = "damaged or inconsistent: .*Restore it"
REFUSED = f"{DAMAGED}|not a model file: .*save_model"

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
names = st.sampled_from([*FIXTURES, *FRESH])
json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text("a1é", max_size=4),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "model.nc"


@cache
def original(name, path):
    if name not in FRESH:
        return (FOLDER / f"{name}.nc").read_bytes()
    save_model(load_model(FOLDER / f"{name}_v3.nc"), path)
    return path.read_bytes()


@contextmanager
def editing(name, path):
    """Open a copy of a fixture as another program would, which drops the seal."""
    path.write_bytes(original(name, path))
    with h5py.File(path, "r+") as file:
        yield file


def assert_refused(path, message):
    with pytest.raises(ValueError, match=message) as caught:
        load_model(path)
    assert path.name in str(caught.value)


@seeded
@given(names, st.data())
def test_flipped_bytes(path, name, data):
    contents = bytearray(original(name, path))
    places = st.integers(0, len(contents) - 1) | st.integers(0, 64)
    places |= st.integers(len(contents) - 100, len(contents) - 1)
    for place in data.draw(st.sets(places, min_size=1, max_size=3)):
        contents[place] ^= data.draw(st.integers(1, 255))
    path.write_bytes(contents)
    assert_refused(path, REFUSED)


@seeded
@given(names, st.data())
def test_truncation_or_a_tail_of_zeros(path, name, data):
    contents = original(name, path)
    n_lost = data.draw(st.integers(100, len(contents)) | st.integers(1, 80))
    zeros = bytes(n_lost if data.draw(st.booleans()) else 0)
    path.write_bytes(contents[:-n_lost] + zeros)
    assert_refused(path, REFUSED)


@seeded
@given(names, st.data())
def test_an_edited_or_missing_variable(path, name, data):
    with editing(name, path) as file:
        variable = data.draw(st.sampled_from([key for key in VARIABLES if key in file]))
        values = np.array(file[variable])
        change = data.draw(st.sampled_from(["value", "shape", "type", "drop"]))
        del file[variable]
        if change == "value":
            step = data.draw(st.sampled_from([-1, 1, 2**62]))
            values.flat[0] = np.nan_to_num(values.flat[0]) + step
            file[variable] = values
        elif change == "shape":
            file[variable] = np.repeat(values, 2, axis=-1)
        elif change == "type":
            file[variable] = values.astype("S8")
    assert_refused(path, DAMAGED)


@seeded
@given(names, st.data(), json_values)
def test_an_edited_attribute(path, name, data, value):
    with editing(name, path) as file:
        objects = [key for key, text in file.attrs.items() if str(text).startswith("{")]
        attribute = data.draw(st.sampled_from(sorted(objects)))
        entries = json.loads(file.attrs[attribute])
        entries[data.draw(st.sampled_from(list(entries)))] = value
        file.attrs[attribute] = json.dumps(entries, indent=1)
    assert_refused(path, DAMAGED)


@pytest.mark.parametrize(
    ("variable", "factor", "message"),
    [
        ("scaled_coefficients", np.nan, "scaled_coefficients has a NaN"),
        ("scaled_covariances", -1, "scaled_covariances must be positive"),
        ("component_weights", 0.5, "component_weights must sum to 1"),
        ("priors", 0.5, "priors must sum to 1"),
        ("n_components", 10**12, "has shape"),
        ("n_regimes", 50, "n_regimes must be from 1 to 2"),
        ("chain_variances", 0, "chain_variances must be positive"),
        ("scaled_coefficients", 1 + 1e-15, "do not match its checksum"),
    ],
)
def test_an_inconsistency_is_named(path, variable, factor, message):
    with editing("mixrhlp_classifier_v1", path) as file:
        file[variable][...] *= factor
    assert_refused(path, message)


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("variation_asked", -1, "must be from 0 to 2"),
        ("variation_asked", 3, "must be from 0 to 2"),
        ("variation_n_knots", 0, "must be 1 or more"),
        ("variation_n_modes", -1, "must be 0 or more"),
        ("variation_knots", 0, "must ascend"),
        ("variation_detail", np.nan, "has a NaN"),
        ("variation_detail", 1e200, "must be from"),
        ("variation_unevenness", 0, "must be from"),
        ("variation_level", -1, "must be from 0"),
        ("variation_gain", 1e200, "must be from 0"),
        ("variation_blur", -1, "must be from 0"),
        ("variation_serial_share", 1, "must be 0 or more, and below 1"),
        ("variation_serial_range", 0, "must be from"),
        ("variation_freedom", 1, "must be one of"),
        ("variation_freedom", 8, "must be one of"),
        ("variation_freedom", 2**62 - 1, "must be one of"),
        ("variation_outlier_rate", 0, "must be 1e-30 or more"),
        ("variation_outlier_rate", 1, "must be .* below 1"),
        ("clock_n_cells", 1, "must be from 2 to"),
        ("clock_n_cells", 1000, "must be from 2 to"),
        ("clock_times", 0, "must equal variation_knots"),
        ("clock_origin", -1, "must be from 0"),
        ("clock_origin", 1000, "must be from 0"),
        ("clock_start_spread", 1e-300, "must be from"),
        ("clock_pace_spread", -1, "must be from 0"),
        ("clock_pull", np.inf, "has a NaN or infinite"),
        ("n_gaps", -1, "must be 0 or more"),
        ("gap_evidence", np.nan, "has a NaN"),
    ],
)
def test_a_value_that_a_variation_or_an_hmm_of_format_2_cannot_have(
    path, variable, value, message
):
    with editing("individual_v2", path) as file:
        file[variable][...] = value
    assert_refused(path, f"{variable} {message}")


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("variation_profile_n_knots", 0, "must be 1 or more"),
        ("variation_profile_knots", 0, "must ascend"),
        ("variation_pivot", 1e200, "must be from"),
        ("phased_n_regimes", 0, "must be from 1 to"),
        ("phased_n_regimes", 1000, "must be from 1 to"),
        ("phased_firsts", -1, "must be from 0 to"),
        ("phased_firsts", 1000, "must be from 0 to"),
        ("phased_firsts", 0, "must ascend from 0"),
        ("phased_firsts", [1, 2, 3], "must ascend from 0"),
        ("phased_edges", 0, "must lie around"),
        ("phased_dues", 0, "must ascend"),
        ("phased_dues", 1e300, "must be from"),
        ("phased_horizon", 0, "must ascend"),
        ("phased_origin", 1e6, "must lie within"),
        ("phased_start_cell", 200, ".* must lie among the cells"),
        ("phased_end_cell", 200, "must lie among the cells"),
        ("phased_start_spread", 0, "must be from"),
        ("phased_usual", 0, "must be from"),
        ("phased_looseness", 0, "must be from"),
        ("phased_carry", np.nan, "has a NaN"),
        ("phased_skips", 1, "must be from 0"),
        ("phased_skips", -0.1, "must be from 0"),
        ("phased_jitter", -1, "must be from 0"),
        ("phased_pull", -1, "must be from 0"),
        ("phased_slowest", 0, "must be from"),
        ("phased_early", 2, "must be from 0 to 1"),
        ("phased_abort", 1, "must be from 0 to 0.5"),
        ("phased_negligible", 0.5, "must be from"),
        ("phased_measured", -1, "must hold three durations and a share"),
        ("phased_measured", 2, "must hold three durations and a share"),
        ("component_end", np.inf, "has a NaN or infinite"),
        ("timetable_end", np.nan, "has a NaN"),
        ("timetable_spread", 0, "must be from"),
        ("timetable_tick", 0, "must be from"),
    ],
)
def test_a_value_that_phases_or_a_timetable_cannot_have(path, variable, value, message):
    with editing("timetable" if "timetable" in variable else "phases", path) as file:
        file[variable][...] = value
    assert_refused(path, f"{variable} {message}")


@pytest.mark.parametrize(
    ("name", "variable", "value", "message"),
    [
        ("phases", "variation_profile_n_knots", 1, "from 2 to 232 cells"),
        ("phases", "variation_profile_n_knots", 1000, "profile_knots has shape"),
        ("phases", "phased_n_regimes", 4, "phased_firsts has shape"),
        ("phases", "phased_abort", 0, "phased_skips must end with 0"),
        ("individual_v2", "variation_n_knots", 1000, "variation_knots has shape"),
        ("individual_v2", "variation_n_modes", 1000, "variation_modes has shape"),
        ("individual_v2", "clock_n_cells", 8, "clock_times must equal"),
        ("individual_v2", "scaled_gate", 1e308, "mean or a variance that is out of"),
        ("individual_v2", "scaled_coefficients", 1e200, "out of range"),
        ("individual_v2", "scaled_covariances", 1e200, "out of range"),
        ("individual_v2", "n_gaps", 1000, "gap_evidence has shape"),
        ("individual_v2", "n_gaps", 0, "gap_kinds must hold a text for each gap"),
        ("outliers_v2", "outlier_rate", 1, "outlier_rate must be .* below 1"),
        ("outliers_v2", "outlier_rate", -0.1, "outlier_rate must be 0 or more"),
        ("classifier_v2", "plain_mixture", 2, "plain_mixture must be from 0 to 1"),
        ("classifier_v2", "shapes_channel", 1, "shapes_channel must be from 0 to 0"),
        ("classifier_v2", "shapes_width", 1024, "shapes_width must be from 1 to 16"),
        ("classifier_v2", "shapes_shape", 1000, "shapes_shape must be from 0"),
        ("classifier_v2", "shapes_zone_start", 1, "must ascend from 0"),
    ],
)
def test_parts_that_do_not_fit_together(path, name, variable, value, message):
    with editing(name, path) as file:
        file[variable][...] = value
    assert_refused(path, message)


@pytest.mark.parametrize(
    ("name", "attribute", "value", "message"),
    [
        ("individual_v2", "noises", "[]", "noises must have 1 entries"),
        ("individual_v2", "noises", '["pink"]', "unknown kind 'pink'"),
        ("individual_v2", "timings", "[[]]", r"unknown kind \[\]"),
        ("individual_v2", "timings", '["common"]', "do not match its checksum"),
        ("individual_v2", "noises", '["independent"]', "outlier_rate is missing"),
        ("individual_v2", "gap_kinds", "[]", "gap_kinds must hold a text"),
        ("individual_v2", "output", "excel", "transform must be"),
        ("individual_v2", "format_version", 1, "do not match its checksum"),
        ("outliers_v2", "format_version", 1, "do not match its checksum"),
        ("outliers_v2", "timings", '["individual"]', "clock_n_cells is missing"),
        ("classifier_v2", "noise_families", '["plain", "plain"]', "has no row 1"),
        ("classifier_v2", "noise_families", '["shapes", "shapes"]', "only once"),
        ("classifier_v2", "noise_families", '["plain"]', "must have length 1"),
        ("phases", "phases", '["a", "b"]', "must name each regime"),
        ("phases", "phases", '["a", "b", "a"]', "must be distinct names"),
        ("phases", "phases", '["a", "b", []]', "must be distinct names"),
        ("phases", "phases", '["a", "b", "c"]', "do not match its checksum"),
        ("phases", "timings", '["timetable"]', "timetable_end is missing"),
        ("phases", "format_version", 2, "variation_n_knots is missing"),
        ("timetable", "timings", '["phased"]', "phased_n_regimes is missing"),
        ("individual_v2", "format_version", 3, "profile_n_knots is missing"),
        ("registration_v2", "timings", '["common"]', "needs one component with indiv"),
        ("registration_v2", "fitted_settings", '{"fit": 1}', "has no settings"),
    ],
)
def test_kinds_that_do_not_fit_the_variables(path, name, attribute, value, message):
    with editing(name, path) as file:
        file.attrs[attribute] = value
    assert_refused(path, message)


@pytest.mark.parametrize(
    ("variable", "shape", "message"),
    [
        ("grid", (10**12,), "more than so small a file can hold"),
        ("value_origin", (10**9,), "past the limit of 200"),
    ],
)
def test_a_huge_size_is_refused_before_allocating(path, variable, shape, message):
    with editing("mixrhlp_v1", path) as file:
        del file[variable]
        file.create_dataset(variable, shape, float, chunks=(1024,))
    assert_refused(path, message)


@pytest.mark.parametrize(
    ("attribute", "value", "message"),
    [
        ("format_version", FORMAT_VERSION + 1, r"format version \d, newer .* Upgrade"),
        ("format_version", 2, "the variable n_gaps is missing"),
        ("format_version", "one", "format_version is 'one'"),
        ("estimator", "sklearn.svm.SVC", "not an estimator of this package"),
        ("settings", '{"fit": 1}', "has no settings"),
        ("settings", '{"tol": {"type": "function"}}', "not a value of a known type"),
        ("settings", "{", "settings is not JSON"),
    ],
)
def test_a_bad_attribute_is_named(path, attribute, value, message):
    with editing("mixrhlp_v1", path) as file:
        file.attrs[attribute] = value
    assert_refused(path, message)


@pytest.mark.parametrize("name", ["individual_v2", "phases", "timetable"])
def test_a_timing_that_needs_another_noise(path, name):
    with editing(name, path) as file:
        file.attrs["noises"] = '["independent"]'
        file["outlier_rate"] = [0.0]
    assert_refused(path, "needs the noise 'variation'")


def test_a_variable_is_never_taken_from_another_file(path):
    with editing("mixrhlp_v1", path) as file:
        del file["grid"]
        file["grid"] = h5py.ExternalLink(FOLDER / "mixrhlp_v1.nc", "grid")
    assert_refused(path, "the variable grid is missing")


def test_a_note_added_in_place_does_no_harm(path):
    with editing("features_v1", path) as file:
        file.attrs["note"] = "approved"
    assert load_model(path).n_regimes == 2


def test_foreign_files(path):
    xr.Dataset({"rain": ("day", [1.0, 2.0])}).to_netcdf(path, engine="h5netcdf")
    assert_refused(path, "not a model file: its format attribute")
    path.write_bytes(pickle.dumps(RHLPFeatures()))
    assert_refused(path, "not a model file: it does not begin as netCDF-4")
    path.write_bytes(b"")
    assert_refused(path, "truncated")
