"""Jobs between separate parties: each source sees only its own data, and the master the result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arrays import InputArray, as_shape, from_native, operand
from ._call import Outcome, call, flag
from ._errors import InputError
from ._labels import as_labels
from ._types import Plan, RunReport, SchemeOptions, StrPath


@dataclass(frozen=True)
class Source:
    """A member, and what it says in public about its input.

    No entry may be larger than `bound` in magnitude. For floats a tight bound gives more digits.
    The type `object` stands for integers of any size.
    """

    name: str
    shape: Sequence[int]
    dtype: DTypeLike
    bound: float

    def _declared(self) -> tuple[str, tuple[int, ...], str, str]:
        dtype = np.dtype(self.dtype)
        name = "bigint" if dtype.kind == "O" else dtype.name
        return self.name, as_shape(self.shape), name, as_bound(self.bound)


class Job(TypedDict):
    """What the parties of a job have agreed on.

    master: the first of the masters.
    repeat: in a repeated job, the letter of the input that is new in each run, and the most runs.
    """

    id: str
    sources: list[Source]
    master: str
    masters: list[str]
    expression: str
    repeat: dict[str, int] | None
    secrecy: str
    plan: Plan


def as_bound(bound: float) -> str:
    """The shortest digits of a large float name another integer than the float itself."""
    value = bound.item() if isinstance(bound, np.generic) else bound
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)


def _as_job(details: Any) -> Job:
    def source(name: str, shape: list[int], dtype: str, bound: str) -> Source:
        largest = int(bound) if bound.isdigit() else float(bound)
        return Source(name, tuple(shape), "object" if dtype == "bigint" else dtype, largest)

    return cast(Job, {**details, "sources": [source(*it) for it in details["sources"]]})


def new_job(
    job: StrPath,
    *,
    cluster: StrPath,
    sources: Sequence[Source],
    master: str | Sequence[str],
    expression: str | None = None,
    repeat: Mapping[str, int] | None = None,
    **options: Unpack[SchemeOptions],
) -> Job:
    """Writes a job file, in which each `master` gets the `expression` of the sources' inputs.

    Those are A, B, C, ... in order, and the default is their product. With `repeat={"bob": 100}`,
    bob may bring that many inputs, one for each run, and the others share once.

    It holds no secrets, and each party needs a copy. A file that exists is never replaced.
    """
    if not all(isinstance(source, Source) for source in sources):
        raise TypeError("give each source as crossalign.Source(name, shape, dtype, bound)")
    declared = [source._declared() for source in sources]
    if repeat is not None and not (isinstance(repeat, Mapping) and len(repeat) == 1):
        raise TypeError('give repeat as one source and its runs, such as {"bob": 100}')
    keywords = {
        **options,
        "job": job,
        "cluster": cluster,
        "master": [master] if isinstance(master, str) else master,
        "expression": expression,
        "repeat": next(iter(repeat.items())) if repeat else None,
    }
    return _as_job(call(lambda _: _native.new_job(declared, keywords)).details)


def read_job(job: StrPath) -> Job:
    """What a job file says, and who could learn what by it. Read this before you `share`."""
    return _as_job(call(lambda _: _native.read_job(job)).details)


def prepare(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
) -> list[int]:
    """Has the servers deal the job's noise ahead of time, and gives those that were reached."""
    keywords = {"job": job, "identity": identity, "cluster": cluster, "patience": patience}
    return cast(list[int], call(lambda stop: _native.prepare(stop, keywords)).details)


def _labelled(
    data: ArrayLike,
    transpose: bool,
    row_labels: Iterable[object] | None,
    column_labels: Iterable[object] | None,
) -> InputArray:
    array = operand(data, flag("transpose", transpose))
    rows, columns = (column_labels, row_labels) if transpose else (row_labels, column_labels)
    if rows is not None:
        array.row_labels = as_labels(rows)
    if columns is not None:
        array.column_labels = as_labels(columns)
    if len(array.shape) == 1 and (rows is not None or columns is not None):
        array.row_labels = array.column_labels = (
            array.column_labels if rows is None else array.row_labels
        )
    return array


def _sends_names(names: bool, array: InputArray, transpose: bool) -> bool:
    if flag("names", names) and array.transposed != bool(transpose):
        raise InputError(
            "the columns of this frame are numbered, and may be ids; to send the names of a table's "
            "columns, give the table itself, with transpose=True if you need its transpose"
        )
    return bool(names)


def _result(outcome: Outcome, frame: bool, report: bool) -> Any:
    result = from_native(outcome.values)
    if frame and 1 <= np.ndim(result) <= 2:
        import pandas

        rows, columns = outcome.labels
        is_vector = result.ndim == 1
        result = (
            pandas.Series(result, rows) if is_vector else pandas.DataFrame(result, rows, columns)
        )
    return (result, outcome.details) if report else result


def share(
    job: StrPath,
    data: ArrayLike,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    min_colluding: int | None = None,
    input: str | None = None,
    pad: bool = False,
    names: bool = False,
    transpose: bool = False,
    row_labels: Iterable[object] | None = None,
    column_labels: Iterable[object] | None = None,
) -> list[int]:
    """Sends this member's input to the job's servers as shares, and gives those that have it.

    Data outside the job's shape or bound is refused before anything is sent. Sharing the same data
    again fills in servers that were down. By default the cluster file is the one that the job names.

    Nothing is sent unless the job hides the input from `min_colluding` servers together.

    A member with several inputs names this one by its letter, as `input`. With `pad` it is filled up
    to its declared rows with zeros, which is refused where they would change the result. Warnings come
    before anything is sent. A repeating source begins a new run, unless its data is that of the latest.

    Labels are those of `data` as it is given, and by default a data frame's own. They let the master
    check that two sources have their shared dimension in one order, and never leave this process,
    except that `names` sends those of the columns, sealed to the masters.
    """
    array = _labelled(data, transpose, row_labels, column_labels)
    keywords: dict[str, object] = {"job": job, "identity": identity, "cluster": cluster}
    keywords.update(patience=patience, min_colluding=min_colluding)
    call(lambda stop: _native.warn_source(stop, array, dict(keywords)))
    keywords.update(input=input, pad=flag("pad", pad), transpose=bool(transpose))
    keywords.update(names=_sends_names(names, array, transpose))
    return cast(list[int], call(lambda stop: _native.share(stop, array, keywords)).details)


@overload
def collect(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    run: int | None = None,
    frame: Literal[False] = False,
    report: Literal[False] = False,
) -> NDArray[Any]: ...
@overload
def collect(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    run: int | None = None,
    frame: Literal[True],
    report: bool = False,
) -> Any: ...
@overload
def collect(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    run: int | None = None,
    frame: Literal[False] = False,
    report: Literal[True],
) -> tuple[NDArray[Any], RunReport]: ...
def collect(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    run: int | None = None,
    frame: bool = False,
    report: bool = False,
) -> Any:
    """As a master, waits for the job's sources and decodes its result. It can be repeated.

    It waits for `timeout` seconds, or for as long as it takes. It refuses if the sources label their
    shared dimension differently, unless `ignore_labels`. The result is as that of `matmul`.
    A repeated job's runs count from 0, and `run` is by default the latest.

    With `frame`, a matrix comes as a pandas data frame and a vector as a series, labelled with the
    names that the sources sent.
    """
    report, frame = flag("report", report), flag("frame", frame)
    keywords: dict[str, object] = {
        "job": job,
        "identity": identity,
        "cluster": cluster,
        "patience": patience,
    }
    keywords.update(timeout=timeout, ignore_labels=ignore_labels, run=run)
    outcome = call(lambda stop: _native.collect(stop, keywords))
    return _result(outcome, frame, report)


@overload
def query(
    job: StrPath,
    data: ArrayLike,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    min_colluding: int | None = None,
    pad: bool = False,
    names: bool = False,
    transpose: bool = False,
    row_labels: Iterable[object] | None = None,
    column_labels: Iterable[object] | None = None,
    frame: Literal[False] = False,
    report: Literal[False] = False,
) -> NDArray[Any]: ...
@overload
def query(
    job: StrPath,
    data: ArrayLike,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    min_colluding: int | None = None,
    pad: bool = False,
    names: bool = False,
    transpose: bool = False,
    row_labels: Iterable[object] | None = None,
    column_labels: Iterable[object] | None = None,
    frame: Literal[True],
    report: bool = False,
) -> Any: ...
@overload
def query(
    job: StrPath,
    data: ArrayLike,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    min_colluding: int | None = None,
    pad: bool = False,
    names: bool = False,
    transpose: bool = False,
    row_labels: Iterable[object] | None = None,
    column_labels: Iterable[object] | None = None,
    frame: Literal[False] = False,
    report: Literal[True],
) -> tuple[NDArray[Any], RunReport]: ...
def query(
    job: StrPath,
    data: ArrayLike,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
    timeout: float | None = None,
    ignore_labels: bool = False,
    min_colluding: int | None = None,
    pad: bool = False,
    names: bool = False,
    transpose: bool = False,
    row_labels: Iterable[object] | None = None,
    column_labels: Iterable[object] | None = None,
    frame: bool = False,
    report: bool = False,
) -> Any:
    """Shares `data` for one run of a repeated job, and gives that run's result.

    It is for the repeating source, if that is a master. The keywords are those of `share` and `collect`.
    """
    report, frame = flag("report", report), flag("frame", frame)
    array = _labelled(data, transpose, row_labels, column_labels)
    keywords: dict[str, object] = {"job": job, "identity": identity, "cluster": cluster}
    keywords.update(patience=patience, min_colluding=min_colluding)
    told = call(lambda stop: _native.warn_source(stop, array, dict(keywords))).warnings
    keywords.update(timeout=timeout, ignore_labels=ignore_labels)
    keywords.update(pad=flag("pad", pad), transpose=bool(transpose))
    keywords.update(names=_sends_names(names, array, transpose))
    outcome = call(lambda stop: _native.query(stop, array, keywords), told)
    return _result(outcome, frame, report)


def delete_job(
    job: StrPath,
    *,
    identity: StrPath,
    cluster: StrPath | None = None,
    patience: float | None = None,
) -> list[int]:
    """As a master, removes the job's shares and noise, and gives the servers that were reached."""
    keywords = {"job": job, "identity": identity, "cluster": cluster, "patience": patience}
    return cast(list[int], call(lambda stop: _native.delete_job(stop, keywords)).details)
