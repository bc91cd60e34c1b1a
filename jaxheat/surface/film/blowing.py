"""Driving forces, and what blowing or suction does to a film."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxheat.correlations.formula import formula
from jaxheat.numerics.ranges import FINITE, FRACTION, NON_NEGATIVE, Range
from jaxheat.numerics.smooth import blockage

DRIVING_FORCE = Range(-1.0, open_low=True)
"""B' = −1 is infinite suction."""


def only_where(possible: Array, value: Array) -> Array:
    """`value`, computed from stand-ins where the inputs are impossible together, with NaN there."""
    return jnp.where(possible, value, jnp.nan)


def correction(force: Array) -> Array:
    """ln(1 + B')/B' for B' above −1."""
    return blockage(jnp.log1p(force))


@formula({}, edge=FINITE, wall=FINITE, transferred=FINITE)
def driving_force(*, edge: Any, wall: Any, transferred: Any) -> Array:
    """B' = (edge − wall)/(wall − transferred), of any conserved property (eqs. 4.3-11, 6.1-5).

    That may be the mass fraction of an inert species or an element, a linear combination of those,
    or, for B'_h, the enthalpy. Its `transferred` value is its flux through the wall over the mass
    flux: 1 for a vapour, and −r for the oxygen of which r kg burn 1 kg of wall. The result is NaN
    where the wall and transferred values are equal.

    >>> print(f"{film.driving_force(edge=0.232, wall=0.0, transferred=-4 / 3):.3f}")
    0.174
    """
    apart = wall != transferred
    return only_where(apart, (edge - wall) / jnp.where(apart, wall - transferred, 1.0))


@formula({}, driving_force=DRIVING_FORCE, edge=FINITE, transferred=FINITE)
def wall_value(driving_force: Any, *, edge: Any, transferred: Any) -> Array:
    """A conserved property at the wall, (edge + B' transferred)/(1 + B') (eq. 5.2-9)."""
    return (edge + driving_force * transferred) / (1 + driving_force)


@formula({}, driving_force=DRIVING_FORCE, blowing_factor=NON_NEGATIVE)
def blowing_correction(driving_force: Any, *, blowing_factor: Any = 1.0) -> Array:
    """St/St₀ = ln(1 + aB')/(aB') (eqs. 4.1-22, 8.5-12), which is above 1 for suction.

    The `blowing_factor` a is 1 in film theory. Other values fit real boundary layers and foreign
    gases. The result is NaN where aB' is −1 or less.
    """
    scaled = blowing_factor * driving_force
    return only_where(scaled > -1, correction(jnp.where(scaled > -1, scaled, 0.0)))


@formula({}, driving_force=DRIVING_FORCE, conductance=NON_NEGATIVE, blowing_factor=NON_NEGATIVE)
def mass_flux(driving_force: Any, *, conductance: Any, blowing_factor: Any = 1.0) -> Array:
    """ṁ = g₀ B' St/St₀ in kg/(m² s), g₀ being the `conductance` without blowing (eq. 4.1-20)."""
    scaled = blowing_factor * driving_force
    ratio = correction(jnp.where(scaled > -1, scaled, 0.0))
    return only_where(scaled > -1, conductance * driving_force * ratio)


@formula({}, mass_flux=FINITE, conductance=NON_NEGATIVE, blowing_factor=NON_NEGATIVE)
def blown_conductance(mass_flux: Any, *, conductance: Any, blowing_factor: Any = 1.0) -> Array:
    """g = aṁ/(exp(aṁ/g₀) − 1) at a known mass flux, so that B' = ṁ/g (eq. 8.5-12)."""
    flowing, scaled = conductance > 0, blowing_factor * mass_flux
    blown = conductance * blockage(scaled / jnp.where(flowing, conductance, 1.0))
    return jnp.where(flowing, blown, jnp.maximum(-scaled, 0.0))


@formula({}, position=FRACTION, driving_force=DRIVING_FORCE)
def profile(position: Any, *, driving_force: Any) -> Array:
    """(value − wall)/(edge − wall) at `position` y/δ: ((1 + B')^(y/δ) − 1)/B' (eq. 4.1-6)."""
    exponent = jnp.log1p(driving_force)
    return position * blockage(exponent) / blockage(position * exponent)


@formula({}, diameter=NON_NEGATIVE)
def particle_lifetime(
    driving_force: Any, *, diameter: Any, particle_density: Any, density: Any, diffusivity: Any
) -> Array:
    """The seconds in which a sphere burns or evaporates in still gas: ρ_p d²/(8ρD ln(1 + B')).

    `density` and `diffusivity` are those of the gas. Example 4.2 prints a constant of 0.32 for
    carbon in air, but its own mass balance integrates to 0.779.
    """
    return particle_density * diameter**2 / (8 * density * diffusivity * jnp.log1p(driving_force))


@formula({}, blowing=FINITE)
def blown_recovery_factor(*, prandtl: Any, blowing: Any = 0.0) -> Array:
    """r in h_r = h_e + r u²/2 for a Couette flow with `blowing` a = ṁδ/μ (eq. 6.5-15).

    r = [2(1 − e^(a Pr)) − Pr(1 − e^(2a))]/[(2 − Pr)(e^a − 1)²], which is Pr without blowing. As δ
    is μ/(ρ_e u_e C_f0/2), a is the mass flux over the unblown conductance for momentum.

    >>> print(f"{film.blown_recovery_factor(prandtl=0.7, blowing=1.0):.4f}")
    0.6370
    """
    # The formula is 0/0 at a = 0 and at Pr = 2, but it is 2 Pr blockage(a)² times a divided
    # difference of exp. Moving e^(2a) from one factor to the other keeps both from overflowing.
    shift = jnp.where(blowing > 0, 2 * blowing, 0.0)
    near, far = blowing * jnp.minimum(prandtl, 2.0), blowing * jnp.maximum(prandtl, 2.0)
    return 2 * prandtl * blockage(blowing - shift) ** 2 * _exp_curvature(near, far, shift)


@formula({}, position=FRACTION, blowing=FINITE)
def adiabatic_profile(position: Any, *, prandtl: Any, blowing: Any = 0.0) -> Array:
    """(h − h_e)/(u_e²/2) at `position` y/δ over an adiabatic wall (eq. 6.5-14).

    It falls from `blown_recovery_factor` to 0, as Pr (1 − y²/δ²) without blowing. For any other
    wall, add (h_w − h_r)(1 − `profile`), with B' = e^(a Pr) − 1 (eq. 6.5-6).
    """
    # The gas between the wall and `position` is itself such a Couette flow, at a lower speed.
    whole, inner = (
        blown_recovery_factor(prandtl=prandtl, blowing=blowing * y) for y in (1.0, position)
    )
    lag = jnp.exp(jnp.maximum(blowing, 0.0) * (position - 1))
    size = jnp.where(blowing > 0, blowing, -blowing)
    return whole - inner * (lag * position * blockage(-size) / blockage(-size * position)) ** 2


def _exp_curvature(near: Array, far: Array, shift: Array) -> Array:
    """The second divided difference of exp(x − shift) over 0, `near` and `far`."""

    def slope(start: Any, end: Array) -> Array:
        top, bottom = jnp.where(end > start, end, start), jnp.where(end > start, start, end)
        return jnp.exp(top - shift) / blockage(bottom - top)

    small = jnp.abs(far) < 0.1
    p, q = jnp.where(small, near, 0.0), jnp.where(small, far, 0.0)
    series, powers = jnp.full_like(p, 0.5), jnp.ones_like(p)
    for order in range(1, 9):
        powers = powers * q + p**order
        series += powers / math.factorial(order + 2)
    direct = (slope(near, far) - slope(0.0, near)) / jnp.where(small, 1.0, far)
    return jnp.where(small, series * jnp.exp(-shift), direct)
