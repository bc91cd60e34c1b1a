"""`stagnation_heating`: from the free stream to the heat flux at a stagnation point."""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.stagnation import (
    Geometry,
    edge_block,
    edges,
    incident_mass_flux,
    require_flight,
    require_geometry,
)
from jaxheat.gas import Gas
from jaxheat.gas.composition import per_composition, require_gas
from jaxheat.gas.pair_table import per_two_compositions
from jaxheat.gas.state import TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.heating.convective_flux import Convection, ConvectiveFlux, is_costly
from jaxheat.heating.coolant import Coolant, StoredCoolant, stored_coolant
from jaxheat.heating.injection import CoolantSupply, Injection, Transpiration
from jaxheat.heating.layer_methods import BoundaryLayer
from jaxheat.heating.method import StagnationMethod
from jaxheat.heating.radiation import ShockLayerRadiation
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.heating.stagnation_result import StagnationHeating
from jaxheat.heating.wall import InertWall, WallModel, require_wall
from jaxheat.numerics.arrays import Flags
from jaxheat.numerics.forward_mode import map_lookups
from jaxheat.numerics.ranges import flag_outside
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled
from jaxheat.runtime.blocks import LAYER_BLOCK, LOOKUP_BLOCK, map_blocks


def stagnation_heating(
    gas: Gas,
    *,
    velocity: ArrayLike,
    density: ArrayLike,
    temperature: ArrayLike,
    nose_radius: ArrayLike,
    wall_temperature: ArrayLike | WallModel,
    method: StagnationMethod = BoundaryLayer(),
    injection: Injection | Transpiration | None = None,
    geometry: str = Geometry.SPHERE,
    rarefaction: FreeMolecule | None = None,
    radiation: ShockLayerRadiation | None = None,
) -> StagnationHeating:
    """Heat flux at a stagnation point, at any speed. All numbers broadcast, the models' too.

    Args:
        gas: The free stream, taken to be in equilibrium.
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        temperature: Of the free stream, in kelvin.
        nose_radius: In metres. For a blunt face, see `correlations.effective_radius`.
        wall_temperature: In kelvin, or `RadiativeEquilibrium()`, or `AblatingWall(material)`.
        method: How to compute convection. `CustomMethod` takes a formula of your own.
        injection: `Injection(gas, rate)` blows a gas through the wall. `Transpiration(gas)` finds
            the rate that holds the wall at its temperature.
        geometry: "sphere" or "cylinder".
        rarefaction: `FreeMolecule()` bridges to that limit. By default the flow is a continuum,
            flagged `OUT_OF_RANGE` where that gives more heat than free molecules could.
        radiation: A model of shock-layer radiation, which is reported apart from convection.

    >>> nose = stagnation_heating(
    ...     Gas("air"), velocity=7000.0, density=3e-4, temperature=230.0,
    ...     nose_radius=0.5, wall_temperature=300.0,
    ... )
    >>> print(f"{nose.heat_flux / 1e6:.1f} MW/m²")
    1.8 MW/m²
    """
    require_gas(gas)
    _require_model("method", method, StagnationMethod, "BoundaryLayer()")
    _require_model("rarefaction", rarefaction, FreeMolecule | None, "FreeMolecule()")
    _require_model("radiation", radiation, ShockLayerRadiation | None, "TauberSuttonEarth()")
    _require_model("injection", injection, Injection | Transpiration | None, "Injection(gas, rate)")
    shape, wall = require_geometry(geometry), require_wall(wall_temperature)
    _require_compatible(wall, method, injection)
    points = _HeatingInputs(
        flight=require_flight(velocity, density, temperature, nose_radius),
        wall_temperature=wall.inert_wall(),
        method=method.for_gas(gas),
        injection=None if injection is None else stored_coolant(injection, gas),
        rarefaction=rarefaction,
        radiation=radiation,
        foreign=method.is_foreign(gas),
        foreign_radiation=None if radiation is None else radiation.is_foreign(gas),
    )

    def solve(gas: Gas, coolant: Gas, points: _HeatingInputs) -> StagnationHeating:
        blown = method.gas_table if method.solves_blowing else tabulate
        tables = _GasTables(method.nose_table(gas, shape), injection and blown(coolant))
        costly = is_costly(method, blown=injection is not None)
        block = LAYER_BLOCK if costly else LOOKUP_BLOCK
        if tables.stream.shock is not None:
            run = functools.partial(map_blocks, block=block) if costly else map_lookups
            return run(_shock_and_heat_block, points, (tables, shape))
        # A shock that is solved is a program of its own, which all such methods share.
        edge = edges(tables.stream, points.flight, shape)
        return map_blocks(_heat_block, points._replace(flight=edge), tables, block=block)

    if injection is not None:
        return per_two_compositions(solve, gas, injection.gas, points)
    inert = per_composition(lambda gas, x: solve(gas, gas, x), gas, points, together=1)
    return wall.respond(gas, inert)


def _require_model(name: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a model such as {example}, got {value!r}")


def _require_compatible(
    wall: WallModel, method: StagnationMethod, injection: CoolantSupply | None
) -> None:
    if wall.ablates and injection is not None:
        raise ValueError("an AblatingWall blows its own gas, and takes no injection")
    if wall.ablates and not method.fully_catalytic:
        raise ValueError("an AblatingWall is in equilibrium, so its method must be fully catalytic")
    if injection is not None and injection.finds_rate and not wall.holds_temperature:
        raise ValueError("Transpiration needs the wall_temperature to hold, in kelvin")


class _HeatingInputs(NamedTuple):
    """All that broadcasts. `flight` is a `FlightCondition`, and behind the shock an `Edge`."""

    flight: Any
    wall_temperature: InertWall
    method: StagnationMethod
    injection: StoredCoolant | None
    rarefaction: FreeMolecule | None
    radiation: ShockLayerRadiation | None
    foreign: Array | bool
    foreign_radiation: Array | bool | None


class _GasTables(NamedTuple):
    stream: GasTable
    coolant: Any  # a table too, if there is a coolant


def _shock_and_heat_block(
    given: _HeatingInputs, shared: tuple[_GasTables, Geometry]
) -> StagnationHeating:
    tables, geometry = shared
    edge = edge_block(given.flight, (tables.stream, geometry))
    return _heat_block(given._replace(flight=edge), tables)


def _heat_block(given: _HeatingInputs, tables: _GasTables) -> StagnationHeating:
    edge, table = given.flight, tables.stream
    flow, status = edge.flow, edge.flow.status | table.status

    def admitted(model: Any) -> Any:
        nonlocal status
        model, bad = (None, 0) if model is None else model.admitted()
        status |= bad
        return model

    wall, method, rarefaction, radiation = map(
        admitted, (given.wall_temperature, given.method, given.rarefaction, given.radiation)
    )
    radiated = None if radiation is None else radiation.flux(edge, table)
    coolant = None
    if given.injection is not None:
        coolant, bad = Coolant.of(given.injection, tables.coolant)
        status |= bad
    convection = Convection(edge, table, method, rarefaction, method.scale(edge), coolant)
    received = jnp.zeros_like(flow.pressure) if radiated is None else radiated.flux
    convected = wall.convective_flux(convection, received)

    if radiated is not None:
        status |= radiated.status & ~Status.OUT_OF_RANGE.value
    if coolant is not None and coolant.supply.finds_rate:
        status |= flag(coolant.uptake(edge, convected.wall.temperature) <= 0, Status.INVALID_INPUT)
    status |= flag(~convected.converged & ~failed(status), Status.NOT_CONVERGED)
    status |= flag(given.foreign, Status.OUT_OF_RANGE)
    status = settled(_with_range_flags(status, convection, convected))
    radiative_status = None
    if radiated is not None and given.foreign_radiation is not None:
        foreign = flag(given.foreign_radiation, Status.OUT_OF_RANGE)
        radiative_status = settled(radiated.status | status | foreign)

    result = StagnationHeating(
        heat_flux=convected.heat_flux,
        radiative_flux=None if radiated is None else radiated.flux,
        wall_temperature=convected.wall.temperature,
        wall_enthalpy=convected.wall.enthalpy + table.datum,
        pressure=flow.pressure,
        edge_temperature=flow.temperature,
        edge_density=flow.density,
        total_enthalpy=flow.enthalpy,
        velocity_gradient=flow.velocity_gradient,
        conductance=convected.conductance * convected.continuum_share,
        injection_rate=convected.injection_rate,
        mass_loss_rate=None,
        recession_rate=None,
        continuum_share=convected.continuum_share,
        status=status,
        radiative_status=radiative_status,
    )
    return blank_failures(result, status)


def _with_range_flags(status: Flags, convection: Convection, convected: ConvectiveFlux) -> Flags:
    """`status`, with `OUT_OF_RANGE` wherever an assumption behind the convective flux fails."""
    edge, method, table, wall = convection.edge, convection.method, convection.table, convected.wall
    beyond, rate = edge.flow.temperature > table.hottest, convected.injection_rate
    if convection.rarefaction is None:
        # A continuum that takes up more gas than strikes the wall is no continuum.
        beyond |= convected.conductance > incident_mass_flux(edge)
    if rate is not None:
        # Nor is a layer thin that blows back as much as the stream brings.
        beyond |= rate > incident_mass_flux(edge)
    status |= method.range_flags(edge, wall, table) | flag(beyond, Status.OUT_OF_RANGE)
    # Free molecules know nothing of the limits of the continuum models.
    status &= ~flag(convected.continuum_share < 0.05, Status.OUT_OF_RANGE)
    for temperature in (edge.flight.temperature, wall.temperature):
        status |= flag_outside(temperature, TEMPERATURE_RANGE)
    if convection.coolant is not None and rate is not None:
        status |= convection.coolant.range_flags(edge, wall, rate, solved=method.solves_blowing)
    return status
