"""`python -m ipcount` is the command line."""

from ipcount.cli import run

if __name__ == "__main__":
    run()
