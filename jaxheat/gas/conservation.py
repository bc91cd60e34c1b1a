"""Conservation of elements and charge, written so that trace species stay resolved.

In cold CO2 the C/O ratio says nothing about CO and O2 at 1e-30, so Newton's method on element
ratios is singular. Here the conserved quantities are instead the species that the gas would
consist of when cold, found by the simplex method. CO2 then drops out of the oxygen balance
exactly, and that balance compares one trace with another.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.composition import Gas, unreacted
from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.linear import matmul
from jaxheat.runtime.precision import by_precision
from jaxheat.runtime.programs import program

_COLD = 300.0
_UNAVAILABLE = 3e3  # g/RT of a placeholder for a bare element: above that of any real species


class Balances(eqx.Module):
    """The equations `rows @ mole_fractions = 0` for one composition, and a start for solving them.

    `formation` takes g/RT of each species to g/RT of forming it from the cold species, and
    `products` counts the molecules that this reaction makes.
    """

    mixture: Mixture = eqx.field(static=True)
    rows: Array
    formation: Array
    products: Array
    start: Array
    status: Array


@program
def balances(gas: Gas) -> Balances:
    """The balances of one composition."""
    mixture = gas.mixture
    fractions, status = unreacted(gas)
    # A trace of every neutral stands in for an amount of zero, so its logarithm is finite and the
    # gradient is the one-sided one.
    amounts = fractions + by_precision(double=1e-40, single=1e-20) * (mixture.charges == 0)
    size = mixture.atoms.sum(axis=0)
    recipe, basis = _cold_basis(mixture, jax.lax.stop_gradient(amounts))

    cold = matmul(recipe, amounts)
    rows = recipe - jnp.outer(cold, size) / jnp.sum(amounts * size)
    # The rows sum to nothing, so one goes: that of the most abundant species.
    index = jnp.arange(len(rows) - 1)
    rows = rows[index + (index >= jnp.argmax(cold)).astype(index.dtype)]
    if mixture.charges.any():
        rows = jnp.concatenate([rows, mixture.charges[None]])

    members = jax.nn.one_hot(basis, len(size), dtype=recipe.dtype)
    formation = jnp.eye(len(size)) - matmul(recipe.T, members)
    formation += np.outer(mixture.charges, mixture.is_electron)  # an ion comes with its electron
    # A cold species of zero amount starts at a hundredth of what its scarcest element allows.
    scarcest = jnp.where(mixture.atoms > 0, matmul(mixture.atoms, amounts)[:, None], 1.0).min(
        axis=0
    )
    most = jnp.concatenate([scarcest, jnp.ones_like(cold)])[basis]
    share = jax.lax.stop_gradient(jnp.maximum(cold, 1e-2 * most))
    products = 1 + jnp.sum(jnp.maximum(-recipe, 0), axis=0) + np.abs(mixture.charges)
    return Balances(mixture, rows, formation, products, matmul(jnp.log(share), recipe), status)


def _cold_basis(mixture: Mixture, amounts: Array) -> tuple[Array, Array]:
    """Each species in terms of those of least Gibbs energy, and the indices of the latter.

    Any basis gives the same equilibrium, so stopping early would only cost conditioning.
    """
    elements, count = mixture.atoms.shape
    thermo = mixture.thermo(jnp.full(1, _COLD))
    gibbs = (thermo.enthalpy - thermo.entropy)[:, 0]
    cost = jnp.concatenate([gibbs, jnp.full(elements, _UNAVAILABLE)])

    def pivot(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        recipe, basis = carry
        saving = jnp.where(mixture.charges == 0, gibbs - matmul(cost[basis], recipe), 0.0)
        entering = jnp.argmin(saving)
        column = recipe[:, entering]
        room = matmul(recipe, amounts) / jnp.where(column > 0, column, 1.0)
        leaving = jnp.argmin(jnp.where(column > 0, room, jnp.inf))
        row = recipe[leaving] / column[leaving]
        new = (recipe - jnp.outer(column, row)).at[leaving].set(row)
        new = jnp.where(jnp.abs(new) < 1e-5, 0.0, new)  # exact zeros are the point of all this
        better = saving[entering] < -0.01
        swapped = basis.at[leaving].set(entering.astype(basis.dtype))
        return jnp.where(better, new, recipe), jnp.where(better, swapped, basis)

    start = (jnp.asarray(mixture.atoms), jnp.asarray(count + np.arange(elements)))
    return jax.lax.fori_loop(0, 4 * elements, pivot, start)
