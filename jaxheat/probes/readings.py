"""What a thermocouple reads, steadily or in time, and the gas temperature behind a reading."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.forced_convection import wind
from jaxheat.forced_convection.wind import Medium, in_medium
from jaxheat.gas import CollisionIntegrals, Gas, TransportModel
from jaxheat.gas.composition import require_gas
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.relaxation import relax
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import safe_quotient
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled
from jaxheat.numerics.time_checks import require_times
from jaxheat.probes.thermocouple import Thermocouple
from jaxheat.runtime.blocks import batch_shape, map_blocks

Site = dict[str, Array]

_ARGUMENTS = wind.ARGUMENTS | {
    "sink_temperature": (NON_NEGATIVE, 300.0),
    "support_temperature": (NON_NEGATIVE, 300.0),
    "initial_temperature": (POSITIVE, 300.0),
    "reading": (POSITIVE, 300.0),
    "reading_rate": (FINITE, 0.0),
    "time": (FINITE, 0.0),
}
_SEARCHED: dict[str, Any] = {"low": math.log(5.0), "high": math.log(2e4)}


class ThermocoupleReading(Record):
    """A junction and the gas round it. `reading` is `total_temperature` plus the four errors.

    Attributes:
        temperature: The static temperature of the gas.
        recovery_error: Since the gas is not brought to rest without loss of heat.
        radiation_error: From exchange with the surroundings.
        conduction_error: From the supports.
        lag_error: From the heat being stored. It is zero in a steady state.
        time_constant: Of a small step about this reading, in seconds, with all three losses.
        heat_transfer_coefficient: By convection alone, in W/(m² K).
    """

    reading: Array
    temperature: Array
    total_temperature: Array
    recovery_error: Array
    radiation_error: Array
    conduction_error: Array
    lag_error: Array
    time_constant: Array
    heat_transfer_coefficient: Array
    status: Array


def thermocouple_reading(
    gas: Gas,
    probe: Thermocouple,
    *,
    velocity: ArrayLike,
    pressure: ArrayLike,
    temperature: ArrayLike,
    sink_temperature: ArrayLike,
    support_temperature: ArrayLike | None = None,
    transport: TransportModel = CollisionIntegrals(),
) -> ThermocoupleReading:
    """The steady reading in a known stream, its errors and its time constant. Numbers broadcast.

    The stream is as in `convection`, and neither emits nor absorbs. A probe that exchanges no heat
    at all has no steady reading, and is `NOT_CONVERGED`.

    Args:
        sink_temperature: That of the walls which the probe sees, in kelvin.
        support_temperature: That of the wire's ends. By default it is that of the surroundings.
    """
    stream = {"velocity": velocity, "pressure": pressure, "temperature": temperature}
    site = _site(probe, stream, sink_temperature, support_temperature)
    return in_medium(_solve, gas, transport, (probe, site))


def gas_temperature(
    gas: Gas,
    probe: Thermocouple,
    *,
    reading: ArrayLike,
    velocity: ArrayLike,
    pressure: ArrayLike,
    sink_temperature: ArrayLike,
    support_temperature: ArrayLike | None = None,
    reading_rate: ArrayLike = 0.0,
    transport: TransportModel = CollisionIntegrals(),
) -> ThermocoupleReading:
    """The inverse of `thermocouple_reading`: the true `temperature` of the gas, from a reading.

    `reading_rate`, in K/s, corrects for lag as well. A reading that no gas from 5 to 20,000 K would
    give is `NOT_CONVERGED`.
    """
    stream = {"velocity": velocity, "pressure": pressure}
    stream |= {"reading": reading, "reading_rate": reading_rate}
    site = _site(probe, stream, sink_temperature, support_temperature)
    return in_medium(_solve, gas, transport, (probe, site))


def thermocouple_response(
    gas: Gas,
    probe: Thermocouple,
    *,
    time: ArrayLike,
    velocity: ArrayLike,
    pressure: ArrayLike,
    temperature: ArrayLike,
    sink_temperature: ArrayLike,
    support_temperature: ArrayLike | None = None,
    initial_temperature: ArrayLike | None = None,
    substeps: int = 8,
    transport: TransportModel = CollisionIntegrals(),
) -> ThermocoupleReading:
    """The reading at each `time`, for steps of any size (Glawe and Johnson 1957, eq. B1).

    Time runs along the last axis, and everything broadcasts with it. Conditions change linearly
    between rows, and jump where a time is repeated. A bad row fails all those after it.

    Args:
        initial_temperature: Of the junction at the first time. By default it is steady then.
        substeps: Steps between two rows. The error falls with their square, and is zero for a
            constant h without radiation. The other arguments are as in `thermocouple_reading`.
    """
    require_gas(gas)
    if not isinstance(substeps, int) or substeps < 1:
        raise ValueError(f"substeps must be a whole number of at least 1, got {substeps!r}")
    if gas.fractions.shape[-2:-1] not in ((), (1,)):
        raise ValueError(
            "the composition cannot change with time; give its amounts a last axis of 1"
        )
    stream = {"velocity": velocity, "pressure": pressure, "temperature": temperature}
    stream["time"] = require_times(time, least=1)
    if initial_temperature is not None:
        stream["initial_temperature"] = initial_temperature
    site = _site(probe, stream, sink_temperature, support_temperature)
    batch_shape((probe, site))
    return in_medium(functools.partial(_respond, substeps=substeps), gas, transport, (probe, site))


def _site(
    probe: Thermocouple, stream: dict[str, ArrayLike], walls: ArrayLike, supports: ArrayLike | None
) -> Site:
    if not isinstance(probe, Thermocouple):
        raise TypeError(f"probe must be a Thermocouple, got {probe!r}")
    if supports is not None and probe.length is None:
        raise ValueError("support_temperature needs a probe with a length and a conductivity")
    given = stream | {
        "sink_temperature": walls,
        "support_temperature": walls if supports is None else supports,
    }
    return {name: require(name, value, _ARGUMENTS[name][0]) for name, value in given.items()}


def _admit(given: tuple[Thermocouple, Site]) -> tuple[Thermocouple, Site, Array]:
    probe, bad_probe = given[0].admitted()
    site, bad_site = admit_all(given[1], _ARGUMENTS)
    return probe, site, bad_probe | bad_site


def _solve(elements: tuple[Thermocouple, Site], medium: Medium) -> ThermocoupleReading:
    return map_blocks(_solve_block, elements, medium, block=wind.BLOCK)


def _solve_block(given: tuple[Thermocouple, Site], medium: Medium) -> ThermocoupleReading:
    """Find whichever of the reading and the temperature is not given."""
    probe, site, status = _admit(given)
    if "reading" in site:
        reading = site["reading"]
        site["temperature"], found = _gas_behind(medium, probe, site)
    else:
        reading, found = _steady(medium, probe, site)
    status |= flag(~found & ~failed(status | medium.chemistry.status), Status.NOT_CONVERGED)
    return _describe(medium, probe, site, reading, status)


def _steady(medium: Medium, probe: Thermocouple, site: Site) -> tuple[Array, Array]:
    def excess(log_reading: Array, parameters: Any) -> Array:
        medium, probe, site = parameters
        links = probe._links(medium, site, jnp.exp(log_reading))
        gap = log_reading - jnp.log(jnp.maximum(links.balance, 1.0))
        return jnp.where(links.conductance > 0, gap, 1.0)

    guess = jnp.log(site["temperature"])
    log_reading, found = rising_root(excess, guess, (medium, probe, site), **_SEARCHED)
    return jnp.exp(log_reading), found


def _gas_behind(medium: Medium, probe: Thermocouple, site: Site) -> tuple[Array, Array]:
    def surplus(log_temperature: Array, parameters: Any) -> Array:
        medium, probe, site = parameters
        reading = site["reading"]
        links = probe._links(medium, site | {"temperature": jnp.exp(log_temperature)}, reading)
        lag = safe_quotient(links.heat_capacity * site["reading_rate"], links.conductance, 0.0)
        return jnp.where(links.convection > 0, (links.balance - lag) / reading - 1, 1.0)

    guess = jnp.log(site["reading"])
    log_temperature, found = rising_root(surplus, guess, (medium, probe, site), **_SEARCHED)
    return jnp.exp(log_temperature), found


def _describe(
    medium: Medium, probe: Thermocouple, site: Site, reading: Array, status: Array
) -> ThermocoupleReading:
    links = probe._links(medium, site, reading)
    radiation, conduction = links.losses
    status = settled(status | links.status)
    result = ThermocoupleReading(
        reading=reading,
        temperature=site["temperature"],
        total_temperature=links.total_temperature,
        recovery_error=links.adiabatic_temperature - links.total_temperature,
        radiation_error=radiation,
        conduction_error=conduction,
        lag_error=reading - links.balance,
        time_constant=safe_quotient(links.heat_capacity, links.stiffness(reading), math.inf),
        heat_transfer_coefficient=links.convection,
        status=status,
    )
    return blank_failures(result, status)


@functools.partial(jax.jit, static_argnames="substeps")
def _respond(
    elements: tuple[Thermocouple, Site], medium: Medium, *, substeps: int
) -> ThermocoupleReading:
    shape = batch_shape(elements)
    by_row = jax.tree.map(
        lambda leaf: jnp.broadcast_to(leaf, shape).reshape(-1, shape[-1]).T, elements
    )
    probe, site, status = _admit(by_row)
    intervals = jnp.diff(site["time"], axis=0, prepend=site["time"][:1])
    status |= flag(intervals < 0, Status.INVALID_INPUT)

    first = jax.tree.map(lambda leaf: leaf[0], (probe, site))
    if (start := first[1].get("initial_temperature")) is None:
        start, found = _steady(medium, *first)
        status |= flag(~found & ~failed(status[0]), Status.NOT_CONVERGED)

    def pull(reading: Array, conditions: tuple[Thermocouple, Site]) -> tuple[Array, Array]:
        links = conditions[0]._links(medium, conditions[1], reading)
        # Taken at the hotter end, the stiffness keeps a long step from overshooting.
        stiffness = links.stiffness(jnp.maximum(reading, links.balance))
        stiffness = jnp.maximum(stiffness, links.conductance)
        way = safe_quotient(links.conductance, stiffness, 0.0) * (links.balance - reading)
        return stiffness / links.heat_capacity, reading + way

    readings = relax(pull, start, jnp.maximum(intervals[1:], 0), (probe, site), substeps=substeps)
    status = jax.lax.associative_scan(jnp.bitwise_or, status)
    flat = jax.tree.map(jnp.ravel, (probe, site, readings, status))
    result = _describe(medium, *flat)
    return jax.tree.map(lambda leaf: leaf.reshape(readings.shape).T.reshape(shape), result)
