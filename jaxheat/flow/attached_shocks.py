"""Oblique shocks on wedges, and Taylor and Maccoll's flow over cones."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.bodies import HALF_ANGLE
from jaxheat.flow.hugoniot import EquationOfState, Stream, behind_shock, volume_ratio
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import NON_NEGATIVE, Range, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.runge_kutta import integrate
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.runtime.blocks import map_blocks

TERMS = 16
LEAST_MACH = 1.02
_NODES = np.cos(math.pi * (np.arange(TERMS) + 0.5) / TERMS)
_CONE_STEPS = np.linspace(0, 1, 17) ** 2
_ARGUMENTS = {
    "mach": (NON_NEGATIVE, 3.0),
    "half_angle": (HALF_ANGLE, 0.2),
    "gamma": (Range(1.0, open_low=True), 1.4),
}


class Shocks(NamedTuple):
    """The shocks at every angle to one stream, which is taken to be at least just supersonic.

    κ = Δ(p/ρ)/Δh across a shock changes slowly with the speed normal to it. It is held as a
    Chebyshev series, from which the jump at any angle follows in closed form.
    """

    stream: Stream
    mach: Array
    series: Array

    @staticmethod
    def perfect(stream: Stream, mach: Array, slope: ArrayLike, terms: int = TERMS) -> "Shocks":
        """For κ = (γ − 1)/γ."""
        return Shocks(stream, mach, np.eye(terms, 1) * slope * jnp.ones_like(mach))

    @staticmethod
    def of(gas: EquationOfState, stream: Stream, mach: Array) -> tuple["Shocks", Array]:
        """Also says where they were found."""
        least = jnp.maximum(mach, LEAST_MACH)
        stream = stream._replace(velocity=stream.velocity * least / mach)
        speeds = stream.velocity * (1 + (1 - 1 / least) * (_NODES[:, None] - 1) / 2)
        normal = Stream(*(x.ravel() for x in jnp.broadcast_arrays(speeds, *stream[1:])))
        ratio, found = (x.reshape(speeds.shape) for x in volume_ratio(gas, normal))
        slopes = 2 * (ratio - stream.flow_work / speeds**2) / (1 + ratio)
        to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, TERMS - 1))
        return Shocks(stream, least, matmul(to_series, slopes)), jnp.all(found, axis=0)

    def slope(self, sine: Array) -> Array:
        x = 1 - 2 * (1 - sine) / (1 - 1 / self.mach)
        ahead = further = jnp.zeros_like(x)
        for term in self.series[:0:-1]:
            ahead, further = term + 2 * x * ahead - further, ahead
        return self.series[0] + x * ahead - further

    def behind(self, sine: Array) -> Stream:
        """Behind a shock whose angle has this sine. The velocity is that normal to it."""
        ahead, slope = self.stream._replace(velocity=self.stream.velocity * sine), self.slope(sine)
        ratio = (2 * ahead.flow_work / ahead.velocity**2 + slope) / (2 - slope)
        return behind_shock(ahead, jnp.minimum(ratio, 1 - 1e-6))

    def steepest(self) -> Array:
        """The angle of the shock that turns the stream the most, for γ as behind a normal one."""
        gamma, inverse = 1 / (1 - jnp.sum(self.series, axis=0)), self.mach**-2
        root = jnp.sqrt((gamma + 1) * (inverse**2 + (gamma - 1) * inverse / 2 + (gamma + 1) / 16))
        return jnp.arcsin(jnp.sqrt(((gamma + 1) / 4 - inverse + root) / gamma))


class Attached(NamedTuple):
    """The flow over a wedge or cone. Where it is `detached`, that at the `greatest` half angle."""

    shock_angle: Array
    behind: Stream
    log_pressure_ratio: Array  # on the surface, to the free stream
    velocity: Array  # on the surface
    flow_work: Array  # on the surface
    greatest: Array
    detached: Array


def _surface(shocks: Shocks, angle: Array, conical: bool) -> tuple[Array, Array, Array]:
    """The half angle of the body under a shock, and u/U and (p/ρ)/U² on its surface."""
    sine, speed = jnp.sin(angle), shocks.stream.velocity
    behind, slope = shocks.behind(sine), shocks.slope(sine)
    along, normal, work = jnp.cos(angle), behind.velocity / speed, behind.flow_work / speed**2
    if not conical:
        return angle - jnp.arctan2(normal, along), jnp.hypot(along, normal), work

    def flow_work(radial: Array, polar: ArrayLike) -> Array:
        return work + slope * ((along - radial) * (along + radial) + normal**2 - polar**2) / 2

    def change(progress: Array, state: Array) -> Array:
        # With the polar velocity as the variable, the path ends on the cone and is never singular.
        (ray, radial), polar = state, normal * (progress - 1)
        sound = flow_work(radial, polar) / (1 - slope)
        spread = sound * (2 * radial + polar / jnp.tan(jnp.maximum(ray, 1e-3))) - polar**2 * radial
        turning = -normal * jnp.maximum(sound - polar**2, 0) / jnp.maximum(spread, 1e-6 * sound)
        return jnp.stack([turning, polar * turning])

    half_angle, radial = integrate(change, jnp.stack([angle, along]), _CONE_STEPS)
    return half_angle, radial, flow_work(radial, 0.0)


def attach(shocks: Shocks, half_angle: Array, *, conical: bool) -> Attached:
    """The weak solution. Between the shock and a cone, the gas keeps the κ of the shock."""

    def angle_at(x: Array, shocks: Shocks) -> Array:
        # The shock on a slender cone leaves the Mach angle as the fourth power of the half angle.
        weakest = jnp.arcsin(1 / shocks.mach)
        return weakest + x ** (3 if conical else 1) * (shocks.steepest() - weakest)

    def excess(x: Array, parameters: Any) -> Array:
        shocks, half_angle = parameters
        return _surface(shocks, angle_at(x, shocks), conical)[0] - half_angle

    x, found = rising_root(excess, half_angle + 0.1, (shocks, half_angle), low=0.0, high=1.0)
    angles = angle_at(jnp.stack([x, jnp.ones_like(x)]), shocks)
    (_, greatest), (velocity, _), (work, _) = _surface(shocks, angles, conical)
    sine, stream = jnp.sin(angles[0]), shocks.stream
    behind = shocks.behind(sine)
    work *= stream.velocity**2
    compression = jnp.log(work / behind.flow_work) / shocks.slope(sine)
    rise = behind.log_pressure - stream.log_pressure + compression
    detached = ~found & (x > 0.5)
    return Attached(angles[0], behind, rise, velocity * stream.velocity, work, greatest, detached)


class AttachedShock(Record):
    """The `shock_angle` to the stream, and `mach` and ratios to the free stream on the surface."""

    shock_angle: Array
    mach: Array
    pressure_ratio: Array
    temperature_ratio: Array
    status: Array


def oblique_shock(
    mach: ArrayLike, *, half_angle: ArrayLike, gamma: ArrayLike = 1.4
) -> AttachedShock:
    """The weak shock on a wedge in a perfect gas. It is `NOT_CONVERGED` where it would detach.

    >>> print(f"{oblique_shock(2.0, half_angle=0.174533).pressure_ratio:.3f}")
    1.707
    """
    return _solve(_on_wedge, mach=mach, half_angle=half_angle, gamma=gamma)


def conical_shock(
    mach: ArrayLike, *, half_angle: ArrayLike, gamma: ArrayLike = 1.4
) -> AttachedShock:
    """Taylor and Maccoll's flow of a perfect gas over a sharp cone.

    It is `NOT_CONVERGED` from about a degree short of the angle at which the shock detaches.
    """
    return _solve(_on_cone, mach=mach, half_angle=half_angle, gamma=gamma)


def _solve(kernel: Any, **given: ArrayLike) -> AttachedShock:
    checked = {name: require(name, value, _ARGUMENTS[name][0]) for name, value in given.items()}
    return map_blocks(kernel, checked, None, block=128)


def _in_perfect_gas(given: dict[str, Array], conical: bool) -> AttachedShock:
    values, status = admit_all(given, _ARGUMENTS)
    gamma, subsonic = values["gamma"], values["mach"] <= 1
    mach, ones = jnp.where(subsonic, 2.0, values["mach"]), jnp.ones_like(gamma)
    stream = Stream(mach * jnp.sqrt(gamma), 0 * ones, gamma / (gamma - 1), ones)
    shocks = Shocks.perfect(stream, mach, 1 - 1 / gamma, terms=1)
    flow = attach(shocks, values["half_angle"], conical=conical)
    status |= flag((flow.detached | subsonic) & (status == 0), Status.NOT_CONVERGED)
    surface_mach = flow.velocity / jnp.sqrt(gamma * flow.flow_work)
    pressure = jnp.exp(flow.log_pressure_ratio)
    result = AttachedShock(flow.shock_angle, surface_mach, pressure, flow.flow_work, status)
    return blank_failures(result, status)


def _on_wedge(given: dict[str, Array], _: None) -> AttachedShock:
    return _in_perfect_gas(given, conical=False)


def _on_cone(given: dict[str, Array], _: None) -> AttachedShock:
    return _in_perfect_gas(given, conical=True)
