"""The inviscid flow at a stagnation point, from rest to hypersonic speed (Mills 1978, §2.3)."""

import enum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.hugoniot import Stream, behind_shock, volume_ratio
from jaxheat.gas import Gas
from jaxheat.gas.composition import per_composition
from jaxheat.gas.state import PRESSURE_RANGE, TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable, tabulate
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, admit_all, flag_outside, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_sqrt, smoothstep
from jaxheat.numerics.status import Status, blank_failures, flag, settled
from jaxheat.runtime.blocks import LOOKUP_BLOCK, map_blocks
from jaxheat.runtime.fusion import keep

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


class Edge(NamedTuple):
    """Stagnation points as the heating methods need them. Enthalpy is the table's."""

    flow: StagnationFlow
    stream: Stream
    density: Array
    temperature: Array
    nose_radius: Array
    log_pressure: Array
    enthalpy: Array
    sphere_gradient: Array  # what a sphere of the same radius would have
    geometry: Geometry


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
    flow = per_composition(lambda g, x: edges(g, x, shape).flow, gas, given, together=1)
    return jax.jit(blank_failures)(flow, flow.status)


def require_flight(*values: ArrayLike) -> dict[str, Array]:
    """Check velocity, density, temperature and nose radius."""
    pairs = zip(FLIGHT.items(), values, strict=True)
    return {name: require(name, value, allowed) for (name, (allowed, _)), value in pairs}


def edges(gas: Gas, flight: dict[str, Array], geometry: Geometry) -> Edge:
    """The stagnation points in one composition, finite even where they fail."""
    return map_blocks(edge_block, flight, (tabulate(gas), geometry), block=LOOKUP_BLOCK)


def edge_block(given: dict[str, Array], shared: tuple[GasTable, Geometry]) -> Edge:
    """The same for one block."""
    table, geometry = shared
    values, status = admit_all(given, FLIGHT)
    velocity, density, temperature, radius = (values[name] for name in FLIGHT)

    log_density = keep(jnp.log(jnp.maximum(density, 1e-30)))
    work = keep(table.gas_constant(log_density, temperature) * temperature)
    log_pressure = keep(log_density + jnp.log(work))
    stream = Stream(velocity, log_pressure, table.enthalpy(log_pressure, temperature), work)
    # Along an isentrope dh = dp/ρ, and d(p/ρ)/dh = (γ − 1)/γ.
    _, slope = jax.jvp(table.flow_work, stream[1:3], (1 / work, jnp.ones_like(work)))
    mach = velocity * jnp.sqrt((1 - slope) / work)

    ratio, found = volume_ratio(table, stream)
    enthalpy = stream.enthalpy + velocity**2 / 2
    log_total, total_work = _brought_to_rest(table, behind_shock(stream, ratio))
    compression = log_total - log_pressure
    pressure = density * work * jnp.exp(compression)
    newtonian = safe_sqrt(-2 * total_work * jnp.expm1(-compression)) / radius

    def gradient(shape: Geometry) -> Array:
        first, second, fourth = _RAYLEIGH_JANZEN[shape]
        square = jnp.minimum(mach, 1.2) ** 2
        subsonic = first * velocity / radius * (1 - second * square - fourth * square**2)
        return subsonic + smoothstep(mach, 0.8, 1.2) * (newtonian - subsonic)

    edge_temperature = table.temperature(log_total, enthalpy)
    status |= table.status | flag(~found, Status.NOT_CONVERGED)
    status |= flag_outside(pressure, PRESSURE_RANGE) | flag_outside(temperature, TEMPERATURE_RANGE)
    flow = StagnationFlow(
        pressure=pressure,
        temperature=edge_temperature,
        density=pressure / total_work,
        enthalpy=enthalpy + table.datum,
        velocity_gradient=gradient(geometry),
        mach=mach,
        shock_density_ratio=1 / ratio,
        status=settled(status | flag_outside(edge_temperature, TEMPERATURE_RANGE)),
    )
    sphere = gradient(Geometry.SPHERE)
    return Edge(flow, stream, density, temperature, radius, log_total, enthalpy, sphere, geometry)


_RAYLEIGH_JANZEN = {Geometry.SPHERE: (1.5, 0.252, 0.0175), Geometry.CYLINDER: (2.0, 0.416, 0.164)}


def _brought_to_rest(table: GasTable, stream: Stream) -> tuple[Array, Array]:
    """ln p and p/ρ after isentropic compression, from d ln p = dh/(p/ρ) by Simpson's rule."""
    rise, start = stream.velocity**2 / 2, stream.flow_work
    # p/ρ barely depends on pressure, so a rough pressure serves to look it up.
    rough = stream.log_pressure + rise / (start + rise / 8)
    end = table.flow_work(rough, stream.enthalpy + rise)
    return stream.log_pressure + rise * (1 / start + 8 / (start + end) + 1 / end) / 6, end
