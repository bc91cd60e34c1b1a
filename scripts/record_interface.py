"""Add new public names, arguments, options and case keys to tests/interface.txt.

A test fails when a line of that file is not true any more, so this script never removes one.
"""

import argparse
import dataclasses
import enum
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jaxheat as jh
from jaxheat.cases.keys import KEYS
from jaxheat.cli.dispatch import build_parser

RECORD = Path(__file__).parents[1] / "tests" / "interface.txt"


def _arguments(name: str, function: Any) -> Iterator[str]:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if not p.name.startswith("_"):
            yield f"{name}({p.name})"
            if p.kind is p.POSITIONAL_OR_KEYWORD:
                yield f"{name}({p.name}) is argument {place + 1}"
            if p.default is not p.empty:
                yield f"{name}({p.name}) is optional"


def _members(name: str, thing: Any) -> Iterator[str]:
    yield name
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from _members(f"{name}.{inner}", getattr(thing, inner))
    elif isinstance(thing, enum.EnumType):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)  # type: ignore[var-annotated]
    elif inspect.isclass(thing):
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        own = {
            key
            for base in thing.__mro__
            if base.__module__.startswith("jaxheat")
            for key in vars(base)
        }
        for key in sorted(own | set(fields)):
            if not key.startswith("_") or key == "__call__":
                yield f"{name}.{key}"
                if inspect.isroutine(member := getattr(thing, key, None)) and callable(member):
                    yield from _arguments(f"{name}.{key}", member)
        # A result is made by jaxheat, so only a constructor that was written out is promised.
        made = getattr(inspect.unwrap(thing.__init__), "__code__", None)
        if made is not None and "jaxheat" in made.co_filename:
            yield from _arguments(name, thing.__init__)
    elif callable(thing):
        yield from _arguments(name, thing)


def interface() -> set[str]:
    lines = set(_members("jh", jh)) | {f"case key {key}" for key in KEYS}
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        lines |= {
            f"jaxheat {name} {word}"
            for a in command._actions
            for word in a.option_strings or [a.dest]
        }
    return lines


def recorded() -> set[str]:
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | interface())) + "\n", encoding="utf-8")
