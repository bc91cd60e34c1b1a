"""The march along a body, whatever method solves each station."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxheat.boundary_layer.marching.edge_state import edge_state, swallowed_flow
from jaxheat.boundary_layer.marching.lees_transformation import (
    RunningIntegral,
    layer_reynolds,
    pressure_gradient_parameter,
    xi_integral,
)
from jaxheat.boundary_layer.marching.station import (
    BodyMethod,
    Gases,
    Station,
    StationSolution,
    StationWall,
)
from jaxheat.boundary_layer.marching.streamwise_differences import StationStep, station_steps
from jaxheat.boundary_layer.marching.transition import Onset, Transition
from jaxheat.flow.edge_flow import EdgeFlow, EdgeStation
from jaxheat.numerics.arrays import Batch, Mask, Points
from jaxheat.runtime.blocks import SOLUTION
from jaxheat.runtime.programs import program


class MarchedStations(NamedTuple):
    """The `solution` at each station, the edge there, and the units that make the solution SI."""

    solution: StationSolution
    edge_velocity: Points
    edge_density: Points
    edge_temperature: Points
    edge_mach: Points
    beta: Points
    length_unit: Points
    mass_flux_unit: Points
    reynolds: Points
    intermittency: Points


class MarchedLayer(NamedTuple):
    """The layer at every station, on the first axis, and where its transition starts."""

    stations: MarchedStations
    onset: Onset


class _StationInputs(NamedTuple):
    place: EdgeStation
    wall: StationWall
    step: StationStep


class _LastStation(NamedTuple):
    """What one station hands to the next.

    Attributes:
        memory: The method's own.
        swallowed: The flow per radian that the layer has taken in.
        momentum_thickness: θ/ℓ.
    """

    memory: Any
    xi: RunningIntegral
    onset: Onset
    swallowed: Batch
    momentum_thickness: Batch
    attached: Mask


@program
def march(
    method: BodyMethod,
    transition: Transition | None,
    gases: Gases,
    flow: EdgeFlow,
    walls: StationWall,
    valid: Mask,
) -> MarchedLayer:
    """The layers of a block of bodies. Every number stays finite where a layer has failed."""

    def advance(last: _LastStation, given: _StationInputs) -> tuple[_LastStation, MarchedStations]:
        place, wall, step = given
        # The flow in the layer is not yet known, so it is taken to have grown as √ξ.
        swallowed = last.swallowed * jnp.sqrt(1 + jnp.expm1(step.log_stride) / last.xi.share)
        edge = edge_state(gases.stream, flow, place, swallowed)
        xi, unit_reynolds = xi_integral(last.xi, step, place, edge), edge.unit_reynolds
        reynolds = layer_reynolds(xi, place.arc_length, unit_reynolds)
        length_unit = reynolds / unit_reynolds

        onset, intermittency = last.onset, None
        momentum_reynolds = last.momentum_thickness * reynolds
        if transition is not None:
            onset = transition.locate_onset(onset, place.arc_length, momentum_reynolds, edge.mach)
            intermittency = transition.intermittency(onset, place.arc_length, unit_reynolds)
            intermittency = jnp.where(step.first, 0.0, intermittency)

        station = Station(
            gases=gases,
            wall=wall,
            step=step,
            xi=xi,
            arc_length=place.arc_length,
            radius=place.metric_radius,
            log_pressure=place.log_pressure,
            total_enthalpy=flow.total_enthalpy,
            dissipation=edge.kinetic_energy / flow.total_enthalpy,
            edge_flow_work=edge.flow_work,
            edge_rho_mu_over_p=edge.rho_mu_over_p,
            beta=pressure_gradient_parameter(xi, place.pressure_slope, edge),
            length_unit=length_unit,
            mass_flux_unit=edge.viscosity / length_unit,
            reynolds=reynolds,
            momentum_reynolds=momentum_reynolds,
            intermittency=intermittency,
            attached=last.attached,
        )
        memory, solution = method.solve_station(last.memory, station)
        solution = solution._replace(attached=solution.attached & last.attached)

        swallowed = swallowed_flow(
            solution.stream_function, reynolds, edge.viscosity, place.metric_radius
        )
        here = _LastStation(
            memory, xi, onset, swallowed, solution.momentum_thickness, solution.attached
        )
        return here, MarchedStations(
            solution=solution,
            edge_velocity=edge.velocity,
            edge_density=edge.density,
            edge_temperature=edge.temperature,
            edge_mach=edge.mach,
            beta=station.beta,
            length_unit=length_unit,
            mass_flux_unit=station.mass_flux_unit,
            reynolds=reynolds,
            intermittency=0 * edge.mach if intermittency is None else intermittency,
        )

    zero = jnp.zeros_like(flow.total_enthalpy)
    start = _LastStation(
        memory=method.initial_memory(flow.growth, gases, turbulent=transition is not None),
        xi=RunningIntegral.from_nose(flow.growth),
        onset=Onset(zero, zero, jnp.zeros_like(valid)),
        swallowed=zero,
        momentum_thickness=zero + 0.4,
        attached=valid,
    )
    given = _StationInputs(flow.stations, walls, station_steps(flow.stations.arc_length))
    # The backward pass rebuilds each station's Jacobian from its solution.
    policy = jax.checkpoint_policies.save_only_these_names(SOLUTION)
    lean = jax.checkpoint(advance, policy=policy, prevent_cse=False)
    end, stations = jax.lax.scan(lean, start, given)
    return MarchedLayer(stations, end.onset)
