"""Settings and labels as JSON that keeps their types.

None, booleans, numbers, text and lists stand for themselves. Anything else is an
object whose "type" is one of a fixed few.
"""

import datetime as dt
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import require

_DTYPE = re.compile(
    r"O|T|b1|[iu][1248]|f[248]|[SU]\d{1,5}|[Mm]8\[\d{0,9}[a-zA-Z]{1,2}\]"
)
_MOST_ARRAY_BYTES = 2**28


def encode(value: Any) -> Any:
    """Return what `json` can write; raise TypeError if the format has no such type."""
    match value:
        case np.generic():
            return _encode_array(np.asarray(value)) | {"type": "scalar"}
        case np.ndarray():
            return _encode_array(value)
        case float() if not math.isfinite(value):
            return {"type": "float", "value": str(value)}
        case None | int() | float() | str():
            return value
        case list():
            return [encode(item) for item in value]
        case tuple():
            return {"type": "tuple", "items": encode(list(value))}
        case range(start=start, stop=stop, step=step):
            return {"type": "range", "start": start, "stop": stop, "step": step}
        case Mapping():
            return {"type": "dict", "items": encode([[*i] for i in value.items()])}
        case bytes():
            return {"type": "bytes", "value": value.decode("latin-1")}
        case dt.datetime():
            return {"type": "datetime", "value": value.isoformat()}
        case dt.date():
            return {"type": "date", "value": value.isoformat()}
        case dt.timedelta():
            return {"type": "timedelta", "microseconds": value // dt.timedelta(0, 0, 1)}
        case pd.Series():
            index, values = encode([value.index.to_numpy(), value.to_numpy()])
            return {"type": "Series", "index": index, "values": values}
        case np.random.RandomState():
            return _encode_random_state(value)
    raise TypeError(f"a model file cannot hold a {type(value).__name__}")


def decode(value: Any) -> Any:
    """Undo `encode`."""
    match value:
        case None | int() | float() | str():
            return value
        case list():
            return [decode(item) for item in value]
        case {"type": "array"}:
            return _decode_array(value)
        case {"type": "scalar", "shape": []}:
            return _decode_array(value)[()]
        case {"type": "float", "value": str(text)}:
            return float(text)
        case {"type": "tuple", "items": list(items)}:
            return tuple(decode(items))
        case {"type": "range", "start": int(a), "stop": int(b), "step": int(step)}:
            return range(a, b, step)
        case {"type": "dict", "items": list(items)}:
            return dict(decode(items))
        case {"type": "bytes", "value": str(text)}:
            return text.encode("latin-1")
        case {"type": "datetime", "value": str(text)}:
            return dt.datetime.fromisoformat(text)
        case {"type": "date", "value": str(text)}:
            return dt.date.fromisoformat(text)
        case {"type": "timedelta", "microseconds": int(microseconds)}:
            return dt.timedelta(microseconds=microseconds)
        case {"type": "Series", "index": index, "values": values}:
            return pd.Series(decode(values), decode(index))
        case {"type": "RandomState"}:
            return _decode_random_state(value)
    raise ValueError(f"{str(value)[:80]} is not a value of a known type")


def _encode_array(array: NDArray[Any]) -> dict[str, Any]:
    kind = array.dtype.kind
    dtype = kind if kind in "OT" else array.dtype.str[1:]
    if not _DTYPE.fullmatch(dtype):
        raise TypeError(f"a model file cannot hold the dtype {array.dtype}")
    items = array.astype(np.int64) if kind in "Mm" else array
    return {
        "type": "array",
        "dtype": dtype,
        "shape": list(array.shape),
        "values": encode(items.ravel().tolist()),
    }


def _decode_array(value: dict[str, Any]) -> NDArray[Any]:
    require(_DTYPE.fullmatch(value["dtype"]), f"{value['dtype']!r} is no known dtype")
    dtype = np.dtype(value["dtype"])
    items = decode(value["values"])
    require(dtype.itemsize * len(items) <= _MOST_ARRAY_BYTES, "an array is too large")
    array = np.empty(len(items), np.int64 if dtype.kind in "Mm" else dtype)
    array[:] = items
    return array.astype(dtype).reshape(value["shape"])


def _encode_random_state(generator: np.random.RandomState) -> dict[str, Any]:
    state: Any = generator.get_state(legacy=False)
    if state["bit_generator"] != "MT19937":
        raise TypeError(f"a model file cannot hold a {state['bit_generator']} state")
    return {
        "type": "RandomState",
        "key": state["state"]["key"].tolist(),
        "position": state["state"]["pos"],
        "gaussian": state["gauss"] if state["has_gauss"] else None,
    }


def _decode_random_state(value: dict[str, Any]) -> np.random.RandomState:
    key = np.array(value["key"], np.uint32)
    position = value["position"]
    # NumPy does not check the position, and would read past the key.
    require(key.shape == (624,) and 0 <= position <= 624, "a RandomState is not valid")
    generator = np.random.RandomState(0)
    gaussian = value["gaussian"]
    generator.set_state(("MT19937", key, position, gaussian is not None, gaussian or 0))
    return generator
