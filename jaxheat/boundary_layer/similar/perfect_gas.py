"""`similarity`: the self-similar laminar boundary layer of a perfect gas."""

import functools
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.equations import Fields, Flow, Fluid, cell_fluxes, edge_fluxes
from jaxheat.boundary_layer.similar.stream_grid import (
    Grid,
    Intervals,
    Solved,
    profiles,
    require_intervals,
    settle,
)
from jaxheat.numerics.box_scheme import CellBalance, FixedWallLayer, solve
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import power, reciprocal
from jaxheat.numerics.status import blank_failures
from jaxheat.runtime.blocks import LAYER_BLOCK, map_blocks

# What each argument may be, and what stands in for an element that is not.
_ARGUMENTS = {
    "beta": (FINITE, 0.5),
    "prandtl": (POSITIVE, 1.0),
    "wall_enthalpy_ratio": (POSITIVE, 1.0),
    "viscosity_exponent": (Range(0.0, 2.0), 1.0),
    "wall_stream_function": (FINITE, 0.0),
    "dissipation": (Range(0.0, 0.999), 0.0),
}


class SimilaritySolution(Record):
    """A self-similar layer. Profiles are on the last axis, from the wall outwards.

    Attributes:
        wall_shear: (C f'')_w.
        wall_heat_flux: (C g'/Pr)_w, positive into the wall.
        eta: The Lees coordinate η of each node. It differs from one solution to the next.
        stream_function: f.
        velocity: f' = u/u_e.
        enthalpy: g = H/H_e, the total enthalpy.
    """

    wall_shear: Array
    wall_heat_flux: Array
    eta: Array
    stream_function: Array
    velocity: Array
    enthalpy: Array
    status: Array


def similarity(
    *,
    beta: ArrayLike,
    prandtl: ArrayLike,
    wall_enthalpy_ratio: ArrayLike,
    viscosity_exponent: ArrayLike = 1.0,
    wall_stream_function: ArrayLike = 0.0,
    dissipation: ArrayLike = 0.0,
    intervals: int = 24,
) -> SimilaritySolution:
    """Solve Mills (1978) eqs. 8.4-1 and 8.4-2, for any pressure gradient and Mach number.

        (C f'')' + f f'' + β (ρ_e/ρ − f'²) = 0
        (C g'/Pr)' + f g' + E [2C (1 − 1/Pr) f' f'']' = 0

    with ρ_e/ρ = (g − E f'²)/(1 − E) and C = (ρ_e/ρ)^(ω − 1). It finds the attached solution. Past
    separation or blow-off there is none, and the element is `NOT_CONVERGED`. It is `OUT_OF_RANGE`
    where the grid is too coarse to be sure of 2e-4; more `intervals` mend that.

    Args:
        beta: β: 0 on a plate, 1/2 at the nose of a sphere and 1 at that of a cylinder.
        prandtl: Pr.
        wall_enthalpy_ratio: g_w = h_w/H_e.
        viscosity_exponent: ω in μ ∝ h^ω.
        wall_stream_function: f_w, negative for blowing and positive for suction.
        dissipation: E = u_e²/2H_e.
        intervals: Cells across the layer, an even number. The error falls as its fourth power.
            Near separation and blow-off, wall values come from twice as many.

    >>> blasius = similarity(beta=0.0, prandtl=0.7, wall_enthalpy_ratio=0.5)
    >>> print(f"{blasius.wall_shear:.4f}")
    0.4696
    """
    values = (
        *(beta, prandtl, wall_enthalpy_ratio),
        *(viscosity_exponent, wall_stream_function, dissipation),
    )
    given = {
        name: require(name, value, _ARGUMENTS[name][0])
        for name, value in zip(_ARGUMENTS, values, strict=True)
    }
    return map_blocks(_solve_block, given, require_intervals(intervals), block=LAYER_BLOCK)


class _PerfectGasLayer(FixedWallLayer[Fields]):
    """Unknowns u and g at fixed f: von Mises's coordinate, in which the edge is known at once."""

    rise: Array  # f − f_w at each node
    step: Array  # and across the cell inside it
    beta: Array
    prandtl: Array
    wall_enthalpy_ratio: Array
    viscosity_exponent: Array
    wall_stream_function: Array
    dissipation: Array
    constant: bool = eqx.field(static=True)  # whether the properties are

    def wall(self) -> Fields:
        return [jnp.zeros_like(self.beta), self.wall_enthalpy_ratio]

    def cells(self, mean: Fields, change: Fields) -> list[CellBalance]:
        u, g = mean
        volume = (g - self.dissipation * u**2) * reciprocal(1 - self.dissipation)
        viscosity = power(volume, self.viscosity_exponent - 1)
        if self.constant:
            volume = viscosity = jnp.ones_like(u)
        fluid = Fluid(viscosity, viscosity * reciprocal(self.prandtl), volume)
        stream = self.wall_stream_function + self.rise - self.step / 2
        flows = Flow(stream, *mean), Flow(self.step, *change)
        return cell_fluxes(*flows, fluid, self.beta, self.dissipation)

    def beyond(self, last: Fields) -> Fields:
        one = jnp.ones_like(self.prandtl)
        edge = Flow(self.rise[-1] + self.wall_stream_function, *last)
        return edge_fluxes(edge, Fluid(one, 1 / self.prandtl, one))

    def advance(self, unknowns: Fields, step: Fields) -> Fields:
        (u, g), (du, dg) = unknowns, step
        static = g - self.dissipation * u**2
        new_u = jnp.clip(u + du, u / 4, 4 * u)
        new_g = jnp.maximum(g + dg, self.dissipation * new_u**2 + static / 4)
        return [new_u, new_g]

    def scales(self, unknowns: Fields) -> Fields:
        u, g = unknowns
        return [u, g - self.dissipation * u**2]


def _solve_on(
    cells: int, values: dict[str, Array], constant: bool, coarser: Solved | None = None
) -> Solved:
    g_wall = values["wall_enthalpy_ratio"]
    # The defects fall as exp(−Pr ∫f dη), which the last node takes to exp(−9).
    reach = 18 * (1 + values["prandtl"] ** -4) ** 0.25
    grid = Grid.of(cells, values["wall_stream_function"], reach)
    layer = _PerfectGasLayer(grid.rise, grid.step, **values, constant=constant)

    shape = grid.velocity_shape(layer.beta)
    if coarser is None:
        guess = [shape, g_wall + (1 - g_wall) * shape]
    else:
        u, g = (row[1:] for row in coarser.refined(shape))
        guess = [u, jnp.maximum(g, layer.dissipation * u**2 + 1e-3 * jnp.minimum(g_wall, 1e-3))]
    unknowns, converged = solve(layer, guess)
    rows = [
        jnp.concatenate([wall[None], row]) for wall, row in zip(layer.wall(), unknowns, strict=True)
    ]
    return Solved(grid, shape, rows, jnp.stack(layer.wall_fluxes(unknowns)), converged)


def _wall_fluxes(values: dict[str, Array], cells: int, constant: bool) -> tuple[Any, ...]:
    """The two solutions, and the wall fluxes and status from them."""
    coarse = _solve_on(cells // 2, values, constant)
    fine = _solve_on(cells, values, constant, coarse)
    finest = functools.partial(_solve_on, 2 * cells, values, constant, fine)
    return coarse, fine, *settle(coarse, fine, finest, gap=0.04, accuracy=2e-4)


def _solve_block(given: dict[str, Array], cells: Intervals) -> SimilaritySolution:
    values, status = admit_all(given, _ARGUMENTS)
    coarse, fine, (shear, heat), doubt = _wall_fluxes(values, cells, constant=False)
    eta, stream, velocity, enthalpy = profiles(coarse, fine)
    result = SimilaritySolution(shear, heat, eta, stream, velocity, enthalpy, status | doubt)
    return blank_failures(result, result.status, batch_last=True)


def constant_property_fluxes(
    beta: Array, prandtl: Array, wall_stream_function: Array, cells: int
) -> tuple[Array, Array, Array]:
    """f''_w, −θ'_w/Pr and their status in a fluid of constant properties. All are finite."""
    half = jnp.full_like(beta, 0.5)
    given = (beta, prandtl, half, 2 * half, wall_stream_function, 0 * half)
    *_, (shear, flux), status = _wall_fluxes(dict(zip(_ARGUMENTS, given, strict=True)), cells, True)
    return shear, 2 * flux, status
