"""Heat flux radiated by the shock layer to the stagnation point of a sphere, in W/m².

From Tauber and Sutton (1991). Their f(V) is tabulated. It is interpolated by monotone cubics,
brought smoothly to zero below the table and continued in a straight line above it.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.formula import formula
from jaxheat.numerics.hermite import interpolant, monotone_slopes
from jaxheat.numerics.ranges import NON_NEGATIVE, Range
from jaxheat.numerics.smooth import safe_power

# fmt: off
_EARTH = {
    9000: 1.5, 9250: 4.3, 9500: 9.7, 9750: 19.5, 10000: 35, 10250: 55, 10500: 81, 10750: 115,
    11000: 151, 11500: 238, 12000: 359, 12500: 495, 13000: 660, 13500: 850, 14000: 1065,
    14500: 1313, 15000: 1550, 15500: 1780, 16000: 2040,
}
_MARS = {
    6000: 0.2, 6150: 1.0, 6300: 1.95, 6500: 3.42, 6700: 5.1, 6900: 7.1, 7000: 8.1, 7200: 10.2,
    7400: 12.5, 7600: 14.8, 7800: 17.1, 8000: 19.2, 8200: 21.4, 8400: 24.1, 8600: 26.0,
    8800: 28.9, 9000: 32.8,
}
# fmt: on


def _velocity_function(table: dict[int, float], velocity: ArrayLike, *, onset: float) -> Array:
    rows = jnp.asarray(np.array([onset - 100, onset, *table]))
    values = jnp.asarray(np.array([0, 0, *table.values()]))
    slopes = monotone_slopes(rows, values)
    inside = jnp.clip(velocity, rows[0], rows[-1])
    beyond = jnp.maximum(velocity - rows[-1], 0)
    return interpolant(rows, [values], [slopes])(inside)[0] + slopes[-1] * beyond


@formula(
    {
        "velocity": Range(1e4, 16e3),
        "density": Range(6.66e-5, 6.31e-4),
        "nose_radius": Range(0.3, 3),
    },
    velocity=NON_NEGATIVE,
    density=NON_NEGATIVE,
)
def tauber_sutton_earth(
    *, velocity: ArrayLike, density: ArrayLike, nose_radius: ArrayLike
) -> Array:
    """q = 4.736e8 R^a ρ^1.22 f(V) in W/m² in air, with a = 1.072e6 V^−1.88 ρ^−0.325.

    a is at most 1 for R up to 1 m, 0.6 up to 2 m and 0.5 above, so the flux can step at R = 2 m.

    Source: M. E. Tauber and K. Sutton, "Stagnation-point radiative heating relations for Earth and
    Mars entries", J. Spacecraft and Rockets 28 (1), 40 (1991).

    Args:
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        nose_radius: In metres.
    """
    # Where these floors act, f(V) is zero or the cap applies.
    speed, floored_density = jnp.maximum(velocity, 8e3) / 1e4, jnp.maximum(density, 1e-12)
    exponent = 1.072e6 * 1e4**-1.88 / (safe_power(speed, 1.88) * safe_power(floored_density, 0.325))
    radius = jnp.asarray(nose_radius)
    cap = jnp.where(radius <= 1, 1.0, jnp.where(radius <= 2, 0.6, 0.5))
    size = safe_power(radius, jnp.minimum(exponent, cap))
    speed_function = _velocity_function(_EARTH, velocity, onset=8600.0)
    return 4.736e8 * size * safe_power(density, 1.22) * speed_function


@formula(
    {"velocity": Range(6.5e3, 9e3), "density": Range(1e-4, 1e-3), "nose_radius": Range(1.0, 23.0)},
    velocity=NON_NEGATIVE,
    density=NON_NEGATIVE,
)
def tauber_sutton_mars(*, velocity: ArrayLike, density: ArrayLike, nose_radius: ArrayLike) -> Array:
    """q = 2.35e8 R^0.526 ρ^1.19 f(V) in W/m², in 97 % CO2 and 3 % N2.

    The infrared radiation of CO2, which matters below 6 km/s, is not in it.

    Source: M. E. Tauber and K. Sutton, "Stagnation-point radiative heating relations for Earth and
    Mars entries", J. Spacecraft and Rockets 28 (1), 40 (1991).

    Args:
        velocity: Of the free stream, in m/s.
        density: Of the free stream, in kg/m³.
        nose_radius: In metres.
    """
    speed_function = _velocity_function(_MARS, velocity, onset=5900.0)
    return 2.35e8 * safe_power(nose_radius, 0.526) * safe_power(density, 1.19) * speed_function
