"""The `pdsl` command: a thin shell over the Python API."""

from pdsl.cli.entry import main

__all__ = ["main"]
