"""What flies, and where it starts."""

import math
from collections.abc import Callable

from jax import Array
from jax.typing import ArrayLike

from jaxheat.flight.drag import DragTable, as_drag_model
from jaxheat.numerics.arrays import Points
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range, admit, require
from jaxheat.numerics.record import Record
from jaxheat.runtime.precision import is_traced

# A right angle that was rounded to float32 is still one.
RIGHT_ANGLE = Range(-math.pi / 2 - 1e-7, math.pi / 2 + 1e-7)
ALTITUDE = Range(-1e6, 1e9)
SPEED = Range(0.0, 1e6)
LIFT_TO_DRAG = Range(-20.0, 20.0)


class Vehicle(Record):
    """A point mass with drag ½ ρ V² C_D A, and lift `lift_to_drag` times that. All in SI.

    `drag_coefficient` is a number or a `DragTable`. At zero `bank_angle` the lift points up, and
    a positive angle rolls it to the right. `nose_radius` is for the heating.
    """

    mass: Array
    reference_area: Array
    drag_coefficient: Array | DragTable
    nose_radius: Array
    lift_to_drag: Array
    bank_angle: Array

    def __init__(
        self,
        *,
        mass: ArrayLike,
        reference_area: ArrayLike,
        drag_coefficient: ArrayLike | DragTable,
        nose_radius: ArrayLike,
        lift_to_drag: ArrayLike = 0.0,
        bank_angle: ArrayLike = 0.0,
    ) -> None:
        self.mass = require("mass", mass, POSITIVE)
        self.reference_area = require("reference_area", reference_area, POSITIVE)
        if isinstance(drag_coefficient, DragTable):
            self.drag_coefficient = drag_coefficient
        else:
            self.drag_coefficient = require("drag_coefficient", drag_coefficient, NON_NEGATIVE)
        self.nose_radius = require("nose_radius", nose_radius, POSITIVE)
        self.lift_to_drag = require("lift_to_drag", lift_to_drag, LIFT_TO_DRAG)
        self.bank_angle = require("bank_angle", bank_angle, FINITE)


class Entry(Record):
    """Where a flight starts and ends, in SI and radians.

    `velocity`, `flight_path_angle` (negative downward) and `heading` (clockwise from north) are
    relative to the turning planet. The flight ends on falling to `final_altitude`, or skips out
    on climbing back through `exit_altitude`, which is the starting `altitude` unless given.
    """

    altitude: Array
    velocity: Array
    flight_path_angle: Array
    final_altitude: Array
    latitude: Array
    longitude: Array
    heading: Array
    exit_altitude: Array | None

    def __init__(
        self,
        *,
        altitude: ArrayLike,
        velocity: ArrayLike,
        flight_path_angle: ArrayLike,
        final_altitude: ArrayLike,
        latitude: ArrayLike = 0.0,
        longitude: ArrayLike = 0.0,
        heading: ArrayLike = math.pi / 2,
        exit_altitude: ArrayLike | None = None,
    ) -> None:
        self.altitude = require("altitude", altitude, ALTITUDE)
        self.velocity = require("velocity", velocity, SPEED)
        self.flight_path_angle = require("flight_path_angle", flight_path_angle, RIGHT_ANGLE)
        self.final_altitude = require("final_altitude", final_altitude, ALTITUDE)
        self.latitude = require("latitude", latitude, RIGHT_ANGLE)
        self.longitude = require("longitude", longitude, FINITE)
        self.heading = require("heading", heading, FINITE)
        self.exit_altitude = (
            None if exit_altitude is None else require("exit_altitude", exit_altitude, ALTITUDE)
        )
        for name, above in (("altitude", self.altitude), ("exit_altitude", self.exit_altitude)):
            pair = self.final_altitude, above
            if above is None or is_traced(pair) or above.ndim or self.final_altitude.ndim:
                continue
            if self.final_altitude >= above:
                raise ValueError(
                    f"final_altitude must be below {name} ({float(above):g} m), "
                    f"got {float(self.final_altitude):g}"
                )


def drag_area_per_mass(vehicle: Vehicle) -> tuple[Callable[[Points], Points], Array]:
    """C_D A/m as a function of the Mach number, and the status of the numbers behind it."""
    mass, bad_mass = admit(vehicle.mass, POSITIVE, 100.0)
    area, bad_area = admit(vehicle.reference_area, POSITIVE, 1.0)
    curve = as_drag_model(vehicle.drag_coefficient).curve()
    factor = curve.scale * area / mass
    return lambda mach: factor * curve.unscaled(mach), bad_mass | bad_area | curve.status
