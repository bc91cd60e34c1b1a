"""Film theory: heat and mass transfer through a Couette flow, on plain numbers in SI.

A conductance is ρ_e u_e St in kg/(m² s), and a mass flux is positive away from the wall. A bad
scalar raises `ValueError`, and a bad element of an array gives NaN. Equation numbers are those of
Mills (1978).
"""

from jaxheat.surface.film.blowing import (
    adiabatic_profile,
    blowing_correction,
    blown_conductance,
    blown_recovery_factor,
    driving_force,
    mass_flux,
    particle_lifetime,
    profile,
    wall_value,
)
from jaxheat.surface.film.cooling import (
    CoolantFlow,
    transpiration,
    vapour_mass_fraction,
    water_vapour_pressure,
)
from jaxheat.surface.film.oxidation import (
    FlameSheet,
    element_mass_fractions,
    flame_sheet,
    oxidation_rate,
)
from jaxheat.surface.film.stefan_maxwell import MulticomponentFilm, multicomponent

__all__ = [
    "CoolantFlow",
    "FlameSheet",
    "MulticomponentFilm",
    "adiabatic_profile",
    "blowing_correction",
    "blown_conductance",
    "blown_recovery_factor",
    "driving_force",
    "element_mass_fractions",
    "flame_sheet",
    "mass_flux",
    "multicomponent",
    "oxidation_rate",
    "particle_lifetime",
    "profile",
    "transpiration",
    "vapour_mass_fraction",
    "wall_value",
    "water_vapour_pressure",
]
