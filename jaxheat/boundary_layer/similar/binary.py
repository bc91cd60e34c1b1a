"""`binary_layer`: the self-similar laminar layer with a foreign gas blown into it."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.binary_equations import Blowing, Conditions, solve_binary
from jaxheat.boundary_layer.similar.binary_gases import FrozenPair, RigidSphereGas, SpherePair
from jaxheat.boundary_layer.similar.stream_grid import (
    Intervals,
    profiles,
    require_intervals,
    settle,
)
from jaxheat.gas import CollisionIntegrals, Gas, TransportModel
from jaxheat.gas.pair_table import PairTable, per_two_compositions, tabulate_pair
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.status import Status, blank_failures, flag, settled
from jaxheat.runtime.blocks import LAYER_BLOCK, map_blocks

# What each argument may be, and what stands in for an element that is not.
_ARGUMENTS = {
    "beta": (FINITE, 0.5),
    "wall_to_total_temperature": (POSITIVE, 0.5),
    "wall_stream_function": (Range(high=0.0), 0.0),
    "dissipation": (Range(0.0, 0.99), 0.0),
    "total_temperature": (POSITIVE, 1000.0),
}


class BinarySolution(Record):
    """A layer of two gases. Profiles are on the last axis, from the wall outwards.

    Divide a wall value by √(2ξ)/(r^ε μ_e) to get the coefficient itself. That is √(2 Re_x) on a
    plate, and √(β Re_s) at a stagnation point. Enthalpies are counted from absolute zero.

    Attributes:
        wall_shear: (C f'')_w, for C_F/2.
        wall_heat_flux: By conduction into the wall, for q/(ρ_e u_e H_e).
        wall_energy_flux: That less the enthalpy that diffusion carries away.
        conductive_stanton: Conduction over H_e − h_ew, with the free stream's gas at the wall's
            temperature (Mills 7.1-9). This is the one that the blockage correlations give.
        total_stanton: `wall_energy_flux` over H_e − h_w, with the wall's own mixture (7.1-8). It
            can pass through infinity. Either is NaN where its denominator is exactly zero.
        mass_stanton: The mass-transfer conductance −(C z'/Sc)_w of the injectant, for C_M.
        temperature: Over the total temperature of the free stream.
        mass_fraction: Of the injectant, as are the two wall fractions.
        density: ρ/ρ_e.
    """

    wall_shear: Array
    wall_heat_flux: Array
    wall_energy_flux: Array
    conductive_stanton: Array
    total_stanton: Array
    mass_stanton: Array
    wall_mass_fraction: Array
    wall_mole_fraction: Array
    eta: Array
    stream_function: Array
    velocity: Array
    temperature: Array
    mass_fraction: Array
    density: Array
    status: Array


def binary_layer(
    gas: Gas | RigidSphereGas,
    injectant: Gas | RigidSphereGas,
    *,
    beta: ArrayLike,
    wall_to_total_temperature: ArrayLike,
    wall_stream_function: ArrayLike,
    dissipation: ArrayLike = 0.0,
    total_temperature: ArrayLike | None = None,
    transport: TransportModel | None = None,
    intervals: int = 24,
) -> BinarySolution:
    """Solve Mills (1978) eqs. 8.5-1 to 8.5-5 for an inert gas blown through the wall.

    Past blow-off or separation there is no solution, and the element is `NOT_CONVERGED`. It is
    `OUT_OF_RANGE` where the grid is too coarse to be sure of 1e-3; more `intervals` mend that.

    Args:
        gas: The free stream. Two `RigidSphereGas`es give Wortman's model. Two `Gas`es stay frozen,
            with their real heat capacities and transport.
        injectant: What is blown.
        beta: β: 0 on a plate, 1/2 at the nose of a sphere and 1 at that of a cylinder.
        wall_to_total_temperature: θ₀, over the total temperature of the free stream.
        wall_stream_function: f_w, zero or negative. At a stagnation point it is
            −ṁ √(β/(ρ_e μ_e du_e/ds)).
        dissipation: E = u_e²/2H_e.
        total_temperature: In kelvin, for real gases only.
        transport: Their model. The default is `CollisionIntegrals()`.
        intervals: Cells across the layer, an even number.

    >>> air, hydrogen = RigidSphereGas.of("air"), RigidSphereGas.of("H2")
    >>> layer = binary_layer(
    ...     air, hydrogen, beta=0.5, wall_to_total_temperature=0.1, wall_stream_function=-0.3
    ... )
    >>> print(f"{layer.wall_heat_flux:.2f} {layer.wall_mass_fraction:.2f}")
    0.24 0.70
    """
    cells = require_intervals(intervals)
    values = (beta, wall_to_total_temperature, wall_stream_function, dissipation)
    given = {k: require(k, v, _ARGUMENTS[k][0]) for k, v in zip(_ARGUMENTS, values, strict=False)}
    if isinstance(gas, RigidSphereGas) and isinstance(injectant, RigidSphereGas):
        if total_temperature is not None or transport is not None:
            raise ValueError("rigid spheres take neither a total_temperature nor a transport model")
        elements = {"values": given, "injectant": injectant, "gas": gas}
        return map_blocks(_sphere_block, elements, cells, block=LAYER_BLOCK)
    if not isinstance(gas, Gas) or not isinstance(injectant, Gas):
        raise TypeError("gas and injectant must both be a Gas, or both a RigidSphereGas")
    if total_temperature is None:
        raise ValueError("real gases need a total_temperature, in kelvin")
    given["total_temperature"] = require("total_temperature", total_temperature, POSITIVE)
    model = transport or CollisionIntegrals()

    def solve(gas: Gas, injectant: Gas, given: dict[str, Array]) -> BinarySolution:
        shared = (cells, tabulate_pair(injectant, gas, model))
        return map_blocks(_frozen_block, given, shared, block=LAYER_BLOCK)

    return per_two_compositions(solve, gas, injectant, given)


def _sphere_block(given: dict[str, Any], cells: Intervals) -> BinarySolution:
    values, status = admit_all(given["values"], _ARGUMENTS)
    (injectant, bad_injectant), (gas, bad_gas) = (given[k].admitted() for k in ("injectant", "gas"))
    # One bad constant beside good ones would make a monster, whose derivatives may overflow.
    injectant = jax.tree.map(lambda a, b: jnp.where(bad_injectant | bad_gas, a, b), gas, injectant)
    edge_level = 1 - values["dissipation"]
    pair = SpherePair.of(injectant, gas, edge_level)
    return _finish(_solve(pair, edge_level, values, cells), status | bad_injectant | bad_gas)


def _frozen_block(given: dict[str, Array], shared: tuple[Intervals, PairTable]) -> BinarySolution:
    (values, status), (cells, table) = admit_all(given, _ARGUMENTS), shared
    total, remaining = values["total_temperature"], 1 - values["dissipation"]
    enthalpy = table.enthalpies(total)[1]

    def newton(_: Array, temperature: Array) -> Array:
        excess = table.enthalpies(temperature)[1] - remaining * enthalpy
        return temperature - excess / table.diffusion_and_capacities(temperature)[2]

    edge_level = jax.lax.fori_loop(0, 5, newton, remaining * total) / total
    pair = FrozenPair.of(table, total, enthalpy, edge_level, jnp.zeros_like(total))
    result = _solve(pair, edge_level, values, cells)
    outside = (total * result.temperature < table.valid[0]) | (
        total * result.temperature > table.valid[1]
    )
    status |= flag(jnp.any(outside, axis=0), Status.OUT_OF_RANGE)
    return _finish(result, status | table.status)


def _finish(result: BinarySolution, status: Array) -> BinarySolution:
    status = settled(status | result.status)
    return blank_failures(dataclasses.replace(result, status=status), status, batch_last=True)


def _solve(
    pair: SpherePair | FrozenPair, edge_level: Array, values: dict[str, Array], cells: int
) -> BinarySolution:
    blowing, wall_level = -values["wall_stream_function"], values["wall_to_total_temperature"]
    given = Conditions(
        pair,
        Blowing(blowing),
        values["beta"],
        -blowing,
        wall_level,
        edge_level,
        values["dissipation"],
    )
    coarse = solve_binary(cells // 2, given)
    fine = solve_binary(cells, given, coarse)
    finest = functools.partial(solve_binary, 2 * cells, given, fine)
    (shear, conductance, heat), status = settle(coarse, fine, finest, gap=0.08, accuracy=1e-3)
    eta, stream, velocity, y, level = profiles(coarse, fine)

    conductance = jnp.maximum(conductance, 0)
    fraction = blowing / jnp.maximum(blowing + conductance, 1e-30)
    fractions = jnp.clip(blowing * y, 0, 1).at[0].set(fraction)
    level = jnp.maximum(level, jnp.min(fine.rows[2], axis=0) / 2)
    first, second = pair.enthalpies(wall_level)
    energy = heat - conductance * fraction * (first - second)

    def over(flux: Array, potential: Array) -> Array:
        return jnp.where(potential == 0, np.nan, flux / jnp.where(potential == 0, 1, potential))

    return BinarySolution(
        wall_shear=shear,
        wall_heat_flux=heat,
        wall_energy_flux=energy,
        conductive_stanton=over(heat, 1 - second),
        total_stanton=over(energy, 1 - second - fraction * (first - second)),
        mass_stanton=conductance,
        wall_mass_fraction=fraction,
        wall_mole_fraction=fraction * pair.lightness / (1 + fraction * (pair.lightness - 1)),
        eta=eta,
        stream_function=stream,
        velocity=velocity,
        temperature=level,
        mass_fraction=fractions,
        density=edge_level / (level * (1 + fractions * (pair.lightness - 1))),
        status=status,
    )
