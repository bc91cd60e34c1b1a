"""How much of a Newton step the profiles may take, and when a step is small.

The unknown h is counted from a `datum`.
"""

import jax.numpy as jnp

from jaxheat.boundary_layer.marching.nonsimilar_equations import NonsimilarUnknowns
from jaxheat.numerics.arrays import Batch, Nodes


def limited_step(
    unknowns: NonsimilarUnknowns, step: NonsimilarUnknowns, datum: Batch
) -> NonsimilarUnknowns:
    """The unknowns after as much of the step as keeps u, h and y positive, and K a fraction."""
    u, h, mass_fraction, distance = unknowns
    absolute = datum + h
    if mass_fraction is not None and step.mass_fraction is not None:
        mass_fraction = jnp.clip(mass_fraction + step.mass_fraction, -0.005, 1.02)
    if distance is not None and step.distance is not None:
        distance = jnp.clip(distance + step.distance, distance / 3, 3 * distance)
    return NonsimilarUnknowns(
        velocity=jnp.clip(u + step.velocity, u / 4, 2 * u + 0.1),
        enthalpy=h + jnp.clip(step.enthalpy, -absolute / 2, absolute),
        mass_fraction=mass_fraction,
        distance=distance,
    )


def velocity_step_over_crests(u: Nodes, du: Nodes) -> Nodes:
    """The step `du`, taken in u² and with a limited change in the slip.

    The stress is a difference in u², which a step in u would spoil as the slip changes.
    """
    square, slip = u * (u + 2 * du), jnp.clip(u[0] + du[0], u[0] / 2, 0.9 * u[0] + 0.09)
    square += (slip**2 - square[0]) * (1 - u * u) / (1 - u[0] ** 2)
    return jnp.sqrt(jnp.maximum(square, 0)) - u


def step_scales(unknowns: NonsimilarUnknowns, datum: Batch) -> NonsimilarUnknowns:
    """The size of each unknown, beside which a step is judged."""
    u, h, mass_fraction, distance = unknowns
    return NonsimilarUnknowns(
        velocity=u + 1e-4,
        enthalpy=datum + h,
        mass_fraction=None if mass_fraction is None else jnp.abs(mass_fraction) + 0.02,
        distance=None if distance is None else distance + 1e-4,
    )
