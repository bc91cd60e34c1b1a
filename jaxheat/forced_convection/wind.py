"""`convection`: the heat-transfer coefficient of an object in a wind, in any regime."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.regimes import Regime, by_chue, by_schaaf_chambre
from jaxheat.forced_convection.medium import BLOCK, Medium, in_medium
from jaxheat.forced_convection.shapes import Shape, Temperatures
from jaxheat.gas import CollisionIntegrals, Gas, TransportModel
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.ranges import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Range,
    admit_fields,
    flag_all_outside,
    flag_outside,
    require_fields,
)
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_quotient
from jaxheat.numerics.status import blank_failures, failed, settled
from jaxheat.runtime.blocks import map_blocks

TRANSITION_REYNOLDS = 5e5

ARGUMENTS = {
    "velocity": (NON_NEGATIVE, 1.0),
    "pressure": (NON_NEGATIVE, 1e5),
    "temperature": (POSITIVE, 300.0),
    "wall_temperature": (POSITIVE, 300.0),
    "accommodation": (FRACTION, 1.0),
    "transition_reynolds": (Range(1e4), TRANSITION_REYNOLDS),
}
"""What each argument may be, and what stands in for an element that is not."""

UNDISSOCIATED = Range(0.0, 2500.0)
_TYPICAL_RECOVERY = 0.85  # only to choose the temperature at which properties are taken


class WindConditions(NamedTuple):
    """The numbers that `convection` is given. Without a wall temperature the object is unheated."""

    velocity: Batch
    pressure: Batch
    temperature: Batch
    wall_temperature: Batch | None
    accommodation: Batch
    transition_reynolds: ArrayLike = TRANSITION_REYNOLDS


class ConvectiveHeating(Record):
    """Convection averaged over an object, in SI.

    Attributes:
        heat_transfer_coefficient: h, in W/(m² K).
        adiabatic_wall_temperature: T_aw, at which the object neither gains nor loses heat.
        heat_flux: h (T_aw − T_w), positive into the wall.
        recovery_factor: (T_aw − T)/(T_0 − T). It is above 1 among free molecules.
        total_temperature: T_0 = T + V²/2cp.
        nusselt: With the properties of the shape's correlation, like `reynolds` and `prandtl`.
        knudsen: The mean free path of the stream over the size.
        continuum_share: The part of the resistance to heat that is in the gas, not at the wall.
        regime: A `Regime`, by the criteria of `correlations.schaaf_chambre_regime`.
        chue_regime: The same, by those of `correlations.chue_regime`.
    """

    heat_transfer_coefficient: Array
    adiabatic_wall_temperature: Array
    heat_flux: Array
    recovery_factor: Array
    total_temperature: Array
    nusselt: Array
    reynolds: Array
    prandtl: Array
    mach: Array
    knudsen: Array
    continuum_share: Array
    regime: Array
    chue_regime: Array
    status: Array


def convection(
    gas: Gas,
    shape: Shape,
    *,
    velocity: ArrayLike,
    pressure: ArrayLike,
    temperature: ArrayLike,
    wall_temperature: ArrayLike | None = None,
    accommodation: ArrayLike = 1.0,
    transition_reynolds: ArrayLike = TRANSITION_REYNOLDS,
    transport: TransportModel = CollisionIntegrals(),
) -> ConvectiveHeating:
    """Forced convection from a dense gas to a vacuum, smooth throughout. All numbers broadcast.

    The resistances of the continuum and of free molecules are put in series, 1/h = 1/h_c + 1/h_fm,
    which is the form of Kavanau and Drake's measurements. There is no buoyancy and no reaction. The
    result is flagged beyond the shape's `valid_range` or 2500 K, unless free molecules rule.

    Args:
        gas: The stream's composition, which stays as given.
        shape: `FlatPlate`, `Cylinder`, `Wire` or `Sphere`.
        velocity: Of the stream, in m/s.
        pressure: The static pressure, in Pa.
        temperature: The static temperature, in kelvin.
        wall_temperature: In kelvin. By default the object is unheated.
        accommodation: The thermal accommodation coefficient of its surface.
        transition_reynolds: Where the layer on a plate starts to be turbulent.
        transport: The model of viscosity and conductivity.

    >>> mast = convection(
    ...     Gas("mars"), Cylinder(diameter=0.03), velocity=10.0, pressure=700.0, temperature=220.0
    ... )
    >>> print(f"{mast.heat_transfer_coefficient:.1f} W/(m² K), {Regime(int(mast.regime)).name}")
    3.9 W/(m² K), CONTINUUM
    """
    if not isinstance(shape, Shape):
        raise TypeError(f"shape must be a shape such as Cylinder(diameter=0.1), got {shape!r}")
    given = WindConditions._make(
        (velocity, pressure, temperature, wall_temperature, accommodation, transition_reynolds)
    )
    rules = dict(ARGUMENTS)
    if wall_temperature is None:
        del rules["wall_temperature"]
    return in_medium(_in_blocks, gas, transport, _InWind(shape, require_fields(given, rules)))


class _InWind(NamedTuple):
    shape: Shape
    conditions: WindConditions


def _in_blocks(elements: _InWind, medium: Medium) -> ConvectiveHeating:
    return map_blocks(_convection_block, elements, medium, block=BLOCK)


def _convection_block(given: _InWind, medium: Medium) -> ConvectiveHeating:
    shape, bad_shape = given.shape.admitted()
    conditions, bad_conditions = admit_fields(given.conditions, ARGUMENTS)
    result = exchange(medium, shape, conditions)
    status = settled(result.status | bad_shape | bad_conditions)
    regimes = (result.regime, result.chue_regime)
    known = [jnp.where(failed(status), Regime.UNKNOWN.value, regime) for regime in regimes]
    result = eqx.tree_at(lambda r: [r.status, r.regime, r.chue_regime], result, [status, *known])
    return blank_failures(result, status)


def _layer_recovery_factor(prandtl: Batch, turbulent_share: ArrayLike) -> Batch:
    """r = Pr^½ in a laminar layer and Pr^⅓ in a turbulent one, weighted by their shares of heat."""
    laminar, turbulent = jnp.sqrt(prandtl), jnp.cbrt(prandtl)
    return laminar + turbulent_share * (turbulent - laminar)


def _continuum_share(continuum: Batch, free_molecule: Batch) -> Batch:
    """h/h_c = h_fm/(h_c + h_fm), from the resistances in series, 1/h = 1/h_c + 1/h_fm."""
    return safe_quotient(free_molecule, continuum + free_molecule, 0.0)


def _knudsen(viscosity: Batch, flow_work: Batch, pressure: Batch, size: Batch) -> Batch:
    """Kn = λ/L, with the mean free path λ = (μ/p) √(πRT/2)."""
    return safe_quotient(viscosity * jnp.sqrt(math.pi / 2 * flow_work) / size, pressure, math.inf)


def exchange(medium: Medium, shape: Shape, conditions: WindConditions) -> ConvectiveHeating:
    """`convection` for a block of usable conditions."""
    velocity, pressure, temperature, wall_temperature, accommodation, transition = conditions
    state = medium.state(temperature)
    flow_work = GAS_CONSTANT / state.molar_mass * temperature
    mass_flux, thermal_speed = pressure / flow_work * velocity, jnp.sqrt(2 * flow_work)
    dynamic_temperature = velocity**2 / (2 * state.cp)
    total_temperature = temperature + dynamic_temperature
    unheated = temperature + _TYPICAL_RECOVERY * dynamic_temperature
    wall = unheated if wall_temperature is None else wall_temperature
    film = shape.film(Temperatures(temperature, wall, unheated, total_temperature))
    in_stream, in_film = medium.properties(temperature, film.temperature)

    reynolds = film.density_ratio * mass_flux * shape.size / in_film.viscosity
    layer = shape.continuum(reynolds, in_film.prandtl, jnp.full_like(reynolds, transition))
    h_continuum = layer.nusselt * in_film.conductivity / shape.size
    layer_recovery = _layer_recovery_factor(in_stream.prandtl, layer.turbulent_share)

    impacts = shape.free_molecule(velocity / thermal_speed)
    molecules = impacts.transfer(1.0, accommodation, state.gamma)
    h_free_molecule = molecules.stanton * pressure / flow_work * thermal_speed * state.cp

    share = _continuum_share(h_continuum, h_free_molecule)
    coefficient = share * h_continuum
    recovery = share * layer_recovery + (1 - share) * molecules.recovery_factor
    adiabatic = temperature + recovery * dynamic_temperature

    mach = velocity / state.sound_speed
    knudsen = _knudsen(in_stream.viscosity, flow_work, pressure, shape.size)
    stream_reynolds = mass_flux * shape.size / in_stream.viscosity
    numbers = {"reynolds": reynolds, "prandtl": in_film.prandtl, "mach": mach}
    beyond = flag_all_outside(numbers, shape.valid_range)
    beyond |= flag_outside(jnp.maximum(unheated, film.temperature), UNDISSOCIATED)
    return ConvectiveHeating(
        heat_transfer_coefficient=coefficient,
        adiabatic_wall_temperature=adiabatic,
        heat_flux=coefficient * (0.0 if wall_temperature is None else adiabatic - wall),
        recovery_factor=recovery,
        total_temperature=total_temperature,
        nusselt=share * layer.nusselt,
        reynolds=reynolds,
        prandtl=in_film.prandtl,
        mach=mach,
        knudsen=knudsen,
        continuum_share=share,
        regime=by_schaaf_chambre(knudsen / jnp.sqrt(math.pi / 2 * state.gamma), stream_reynolds),
        chue_regime=by_chue(knudsen, stream_reynolds),
        # The limits of the continuum correlations do not matter where free molecules rule.
        status=in_stream.status | in_film.status | jnp.where(share < 0.05, 0, beyond),
    )
