"""A film whose species diffuse at unequal rates, by the Stefan-Maxwell equations."""

import operator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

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

# Here the species are on the last axes.
_Numbers = Float[Array, " films"]
_Column = Float[Array, "films 1"]
_Rows = Float[Array, "films species"]
_Matrices = Float[Array, "films species species"]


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
    return _solve(
        edge_mole_fractions=edge_mole_fractions,
        transferred_mass_fractions=transferred_mass_fractions,
        molar_masses=molar_masses,
        binary_diffusivities=binary_diffusivities,
        pressure=pressure,
        temperature=temperature,
        thickness=thickness,
        known_species=known,
        wall_mole_fraction=wall_mole_fraction,
    )


class _FilmWithKnownWall(NamedTuple):
    """A film in which one species has a known mole fraction at the wall.

    Attributes:
        matrix: That of the Stefan-Maxwell equations, scaled so that the blowing is of order one.
        known_species: 1 for that species, and 0 for the others.
        sign: That of the change in its mole fraction at the wall as blowing begins.
    """

    matrix: _Matrices
    edge_mole_fractions: _Rows
    known_species: _Rows
    wall_mole_fraction: _Column
    sign: _Column


def _stefan_maxwell_matrix(molar_fluxes: _Rows, binary_diffusivities: _Matrices) -> _Matrices:
    """A in c dx/dy = A x toward the wall, where (A x)_i = Σ_j (N_i x_j − N_j x_i)/D_ij."""
    inverse = resistances(binary_diffusivities)
    diagonal = jnp.sum(inverse * molar_fluxes[:, None], axis=-1)
    return molar_fluxes[..., None] * inverse - diagonal[:, None] * np.eye(molar_fluxes.shape[-1])


def _wall_mole_fractions(blowing: _Numbers, film: _FilmWithKnownWall) -> _Rows:
    """x_w = exp(blowing × A) x_e."""
    return _propagated(blowing[:, None, None] * film.matrix, film.edge_mole_fractions)


def _excess_at_wall(blowing: _Numbers, film: _FilmWithKnownWall) -> _Numbers:
    """x_w of the known species less its given value, with the sign that makes it rise."""
    found = total(film.known_species * _wall_mole_fractions(blowing, film))
    return (film.sign * (found - film.wall_mole_fraction))[:, 0]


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
    molar_fluxes = transferred_mass_fractions / molar_masses  # for a mass flux of 1
    # The unknown is the blowing ṁ δ scale/c, which is of the order of ln(1 + B').
    resistance_of_known = jnp.sum(known_species[..., None] / binary_diffusivities, axis=1)
    scale = total(resistance_of_known * jnp.abs(molar_fluxes))
    matrix = _stefan_maxwell_matrix(molar_fluxes, binary_diffusivities) / scale[..., None]

    slope = total(known_species * matmul(matrix, edge_mole_fractions[..., None])[..., 0])
    sign = jnp.where(slope < 0, -1.0, 1.0)
    film = _FilmWithKnownWall(matrix, edge_mole_fractions, known_species, wall_mole_fraction, sign)
    start = jnp.zeros(len(matrix))
    blowing, found = rising_root(_excess_at_wall, start, film, low=-_STRONGEST, high=_STRONGEST)
    blowing = jnp.where(found, blowing, 0.0)

    wall = _wall_mole_fractions(blowing, film)
    found &= jnp.all(wall > -_ROUNDING, axis=-1)
    concentration = pressure / (GAS_CONSTANT * temperature)
    return MulticomponentFilm(
        mass_flux=blowing * (concentration / (thickness * scale))[:, 0],
        # Rounding must not leave a used-up species negative, nor cost an absent one its gradient.
        wall_mole_fractions=wall - jax.lax.stop_gradient(jnp.minimum(wall, 0.0)),
        status=flag(~found, Status.NOT_CONVERGED),
    )


def _propagated(matrix: _Matrices, vector: _Rows) -> _Rows:
    """exp(matrix) vector. Scaling and squaring is done on exp − 1, which loses no digits."""
    small = growth = matrix / 2**_SQUARINGS
    for order in range(6, 1, -1):
        growth = small + matmul(small, growth) / order

    def square(_: Array, growth: Array) -> Array:
        # Only a film without a solution grows this far, and its overflow would reach gradients.
        return jnp.clip(2 * growth + matmul(growth, growth), -1e15, 1e15)

    growth = jax.lax.fori_loop(0, _SQUARINGS, square, growth)
    return vector + matmul(growth, vector[..., None])[..., 0]
