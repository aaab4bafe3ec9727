"""A spelling of times is read rightly or refused, and never as something else."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from advice import complaint, domain_of

from skfda_mixrhlp import from_dataframe
from skfda_mixrhlp._input import read_curves


def table(names):
    return pd.DataFrame(np.arange(2.0 * len(names)).reshape(2, -1), columns=names)


def times_of(names):
    domain = domain_of(table(names))
    return domain.to_user_index(domain.columns).tolist()


def silently_read(names):
    """Return the times that names give without an error or a warning; else None."""
    try:
        return times_of(names)
    except (ValueError, UserWarning):
        return None


DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%a %b %d %Y"]
JOINS = [" ", "T", "_", "-", ", ", " - ", "/", ":", " at ", " @ "]
CLOCKS = [
    "%H:%M", "%H:%M:%S", "%H-%M-%S", "%H-%M", "%H.%M", "%H.%M.%S", "%H%M", "%H%M%S",
    "%Hh%M", "%Hh%Mm", "%I:%M %p", "%H_%M_%S", "%H:%M:%S,%f", "%H:%M:%S:000",
]  # fmt: skip
ZONES = {
    "Z": 0, " UTC": 0, " GMT+1": 60, " UTC-5": -300, "+01": 60, "-05:00": -300,
    " -0800": -480, "+05:30": 330, "-03:30": -210, " GMT+0100 (CET)": 60, " CET": 60,
    " EST": -300, " (UTC+02:00)": 120, "+01:00[Europe/Paris]": 60, " Etc/GMT+1": -60,
}  # fmt: skip


@pytest.mark.parametrize("seed", range(4))
def test_generated_dates_are_read_rightly_or_refused(seed):
    rng, n_read = np.random.default_rng(seed), 0
    for _ in range(120):
        step = pd.Timedelta(minutes=rng.choice([10, 15, 30, 60, 120, 1440]))
        start = pd.Timestamp(2024, rng.integers(1, 13), 13, rng.integers(24))
        stamps = pd.date_range(start, periods=rng.integers(3, 9), freq=step)
        clock = str(rng.choice(CLOCKS))
        names = stamps.strftime(rng.choice(DAYS) + rng.choice(JOINS) + clock)
        tail = rng.choice(["none", "zone", "span"])
        if tail == "zone":
            zone = rng.choice(list(ZONES))
            names += zone
            stamps = (stamps - pd.Timedelta(minutes=ZONES[zone])).tz_localize("UTC")
        elif tail == "span" and step.days == 0:
            names += rng.choice(["-", " - ", " to "]) + (stamps + step).strftime(clock)
        found = silently_read(names)
        assert found in (None, stamps.tolist()), list(names)
        n_read += found is not None
    assert n_read > 40


def test_generated_durations_are_read_rightly():
    rng = np.random.default_rng(0)
    units = {"P{}D": 86400, "PT{}H": 3600, "PT{}M": 60, "PT{}S": 1, "P0DT{}H0M": 3600}
    for (form, unit), mark, sign in itertools.product(units.items(), ".,", ["", "-"]):
        amounts = np.sort(rng.choice(4000, 5, replace=False)) / 8
        names = [sign + form.format(f"{n:g}".replace(".", mark)) for n in amounts]
        expected = pd.to_timedelta(float(f"{sign}1") * amounts * unit, "s")
        assert times_of(names) == expected.tolist()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("2024-03-01 08:30 GMT+1", "2024-03-01 07:30Z"),
        ("2024-03-01 08:30 UTC-3:30", "2024-03-01 12:00Z"),
        ("2024-03-01 08:30+1", "2024-03-01 07:30Z"),
        ("2024-03-01T08:30-05:00", "2024-03-01 13:30Z"),
        ("2024-03-01 08:30:00 +0000 UTC", "2024-03-01 08:30Z"),
        ("Fri Mar 01 2024 08:30:00 GMT+0100 (CET)", "2024-03-01 07:30Z"),
        ("2024-03-01T08-30-15", "2024-03-01 08:30:15"),
        ("2024-03-01_08-30", "2024-03-01 08:30"),
        ("2024-03-01T08", "2024-03-01 08:00"),
        ("2024-03-01T083015.5Z", "2024-03-01 08:30:15.5Z"),
        ("2024-03-01 8:5:3", "2024-03-01 08:05:03"),
        ("2024-03-01 8h30m", "2024-03-01 08:30"),
        ("2024-03-01 Fri 08:30", "2024-03-01 08:30"),
        ("2024-03-01 24:00", "2024-03-02"),
        ("2024-03-01 08:00-08:30", "2024-03-01 08:00"),
        ("2024-03-01 8:00-9:00 PM", "2024-03-01 20:00"),
        ("2024-03-01 11:30-12:00 PM", "2024-03-01 11:30"),
        ("2024-03-01 08:00 - 2024-03-01 09:00", "2024-03-01 08:00"),
    ],
)
def test_dates_that_leave_no_doubt(name, expected):
    assert times_of([name]) == [pd.Timestamp(expected)]


def test_the_other_times_tell_a_span_from_an_offset():
    hours = pd.date_range("2024-03-01 06:00", periods=3, freq="h")
    spans = [f"{hour:%F %H:%M}-{hour + hours.freq:%H:%M}" for hour in hours]
    assert times_of(spans) == hours.tolist()
    zoned = hours.tz_localize("America/Denver")
    assert times_of(hours.strftime("%F %H:%M-07:00")) == zoned.tolist()
    daily = ["2024-03-01 06:00-07:00", "2024-03-02 06:00-07:00"]
    assert "may be a span" in complaint(table(daily), UserWarning)


def test_a_span_takes_the_half_of_the_day_from_its_end():
    found = times_of(["11:00-12:00 PM", "12:00-1:00 PM", "1:00-2:00 PM"])
    assert found == pd.to_timedelta([11, 12, 13], "h").tolist()


def test_months_of_iso_8601_are_numbers():
    assert times_of(["P1M", "P2M"]) == [1, 2]
    assert times_of(["P0D", "P6M", "P1Y", "P1Y6M"]) == [0, 6, 12, 18]
    assert times_of(["P3D", "P1W"]) == pd.to_timedelta([3, 7], "D").tolist()


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["P1D", "P2D", "P3D", "P1M"], "'P1M', but months.*'P30D'"),
        (["2024-03-01 08:30 CET", "2024-03-01 09:30 CET"], "'CET' is not understood"),
        (["2024-03-01 08-13", "2024-03-01 13-22"], "'08-13'.*span of hours"),
        (["2024-03-01 08:30:75", "2024-03-01 08:31:75"], "08:30:75"),
        (["PT1H30", "PT2H30"], "'30' is not understood"),
        (["500 ms", "1 m"], "'1 m'"),
    ],
)
def test_the_rest_is_refused_with_its_text(names, cause):
    with pytest.raises(ValueError, match=cause):
        read_curves(table(names))


def test_one_bad_entry_of_a_long_table_is_named():
    stamps = pd.date_range("2024", periods=500, freq="min").astype(str).tolist()
    stamps[321] = "2024-01-01 05:61:00"
    log = pd.DataFrame({"id": 0, "time": stamps, "value": 1.0})
    with pytest.raises(ValueError, match="'2024-01-01 05:61:00' is not a time"):
        from_dataframe(log, curve="id", time="time", values="value")


def test_a_night_does_not_split_a_curve_at_noon():
    clocks = ["23:00", "00:00", "01:00", "11:00", "12:00", "13:00"]
    log = pd.DataFrame({"id": [0] * 3 + [1] * 3, "time": clocks, "value": range(6)})
    with warnings.catch_warnings(action="error"):
        fd = from_dataframe(log, curve="id", time="time", values="value")
    assert fd.values.ravel().tolist() == list(range(6))
    assert np.diff(fd.points.ravel()[3:]).tolist() == [3600, 3600]
