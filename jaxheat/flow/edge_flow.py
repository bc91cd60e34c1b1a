"""The flow at the edge of the boundary layer along a body (Mills 1978, §2.3 and §2.4)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.correlations.inviscid import wilkinson_shock
from jaxheat.flow import surface_pressure
from jaxheat.flow.attached_shocks import LEAST_MACH, Shocks, attach
from jaxheat.flow.bodies import RIGHT_ANGLE, Body, Outline
from jaxheat.flow.hugoniot import Stream
from jaxheat.flow.stagnation import Edge, Geometry, edge_block
from jaxheat.flow.surface_tables import AlongSurface, EdgeConditions
from jaxheat.gas.table import GasTable
from jaxheat.numerics.hermite import monotone_slopes
from jaxheat.numerics.runge_kutta import integrate
from jaxheat.numerics.smooth import smoothstep
from jaxheat.numerics.status import Status, flag

_STEPS = np.linspace(0, 1, 3)
_SLOW, _SUPERSONIC = 0.5, 2.0


class Source(NamedTuple):
    """The state that the gas along the surface comes from. `kinetic` is u²/2."""

    log_pressure: Array
    enthalpy: Array
    kinetic: Array


class EdgeStation(NamedTuple):
    """The gas of the innermost streamline at each station."""

    arc_length: Array
    spread: Array  # the radius of a body of revolution, and otherwise 1
    log_pressure: Array
    kinetic: Array
    pressure_slope: Array  # d ln p/d ln s
    swallowing: Array  # from 0 where the edge stays isentropic to 1


class BowWave(NamedTuple):
    """A hyperbola with Wilkinson's radius at the nose and the aft cone's shock as its asymptote.

    His own conic closes on itself behind the sonic point, which most streamlines pass outside.
    """

    shocks: Shocks
    capture: Array  # ρ∞ U R_s²/2, the flow per radian within one shock radius of the axis
    asymptote: Array  # the square of its slope

    def enthalpy(self, table: GasTable, flow: Array, log_pressure: Array) -> Array:
        """At this pressure, on the streamline that has this flow per radian inside it."""
        square = flow / self.capture
        sine = jnp.sqrt(1 - square / (1 + square * (1 + self.asymptote)))
        _, start, enthalpy, _ = self.shocks.behind(sine)
        return enthalpy * jnp.exp(_isentrope(table, start, enthalpy, log_pressure - start))


class EdgeFlow(NamedTuple):
    """All that a boundary layer needs of the flow outside it. Enthalpy is the table's."""

    stations: EdgeStation
    total_enthalpy: Array
    growth: Array  # the power of s with which ρ μ u r² starts
    wave: BowWave


class _Surface(NamedTuple):
    source: Source
    log_pressure_ratio: Array
    swallowing: Array
    shocks: Shocks
    shock_angle: Array
    status: Array


def _isentrope(table: GasTable, log_pressure: Array, enthalpy: Array, change: Array) -> Array:
    """The change in ln h for this change in ln p, by dh = dp/ρ."""

    def slope(x: Array, log_ratio: Array) -> Array:
        here = enthalpy * jnp.exp(log_ratio)
        return change * table.flow_work(log_pressure + x * change, here) / here

    return integrate(slope, jnp.zeros_like(change), _STEPS)


def _isentropic_pressure(table: GasTable, source: Source, kinetic: Array) -> Array:
    change = jnp.log1p((source.kinetic - kinetic) / source.enthalpy)

    def slope(x: Array, log_ratio: Array) -> Array:
        here = source.enthalpy * jnp.exp(x * change)
        return change * here / table.flow_work(source.log_pressure + log_ratio, here)

    return source.log_pressure + integrate(slope, jnp.zeros_like(change), _STEPS)


def isentropic_exponent(table: GasTable, log_pressure: Array, enthalpy: Array) -> Array:
    """ρa²/p. Along an isentrope dh = dp/ρ, and d(p/ρ)/dh = (γ − 1)/γ."""
    work = table.flow_work(log_pressure, enthalpy)
    _, slope = jax.jvp(table.flow_work, (log_pressure, enthalpy), (1 / work, jnp.ones_like(work)))
    return 1 / (1 - slope)


def _undisturbed(stream: Stream, outline: Outline) -> _Surface:
    zero, nothing = jnp.zeros_like(stream.velocity), jnp.zeros_like(outline.turn)
    source = Source(stream.log_pressure, stream.enthalpy, stream.velocity**2 / 2)
    # Nothing is swallowed, so any well-behaved shock will do.
    fast = stream._replace(velocity=3 * jnp.sqrt(1.4 * stream.flow_work))
    shocks = Shocks.perfect(fast, zero + 3, 2 / 7)
    return _Surface(source, nothing, nothing, shocks, zero + 1, zero.astype(jnp.int32))


def _behind_tip(table: GasTable, nose: Edge, outline: Outline, conical: bool) -> _Surface:
    free, stream = _undisturbed(nose.stream, outline), nose.stream
    shocks, found = Shocks.of(table, stream, nose.flow.mach)
    tip = jnp.maximum(RIGHT_ANGLE - outline.turn[0], (0.15 if conical else 0.02) / shocks.mach)
    flow = attach(shocks, tip, conical=conical)
    attached = found & ~flow.detached & (nose.flow.mach >= LEAST_MACH)
    _, log_pressure, enthalpy, _ = flow.behind
    behind = Source(log_pressure, enthalpy, free.source.kinetic - (enthalpy - stream.enthalpy))
    tangent = surface_pressure.tangent_pressure(outline, shocks, flow, tip, conical=conical)
    return free._replace(
        source=jax.tree.map(lambda a, b: jnp.where(attached, a, b), behind, free.source),
        log_pressure_ratio=jnp.where(attached, tangent - (log_pressure - stream.log_pressure), 0.0),
        status=flag(~attached, Status.NOT_CONVERGED),
    )


def _behind_nose(table: GasTable, nose: Edge, outline: Outline, body: Body) -> _Surface:
    mach, conical = nose.flow.mach, body.axisymmetric
    source = Source(nose.log_pressure, nose.enthalpy, jnp.zeros_like(mach))
    # The gradient is that for a unit radius, which makes this 1 − p∞/p₀ in a supersonic stream.
    reach = nose.flow.velocity_gradient**2 / (2 * table.flow_work(*source[:2]))
    supersonic = smoothstep(mach, 1.2, _SUPERSONIC)
    gamma = isentropic_exponent(table, *source[:2])
    ratio = surface_pressure.nose_pressure(outline, reach, gamma, supersonic)
    if body._ROUND:
        status = flag((mach > _SLOW) & (mach < _SUPERSONIC), Status.OUT_OF_RANGE)
        free = _undisturbed(nose.stream, outline)
        return free._replace(source=source, log_pressure_ratio=ratio, status=status)

    shocks, found = Shocks.of(table, nose.stream, mach)
    angle = RIGHT_ANGLE - outline.turn
    aft = jnp.maximum(angle[-1], 0.15 / shocks.mach)
    flow = attach(shocks, aft, conical=conical)
    tangent = surface_pressure.tangent_pressure(outline, shocks, flow, aft, conical=conical)
    tangent += nose.stream.log_pressure - nose.log_pressure
    weight = supersonic * surface_pressure.attachment(angle, flow)
    ratio = surface_pressure.with_flank(outline, ratio, tangent, weight)
    # The nose keeps the entropy of the normal shock, as the report assumes it does.
    size = jnp.minimum(outline.nose_radius, jnp.max(outline.radius, axis=0))
    swallowing = weight[-1] * smoothstep(outline.arc_length / size, 1.0, 4.0) * float(conical)
    status = flag(mach < _SUPERSONIC, Status.OUT_OF_RANGE) | flag(~found, Status.NOT_CONVERGED)
    return _Surface(source, ratio, swallowing, shocks, flow.shock_angle, status)


def _kinetic(table: GasTable, source: Source, log_pressure_ratio: Array) -> Array:
    log_ratio = _isentrope(table, source.log_pressure, source.enthalpy, log_pressure_ratio)
    return source.kinetic - source.enthalpy * jnp.expm1(log_ratio)


def _given(
    table: GasTable, source: Source, given: EdgeConditions, arc_length: Array, sharp: bool
) -> tuple[Array, Array, Array]:
    """ln p, u²/2 and the status, from the user's own tables."""
    status = jnp.int32(0)

    def column(rows: AlongSurface) -> Array:
        nonlocal status
        values, bad = rows.at(arc_length)
        short = rows.arc_length[-1] < 0.999 * arc_length[-1]
        late = (rows.arc_length[0] > 2 * (rows.arc_length[1] - rows.arc_length[0])) & (not sharp)
        status |= bad | flag(short | late, Status.OUT_OF_RANGE)
        return values

    def approach(rows: AlongSurface) -> Array:
        """s over that of the first row, up to 1. At a blunt nose u goes as s and p falls as s²."""
        ahead = (arc_length < rows.arc_length[0]) & (not sharp)
        return jnp.where(ahead, arc_length / jnp.where(ahead, rows.arc_length[0], 1.0), 1.0)

    if (pressure := given.pressure) is not None:
        # Taken from the first row before it is interpolated, the fall near a nose keeps its digits.
        first = jnp.where(pressure.values[0] > 0, pressure.values[0], 1.0)
        fall = column(AlongSurface(arc_length=pressure.arc_length, values=pressure.values - first))
        status |= flag(~jnp.all(pressure.values > 0), Status.INVALID_INPUT)
        if not sharp:
            near, far = pressure.arc_length[:2] ** 2
            drop = first - pressure.values[1]
            rise = jnp.where(drop > 0, drop, 0.0) * near / jnp.where(far > near, far - near, 1.0)
            first, fall = first + rise, fall - rise * approach(pressure) ** 2
        ratio = jnp.log1p(jnp.maximum(fall / first, -1 + 1e-7))
        log_pressure = jnp.log(first) + ratio
    if given.velocity is None:
        if sharp:
            ratio = log_pressure - source.log_pressure
        else:
            source = source._replace(log_pressure=jnp.log(first))
        return log_pressure, _kinetic(table, source, ratio), status

    kinetic = (column(given.velocity) * approach(given.velocity)) ** 2 / 2
    total = source.enthalpy + source.kinetic
    kinetic = jnp.where(kinetic < total, kinetic, 0.0)
    if given.pressure is None:
        log_pressure = _isentropic_pressure(table, source, kinetic)
    return log_pressure, kinetic, status


def edge_flow(
    table: GasTable,
    body: Body,
    outline: Outline,
    flight: dict[str, Array],
    given: EdgeConditions | None,
) -> tuple[EdgeFlow, Array | None, Array]:
    """For a block of moving streams. Also the stand-off of a bow shock, and the status."""
    geometry = Geometry.SPHERE if body.axisymmetric else Geometry.CYLINDER
    ones = jnp.ones_like(flight["velocity"])
    nose = edge_block(flight | {"nose_radius": ones}, (table, geometry))
    if body._PARALLEL:
        surface = _undisturbed(nose.stream, outline)
    elif body.sharp:
        surface = _behind_tip(table, nose, outline, body.axisymmetric)
    else:
        surface = _behind_nose(table, nose, outline, body)

    arc, source, swallowing = outline.arc_length, surface.source, surface.swallowing
    if given is None:
        log_pressure = source.log_pressure + surface.log_pressure_ratio
        kinetic, status = _kinetic(table, source, surface.log_pressure_ratio), surface.status
        fault = Status.NOT_CONVERGED
    else:
        log_pressure, kinetic, status = _given(table, source, given, arc, body.sharp)
        swallowing, fault = 0 * swallowing, Status.INVALID_INPUT
    # The stations along the surface, not the gas at rest, say whether the gas model holds.
    status |= nose.flow.status & ~Status.OUT_OF_RANGE.value
    moving = jnp.all(kinetic > 0, axis=0)
    status |= flag(~moving, fault)
    kinetic = jnp.where(moving, kinetic, 0.01 * nose.enthalpy)

    # Logarithms make the slope exact for a power law, and the limiter keeps kinks from ringing.
    power = monotone_slopes(jnp.log(arc / arc[-1]).T, jnp.log(kinetic / kinetic[-1]).T).T / 2
    slope = -2 * kinetic * power / table.flow_work(log_pressure, nose.enthalpy - kinetic)
    spread = outline.radius if body.axisymmetric else jnp.ones_like(arc)
    stations = EdgeStation(arc, spread, log_pressure, kinetic, slope, swallowing)

    standoff, radius = None, ones
    if body.axisymmetric and not body.sharp:
        gradient = jnp.sqrt(2 * kinetic[0]) / arc[0] * outline.nose_radius / flight["velocity"]
        compression = jnp.maximum(nose.flow.shock_density_ratio, 1.01)
        shock = wilkinson_shock(density_ratio=compression, relative_gradient=gradient)
        standoff = jnp.where(nose.flow.mach > 1, shock.standoff * outline.nose_radius, jnp.inf)
        radius = shock.radius * outline.nose_radius
    capture = flight["density"] * flight["velocity"] * radius**2 / 2
    wave = BowWave(surface.shocks, capture, jnp.tan(surface.shock_angle) ** 2)
    growth = jnp.maximum(power[0], -0.5) + 2 * body.axisymmetric
    return EdgeFlow(stations, nose.enthalpy, growth, wave), standoff, status
