"""`constant_property_layer`: heat and mass transfer on a plate or wedge (Mills 1978, §8.1)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.perfect_gas_solver import PerfectGasProblem, solve_perfect_gas
from jaxheat.boundary_layer.similar.stream_grid import Intervals, require_intervals
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.newton import Iterate
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_fields, require_fields
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import fixed_point
from jaxheat.numerics.status import Status, blank_failures, failed, flag, merge_along, settled
from jaxheat.runtime.blocks import LAYER_BLOCK, map_blocks
from jaxheat.runtime.precision import by_precision

# What each argument may be, and what stands in for an element that is not.
_ARGUMENTS = {
    "prandtl": (POSITIVE, 1.0),
    "schmidt": (POSITIVE, 1.0),
    "beta": (FINITE, 0.0),
    "wall_stream_function": (FINITE, 0.0),
    "driving_force": (Range(-1.0, open_low=True), 0.0),
}


class _WedgeFlow(NamedTuple):
    """The arguments of `constant_property_layer`. One of the last two is None."""

    prandtl: Batch
    schmidt: Batch
    beta: Batch
    wall_stream_function: Batch | None
    driving_force: Batch | None


class _WallGradients(NamedTuple):
    """f''(0) and −θ'(0)/Pr, which are finite whatever their status."""

    shear: Batch
    conductance: Batch
    status: Flags


class ConstantPropertySolution(Record):
    """On a plate, divide the first three by √(2 Re_x) to get C_F/2, C_H and C_M.

    Attributes:
        wall_shear: f''(0).
        conductive_stanton: −θ'(0)/Pr.
        mass_stanton: −φ'(0)/Sc.
        wall_stream_function: f(0) = −(ṁ/ρu_e) √(2 Re_x). The report prints half of that.
        driving_force: B' = ṁ/(ρ u_e C_M).
    """

    wall_shear: Array
    conductive_stanton: Array
    mass_stanton: Array
    wall_stream_function: Array
    driving_force: Array
    status: Array


def constant_property_layer(
    *,
    prandtl: ArrayLike,
    schmidt: ArrayLike,
    wall_stream_function: ArrayLike | None = None,
    driving_force: ArrayLike | None = None,
    beta: ArrayLike = 0.0,
    intervals: int = 24,
) -> ConstantPropertySolution:
    """Solve eqs. 8.1-10 to 8.1-14 for a given blowing, or for the blowing that a wall's B' drives.

    Status and `intervals` are as for `similarity`. For profiles, call that with ω = 1.

    Args:
        prandtl: Pr.
        schmidt: Sc.
        wall_stream_function: f(0), negative for blowing and positive for suction.
        driving_force: In its place, B' = (K_e − K_w)/(K_w − 1), which is above −1.
        beta: β, for a wedge or, through `cone_flow`, a cone.

    >>> wet = constant_property_layer(prandtl=0.85, schmidt=0.56, driving_force=1.09)
    >>> print(f"{wet.wall_stream_function:.3f}")
    -0.408
    """
    if wall_stream_function is not None and driving_force is not None:
        raise ValueError("give wall_stream_function or driving_force, not both")
    if wall_stream_function is None and driving_force is None:
        wall_stream_function = 0.0
    absent = "driving_force" if driving_force is None else "wall_stream_function"
    given = require_fields(
        _WedgeFlow._make((prandtl, schmidt, beta, wall_stream_function, driving_force)),
        {name: allowed for name, allowed in _ARGUMENTS.items() if name != absent},
    )
    return map_blocks(_solve_block, given, require_intervals(intervals), block=LAYER_BLOCK // 2)


def _solve_block(given: _WedgeFlow, cells: Intervals) -> ConstantPropertySolution:
    flow, status = admit_fields(given, _ARGUMENTS)
    f_wall, driving_force = flow.wall_stream_function, flow.driving_force
    if f_wall is None:
        assert driving_force is not None
        f_wall, found = _driven_blowing(_DrivenWall(flow.beta, flow.schmidt, driving_force), cells)
        status |= flag(~found & ~failed(status), Status.NOT_CONVERGED)
    # The species equation is the energy equation with Sc for Pr, so one block solves both.
    numbers = jnp.concatenate([flow.prandtl, flow.schmidt])
    both = _wall_gradients(jnp.tile(flow.beta, 2), numbers, jnp.tile(f_wall, 2), cells)
    (shear, _), (heat, mass), doubts = (row.reshape(2, -1) for row in both)
    status = settled(status | merge_along(doubts, axis=0))
    if driving_force is None:
        driving_force = -f_wall / jnp.maximum(mass, 1e-15)
    result = ConstantPropertySolution(shear, heat, mass, f_wall, driving_force, status)
    return blank_failures(result, status)


def _wall_gradients(beta: Batch, prandtl: Batch, f_wall: Batch, cells: int) -> _WallGradients:
    """f''' + f f'' + β (1 − f'²) = 0 and θ'' + Pr f θ' = 0: eqs. 8.1-10 and 8.1-11, on a wedge."""
    half = jnp.full_like(beta, 0.5)
    problem = PerfectGasProblem(
        beta=beta,
        prandtl=prandtl,
        wall_enthalpy_ratio=half,  # so that θ = 2 (1 − g)
        viscosity_exponent=2 * half,
        wall_stream_function=f_wall,
        dissipation=0 * half,
    )
    fluxes, status = solve_perfect_gas(problem, cells, constant_properties=True).wall
    return _WallGradients(fluxes.momentum, 2 * fluxes.energy, status)


class _DrivenWall(NamedTuple):
    """β, Sc and B'."""

    beta: Batch
    schmidt: Batch
    driving_force: Batch


def _driven_blowing(wall: _DrivenWall, cells: int) -> Iterate[Batch]:
    """f(0) = B' φ'(0)/Sc, eq. 8.1-16, by way of the ratio −f(0)/ln(1 + B'), which varies slowly."""

    def stream_function(log_ratio: Array, wall: _DrivenWall) -> Array:
        return -jnp.exp(log_ratio) * jnp.log1p(wall.driving_force)

    def next_log_ratio(log_ratio: Array, wall: _DrivenWall) -> Array:
        f_wall = stream_function(log_ratio, wall)
        _, conductance, status = _wall_gradients(wall.beta, wall.schmidt, f_wall, cells)
        usable = ~failed(status) & (conductance > 0) & (conductance > f_wall)
        conductance = jnp.where(usable, conductance, 1 + jnp.abs(f_wall))
        b = -f_wall / conductance  # the B' that this blowing needs
        small = jnp.abs(b) < 1e-4
        b_over_log = jnp.where(small, 1 + b / 2, b / jnp.log1p(jnp.where(small, 1, b)))
        # A layer that has blown off asks for less blowing.
        return jnp.where(usable, jnp.log(conductance * b_over_log), log_ratio - 0.1)

    unblown = 0.47 * wall.schmidt ** (-2 / 3)
    guess = jnp.log(unblown / (1 + 0.5 * jnp.log1p(jnp.maximum(wall.driving_force, 0))))
    tolerance = by_precision(double=1e-6, single=1e-4)
    log_ratio, found = fixed_point(next_log_ratio, guess, wall, tolerance=tolerance, max_steps=60)
    return Iterate(stream_function(log_ratio, wall), found)
