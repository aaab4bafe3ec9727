"""Express new times as a fitted model counts them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..calendars import GREGORIAN
from ..time_type import BILLION, TimeType
from ..warn import warn_user
from .axis import Times
from .numbers import seconds_in


def on_clock(times: Times, training: TimeType, owner: str) -> Times:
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
    clock = replace(training, resolution=given.resolution, period=given.period)
    shift = (given.origin - clock.origin) / BILLION
    ends = times.domain_range
    return Times(
        times.floats + shift if times.ticks is None else clock.to_seconds(times.ticks),
        clock,
        times.ticks,
        domain_range=ends and (ends[0] + shift, ends[1] + shift),
    )


def _by_date(times: Times, training: TimeType, owner: str) -> Times:
    """Give each date the time that it has in the training calendar."""
    given, own = (clock.calendar or "standard" for clock in (times.time_type, training))
    problem = (
        f"The dates of X are in the {given} calendar, but {owner} was fitted on the "
        f"{own} calendar"
    )
    remedy = f"Convert them with X.convert_calendar({own!r}, align_on='year')."
    distinct, positions = np.unique(times.floats, return_inverse=True)
    instants = [times.time_type.origin + 1000 * round(1e6 * each) for each in distinct]
    try:
        moved = [training.parse(times.time_type.format(each)) for each in instants]
    except ValueError as error:
        raise ValueError(f"{problem}, which lacks some of them. {remedy}") from error
    if not {given, own} <= set(GREGORIAN):
        warn_user(f"{problem}, so they are matched by year, month and day. {remedy}")
    seconds = np.array([(each - training.origin) / BILLION for each in moved])
    return Times(seconds[positions], replace(training, resolution="us", period=None))
