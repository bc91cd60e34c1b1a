"""An atmosphere from a table."""

import dataclasses
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import (
    HEAT_CAPACITY_RATIO,
    Atmosphere,
    Level,
    Profile,
    admit_gamma,
    admit_molar_mass,
)
from jaxheat.flight.table_fields import (
    TABLE,
    admit_column,
    admit_rising,
    require_column,
    require_order,
)
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.hermite import clamp, interpolant, monotone_slopes
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, require


class TabulatedAtmosphere(Atmosphere):
    """A profile given row by row, upward or downward, in SI.

    ln ρ, T and p/(ρT) are interpolated by monotone cubics. These have a continuous slope, never
    overshoot, and are exact for an exponential atmosphere. `density`, `temperature` and `pressure`
    may have leading axes: a set of profiles on the same altitudes, one for each member.

    Without `pressure`, the gas law gives it from `molar_mass` (kg/mol). That and
    `gamma` set only the pressure and the speed of sound. They default to those of
    the `Planet` that is given the table, and otherwise to those of air.
    """

    altitude: Array = eqx.field(metadata=TABLE)
    density: Array = eqx.field(metadata=TABLE)
    temperature: Array = eqx.field(metadata=TABLE)
    pressure: Array | None = eqx.field(metadata=TABLE)
    molar_mass: Array | None
    gamma: Array | None

    def __init__(
        self,
        *,
        altitude: ArrayLike,
        density: ArrayLike,
        temperature: ArrayLike,
        pressure: ArrayLike | None = None,
        molar_mass: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
    ) -> None:
        self.altitude = require_column("altitude", altitude, FINITE)
        if self.altitude.ndim != 1:
            raise ValueError(f"altitude must be one column, got shape {self.altitude.shape}")
        require_order("altitude", altitude, may_fall=True)
        rows = self.altitude.size
        self.density = require_column("density", density, POSITIVE, rows)
        self.temperature = require_column("temperature", temperature, POSITIVE, rows)
        self.pressure = self.molar_mass = self.gamma = None
        if pressure is not None:
            self.pressure = require_column("pressure", pressure, POSITIVE, rows)
        if molar_mass is not None:
            self.molar_mass = require("molar_mass", molar_mass, POSITIVE)
        if gamma is not None:
            self.gamma = require("gamma", gamma, HEAT_CAPACITY_RATIO)

    @property
    def valid_range(self) -> Range:
        altitude = np.asarray(self.altitude)
        return Range(float(altitude.min()), float(altitude.max()))

    def with_default_gas(self, *, molar_mass: ArrayLike, gamma: ArrayLike) -> Self:
        missing = {}
        if self.molar_mass is None and self.pressure is None:
            missing["molar_mass"] = molar_mass
        if self.gamma is None:
            missing["gamma"] = gamma
        return dataclasses.replace(self, **missing) if missing else self  # type: ignore[arg-type]

    def profile(self) -> Profile:
        falls = self.altitude[0] > self.altitude[-1]

        def upward(column: Array) -> Array:
            return jnp.where(falls, column[..., ::-1], column)

        rows, status = admit_rising(upward(self.altitude), 1e3)
        density, bad_density = admit_column(upward(self.density), POSITIVE, 1e-3)
        temperature, bad_temperature = admit_column(upward(self.temperature), POSITIVE, 250.0)
        scale: ArrayLike = 1.0
        if self.pressure is None:
            molar_mass, bad_gas = admit_molar_mass(self.molar_mass)
            gas_constant, scale = jnp.ones_like(rows), GAS_CONSTANT / molar_mass
        else:
            pressure, bad_gas = admit_column(upward(self.pressure), POSITIVE, 1.0)
            usable = (bad_density | bad_temperature | bad_gas)[..., None] == 0
            gas_constant = jnp.where(usable, pressure / density / temperature, 300.0)
        ratio, bad_ratio = admit_gamma(self.gamma)

        columns = jnp.stack(jnp.broadcast_arrays(jnp.log(density), temperature, gas_constant))
        slopes = monotone_slopes(rows, columns)
        between = interpolant(rows, list(columns), list(slopes))
        # Noise in the end rows must not make the density grow with altitude beyond them.
        below, above = (jnp.minimum(slopes[0][..., end], 0.0) for end in (0, -1))
        low, high = rows[0], rows[-1]

        def level(altitude: Points) -> Level:
            inside = clamp(altitude, low, high)
            log_density, temperature, gas_constant = between(inside)
            beyond = (altitude - inside) * jnp.where(altitude < low, below, above)
            return Level(log_density + beyond, temperature, gas_constant * scale)

        status = status | bad_density | bad_temperature | bad_gas | bad_ratio
        thinning = (columns[0, ..., 0] - columns[0, ..., -1]) / (high - low)
        return Profile(level, ratio, low, high, status, thinning)
