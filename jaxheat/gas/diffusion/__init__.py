"""Diffusion in gas mixtures, on plain arrays in SI with species on the last axis.

Fluxes and gradients are components along one direction. Fractions are normalised before use. A bad
scalar raises `ValueError`, and a bad element of an array gives NaN for its own mixture.
Equation numbers are those of Mills (1978).
"""

from jaxheat.gas.diffusion.bifurcation import (
    bifurcation_fluxes,
    driving_fractions,
    fitted_factors,
    molar_mass_factors,
    tabulated_factors,
    thermal_diffusion_coefficients,
    thermal_diffusion_factor,
)
from jaxheat.gas.diffusion.conversions import (
    SpeciesFluxes,
    split_fluxes,
    to_mass_fractions,
    to_mole_fractions,
)
from jaxheat.gas.diffusion.laws import (
    BinaryFlux,
    binary_flux,
    effective_diffusivities,
    fick_fluxes,
    stefan_maxwell_fluxes,
)

__all__ = [
    "BinaryFlux",
    "SpeciesFluxes",
    "bifurcation_fluxes",
    "binary_flux",
    "driving_fractions",
    "effective_diffusivities",
    "fick_fluxes",
    "fitted_factors",
    "molar_mass_factors",
    "split_fluxes",
    "stefan_maxwell_fluxes",
    "tabulated_factors",
    "thermal_diffusion_coefficients",
    "thermal_diffusion_factor",
    "to_mass_fractions",
    "to_mole_fractions",
]
