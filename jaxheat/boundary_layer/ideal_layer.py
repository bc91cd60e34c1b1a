"""`similarity`: the self-similar laminar boundary layer of a perfect gas."""

import operator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.box_scheme import BLOCK, Fields, Layer, extrapolate, refine, solve
from jaxheat.boundary_layer.similar_equations import Flow, Fluid, cell_fluxes, edge_fluxes
from jaxheat.numerics.blocks import map_blocks
from jaxheat.numerics.fusion import keep
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_all, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.smooth import power, reciprocal, smoothstep
from jaxheat.numerics.status import Status, blank_failures, flag

# What each argument may be, and what stands in for an element that is not.
_ARGUMENTS = {
    "beta": (FINITE, 0.5),
    "prandtl": (POSITIVE, 1.0),
    "wall_enthalpy_ratio": (POSITIVE, 1.0),
    "viscosity_exponent": (Range(0.0, 2.0), 1.0),
    "wall_stream_function": (FINITE, 0.0),
    "dissipation": (Range(0.0, 0.999), 0.0),
}
_INTERVALS = Range(8, 4096)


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
    if not _INTERVALS.contains(operator.index(intervals)) or intervals % 2:
        raise ValueError(f"intervals must be an even number, {_INTERVALS}, got {intervals}")
    values = (
        *(beta, prandtl, wall_enthalpy_ratio),
        *(viscosity_exponent, wall_stream_function, dissipation),
    )
    given = {
        name: require(name, value, _ARGUMENTS[name][0])
        for name, value in zip(_ARGUMENTS, values, strict=True)
    }
    return map_blocks(_solve_block, given, _Grid(intervals), block=BLOCK)


@jax.tree_util.register_static
class _Grid(int):
    """The number of cells, which is part of the compiled program."""


class _PerfectGasLayer(Layer):
    """Unknowns u and g at fixed f: von Mises's coordinate, in which the edge is known at once."""

    rise: Array  # f − f_w at each node
    step: Array  # and across the cell inside it
    beta: Array
    prandtl: Array
    wall_enthalpy_ratio: Array
    viscosity_exponent: Array
    wall_stream_function: Array
    dissipation: Array

    def wall(self) -> Fields:
        return [jnp.zeros_like(self.beta), self.wall_enthalpy_ratio]

    def cells(self, mean: Fields, change: Fields) -> tuple[Fields, Fields]:
        u, g = mean
        volume = (g - self.dissipation * u**2) * reciprocal(1 - self.dissipation)
        viscosity = power(volume, self.viscosity_exponent - 1)
        fluid = Fluid(viscosity, viscosity * reciprocal(self.prandtl), volume)
        stream = self.wall_stream_function + self.rise - self.step / 2
        flows = Flow(stream, *mean), Flow(self.step, *change)
        return cell_fluxes(*flows, fluid, self.beta, self.dissipation)

    def beyond(self, last: Fields) -> Fields:
        one = jnp.ones_like(self.prandtl)
        edge = Flow(self.rise[-1] + self.wall_stream_function, *last)
        return edge_fluxes(edge, Fluid(one, 1 / self.prandtl, one))

    def advance(self, unknowns: Fields, step: Fields) -> tuple[Fields, Fields]:
        (u, g), (du, dg) = unknowns, step
        static = g - self.dissipation * u**2
        new_u = jnp.clip(u + du, u / 4, 4 * u)
        new_g = jnp.maximum(g + dg, self.dissipation * new_u**2 + static / 4)
        return [new_u, new_g], [u, static]

    def profiles(self, unknowns: Fields) -> Fields:
        """η, u and g."""
        return [jnp.cumsum(self.step / self.averaged(unknowns)[0][0], axis=0), *unknowns]


class _Solved(NamedTuple):
    layer: _PerfectGasLayer
    unknowns: Fields
    wall_fluxes: Array
    converged: Array


def _solve_on(cells: int, values: dict[str, Array], coarser: _Solved | None = None) -> _Solved:
    f_wall, g_wall = values["wall_stream_function"], values["wall_enthalpy_ratio"]
    # The defects fall as exp(−Pr ∫f dη), which the last node takes to exp(−9).
    reach = 18 * (1 + values["prandtl"] ** -4) ** 0.25
    extent = jnp.sqrt(jnp.maximum(f_wall, 0) ** 2 + reach) - f_wall
    nodes = np.linspace(0, 1, cells + 1)[:, None] ** 3
    layer = _PerfectGasLayer(extent * nodes[1:], extent * np.diff(nodes, axis=0), **values)

    shape = _velocity_shape(layer)
    if coarser is None:
        guess = [shape, g_wall + (1 - g_wall) * shape]
    else:
        pairs = zip(layer.wall(), coarser.unknowns, strict=True)
        u, g = (wall + shape * refine((row - wall) / shape[1::2]) for wall, row in pairs)
        guess = [u, jnp.maximum(g, layer.dissipation * u**2 + 1e-3 * jnp.minimum(g_wall, 1e-3))]
    unknowns, converged = solve(layer, guess)
    return _Solved(layer, unknowns, jnp.stack(layer.wall_fluxes(unknowns)), converged)


def _velocity_shape(layer: _PerfectGasLayer) -> Array:
    """A rough u(f), on the full side: from there Newton's method finds the attached solution."""
    suction, acceleration = jnp.maximum(layer.wall_stream_function, 0), jnp.maximum(layer.beta, 0)
    shear = 0.5 + suction + 0.7 * acceleration / (1 + acceleration / 4)
    x = jax.lax.stop_gradient(2 * shear * layer.rise)
    growth = x * (1 + x / 2)
    return keep(jnp.sqrt(growth / (1 + growth)))


def _solve_block(given: dict[str, Array], cells: _Grid) -> SimilaritySolution:
    values, status = admit_all(given, _ARGUMENTS)
    coarse = _solve_on(cells // 2, values)
    fine = _solve_on(cells, values, coarse)
    fluxes, doubt = _wall_fluxes(coarse, fine, values)
    status |= flag(~fine.converged, Status.NOT_CONVERGED) | doubt

    shape, profiles = _velocity_shape(fine.layer), []
    walls = [jnp.zeros_like(shape[0]), *fine.layer.wall()]
    rough, smooth = (grid.layer.profiles(grid.unknowns) for grid in (coarse, fine))
    for wall, a, b in zip(walls, rough, smooth, strict=True):
        correction = shape * refine((b[1::2] - a) / shape[1::2]) / 3
        profiles.append(
            jnp.concatenate([wall[None], b + jnp.where(coarse.converged, correction, 0)])
        )
    eta, velocity, enthalpy = profiles
    stream = values["wall_stream_function"] + jnp.pad(fine.layer.rise, ((1, 0), (0, 0)))
    result = SimilaritySolution(fluxes[0], fluxes[1], eta, stream, velocity, enthalpy, status)
    return blank_failures(result, status, batch_last=True)


def _wall_fluxes(coarse: _Solved, fine: _Solved, values: dict[str, Array]) -> tuple[Array, Array]:
    """Extrapolated wall fluxes and their status, with a third grid where the first two differ."""

    def gap(a: _Solved, b: _Solved) -> Array:
        # Strong blowing takes the heat flux to nothing, so that is judged on a fixed scale.
        floors = np.array([[0.0], [0.1]])
        relative = jnp.abs(a.wall_fluxes - b.wall_fluxes) / (jnp.abs(b.wall_fluxes) + floors)
        return jnp.where(a.converged, jnp.maximum(*relative), 1.0)

    first = extrapolate(coarse.wall_fluxes, fine.wall_fluxes)
    need = jnp.where(fine.converged, smoothstep(gap(coarse, fine), 0.04, 0.05), 0.0)

    def with_third_grid() -> tuple[Array, Array]:
        finest = _solve_on(2 * len(fine.layer.rise), values, fine)
        second = extrapolate(fine.wall_fluxes, finest.wall_fluxes)
        error = jnp.where(coarse.converged, (second - first) / 15, 0.0)
        best = second + error
        # Past blow-off a grid still has a solution, but its shear vanishes as the grid is refined.
        lost = ~finest.converged | (jnp.abs(fine.wall_fluxes[0] / finest.wall_fluxes[0] - 1) > 1)
        unsure = jnp.any(jnp.abs(error) > 2e-4 * jnp.maximum(jnp.abs(best), 1), axis=0)
        status = flag(lost, Status.NOT_CONVERGED)
        status |= flag(~lost & (unsure | ~coarse.converged), Status.OUT_OF_RANGE)
        return first + need * (best - first), jnp.where(need > 0, status, 0)

    fine_enough = (first, jnp.zeros_like(need, dtype=jnp.int32))
    return jax.lax.cond(jnp.any(need > 0), with_third_grid, lambda: fine_enough)
