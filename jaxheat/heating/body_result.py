"""What `body_heating` returns, from what the march found."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.marching.downstream import Reached, separation
from jaxheat.boundary_layer.marching.station import Wall
from jaxheat.boundary_layer.marching.transition import Onset
from jaxheat.flow.bodies import Outline
from jaxheat.flow.edge_flow import EdgeFlow
from jaxheat.gas.state import PRESSURE_RANGE, TEMPERATURE_RANGE
from jaxheat.gas.table import GasTable
from jaxheat.numerics.ranges import flag_outside
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, failed, flag, merge_along, settled
from jaxheat.runtime.programs import program

_THICKEST = 0.25


class LayerProfiles(Record):
    """Across the layer at each station, in SI. The last two axes are stations and nodes.

    Attributes:
        distance: From the wall.
        mass_fraction: Of a foreign gas, and None without one.
    """

    distance: Array
    velocity: Array
    temperature: Array
    mass_fraction: Array | None


class BodyHeating(Record):
    """Heating along a body, in SI. Stations are on the last axis, up to `station_status`.

    Attributes:
        radius: The distance from the axis or plane of symmetry.
        heat_flux: By convection, positive into the wall.
        momentum_reynolds: Re_θ, with the properties at the edge.
        thickness: A smooth measure of where the velocity is 99 % of the edge's.
        enthalpy_deficit: ∫ρu (H_e − H) dy in W/m, with H the stream's at the local temperature.
        intermittency: From 0 in a laminar layer to 1 in a turbulent one.
        station_status: From where the layer separates it is `NOT_CONVERGED`, and its values NaN.
        transition: The arc length at which transition starts, and infinity if it does not.
        separation: The same for separation or blow-off.
        shock_standoff: Wilkinson's, ahead of a blunt body of revolution, and otherwise None. He
            fitted it above Mach 5. From there down to Mach 2 it is extrapolated without a flag.
        status: The flags of all stations together.
    """

    arc_length: Array
    axial_distance: Array
    radius: Array
    pressure: Array
    heat_flux: Array
    wall_shear: Array
    wall_temperature: Array
    momentum_reynolds: Array
    thickness: Array
    displacement_thickness: Array
    momentum_thickness: Array
    enthalpy_deficit: Array
    intermittency: Array
    edge_velocity: Array
    edge_density: Array
    edge_temperature: Array
    edge_mach: Array
    station_status: Array
    transition: Array
    separation: Array
    shock_standoff: Array | None
    profiles: LayerProfiles | None
    status: Array


class Setting(NamedTuple):
    """A block of bodies before the march."""

    outline: Outline
    flow: EdgeFlow
    standoff: Array | None
    girth: Array  # what the layer must be thin against, at the last station
    still: Array  # whether the stream has no speed or no density
    empty: Array  # whether it has no density
    status: Array


@program
def describe(
    table: GasTable, setting: Setting, wall: Wall, reached: Reached, onset: Onset
) -> BodyHeating:
    outline, flow, layer, length = setting.outline, setting.flow, reached.solution, reached.length
    pressure = jnp.exp(flow.stations.log_pressure)
    thick = layer.thickness[-1] * length[-1] > _THICKEST * setting.girth
    beyond = thick | setting.still | (reached.temperature > table.hottest)
    beyond |= layer.wall_temperature < wall.floods_below
    status = setting.status | flag(beyond, Status.OUT_OF_RANGE)
    status |= flag_outside(pressure, PRESSURE_RANGE)
    for temperature in (reached.temperature, layer.wall_temperature):
        status |= flag_outside(temperature, TEMPERATURE_RANGE)
    status = settled(status | flag(~layer.attached & ~failed(status), Status.NOT_CONVERGED))

    flux = jnp.where(setting.still, 0.0, reached.mass_flux)
    reynolds = jnp.where(setting.still, 0.0, reached.reynolds)
    of_layer = {
        "heat_flux": layer.heat * flux * flow.total_enthalpy,
        "wall_shear": layer.shear * flux * reached.velocity,
        "wall_temperature": layer.wall_temperature,
        "momentum_reynolds": layer.momentum * reynolds,
        "thickness": layer.thickness * length,
        "displacement_thickness": layer.displacement * length,
        "momentum_thickness": layer.momentum * length,
        "enthalpy_deficit": layer.enthalpy_deficit * length * reynolds * flux * flow.total_enthalpy,
        "intermittency": reached.intermittency,
        "edge_velocity": reached.velocity,
        "edge_density": jnp.where(setting.empty, 0.0, reached.density),
        "edge_temperature": reached.temperature,
        "edge_mach": reached.mach,
    }
    of_body: dict[str, Any] = {
        "arc_length": outline.arc_length,
        "axial_distance": outline.axial_distance,
        "radius": outline.radius,
        "pressure": jnp.where(setting.empty, 0.0, pressure),
        "transition": jnp.where(onset.reached, onset.arc_length, jnp.inf),
        "separation": separation(outline.arc_length, reached, wall.rate > 0),
        "shock_standoff": setting.standoff,
    }
    return BodyHeating(
        **blank_failures(of_layer, status, batch_last=True),
        **blank_failures(of_body, setting.status, batch_last=True),
        station_status=status,
        profiles=None,
        status=merge_along(status, axis=0),
    )


@program
def layer_profiles(
    table: GasTable, flow: EdgeFlow, reached: Reached, status: Array
) -> LayerProfiles:
    assert reached.solution.profiles is not None
    distance, velocity, level, fraction = reached.solution.profiles
    log_pressure, length, speed, status = jax.tree.map(
        lambda leaf: leaf[:, None],
        (flow.stations.log_pressure, reached.length, reached.velocity, status),
    )
    temperature = table.temperature(log_pressure, level * flow.total_enthalpy)
    profiles = LayerProfiles(distance * length, velocity * speed, temperature, fraction)
    return blank_failures(profiles, status, batch_last=True)
