"""Collisions between charged particles, and the heat that electrons conduct."""

import math

import jax.numpy as jnp
import numpy as np

from jaxheat.gas.kinetic_theory import PER_CROSS_SECTION
from jaxheat.gas.state import GasState
from jaxheat.numerics.arrays import Batch, BySpecies
from jaxheat.numerics.constants import (
    BOLTZMANN,
    ELEMENTARY_CHARGE,
    GAS_CONSTANT,
    VACUUM_PERMITTIVITY,
)

# e²/(8π ε₀ k) in Å K: over T, it is the impact parameter b₀ of a typical close collision.
_CLOSE = ELEMENTARY_CHARGE**2 / (8 * math.pi * VACUUM_PERMITTIVITY * BOLTZMANN) * 1e10
_DEBYE = math.sqrt(VACUUM_PERMITTIVITY) * BOLTZMANN / ELEMENTARY_CHARGE * 1e10


def debye_length(state: GasState) -> Batch:
    """λ_D = (kT/e) √(ε₀/(p Σ x Z²)) in Å, with screening by both electrons and ions."""
    charged = jnp.sum(state.mole_fractions * state.mixture.charges[:, None] ** 2, axis=0)
    return _DEBYE * state.temperature / jnp.sqrt(state.pressure * (charged + 1e-16))


def coulomb_section(state: GasState, kind: int, order: int) -> Batch:
    """σ²Ω(kind, order)* in Å² between screened unit charges, which is ∝ b₀² ln Λ (Liboff 1959).

    Λ is 2λ_D/b₀ times a constant of the integral. ln Λ is replaced by ln(1 + Λ), which keeps it
    positive in dense plasma.
    """
    screening, impact_parameter = debye_length(state), _CLOSE / state.temperature
    offset = math.exp(sum(1 / n for n in range(1, order)) - kind / 2 - 2 * np.euler_gamma)
    strength = (4 if kind == 1 else 12) / (order * (order + 1))
    return strength * impact_parameter**2 * jnp.log1p(2 * screening / impact_parameter * offset)


def electron_conductivity(state: GasState, sections: BySpecies, slopes: BySpecies) -> Batch:
    """k = (75/64) R √(2πRT/M_e) x_e/[N_A π (q₁₁ − q₁₂²/q₂₂)], with the q in units of area.

    This is the third Chapman-Enskog approximation (Devoto 1967).
    `sections` are σ²Ω(1,1)* of the electron with each species, and `slopes` their derivatives
    d ln/d ln T. Higher integrals for neutrals follow from those, taken as a local power law.
    """
    mixture, x = state.mixture, state.mole_fractions
    electron = int(np.argmax(mixture.is_electron))
    ions = jnp.sum(x * (mixture.charges**2 * ~mixture.is_electron)[:, None], axis=0)
    neutrals = jnp.where(mixture.charges[:, None] == 0, x * sections, 0.0)
    # By order s: Σ x_j σ²Ω(1,s)* over heavy species, and √2 x_e σ²Ω(2,s)* between electrons.
    heavy = {}
    for order in range(1, 6):
        heavy[order] = jnp.sum(neutrals, axis=0) + ions * coulomb_section(state, 1, order)
        neutrals *= 1 + slopes / (order + 2)
    own = {n: math.sqrt(2) * x[electron] * coulomb_section(state, 2, n) for n in (2, 3, 4)}

    q11 = own[2] + 25 / 4 * heavy[1] - 15 * heavy[2] + 12 * heavy[3]
    q12 = 7 / 4 * own[2] - 2 * own[3]
    q12 += 175 / 16 * heavy[1] - 315 / 8 * heavy[2] + 57 * heavy[3] - 30 * heavy[4]
    q22 = 77 / 16 * own[2] - 7 * own[3] + 5 * own[4] + 1225 / 64 * heavy[1] - 735 / 8 * heavy[2]
    q22 += 399 / 2 * heavy[3] - 210 * heavy[4] + 90 * heavy[5]

    mass = mixture.molar_masses[electron].item()
    speed = jnp.sqrt(2 * math.pi * GAS_CONSTANT / mass * state.temperature)
    return 75 / 64 * GAS_CONSTANT * PER_CROSS_SECTION * speed * x[electron] / (q11 - q12**2 / q22)
