"""The surface energy balance (Mills 1978, §7.1 and 7.5)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.numerics.arrays import Points
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.ranges import FINITE, FRACTION, NON_NEGATIVE, admit_fields, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, failed, flag, settled
from jaxheat.runtime.blocks import batch_shape
from jaxheat.surface.conductance import (
    BlownConductances,
    Conductance,
    blown_conductances,
    require_conductance,
)
from jaxheat.surface.wall_state import WallState

# What each argument may be, and what stands in for an element that is not.
HEAT_SOURCES = {
    "recovery_enthalpy": (FINITE, 1e6),
    "incident_radiation": (NON_NEGATIVE, 0.0),
    "sink_temperature": (NON_NEGATIVE, 0.0),
}
_PROPERTIES = {
    "emissivity": (FRACTION, 1.0),
    "absorptivity": (FRACTION, 1.0),
    "pyrolysis_enthalpy": (FINITE, 0.0),
}


class HeatSources(NamedTuple):
    """What heats a wall: the stream's h_r, the radiation q_rad, and surroundings at T_sink."""

    recovery_enthalpy: Points
    incident_radiation: Points
    sink_temperature: Points


class _SolidProperties(NamedTuple):
    emissivity: Points
    absorptivity: Points
    pyrolysis_enthalpy: Points


class GreyRadiation(NamedTuple):
    """α q_rad, εσT⁴ and εσT_sink⁴, in W/m²."""

    absorbed: Points
    emitted: Points
    returned: Points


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
    + α q_rad − εσ(T⁴ − T_sink⁴). This is eq. 7.1-7, with the removal and radiation of eq. 7.5-4.
    The report prints eq. 7.1-7 without the C_H of its first term.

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
    require_conductance(conductance, unequal=wall.has_unequal_diffusion)
    if pyrolysis_enthalpy is None and wall.has_pyrolysis_gas:
        raise ValueError("a wall with pyrolysis gas needs its pyrolysis_enthalpy")
    sources = required_sources(recovery_enthalpy, incident_radiation, sink_temperature)
    absorptivity = emissivity if absorptivity is None else absorptivity
    pyrolysis_enthalpy = 0.0 if pyrolysis_enthalpy is None else pyrolysis_enthalpy
    solid = _SolidProperties(
        require("emissivity", emissivity, FRACTION),
        require("absorptivity", absorptivity, FRACTION),
        require("pyrolysis_enthalpy", pyrolysis_enthalpy, FINITE),
    )
    batch_shape((conductance, sources, solid, {"wall": wall.status}))
    return _balance(wall, conductance, sources, solid)


def required_sources(
    recovery_enthalpy: ArrayLike, incident_radiation: ArrayLike, sink_temperature: ArrayLike
) -> HeatSources:
    """These arguments as arrays, refusing a bad scalar."""
    return HeatSources(
        require("recovery_enthalpy", recovery_enthalpy, FINITE),
        require("incident_radiation", incident_radiation, NON_NEGATIVE),
        require("sink_temperature", sink_temperature, NON_NEGATIVE),
    )


def convective_flux(
    conductances: BlownConductances,
    *,
    recovery_enthalpy: Array,
    frozen_edge_enthalpy: Array,
    diffusion_enthalpy: Array,
) -> Array:
    """g_H (h_r − h_ew) + g_M Σ (z*_i,e − z*_i,w) h_i, by conduction and diffusion (eq. 7.1-7)."""
    conducted = conductances.heat * (recovery_enthalpy - frozen_edge_enthalpy)
    return conducted + conductances.mass * diffusion_enthalpy


def _ablative_flux(mass_conductance: Array, wall: WallState, pyrolysis_enthalpy: Array) -> Array:
    """ṁ_c h_c + ṁ_g h_g − ṁ_w h_w − Σ ṁ_l h_l, with each ṁ = g_M B' (eq. 7.5-4)."""
    arriving = wall.char_rate * wall.char_enthalpy + wall.pyrolysis_rate * pyrolysis_enthalpy
    blown_off = wall.blowing_rate * wall.wall_enthalpy
    return mass_conductance * (arriving - blown_off - wall.removal_enthalpy)


def grey_radiation(
    temperature: Array, sources: HeatSources, *, emissivity: Array, absorptivity: Array
) -> GreyRadiation:
    """The terms of q_net = εσT⁴ − α q_rad (eq. 7.5-3), and what the surroundings return."""
    grey = emissivity * STEFAN_BOLTZMANN
    return GreyRadiation(
        absorbed=absorptivity * sources.incident_radiation,
        emitted=grey * temperature**4,
        returned=grey * sources.sink_temperature**4,
    )


@jax.jit
def _balance(
    wall: WallState, conductance: Conductance, sources: HeatSources, solid: _SolidProperties
) -> SurfaceBalance:
    sources, bad_sources = admit_fields(sources, HEAT_SOURCES)
    solid, bad_solid = admit_fields(solid, _PROPERTIES)
    conductance, bad_conductance = conductance.admitted()
    # The NaN of a failed wall must not reach the gradient of an input that others share.
    wall = jax.tree.map(lambda leaf: jnp.where(jnp.isfinite(leaf), leaf, 1), wall)

    blown = blown_conductances(conductance, wall.blowing_rate)
    convective = convective_flux(
        blown,
        recovery_enthalpy=sources.recovery_enthalpy,
        frozen_edge_enthalpy=wall.frozen_edge_enthalpy,
        diffusion_enthalpy=wall.diffusion_enthalpy,
    )
    ablative = _ablative_flux(blown.mass, wall, solid.pyrolysis_enthalpy)
    absorbed, emitted, returned = grey_radiation(
        wall.temperature, sources, emissivity=solid.emissivity, absorptivity=solid.absorptivity
    )

    status = bad_sources | bad_solid | bad_conductance | wall.status
    status |= flag(~blown.exists & ~failed(status), Status.NOT_CONVERGED)
    result = SurfaceBalance(
        heat_flux=convective + ablative + absorbed - (emitted - returned),
        convective_flux=convective,
        ablative_flux=ablative,
        absorbed_flux=absorbed,
        emitted_flux=emitted - returned,
        char_mass_flux=blown.mass * wall.char_rate,
        pyrolysis_mass_flux=blown.mass * wall.pyrolysis_rate,
        removal_mass_flux=blown.mass * jnp.sum(wall.removal_rates, axis=-1),
        heat_conductance=blown.heat,
        mass_conductance=blown.mass,
        status=settled(status),
    )
    result = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, result.heat_flux.shape), result)
    return blank_failures(result, result.status)
