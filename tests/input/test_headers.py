"""Times as the names of columns, in the spellings that people use."""

import numpy as np
import pandas as pd
import pytest
from advice import complaint, csv, domain_of, options_in, read
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfda_mixrhlp._input import Domain, read_curves

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)


def table(names):
    return pd.DataFrame(np.arange(2.0 * len(names)).reshape(2, -1), columns=names)


def times_of(names, fitted=None):
    """Return each column's time, in the user's type."""
    domain = read(table(names), fitted)[1].domain
    return domain.to_user_index(domain.columns).tolist()


def saved(names):
    return csv(table(names).to_csv(index=False)).columns


def hours(*numbers):
    return pd.to_timedelta(np.ravel(numbers), "h").tolist()


DAYS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y_%m_%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y",
    "%d-%m-%Y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y", "%b %d, %Y",
    "%A, %B %d, %Y", "%a %d %B %Y", "%d%b%Y", "X%Y.%m.%d", "%Y年%m月%d日",
]  # fmt: skip
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S%p", "%Hh%M"]


def spell(stamps, pattern, is_padded):
    """Write times with or without the zeros before days, months and hours."""
    if is_padded:
        return [stamp.strftime(pattern) for stamp in stamps]
    return [
        stamp.strftime(
            pattern.replace("%d", str(stamp.day))
            .replace("%m", str(stamp.month))
            .replace("%I", str((stamp.hour - 1) % 12 + 1))
            .replace("%H", str(stamp.hour))
        )
        for stamp in stamps
    ]


@pytest.mark.parametrize("day", DAYS)
@settings(quick, max_examples=3)
@given(
    start=st.dates(pd.Timestamp("1971").date(), pd.Timestamp("2060").date()),
    clock=st.sampled_from(["", *CLOCKS]),
    is_padded=st.booleans(),
    order=st.permutations(range(20)),
)
def test_dates_in_any_spelling_and_order(day, start, clock, is_padded, order):
    stamps = pd.date_range(start, periods=20, freq="2225min" if clock else "2D")[order]
    assert times_of(spell(stamps, f"{day} {clock}", is_padded)) == stamps.tolist()


@quick
@given(
    start=st.integers(0, 95),
    length=st.integers(3, 96),
    clock=st.sampled_from(CLOCKS),
    is_padded=st.booleans(),
    direction=st.sampled_from([1, -1]),
)
def test_clock_times_keep_their_order(start, length, clock, is_padded, direction):
    elapsed = pd.to_timedelta(15 * (start + np.arange(length))[::direction], "min")
    names = spell(pd.Timestamp("2024") + elapsed, clock, is_padded)
    assert times_of(names) == elapsed.tolist()


@quick
@given(
    start=st.integers(1950 * 12, 2030 * 12),
    length=st.integers(2, 300),
    pattern=st.sampled_from(["%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%YM%m", "%Y %b"]),
)
def test_months(start, length, pattern):
    start = max(start, 1968 * 12 + 13 - length) if "%y" in pattern else start
    first = pd.Timestamp(start // 12, start % 12 + 1, 1)
    months = pd.date_range(first, periods=length, freq="MS")
    assert times_of(months.strftime(pattern)) == months.tolist()


@quick
@given(
    numbers=st.lists(st.integers(-(10**5), 10**5), min_size=2, max_size=9, unique=True),
    mark=st.sampled_from(".,"),
    unit=st.sampled_from(["", " nm", "s", " cm-1", " (°C)", "%"]),
    prefix=st.sampled_from(["", " ", "t="]),
)
def test_numbers(numbers, mark, unit, prefix):
    numbers = np.sort(numbers) / 100
    names = [f"{prefix}{number:.2f}{unit}".replace(".", mark) for number in numbers]
    domain = domain_of(table(names))
    assert_array_equal(domain.columns, numbers)
    assert domain.names.time_units == (unit.strip(" ()") or None)


@quick
@given(
    seconds=st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=9, unique=True),
    write=st.sampled_from(
        [str, pd.Timedelta.isoformat, lambda t: str(t.to_pytimedelta())]
    ),
)
def test_durations_as_pandas_and_python_write_them(seconds, write):
    durations = pd.to_timedelta(sorted(seconds), "s")
    assert times_of([write(each) for each in durations]) == durations.tolist()


def dates(*texts):
    return [pd.Timestamp(text) for text in texts]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["2023Q4", "2024-Q1", "Q2 2024"], dates("2023-10", "2024-01", "2024-04")),
        (["2023-W52", "2024-W01"], dates("2023-12-25", "2024-01-01")),
        (["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"],
         dates("2024", "2024-01-08")),
        (["1st Sept 2024", "2nd of May 2025"], dates("2024-09-01", "2025-05-02")),
        (["1/1/2024", "1/1/2024 1:00"], dates("2024-01-01", "2024-01-01 01:00")),
        (["13/1/2024 1:00 +0100", "13/1/2024 3:00 +0200"],
         dates("2024-01-13 00:00Z", "2024-01-13 01:00Z")),
        (["Jan-16", "Apr-16", "Jul-16", "Oct-16", "Jan-17"],
         dates("2016-01", "2016-04", "2016-07", "2016-10", "2017-01")),
        (["20240130", "20240131", "20240201"],
         dates("2024-01-30", "2024-01-31", "2024-02")),
        ([202311, 202312, 202401], dates("2023-11", "2023-12", "2024-01")),
        (["20240131T2300", "20240201T0000"], dates("2024-01-31 23:00", "2024-02")),
        (["11:00 PM 1/31/24", "12:00 AM 2/1/24"], dates("2024-01-31 23:00", "2024-02")),
        (["Mon Jan 15 10:00:00 2024"], dates("2024-01-15 10:00")),
        (["00:59.5", "01:00.0"], pd.to_timedelta([59.5, 60], "s").tolist()),
        (["January", "Feb", "MARCH"], [1, 2, 3]),
        (["Oct", "Nov", "Dec", "Jan"], [10, 11, 12, 13]),
        (["Apr", "Feb", "Jan", "Mar"], [4, 2, 1, 3]),
        (["Sat", "Sun", "Mon"], [6, 7, 8]),
        (["30-Jan", "31-Jan", "01-Feb"], [30, 31, 32]),
        (["Dec 31", "Jan 1", "Jan 2"], [365, 366, 367]),
        (["11 p.m.", "12am", "1 AM"], hours(23, 24, 25)),
        (["23:00 - 00:00", "00:00 - 01:00"], hours(23, 24)),
        (["23:00", "24:00", "25:00"], hours(23, 24, 25)),
        (["10:00", "11:00", "23:00", "6:00"], hours(10, 11, 23, 6)),
        (["0 days", "1 days"], hours(0, 24)),
        (["0", "30 min", "1h 30min"], hours(0, 0.5, 1.5)),
        (["day 1", "day 2", "day 3"], [1, 2, 3]),
        (["1 day", "2 days"], [1, 2]),
        (["X850", "X852"], [850, 852]),
        (["t-2", "t-1", "t0"], [-2, -1, 0]),
        (["0", "0,5", "1"], [0, 0.5, 1]),
        (["500", "1,000", "1,500"], [500, 1000, 1500]),
        (["500", "1.000", "1.500"], [500, 1000, 1500]),
        (["1.000", "1.500", "2.000"], [1, 1.5, 2]),
        (["\ufeff\u22121", "1\xa0000"], [-1, 1000]),
        (["1", "1.1", "1.2", "1.3"], [1, 1.1, 1.2, 1.3]),
        ([1700000000, 1700003600, 1700007200], [1700000000, 1700003600, 1700007200]),
    ],
)  # fmt: skip
def test_spellings(names, expected):
    assert times_of(names) == expected


@pytest.mark.parametrize(
    ("names", "cause", "mend"),
    [
        (["01/02/2024", "02/02/2024"], "day or the month first.*dayfirst=True",
         lambda names: pd.to_datetime(names, dayfirst=True)),
        (["24-01-13", "24-01-14"], "year first or last.*'%y-%m-%d'",
         lambda names: pd.to_datetime(names, format="%y-%m-%d")),
        (["Jan-13", "Jan-14"], "years or days.*'%b-%y'",
         lambda names: pd.to_datetime(names, format="%b-%y")),
        (["1,000", "2,000"], r"decimal mark.*str.replace\(',', ''\)",
         lambda names: names.str.replace(",", "")),
    ],
)  # fmt: skip
def test_ambiguous_names_are_refused(names, cause, mend):
    with pytest.raises(ValueError, match=cause):
        read_curves(table(names))
    assert len(set(times_of(mend(pd.Index(names))))) == 2


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (["20240101", "20240102", "20240103"], "%Y%m%d"),
        (["240130", "240131", "240201"], "%y%m%d"),
        (["30012024", "31012024", "01022024"], "%d%m%Y"),
        (["2023364", "2023365", "2024001"], "%Y%j"),
        (["0030", "0045", "0100", "0115"], "%H%M"),
    ],
)
def test_digits_that_may_spell_dates_warn(names, pattern):
    assert f"format={pattern!r}" in complaint(table(names), UserWarning)
    assert len(set(np.diff(times_of(pd.to_datetime(names, format=pattern))))) == 1


def test_the_serial_days_of_a_spreadsheet_warn():
    serial = [45300, 45301, 45302]
    message = complaint(table(serial), UserWarning)
    mended = pd.to_datetime(serial, **options_in(message, "unit", "origin"))
    assert times_of(mended) == dates("2024-01-09", "2024-01-10", "2024-01-11")


def test_digits_are_what_they_were_at_fit():
    days = pd.date_range("2024-01-29", periods=6)
    digits = days.strftime("%Y%m%d").astype(int)
    assert times_of(digits[:2], domain_of(table(digits))) == days[:2].tolist()
    assert times_of(digits, Domain.from_grid(digits)) == digits.tolist()


@pytest.mark.parametrize("pattern", ["%H:%M", "%H:%M:%S", "%F %T", "%d.%m.%Y %H:%M"])
def test_the_hour_that_a_clock_change_repeats(pattern):
    day = pd.date_range("2024-10-27", periods=50, freq="30min", tz="Europe/Paris")
    wall = day.tz_localize(None)
    expected = wall - wall[0] if pattern.startswith("%H") else wall
    names = saved(day.strftime(pattern))
    assert names[6].endswith(".1")
    assert times_of(names) == expected.tolist()


def test_a_day_that_ends_at_its_second_midnight():
    names = saved([f"{hour % 24:02}:00" for hour in range(25)])
    assert times_of(names) == hours(range(25))


def test_tenths_of_a_second_are_not_repeats():
    found = times_of(["00:00:00", "00:00:00.1", "00:00:00.2"])
    assert found == pd.to_timedelta([0, 100, 200], "ms").tolist()


def test_a_repeated_number_warns():
    X = table(saved([0, 1, 2, 2, 3]))
    assert "'2.1'" in complaint(X, UserWarning)
    assert times_of([0, 1, 2, 2, 3]) == [0, 1, 2, 2, 3]


NIGHT = [f"{hour % 24:02}:00" for hour in range(20, 30)]


def test_new_clock_times_go_where_the_training_times_were():
    fitted = domain_of(table(NIGHT))
    assert times_of(["03:00", "04:00"], fitted) == hours(27, 28)
    assert times_of(["1:30 AM", "9:30 PM", "12:30 AM"], fitted) == hours(
        25.5, 21.5, 24.5
    )
    whole_day = domain_of(table(hours(range(24))))
    assert times_of(NIGHT, whole_day) == hours(np.arange(20, 30) % 24)


def test_clock_times_whose_day_is_in_doubt_warn():
    assert "both sides of midnight" in complaint(table(sorted(NIGHT)), UserWarning)
    two_days = [f"{hour}:00" for hour in [*range(8, 18)] * 2]
    assert "step back" in complaint(table(two_days), UserWarning)


def test_a_part_keeps_the_meaning_of_the_whole():
    days = pd.date_range("2024-02-01", periods=14)
    names = days.strftime("%d/%m/%Y")
    assert times_of(names[:3], domain_of(table(names))) == days[:3].tolist()


@pytest.mark.parametrize("pattern", ["x{}", "V{}", "t_{}", "t-{}", "step1__x{}"])
@pytest.mark.parametrize("first", [0, 1])
def test_names_that_only_count_are_positions(pattern, first):
    X = table([pattern.format(first + i) for i in range(12)])
    for columns in X.columns, sorted(X.columns):
        curves, layout = read(X[columns])
        assert_array_equal(curves.times, np.linspace(0, 1, 12))
        assert_array_equal(curves.values[..., 0], X)
    assert_allclose(times_of(X.columns[3:5], layout.domain), [3 / 11, 4 / 11])
    other = Domain.from_grid(np.arange(12) ** 2)
    assert times_of(X.columns, other) == other.grid.tolist()
    assert "has 5 features" in complaint(X.iloc[:, :5], fitted=other)


def test_units_in_names_must_agree():
    nanometres = domain_of(table(["1 nm", "2 nm"]))
    assert "'mm'" in complaint(table(["1 mm", "2 mm"]), UserWarning, fitted=nanometres)
    assert times_of(["1 sec", "2 sec"], domain_of(table(["1 s", "2 s"]))) == [1, 2]
    mixed = domain_of(table(["30 min", "1 h", "2 h"]))
    assert times_of(["30 min", "90 min"], mixed) == hours(0.5, 1.5)
