"""The march along a body, whatever solves each station: edge states, transition and separation."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxheat.boundary_layer.marching.station import (
    BodyMethod,
    Gases,
    Run,
    Solution,
    Station,
    Step,
    Wall,
)
from jaxheat.boundary_layer.marching.transition import Onset, Transition
from jaxheat.flow.edge_flow import EdgeFlow, EdgeStation, isentropic_exponent
from jaxheat.runtime.blocks import SOLUTION
from jaxheat.runtime.programs import program


class Reached(NamedTuple):
    """The `solution` at each station, the edge there, and the units that make the solution SI."""

    solution: Solution
    velocity: Array
    density: Array
    temperature: Array
    mach: Array
    beta: Array
    length: Array
    mass_flux: Array
    reynolds: Array
    intermittency: Array


class _Carry(NamedTuple):
    memory: Any
    run: Run
    onset: Onset
    swallowed: Array  # the flow per radian that the layer has taken in
    momentum: Array
    attached: Array


def _steps(arc_length: Array) -> Step:
    """Backward differences: none at the first station, first order at the second, then second."""
    index = np.arange(len(arc_length))[:, None]
    last = jnp.concatenate([arc_length[:1] / 2, arc_length[:-1]])
    stride = arc_length - last
    stretch = jnp.where(index > 1, stride / jnp.roll(stride, 1, axis=0), 0.0)
    weights = [(1 + 2 * stretch) / (1 + stretch), -1 - stretch, stretch**2 / (1 + stretch)]
    scale = jnp.where(index > 0, arc_length / stride, 0.0)
    first = jnp.asarray(index == 0)
    return Step(first, jnp.log1p(stride / last), stretch, jnp.stack(weights, 1) * scale[:, None])


@program
def march(
    method: BodyMethod,
    transition: Transition | None,
    gases: Gases,
    flow: EdgeFlow,
    walls: Wall,
    valid: Array,
) -> tuple[Reached, Onset]:
    """A block of bodies, with the stations first. All stays finite where the layer has failed."""
    table, total = gases.stream, flow.total_enthalpy

    def advance(carry: _Carry, given: tuple[EdgeStation, Wall, Step]) -> tuple[_Carry, Reached]:
        edge, wall, step = given
        # The mass balance of §2.4 gives the streamline at the edge. The flow in the layer is
        # taken to grow as √ξ from the last station.
        swallowed = carry.swallowed * jnp.sqrt(1 + jnp.expm1(step.log_stride) / carry.run.share)
        innermost = total - edge.kinetic
        outer = flow.wave.enthalpy(table, swallowed, edge.log_pressure)
        cooling = edge.swallowing * jnp.minimum(outer - innermost, 0)
        enthalpy, kinetic = innermost + cooling, edge.kinetic - cooling

        place, velocity = (edge.log_pressure, enthalpy), jnp.sqrt(2 * kinetic)
        work, product = table.flow_work(*place), table.diffusion_products(*place)[0]
        density, viscosity = jnp.exp(edge.log_pressure) / work, product * work
        mach = velocity / jnp.sqrt(isentropic_exponent(table, *place) * work)
        weight = jnp.log(product * velocity) + jnp.log(edge.arc_length) + 2 * jnp.log(edge.spread)
        run = carry.run.extended(weight + edge.log_pressure, step)
        unit_reynolds = density * velocity / viscosity
        reynolds = jnp.sqrt(2 * run.share * edge.arc_length * unit_reynolds)
        length = reynolds / unit_reynolds

        onset, intermittency = carry.onset, None
        momentum_reynolds = carry.momentum * reynolds
        if transition is not None:
            onset = transition._follow(onset, edge.arc_length, momentum_reynolds, mach)
            share = transition._intermittency(onset, edge.arc_length, unit_reynolds)
            intermittency = jnp.where(step.first, 0.0, share)
        station = Station(
            gases=gases,
            wall=wall,
            step=step,
            run=run,
            arc_length=edge.arc_length,
            spread=edge.spread,
            log_pressure=edge.log_pressure,
            total_enthalpy=total,
            kinetic=kinetic / total,
            work=work,
            product=product,
            # Only pressure pushes the layer. What swallowing adds to u_e rescales its profile.
            beta=-run.share * edge.pressure_slope * work / kinetic,
            length=length,
            reynolds=reynolds,
            momentum_reynolds=momentum_reynolds,
            mass_flux=viscosity / length,
            intermittency=intermittency,
            attached=carry.attached,
        )
        memory, solution = method._solve(carry.memory, station)
        solution = solution._replace(attached=solution.attached & carry.attached)
        swallowed = solution.stream_function * viscosity * reynolds * edge.spread
        reached = Reached(
            *(solution, velocity, density, table.temperature(*place), mach, station.beta, length),
            *(station.mass_flux, reynolds, 0 * mach if intermittency is None else intermittency),
        )
        return _Carry(memory, run, onset, swallowed, solution.momentum, solution.attached), reached

    zero = jnp.zeros_like(total)
    start = _Carry(
        memory=method._start(flow.growth, gases, turbulent=transition is not None),
        run=Run(1 / (1 + flow.growth), zero),
        onset=Onset(zero, zero, jnp.zeros_like(valid)),
        swallowed=zero,
        momentum=zero + 0.4,
        attached=valid,
    )
    # The backward pass rebuilds each station's Jacobian from its solution.
    policy = jax.checkpoint_policies.save_only_these_names(SOLUTION)
    lean = jax.checkpoint(advance, policy=policy, prevent_cse=False)
    end, reached = jax.lax.scan(lean, start, (flow.stations, walls, _steps(flow.stations[0])))
    return reached, end.onset


def separation(arc_length: Array, reached: Reached, blown: Array) -> Array:
    """The arc length at which the layer leaves the wall, and infinity if it does not.

    The square of the shear falls linearly to zero (Goldstein), which places it between stations.
    """
    count = jnp.sum(reached.solution.attached.astype(jnp.int32), axis=0)

    def at(values: Array, shift: int) -> Array:
        index = jnp.clip(count + shift, 0, len(values) - 1)
        return jnp.take_along_axis(values, index[None], axis=0)[0]

    before, last, failed = (at(arc_length, shift) for shift in (-2, -1, 0))
    earlier, latest = (at(reached.solution.shear, shift) ** 2 for shift in (-2, -1))
    ahead = (last - before) * latest / jnp.maximum(earlier - latest, 1e-12)
    lifted = (count < len(arc_length)) & ((at(reached.beta, 0) < 0) | at(blown, 0))
    return jnp.where(lifted, jnp.minimum(last + ahead, failed), jnp.inf)
