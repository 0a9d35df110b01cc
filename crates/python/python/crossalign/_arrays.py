"""Whatever NumPy takes for an array, as memory that the native part can read in place."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Labels = list[str] | None

# Past this, float64 does not hold every integer.
EXACT_IN_FLOAT = 2**53


@dataclass(repr=False)
class Operand:
    """Entry (i, j, ...) is `memory[offset + i*strides[0] + j*strides[1] + ...]`."""

    memory: NDArray[Any] | list[int]
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int
    # Whether the entries are the nearest float64 to finer numbers, which the error bound covers.
    rounded: bool
    row_labels: Labels
    column_labels: Labels


def operand(data: ArrayLike, transpose: bool = False) -> Operand:
    array, rounded = _plain(_as_array(data))
    rows, columns = labels_of(data)
    if transpose and array.ndim > 1:
        array, rows, columns = array.swapaxes(-1, -2), columns, rows
    if array.dtype == object:
        strides = tuple(int(np.prod(array.shape[axis + 1 :])) for axis in range(array.ndim))
        return Operand([int(x) for x in array.flat], array.shape, strides, 0, False, rows, columns)
    if not array.flags.aligned or any(stride % array.itemsize for stride in array.strides):
        array = array.copy()
    strides = tuple(stride // array.itemsize for stride in array.strides)
    reaches = [(length - 1) * stride for length, stride in zip(array.shape, strides, strict=True)]
    lowest = np.flip(array, tuple(axis for axis, reach in enumerate(reaches) if reach < 0))
    span = 1 + sum(map(abs, reaches)) if array.size else 0
    memory = as_strided(lowest, (span,), (array.itemsize,), writeable=False)
    offset = -sum(min(reach, 0) for reach in reaches)
    return Operand(memory, array.shape, strides, offset, rounded, rows, columns)


def operands(inputs: Sequence[ArrayLike], transposed: Sequence[bool]) -> list[Operand]:
    """One owner's inputs. An axis of a frame that merely counts is labelled too where it could
    meet a labelled one, which may be the same rows shuffled."""
    made = [operand(data, turn) for data, turn in zip(inputs, transposed, strict=False)]
    lengths = {len(side) for it in made for side in (it.row_labels, it.column_labels) if side}
    for data, it in zip(inputs, made, strict=True):
        if _is_from_pandas(data):
            if it.row_labels is None and it.shape[0] in lengths:
                it.row_labels = as_labels(range(it.shape[0]))
            if it.column_labels is None and it.shape[-1] in lengths:
                it.column_labels = as_labels(range(it.shape[-1]))
    return made


def from_native(values: tuple[Any, list[int]]) -> Any:
    """Integers past int64 become objects, and a result without axes a scalar, as in NumPy."""
    entries, shape = values
    array = np.asarray(entries, object if isinstance(entries, list) else None).reshape(shape)
    return array if shape else array[()]


def as_labels(labels: Iterable[object]) -> list[str]:
    if isinstance(labels, str | bytes):
        raise TypeError("give a label or a key for each row or column, and not one string")
    return [as_label(label) for label in labels]


def as_label(label: object) -> str:
    return label.decode() if isinstance(label, bytes) else str(label)


def _is_from_pandas(data: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def labels_of(data: Any) -> tuple[Labels, Labels]:
    """An axis that merely counts 0, 1, 2, ... has none. A series has the same on both sides."""
    if not _is_from_pandas(data):
        return None, None

    def along(axis: Any) -> Labels:
        counts = sys.modules["pandas"].RangeIndex(len(axis))
        return None if type(axis) is type(counts) and axis.equals(counts) else as_labels(axis)

    return along(data.axes[0]), along(data.axes[-1])


def _as_array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        raise InputError("an input has masked entries; give them values with its filled()")
    if hasattr(data, "toarray"):
        raise TypeError("an input is sparse, and its shares could not be; pass its toarray()")
    array = np.asarray(data)
    if array.dtype == np.float64 and not isinstance(data, np.ndarray):
        # NumPy joins integers of mixed types as floats, which would round them without a word.
        if array.size and max(array.max(), -array.min()) >= EXACT_IN_FLOAT:
            return np.asarray(data.astype(object) if _is_from_pandas(data) else data, object)
    return array


def _plain(array: NDArray[Any]) -> tuple[NDArray[Any], bool]:
    """The same numbers in a type that the native part has, and whether that rounded them."""
    dtype = array.dtype
    if dtype.kind == "b":
        # A view can hold other bytes than 0 and 1, which Rust must never see as booleans.
        return np.asarray(array.view(np.uint8) != 0).copy(), False
    if dtype.kind in "iuf" and dtype.itemsize <= 8:
        return array.astype(dtype.newbyteorder("="), copy=False), False
    if dtype.name == "bfloat16":
        return array.astype(np.float32), False
    if dtype.kind == "O":
        types = set(map(type, array.flat))
        if all(issubclass(kind, Integral | np.bool_) for kind in types):
            return array, False
        for kind in types:
            if not issubclass(kind, Real | np.bool_) and kind.__name__ != "Decimal":
                raise TypeError(f"an input holds a {kind.__name__}; use real numbers")
    elif dtype.kind != "f":
        advice = (
            "multiply its real and imaginary parts" if dtype.kind == "c" else "use real numbers"
        )
        raise TypeError(f"an input has the type {dtype}; {advice}")
    try:
        with np.errstate(over="raise"):
            return array.astype(np.float64), True
    except (OverflowError, FloatingPointError):
        raise InputError("an entry is too large for float64; scale the input down") from None
