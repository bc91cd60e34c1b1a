"""The binary layer at the stagnation point of a real gas: with a coolant, and with frozen atoms.

As in the gas table, ρμ is per unit pressure. A mass flux here is one over √(p du_e/ds).
"""

import math

import jax.numpy as jnp
from jax import Array

from jaxheat.boundary_layer.similar.binary_equations import (
    Blowing,
    Conditions,
    Source,
    solve_binary,
)
from jaxheat.boundary_layer.similar.binary_gases import EquilibriumPair, FrozenPair
from jaxheat.gas.table import GasTable
from jaxheat.numerics.box_scheme import extrapolate
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.runtime.precision import by_precision


def _off_the_edge(wall_enthalpy: Array, enthalpy: Array) -> Array:
    """A wall at the edge's enthalpy gets no heat, so its conductance is taken 1 % away."""
    return jnp.where(jnp.abs(wall_enthalpy / enthalpy - 1) < 0.01, 0.99 * enthalpy, wall_enthalpy)


def blown_share(
    coolant: GasTable,
    stream: GasTable,
    log_pressure: Array,
    enthalpy: Array,
    wall_enthalpy: Array,
    rate: Array,
    beta: float,
    cells: int,
) -> tuple[Array, Array]:
    """Conduction to the wall over that with no blowing, and where it converged.

    Both come from the same grids, so that the error from peaks in the conductivity mostly cancels.
    """
    # An ionised edge has hardly any viscosity, so the layer is scaled by that further in.
    product = stream.diffusion_products(log_pressure, enthalpy / 2)[0]
    blowing = rate * jnp.sqrt(beta / product)
    level = _off_the_edge(wall_enthalpy, enthalpy) / enthalpy
    edge = (log_pressure, enthalpy, stream.flow_work(log_pressure, enthalpy), product)
    *edge_twice, level = (jnp.tile(row, 2) for row in (*edge, level))
    blowing, one = jnp.concatenate([blowing, jnp.zeros_like(blowing)]), jnp.ones_like(level)
    given = Conditions(
        EquilibriumPair(coolant, stream, *edge_twice),
        Blowing(blowing),
        beta * one,
        -blowing,
        level,
        one,
    )
    coarse = solve_binary(cells // 2, given)
    fine = solve_binary(cells, given, coarse)

    def log_share(heat: Array) -> Array:
        blown, plain = jnp.split(heat, 2)
        # The floor keeps rounding out of the logarithm.
        return jnp.log((blown / plain) ** 2 + by_precision(double=1e-10, single=1e-6)) / 2

    rough, smooth = log_share(coarse.wall_fluxes[2]), log_share(fine.wall_fluxes[2])
    found, both = (jnp.all(solved.converged.reshape(2, -1), axis=0) for solved in (fine, coarse))
    return jnp.exp(jnp.where(both, extrapolate(rough, smooth), smooth)), found


class _Catalysis(Source):
    """Atoms go from their edge fraction at y = 0 to their equilibrium at the wall at y = 1."""

    gain: Array
    edge: Array
    lightness: Array
    damkohler: Array

    def edge_fraction(self) -> Array:
        return self.edge

    def supply(self, y: Array) -> Array:
        # The wall takes up atoms by their partial pressure, which is not linear in their mass.
        present, settled = (
            1 + (self.edge + self.gain * at) * (self.lightness - 1) for at in (y, 1)
        )
        return self.damkohler * self.lightness * (1 - y) / (present * settled)

    def most(self) -> Array:
        return jnp.ones_like(self.gain)


def catalytic_conductance(
    table: GasTable,
    log_pressure: Array,
    enthalpy: Array,
    wall_enthalpy: Array,
    uptake: Array,
    beta: float,
    cells: int,
) -> tuple[Array, Array]:
    """The heat flux over H_e − h_w in a frozen layer, and where it converged.

    `uptake` is the share of the striking atoms that the wall removes, times √(p/(du_e/ds)).
    """
    atoms, ends = table.atoms, jnp.stack([_off_the_edge(wall_enthalpy, enthalpy), enthalpy])
    temperatures = table.temperature(log_pressure, ends)
    wall_temperature, temperature = temperatures
    lightness = atoms.molar_masses[1] / atoms.molar_masses[0]
    moles = (
        table.flow_work(log_pressure, ends) * atoms.molar_masses[1] / (GAS_CONSTANT * temperatures)
    )
    settled, fraction = jnp.clip((moles - 1) / jnp.maximum(lightness - 1, 1e-3), 0, 1)

    one = jnp.ones_like(enthalpy)
    pair = FrozenPair.of(atoms, temperature, enthalpy, one, fraction)
    scale = jnp.sqrt(pair.edge_product * atoms.molar_masses[1] / (GAS_CONSTANT * beta))
    damkohler = (
        uptake
        * jnp.sqrt(atoms.molar_masses[0] / (2 * math.pi * GAS_CONSTANT * wall_temperature))
        / scale
    )
    # Beyond this the wall is fully catalytic, and 1 − y would be lost in rounding.
    damkohler /= 1 + damkohler * by_precision(double=1e-8, single=1e-4)
    source = _Catalysis(settled - fraction, fraction, lightness * one, damkohler)
    given = Conditions(pair, source, beta * one, 0 * one, wall_temperature / temperature, one)
    coarse = solve_binary(cells // 2, given)
    fine = solve_binary(cells, given, coarse)

    # What the edge gas still holds once it has cooled, frozen, to the wall's temperature.
    first, second = atoms.enthalpies(temperatures)
    frozen = fraction * first + (1 - fraction) * second
    potential = ends[1] - ends[0]
    chemical = potential - (frozen[1] - frozen[0])
    rough, smooth = (
        solved.wall_fluxes[2] * enthalpy + solved.wall_fluxes[1] * solved.rows[1][0] * chemical
        for solved in (coarse, fine)
    )
    return scale * extrapolate(rough, smooth) / potential, coarse.converged & fine.converged
