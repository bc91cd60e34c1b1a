"""The units, gases and graphite nose that the ablation cases of Mills (1978) share."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

import jaxheat as jh

ATMOSPHERE, BTU_PER_POUND, POUND_PER_SQUARE_FOOT, INCH = 101325.0, 2326.0, 4.882428, 0.0254

MILLS_AIR = jh.Gas("O2:0.232, N2:0.768", basis="mass")
AIR_GASES = ["N2", "O2", "NO", "N", "O"]
CARBON_GASES = [*AIR_GASES, "CO", "C", "C2", "C3", "CN", "C2N2"]

NOSE_ENTHALPY = 13_000 * BTU_PER_POUND


class PrintedRates(NamedTuple):
    """ṁ in lb/(ft² s) at each pressure, with equal and with unequal diffusion coefficients."""

    equal: np.ndarray
    unequal: np.ndarray


# Mills §7.4, model-transcribed. Bartlett's 2.42e-1 is printed as 2.42e-2.
_NOSE_ATMOSPHERES = np.array([0.01, 0.1, 1.0, 10.0, 30.0, 100.0])
GRAPHITE_NOSE = {
    "Bartlett": PrintedRates(
        equal=np.array([2.49e-3, 8.81e-3, 5.18e-2, 2.33e-1, 4.43e-1, 8.71e-1]),
        unequal=np.array([2.55e-3, 9.33e-3, 5.48e-2, 2.42e-1, 4.56e-1, 8.90e-1]),
    ),
    "K-BLIMP": PrintedRates(
        equal=np.array([2.22e-3, 7.69e-3, 4.38e-2, 1.99e-1, 3.76e-1, 7.39e-1]),
        unequal=np.array([2.33e-3, 8.19e-3, 4.71e-2, 2.12e-1, 3.99e-1, 7.70e-1]),
    ),
}
K_BLIMP_CONDUCTANCE = np.array([1.22e-2, 3.85e-2, 1.10e-1, 3.18e-1, 5.39e-1, 9.72e-1])
"""ρ_e u_e C_H in lb/(ft² s), with equal diffusion coefficients."""


class GraphiteNose(NamedTuple):
    """At each pressure of the table, in SI, with equal diffusion coefficients."""

    pressure: np.ndarray
    unblown_conductance: np.ndarray
    mass_loss_rate: np.ndarray
    blown_conductance: np.ndarray


@functools.cache
def graphite_nose() -> GraphiteNose:
    """A nose of 1 in at 13,000 Btu/lb, with the unblown layer from our own solver."""
    pressure = ATMOSPHERE * _NOSE_ATMOSPHERES
    velocity = np.sqrt(2 * (NOSE_ENTHALPY + 48e3))  # air at 250 K is 48 kJ/kg below the datum
    density, temperature = pressure / velocity**2, jnp.full(6, 3500.0)
    for _ in range(3):
        nose = jh.stagnation_heating(
            MILLS_AIR,
            velocity=velocity,
            density=density,
            temperature=250.0,
            nose_radius=INCH,
            wall_temperature=temperature,
            method=jh.BoundaryLayer(transport=jh.LennardJones()),
        )
        unblown = nose.heat_flux / (nose.total_enthalpy - nose.wall_enthalpy)
        steady = jh.steady_ablation(
            MILLS_AIR,
            jh.Graphite(),
            pressure=pressure,
            recovery_enthalpy=NOSE_ENTHALPY,
            conductance=jh.TotalConductance(unblown),
        )
        density, temperature = density * pressure / nose.pressure, steady.wall_temperature
    found = unblown, steady.mass_loss_rate, steady.heat_conductance
    return GraphiteNose(pressure, *map(np.asarray, found))
