"""The layer at one station (Mills 1978, eq. 8.3-16 to 8.3-18, 9.5-1 and 9.7-2 to 9.7-4).

The nodes sit at fixed shares ω of the flow within the layer, f = f_w + Φω, as in the methods of
§9.5 that follow Patankar and Spalding. With x = ln ξ and V = f + 2 ∂f/∂x at constant ω,

    (C u')' + V u' + β (ρ_e/ρ − u²) = 2u ∂u/∂x
    (C K'/Sc)' + V K' = 2u ∂K/∂x
    (C h'/Pr + C k')' + V (h + k)' = 2u ∂(h + k)/∂x

where h and k = E u² are shares of the total enthalpy, and the primes are in η. With a foreign gas,
h is the stream's at the local temperature, and each gas carries heat by its own capacity. The
unknowns are u, h, then K if there is a foreign gas, and last y/(ℓΦ) if there are eddies.
"""

import dataclasses
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.marching.station import Station
from jaxheat.boundary_layer.marching.turbulence import MixingLength, Roughness, WallUnits
from jaxheat.boundary_layer.similar.binary_equations import Blend
from jaxheat.boundary_layer.similar.binary_gases import EquilibriumPair
from jaxheat.boundary_layer.similar.equations import Cell, Fields
from jaxheat.numerics.bordered import BorderedLayer
from jaxheat.numerics.box_scheme import CellBalance
from jaxheat.numerics.linear import column_sums, weighted_sum
from jaxheat.numerics.smooth import reciprocal, root
from jaxheat.runtime.fusion import junction, keep

_MARGIN = 1.6  # how far the grid reaches beyond a turbulent layer's edge, in flow


def shares(intervals: int, *, turbulent: bool, rough: bool) -> np.ndarray:
    """ω at each node: even in y at the wall, then geometric, and even again in the outer part."""
    sublayer, inner = (1.5e-3, 0.62) if turbulent else (4e-2, 0.28)
    roots = np.linspace(0, 1, 20_001) ** 2
    near = np.arcsinh(roots / sublayer) / np.arcsinh(1 / sublayer)
    place = inner * near + (1 - inner) * (roots if not turbulent else roots**1.5)
    roots = np.interp(np.linspace(0, 1, intervals + 1), place, roots)[:, None]
    # Over crests the gas is already moving, so the flow grows as y before it grows as y².
    slip = 0.02 if rough else 0.0
    return roots * (roots + slip) / (1 + slip)


def inside(*defects: Array) -> Array:
    """1 within the layer and 0 beyond it, passing ½ at a defect of 1 %. Overshoots are outside."""
    square = sum(jnp.maximum(defect, 0) ** 2 for defect in defects)
    return square * reciprocal(square + 1e-4)


def blend(station: Station, level: Array, rise: Array, fraction: Array | None) -> Blend:
    """The properties of the gas, relative to those at the edge."""
    stream, foreign = station.gases
    if foreign is None or fraction is None:
        viscosity, conduction, volume = station.properties(level)
        return Blend(viscosity, viscosity, volume, conduction, *[jnp.ones_like(level)] * 2)
    edge = station.log_pressure, station.total_enthalpy, station.work, station.product
    return EquilibriumPair(foreign, stream, *edge).blend(level, rise, fraction)


class Past(NamedTuple):
    """What the earlier stations add to 2 ∂/∂x of a quantity: in each cell, its mean and change."""

    mean: Array
    change: Array


class WallState(NamedTuple):
    shear: Array
    heat: Array
    warmth: Array  # h of the gas on the surface, less the layer's `base`
    slip: Array  # u at the first node


class NonsimilarLayer(BorderedLayer[Fields, Fields]):
    """The border holds the logarithms of the wall shear, of δ/(ℓΦ) and of Φ, if there are eddies.

    h is counted from `base`, its value at or near the wall, so that the small differences which
    give the heat flux keep their digits.
    """

    station: Station
    turbulence: MixingLength | None
    roughness: Roughness | None
    border: Fields
    middles: Array
    steps: Array
    base: Array
    at_wall: Blend
    crests: Array | float  # the y/ℓ of the first node
    reach: Array  # the Φ of a laminar layer
    rate: Array  # the weight of this station in 2 ∂/∂x
    past_extent: Array
    past: list[Past]  # of u, h, k and K
    tangent: tuple[Fields, Blend, list[Blend]] | None = None  # a point, the gas there, its slopes

    @property
    def extent(self) -> Array:
        return jnp.exp(self.border[2]) if self.border else self.reach

    @property
    def wall_flow(self) -> Array:
        return -self.station.wall.rate / self.station.mass_flux

    def fraction(self, unknowns: Fields) -> Array | None:
        return None if self.station.gases.foreign is None else unknowns[2]

    def flow(self, share: Array | float) -> Array:
        return self.wall_flow + share * (self.extent * (1 + self.rate) + self.past_extent)

    def _gas_arguments(self, mean: Fields, change: Fields) -> Fields:
        fraction = self.fraction(mean)
        return [mean[1]] if fraction is None else [mean[1], change[1], fraction]

    def _gas(self, arguments: Fields) -> Blend:
        if self.tangent is None:
            warmth, *others = arguments
            return blend(self.station, self.base + warmth, *(others or (warmth, None)))
        point, gas, slopes = self.tangent
        offsets = [a - b for a, b in zip(arguments, point, strict=True)]
        return jax.tree.map(lambda value, *by: value + weighted_sum(offsets, by), gas, *slopes)

    def near(self, unknowns: Fields) -> Self:
        # Otherwise every derivative of the cells would look the gas up again.
        point = self._gas_arguments(*self.averaged(unknowns))
        gas, linear = jax.linearize(self._gas, point)
        units = ([jnp.full_like(x, x is varied) for x in point] for varied in point)
        return dataclasses.replace(self, tangent=(point, *keep((gas, [*map(linear, units)]))))

    def _per_wall_unit(self, gas: Blend) -> Array:
        """y⁺ at y = ℓ."""
        friction = jnp.sqrt(self.station.reynolds * jnp.exp(self.border[0]))
        return friction * keep(reciprocal(gas.viscosity * gas.volume * root(gas.volume)))

    def _eddies(self, mean: Fields, change: Fields, gas: Blend, cell: Cell) -> tuple[Array, Array]:
        """ρμ_t/(ρμ)_e, and the turbulent Prandtl number."""
        station, model, shear = self.station, self.turbulence, jnp.exp(self.border[0])
        assert model is not None and station.intermittency is not None
        middle, width = self.crests + self.extent * mean[-1], self.extent * change[-1]
        # This is the logarithmic mean, with which a wide cell still gives the law of the wall.
        distance = keep(middle - width * width * reciprocal(middle) / 12)
        scaling = gas if model.local_properties else self.at_wall
        per_unit, push = self._per_wall_unit(scaling), -station.beta / shear
        units = WallUnits(
            distance=distance * per_unit,
            blowing=-self.wall_flow / jnp.sqrt(station.reynolds * shear) * root(scaling.volume),
            pressure_gradient=push * reciprocal(per_unit),
            stress=1 - self.wall_flow / shear * mean[0] + push * distance,
        )
        thickness = self.crests + self.extent * jnp.exp(self.border[1])
        outer = keep(model._outer_length(thickness, station.momentum_reynolds))
        length = keep(model._length(distance, outer, units))
        strain = jnp.abs(change[0]) * cell.per_width * keep(reciprocal(gas.volume)) ** 3
        scale = station.intermittency * station.reynolds
        return keep(junction(scale * length * length * strain)), model.prandtl._at(units.distance)

    def cells(self, mean: Fields, change: Fields) -> list[CellBalance]:
        (u, warmth, *_), (du, rise, *_), station = mean, change, self.station
        level, fraction = self.base + warmth, self.fraction(mean)
        gas, flow = self._gas(self._gas_arguments(mean, change)), self.flow(self.middles)
        mass = self.extent * self.steps
        cell = Cell.of(flow, mass, u)
        eddy, prandtl = self._eddies(mean, change, gas, cell) if self.border else (0.0, 1.0)

        def stored(index: int, value: Array, difference: Array) -> tuple[Array, Array]:
            # Each half of a cell stores at the rate of its own node, which keeps fronts monotone.
            past = self.past[index]
            tilt, rate = self.rate * difference + past.change, self.rate * value + past.mean
            return mass * tilt / 4, mass * rate

        capacity: Array | float = 1.0
        carried, species = flow, []
        if fraction is not None:
            mixing = eddy * reciprocal(self.turbulence.schmidt) if self.turbulence else 0.0
            diffusion = keep(cell.swept_conductance(gas.diffusion + mixing, flow)) * change[2]
            extra = gas.first_capacity - 1
            capacity, carried = 1 + extra * fraction, flow + extra * (flow * fraction + diffusion)
            tilt, storage = stored(3, fraction, change[2])
            species = [(diffusion + tilt, flow * change[2] - storage)]
        viscous = cell.swept_conductance(gas.viscosity + eddy, flow)
        thermal = cell.swept_conductance(gas.conduction + eddy * (capacity / prandtl), carried)
        viscous, thermal = keep(junction((viscous, thermal)))

        tilt, storage = stored(0, u, du)
        push = cell.push(station.beta, gas.volume, u)
        momentum = viscous * du + tilt, flow * du + push - storage
        speeding = 2 * station.kinetic * u * du
        tilt, storage = (
            capacity * heat + motion
            for heat, motion in zip(
                stored(1, level, rise),
                stored(2, station.kinetic * (u * u + du * du / 4), speeding),
                strict=True,
            )
        )
        energy = (
            thermal * rise + viscous * speeding + tilt,
            carried * rise + flow * speeding - storage,
        )
        # Continuity, Δy = Δψ/ρu, as a flux that is zero in every cell.
        height = change[-1] - self.steps * gas.volume * reciprocal(u), jnp.zeros_like(u)
        fluxes, falls = zip(momentum, energy, *species, *[height] * bool(self.border), strict=True)
        return list(map(CellBalance, fluxes, falls))

    def beyond(self, last: Fields) -> Fields:
        # The gas that the grid takes in has the edge's state. Little diffuses this far out.
        intake, u = jnp.maximum(self.flow(1.0), 0) + 1 / self.extent, last[0]
        total = self.base + last[1] + self.station.kinetic * u * u
        species = [] if (fraction := self.fraction(last)) is None else [-intake * fraction]
        return [intake * (1 - u), intake * (1 - total), *species, *[0 * u] * bool(self.border)]

    def wall_state(self, values: Fields, fluxes: Fields) -> WallState:
        """On the surface, from what holds at the first node."""
        (u, warmth, *_), (shear, heat, *_), station = values, fluxes, self.station
        if self.roughness is None:
            return WallState(shear, heat, warmth, jnp.zeros_like(u))
        gas = blend(station, self.base + warmth, jnp.zeros_like(u), self.fraction(values))
        slip, jump = self.roughness._shortfalls(
            self.crests * self._per_wall_unit(gas),
            gas.viscosity / gas.conduction,
            -self.wall_flow / station.reynolds,
        )
        # Between the crests and the surface, the blown gas takes up momentum and heat.
        slip *= self.crests / (gas.volume * gas.viscosity)
        jump *= self.crests / (gas.volume * gas.conduction)
        shear /= 1 - self.wall_flow * slip
        heat /= 1 - self.wall_flow * gas.first_capacity * jump
        return WallState(shear, heat, warmth + station.kinetic * u * u - jump * heat, slip * shear)

    def conditions(self, values: Fields, fluxes: Fields) -> Fields:
        station, wall = self.station, self.wall_state(values, fluxes)
        temperature = station.temperature(jnp.maximum(self.base + wall.warmth, 1e-5))
        thermal = jnp.where(
            station.wall.held, wall.warmth, -station.surplus(wall.heat, temperature)
        )
        fraction = self.fraction(values)
        species = [] if fraction is None else [self.wall_flow * (1 - fraction) - fluxes[2]]
        return [values[0] - wall.slip, thermal, *species, *values[-1:] * bool(self.border)]

    def constraints(self, unknowns: Fields, wall_fluxes: Fields) -> Fields:
        if self.station.intermittency is None:
            return []
        (u, warmth, *_), change = self.averaged(unknowns)
        shear = self.wall_state([row[0] for row in unknowns], wall_fluxes).shear
        thickness = column_sums(inside(1 - u) * change[-1])
        # Where the stream accelerates, the lack of heat outlasts that of momentum.
        lack = 1 - self.base - warmth - self.station.kinetic * u * u
        filled = column_sums(inside(1 - u, lack, -lack / 5) * self.steps)
        eddying = self.station.intermittency / (self.station.intermittency + 0.02)
        return [
            self.border[0] - jnp.log(shear**2 + 1e-4) / 2,
            self.border[1] - jnp.log(jnp.maximum(thickness, 1e-6)),
            jnp.log((self.reach / self.extent) ** 4 + eddying * (_MARGIN * filled) ** 4) / -4,
        ]

    def advance(self, unknowns: Fields, step: Fields) -> Fields:
        (u, warmth, *_), (du, rise, *_) = unknowns, step
        level = self.base + warmth
        if self.roughness is not None:
            # The stress is a difference in u², which a step in u would spoil as the slip changes.
            square, slip = u * (u + 2 * du), jnp.clip(u[0] + du[0], u[0] / 2, 0.9 * u[0] + 0.09)
            square += (slip**2 - square[0]) * (1 - u * u) / (1 - u[0] ** 2)
            du = jnp.sqrt(jnp.maximum(square, 0)) - u
        moved = [
            jnp.clip(u + du, u / 4, 2 * u + 0.1),
            warmth + jnp.clip(rise, -level / 2, level),
        ]
        if (fraction := self.fraction(unknowns)) is not None:
            moved.append(jnp.clip(fraction + step[2], -0.005, 1.02))
        if self.border:
            height = unknowns[-1]
            moved.append(jnp.clip(height + step[-1], height / 3, 3 * height))
        return moved

    def scales(self, unknowns: Fields) -> Fields:
        scales = [unknowns[0] + 1e-4, self.base + unknowns[1]]
        if (fraction := self.fraction(unknowns)) is not None:
            scales.append(jnp.abs(fraction) + 0.02)
        return scales + [unknowns[-1] + 1e-4] * bool(self.border)
