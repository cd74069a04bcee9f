"""Python's own values, as they would be after a trip through Parquet."""

import datetime
import decimal
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

_EPOCH = datetime.datetime.fromtimestamp(0, datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)


def simplify(value: Any) -> object:
    """Turn a value into a text, a number, a list or None, which the native module can write."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.datetime):
        return f"{value.date()} {simplify(value.time())}"
    if type(value).__name__ == "Period":
        return str(value.start_time).removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        text = value.replace(tzinfo=None).isoformat()
        return text.removesuffix("000") if value.microsecond else text
    if isinstance(value, decimal.Decimal):
        return None if value.is_nan() else f"{value:f}"
    if isinstance(value, datetime.date | uuid.UUID):
        return str(value)
    if isinstance(value, bytes | bytearray):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.hex()
    if isinstance(value, int):
        return int(value)
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    if hasattr(value, "dtype") and hasattr(value, "tolist"):
        return _of_numpy(value)
    raise TypeError(f"a value of the type {type(value).__name__} cannot be read; make it text")


def moments(values: Sequence[Any]) -> tuple[list[int], str] | None:
    """The microseconds since 1970 and the offset, if the values are datetimes with one offset."""
    offsets = set()
    for value in values:
        if not isinstance(value, datetime.datetime) or value.tzinfo is None:
            return None
        offsets.add(value.strftime("%z"))
    if len(offsets) != 1:
        return None
    return [(value - _EPOCH) // _MICROSECOND for value in values], offsets.pop()


def _of_numpy(value: Any) -> object:
    if value.ndim:
        return list(value)
    if value.dtype.kind == "f":
        # Widening a float32 would give it more digits.
        return float(str(value))
    if value.dtype.kind == "M" and value.dtype.name.endswith("[ns]"):
        value = value.astype("datetime64[us]")
    return value.tolist()


def flattened(record: Mapping[Any, object], prefix: str = "") -> dict[str, object]:
    """A record whose nested names are joined by dots."""
    flat: dict[str, object] = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat
