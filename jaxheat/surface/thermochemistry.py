"""The Gibbs energies and enthalpies of the species at a wall, with slopes in closed form."""

import functools
from typing import NamedTuple

import jax

from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.arrays import Batch, BySpecies
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.runtime.fusion import computed_once


class SpeciesEnergies(NamedTuple):
    """g/RT at 1 bar, and h in J/mol."""

    gibbs: BySpecies
    enthalpy: BySpecies


class _ReducedProperties(NamedTuple):
    """cp/R, g/RT and h/RT."""

    cp: BySpecies
    gibbs: BySpecies
    enthalpy: BySpecies


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def energies(mixture: Mixture, temperature: Batch) -> SpeciesEnergies:
    """g/RT and h. Their slopes come from h and cp, not from the polynomials again."""
    return _energies(_reduced_properties(mixture, temperature), temperature)


@computed_once
def _reduced_properties(mixture: Mixture, temperature: Batch) -> _ReducedProperties:
    """The NASA polynomials, with g/RT = h/RT − s/R."""
    thermo = mixture.thermo(temperature)
    return _ReducedProperties(thermo.cp, thermo.enthalpy - thermo.entropy, thermo.enthalpy)


def _energies(reduced: _ReducedProperties, temperature: Batch) -> SpeciesEnergies:
    return SpeciesEnergies(reduced.gibbs, GAS_CONSTANT * temperature * reduced.enthalpy)


@energies.defjvp
def _energies_jvp(
    mixture: Mixture, primals: tuple[Batch], tangents: tuple[Batch]
) -> tuple[SpeciesEnergies, SpeciesEnergies]:
    """d(g/RT)/dT = −h/RT², and dh/dT = cp."""
    (temperature,), (change,) = primals, tangents
    reduced = _reduced_properties(mixture, temperature)
    return _energies(reduced, temperature), SpeciesEnergies(
        gibbs=reduced.enthalpy * (-1 / temperature) * change,
        enthalpy=GAS_CONSTANT * reduced.cp * change,
    )
