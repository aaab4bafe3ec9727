"""Record the types, dimensions and meanings of what a release's default fits offer.

Run as ``python tests/releases/defaults.py``, on the commit that is released.
It pins no numbers, so the default model may improve, and never rewrites a record.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from skfda import FDataGrid

import skfda_mixrhlp

sys.path.insert(0, str(Path(__file__).parents[1]))

from releases.cases import CASES, N_CURVES, N_TIMES
from releases.record import FOLDER

TIMINGS = ("steady", "jittered")
_KINDS = {"b": "bool", "i": "int", "u": "int", "f": "float"}


def form(value):
    """Describe a value. A later release may add keys to the dicts, and nothing else."""
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return _KINDS[np.asarray(value).dtype.kind]
    if isinstance(value, list):
        return {"list of": form(value[0])}
    if isinstance(value, tuple):
        return {"tuple of": [form(each) for each in value]}
    if isinstance(value, np.ndarray):
        return {"ndarray": _kind(value), "axes": _axes(value.shape)}
    if isinstance(value, FDataGrid):
        return {"FDataGrid": _axes(value.data_matrix.shape)}
    if isinstance(value, xr.DataArray):
        coords = {name: _kind(each) for name, each in value.coords.items()}
        return {"DataArray": _kind(value), "dims": list(value.dims), "coords": coords}
    if isinstance(value, xr.Dataset):
        return {"Dataset": {name: form(each) for name, each in value.items()}}
    if isinstance(value, pd.DataFrame):
        return {"DataFrame": {name: _kind(each) for name, each in value.items()}}
    return type(value).__name__


def _kind(array):
    return _KINDS.get(array.dtype.kind, "other")


def _axes(shape):
    return [{N_CURVES: "curve", N_TIMES: "time"}.get(size, "any") for size in shape]


def main():
    entries = {}
    warnings.simplefilter("ignore")
    for kind, case_of in CASES.items():
        for timing in TIMINGS:
            case = case_of(kind, timing)
            for name in case.public_members():
                value = case.value(name)
                entries[f"{kind}, {timing}: {name}"] = [
                    form(value),
                    case.holds(name, value),
                ]
    lines = [f"{json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items()]
    with open(FOLDER / f"{skfda_mixrhlp.__version__}.defaults.json", "x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
