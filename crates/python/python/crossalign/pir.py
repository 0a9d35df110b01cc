"""Private lookup: servers that cannot read a table answer queries that they cannot read either.

Every function takes either `dir=`, a folder of share files for which every party runs in this
process, or `cluster=` and `identity=`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import InputArray, from_native, operand
from ._call import call, flag
from ._errors import OptionsError
from ._labels import as_key, as_keys, counting, is_from_pandas, labels_of, require_ids
from ._parties import as_bound
from ._types import Report, StrPath, Verdicts

__all__ = [
    "Database",
    "Listed",
    "Place",
    "QueryOptions",
    "Readers",
    "StoreOptions",
    "audit",
    "delete",
    "find",
    "get",
    "list_databases",
    "set_readers",
    "store",
    "sum",
]


class Place(TypedDict, total=False):
    """Where the databases are."""

    dir: StrPath | None
    cluster: StrPath | None
    identity: StrPath | None
    patience: float | None


class Listed(TypedDict):
    """A database that is there. `bytes` is what each server keeps."""

    name: str
    owner: str | None
    records: int
    bytes: int
    readers: list[str] | None
    query_budget: int | None
    servers: list[int]


class QueryOptions(Place, total=False):
    """What a reader insists on. Nothing is asked otherwise.

    min_private: how many servers together must learn nothing of a query.
    owner: the member who must have stored the database.
    """

    min_private: int | None
    owner: str | None


class StoreOptions(Place, total=False):
    """How a database is stored.

    servers: how many; by default all of a cluster's, or the fewest that suit the table.
    colluding: how many servers together learn nothing of the records; by default 1.
    private: how many servers together learn nothing of a query; by default 1.
    stragglers: how many may be dead or slow; by default 0, or 1 on a cluster with room.
    byzantine: how many wrong answers to correct; each takes two more servers.
    readers: on a cluster, who may ask; by default every member that is not a server.
    query_budget: on a cluster, how many records and sums each reader may have.
    weight_bound: the largest magnitude of a weight in `sum`; by default 2**20.
    no_sums: allow no sums, even if the table is numbers.
    repeated_keys: let a key be repeated, and give all its rows.
    form, grid, parts: the form of lookups, the sides of the grid, and the parts of a record; by
        default those that move the fewest bytes.
    lanes, no_seeds: as for products.
    """

    servers: int | None
    colluding: int | None
    private: int | None
    stragglers: int | None
    byzantine: int | None
    readers: Sequence[str] | None
    query_budget: int | None
    weight_bound: float | None
    no_sums: bool | None
    repeated_keys: bool | None
    form: Literal["paper", "grid"] | None
    grid: Sequence[int] | None
    parts: int | None
    lanes: Literal["narrow", "wide"] | None
    no_seeds: bool | None


class Database(TypedDict):
    """A database that was stored.

    bytes_per_server: the most that a server keeps, with the readers' noise.
    query_bytes, lookup_bytes: what one lookup sends to a server, and what it moves on all links.
    rows_in_one_sum: how many rows one sum under whole weights can show exactly.
    access: who may read how much, in a sentence. `readers` and `query_budget` are as in `Readers`.
    """

    records: int
    servers: int
    threshold: int
    bytes_per_server: int
    query_bytes: int
    lookup_bytes: int
    grid: list[int] | None
    parts: int
    rows_in_one_sum: int
    secrecy: str
    access: str
    readers: list[str] | None
    query_budget: int | None


class Readers(TypedDict):
    """Who may ask, or None for every member that is not a server; and how often."""

    readers: list[str] | None
    query_budget: int | None


def store(
    name: str,
    data: ArrayLike | Sequence[bytes | str] | Mapping[Any, Any],
    *,
    keys: Iterable[object] | None = None,
    **options: Unpack[StoreOptions],
) -> Database:
    """Shares a table among the servers, in place of any database of this name.

    The records are the rows of an array, or bytes and strings of any length; strings are kept as
    UTF-8, and a vector is a table of one column.

    Records are looked up by `keys`, or by those of a mapping or a data frame's labelled
    index, or else by their index from 0. No reader gets a list of the keys, but any record can also be
    fetched by index. So a reader can read the whole table unless `query_budget` is set.
    """
    if isinstance(data, Mapping):
        if keys is not None:
            raise OptionsError("a mapping has keys of its own; leave keys out")
        keys, data = list(data), list(data.values())
    table = _table(data)
    if keys is None and is_from_pandas(data):
        require_ids(cast(Any, data).index)
        keys = labels_of(data, as_keys)[0]
    keywords = {**options, "keys": None if keys is None else as_keys(keys)}
    if (bound := options.get("weight_bound")) is not None:
        keywords["weight_bound"] = as_bound(bound)
    return cast(Database, call(lambda stop: _native.pir_store(stop, name, table, keywords)).details)


@overload
def get(
    name: str,
    wanted: object,
    *,
    by_index: bool = False,
    report: Literal[False] = False,
    **place: Unpack[QueryOptions],
) -> Any: ...
@overload
def get(
    name: str,
    wanted: object,
    *,
    by_index: bool = False,
    report: Literal[True],
    **place: Unpack[QueryOptions],
) -> tuple[Any, Report]: ...
def get(
    name: str,
    wanted: object,
    *,
    by_index: bool = False,
    report: bool = False,
    **place: Unpack[QueryOptions],
) -> Any:
    """Fetches records by key, or by index if the database has no keys or `by_index` is set.

    One key gives one record: bytes, or a row if the table was an array. A list or an array of keys
    gives a list of bytes, or a matrix of rows. Keys are compared as text, and a missing one is an error.
    """
    report = flag("report", report)
    is_one = isinstance(wanted, str | bytes | tuple) or not np.iterable(wanted)
    keys = [as_key(wanted)] if is_one else as_keys(cast(Iterable[object], wanted))
    keywords = {**place, "by_index": flag("by_index", by_index), "skip_missing": False}
    outcome = call(lambda stop: _native.pir_get(stop, name, keys, keywords))
    records, rows = outcome.values
    if rows is not None:
        records = from_native(rows)
    # A repeated key may have several rows.
    result = records[0] if is_one and len(records) == 1 else records
    return (result, outcome.details[0]) if report else result


def find(name: str, keys: Iterable[object], **place: Unpack[QueryOptions]) -> dict[Any, Any]:
    """The record of each of `keys` that has one, as `get` would give it. The others are left out."""
    if isinstance(keys, str | bytes):
        raise TypeError("give a list of keys, and not one string")
    wanted = {key: as_key(key) for key in keys}
    keywords = {**place, "by_index": False, "skip_missing": True}
    outcome = call(lambda stop: _native.pir_get(stop, name, list(wanted.values()), keywords))
    (records, rows), missing = outcome.values, set(outcome.details[1])
    if rows is not None:
        matrix = from_native(rows)
        ends = np.cumsum([len(record) for record in records], dtype=np.int64)
        counts = ends * len(matrix) // max(ends[-1:].sum(), 1)
        records = [it[0] if len(it) == 1 else it for it in np.split(matrix, counts)[:-1]]
    found = (key for key, text in wanted.items() if text not in missing)
    return dict(zip(found, records, strict=True))


@overload
def sum(
    name: str,
    weights: ArrayLike,
    *,
    ignore_labels: bool = False,
    report: Literal[False] = False,
    **place: Unpack[QueryOptions],
) -> NDArray[Any]: ...
@overload
def sum(
    name: str,
    weights: ArrayLike,
    *,
    ignore_labels: bool = False,
    report: Literal[True],
    **place: Unpack[QueryOptions],
) -> tuple[NDArray[Any], Report]: ...
def sum(
    name: str,
    weights: ArrayLike,
    *,
    ignore_labels: bool = False,
    report: bool = False,
    **place: Unpack[QueryOptions],
) -> Any:
    """`weights @ table`, with the weights hidden. It is exact if both are integers.

    Weights that pandas labels with the database's keys or indices must be in its order, unless
    `ignore_labels`.
    """
    report = flag("report", report)
    array, keywords = operand(weights, spell=as_keys), {**place, "ignore_labels": ignore_labels}
    if is_from_pandas(weights):
        array.row_labels = array.row_labels or counting(array.shape[0])
        array.column_labels = array.column_labels or counting(array.shape[-1])
    outcome = call(lambda stop: _native.pir_sum(stop, name, array, keywords))
    result = from_native(outcome.values)
    return (result, outcome.details) if report else result


def set_readers(
    name: str,
    *,
    readers: Sequence[str] | None = None,
    query_budget: int | None = None,
    no_query_budget: bool = False,
    **place: Unpack[Place],
) -> Readers:
    """Changes who may read your database on a cluster, with no new upload, and gives what now holds.

    What is left out stays as it is. The budget counts the queries so far.
    """
    keywords = {**place, "readers": readers, "query_budget": query_budget}
    keywords["no_query_budget"] = flag("no_query_budget", no_query_budget)
    return cast(Readers, call(lambda stop: _native.pir_readers(stop, name, keywords)).details)


def list_databases(**place: Unpack[Place]) -> list[Listed]:
    """The databases in a folder, or those on a cluster that you own or may read."""
    return cast(list[Listed], call(lambda stop: _native.pir_list(stop, place)).details)


def delete(name: str, **place: Unpack[Place]) -> list[int]:
    """Removes a database, and gives the servers that were reached. Only its owner may."""
    return cast(list[int], call(lambda stop: _native.pir_delete(stop, name, place)).details)


def audit(
    *,
    servers: int | None = None,
    colluding: int = 1,
    private: int = 1,
    stragglers: int | None = None,
    byzantine: int = 0,
    form: Literal["paper", "grid"] | None = None,
) -> Verdicts:
    """Decides exactly who can learn what of a database that is stored with these options.

    >>> audit(private=2)["servers"]
    True
    """
    options = {"servers": servers, "stragglers": stragglers, "byzantine": byzantine}
    options |= {"colluding": colluding, "private": private}
    return cast(Verdicts, call(lambda _: _native.audit_pir({**options, "form": form})).details)


def _table(data: Any) -> InputArray | list[bytes]:
    if isinstance(data, str | bytes):
        raise TypeError("give a list of records, and not one string")
    if isinstance(data, Iterator):
        data = list(data)
    if np.iterable(data) and getattr(data, "ndim", 1) == 1:
        if all(isinstance(record, str | bytes | bytearray) for record in data):
            return [it.encode() if isinstance(it, str) else bytes(it) for it in data]
    return operand(data, is_stored=True, spell=as_keys)
