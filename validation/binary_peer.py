"""Mills's eqs. 8.5-1 to 8.5-5 for rigid spheres as he prints them, in η, by SciPy's `solve_bvp`."""

from typing import Any

import numpy as np
from scipy.integrate import solve_bvp

import jaxheat as jh
from jaxheat.numerics.constants import GAS_CONSTANT


def solve(
    gas: jh.RigidSphereGas,
    injectant: jh.RigidSphereGas,
    *,
    beta: float,
    wall_to_total_temperature: float,
    wall_stream_function: float,
    dissipation: float = 0.0,
    tolerance: float = 1e-7,
    nodes: int = 120,
    edge: float = 18.0,
) -> np.ndarray:
    """Wall shear, conduction and the wall's mass fraction, or NaN. The energy is total enthalpy."""
    mass, cp, size = (
        np.array([[float(getattr(g, name))] for g in (injectant, gas)])
        for name in ("molar_mass", "specific_heat", "diameter")
    )
    viscosities = np.sqrt(mass / mass[1]) * (size[1] / size) ** 2
    conductivities = viscosities * (cp + 1.25 * GAS_CONSTANT / mass) / cp[1]
    diffusion = 1.2 * np.sqrt(mass.sum() / (2 * mass[0])) * (size[1] / size.mean()) ** 2
    hindrance = 1.385 * viscosities * mass[1] / mass / diffusion
    excess = (cp[0] / cp[1] - 1).item()

    def slopes(_: Any, state: np.ndarray) -> np.ndarray:
        f, u, shear, fraction, species, theta, energy = state
        fraction, theta = np.clip(fraction, 0, 1), np.maximum(theta, 1e-3)
        moles = np.array([fraction, 1 - fraction]) * mass[1] / mass
        x, hotter = moles / moles.sum(axis=0), theta / (1 - dissipation)
        volume, weights = hotter * moles.sum(axis=0), x / (x + hindrance * x[::-1])
        viscous, thermal = (
            np.sqrt(hotter) / volume * (weights * pure).sum(axis=0)
            for pure in (viscosities, conductivities)
        )
        du, dk = shear / viscous, species * volume**2 / (diffusion * hotter**1.5)
        dtheta = (energy - species * excess * theta - 2 * dissipation * u * shear) / thermal
        dg = (1 + excess * fraction) * dtheta + excess * theta * dk + 2 * dissipation * u * du
        return np.array([u, du, beta * (u**2 - volume) - f * du, dk, -f * dk, dtheta, -f * dg])

    def conditions(wall: np.ndarray, far: np.ndarray) -> np.ndarray:
        inner = [wall[0] - wall_stream_function, wall[1], wall[5] - wall_to_total_temperature]
        return np.array(
            [
                *inner,
                wall[0] * (1 - wall[3]) - wall[4],
                far[1] - 1,
                far[3],
                far[5] - 1 + dissipation,
            ]
        )

    eta = edge * np.linspace(0, 1, nodes) ** 2
    decay, zero = np.exp(-eta), np.zeros(nodes)
    theta = 1 - dissipation + (wall_to_total_temperature - 1 + dissipation) * decay
    fraction = -wall_stream_function / (1 - wall_stream_function) * decay
    guess = [
        wall_stream_function + eta - 1 + decay,
        1 - decay,
        decay,
        fraction,
        zero,
        theta,
        decay / 2,
    ]
    found = solve_bvp(slopes, conditions, eta, np.array(guess), tol=tolerance, max_nodes=50_000)
    _, _, shear, fraction, species, theta, energy = found.y[:, 0]
    return np.array([shear, energy - species * excess * theta, fraction]) + (
        0 if found.success else np.nan
    )
