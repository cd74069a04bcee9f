"""Looking up one record at a time."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from . import _native
from ._inputs import Records, natives, sources_of
from ._model import Model, wrap
from ._objects import flattened
from ._options import Path, ReadOptions, check_names
from ._results import converter


@dataclass(frozen=True)
class Candidate:
    """A stored record that may be a duplicate.

    Attributes:
        id: Its id. An index keeps ids as text.
        score: How alike the two records are, from 0 to 1.
        source: Its source, in record linkage.
    """

    id: str
    score: float
    source: str | None = None


class Index:
    """Stored records, to find the likely duplicates of a new one.

    It keeps each record's id, keys and features, and not its text. Its file is that of Rust's
    `Index`. It can be pickled, and many threads may search it at once.

    One record is a mapping from the names of columns to values. A column that it lacks is a
    missing value. As in a frame, a name that the model never saw is ignored if none of the model's
    columns is absent, and otherwise raises `ColumnError`.
    """

    def __init__(
        self, model: Model, records: Records | None = None, **options: Unpack[ReadOptions]
    ) -> None:
        """Start an index over a model, and `insert_all` the records if there are any."""
        if not isinstance(model, Model):
            raise TypeError(f"model must be a cblock.Model, not {type(model).__name__}")
        check_names("Index", options, ReadOptions)
        self._inner = _native.Index(model._inner)
        if records is not None:
            self.insert_all(records, **options)

    @staticmethod
    def load(path: Path) -> "Index":
        """Read an index's file.

        Raises:
            ModelError: It is no index, is damaged, or is of a later release.
        """
        index = Index.__new__(Index)
        index._inner = _native.Index.load(os.path.expanduser(path))
        return index

    def save(self, path: Path) -> None:
        """Write the index, with its model, to one file. It appears whole or not at all."""
        self._inner.save(os.path.expanduser(path))

    @property
    def model(self) -> Model:
        """The model."""
        return wrap(self._inner.model)

    def insert(self, record: Mapping[str, object]) -> bool:
        """Add a record, and return whether it replaced one of the same id and source."""
        return self._inner.insert(_values_of(record))

    def insert_all(self, records: Records, **options: Unpack[ReadOptions]) -> int:
        """Add many records, given as to `cblock.pairs`, and return how many replaced another.

        Bad input adds none of them. After Ctrl-C, the first ones may have been added.
        """
        keywords = check_names("insert_all", options, ReadOptions)
        return self._inner.insert_all(natives(sources_of(records)), keywords)

    def remove(self, id: object, source: str | None = None) -> bool:
        """Remove a record, and return whether it was there."""
        return self._inner.remove(id, source or "")

    def search(
        self,
        record: Mapping[str, object],
        top_k: int = 10,
        *,
        min_score: float | None = None,
        expand: bool = False,
    ) -> list[Candidate]:
        """Find the stored records that are most like this one, best first.

        The record needs no id. If it has one, the stored record of that id is left out; so are, in
        record linkage, those of its source. With `expand`, it also looks for records that are like
        its three best results, which helps where an entity has many records.
        """
        keywords: dict[str, object] = {"top_k": top_k, "min_score": min_score, "expand": expand}
        found = self._inner.search(_values_of(record), keywords)
        return [Candidate(*candidate) for candidate in found]

    def search_all(
        self,
        records: Records,
        top_k: int = 10,
        *,
        min_score: float | None = None,
        expand: bool = False,
        **options: Unpack[ReadOptions],
    ) -> Any:
        """Do a `search` for each of many records, given as to `cblock.pairs`, on all cores.

        Returns:
            The kind of frame that was given, with `left`, the id that was searched for, `right`, a
            stored id as text, and `score`; in record linkage also `left_source` and `right_source`.
            It is in the order of the records, and for each best first.
        """
        keywords = check_names("search_all", options, ReadOptions)
        keywords |= {"top_k": top_k, "min_score": min_score, "expand": expand}
        sources = sources_of(records)
        return converter(sources)(self._inner.search_all(natives(sources), keywords))

    def should_relearn(self) -> bool:
        """Whether the records have outgrown the model or drifted from it. Ask now and then."""
        return self._inner.should_relearn()

    def __len__(self) -> int:
        return len(self._inner)

    def __contains__(self, id: object) -> bool:
        """Whether a record has this id or, in record linkage, this `(id, source)`."""
        return self._inner.contains(*(id if isinstance(id, tuple) else (id, "")))

    def __repr__(self) -> str:
        return f"<cblock.Index of {len(self):,} records>"

    def __getstate__(self) -> dict[str, Any]:
        return {"file": self._inner.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._inner = _native.Index.from_bytes(state["file"])


def _values_of(record: Any) -> dict[str, object]:
    # A row of pandas is no Mapping, but has items.
    if not hasattr(record, "items") or hasattr(record, "columns"):
        raise TypeError(f"one record is a dict of its values, not a {type(record).__name__}")
    return flattened(record)
