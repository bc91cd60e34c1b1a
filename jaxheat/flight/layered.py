"""A hydrostatic atmosphere of a few layers."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.flight.atmosphere import (
    AIR_MOLAR_MASS,
    HEAT_CAPACITY_RATIO,
    Atmosphere,
    Level,
    Profile,
)
from jaxheat.flight.table_fields import (
    TABLE,
    admit_column,
    admit_rising,
    require_column,
    require_order,
)
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.constants import GAS_CONSTANT, STANDARD_GRAVITY
from jaxheat.numerics.hermite import clamp
from jaxheat.numerics.lookup import locate, packed
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit, require

_ROUNDING = 200.0


class LayeredAtmosphere(Atmosphere):
    """An ideal gas at rest, with a constant lapse rate between the given levels.

    d ln p = −g M dz/(R T), where T is linear in the geopotential height z = h/(1 + h/radius).
    `altitude` (geometric, rising, m) and `temperature` (K) list the levels, `base_pressure` (Pa)
    holds at the first, `gravity` (m/s²) at zero altitude, and `molar_mass` is in kg/mol. Without
    `radius`, gravity is the same at every height.

    The temperature turns from one lapse rate to the next within 200 m of a level, so that the
    density has a continuous slope. That moves it by at most 0.015 K per K/km of change.
    """

    altitude: Array = eqx.field(metadata=TABLE)
    temperature: Array = eqx.field(metadata=TABLE)
    base_pressure: Array
    molar_mass: Array
    gravity: Array
    radius: Array | None
    gamma: Array

    def __init__(
        self,
        *,
        altitude: ArrayLike,
        temperature: ArrayLike,
        base_pressure: ArrayLike,
        molar_mass: ArrayLike,
        gravity: ArrayLike,
        radius: ArrayLike | None = None,
        gamma: ArrayLike = 1.4,
    ) -> None:
        self.altitude = require_column("altitude", altitude, FINITE)
        require_order("altitude", altitude)
        rows = self.altitude.shape[-1]
        self.temperature = require_column("temperature", temperature, POSITIVE, rows)
        self.base_pressure = require("base_pressure", base_pressure, POSITIVE)
        self.molar_mass = require("molar_mass", molar_mass, POSITIVE)
        self.gravity = require("gravity", gravity, POSITIVE)
        self.radius = None if radius is None else require("radius", radius, POSITIVE)
        self.gamma = require("gamma", gamma, HEAT_CAPACITY_RATIO)

    @property
    def valid_range(self) -> Range:
        altitude = np.asarray(self.altitude)
        return Range(float(altitude[..., 0].max()), float(altitude[..., -1].min()))

    def profile(self) -> Profile:
        rows, status = admit_rising(self.altitude, 1e4)
        temperature, bad_temperature = admit_column(self.temperature, POSITIVE, 250.0)
        pressure, bad_pressure = admit(self.base_pressure, POSITIVE, 1e5)
        molar_mass, bad_mass = admit(self.molar_mass, POSITIVE, AIR_MOLAR_MASS)
        gravity, bad_gravity = admit(self.gravity, POSITIVE, STANDARD_GRAVITY)
        ratio, bad_ratio = admit(self.gamma, HEAT_CAPACITY_RATIO, 1.4)
        status = status | bad_temperature | bad_pressure | bad_mass | bad_gravity | bad_ratio
        curvature = jnp.zeros((), rows.dtype)
        if self.radius is not None:
            radius, bad_radius = admit(self.radius, POSITIVE, 6e6)
            curvature, status = 1 / radius, status | bad_radius

        gas_constant = GAS_CONSTANT / molar_mass
        hydrostatic = gravity / gas_constant
        log_base = jnp.log(pressure / gas_constant)
        layers = _lapse_layers(_geopotential(rows, curvature[..., None]), temperature)
        low, high = rows[..., 0], rows[..., -1]
        below, above = (
            _log_density_slope(hydrostatic, layers.lapse[..., end], temperature[..., end])
            / (1 + edge * curvature) ** 2  # from geopotential height to altitude
            for end, edge in ((0, low), (-1, high))
        )
        fetch = packed(layers)

        def level(altitude: Points) -> Level:
            """ln ρ = ln(p₀/R) − (g/R) ∫dz/T − ln T."""
            inside = clamp(altitude, low, high)
            layer = _LapseLayer(*fetch(locate(rows, inside)))
            rise = _geopotential(inside, curvature) - layer.base
            integral = layer.beneath + _integral_of_inverse(layer.temperature, layer.lapse, rise)
            local = _rounded_temperature(layer, rise)
            beyond = (altitude - inside) * jnp.where(altitude < low, below, above)
            log_density = log_base - hydrostatic * integral - jnp.log(local) + beyond
            return Level(log_density, local, gas_constant)

        top = _LapseLayer(*(part[..., -1] for part in layers))
        whole = top.beneath + _integral_of_inverse(top.temperature, top.lapse, top.depth)
        thinning = hydrostatic * whole / (high - low)
        return Profile(level, ratio, low, high, status, thinning)


class _LapseLayer(NamedTuple):
    """Layers in which T is linear in the geopotential height z."""

    base: Points
    depth: Points
    temperature: Points  # at the base
    lapse: Points  # dT/dz
    beneath: Points  # ∫dz/T up to the base
    lower_turn: Points  # half of the change in dT/dz at the base
    upper_turn: Points  # and at the top


def _lapse_layers(
    heights: Float[Array, "... levels"], temperature: Float[Array, "... levels"]
) -> _LapseLayer:
    """The layers between the levels, along the last axis."""
    depth = jnp.diff(heights)
    lapse = jnp.diff(temperature) / depth
    across = _integral_of_inverse(temperature[..., :-1], lapse, depth)
    turn = jnp.diff(lapse, prepend=lapse[..., :1], append=lapse[..., -1:]) / 2
    return _LapseLayer(
        base=heights[..., :-1],
        depth=depth,
        temperature=temperature[..., :-1],
        lapse=lapse,
        beneath=jax.lax.associative_scan(jnp.add, across, axis=across.ndim - 1) - across,
        lower_turn=turn[..., :-1],
        upper_turn=turn[..., 1:],
    )


def _geopotential(altitude: Points, inverse_radius: Points) -> Points:
    """z = h/(1 + h/radius)."""
    return altitude / (1 + altitude * inverse_radius)


def _log_density_slope(hydrostatic: Points, lapse: Points, temperature: Points) -> Points:
    """d ln ρ/dz = −(g/R + dT/dz)/T, given g/R."""
    return -(hydrostatic + lapse) / temperature


def _integral_of_inverse(start: Points, lapse: Points, rise: Points) -> Points:
    """∫dz/T = ln(1 + a Δz/T₀)/a up a layer. The series keeps the derivative by a where a is 0."""
    change = lapse * rise / start
    small = abs(change) < 1e-2
    safe = jnp.where(small, 1.0, change)
    series = jnp.zeros_like(change)
    for order in range(7, 0, -1):
        series = 1 / order - change * series
    return rise / start * jnp.where(small, series, jnp.log1p(safe) / safe)


def _rounded_temperature(layer: _LapseLayer, rise: Points) -> Points:
    """T = T₀ + a Δz, with the corners at the base and the top rounded."""
    width = jnp.minimum(_ROUNDING, layer.depth)
    lower, upper = _fillet(rise, width), _fillet(layer.depth - rise, width)
    rounding = layer.lower_turn * lower + layer.upper_turn * upper
    return layer.temperature + layer.lapse * rise - rounding


def _fillet(distance: Points, width: Points) -> Points:
    """x (1 − x/w)², which leaves zero with unit slope, and is back at zero with none at `width`."""
    return distance * jnp.maximum(1 - distance / width, 0.0) ** 2
