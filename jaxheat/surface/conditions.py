"""A block of walls that lack only their temperature, and what they are at a given one."""

from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxheat.gas.mixture import Mixture
from jaxheat.numerics.arrays import Batch, BySpecies, Flags
from jaxheat.numerics.constants import BAR, GAS_CONSTANT
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import NON_NEGATIVE, POSITIVE, admit
from jaxheat.numerics.status import Status, flag, merge_along
from jaxheat.runtime.fusion import computed_once
from jaxheat.surface.equilibrium_equations import element_conservation, failing, unequal_diffusion
from jaxheat.surface.equilibrium_equations.problem import ByConserved, ByPhase, EquilibriumProblem
from jaxheat.surface.inputs import AblationInputs, AblationSetting
from jaxheat.surface.system import WallSystem
from jaxheat.surface.thermochemistry import energies

COLDEST_CHEMISTRY = 200.0
"""Below this a wall gas keeps its composition. The fits end here, and traces would underflow."""

_NEVER = 1e6  # the fail temperature of a phase without one


class SurfaceEnthalpies(NamedTuple):
    """At the wall's temperature, in J/kg.

    Attributes:
        char: h_c.
        melts: h_l of each phase as it is removed.
        frozen_edge: h_ew = Σ K_i,e h_i, of the stream's own species.
        diffusing_edge: Σ z*_i,e h_i, which is h_ew if all species diffuse alike.
    """

    char: Batch
    melts: ByPhase
    frozen_edge: Batch
    diffusing_edge: Batch


class AblationConditions(eqx.Module):
    """The stream, the pyrolysis gas and the phases of a block. Compositions are in mol/kg.

    Attributes:
        edge: K_i,e/M_i.
        edge_potential: z*_i,e/M_i, which is the same if all species diffuse alike.
        pyrolysis_gas: K_k,g/M_k, or zero without such a gas.
        diffusion_weights: F^−γ of the gases at the wall, for unequal diffusion.
        can_fail: Whether any phase has a fail temperature.
    """

    system: WallSystem = eqx.field(static=True)
    pressure: Batch
    edge: BySpecies
    edge_potential: BySpecies
    pyrolysis_gas: ByConserved
    fail_temperatures: ByPhase
    diffusion_weights: Float[Array, " gases"] | None
    status: Flags
    can_fail: bool = eqx.field(static=True)

    @jax.jit
    def problem(self, temperature: Batch, pyrolysis_rate: ArrayLike) -> EquilibriumProblem:
        """The equilibrium to be found at a temperature and a B'g."""
        system, reacting = self.system, jnp.maximum(temperature, COLDEST_CHEMISTRY)
        gases = energies(system.gases, reacting)
        phase_gibbs = energies(system.phases, reacting).gibbs / system.formula_units[:, None]
        coldest_cp = system.gases.thermo(jnp.full(1, COLDEST_CHEMISTRY)).cp
        return EquilibriumProblem(
            system,
            gibbs=jnp.concatenate([gases.gibbs + _pressure_term(self.pressure), phase_gibbs]),
            enthalpies=gases.enthalpy + GAS_CONSTANT * coldest_cp * (temperature - reacting),
            supply=element_conservation.known_supply(
                system, self.edge_potential, pyrolysis_rate, self.pyrolysis_gas
            ),
            failing=failing.is_failing(temperature, self.fail_temperatures),
            on_leg=jnp.zeros(temperature.shape, dtype=bool),
            leg_supply=jnp.zeros_like(temperature),
            diffusion_weights=self.diffusion_weights,
        )

    @jax.jit
    def enthalpies(self, temperature: Batch) -> SurfaceEnthalpies:
        """Those that an energy balance needs and that do not depend on the gas at the wall."""
        system = self.system
        masses = system.masses(system.phases)[:, None]
        edge = energies(system.edge, temperature).enthalpy
        return SurfaceEnthalpies(
            char=(energies(system.phases, temperature).enthalpy / masses)[0],
            melts=energies(system.melts, temperature).enthalpy / masses,
            frozen_edge=jnp.sum(self.edge * edge, axis=0),
            diffusing_edge=jnp.sum(self.edge_potential * edge, axis=0),
        )


def admitted_conditions(given: AblationInputs, setting: AblationSetting) -> AblationConditions:
    """The conditions of a block, with stand-ins for bad elements and a status that says where."""
    system = setting.system
    pressure, status = admit(given.pressure, POSITIVE, BAR)
    edge, bad = _admitted_composition(system, system.edge, given.edge)
    status |= bad

    edge_potential, wall_weights = edge, None
    if setting.diffusion is not None:
        weights = unequal_diffusion.diffusion_weights(setting.diffusion, system)
        edge_potential = unequal_diffusion.edge_potential(system, weights, edge)
        wall_weights = weights.wall
        status |= weights.status

    pyrolysis_gas = jnp.zeros((len(system.conserved(system.edge)), len(pressure)))
    if system.pyrolysis is not None:
        moles, bad = _admitted_composition(system, system.pyrolysis, given.pyrolysis_gas)
        pyrolysis_gas = matmul(system.conserved(system.pyrolysis), moles)
        status |= bad

    never = jnp.full_like(pressure, _NEVER)
    limits = [given.fail_temperatures.get(name, never) for name in system.phases.names]
    fail_temperatures, bad = admit(jnp.stack(limits), POSITIVE, _NEVER)
    return AblationConditions(
        system=system,
        pressure=pressure,
        edge=edge,
        edge_potential=edge_potential,
        pyrolysis_gas=pyrolysis_gas,
        fail_temperatures=failing.limited_by_char(fail_temperatures),
        diffusion_weights=wall_weights,
        status=status | merge_along(bad, 0) | given.edge_status,
        can_fail=bool(given.fail_temperatures),
    )


def _admitted_composition(
    system: WallSystem, mixture: Mixture, fractions: Mapping[str, Array]
) -> tuple[BySpecies, Flags]:
    """K_i/M_i from mole fractions by name, and their status."""
    moles = jnp.stack([fractions[name] for name in mixture.names])
    valid = jnp.all(NON_NEGATIVE.contains(moles), axis=0) & (jnp.sum(moles, axis=0) > 0)
    composition = system.per_kilogram(mixture, jnp.where(valid, moles, 1.0))
    return composition, flag(~valid, Status.INVALID_INPUT)


@computed_once
def _pressure_term(pressure: Batch) -> Batch:
    """ln(p/1 bar), by which g/RT of every gas exceeds its standard value."""
    return jnp.log(pressure / BAR)
