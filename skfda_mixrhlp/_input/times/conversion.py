"""Convert new times to the time type of the training times."""

from dataclasses import replace

import numpy as np

from ..calendars import GREGORIAN
from ..time_type import BILLION, TimeType
from ..warn import warn_user
from .axis import Times
from .numbers import seconds_in


def to_time_type(times: Times, training: TimeType, owner: str) -> Times:
    """Count times from the origin of the training times."""
    if training.kind == "timedelta" and (length := seconds_in(times.unit or "")):
        return Times(times.floats * length, training)
    given = times.time_type
    if given.description != training.description:
        if given.kind == training.kind:
            remedy = "Add or remove the time zone with tz_localize."
        elif training.kind == "number":
            remedy = "Give the times as numbers, in the units used at fit."
        elif (given.kind, training.kind) == ("datetime", "timedelta"):
            remedy = (
                "Pass a DataFrame or DataArray with timedeltas, or count each curve's "
                "time from its start with from_dataframe(..., origin='curve')."
            )
        else:
            remedy = (
                f"Pass a DataFrame or DataArray with {training.kind}s, or an FDataGrid "
                "made from one by from_xarray, with its argument_names."
            )
        raise ValueError(
            f"The times of X are {given.description}, but {owner} was fitted on "
            f"{training.description}. {remedy}"
        )
    if given.kind == "number":
        return times
    if given.calendar != training.calendar:
        return _by_date(times, training, owner)
    time_type = replace(training, resolution=given.resolution, period=given.period)
    shift = (given.origin - time_type.origin) / BILLION
    ends = times.domain_range
    ends = ends and (ends[0] + shift, ends[1] + shift)
    if times.ticks is None:
        return Times(times.floats + shift, time_type, domain_range=ends)
    seconds = time_type.to_seconds(times.ticks)
    return Times(seconds, time_type, times.ticks, domain_range=ends)


def _by_date(times: Times, training: TimeType, owner: str) -> Times:
    """Give each date the time that it has in the training calendar."""
    given = times.time_type.calendar or "standard"
    expected = training.calendar or "standard"
    problem = (
        f"The dates of X are in the {given} calendar, but {owner} was fitted on the "
        f"{expected} calendar"
    )
    remedy = f"Convert them with X.convert_calendar({expected!r}, align_on='year')."
    distinct, positions = np.unique(times.floats, return_inverse=True)
    instants = [times.time_type.origin + 1000 * round(1e6 * time) for time in distinct]
    try:
        moved = list(map(training.parse, map(times.time_type.format, instants)))
    except ValueError as error:
        raise ValueError(f"{problem}, which lacks some of them. {remedy}") from error
    if not {given, expected} <= set(GREGORIAN):
        warn_user(f"{problem}, so they are matched by year, month and day. {remedy}")
    seconds = np.array([(instant - training.origin) / BILLION for instant in moved])
    return Times(seconds[positions], replace(training, resolution="us", period=None))
