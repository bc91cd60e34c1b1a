"""Models of the mixing length, its damping, and a rough wall (Mills 1978, §9.4, §9.7 and §9.8).

`eddy_viscosity` and `rough_wall` put them into the layer's equations.
"""

import abc
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.arrays import Batch, Cells, Points
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, require
from jaxheat.numerics.smooth import blockage, power, reciprocal, root
from jaxheat.runtime.fusion import computed_once


class WallUnits(NamedTuple):
    """The flow at some distance from the wall, in units of v* = √(τ_w/ρ) and ν.

    Attributes:
        distance: y⁺ = y v*/ν.
        blowing: v_w⁺ = ṁ/ρv*.
        pressure_gradient: P⁺ = ν (dp/ds)/(v* τ_w).
        stress: τ⁺ = τ/τ_w, as in Couette flow (eq. 9.4-10). It may be negative.
    """

    distance: Points
    blowing: Points
    pressure_gradient: Points
    stress: Points


def _positive(value: Points) -> Points:
    """About `value` where that is not small, and never zero, so that damping stays finite."""
    return (value + root(value * value + 1e-3)) / 2


class Damping(Model):
    """How blowing and a pressure gradient thin the sublayer: the N of 1 − exp(−N y⁺/A)."""

    @abc.abstractmethod
    def sublayer_thinning(self, units: WallUnits) -> ArrayLike:
        """Return N at each point, finite and positive. It is 1 on a plate without blowing.

        A damping of one's own implements this hook. `units` has y⁺, v_w⁺, P⁺ and τ⁺ as its
        `distance`, `blowing`, `pressure_gradient` and `stress`.
        """


class VanDriest(Damping):
    """N = 1: the sublayer of a plate, whatever the flow."""

    def sublayer_thinning(self, units: WallUnits) -> ArrayLike:
        return 1.0


class StressDamping(Damping):
    """N = τ⁺ to a power: ½ for Patankar and Spalding (1970), 1 for Launder and Jones (1969)."""

    exponent: Array

    allowed_range: ClassVar = {"exponent": NON_NEGATIVE}

    def __init__(self, *, exponent: ArrayLike = 0.5) -> None:
        store_constants(self, exponent=exponent)

    def sublayer_thinning(self, units: WallUnits) -> ArrayLike:
        return power(_positive(units.stress), self.exponent)


class Cebeci(Damping):
    """N = √τ⁺ at the edge of a laminar sublayer that reaches y⁺ = `sublayer` (Cebeci 1970)."""

    sublayer: Array

    allowed_range: ClassVar = {"sublayer": POSITIVE}

    def __init__(self, *, sublayer: ArrayLike = 11.8) -> None:
        store_constants(self, sublayer=sublayer)

    def sublayer_thinning(self, units: WallUnits) -> ArrayLike:
        """N² = exp(y⁺v_w⁺) + (P⁺/v_w⁺)[exp(y⁺v_w⁺) − 1], at y⁺ = `sublayer`."""
        # The report drops the root, and prints the sign of P⁺ against its own definition.
        exponent = jnp.minimum(self.sublayer * units.blowing, 20.0)
        gradient = self.sublayer * units.pressure_gradient / blockage(exponent)
        return root(_positive(jnp.exp(exponent) + gradient))


class LandisMills(Damping):
    """N = exp(`coefficient` v_w⁺), for blowing alone (Landis and Mills 1972)."""

    coefficient: Array

    allowed_range: ClassVar = {"coefficient": NON_NEGATIVE}

    def __init__(self, *, coefficient: ArrayLike = 5.0) -> None:
        store_constants(self, coefficient=coefficient)

    def sublayer_thinning(self, units: WallUnits) -> ArrayLike:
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

    def at(self, y_plus: Points) -> Points:
        """Pr_t at this y⁺. A law of one's own overrides this hook, and must stay positive."""
        return jnp.maximum(self.wall - self.slope * root(root(y_plus)), self.least)


class _ConstantPrandtl(Model):
    value: Array

    allowed_range: ClassVar = {"value": POSITIVE}

    def at(self, y_plus: Points) -> Points:
        return self.value


class MixingLength(Model):
    """The eddy viscosity ρ l² |∂u/∂y|, with l = min(κy, λδ) [1 − exp(−N y⁺/A)].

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

    @computed_once
    def outer_limit(self, thickness: Batch, momentum_reynolds: Batch) -> Batch:
        """λδ, the mixing length in the outer part of the layer (eq. 9.4-7), given δ and Re_θ.

        An override of this hook must return a positive length, in the unit of `thickness`.
        """
        # No layer stays turbulent below Re_θ = 300, so Simpson's factor levels off there.
        shortfall = self.low_reynolds**2 / (momentum_reynolds**2 + 300.0**2)
        return self.outer_length * thickness * (1 + shortfall**2) ** (1 / 32)

    @computed_once
    def length(self, distance: Cells, outer_limit: Batch, units: WallUnits) -> Cells:
        """The mixing length min(κy, λδ) [1 − exp(−N y⁺/A)], by eqs. 9.4-6, 9.4-7 and 9.4-9.

        An override of this hook must return a length in the unit of `distance`, which is y.
        """
        undamped = _rounded_minimum(self.karman * distance, outer_limit)
        thinning = self.damping.sublayer_thinning(units)
        return undamped * (1 - _sublayer_share(units.distance * thinning, self.damping_length))


def _rounded_minimum(inner: Cells, outer: Batch) -> Cells:
    """inner/(1 + (inner/outer)⁸)^⅛."""
    excess = jnp.minimum(inner * reciprocal(outer), 100.0) ** 8
    return inner * reciprocal(root(root(root(1 + excess))))


@computed_once
def _sublayer_share(thinned_distance: Cells, damping_length: Batch) -> Cells:
    """exp(−N y⁺/A): the share of the mixing length that van Driest's damping takes away."""
    return jnp.exp(-(thinned_distance * reciprocal(damping_length)))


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

    def slip_ratio(self, h_plus: Batch, blowing: Batch) -> Batch:
        """u_h⁺/h⁺ = (1 + h⁺² C_d/2)^−½, with C_d raised by eq. 9.8-13 for F = ṁ/(ρu)_e.

        This is the velocity at the crests over its viscous value, and tends to eq. 9.8-4. An
        override of this hook must return a positive ratio that is 1 at h⁺ = 0.
        """
        form_drag = h_plus**2 * (self.drag_coefficient / 2 + 0.8 * blowing)
        return 1 / jnp.sqrt(1 + form_drag)

    def jump_ratio(self, h_plus: Batch, prandtl: Batch) -> Batch:
        """T_h⁺/(Pr h⁺) = (1 + (C_h Pr h⁺)²)^−½, with the C_h of eq. 9.8-11.

        This is the jump in enthalpy up to the crests over its value by conduction alone. An
        override of this hook must return a positive ratio that is 1 at h⁺ = 0.
        """
        convected = (h_plus + 1e-6) ** 1.6 * prandtl**1.12 / self.resistance**2
        return 1 / jnp.sqrt(1 + convected)
