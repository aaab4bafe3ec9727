"""Follow the remedies that messages name, as a user would."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from skfda_mixrhlp import from_dataframe
from skfda_mixrhlp._input import read_curves


def complaint(X, kind=ValueError, **keywords):
    """Return the message of the error or the one warning that reading X gives."""
    if issubclass(kind, Warning):
        with pytest.warns(kind) as caught:
            read_curves(X, **keywords)
        (warning,) = caught
        return str(warning.message)
    with pytest.raises(kind) as raised:
        read_curves(X, **keywords)
    return str(raised.value)


def follow(message, code, **scope):
    """Run code that a message holds, word for word."""
    assert code in message
    return eval(code, {"np": np, "pd": pd, "from_dataframe": from_dataframe} | scope)


def options_in(message, *names):
    """Return the values that a message gives to some options of read_csv."""
    pattern = r"=('[^']*'|\[[^]]*\]|\w+)"
    return {name: eval(re.search(name + pattern, message)[1]) for name in names}


def csv(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def read(X, fitted=None):
    """Return the curves and the layout of X, which must give no warning."""
    with warnings.catch_warnings(action="error"):
        return read_curves(X, fitted=fitted)


def domain_of(X):
    return read(X)[1].domain


def values_of(X, fitted=None):
    """Return (curve, time) values, or (curve, time, channel) if there are several."""
    values = read(X, fitted)[0].values
    return values[..., 0] if values.shape[-1] == 1 else values
