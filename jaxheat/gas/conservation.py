"""Conservation of elements and charge, written so that trace species stay resolved.

In cold CO2 the C/O ratio says nothing about CO and O2 at 1e-30, so Newton's method on element
ratios is singular. Here the conserved quantities are instead the species that the gas would
consist of when cold, found by the simplex method. CO2 then drops out of the oxygen balance
exactly, and that balance compares one trace with another.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int, Int32

from jaxheat.gas.composition import Gas, unreacted
from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.linear import matmul
from jaxheat.runtime.precision import by_precision
from jaxheat.runtime.programs import program

_COLD = 300.0
_UNAVAILABLE = 3e3  # g/RT of a placeholder for a bare element: above that of any real species


_PerSpecies = Float[Array, " species"]
_PerElement = Float[Array, " elements"]


class Balances(eqx.Module):
    """The equations `rows @ mole_fractions = 0` for one composition, and a start for solving them.

    Attributes:
        formation: Takes g/RT of each species to g/RT of forming it from the cold species.
        products: The number of molecules that this reaction makes.
        start: The ln x that each species would have if that reaction changed no Gibbs energy.
    """

    mixture: Mixture = eqx.field(static=True)
    rows: Float[Array, "balances species"]
    formation: Float[Array, "species species"]
    products: _PerSpecies
    start: _PerSpecies
    status: Int32[Array, ""]


class _ColdBasis(NamedTuple):
    """The species of least Gibbs energy, one for each element.

    Attributes:
        recipes: The moles of each of them (rows) that make a mole of each species (columns).
        members: Their indices. An index past the last species is a placeholder for a bare element.
    """

    recipes: Float[Array, "elements species"]
    members: Int[Array, " elements"]


@program
def balances(gas: Gas) -> Balances:
    """The balances of one composition."""
    mixture = gas.mixture
    fractions, status = unreacted(gas)
    # A trace of every neutral stands in for an amount of zero, so its logarithm is finite and the
    # gradient is the one-sided one.
    amounts = fractions + by_precision(double=1e-40, single=1e-20) * (mixture.charges == 0)
    basis = _cold_basis(mixture, jax.lax.stop_gradient(amounts))
    cold_amounts = matmul(basis.recipes, amounts)

    rows = _element_conservation(mixture, basis, amounts, cold_amounts)
    if mixture.charges.any():
        rows = jnp.concatenate([rows, mixture.charges[None]])  # the gas is neutral
    return Balances(
        mixture,
        rows,
        formation=_formation_reactions(mixture, basis),
        products=1 + jnp.sum(jnp.maximum(-basis.recipes, 0), axis=0) + np.abs(mixture.charges),
        start=_start(mixture, basis, amounts, cold_amounts),
        status=status,
    )


def _element_conservation(
    mixture: Mixture, basis: _ColdBasis, amounts: _PerSpecies, cold_amounts: _PerElement
) -> Float[Array, "elements-1 species"]:
    """The rows of Σ_i (r_ki − b_k a_i) x_i = 0: reactions keep each cold species' share b_k.

    Species i has a_i atoms, and is made of r_ki of cold species k. The share is in moles for each
    mole of atoms.
    """
    atoms = mixture.atoms.sum(axis=0)
    rows = basis.recipes - jnp.outer(cold_amounts, atoms) / jnp.sum(amounts * atoms)
    # The rows are not independent, so one goes: that of the most abundant species.
    index = jnp.arange(len(rows) - 1)
    return rows[index + (index >= jnp.argmax(cold_amounts)).astype(index.dtype)]


def _formation_reactions(mixture: Mixture, basis: _ColdBasis) -> Float[Array, "species species"]:
    """The matrix of Δg_i = g_i − Σ_k r_ki g_k, in which an ion comes with its electron."""
    count = len(mixture.species)
    members = jax.nn.one_hot(basis.members, count, dtype=basis.recipes.dtype)
    formation = jnp.eye(count) - matmul(basis.recipes.T, members)
    return formation + np.outer(mixture.charges, mixture.is_electron)


def _start(
    mixture: Mixture, basis: _ColdBasis, amounts: _PerSpecies, cold_amounts: _PerElement
) -> _PerSpecies:
    """Σ_k r_ki ln x_k, with each cold species k at its cold amount."""
    # A cold species of zero amount starts at a hundredth of what its scarcest element allows.
    elements = matmul(mixture.atoms, amounts)
    scarcest = jnp.where(mixture.atoms > 0, elements[:, None], 1.0).min(axis=0)
    most = jnp.concatenate([scarcest, jnp.ones_like(cold_amounts)])[basis.members]
    fractions = jax.lax.stop_gradient(jnp.maximum(cold_amounts, 1e-2 * most))
    return matmul(jnp.log(fractions), basis.recipes)


def _cold_basis(mixture: Mixture, amounts: _PerSpecies) -> _ColdBasis:
    """The simplex method, from a basis of bare elements.

    Any basis gives the same equilibrium, so stopping early would only cost conditioning.
    """
    elements, count = mixture.atoms.shape
    thermo = mixture.thermo(jnp.full(1, _COLD))
    gibbs = (thermo.enthalpy - thermo.entropy)[:, 0]
    cost = jnp.concatenate([gibbs, jnp.full(elements, _UNAVAILABLE)])

    def pivot(_: Array, basis: _ColdBasis) -> _ColdBasis:
        recipes, members = basis
        reduced_cost = jnp.where(mixture.charges == 0, gibbs - matmul(cost[members], recipes), 0.0)
        entering = jnp.argmin(reduced_cost)
        column = recipes[:, entering]
        ratios = matmul(recipes, amounts) / jnp.where(column > 0, column, 1.0)
        leaving = jnp.argmin(jnp.where(column > 0, ratios, jnp.inf))
        row = recipes[leaving] / column[leaving]
        new = (recipes - jnp.outer(column, row)).at[leaving].set(row)
        new = jnp.where(jnp.abs(new) < 1e-5, 0.0, new)  # exact zeros are the point of all this
        better = reduced_cost[entering] < -0.01
        swapped = members.at[leaving].set(entering.astype(members.dtype))
        return _ColdBasis(jnp.where(better, new, recipes), jnp.where(better, swapped, members))

    start = _ColdBasis(jnp.asarray(mixture.atoms), jnp.asarray(count + np.arange(elements)))
    return jax.lax.fori_loop(0, 4 * elements, pivot, start)
