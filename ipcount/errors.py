"""The errors that ipcount raises. Each message is written for the user."""

from collections.abc import Sequence

from ipcount.notes import printable


class IpcountError(Exception):
    """The base of every error that ipcount raises on purpose.

    >>> import ipcount
    >>> issubclass(ipcount.InputError, ipcount.IpcountError)
    True
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(IpcountError):
    """A model, file, parameter or option is wrong.

    >>> import ipcount
    >>> ipcount.load("magic", n=3).count(-1)
    Traceback (most recent call last):
    ipcount.errors.InputError: t must not be negative, and is -1
    """


class InfiniteCountError(InputError):
    """The set is unbounded, so it has no finite count.

    >>> import ipcount
    >>> model = ipcount.Model()
    >>> x = model.cells(2)
    >>> _ = model.add(x[0] == x[1] + model.t)
    >>> ipcount.from_cpsat(model, model.t).count(1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ipcount.errors.InfiniteCountError: ...
    """


class RefusedError(IpcountError):
    """The job is too large, too slow, or outside what the chosen engine does.

    >>> import ipcount
    >>> try:
    ...     ipcount.load("magic", n=3).count(3, engine="fourier")
    ... except ipcount.RefusedError as error:
    ...     print(str(error).partition(":")[0])
    the fourier engine does not apply
    """


class CheckError(IpcountError):
    """A result failed a check, and is withheld. That is a fault in ipcount: please report it.

    >>> import ipcount
    >>> issubclass(ipcount.CheckError, ipcount.IpcountError)
    True
    """


class TooSlowError(RefusedError):
    """The estimated time or memory is over the limit.

    `cause` is the message without its advice, and `attempts` says what each method did. Where
    methods were tried, `best_time` is the time of the best, in words.
    """

    def __init__(
        self,
        cause: str,
        advice: Sequence[str] = (),
        attempts: Sequence[str] = (),
        best_time: str | None = None,
    ) -> None:
        super().__init__(". ".join([cause, *advice]))
        self.cause, self.advice, self.attempts, self.best_time = cause, advice, attempts, best_time


class TooLargeError(RefusedError):
    """The input is past a fixed size limit."""


class InapplicableError(RefusedError):
    """An engine does not serve this kind of problem."""


class NotInstalledError(InapplicableError):
    """An engine would serve the problem, but a package that it needs is missing."""
