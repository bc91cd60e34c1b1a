"""The `jaxheat` command: parse, call, print.

Each command turns its options into arguments, and leaves the work to the folders below.
"""

from jaxheat.cli.dispatch import main

__all__ = ["main"]
