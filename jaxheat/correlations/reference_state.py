"""A fast laminar plate, blown or not, as one of constant properties (Mills 1978, §8.2 and §8.5).

With a constant C = ρμ/(ρμ)_e, the layer is Blasius's at a Reynolds number of Re/C.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.slip import GAMMA
from jaxheat.correlations.turbulent_heat import reference_enthalpy
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import safe_sqrt


@formula({"mach": Range(0.0, 10.0)}, mach=NON_NEGATIVE, gamma=GAMMA, viscosity_exponent=FINITE)
def chapman_rubesin_factor(
    *,
    mach: ArrayLike,
    wall_temperature_ratio: ArrayLike,
    gamma: ArrayLike = 1.4,
    recovery_factor: ArrayLike = 0.85,
    viscosity_exponent: ArrayLike = 0.7,
) -> Array:
    """C = (T*/T_e)^(ω − 1) at Eckert's `reference_enthalpy`, in a perfect gas with μ ∝ T^ω.

    Friction and the Stanton number are √C times their values with the edge's properties
    (eq. 8.2-8). `wall_temperature_ratio` is T_w/T_e.

    >>> print(f"{chapman_rubesin_factor(mach=5.0, wall_temperature_ratio=1.0):.3f}")
    0.820
    """
    recovery = 1 + jnp.square(mach) * recovery_factor * (gamma - 1) / 2
    reference = reference_enthalpy(
        edge_enthalpy=1.0, wall_enthalpy=wall_temperature_ratio, recovery_enthalpy=recovery
    )
    return reference ** (viscosity_exponent - 1)


@formula({"reynolds": Range(100.0, 5e5)}, blowing_fraction=FINITE, reynolds=NON_NEGATIVE)
def plate_stream_function(
    *, blowing_fraction: ArrayLike, reynolds: ArrayLike, chapman_rubesin: ArrayLike = 1.0
) -> Array:
    """f_w = −F √(2 Re_x/C) where the stream's own gas is blown at F = ṁ/(ρ_e u_e) (eq. 8.1-26).

    F falls as 1/√x. With C from `chapman_rubesin_factor`, `constant_property_layer` at this f_w
    gives the effect of blowing at any speed (§8.5). That fails for the heat flux to a wall near its
    recovery temperature. The layer blows off at f_w = −0.876.
    """
    return -safe_sqrt(2 * jnp.divide(reynolds, chapman_rubesin)) * blowing_fraction
