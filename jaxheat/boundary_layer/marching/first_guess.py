"""Where Newton's method starts at a station. Here h is counted from absolute zero."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.marching.grid import summed_from_wall
from jaxheat.boundary_layer.marching.nonsimilar_equations import NonsimilarUnknowns
from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.marching.turbulent_border import TurbulentBorder
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.bordered import Bordered

NonsimilarState = Bordered[NonsimilarUnknowns, TurbulentBorder | None]


def similar_guess(
    station: Station, omega: np.ndarray, wall_enthalpy: Batch, blown: Batch, extent: Batch
) -> NonsimilarState:
    """For the first station. Its profiles are too full, so that the attached flow is found."""
    dissipation = station.dissipation
    shear = (0.55 + 0.5 * jnp.clip(station.beta, 0, 2)) / (1 + blown)
    x = 2 * shear * extent * omega
    u = jnp.sqrt(1 - 1 / (1 + x * (1 + x / 2 + x * x / 6)) + 1e-30) * (omega > 0).astype(float)
    # Blowing lifts the layers of heat and of the foreign gas further than that of velocity.
    mixed = u ** (1 + jnp.minimum(blown, 3))
    h = wall_enthalpy + (1 - dissipation - wall_enthalpy) * mixed + 0.8 * dissipation * u * (1 - u)

    mass_fraction = distance = border = None
    if station.gases.foreign is not None:
        mass_fraction = blown / (blown + 0.6) * (1 - mixed)
    if station.intermittency is not None:
        twice_volume = (h[1:] + h[:-1]) / (1 - dissipation)
        distance = summed_from_wall(np.diff(omega, axis=0) * twice_volume / (u[1:] + u[:-1]))
        border = TurbulentBorder(jnp.log(shear), jnp.log(distance[-1] * 0.7), jnp.log(extent))
    return Bordered(NonsimilarUnknowns(u, h, mass_fraction, distance), border)


def extrapolated_guess(
    last: NonsimilarState, before: NonsimilarState, stretch: Batch
) -> NonsimilarState:
    """For a later station: along the line through the last two, but by no more than a fifth."""
    stretch = jnp.minimum(stretch, 1.2)

    def profile(a: Array, b: Array) -> Array:
        return a + jnp.clip(stretch * (a - b), -0.2 * jnp.abs(a), 0.2 * jnp.abs(a))

    def logarithm(a: Array, b: Array) -> Array:
        return a + jnp.clip(stretch * (a - b), -0.2, 0.2)

    return Bordered(
        jax.tree.map(profile, last.nodes, before.nodes),
        jax.tree.map(logarithm, last.border, before.border),
    )
