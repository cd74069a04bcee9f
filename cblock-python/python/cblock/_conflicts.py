"""Refuses the combinations of keywords in which one would be ignored."""

from collections.abc import Iterable, Mapping

from ._errors import OptionError
from ._options import LocalLearner

_REQUIRES = {"target_recall": "labels", "holdout": "labels", "cost": "max_cost", "cut": "pairs"}
_EXCLUDES: dict[str, Iterable[str]] = {
    "model": ["labels", "sample_size", *LocalLearner.__annotations__],
    "against": ["link", "source", "expand"],
    "pairs": ["within"],
    "pair": ["depth", "width", "all", "dot"],
    "json": ["depth", "width", "all", "dot"],
    "all": ["depth", "width"],
}


def check_conflicts(options: Mapping[str, object], **arguments: object) -> None:
    """`arguments` are the call's named parameters."""
    every = {**options, **arguments}
    given = {name for name, value in every.items() if value is not None and value is not False}
    if "against" in given:  # It then pairs the new records, with any model.
        given.discard("dedupe")
    for name, others in _EXCLUDES.items():
        for other in others:
            if name in given and other in given:
                raise OptionError(f"{other} cannot be used with {name}")
    for name, other in _REQUIRES.items():
        if name in given and other not in given:
            raise OptionError(f"{name} needs {other}")
