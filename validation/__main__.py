"""Print measured against allowed error for each topic, and exit non-zero on a miss."""

import argparse
import collections
import functools
import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from validation import pages
from validation.checks import TOPICS, Check, measure


def _results(topics: list[str], reference: Path | None) -> Iterator[list[Check]]:
    """In order. Most of the time goes on compiling, which takes a process for each core."""
    one = functools.partial(measure, reference=reference)
    workers = min(len(topics), os.cpu_count() or 1, 4)
    if workers == 1:
        yield from map(one, topics)
        return
    with ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        yield from pool.map(one, topics)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--reference", type=Path, metavar="DIR", help="folder of reference data")
    parser.add_argument(
        "--write", type=Path, metavar="DIR", help="rewrite the manual's pages there"
    )
    options = parser.parse_args()
    for topic in options.topics:
        if topic not in TOPICS:
            parser.error(f"no topic {topic!r}; choose from {', '.join(TOPICS)}")
    if options.reference is not None and not options.reference.is_dir():
        parser.error(f"--reference: {options.reference} is not a folder")
    if options.write is not None and options.reference is None:
        parser.error("--write needs --reference, so that the pages leave nothing out")

    topics, tally = options.topics or list(TOPICS), collections.Counter[str]()
    failed = False
    for topic, checks in zip(topics, _results(topics, options.reference), strict=True):
        print(f"\n{topic:<82}{'error':>9}{'allowed':>9}")
        for check in checks:
            error, allowed = check.texts
            print(f"  {check.name:<80}{error:>9}{allowed:>9}  {check.verdict}", flush=True)
            tally[check.verdict] += 1
            failed |= check.failed
        if options.write is not None:
            pages.write(options.write, topic, checks)
    print("\n" + ", ".join(f"{verdict}: {count}" for verdict, count in sorted(tally.items())))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
