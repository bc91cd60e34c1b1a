"""Concentrations and fluxes, by mass and by mole."""

from typing import Any

from jax import Array

from jaxheat.gas.diffusion.arguments import Argument, over_mixtures, total
from jaxheat.numerics.ranges import FINITE
from jaxheat.numerics.record import Record


class SpeciesFluxes(Record):
    """The flux of each species in three more forms.

    Attributes:
        mole_fluxes: N_i, through a fixed surface, in mol/(m² s).
        diffusive_mass_fluxes: j_i, relative to the mass-average velocity, in kg/(m² s).
        diffusive_mole_fluxes: J*_i, relative to the mole-average velocity, in mol/(m² s).
    """

    mole_fluxes: Array
    diffusive_mass_fluxes: Array
    diffusive_mole_fluxes: Array


def shares(amounts: Any) -> Array:
    """Each species' part of the total."""
    return amounts / total(amounts)


@over_mixtures()
def to_mass_fractions(mole_fractions: Any, *, molar_masses: Any) -> Array:
    """K_i = x_i M_i/Σ x_j M_j (eq. 3.2-11).

    >>> noble = diffusion.to_mass_fractions([1, 1, 1], molar_masses=[0.004, 0.040, 0.131])
    >>> print(f"{noble[2]:.3f}")
    0.749
    """
    return shares(mole_fractions * molar_masses)


@over_mixtures()
def to_mole_fractions(mass_fractions: Any, *, molar_masses: Any) -> Array:
    """x_i = (K_i/M_i)/Σ (K_j/M_j) (eq. 3.2-12)."""
    return shares(mass_fractions / molar_masses)


@over_mixtures(mass_fluxes=Argument(FINITE, 1))
def split_fluxes(mass_fluxes: Any, *, mole_fractions: Any, molar_masses: Any) -> SpeciesFluxes:
    """Take convection out of the mass fluxes n_i = ρ_i v_i (eqs. 3.3-12 to 3.3-14).

    The diffusive parts are the same in every frame, so this also turns j_i into J*_i. The
    mass-average velocity is Σn_i/ρ, and the mole-average one is ΣN_i/c.
    """
    mass_fractions, mole_fluxes = shares(mole_fractions * molar_masses), mass_fluxes / molar_masses
    return SpeciesFluxes(
        mole_fluxes=mole_fluxes,
        diffusive_mass_fluxes=mass_fluxes - mass_fractions * total(mass_fluxes),
        diffusive_mole_fluxes=mole_fluxes - mole_fractions * total(mole_fluxes),
    )
