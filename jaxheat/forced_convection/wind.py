"""`convection`: the heat-transfer coefficient of an object in a wind, in any regime."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.correlations.regimes import Regime, by_chue, by_schaaf_chambre
from jaxheat.forced_convection.shapes import Shape, Temperatures
from jaxheat.gas import CollisionIntegrals, Gas, GasState, TransportModel
from jaxheat.gas.chemistry import Frozen
from jaxheat.gas.composition import per_composition, require_gas
from jaxheat.gas.kinetic_theory import Kinetics
from jaxheat.numerics.constants import BAR, GAS_CONSTANT
from jaxheat.numerics.ranges import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Range,
    admit_all,
    flag_all_outside,
    flag_outside,
    require,
)
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import safe_quotient
from jaxheat.numerics.status import blank_failures, failed, settled
from jaxheat.runtime.blocks import map_blocks

Result = TypeVar("Result")

BLOCK = 128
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
    given = {
        "velocity": velocity,
        "pressure": pressure,
        "temperature": temperature,
        **({} if wall_temperature is None else {"wall_temperature": wall_temperature}),
        "accommodation": accommodation,
        "transition_reynolds": transition_reynolds,
    }
    conditions = {name: require(name, value, ARGUMENTS[name][0]) for name, value in given.items()}

    def solve(elements: Any, medium: Medium) -> ConvectiveHeating:
        return map_blocks(_convection_block, elements, medium, block=BLOCK)

    return in_medium(solve, gas, transport, (shape, conditions))


class Properties(NamedTuple):
    viscosity: Array
    conductivity: Array
    prandtl: Array
    status: Array


class Medium(eqx.Module):
    """One composition that does not react, and whose properties so do not depend on pressure."""

    chemistry: Frozen
    kinetics: Kinetics

    def state(self, temperature: Array) -> GasState:
        return self.chemistry.state(jnp.full_like(temperature, BAR), temperature)

    def properties(self, *temperatures: Array) -> list[Properties]:
        """At each of several blocks of temperatures, for the compilation of one."""
        state = self.state(jnp.concatenate(temperatures))
        viscosity, conductivity, *_, status = self.kinetics(state)
        columns = (
            viscosity,
            conductivity,
            viscosity * state.cp / conductivity,
            state.status | status,
        )
        parts = (jnp.split(column, len(temperatures)) for column in columns)
        return [Properties(*part) for part in zip(*parts, strict=True)]


def in_medium(
    solve: Callable[[Any, Medium], Result], gas: Gas, transport: TransportModel, elements: Any
) -> Result:
    """`solve(elements, medium)` for each composition in `gas`."""
    require_gas(gas)
    if not isinstance(transport, TransportModel):
        raise TypeError(f"transport must be a model such as Keyes(), got {transport!r}")

    def one(gas: Gas, elements: Any) -> Result:
        return solve(elements, Medium(Frozen(gas), transport._bind(gas.mixture)))

    return per_composition(one, _without_products(gas), elements, together=BLOCK)


def _without_products(gas: Gas) -> Gas:
    """The same gas, with none of the species that it could form. Each would cost time."""
    amounts = {name: gas.fractions[..., k] for k, name in enumerate(gas.components)}
    known = dict(zip(gas.species, gas.mixture.species, strict=True))
    return Gas(amounts, species=gas.components, database=known)


def _convection_block(given: tuple[Shape, dict[str, Array]], medium: Medium) -> ConvectiveHeating:
    shape, bad_shape = given[0].admitted()
    conditions, bad_conditions = admit_all(given[1], ARGUMENTS)
    result = exchange(medium, shape, **conditions)
    status = settled(result.status | bad_shape | bad_conditions)
    regimes = (result.regime, result.chue_regime)
    known = [jnp.where(failed(status), Regime.UNKNOWN.value, regime) for regime in regimes]
    result = eqx.tree_at(lambda r: [r.status, r.regime, r.chue_regime], result, [status, *known])
    return blank_failures(result, status)


def exchange(
    medium: Medium,
    shape: Shape,
    *,
    velocity: Array,
    pressure: Array,
    temperature: Array,
    accommodation: Array,
    wall_temperature: Array | None = None,
    transition_reynolds: ArrayLike = TRANSITION_REYNOLDS,
) -> ConvectiveHeating:
    """`convection` for a block of usable conditions."""
    state = medium.state(temperature)
    flow_work = GAS_CONSTANT / state.molar_mass * temperature
    mass_flux, thermal_speed = pressure / flow_work * velocity, jnp.sqrt(2 * flow_work)
    rise = velocity**2 / (2 * state.cp)
    unheated = temperature + _TYPICAL_RECOVERY * rise
    wall = unheated if wall_temperature is None else wall_temperature
    film = shape._film(Temperatures(temperature, wall, unheated, temperature + rise))
    stream, near = medium.properties(temperature, film.temperature)

    reynolds = film.density_ratio * mass_flux * shape.size / near.viscosity
    layer = shape._continuum(reynolds, near.prandtl, jnp.full_like(reynolds, transition_reynolds))
    continuum = layer.nusselt * near.conductivity / shape.size
    laminar, turbulent = jnp.sqrt(stream.prandtl), jnp.cbrt(stream.prandtl)
    layer_recovery = laminar + layer.turbulent_share * (turbulent - laminar)

    molecules = shape._impacts(velocity / thermal_speed).transfer(1.0, accommodation, state.gamma)
    free = molecules.stanton * pressure / flow_work * thermal_speed * state.cp
    share = safe_quotient(free, continuum + free, 0.0)
    coefficient = share * continuum
    recovery = share * layer_recovery + (1 - share) * molecules.recovery_factor
    adiabatic = temperature + recovery * rise

    mach = velocity / state.sound_speed
    path_pressure = stream.viscosity * jnp.sqrt(math.pi / 2 * flow_work)
    knudsen = safe_quotient(path_pressure / shape.size, pressure, math.inf)
    stream_reynolds = mass_flux * shape.size / stream.viscosity
    numbers = {"reynolds": reynolds, "prandtl": near.prandtl, "mach": mach}
    beyond = flag_all_outside(numbers, shape.valid_range)
    beyond |= flag_outside(jnp.maximum(unheated, film.temperature), UNDISSOCIATED)
    return ConvectiveHeating(
        heat_transfer_coefficient=coefficient,
        adiabatic_wall_temperature=adiabatic,
        heat_flux=coefficient * (0.0 if wall_temperature is None else adiabatic - wall),
        recovery_factor=recovery,
        total_temperature=temperature + rise,
        nusselt=share * layer.nusselt,
        **numbers,
        knudsen=knudsen,
        continuum_share=share,
        regime=by_schaaf_chambre(knudsen / jnp.sqrt(math.pi / 2 * state.gamma), stream_reynolds),
        chue_regime=by_chue(knudsen, stream_reynolds),
        # Free molecules know nothing of the limits of the continuum correlations.
        status=stream.status | near.status | jnp.where(share < 0.05, 0, beyond),
    )
