"""Wall chemistry against TACOT, CEA and the cases of Mills (1978); steady ablation; identities."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxheat as jh
from validation.checks import Check, worst_relative
from validation.wall_oracle import cea_wall

ATMOSPHERE, BTU_PER_POUND, POUND_PER_SQUARE_FOOT, INCH = 101325.0, 2326.0, 4.882428, 0.0254

TACOT_AIR = jh.Gas("N2:0.79, O2:0.21")
TACOT: dict[str, Any] = {
    "pyrolysis_gas": {"C": 0.206, "H": 0.679, "O": 0.115},
    "species": """C H O N CH4 CN CO CO2 C2 C2H C2H2 C3 C4 C4H2 C5 HCN H2 H2O N2 CH2OH CNN CNC
        CNCOCN C6H6 HNC""".split(),  # noqa: SIM905
}
MILLS_AIR = jh.Gas("O2:0.232, N2:0.768", basis="mass")
_AIR_GASES = ["N2", "O2", "NO", "N", "O"]
_MILLS_CARBON = [*_AIR_GASES, "CO", "C", "C2", "C3", "CN", "C2N2"]
MOLYBDENUM: dict[str, Any] = {
    "char": "Mo",
    "oxides": ["MoO2"],
    "pressure": 100 * ATMOSPHERE,
    "species": [*_AIR_GASES, "Mo", "MoO", "MoO2", "MoO3"],
    "fail_temperatures": {"Mo": 2892.0},
}

# Mills §7.4, model-transcribed: atm, and lb/(ft² s) by Bartlett and K-BLIMP for equal diffusion.
_GRAPHITE_NOSE = np.array(
    [
        [0.01, 2.49e-3, 2.22e-3],
        [0.1, 8.81e-3, 7.69e-3],
        [1.0, 5.18e-2, 4.38e-2],
        [10.0, 2.33e-1, 1.99e-1],
        [30.0, 4.43e-1, 3.76e-1],
        [100.0, 8.71e-1, 7.39e-1],
    ]
)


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
    wrong = np.count_nonzero((np.asarray(wall.status) == 0) != below)
    yield Check("TACOT: rows that fail below sublimation, or do not above it", int(wrong), 0)


def carbon_against_cea() -> Iterator[Check]:
    random, count = np.random.default_rng(1), 20_000
    pressure, temperature = 10 ** random.uniform(-2, 7, count), random.uniform(250, 5000, count)
    rate = np.where(random.random(count) < 0.2, 0.0, 10 ** random.uniform(-3, 2, count))
    below = temperature < _sublimation_temperature(pressure, TACOT["species"])
    for name, gas in (("air", TACOT_AIR), ("CO2", jh.Gas("CO2:0.965, N2:0.035"))):
        wall = jh.bprime(
            gas, pressure=pressure, temperature=temperature, pyrolysis_rate=rate, **TACOT
        )
        wrong = np.count_nonzero((np.asarray(wall.status) == 0) != below)
        yield Check(f"{name}: of 20,000 random walls, those wrongly solved or not", int(wrong), 0)

        ours, oracle = np.asarray(wall.signed_char_rate), cea_wall(gas, **TACOT)
        chosen = np.flatnonzero((np.abs(ours) < 50) & (temperature > 300))[:500]
        theirs = np.array([oracle.char_rate(pressure[i], rate[i], temperature[i]) for i in chosen])
        error = np.nanmax(np.abs(ours[chosen] - theirs) / (1 + np.abs(theirs)))
        label = f"{name}: signed B'c against CEA over 1 + |B'c|, {np.isfinite(theirs).sum()} walls"
        yield Check(label, float(error), 1e-4)


def graphite() -> Iterator[Check]:
    def in_air(**given: Any) -> jh.WallState:
        return jh.bprime(MILLS_AIR, species=_MILLS_CARBON, **given)

    plateau = in_air(pressure=ATMOSPHERE, temperature=np.linspace(1500.0, 2500.0, 11)).char_rate
    error = worst_relative(plateau, 0.232 * 12.0107 / 15.9994)
    yield Check("graphite: the plateau of CO, 1500 to 2500 K", error, 1e-3)

    state = {"pressure": 140 * ATMOSPHERE, "temperature": 8450 / 1.8}
    wall = in_air(**state)
    found = [wall.mole_fraction(name) for name in ("N2", "CO", "C", "C2", "CN", "C2N2")]
    error = worst_relative(found, [0.443, 0.293, 0.011, 0.022, 0.105, 0.030])
    yield Check("Mills §7.4, graphite: mole fractions but that of C3", error, 0.2)
    yield Check("  B', with today's more stable C3", worst_relative(wall.char_rate, 0.486), None)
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
    yield Check("  blowing where the oxide alone fails, absolute", float(error), None)


def steady_graphite() -> Iterator[Check]:
    """A nose of 1 in at 13,000 Btu/lb, with the unblown layer from our own solver."""
    pressure, enthalpy = ATMOSPHERE * _GRAPHITE_NOSE[:, 0], 13_000 * BTU_PER_POUND
    velocity = np.sqrt(2 * (enthalpy + 48e3))  # air at 250 K is 48 kJ/kg below the datum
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
            recovery_enthalpy=enthalpy,
            conductance=jh.TotalConductance(unblown),
        )
        density, temperature = density * pressure / nose.pressure, steady.wall_temperature
    ratios = (
        np.asarray(steady.mass_loss_rate)[:, None] / POUND_PER_SQUARE_FOOT / _GRAPHITE_NOSE[:, 1:]
    )
    for atmospheres, (bartlett, blimp) in zip(_GRAPHITE_NOSE[:, 0], ratios, strict=True):
        label = f"steady graphite, {atmospheres:g} atm: ṁ is {bartlett:.2f} of Bartlett's"
        error = min(abs(bartlett - 1), abs(blimp - 1))
        yield Check(f"{label}, {blimp:.2f} of K-BLIMP's", error, 0.2)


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
    balances_close,
    gradients_near_changes_of_phase,
    gradients_of_steady_ablation,
)
REFERENCE_CASES = (tacot_table,)
