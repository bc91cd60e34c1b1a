"""Supersonic flow outside the boundary layer (Mills 1978, §2.3 and §2.4)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import safe_sqrt

_ABOVE_ONE = Range(1.0, open_low=True)


class BowShock(NamedTuple):
    """The shock r² = 2 `radius` z − `bluntness` z², `standoff` ahead of a nose of unit radius."""

    standoff: Array
    radius: Array
    bluntness: Array


@formula({}, mach=Range(1.0), gamma=_ABOVE_ONE)
def prandtl_meyer_angle(*, mach: ArrayLike, gamma: ArrayLike = 1.4) -> Array:
    """How far a sonic stream of perfect gas turns as it expands to this Mach number, in radians.

    ν = A arctan(√(M² − 1)/A) − arctan √(M² − 1), with A = √((γ + 1)/(γ − 1)).

    >>> print(f"{prandtl_meyer_angle(mach=2.0):.4f}")
    0.4604
    """
    cotangent, a = safe_sqrt(jnp.square(mach) - 1), jnp.sqrt((gamma + 1) / (gamma - 1))
    return a * jnp.arctan(cotangent / a) - jnp.arctan(cotangent)


@formula({"mach": Range(2.0, 25.0)}, mach=Range(1.0))
def air_shock_density_ratio(*, mach: ArrayLike) -> Array:
    """1 + 8.8 (Ma^¼ − 1) across a normal shock in equilibrium air below 18 km (eq. 2.3-8)."""
    return 1 + 8.8 * (jnp.power(mach, 0.25) - 1)


@formula(
    {"density_ratio": Range(5.0, 20.0)},
    density_ratio=_ABOVE_ONE,
    relative_gradient=NON_NEGATIVE,
    bluntness=FINITE,
)
def wilkinson_shock(
    *, density_ratio: ArrayLike, relative_gradient: ArrayLike = 0.0, bluntness: ArrayLike = 1.0
) -> BowShock:
    """Wilkinson's bow shock ahead of a body of revolution, in nose radii (eq. 2.4-3 and 2.4-4).

    Source: H. R. Wilkinson, "Simple method of predicting the shape and location of detached shock
    ahead of arbitrary axisymmetric blunt bodies at hypersonic speed", TRW 70-6114.2-19 (1970).

    Args:
        density_ratio: ζ, across the normal shock.
        relative_gradient: (R/U) du_e/ds at the nose. 0 stands for the Newtonian √(2 (ζ − 1))/ζ.
        bluntness: B of the body's conic, as in `ConicNose`.

    >>> print(f"{wilkinson_shock(density_ratio=6.0).standoff:.3f}")
    0.129
    """
    ratio, bluntness = jnp.asarray(density_ratio), jnp.asarray(bluntness)
    newtonian = jnp.sqrt(2 * (ratio - 1)) / ratio
    gradient = jnp.where(jnp.asarray(relative_gradient) > 0, relative_gradient, newtonian)
    weak = 1 + 0.55 / (ratio - 1) ** 0.9
    standoff = _standoff(ratio, weak, gradient)
    radius = _shock_radius(ratio, weak, standoff)
    return BowShock(*jnp.broadcast_arrays(standoff, radius, _shock_bluntness(bluntness)))


def _standoff(ratio: Points, weak: Points, gradient: Points) -> Points:
    """Δ = d/(1 − d), with d = f₂ U/(R du_e/ds) and f₂ = 0.778/[ζ (ζ − 1)^0.4 a] (eq. 2.4-3b).

    `weak` is a = 1 + 0.55/(ζ − 1)^0.9, the correction for a weak shock.
    """
    # The fit would put a weak shock infinitely far ahead, so it is held at 1.5 radii.
    d = jnp.minimum(0.778 / (ratio * (ratio - 1) ** 0.4 * weak) / gradient, 0.6)
    return d / (1 - d)


def _shock_radius(ratio: Points, weak: Points, standoff: Points) -> Points:
    """R_S = Δ (1 + Δ)/f₁, with f₁ = a/{ζ [1 + √(8/(3ζ))]} (eq. 2.4-3a)."""
    # The printed f₁ lacks its 1/ζ, and would make the shock sharper than the body.
    f1 = weak / (ratio * (1 + jnp.sqrt(8 / (3 * ratio))))
    return standoff * (1 + standoff) / f1


def _shock_bluntness(bluntness: Points) -> Points:
    """B_S = ½ {B + 2.232 − √[(B + 2.232)² − 4 (2.086 B − 0.719)]} (eq. 2.4-4)."""
    shifted = bluntness + 2.232
    return (shifted - jnp.sqrt(shifted**2 - 4 * (2.086 * bluntness - 0.719))) / 2
