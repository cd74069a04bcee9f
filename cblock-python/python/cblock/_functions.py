"""The package's functions: records in, and pairs or a model out."""

# A frame is also among the Records, and the overload for frames must win.
# mypy: disable-error-code="overload-overlap"

from typing import Any, Unpack, overload

from ._inputs import Frames, FrameT, Labels, Records, natives, sources_of
from ._model import Model, learn_from, native_of
from ._options import LearnAndPairOptions, LearnOptions, Path, check_names
from ._pairing import find_pairs
from ._results import ArrowFrame, Batches


@overload
def pairs(
    records: Frames[FrameT],
    *,
    model: Model | Path | None = ...,
    against: Records | None = ...,
    labels: Labels | None = ...,
    **options: Unpack[LearnAndPairOptions],
) -> FrameT: ...
@overload
def pairs(
    records: Records,
    *,
    model: Model | Path | None = ...,
    against: Records | None = ...,
    labels: Labels | None = ...,
    **options: Unpack[LearnAndPairOptions],
) -> ArrowFrame: ...
def pairs(
    records: Records,
    *,
    model: Model | Path | None = None,
    against: Records | None = None,
    labels: Labels | None = None,
    **options: Unpack[LearnAndPairOptions],
) -> Any:
    """Find the pairs of records that may be duplicates, each once, with a score from 0 to 1.

    Args:
        records: A pandas or Polars frame, anything that offers the Arrow C stream, a path, or a
            list of dicts. For several inputs, a list of them, or a dict of frames by name.
        model: A model or its path. By default one is learned from the records.
        against: Known records. Each of `records` is then paired with those only.
        labels: Known duplicates to learn from, as for `learn`.
        top_k: Keep only the pairs that are among the best k of one of their records.
        min_score: Keep only the pairs that score at least this.
        expand: Also pair records that have one of their best partners in common.
        max_pairs: Keep only the best so many pairs of all, best first.
        dedupe: With `against`, also pair the new records with each other.
        fields: Add both records' fields, as text.
        **options: Those of `learn`.

    Returns:
        The kind of frame that was given, or else an `ArrowFrame`. It has the columns `left`,
        `right` and `score`, and `left_source` and `right_source` if the records have sources.

    Raises:
        InputError: The records or the labels cannot be read.
        OptionError: A keyword has a wrong value, or contradicts another.
    """
    keywords = check_names("pairs", options, LearnAndPairOptions)
    return find_pairs(records, native_of(model), against, labels, keywords, in_batches=False)


@overload
def pair_batches(
    records: Frames[FrameT],
    *,
    model: Model | Path | None = ...,
    against: Records | None = ...,
    labels: Labels | None = ...,
    **options: Unpack[LearnAndPairOptions],
) -> Batches[FrameT]: ...
@overload
def pair_batches(
    records: Records,
    *,
    model: Model | Path | None = ...,
    against: Records | None = ...,
    labels: Labels | None = ...,
    **options: Unpack[LearnAndPairOptions],
) -> Batches[ArrowFrame]: ...
def pair_batches(
    records: Records,
    *,
    model: Model | Path | None = None,
    against: Records | None = None,
    labels: Labels | None = None,
    **options: Unpack[LearnAndPairOptions],
) -> Any:
    """Find the same pairs as `pairs`, and give them in batches while they are found.

    Without `top_k` and `expand`, only a few batches are in memory at once, besides the records.
    Bad input raises here, and not while the batches are read.
    """
    keywords = check_names("pair_batches", options, LearnAndPairOptions)
    return find_pairs(records, native_of(model), against, labels, keywords, in_batches=True)


def learn(records: Records, labels: Labels | None = None, **options: Unpack[LearnOptions]) -> Model:
    """Learn a blocking model from records and, if you have them, known duplicates.

    Args:
        records: As for `pairs`.
        labels: Known duplicates: a frame or a file of two columns of ids, or of ids and their
            clusters; or pairs of ids.
        max_block_size: The most records in a block; 100 by default.
        rounds: The most rounds; 4 by default, and up to 16 from a sample.
        id: The column of ids. By default it is the one named id, or else ids are row numbers
            from 1.
        columns: The columns to block on. By default, all that say something about the entity.
        exclude: Columns not to block on.
        within: Pair only records that agree on these columns.
        link: Treat each frame or file as a source, and pair only across sources.
        source: The column that names each record's source, for the same purpose.
        dedupe: With `link` or `source`, pair within each source too.
        rename: New names for columns, by their old ones.
        seed: The seed of all random choices.
        threads: The threads to use; one for each core by default.
        quiet: Give no `NoteWarning`, progress or `Model.summary`.
        **options: The other flags of `cblock learn`, with underscores for hyphens.

    Raises:
        InputError: The records or the labels cannot be read.
        OptionError: A keyword has a wrong value, or contradicts another.
    """
    keywords = check_names("learn", options, LearnOptions)
    return learn_from(natives(sources_of(records)), labels, keywords)
