"""The one way to pairs, for the functions and the model's methods alike."""

from typing import Any

from . import _native
from ._conflicts import check_conflicts
from ._inputs import natives, optional_labels_of, sources_of
from ._matchers import mark_against
from ._results import Batches, converter


def find_pairs(
    records: object,
    model: _native.Model | None,
    against: object,
    labels: object,
    options: dict[str, object],
    *,
    in_batches: bool,
) -> Any:
    check_conflicts(options, model=model, against=against, labels=labels)
    sides = [sources_of(records)] + ([] if against is None else [sources_of(against, "known")])
    known = None if against is None else natives(sides[1])
    call = model, natives(sides[0]), known, optional_labels_of(labels), options
    # With dedupe, either record of a pair may be a new one.
    is_apart = bool(known) and not options.get("dedupe")
    to_frame = converter(*sides) if is_apart else converter([own for s in sides for own in s])

    def convert(rows: _native.Rows) -> Any:
        return mark_against(to_frame(rows)) if is_apart else to_frame(rows)

    if in_batches:
        return Batches(_native.pair_stream(call), convert)
    return convert(_native.pairs(call))
