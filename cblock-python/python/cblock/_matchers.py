"""Hands candidate pairs to the tools that decide which of them match."""

import re
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from . import _native
from ._errors import ColumnError, IdError, OptionError
from ._inputs import ArrowStream, DataFrame, is_a, is_spark
from ._results import ArrowFrame

# In linkage, Splink names a record by its dataset and its id, with this between them.
_SPLINK_SEPARATOR = "-__-"
_SIDES = ("left", "right")
# The source of a frame that was given without a name.
_UNNAMED = re.compile(r"(records|known)(_\d+)?")
_AGAINST = "cblock.against"
# Where a Spark column of sources keeps the name of the first frame that was linked.
FIRST_SOURCE = "cblock.first_source"
_against: WeakValueDictionary[int, Any] = WeakValueDictionary()

_Pairs = TypeVar("_Pairs")
_Sources = tuple[str | None, str | None]


def mark_against(pairs: _Pairs) -> _Pairs:
    """Remember that these pairs are of new and known records, which their columns do not show."""
    if is_a(pairs, "pandas", "DataFrame"):
        # pandas hands this on to the frames that are made from it.
        pairs.attrs[_AGAINST] = True  # type: ignore[attr-defined]
    else:
        _against[id(pairs)] = pairs
    return pairs


def _check_sources(pairs: Any, first_source: object) -> None:
    """Splink silently scores no pair whose sources it does not know."""
    is_against = _against.get(id(pairs)) is pairs
    is_against |= is_a(pairs, "pandas", "DataFrame") and _AGAINST in pairs.attrs
    if _UNNAMED.fullmatch(str(first_source)) or (is_against and first_source is None):
        raise OptionError(
            "the pairs do not say what Splink calls their two tables; pass sources=(left, right), "
            "or sources=(None, None) if Splink has all the records as one table"
        )


def to_splink(pairs: DataFrame | ArrowStream, *, sources: _Sources | None = None) -> Any:
    """Turn pairs into the table of blocked pairs that Splink 5 scores in place of its own.

        blocked = db_api.register(cblock.to_splink(pairs))
        linker.table_management.register_blocked_pairs_for_predict(blocked)

    The ids must be those of Splink's `unique_id_column_name`.

    Args:
        pairs: What `cblock.pairs` or `cblock.spark.pairs` returned.
        sources: In linkage, Splink's `source_dataset` of the left and of the right records. By
            default they are the pairs' `left_source` and `right_source`, if there are any.

    Returns:
        A `pyarrow.Table`, or for a Spark DataFrame another, with the columns `match_key`,
        `join_key_l` and `join_key_r`.

    Raises:
        OptionError: The pairs are of unnamed frames, or from `against`, and `sources` is not given.
    """
    if is_spark(pairs):
        return _spark_to_splink(pairs, sources)
    import pyarrow
    from pyarrow import compute

    table, keys = _to_pyarrow(pairs), []
    _check_columns(table.column_names)
    if sources is None:
        has_source = "left_source" in table.column_names and len(table) > 0
        _check_sources(pairs, table["left_source"][0].as_py() if has_source else None)
    for side, source in zip(_SIDES, sources or (None, None), strict=True):
        key = table[side]
        if source is not None or f"{side}_source" in table.column_names:
            dataset = table[f"{side}_source"].cast("string") if source is None else source
            key = compute.binary_join_element_wise(dataset, key.cast("string"), _SPLINK_SEPARATOR)
        keys.append(key)
    match_key = pyarrow.repeat("0", len(table))
    return pyarrow.table({"match_key": match_key, "join_key_l": keys[0], "join_key_r": keys[1]})


def _to_pyarrow(pairs: Any) -> Any:
    import pyarrow

    return pyarrow.table(pairs.collect() if is_a(pairs, "polars", "LazyFrame") else pairs)


def _spark_to_splink(pairs: Any, sources: _Sources | None) -> Any:
    from pyspark.sql import functions as sql

    _check_columns(pairs.columns)
    if sources is None:
        # Reading a row would run the job.
        has_sources = "left_source" in pairs.columns
        _check_sources(
            pairs,
            pairs.schema["left_source"].metadata.get(FIRST_SOURCE, "") if has_sources else None,
        )
    keys = []
    for side, source in zip(_SIDES, sources or (None, None), strict=True):
        key = sql.col(side)
        if source is not None or f"{side}_source" in pairs.columns:
            dataset = sql.col(f"{side}_source") if source is None else sql.lit(source)
            key = sql.concat_ws(_SPLINK_SEPARATOR, dataset, key.cast("string"))
        keys.append(key.alias(f"join_key_{side[0]}"))
    return pairs.select(sql.lit("0").alias("match_key"), *keys)


def to_recordlinkage(
    pairs: DataFrame | ArrowStream,
    records: DataFrame,
    other: DataFrame | None = None,
    *,
    id: str = "id",
    row_numbers: bool = False,
) -> Any:
    """Turn pairs into the `pandas.MultiIndex` that the recordlinkage package compares.

        features = compare.compute(cblock.to_recordlinkage(pairs, frame), frame)

    That package finds records by the frame's index, so each id is replaced by its row's label.

    Args:
        pairs: What `cblock.pairs` returned.
        records: The pandas frame that the left records are of.
        other: In linkage, the frame that the right records are of.
        id: The column or index that holds the ids.
        row_numbers: The ids are row numbers, since the frames have none.

    Raises:
        IdError: A pair names a record that is not in its frame.
    """
    import pandas

    found: Any = pairs
    if isinstance(pairs, ArrowFrame):
        found = pairs.to_pandas()
    elif not isinstance(pairs, pandas.DataFrame):
        found = _to_pyarrow(pairs).to_pandas()
    _check_columns(list(found.columns))
    if other is not None and "left_source" in found and found["left_source"].nunique() > 1:
        raise IdError("the left records are of several sources, so they are not of one frame")
    frames: list[Any] = [records, records if other is None else other]
    labels = []
    for side, frame in zip(_SIDES, frames, strict=True):
        ids = pandas.RangeIndex(1, len(frame) + 1) if row_numbers else _ids_of(frame, id)
        if not ids.is_unique:
            raise IdError(f"the id {ids[ids.duplicated()][0]!r} is repeated")
        rows = ids.get_indexer(found[side])
        if (rows < 0).any():
            raise IdError(f"no record has the id {found[side][rows < 0].iloc[0]!r}")
        labels.append(frame.index.take(rows))
    return pandas.MultiIndex.from_arrays(labels, names=_SIDES)


def _ids_of(frame: Any, name: str) -> Any:
    import pandas

    at = _native.find_column([str(label) for label in [*frame.columns, *frame.index.names]], name)
    if at is None:
        raise ColumnError(f"there is no column {name!r}; pass id=, or row_numbers=True")
    if at < len(frame.columns):
        return pandas.Index(frame.iloc[:, at])
    return frame.index.get_level_values(at - len(frame.columns))


def _check_columns(names: list[str]) -> None:
    for side in _SIDES:
        if side not in names:
            raise ColumnError(f"the pairs have no column {side!r}")
