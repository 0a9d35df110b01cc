"""Runs native work so that Ctrl-C is felt at once."""

import json
import sys
import threading
import warnings
from collections.abc import Callable, Container
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _native
from ._errors import JobWarning

if TYPE_CHECKING:
    from ._native import _Outcome

Work = Callable[[_native.Stop], "_Outcome"]

# Seconds. Not every system lets a signal end a wait.
PATIENCE = 0.1
# Long enough to tell a cluster's servers. A block that is being multiplied ends in the background.
GRACE = 1.0


class Outcome(NamedTuple):
    values: Any
    details: Any
    labels: list[list[str] | None]
    warnings: list[str]


def call(work: Work, told: Container[str] = ()) -> Outcome:
    """Gives the warnings, but for those that the user was `told` already."""
    is_main = threading.current_thread() is threading.main_thread()
    outcome = _in_background(work) if is_main else work(_native.Stop())
    for warning in outcome["warnings"]:
        if warning not in told:
            warnings.warn(warning, JobWarning, stacklevel=_depth_of_caller())
    details = json.loads(outcome["details"])
    return Outcome(outcome["values"], details, outcome["labels"], outcome["warnings"])


def flag(name: str, value: object) -> bool:
    """A word such as "no", or a file's name, would otherwise count as true."""
    if not isinstance(value, bool | np.bool_ | None):
        raise TypeError(f"{name} must be True or False, and is a {type(value).__name__}")
    return bool(value)


def _in_background(work: Work) -> "_Outcome":
    """Signals are handled only in the main thread, and only while it runs Python."""
    stop, future = _native.Stop(), Future["_Outcome"]()

    def run() -> None:
        try:
            future.set_result(work(stop))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, name="crossalign", daemon=True).start()
        while not wait([future], PATIENCE).done:
            pass
    except BaseException:
        stop.set()
        wait([future], GRACE)
        raise
    return future.result()


def _depth_of_caller() -> int:
    depth, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth
