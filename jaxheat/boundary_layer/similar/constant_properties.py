"""`constant_property_layer`: heat and mass transfer on a plate or wedge (Mills 1978, §8.1)."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.perfect_gas import constant_property_fluxes
from jaxheat.boundary_layer.similar.stream_grid import Intervals, require_intervals
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_all, require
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
    values: dict[str, Any] = {"prandtl": prandtl, "schmidt": schmidt, "beta": beta}
    if driving_force is None:
        values["wall_stream_function"] = (
            0.0 if wall_stream_function is None else wall_stream_function
        )
    else:
        values["driving_force"] = driving_force
    given = {name: require(name, value, _ARGUMENTS[name][0]) for name, value in values.items()}
    return map_blocks(_solve_block, given, require_intervals(intervals), block=LAYER_BLOCK // 2)


def _solve_block(given: dict[str, Array], cells: Intervals) -> ConstantPropertySolution:
    values, status = admit_all(given, _ARGUMENTS)
    wall = values.get("wall_stream_function")
    if wall is None:
        wall, found = _driven_blowing(values, cells)
        status |= flag(~found & ~failed(status), Status.NOT_CONVERGED)
    numbers = jnp.concatenate([values["prandtl"], values["schmidt"]])
    both = constant_property_fluxes(jnp.tile(values["beta"], 2), numbers, jnp.tile(wall, 2), cells)
    (shear, _), (heat, mass), doubts = (row.reshape(2, -1) for row in both)
    status = settled(status | merge_along(doubts, axis=0))
    force = values.get("driving_force", -wall / jnp.maximum(mass, 1e-15))
    return blank_failures(ConstantPropertySolution(shear, heat, mass, wall, force, status), status)


def _driven_blowing(values: dict[str, Array], cells: int) -> tuple[Array, Array]:
    """The f(0) of eq. 8.1-16, by way of the ratio −f(0)/ln(1 + B'), which varies slowly."""

    def following(log_ratio: Array, values: dict[str, Array]) -> Array:
        force = values["driving_force"]
        wall = -jnp.exp(log_ratio) * jnp.log1p(force)
        _, conductance, status = constant_property_fluxes(
            values["beta"], values["schmidt"], wall, cells
        )
        usable = ~failed(status) & (conductance > 0) & (conductance > wall)
        conductance = jnp.where(usable, conductance, 1 + jnp.abs(wall))
        reached = -wall / conductance
        small = jnp.abs(reached) < 1e-4
        growth = jnp.where(
            small, 1 + reached / 2, reached / jnp.log1p(jnp.where(small, 1, reached))
        )
        # A layer that has blown off asks for less blowing.
        return jnp.where(usable, jnp.log(conductance * growth), log_ratio - 0.1)

    force = values["driving_force"]
    guess = jnp.log(
        0.47 * values["schmidt"] ** (-2 / 3) / (1 + 0.5 * jnp.log1p(jnp.maximum(force, 0)))
    )
    log_ratio, found = fixed_point(
        following, guess, values, tolerance=by_precision(double=1e-6, single=1e-4), max_steps=60
    )
    return -jnp.exp(log_ratio) * jnp.log1p(force), found
