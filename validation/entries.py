"""A spread of entries, each hard for a solver in its own way."""

import math
from typing import Any, NamedTuple

from jaxheat.flight import DragTable, Entry, PerturbedAtmosphere, Planet, Vehicle
from jaxheat.numerics import member_keys


class Flight(NamedTuple):
    planet: Planet
    vehicle: Vehicle
    entry: Entry


def flight(
    planet: str,
    ballistic_coefficient: float,
    altitude_km: float,
    velocity: float,
    angle_degrees: float,
    final_km: float,
    *,
    lift_to_drag: float = 0.0,
    bank_degrees: float = 0.0,
    drag: float | DragTable = 1.0,
    sigma: float | None = None,
    **place: Any,
) -> Flight:
    """An entry in the units that people quote. `sigma` perturbs the density over 10 km."""
    body = Planet(planet)
    if sigma is not None:
        key = member_keys(1, 1)[0]
        body = body.with_atmosphere(
            PerturbedAtmosphere(body.atmosphere, key=key, sigma=sigma, correlation_length=10e3)
        )
    vehicle = Vehicle(
        mass=ballistic_coefficient,
        reference_area=1.0,
        drag_coefficient=drag,
        nose_radius=1.0,
        lift_to_drag=lift_to_drag,
        bank_angle=math.radians(bank_degrees),
    )
    entry = Entry(
        altitude=1e3 * altitude_km,
        velocity=velocity,
        flight_path_angle=math.radians(angle_degrees),
        final_altitude=1e3 * final_km,
        **place,
    )
    return Flight(body, vehicle, entry)


def entries() -> dict[str, Flight]:
    """The first entry for each planet is a typical one."""
    transonic = DragTable(mach=[0.5, 3.0], drag_coefficient=[0.6, 1.0])  # type: ignore[arg-type]
    return {
        "Earth, sample return": flight("earth", 60, 125, 12600, -8.2, 15),
        "Earth, perturbed": flight("earth", 60, 125, 12600, -8.2, 15, sigma=0.1),
        "Earth, drag table": flight("earth", 60, 125, 12600, -8.2, 0, drag=transonic),
        "Earth, steep and heavy": flight("earth", 8000, 120, 7000, -40, 0, latitude=0.7, heading=4),
        "Earth, vertical at the pole": flight(
            "earth", 100, 120, 7000, -90, 0, latitude=math.pi / 2
        ),
        "Earth, orbital decay": flight("earth", 100, 120, 7350, -0.1, 10),
        "Earth, skip-out": flight("earth", 350, 120, 11000, -5.5, 10, lift_to_drag=0.3),
        "Earth, banked over the pole": flight(
            "earth",
            350,
            120,
            11000,
            -6.8,
            0,
            lift_to_drag=0.3,
            bank_degrees=60,
            latitude=1.45,
            heading=0,
        ),
        "Earth, lift down": flight(
            "earth", 350, 120, 11000, -5.5, 0, lift_to_drag=0.3, bank_degrees=180
        ),
        "Earth, glider with many pulses": flight(
            "earth", 400, 120, 7300, -1.5, 20, lift_to_drag=1.2
        ),
        "Earth, dropped from a balloon": flight("earth", 200, 39, 1e-3, -90, 0, latitude=0.6),
        "Mars, ballistic": flight("mars", 63, 125, 7260, -14, 5),
        "Mars, lifting and perturbed": flight(
            "mars", 145, 125, 5800, -15.5, 5, lift_to_drag=0.24, bank_degrees=-45, sigma=0.1
        ),
        "Venus, to the ground": flight("venus", 190, 180, 11500, -32, 0),
        "Venus, spiral to the ground": flight(
            "venus", 190, 180, 11500, -12, 0, lift_to_drag=0.3, bank_degrees=60
        ),
        "Titan, to the ground": flight("titan", 35, 1270, 6000, -65, 0),
        "Titan, perturbed": flight("titan", 35, 1270, 6000, -65, 0, sigma=0.1),
        "Jupiter": flight("jupiter", 255, 450, 47400, -8.4, 0, latitude=0.11),
        "Saturn": flight("saturn", 200, 1500, 27000, -18, 0, latitude=-0.4, heading=1.0),
        "Uranus": flight("uranus", 200, 1500, 22500, -30, 0, latitude=0.5),
        "Neptune": flight("neptune", 200, 1000, 24000, -20, 0, heading=3.0),
    }
