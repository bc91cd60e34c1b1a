"""Slip flow: the conditions at a wall, and what they do to a plate, a cylinder and a sphere.

From Chue, Hanus and Winter (1969) §3.2.2 and §3.3.3, and Kavanau and Drake (1953). Numbers are
based on the length of a plate or on a diameter, and Nusselt numbers are means unless called local.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.correlations.slug_flow import cylinder_integral, sphere_integral
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE_FRACTION, Range
from jaxheat.numerics.smooth import safe_quotient, safe_sqrt
from jaxheat.numerics.special import SQRT_PI, scaled_erfc

GAMMA = Range(1.0, open_low=True)

_SLIGHTLY_RAREFIED = {"knudsen": Range(0.0, 0.1)}
_SUBSONIC = {"mach": Range(0.0, 1.0)}
_KAVANAU = {"mach": Range(0.1, 0.69), "reynolds": Range(1.7, 124.0)}


@formula(
    _SLIGHTLY_RAREFIED,
    mean_free_path=NON_NEGATIVE,
    velocity_gradient=FINITE,
    momentum_accommodation=POSITIVE_FRACTION,
    kinematic_viscosity=NON_NEGATIVE,
    log_temperature_gradient=FINITE,
)
def slip_velocity(
    *,
    mean_free_path: ArrayLike,
    velocity_gradient: ArrayLike,
    momentum_accommodation: ArrayLike = 1.0,
    kinematic_viscosity: ArrayLike = 0.0,
    log_temperature_gradient: ArrayLike = 0.0,
) -> Array:
    """Maxwell's velocity of the gas at a wall, (2 − σ)/σ λ ∂u/∂y + ¾ ν ∂ln T/∂x, in m/s.

    y is normal to the wall and x along it. The second term is thermal creep, which Chue, Hanus and
    Winter print with 2/4 for ¾.

    Args:
        mean_free_path: λ, in metres.
        velocity_gradient: ∂u/∂y, in 1/s.
        momentum_accommodation: σ.
        kinematic_viscosity: ν, in m²/s.
        log_temperature_gradient: ∂ln T/∂x, in 1/m.
    """
    reflection = 2 / jnp.asarray(momentum_accommodation) - 1
    creep = 0.75 * jnp.multiply(kinematic_viscosity, log_temperature_gradient)
    return reflection * mean_free_path * velocity_gradient + creep


@formula(
    _SLIGHTLY_RAREFIED, mean_free_path=NON_NEGATIVE, accommodation=POSITIVE_FRACTION, gamma=GAMMA
)
def jump_distance(
    *,
    mean_free_path: ArrayLike,
    prandtl: ArrayLike,
    accommodation: ArrayLike = 1.0,
    gamma: ArrayLike = 1.4,
) -> Array:
    """X = 1.996 (2 − a)/a γ/(γ + 1) λ/Pr, in metres. The gas at a wall is at T_w + X ∂T/∂y.

    Args:
        mean_free_path: λ, in metres.
    """
    reflection = 2 / jnp.asarray(accommodation) - 1
    return 1.996 * reflection * gamma / (gamma + 1) * mean_free_path / prandtl


@formula({}, accommodation=POSITIVE_FRACTION, gamma=GAMMA)
def jump_constant(*, accommodation: ArrayLike, gamma: ArrayLike = 1.4) -> Array:
    """The constant `jump` in X/D = jump Ma/(Re Pr), from a thermal accommodation coefficient.

    It is √(πγ/2) 1.996 (2 − a)/a γ/(γ + 1) (Kavanau and Drake 1953, eqs. 2.4 and 2.7).

    >>> print(f"{jump_constant(accommodation=0.671):.2f}")
    3.42
    """
    path = jnp.sqrt(math.pi / 2 * jnp.asarray(gamma))
    return jump_distance(mean_free_path=path, prandtl=1.0, accommodation=accommodation, gamma=gamma)


@formula(
    _KAVANAU,
    continuum_nusselt=NON_NEGATIVE,
    mach=NON_NEGATIVE,
    reynolds=NON_NEGATIVE,
    jump=NON_NEGATIVE,
)
def rarefied_nusselt(
    continuum_nusselt: ArrayLike,
    *,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    jump: ArrayLike = 3.42,
) -> Array:
    """Nusselt number of a sphere with a temperature jump at its surface.

    The jump is a contact resistance in series with the boundary layer:
    1/Nu = 1/Nu0 + jump Ma/(Re Pr). Measured in air (Kavanau and Drake 1953, eq. 6.3), with Nu0 from
    `kavanau_continuum_nusselt`. At Ma = 0 there is no jump, whatever Re is.

    >>> continuum = kavanau_continuum_nusselt(reynolds=10.0, prandtl=0.72)
    >>> print(f"{rarefied_nusselt(continuum, mach=0.5, reynolds=10.0, prandtl=0.72):.3f}")
    1.849
    """
    peclet = jnp.multiply(reynolds, prandtl)
    total = peclet + jnp.multiply(jump, mach) * continuum_nusselt
    return safe_quotient(peclet, total, 1.0) * continuum_nusselt


@formula({"reynolds": _KAVANAU["reynolds"]}, reynolds=NON_NEGATIVE)
def kavanau_continuum_nusselt(
    *, reynolds: ArrayLike, prandtl: ArrayLike, velocity_ratio: ArrayLike = 1.3
) -> Array:
    """Nusselt number of a sphere over which gas slides at the stream's speed/`velocity_ratio`.

    Nu0 = 2 + (2/π²) ∫ (1 + exp(−πu²)) du / (u (1 + u⁴) [J1²(βu) + Y1²(βu)]), with β² = 2 Re Pr/n.
    Kavanau and Drake (1953, eq. 6.2) chose n = 1.3 to match their densest runs.
    """
    return sphere_integral(2 * jnp.multiply(reynolds, prandtl) / velocity_ratio, jnp.zeros(()))


@formula(_SUBSONIC, mach=NON_NEGATIVE, jump=NON_NEGATIVE)
def drake_kane_sphere_nusselt(
    *,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    jump: ArrayLike = 2.59,
    velocity_ratio: ArrayLike = 1.0,
) -> Array:
    """The sphere of `kavanau_continuum_nusselt`, solved with a jump distance of jump Ma/(Re Pr).

    The default `jump` is that of a diatomic gas with an accommodation coefficient of 0.8. Chue,
    Hanus and Winter print a distance 10 % shorter, which does not follow from their own jump
    condition, and a leading term of 2, which would keep Nu above 2 in a vacuum.

    Source: R. M. Drake and E. D. Kane, General Discussion on Heat Transfer, London, 117 (1951).
    """
    peclet = jnp.multiply(reynolds, prandtl)
    return sphere_integral(2 * peclet / velocity_ratio, jnp.divide(mach, peclet) * jump)


@formula(_SUBSONIC, mach=NON_NEGATIVE, jump=NON_NEGATIVE)
def sauer_drake_cylinder_nusselt(
    *,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    jump: ArrayLike = 2.59,
    velocity_ratio: ArrayLike = 3.0,
) -> Array:
    """The mean of `sauer_drake_cylinder_local_nusselt`. It has the trends, not the exact values."""
    peclet = jnp.multiply(reynolds, prandtl)
    fourier = math.pi / 2 * jnp.divide(velocity_ratio, peclet)
    return cylinder_integral(fourier, jnp.divide(mach, peclet) * jump, mean=True)


@formula(_SUBSONIC, angle=Range(0.0, math.pi, open_low=True), mach=NON_NEGATIVE, jump=NON_NEGATIVE)
def sauer_drake_cylinder_local_nusselt(
    *,
    angle: ArrayLike,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    jump: ArrayLike = 2.59,
    velocity_ratio: ArrayLike = 3.0,
) -> Array:
    """Nusselt number at `angle` from the front of a cylinder with a temperature jump.

    The gas slides round it at the stream's speed over `velocity_ratio`. `jump` is as in
    `drake_kane_sphere_nusselt`. The printed integrand has J2 where its derivation gives J0.

    Source: F. M. Sauer and R. M. Drake, J. Aero. Sci. 20, 175 (1953).

    Args:
        angle: From the front stagnation point, in radians.
    """
    peclet = jnp.multiply(reynolds, prandtl)
    fourier = jnp.multiply(angle, velocity_ratio) / (2 * peclet)
    return cylinder_integral(fourier, jnp.divide(mach, peclet) * jump, mean=False)


@formula(_SUBSONIC, mach=NON_NEGATIVE, reynolds=NON_NEGATIVE)
def schaaf_plate_nusselt(
    *,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    coefficient: ArrayLike = 0.38,
    scale: ArrayLike = 2.63,
) -> Array:
    """St = 0.38 F(Z)/(Z² Ma), with Z = √(Re Pr)/(2.63 Ma) and F = exp(Z²) erfc Z − 1 + 2Z/√π.

    The constants are for a diatomic gas and an accommodation coefficient of 0.8. In a dense gas it
    is 61 % above `laminar_plate_nusselt`.

    Source: S. A. Schaaf, in "Heat Transfer, a Symposium", University of Michigan (1952).
    """
    z_mach = safe_sqrt(jnp.multiply(reynolds, prandtl)) / scale
    return coefficient * jnp.square(scale) * _plate_function(z_mach, jnp.asarray(mach))


@formula(_SUBSONIC, mach=NON_NEGATIVE, reynolds=NON_NEGATIVE)
def drake_kane_plate_nusselt(
    *,
    mach: ArrayLike,
    reynolds: ArrayLike,
    prandtl: ArrayLike,
    coefficient: ArrayLike = 0.52,
    scale: ArrayLike = 1.162,
) -> Array:
    """Nu = 0.52 Ma F(Z), with Z = √(Re Pr)/(1.162 Ma) and F as in `schaaf_plate_nusselt`.

    In a dense gas it is 28 % below `laminar_plate_nusselt`. The printed F, with + 1 and √3, misses
    the limit that the report itself states.

    Source: R. M. Drake and E. D. Kane, General Discussion on Heat Transfer, London, 117 (1951).
    """
    z_mach = safe_sqrt(jnp.multiply(reynolds, prandtl)) / scale
    return _plate_function(z_mach, jnp.asarray(mach)) * coefficient


def _plate_function(z_mach: Points, mach: Points) -> Points:
    """Ma F(Z), given Z Ma. Below Z = 0.3 the terms of F cancel, and its series is used."""
    small = z_mach < 0.3 * mach
    z = z_mach / jnp.where(small, mach, math.inf)
    terms = np.array([(-1) ** n / math.gamma(1 + n / 2) for n in range(20, 1, -1)])
    series = mach * z**2 * jnp.polyval(terms, z)
    dense = mach <= 1e-9 * z_mach
    tail = jnp.where(dense, 0.0, scaled_erfc(z_mach / jnp.where(small | dense, 1.0, mach)))
    return jnp.where(small, series, mach * (tail - 1) + 2 / SQRT_PI * z_mach)
