"""Convective heat flux at the stagnation point of a sphere, in W/m², into the wall.

`enthalpy_potential` is H_e − h_w. A `density_viscosity` is the product ρμ. Where total enthalpy
appears on its own, it is counted from absolute zero.
"""

import math
from types import MappingProxyType

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.constants import ATMOSPHERE, BTU_PER_POUND, FOOT, POUND, STANDARD_GRAVITY
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import safe_power, safe_sqrt, smoothstep

# Table I's English column. Its metric column was converted with a factor 0.6 % low.
_ZOBY = {"air": 0.0461, "Ar": 0.0651, "CO2": 0.0512, "H2": 0.0152, "N2": 0.0431}
ZOBY_CONSTANTS = MappingProxyType(
    {gas: k * POUND / FOOT**1.5 / math.sqrt(ATMOSPHERE) for gas, k in _ZOBY.items()}
)
"""K in kg/(s m^1.5 Pa^0.5), from Zoby (1968), Table I."""

_SUTTON_GRAVES = {
    **{"air": 0.1113, "N2": 0.1112, "O2": 0.1201, "H2": 0.0395, "He": 0.0797},
    **{"Ne": 0.1474, "Ar": 0.1495, "CO2": 0.1210, "NH3": 0.0990, "CH4": 0.0807},
}
SUTTON_GRAVES_CONSTANTS = MappingProxyType(
    {gas: k / math.sqrt(ATMOSPHERE) for gas, k in _SUTTON_GRAVES.items()}
)
"""K in kg/(s m^1.5 Pa^0.5), from Sutton and Graves (1971)."""


@formula(
    {"enthalpy_potential": Range(high=50_000 * BTU_PER_POUND)},
    pressure=NON_NEGATIVE,
    enthalpy_potential=FINITE,
)
def zoby(
    *,
    pressure: ArrayLike,
    nose_radius: ArrayLike,
    enthalpy_potential: ArrayLike,
    constant: ArrayLike = ZOBY_CONSTANTS["air"],
) -> Array:
    """q = K √(p_s/R) (H_e − h_w), with the stagnation pressure (Zoby 1968, eq. 1).

    Sutton and Graves's relation has the same form, with `SUTTON_GRAVES_CONSTANTS`.

    Source: E. V. Zoby, NASA TN D-4799 (1968); and K. Sutton and R. A. Graves, "A general
    stagnation-point convective-heating equation for arbitrary gas mixtures", NASA TR R-376 (1971).

    Args:
        pressure: p_s, in Pa.
        nose_radius: R, in metres.
        enthalpy_potential: H_e − h_w, in J/kg.
        constant: K, in kg/(s m^1.5 Pa^0.5).

    >>> print(f"{zoby(pressure=101325.0, nose_radius=1.0, enthalpy_potential=1e7):.4g}")
    1.243e+06
    """
    return constant * safe_sqrt(jnp.divide(pressure, nose_radius)) * enthalpy_potential


@formula(
    {
        "velocity": Range(5800 * FOOT, 22_800 * FOOT),
        "density": Range(6.6e-3, 0.55),
        "wall_temperature": Range(300.0, 3000.0),
    },
    velocity_gradient=NON_NEGATIVE,
    enthalpy_potential=FINITE,
    dissociated_share=FINITE,
)
def fay_riddell(
    *,
    edge_density_viscosity: ArrayLike,
    wall_density_viscosity: ArrayLike,
    velocity_gradient: ArrayLike,
    enthalpy_potential: ArrayLike,
    dissociated_share: ArrayLike,
    prandtl: ArrayLike = 0.71,
    lewis: ArrayLike = 1.4,
    lewis_exponent: ArrayLike = 0.52,
    coefficient: ArrayLike = 0.76,
) -> Array:
    """q = 0.76 Pr^−0.6 (ρμ)_w^0.1 (ρμ)_e^0.4 [1 + (Le^n − 1) h_D/H_e] (H_e − h_w) √(du_e/ds).

    Fay and Riddell (1958), as Mills (1978) eq. 8.4-7. `dissociated_share` is h_D/H_e. n is 0.52 in
    equilibrium, and 0.63 for a frozen layer on a fully catalytic wall.

    Source: J. A. Fay and F. R. Riddell, "Theory of stagnation point heat transfer in dissociated
    air", J. Aero. Sci. 25, 73 (1958).

    Args:
        edge_density_viscosity: (ρμ)_e, in kg²/(m⁴ s).
        wall_density_viscosity: (ρμ)_w, in kg²/(m⁴ s).
        velocity_gradient: du_e/ds at the stagnation point, in 1/s.
        enthalpy_potential: H_e − h_w, in J/kg.
    """
    properties = jnp.power(wall_density_viscosity, 0.1) * jnp.power(edge_density_viscosity, 0.4)
    diffusion = 1 + (jnp.power(lewis, lewis_exponent) - 1) * dissociated_share
    conductance = coefficient * jnp.power(prandtl, -0.6) * properties * diffusion
    return conductance * safe_sqrt(velocity_gradient) * enthalpy_potential


@formula(
    {"velocity": Range(high=29_000 * FOOT), "wall_temperature": Range(300.0, 1750.0)},
    velocity_gradient=NON_NEGATIVE,
    enthalpy_potential=FINITE,
)
def mills(
    *,
    edge_density_viscosity: ArrayLike,
    wall_density_viscosity: ArrayLike,
    velocity_gradient: ArrayLike,
    enthalpy_potential: ArrayLike,
    prandtl: ArrayLike = 0.71,
    coefficient: ArrayLike = 0.767,
) -> Array:
    """q = 0.767 Pr_w^−0.6 (ρμ)_w^0.07 (ρμ)_e^0.43 (H_e − h_w) √(du_e/ds) (Mills 1978, eq. 8.4-5).

    A fit to perfect-gas solutions, which Cohen found to hold in equilibrium air until it ionises.
    The stated range is his; the perfect-gas solutions cover h_w/H_e from 0.05 to 1.1.

    Args:
        edge_density_viscosity: (ρμ)_e, in kg²/(m⁴ s).
        wall_density_viscosity: (ρμ)_w, in kg²/(m⁴ s).
        velocity_gradient: du_e/ds at the stagnation point, in 1/s.
        enthalpy_potential: H_e − h_w, in J/kg.
    """
    properties = jnp.power(wall_density_viscosity, 0.07) * jnp.power(edge_density_viscosity, 0.43)
    conductance = coefficient * jnp.power(prandtl, -0.6) * properties
    return conductance * safe_sqrt(velocity_gradient) * enthalpy_potential


@formula({"velocity": Range(high=41_000 * FOOT), "wall_temperature": Range(300.0, 1750.0)})
def cohen_factor(total_enthalpy: ArrayLike) -> Array:
    """Cohen's (1961) factor on `mills` for ionising air: 1 + 0.075 (H_e/H_r − 2)².

    H_r is 8468 Btu/lb. The factor is 1 below H_e = 2 H_r, which is about 29,000 ft/s.

    Source: N. B. Cohen, NASA TR R-118 (1961).

    Args:
        total_enthalpy: H_e in J/kg, counted from absolute zero.
    """
    return 1 + 0.075 * jnp.maximum(jnp.divide(total_enthalpy, 8468 * BTU_PER_POUND) - 2, 0) ** 2


@formula(
    {
        "velocity": Range(6000 * FOOT, 50_000 * FOOT),
        "wall_temperature": Range(300.0, 3000.0),
        "pressure": Range(1e-3 * ATMOSPHERE, 100 * ATMOSPHERE),
    },
    velocity=NON_NEGATIVE,
    velocity_gradient=NON_NEGATIVE,
    wall_enthalpy_ratio=NON_NEGATIVE,
)
def hoshizaki(
    *,
    velocity: ArrayLike,
    wall_temperature: ArrayLike,
    wall_density_viscosity: ArrayLike,
    velocity_gradient: ArrayLike,
    wall_enthalpy_ratio: ArrayLike,
    coefficient: ArrayLike = 4.24e4,
) -> Array:
    """q = 4.24e4 (T_w/1000)^0.2 (U/1e4)^1.69 (1 − h_w/H_e) √((ρμ)_w du_e/ds).

    Hoshizaki (1962), as Mills (1978) eq. 8.4-15. It is written in Btu, slugs, feet and degrees
    Rankine, as `coefficient` is; all else here is SI.

    Source: H. Hoshizaki, "Heat transfer in planetary atmospheres at supersatellite speeds", ARS
    Journal 32, 1544 (1962).

    Args:
        velocity: Of the free stream, in m/s.
        wall_temperature: In kelvin.
        wall_density_viscosity: (ρμ)_w, in kg²/(m⁴ s).
        velocity_gradient: du_e/ds at the stagnation point, in 1/s.
        wall_enthalpy_ratio: h_w/H_e, with both counted from absolute zero.
    """
    units = BTU_PER_POUND * FOOT / STANDARD_GRAVITY  # Btu per slug, in J/kg
    wall = jnp.power(jnp.divide(wall_temperature, 1000 / 1.8), 0.2)
    speed = safe_power(jnp.divide(velocity, 1e4 * FOOT), 1.69)
    mass_flux = safe_sqrt(jnp.multiply(wall_density_viscosity, velocity_gradient))
    return units * wall * speed * mass_flux * (1 - wall_enthalpy_ratio) * coefficient


@formula(
    {"velocity": Range(3e3, 17e3), "density": Range(1e-5, 5e-3), "nose_radius": Range(0.2, 10.0)},
    velocity=NON_NEGATIVE,
    density=NON_NEGATIVE,
)
def brandis_johnston(*, velocity: ArrayLike, density: ArrayLike, nose_radius: ArrayLike) -> Array:
    """q = C ρ^a V^b R^−0.52: a fit to CFD for Earth entry (Brandis and Johnston 2014).

    Its two branches, which differ by a few per cent at 9.5 km/s, are blended within 250 m/s of it.

    Source: A. M. Brandis and C. O. Johnston, "Characterization of stagnation-point heat flux for
    Earth entry", AIAA 2014-2374 (2014).

    Args:
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        nose_radius: In metres.
    """
    speed = jnp.divide(velocity, 1e4)  # keeps the powers small
    slow = 7.455e-9 * 1e4**3.089 * safe_power(density, 0.4705) * safe_power(speed, 3.089)
    fast = 1.270e-6 * 1e4**2.524 * safe_power(density, 0.4678) * safe_power(speed, 2.524)
    per_square_centimetre = slow + smoothstep(velocity, 9250.0, 9750.0) * (fast - slow)
    return 1e4 * per_square_centimetre * jnp.power(nose_radius, -0.52)
