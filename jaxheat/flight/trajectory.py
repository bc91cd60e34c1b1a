"""A flight as a list of stations, and integrals and peaks along it."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.atmosphere import AIR_MOLAR_MASS, Atmosphere, require_atmosphere
from jaxheat.flight.table_fields import (
    admit_column,
    admit_rising,
    require_column,
    require_order,
    split_tables,
)
from jaxheat.flight.vehicle import LIFT_TO_DRAG, Vehicle, drag_area_per_mass
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.hermite import monotone_slopes
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, admit
from jaxheat.numerics.record import Record
from jaxheat.numerics.series import integrate_rows, peak_of_rows
from jaxheat.numerics.status import blank_failures, merge_along
from jaxheat.runtime.blocks import batch_shape
from jaxheat.runtime.precision import as_float


class Trajectory(Record):
    """Flights, with their stations on the last axis. All in SI and radians.

    `velocity` and `flight_path_angle` are relative to the turning planet, and `deceleration` is
    the aerodynamic force, lift included, over the mass. `skipped_out` and `status` have one
    element for each flight.
    """

    time: Array
    altitude: Array
    velocity: Array
    density: Array
    temperature: Array
    deceleration: Array
    flight_path_angle: Array
    latitude: Array
    longitude: Array
    mach: Array
    skipped_out: Array
    status: Array
    tabulated: bool = eqx.field(static=True, default=False, repr=False)
    """Whether the rows are a user's, which may be rough and uneven."""

    @property
    def flight_time(self) -> Array:
        return self.time[..., -1] - self.time[..., 0]

    @property
    def peak_deceleration(self) -> Array:
        return self.peak(self.deceleration)

    def integral(self, values: ArrayLike) -> Array:
        """The integral over time of `values`, which are given at the stations."""
        return integrate_rows(self.time, self._along(values), rough=self.tabulated)

    def peak(self, values: ArrayLike) -> Array:
        """The greatest of `values`, found between the stations so that it varies smoothly."""
        return peak_of_rows(self.time, self._along(values), rough=self.tabulated)[1]

    def peak_time(self, values: ArrayLike) -> Array:
        """The time at which `values` reach their `peak`."""
        return peak_of_rows(self.time, self._along(values), rough=self.tabulated)[0]

    def _along(self, values: ArrayLike) -> Array:
        array, points = as_float(values), self.time.shape[-1]
        if array.ndim and array.shape[-1] not in (1, points):
            raise ValueError(
                f"values must have the {points} stations on their last axis, got {array.shape}"
            )
        return array

    @staticmethod
    def from_table(
        *,
        time: ArrayLike,
        altitude: ArrayLike,
        velocity: ArrayLike,
        atmosphere: Atmosphere | None = None,
        density: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        vehicle: Vehicle | None = None,
    ) -> "Trajectory":
        """A flight from a table whose rows, at strictly rising times, become the stations.

        `atmosphere`, which may be a batch, gives the `density` and `temperature` that the table
        does not. Without one, the Mach number is that in air.

        With a `vehicle`, the deceleration is its aerodynamic force over its mass. Without, it is
        estimated as −dV/dt, which is short of that by g sin(−γ) and leaves out lift. The
        flight-path angle is estimated from the rate of climb. Latitude and longitude are zero.
        """
        if atmosphere is not None:
            require_atmosphere("atmosphere", atmosphere)
        elif density is None or temperature is None:
            raise ValueError("give an atmosphere, or both density and temperature")
        times = require_column("time", time, FINITE)
        require_order("time", time)
        rows = times.shape[-1]
        return _from_table(
            times,
            require_column("altitude", altitude, FINITE, rows),
            require_column("velocity", velocity, NON_NEGATIVE, rows),
            None if density is None else require_column("density", density, NON_NEGATIVE, rows),
            None
            if temperature is None
            else require_column("temperature", temperature, POSITIVE, rows),
            atmosphere,
            vehicle,
        )


@jax.jit
def _from_table(
    time: Array,
    altitude: Array,
    velocity: Array,
    density: Array | None,
    temperature: Array | None,
    atmosphere: Atmosphere | None,
    vehicle: Vehicle | None,
) -> Trajectory:
    time, status = admit_rising(time, 1.0)
    altitude, bad_altitude = admit_column(altitude, FINITE, 5e4)
    velocity, bad_velocity = admit_column(velocity, NON_NEGATIVE, 1e3)
    status = status | bad_altitude | bad_velocity
    starts = jax.tree.map(lambda column: column[..., 0], (status[..., None], density, temperature))
    shape = batch_shape((starts, split_tables((atmosphere, vehicle))[0]))

    def rows_first(column: Array) -> Array:
        """So that a model's batch axes, which are its last, meet those of the table."""
        return jnp.moveaxis(jnp.broadcast_to(column, shape + column.shape[-1:]), -1, 0)

    sound_squared_per_kelvin: ArrayLike = 1.4 * GAS_CONSTANT / AIR_MOLAR_MASS
    if atmosphere is not None:
        ambient = atmosphere.profile().ambient(rows_first(altitude))
        sound_squared_per_kelvin = ambient.sound_speed**2 / ambient.temperature
        if density is None or temperature is None:
            status |= merge_along(ambient.status, axis=0)
        density = jnp.moveaxis(ambient.density, 0, -1) if density is None else density
        if temperature is None:
            temperature = jnp.moveaxis(ambient.temperature, 0, -1)
    assert density is not None and temperature is not None
    density, bad_density = admit_column(density, NON_NEGATIVE, 1e-3)
    temperature, bad_temperature = admit_column(temperature, POSITIVE, 250.0)
    status |= bad_density | bad_temperature
    mach = rows_first(velocity) / jnp.sqrt(sound_squared_per_kelvin * rows_first(temperature))

    if vehicle is None:
        deceleration = -monotone_slopes(time, velocity)
    else:
        drag, bad_drag = drag_area_per_mass(vehicle)
        lift, bad_lift = admit(vehicle.lift_to_drag, LIFT_TO_DRAG, 0.0)
        force = rows_first(density * velocity**2 / 2) * drag(mach) * jnp.sqrt(1 + lift**2)
        deceleration, status = jnp.moveaxis(force, 0, -1), status | bad_drag | bad_lift
    climb = monotone_slopes(time, altitude)
    angle = jnp.arctan2(climb, jnp.sqrt(jnp.maximum(velocity**2 - climb**2, 1e-12)))

    def full(column: ArrayLike) -> Array:
        return jnp.broadcast_to(column, shape + time.shape[-1:])

    trajectory = Trajectory(
        time=full(time),
        altitude=full(altitude),
        velocity=full(velocity),
        density=full(density),
        temperature=full(temperature),
        deceleration=full(deceleration),
        flight_path_angle=full(angle),
        latitude=full(jnp.zeros_like(time)),
        longitude=full(jnp.zeros_like(time)),
        mach=jnp.moveaxis(mach, 0, -1),
        skipped_out=jnp.zeros(shape, bool),
        status=jnp.broadcast_to(status, shape),
        tabulated=True,
    )
    return blank_failures(trajectory, trajectory.status)
