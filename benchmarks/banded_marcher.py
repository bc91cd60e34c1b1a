"""The peer of `MarchingLayer`: the same model in plain NumPy and SciPy, one body at a time.

It is the usual scheme, and shares no code with ours: a fixed grid in η, backward differences along
the body, and at each station two tridiagonal solves until the wall fluxes settle.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import RectBivariateSpline
from scipy.linalg import solve_banded

import jaxheat as jh

Properties = Callable[[float, Any], list[np.ndarray]]


def property_table(gas: jh.Gas) -> tuple[Properties, float]:
    """ρ, μ and Pr from pressure and enthalpy above absolute zero, and the enthalpy there."""
    cold = jh.equilibrium(gas, pressure=1e5, temperature=100.0)
    datum = float(cold.enthalpy - 100 * cold.cp)
    pressures, enthalpies = np.geomspace(1e2, 1e8, 19), np.geomspace(1e5, 1e8, 300)
    state = jh.equilibrium(gas, pressure=pressures[:, None], enthalpy=enthalpies + datum)
    found = jh.transport(state)
    splines = [
        RectBivariateSpline(np.log(pressures), np.log(enthalpies), np.log(values))
        for values in (state.density, found.viscosity, found.prandtl)
    ]
    return lambda p, h: [np.exp(spline.ev(np.log(p), np.log(h))) for spline in splines], datum


def _solve(
    eta: np.ndarray, diffusivity: Any, flow: Any, sink: Any, source: Any, wall: float
) -> np.ndarray:
    """(diffusivity y')' + flow y' − sink y + source = 0, from y = `wall` to y = 1."""
    width = np.diff(eta)
    volume = (width[1:] + width[:-1]) / 2
    inward = np.maximum(diffusivity / width - flow / 2, 0)
    outward = inward + flow
    bands = np.zeros((3, len(eta)))
    bands[0, 2:], bands[2, :-2] = -outward[1:], -inward[:-1]
    bands[1] = np.concatenate([[1], outward[1:] + inward[:-1] + volume * sink[1:-1], [1]])
    return solve_banded((1, 1), bands, np.concatenate([[wall], volume * source[1:-1], [1]]))


def march(
    properties: Properties, edge: Any, total: float, wall: np.ndarray, nodes: int, tolerance: float
) -> np.ndarray:
    """The heat flux under the `edge` of a blunt body's result, given H_e and h_w."""
    s, radius, speed, pressure = edge.arc_length, edge.radius, edge.edge_velocity, edge.pressure
    density, viscosity, _ = properties(pressure, total - speed**2 / 2)
    growth = density * viscosity * speed * radius**2
    xi = cumulative_trapezoid(growth / s**3, s**4 / 4, initial=0) + growth[0] * s[0] / 4
    run = xi / growth
    betas = -2 * run * np.gradient(pressure, s, edge_order=2) / (density * speed**2)
    betas[0] = 0.5
    reynolds = np.sqrt(2 * run * density * speed / viscosity)

    eta = 30 * np.expm1(np.linspace(0, 6.5, nodes)) / np.expm1(6.5)
    width, middle = np.diff(eta), lambda y: (y[1:] + y[:-1]) / 2
    u = np.tanh(0.6 * eta)
    g = wall[0] / total + (1 - wall[0] / total) * u
    past, flux = [np.zeros((3, nodes))] * 2, np.zeros_like(s)
    for n in range(len(s)):
        stride = s[n] - s[n - 1]
        ratio = stride / (s[n - 1] - s[n - 2]) if n > 1 else 0.0
        scale = 2 * run[n] / stride if n else 0.0
        rate = scale * (1 + 2 * ratio) / (1 + ratio)
        old_f, old_u, old_g = scale * (ratio**2 / (1 + ratio) * past[1] - (1 + ratio) * past[0])
        if n > 1:
            u, g = 2 * past[0][1:] - past[1][1:]
        kinetic, last = speed[n] ** 2 / 2 / total, np.zeros(2)
        for _ in range(200):
            rho, mu, prandtl = properties(pressure[n], total * middle(g - kinetic * u * u))
            volume, product = density[n] / rho, rho * mu / (density[n] * viscosity[n])
            f = cumulative_trapezoid(u, eta, initial=0)
            flow, strain, eddy = middle(f * (1 + rate) + old_f), np.diff(u) / width, 0 * width
            if edge.intermittency[n] > 0:
                y, defect = (
                    np.cumsum(volume * width) - volume * width / 2,
                    np.maximum(1 - middle(u), 0),
                )
                thickness = np.sum(volume * width * defect**2 / (defect**2 + 1e-4))
                thin = 6000**2 / ((reynolds[n] * np.trapezoid(u * (1 - u), eta)) ** 2 + 300**2)
                outer = 0.09 * thickness * (1 + thin**2) ** (1 / 32)
                units = y * np.sqrt(reynolds[n] * product[0] * strain[0] / volume**3) / product
                length = 0.41 * y / (1 + (0.41 * y / outer) ** 8) ** 0.125 * -np.expm1(-units / 26)
                eddy = edge.intermittency[n] * reynolds[n] * length**2 * np.abs(strain) / volume**3

            def divergence(fluxes: np.ndarray) -> np.ndarray:
                return np.pad(np.diff(fluxes) / middle(width), 1)

            # Newton's linearisation of the eddy stress and of u², or the iteration would crawl.
            push = betas[n] * (np.pad(middle(volume), 1) + u * u) + rate * u * u
            sink = 2 * (betas[n] + rate) * u + old_u
            u = _solve(eta, product + 2 * eddy, flow, sink, push - divergence(eddy * strain), 0.0)
            thermal = product / prandtl + eddy / 0.9
            work = divergence((product + eddy - thermal) * kinetic * np.diff(u * u) / width)
            g = _solve(eta, thermal, flow, rate * u, work - u * old_g, wall[n] / total)
            fluxes = np.array([product[0] * u[1], thermal[0] * (g[1] - g[0])]) / width[0]
            if np.all(np.abs(fluxes - last) < tolerance * fluxes):
                break
            last = fluxes
        past = [np.stack([cumulative_trapezoid(u, eta, initial=0), u, g]), past[0]]
        flux[n] = fluxes[1] * total * density[n] * speed[n] / reynolds[n]
    return flux
