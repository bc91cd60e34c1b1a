"""Oblique shocks on wedges, and Taylor and Maccoll's flow over cones.

β is the angle between the shock and the stream. A real gas enters through κ = Δ(p/ρ)/Δh across
the shock, which in a perfect gas is (γ − 1)/γ.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.flow.bodies import HALF_ANGLE
from jaxheat.flow.hugoniot import EquationOfState, Stream, behind_shock, volume_ratio
from jaxheat.numerics.arrays import Batch, Mask, Points
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import NON_NEGATIVE, Range, admit_fields, require_fields
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.runge_kutta import integrate
from jaxheat.numerics.status import Status, blank_failures, flag
from jaxheat.runtime.blocks import Kernel, map_blocks
from jaxheat.runtime.fusion import computed_once, differentiated_once

TERMS = 16
LEAST_MACH = 1.02
_CHEBYSHEV_NODES = np.cos(math.pi * (np.arange(TERMS) + 0.5) / TERMS)
_CONE_STEPS = np.linspace(0, 1, 17) ** 2
_ARGUMENTS = {
    "mach": (NON_NEGATIVE, 3.0),
    "half_angle": (HALF_ANGLE, 0.2),
    "gamma": (Range(1.0, open_low=True), 1.4),
}


class ObliqueShocks(NamedTuple):
    """The shocks at every angle to one stream, which is taken to be at least just supersonic.

    κ changes slowly with the speed normal to the shock. It is held as a Chebyshev series in sin β,
    from the Mach wave to the normal shock, and the jump at any angle follows in closed form.
    """

    stream: Stream
    mach: Batch
    series: Float[Array, "#terms #batch"]

    @staticmethod
    def perfect(
        stream: Stream, mach: Batch, kappa: ArrayLike, terms: int = TERMS
    ) -> "ObliqueShocks":
        """The shocks in a gas of constant κ."""
        return ObliqueShocks(stream, mach, np.eye(terms, 1) * kappa * jnp.ones_like(mach))

    @staticmethod
    def of(gas: EquationOfState, stream: Stream, mach: Batch) -> tuple["ObliqueShocks", Mask]:
        """The shocks in any gas, and where the normal shocks that they are fitted to converged."""
        supersonic = jnp.maximum(mach, LEAST_MACH)
        stream = stream._replace(velocity=stream.velocity * supersonic / mach)
        sines = 1 + (1 - 1 / supersonic) * (_CHEBYSHEV_NODES[:, None] - 1) / 2
        speeds = stream.velocity * sines
        normal = Stream(*(x.ravel() for x in jnp.broadcast_arrays(speeds, *stream[1:])))
        ratio, found = (x.reshape(speeds.shape) for x in volume_ratio(gas, normal))
        kappas = 2 * (ratio - stream.flow_work / speeds**2) / (1 + ratio)  # `behind`, solved for κ
        to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(_CHEBYSHEV_NODES, TERMS - 1))
        return ObliqueShocks(stream, supersonic, matmul(to_series, kappas)), jnp.all(found, axis=0)

    @computed_once
    @differentiated_once
    def kappa(self, sine: Points) -> Points:
        """κ at this sin β, summed by Clenshaw's recurrence."""
        x = 1 - 2 * (1 - sine) / (1 - 1 / self.mach)
        last = before_last = jnp.zeros_like(x)
        for term in self.series[:0:-1]:
            last, before_last = term + 2 * x * last - before_last, last
        return self.series[0] + x * last - before_last

    def behind(self, sine: Points) -> Stream:
        """The gas behind a shock, from ρ₁/ρ₂ = (2 p₁/ρ₁u₁² + κ)/(2 − κ) with u₁ = U sin β.

        The velocity of the result is the component normal to the shock.
        """
        ahead, kappa = self.stream._replace(velocity=self.stream.velocity * sine), self.kappa(sine)
        ratio = (2 * ahead.flow_work / ahead.velocity**2 + kappa) / (2 - kappa)
        return behind_shock(ahead, jnp.minimum(ratio, 1 - 1e-6))

    def angle_of_greatest_turn(self) -> Batch:
        """The β that turns the stream the most, for γ as behind a normal shock.

        γ sin²β = (γ + 1)/4 − 1/M² + √{(γ + 1) [1/M⁴ + (γ − 1)/(2M²) + (γ + 1)/16]}.
        """
        gamma, inverse = 1 / (1 - jnp.sum(self.series, axis=0)), self.mach**-2
        root = jnp.sqrt((gamma + 1) * (inverse**2 + (gamma - 1) * inverse / 2 + (gamma + 1) / 16))
        return jnp.arcsin(jnp.sqrt(((gamma + 1) / 4 - inverse + root) / gamma))


class AttachedFlow(NamedTuple):
    """The flow over a wedge or cone. Where it is `detached`, it is that at `detachment_angle`."""

    shock_angle: Batch
    behind: Stream
    log_pressure_ratio: Batch  # on the surface, to the free stream
    velocity: Batch  # on the surface
    flow_work: Batch  # p/ρ on the surface
    detachment_angle: Batch  # the greatest half angle that holds a shock attached
    detached: Mask


class _ShockedGas(NamedTuple):
    """Just behind a shock: the velocity along it and normal to it over U, and (p/ρ)/U²."""

    tangential: Points
    normal: Points
    flow_work: Points
    kappa: Points


class _SurfaceUnderShock(NamedTuple):
    """The half angle of the body that makes a shock, and u/U and (p/ρ)/U² on its surface."""

    half_angle: Points
    velocity: Points
    flow_work: Points


class _AttachmentTarget(NamedTuple):
    shocks: ObliqueShocks
    half_angle: Batch


def _conical_flow_work(gas: _ShockedGas, radial: Points, polar: ArrayLike) -> Points:
    """p/ρ = (p/ρ)₂ + κ (V₂² − V_r² − V_θ²)/2, since the total enthalpy is constant."""
    fall = (gas.tangential - radial) * (gas.tangential + radial) + gas.normal**2 - polar**2
    return gas.flow_work + gas.kappa * fall / 2


def _taylor_maccoll(gas: _ShockedGas, ray: Points, radial: Points, polar: Points) -> Points:
    """dθ/dV_θ = −(a² − V_θ²)/[a² (2V_r + V_θ cot θ) − V_θ² V_r], times the V_n behind the shock."""
    sound_squared = _conical_flow_work(gas, radial, polar) / (1 - gas.kappa)
    divergence = 2 * radial + polar / jnp.tan(jnp.maximum(ray, 1e-3))
    denominator = jnp.maximum(sound_squared * divergence - polar**2 * radial, 1e-6 * sound_squared)
    return -gas.normal * jnp.maximum(sound_squared - polar**2, 0) / denominator


def _cone_under(gas: _ShockedGas, shock_angle: Points) -> _SurfaceUnderShock:
    """Integrate Taylor and Maccoll's equation and dV_r/dθ = V_θ from the shock to V_θ = 0."""

    def slopes(progress: Array, state: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        # With the polar velocity as the variable, the path ends on the cone and is never singular.
        (ray, radial), polar = state, gas.normal * (progress - 1)
        ray_slope = _taylor_maccoll(gas, ray, radial, polar)
        return jnp.stack([ray_slope, polar * ray_slope])

    half_angle, radial = integrate(slopes, jnp.stack([shock_angle, gas.tangential]), _CONE_STEPS)
    return _SurfaceUnderShock(half_angle, radial, _conical_flow_work(gas, radial, 0.0))


def _wedge_under(gas: _ShockedGas, shock_angle: Points) -> _SurfaceUnderShock:
    """tan(β − θ) = V_n/V_t, and the flow behind the shock is uniform."""
    half_angle = shock_angle - jnp.arctan2(gas.normal, gas.tangential)
    return _SurfaceUnderShock(half_angle, jnp.hypot(gas.tangential, gas.normal), gas.flow_work)


def _body_under(shocks: ObliqueShocks, shock_angle: Points, conical: bool) -> _SurfaceUnderShock:
    sine, speed = jnp.sin(shock_angle), shocks.stream.velocity
    behind = shocks.behind(sine)
    gas = _ShockedGas(
        tangential=jnp.cos(shock_angle),
        normal=behind.velocity / speed,
        flow_work=behind.flow_work / speed**2,
        kappa=shocks.kappa(sine),
    )
    return (_cone_under if conical else _wedge_under)(gas, shock_angle)


def _weak_shock_angle(shocks: ObliqueShocks, x: Points, conical: bool) -> Points:
    """β from the Mach angle at x = 0 to that of the greatest turn at x = 1."""
    mach_angle = jnp.arcsin(1 / shocks.mach)
    # The shock on a slender cone leaves the Mach angle as the fourth power of the half angle.
    return mach_angle + x ** (3 if conical else 1) * (shocks.angle_of_greatest_turn() - mach_angle)


def attach(shocks: ObliqueShocks, half_angle: Batch, *, conical: bool) -> AttachedFlow:
    """The weak solution. Between the shock and a cone, the gas keeps the κ of the shock."""

    def excess(x: Batch, target: _AttachmentTarget) -> Batch:
        shock_angle = _weak_shock_angle(target.shocks, x, conical)
        return _body_under(target.shocks, shock_angle, conical).half_angle - target.half_angle

    target = _AttachmentTarget(shocks, half_angle)
    x, found = rising_root(excess, half_angle + 0.1, target, low=0.0, high=1.0)
    # Row 0 is the solution and row 1 the point of detachment, so that one integration serves both.
    angles = _weak_shock_angle(shocks, jnp.stack([x, jnp.ones_like(x)]), conical)
    surface = _body_under(shocks, angles, conical)
    sine, stream = jnp.sin(angles[0]), shocks.stream
    behind = shocks.behind(sine)
    flow_work = surface.flow_work[0] * stream.velocity**2
    # From the shock to the surface the gas follows the isentrope p ∝ (p/ρ)^(1/κ).
    compression = jnp.log(flow_work / behind.flow_work) / shocks.kappa(sine)
    return AttachedFlow(
        shock_angle=angles[0],
        behind=behind,
        log_pressure_ratio=behind.log_pressure - stream.log_pressure + compression,
        velocity=surface.velocity[0] * stream.velocity,
        flow_work=flow_work,
        detachment_angle=surface.half_angle[1],
        detached=~found & (x > 0.5),
    )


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
    return _solve(_on_wedge, mach, half_angle, gamma)


def conical_shock(
    mach: ArrayLike, *, half_angle: ArrayLike, gamma: ArrayLike = 1.4
) -> AttachedShock:
    """Taylor and Maccoll's flow of a perfect gas over a sharp cone.

    It is `NOT_CONVERGED` from about a degree short of the angle at which the shock detaches.
    """
    return _solve(_on_cone, mach, half_angle, gamma)


class _AttachedShockInputs(NamedTuple):
    mach: Batch
    half_angle: Batch
    gamma: Batch


def _solve(kernel: Kernel[AttachedShock], *given: ArrayLike) -> AttachedShock:
    inputs = require_fields(_AttachedShockInputs._make(given), _ARGUMENTS)
    return map_blocks(kernel, inputs, None, block=128)


def _in_perfect_gas(given: _AttachedShockInputs, conical: bool) -> AttachedShock:
    (mach, half_angle, gamma), status = admit_fields(given, _ARGUMENTS)
    subsonic = mach <= 1
    mach, ones = jnp.where(subsonic, 2.0, mach), jnp.ones_like(gamma)
    # The units are those in which the free stream has p = 1 and p/ρ = 1.
    stream = Stream(mach * jnp.sqrt(gamma), 0 * ones, gamma / (gamma - 1), ones)
    shocks = ObliqueShocks.perfect(stream, mach, 1 - 1 / gamma, terms=1)
    flow = attach(shocks, half_angle, conical=conical)
    status |= flag((flow.detached | subsonic) & (status == 0), Status.NOT_CONVERGED)
    result = AttachedShock(
        shock_angle=flow.shock_angle,
        mach=flow.velocity / jnp.sqrt(gamma * flow.flow_work),
        pressure_ratio=jnp.exp(flow.log_pressure_ratio),
        temperature_ratio=flow.flow_work,
        status=status,
    )
    return blank_failures(result, status)


def _on_wedge(given: _AttachedShockInputs, _: None) -> AttachedShock:
    return _in_perfect_gas(given, conical=False)


def _on_cone(given: _AttachedShockInputs, _: None) -> AttachedShock:
    return _in_perfect_gas(given, conical=True)
