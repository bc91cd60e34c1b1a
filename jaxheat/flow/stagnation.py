"""The inviscid flow at a stagnation point, from rest to hypersonic speed (Mills 1978, §2.3)."""

import enum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.hugoniot import Stream, behind_shock, volume_ratio
from jaxheat.flow.isentropes import isentropic_slope
from jaxheat.gas import Gas
from jaxheat.gas.composition import per_composition
from jaxheat.gas.state import PRESSURE_RANGE, TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.ranges import (
    NON_NEGATIVE,
    POSITIVE,
    admit_fields,
    flag_outside,
    require_fields,
)
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_sqrt, smoothstep
from jaxheat.numerics.status import Status, blank_failures, flag, settled
from jaxheat.runtime.blocks import LOOKUP_BLOCK, map_blocks
from jaxheat.runtime.fusion import computed_once

# What each argument may be, and what stands in for an element that is not.
FLIGHT = {
    "velocity": (NON_NEGATIVE, 3e3),
    "density": (NON_NEGATIVE, 1e-3),
    "temperature": (POSITIVE, 250.0),
    "nose_radius": (POSITIVE, 1.0),
}


@jax.tree_util.register_static
class Geometry(enum.StrEnum):
    """The shape of a nose: a body of revolution, or an unswept leading edge."""

    SPHERE = "sphere"
    CYLINDER = "cylinder"

    @property
    def beta(self) -> float:
        """The pressure-gradient parameter β of the similar layer at its stagnation point."""
        return 0.5 if self is Geometry.SPHERE else 1.0


def require_geometry(geometry: str) -> Geometry:
    if geometry not in tuple(Geometry):
        raise ValueError(
            f"geometry must be {' or '.join(map(repr, map(str, Geometry)))}, got {geometry!r}"
        )
    return Geometry(geometry)


class StagnationFlow(Record):
    """The equilibrium gas at rest just outside the boundary layer, in SI.

    Attributes:
        enthalpy: The total enthalpy, on the NASA datum.
        velocity_gradient: du_e/ds along the surface, in 1/s.
        mach: Of the free stream.
        shock_density_ratio: ρ₂/ρ∞ across the bow shock, and 1 where there is none.
    """

    pressure: Array
    temperature: Array
    density: Array
    enthalpy: Array
    velocity_gradient: Array
    mach: Array
    shock_density_ratio: Array
    status: Array


class FlightCondition(NamedTuple):
    """The free stream, and the radius of the nose in it."""

    velocity: Array
    density: Array
    temperature: Array
    nose_radius: Array


class Edge(NamedTuple):
    """The edge of the layer at stagnation points, as the heating methods need it.

    Attributes:
        flow: The gas at rest there.
        stream: The free stream in the terms of a `GasTable`.
        log_pressure: ln p of the gas at rest.
        enthalpy: H_e, counted from absolute zero as in a `GasTable`.
        sphere_gradient: The du_e/ds that a sphere of the same radius would have.
    """

    flow: StagnationFlow
    stream: Stream
    stream_density: Array
    stream_temperature: Array
    nose_radius: Array
    log_pressure: Array
    enthalpy: Array
    sphere_gradient: Array
    geometry: Geometry

    @property
    def flight(self) -> FlightCondition:
        """The free stream and the nose as they were given."""
        given = self.stream_density, self.stream_temperature, self.nose_radius
        return FlightCondition(self.stream.velocity, *given)


def incident_mass_flux(edge: Edge) -> Batch:
    """ρ∞ (U + √(RT/2π)), at least what strikes a wall in free-molecule flow."""
    return edge.stream_density * (edge.stream.velocity + 0.4 * jnp.sqrt(edge.stream.flow_work))


def stagnation_flow(
    gas: Gas,
    *,
    velocity: ArrayLike,
    density: ArrayLike,
    temperature: ArrayLike,
    nose_radius: ArrayLike,
    geometry: str = Geometry.SPHERE,
) -> StagnationFlow:
    """The stagnation state and velocity gradient, for free-stream values.

    The gas is in equilibrium throughout: it crosses a normal shock if it is supersonic, and comes
    to rest isentropically. The gradient is the Rayleigh-Janzen series (Mills 1978, eq. 2.3-6) up to
    Mach 0.8 and modified Newtonian (eq. 2.3-7) from Mach 1.2, with a smooth blend between.
    """
    given = require_flight(velocity, density, temperature, nose_radius)
    shape = require_geometry(geometry)
    flow = per_composition(lambda g, x: edges(tabulate(g), x, shape).flow, gas, given, together=1)
    return jax.jit(blank_failures)(flow, flow.status)


def require_flight(*values: Any) -> FlightCondition:
    """Check velocity, density, temperature and nose radius."""
    return require_fields(FlightCondition(*values), FLIGHT)


def edges(table: GasTable, flight: FlightCondition, geometry: Geometry) -> Edge:
    """The stagnation points in one composition, finite even where they fail."""
    return map_blocks(edge_block, flight, (table.thermodynamics(), geometry), block=LOOKUP_BLOCK)


def edge_block(given: FlightCondition, shared: tuple[GasTable, Geometry]) -> Edge:
    """The same for one block."""
    table, geometry = shared
    flight, status = admit_fields(given, FLIGHT)
    stream = _free_stream(table, flight)
    mach = _mach_number(table, stream)
    crossing = volume_ratio if table.shock is None else table.shock.volume_ratio
    ratio, found = crossing(table, stream)
    rest = _brought_to_rest(table, behind_shock(stream, ratio))
    enthalpy = stream.enthalpy + flight.velocity**2 / 2
    log_compression = rest.log_pressure - stream.log_pressure
    pressure = flight.density * stream.flow_work * jnp.exp(log_compression)
    newtonian = _newtonian_gradient(rest.flow_work, log_compression, flight.nose_radius)

    def gradient(shape: Geometry) -> Batch:
        subsonic = _subsonic_gradient(shape, flight, mach)
        return subsonic + smoothstep(mach, 0.8, 1.2) * (newtonian - subsonic)

    edge_temperature = table.temperature(rest.log_pressure, enthalpy)
    status |= table.status | flag(~found, Status.NOT_CONVERGED)
    status |= flag_outside(pressure, PRESSURE_RANGE)
    status |= flag_outside(flight.temperature, TEMPERATURE_RANGE)
    flow = StagnationFlow(
        pressure=pressure,
        temperature=edge_temperature,
        density=pressure / rest.flow_work,
        enthalpy=enthalpy + table.datum,
        velocity_gradient=gradient(geometry),
        mach=mach,
        shock_density_ratio=1 / ratio,
        status=settled(status | flag_outside(edge_temperature, TEMPERATURE_RANGE)),
    )
    sphere = gradient(Geometry.SPHERE)
    return Edge(flow, stream, *flight[1:], rest.log_pressure, enthalpy, sphere, geometry)


@computed_once
def _log_density(density: Batch) -> Batch:
    """ln ρ, which stays finite in a vacuum."""
    return jnp.log(jnp.maximum(density, 1e-30))


@computed_once
def _gas_law(table: GasTable, log_density: Batch, temperature: Batch) -> Batch:
    """p/ρ = R T, where R grows as the gas dissociates."""
    return table.gas_constant(log_density, temperature) * temperature


@computed_once
def _log_pressure(log_density: Batch, flow_work: Batch) -> Batch:
    """ln p = ln ρ + ln(p/ρ)."""
    return log_density + jnp.log(flow_work)


def _free_stream(table: GasTable, flight: FlightCondition) -> Stream:
    log_density = _log_density(flight.density)
    flow_work = _gas_law(table, log_density, flight.temperature)
    log_pressure = _log_pressure(log_density, flow_work)
    enthalpy = table.enthalpy(log_pressure, flight.temperature)
    return Stream(flight.velocity, log_pressure, enthalpy, flow_work)


def _mach_number(table: GasTable, stream: Stream) -> Batch:
    """M = u √((1 − κ)/(p/ρ)), since 1 − κ = 1/γ."""
    kappa = isentropic_slope(table, stream.log_pressure, stream.enthalpy, stream.flow_work)
    return stream.velocity * jnp.sqrt((1 - kappa) / stream.flow_work)


def _brought_to_rest(table: GasTable, stream: Stream) -> Stream:
    """Isentropic compression, by Simpson's rule on d ln p = dh/(p/ρ)."""
    rise, start = stream.velocity**2 / 2, stream.flow_work
    # p/ρ barely depends on pressure, so a rough pressure serves to look it up.
    rough = stream.log_pressure + rise / (start + rise / 8)
    end = table.flow_work(rough, stream.enthalpy + rise)
    log_pressure = stream.log_pressure + rise * (1 / start + 8 / (start + end) + 1 / end) / 6
    return Stream(jnp.zeros_like(rise), log_pressure, stream.enthalpy + rise, end)


def _newtonian_gradient(flow_work: Batch, log_compression: Batch, nose_radius: Batch) -> Batch:
    """du_e/ds = √(2 (p_e − p∞)/ρ_e)/R, given p_e/ρ_e and ln(p_e/p∞) (eq. 2.3-7)."""
    return safe_sqrt(-2 * flow_work * jnp.expm1(-log_compression)) / nose_radius


_RAYLEIGH_JANZEN = {Geometry.SPHERE: (1.5, 0.252, 0.0175), Geometry.CYLINDER: (2.0, 0.416, 0.164)}


def _subsonic_gradient(shape: Geometry, flight: FlightCondition, mach: Batch) -> Batch:
    """du_e/ds = a (U/R) (1 − b M² − c M⁴), the series of Rayleigh and Janzen (eq. 2.3-6)."""
    a, b, c = _RAYLEIGH_JANZEN[shape]
    square = jnp.minimum(mach, 1.2) ** 2
    return a * flight.velocity / flight.nose_radius * (1 - b * square - c * square**2)
