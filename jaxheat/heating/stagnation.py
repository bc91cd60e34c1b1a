"""`stagnation_heating`: from the free stream to the heat flux at a stagnation point."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.box_scheme import BLOCK
from jaxheat.flow.stagnation import Geometry, edge_of, require_flight, require_geometry
from jaxheat.gas import Gas
from jaxheat.gas.composition import per_composition, require_gas
from jaxheat.gas.state import TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.heating.layer_methods import BoundaryLayer
from jaxheat.heating.method import StagnationMethod
from jaxheat.heating.radiation import ShockLayerRadiation
from jaxheat.heating.rarefaction import FreeMolecule
from jaxheat.heating.wall import Convection, RadiativeEquilibrium
from jaxheat.numerics.blocks import map_blocks
from jaxheat.numerics.ranges import POSITIVE, admit, flag_outside, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled


class StagnationHeating(Record):
    """Heating at a stagnation point, in SI. Enthalpies are on the NASA datum.

    Attributes:
        heat_flux: By convection, positive into the wall.
        radiative_flux: From the shock layer. None if no radiation model was given.
        pressure: The stagnation pressure, which like all edge values is the continuum one.
        velocity_gradient: du_e/ds, in 1/s.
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
    wall_temperature: ArrayLike | RadiativeEquilibrium,
    method: StagnationMethod = BoundaryLayer(),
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
        wall_temperature: In kelvin, or `RadiativeEquilibrium()`.
        method: How to compute convection.
        geometry: "sphere" or "cylinder".
        rarefaction: `FreeMolecule()` bridges to that limit. By default the flow is a continuum.
        radiation: A model of shock-layer radiation, which is reported apart from convection.

    >>> nose = stagnation_heating(
    ...     Gas("air"), velocity=7000.0, density=3e-4, temperature=230.0,
    ...     nose_radius=0.5, wall_temperature=300.0,
    ... )
    >>> print(f"{nose.heat_flux / 1e6:.1f} MW/m²")
    1.7 MW/m²
    """
    require_gas(gas)
    _require_model("method", method, StagnationMethod, "BoundaryLayer()")
    _require_model("rarefaction", rarefaction, FreeMolecule | None, "FreeMolecule()")
    _require_model("radiation", radiation, ShockLayerRadiation | None, "TauberSuttonEarth()")
    shape = require_geometry(geometry)
    if not isinstance(wall_temperature, RadiativeEquilibrium):
        wall_temperature = require("wall_temperature", wall_temperature, POSITIVE)
    constants, transport = method._for_gas(gas)
    elements = {
        "flight": require_flight(velocity, density, temperature, nose_radius),
        "wall_temperature": wall_temperature,
        "method": constants,
        "rarefaction": rarefaction,
        "radiation": radiation,
        "foreign": method._foreign(gas),
        "foreign_radiation": radiation and radiation._foreign(gas),
    }

    def solve(gas: Gas, elements: dict[str, Any]) -> StagnationHeating:
        block = 4 * BLOCK if transport is None else BLOCK
        return map_blocks(_heat_block, elements, (tabulate(gas, transport), shape), block=block)

    return per_composition(solve, gas, elements, together=1)


def _require_model(name: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a model such as {example}, got {value!r}")


def _heat_block(given: dict[str, Any], shared: tuple[GasTable, Geometry]) -> StagnationHeating:
    table = shared[0]
    edge = edge_of(given["flight"], *shared)
    flow, status = edge.flow, edge.flow.status

    def admitted(name: str) -> Any:
        nonlocal status
        if (model := given[name]) is None:
            return None
        model, bad = (
            admit(model, POSITIVE, 300.0) if isinstance(model, Array) else model._admitted()
        )
        status |= bad
        return model

    wall, method, rarefaction, radiation = map(
        admitted, ("wall_temperature", "method", "rarefaction", "radiation")
    )
    radiative_flux, radiative_status = radiation._flux(edge) if radiation else (None, None)
    convection = Convection(edge, table, method, rarefaction, method._scale(edge))
    if isinstance(wall, RadiativeEquilibrium):
        received = jnp.zeros_like(flow.pressure) if radiative_flux is None else radiative_flux
        balance = wall._solve(convection, received)
    else:
        balance = convection.at(wall)

    conditions = {
        **given["flight"],
        "mach": flow.mach,
        "pressure": flow.pressure,
        "edge_temperature": flow.temperature,
        "total_enthalpy": edge.enthalpy,
        "enthalpy_potential": edge.enthalpy - balance.wall.enthalpy,
        "wall_temperature": balance.wall.temperature,
    }
    status |= flag(~balance.converged & ~failed(status), Status.NOT_CONVERGED)
    status |= method._flags(conditions) | flag(given["foreign"], Status.OUT_OF_RANGE)
    status |= flag_outside(balance.wall.temperature, TEMPERATURE_RANGE)
    # Free molecules know nothing of the limits of the continuum models.
    status = settled(status & ~flag(balance.continuum_share < 0.05, Status.OUT_OF_RANGE))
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
        continuum_share=balance.continuum_share,
        status=status,
        radiative_status=radiative_status,
    )
    return blank_failures(result, status)
