"""The `jaxheat` command: parse, call, print."""

from jaxheat.cli.dispatch import main

__all__ = ["main"]
