"""Whatever NumPy takes for an array, as memory that the native part can read in place."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._labels import (
    Labels,
    Spelling,
    as_labels,
    counting,
    is_from_pandas,
    is_transposed,
    labels_of,
)

# Past this, float64 does not hold every integer.
EXACT_IN_FLOAT = 2**53


@dataclass(repr=False)
class InputArray:
    """Entry (i, j, ...) is `memory[offset + i*strides[0] + j*strides[1] + ...]`."""

    memory: NDArray[Any] | list[int]
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int
    # Whether the entries are the nearest float64 to finer numbers, which the error bound covers.
    rounded: bool
    row_labels: Labels
    column_labels: Labels
    # Whether it is the transpose of a table, whose rows are people or things.
    transposed: bool


def operand(
    data: ArrayLike, transpose: bool = False, is_stored: bool = False, spell: Spelling = as_labels
) -> InputArray:
    """A table that `is_stored` is given back as it is, so nothing in it may be rounded."""
    if not is_stored:
        _refuse_categories(data)
    given = _as_array(data)
    array, rounded = _plain(given)
    if rounded and is_stored and not _is_unchanged(given, array):
        raise InputError(
            "float64 would round an entry of this table, such as a large integer beside floats; "
            "store its rows as text, or convert it to float64 yourself"
        )
    rows, columns = labels_of(data, spell)
    turned = transpose != is_transposed(data)
    if transpose and array.ndim > 1:
        array, rows, columns = array.swapaxes(-1, -2), columns, rows
    if array.dtype == object:
        strides = tuple(int(np.prod(array.shape[axis + 1 :])) for axis in range(array.ndim))
        return InputArray(
            [int(x) for x in array.flat], array.shape, strides, 0, False, rows, columns, turned
        )
    if not array.flags.aligned or any(stride % array.itemsize for stride in array.strides):
        array = array.copy()
    strides = tuple(stride // array.itemsize for stride in array.strides)
    reaches = [(length - 1) * stride for length, stride in zip(array.shape, strides, strict=True)]
    lowest = np.flip(array, tuple(axis for axis, reach in enumerate(reaches) if reach < 0))
    span = 1 + sum(map(abs, reaches)) if array.size else 0
    memory = as_strided(lowest, (span,), (array.itemsize,), writeable=False)
    offset = -sum(min(reach, 0) for reach in reaches)
    return InputArray(memory, array.shape, strides, offset, rounded, rows, columns, turned)


def operands(inputs: Sequence[ArrayLike], transposed: Sequence[bool]) -> list[InputArray]:
    """One owner's inputs. An axis of a frame that merely counts is labelled too where it could
    meet a labelled one, which may be the same rows shuffled."""
    made = [operand(data, turn) for data, turn in zip(inputs, transposed, strict=False)]
    lengths = {len(side) for it in made for side in (it.row_labels, it.column_labels) if side}
    for data, it in zip(inputs, made, strict=True):
        if is_from_pandas(data):
            if it.row_labels is None and it.shape[0] in lengths:
                it.row_labels = counting(it.shape[0])
            if it.column_labels is None and it.shape[-1] in lengths:
                it.column_labels = counting(it.shape[-1])
    return made


def as_shape(shape: Any) -> tuple[int, ...]:
    sides = tuple(shape) if np.iterable(shape) else (shape,)
    if not all(isinstance(side, Integral) for side in sides):
        raise TypeError("a shape is a tuple of integers, such as an array's .shape")
    if any(side < 0 for side in sides):
        raise InputError("a shape has a negative length")
    return tuple(map(int, sides))


def from_native(values: tuple[Any, list[int]]) -> Any:
    """Integers past int64 become objects, and a result without axes a scalar, as in NumPy."""
    entries, shape = values
    array = np.asarray(entries, object if isinstance(entries, list) else None).reshape(shape)
    return array if shape else array[()]


def _refuse_categories(data: Any) -> None:
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return
    is_frame = isinstance(data, pandas.DataFrame)
    for name, dtype in data.dtypes.items() if is_frame else [(None, getattr(data, "dtype", None))]:
        # Categories of words are refused with all other words.
        if (
            isinstance(dtype, pandas.CategoricalDtype)
            and dtype.categories.inferred_type != "string"
        ):
            raise InputError(
                f"{f'the column {name!r}' if is_frame else 'an input'} is a category, so its values "
                "may be codes and no amounts; drop it, expand it with pandas.get_dummies, or "
                "convert it with astype to take it as numbers"
            )


def _as_array(data: Any) -> NDArray[Any]:
    # Naming `np.ma` would import it, which takes about as long as a small product.
    ma = sys.modules.get("numpy.ma")
    if ma and isinstance(data, ma.MaskedArray) and ma.is_masked(data):
        raise InputError("an input has masked entries; give them values with its filled()")
    if hasattr(data, "toarray"):
        raise TypeError("an input is sparse, and its shares could not be; pass its toarray()")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError(f"an input is not a rectangular array: {error}") from None
    if array.dtype == np.float64 and array.size and not isinstance(data, np.ndarray):
        # NumPy joins integers of mixed types as floats, which would round them without a word.
        if _has_only_integers(data) or max(array.max(), -array.min()) >= EXACT_IN_FLOAT:
            return np.asarray(data.astype(object) if is_from_pandas(data) else data, object)
    return array


def _has_only_integers(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return all(map(_has_only_integers, data))
    if is_from_pandas(data) and data.ndim == 2:
        return all(dtype.kind in "iub" for dtype in data.dtypes)
    return isinstance(data, int) or np.asarray(data).dtype.kind in "iub"


def _is_unchanged(given: NDArray[Any], floats: NDArray[Any]) -> bool:
    # Python compares its own integers with floats exactly, and NumPy does not.
    exact = (int(entry) if isinstance(entry, Integral) else entry for entry in given.flat)
    pairs = zip(exact, floats.ravel().tolist(), strict=True)
    return all(entry == nearest or nearest != nearest for entry, nearest in pairs)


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
        # NumPy counts its durations among the integers.
        if np.timedelta64 in types:
            raise TypeError("an input holds a timedelta64; use real numbers")
        if all(issubclass(kind, Integral | np.bool_) for kind in types):
            return array, False
        for kind in types:
            if not issubclass(kind, Real | np.bool_) and kind.__name__ != "Decimal":
                if kind.__name__ == "NAType":
                    raise InputError("an input has gaps (pandas.NA); use its fillna or dropna")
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
