"""Print measured against allowed error for each topic, and exit non-zero on a miss."""

import argparse
import collections
import importlib
import sys
from pathlib import Path
from typing import Any

import jax

TOPICS = ("gas", "stagnation", "flight", "convection", "calibration", "mass-transfer", "ablation")
"""Each is a module with the tuples `CASES` and `REFERENCE_CASES`."""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--reference", type=Path, metavar="DIR", help="folder of reference data")
    options = parser.parse_args()
    for topic in options.topics:
        if topic not in TOPICS:
            parser.error(f"no topic {topic!r}; choose from {', '.join(TOPICS)}")
    if options.reference is not None and not options.reference.is_dir():
        parser.error(f"--reference: {options.reference} is not a folder")
    jax.config.update("jax_enable_x64", True)

    tally: collections.Counter[str] = collections.Counter()
    for topic in options.topics or TOPICS:
        module = importlib.import_module(f"validation.{topic.replace('-', '_')}")
        print(f"\n{topic:<74}{'error':>9}{'allowed':>9}")
        runs: list[tuple[Any, tuple[Any, ...]]] = [(case, ()) for case in module.CASES]
        runs += [(case, (options.reference,)) for case in module.REFERENCE_CASES]
        for case, arguments in runs:
            if None in arguments:
                print(f"  {case.__name__.replace('_', ' '):<90}  skipped: needs --reference")
                tally["skipped"] += 1
                continue
            for check in case(*arguments):
                allowed = "" if check.allowed is None else f"{check.allowed:.2g}"
                row = f"  {check.name:<72}{check.error:>9.2g}{allowed:>9}  {check.verdict}"
                print(row, flush=True)
                tally[check.verdict] += 1
    print("\n" + ", ".join(f"{verdict}: {count}" for verdict, count in sorted(tally.items())))
    return 1 if tally["MISS"] else 0


if __name__ == "__main__":
    sys.exit(main())
