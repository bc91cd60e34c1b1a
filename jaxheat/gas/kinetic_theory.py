"""The interface of a transport model, and the Chapman-Enskog relations that all models share."""

import abc
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxheat.gas.mixture import Mixture
from jaxheat.gas.state import TEMPERATURE_RANGE, GasState
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.constants import AVOGADRO, GAS_CONSTANT
from jaxheat.numerics.ranges import Range
from jaxheat.numerics.record import Record

# 1/(N_A π Å²), folded in here because Boltzmann's constant times a mass underflows in float32.
PER_CROSS_SECTION = 1 / (AVOGADRO * math.pi * 1e-20)


ByPair = Float[Array, "#species #species #batch"]
"""A number for each pair of species."""


class TransportCoefficients(NamedTuple):
    """What a model computes for a block of states, in SI."""

    viscosity: Batch
    frozen_conductivity: Batch
    reaction_conductivity: Batch
    resistance: ByPair  # 1/(c D_ij), with c in mol/m³
    status: Flags


class MixtureTransport(eqx.Module):
    """A transport model with the data of one set of species."""

    @abc.abstractmethod
    def __call__(self, state: GasState) -> TransportCoefficients:
        """The coefficients of a block of states, which has species first and the batch last."""


class TransportModel(Record):
    """A way to compute viscosity, conductivity and diffusion from a state."""

    @property
    def valid_range(self) -> Mapping[str, Range]:
        """Where the model is meant to be used. Beyond it properties are computed and flagged."""
        return {"temperature": TEMPERATURE_RANGE}

    @abc.abstractmethod
    def for_mixture(self, mixture: Mixture) -> MixtureTransport:
        """Gather the model's data for a set of species.

        Return a `MixtureTransport`: a module that is called with a block of states, with species on
        the first axis and the batch on the last, and gives their `TransportCoefficients`. Constants
        that are to be differentiated must be its fields. Both are in `jaxheat.gas.kinetic_theory`.
        """


def pure_viscosity(molar_mass: Any, temperature: Any, cross_section: Any) -> Any:
    """μ = (5/16) √(πMRT)/(N_A π σ²Ω(2,2)*), with σ²Ω* in Å² (Mills 1978, eq. 3.6-2)."""
    momentum = (math.pi * GAS_CONSTANT * molar_mass * temperature) ** 0.5
    return 5 / 16 * PER_CROSS_SECTION * momentum / cross_section


def diffusion_resistance(molar_masses: np.ndarray, temperature: Any, cross_section: Any) -> Any:
    """1/(c D_ij) = (16/3) N_A π σ²Ω(1,1)* √(M_ij/(2πRT)) for every pair (Mills 1978, eq. 3.6-7).

    M_ij is the reduced molar mass, and σ²Ω* is in Å².
    """
    reduced = 1 / (1 / molar_masses[:, None, None] + 1 / molar_masses[None, :, None])
    factor = np.sqrt(reduced / (2 * math.pi * GAS_CONSTANT)) / (3 / 16 * PER_CROSS_SECTION)
    return cross_section * factor / temperature**0.5
