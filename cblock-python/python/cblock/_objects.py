"""Python's own values, as they would be after a trip through Parquet."""

import datetime
import decimal
import uuid
from collections.abc import Mapping
from typing import Any


def simplify(value: Any) -> object:
    """Turn a value into a text, a number, a list or None, which the native module can write."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.datetime):
        moment = value.astimezone(datetime.UTC) if value.tzinfo else value
        return f"{moment.date()} {simplify(moment.time())}"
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
