"""Friction laws of slow turbulent layers on smooth and rough plates (Mills 1978, §9.2 and §9.3)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.ranges import FINITE, Range
from jaxheat.numerics.roots import rising_root

_PLATE = {"reynolds": Range(1e5, 1e9)}


class _FrictionTarget(NamedTuple):
    log_reynolds: Batch
    constants: list[Batch]


def _friction(
    log_reynolds: Callable[..., Array], reynolds: ArrayLike, *constants: ArrayLike, least: float
) -> Array:
    """c_f = 2/u_e⁺², given ln Re as a rising function of u_e⁺ and the constants."""
    arrays = jnp.broadcast_arrays(jnp.log(reynolds), *constants)
    target = _FrictionTarget(arrays[0].ravel(), [array.ravel() for array in arrays[1:]])

    def excess(log_speed: Batch, target: _FrictionTarget) -> Batch:
        return log_reynolds(jnp.exp(log_speed), *target.constants) - target.log_reynolds

    guess = jnp.full_like(target.log_reynolds, 3.0)
    log_speed, found = rising_root(excess, guess, target, low=math.log(least), high=math.log(150))
    return jnp.where(found, 2 * jnp.exp(-2 * log_speed), jnp.nan).reshape(arrays[0].shape)


@formula(_PLATE, reynolds=Range(17.0))
def turbulent_plate_local_friction(*, reynolds: ArrayLike, coefficient: ArrayLike = 0.455) -> Array:
    """White's c_f = 0.455/ln²(0.06 Re_x), within 2 % of measurements (eq. 9.2-30).

    Source: F. M. White, "Viscous Fluid Flow", McGraw-Hill (1974).

    >>> print(f"{turbulent_plate_local_friction(reynolds=1e7):.5f}")
    0.00257
    """
    return jnp.divide(coefficient, jnp.log(0.06 * reynolds) ** 2)


@formula(_PLATE)
def power_law_local_friction(*, reynolds: ArrayLike, coefficient: ArrayLike = 0.026) -> Array:
    """c_f = 0.026 Re_x^(−1/7) (eq. 9.2-21). The mean over a plate is 7/6 of that at its end."""
    return jnp.power(reynolds, -1 / 7) * coefficient


@formula(_PLATE, intercept=FINITE)
def spalding_local_friction(
    *, reynolds: ArrayLike, karman: ArrayLike = 0.4, intercept: ArrayLike = 5.5
) -> Array:
    """c_f against Re_x if `spalding_distance` held across the whole layer (eq. 9.2-28)."""

    def log_reynolds(speed: Array, karman: Array, intercept: Array) -> Array:
        z = karman * speed
        # The report lacks the last term, which is 4 % at u_e⁺ = 20.
        outer = jnp.exp(z) * (z * z - 4 * z + 6) - 6 - 2 * z - z**4 / 12 - z**5 / 20 - z**6 / 60
        return jnp.log(speed**4 / 12 + jnp.exp(-karman * intercept) * outer / karman**3)

    return _friction(log_reynolds, reynolds, karman, intercept, least=2.0)


@formula({"momentum_reynolds": Range(300.0, 1.2e6)})
def wake_law_friction(*, momentum_reynolds: ArrayLike) -> Array:
    """c_f from Re_θ = (3.75 − 24.8/u) exp[0.4 (u − 8)] with u = √(2/c_f) (eq. 9.2-14)."""

    def log_reynolds(speed: Array) -> Array:
        return jnp.log(3.75 - 24.8 / speed) + 0.4 * (speed - 8)

    return _friction(log_reynolds, momentum_reynolds, least=6.7)


@formula({"momentum_reynolds": Range(300.0, 1e5)}, momentum_reynolds=Range(1.0))
def karman_schoenherr_friction(*, momentum_reynolds: ArrayLike) -> Array:
    """1/c_f = 17.08 L² + 25.11 L + 6.012, with L = log₁₀ Re_θ."""
    decades = jnp.log10(momentum_reynolds)
    return 1 / (17.08 * decades**2 + 25.11 * decades + 6.012)


@formula({"relative_thickness": Range(10.0, 1e5)}, relative_thickness=Range(1.0))
def fully_rough_friction(
    *, relative_thickness: ArrayLike, roughness_velocity: ArrayLike = 8.5, karman: ArrayLike = 0.4
) -> Array:
    """c_f from √(2/c_f) = ln(δ/h)/κ + u_h⁺ + 2.35 (eq. 9.3-30, with its lost root restored).

    Args:
        relative_thickness: δ/h, the thickness of the layer over the height of the roughness.
        roughness_velocity: u_h⁺, at the crests.
    """
    return 2 / (jnp.log(relative_thickness) / karman + roughness_velocity + 2.35) ** 2
