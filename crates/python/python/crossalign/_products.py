"""One owner's products, and what can be said of them beforehand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import as_shape, from_native, operands
from ._call import call, flag
from ._errors import InputError
from ._parties import Source
from ._types import Audit, Options, Plan, Report, SchemeOptions


@overload
def matmul(
    a: ArrayLike,
    b: ArrayLike,
    /,
    out: NDArray[Any] | None = None,
    *,
    report: Literal[False] = False,
    **options: Unpack[Options],
) -> NDArray[Any]: ...
@overload
def matmul(
    a: ArrayLike,
    b: ArrayLike,
    /,
    out: NDArray[Any] | None = None,
    *,
    report: Literal[True],
    **options: Unpack[Options],
) -> tuple[NDArray[Any], Report]: ...
def matmul(
    a: ArrayLike,
    b: ArrayLike,
    /,
    out: NDArray[Any] | None = None,
    *,
    report: bool = False,
    **options: Unpack[Options],
) -> Any:
    """`a @ b` by the rules of `numpy.matmul`, computed by servers that learn nothing of either.

    Integers and booleans give exact int64, or Python's own integers where that would overflow.
    Floats give float32 where NumPy's result would be that or narrower, and else float64, within
    the report's `error_bound`. With `report=True` the result is a pair: the product and the report.

    `out` gets a copy of the product, and must have its shape and a type that loses nothing.
    The other keywords are the command line's flags, such as `servers=5, colluding=1`: see
    `help(crossalign.SchemeOptions)` and `help(crossalign.Options)`.

    >>> matmul([[1, 2], [3, 4]], [[5, 6], [7, 8]], servers=5, stragglers=1, simulate_down=[2])
    array([[19, 22],
           [43, 50]])
    """
    if out is not None and not isinstance(out, np.ndarray):
        raise TypeError("out must be a NumPy array")
    if out is not None and not out.flags.writeable:
        raise InputError("out is read-only; give a copy of it")
    report = flag("report", report)
    product, figures = _compute([a, b], None, options)
    if out is not None:
        _fill(out, np.asarray(product))
        product = out
    return (product, figures) if report else product


@overload
def chain(
    *inputs: ArrayLike, report: Literal[False] = False, **options: Unpack[Options]
) -> NDArray[Any]: ...
@overload
def chain(
    *inputs: ArrayLike, report: Literal[True], **options: Unpack[Options]
) -> tuple[NDArray[Any], Report]: ...
def chain(*inputs: ArrayLike, report: bool = False, **options: Unpack[Options]) -> Any:
    """`inputs[0] @ inputs[1] @ ...`. No partial product is revealed.

    Results and keywords are those of `matmul`.

    >>> chain([[1, 2]], [[3], [4]], [[5]])
    array([[55]])
    """
    report = flag("report", report)
    result = _compute(inputs, None, options)
    return result if report else result[0]


@overload
def evaluate(
    expression: str,
    /,
    *inputs: ArrayLike,
    report: Literal[False] = False,
    **options: Unpack[Options],
) -> NDArray[Any]: ...
@overload
def evaluate(
    expression: str, /, *inputs: ArrayLike, report: Literal[True], **options: Unpack[Options]
) -> tuple[NDArray[Any], Report]: ...
def evaluate(
    expression: str, /, *inputs: ArrayLike, report: bool = False, **options: Unpack[Options]
) -> Any:
    """An expression in the inputs A, B, C, ..., written as in NumPy. Only its result is revealed.

    It may have + - * @ .T, parentheses, constants, slices, names, and the functions sum, mean, vstack,
    hstack and ridge. Results and keywords are those of `matmul`.

    >>> evaluate("A*B - 2*A", [[1, 2]], [[3, 4]])
    array([[1, 4]])
    >>> evaluate("x = vstack(A, B); x.T @ x", [[1, 2]], [[3, 4]])
    array([[10, 14],
           [14, 20]])
    """
    report = flag("report", report)
    result = _compute(inputs, expression, options)
    return result if report else result[0]


def plan(
    *shapes: Sequence[int] | Source, expression: str | None = None, **options: Unpack[SchemeOptions]
) -> list[Plan]:
    """The best few plans of each scheme for arrays of these shapes, least work for a server first.

    `matmul` runs the first plan of the scheme that it is given, which by default is gcsa-na.
    Give each input as a `Source` for an `estimate` of the whole job's bytes and error bound. Shapes
    with a `precision` stand for floats up to 1. An `expression` needs one or the other.

    >>> plan((4096, 4096), (4096, 4096), servers=9, scheme="gcsa-na")[0]["partition"]
    [2, 1, 2]
    """
    sources = [it for it in shapes if isinstance(it, Source)]
    sides = [as_shape(it) for it in shapes if not isinstance(it, Source)]
    if sources and sides:
        raise TypeError("give every input as a shape, or every one as a crossalign.Source")
    if (precision := options.get("precision")) is not None:
        dtype = np.float32 if precision == "single" else np.float64
        sources += [Source("", shape, dtype, 1) for shape in sides]
    if sources:
        inputs = [source._declared()[1:] for source in sources]
        keywords = {**options, "expression": expression}
        return cast(list[Plan], call(lambda _: _native.estimate(inputs, keywords)).details)
    if expression is not None:
        raise TypeError(
            "an expression needs types and bounds; give each input as a crossalign.Source"
        )
    return cast(list[Plan], call(lambda _: _native.plan(sides, options)).details)


def audit(*, inputs: int = 2, **options: Unpack[SchemeOptions]) -> Audit:
    """Decides exactly who can learn what, in a chain of so many inputs under these options.

    >>> audit(dealers="one-server")["master_with_servers"]
    False
    """
    return cast(Audit, call(lambda _: _native.audit({**options, "inputs": inputs})).details)


def _compute(
    inputs: Sequence[ArrayLike], expression: str | None, options: Options
) -> tuple[Any, Report]:
    turned = [
        flag("transpose_a", options.pop("transpose_a", False)),
        flag("transpose_b", options.pop("transpose_b", False)),
    ]
    arrays = operands(inputs, turned + [False] * len(inputs))
    outcome = call(lambda stop: _native.compute(stop, arrays, expression, options))
    return from_native(outcome.values), outcome.details


def _fill(out: NDArray[Any], product: NDArray[Any]) -> None:
    if out.shape != product.shape:
        raise InputError(f"out has the shape {out.shape}, and the product {product.shape}")
    try:
        with np.errstate(all="ignore"):
            converted = product.astype(out.dtype)
            fits = np.array_equal(converted, product) and np.array_equal(
                converted.astype(product.dtype), product
            )
    except OverflowError:
        fits = False
    if not fits:
        raise InputError(
            f"out has the type {out.dtype}, which cannot hold this product; use {product.dtype}"
        )
    out[...] = converted
