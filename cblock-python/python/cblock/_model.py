"""A learned model, and what can be done with it."""

# A frame is also among the Records, and the overload for frames must win.
# mypy: disable-error-code="overload-overlap"

import os
from json import loads
from typing import Any, Literal, Unpack, overload

from . import _native
from ._conflicts import check_conflicts
from ._errors import OptionError
from ._evaluation import Evaluation, evaluation_of
from ._flags import as_keywords
from ._inputs import (
    Frames,
    FrameT,
    Labels,
    Records,
    labels_of,
    natives,
    optional_labels_of,
    sources_of,
)
from ._options import (
    ApplyOptions,
    EvaluateOptions,
    ExplainOptions,
    PairOptions,
    Path,
    ReportOptions,
    check_names,
)
from ._pairing import find_pairs
from ._report import Report
from ._results import ArrowFrame, Batches, converter


class Model:
    """Blocking rules, from `cblock.learn` or `Model.load`. A model never changes.

    Its file is the command line's, and gives the same keys there, in Rust and on a cluster. It can
    be pickled, and shared between threads.

    The methods that take records take them as `cblock.pairs` does, with the keywords for reading
    them. `max_block_size` and `rounds` override the model's own for one call.
    """

    _inner: _native.Model
    _summary: str | None
    _name: str

    def __init__(self) -> None:
        raise TypeError("a model comes from cblock.learn() or cblock.Model.load()")

    @staticmethod
    def load(path: Path) -> "Model":
        """Read a model's file.

        Raises:
            ModelError: It is no model, is damaged, or is of a later release.
        """
        return wrap(_native.Model.load(os.path.expanduser(path)), name=os.path.basename(path))

    def save(self, path: Path) -> None:
        """Write the model's file. It appears whole or not at all."""
        self._inner.save(os.path.expanduser(path))

    @property
    def rounds(self) -> int:
        """The number of rounds. A record is in one block in each."""
        return self._inner.rounds()

    @property
    def max_block_size(self) -> int:
        """The most records in a block."""
        return self._inner.max_block_size()

    @property
    def columns(self) -> list[str]:
        """The columns that it reads, besides the id and the source."""
        return self._inner.columns()

    @property
    def summary(self) -> str | None:
        """Its estimated recall, its cost and what decides its blocks, for people to read.

        None if the model was loaded from a file, or learned with `quiet=True`.
        """
        return self._summary

    @overload
    def pairs(
        self,
        records: Frames[FrameT],
        *,
        against: Records | None = ...,
        **options: Unpack[PairOptions],
    ) -> FrameT: ...
    @overload
    def pairs(
        self, records: Records, *, against: Records | None = ..., **options: Unpack[PairOptions]
    ) -> ArrowFrame: ...
    def pairs(
        self, records: Records, *, against: Records | None = None, **options: Unpack[PairOptions]
    ) -> Any:
        """Find the candidate pairs, as `cblock.pairs` does with this model."""
        keywords = check_names("pairs", options, PairOptions)
        return find_pairs(records, self._inner, against, None, keywords, in_batches=False)

    @overload
    def pair_batches(
        self,
        records: Frames[FrameT],
        *,
        against: Records | None = ...,
        **options: Unpack[PairOptions],
    ) -> Batches[FrameT]: ...
    @overload
    def pair_batches(
        self, records: Records, *, against: Records | None = ..., **options: Unpack[PairOptions]
    ) -> Batches[ArrowFrame]: ...
    def pair_batches(
        self, records: Records, *, against: Records | None = None, **options: Unpack[PairOptions]
    ) -> Any:
        """Give the candidate pairs in batches, as `cblock.pair_batches` does with this model."""
        keywords = check_names("pair_batches", options, PairOptions)
        return find_pairs(records, self._inner, against, None, keywords, in_batches=True)

    @overload
    def block(self, records: Frames[FrameT], **options: Unpack[ApplyOptions]) -> FrameT: ...
    @overload
    def block(self, records: Records, **options: Unpack[ApplyOptions]) -> ArrowFrame: ...
    def block(self, records: Records, **options: Unpack[ApplyOptions]) -> Any:
        """Give each record's block in each round.

        Returns:
            A frame of `id`, `round` (from 1) and `block`, and `source` if the records have sources.
        """
        keywords = check_names("block", options, ApplyOptions)
        sources = sources_of(records)
        return converter(sources)(self._inner.block(natives(sources), keywords))

    @overload
    def evaluate(
        self,
        records: Frames[FrameT],
        labels: Labels | None = ...,
        **options: Unpack[EvaluateOptions],
    ) -> Evaluation[FrameT]: ...
    @overload
    def evaluate(
        self, records: Records, labels: Labels | None = ..., **options: Unpack[EvaluateOptions]
    ) -> Evaluation[ArrowFrame]: ...
    def evaluate(
        self, records: Records, labels: Labels | None = None, **options: Unpack[EvaluateOptions]
    ) -> Any:
        """Measure recall and cost against known duplicates that the model was not learned from.

        Without labels there is no recall, and `audit` has an upper bound on it.
        With `expand=True`, it measures the pairs that `pairs` gives with that keyword.
        """
        keywords = check_names("evaluate", options, EvaluateOptions)
        sources = sources_of(records)
        known = None if labels is None else labels_of(labels)
        as_json, text, missed = self._inner.evaluate(natives(sources), known, keywords)
        return evaluation_of(as_json, text, converter(sources)(missed))

    @overload
    def explain(
        self,
        records: Records | None = ...,
        pair: tuple[object, object] | None = ...,
        *,
        json: Literal[False] = ...,
        **options: Unpack[ExplainOptions],
    ) -> str: ...
    @overload
    def explain(
        self,
        records: Records | None = ...,
        pair: tuple[object, object] | None = ...,
        *,
        json: Literal[True],
        **options: Unpack[ExplainOptions],
    ) -> dict[str, Any]: ...
    def explain(
        self,
        records: Records | None = None,
        pair: tuple[object, object] | None = None,
        *,
        json: bool = False,
        **options: Unpack[ExplainOptions],
    ) -> Any:
        """Show the model's trees, or why two records do or do not share a block.

        Args:
            records: The records that the pair is among.
            pair: Two ids. Where sources share ids, write each as "SOURCE:ID".
            json: Return everything as dicts and lists, in place of text.
            depth: The most levels of a tree to show; 3 by default.
            width: The most branches to show below a node; 3 by default.
            all: Show every node.
            dot: Write the trees for Graphviz.
        """
        keywords = check_names("explain", options, ExplainOptions) | {"json": json}
        check_conflicts(keywords, pair=pair)
        if records is None and pair is None:
            text = self._inner.explain(keywords)
        elif records is None or pair is None or isinstance(pair, str) or len(pair) != 2:
            raise OptionError("give both the records and a pair of two ids, or neither")
        else:
            text = self._inner.explain_pair(natives(sources_of(records)), list(pair), keywords)
        return loads(text) if json else text

    def report(
        self, records: Records, labels: Labels | None = None, **options: Unpack[ReportOptions]
    ) -> Report:
        """Make one HTML page: recall against cost, block sizes, the trees and the missed pairs.

        Args:
            records: The records to block.
            labels: Known duplicates that the model was not learned from.
            sizes: Up to 6 caps to compare with the model's.
            no_relearn: Do not learn anew at each cap, which is the slow part.
        """
        keywords = check_names("report", options, ReportOptions)
        sources = natives(sources_of(records))
        return Report(self._inner.report(self._name, sources, optional_labels_of(labels), keywords))

    def __repr__(self) -> str:
        return f"<cblock.Model rounds={self.rounds} max_block_size={self.max_block_size} columns={self.columns}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"file": self._inner.to_bytes(), "summary": self._summary, "name": self._name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._inner = _native.Model.from_bytes(state["file"])
        self._summary, self._name = state["summary"], state["name"]


def wrap(native: _native.Model, summary: str | None = None, name: str = "a model") -> Model:
    model = Model.__new__(Model)
    model._inner, model._summary, model._name = native, summary, name
    return model


def native_of(model: Model | Path | None) -> _native.Model | None:
    return None if model is None else loaded(model)


def loaded(model: Model | Path) -> _native.Model:
    return (model if isinstance(model, Model) else Model.load(model))._inner


def learn_from(
    sources: list[_native.Frame | str],
    labels: object,
    keywords: dict[str, object],
    sample_of: int | None = None,
) -> Model:
    """`sample_of` is the number of records on a cluster, of which the sources are a sample."""
    check_conflicts(keywords, labels=labels)
    native, summary = _native.learn(
        sources, optional_labels_of(labels), sample_of, not keywords.get("quiet"), keywords
    )
    return wrap(native, summary and as_keywords(summary))
