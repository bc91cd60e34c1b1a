"""`run_case`: the nominal flight, the other methods along it, the ensemble and sensitivities."""

import functools
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from jaxheat.cases import Case, inputs, model_names
from jaxheat.cases.inputs import HeatingArguments
from jaxheat.cases.loading import as_loaded
from jaxheat.files.errors import InputError
from jaxheat.files.text import FilePath
from jaxheat.flight import Trajectory
from jaxheat.flight.integrate import USUAL_STATIONS
from jaxheat.heating import EntryHeating, StagnationMethod, stagnation_heating, trajectory_heating
from jaxheat.heating.method_choice import sharing_programs
from jaxheat.numerics.status import failed
from jaxheat.runs.body_map import map_body
from jaxheat.runs.effort import has_costly_heating, heats_briefly
from jaxheat.runs.ensemble import run_ensemble
from jaxheat.runs.results import CaseResult
from jaxheat.runs.sensitivities import compile_sensitivities, nominal_flight, sensitivities
from jaxheat.runtime.precision import float_type
from jaxheat.runtime.programs import briefly

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]

_COMPILING_THREADS = 2
_FEW_STATIONS = 10_000  # up to here, a method takes longer to compile than to run


def run_case(case: Case | FilePath, *, progress: Progress | None = None) -> CaseResult:
    """Run a case, or whatever `read_case` takes, as `jaxheat run` does but writing nothing.

    `progress(stage, done, total)` is called as the work goes on. The precision is the caller's:
    switch on `jax_enable_x64` to get the command's numbers. Members that fail are counted, but a
    nominal flight that fails raises `InputError`.
    """
    case = as_loaded(case)
    report = progress or (lambda stage, done, total: None)
    conditions, gas = inputs.heating_arguments(case, {}), case.planet.gas
    others = _other_methods(case)

    # JAX keeps this setting by thread, when it comes from a `with`.
    precision = functools.partial(jax.enable_x64, float_type() == np.float64)

    # Most of a run is compilation, and the compiler leaves Python free for another thread.
    pool = ThreadPoolExecutor(_COMPILING_THREADS)

    def start(work: Callable[..., Result], *arguments: Any, **options: Any) -> Future[Result]:
        def run() -> Result:
            with precision(), briefly():
                return work(*arguments, **options)

        return pool.submit(run)

    try:
        report("Nominal flight", 0, 2)
        flying, is_cheap = start(nominal_flight, case), not has_costly_heating(case)
        if is_cheap:
            start(compile_sensitivities, case)
        # A costly solver is compiled once, for the nominal flight and the ensemble alike.
        with briefly(is_cheap or heats_briefly(case)):
            # Any stream will do to compile the case's own method meanwhile.
            speeds = np.full(USUAL_STATIONS, 5e3)
            stagnation_heating(gas, velocity=speeds, density=1e-4, temperature=200.0, **conditions)
            report("Nominal flight", 1, 2)
            nominal = _nominal(case, flight := flying.result(), conditions)
        report("Nominal flight", 2, 2)

        methods, ensemble = {case.settings["heating.method"]: nominal}, None
        if flight.time.size <= _FEW_STATIONS:
            others = sharing_programs(others, gas)
        pending = {
            name: start(trajectory_heating, gas, flight, **(conditions | {"method": method}))
            for name, method in others.items()
        }
        differentiating = start(sensitivities, case, nominal)
        if count := case.settings.get("ensemble.members"):
            report("Ensemble", 0, count)
            times = np.asarray(flight.time)
            ensemble = run_ensemble(case, times, lambda done: report("Ensemble", done, count))
        body = map_body(case, nominal, report)
        for done, (name, future) in enumerate(pending.items()):
            report("Other methods", done, len(others))
            methods[name] = future.result()
            report("Other methods", done + 1, len(others))
        report("Sensitivities", 0, 1)
        sensitivity = differentiating.result()
        report("Sensitivities", 1, 1)
    finally:
        pool.shutdown(cancel_futures=True)
    return CaseResult(case, nominal, methods, ensemble, sensitivity, body)


def _nominal(case: Case, flight: Trajectory, arguments: HeatingArguments) -> EntryHeating:
    if failed(flight.status):
        raise InputError(
            f"{case.source}: the nominal flight did not end, as when it stays in orbit; "
            "check entry.velocity and entry.flight_path_angle, or raise entry.final_altitude"
        )
    nominal = trajectory_heating(case.planet.gas, flight, **arguments)
    if failed(nominal.status):
        raise InputError(f"{case.source}: {_first_failure(nominal)}")
    return nominal


def _other_methods(case: Case) -> dict[str, StagnationMethod]:
    """Those that the case lists, or else all that were made for its gas."""
    listed = case.settings.get("heating.compare")
    # A frozen layer answers another question, and would double the time to compile.
    usual = [name for name in model_names.METHODS if name != "frozen-boundary-layer"]
    names = usual if listed is None else listed
    methods = {
        name: model_names.make_method(name, case.settings["gas.transport"]) for name in names
    }
    return {
        name: method
        for name, method in methods.items()
        if name != case.settings["heating.method"]
        and (listed is not None or method.applies_to(case.planet.gas))
    }


def _first_failure(heating: EntryHeating) -> str:
    station = int(np.argmax(np.asarray(failed(heating.stagnation.status))))
    time, velocity, density = (
        float(getattr(heating.trajectory, name)[station])
        for name in ("time", "velocity", "density")
    )
    return (
        f"the nominal heating has no solution at {time:g} s ({velocity:g} m/s, "
        f"{density:g} kg/m^3); check those values and their units, or try another heating.method"
    )
