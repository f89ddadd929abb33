"""The errors that ipcount raises. Each message is written for the user."""

from ipcount.notes import printable


class IpcountError(Exception):
    """The base of every error that ipcount raises on purpose."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(IpcountError):
    """A model, file, parameter or option is wrong."""


class InfiniteCountError(InputError):
    """The set is unbounded, so it has no finite count."""


class RefusedError(IpcountError):
    """The job is too large, too slow, or outside what the chosen engine does."""


class CheckError(IpcountError):
    """A computed result failed a check, and is withheld."""


class TooSlowError(RefusedError):
    """The estimated time or memory is over the limit."""


class TooLargeError(RefusedError):
    """The input is past a fixed size limit."""


class InapplicableError(RefusedError):
    """An engine does not serve this kind of problem."""
