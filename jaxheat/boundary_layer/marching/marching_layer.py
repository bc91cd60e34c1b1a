"""`MarchingLayer`: from the profiles at the last two stations to those at the next."""

from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxheat.boundary_layer.marching import thicknesses
from jaxheat.boundary_layer.marching.boundary_conditions import surface_temperature
from jaxheat.boundary_layer.marching.first_guess import (
    NonsimilarState,
    extrapolated_guess,
    similar_guess,
)
from jaxheat.boundary_layer.marching.grid import laminar_extent, node_shares, summed_from_wall
from jaxheat.boundary_layer.marching.layer_gas import LocalGas, gas_properties
from jaxheat.boundary_layer.marching.lees_transformation import xi_derivative_weights
from jaxheat.boundary_layer.marching.nonsimilar_equations import NonsimilarUnknowns, kinetic_energy
from jaxheat.boundary_layer.marching.nonsimilar_layer import NonsimilarLayer
from jaxheat.boundary_layer.marching.rough_wall import effective_height, highest_crests
from jaxheat.boundary_layer.marching.station import (
    BodyMethod,
    Gases,
    Station,
    StationProfiles,
    StationSolution,
)
from jaxheat.boundary_layer.marching.streamwise_differences import (
    StreamwiseDerivative,
    StreamwiseDerivatives,
)
from jaxheat.boundary_layer.marching.turbulence import MixingLength, Roughness
from jaxheat.boundary_layer.marching.turbulent_border import TurbulentBorder
from jaxheat.boundary_layer.similar.binary_mixing import BinaryProperties
from jaxheat.boundary_layer.similar.stream_grid import require_intervals
from jaxheat.numerics import bordered, newton
from jaxheat.numerics.arrays import Batch, Mask, Nodes
from jaxheat.numerics.bordered import Bordered
from jaxheat.numerics.box_scheme import at_node
from jaxheat.numerics.ranges import Range

INTERVALS = Range(16, 512)
_LEAST_SHEAR = 2e-3  # beyond blow-off a grid still has a solution, with next to no shear


class _SolvedStation(NamedTuple):
    """A station as the next two need it.

    Attributes:
        state: Its unknowns, with h counted from absolute zero.
        kinetic_energy: k at each node.
        extent: Φ.
        blown: −f_w.
        crests: The y/ℓ of the first node.
    """

    state: NonsimilarState
    kinetic_energy: Nodes
    extent: Batch
    blown: Batch
    crests: Batch


class MarchingMemory(NamedTuple):
    """The last station, and the one before it."""

    last: _SolvedStation
    before: _SolvedStation


class MarchingLayer(BodyMethod):
    """The nonsimilar boundary layer, marched from the similarity solution at the first station.

    It is second order along and across the layer (Mills 1978, §8.3 and §9.5). The gas is in
    equilibrium and conducts as in `BoundaryLayer`, so the wall is fully catalytic.

    Args:
        turbulence: The model behind transition.
        roughness: Of the wall behind transition. By default it is smooth.
        intervals: Cells across the layer, an even number.
    """

    turbulence: MixingLength
    roughness: Roughness | None
    intervals: int = eqx.field(static=True)

    gives_profiles: ClassVar = True

    def __init__(
        self,
        *,
        turbulence: MixingLength = MixingLength(),
        roughness: Roughness | None = None,
        intervals: int = 48,
    ) -> None:
        if not isinstance(turbulence, MixingLength):
            raise TypeError(f"turbulence must be a MixingLength(), got {turbulence!r}")
        if not isinstance(roughness, Roughness | None):
            raise TypeError(f"roughness must be a Roughness(height=...), got {roughness!r}")
        self.turbulence, self.roughness = turbulence, roughness
        self.intervals = int(require_intervals(intervals, INTERVALS))

    def initial_memory(self, growth: Batch, gases: Gases, *, turbulent: bool) -> MarchingMemory:
        """Finite numbers of the right shapes. The first station gives them no weight."""
        ones = jnp.ones_like(growth)
        row = jnp.ones((self.intervals + 1, 1)) * ones
        unknowns = NonsimilarUnknowns(
            row, row, None if gases.foreign is None else row, row if turbulent else None
        )
        state = Bordered(unknowns, TurbulentBorder(ones, ones, ones) if turbulent else None)
        nothing = _SolvedStation(state, row, extent=ones, blown=0 * ones, crests=0 * ones)
        return MarchingMemory(nothing, nothing)

    def solve_station(
        self, memory: MarchingMemory, station: Station
    ) -> tuple[MarchingMemory, StationSolution]:
        """Solve the nonsimilar equations by Newton's method, from the last two profiles."""
        (last, before), first = memory, station.step.first
        turbulent = station.intermittency is not None
        roughness = self.roughness if turbulent else None
        omega = node_shares(self.intervals, turbulent=turbulent, rough=roughness is not None)

        weights = xi_derivative_weights(station.xi, station.step)
        upstream = jax.tree.map(lambda a, b: weights.last * a + weights.before * b, last, before)
        blown = _blown_flow(station, weights.here, upstream.blown)
        extent = laminar_extent(station, blown)
        at_wall = _wall_gas_guess(station, at_node(last.state.nodes, 0))
        datum, wall_gas = at_wall.enthalpy, gas_properties(station, at_wall)

        # Over crests, an extrapolated slip would swamp the small differences that are the stress.
        stretch = station.step.stretch * float(self.roughness is None)
        guess = newton.where(
            first,
            similar_guess(station, omega, datum, blown, extent),
            extrapolated_guess(last.state, before.state, stretch),
        )
        guess = jax.lax.stop_gradient(_with_enthalpy_added(guess, -datum))
        layer = NonsimilarLayer(
            station=station,
            turbulence=self.turbulence if turbulent else None,
            roughness=roughness,
            border=guess.border,
            omega=jnp.asarray(omega[1:] + omega[:-1]) / 2,
            domega=jnp.asarray(np.diff(omega, axis=0)),
            laminar_extent=extent,
            datum=datum,
            wall_gas=wall_gas,
            crests=0.0 if roughness is None else _crests(roughness, station, last, wall_gas),
            along=_derivatives(weights.here, upstream),
            weight=weights.here,
            upstream_extent=upstream.extent,
        )
        state, converged = bordered.solve(layer, guess.nodes, station.attached)
        layer = layer.at(state.border)
        solution = _summary(layer, state.nodes, blown, converged)

        u = state.nodes.velocity
        here = _SolvedStation(
            state=_with_enthalpy_added(state, datum),
            kinetic_energy=station.dissipation * u * u,
            extent=layer.extent,
            blown=blown,
            crests=layer.crests + 0 * blown,
        )
        # A layer that has failed is held as it was, so that it stays finite.
        return MarchingMemory(here, newton.where(first | ~solution.attached, here, last)), solution


def _blown_flow(station: Station, weight: Batch, upstream: Batch) -> Batch:
    """−f_w, all that has been blown so far, from V_w = f_w + 2 df_w/dx."""
    blowing = station.wall.blowing_rate / station.mass_flux_unit
    return jnp.maximum((blowing - upstream) / (1 + weight), 0)


def _wall_gas_guess(station: Station, last_wall: NonsimilarUnknowns) -> LocalGas:
    """The gas at the wall before the station is solved. On a wall that is held, its h is exact."""
    first, fraction = station.step.first, last_wall.mass_fraction
    estimate = station.enthalpy(station.wall_temperature_guess())
    return LocalGas.at_point(
        jnp.where(station.wall.held | first, estimate, last_wall.enthalpy),
        None if fraction is None else jnp.where(first, 0.0, fraction),
    )


def _with_enthalpy_added(state: NonsimilarState, amount: Batch) -> NonsimilarState:
    return state._replace(nodes=state.nodes._replace(enthalpy=state.nodes.enthalpy + amount))


def _derivatives(weight: Batch, upstream: _SolvedStation) -> StreamwiseDerivatives:
    """2 ∂/∂x of each profile, given the weighted sum of the last two stations."""
    u, h, fraction, _ = upstream.state.nodes
    return StreamwiseDerivatives(
        velocity=StreamwiseDerivative.of(weight, u),
        enthalpy=StreamwiseDerivative.of(weight, h),
        kinetic_energy=StreamwiseDerivative.of(weight, upstream.kinetic_energy),
        mass_fraction=None if fraction is None else StreamwiseDerivative.of(weight, fraction),
    )


def _crests(
    roughness: Roughness, station: Station, last: _SolvedStation, wall_gas: BinaryProperties
) -> Batch:
    """The y/ℓ at which the layer starts, judged by the last station's thickness and shear."""
    border = last.state.border
    assert border is not None and station.intermittency is not None
    delta = last.extent * jnp.exp(border.log_thickness)
    return jnp.minimum(
        effective_height(roughness.height, station.intermittency, station.length_unit, delta),
        highest_crests(last.crests, delta, border.wall_shear, station.reynolds, wall_gas),
    )


def _summary(
    layer: NonsimilarLayer, unknowns: NonsimilarUnknowns, blown: Batch, converged: Mask
) -> StationSolution:
    station, (mean, change) = layer.station, layer.averaged(unknowns)
    surface = layer.surface(at_node(unknowns, 0), layer.wall_fluxes(unknowns))
    u, df = mean.velocity, layer.extent * layer.domega
    if unknowns.distance is None or change.distance is None:
        dy = df / u * layer.cell_gas(mean, change).specific_volume
        distance = summed_from_wall(dy)
    else:
        dy = layer.extent * change.distance
        distance = layer.crests + layer.extent * unknowns.distance
    k = kinetic_energy(station.dissipation, u, change.velocity).mean
    gas_temperature = surface_temperature(station, layer.datum, surface)
    return StationSolution(
        shear=surface.shear,
        heat_flux=surface.heat_flux,
        wall_temperature=jnp.where(station.wall.held, station.wall.temperature, gas_temperature),
        thickness=layer.crests + thicknesses.velocity_thickness(u, dy),
        displacement_thickness=layer.crests + thicknesses.displacement_thickness(dy, df),
        momentum_thickness=thicknesses.momentum_thickness(u, df),
        enthalpy_deficit=thicknesses.enthalpy_deficit(layer.datum + mean.enthalpy + k, df),
        stream_function=thicknesses.entrained_flow(u, df, blown),
        attached=converged & (surface.shear > _LEAST_SHEAR),
        profiles=StationProfiles(
            distance, unknowns.velocity, layer.datum + unknowns.enthalpy, unknowns.mass_fraction
        ),
    )
