"""`MarchingLayer`: from the profiles at the last two stations to those at the next."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.marching.nonsimilar_equations import (
    NonsimilarLayer,
    Past,
    blend,
    inside,
    shares,
)
from jaxheat.boundary_layer.marching.station import BodyMethod, Gases, Profiles, Solution, Station
from jaxheat.boundary_layer.marching.turbulence import MixingLength, Roughness
from jaxheat.boundary_layer.similar.binary_equations import Blend
from jaxheat.boundary_layer.similar.equations import Fields
from jaxheat.boundary_layer.similar.stream_grid import require_intervals
from jaxheat.numerics import bordered
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import Range

INTERVALS = Range(16, 512)
_LEAST_SHEAR = 2e-3  # beyond blow-off a grid still has a solution, with next to no shear


class _Held(NamedTuple):
    """A station as the next two need it. `rows` are the unknowns, with h from absolute zero."""

    rows: Fields
    border: Fields
    kinetic: Array
    extent: Array
    blown: Array  # −f_w
    crests: Array


class MarchingLayer(BodyMethod):
    """The nonsimilar boundary layer, marched from the similarity solution at the first station.

    It is second order along and across the layer (Mills 1978, §8.3 and §9.5). The gas is in
    equilibrium and conducts as in `BoundaryLayer`, so the wall is fully catalytic.

    Args:
        turbulence: The model behind transition.
        roughness: Of the wall behind transition. By default it is smooth.
        intervals: Cells across the layer, an even number.
    """

    turbulence: MixingLength
    roughness: Roughness | None
    intervals: int = eqx.field(static=True)

    def __init__(
        self,
        *,
        turbulence: MixingLength = MixingLength(),
        roughness: Roughness | None = None,
        intervals: int = 48,
    ) -> None:
        if not isinstance(turbulence, MixingLength):
            raise TypeError(f"turbulence must be a MixingLength(), got {turbulence!r}")
        if not isinstance(roughness, Roughness | None):
            raise TypeError(f"roughness must be a Roughness(height=...), got {roughness!r}")
        self.turbulence, self.roughness = turbulence, roughness
        self.intervals = int(require_intervals(intervals, INTERVALS))

    def _start(self, growth: Array, gases: Gases, *, turbulent: bool) -> tuple[_Held, _Held]:
        ones = jnp.ones_like(growth)
        row = jnp.ones((self.intervals + 1, 1)) * ones
        count = 2 + (gases.foreign is not None) + turbulent
        return (_Held([row] * count, [ones] * (3 * turbulent), row, ones, 0 * ones, 0 * ones),) * 2

    def _solve(self, memory: tuple[_Held, _Held], station: Station) -> tuple[Any, Solution]:
        (last, before), first = memory, station.step.first
        turbulent, foreign = station.intermittency is not None, station.gases.foreign is not None
        rate, *weights = 2 * station.run.share * station.step.weights
        past = jax.tree.map(lambda a, b: weights[0] * a + weights[1] * b, last, before)
        blown = jnp.maximum((station.wall.rate / station.mass_flux - past.blown) / (1 + rate), 0)

        rough = station.level(station.rough_wall_temperature())
        base = jnp.where(station.wall.held | first, rough, last.rows[1][0])
        fraction = jnp.where(first, 0.0, last.rows[2][0]) if foreign else None
        # A light gas diffuses far beyond the velocity layer.
        edge = blend(station, 1 - station.kinetic, 0 * base, 0 * base if foreign else None)
        reach = blown + 4 * (12 + edge.diffusion**4) ** 0.125 if foreign else blown + 5.1

        nodes = shares(
            self.intervals, turbulent=turbulent, rough=turbulent and bool(self.roughness)
        )
        # Over crests, an extrapolated slip would swamp the small differences that are the stress.
        stretch = station.step.stretch * float(self.roughness is None)
        guess, border = jax.lax.stop_gradient(
            jax.tree.map(
                lambda a, b: jnp.where(first, a, b),
                _rough_state(station, nodes, base, blown, reach),
                _extrapolated(last, before, stretch),
            )
        )
        rows = [*past.rows[:2], past.kinetic, *past.rows[2 : 2 + foreign]]
        at_wall = blend(station, base, 0 * base, fraction)
        crests = _crests(self.roughness, station, last, at_wall)
        layer = NonsimilarLayer(
            station=station,
            turbulence=self.turbulence if turbulent else None,
            roughness=self.roughness if turbulent else None,
            border=border,
            middles=jnp.asarray(nodes[1:] + nodes[:-1]) / 2,
            steps=jnp.asarray(np.diff(nodes, axis=0)),
            base=base,
            at_wall=at_wall,
            crests=crests,
            reach=reach,
            rate=rate,
            past_extent=past.extent,
            past=[Past((row[1:] + row[:-1]) / 2, row[1:] - row[:-1]) for row in rows],
        )
        guess[1] -= jax.lax.stop_gradient(base)
        (unknowns, border), converged = bordered.solve(layer, guess, station.attached)
        layer = layer.at(border)
        solution = _summary(layer, unknowns, blown, converged)

        u, warmth, *others = unknowns
        here = _Held(
            [u, base + warmth, *others],
            border,
            station.kinetic * u * u,
            layer.extent,
            blown,
            crests + 0 * blown,
        )
        # A layer that has failed is held as it was, so that it stays finite.
        before = jax.tree.map(lambda a, b: jnp.where(first | ~solution.attached, a, b), here, last)
        return (here, before), solution


def _crests(
    roughness: Roughness | None, station: Station, last: _Held, wall: Blend
) -> Array | float:
    """The height of the roughness as it counts, in units of ℓ."""
    if roughness is None or station.intermittency is None:
        return 0.0
    # It counts as far as the layer is turbulent and can lie above it, which near a nose is not far.
    height = station.intermittency * roughness.height / station.length
    thickness = last.extent * jnp.exp(last.border[1])
    height /= jnp.sqrt(1 + (3 * height / thickness) ** 2)
    # Where turbulence starts at once, the slip must build up over a few stations to be followed.
    unit = wall.viscosity * wall.volume**1.5 / jnp.sqrt(station.reynolds * jnp.exp(last.border[0]))
    return jnp.minimum(height, 1.6 * last.crests + jnp.minimum(unit, 0.02 * thickness))


def _rough_state(
    station: Station, nodes: np.ndarray, base: Array, blown: Array, reach: Array
) -> tuple[Fields, Fields]:
    """Profiles on the full side, from which Newton's method finds the attached similar flow."""
    shear = (0.55 + 0.5 * jnp.clip(station.beta, 0, 2)) / (1 + blown)
    x = 2 * shear * reach * nodes
    u = jnp.sqrt(1 - 1 / (1 + x * (1 + x / 2 + x * x / 6)) + 1e-30) * (nodes > 0).astype(float)
    warmed = u ** (1 + jnp.minimum(blown, 3))
    level = base + (1 - station.kinetic - base) * warmed + 0.8 * station.kinetic * u * (1 - u)
    rows, border = [u, level], []
    if station.gases.foreign is not None:
        rows.append(blown / (blown + 0.6) * (1 - warmed))
    if station.intermittency is not None:
        volume = (level[1:] + level[:-1]) / (1 - station.kinetic)
        rows.append(_running_sum(np.diff(nodes, axis=0) * volume / (u[1:] + u[:-1])))
        border = [jnp.log(shear), jnp.log(rows[-1][-1] * 0.7), jnp.log(reach)]
    return rows, border


def _extrapolated(last: _Held, before: _Held, stretch: Array) -> tuple[Fields, Fields]:
    stretch = jnp.minimum(stretch, 1.2)
    rows = [
        a + jnp.clip(stretch * (a - b), -0.2 * jnp.abs(a), 0.2 * jnp.abs(a))
        for a, b in zip(last.rows, before.rows, strict=True)
    ]
    pairs = zip(last.border, before.border, strict=True)
    return rows, [a + jnp.clip(stretch * (a - b), -0.2, 0.2) for a, b in pairs]


def _running_sum(cells: Array) -> Array:
    return matmul(np.tril(np.ones((len(cells) + 1, len(cells))), -1), cells)


def _summary(layer: NonsimilarLayer, unknowns: Fields, blown: Array, converged: Array) -> Solution:
    station, (mean, change) = layer.station, layer.averaged(unknowns)
    wall = layer.wall_state([row[0] for row in unknowns], layer.wall_fluxes(unknowns))
    u, level, mass = mean[0], layer.base + mean[1], layer.extent * layer.steps
    if layer.border:
        width, distance = layer.extent * change[-1], layer.crests + layer.extent * unknowns[-1]
    else:
        width = mass / u * blend(station, level, change[1], layer.fraction(mean)).volume
        distance = _running_sum(width)
    within = inside(1 - u)
    total = level + station.kinetic * (u * u + change[0] ** 2 / 4)
    free = station.temperature(jnp.maximum(layer.base + wall.warmth, 1e-5))
    profiles = Profiles(distance, unknowns[0], layer.base + unknowns[1], layer.fraction(unknowns))
    return Solution(
        shear=wall.shear,
        heat=wall.heat,
        wall_temperature=jnp.where(station.wall.held, station.wall.temperature, free),
        thickness=layer.crests + jnp.sum(within * width, axis=0),
        displacement=layer.crests + jnp.sum(width - mass, axis=0),
        momentum=jnp.sum((1 - u) * mass, axis=0),
        enthalpy_deficit=jnp.sum((1 - total) * mass, axis=0),
        stream_function=jnp.maximum(jnp.sum(within * mass, axis=0) - blown, 0),
        attached=converged & (wall.shear > _LEAST_SHEAR),
        profiles=profiles,
    )
