"""Heat transfer, compressibility and blowing in turbulent layers (Mills 1978, §9.3, 9.6, 9.7)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.slip import GAMMA
from jaxheat.correlations.turbulent_friction import turbulent_plate_local_friction
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import blockage

_PRANDTL = {"prandtl": Range(0.7, 10.0)}
_COOLING = {"wall_temperature_ratio": Range(0.2, 2.0)}


class TurbulentFactors(NamedTuple):
    """The a of C/C₀ = aB/(e^aB − 1) for each transfer. B is ṁ/(ρ_e u_e) over C₀, or over c_f₀/2."""

    friction: Array
    mass: Array
    heat: Array


@formula(_PRANDTL | {"distance": Range(30.0, 1e4)})
def temperature_law(*, distance: ArrayLike, prandtl: ArrayLike, karman: ArrayLike = 0.4) -> Array:
    """T⁺ = (ln y⁺)/κ + 12.8 Pr^0.68 − 7.3 in the logarithmic region (eq. 9.6-7)."""
    return jnp.log(distance) / karman + 12.8 * prandtl**0.68 - 7.3


@formula(_PRANDTL)
def extended_analogy_stanton(
    *, friction: ArrayLike, prandtl: ArrayLike, coefficient: ArrayLike = 12.8
) -> Array:
    """St = (c_f/2)/[1 + 12.8 (Pr^0.68 − 1) √(c_f/2)], from the two laws of the wall (eq. 9.6-8).

    >>> print(f"{extended_analogy_stanton(friction=0.003, prandtl=0.71):.5f}")
    0.00167
    """
    half = jnp.divide(friction, 2)
    return half / (1 + coefficient * (prandtl**0.68 - 1) * jnp.sqrt(half))


@formula({"schmidt": Range(0.2, 2.0)})
def turbulent_mass_stanton(*, friction: ArrayLike, schmidt: ArrayLike) -> Array:
    """C_M = (c_f/2) Sc^−⅓, a fit to solutions for gases (eq. 9.6-10)."""
    return jnp.divide(friction, 2 * jnp.cbrt(schmidt))


@formula(_COOLING)
def cooled_friction_ratio(
    *, wall_temperature_ratio: ArrayLike, exponent: ArrayLike = 1 / 3
) -> Array:
    """(T_w/T_e)^−⅓: what cooling does to the friction of a slow layer (eq. 9.3-13)."""
    return 1 / jnp.power(wall_temperature_ratio, exponent)


@formula(_COOLING)
def cooled_stanton_ratio(*, wall_temperature_ratio: ArrayLike, exponent: ArrayLike = 0.25) -> Array:
    """(T_w/T_e)^−¼: the same for its Stanton number (eq. 9.6-9)."""
    return 1 / jnp.power(wall_temperature_ratio, exponent)


@formula({}, edge_enthalpy=FINITE, wall_enthalpy=FINITE, recovery_enthalpy=FINITE)
def reference_enthalpy(
    *, edge_enthalpy: ArrayLike, wall_enthalpy: ArrayLike, recovery_enthalpy: ArrayLike
) -> Array:
    """Eckert's (h_e + h_w)/2 + 0.22 (h_r − h_e), at which low-speed relations hold at any speed.

    Source: E. R. G. Eckert, J. Aero. Sci. 22, 585 (1955).

    Args:
        edge_enthalpy: h_e, in J/kg on any datum.
        wall_enthalpy: h_w, likewise.
        recovery_enthalpy: h_r, likewise.
    """
    rise = jnp.subtract(recovery_enthalpy, edge_enthalpy)
    return jnp.add(edge_enthalpy, wall_enthalpy) / 2 + 0.22 * rise


@formula(
    {"reynolds": Range(1e5, 1e9), "mach": Range(0.0, 10.0)},
    mach=NON_NEGATIVE,
    gamma=GAMMA,
    viscosity_exponent=NON_NEGATIVE,
)
def van_driest_local_friction(
    *,
    reynolds: ArrayLike,
    mach: ArrayLike,
    wall_temperature_ratio: ArrayLike,
    gamma: ArrayLike = 1.4,
    recovery_factor: ArrayLike = 0.89,
    viscosity_exponent: ArrayLike = 0.76,
) -> Array:
    """The local friction of a plate in a perfect gas by van Driest's second transformation.

    c_f is `turbulent_plate_local_friction` at Re μ_e/(μ_w F), divided by F. 1/√F is the mean of
    √(ρ/ρ_e) over the velocity, with Crocco's temperature. `wall_temperature_ratio` is T_w/T_e.
    """
    wall = jnp.sqrt(wall_temperature_ratio)
    recovery_rise = jnp.maximum(recovery_factor * (gamma - 1) / 2 * jnp.square(mach), 1e-12)
    # The usual sum of two arcsines, as one arctangent that has no 0/0 at low speed.
    factor = recovery_rise / (2 * jnp.arctan(jnp.sqrt(recovery_rise) / (1 + wall))) ** 2
    transformed = reynolds / (factor * wall ** (2 * viscosity_exponent))
    return turbulent_plate_local_friction(reynolds=transformed) / factor


@formula({"blowing": Range(0.0, 4.0)}, blowing=FINITE)
def blown_friction_ratio(*, blowing: ArrayLike, factor: ArrayLike = 0.7) -> Array:
    """c_f/c_f₀ = aB/(e^aB − 1) at equal Re_θ, for B = ṁ/(ρ_e u_e c_f₀/2) (eq. 9.3-25).

    The report prints c_f₀ for c_f₀/2, which would halve the measured effect.
    """
    return blockage(jnp.multiply(factor, blowing))


@formula({"molar_mass_ratio": Range(0.18, 14.5)})
def turbulent_blowing_factors(*, molar_mass_ratio: ArrayLike) -> TurbulentFactors:
    """Landis and Mills's C (M_air/M_i)^n at equal Re_x, fitted to all their walls (Table 9.2).

    The printed exponents are negative, with which hydrogen would block less heat than air.

    Source: R. B. Landis and A. F. Mills, Int. J. Heat Mass Transfer 15, 1905 (1972).

    Args:
        molar_mass_ratio: M_air/M_i, where i is the injected gas.
    """
    ratio = jnp.asarray(molar_mass_ratio)
    return TurbulentFactors(0.91 * ratio**0.76, 0.79 * ratio**1.33, 0.86 * ratio**0.73)


@formula({"molar_mass_ratio": Range(0.18, 14.5)})
def warm_wall_blowing_factors(*, molar_mass_ratio: ArrayLike) -> TurbulentFactors:
    """The same, fitted without the walls at T_w/T_e = 0.2."""
    ratio = jnp.asarray(molar_mass_ratio)
    return TurbulentFactors(0.87 * ratio**0.85, 0.78 * ratio**1.45, 0.84 * ratio**0.83)
