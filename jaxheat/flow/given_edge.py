"""The edge of the boundary layer from the user's own tables of pressure and velocity."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxheat.flow.bodies import ByStation
from jaxheat.flow.isentropes import StreamlineOrigin, kinetic_energy_at, log_pressure_at
from jaxheat.flow.surface_tables import AlongSurface, EdgeConditions
from jaxheat.gas.table import GasTable
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.status import Status, flag


class SurfaceStreamline(NamedTuple):
    """ln p and u²/2 at each station."""

    log_pressure: ByStation
    kinetic: ByStation
    status: Flags


class _GivenPressure(NamedTuple):
    """ln p₁ where the surface starts, and ln(p/p₁) at each station."""

    log_first: Batch
    log_ratio: ByStation
    status: Flags


def given_streamline(
    table: GasTable,
    origin: StreamlineOrigin,
    given: EdgeConditions,
    arc_length: ByStation,
    *,
    sharp: bool,
) -> SurfaceStreamline:
    """Whichever of the pressure and the velocity is not given follows from an isentrope."""
    status = jnp.int32(0)
    if given.pressure is not None:
        log_first, log_ratio, status = _pressure(given.pressure, arc_length, sharp)
        log_pressure = log_first + log_ratio
    if given.velocity is None:
        if sharp:
            log_ratio = log_pressure - origin.log_pressure
        else:
            origin = origin._replace(log_pressure=log_first)
        return SurfaceStreamline(log_pressure, kinetic_energy_at(table, origin, log_ratio), status)

    velocity, bad_velocity = _interpolated(given.velocity, arc_length, sharp)
    kinetic = (velocity * _approach(given.velocity, arc_length, sharp)) ** 2 / 2
    kinetic = jnp.where(kinetic < origin.enthalpy + origin.kinetic, kinetic, 0.0)
    if given.pressure is None:
        log_pressure = log_pressure_at(table, origin, kinetic)
    return SurfaceStreamline(log_pressure, kinetic, status | bad_velocity)


def _pressure(rows: AlongSurface, arc_length: ByStation, sharp: bool) -> _GivenPressure:
    # The first row is taken off before the interpolation, so the fall near a nose keeps its digits.
    first = jnp.where(rows.values[0] > 0, rows.values[0], 1.0)
    changes = AlongSurface(arc_length=rows.arc_length, values=rows.values - first)
    change, status = _interpolated(changes, arc_length, sharp)
    status |= flag(~jnp.all(rows.values > 0), Status.INVALID_INPUT)
    if not sharp:
        rise = _rise_to_stagnation(rows, first)
        first, change = first + rise, change - rise * _approach(rows, arc_length, sharp) ** 2
    log_ratio = jnp.log1p(jnp.maximum(change / first, -1 + 1e-7))
    return _GivenPressure(jnp.log(first), log_ratio, status)


def _rise_to_stagnation(rows: AlongSurface, first: Batch) -> Batch:
    """p₀ − p₁ = (p₁ − p₂) s₁²/(s₂² − s₁²), from the parabola through the first two rows."""
    near, far = rows.arc_length[:2] ** 2
    drop = first - rows.values[1]
    return jnp.where(drop > 0, drop, 0.0) * near / jnp.where(far > near, far - near, 1.0)


def _interpolated(
    rows: AlongSurface, arc_length: ByStation, sharp: bool
) -> tuple[ByStation, Flags]:
    """The values at the stations, flagged if the table ends short of the body or starts late."""
    values, status = rows.at(arc_length)
    short = rows.arc_length[-1] < 0.999 * arc_length[-1]
    late = (rows.arc_length[0] > 2 * (rows.arc_length[1] - rows.arc_length[0])) & (not sharp)
    return values, status | flag(short | late, Status.OUT_OF_RANGE)


def _approach(rows: AlongSurface, arc_length: ByStation, sharp: bool) -> ByStation:
    """s/s₁ ahead of the first row, and 1 behind it. At a blunt nose u ∝ s and p₀ − p ∝ s²."""
    ahead = (arc_length < rows.arc_length[0]) & (not sharp)
    return jnp.where(ahead, arc_length / jnp.where(ahead, rows.arc_length[0], 1.0), 1.0)
