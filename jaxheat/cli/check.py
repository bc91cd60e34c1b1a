"""Check the main routines on this machine's GPU against its CPU, and print their speeds."""

import argparse
import subprocess

import jax

from jaxheat.cli.terminal import note, print_notes, print_table, progress_bar
from jaxheat.runs.device_check import (
    CHECKED_ROUTINES,
    DeviceResult,
    allowed_difference,
    results_on_cpu,
    run_on_device,
)
from jaxheat.runtime.precision import float_type
from jaxheat.version import __version__

_HEADER = ("Routine", "Result", "Difference", "Batch", "First call [s]", "Each [µs]")
_NO_GPU = (
    "This ran on a CPU, so no GPU was checked or timed. For that, install jaxheat with its cuda "
    "extra on a machine with an NVIDIA GPU and its driver."
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        nargs="+",
        choices=CHECKED_ROUTINES,
        metavar="ROUTINE",
        help=f"some of {', '.join(CHECKED_ROUTINES)}",
    )


def execute(options: argparse.Namespace) -> int:
    names, device = list(dict.fromkeys(options.only or CHECKED_ROUTINES)), jax.local_devices()[0]
    versions = f"jaxheat {__version__} with JAX {jax.__version__}"
    print(f"{versions}, in {float_type()} on {device.device_kind}\n", flush=True)
    try:
        results = _results(names)
    except subprocess.CalledProcessError as error:
        note(f"nothing was checked, as the CPU's process ended with status {error.returncode}")
        return 1

    print_table([_HEADER, *(_row(name, results.get(name)) for name in names)], text_columns=2)
    wrong = [name for name in names if name not in results or not results[name].agrees]
    verdict = f"Not so for {', '.join(wrong)}." if wrong else "All are."
    remarks = [f"Results must be within {allowed_difference():g} of a CPU's in float64. {verdict}"]
    print_notes([*remarks, _NO_GPU] if device.platform == "cpu" else remarks)
    return int(bool(wrong))


def _results(names: list[str]) -> dict[str, DeviceResult]:
    """Without those that the device could not compile or run."""
    results = {}
    with progress_bar() as progress:
        progress("Results on the CPU", 0, 1)
        expected = results_on_cpu(names)
        progress("Results on the CPU", 1, 1)
        for done, name in enumerate(names):
            progress("Routines", done, len(names))
            try:
                results[name] = run_on_device(CHECKED_ROUTINES[name], expected[name])
            except jax.errors.JaxRuntimeError as error:
                note(f"{name} did not run: {error}")
    return results


def _row(name: str, result: DeviceResult | None) -> tuple[str, ...]:
    if result is None:
        return (name, "FAILED", "", "", "", "")
    return (
        name,
        "agrees" if result.agrees else "DIFFERS",
        f"{result.difference:.0e}",
        f"{result.batch:,}",
        f"{result.first_seconds:.1f}",
        f"{1e6 * result.seconds / result.batch:,.3f}",
    )
