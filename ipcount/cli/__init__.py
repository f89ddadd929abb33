"""The command line: a thin layer over the Python API."""

import errno
import gc
import importlib
import logging
import os
import signal
import sys
import threading
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext, redirect_stderr, redirect_stdout
from typing import Any, NoReturn

from ipcount.cli.arguments import build_parser
from ipcount.errors import CheckError, IpcountError
from ipcount.runtime.lifetime import exit_now, wind_up

DONE, FAILED, REFUSED, INTERRUPTED = 0, 1, 2, 130
_STACK_BYTES = 64 * 2**20  # threads get little on some systems, and LLVM recurses deeply


def main(arguments: Sequence[str] | None = None, watchdogs: list[Any] | None = None) -> int:
    """Run one command, and return its exit status. If it has limits, `watchdogs` gets one."""
    try:
        parsed = build_parser().parse_args(arguments)
        parsed.words = list(sys.argv[1:] if arguments is None else arguments)
    except SystemExit as stop:
        return int(stop.code or DONE)
    from ipcount.runtime.display import Display, reporting_to

    with ExitStack() as stack:
        display = Display(sys.stderr)
        if hasattr(parsed, "quiet") and not parsed.quiet:
            stack.enter_context(display)
            stack.enter_context(reporting_to(display.gauge))
            stack.enter_context(redirect_stdout(display.beside(sys.stdout)))
            stack.enter_context(redirect_stderr(display.beside(sys.stderr)))
        if watchdogs is not None and any(map(vars(parsed).get, ("max_time", "max_memory"))):
            from ipcount.cli.watchdog import Watchdog

            watchdogs.append(Watchdog(parsed, sys.stdout, display.gauge))
            stack.enter_context(redirect_stdout(watchdogs[0]))
        return _handle(parsed)


def _handle(parsed: Namespace) -> int:
    from ipcount.cli.advice import AdvisedError, with_advice

    log, notes = logging.getLogger("ipcount"), logging.StreamHandler(sys.stderr)
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.ERROR if getattr(parsed, "quiet", False) else logging.INFO)
    try:
        module, function = (
            "plans:estimate" if vars(parsed).get("estimate") else parsed.handler
        ).split(":")
        handler = getattr(importlib.import_module(f"ipcount.cli.{module}"), function)
        with with_advice(parsed) if "verbose" in parsed else nullcontext():
            status = handler(parsed)
        sys.stdout.flush()
        return status or DONE
    except CheckError as error:
        print(f"ipcount: a check failed, so no result is shown. {error}", file=sys.stderr)
        return FAILED
    except AdvisedError as error:
        print("ipcount:", "\n".join(error.lines), file=sys.stderr)
    except IpcountError as error:
        print(f"ipcount: {error}", file=sys.stderr)
    except BrokenPipeError:
        return DONE
    except MemoryError:
        print("ipcount: out of memory", file=sys.stderr)
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename:
            return DONE  # which is how Windows reports a closed pipe
        print(f"ipcount: {error}", file=sys.stderr)
    finally:
        log.removeHandler(notes)
        log.setLevel(level)
    return REFUSED


def run() -> NoReturn:
    """The entry point. The command runs on a thread, so this one can always answer Ctrl-C."""
    # The matrices are small, and idle BLAS threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    outcome, watchdogs = [FAILED], list[Any]()

    def work() -> None:
        try:
            outcome[0] = main(None, watchdogs)
        except Exception:
            traceback.print_exc()

    signal.signal(signal.SIGINT, _interrupted)
    threading.stack_size(_STACK_BYTES)
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    while worker.is_alive() and not (watchdogs and watchdogs[0].has_stopped()):
        worker.join(0.1)
    status = REFUSED if worker.is_alive() else outcome[0]
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            break
    exit_now(status)  # to unload pandas and LLVM takes longer than a small job


def _interrupted(number: int, frame: object) -> None:
    if not wind_up():
        os.write(2, b"\nipcount: interrupted\n")
        exit_now(INTERRUPTED)
