"""What is given of a wall in equilibrium with its gas, and what is found."""

import abc
from typing import NamedTuple

import equinox as eqx
from jax import Array
from jaxtyping import Bool, Float, Int32

from jaxheat.numerics.arrays import Batch, BySpecies, Mask
from jaxheat.runtime.precision import by_precision
from jaxheat.surface.system import WallSystem

ByPhase = Float[Array, "phases #batch"]
"""A number for each condensed phase: the char, and then its oxides."""

PhaseMask = Bool[Array, "phases #batch"]
"""A truth for each condensed phase."""

ByConserved = Float[Array, "conserved #batch"]
"""An amount of each quantity of `WallSystem.conserved`. The first is the key element."""

PhaseIndex = Int32[Array, ""]
"""The phase that is taken to be the surface, in all of a block."""


def log_tolerance() -> float:
    """By how much a solution may miss a condition, as a logarithm."""
    return by_precision(double=1e-8, single=1e-3)


class Exchange(NamedTuple):
    """What passes between a wall and its gas.

    Attributes:
        blowing_rate: B' of the gas that leaves.
        excess_blowing: 1, unless a demand asks for more than the most blowing, and then by what
            factor.
        released: All of the key element that leaves, as gas or as a failing phase.
        supplied: The part of that which the wall gives.
        removed: The part of it in each failing phase.
        enthalpy: h_w, in J/kg.
        diffusing_enthalpy: Σ z*_i,w h_i, which is h_w if all species diffuse alike.
    """

    blowing_rate: Batch
    excess_blowing: Batch
    released: Batch
    supplied: Batch
    removed: ByPhase
    enthalpy: Batch
    diffusing_enthalpy: Batch


class Demand(eqx.Module):
    """A condition on the exchange that is to set the wall's temperature."""

    @abc.abstractmethod
    def residual(self, exchange: Exchange) -> Batch:
        """The logarithm of a ratio, zero when met, that rises as the wall gives more."""


class EquilibriumProblem(eqx.Module):
    """A wall at a known pressure and temperature.

    Attributes:
        gibbs: g/RT + ln(p/1 bar) of each gas, then g/RT of each phase for one atom of the key.
        enthalpies: Of the gases, in J/mol.
        supply: What arrives at a known rate, with the stream and the pyrolysis gas.
        failing: Whether each phase is swept away as it forms.
        on_leg: Where the surface phase itself fails, which is a vertical leg in the plot of B'
            against temperature. The surface then sheds what the gas cannot hold.
        leg_supply: The known amount of the key element that the wall gives there.
        diffusion_weights: F^−γ of each gas, for unequal diffusion.
        pyrolysis_per_key: What comes as pyrolysis gas with each mole of the key element that the
            wall gives, if the two come in a fixed ratio.
        demand: A further condition, to which Dalton's law gives way by `demand_weight`.
    """

    system: WallSystem = eqx.field(static=True)
    gibbs: Float[Array, "gases_and_phases batch"]
    enthalpies: BySpecies
    supply: ByConserved
    failing: PhaseMask
    on_leg: Mask
    leg_supply: Batch
    diffusion_weights: Float[Array, " species"] | None = None
    pyrolysis_per_key: ByConserved | None = None
    demand: Demand | None = None
    demand_weight: Batch | None = None

    @property
    def gas_count(self) -> int:
        return len(self.system.gases.species)

    @property
    def phase_count(self) -> int:
        return len(self.system.phases.species)


class WallEquilibrium(NamedTuple):
    """The solution. `excess_pressure` is ln(ΣP_i/P), and `surface` indexes the phases."""

    mole_fractions: BySpecies
    exchange: Exchange
    excess_pressure: Batch
    surface: Int32[Array, " batch"]
    found: Mask
