"""The conductances ρ_e u_e St of a surface energy balance, and how blowing lowers them.

There are two Stanton numbers for heat, and each goes with its own form of the balance (Mills 1978,
§7.1). They differ unless the Lewis number is one, so each is a type of its own, which brings its
form with it.
"""

import abc
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE
from jaxheat.surface.film.blowing import correction

_STRONGEST_SUCTION = -0.999


class Conductance(Model):
    """ρ_e u_e St₀ in kg/(m² s), and how blowing lowers it."""

    unblown: Array
    blowing_factor: Array

    @abc.abstractmethod
    def mass_to_heat_ratio(self) -> Array | float:
        """C_M/C_H, the conductance for mass over this one for heat.

        A subclass returns a positive number, or an array that broadcasts with its constants. The
        ratio is taken to be the same with blowing and without.
        """


class TotalConductance(Conductance):
    """Conduction and diffusion together, over h_r − h_w (eq. 7.1-8), for a Lewis number of one.

    This is heat flux/(total enthalpy − wall enthalpy) of `stagnation_heating`, and it holds
    whatever reacts in the boundary layer. The balance is eq. 7.1-4.

    Args:
        unblown: ρ_e u_e St₀, without mass transfer, in kg/(m² s).
        blowing_factor: a in St/St₀ = ln(1 + aB')/(aB'). It is 1 in film theory and customary for
            laminar flow. Give 0 for a conductance that already allows for blowing.
    """

    allowed_range: ClassVar = {"unblown": NON_NEGATIVE, "blowing_factor": NON_NEGATIVE}

    def __init__(self, unblown: ArrayLike, *, blowing_factor: ArrayLike = 1.0) -> None:
        store_constants(self, unblown=unblown, blowing_factor=blowing_factor)

    def mass_to_heat_ratio(self) -> Array | float:
        """C_M/C_H = 1."""
        return 1.0


class FrozenConductance(Conductance):
    """Conduction alone, over h_r − h_ew (eq. 7.1-9), for a boundary layer without reactions.

    h_ew is the enthalpy that the edge's species have at the wall's temperature. They diffuse to
    the wall with C_M = Le^(2/3) C_H. The balance is eq. 7.1-6, or 7.1-7 for unequal diffusion.

    Args:
        unblown: ρ_e u_e St₀, without mass transfer, in kg/(m² s).
        lewis: ρD cp/k, which is Pr/Sc. Some books use its inverse.
        blowing_factor: As for `TotalConductance`, with B' formed on this conductance.
    """

    lewis: Array

    allowed_range: ClassVar = TotalConductance.allowed_range | {"lewis": POSITIVE}

    def __init__(
        self, unblown: ArrayLike, *, lewis: ArrayLike = 1.0, blowing_factor: ArrayLike = 1.0
    ) -> None:
        store_constants(self, unblown=unblown, lewis=lewis, blowing_factor=blowing_factor)

    def mass_to_heat_ratio(self) -> Array | float:
        """C_M/C_H = Le^(2/3) (eq. 7.1-6)."""
        return self.lewis ** (2 / 3)


class BlownConductances(NamedTuple):
    """g_H = ρ_e u_e C_H and g_M = ρ_e u_e C_M with blowing, and where the correction exists."""

    heat: Points
    mass: Points
    exists: Bool[Array, "..."]


def blown_conductances(conductance: Conductance, blowing_rate: Points) -> BlownConductances:
    """C_H/C_H0 = ln(1 + aB'_h)/(aB'_h), where B'_h = B' C_M/C_H (eq. 8.5-12)."""
    ratio = conductance.mass_to_heat_ratio()
    scaled = conductance.blowing_factor * ratio * blowing_rate
    heat = conductance.unblown * correction(jnp.maximum(scaled, _STRONGEST_SUCTION))
    return BlownConductances(heat, ratio * heat, exists=scaled > _STRONGEST_SUCTION)


def require_conductance(conductance: object, *, unequal: bool) -> None:
    """Refuse a bare number, and a Stanton number that does not suit `unequal` diffusion."""
    if not isinstance(conductance, Conductance):
        raise TypeError(
            "conductance must say which Stanton number it is: TotalConductance(value) over "
            f"h_r − h_w, or FrozenConductance(value) over h_r − h_ew; got {conductance!r}"
        )
    if unequal and not isinstance(conductance, FrozenConductance):
        raise ValueError("unequal diffusion needs a FrozenConductance, which is over h_r − h_ew")
