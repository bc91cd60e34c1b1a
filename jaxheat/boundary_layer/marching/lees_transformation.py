"""Lees's transformation, from (s, y) to (ξ, η) (Mills 1978, eq. 8.3-10).

    ξ = ∫ρ_e μ_e u_e r² ds        η = (u_e r/√(2ξ)) ∫ρ dy

r is the radius of a body of revolution, and 1 on a planar body. The second relation is
dη = (ρ/ρ_e) dy/ℓ, so the unit of length across the layer is ℓ = √(2ξ)/(ρ_e u_e r). The unit of mass
flux through the layer is μ_e/ℓ.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.edge_state import LayerEdge
from jaxheat.boundary_layer.marching.streamwise_differences import StationStep
from jaxheat.flow.edge_flow import EdgeStation
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.smooth import blockage


class RunningIntegral(NamedTuple):
    """∫G ds along the surface up to a station, for some positive G.

    Attributes:
        share: ∫G ds/(G s): the length of the equivalent plate, over s.
        log_weight: ln(G s) at the station.
    """

    share: Batch
    log_weight: Batch

    @staticmethod
    def from_nose(power: Batch) -> "RunningIntegral":
        """Where G starts as this power of s."""
        return RunningIntegral(1 / (1 + power), jnp.zeros_like(power))

    def extended(self, log_weight: Batch, step: StationStep) -> "RunningIntegral":
        """Up to the next station, which has this ln(G s). It is exact if G is a power of s."""
        rise = jnp.where(step.first, 0.0, log_weight - self.log_weight)
        share = self.share * jnp.exp(-rise) + step.log_stride / blockage(-rise)
        return RunningIntegral(jnp.where(step.first, self.share, share), log_weight)


def xi_integral(
    last: RunningIntegral, step: StationStep, place: EdgeStation, edge: LayerEdge
) -> RunningIntegral:
    """ξ = ∫ρ_e μ_e u_e r² ds, eq. 8.3-10a. The report's print lacks the u_e."""
    per_pressure = (
        jnp.log(edge.rho_mu_over_p * edge.velocity)
        + jnp.log(place.arc_length)
        + 2 * jnp.log(place.metric_radius)
    )
    return last.extended(per_pressure + place.log_pressure, step)


def layer_reynolds(xi: RunningIntegral, arc_length: Batch, unit_reynolds: Batch) -> Batch:
    """Re = ρ_e u_e ℓ/μ_e = √(2ξ)/(μ_e r), which on a plate is √(2 Re_s)."""
    return jnp.sqrt(2 * xi.share * arc_length * unit_reynolds)


def pressure_gradient_parameter(
    xi: RunningIntegral, pressure_slope: Batch, edge: LayerEdge
) -> Batch:
    """β = −2 (p/ρ_e u_e²) d ln p/d ln ξ, given d ln p/d ln s.

    At an isentropic edge this is the report's 2 d ln u_e/d ln ξ. But only the pressure drives the
    layer: what entropy swallowing adds to u_e just rescales its profile.
    """
    return -xi.share * pressure_slope * edge.flow_work / edge.kinetic_energy


class DifferenceWeights(NamedTuple):
    """The weights of the values at this station, at the last, and at the one before that."""

    here: Batch
    last: Batch
    before: Batch


def xi_derivative_weights(xi: RunningIntegral, step: StationStep) -> DifferenceWeights:
    """Those of 2 ∂/∂ln ξ = 2 (d ln s/d ln ξ) ∂/∂ln s."""
    return DifferenceWeights(*2 * xi.share * step.weights)
