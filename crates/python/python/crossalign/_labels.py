"""Labels and keys as the text that the command would read from the same table's file."""

import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from ._errors import InputError

Labels = list[str] | None
Spelling = Callable[[Iterable[object]], list[str]]

# What the command trims besides white space.
_INVISIBLE = "\ufeff\u200b\u200e\u200f"


def as_key(key: object) -> str:
    """17.0 is 17, and midnight is its date, since pandas holds such pairs to be equal.

    Stored databases have their keys in this spelling, so it cannot change.
    """
    if isinstance(key, bytes):
        try:
            key = key.decode()
        except UnicodeDecodeError:
            raise InputError(
                "a key or a label is bytes that are not UTF-8; use its hex()"
            ) from None
    if isinstance(key, np.datetime64) and key == (coarse := key.astype("datetime64[us]")):
        key = coarse.item()
    if isinstance(key, datetime):
        return str(key).removesuffix(" 00:00:00")
    if isinstance(key, float | np.floating) and key.is_integer():
        return str(int(key))
    return unicodedata.normalize("NFC", str(key))


def as_keys(keys: Iterable[object]) -> list[str]:
    return [as_key(key) for key in _several(keys)]


def as_label(label: object) -> str:
    """As a key, with the types that files have too spelled as the command spells them."""
    if isinstance(label, tuple):
        return _joined([as_label(part) for part in label])
    if is_missing(label):
        return "nan"
    if isinstance(label, Decimal) and label.is_finite():
        return str(int(label)) if label == int(label) else f"{label:f}"
    text = as_key(label)
    if isinstance(label, datetime | np.datetime64 | time | timedelta):
        return re.sub(r"(\.\d{3})000(?!\d)", r"\1", re.sub(r" \+?00:00:00$", "", text))
    while text != (trimmed := text.strip().strip(_INVISIBLE)):
        text = trimmed
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_labels(labels: Iterable[object]) -> list[str]:
    names = " ".join(str(name).lstrip("#").upper() for name in getattr(labels, "names", ()))
    if names in ("FID IID", "FID IID SID", "IID SID"):
        rows: Any = labels
        return _plink_samples([[as_label(part) for part in row] for row in rows], "FID" in names)
    return [as_label(label) for label in _several(labels)]


def _several(labels: Iterable[object]) -> Iterable[object]:
    if isinstance(labels, str | bytes):
        raise TypeError("give a label or a key for each row or column, and not one string")
    return labels


def _joined(parts: Sequence[str]) -> str:
    """Several ids as one, as the command joins those of several columns."""
    escaped = (it.replace("\\", "\\\\").replace("_", "\\_") for it in parts[:-1])
    return "_".join([*escaped, *parts[-1:]])


def _plink_samples(rows: list[list[str]], has_family: bool) -> list[str]:
    """PLINK's `FID_IID`, without the family 0, unless that would give two samples one label."""
    short = ["_".join(row[:2]).removeprefix("0_") if has_family else row[0] for row in rows]
    full: dict[str, set[str]] = {}
    for label, row in zip(short, rows, strict=True):
        full.setdefault(label, set()).add(_joined(row))
    return [it if len(full[it]) == 1 else _joined(row) for it, row in zip(short, rows, strict=True)]


def is_missing(value: object) -> bool:
    """Whether it is None, NaN, or pandas' NA or NaT."""
    pandas = sys.modules.get("pandas")
    if value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT)):
        return True
    return isinstance(value, float | np.floating | np.datetime64) and bool(value != value)


def require_ids(index: Any) -> None:
    """Two unknown people are not the same person."""
    if any(index.get_level_values(level).hasnans for level in range(index.nlevels)):
        raise InputError("an id is missing; remove its row")


def counting(length: int) -> list[str]:
    return [str(index) for index in range(length)]


def is_from_pandas(data: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def is_transposed(data: Any) -> bool:
    """Whether a frame looks like the `.T` of a table: names down its side, and numbers along its top."""
    if not is_from_pandas(data) or data.ndim != 2:
        return False
    return bool(data.index.inferred_type == "string" and data.columns.inferred_type == "integer")


def labels_of(data: Any, spell: Spelling = as_labels) -> tuple[Labels, Labels]:
    """An axis with no name that merely counts 0, 1, 2, ... has none. A series has the same on
    both sides."""
    if not is_from_pandas(data):
        return None, None

    def along(axis: Any) -> Labels:
        counts = sys.modules["pandas"].RangeIndex(len(axis))
        is_count = type(axis) is type(counts) and axis.name is None and axis.equals(counts)
        return None if is_count else spell(axis)

    return along(data.axes[0]), along(data.axes[-1])
