"""Howarth's and Mangler's transformations, and the flow past a cone (Mills 1978, §8.2)."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, admit, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.runtime.blocks import map_blocks

_HALF_ANGLE = Range(0.0, math.pi / 2)


def _rows(**columns: tuple[ArrayLike, Range]) -> list[Array]:
    """Checked, and broadcast together. A bad element of an array becomes NaN."""
    given = [(require(name, value, allowed), allowed) for name, (value, allowed) in columns.items()]
    rows = jnp.broadcast_arrays(
        *(jnp.where(allowed.contains(x), x, np.nan) for x, allowed in given)
    )
    if rows[0].ndim == 0:
        raise ValueError(f"{' and '.join(columns)} must have their points on the last axis")
    return rows


def _running_sum(steps: Array) -> Array:
    return jnp.cumulative_sum(steps, axis=-1, include_initial=True)


def howarth_distance(*, eta: ArrayLike, density: ArrayLike) -> Array:
    """∫(ρ_e/ρ) dη along a profile, which undoes Howarth's transformation. `density` is ρ/ρ_e.

    Multiply by √(2ξ)/(ρ_e u_e r^ε), or on a plate by √(2ν_e x/u_e), for the distance from the wall.
    """
    eta, density = _rows(eta=(eta, FINITE), density=(density, POSITIVE))
    return _running_sum(jnp.diff(eta) * (1 / density[..., 1:] + 1 / density[..., :-1]) / 2)


def mangler_length(
    *, arc_length: ArrayLike, radius: ArrayLike, reference_length: ArrayLike | None = None
) -> Array:
    """s' = ∫(r/L)² ds, the length of the plane layer that matches a body of revolution's (8.2-16).

    The contour is straight between the points on the last axis. Heights in the layer go as
    y = y' L/r, and wall fluxes as r/L. By default L is the local r, so that both are unchanged.

    >>> print(mangler_length(arc_length=[0.0, 3.0], radius=[0.0, 0.5]))
    [0. 1.]
    """
    arc, radius = _rows(arc_length=(arc_length, FINITE), radius=(radius, NON_NEGATIVE))
    inner, outer = radius[..., :-1], radius[..., 1:]
    swept = _running_sum(jnp.diff(arc) * (inner**2 + inner * outer + outer**2) / 3)
    size = (
        radius
        if reference_length is None
        else require("reference_length", reference_length, POSITIVE)[..., None]
    )
    return swept / jnp.where(swept == 0, 1, size**2)


class ConeFlow(Record):
    """u_e ∝ s^`exponent` along a cone at low speed. Its layer is a wedge's with this `beta`."""

    exponent: Array
    beta: Array
    status: Array


def cone_flow(half_angle: ArrayLike) -> ConeFlow:
    """The potential flow near the tip of a cone, whose half angle is from 0 to π/2 (eq. 8.2-17).

    >>> print(f"{cone_flow(1.138).exponent:.2f}")
    0.50
    """
    return map_blocks(_cone_block, require("half_angle", half_angle, _HALF_ANGLE), None, block=256)


def _cone_block(given: Array, _: None) -> ConeFlow:
    half_angle, status = admit(given, _HALF_ANGLE, 1.0)
    nodes, weights = (row[:, None] for row in np.polynomial.legendre.leggauss(48))

    def inflow(exponent: Array, half_angle: Array) -> Array:
        """Minus the stream function on the cone, by Mehler's integral for a Legendre function."""
        surface, phase = math.pi - half_angle, math.pi * (1 + nodes) / 4
        gap = surface * (2 * np.sin(math.pi / 4 - phase / 2) ** 2)
        height = jnp.sqrt(jnp.sin(half_angle + gap / 2) * jnp.sin(gap / 2))
        return -jnp.sum(
            weights * np.cos(phase) * height * jnp.cos((exponent + 1.5) * (surface - gap)), axis=0
        )

    guess = jax.lax.stop_gradient((2 * half_angle / math.pi) ** 2)
    exponent, found = rising_root(inflow, guess, half_angle, low=-0.1, high=1.1)
    status |= flag(~found, Status.NOT_CONVERGED)
    return blank_failures(ConeFlow(exponent, 2 * exponent / (3 + exponent), status), status)
