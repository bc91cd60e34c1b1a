"""The programs that have budgets. As a script, it prints each figure as a line of JSON."""

import dataclasses
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

import jaxheat as jh
from benchmarks.gpu.card import Cost, cost_on_card
from benchmarks.timing import Figure

_POINTS, _FLIGHTS, _BODIES = (65_536,), (65_536,), (4096,)
_AIR = jh.Gas("air")


def figures() -> Iterator[Figure]:
    _check_counter()
    yield from _stagnation("cold wall", 300.0, 20, 30)
    # The search for the wall's temperature adds twelve steps, of three launches each.
    yield from _stagnation("radiating wall", jh.RadiativeEquilibrium(), 60, 80)
    yield _equilibrium()
    yield _flight_step()
    yield _sphere_cone()


def _check_counter() -> None:
    """A new XLA may print its programs otherwise, and a counter that saw nothing would pass."""

    def repeated(times: int) -> Callable[[Array], Array]:
        return lambda x: jax.lax.fori_loop(0, times, lambda _, x: jnp.sin(x), x)

    def halved(x: Array) -> Array:
        return jax.lax.while_loop(lambda x: x[0] > 1, lambda x: x / 2, x)

    programs = (lambda x: jnp.sin(x) + 1, repeated(10), repeated(110), halved)
    fused, short, long, unknown = costs = [cost_on_card(f, _POINTS) for f in programs]
    # A trip launches its arithmetic and its comparison, and the increment of any counter.
    counts = fused.launches, long.launches - short.launches, unknown.each_trip
    if counts != (1, 100 * 3, 2) or (long.open_loops, unknown.open_loops) != (0, 1):
        sys.exit(f"the counter is wrong about programs whose counts are known: {costs}")


def _launches(name: str, cost: Cost, batch: tuple[int], budget: int) -> Figure:
    detail = (
        f"a batch of {batch[0]:,}; open loops: {cost.open_loops}; "
        f"{cost.temporary_bytes / 1e6:,.0f} MB of temporary memory"
    )
    return Figure(f"{name}: launches", cost.launches, detail, at_most=budget)


def _stagnation(name: str, wall: Any, budget: int, gradient_budget: int) -> Iterator[Figure]:
    def flux(velocity: Array, density: Array, temperature: Array, radius: Array) -> Array:
        return jh.stagnation_heating(
            _AIR,
            velocity=velocity,
            density=density,
            temperature=temperature,
            nose_radius=radius,
            wall_temperature=wall,
        ).heat_flux

    def with_gradient(*inputs: Array) -> tuple[Array, ...]:
        value, backward = jax.vjp(flux, *inputs)
        return value, *backward(jnp.ones_like(value))

    value, both = (cost_on_card(f, *[_POINTS] * 4) for f in (flux, with_gradient))
    yield _launches(f"stagnation_heating, {name}", value, _POINTS, budget)
    yield _launches("the same with its gradient", both, _POINTS, gradient_budget)
    loops = value.open_loops + both.open_loops
    yield Figure("open loops in those two", loops, "each trip waits for the host", at_most=0)


def _equilibrium() -> Figure:
    def state(pressure: Array, temperature: Array) -> jh.GasState:
        return jh.equilibrium(_AIR, pressure=pressure, temperature=temperature)

    return _launches("equilibrium of air", cost_on_card(state, _POINTS, _POINTS), _POINTS, 80)


def _flight_step() -> Figure:
    """A trip of the flight's loop, with its test for the end and its record of the step."""

    def flight(mass: Array, angle: Array) -> jh.Trajectory:
        vehicle = jh.Vehicle(
            mass=mass, reference_area=0.52, drag_coefficient=1.47, nose_radius=0.23
        )
        entry = jh.Entry(
            altitude=125e3, velocity=12.6e3, flight_path_angle=angle, final_altitude=15e3
        )
        return jh.fly(jh.Planet("earth"), vehicle, entry)

    cost = cost_on_card(flight, _FLIGHTS, _FLIGHTS)
    if cost.open_loops != 1:
        sys.exit(f"a flight is not one open loop, so its steps cannot be counted: {cost}")
    figure = _launches("one step of a flight", cost, _FLIGHTS, 25)
    return dataclasses.replace(figure, value=cost.each_trip)


def _sphere_cone() -> Figure:
    def flux(velocity: Array, density: Array) -> Array:
        body = jh.SphereCone(nose_radius=0.05, half_angle=0.2, length=1.0)
        stream: dict[str, Any] = {"velocity": velocity, "density": density, "temperature": 220.0}
        return jh.body_heating(
            _AIR, body, **stream, wall_temperature=1000.0, transition=0.2, stations=100
        ).heat_flux

    cost = cost_on_card(flux, _BODIES, _BODIES)
    return _launches("turbulent sphere-cone of 100 stations", cost, _BODIES, 50_000)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    for figure in figures():
        print(json.dumps(dataclasses.asdict(figure)), flush=True)
