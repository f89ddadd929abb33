"""The release of OR-Tools on which ipcount's guards and counts were tested."""

TESTED_ORTOOLS = "9.15"


def untested_ortools() -> str | None:
    """Return the installed release, if it is another."""
    import ortools

    release: str = ortools.__version__
    return None if release.startswith(f"{TESTED_ORTOOLS}.") else release
