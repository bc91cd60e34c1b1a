"""A B' table the size of TACOT's against CEA, and steady ablation along many entries."""

from collections.abc import Iterator

import jax
import numpy as np
from jax import Array

import jaxheat as jh
from benchmarks.timing import Figure, gradient_cost, measure, speedup
from validation.ablation import TACOT, TACOT_AIR
from validation.wall_oracle import cea_wall

_STATIONS = 50_000


def run() -> Iterator[Figure]:
    yield from _table()
    yield from _steady()


def _table() -> Iterator[Figure]:
    axes = (
        101325.0 * 0.1 ** np.arange(4),
        np.r_[0, np.geomspace(0.02, 10, 24)],
        np.r_[250:4001:25],
    )
    states = [axis.ravel().astype(float) for axis in np.meshgrid(*axes, indexing="ij")]

    @jax.jit
    def table(pressure: Array, pyrolysis_rate: Array, temperature: Array) -> tuple[Array, ...]:
        wall = jh.bprime(
            TACOT_AIR,
            pressure=pressure,
            temperature=temperature,
            pyrolysis_rate=pyrolysis_rate,
            **TACOT,
        )
        return wall.signed_char_rate, wall.wall_enthalpy, wall.mole_fractions

    inputs, count = jax.device_put(states), states[0].size
    ours = measure(table, *inputs, items=count)
    rates = np.asarray(table(*inputs)[0])

    # CEA gets the states where some carbon is left, in the table's order so that each starts from
    # its neighbour. From a cold start it takes several times as long.
    oracle, rows = cea_wall(TACOT_AIR, **TACOT), np.transpose(states)
    solvable = np.flatnonzero(rates < 50)
    ordered = [(p, t, oracle.weights(rate)) for p, rate, t in rows[solvable]]
    peer = measure(lambda: oracle.sweep(ordered), items=len(ordered), repeats=2)
    chosen = solvable[::20]
    theirs = np.array([oracle.char_rate(*row) for row in rows[chosen]])
    difference = np.nanmax(np.abs(rates[chosen] - theirs) / (1 + np.abs(theirs)))
    note = f"B'c agrees to {difference:.0e} of 1 + B'c"
    yield speedup("B' table of 15,100 states and 25 gases / CEA", ours, peer, 5, note)

    def total(*inputs: Array) -> Array:
        return jax.numpy.nansum(table(*inputs)[1])

    gradient = measure(jax.jit(jax.value_and_grad(total, (0, 1, 2))), *inputs, items=count)
    yield gradient_cost("B' table", measure(jax.jit(total), *inputs, items=count), gradient)


def _steady() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    pressure = 10 ** random.uniform(-2, 6, _STATIONS)
    enthalpy = 10 ** random.uniform(5, 7.9, _STATIONS)
    for material in (jh.Graphite(), jh.CarbonPhenolic()):

        @jax.jit
        def loss(pressure: Array, enthalpy: Array, material: jh.Ablator = material) -> Array:
            conductance = jh.TotalConductance(4e-4 * (pressure / 0.2) ** 0.5)
            return jh.steady_ablation(
                jh.Gas("air"),
                material,
                pressure=pressure,
                recovery_enthalpy=enthalpy,
                conductance=conductance,
            ).mass_loss_rate

        timing = measure(loss, pressure, enthalpy, items=_STATIONS, repeats=2)
        failures = np.count_nonzero(np.isnan(loss(pressure, enthalpy)))
        detail = f"compiled in {timing.first_call:.1f} s; {failures} of {_STATIONS:,} failed"
        yield Figure(f"steady {type(material).__name__}: µs a station", 1e6 * timing.each, detail)
