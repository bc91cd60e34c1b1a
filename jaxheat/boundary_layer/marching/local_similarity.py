"""`LocalSimilarity`: closed forms at Eckert's reference enthalpy, in place of a solution."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.boundary_layer.marching.station import BodyMethod, Gases, Run, Solution, Station
from jaxheat.correlations.turbulent_heat import reference_enthalpy, turbulent_blowing_factors
from jaxheat.numerics.model import store_constants
from jaxheat.numerics.ranges import POSITIVE
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.smooth import blockage

_BLASIUS = 0.4696
_LOG_COLDEST, _LOG_HOTTEST = math.log(1.0), math.log(1e5)


class _Memory(NamedTuple):
    laminar: Run
    turbulent: Run
    wall_temperature: Array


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

    def _start(self, growth: Array, gases: Gases, *, turbulent: bool) -> _Memory:
        # A cone is a plate of 6/13 its length to a turbulent layer, and of ⅓ to a laminar one.
        power = jnp.where(growth > 1.75, growth - 5 / 6, growth)
        zero = jnp.zeros_like(growth)
        return _Memory(Run(1 / (1 + growth), zero), Run(1 / (1 + power), zero), zero + 300)

    def _solve(self, memory: _Memory, station: Station) -> tuple[_Memory, Solution]:
        def loss(log_temperature: Array, parameters: Any) -> Array:
            method, memory, station = parameters
            temperature = jnp.exp(log_temperature)
            surplus = station.surplus(method._at(memory, station, temperature)[1].heat, temperature)
            return jnp.where(
                station.wall.held, jnp.log(temperature / station.wall.temperature), -surplus
            )

        fresh = station.wall.held | station.step.first
        guess = jnp.log(jnp.where(fresh, station.rough_wall_temperature(), memory.wall_temperature))
        parameters = (self, memory, station)
        log_wall, found = rising_root(loss, guess, parameters, low=_LOG_COLDEST, high=_LOG_HOTTEST)
        wall = jnp.where(station.wall.held, station.wall.temperature, jnp.exp(log_wall))
        memory, solution = self._at(memory, station, wall)
        return memory, solution._replace(attached=solution.attached & found)

    def _at(
        self, memory: _Memory, station: Station, temperature: Array
    ) -> tuple[_Memory, Solution]:
        wall, kinetic = station.level(temperature), station.kinetic
        edge, blowing = 1 - kinetic, station.wall.rate / station.mass_flux
        reference = reference_enthalpy(
            edge_enthalpy=edge, wall_enthalpy=wall, recovery_enthalpy=edge + 0.85 * kinetic
        )
        product, conduction, volume = station.properties(reference)
        prandtl = product / conduction

        def regime(shear: Array, gain: ArrayLike, exponent: float, factors: Any) -> list[Any]:
            """Shear, heat and recovery enthalpy, given those at Pr = 1 without blowing."""
            conductance, recovery = gain * prandtl ** (-2 / 3), edge + prandtl**exponent * kinetic
            conductance *= blockage(factors[1] * blowing / conductance)
            shear *= blockage(factors[0] * blowing / shear)
            return [shear, conductance * (recovery - wall), recovery]

        # A cold wall's dense gas feels the pressure gradient less (Cohen and Reshotko).
        beta = station.beta / edge * (0.35 + 0.65 * wall)
        wedge = jnp.clip(1 + 5 * beta, 0.01, 21.0)
        laminar = memory.laminar.extended(station.run.log_weight + jnp.log(product), station.step)
        stretch = jnp.sqrt(product * laminar.share / station.run.share)
        plate = self.laminar_multiplier * _BLASIUS * product / stretch
        factors = station.wall.friction_factor, station.wall.heat_factor
        values = regime(plate * wedge**0.53, plate * wedge**0.11, 1 / 2, factors)
        # Then θ, the flow within δ, and the shape factor at constant density.
        values += [_BLASIUS * stretch * wedge**-0.26, 2.3 * stretch, 2.59]

        turbulent, share = memory.turbulent, station.intermittency
        if share is not None:
            # ρ* u μ*^⅙ r^(7/6), from the weight of ξ, which holds ρ_e μ_e u r² s.
            weight = jnp.log(station.product * station.work * station.spread) * (-5 / 6)
            weight += station.run.log_weight + jnp.log(product * volume) / 6 - jnp.log(volume)
            turbulent = turbulent.extended(weight, station.step)
            reach = turbulent.share / (2 * station.run.share)
            reynolds = station.reynolds**2 * reach / (product * volume**2)
            plate = (
                0.013 * self.turbulent_multiplier * reynolds ** (-1 / 7) * station.reynolds / volume
            )
            blocking = turbulent_blowing_factors(molar_mass_ratio=station.wall.lightness)
            eddying = regime(plate, plate, 1 / 3, (blocking.friction, blocking.heat))
            eddying += [7 / 6 * plate * reach, 11 * plate * reach, 1.35]
            values = [a + share * (b - a) for a, b in zip(values, eddying, strict=True)]

        shear, heat, recovery, momentum, flow, shape = values
        displacement = momentum * ((shape * wall + recovery) / edge - 1)
        solution = Solution(
            shear=shear,
            heat=heat,
            wall_temperature=temperature,
            thickness=displacement + flow,
            displacement=displacement,
            momentum=momentum,
            enthalpy_deficit=momentum * (recovery - wall),
            stream_function=flow,
            attached=(beta > -0.199) | (False if share is None else share > 0.5),
            profiles=None,
        )
        return _Memory(laminar, turbulent, temperature), solution
