"""Conservation of elements and charge, written so that trace species stay resolved.

In cold CO2 the C/O ratio says nothing about CO and O2 at 1e-30, so Newton's method on element
ratios is singular. Here the conserved quantities are instead the species that the gas would
consist of when cold, found by the simplex method. CO2 then drops out of the oxygen balance
exactly, and that balance compares one trace with another.

`xp` is NumPy for a composition that is known, which then adds nothing to any program, and JAX's
NumPy for one that is traced.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, Int32

from jaxheat.gas.composition import Gas, unreacted
from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.linear import known_weights
from jaxheat.runtime.precision import by_precision, float_type, is_traced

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


class _Simplex(NamedTuple):
    basis: _ColdBasis
    improved: Bool[Array, ""]
    pivots: Any


def balances(gas: Gas) -> Balances:
    """The balances of one composition."""
    if is_traced(gas):
        return _traced_balances(gas)
    fractions = tuple(np.asarray(gas.fractions).tolist())
    return known_weights(_known_balances(jax.tree.structure(gas), fractions, float_type()))


@functools.lru_cache(maxsize=64)
def _known_balances(structure: Any, fractions: tuple[float, ...], dtype: np.dtype) -> Balances:
    found = _balances(jax.tree.unflatten(structure, [np.array(fractions)]), np)
    return jax.tree.map(lambda leaf: leaf.astype(dtype) if leaf.dtype.kind == "f" else leaf, found)


@jax.jit
def _traced_balances(gas: Gas) -> Balances:
    return _balances(gas, jnp)


def _balances(gas: Gas, xp: Any) -> Balances:
    mixture = gas.mixture
    fractions, status = unreacted(gas, xp)
    # A trace of every neutral stands in for an amount of zero, so its logarithm is finite and the
    # gradient is the one-sided one.
    amounts = fractions + by_precision(double=1e-40, single=1e-20) * (mixture.charges == 0)
    fixed = amounts if xp is np else jax.lax.stop_gradient(amounts)
    basis = _cold_basis(mixture, fixed, xp)

    rows = _element_conservation(mixture, basis, amounts, xp)
    if mixture.charges.any():
        rows = xp.concatenate([rows, mixture.charges[None]])  # the gas is neutral
    return Balances(
        mixture,
        rows,
        formation=_formation_reactions(mixture, basis, xp),
        products=1 + xp.maximum(-basis.recipes, 0).sum(axis=0) + np.abs(mixture.charges),
        start=_start(mixture, basis, fixed, xp),
        status=status,
    )


def _cold_amounts(basis: _ColdBasis, amounts: _PerSpecies) -> _PerElement:
    """The moles of each cold species that these amounts of all species would make."""
    return (basis.recipes * amounts).sum(axis=1)


def _element_conservation(
    mixture: Mixture, basis: _ColdBasis, amounts: _PerSpecies, xp: Any
) -> Float[Array, "balances species"]:
    """The rows of Σ_i (r_ki − b_k a_i) x_i = 0: reactions keep each cold species' share b_k.

    Species i has a_i atoms, and is made of r_ki of cold species k. The share is in moles for each
    mole of atoms.
    """
    atoms, cold_amounts = mixture.atoms.sum(axis=0), _cold_amounts(basis, amounts)
    rows = basis.recipes - xp.outer(cold_amounts, atoms) / xp.sum(amounts * atoms)
    # The rows are not independent, so one goes: that of the most abundant species.
    before = xp.arange(len(rows) - 1) < xp.argmax(cold_amounts)
    return xp.where(before[:, None], rows[:-1], rows[1:])


def _formation_reactions(
    mixture: Mixture, basis: _ColdBasis, xp: Any
) -> Float[Array, "species species"]:
    """The matrix of Δg_i = g_i − Σ_k r_ki g_k, in which an ion comes with its electron."""
    count = len(mixture.species)
    is_member = basis.members[:, None, None] == xp.arange(count)
    formation = np.eye(count) - xp.where(is_member, basis.recipes[:, :, None], 0.0).sum(axis=0)
    return formation + np.outer(mixture.charges, mixture.is_electron)


def _start(mixture: Mixture, basis: _ColdBasis, amounts: _PerSpecies, xp: Any) -> _PerSpecies:
    """Σ_k r_ki ln x_k, with each cold species k at its cold amount."""
    # A cold species of zero amount starts at a hundredth of what its scarcest element allows.
    atoms, cold_amounts = mixture.atoms, _cold_amounts(basis, amounts)
    elements = (amounts * atoms).sum(axis=1)
    scarcest = xp.where(atoms > 0, elements[:, None], 1.0).min(axis=0)
    most = xp.concatenate([scarcest, xp.ones_like(cold_amounts)])[basis.members]
    fractions = xp.maximum(cold_amounts, 1e-2 * most)
    return (xp.log(fractions)[:, None] * basis.recipes).sum(axis=0)


def _cold_basis(mixture: Mixture, amounts: _PerSpecies, xp: Any) -> _ColdBasis:
    """The simplex method, from a basis of bare elements.

    Any basis gives the same equilibrium, so stopping early would only cost conditioning.
    """
    atoms, is_neutral = xp.asarray(mixture.atoms), mixture.charges == 0
    elements, count = atoms.shape
    cost = xp.asarray([*_cold_gibbs(mixture), *[_UNAVAILABLE] * elements])

    def unfinished(now: _Simplex) -> Array:
        return now.improved & (now.pivots < 4 * elements)

    def pivot(now: _Simplex) -> _Simplex:
        recipes, members = now.basis
        made = (cost[members][:, None] * recipes).sum(axis=0)
        reduced_cost = xp.where(is_neutral, cost[:count] - made, 0.0)
        entering = xp.argmin(reduced_cost)
        column = recipes[:, entering]
        ratios = _cold_amounts(now.basis, amounts) / xp.where(column > 0, column, 1.0)
        leaving = xp.argmin(xp.where(column > 0, ratios, np.inf))
        better = reduced_cost[entering] < -0.01
        replaced = better & (xp.arange(elements) == leaving)
        row = xp.where(better, recipes[leaving], 0.0) / xp.where(better, column[leaving], 1.0)
        new = xp.where(replaced[:, None], row, recipes - xp.outer(column, row))
        new = xp.where(xp.abs(new) < 1e-5, 0.0, new)  # exact zeros are the point of all this
        basis = _ColdBasis(new, xp.where(replaced, entering, members))
        return _Simplex(basis, better, now.pivots + 1)

    now = _Simplex(_ColdBasis(atoms, count + xp.arange(elements)), xp.asarray(True), 0)
    if xp is not np:
        return jax.lax.while_loop(unfinished, pivot, now).basis
    while unfinished(now):
        now = pivot(now)
    return now.basis


@functools.cache
def _cold_gibbs(mixture: Mixture) -> tuple[float, ...]:
    """g/RT of each species when cold."""
    thermo = mixture.thermo(np.full(1, _COLD), np)  # type: ignore[arg-type]
    return tuple((thermo.enthalpy - thermo.entropy)[:, 0].tolist())
