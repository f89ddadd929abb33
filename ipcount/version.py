"""The release number, read by the build and recorded in saved formulas."""

__version__ = "0.1.0"
