"""`bprime`: the rate at which a wall ablates, from its temperature or the reverse."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxheat.gas import Gas, GasState, Species
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.ranges import POSITIVE, Range, admit, require
from jaxheat.numerics.status import blank_failures
from jaxheat.runtime.blocks import map_blocks
from jaxheat.runtime.precision import is_traced
from jaxheat.surface.conditions import COLDEST_CHEMISTRY, admitted_conditions
from jaxheat.surface.equilibrium_equations import blowing_rates
from jaxheat.surface.equilibrium_equations.daltons_law import DEMAND_WEIGHT
from jaxheat.surface.equilibrium_equations.problem import Demand, EquilibriumProblem, Exchange
from jaxheat.surface.equilibrium_equations.unequal_diffusion import UnequalDiffusion
from jaxheat.surface.inputs import (
    BLOCK,
    AblationInputs,
    AblationSetting,
    Composition,
    ablation_inputs,
    ablation_setting,
    checked_fail_temperatures,
    known_species,
    pyrolysis_composition,
)
from jaxheat.surface.open_system import wall_equilibrium
from jaxheat.surface.system import condensed_phases
from jaxheat.surface.wall_state import WallState, wall_state
from jaxheat.surface.wall_temperature import WallWithDemand, equilibrium_at, find_temperature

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
    pyrolysis = pyrolysis_composition(pyrolysis_gas, known)
    limits = checked_fail_temperatures(fail_temperatures, phases, known)
    setting = ablation_setting(
        gas,
        phases=phases,
        pyrolysis_gas=pyrolysis,
        species=species,
        diffusion=diffusion,
        known=known,
    )
    wall = ablation_inputs(
        gas, pressure=pressure, pyrolysis_gas=pyrolysis, fail_temperatures=limits
    )
    gas_rate = require("pyrolysis_rate", pyrolysis_rate, RATE)
    if pyrolysis_gas is None and not is_traced(pyrolysis_rate) and np.any(pyrolysis_rate):
        raise ValueError("a pyrolysis_rate needs a pyrolysis_gas, such as 'C:0.2, H:0.7, O:0.1'")
    if char_rate is None:
        at_temperature = _GivenTemperature(
            wall, gas_rate, require("temperature", temperature, POSITIVE)
        )
        return map_blocks(_from_temperature, at_temperature, setting, block=BLOCK)
    at_rate = _GivenCharRate(wall, gas_rate, require("char_rate", char_rate, RATE))
    return map_blocks(_from_char_rate, at_rate, setting, block=BLOCK)


class _GivenTemperature(NamedTuple):
    wall: AblationInputs
    pyrolysis_rate: Batch
    temperature: Batch


class _GivenCharRate(NamedTuple):
    wall: AblationInputs
    pyrolysis_rate: Batch
    char_rate: Batch


def _admitted_pyrolysis_rate(rate: Batch, setting: AblationSetting) -> tuple[Batch, Flags]:
    allowed = Range(0.0, 0.0) if setting.system.pyrolysis is None else RATE
    return admit(rate, allowed, 0.0)


def _from_temperature(given: _GivenTemperature, setting: AblationSetting) -> WallState:
    conditions = admitted_conditions(given.wall, setting)
    temperature, bad_temperature = admit(given.temperature, POSITIVE, 1000.0)
    pyrolysis_rate, bad_rate = _admitted_pyrolysis_rate(given.pyrolysis_rate, setting)
    solution = wall_equilibrium(conditions.problem(temperature, pyrolysis_rate))
    state = wall_state(
        conditions,
        solution,
        temperature=temperature,
        char_rate=blowing_rates.char_rate(setting.system, solution.exchange.supplied),
        pyrolysis_rate=pyrolysis_rate,
        status=bad_temperature | bad_rate,
    )
    return blank_failures(state, state.status, batch_last=True)


class _KeyRelease(Demand):
    """The demand that this amount of the key element leaves the wall."""

    amount: Batch

    def residual(self, exchange: Exchange) -> Batch:
        """ln(released/amount), counting what is asked for beyond the most blowing."""
        log_released = jnp.log(exchange.released) + jnp.log(exchange.excess_blowing)
        return log_released - jnp.log(self.amount)


class _WallAtCharRate(WallWithDemand):
    """A wall whose char supplies a known amount of the key element, B'c/M_c."""

    pyrolysis_rate: Batch
    key_from_char: Batch

    def problem(self, temperature: Batch) -> EquilibriumProblem:
        problem = self.conditions.problem(temperature, self.pyrolysis_rate)
        return dataclasses.replace(
            problem,
            demand=_KeyRelease(problem.supply[0] + self.key_from_char),
            demand_weight=jnp.full_like(temperature, DEMAND_WEIGHT),
        )


def _from_char_rate(given: _GivenCharRate, setting: AblationSetting) -> WallState:
    conditions = admitted_conditions(given.wall, setting)
    char_rate, bad_char = admit(given.char_rate, RATE, 1.0)
    pyrolysis_rate, bad_rate = _admitted_pyrolysis_rate(given.pyrolysis_rate, setting)
    wall = _WallAtCharRate(conditions, pyrolysis_rate, char_rate / setting.system.char_mass)

    where = find_temperature(wall, jnp.full_like(char_rate, 6000.0), coldest=COLDEST_CHEMISTRY)
    solution = equilibrium_at(wall, where, leg_supply=wall.key_from_char)
    state = wall_state(
        conditions,
        solution._replace(found=where.found & solution.found),
        temperature=where.temperature,
        char_rate=char_rate,
        pyrolysis_rate=pyrolysis_rate,
        status=bad_char | bad_rate,
    )
    return blank_failures(state, state.status, batch_last=True)
