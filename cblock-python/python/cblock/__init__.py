"""Finds duplicate records: as entities, or as the candidate pairs for a matcher of your own.

cblock learns its own blocking rules, with or without labels, and never lets a block pass a cap.

    entities = cblock.resolve(frame)
    candidates = cblock.pairs(frame, top_k=5)

`questions` asks for the labels that help `resolve` most. `learn` gives a `Model` to keep, measure
and explain, an `Index` looks up one record at a time, and `cblock.spark` works on Spark DataFrames.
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
    OutOfMemoryError,
    RecallWarning,
)
from ._evaluation import Audit, Evaluation, Planted, RoundEvaluation
from ._functions import learn, pair_batches, pairs
from ._index import Candidate, Index
from ._matchers import to_recordlinkage, to_splink
from ._model import Model
from ._report import Report
from ._resolving import Accuracy, Measure, evaluate_entities, questions, resolve
from ._results import ArrowFrame, Batches

__version__: str = _native.VERSION

__all__ = [
    "Accuracy",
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
    "Measure",
    "Model",
    "ModelError",
    "NoteWarning",
    "OptionError",
    "OutOfMemoryError",
    "Planted",
    "RecallWarning",
    "Report",
    "RoundEvaluation",
    "evaluate_entities",
    "learn",
    "pair_batches",
    "pairs",
    "questions",
    "resolve",
    "spark",
    "to_recordlinkage",
    "to_splink",
]

# Pickles and tracebacks then use the public names, and the private modules stay free to change.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
