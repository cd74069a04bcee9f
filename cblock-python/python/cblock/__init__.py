"""Finds the pairs of records that may be duplicates, so that a matcher need not compare them all.

cblock learns its own blocking rules, with or without labels, and never lets a block pass a cap.

    candidates = cblock.pairs(frame, top_k=5)

`pairs` is the whole job. `learn` gives a `Model` to keep, measure and explain, an `Index` looks up
one record at a time, and `cblock.spark` works on Spark DataFrames.
"""

from . import _native, spark
from ._errors import (
    ColumnError,
    Error,
    IdError,
    InputError,
    ModelError,
    NoteWarning,
    OptionError,
    RecallWarning,
)
from ._evaluation import Audit, Evaluation, Planted, RoundEvaluation
from ._functions import learn, pair_batches, pairs
from ._index import Candidate, Index
from ._matchers import to_recordlinkage, to_splink
from ._model import Model
from ._report import Report
from ._results import ArrowFrame, Batches

__version__: str = _native.VERSION

__all__ = [
    "ArrowFrame",
    "Audit",
    "Batches",
    "Candidate",
    "ColumnError",
    "Error",
    "Evaluation",
    "IdError",
    "Index",
    "InputError",
    "Model",
    "ModelError",
    "NoteWarning",
    "OptionError",
    "Planted",
    "RecallWarning",
    "Report",
    "RoundEvaluation",
    "learn",
    "pair_batches",
    "pairs",
    "spark",
    "to_recordlinkage",
    "to_splink",
]

# Pickles and tracebacks then use the public names, and the private modules stay free to change.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
