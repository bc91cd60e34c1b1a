"""`bprime`: the rate at which a wall ablates, from its temperature or the reverse."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas import Gas, GasState, Species
from jaxheat.numerics.ranges import POSITIVE, Range, admit, require
from jaxheat.numerics.status import blank_failures
from jaxheat.runtime.blocks import map_blocks
from jaxheat.runtime.precision import is_traced
from jaxheat.surface.conditions import (
    BLOCK,
    COLDEST_CHEMISTRY,
    YIELDING,
    Composition,
    Conditions,
    Setting,
    UnequalDiffusion,
    checked_fail_temperatures,
    gather,
    known_species,
    pyrolysis_composition,
)
from jaxheat.surface.equilibrium_equations import Demand, Exchange, Problem
from jaxheat.surface.open_system import solve
from jaxheat.surface.system import condensed_phases
from jaxheat.surface.wall_state import WallState, wall_state

RATE = Range(0.0, 1e4)


def bprime(
    gas: Gas | GasState,
    *,
    pressure: ArrayLike,
    temperature: ArrayLike | None = None,
    char_rate: ArrayLike | None = None,
    char: str = "C(gr)",
    pyrolysis_gas: Composition | None = None,
    pyrolysis_rate: ArrayLike = 0.0,
    species: Sequence[str] | None = None,
    oxides: Sequence[str] | None = None,
    fail_temperatures: Mapping[str, ArrayLike] | None = None,
    diffusion: UnequalDiffusion | None = None,
    database: Mapping[str, Species] | None = None,
) -> WallState:
    """Open-system equilibrium at an ablating wall (Mills 1978, ch. 5). All numbers broadcast.

    Give `temperature` to find B'c, or `char_rate` to find the temperature. An element is
    `NOT_CONVERGED` past full sublimation and above the char's fail temperature, where no finite
    B'c exists, and for a B'c that no temperature gives.

    Args:
        gas: The stream. Only its elements matter, unless diffusion is unequal or the Lewis number
            is not one. Then pass its state at the edge of the boundary layer, from `equilibrium`.
        pressure: At the wall, in Pa.
        temperature: Of the wall, in kelvin.
        char_rate: B'c, up to 10,000.
        char: A condensed species: "C(gr)", "W", "Mo", "SiO2", "Si" or "H2O". It takes whichever
            form, solid or liquid, is stable at the temperature.
        pyrolysis_gas: Mole fractions of its elements or species, as for a `Gas`.
        pyrolysis_rate: B'g, up to 10,000.
        species: The neutral gases that may form, in the order wanted.
        oxides: The condensed oxides that may cover the char. By default, all that are known.
        fail_temperatures: By phase, in kelvin, as in {"W": 3680}. Above its own, a phase is swept
            away as it forms. An oxide has its melting point by default, and none outlasts the char.
        diffusion: `UnequalDiffusion()`, or by default all species diffuse alike.
        database: Further species by name, as from `read_species`.

    >>> graphite = bprime(Gas("N2:0.79, O2:0.21"), pressure=101325.0, temperature=3500.0)
    >>> print(f"{graphite.char_rate:.2f}")
    0.25
    """
    if (temperature is None) == (char_rate is None):
        raise ValueError("give one of temperature and char_rate")
    known = known_species(database)
    phases = condensed_phases(char, oxides, known)
    wall, setting = gather(
        gas,
        pressure=pressure,
        phases=phases,
        pyrolysis_gas=pyrolysis_composition(pyrolysis_gas, known),
        fail_temperatures=checked_fail_temperatures(fail_temperatures, phases, known),
        species=species,
        diffusion=diffusion,
        known=known,
    )
    wall["pyrolysis_rate"] = require("pyrolysis_rate", pyrolysis_rate, RATE)
    if pyrolysis_gas is None and not is_traced(pyrolysis_rate) and np.any(pyrolysis_rate):
        raise ValueError("a pyrolysis_rate needs a pyrolysis_gas, such as 'C:0.2, H:0.7, O:0.1'")
    if char_rate is None:
        wall["temperature"] = require("temperature", temperature, POSITIVE)
        return map_blocks(_from_temperature, wall, setting, block=BLOCK)
    wall["char_rate"] = require("char_rate", char_rate, RATE)
    return map_blocks(_from_char_rate, wall, setting, block=BLOCK)


def _pyrolysis_rate(given: dict[str, Any]) -> tuple[Array, Array]:
    allowed = Range(0.0, 0.0) if given["pyrolysis_gas"] is None else RATE
    return admit(given["pyrolysis_rate"], allowed, 0.0)


def _from_temperature(given: dict[str, Any], setting: Setting) -> WallState:
    conditions = Conditions(given, setting)
    temperature, bad_temperature = admit(given["temperature"], POSITIVE, 1000.0)
    pyrolysis_rate, bad_rate = _pyrolysis_rate(given)
    solution = solve(conditions.problem(temperature, pyrolysis_rate))
    state = wall_state(
        conditions,
        solution,
        temperature=temperature,
        char_rate=solution.exchange.supplied * setting.system.phase_masses[0].item(),
        pyrolysis_rate=pyrolysis_rate,
        status=bad_temperature | bad_rate,
    )
    return blank_failures(state, state.status, batch_last=True)


class _Release(Demand):
    """That this much of the key element leaves the wall."""

    amount: Array

    def __call__(self, exchange: Exchange) -> Array:
        return jnp.log(exchange.released) + jnp.log(exchange.overflow) - jnp.log(self.amount)


def _releasing(parameters: tuple[Conditions, Array, Array], temperature: Array) -> Problem:
    conditions, pyrolysis_rate, char = parameters
    problem = conditions.problem(temperature, pyrolysis_rate)
    demand = _Release(problem.supply[0] + char)
    return dataclasses.replace(problem, demand=demand, yielding=jnp.full_like(char, YIELDING))


def _from_char_rate(given: dict[str, Any], setting: Setting) -> WallState:
    conditions, system = Conditions(given, setting), setting.system
    char_rate, bad_char = admit(given["char_rate"], RATE, 1.0)
    pyrolysis_rate, bad_rate = _pyrolysis_rate(given)
    char = char_rate / system.phase_masses[0].item()

    parameters, guess = (conditions, pyrolysis_rate, char), jnp.full_like(char, 6000.0)
    temperature, on_leg, found = conditions.temperature_for(
        _releasing, parameters, guess, COLDEST_CHEMISTRY
    )
    problem = _releasing(parameters, temperature)
    solution = solve(conditions.along_leg(problem, temperature, on_leg, char))
    state = wall_state(
        conditions,
        solution._replace(found=found & solution.found),
        temperature=temperature,
        char_rate=char_rate,
        pyrolysis_rate=pyrolysis_rate,
        status=bad_char | bad_rate,
    )
    return blank_failures(state, state.status, batch_last=True)
