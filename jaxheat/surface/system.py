"""Which elements, gases and condensed phases take part at a wall."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jaxheat.gas.mixture import Mixture
from jaxheat.gas.species import Species, atomic_mass, find_gas
from jaxheat.numerics.arrays import BySpecies
from jaxheat.numerics.linear import matmul

OXYGEN = "O"
_OXYGEN_TO_BURN = {"C": 2.0, "H": 0.5}

# Of the bundled gases of C, H, O and N, those of air and those that reach 0.1 % over carbon.
_LIGHT = {"C", "H", "O", "N"}
_USUAL = """
    N2 O2 NO N O CO CO2 C C2 C3 C4 C5 CN C2N2 C4N2 CNC C2O H2 H H2O OH NH3
    CH4 CH3 CH2 CH C2H C2H2 C2H3 C2H4 C4H2 C6H2 HCN HNC
""".split()  # noqa: SIM905


@dataclasses.dataclass(frozen=True)
class WallSystem:
    """The elements and species at a wall. It is static: a new one compiles anew.

    Attributes:
        elements: First the key element, by which the char is counted. Oxygen is last, if present.
        phases: The char, then its oxides by rising oxygen. Each has all its forms in one fit.
        edge: The species of the stream, and `pyrolysis` those of the pyrolysis gas.
    """

    elements: tuple[str, ...]
    atomic_masses: tuple[float, ...]
    gases: Mixture
    phases: Mixture
    edge: Mixture
    pyrolysis: Mixture | None

    def atoms(self, mixture: Mixture) -> np.ndarray:
        """The count of each element (rows) in each species (columns)."""
        return np.array([[s.atoms.get(e, 0.0) for s in mixture.species] for e in self.elements])

    def masses(self, mixture: Mixture) -> np.ndarray:
        """Molar masses as sums over atoms, so that conserving elements conserves mass exactly."""
        return np.array(self.atomic_masses) @ self.atoms(mixture)

    def per_kilogram(self, mixture: Mixture, moles: BySpecies) -> BySpecies:
        """K_i/M_i = n_i/Σ M_j n_j, the moles of each species in a kilogram."""
        return moles / matmul(self.masses(mixture), moles)

    def conserved(self, mixture: Mixture) -> np.ndarray:
        """What each species (columns) holds of the quantities that are balanced.

        These are the key element, then each other element less what goes with the key in the
        char. Where the gas can be all CO2 or H2O, a last row is the oxygen beyond what those hold.
        They drop out of it exactly, so that it compares one trace with another, as in a closed gas.
        """
        rows = self.atoms(mixture)
        rows[1:] -= np.outer(self.recipes[1:, 0], rows[0])
        burning = np.array([_OXYGEN_TO_BURN.get(element, 0.0) for element in self.elements[1:]])
        if self.elements[-1] == OXYGEN and self.elements[0] != "C" and burning.any():
            return np.vstack([rows, rows[-1] - burning @ rows[1:]])
        return rows

    @property
    def formula_units(self) -> np.ndarray:
        """The atoms of the key element in the formula of each phase."""
        return self.atoms(self.phases)[0]

    @property
    def recipes(self) -> np.ndarray:
        """The atoms in each phase (columns) for one of the key element."""
        return self.atoms(self.phases) / self.formula_units

    @property
    def phase_masses(self) -> np.ndarray:
        """The mass of each phase that holds one mole of the key element."""
        return self.masses(self.phases) / self.formula_units

    @property
    def char_mass(self) -> float:
        """The mass of char that holds one mole of the key element."""
        return self.phase_masses[0].item()

    @property
    def oxygen_per_key(self) -> np.ndarray:
        """The oxygen atoms in each phase for one of the key element, in a system with oxides."""
        return self.recipes[-1]

    @property
    def phase_indices(self) -> np.ndarray:
        """0, 1, 2 and so on for the phases, as a column."""
        return np.arange(len(self.phases.species), dtype=np.int32)[:, None]

    @property
    def melts(self) -> Mixture:
        """The phases as they leave the wall, which right at a melting point is as liquids."""

        def early(phase: Species) -> Species:
            limits = tuple(limit * (1 - 1e-6) for limit in phase.temperatures)
            return dataclasses.replace(phase, temperatures=limits)

        return Mixture(tuple(map(early, self.phases.species)))


def formula_of(name: str) -> str:
    """The name of a condensed species without its form: SiO2 for "SiO2(b-qz)"."""
    return re.sub(r"\([^()]*\)$", "", name.strip())


def condensed_phases(
    char: str, oxides: Sequence[str] | None, database: Mapping[str, Species]
) -> Mixture:
    """The char and its oxides. By default those are all that the database has."""
    forms: dict[str, list[Species]] = {}
    for species in dict.fromkeys(database.values()):
        if species.condensed:
            forms.setdefault(formula_of(species.name), []).append(species)

    def find(role: str, name: str, choices: Iterable[str]) -> Species:
        if not isinstance(name, str) or formula_of(name) not in choices:
            listed = ", ".join(list(choices)[:20]) or "none"
            raise ValueError(f"unknown {role} {name!r}; the condensed species for it are: {listed}")
        return _in_one_fit(forms[formula_of(name)])

    solid = find("char", char, forms)
    key = _key_element(solid)

    def oxygen(phase: Species) -> float:
        return phase.atoms.get(OXYGEN, 0.0) / phase.atoms[key]

    higher = [
        name
        for name, (phase, *_) in forms.items()
        if set(phase.atoms) == {key, OXYGEN} >= set(solid.atoms) and oxygen(phase) > oxygen(solid)
    ]
    named = higher if oxides is None else oxides.split() if isinstance(oxides, str) else oxides
    chosen = {find(f"oxide of {solid.name}", name, higher) for name in named}
    return Mixture((solid, *sorted(chosen, key=oxygen)))


def _key_element(char: Species) -> str:
    """The element of the char that a stream is least likely to bring."""
    return min(char.atoms, key=lambda element: "CHNO".find(element))


def _in_one_fit(forms: list[Species]) -> Species:
    """The solid and liquid forms of a phase as one species, each in its range of temperature."""
    forms = sorted(forms, key=lambda form: form.temperatures[0])
    for colder, hotter in itertools.pairwise(forms):
        if hotter.temperatures[0] > 1.001 * colder.temperatures[-1]:
            raise ValueError(
                f"{colder.name} ends at {colder.temperatures[-1]:g} K and {hotter.name} starts at "
                f"{hotter.temperatures[0]:g} K; add the form between them to the database"
            )
    starts = tuple(start for form in forms for start in form.temperatures[:-1])
    return dataclasses.replace(
        forms[0],
        name=formula_of(forms[0].name),
        temperatures=(*starts, forms[-1].temperatures[-1]),
        coefficients=tuple(fit for form in forms for fit in form.coefficients),
    )


def wall_system(
    edge: Mixture,
    pyrolysis: Mixture | None,
    phases: Mixture,
    species: Sequence[str] | None,
    database: Mapping[str, Species],
) -> WallSystem:
    """The system of a stream and a wall, with the gases named or else the usual ones.

    Those are a list for C, H, O and N, and every neutral gas that holds any other element.
    """
    supplied = (*edge.species, *(pyrolysis.species if pyrolysis else ()), phases.species[0])
    present = {element for member in supplied for element in member.atoms}
    if species is None:
        others = [s for s in database.values() if not (s.condensed or set(s.atoms) <= _LIGHT)]
        candidates = dict.fromkeys([*(database[name] for name in _USUAL), *others])
        gases = [s for s in candidates if not s.charge and set(s.atoms) <= present]
    else:
        gases = _named_gases(species.split() if isinstance(species, str) else species, database)
    held = {element for gas in gases for element in gas.atoms}
    if missing := sorted(present - held):
        raise ValueError(f"species must include a gas that holds {' and '.join(missing)}")

    key = _key_element(phases.species[0])
    elements = tuple(sorted(held, key=lambda element: (element != key, element == OXYGEN, element)))
    system = WallSystem(
        elements=elements,
        atomic_masses=tuple(atomic_mass(element, database.values()) for element in elements),
        gases=Mixture(tuple(gases)),
        phases=phases if OXYGEN in held else Mixture(phases.species[:1]),
        edge=edge,
        pyrolysis=pyrolysis,
    )
    if np.linalg.matrix_rank(system.atoms(system.gases)) < len(elements):
        raise ValueError(
            f"species must let {', '.join(elements)} vary apart; add a gas of each element alone"
        )
    if len(elements) == 1:
        raise ValueError(f"the stream must hold another element than the wall's {key}")
    return system


def _named_gases(names: Sequence[str], database: Mapping[str, Species]) -> list[Species]:
    gases = [find_gas(name, database) for name in names]
    for place, gas in enumerate(gases):
        if gas.charge:
            raise ValueError(f"the gas at a wall is taken to be neutral; leave out {gas.name}")
        if gas in gases[:place]:
            raise ValueError(f"species names {gas.name} twice")
    return gases
