"""The binary layer at the stagnation point of a real gas: with a coolant, and with frozen atoms.

As in the gas table, ρμ is per unit pressure, so every mass flux here is divided by √(p du_e/ds).
"""

import math

import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.similar.binary_equations import (
    BinaryProblem,
    BlownSpecies,
    SpeciesSource,
)
from jaxheat.boundary_layer.similar.binary_gases import EquilibriumPair, FrozenPair
from jaxheat.boundary_layer.similar.binary_mixing import relative_moles
from jaxheat.boundary_layer.similar.binary_solver import BinaryOnGrid, solve_binary
from jaxheat.gas.table import GasTable
from jaxheat.numerics.arrays import Batch, Points
from jaxheat.numerics.box_scheme import extrapolate
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.newton import Iterate
from jaxheat.runtime.precision import by_precision


def _off_the_edge(wall_enthalpy: Batch, enthalpy: Batch) -> Batch:
    """A wall at the edge's enthalpy gets no heat, so its conductance is taken 1 % away."""
    return jnp.where(jnp.abs(wall_enthalpy / enthalpy - 1) < 0.01, 0.99 * enthalpy, wall_enthalpy)


def blown_share(
    coolant: GasTable,
    stream: GasTable,
    log_pressure: Batch,
    enthalpy: Batch,
    wall_enthalpy: Batch,
    rate: Batch,
    beta: float,
    cells: int,
) -> Iterate[Batch]:
    """Conduction to the wall over that with no blowing, and where it converged.

    Both come from the same grids, so that the error from peaks in the conductivity mostly cancels.
    The blown layers are the first half of one block, and the unblown ones the second.
    """

    def twice(values: Array) -> Array:
        return jnp.tile(values, 2)

    # An ionised edge has hardly any viscosity, so the layer is scaled by that further in.
    rho_mu_over_p = stream.diffusion_products(log_pressure, enthalpy / 2)[0]
    mixture = EquilibriumPair(
        first=coolant,
        second=stream,
        log_pressure=twice(log_pressure),
        total_enthalpy=twice(enthalpy),
        edge_flow_work=twice(stream.flow_work(log_pressure, enthalpy)),
        edge_rho_mu_over_p=twice(rho_mu_over_p),
    )
    blowing = rate * jnp.sqrt(beta / rho_mu_over_p)  # −f_w, by eq. 8.5-9
    blowing = jnp.concatenate([blowing, jnp.zeros_like(blowing)])
    wall_theta = twice(_off_the_edge(wall_enthalpy, enthalpy) / enthalpy)
    one = jnp.ones_like(wall_theta)
    problem = BinaryProblem(mixture, BlownSpecies(blowing), beta * one, -blowing, wall_theta, one)
    coarse = solve_binary(problem, cells // 2)
    fine = solve_binary(problem, cells, coarse)

    def log_share(solved: BinaryOnGrid) -> Array:
        blown, unblown = jnp.split(solved.wall_fluxes.heat, 2)
        # The floor keeps rounding out of the logarithm.
        return jnp.log((blown / unblown) ** 2 + by_precision(double=1e-10, single=1e-6)) / 2

    def converged(solved: BinaryOnGrid) -> Array:
        return jnp.all(solved.converged.reshape(2, -1), axis=0)

    on_coarse, on_fine = log_share(coarse), log_share(fine)
    best = jnp.where(converged(coarse), extrapolate(on_coarse, on_fine), on_fine)
    return Iterate(jnp.exp(best), converged(fine))


class _CatalyticWall(SpeciesSource):
    """Atoms go from their edge fraction at z = 0 to their equilibrium at the wall at z = 1."""

    scale: Batch
    edge: Batch
    molar_mass_ratio: Batch
    damkohler: Batch

    def edge_fraction(self) -> Batch:
        return self.edge

    def supply(self, z: Batch) -> Batch:
        """−C K'/Sc = Da (x_eq − x), divided by the scale.

        The wall takes up atoms by their partial pressure, which is not linear in their mass.
        """
        present = relative_moles(self.edge + self.scale * z, self.molar_mass_ratio)
        settled = relative_moles(self.edge + self.scale, self.molar_mass_ratio)
        return self.damkohler * self.molar_mass_ratio * (1 - z) / (present * settled)

    def saturation(self) -> Batch:
        return jnp.ones_like(self.scale)


def _atom_fraction(
    table: GasTable, log_pressure: Batch, enthalpy: Points, temperature: Points
) -> Points:
    """K = (M₂/M − 1)/(M₂/M₁ − 1), for the molar mass M of the gas in equilibrium."""
    atom_mass, molecule_mass = table.atoms.molar_masses[0], table.atoms.molar_masses[1]
    moles = table.flow_work(log_pressure, enthalpy) * molecule_mass / (GAS_CONSTANT * temperature)
    return jnp.clip((moles - 1) / jnp.maximum(molecule_mass / atom_mass - 1, 1e-3), 0, 1)


def _damkohler(uptake: Batch, atom_mass: Batch, wall_temperature: Batch, unit: Batch) -> Batch:
    """Da = `uptake` √(M₁/2πRT_w), over the layer's `unit` of mass flux."""
    striking = jnp.sqrt(atom_mass / (2 * math.pi * GAS_CONSTANT * wall_temperature))
    damkohler = uptake * striking / unit
    # Beyond this limit the wall is fully catalytic, and 1 − z would be lost in rounding.
    return damkohler / (1 + damkohler * by_precision(double=1e-8, single=1e-4))


def catalytic_conductance(
    table: GasTable,
    log_pressure: Batch,
    enthalpy: Batch,
    wall_enthalpy: Batch,
    uptake: Batch,
    beta: float,
    cells: int,
) -> Iterate[Batch]:
    """The heat flux over H_e − h_w in a frozen layer, and where it converged.

    `uptake` is the share of the striking atoms that the wall removes, times √(p/(du_e/ds)).
    """
    atoms = table.atoms
    # The wall and the edge are stacked, so that one look-up serves both.
    enthalpies = jnp.stack([_off_the_edge(wall_enthalpy, enthalpy), enthalpy])
    temperatures = table.temperature(log_pressure, enthalpies)
    wall_temperature, edge_temperature = temperatures
    wall_fraction, edge_fraction = _atom_fraction(table, log_pressure, enthalpies, temperatures)

    one = jnp.ones_like(enthalpy)
    mixture = FrozenPair.of(atoms, edge_temperature, enthalpy, one, edge_fraction)
    mass_flux = jnp.sqrt(mixture.edge_rho_mu_over_p * atoms.molar_masses[1] / (GAS_CONSTANT * beta))
    wall = _CatalyticWall(
        scale=wall_fraction - edge_fraction,
        edge=edge_fraction,
        molar_mass_ratio=mixture.molar_mass_ratio * one,
        damkohler=_damkohler(uptake, atoms.molar_masses[0], wall_temperature, mass_flux),
    )
    wall_theta = wall_temperature / edge_temperature
    problem = BinaryProblem(mixture, wall, beta * one, 0 * one, wall_theta, one)
    coarse = solve_binary(problem, cells // 2)
    fine = solve_binary(problem, cells, coarse)

    # The chemical enthalpy is what the edge's gas still holds once it has cooled, frozen, to T_w.
    of_atoms, of_molecules = atoms.enthalpies(temperatures)
    frozen = edge_fraction * of_atoms + (1 - edge_fraction) * of_molecules
    potential = enthalpies[1] - enthalpies[0]
    chemical = potential - (frozen[1] - frozen[0])

    def heat_flux(solved: BinaryOnGrid) -> Array:
        """Conduction, and the heat of the atoms that recombine on the wall."""
        fluxes, z_wall = solved.wall_fluxes, solved.unknowns.scaled_fraction[0]
        return fluxes.heat * enthalpy + fluxes.mass_conductance * z_wall * chemical

    conductance = mass_flux * extrapolate(heat_flux(coarse), heat_flux(fine)) / potential
    return Iterate(conductance, coarse.converged & fine.converged)
