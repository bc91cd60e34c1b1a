"""From pure gases to a mixture, by the rules in Chue, Hanus and Winter (1969) §2.1.2.

All of them take the viscosity from Wilke's rule, and differ in the conductivity.
"""

import abc
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.pure_gases import MONATOMIC, Molecules, Rule, store_scalars
from jaxheat.numerics.ranges import FRACTION, POSITIVE, Range


def wassiljewa(fractions: Array, values: Array, hindrance: Array) -> Array:
    """Σ_i x_i v_i / Σ_j x_j A_ij. Mills (1978) eqs. 3.6-10 and 11 print a ratio of two sums."""
    return jnp.sum(fractions * values / jnp.sum(fractions[None] * hindrance, axis=1), axis=0)


class MixingRule(Rule):
    """What all the mixing rules are. They differ in the conductivity."""

    def _mix(self, molecules: Molecules) -> tuple[Array, Array]:
        """The viscosity and the conductivity of the mixture."""
        factors = self._weights(molecules)
        viscosity = wassiljewa(molecules.fractions, molecules.viscosity, factors)
        return viscosity, self._conductivity(molecules, factors)

    def _weights(self, molecules: Molecules) -> Array:
        """Wilke's Φ_ij. The report prints 1/8 for 1/√8, with which Φ_ii would not be 1."""
        viscosity, ratio = molecules.viscosity, molecules.masses[:, None] / molecules.masses[None]
        rise = (1 + jnp.sqrt(viscosity[:, None] / viscosity[None]) / ratio**0.25) ** 2
        return rise / np.sqrt(8 * (1 + ratio))

    @abc.abstractmethod
    def _conductivity(self, molecules: Molecules, factors: Array) -> Array: ...


class Wilke(MixingRule):
    """k = Σ_i x_i k_i / Σ_j x_j Φ_ij, with the Φ_ij of the viscosity."""

    def _conductivity(self, molecules: Molecules, factors: Array) -> Array:
        return wassiljewa(molecules.fractions, molecules.conductivity, factors)


class MasonSaxena(MixingRule):
    """Wilke's rule with Φ_ij multiplied by `factor` for unlike molecules."""

    factor: Array

    allowed_range: ClassVar = {"factor": POSITIVE}

    def __init__(self, *, factor: ArrayLike = 1.065) -> None:
        store_scalars(self, factor=factor)

    def _conductivity(self, molecules: Molecules, factors: Array) -> Array:
        alike = np.eye(len(factors), dtype=bool)[..., None]
        hindrance = jnp.where(alike, 1.0, self.factor * factors)
        return wassiljewa(molecules.fractions, molecules.conductivity, hindrance)


class BrokawMean(MixingRule):
    """Brokaw's simple rule (1955): k = weight Σ x k + (1 − weight)/Σ(x/k)."""

    weight: Array

    allowed_range: ClassVar = {"weight": FRACTION}

    def __init__(self, *, weight: ArrayLike = 0.5) -> None:
        store_scalars(self, weight=weight)

    def _conductivity(self, molecules: Molecules, factors: Array) -> Array:
        x, pure = molecules.fractions / jnp.sum(molecules.fractions, axis=0), molecules.conductivity
        simple, reciprocal = jnp.sum(x * pure, axis=0), 1 / jnp.sum(x / pure, axis=0)
        return reciprocal + self.weight * (simple - reciprocal)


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

    def _conductivity(self, molecules: Molecules, factors: Array) -> Array:
        i, j = molecules.masses[:, None], molecules.masses[None]
        unlike = 1 + self.factor * (i - j) * (i - self.mass_ratio * j) / (i + j) ** 2
        x, translation = molecules.fractions, MONATOMIC * molecules.unit_conductivity
        internal = molecules.conductivity - translation
        return wassiljewa(x, translation, unlike * factors) + wassiljewa(x, internal, factors)
