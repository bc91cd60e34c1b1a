"""The surface energy balance (Mills 1978, §7.1 and 7.5), and the conductances that it takes.

There are two Stanton numbers for heat, and each goes with its own form of the balance. They differ
unless the Lewis number is one, so each is a type of its own, which brings its form with it.
"""

import abc
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.model import Model, store_constants
from jaxheat.numerics.ranges import FINITE, FRACTION, NON_NEGATIVE, POSITIVE, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled
from jaxheat.runtime.blocks import batch_shape
from jaxheat.surface.film.blowing import correction
from jaxheat.surface.wall_state import WallState

_STRONGEST_SUCTION = -0.999

ARGUMENTS = {
    "recovery_enthalpy": (FINITE, 1e6),
    "incident_radiation": (NON_NEGATIVE, 0.0),
    "sink_temperature": (NON_NEGATIVE, 0.0),
    "emissivity": (FRACTION, 1.0),
    "absorptivity": (FRACTION, 1.0),
    "pyrolysis_enthalpy": (FINITE, 0.0),
}
"""What each argument may be, and what stands in for an element that is not."""


class Conductance(Model):
    """ρ_e u_e St₀ in kg/(m² s), and how blowing lowers it."""

    unblown: Array
    blowing_factor: Array

    @abc.abstractmethod
    def _mass_to_heat(self) -> Array | float:
        """C_M/C_H."""

    def _blown(self, blowing_rate: Array) -> tuple[Array, Array, Array]:
        """The conductances for heat and for mass, and where the blowing correction exists."""
        ratio = self._mass_to_heat()
        scaled = self.blowing_factor * ratio * blowing_rate
        heat = self.unblown * correction(jnp.maximum(scaled, _STRONGEST_SUCTION))
        return heat, ratio * heat, scaled > _STRONGEST_SUCTION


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

    def _mass_to_heat(self) -> Array | float:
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

    def _mass_to_heat(self) -> Array | float:
        return self.lewis ** (2 / 3)


def require_conductance(conductance: Any, *, unequal: bool) -> None:
    if not isinstance(conductance, Conductance):
        raise TypeError(
            "conductance must say which Stanton number it is: TotalConductance(value) over "
            f"h_r − h_w, or FrozenConductance(value) over h_r − h_ew; got {conductance!r}"
        )
    if unequal and not isinstance(conductance, FrozenConductance):
        raise ValueError("unequal diffusion needs a FrozenConductance, which is over h_r − h_ew")


class SurfaceBalance(Record):
    """The fluxes at a wall, in W/m² and kg/(m² s).

    heat_flux = convective_flux + ablative_flux + absorbed_flux − emitted_flux.

    Attributes:
        heat_flux: Conducted into the solid.
        convective_flux: Brought by conduction and diffusion in the gas.
        ablative_flux: The enthalpy that char and pyrolysis gas bring, less what the wall gas and
            the removed phases take. Like `convective_flux`, it depends on the datum of enthalpy.
        emitted_flux: Net of what the surroundings send back.
        removal_mass_flux: Of all condensed phases.
        mass_conductance: ρ_e u_e C_M with blowing, which turns a B' into a mass flux.
    """

    heat_flux: Array
    convective_flux: Array
    ablative_flux: Array
    absorbed_flux: Array
    emitted_flux: Array
    char_mass_flux: Array
    pyrolysis_mass_flux: Array
    removal_mass_flux: Array
    heat_conductance: Array
    mass_conductance: Array
    status: Array


def surface_balance(
    wall: WallState,
    *,
    conductance: Conductance,
    recovery_enthalpy: ArrayLike,
    emissivity: ArrayLike,
    incident_radiation: ArrayLike = 0.0,
    absorptivity: ArrayLike | None = None,
    sink_temperature: ArrayLike = 0.0,
    pyrolysis_enthalpy: ArrayLike | None = None,
) -> SurfaceBalance:
    """The heat conducted into a wall of known state: the boundary condition of the solid.

    q = g_H (h_r − h_ew) + g_M [Σ(z*_e − z*_w) h_i − B' h_w + B'c h_c + B'g h_g − Σ B'_l h_l]
    + α q_rad − εσ(T⁴ − T_sink⁴). Eq. 7.1-7 is printed without the C_H of its first term.

    Args:
        wall: From `bprime`.
        conductance: `TotalConductance(...)` or `FrozenConductance(...)`.
        recovery_enthalpy: h_r in J/kg on the NASA datum. At a stagnation point, the total enthalpy.
        incident_radiation: q_rad in W/m².
        absorptivity: For that radiation. By default, the emissivity.
        sink_temperature: That of the surroundings, in kelvin.
        pyrolysis_enthalpy: h_g in J/kg on the NASA datum, as the gas reaches the surface. It is
            needed if the wall has a pyrolysis gas.
    """
    if not isinstance(wall, WallState):
        raise TypeError(f"wall must come from bprime, got {wall!r}")
    require_conductance(conductance, unequal=wall._unequal)
    if pyrolysis_enthalpy is None and wall._system.pyrolysis is not None:
        raise ValueError("a wall with pyrolysis gas needs its pyrolysis_enthalpy")
    given = require_arguments(
        recovery_enthalpy=recovery_enthalpy,
        incident_radiation=incident_radiation,
        sink_temperature=sink_temperature,
        emissivity=emissivity,
        absorptivity=emissivity if absorptivity is None else absorptivity,
        pyrolysis_enthalpy=0.0 if pyrolysis_enthalpy is None else pyrolysis_enthalpy,
    )
    batch_shape(given | {"wall": wall.status, "conductance": conductance})
    return _balance(wall, conductance, given)


def require_arguments(**given: ArrayLike) -> dict[str, Array]:
    return {name: require(name, value, ARGUMENTS[name][0]) for name, value in given.items()}


class Radiation(NamedTuple):
    absorbed: Array
    emitted: Array
    returned: Array


def radiation(temperature: Array, given: dict[str, Array]) -> Radiation:
    """Eq. 7.5-3, with what the surroundings return."""
    grey = given["emissivity"] * STEFAN_BOLTZMANN
    absorbed = given["absorptivity"] * given["incident_radiation"]
    return Radiation(absorbed, grey * temperature**4, grey * given["sink_temperature"] ** 4)


@jax.jit
def _balance(wall: WallState, conductance: Conductance, given: dict[str, Array]) -> SurfaceBalance:
    given, status = admit_all(given, ARGUMENTS)
    conductance, bad = conductance.admitted()
    wall = jax.tree.map(lambda leaf: jnp.where(jnp.isfinite(leaf), leaf, 1), wall)

    heat, mass, exists = conductance._blown(wall.blowing_rate)
    conducted = heat * (given["recovery_enthalpy"] - wall.frozen_edge_enthalpy)
    convective = conducted + mass * wall.diffusion_enthalpy
    arriving = wall.char_rate * wall.char_enthalpy
    arriving += wall.pyrolysis_rate * given["pyrolysis_enthalpy"]
    ablative = mass * (arriving - wall.blowing_rate * wall.wall_enthalpy - wall.removal_enthalpy)
    absorbed, emitted, returned = radiation(wall.temperature, given)

    status |= bad | wall.status
    status |= flag(~exists & ~failed(status), Status.NOT_CONVERGED)
    result = SurfaceBalance(
        heat_flux=convective + ablative + absorbed - (emitted - returned),
        convective_flux=convective,
        ablative_flux=ablative,
        absorbed_flux=absorbed,
        emitted_flux=emitted - returned,
        char_mass_flux=mass * wall.char_rate,
        pyrolysis_mass_flux=mass * wall.pyrolysis_rate,
        removal_mass_flux=mass * jnp.sum(wall.removal_rates, axis=-1),
        heat_conductance=heat,
        mass_conductance=mass,
        status=settled(status),
    )
    result = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, result.heat_flux.shape), result)
    return blank_failures(result, result.status)
