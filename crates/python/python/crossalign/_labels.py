"""Labels and keys as the text that the command would read from the same table's CSV file."""

import sys
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from ._errors import InputError

Labels = list[str] | None


def as_label(label: object) -> str:
    """17.0 is 17, and midnight is its date, since pandas holds such pairs to be equal."""
    if isinstance(label, bytes):
        try:
            label = label.decode()
        except UnicodeDecodeError:
            raise InputError(
                "a key or a label is bytes that are not UTF-8; use its hex()"
            ) from None
    if isinstance(label, np.datetime64) and label == (coarse := label.astype("datetime64[us]")):
        label = coarse.item()
    if isinstance(label, datetime):
        return str(label).removesuffix(" 00:00:00")
    if isinstance(label, float | np.floating) and label.is_integer():
        return str(int(label))
    return unicodedata.normalize("NFC", str(label))


def as_labels(labels: Iterable[object]) -> list[str]:
    if isinstance(labels, str | bytes):
        raise TypeError("give a label or a key for each row or column, and not one string")
    return [as_label(label) for label in labels]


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


def labels_of(data: Any) -> tuple[Labels, Labels]:
    """An axis that merely counts 0, 1, 2, ... has none. A series has the same on both sides."""
    if not is_from_pandas(data):
        return None, None

    def along(axis: Any) -> Labels:
        counts = sys.modules["pandas"].RangeIndex(len(axis))
        return None if type(axis) is type(counts) and axis.equals(counts) else as_labels(axis)

    return along(data.axes[0]), along(data.axes[-1])
