"""How thick a slow turbulent layer is, and its profiles next to the wall (Mills 1978, ch. 9)."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.wall_laws import spalding_viscosity
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import blockage


class PlateThicknesses(NamedTuple):
    """δ, δ* and θ, each over the distance from the leading edge."""

    velocity: Array
    displacement: Array
    momentum: Array


@formula({"reynolds": Range(1e5, 1e9)})
def turbulent_plate_thicknesses(*, reynolds: ArrayLike) -> PlateThicknesses:
    """0.14, 0.018 and 0.0142 times Re_x^(−1/7) on a smooth plate (eqs. 9.2-16 to 9.2-19).

    >>> print(f"{turbulent_plate_thicknesses(reynolds=1e7).velocity:.3f}")
    0.014
    """
    scale = jnp.power(reynolds, -1 / 7)
    return PlateThicknesses(0.14 * scale, 0.018 * scale, 0.0142 * scale)


@formula({"distance": Range(0.0, 5.0)}, distance=NON_NEGATIVE, blowing=FINITE)
def sublayer_velocity(*, distance: ArrayLike, blowing: ArrayLike) -> Array:
    """u⁺ = [exp(v_w⁺ y⁺) − 1]/v_w⁺ in the viscous sublayer of a blown wall (eq. 9.3-20)."""
    return jnp.divide(distance, blockage(jnp.multiply(blowing, distance)))


@formula(
    {"velocity": Range(0.0, 30.0), "prandtl": Range(0.7, 10.0)},
    velocity=NON_NEGATIVE,
    intercept=FINITE,
)
def spalding_temperature(
    *,
    velocity: ArrayLike,
    prandtl: ArrayLike,
    turbulent_prandtl: ArrayLike = 1.0,
    karman: ArrayLike = 0.4,
    intercept: ArrayLike = 5.5,
) -> Array:
    """T⁺ = ∫ ε⁺ du⁺/[1/Pr + (ε⁺ − 1)/Pr_t], with the ε⁺ of `spalding_viscosity` (eq. 9.6-3).

    It runs from Pr y⁺ at the wall to `temperature_law`. `spalding_distance` gives y⁺ for this u⁺.
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    speed, molecular, turbulent, karman, intercept = (
        jnp.asarray(x)[..., None] for x in (velocity, prandtl, turbulent_prandtl, karman, intercept)
    )
    total = spalding_viscosity(velocity=speed * (1 + nodes) / 2, karman=karman, intercept=intercept)
    slope = total / (1 / molecular + (total - 1) / turbulent)
    return jnp.sum(weights / 2 * speed * slope, axis=-1)
