"""`UnequalDiffusion` against its limit, a separate solution of its equations, and Mills's cases.

The report's cases are whole multicomponent boundary layers, by BLIMP. They test the potential z*
itself, while the separate solution tests only that we solve eq. 5.4-5.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.optimize import fsolve

import jaxheat as jh
from validation.checks import Check, worst_relative
from validation.mills_walls import (
    AIR_GASES,
    ATMOSPHERE,
    BTU_PER_POUND,
    CARBON_GASES,
    GRAPHITE_NOSE,
    NOSE_ENTHALPY,
    graphite_nose,
)

_AIR = jh.Gas("O2:0.232, N2:0.768", basis="mass", species=AIR_GASES)

# Mills §7.3, model-transcribed: mole per cent at the tungsten wall with unequal diffusion, and the
# atoms of O, N and W in each species.
_TUNGSTEN_WALL = {
    "O2": (0.108, 2, 0, 0),
    "N2": (76.5, 0, 2, 0),
    "O": (0.251, 1, 0, 0),
    "NO": (0.674, 1, 1, 0),
    "WO": (0.028, 1, 0, 1),
    "WO2": (0.540, 2, 0, 1),
    "WO3": (0.448, 3, 0, 1),
    "W2O6": (19.2, 6, 0, 2),
    "W3O8": (1.58, 8, 0, 3),
    "W3O9": (0.700, 9, 0, 3),
    "W4O12": (0.024, 12, 0, 4),
}


def _gibbs_energy(species: jh.Species, temperature: float) -> float:
    """g/RT at 1 bar, from the NASA fit that holds at this temperature."""
    a, t = species.coefficients[np.searchsorted(species.temperatures, temperature) - 1], temperature
    powers = sum(a[k + 2] * t**k / (k * (k + 1)) for k in range(1, 5))
    rest = a[1] * (np.log(t) + 1) / t + a[2] * (1 - np.log(t)) + a[7] / t - a[8]
    return float(-a[0] / (2 * t**2) + rest - powers)


def _atoms(names: Sequence[str], key: str) -> np.ndarray:
    """Of O, N and the wall's own element, by species."""
    known = jh.bundled_species()
    return np.array([[known[name].atoms.get(e, 0) for e in ("O", "N", key)] for name in names])


def _element_shares(moles: Any, atoms: np.ndarray, key: str, exponent: float) -> np.ndarray:
    """z* of each element by eqs. 5.4-2 and 3.7-13. An exponent of 0 gives the mass fractions."""
    masses = atoms * [jh.bundled_species()[element].molar_mass for element in ("O", "N", key)]
    driven = np.asarray(moles) * (masses.sum(axis=1) / 0.026) ** (-0.461 * exponent)
    return driven @ masses / np.sum(driven @ masses)


def _edge_potentials(edge: jh.GasState, key: str) -> np.ndarray:
    return _element_shares(edge.mole_fractions, _atoms(AIR_GASES, key), key, 2 / 3)


def scipy_char_rate(
    edge: jh.GasState, solid: str, gases: Sequence[str], temperature: float
) -> float:
    """B' of eq. 5.4-5, z*_w + B' K_w = z*_e for O and N, over a pure element. NaN on failure."""
    known = jh.bundled_species()
    (key,) = known[solid].atoms
    atoms, supply = _atoms(gases, key), _edge_potentials(edge, key)
    energies = np.array([_gibbs_energy(known[name], temperature) for name in gases])
    energies += np.log(float(edge.pressure) / 1e5)

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        """The unknowns are the element potentials of O and N over RT, and B'."""
        potentials = [*unknowns[:2], _gibbs_energy(known[solid], temperature)]
        x = np.exp(atoms @ potentials - energies)
        leaving = _element_shares(x, atoms, key, 2 / 3)
        leaving += unknowns[2] * _element_shares(x, atoms, key, 0.0)
        return np.log([*(leaving / np.r_[supply[:2], 1])[:2], x.sum()])

    # The search starts with pure N2, and the oxygen at which the chief oxide would be a tenth.
    bare = atoms[:, 2] * _gibbs_energy(known[solid], temperature) - energies
    oxides = (atoms[:, 0] > 0) & (atoms[:, 1] == 0)
    oxygen = np.min((np.log(0.1) - bare[oxides]) / atoms[oxides, 0])
    start = [oxygen, energies[list(gases).index("N2")] / 2, 0.5]
    found, *_ = fsolve(residuals, start, xtol=1e-13, full_output=True)
    return float(found[2]) if np.abs(residuals(found)).max() < 1e-10 else np.nan


def _film_gain(unequal: jh.WallState, equal: jh.WallState) -> Any:
    """The ratio of the two ṁ = ρ_e u_e C_M0 ln(1 + B'), as `surface_balance` has them."""
    return np.log1p(unequal.char_rate) / np.log1p(equal.char_rate)


def tungsten() -> Iterator[Check]:
    """§7.3. The allowed errors are those of the same case with equal diffusion."""
    pressure, temperature = 91.1 * ATMOSPHERE, np.array([6600 / 1.8, 3200.0, 2800.0])
    edge = jh.equilibrium(_AIR, pressure=pressure, enthalpy=6814.5 * BTU_PER_POUND)
    state: dict[str, Any] = {"pressure": pressure, "temperature": temperature}
    equal, limit, unequal = (
        jh.bprime(edge, char="W", oxides=[], diffusion=model, **state)
        for model in (None, jh.UnequalDiffusion(exponent=0.0), jh.UnequalDiffusion())
    )
    label = "unequal diffusion, tungsten"
    error = worst_relative(limit.char_rate, equal.char_rate)
    yield Check(f"{label}: B' with an exponent of 0, against equal diffusion", error, 1e-9)
    theirs = [scipy_char_rate(edge, "W(cr)", unequal.species, t) for t in temperature]
    error = worst_relative(unequal.char_rate, theirs)
    yield Check(f"{label}: B' against eq. 5.4-5 by SciPy", error, 1e-6)

    gain = _film_gain(unequal, equal)[0]
    name = f"{label}: ṁ gains {gain - 1:.1%}, against Mills's 18.6%".replace("%", " %")
    yield Check(name, worst_relative(gain, 1.203 / 1.014), 0.03, known_miss=0.102)
    # The report prints 212.86 g/mol, but its density and its composition both give 128.6.
    error = worst_relative(unequal.molar_mass[0], 0.1286)
    yield Check(f"{label}: the wall's molar mass against Mills's", error, 0.02, known_miss=0.315)

    # If z* described BLIMP's layer, the balance of each element would give the same B'.
    printed = np.array([*_TUNGSTEN_WALL.values()])
    driven, mass = (_element_shares(printed[:, 0], printed[:, 1:], "W", n) for n in (2 / 3, 0.0))
    rates = (_edge_potentials(edge, "W") - driven) / (mass - [0, 0, 1])
    name = "  his wall needs B' = {:.2f}, {:.2f} and {:.2f} for O, N and W: spread".format(*rates)
    yield Check(name, float(np.ptp(rates) / np.mean(rates)), None)


def graphite() -> Iterator[Check]:
    """§7.4 at a given wall temperature, where K-BLIMP's two ṁ are both 0.919 lb/(ft² s)."""
    pressure, temperature = 140 * ATMOSPHERE, np.array([8450 / 1.8, 4000.0, 2500.0])
    edge = jh.equilibrium(_AIR, pressure=pressure, enthalpy=7000 * BTU_PER_POUND)
    state: dict[str, Any] = {"pressure": pressure, "temperature": temperature}
    equal, unequal = (
        jh.bprime(edge, species=CARBON_GASES, diffusion=model, **state)
        for model in (None, jh.UnequalDiffusion())
    )
    label = "unequal diffusion, graphite"
    theirs = [scipy_char_rate(edge, "C(gr)", CARBON_GASES, t) for t in temperature]
    error = worst_relative(unequal.char_rate, theirs)
    yield Check(f"{label}: B' against eq. 5.4-5 by SciPy", error, 1e-6)
    error = worst_relative(_film_gain(unequal, equal)[0], 1.0)
    yield Check(f"{label}: gain in ṁ at 8450 °R, where K-BLIMP has none", error, 0.02)


def steady_graphite() -> Iterator[Check]:
    """The gain in ṁ of the nose of §7.4. The two codes' gains differ by up to 3 %."""
    nose = graphite_nose()
    unequal = jh.steady_ablation(
        jh.equilibrium(_AIR, pressure=nose.pressure, enthalpy=NOSE_ENTHALPY),
        jh.Graphite(),
        pressure=nose.pressure,
        recovery_enthalpy=NOSE_ENTHALPY,
        # With a Lewis number of 1 and equal diffusion, this is the total conductance.
        conductance=jh.FrozenConductance(nose.unblown_conductance, lewis=1.0),
        diffusion=jh.UnequalDiffusion(),
    )
    gain = np.asarray(unequal.mass_loss_rate) / nose.mass_loss_rate
    for code, printed in GRAPHITE_NOSE.items():
        label = f"unequal diffusion, steady graphite: gain in ṁ against {code}'s"
        error = worst_relative(gain, printed.unequal / printed.equal)
        yield Check(label, error, 0.03, known_miss=0.038 if code == "K-BLIMP" else None)


CASES = (tungsten, graphite, steady_graphite)
