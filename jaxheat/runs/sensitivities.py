"""How the nominal flight responds to each number of its case, and to the density by altitude.

These are derivatives of the whole chain, in forward mode. The nominal flight is repeated in a
batch, and each copy is differentiated in a direction of its own. One standard deviation can be too
far to follow a derivative, so the two ends of each dispersion are flown as part of that batch.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.cases import dispersions, inputs
from jaxheat.cases.case import LoadedCase
from jaxheat.cases.inputs import DensityBump
from jaxheat.cases.keys import number_kind
from jaxheat.files.json_file import as_json
from jaxheat.flight import Trajectory
from jaxheat.flight.perturbed import bump
from jaxheat.heating import EntryHeating, trajectory_heating
from jaxheat.reports.documents import SensitivitySummary
from jaxheat.reports.quantities import QUANTITIES, figures
from jaxheat.runtime.precision import as_float, float_type
from jaxheat.runtime.programs import briefly
from jaxheat.runtime.tangents import forward_derivative

MAX_STATIONS = 2000
DENSITY = "atmosphere.density"

_LAYERS = 24
# A percentage of these means nothing, since their zero is arbitrary.
_ORIGINLESS = ("entry.latitude", "entry.longitude", "entry.heading")


class _Variant(NamedTuple):
    """A flight with one `key` at this `value`, and the `rate` at which it is made to change.

    The value of `DENSITY` is the height of a bump in ln ρ, which has this `centre` and `width`.
    """

    key: str
    value: float
    rate: float = 0.0
    centre: float = 0.0
    width: float = inputs.EVERYWHERE


class _Variants(NamedTuple):
    """The flights for each elasticity, for each layer of density, and for each dispersion."""

    scaled: list[_Variant]
    layers: list[_Variant]
    ends: dict[str, list[_Variant]]

    @property
    def together(self) -> list[_Variant]:
        return [*self.scaled, *self.layers, *(end for pair in self.ends.values() for end in pair)]


class _Response(NamedTuple):
    """A quantity in each variant, and the rate at which it changes there."""

    value: np.ndarray
    rate: np.ndarray


def nominal_flight(case: LoadedCase) -> Trajectory:
    """By one program in every process of a job, so that they agree on its times."""
    with briefly():
        return _flights(case, {}, DensityBump())


def compile_sensitivities(case: LoadedCase) -> None:
    """Compiling is most of the time that `sensitivities` takes, and needs no nominal flight."""
    if not _is_too_long(case):
        _differentiate(case, _variants(case, np.linspace(0.0, 1e5, _LAYERS + 1)).together)


def sensitivities(case: LoadedCase, nominal: EntryHeating) -> SensitivitySummary | None:
    """The `sensitivity` of summary.json. None for a table with too many stations to repeat."""
    if _is_too_long(case):
        return None
    altitudes = _altitudes(nominal)
    scaled, layers, ends = variants = _variants(case, altitudes)
    found, usual = _differentiate(case, variants.together), figures(nominal)

    summary = SensitivitySummary(
        elasticity={}, one_percent={}, one_sigma={}, density=as_json({"altitude": altitudes})
    )
    for name in filter(usual.get, QUANTITIES):
        ratio, rate = (
            dict(zip(variants.together, column / usual[name], strict=True))
            for column in found[name]
        )
        summary["elasticity"][name] = as_json({v.key: rate[v] for v in scaled})
        summary["one_percent"][name] = as_json({v.key: _one_percent(v, rate[v]) for v in scaled})
        summary["one_sigma"][name] = as_json(
            {key: [ratio[end] - 1 for end in pair] for key, pair in ends.items()}
        )
        summary["density"][name] = as_json([rate[layer] / layer.width for layer in layers])
    return summary


def _is_too_long(case: LoadedCase) -> bool:
    return case.stations is not None and len(case.stations.time) > MAX_STATIONS


def _variants(case: LoadedCase, altitudes: np.ndarray) -> _Variants:
    numbers = dispersions.nominal_numbers(case.settings)
    numbers = {key: value for key, value in numbers.items() if not key.startswith("atmosphere.")}
    # A number that changes at the rate of its own value gives d ln y/d ln x.
    scaled = [_Variant(key, x, x) for key, x in numbers.items() if x and key not in _ORIGINLESS]
    width = max(float(altitudes[1] - altitudes[0]), 1.0)
    return _Variants(
        scaled=[_Variant(DENSITY, 0.0, 1.0), *scaled],
        layers=[_Variant(DENSITY, 0.0, 1.0, centre, width) for centre in altitudes.tolist()],
        ends=_ends_of_dispersions(case, numbers),
    )


def _one_percent(scaled: _Variant, elasticity: float) -> np.ndarray:
    """Δy/y = (x′/x)^elasticity − 1, at 1 % less and 1 % more."""
    factors = np.array([0.99, 1.01])
    if scaled.key != DENSITY:
        factors = _within(scaled.key, scaled.value, factors * scaled.value) / scaled.value
    return factors**elasticity - 1


def _ends_of_dispersions(
    case: LoadedCase, numbers: Mapping[str, float]
) -> dict[str, list[_Variant]]:
    """The flights at the 16th and 84th percentiles of each dispersed number."""
    found = {}
    for key, spread in dispersions.distributions(case.settings).items():
        if key in numbers:
            ends = np.asarray(spread.transform(as_float(numbers[key]), as_float([-1.0, 1.0])))
            found[key] = [_Variant(key, end) for end in _within(key, numbers[key], ends).tolist()]
    return found


def _within(key: str, nominal: float, values: np.ndarray) -> np.ndarray:
    """The values, with the nominal one in place of any that the key does not allow."""
    return np.where(number_kind(key).allowed.contains(values), values, nominal)


def _altitudes(nominal: EntryHeating) -> np.ndarray:
    """Evenly spaced, from the top of the flight down to where its heating is over."""
    altitude, flux = np.asarray(nominal.trajectory.altitude), np.abs(nominal.stagnation.heat_flux)
    return np.linspace(
        altitude[flux >= 0.002 * flux.max()].min(), altitude.max(), _LAYERS + 1, dtype=float
    )


def _flights(
    case: LoadedCase, changes: Mapping[str, Any], change_in_density: DensityBump
) -> Trajectory:
    if (table := case.stations) is not None and table.density is not None:
        # A table with its own density never asks the atmosphere, so the bump goes into the table.
        height, centre, width = (as_float(number)[..., None] for number in change_in_density)
        rise = height * np.asarray(bump(table.altitude, centre, width))
        density = table.density * jnp.exp(rise)
        case = dataclasses.replace(case, stations=table._replace(density=density))
    return inputs.trajectory(case, inputs.bumped_planet(case, change_in_density), changes)


def _differentiate(case: LoadedCase, variants: list[_Variant]) -> dict[str, _Response]:
    """For each quantity that the case has."""
    numbers = dispersions.nominal_numbers(case.settings)
    centre, width = np.transpose([(variant.centre, variant.width) for variant in variants])

    def quantities(columns: dict[str, Array]) -> dict[str, Array]:
        changes = {key: column for key, column in columns.items() if key != DENSITY}
        flights = _flights(case, changes, DensityBump(columns[DENSITY], centre, width))
        arguments = inputs.heating_arguments(case, changes)
        heating = trajectory_heating(case.planet.gas, flights, **arguments)
        return {n: getattr(flights if n == "flight_time" else heating, n) for n in QUANTITIES}

    values, rates = {}, {}
    for key in {variant.key for variant in variants}:
        idle = (0.0 if key == DENSITY else numbers[key], 0.0)
        rows = [(v.value, v.rate) if v.key == key else idle for v in variants]
        values[key], rates[key] = np.array(rows, float_type()).T
    with briefly():
        found, slopes = forward_derivative(quantities, values, rates)
    return {
        name: _Response(
            *(np.broadcast_to(x, len(variants)).astype(float) for x in (value, slopes[name]))
        )
        for name, value in found.items()
        if value is not None
    }
