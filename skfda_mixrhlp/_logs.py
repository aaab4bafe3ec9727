"""Read curves and their phases from a long table, such as a plant's log."""

from collections.abc import Hashable
from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from skfda.representation import FDataGrid, FDataIrregular

from ._conversion import to_functional
from ._input import arguments, containers
from ._input.step_column import starts_of_steps


def from_dataframe(
    table: Any,
    *,
    curve: Hashable | list[Hashable],
    time: Hashable,
    values: Hashable | list[Hashable],
    origin: Literal["curve"] | None = None,
    hold: bool | float | str | timedelta = False,
) -> FDataGrid | FDataIrregular:
    """Convert a long table, with a row for each reading, to curves.

    Parameters
    ----------
    table : DataFrame or Series
        Of pandas, polars or another library that narwhals supports. Its rows may be
        in any order. Empty rows, and columns that are not named below, are ignored.
        A name may differ from its column's in case and in outer spaces.
    curve : str or list of str
        The column or index level that holds each row's id. With several, each
        combination of them is a curve. A level without a name goes by its number.
    time : str
        The column or index level of the times: numbers, datetimes, timedeltas,
        periods, or text that spells them.
    values : str or list of str
        The column of the readings, or one for each channel. NaN is unobserved.
    origin : {"curve", None}, default=None
        "curve" counts each curve's time from its earliest row, so that dates become
        durations and numbers start at 0. None keeps the times as they are.
    hold : bool, float, str or timedelta, default=False
        For a log that has a row only when a value moves. Each reading then holds until
        its channel's next, and at most until its curve's last row. Give the step at
        which the logger looks, such as "5s", or a number if the times are numbers:
        points are added at that step. True infers it from each curve's rows so far.
        Either way they depend on no other curve, and on no later row. The time of every
        row is kept. Of several readings at one time, the last counts.

    Returns
    -------
    FDataGrid or FDataIrregular
        An FDataGrid, with NaN in its gaps, if the rows fill at least two thirds of
        one and no curve repeats a time. The curves are in the order in which their
        ids first appear, and the ids are their `sample_names`, as text. Datetimes
        and timedeltas become seconds, as in `from_xarray`.

    See Also
    --------
    from_xarray : The same for a DataArray.
    phase_starts : The phases in the same table.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     {
    ...         "pump": ["b", "b", "a", "a"],
    ...         "time": ["08:00", "08:01", "08:01", "08:00"],
    ...         "flow": [1.0, 2.0, 4.0, 3.0],
    ...         "state": ["worn", "worn", "new", "new"],
    ...     }
    ... )
    >>> fd = from_dataframe(table, curve="pump", time="time", values="flow")
    >>> fd.sample_names
    ('b', 'a')
    >>> fd.data_matrix[..., 0]
    array([[1., 2.],
           [3., 4.]])

    With ``sort=False``, pandas gives the labels in the same order.

    >>> table.groupby("pump", sort=False)["state"].first().tolist()
    ['worn', 'new']
    """
    hold = bool(hold) if isinstance(hold, np.bool_) else hold
    contents = containers.unpack_long_table(
        _as_frame(table, values), curve, time, values, origin=origin, hold=hold
    )
    return to_functional(contents)


def phase_starts(
    log: Any,
    *,
    curve: Hashable | list[Hashable],
    time: Hashable,
    phase: Hashable,
    origin: Literal["curve"] | None = None,
    hold: bool = False,
) -> pd.DataFrame:
    """Read when each phase of each curve starts from a log's column of steps.

    Parameters
    ----------
    log : DataFrame or Series
        A long table, as for `from_dataframe`.
    curve, time : str
        As in `from_dataframe`.
    phase : str
        The column that holds each row's step: a number or a name.
    origin : {"curve", None}, default=None
        As in `from_dataframe`. Give both the same.
    hold : bool, default=False
        Whether a row without a step has the step of the row before. By default it
        says nothing, and the start of a phase that follows it is unknown.

    Returns
    -------
    DataFrame of shape (n_curves, n_phases)
        The time of each phase's first row, in the log's time type. The index holds
        the `sample_names` that `from_dataframe` gives, and the columns name the phases
        in order. A step that comes back is a new phase, such as "rinse (2)". A phase
        that a curve leaves out starts when its next does. Those after its last step
        are NaN or NaT.

    See Also
    --------
    from_dataframe : The curves of the same log.

    Notes
    -----
    The phases are a short sequence that holds every curve's steps in that curve's
    order, so a step that some curves take out of turn is there twice. It is an error
    if that adds more than half as many phases again, or if there are more than 100.

    Examples
    --------
    >>> import pandas as pd
    >>> log = pd.DataFrame(
    ...     {
    ...         "batch": ["a", "a", "a", "a", "b", "b", "b"],
    ...         "minute": [10, 11, 12, 13, 50, 51, 52],
    ...         "step": ["fill", "heat", "heat", "drain", "fill", "fill", "drain"],
    ...     }
    ... )
    >>> starts = phase_starts(
    ...     log, curve="batch", time="minute", phase="step", origin="curve"
    ... )
    >>> starts.columns.tolist()
    ['fill', 'heat', 'drain']
    >>> starts.to_numpy()
    array([[0., 1., 3.],
           [0., 2., 2.]])
    """
    hold = arguments.flag("hold", hold)
    if not pd.api.types.is_hashable(phase):
        raise ValueError(
            f"phase must name one column; got {phase!r}. Join several into one first."
        )
    rows = containers.read_rows(
        _as_frame(log, phase), curve, time, "phase", [phase], origin
    )
    index = pd.Index([str(name) for name in rows.ids], name=rows.ids.name)
    return starts_of_steps(rows, hold).set_axis(index)


def _as_frame(table: Any, name: Any) -> Any:
    if isinstance(table, pd.Series):
        return table.to_frame(name if table.name is None else table.name)
    return table
