"""Wall chemistry against TACOT, CEA and the cases of Mills (1978); steady ablation; identities."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxheat as jh
from validation import unequal_diffusion
from validation.checks import Check, enough, worst, worst_relative
from validation.mills_walls import (
    AIR_GASES,
    ATMOSPHERE,
    BTU_PER_POUND,
    CARBON_GASES,
    GRAPHITE_NOSE,
    INCH,
    K_BLIMP_CONDUCTANCE,
    MILLS_AIR,
    POUND_PER_SQUARE_FOOT,
    graphite_nose,
)
from validation.wall_oracle import cea_wall

TACOT_AIR = jh.Gas("N2:0.79, O2:0.21")
TACOT: dict[str, Any] = {
    "pyrolysis_gas": {"C": 0.206, "H": 0.679, "O": 0.115},
    "species": """C H O N CH4 CN CO CO2 C2 C2H C2H2 C3 C4 C4H2 C5 HCN H2 H2O N2 CH2OH CNN CNC
        CNCOCN C6H6 HNC""".split(),  # noqa: SIM905
}
MOLYBDENUM: dict[str, Any] = {
    "char": "Mo",
    "oxides": ["MoO2"],
    "pressure": 100 * ATMOSPHERE,
    "species": [*AIR_GASES, "Mo", "MoO", "MoO2", "MoO3"],
    "fail_temperatures": {"Mo": 2892.0},
}


def _sublimation_temperature(pressure: Any, species: Any) -> Any:
    """Where the carbon molecules' vapour pressures add up to the pressure, from the fits alone."""
    known, temperature = jh.bundled_species(), np.linspace(2000.0, 5500.0, 7001)

    def gibbs(name: str) -> Any:
        a, t = known[name].coefficients[-1 if name == "C(gr)" else 1], temperature
        powers = sum(a[k + 2] * t**k / (k * (k + 1)) for k in range(1, 5))
        rest = a[1] * (np.log(t) + 1) / t + a[2] * (1 - np.log(t)) + a[7] / t - a[8]
        return -a[0] / (2 * t**2) + rest - powers

    vapours = [name for name in species if set(known[name].atoms) == {"C"}]
    total = sum(np.exp(known[n].atoms["C"] * gibbs("C(gr)") - gibbs(n)) for n in vapours)
    return np.interp(np.log(pressure / 1e5), np.log(total), temperature)


def _wrongly_solved(wall: jh.WallState, exists: np.ndarray) -> int:
    """How many walls lack a number or status 0 where one exists, or have either where none does."""
    solved, finite = np.asarray(wall.status) == 0, np.isfinite(wall.signed_char_rate)
    return int(np.count_nonzero((solved != exists) | (finite != exists)))


def tacot_table(reference: Path) -> Iterator[Check]:
    table = np.loadtxt(reference / "ablation" / "tacot_bprime_air.txt", comments="//")
    pressure, pyrolysis_rate, char_rate, temperature, enthalpy = table.T
    pressure = np.where(pressure == 10.1325, 101.325, pressure)  # the file mislabels this block
    wall = jh.bprime(
        TACOT_AIR,
        pressure=pressure,
        temperature=temperature,
        pyrolysis_rate=pyrolysis_rate,
        **TACOT,
    )
    below = temperature < _sublimation_temperature(pressure, TACOT["species"])
    usable = below & (char_rate > 0.01) & (char_rate < 3)
    error = worst_relative(np.asarray(wall.char_rate)[usable], char_rate[usable])
    yield Check(f"TACOT: B'c on the {usable.sum():,} rows with 0.01 < B'c < 3", error, 1e-3)
    error = np.abs(wall.wall_enthalpy - enthalpy)[usable].max() / 1e3
    yield Check("TACOT: wall enthalpy on them, in kJ/kg", float(error), 5.0)
    wrong = _wrongly_solved(wall, below)
    yield Check("TACOT: rows that fail below sublimation, or do not above it", wrong, 0)


def carbon_against_cea() -> Iterator[Check]:
    random, count = np.random.default_rng(1), 20_000
    pressure, temperature = 10 ** random.uniform(-2, 7, count), random.uniform(250, 5000, count)
    rate = np.where(random.random(count) < 0.2, 0.0, 10 ** random.uniform(-3, 2, count))
    below = temperature < _sublimation_temperature(pressure, TACOT["species"])
    for name, gas in (("air", TACOT_AIR), ("CO2", jh.Gas("CO2:0.965, N2:0.035"))):
        wall = jh.bprime(
            gas, pressure=pressure, temperature=temperature, pyrolysis_rate=rate, **TACOT
        )
        wrong = _wrongly_solved(wall, below)
        yield Check(f"{name}: of 20,000 random walls, those wrongly solved or not", wrong, 0)

        # Our own answers have no say in which walls are compared.
        chosen, oracle = np.flatnonzero(below & (temperature > 300))[:500], cea_wall(gas, **TACOT)
        ours = np.asarray(wall.signed_char_rate)[chosen]
        theirs = np.array([oracle.char_rate(pressure[i], rate[i], temperature[i]) for i in chosen])
        answered = np.abs(theirs) < 50
        yield enough(f"{name}: of 500 walls, those where CEA finds |B'c| < 50", answered, 450)
        error = worst(((ours - theirs) / (1 + np.abs(theirs)))[answered])
        yield Check(f"{name}: signed B'c against CEA on those, over 1 + |B'c|", error, 1e-4)


def graphite() -> Iterator[Check]:
    def in_air(**given: Any) -> jh.WallState:
        return jh.bprime(MILLS_AIR, species=CARBON_GASES, **given)

    plateau = in_air(pressure=ATMOSPHERE, temperature=np.linspace(1500.0, 2500.0, 11)).char_rate
    error = worst_relative(plateau, 0.232 * 12.0107 / 15.9994)
    yield Check("graphite: the plateau of CO, 1500 to 2500 K", error, 1e-3)

    state = {"pressure": 140 * ATMOSPHERE, "temperature": 8450 / 1.8}
    wall = in_air(**state)
    found = [wall.mole_fraction(name) for name in ("N2", "CO", "C", "C2", "CN", "C2N2")]
    error = worst_relative(found, [0.443, 0.293, 0.011, 0.022, 0.105, 0.030])
    yield Check("Mills §7.4, graphite: mole fractions but that of C3", error, 0.2)
    error = worst_relative(wall.char_rate, 0.486)
    yield Check("  B' of graphite, with today's more stable C3", error, 0.02, known_miss=0.435)
    error = worst_relative(wall.char_rate, 0.697)
    yield Check("  B' against a separate program with today's data", error, 1e-3)
    inverse = in_air(pressure=state["pressure"], char_rate=0.486).temperature
    yield Check("  the temperature at its B'", worst_relative(inverse, state["temperature"]), 0.03)

    # Holding C3 at the printed 9.4 % leaves the rest of the data to be tested.
    c3 = jh.bundled_species()["C3"]
    shift = np.log(float(wall.mole_fraction("C3")) / 0.094)
    fits = tuple((*fit[:8], fit[8] - shift) for fit in c3.coefficients)
    wall = in_air(**state, database={"C3": dataclasses.replace(c3, coefficients=fits)})
    error = worst_relative([wall.char_rate, wall.wall_enthalpy / BTU_PER_POUND], [0.486, 4410])
    yield Check("  B' and wall enthalpy, with C3 held at its printed fraction", error, 0.02)

    formula = jh.scala_gilbert(
        pressure=state["pressure"],
        nose_radius=0.5 * INCH,
        wall_temperature=state["temperature"],
        total_enthalpy=7000 * BTU_PER_POUND,
        wall_air_enthalpy=3050 * BTU_PER_POUND,
    )
    # The report's ṁ of 0.839 comes from another carbon fraction than its own 0.3228.
    expected = np.array([0.3228, 0.792, 3066 * BTU_PER_POUND]) * [1, *[POUND_PER_SQUARE_FOOT] * 2]
    found = [formula.carbon_mass_fraction, formula.mass_loss_rate, formula.heat_flux]
    yield Check("  the Scala-Gilbert correlation", worst_relative(found, expected), 5e-3)


def metals() -> Iterator[Check]:
    # The report's cases leave out the liquid trioxides, which today's data make stable in both.
    state: dict[str, Any] = {"char": "W", "pressure": 91.1 * ATMOSPHERE, "temperature": 6600 / 1.8}
    wall = jh.bprime(MILLS_AIR, **state, oxides=[])
    yield Check("Mills §7.3, tungsten: B'", worst_relative(wall.char_rate, 0.8693), 0.03)
    error = worst_relative([wall.wall_enthalpy / BTU_PER_POUND, wall.molar_mass], [448.9, 0.06326])
    yield Check("  wall enthalpy and molar mass", error, 0.02)
    yield Check("  tungsten vapour", worst_relative(wall.mole_fraction("W"), 0.432e-6), 0.01)
    error = worst_relative(jh.bprime(MILLS_AIR, **state).char_rate, 0.8693)
    yield Check("  B' with all oxides, where part runs off as liquid WO3", error, 0.03)

    wall = jh.bprime(MILLS_AIR, char_rate=np.array([5.0, 2.0, 1.0, 0.7, 0.6, 0.5]), **MOLYBDENUM)
    found = np.array([wall.blowing_rate, wall.removal_rates[:, 1], wall.mole_fraction("Mo")])[:, :4]
    error = worst_relative(found.T, [-0.1646, 0.8514, 4.097e-7])
    yield Check("Mills §5.3, molybdenum: blowing, failing MoO2 and vapour on its leg", error, 0.03)
    yield Check("  oxygen", worst_relative(wall.mole_fraction("O2")[:4], 6.891e-5), 0.3)
    wrong = np.sum((wall.surface != np.array([0, 0, 0, 0, 1, 1])) | (wall.temperature != 2892.0))
    yield Check("  rows from B'c = 0.5 to 5 with another surface or temperature", int(wrong), 0)
    error = np.abs(wall.blowing_rate[4:] - np.array([0.0687, 0.320])).max()
    # These two rows of the report close their own mass balance to 0.005.
    label = "  blowing where the oxide of molybdenum alone fails, absolute"
    yield Check(label, float(error), 0.005, known_miss=0.027)


def steady_graphite() -> Iterator[Check]:
    """Against each of the two codes of §7.4, which differ from one another by 12 to 18 %."""
    nose = graphite_nose()
    ours = nose.mass_loss_rate / POUND_PER_SQUARE_FOOT
    misses = {1.0: 0.225, 10.0: 0.22, 30.0: 0.22, 100.0: 0.215}
    for code, printed in GRAPHITE_NOSE.items():
        for pressure, ratio in zip(nose.pressure / ATMOSPHERE, ours / printed.equal, strict=True):
            label = f"steady graphite, {pressure:g} atm: ṁ over {code}'s, less 1"
            miss = misses.get(round(pressure, 2)) if code == "K-BLIMP" else None
            yield Check(label, float(ratio - 1), 0.2, miss)
    # This shows that the misses lie in B', and not in the boundary layer.
    error = worst_relative(nose.blown_conductance / POUND_PER_SQUARE_FOOT, K_BLIMP_CONDUCTANCE)
    yield Check("steady graphite: the blown conductance against K-BLIMP's", error, None)


def elements_left_over(wall: jh.WallState, gas: jh.Gas, pyrolysis_gas: Any = None) -> np.ndarray:
    """The worst imbalance of eq. 5.3-3 for each wall, over 1 + B'c + B'g."""
    known = jh.bundled_species()
    formulas = {name.split("(")[0]: s for name, s in known.items() if s.condensed}

    def share(element: str, members: list[jh.Species]) -> np.ndarray:
        return np.array([s.atoms.get(element, 0) / s.molar_mass for s in members])

    gases, phases = [known[n] for n in wall.species], [formulas[n] for n in wall.phases]
    edge = jh.film.element_mass_fractions(gas)
    given = jh.film.element_mass_fractions(pyrolysis_gas) if pyrolysis_gas else {}
    errors = []
    for element in {element for species in gases for element in species.atoms}:
        leaving = (1 + wall.blowing_rate) * (wall.mass_fractions @ share(element, gases))
        leaving += wall.removal_rates @ share(element, phases)
        net = (leaving - wall.char_rate * share(element, phases)[0]) * known[element].molar_mass
        errors.append(net - edge.get(element, 0) - wall.pyrolysis_rate * given.get(element, 0))
    return np.max(np.abs(errors), axis=0) / np.asarray(1 + wall.char_rate + wall.pyrolysis_rate)


def heat_left_over(
    steady: jh.SteadyAblation, material: jh.Ablator, virgin_enthalpy: float, heating: dict[str, Any]
) -> np.ndarray:
    """How far the bare balance is from conducting just what warms the material that is lost."""
    fluxes = jh.surface_balance(
        steady.wall,
        conductance=jh.TotalConductance(steady.heat_conductance, blowing_factor=0.0),
        recovery_enthalpy=heating["recovery_enthalpy"],
        incident_radiation=heating["incident_radiation"],
        sink_temperature=2.0,
        emissivity=material.emissivity,
        pyrolysis_enthalpy=0.0,
    )
    needed = (
        fluxes.char_mass_flux * steady.wall.char_enthalpy - steady.mass_loss_rate * virgin_enthalpy
    )
    terms = (
        fluxes.convective_flux,
        fluxes.ablative_flux,
        fluxes.absorbed_flux,
        fluxes.emitted_flux,
    )
    return np.abs(fluxes.heat_flux - needed) / (np.abs(terms).sum(axis=0) + 1e3)


def random_heating(count: int) -> dict[str, Any]:
    """From nothing at all to full sublimation, by convection or by radiation alone."""
    random = np.random.default_rng(2)

    def spread(low: float, high: float, zeros: float = 0.0) -> np.ndarray:
        return np.where(random.random(count) < zeros, 0.0, 10 ** random.uniform(low, high, count))

    return {
        "pressure": spread(-2, 7),
        "recovery_enthalpy": spread(4, 8.3),
        "conductance": jh.TotalConductance(spread(-7, 1.5, zeros=0.05)),
        "incident_radiation": spread(2, 9, zeros=0.5),
    }


def balances_close() -> Iterator[Check]:
    heating, material = random_heating(2000), jh.Graphite()
    steady = jh.steady_ablation(MILLS_AIR, material, **heating)
    error = elements_left_over(steady.wall, MILLS_AIR).max()
    yield Check("steady graphite, 2,000 walls: elements left over", float(error), 1e-9)
    virgin = jh.bprime(TACOT_AIR, pressure=1e5, temperature=298.15, **TACOT).char_enthalpy
    error = heat_left_over(steady, material, float(virgin), heating).max()
    yield Check("steady graphite, 2,000 walls: energy left over", float(error), 1e-9)

    temperature, rate = np.meshgrid(np.linspace(250, 3900, 50), np.linspace(0, 10, 20))
    wall = jh.bprime(TACOT_AIR, pressure=1e5, temperature=temperature, pyrolysis_rate=rate, **TACOT)
    error = elements_left_over(wall, TACOT_AIR, jh.Gas(TACOT["pyrolysis_gas"])).max()
    yield Check("carbon with pyrolysis gas: elements left over", float(error), 1e-9)
    wall = jh.bprime(MILLS_AIR, char_rate=np.geomspace(1e-3, 10, 100), **MOLYBDENUM)
    error = elements_left_over(wall, MILLS_AIR).max()
    yield Check("molybdenum with failing phases: elements left over", float(error), 1e-9)


def slope_error(function: Any, inputs: int, step: float = 1e-6) -> float:
    """Of the derivatives of `function` at ones, over the slope plus the value."""
    point, directions = np.ones(inputs), np.eye(inputs)
    with_slope = jax.jit(lambda x, direction: jax.jvp(function, (x,), (direction,)))
    errors = []
    for direction in directions:
        (value, slope), (above, _), (below, _) = (
            with_slope(point + shift * direction, direction) for shift in (0, step, -step)
        )
        difference = (above - below) / (2 * step)
        errors.append(np.abs(slope - difference) / (np.abs(difference) + np.abs(value)))
    return float(np.max(errors))


def gradients_near_changes_of_phase() -> Iterator[Check]:
    def tungsten(x: Any) -> Any:
        """On both sides of the melting of WO3 and of W, and with each kind of surface between."""
        wall = jh.bprime(
            jh.Gas({"O2": 0.2 * x[0], "N2": 0.8}),
            char="W",
            pressure=1e6 * x[1],
            temperature=x[2] * np.array([1746.9, 1747.1, 1990.0, 2300.0, 3679.9, 3680.1]),
        )
        return jnp.stack([wall.char_rate, wall.wall_enthalpy])

    error = slope_error(tungsten, 3)
    yield Check("gradients of B' for tungsten, 0.1 K from changes of phase", error, 1e-6)


def gradients_of_steady_ablation() -> Iterator[Check]:
    def steady(x: Any) -> Any:
        found = jh.steady_ablation(
            MILLS_AIR,
            jh.Graphite(emissivity=0.9 * x[0]),
            pressure=1e5 * x[1],
            recovery_enthalpy=np.array([1e6, 3e7, 7e7, 1e7]) * x[2],
            conductance=jh.TotalConductance(np.array([0.01, 0.3, 1.0, 1e-3]) * x[3]),
            incident_radiation=np.array([0, 0, 1e6, 1e8]) * x[4],
        )
        return jnp.stack([found.mass_loss_rate, found.wall_temperature])

    error = slope_error(steady, 5)
    yield Check("gradients of steady ablation, from oxidation to sublimation", error, 1e-6)


CASES = (
    carbon_against_cea,
    graphite,
    metals,
    steady_graphite,
    *unequal_diffusion.CASES,
    balances_close,
    gradients_near_changes_of_phase,
    gradients_of_steady_ablation,
)
REFERENCE_CASES = (tacot_table,)
