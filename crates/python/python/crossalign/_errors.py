"""The package's exceptions."""


class Error(Exception):
    """A job was refused, or did not finish."""

    __module__ = "crossalign"


class OptionsError(Error, ValueError):
    """The options are impossible, or contradict each other."""

    __module__ = "crossalign"


class InputError(Error, ValueError):
    """The data cannot be used as it is. `input` is the one at fault, from 0, where that is known."""

    __module__ = "crossalign"

    def __init__(self, message: str, input: int | None = None) -> None:
        super().__init__(message)
        self.input = input


class UnavailableError(Error, ConnectionError):
    """Too few servers could do their part, or a source did not share in time."""

    __module__ = "crossalign"


class CorruptError(Error):
    """More answers were wrong than the job could correct."""

    __module__ = "crossalign"


class MachineError(Error, OSError):
    """This machine failed, as with a full disk or a port in use."""

    __module__ = "crossalign"


class JobWarning(UserWarning):
    """Something about a result that its user should know."""

    __module__ = "crossalign"
