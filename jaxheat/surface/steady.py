"""`steady_ablation`: the wall temperature and mass loss at which a receding wall is in balance."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas import Gas, GasState
from jaxheat.numerics.constants import STEFAN_BOLTZMANN
from jaxheat.numerics.ranges import Range, admit_all, flag_outside
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.status import blank_failures
from jaxheat.runtime.blocks import map_blocks
from jaxheat.surface import energy
from jaxheat.surface.conditions import (
    BLOCK,
    YIELDING,
    Conditions,
    Enthalpies,
    Setting,
    UnequalDiffusion,
    gather,
    known_species,
)
from jaxheat.surface.energy import Conductance
from jaxheat.surface.equilibrium_equations import Demand, Exchange, Problem, slack
from jaxheat.surface.materials import CONSTANTS, Ablator
from jaxheat.surface.open_system import Solution, solve
from jaxheat.surface.wall_state import WallState, wall_state

# Mills (1978, §5.1) puts the start of diffusion control for graphite at 3000 °R.
_EQUILIBRIUM = Range(1667.0, 6000.0)
_COLDEST_SINK = 2.0


class SteadyAblation(Record):
    """A wall that recedes as fast as heat soaks into it, in SI.

    Attributes:
        mass_loss_rate: All the material that is lost, as gas, melt or fragments, in kg/(m² s).
        recession_rate: In m/s.
        convective_flux: With blowing, in W/m².
        emitted_flux: Net of what the surroundings send back.
        heat_conductance: ρ_e u_e St, with blowing.
        wall: The B' of each kind, and the gas at the wall. Where radiation blows the boundary layer
            off, the blowing rate stops at 1e12, or 1e5 in float32. The fluxes stay right.
        status: `OUT_OF_RANGE` outside `valid_range`. A cooler wall reacts more slowly than
            equilibrium says, so its mass loss is an upper bound.
    """

    wall_temperature: Array
    mass_loss_rate: Array
    recession_rate: Array
    convective_flux: Array
    emitted_flux: Array
    heat_conductance: Array
    wall: WallState = eqx.field(repr=False)
    status: Array

    @property
    def valid_range(self) -> dict[str, Range]:
        """Where the wall is near equilibrium, and its data hold."""
        return {"wall_temperature": _EQUILIBRIUM, "pressure": self.wall.valid_range["pressure"]}


def steady_ablation(
    gas: Gas | GasState,
    material: Ablator,
    *,
    pressure: ArrayLike,
    recovery_enthalpy: ArrayLike,
    conductance: Conductance,
    incident_radiation: ArrayLike = 0.0,
    sink_temperature: ArrayLike = 0.0,
    species: Sequence[str] | None = None,
    diffusion: UnequalDiffusion | None = None,
) -> SteadyAblation:
    """Wall chemistry, energy balance and blowing solved together. All numbers broadcast.

    In the steady state, all the heat conducted inward comes back with the material that it has
    warmed and decomposed (Mills 1978, eq. 6.3-2). So no conductivity is needed, and char and
    pyrolysis gas leave in the ratio in which they form. The arguments are those of `bprime` and
    `surface_balance`. Surroundings count as 2 K at least, which settles a wall with no heating.

    >>> nose = steady_ablation(
    ...     Gas("air"), Graphite(), pressure=1e6, recovery_enthalpy=30e6,
    ...     conductance=TotalConductance(2.0),
    ... )
    >>> print(f"{nose.wall_temperature:.0f} K, {1e3 * nose.recession_rate:.1f} mm/s")
    4107 K, 0.6 mm/s
    """
    if not isinstance(material, Ablator):
        raise TypeError(f"material must be an Ablator such as Graphite(), got {material!r}")
    energy.require_conductance(conductance, unequal=diffusion is not None)
    wall, setting = gather(
        gas,
        pressure=pressure,
        phases=material._phases,
        pyrolysis_gas=material.pyrolysis_gas,
        fail_temperatures=material.fail_temperatures,
        species=species,
        diffusion=diffusion,
        known=known_species(dict(material._database)),
    )
    wall["heating"] = energy.require_arguments(
        recovery_enthalpy=recovery_enthalpy,
        incident_radiation=incident_radiation,
        sink_temperature=sink_temperature,
    )
    constants = {name: getattr(material, name) for name in CONSTANTS}
    wall["material"] = {name: value for name, value in constants.items() if value is not None}
    return map_blocks(_steady, wall | {"conductance": conductance}, setting, block=BLOCK)


class _Wall(NamedTuple):
    """`virgin` is the material's mass for a mole of the key element, in char and gas together."""

    conditions: Conditions
    conductance: Conductance
    given: dict[str, Array]
    virgin: Array


class _Heat(NamedTuple):
    """In W/m². `taken` is by the material on its way from the virgin state out of the wall."""

    convected: Array
    taken: Array
    received: Array
    emitted: Array
    mass_conductance: Array
    heat_conductance: Array
    exists: Array


class _NoSurplus(Demand):
    """That the wall loses as much heat as it gains."""

    wall: _Wall
    temperature: Array
    enthalpies: Enthalpies

    def heat(self, exchange: Exchange) -> _Heat:
        conditions, conductance, given, virgin = self.wall
        at_wall, masses = self.enthalpies, conditions.system.phase_masses[:, None]
        heat, mass, exists = conductance._blown(exchange.blowing)
        heat, mass = exchange.overflow * heat, exchange.overflow * mass
        convected = heat * (given["recovery_enthalpy"] - at_wall.frozen_edge)
        convected += mass * (at_wall.driven_edge - exchange.driven_enthalpy)

        # What the wall would gain is swept away as char, and draws no virgin material.
        melts = masses * at_wall.melts
        arriving = jnp.where(exchange.supplied > 0, virgin * given["enthalpy"], melts[0])
        leaving = exchange.blowing * exchange.enthalpy + jnp.sum(exchange.removed * melts, axis=0)
        taken = mass * (leaving - exchange.supplied * arriving)
        absorbed, emitted, returned = energy.radiation(self.temperature, given)
        return _Heat(convected, taken, absorbed + returned, emitted, mass, heat, exists)

    def __call__(self, exchange: Exchange) -> Array:
        convected, taken, received, emitted, *_ = self.heat(exchange)
        # The same heat on both sides softens the turn where a term changes sides.
        both = self.wall.conductance.unblown * 1e6
        lost = emitted + both + jnp.maximum(taken, 0.0) + jnp.maximum(-convected, 0.0)
        gained = received + both + jnp.maximum(-taken, 0.0) + jnp.maximum(convected, 0.0)
        return jnp.log(lost) - jnp.log(gained)


def _no_surplus(wall: _Wall, temperature: Array) -> _NoSurplus:
    return _NoSurplus(wall, temperature, wall.conditions.enthalpies(temperature))


def _balanced(wall: _Wall, temperature: Array) -> Problem:
    conditions, companions = wall.conditions, None
    if conditions.system.pyrolysis is not None:
        companions = wall.virgin * (1 - wall.given["char_yield"]) * conditions.pyrolysis
    return dataclasses.replace(
        conditions.problem(temperature, 0.0),
        companions=companions,
        demand=_no_surplus(wall, temperature),
        yielding=jnp.full_like(temperature, YIELDING),
    )


def _admitted(elements: dict[str, Any], setting: Setting) -> tuple[_Wall, Array]:
    conditions = Conditions(elements, setting)
    given, status = admit_all(
        elements["heating"] | elements["material"], energy.ARGUMENTS | CONSTANTS
    )
    ones = jnp.ones_like(conditions.pressure)
    given.setdefault("absorptivity", given["emissivity"])
    given.setdefault("enthalpy", conditions.enthalpies(298.15 * ones).char)
    char = given.setdefault("char_yield", ones)
    given["sink_temperature"] = jnp.maximum(given["sink_temperature"], _COLDEST_SINK)

    conductance, bad = elements["conductance"].admitted()
    # A trace of flow keeps B' defined where radiation alone makes the wall sublime.
    conductance = eqx.tree_at(lambda c: c.unblown, conductance, conductance.unblown + 1e-15)
    key = char / setting.system.phase_masses[0].item() + (1 - char) * conditions.pyrolysis[0]
    return _Wall(conditions, conductance, given, 1 / key), status | bad


def _first_guess(wall: _Wall) -> Array:
    """The wall that radiates all that a cold one would get."""
    given = wall.given
    cold = wall.conditions.enthalpies(jnp.full_like(wall.virgin, 300.0)).frozen_edge
    convected = wall.conductance.unblown * jnp.maximum(given["recovery_enthalpy"] - cold, 1e5)
    absorbed, _, returned = energy.radiation(jnp.zeros_like(cold), given)
    emitting = (convected + absorbed + returned) / (given["emissivity"] * STEFAN_BOLTZMANN)
    return emitting**0.25


def _on_leg(log_fed: Array, wall: _Wall, temperature: Array, on_leg: Array) -> Solution:
    problem = _balanced(wall, temperature)
    return solve(wall.conditions.along_leg(problem, temperature, on_leg, jnp.exp(log_fed)))


def _shortfall(log_fed: Array, parameters: tuple[_Wall, Array, Array]) -> Array:
    """On a leg, the heat balance as the wall gives more. Past the top there is no solution."""
    wall, temperature, on_leg = parameters
    solution = _on_leg(log_fed, *parameters)
    shortfall = _no_surplus(wall, temperature)(solution.exchange)
    return jnp.where(on_leg, jnp.where(solution.found, shortfall, 1.0), log_fed)


def _steady(elements: dict[str, Any], setting: Setting) -> SteadyAblation:
    wall, status = _admitted(elements, setting)
    conditions, given = wall.conditions, wall.given
    temperature, on_leg, found = conditions.temperature_for(
        _balanced, wall, _first_guess(wall), _COLDEST_SINK / 2
    )
    log_fed = jnp.where(on_leg, 2.0, 0.0)
    if conditions.can_fail:
        leg = (wall, temperature, on_leg)
        log_fed, _ = rising_root(_shortfall, log_fed, leg, low=-40.0, high=55.0)
    solution = _on_leg(log_fed, wall, temperature, on_leg)
    exchange, balance = solution.exchange, _no_surplus(wall, temperature)
    heat = balance.heat(exchange)
    found &= solution.found & heat.exists & (jnp.abs(balance(exchange)) < slack())

    gaining = exchange.supplied < 0
    lost = jnp.where(gaining, 0.0, exchange.supplied * wall.virgin)
    gained = jnp.where(gaining, exchange.supplied * setting.system.phase_masses[0].item(), 0.0)
    state = wall_state(
        conditions,
        solution._replace(found=found),
        temperature=temperature,
        char_rate=given["char_yield"] * lost + gained,
        pyrolysis_rate=(1 - given["char_yield"]) * lost,
        status=status | flag_outside(temperature, _EQUILIBRIUM),
    )
    mass_loss_rate = heat.mass_conductance * lost
    result = SteadyAblation(
        wall_temperature=temperature,
        mass_loss_rate=mass_loss_rate,
        recession_rate=mass_loss_rate / given["density"],
        convective_flux=heat.convected,
        emitted_flux=heat.emitted - energy.radiation(temperature, given).returned,
        heat_conductance=heat.heat_conductance,
        wall=state,
        status=state.status,
    )
    return blank_failures(result, state.status, batch_last=True)
