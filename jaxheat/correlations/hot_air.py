"""Fits to equilibrium air, for the stagnation-point formulas (Mills 1978, §8.4).

Enthalpies are in J/kg and counted from absolute zero. `equilibrium` and `transport` are more
accurate, and hold in any gas.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.constants import ATMOSPHERE, BTU_PER_POUND, FOOT, POUND, STANDARD_GRAVITY
from jaxheat.numerics.ranges import NON_NEGATIVE, Range

_SLUG_PER_SQUARE_FOOT = POUND * STANDARD_GRAVITY / FOOT**3


@formula({"temperature": Range(0.0, 5000 / 1.8)}, temperature=NON_NEGATIVE)
def air_enthalpy(*, temperature: ArrayLike) -> Array:
    """h = T (0.234 + 1e-5 T) in Btu/lb and °R (eq. 8.4-9).

    At 1 atm it is within 2.1 % up to 2200 K, and 7 % low at 2780 K, where oxygen dissociates.

    Args:
        temperature: In kelvin. The result is in J/kg, counted from absolute zero.

    >>> print(f"{air_enthalpy(temperature=300.0):.3g}")
    3.01e+05
    """
    rankine = jnp.multiply(1.8, temperature)
    return BTU_PER_POUND * rankine * (0.234 + 1e-5 * rankine)


@formula(
    {
        "enthalpy": Range(100 * BTU_PER_POUND, 25_000 * BTU_PER_POUND),
        "pressure": Range(0.1 * ATMOSPHERE, 100 * ATMOSPHERE),
    },
    pressure=NON_NEGATIVE,
)
def air_density_viscosity(*, pressure: ArrayLike, enthalpy: ArrayLike) -> Array:
    """ρμ in kg²/(m⁴ s), from 52.06e-10 p h^−0.358 in slugs, feet, atm and Btu/lb (eq. 8.4-10).

    It has the viscosities of the 1950s; today's are up to 38 % higher in hot air. It is too high
    in ionised air, so do not use it with `cohen_factor`.

    Args:
        pressure: In Pa.
        enthalpy: In J/kg, counted from absolute zero.
    """
    per_pascal = 52.06e-10 * _SLUG_PER_SQUARE_FOOT**2 / ATMOSPHERE
    return per_pascal * jnp.divide(enthalpy, BTU_PER_POUND) ** -0.358 * pressure


@formula({"compressibility": Range(1.0, 2.0)})
def air_dissociation_enthalpy(*, compressibility: ArrayLike) -> Array:
    """The h_D of `fay_riddell` in J/kg, if oxygen dissociates before any nitrogen (eq. 8.4-11).

    `compressibility` is the molar mass of cold air over that of the hot gas. Ionisation, which
    takes it above 2, adds nothing. The first slope is printed as 738 Btu/lb, but only 7380 meets
    the second branch.
    """
    dissociated = jnp.subtract(compressibility, 1)
    oxygen, nitrogen = jnp.clip(dissociated, 0.0, 0.21), jnp.clip(dissociated - 0.21, 0.0, 0.79)
    return BTU_PER_POUND * (7380 * oxygen + 13_980 * nitrogen)
