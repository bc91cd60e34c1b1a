"""`similarity`: the self-similar laminar boundary layer of a perfect gas."""

from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.similar.perfect_gas_solver import PerfectGasProblem, solve_perfect_gas
from jaxheat.boundary_layer.similar.stream_grid import Intervals, require_intervals
from jaxheat.numerics.ranges import FINITE, POSITIVE, Range, admit_fields, require_fields
from jaxheat.numerics.record import Record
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
    """Solve Mills (1978) eqs. 8.3-16 and 8.3-18 in similar flow, at any β and Mach number.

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
    unchecked = PerfectGasProblem._make(
        (beta, prandtl, wall_enthalpy_ratio, viscosity_exponent, wall_stream_function, dissipation)
    )
    given = require_fields(unchecked, _ARGUMENTS)
    return map_blocks(_solve_block, given, require_intervals(intervals), block=LAYER_BLOCK)


def _solve_block(given: PerfectGasProblem, cells: Intervals) -> SimilaritySolution:
    problem, status = admit_fields(given, _ARGUMENTS)
    solution = solve_perfect_gas(problem, cells)
    wall, profiles = solution.wall, solution.profiles()
    result = SimilaritySolution(
        wall_shear=wall.fluxes.momentum,
        wall_heat_flux=wall.fluxes.energy,
        eta=profiles.eta,
        stream_function=profiles.stream_function,
        velocity=profiles.unknowns.velocity,
        enthalpy=profiles.unknowns.enthalpy,
        status=status | wall.status,
    )
    return blank_failures(result, result.status, batch_last=True)
