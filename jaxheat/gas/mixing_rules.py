"""From pure gases to a mixture, by the rules in Chue, Hanus and Winter (1969) §2.1.2.

All of them take the viscosity from Wilke's rule, and differ in the conductivity.
"""

import abc
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.kinetic_theory import ByPair
from jaxheat.gas.pure_gases import MONATOMIC, Molecules, Rule, store_scalars
from jaxheat.numerics.arrays import Batch, BySpecies
from jaxheat.numerics.ranges import FRACTION, POSITIVE, Range


def wassiljewa(fractions: BySpecies, values: BySpecies, weights: ByPair) -> Batch:
    """Σ_i x_i v_i / Σ_j x_j A_ij. Mills (1978) eqs. 3.6-10 and 11 print a ratio of two sums."""
    return jnp.sum(fractions * values / jnp.sum(fractions[None] * weights, axis=1), axis=0)


def wilke_weights(molecules: Molecules) -> ByPair:
    """Φ_ij = [1 + (μ_i/μ_j)^½ (M_j/M_i)^¼]²/√(8 (1 + M_i/M_j)) (Mills 1978, eq. 3.6-12).

    Chue, Hanus and Winter print 1/8 for 1/√8, with which Φ_ii would not be 1.
    """
    viscosity, mass_ratio = molecules.viscosity, molecules.masses[:, None] / molecules.masses[None]
    numerator = (1 + jnp.sqrt(viscosity[:, None] / viscosity[None]) / mass_ratio**0.25) ** 2
    return numerator / np.sqrt(8 * (1 + mass_ratio))


class MixingRule(Rule):
    """The base of the rules for the viscosity and conductivity of a mixture."""

    def viscosity_weights(self, molecules: Molecules) -> ByPair:
        """The Φ_ij of μ = Σ_i x_i μ_i / Σ_j x_j Φ_ij, by default Wilke's.

        Return them with i and j on the first two axes and the batch on the last.
        """
        return wilke_weights(molecules)

    @abc.abstractmethod
    def mixture_conductivity(self, molecules: Molecules, weights: ByPair) -> Batch:
        """The frozen conductivity of the mixture, in W/(m K), for each element of the batch.

        `molecules` holds each species' mole `fractions`, molar `masses`, `viscosity` and
        `conductivity`, on the first axis. `weights` are those of `viscosity_weights`.
        """


class Wilke(MixingRule):
    """k = Σ_i x_i k_i / Σ_j x_j Φ_ij, with the Φ_ij of the viscosity."""

    def mixture_conductivity(self, molecules: Molecules, weights: ByPair) -> Batch:
        return wassiljewa(molecules.fractions, molecules.conductivity, weights)


class MasonSaxena(MixingRule):
    """Wilke's rule with Φ_ij multiplied by `factor` for unlike molecules."""

    factor: Array

    allowed_range: ClassVar = {"factor": POSITIVE}

    def __init__(self, *, factor: ArrayLike = 1.065) -> None:
        store_scalars(self, factor=factor)

    def mixture_conductivity(self, molecules: Molecules, weights: ByPair) -> Batch:
        alike = np.eye(len(weights), dtype=bool)[..., None]
        scaled = jnp.where(alike, 1.0, self.factor * weights)
        return wassiljewa(molecules.fractions, molecules.conductivity, scaled)


class BrokawMean(MixingRule):
    """Brokaw's simple rule (1955): k = weight Σ x k + (1 − weight)/Σ(x/k)."""

    weight: Array

    allowed_range: ClassVar = {"weight": FRACTION}

    def __init__(self, *, weight: ArrayLike = 0.5) -> None:
        store_scalars(self, weight=weight)

    def mixture_conductivity(self, molecules: Molecules, weights: ByPair) -> Batch:
        x, pure = molecules.fractions / jnp.sum(molecules.fractions, axis=0), molecules.conductivity
        arithmetic, harmonic = jnp.sum(x * pure, axis=0), 1 / jnp.sum(x / pure, axis=0)
        return harmonic + self.weight * (arithmetic - harmonic)


class Brokaw(MixingRule):
    """Brokaw's later rule (1961), which mixes translational and internal energy apart.

    Internal energy follows Wilke's rule. For translation, Φ_ij is multiplied by
    1 + factor (M_i − M_j)(M_i − mass_ratio M_j)/(M_i + M_j)².
    """

    factor: Array
    mass_ratio: Array

    # Within these the multiplier is positive for any pair of masses.
    allowed_range: ClassVar = {"factor": Range(0.0, 5.0), "mass_ratio": FRACTION}

    def __init__(self, *, factor: ArrayLike = 2.41, mass_ratio: ArrayLike = 0.142) -> None:
        store_scalars(self, factor=factor, mass_ratio=mass_ratio)

    def mixture_conductivity(self, molecules: Molecules, weights: ByPair) -> Batch:
        i, j = molecules.masses[:, None], molecules.masses[None]
        multiplier = 1 + self.factor * (i - j) * (i - self.mass_ratio * j) / (i + j) ** 2
        x, translation = molecules.fractions, MONATOMIC * molecules.unit_conductivity
        internal = molecules.conductivity - translation
        return wassiljewa(x, translation, multiplier * weights) + wassiljewa(x, internal, weights)
