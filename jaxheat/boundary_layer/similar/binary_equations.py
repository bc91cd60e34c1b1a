"""The self-similar layer of two gases that mix without reacting (Mills 1978, 8.5-1 to 8.5-5).

    (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
    (C K'/Sc)' + f K' = 0
    Q' + n₁ h₁' + n₂ h₂' + 2E [C f''² − β f' (ρ_e/ρ − f'²)] = 0

The last is 8.5-3 less what the first two imply. Q is conduction, and n₁ = f K + C K'/Sc and
n₂ = f − n₁ carry the two gases. In this form a strong coolant cannot make a temperature negative.
"""

import abc
import dataclasses
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.similar.equations import Cell, Fields
from jaxheat.boundary_layer.similar.stream_grid import Grid, Solved
from jaxheat.numerics.box_scheme import BoxLayer, CellBalance, solve
from jaxheat.numerics.linear import matmul
from jaxheat.runtime.fusion import keep


class Blend(NamedTuple):
    """A mixture beside the edge gas: C, C/Sc, ρ_e/ρ, and by the level, Q and each gas's h/H_e."""

    viscosity: Array
    diffusion: Array
    volume: Array
    conduction: Array
    first_capacity: Array
    second_capacity: Array


class Pair(eqx.Module):
    """Two gases. Their thermal state is a positive "level": a ratio of temperature or enthalpy."""

    @abc.abstractmethod
    def blend(self, level: Array, rise: Array, fraction: Array) -> Blend:
        """In cells across which the level has this `rise`, at a mass fraction of the first gas."""


@jax.jit  # traced once, however many derivatives and grids a program has
def _blend(pair: Pair, level: Array, rise: Array, fraction: Array) -> Blend:
    return pair.blend(level, rise, fraction)


class Source(eqx.Module):
    """How the wall makes the first gas. Its mass fraction is K = K_e + `gain` × y."""

    gain: eqx.AbstractVar[Array]

    @abc.abstractmethod
    def edge_fraction(self) -> Array: ...

    @abc.abstractmethod
    def supply(self, y: Array) -> Array:
        """−C y'/Sc at a wall that has this y."""

    @abc.abstractmethod
    def most(self) -> Array:
        """The y at which the supply stops."""


class Blowing(Source):
    """The first gas alone crosses the wall (eq. 8.5-5). With a gain of −f_w, y lasts to f_w = 0."""

    gain: Array

    def edge_fraction(self) -> Array:
        return jnp.zeros_like(self.gain)

    def supply(self, y: Array) -> Array:
        return 1 - self.gain * y

    def most(self) -> Array:
        return 1 / jnp.maximum(self.gain, 1e-6)


class Conditions(NamedTuple):
    """A block of layers. `dissipation` is E, or None for none."""

    pair: Pair
    source: Source
    beta: Array
    wall_stream_function: Array
    wall_level: Array
    edge_level: Array
    dissipation: Array | None = None

    def at(self, level: Array, y: Array, rise: Array | None = None) -> Blend:
        fraction = self.source.edge_fraction() + self.source.gain * y
        return _blend(self.pair, level, jnp.zeros_like(level) if rise is None else rise, fraction)


class _BinaryLayer(BoxLayer[Fields]):
    """Unknowns u, y and the level, at fixed f."""

    given: Conditions
    grid: Grid
    edge: Blend

    may_cycle: ClassVar = True

    def first_cell(self) -> "_BinaryLayer":
        return dataclasses.replace(
            self, grid=Grid(self.grid.wall, self.grid.rise[:1], self.grid.step[:1])
        )

    def cells(self, mean: Fields, change: Fields) -> list[CellBalance]:
        (u, y, level), (du, dy, rise), given = mean, change, self.given
        blend, f = keep(given.at(level, y, rise)), self.grid.middles()
        cell = Cell.of(f, self.grid.step, u)
        shear, push = (
            keep(cell.conductance(blend.viscosity)) * du,
            cell.push(given.beta, blend.volume, u),
        )
        diffusion = cell.swept_conductance(blend.diffusion, f) * dy
        first = f * given.source.edge_fraction() + given.source.gain * (f * y + diffusion)
        flow = keep(first * blend.first_capacity + (f - first) * blend.second_capacity)
        heat, warming = cell.swept_conductance(blend.conduction, flow) * rise, flow * rise
        if given.dissipation is not None:
            friction = blend.viscosity * cell.per_width * du * du
            warming += 2 * given.dissipation * (friction - u * push)
        return list(map(CellBalance, [shear, diffusion, heat], [f * du + push, f * dy, warming]))

    def beyond(self, last: Fields) -> Fields:
        f, edge, fraction = (
            self.grid.wall + self.grid.rise[-1],
            self.edge,
            self.given.source.edge_fraction(),
        )
        capacity = fraction * edge.first_capacity + (1 - fraction) * edge.second_capacity
        return [
            (f + edge.viscosity / f) * (1 - last[0]),
            (f + edge.diffusion / f) * -last[1],
            (f * capacity + edge.conduction / f) * (self.given.edge_level - last[2]),
        ]

    def conditions(self, values: Fields, fluxes: Fields) -> Fields:
        u, y, level = values
        return [u, fluxes[1] + self.given.source.supply(y), level - self.given.wall_level]

    def advance(self, unknowns: Fields, step: Fields) -> Fields:
        (u, y, level), (du, dy, rise) = unknowns, step
        moved = [
            jnp.clip(u + du, u / 4, 4 * u),
            jnp.clip(y + dy, 0, self.given.source.most()),
            jnp.clip(level + rise, level / 2, 2 * level),
        ]
        return moved

    def scales(self, unknowns: Fields) -> Fields:
        u, y, level = unknowns
        return [u + 1e-6, y + y[0] / 10 + 1e-6, level]


def _rough_rows(layer: _BinaryLayer, shape: Array) -> Fields:
    """The exact profiles for a typical velocity, with one diffusivity throughout."""
    given, u = layer.given, jnp.pad(shape, ((1, 0), (0, 0)))
    width, sums = 2 * layer.grid.step / (u[1:] + u[:-1]), np.tril(np.ones((len(u), len(shape))), -1)
    sweep = layer.grid.middles() * width
    depth = matmul(sums[:-1], sweep) + sweep / 2

    def profile(diffusivity: Array) -> tuple[Array, Array]:
        """From 0 at the wall to 1 at the edge, and its flux at the wall."""
        least = jnp.min(depth, axis=0)
        resistance = matmul(sums, width * jnp.exp((least - depth) / diffusivity))
        return resistance / resistance[-1], diffusivity * jnp.exp(least / diffusivity) / resistance[
            -1
        ]

    mixed, conductance = profile(jnp.maximum(layer.edge.diffusion, 0.5))
    supply = given.source.supply(jnp.zeros_like(conductance))
    y = supply / (conductance + supply / given.source.most() + 1e-20) * (1 - mixed)
    warmed, _ = profile(jnp.ones_like(conductance))
    level = given.wall_level + (given.edge_level - given.wall_level) * warmed
    if given.dissipation is not None:
        level += 0.7 * given.dissipation * warmed * (1 - warmed)
    # In a thick blown layer, the pressure gradient drives the gas to where u² = ρ_e/ρ.
    blown = jnp.where(
        given.beta > 0, given.wall_stream_function**2 / (1 + given.wall_stream_function**2), 0
    )
    slowed = jnp.sqrt(jnp.minimum(given.at(given.wall_level, y[0]).volume, 1))
    return [u * (1 - blown * (1 - slowed) * (1 - warmed)), y, level]


def solve_binary(cells: int, given: Conditions, coarser: Solved | None = None) -> Solved:
    """The wall fluxes are (C f'')_w, −(C y'/Sc)_w/y_w and Q_w."""
    edge = given.at(given.edge_level, jnp.zeros_like(given.edge_level))
    # A light gas diffuses far beyond the velocity layer, and electrons conduct as far.
    thermal = edge.conduction / edge.second_capacity
    reach = 12 * (1.1**4 + edge.diffusion**4 + thermal**4) ** 0.25
    grid = Grid.of(cells, given.wall_stream_function, reach)
    layer, shape = _BinaryLayer(given, grid, edge), grid.velocity_shape(given.beta)
    guess = _rough_rows(layer, shape)
    if coarser is not None:
        u, y, level = coarser.refined(shape)
        bounded = [
            u,
            jnp.clip(y, 0, given.source.most()),
            jnp.maximum(level, jnp.min(coarser.rows[2], axis=0)),
        ]
        guess = [jnp.where(coarser.converged, a, b) for a, b in zip(bounded, guess, strict=True)]
    rows, converged = solve(layer, jax.lax.stop_gradient(guess))
    shear, diffusion, heat = layer.wall_fluxes(rows)
    conductance = -diffusion / jnp.where(rows[1][0] > 0, rows[1][0], 1)
    return Solved(grid, shape, rows, jnp.stack([shear, conductance, heat]), converged)
