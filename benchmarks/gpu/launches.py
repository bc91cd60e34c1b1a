"""Count the launches in the text of a program that XLA has compiled.

After fusion, each instruction that does any work is one kernel, copy or library call. A loop
repeats those of its body and its condition, and a branch costs as much as its dearest side.
"""

import re
from typing import NamedTuple

OPEN_LOOP_TRIPS = 3
"""How often a loop of unknown length is taken to run."""

# These only name buffers or order other instructions.
_NO_WORK = re.compile(
    r"parameter|constant|bitcast|tuple|get-tuple-element|opt-barrier|after-all|add-dependency"
    r"|.*-done"
)
_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.-]+) \(.*\{\n((?:.*\n)*?)\}", re.MULTILINE)
_OPERATION = re.compile(r" = .*? ([a-z][a-z0-9-]*)\(")
_CALLED = re.compile(
    r"\b(?:body|condition|to_apply|true_computation|false_computation|branch_computations)="
    r"(\{.*?\}|[%\w.-]+)"
)
_TRIPS = re.compile(r'"known_trip_count":\{(?:"n":"(\d+)")?')


class Launches(NamedTuple):
    """`open_loops` are those of unknown length, which wait for the host at every trip."""

    launches: int
    open_loops: int


def count_launches(text: str, trips: int = OPEN_LOOP_TRIPS) -> Launches:
    """The launches of an optimised HLO module, with so many `trips` of each open loop."""
    found = _COMPUTATION.findall(text)
    entries = [name for entry, name, _ in found if entry]
    if len(entries) != 1:
        raise ValueError(f"expected HLO with one entry computation, found {len(entries)}")
    return _of_computation(entries[0], {name: body.splitlines() for _, name, body in found}, trips)


def _of_computation(name: str, module: dict[str, list[str]], trips: int) -> Launches:
    return _total([_of_instruction(line, module, trips) for line in module[name] if line.strip()])


def _of_instruction(line: str, module: dict[str, list[str]], trips: int) -> Launches:
    if (match := _OPERATION.search(line)) is None:
        raise ValueError(f"cannot read this HLO instruction: {line[:200]}")
    operation = match[1]
    if operation not in ("call", "conditional", "while"):
        return Launches(0 if _NO_WORK.fullmatch(operation) else 1, 0)

    names = re.findall(r"[\w.-]+", " ".join(_CALLED.findall(line.partition(", metadata=")[0])))
    if not names:
        raise ValueError(f"cannot tell what this HLO instruction calls: {line[:200]}")
    parts = [_of_computation(name, module, trips) for name in names]
    launches, open_loops = _total(parts)
    if operation == "call":
        return Launches(launches, open_loops)
    if operation == "conditional":
        return Launches(max(part.launches for part in parts), open_loops)
    if known := _TRIPS.search(line):
        return Launches(int(known[1] or 0) * launches, open_loops)
    return Launches(trips * launches, open_loops + 1)


def _total(parts: list[Launches]) -> Launches:
    return Launches(sum(p.launches for p in parts), sum(p.open_loops for p in parts))
