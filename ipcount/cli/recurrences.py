"""The command `recurrence`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout

import ipcount
from ipcount.cli.common import options_of, parameters_of
from ipcount.errors import InputError


def recurrence(arguments: Namespace) -> None:
    parameters = parameters_of(arguments)
    if not isinstance(arguments.n, range) or isinstance(arguments.d, range):
        raise InputError("a recurrence needs a range of n and of nothing else, such as -n 1..60")
    options = options_of(arguments)
    for name in parameters.keys() & {*options, "t"}:
        raise InputError(f"a recurrence cannot set the parameter {name}, as an option has its name")
    with redirect_stdout(sys.stderr):  # what a model file prints is not a result
        found = ipcount.recurrence(arguments.model, t=arguments.t, **parameters, **options)
    print(found.render(arguments.format))
