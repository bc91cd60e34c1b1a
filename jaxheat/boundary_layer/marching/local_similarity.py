"""`LocalSimilarity`: closed forms at Eckert's reference enthalpy, in place of a solution."""

import math
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.marching.lees_transformation import RunningIntegral
from jaxheat.boundary_layer.marching.station import BodyMethod, Gases, Station, StationSolution
from jaxheat.boundary_layer.similar.equations import Fluid
from jaxheat.correlations.turbulent_heat import reference_enthalpy, turbulent_blowing_factors
from jaxheat.numerics.arrays import Batch
from jaxheat.numerics.model import store_constants
from jaxheat.numerics.ranges import POSITIVE
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import blockage

_BLASIUS = 0.4696  # f''(0) on a plate, which is also its θ/ℓ
_SEPARATION_BETA = -0.199
_LOG_COLDEST, _LOG_HOTTEST = math.log(1.0), math.log(1e5)


class LocalSimilarityMemory(NamedTuple):
    """The integrals that give the length of each equivalent plate, and the last T_w."""

    laminar: RunningIntegral
    turbulent: RunningIntegral
    wall_temperature: Batch


class LocalSimilarity(BodyMethod):
    """Each station as the similar flow that has taken up as much heat, for the largest sweeps.

    A laminar layer follows Lees's transformation and Eckert's fits to wedge flows. A turbulent one
    has c_f = 0.026 Re^(−1/7) (Mills 1978, eq. 9.2-21) and Colburn's analogy, at the length of the
    equivalent plate. The intermittency weighs the two. Blowing acts through the injection's
    `Blockage` with G = 1, and Table 9.2. There are no profiles, and thicknesses are estimates.

    Args:
        laminar_multiplier: A factor on the laminar shear and flux.
        turbulent_multiplier: The same for the turbulent ones.
    """

    laminar_multiplier: Array
    turbulent_multiplier: Array

    allowed_range: ClassVar = dict.fromkeys(
        ("laminar_multiplier", "turbulent_multiplier"), POSITIVE
    )

    def __init__(
        self, *, laminar_multiplier: ArrayLike = 1.0, turbulent_multiplier: ArrayLike = 1.0
    ) -> None:
        store_constants(
            self, laminar_multiplier=laminar_multiplier, turbulent_multiplier=turbulent_multiplier
        )

    def initial_memory(
        self, growth: Batch, gases: Gases, *, turbulent: bool
    ) -> LocalSimilarityMemory:
        """The equivalent plates at the nose."""
        # A cone is a plate of 6/13 its length to a turbulent layer, and of ⅓ to a laminar one.
        turbulent_growth = jnp.where(growth > 1.75, growth - 5 / 6, growth)
        return LocalSimilarityMemory(
            laminar=RunningIntegral.from_nose(growth),
            turbulent=RunningIntegral.from_nose(turbulent_growth),
            wall_temperature=jnp.zeros_like(growth) + 300,
        )

    def solve_station(
        self, memory: LocalSimilarityMemory, station: Station
    ) -> tuple[LocalSimilarityMemory, StationSolution]:
        """Evaluate the closed forms, at the wall temperature that balances the heat."""
        held, problem = station.wall.held, _LocalProblem(self, memory, station)
        fresh = held | station.step.first
        guess = jnp.where(fresh, station.wall_temperature_guess(), memory.wall_temperature)
        log_wall, found = rising_root(
            _wall_imbalance, jnp.log(guess), problem, low=_LOG_COLDEST, high=_LOG_HOTTEST
        )
        wall_temperature = jnp.where(held, station.wall.temperature, jnp.exp(log_wall))
        memory, solution = _layer_at(problem, wall_temperature)
        return memory, solution._replace(attached=solution.attached & found)


class _LocalProblem(NamedTuple):
    method: LocalSimilarity
    memory: LocalSimilarityMemory
    station: Station


class _ReferenceState(NamedTuple):
    """h_w/H_e, and the gas at Eckert's reference enthalpy, with its Pr*."""

    wall_enthalpy: Batch
    fluid: Fluid
    prandtl: Batch


class _LocalLayer(NamedTuple):
    """A wholly laminar or wholly turbulent layer, in Lees's variables.

    Attributes:
        stream_function: The flow within δ.
        shape_factor: δ*/θ at constant density.
    """

    shear: Batch
    heat_flux: Batch
    recovery_enthalpy: Batch
    momentum_thickness: Batch
    stream_function: Batch
    shape_factor: Batch | float


def _wall_imbalance(log_temperature: Batch, problem: _LocalProblem) -> Batch:
    """What rises through zero at the wall's temperature: its loss less the heat that it gets."""
    station, temperature = problem.station, jnp.exp(log_temperature)
    _, solution = _layer_at(problem, temperature)
    surplus = station.heat_surplus(solution.heat_flux, temperature)
    return jnp.where(station.wall.held, jnp.log(temperature / station.wall.temperature), -surplus)


def _reference_state(station: Station, wall_temperature: Batch) -> _ReferenceState:
    wall, edge = station.enthalpy(wall_temperature), 1 - station.dissipation
    reference = reference_enthalpy(
        edge_enthalpy=edge, wall_enthalpy=wall, recovery_enthalpy=edge + 0.85 * station.dissipation
    )
    fluid = station.fluid(reference)
    return _ReferenceState(wall, fluid, fluid.chapman_rubesin / fluid.conduction)


def _recovery_enthalpy(station: Station, recovery_factor: Batch) -> Batch:
    """h_r = h_e + r u_e²/2, eq. 6.5-10."""
    return 1 - station.dissipation + recovery_factor * station.dissipation


def _with_blowing(station: Station, unblown: Batch, factor: Batch) -> Batch:
    """C = C₀ aB/(exp(aB) − 1) with B = ṁ/C₀, for the shear or a conductance (8.5-10, 8.5-12)."""
    blowing = station.wall.blowing_rate / station.mass_flux_unit
    return unblown * blockage(factor * blowing / unblown)


def _heat_flux(
    station: Station, state: _ReferenceState, analogous: Batch, factor: Batch, recovery: Batch
) -> Batch:
    """q = ρ_e u_e C_H (h_r − h_w). By Colburn's analogy, C_H0 is Pr^−⅔ times that at Pr = 1."""
    conductance = _with_blowing(station, analogous * state.prandtl ** (-2 / 3), factor)
    return conductance * (recovery - state.wall_enthalpy)


def _effective_beta(station: Station, wall_enthalpy: Batch) -> Batch:
    """β (H_e/h_e)(0.35 + 0.65 g_w): a cold wall's dense gas feels the pressure gradient less.

    This follows the solutions of Cohen and Reshotko.
    """
    return station.beta / (1 - station.dissipation) * (0.35 + 0.65 * wall_enthalpy)


def _laminar_run(last: RunningIntegral, station: Station, fluid: Fluid) -> RunningIntegral:
    """∫ρ* μ* u_e r² ds, which is ξ with the reference properties."""
    return last.extended(station.xi.log_weight + jnp.log(fluid.chapman_rubesin), station.step)


def _laminar_layer(
    station: Station, state: _ReferenceState, run: RunningIntegral, beta: Batch, multiplier: Batch
) -> _LocalLayer:
    """Blasius's layer on the equivalent plate, times powers of 1 + 5β that fit the wedge flows."""
    chapman_rubesin, wall = state.fluid.chapman_rubesin, station.wall
    wedge = jnp.clip(1 + 5 * beta, 0.01, 21.0)
    scale = jnp.sqrt(chapman_rubesin * run.share / station.xi.share)  # the plate's ℓ over ours
    plate = multiplier * _BLASIUS * chapman_rubesin / scale
    recovery = _recovery_enthalpy(station, state.prandtl ** (1 / 2))
    return _LocalLayer(
        shear=_with_blowing(station, plate * wedge**0.53, wall.friction_factor),
        heat_flux=_heat_flux(station, state, plate * wedge**0.11, wall.heat_factor, recovery),
        recovery_enthalpy=recovery,
        momentum_thickness=_BLASIUS * scale * wedge**-0.26,
        stream_function=2.3 * scale,
        shape_factor=2.59,
    )


def _turbulent_run(last: RunningIntegral, station: Station, fluid: Fluid) -> RunningIntegral:
    """∫ρ* u_e μ*^⅙ r^(7/6) ds, by way of the weight of ξ, which is ρ_e μ_e u_e r² s."""
    volume = fluid.specific_volume
    weight = jnp.log(station.edge_rho_mu_over_p * station.edge_flow_work * station.radius) * (
        -5 / 6
    )
    weight += station.xi.log_weight + jnp.log(fluid.chapman_rubesin * volume) / 6 - jnp.log(volume)
    return last.extended(weight, station.step)


def _turbulent_layer(
    station: Station, state: _ReferenceState, run: RunningIntegral, multiplier: Batch
) -> _LocalLayer:
    """C_F/2 = 0.013 (ρ*/ρ_e) Re*^(−1/7) on the equivalent plate, eq. 9.2-21."""
    volume = state.fluid.specific_volume
    length = run.share / (2 * station.xi.share)  # the plate's, over ℓ Re
    reynolds = station.reynolds**2 * length / (state.fluid.chapman_rubesin * volume**2)
    plate = 0.013 * multiplier * reynolds ** (-1 / 7) * station.reynolds / volume
    factors = turbulent_blowing_factors(molar_mass_ratio=station.wall.molar_mass_ratio)
    recovery = _recovery_enthalpy(station, state.prandtl ** (1 / 3))
    return _LocalLayer(
        shear=_with_blowing(station, plate, factors.friction),
        heat_flux=_heat_flux(station, state, plate, factors.heat, recovery),
        recovery_enthalpy=recovery,
        momentum_thickness=7 / 6 * plate * length,
        stream_function=11 * plate * length,
        shape_factor=1.35,
    )


def _displacement_thickness(station: Station, layer: _LocalLayer, wall_enthalpy: Batch) -> Batch:
    """δ*/θ = (H h_w + h_r)/h_e − 1, where H is the shape factor at constant density."""
    heated = layer.shape_factor * wall_enthalpy + layer.recovery_enthalpy
    return layer.momentum_thickness * (heated / (1 - station.dissipation) - 1)


def _layer_at(
    problem: _LocalProblem, wall_temperature: Batch
) -> tuple[LocalSimilarityMemory, StationSolution]:
    """What `solve_station` returns, for a wall at this temperature."""
    method, memory, station = problem
    state = _reference_state(station, wall_temperature)
    beta = _effective_beta(station, state.wall_enthalpy)
    laminar_run, turbulent_run = (
        _laminar_run(memory.laminar, station, state.fluid),
        memory.turbulent,
    )
    layer = _laminar_layer(station, state, laminar_run, beta, method.laminar_multiplier)
    attached = beta > _SEPARATION_BETA

    if (intermittency := station.intermittency) is not None:
        turbulent_run = _turbulent_run(turbulent_run, station, state.fluid)
        turbulent = _turbulent_layer(station, state, turbulent_run, method.turbulent_multiplier)
        layer = jax.tree.map(lambda a, b: a + intermittency * (b - a), layer, turbulent)
        attached |= intermittency > 0.5

    displacement = _displacement_thickness(station, layer, state.wall_enthalpy)
    solution = StationSolution(
        shear=layer.shear,
        heat_flux=layer.heat_flux,
        wall_temperature=wall_temperature,
        thickness=displacement + layer.stream_function,
        displacement_thickness=displacement,
        momentum_thickness=layer.momentum_thickness,
        enthalpy_deficit=layer.momentum_thickness * (layer.recovery_enthalpy - state.wall_enthalpy),
        stream_function=layer.stream_function,
        attached=attached,
        profiles=None,
    )
    return LocalSimilarityMemory(laminar_run, turbulent_run, wall_temperature), solution
