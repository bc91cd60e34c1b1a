"""Print speed ratios to peers, all measured in this run, in float64."""

import argparse
import importlib
import os

import jax

TOPICS = (
    "gas",
    "stagnation",
    "flight",
    "studies",
    "injection",
    "ablation",
    "body",
    "sweeps",
    "demo",
    "first_answers",
    "libraries",
    "gpu",
)
"""Each is a module whose `run()` yields figures."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--strict", action="store_true", help="fail if any target is missed")
    options = parser.parse_args()
    topics = options.topics or TOPICS
    for topic in topics:
        if topic not in TOPICS:
            parser.error(f"no topic {topic!r}; choose from {', '.join(TOPICS)}")
    jax.config.update("jax_enable_x64", True)
    print(f"jax {jax.__version__} on {jax.devices()[0].device_kind}, {os.cpu_count()} cores")
    missed = []
    for topic in topics:
        print(f"\n{topic}")
        for figure in importlib.import_module(f"benchmarks.{topic}").run():
            print(f"  {figure.name:<62}{figure.value:>9.2f}  {figure.verdict}")
            print(f"      {figure.detail}", flush=True)
            if figure.verdict.endswith("MISSED"):
                missed.append(figure.name)
    if missed and options.strict:
        parser.exit(1, f"\nmissed: {'; '.join(missed)}\n")


if __name__ == "__main__":
    main()
