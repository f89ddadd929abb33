"""The command `verify`."""

from argparse import Namespace

from ipcount.cli import DONE, FAILED
from ipcount.cli.common import show
from ipcount.workbench.audit import WRONG, audit


def verify(arguments: Namespace) -> int:
    verdicts = []
    for verdict in audit(arguments.jobs):
        verdicts.append(verdict)
        if arguments.format == "text":
            status, claim, printed, found = verdict
            print(f"{status:8}{claim}. Printed: {printed}. Found: {found}.", flush=True)
    statuses = [verdict.status for verdict in verdicts]
    summary = ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
    rows = [("status", "claim", "printed", "found"), *verdicts]
    data = {"claims": [verdict._asdict() for verdict in verdicts]}
    show(
        arguments.format,
        "Beck, Cohen, Cuomo and Gribelyuk (2003)",
        rows,
        data,
        f"{len(verdicts)} claims: {summary}",
    )
    return FAILED if WRONG in statuses else DONE
