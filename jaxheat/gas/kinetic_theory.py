"""The interface of a transport model, and the Chapman-Enskog relations that all models share."""

import abc
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from jax import Array

from jaxheat.gas.mixture import Mixture
from jaxheat.gas.state import TEMPERATURE_RANGE, GasState
from jaxheat.numerics.constants import AVOGADRO, GAS_CONSTANT
from jaxheat.numerics.ranges import Range
from jaxheat.numerics.record import Record

# 1/(N_A π Å²), folded in here because Boltzmann's constant times a mass underflows in float32.
PER_CROSS_SECTION = 1 / (AVOGADRO * math.pi * 1e-20)


class Coefficients(NamedTuple):
    """What a model computes for a block. `resistance` is 1/(c D_ij), c being mol/m³."""

    viscosity: Array
    frozen_conductivity: Array
    reaction_conductivity: Array
    resistance: Array
    status: Array


class Kinetics(eqx.Module):
    """A transport model with the data of one set of species."""

    @abc.abstractmethod
    def __call__(self, state: GasState) -> Coefficients:
        """The coefficients of a block of states, which has species first and the batch last."""


class TransportModel(Record):
    """A way to compute viscosity, conductivity and diffusion from a state."""

    @property
    def valid_range(self) -> Mapping[str, Range]:
        """Where the model is meant to be used. Beyond it properties are computed and flagged."""
        return {"temperature": TEMPERATURE_RANGE}

    @abc.abstractmethod
    def _bind(self, mixture: Mixture) -> Kinetics:
        """Gather the data for these species."""


def pure_viscosity(molar_mass: Any, temperature: Any, cross_section: Any) -> Any:
    """Mills (1978) eq. 3.6-2, with σ²Ω(2,2)* in Å²."""
    momentum = (math.pi * GAS_CONSTANT * molar_mass * temperature) ** 0.5
    return 5 / 16 * PER_CROSS_SECTION * momentum / cross_section


def diffusion_resistance(molar_masses: np.ndarray, temperature: Any, cross_section: Any) -> Any:
    """1/(c D_ij) for every pair, from Mills (1978) eq. 3.6-7 with σ²Ω(1,1)* in Å²."""
    reduced = 1 / (1 / molar_masses[:, None, None] + 1 / molar_masses[None, :, None])
    factor = np.sqrt(reduced / (2 * math.pi * GAS_CONSTANT)) / (3 / 16 * PER_CROSS_SECTION)
    return cross_section * factor / temperature**0.5
