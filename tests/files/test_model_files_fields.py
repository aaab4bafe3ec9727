"""Writing, reading and checking follow from a field's declaration."""

import io
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import h5py
import numpy as np
import pytest
from numpy.testing import assert_equal

from skfda_mixrhlp._files.checks import POSITIVE
from skfda_mixrhlp._files.fields import Group, Names, Scope, count, floats
from skfda_mixrhlp._files.reader import Reader
from skfda_mixrhlp._files.records import OrNone, Record, Rows, Since
from skfda_mixrhlp._files.schema import FORMAT_VERSION, VARIABLES
from skfda_mixrhlp._files.writer import Writer


@dataclass(frozen=True)
class Log:
    table: Any
    is_open: bool = False
    limits: dict | None = None
    names: tuple = ("a", 1)
    rate: float = 0.5


@pytest.fixture(autouse=True)
def forget_declarations():
    with patch.dict(VARIABLES):
        yield


@pytest.fixture
def logs():
    row = Group("log_", "log")
    log = Record(
        Log,
        {"line": row.count("n_lines", "number of lines", least=0)},
        table=row.floats("table(line, channel)", "readings", finite=False),
        is_open=row.bools("is_open", "1 if it is open"),
        limits=OrNone(
            Record(dict, top=row.floats("top(channel)", "upper limit")),
            flag=row.bools("has_limits", "1 if it has limits"),
        ),
        names=Names("log_names"),
        rate=Since(FORMAT_VERSION, row.floats("rate", "rate", POSITIVE), before=0.125),
    )
    return Record(dict, {"log": count("n_logs", "number", 0)}, logs=Rows("log", log))


def through_a_file(field, value, version=FORMAT_VERSION):
    writer = Writer()
    field.write(writer, value, Scope())
    contents = writer.to_netcdf()
    with h5py.File(io.BytesIO(contents)) as file:
        reader = Reader(file, len(contents))
        reader.version = version
        loaded = field.read(reader, Scope({"channel": 2}))
        if version == FORMAT_VERSION:
            reader.check_checksum()
    return loaded


EMPTY = Log(np.zeros((0, 2)))
FULL = Log(np.array([[np.nan, np.inf], [-np.inf, 1]]), True, {"top": np.ones(2)})


@pytest.mark.parametrize("saved", [[], [EMPTY], [FULL, EMPTY], [EMPTY, FULL, EMPTY]])
def test_rows_of_any_length_come_back(logs, saved):
    loaded = through_a_file(logs, {"logs": saved})["logs"]
    assert_equal(list(map(vars, loaded)), list(map(vars, saved)))
    assert [log.table.shape for log in loaded] == [log.table.shape for log in saved]
    assert all(type(log.is_open) is bool for log in loaded)


def test_an_earlier_format_gets_the_declared_value(logs):
    loaded = through_a_file(logs, {"logs": [FULL]}, FORMAT_VERSION - 1)
    assert loaded["logs"][0].rate == 0.125


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 0}, "log_rate must be positive"),
        ({"rate": np.inf}, "log_rate has a NaN or infinite"),
        ({"is_open": 2}, "log_is_open must be from 0 to 1"),
        ({"table": np.ones((1, 1))}, "log_table has shape"),
    ],
)
def test_a_value_against_its_declaration_is_refused(logs, change, message):
    with pytest.raises(ValueError, match=message):
        through_a_file(logs, {"logs": [replace(EMPTY, **change)]})


def test_mistakes_in_a_declaration_are_named():
    with pytest.raises(ValueError, match="priors is declared twice"):
        floats("priors(label)", "again")
    with pytest.raises(ValueError, match="no Record declares the length of line"):
        through_a_file(floats("lines(line)", "of no known length"), [1.0])
