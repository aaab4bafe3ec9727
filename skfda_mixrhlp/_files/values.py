"""Settings, labels and names as JSON that keeps their types.

None, booleans, numbers, text and lists stand for themselves. Anything else is an
object whose "type" is one of a fixed few.
"""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_hashable

from .errors import require

_DTYPE = re.compile(
    r"O|T|b1|[iu][1248]|f[248]|[SU]\d{1,5}|[Mm]8\[\d{0,9}[a-zA-Z]{1,2}\]"
)
_MOST_ARRAY_BYTES = 2**28
_FROM_TEXT: dict[str, Callable[[str], Any]] = {
    "float": float,
    "complex": complex,
    "Decimal": Decimal,
    "UUID": UUID,
    "bytes": lambda text: text.encode("latin-1"),
    "datetime": dt.datetime.fromisoformat,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
}


def encode_names(names: Sequence[Any]) -> list[Any]:
    """Encode names of any types; as text if that alone keeps them apart."""
    encoded = list(map(_encode_name, names))
    loaded = decode(encoded)
    texts = list(map(str, names))
    if all(map(is_hashable, loaded)) and len(set(loaded)) >= len(set(texts)):
        return encoded
    return texts


def _encode_name(name: Any) -> Any:
    try:
        return encode(name)
    except TypeError:
        return str(name)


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
        case Enum():  # its class is code, which a file does not hold
            return value.name or str(value)
        case complex():
            return {"type": "complex", "value": str(value)}
        case Decimal():
            return {"type": "Decimal", "value": str(value)}
        case UUID():
            return {"type": "UUID", "value": str(value)}
        case Fraction():
            return {"type": "Fraction", "items": list(value.as_integer_ratio())}
        case list():
            return [encode(item) for item in value]
        case tuple():
            return {"type": "tuple", "items": encode(list(value))}
        case frozenset():
            return {"type": "frozenset", "items": encode(sorted(value, key=repr))}
        case range(start=start, stop=stop, step=step):
            return {"type": "range", "start": start, "stop": stop, "step": step}
        case Mapping():
            return {"type": "dict", "items": encode([[*i] for i in value.items()])}
        case bytes():
            return {"type": "bytes", "value": value.decode("latin-1")}
        case pd.Timestamp():
            zone = getattr(value.tz, "key", None) or getattr(value.tz, "zone", None)
            items = [value.isoformat(), value.unit, zone]
            return {"type": "Timestamp", "items": items}
        case pd.Timedelta():
            return {"type": "Timedelta", "value": encode(value.to_timedelta64())}
        case pd.Period():
            return {"type": "Period", "items": [value.ordinal, value.freqstr]}
        case pd.Interval():
            items = [value.left, value.right, value.closed]
            return {"type": "Interval", "items": encode(items)}
        case dt.datetime() if value is not pd.NaT:
            return {"type": "datetime", "value": value.isoformat()}
        case dt.time():
            return {"type": "time", "value": value.isoformat()}
        case dt.date() if value is not pd.NaT:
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
        case {"type": str(kind), "value": str(text)} if kind in _FROM_TEXT:
            return _FROM_TEXT[kind](text)
        case {"type": "Fraction", "items": [int(numerator), int(denominator)]}:
            return Fraction(numerator, denominator)
        case {"type": "frozenset", "items": list(items)}:
            return frozenset(decode(items))
        case {"type": "tuple", "items": list(items)}:
            return tuple(decode(items))
        case {"type": "range", "start": int(a), "stop": int(b), "step": int(step)}:
            return range(a, b, step)
        case {"type": "dict", "items": list(items)}:
            return dict(decode(items))
        case {"type": "Timestamp", "items": [str(text), str(unit), zone]}:
            stamp = pd.Timestamp(text).as_unit(unit)
            return stamp if zone is None else stamp.tz_convert(ZoneInfo(zone))
        case {"type": "Timedelta", "value": ticks}:
            return pd.Timedelta(decode(ticks))
        case {"type": "Period", "items": [int(ordinal), str(frequency)]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"type": "Interval", "items": list(items)}:
            return pd.Interval(*decode(items))
        case {"type": "timedelta", "microseconds": int(microseconds)}:
            return dt.timedelta(microseconds=microseconds)
        case {"type": "Series", "index": index, "values": values}:
            return pd.Series(decode(values), decode(index))
        case {"type": "RandomState"}:
            return _decode_random_state(value)
    raise ValueError(f"{str(value)[:80]} is not a value of a known type")


def _encode_array(array: NDArray[Any]) -> dict[str, Any]:
    if array.dtype == np.longdouble:  # which differs from machine to machine
        array = array.astype(float)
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
