"""`stagnation_heating`: from the free stream to the heat flux at a stagnation point."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.stagnation import (
    Edge,
    Geometry,
    edges,
    require_flight,
    require_geometry,
)
from jaxheat.gas import Gas
from jaxheat.gas.composition import per_composition, require_gas
from jaxheat.gas.pair_table import per_two_compositions
from jaxheat.gas.state import TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.heating.ablating_wall import AblatingWall
from jaxheat.heating.convective_flux import Convection
from jaxheat.heating.injection import Coolant, Injection, Transpiration
from jaxheat.heating.layer_methods import BoundaryLayer, FrozenBoundaryLayer
from jaxheat.heating.method import StagnationMethod, Wall
from jaxheat.heating.radiation import ShockLayerRadiation
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.heating.wall import RadiativeEquilibrium, hold
from jaxheat.numerics.ranges import POSITIVE, admit, flag_outside, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled
from jaxheat.runtime.blocks import LAYER_BLOCK, LOOKUP_BLOCK, map_blocks


class StagnationHeating(Record):
    """Heating at a stagnation point, in SI. Enthalpies are on the NASA datum.

    Attributes:
        heat_flux: By convection, positive into the wall.
        radiative_flux: From the shock layer. None if no radiation model was given.
        pressure: The stagnation pressure, which like all edge values is the continuum one.
        velocity_gradient: du_e/ds, in 1/s.
        conductance: ρ_e u_e C_H. In a continuum it is the flux over `total_enthalpy` less
            `wall_enthalpy`, but for `BrandisJohnston`, which has no term for the wall.
        injection_rate: In kg/(m² s), given or solved for. None without injection.
        mass_loss_rate: In kg/(m² s). None, like `recession_rate`, for a wall that does not ablate.
        continuum_share: 1 in continuum flow, falling to 0 for free molecules if those are modelled.
        status: Of all but the radiation model's range.
        radiative_status: `status`, and `OUT_OF_RANGE` beyond the radiation model's range.
    """

    heat_flux: Array
    radiative_flux: Array | None
    wall_temperature: Array
    wall_enthalpy: Array
    pressure: Array
    edge_temperature: Array
    edge_density: Array
    total_enthalpy: Array
    velocity_gradient: Array
    conductance: Array
    injection_rate: Array | None
    mass_loss_rate: Array | None
    recession_rate: Array | None
    continuum_share: Array
    status: Array
    radiative_status: Array | None


def stagnation_heating(
    gas: Gas,
    *,
    velocity: ArrayLike,
    density: ArrayLike,
    temperature: ArrayLike,
    nose_radius: ArrayLike,
    wall_temperature: ArrayLike | RadiativeEquilibrium | AblatingWall,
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
        method: How to compute convection.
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
    if isinstance(injection, Transpiration) and isinstance(wall_temperature, RadiativeEquilibrium):
        raise ValueError("Transpiration needs the wall_temperature to hold, in kelvin")
    shape, ablating = require_geometry(geometry), None
    if isinstance(wall_temperature, AblatingWall):
        if injection is not None:
            raise ValueError("an AblatingWall blows its own gas, and takes no injection")
        if isinstance(method, FrozenBoundaryLayer):
            raise ValueError(
                "an AblatingWall is in equilibrium, so its method must be fully catalytic"
            )
        ablating, wall_temperature = wall_temperature, wall_temperature._inert()
    if not isinstance(wall_temperature, RadiativeEquilibrium):
        wall_temperature = require("wall_temperature", wall_temperature, POSITIVE)
    elements = {
        "flight": require_flight(velocity, density, temperature, nose_radius),
        "wall_temperature": wall_temperature,
        "method": method._for_gas(gas),
        "injection": injection and injection._beside(gas),
        "rarefaction": rarefaction,
        "radiation": radiation,
        "foreign": method._foreign(gas),
        "foreign_radiation": radiation and radiation._foreign(gas),
    }

    def solve(gas: Gas, coolant: Gas, elements: dict[str, Any]) -> StagnationHeating:
        # The shock is a program of its own, which all methods share.
        elements = elements | {"flight": edges(gas, elements["flight"], shape)}
        blown = method._table if isinstance(method, BoundaryLayer) else tabulate
        tables = method._table(gas), injection and blown(coolant)
        block = (
            LAYER_BLOCK if isinstance(method, BoundaryLayer | FrozenBoundaryLayer) else LOOKUP_BLOCK
        )
        return map_blocks(_heat_block, elements, tables, block=block)

    if injection is not None:
        return per_two_compositions(solve, gas, injection.gas, elements)
    inert = per_composition(lambda gas, x: solve(gas, gas, x), gas, elements, together=1)
    return inert if ablating is None else ablating._ablate(gas, inert)


def _require_model(name: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a model such as {example}, got {value!r}")


def _heat_block(given: dict[str, Any], tables: tuple[GasTable, Any]) -> StagnationHeating:
    edge, (table, coolant_table) = given["flight"], tables
    flow, status = edge.flow, edge.flow.status | table.status

    def admitted(name: str) -> Any:
        nonlocal status
        if (model := given[name]) is None:
            return None
        model, bad = admit(model, POSITIVE, 300.0) if isinstance(model, Array) else model.admitted()
        status |= bad
        return model

    wall, method, rarefaction, radiation = map(
        admitted, ("wall_temperature", "method", "rarefaction", "radiation")
    )
    radiative_flux, radiative_status = radiation._flux(edge) if radiation else (None, None)
    coolant = None
    if given["injection"] is not None:
        coolant, bad = Coolant.of(given["injection"], coolant_table)
        status |= bad
    convection = Convection(edge, table, method, rarefaction, method._scale(edge), coolant)
    received = jnp.zeros_like(flow.pressure) if radiative_flux is None else radiative_flux
    if isinstance(wall, RadiativeEquilibrium):
        balance = wall._solve(convection, received)
    elif coolant is not None and isinstance(coolant.model, Transpiration):
        status |= flag(coolant.uptake(edge, wall) <= 0, Status.INVALID_INPUT)
        balance = hold(coolant.model, convection, wall, received)
    else:
        balance = convection.at(wall)

    status |= flag(~balance.converged & ~failed(status), Status.NOT_CONVERGED)
    status |= method._flags(_conditions(edge, balance.wall))
    beyond = given["foreign"] | (flow.temperature > table.hottest)
    striking = edge.density * (edge.stream.velocity + 0.4 * jnp.sqrt(edge.stream.flow_work))
    if rarefaction is None:
        # A continuum that takes up more gas than strikes the wall is no continuum.
        beyond |= balance.conductance > striking
    if balance.injection_rate is not None:
        # Nor is a layer thin that blows back as much as the stream brings.
        beyond |= balance.injection_rate > striking
    status |= flag(beyond, Status.OUT_OF_RANGE)
    # Free molecules know nothing of the limits of the continuum models.
    status &= ~flag(balance.continuum_share < 0.05, Status.OUT_OF_RANGE)
    for temperature in (edge.temperature, balance.wall.temperature):
        status |= flag_outside(temperature, TEMPERATURE_RANGE)
    if coolant is not None and (rate := balance.injection_rate) is not None:
        status |= coolant.flags(edge, balance.wall, rate, solved=isinstance(method, BoundaryLayer))
    status = settled(status)
    if radiative_status is not None:
        radiative_status |= status | flag(given["foreign_radiation"], Status.OUT_OF_RANGE)
        radiative_status = settled(radiative_status)

    result = StagnationHeating(
        heat_flux=balance.heat_flux,
        radiative_flux=radiative_flux,
        wall_temperature=balance.wall.temperature,
        wall_enthalpy=balance.wall.enthalpy + table.datum,
        pressure=flow.pressure,
        edge_temperature=flow.temperature,
        edge_density=flow.density,
        total_enthalpy=flow.enthalpy,
        velocity_gradient=flow.velocity_gradient,
        conductance=balance.conductance * balance.continuum_share,
        injection_rate=balance.injection_rate,
        mass_loss_rate=None,
        recession_rate=None,
        continuum_share=balance.continuum_share,
        status=status,
        radiative_status=radiative_status,
    )
    return blank_failures(result, status)


def _conditions(edge: Edge, wall: Wall) -> dict[str, Array]:
    """Everything that a method's `valid_range` may name."""
    return {
        "velocity": edge.stream.velocity,
        "density": edge.density,
        "nose_radius": edge.nose_radius,
        "mach": edge.flow.mach,
        "pressure": edge.flow.pressure,
        "edge_temperature": edge.flow.temperature,
        "total_enthalpy": edge.enthalpy,
        "enthalpy_potential": edge.enthalpy - wall.enthalpy,
        "wall_enthalpy_ratio": wall.enthalpy / edge.enthalpy,
        "wall_temperature": wall.temperature,
    }
