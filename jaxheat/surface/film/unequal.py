"""A film whose species diffuse at unequal rates, by the Stefan-Maxwell equations."""

import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.diffusion.arguments import FRACTIONS, Argument, over_mixtures, total
from jaxheat.gas.diffusion.laws import resistances
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import FINITE, FRACTION
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.status import Status, flag

_STRONGEST = 30.0  # of blowing or suction, as ln(1 + B')
_SQUARINGS = 14
_ROUNDING = 1e-5


class MulticomponentFilm(Record):
    """The mass flux in kg/(m² s), and the gas at the wall with species on the last axis."""

    mass_flux: Array
    wall_mole_fractions: Array
    status: Array


def multicomponent(
    edge_mole_fractions: Any,
    *,
    transferred_mass_fractions: Any,
    molar_masses: Any,
    binary_diffusivities: Any,
    pressure: Any,
    temperature: Any,
    thickness: Any,
    known_species: int,
    wall_mole_fraction: Any = 0.0,
) -> MulticomponentFilm:
    """The mass flux through an isothermal film without reactions, for any number of species.

    Mills (§4.5) approximates this with the z potential at a reference state. With constant fluxes
    the Stefan-Maxwell equations are linear in the mole fractions, so here they are solved exactly.
    The status is `NOT_CONVERGED` where no flux gives the wall its value with no species negative.

    Args:
        edge_mole_fractions: In the stream, with species on the last axis.
        transferred_mass_fractions: Each species' share of the mass flux, which sum to one. For
            C + O → CO they are −4/3 for O and 7/3 for CO, and an inert gas has 0.
        binary_diffusivities: In m²/s on the last two axes, as from `binary_diffusion`.
        thickness: Of the film in metres, which is ρD over the unblown conductance.
        known_species: The index of the species whose `wall_mole_fraction` is given: zero for a
            reactant that the wall uses up, or the saturated value for a vapour.
    """
    count = np.shape(edge_mole_fractions)[-1:]
    if count and not -count[0] <= operator.index(known_species) < count[0]:
        raise ValueError(f"known_species must index one of {count[0]} species, got {known_species}")
    known = np.eye(*count)[known_species] if count else 1.0
    film = (pressure, temperature, thickness, known, wall_mole_fraction)
    return _solve(
        edge_mole_fractions, transferred_mass_fractions, molar_masses, binary_diffusivities, *film
    )


@over_mixtures(
    edge_mole_fractions=FRACTIONS,
    transferred_mass_fractions=Argument(FINITE, 1, normalised=True),
    known_species=FRACTIONS,
    wall_mole_fraction=Argument(FRACTION),
)
def _solve(
    edge_mole_fractions: Any,
    transferred_mass_fractions: Any,
    molar_masses: Any,
    binary_diffusivities: Any,
    pressure: Any,
    temperature: Any,
    thickness: Any,
    known_species: Any,
    wall_mole_fraction: Any,
) -> MulticomponentFilm:
    # Toward the wall, dx/dy = (ṁ/c) matrix x.
    moles, resistance = transferred_mass_fractions / molar_masses, resistances(binary_diffusivities)
    drag = jnp.sum(resistance * moles[:, None], axis=-1)
    matrix = moles[..., None] * resistance - drag[:, None] * np.eye(moles.shape[-1])
    own = jnp.sum(known_species[..., None] / binary_diffusivities, axis=1)
    scale = total(own * jnp.abs(moles))
    matrix /= scale[..., None]

    def excess(blowing: Array, given: tuple[Array, ...]) -> Array:
        matrix, edge, known, target, sense = given
        wall = _propagated(blowing[:, None, None] * matrix, edge)
        return (sense * (total(known * wall) - target))[:, 0]

    slope = total(known_species * matmul(matrix, edge_mole_fractions[..., None])[..., 0])
    sense = jnp.where(slope < 0, -1.0, 1.0)
    given = (matrix, edge_mole_fractions, known_species, wall_mole_fraction, sense)
    start = jnp.zeros(len(matrix))
    blowing, found = rising_root(excess, start, given, low=-_STRONGEST, high=_STRONGEST)
    blowing = jnp.where(found, blowing, 0.0)

    wall = _propagated(blowing[:, None, None] * matrix, edge_mole_fractions)
    found &= jnp.all(wall > -_ROUNDING, axis=-1)
    concentration = pressure / (GAS_CONSTANT * temperature)
    return MulticomponentFilm(
        mass_flux=blowing * (concentration / (thickness * scale))[:, 0],
        # Rounding must not leave a used-up species negative, nor cost an absent one its gradient.
        wall_mole_fractions=wall - jax.lax.stop_gradient(jnp.minimum(wall, 0.0)),
        status=flag(~found, Status.NOT_CONVERGED),
    )


def _propagated(matrix: Array, vector: Array) -> Array:
    """exp(matrix) vector. Scaling and squaring is done on exp − 1, which loses no digits."""
    small = growth = matrix / 2**_SQUARINGS
    for order in range(6, 1, -1):
        growth = small + matmul(small, growth) / order

    def square(_: Array, growth: Array) -> Array:
        # Only a film without a solution grows this far, and its overflow would reach gradients.
        return jnp.clip(2 * growth + matmul(growth, growth), -1e15, 1e15)

    growth = jax.lax.fori_loop(0, _SQUARINGS, square, growth)
    return vector + matmul(growth, vector[..., None])[..., 0]
