"""A carbon wall by NASA's CEA: a closed system with more graphite than the gas can take up."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import cea
import numpy as np

import jaxheat as jh

_NASA_NAMES = {"C2H2": "C2H2,acetylene", "C4H2": "C4H2,butadiyne", "C2H3": "C2H3,vinyl"}
_ELEMENTS = ("C", "H", "N", "O")
_EXCESS = 100.0


@dataclasses.dataclass(frozen=True)
class CeaWall:
    """The compositions are mass fractions of C, H, N and O."""

    solver: Any
    edge: np.ndarray
    pyrolysis: np.ndarray

    def weights(self, pyrolysis_rate: float) -> np.ndarray:
        return self.edge + pyrolysis_rate * self.pyrolysis + [_EXCESS, 0, 0, 0]

    def sweep(self, states: Sequence[tuple[float, float, np.ndarray]]) -> Any:
        """Solve at each (pressure, temperature, weights), starting from the one before."""
        solution = cea.EqSolution(self.solver)
        with warnings.catch_warnings(action="ignore"):
            for pressure, temperature, weights in states:
                self.solver.solve(solution, cea.TP, temperature, pressure / 1e5, weights)
        return solution

    def char_rate(self, pressure: float, pyrolysis_rate: float, temperature: float) -> float:
        """The signed B'c, or NaN where CEA fails."""
        weights = self.weights(pyrolysis_rate)
        solution = self.sweep([(pressure, temperature, weights)])
        left = solution.mass_fractions["C(gr)"] * weights.sum()
        return _EXCESS - left if solution.converged and left > 0 else np.nan


def cea_wall(gas: jh.Gas, *, pyrolysis_gas: Mapping[str, float], species: Sequence[str]) -> CeaWall:
    """For the arguments of `jh.bprime`."""

    def by_mass(gas: jh.Gas) -> np.ndarray:
        fractions = jh.film.element_mass_fractions(gas)
        return np.array([float(fractions.get(element, 0.0)) for element in _ELEMENTS])

    cea.set_log_level(cea.LOG_ERROR)
    products = cea.Mixture([*(_NASA_NAMES.get(name, name) for name in species), "C(gr)"])
    solver = cea.EqSolver(products, reactants=cea.Mixture(list(_ELEMENTS)))
    return CeaWall(solver, by_mass(gas), by_mass(jh.Gas(pyrolysis_gas)))
