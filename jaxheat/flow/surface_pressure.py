"""The pressure along a body (Mills 1978, §2.3), as ln p less its value where the flow starts.

Near a stagnation point the velocity follows from a tiny fall in pressure, so the nose is worked in
terms of the drop 1 − p/p₀. A star marks the sonic point.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool

from jaxheat.correlations.inviscid import prandtl_meyer_angle
from jaxheat.flow.attached_shocks import AttachedFlow, ObliqueShocks
from jaxheat.flow.bodies import RIGHT_ANGLE, ByStation, Outline
from jaxheat.numerics.arrays import Batch, Points
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import safe_quotient, smoothstep

_DEGREE = math.pi / 180
# Between these turns of the surface, Prandtl and Meyer's expansion takes over from Newton.
_EXPANSION_STARTS, _EXPANSION_RULES = 55 * _DEGREE, 65 * _DEGREE


class _SonicPoint(NamedTuple):
    arc_length: Batch
    radius: Batch
    turn: Batch


class _PrandtlMeyerTarget(NamedTuple):
    gamma: Batch
    angle: Batch


def nose_pressure(
    outline: Outline, shoulder_drop: Batch, gamma: Batch, supersonic: Batch
) -> ByStation:
    """ln(p/p₀) by modified Newtonian theory, corrected on a blunt face and round a shoulder.

    In a slow stream it is the potential flow over a sphere or cylinder.

    Args:
        shoulder_drop: The Newtonian 1 − p/p₀ where the surface lies along the stream.
        gamma: The isentropic exponent at the stagnation point.
        supersonic: The weight of the two corrections, from 0 to 1.
    """
    newtonian = newtonian_drop(shoulder_drop, outline.turn)
    drop = newtonian + supersonic * _blunt_face_correction(outline, newtonian, sonic_drop(gamma))
    face = jnp.log1p(-jnp.minimum(drop, 0.9999))
    start = jnp.log1p(-shoulder_drop * math.sin(_EXPANSION_STARTS) ** 2)
    shoulder = _expansion(start, jnp.maximum(outline.turn - _EXPANSION_STARTS, 0), gamma)
    weight = supersonic * smoothstep(outline.turn, _EXPANSION_STARTS, _EXPANSION_RULES)
    return face + weight * (shoulder - face)


def newtonian_drop(shoulder_drop: Batch, turn: ByStation) -> ByStation:
    """1 − p/p₀ = (1 − p∞/p₀) cos²θ (eq. 2.3-3), where the body angle θ is 90° less the turn."""
    return shoulder_drop * jnp.sin(jnp.minimum(turn, RIGHT_ANGLE)) ** 2


def sonic_drop(gamma: Batch) -> Batch:
    """1 − p*/p₀ = 1 − [2/(γ + 1)]^(γ/(γ − 1))."""
    return 1 - (2 / (gamma + 1)) ** (gamma / (gamma - 1))


def flat_disc_drop(x: Points, sonic: Points) -> Points:
    """1 − p_FD/p₀ = e^−λ (1 − p*/p₀) + (x² − e^−λ)/16, with x = s/s* and λ = 5 √ln(1/x)."""
    log_inverse = -jnp.log(x)
    # The printed e^−λ has an infinite slope at the sonic point, which is rounded here. Towards the
    # nose it falls more slowly than s², so it goes on as the parabola that touches it.
    rounded = 5 * log_inverse / jnp.sqrt(log_inverse + 2e-3)
    exponent = jnp.where(log_inverse < 1.5625, rounded, 2 * log_inverse + 3.12)
    return jnp.exp(-exponent) * (sonic - 1 / 16) + x**2 / 16


def love_dahm_drop(x: Points, newtonian: Points, sonic: Points, flatness: Points) -> Points:
    """1 − p/p₀ = N + D (1 − N/N*) − F [(1 − x) N + (x/2)(x N − D N/N*)] (eq. 2.3-4).

    N, N* and D are the Newtonian, sonic and flat-disc drops. x is s/s*, and F is 1 − R_N/R_max.
    """
    disc, sonic_share = flat_disc_drop(x, sonic), newtonian / sonic
    bracket = (1 - x) * newtonian + x / 2 * (x * newtonian - disc * sonic_share)
    return newtonian + disc * (1 - sonic_share) - flatness * bracket


def _blunt_face_correction(outline: Outline, newtonian: ByStation, sonic: Batch) -> ByStation:
    """What Love and Dahm's correlation adds to the Newtonian drop on a face that needs it."""
    subsonic = jnp.cumsum((newtonian >= sonic).astype(jnp.int32), axis=0) == 0
    star = _sonic_point(outline, newtonian, sonic, subsonic)
    flatness = jnp.maximum(1 - outline.nose_radius * jnp.sin(star.turn) / star.radius, 0)
    x = jnp.minimum(outline.arc_length / star.arc_length, 1.0)
    change = love_dahm_drop(x, newtonian, sonic, flatness) - newtonian
    # The gradient at the stagnation point is never below the Newtonian one of eq. 2.3-7.
    change -= jnp.minimum(change, 0) * (1 - x) / (1 + newtonian / 0.02)
    return jnp.where(subsonic, change, 0.0) * _bluntness_weight(x, newtonian, sonic)


def _sonic_point(
    outline: Outline, newtonian: ByStation, sonic: Batch, subsonic: Bool[Array, "#stations #batch"]
) -> _SonicPoint:
    """Where the Newtonian drop first is sonic. A body that ends sooner is sonic at its corner."""
    crossing = safe_quotient(sonic - newtonian[:-1], jnp.diff(newtonian, axis=0), 0.0)
    subsonic_share = jnp.where(subsonic[1:], 1.0, jnp.where(subsonic[:-1], crossing, 0.0))

    def interpolated(values: ByStation) -> Batch:
        return values[0] + jnp.sum(subsonic_share * jnp.diff(values, axis=0), axis=0)

    return _SonicPoint(*map(interpolated, (outline.arc_length, outline.radius, outline.turn)))


def _bluntness_weight(x: ByStation, newtonian: ByStation, sonic: Batch) -> Batch:
    """1 on a flat face and 0 on a sphere, where Newtonian theory is the better.

    The measure is the mean drop over the subsonic cap, which on a sphere is half the sonic one.
    """
    area = jnp.diff(x**2, axis=0)
    mean = jnp.sum(area * jnp.minimum(newtonian[1:] + newtonian[:-1], 2 * sonic), axis=0) / 2
    return 1 - smoothstep(mean / sonic, 0.25, 0.47)


def _expansion(start: Batch, turn: ByStation, gamma: Batch) -> ByStation:
    """ln(p/p₀) after a Prandtl-Meyer turn, ν(M) = ν(M₁) + turn, from where it is `start`.

    The pressure follows from p₀/p = [1 + (γ − 1) M²/2]^(γ/(γ − 1)) (eq. 2.3-1a).
    """
    half, exponent = (gamma - 1) / 2, gamma / (gamma - 1)
    mach = jnp.sqrt(jnp.maximum(jnp.expm1(-start / exponent) / half, 1.2))
    angle = prandtl_meyer_angle(mach=mach, gamma=gamma) + turn
    angle = jnp.minimum(angle, prandtl_meyer_angle(mach=20.0, gamma=gamma))
    log_mach = _log_mach_at(angle, gamma, guess=jnp.log(mach) + turn)
    return start - exponent * jnp.log((1 + half * jnp.exp(2 * log_mach)) / (1 + half * mach**2))


def _log_mach_at(angle: ByStation, gamma: Batch, guess: ByStation) -> ByStation:
    """The ln M at which the Prandtl-Meyer function ν(M) is this angle."""

    def excess(log_mach: Batch, target: _PrandtlMeyerTarget) -> Batch:
        return prandtl_meyer_angle(mach=jnp.exp(log_mach), gamma=target.gamma) - target.angle

    start, gammas, angles = (x.ravel() for x in jnp.broadcast_arrays(guess, gamma, angle))
    root = rising_root(excess, start, _PrandtlMeyerTarget(gammas, angles), low=0.0, high=4.0)
    return root.unknowns.reshape(guess.shape)


def slender_cone_coefficient(sine: Points, mach: Points, gamma: Points) -> Points:
    """Rasmussen's C_p = sin²θ {1 + [(γ + 1)K² + 2]/[(γ − 1)K² + 2] ln[(γ + 1)/2 + 1/K²]}.

    The similarity parameter is K² = (M² − 1) sin²θ.
    """
    half, beta_squared = (gamma + 1) / 2, mach**2 - 1
    k_squared = beta_squared * jnp.maximum(sine, 1e-4) ** 2
    quotient = (half * k_squared + 1) / ((half - 1) * k_squared + 1)
    return k_squared / beta_squared * (1 + quotient * jnp.log(half + 1 / k_squared))


def slender_wedge_coefficient(sine: Points, mach: Points, gamma: Points) -> Points:
    """C_p = sin θ [A + √(A² + 4/(M² − 1))], with A = ½(γ + 1) sin θ."""
    hypersonic = (gamma + 1) / 2 * sine
    return sine * (hypersonic + jnp.sqrt(hypersonic**2 + 4 / (mach**2 - 1)))


def _slender_rise(shocks: ObliqueShocks, angle: Points, conical: bool) -> Points:
    """p/p∞ − 1 = ½ γ M² C_p on a wedge or cone, by small-disturbance theory."""
    gamma = 1 / (1 - shocks.kappa(1 / shocks.mach))
    coefficient = slender_cone_coefficient if conical else slender_wedge_coefficient
    return coefficient(jnp.sin(angle), shocks.mach, gamma) * gamma * shocks.mach**2 / 2


def tangent_pressure(
    outline: Outline, shocks: ObliqueShocks, flow: AttachedFlow, half_angle: Batch, *, conical: bool
) -> ByStation:
    """ln(p/p∞) on the tangent wedge or cone, scaled to be exact at the `half_angle` of `flow`."""
    exact = jnp.expm1(flow.log_pressure_ratio)
    scale = exact / _slender_rise(shocks, jnp.minimum(half_angle, flow.detachment_angle), conical)
    rise = scale * _slender_rise(shocks, RIGHT_ANGLE - outline.turn, conical)
    return jnp.where(rise > 0, jnp.log1p(jnp.abs(rise)), rise)


def attachment(angle: ByStation, flow: AttachedFlow) -> ByStation:
    """1 for a surface at an angle that holds a shock attached, falling to 0 where it detaches."""
    return 1 - smoothstep(angle, flow.detachment_angle - 8 * _DEGREE, flow.detachment_angle)


def with_flank(
    outline: Outline, nose: ByStation, tangent: ByStation, weight: ByStation
) -> ByStation:
    """p = p_nose + weight (p_tangent − p_nose) s/(s + 2R), at a distance s along the flank.

    Pressures are given and returned as logarithms. The report does not give the function in its
    eq. 2.3-5. This one has the 1/s decay of a blast wave, and lacks the over-expansion behind the
    nose.
    """
    size = jnp.minimum(outline.nose_radius, jnp.max(outline.radius, axis=0) * 1.5)
    flank = jnp.maximum(outline.arc_length - outline.nose_radius * outline.turn, 0)
    return nose + jnp.log1p(weight * flank / (flank + 2 * size) * jnp.expm1(tangent - nose))
