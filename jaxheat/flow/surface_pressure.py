"""The pressure along a body (Mills 1978, §2.3), as ln p less its value where the flow starts.

Near a stagnation point the velocity follows from a tiny fall in pressure, so the nose is worked in
terms of the drop 1 − p/p₀.
"""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxheat.correlations.inviscid import prandtl_meyer_angle
from jaxheat.flow.attached_shocks import Attached, Shocks
from jaxheat.flow.bodies import RIGHT_ANGLE, Outline
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import safe_quotient, smoothstep

_DEGREE = math.pi / 180
_EXPANSION_STARTS, _EXPANSION_RULES = 55 * _DEGREE, 65 * _DEGREE


def love_dahm_drop(place: Array, newtonian: Array, sonic: Array, flatness: Array) -> Array:
    """1 − p/p₀ of eq. 2.3-4 at s/s*, given the Newtonian and sonic drops and 1 − R_N/R_max."""
    depth = -jnp.log(place)
    # The printed e^−λ has an infinite slope at the sonic point, which is rounded here. Towards the
    # nose it falls more slowly than s², so it goes on as the parabola that touches it.
    decay = jnp.where(depth < 1.5625, 5 * depth / jnp.sqrt(depth + 2e-3), 2 * depth + 3.12)
    disc = jnp.exp(-decay) * (sonic - 1 / 16) + place**2 / 16
    used = newtonian / sonic
    spread = (1 - place) * newtonian + place / 2 * (place * newtonian - disc * used)
    return newtonian + disc * (1 - used) - flatness * spread


def _blunt_face(outline: Outline, newtonian: Array, sonic: Array) -> Array:
    """What Love and Dahm's correlation adds to the Newtonian drop on a face that needs it."""
    # The share of each interval that is subsonic. A body that ends first is sonic at its corner.
    subsonic = jnp.cumsum((newtonian >= sonic).astype(jnp.int32), axis=0) == 0
    crossing = safe_quotient(sonic - newtonian[:-1], jnp.diff(newtonian, axis=0), 0.0)
    share = jnp.where(subsonic[1:], 1.0, jnp.where(subsonic[:-1], crossing, 0.0))
    arc, radius, turn = (
        x[0] + jnp.sum(share * jnp.diff(x, axis=0), axis=0)
        for x in (outline.arc_length, outline.radius, outline.turn)
    )
    flatness = jnp.maximum(1 - outline.nose_radius * jnp.sin(turn) / radius, 0)
    place = jnp.minimum(outline.arc_length / arc, 1.0)
    change = love_dahm_drop(place, newtonian, sonic, flatness) - newtonian
    # The gradient at the stagnation point is never below the Newtonian one of eq. 2.3-7.
    change -= jnp.minimum(change, 0) * (1 - place) / (1 + newtonian / 0.02)

    # Over a sphere's subsonic cap the drop averages half the sonic one, and Newton is the better.
    area = jnp.diff(place**2, axis=0)
    mean = jnp.sum(area * jnp.minimum(newtonian[1:] + newtonian[:-1], 2 * sonic), axis=0) / 2
    return jnp.where(subsonic, change, 0.0) * (1 - smoothstep(mean / sonic, 0.25, 0.47))


def _expansion(start: Array, turn: Array, gamma: Array) -> Array:
    """ln(p/p₀) after Prandtl and Meyer's turn from where it is `start`."""
    half, exponent = (gamma - 1) / 2, gamma / (gamma - 1)
    mach = jnp.sqrt(jnp.maximum(jnp.expm1(-start / exponent) / half, 1.2))
    angle = prandtl_meyer_angle(mach=mach, gamma=gamma) + turn
    angle = jnp.minimum(angle, prandtl_meyer_angle(mach=20.0, gamma=gamma))

    def excess(log_mach: Array, parameters: Any) -> Array:
        return prandtl_meyer_angle(mach=jnp.exp(log_mach), gamma=parameters[0]) - parameters[1]

    guess, *parameters = (
        x.ravel() for x in jnp.broadcast_arrays(jnp.log(mach) + turn, gamma, angle)
    )
    log_mach = rising_root(excess, guess, parameters, low=0.0, high=4.0)[0].reshape(turn.shape)
    return start - exponent * jnp.log((1 + half * jnp.exp(2 * log_mach)) / (1 + half * mach**2))


def nose_pressure(outline: Outline, reach: Array, gamma: Array, supersonic: Array) -> Array:
    """Modified Newtonian, 1 − p/p₀ = `reach` sin² of the turn, with its two corrections.

    In a slow stream that is the potential flow over a sphere or cylinder. `supersonic` weighs the
    corrections, from 0 to 1. `gamma` is the isentropic exponent at the stagnation point.
    """
    newtonian = reach * jnp.sin(jnp.minimum(outline.turn, RIGHT_ANGLE)) ** 2
    sonic = 1 - (2 / (gamma + 1)) ** (gamma / (gamma - 1))
    drop = newtonian + supersonic * _blunt_face(outline, newtonian, sonic)
    face = jnp.log1p(-jnp.minimum(drop, 0.9999))
    start = jnp.log1p(-reach * math.sin(_EXPANSION_STARTS) ** 2)
    shoulder = _expansion(start, jnp.maximum(outline.turn - _EXPANSION_STARTS, 0), gamma)
    weight = supersonic * smoothstep(outline.turn, _EXPANSION_STARTS, _EXPANSION_RULES)
    return face + weight * (shoulder - face)


def _slender_rise(shocks: Shocks, angle: Array, conical: bool) -> Array:
    """p/p∞ − 1 on a wedge or cone by small-disturbance theory, the cone's in Rasmussen's form."""
    gamma, sine = 1 / (1 - shocks.slope(1 / shocks.mach)), jnp.sin(angle)
    half, square = (gamma + 1) / 2, shocks.mach**2 - 1
    if conical:
        strength = square * jnp.maximum(sine, 1e-4) ** 2
        layer = (half * strength + 1) / ((half - 1) * strength + 1) * jnp.log(half + 1 / strength)
        coefficient = strength / square * (1 + layer)
    else:
        coefficient = sine * (half * sine + jnp.sqrt((half * sine) ** 2 + 4 / square))
    return coefficient * gamma * shocks.mach**2 / 2


def tangent_pressure(
    outline: Outline, shocks: Shocks, flow: Attached, half_angle: Array, *, conical: bool
) -> Array:
    """ln(p/p∞) on the tangent wedge or cone, which is exact at the `half_angle` of `flow`."""
    exact = jnp.expm1(flow.log_pressure_ratio)
    scale = exact / _slender_rise(shocks, jnp.minimum(half_angle, flow.greatest), conical)
    rise = scale * _slender_rise(shocks, RIGHT_ANGLE - outline.turn, conical)
    return jnp.where(rise > 0, jnp.log1p(jnp.abs(rise)), rise)


def attachment(angle: Array, flow: Attached) -> Array:
    """1 for a surface at an angle that holds a shock attached, falling to 0 where it detaches."""
    return 1 - smoothstep(angle, flow.greatest - 8 * _DEGREE, flow.greatest)


def with_flank(outline: Outline, nose: Array, tangent: Array, weight: Array) -> Array:
    """From the pressure on the nose to that on the tangent cone, over a few nose radii.

    The report does not give the function in its eq. 2.3-5. This one has the 1/s decay of a blast
    wave, and lacks the over-expansion behind the nose.
    """
    size = jnp.minimum(outline.nose_radius, jnp.max(outline.radius, axis=0) * 1.5)
    flank = jnp.maximum(outline.arc_length - outline.nose_radius * outline.turn, 0)
    return nose + jnp.log1p(weight * flank / (flank + 2 * size) * jnp.expm1(tangent - nose))
