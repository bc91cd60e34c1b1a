"""Mixing-length turbulence and rough walls (Mills 1978, §9.4, §9.7 and §9.8)."""

import abc
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, require
from jaxheat.numerics.smooth import blockage, power, reciprocal, root
from jaxheat.runtime.fusion import keep


class WallUnits(NamedTuple):
    """y⁺, v_w⁺, P⁺, and the τ⁺ of Couette flow (eq. 9.4-10)."""

    distance: Array
    blowing: Array
    pressure_gradient: Array
    stress: Array


def _positive(value: Array) -> Array:
    """About `value` where that is not small, and never zero, so that damping stays finite."""
    return (value + root(value * value + 1e-3)) / 2


class Damping(Model):
    """How blowing and a pressure gradient thin the sublayer: the N of 1 − exp(−N y⁺/A)."""

    @abc.abstractmethod
    def _thinning(self, units: WallUnits) -> ArrayLike: ...


class VanDriest(Damping):
    """N = 1: the sublayer of a plate, whatever the flow."""

    def _thinning(self, units: WallUnits) -> ArrayLike:
        return 1.0


class StressDamping(Damping):
    """N = τ⁺ to a power: ½ for Patankar and Spalding (1970), 1 for Launder and Jones (1969)."""

    exponent: Array

    allowed_range: ClassVar = {"exponent": NON_NEGATIVE}

    def __init__(self, *, exponent: ArrayLike = 0.5) -> None:
        store_constants(self, exponent=exponent)

    def _thinning(self, units: WallUnits) -> ArrayLike:
        return power(_positive(units.stress), self.exponent)


class Cebeci(Damping):
    """N = √τ⁺ at the edge of a laminar sublayer that reaches y⁺ = `sublayer` (Cebeci 1970)."""

    sublayer: Array

    allowed_range: ClassVar = {"sublayer": POSITIVE}

    def __init__(self, *, sublayer: ArrayLike = 11.8) -> None:
        store_constants(self, sublayer=sublayer)

    def _thinning(self, units: WallUnits) -> ArrayLike:
        # The report drops the root, and prints the sign of P⁺ against its own definition.
        lift = jnp.minimum(self.sublayer * units.blowing, 20.0)
        gradient = self.sublayer * units.pressure_gradient / blockage(lift)
        return root(_positive(jnp.exp(lift) + gradient))


class LandisMills(Damping):
    """N = exp(`coefficient` v_w⁺), for blowing alone (Landis and Mills 1972)."""

    coefficient: Array

    allowed_range: ClassVar = {"coefficient": NON_NEGATIVE}

    def __init__(self, *, coefficient: ArrayLike = 5.0) -> None:
        store_constants(self, coefficient=coefficient)

    def _thinning(self, units: WallUnits) -> ArrayLike:
        return jnp.exp(jnp.minimum(self.coefficient * units.blowing, 10.0))


class VariablePrandtl(Model):
    """The turbulent Prandtl number max(`wall` − `slope` y⁺^¼, `least`) of eq. 9.4-11."""

    wall: Array
    slope: Array
    least: Array

    allowed_range: ClassVar = {"wall": POSITIVE, "slope": NON_NEGATIVE, "least": POSITIVE}

    def __init__(
        self, *, wall: ArrayLike = 1.43, slope: ArrayLike = 0.17, least: ArrayLike = 0.86
    ) -> None:
        store_constants(self, wall=wall, slope=slope, least=least)

    def _at(self, distance: Array) -> Array:
        return jnp.maximum(self.wall - self.slope * root(root(distance)), self.least)


class _ConstantPrandtl(Model):
    value: Array

    allowed_range: ClassVar = {"value": POSITIVE}

    def _at(self, distance: Array) -> Array:
        return self.value


class MixingLength(Model):
    """The eddy viscosity ρ ℓ² |∂u/∂y|, with ℓ = min(κy, λδ) [1 − exp(−N y⁺/A)].

    The corner of the minimum is rounded, and δ is a smooth measure of where u = 0.99 u_e. Below
    Re_θ = `low_reynolds`, λ rises by Simpson's factor (Re_θ/6000)^−⅛, as the wake fades.

    Args:
        karman: κ.
        outer_length: λ.
        low_reynolds: 0 keeps λ constant.
        damping_length: A.
        damping: The model of N.
        prandtl: The turbulent Prandtl number, or `VariablePrandtl()`.
        schmidt: The turbulent Schmidt number of a foreign gas.
        local_properties: Whether wall units take the local density and viscosity, which a cold
            hypersonic wall needs, or those at the wall.
    """

    karman: Array
    outer_length: Array
    low_reynolds: Array
    damping_length: Array
    damping: Damping
    prandtl: _ConstantPrandtl | VariablePrandtl
    schmidt: Array
    local_properties: bool = eqx.field(static=True)

    allowed_range: ClassVar = dict.fromkeys(
        ("karman", "outer_length", "damping_length", "schmidt"), POSITIVE
    ) | {"low_reynolds": NON_NEGATIVE}

    def __init__(
        self,
        *,
        karman: ArrayLike = 0.41,
        outer_length: ArrayLike = 0.09,
        low_reynolds: ArrayLike = 6000.0,
        damping_length: ArrayLike = 26.0,
        damping: Damping = LandisMills(),
        prandtl: ArrayLike | VariablePrandtl = 0.9,
        schmidt: ArrayLike = 0.8,
        local_properties: bool = True,
    ) -> None:
        if not isinstance(damping, Damping):
            raise TypeError(f"damping must be a model such as Cebeci(), got {damping!r}")
        self.prandtl = (
            prandtl
            if isinstance(prandtl, VariablePrandtl)
            else _ConstantPrandtl(require("prandtl", prandtl, POSITIVE))
        )
        self.damping, self.local_properties = damping, bool(local_properties)
        store_constants(
            self,
            karman=karman,
            outer_length=outer_length,
            damping_length=damping_length,
            schmidt=schmidt,
        )
        store_constants(self, low_reynolds=low_reynolds)

    def _outer_length(self, thickness: Array, momentum_reynolds: Array) -> Array:
        # No layer stays turbulent below Re_θ = 300, so the factor levels off there.
        shortfall = self.low_reynolds**2 / (momentum_reynolds**2 + 300.0**2)
        return self.outer_length * thickness * (1 + shortfall**2) ** (1 / 32)

    def _length(self, distance: Array, outer: Array, units: WallUnits) -> Array:
        inner = self.karman * distance
        crowding = jnp.minimum(inner * reciprocal(outer), 100.0) ** 8
        depth = self.damping._thinning(units) * units.distance * reciprocal(self.damping_length)
        return inner * reciprocal(root(root(root(1 + crowding)))) * (1 - keep(jnp.exp(-depth)))


class Roughness(Model):
    """A rough wall under the turbulent part of a layer, which then starts at y = `height`.

    A fully rough wall has τ_w = ½ C_d ρ u² there, and the sub-layer Stanton number of Dipprey and
    Sabersky, 1/C_h = `resistance` h⁺^0.2 Pr^0.44. Each joins its viscous limit by a sum of squares,
    so that a small height gives the smooth wall. Heights count up to a third of δ.

    Args:
        height: In metres. With the default constants it is that of the equivalent sand grains.
        drag_coefficient: C_d = 2/u_h⁺²; see `correlations.roughness_velocity`. Blowing raises it by
            eq. 9.8-13.
    """

    height: Array
    drag_coefficient: Array
    resistance: Array

    allowed_range: ClassVar = {
        "height": NON_NEGATIVE,
        "drag_coefficient": POSITIVE,
        "resistance": POSITIVE,
    }

    def __init__(
        self,
        *,
        height: ArrayLike,
        drag_coefficient: ArrayLike = 2 / 8.5**2,
        resistance: ArrayLike = 5.19,
    ) -> None:
        store_constants(
            self, height=height, drag_coefficient=drag_coefficient, resistance=resistance
        )

    def _shortfalls(self, height: Array, prandtl: Array, blowing: Array) -> tuple[Array, Array]:
        """u⁺ and T⁺ at the crests over their viscous values, given h⁺ and F = ṁ/(ρu)_e."""
        form = height**2 * (self.drag_coefficient / 2 + 0.8 * blowing)
        film = (height + 1e-6) ** 1.6 * prandtl**1.12 / self.resistance**2
        return 1 / jnp.sqrt(1 + form), 1 / jnp.sqrt(1 + film)
