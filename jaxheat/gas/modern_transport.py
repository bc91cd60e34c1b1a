"""The default transport model: multicomponent kinetic theory on modern collision integrals."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.gas.cross_sections import Curves, curves, on_grid
from jaxheat.gas.kinetic_theory import Coefficients, Kinetics, TransportModel, diffusion_resistance
from jaxheat.gas.mixture import Mixture
from jaxheat.gas.plasma import coulomb_section, electron_conductivity
from jaxheat.gas.state import GasState
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.linear import solve_definite
from jaxheat.runtime.precision import by_precision

_B_STAR = 1.15  # the ratio B* of collision integrals: it varies little and matters less


class CollisionIntegrals(TransportModel):
    """Chapman-Enskog theory with published collision integrals, electrons and ions.

    Viscosity and translational conductivity solve the multicomponent systems of Hirschfelder,
    Curtiss and Bird, with no mixing rule. Internal energy diffuses as Eucken supposed. Electrons
    conduct in the third approximation. The reaction conductivity is Butler and Brokaw's: exact
    Stefan-Maxwell diffusion, ambipolar, with no net flux of any element. Below 1000 K stable gases
    follow their measured viscosity and conductivity. The gas is dilute at any pressure.
    """

    def _bind(self, mixture: Mixture) -> Kinetics:
        return _Multicomponent(curves(mixture))


class _Multicomponent(Kinetics):
    curves: Curves

    def __call__(self, state: GasState) -> Coefficients:
        mixture, temperature = state.mixture, state.temperature
        log_sections, slopes, heat, share = (on_grid(c, temperature) for c in self.curves)
        diffusion, viscous = jnp.exp(log_sections)
        if mixture.charges.any():
            strength = np.outer(mixture.charges, mixture.charges)[..., None] ** 2
            diffusion = jnp.where(strength > 0, strength * coulomb_section(state, 1, 1), diffusion)
            viscous = jnp.where(strength > 0, strength * coulomb_section(state, 2, 2), viscous)
        resistance = diffusion_resistance(mixture.molar_masses, temperature, diffusion)

        trace = by_precision(double=1e-30, single=1e-18)
        x = state.mole_fractions + trace
        heavy = jnp.where(mixture.is_electron[:, None], trace, x)
        viscosity, conductivity = _translation(mixture, heavy, resistance, viscous / diffusion)

        thermo = mixture.thermo(temperature)
        internal = (heat + share * (thermo.cp - 2.5)) / jnp.sum(heavy * resistance, axis=1)
        conductivity += GAS_CONSTANT * jnp.sum(heavy * internal, axis=0)
        if mixture.is_electron.any():
            sections = diffusion[np.argmax(mixture.is_electron)]
            conductivity += electron_conductivity(state, sections, slopes)
        reaction = jnp.zeros_like(conductivity)
        if state.reacting:
            reaction = _reaction_conductivity(mixture, x, resistance, thermo.enthalpy)
        return Coefficients(viscosity, conductivity, reaction, resistance, jnp.int32(0))


def _coupled(x: Array, own: Array, mutual: Array) -> Array:
    """δ_ij Σ_k x_k own_ik − √(x_i x_j) mutual_ij: the form of every system here, scaled by √x."""
    root = jnp.sqrt(x)
    identity = np.eye(len(x)).reshape(len(x), len(x), *[1] * (x.ndim - 1))
    return jnp.sum(x * own, axis=1) * identity - root[:, None] * root[None] * mutual


def _translation(
    mixture: Mixture, x: Array, resistance: Array, a_star: Array
) -> tuple[Array, Array]:
    """Viscosity and translational conductivity of the heavy particles."""
    i, j = mixture.molar_masses[:, None, None], mixture.molar_masses[None, :, None]
    drag = 2 * resistance / (i + j)
    momentum = _coupled(x, drag * (1 + 0.6 * a_star * j / i), drag * (1 - 0.6 * a_star))
    drag = resistance / (25 * GAS_CONSTANT * (i + j) ** 2)
    energy = _coupled(
        x,
        drag * (30 * i**2 + (25 - 12 * _B_STAR) * j**2 + 16 * a_star * i * j),
        drag * (55 - 12 * _B_STAR - 16 * a_star) * i * j,
    )
    root = jnp.stack([jnp.sqrt(x)] * 2, axis=1)
    solution = solve_definite(jnp.stack([momentum, energy], axis=2), root[:, None])[:, 0]
    viscosity, conductivity = jnp.sum(root * solution, axis=0)
    return viscosity, conductivity


def _reaction_conductivity(mixture: Mixture, x: Array, resistance: Array, enthalpy: Array) -> Array:
    """R min over λ of dᵀ Λ⁻¹ d, with d = x (h/RT + λ·elements) and Λ the Stefan-Maxwell matrix.

    This equals Butler and Brokaw's sum over reactions, but needs no choice of reactions, and so
    stays well conditioned when any species is a trace.
    """
    root = jnp.sqrt(x)
    conserved = [*mixture.atoms, *([mixture.charges] if mixture.charges.any() else [])]
    noise = by_precision(double=1e-14, single=1e-7)

    # Orthogonalise first: in a cold gas nearly all of h, and of some elements, then cancels.
    basis: list[Array] = []
    for count in [*conserved, None]:
        vector = root * (enthalpy if count is None else count[:, None])
        least = noise * jnp.sum(vector**2, axis=0)
        for unit in basis:
            vector -= unit * jnp.sum(unit * vector, axis=0)
        length = 1.0 if count is None else jnp.sqrt(jnp.sum(vector**2, axis=0) + least)
        basis.append(vector / length)
    drives = jnp.stack(basis, axis=1)

    # Λ is singular, as a drift of the whole gas costs nothing. Zero mass flux fixes the drift.
    mass = root * mixture.molar_masses[:, None] / jnp.sum(x * mixture.molar_masses[:, None], axis=0)
    typical = jnp.sum(x[:, None] * x[None] * resistance, axis=(0, 1))
    matrix = _coupled(x, resistance, resistance) + typical * mass[:, None] * mass[None]
    gram = jnp.sum(drives[:, :, None] * solve_definite(matrix, drives)[:, None], axis=0) * typical
    held = gram[:-1, :-1] + noise * np.eye(len(conserved))[..., None]
    relief = jnp.sum(gram[-1, :-1] * solve_definite(held, gram[:-1, -1:])[:, 0], axis=0)
    return GAS_CONSTANT * (gram[-1, -1] - relief) / typical
