"""Two members find the rows that they have in common."""

from collections.abc import Hashable
from typing import Any, TypeVar

from . import _native
from ._call import call
from ._errors import InputError
from ._labels import as_key, is_from_pandas, labels_of, require_ids
from ._types import StrPath

Frame = TypeVar("Frame")


def match(
    frame: Frame,
    other: str,
    *,
    cluster: StrPath,
    identity: StrPath,
    index_column: Hashable | list[Hashable] | None = None,
    timeout: float | None = None,
    max_ids: int | None = None,
    patience: float | None = None,
) -> Frame:
    """The rows of `frame` whose ids the member `other` has too, in an order that both get.

    The other makes the same call, or runs `crossalign match`. The ids are the frame's index, or else
    `index_column`, which becomes the index. They are compared as text.

    Each side learns the ids in common and how many the other has, and the servers learn the sizes.
    No id is sent if the other has more than `max_ids`, by default ten million: one who lists every
    possible id would learn all of yours. It waits for `timeout` seconds, or for as long as it takes.
    """
    table: Any = frame
    if not is_from_pandas(table):
        raise TypeError("give a pandas data frame or series")
    if index_column is not None:
        try:
            table = table.set_index(index_column)
        except KeyError:
            raise InputError(f"the frame has no column {index_column!r}") from None
    ids = labels_of(table)[0] if len(table) else []
    if ids is None:
        raise InputError("the frame's index only counts its rows; name the ids with index_column")
    require_ids(table.index)
    keywords: dict[str, object] = {"other": other, "cluster": cluster, "identity": identity}
    keywords.update(timeout=timeout, max_ids=max_ids, patience=patience)
    rows = call(lambda stop: _native.match_ids(stop, ids, keywords)).values
    common: Any = table.iloc[rows]
    if any(isinstance(it, str) and as_key(it) != ids[row] for row, it in enumerate(table.index)):
        common = common.set_axis([ids[row] for row in rows], axis=0)
    matched: Frame = common
    return matched
