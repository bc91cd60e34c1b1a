"""The free-molecule limit of stagnation heating, and the bridge to it."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.rarefied import energy_surplus, impinging_flux
from jaxheat.flow.stagnation import Edge
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FRACTION
from jaxheat.runtime.fusion import keep


class FreeMolecule(Model):
    """Bridges the continuum flux to that of free molecules, a ρV³/2 at hypersonic speed.

    The bridge is Matting's (1971), q = q_c [1 − exp(−q_fm/q_c)]. It is applied to the two
    conductances, and the two driving enthalpies are blended with the same weight, so that it also
    holds where a hot wall turns either flux negative. It is an interpolation, and has not been
    compared with measurements or particle simulations here.

    Args:
        accommodation: The thermal accommodation coefficient a, from 0 to 1.
    """

    accommodation: Array

    allowed_range: ClassVar = {"accommodation": FRACTION}

    def __init__(self, *, accommodation: ArrayLike = 1.0) -> None:
        store_constants(self, accommodation=accommodation)

    def _bridge(
        self, edge: Edge, wall_temperature: Array, conductance: Array, potential: Array
    ) -> tuple[Array, Array]:
        """The flux, and the weight of the continuum in it."""
        velocity, work = edge.stream.velocity, edge.stream.flow_work
        flux, slow_share = keep(impinging_flux(velocity, work))
        free = self.accommodation * edge.density * flux
        # cp/R of the free stream, from its mean heat capacity.
        heat = edge.stream.enthalpy / work
        ratio = wall_temperature / edge.temperature
        surplus = energy_surplus(velocity, work, slow_share, heat / (heat - 1), ratio)

        # In a gas at rest there is no convection, and the flux is zero however thin the gas is.
        excess = jnp.minimum(free / jnp.maximum(conductance, 1e-15), 60.0)
        weight = keep(-jnp.expm1(-excess))
        return conductance * weight * (surplus + weight * (potential - surplus)), weight
