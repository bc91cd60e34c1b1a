"""The sphere that has the same stagnation-point velocity gradient as a blunter face."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FRACTION, Range

# R_body/R_effective, measured at Mach 8. The last row is the hemisphere.
_CURVATURES = (0.0, 0.417, 0.707, 1.0)
_CORNERS = (0.0, 0.2, 0.4)
_MEASURED = ((0.317, 0.377, 0.455), (0.587, 0.609, 0.640), (0.738, 0.772, 0.817), (1.0, 1.0, 1.0))


def _lagrange(nodes: tuple[float, ...], x: Points) -> list[Points]:
    """Lagrange's weight of each node at x."""
    one = jnp.ones_like(x)
    return [math.prod(((x - b) / (a - b) for b in nodes if b != a), start=one) for a in nodes]


@formula(
    {"curvature_ratio": FRACTION, "corner_ratio": Range(0.0, _CORNERS[-1])},
    curvature_ratio=FRACTION,
    corner_ratio=FRACTION,
)
def effective_radius(
    body_radius: ArrayLike, *, curvature_ratio: ArrayLike, corner_ratio: ArrayLike = 0.0
) -> Array:
    """The `nose_radius` to use for a spherical cap with a rounded corner, in hypersonic flow.

    A polynomial through the measurements of Ellison (1969). Beyond a `corner_ratio` of 0.4 it runs
    in a straight line to the hemisphere, which the body becomes at 1.

    Source: J. C. Ellison, "Experimental stagnation-point velocity gradients and heat-transfer
    coefficients for a family of blunt bodies at Mach 8 and angles of attack", NASA TN D-5121
    (1969).

    Args:
        body_radius: Half the diameter of the face, in metres. The result is in metres too.
        curvature_ratio: Body radius over the cap's radius: 0 for a flat face, 1 for a hemisphere.
        corner_ratio: The corner's radius over the body radius.

    >>> print(f"{effective_radius(1.0, curvature_ratio=0.0):.2f}")
    3.15
    """
    corner, last = jnp.asarray(corner_ratio), _CORNERS[-1]
    measured = corner <= last
    across = _lagrange(_CORNERS, jnp.where(measured, corner, last))
    along = _lagrange(_CURVATURES, jnp.asarray(curvature_ratio))
    ratio = sum(
        a * b * value
        for a, row in zip(along, _MEASURED, strict=True)
        for b, value in zip(across, row, strict=True)
    )
    rounding = jnp.where(measured, 0.0, (corner - last) / (1 - last))
    return jnp.divide(body_radius, ratio + rounding * (1 - ratio))
