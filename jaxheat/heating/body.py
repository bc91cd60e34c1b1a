"""`body_heating`: from the free stream to the heat flux along a whole body."""

import dataclasses
import operator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.marching.downstream import march
from jaxheat.boundary_layer.marching.marching_layer import MarchingLayer
from jaxheat.boundary_layer.marching.station import BodyMethod, Gases, Wall
from jaxheat.boundary_layer.marching.transition import Transition
from jaxheat.flow.bodies import Body
from jaxheat.flow.edge_flow import edge_flow
from jaxheat.flow.stagnation import FLIGHT
from jaxheat.flow.surface_tables import AlongSurface, Contour, EdgeConditions
from jaxheat.gas import CollisionIntegrals, Gas, TransportModel
from jaxheat.gas.composition import per_composition
from jaxheat.gas.perfect import PerfectGas, tabulate_perfect
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.heating.body_result import BodyHeating, Setting, describe, layer_profiles
from jaxheat.heating.coolant import Coolant, StoredCoolant, stored_coolant
from jaxheat.heating.injection import Injection
from jaxheat.heating.wall import RadiativeEquilibrium
from jaxheat.numerics.model import Model
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, Range, admit, admit_all, require
from jaxheat.numerics.status import failed, merge_along
from jaxheat.runtime.precision import is_traced
from jaxheat.runtime.programs import program
from jaxheat.runtime.stages import map_stages

STATIONS = Range(8, 10_000)
_BLOCK = 56
_SLOWEST, _THINNEST = 1e-3, 1e-15


class Adiabatic(Model):
    """A wall that takes no heat from the gas, and so is at its recovery temperature."""


class _Stations(eqx.Module):
    count: int = eqx.field(static=True)


class _Shared(NamedTuple):
    """What all bodies of a batch have in common."""

    gases: Gases
    contour: Contour | None
    edge: EdgeConditions | None
    wall_temperature: AlongSurface | None
    injection_profile: AlongSurface | None
    stations: _Stations
    profiles: tuple[()] | None  # None for no profiles: unlike a bool, this is part of the structure


def body_heating(
    gas: Gas | PerfectGas,
    body: Body,
    *,
    velocity: ArrayLike,
    density: ArrayLike,
    temperature: ArrayLike,
    wall_temperature: ArrayLike | AlongSurface | Adiabatic | RadiativeEquilibrium,
    transition: ArrayLike | Transition | None = None,
    method: BodyMethod = MarchingLayer(),
    injection: Injection | None = None,
    injection_profile: AlongSurface | None = None,
    edge: EdgeConditions | None = None,
    entropy_swallowing: bool = True,
    transport: TransportModel = CollisionIntegrals(),
    stations: int = 100,
    profiles: bool = False,
) -> BodyHeating:
    """Pressure, heat flux and shear along a body at zero incidence.

    All numbers broadcast, those of the body and the models too. Stations go on a new last axis.

    Args:
        gas: The free stream, in equilibrium or perfect.
        body: Such as `SphereCone(...)`, `FlatPlate(length=...)` or `Contour(...)`.
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        temperature: Of the free stream, in kelvin.
        wall_temperature: In kelvin, as a number or `AlongSurface`; or `Adiabatic()` or
            `RadiativeEquilibrium()`.
        transition: None for a laminar layer, the arc length in metres at which it starts to turn
            turbulent, or a `Transition`.
        method: `MarchingLayer()`, or the far cheaper `LocalSimilarity()`.
        injection: A gas blown through the wall.
        injection_profile: A factor on its rate along the surface.
        edge: The user's own flow outside the layer, in place of the estimated one.
        entropy_swallowing: Whether the layer on a blunt body of revolution grows into gas that
            crossed the weaker, outer part of the shock.
        transport: The model of a real gas's viscosity and conductivity.
        stations: How many. They crowd at the nose.
        profiles: Whether to keep the profiles across the layer, which take far more memory.

    >>> cone = SphereCone(nose_radius=0.05, half_angle=0.17, length=1.0)
    >>> heating = body_heating(
    ...     Gas("air"), cone, velocity=6000.0, density=0.02, temperature=225.0,
    ...     wall_temperature=1000.0, method=LocalSimilarity(),
    ... )
    >>> print(heating.heat_flux.shape, heating.heat_flux.argmax())
    (100,) 0
    """
    for name, value, kind, example in (
        ("gas", gas, Gas | PerfectGas, "Gas('air')"),
        ("body", body, Body, "SphereCone(...)"),
        ("method", method, BodyMethod, "MarchingLayer()"),
        ("injection", injection, Injection | None, "Injection(gas, rate)"),
        ("injection_profile", injection_profile, AlongSurface | None, "AlongSurface(...)"),
        ("edge", edge, EdgeConditions | None, "EdgeConditions(...)"),
        ("transport", transport, TransportModel, "LennardJones()"),
    ):
        if not isinstance(value, kind):
            raise TypeError(f"{name} must be a model such as {example}, got {value!r}")
    if not STATIONS.contains(operator.index(stations)):
        raise ValueError(f"stations must be {STATIONS}, got {stations}")
    if profiles and not isinstance(method, MarchingLayer):
        raise ValueError("profiles need method=MarchingLayer()")
    if injection is None and injection_profile is not None:
        raise ValueError("injection_profile needs an injection")
    if injection is not None and injection.gas.fractions.ndim > 1:
        raise ValueError("injection must blow one composition; use vmap for many")
    if not isinstance(transition, Transition | None):
        transition = Transition(arc_length=require("transition", transition, NON_NEGATIVE))

    flight = {"velocity": velocity, "density": density, "temperature": temperature}
    tabulated = isinstance(body, Contour)
    elements = {
        "flight": {name: require(name, value, FLIGHT[name][0]) for name, value in flight.items()},
        "body": None if tabulated else body,
        "swallowing": np.asarray(float(bool(entropy_swallowing))),
        "wall": _wall_numbers(wall_temperature),
        "coolant": None if injection is None else stored_coolant(injection, gas),
        "models": (method, transition),
    }

    def solve(gas: Gas | PerfectGas, elements: Any) -> BodyHeating:
        stream = tabulate(gas, transport) if isinstance(gas, Gas) else tabulate_perfect(gas)
        same = injection is None or _is_same(gas, injection.gas)
        shared = _Shared(
            gases=Gases(stream, None if same else tabulate(injection.gas, transport)),  # type: ignore[union-attr]
            contour=body if isinstance(body, Contour) else None,
            edge=edge,
            wall_temperature=wall_temperature
            if isinstance(wall_temperature, AlongSurface)
            else None,
            injection_profile=injection_profile,
            stations=_Stations(int(stations)),
            profiles=() if profiles else None,
        )
        return map_stages(_heat_block, elements, shared, block=_BLOCK)

    if isinstance(gas, PerfectGas):
        return solve(gas, elements)
    return per_composition(solve, gas, elements, together=1)


def _is_same(first: Gas | PerfectGas, second: Gas) -> bool:
    """A gas blown into itself needs no equation of its own, though that would give the same."""
    if first is second:
        return True
    return not is_traced((first, second)) and bool(eqx.tree_equal(first, second))


_WALL = {
    "held": (NON_NEGATIVE, 1.0),
    "temperature": (POSITIVE, 300.0),
    "radiating": (NON_NEGATIVE, 0.0),
}


def _wall_numbers(wall: Any) -> tuple[dict[str, Array], Any]:
    radiating = isinstance(wall, RadiativeEquilibrium)
    numbers: dict[str, Any] = {name: usual for name, (_, usual) in _WALL.items()}
    numbers |= {"held": float(not radiating and not isinstance(wall, Adiabatic))}
    numbers |= {"radiating": float(radiating)}
    if isinstance(wall, AlongSurface):
        if not is_traced(wall) and np.any(wall.values <= 0):
            raise ValueError(f"wall_temperature must be above 0, got {np.min(wall.values):g}")
    elif numbers["held"]:
        numbers["temperature"] = require("wall_temperature", wall, POSITIVE)
    checked = {name: require(name, value, NON_NEGATIVE) for name, value in numbers.items()}
    return checked, wall if radiating else RadiativeEquilibrium()


def _heat_block(given: dict[str, Any], shared: _Shared) -> BodyHeating:
    table, body = shared.gases.stream, shared.contour or given["body"]
    setting = _outside(
        table, body, given["flight"], shared.edge, given["swallowing"], shared.stations
    )
    tables = shared.wall_temperature, shared.injection_profile
    setting, wall, (method, transition), valid = _inside(
        shared.gases, setting, given["wall"], given["coolant"], tables, given["models"]
    )
    reached, onset = march(method, transition, shared.gases, setting.flow, wall, valid)
    result = describe(table, setting, wall, reached, onset)
    if shared.profiles is None:
        return result
    profiles = layer_profiles(table, setting.flow, reached, result.station_status)
    return dataclasses.replace(result, profiles=profiles)


@program
def _outside(
    table: GasTable,
    body: Body,
    flight: dict[str, Array],
    edge: EdgeConditions | None,
    swallowing: Array,
    stations: _Stations,
) -> Setting:
    (flight, status), (body, bad_body) = admit_all(flight, FLIGHT), body.admitted()
    empty = flight["density"] < _THINNEST
    still = empty | (flight["velocity"] < _SLOWEST)
    flight["velocity"] = jnp.maximum(flight["velocity"], _SLOWEST)
    flight["density"] = jnp.maximum(flight["density"], _THINNEST)
    outline = jax.tree.map(lambda x: x + jnp.zeros(empty.shape), body.outline(stations.count))
    flow, standoff, own = edge_flow(table, body, outline, flight, edge)
    flow = eqx.tree_at(lambda f: f.stations.swallowing, flow, replace_fn=lambda w: w * swallowing)
    girth = outline.arc_length[-1]
    girth = jnp.minimum(girth, 2 * outline.radius[-1]) if body.axisymmetric else girth
    return Setting(outline, flow, standoff, girth, still, empty, status | bad_body | own)


def _admitted(model: Any) -> tuple[Any, Array]:
    """A model and the models within it with usable constants, and the status of the others."""
    if not isinstance(model, Model):
        return model, jnp.int32(0)
    model, status = model.admitted() if model.allowed_range else (model, jnp.int32(0))
    for field in dataclasses.fields(model):
        if isinstance(part := getattr(model, field.name), Model):
            part, bad = _admitted(part)
            model, status = eqx.tree_at(operator.attrgetter(field.name), model, part), status | bad
    return model, status


def _blown(gases: Gases, supply: StoredCoolant | None) -> tuple[dict[str, Array], Array]:
    """The numbers of a `Wall` that its coolant sets, and their status."""
    if supply is None:
        zeros = dict.fromkeys(("rate", "stored_enthalpy", "floods_below"), jnp.zeros(()))
        ones = dict.fromkeys(("lightness", "friction_factor", "heat_factor"), jnp.ones(()))
        return zeros | ones, gases.stream.status
    coolant, status = Coolant.of(supply, gases.stream if gases.foreign is None else gases.foreign)
    model, kind = (
        coolant.supply,
        (coolant.stream_to_coolant_molar_mass, coolant.heat_capacity_ratio),
    )
    return {
        "rate": coolant.rate,
        "stored_enthalpy": coolant.stored_enthalpy - coolant.table.datum - model.latent_heat,
        "floods_below": jnp.where(model.latent_heat > 0, model.supply_temperature, 0.0),
        "lightness": coolant.stream_to_coolant_molar_mass,
        "friction_factor": model.blockage.uncorrected_factor("friction", *kind),
        "heat_factor": model.blockage.uncorrected_factor("heat", *kind),
    }, status


@program
def _inside(
    gases: Gases,
    setting: Setting,
    given: tuple[dict[str, Array], RadiativeEquilibrium],
    supply: StoredCoolant | None,
    tables: tuple[AlongSurface | None, AlongSurface | None],
    models: Any,
) -> tuple[Setting, Wall, Any, Array]:
    numbers, status = admit_all(given[0], _WALL)
    (radiator, *models), bad = zip(*map(_admitted, (given[1], *models)), strict=True)
    status |= bad[0] | bad[1] | bad[2] | setting.status
    arc_length = setting.outline.arc_length

    def along(table: AlongSurface | None, allowed: Range, usual: ArrayLike) -> Any:
        nonlocal status
        if table is None:
            return usual
        values, bad_table = table.at(arc_length)
        values, bad_values = admit(values, allowed, usual)
        status |= bad_table | merge_along(bad_values, axis=0)
        return values

    blown, bad_coolant = _blown(gases, supply)
    rate = jnp.where(setting.still, 0.0, blown.pop("rate")) * along(tables[1], NON_NEGATIVE, 1.0)
    wall = Wall(
        held=numbers["held"] > 0,
        temperature=along(tables[0], POSITIVE, numbers["temperature"]),
        emissivity=numbers["radiating"] * radiator.emissivity,
        sink_temperature=radiator.sink_temperature,
        rate=rate,
        cooling_rate=numbers["radiating"] * rate,
        floods_below=jnp.where(rate > 0, blown.pop("floods_below"), 0.0),
        **blown,
    )
    wall = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, arc_length.shape), wall)
    status |= bad_coolant
    return setting._replace(status=status), wall, models, ~failed(status)
