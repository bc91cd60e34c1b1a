"""Species records, the bundled NASA Glenn data, and the choice of reaction products."""

import dataclasses
import difflib
import functools
import json
from collections.abc import Iterable, Mapping
from importlib import resources
from types import MappingProxyType

ELECTRON = "E"

# What matters in shock layers and flames. Anything else joins a gas only when it is asked for.
_USUAL_PRODUCTS = (
    *("N2", "O2", "NO", "CO2", "CO", "CN", "C2", "C3", "H2", "H2O", "OH", "NH", "NH3"),
    *("CH4", "CH3", "CH", "C2H", "C2H2", "HCN", "N", "O", "C", "H"),
    *("N2+", "O2+", "NO+", "CO+", "H2+", "N+", "O+", "C+", "H+"),
)


@dataclasses.dataclass(frozen=True)
class Species:
    """One species with its nine-coefficient fits (NASA TP-2002-211556), at 1 bar.

    `elements` counts atoms, and electrons gained under "E". `coefficients` holds a1 to a7, b1 and
    b2 for each interval between neighbouring `temperatures`. `molar_mass` is in kg/mol.
    """

    name: str
    elements: tuple[tuple[str, float], ...]
    molar_mass: float
    temperatures: tuple[float, ...] = dataclasses.field(hash=False)
    coefficients: tuple[tuple[float, ...], ...] = dataclasses.field(hash=False, repr=False)
    condensed: bool = False

    @property
    def charge(self) -> float:
        """In elementary charges."""
        return -dict(self.elements).get(ELECTRON, 0.0)

    @property
    def atoms(self) -> dict[str, float]:
        """The formula without its charge."""
        return {element: count for element, count in self.elements if element != ELECTRON}


@functools.cache
def bundled_species() -> Mapping[str, Species]:
    """The species that come with jaxheat, by name.

    An isomer answers to its NASA name and to its formula: "C2H2,acetylene" and "C2H2".
    """
    text = (resources.files("jaxheat.gas") / "data" / "thermo.json").read_text(encoding="utf-8")
    found = {}
    for entry in json.loads(text)["species"]:
        species = Species(
            name=entry["name"] if entry["condensed"] else entry["name"].split(",")[0],
            elements=tuple(entry["elements"].items()),
            molar_mass=entry["molar_mass"],
            temperatures=tuple(entry["temperatures"]),
            coefficients=tuple(map(tuple, entry["coefficients"])),
            condensed=entry["condensed"],
        )
        found[species.name] = found[entry["name"]] = species
    return MappingProxyType(found)


def find_gas(name: str, database: Mapping[str, Species]) -> Species:
    """The gaseous species called `name`, or an error that suggests the nearest names."""
    if name not in database:
        folded = {known.lower(): known for known in database}
        nearest = difflib.get_close_matches(str(name).lower(), folded, n=3, cutoff=0.5)
        remedy = (
            f"did you mean {' or '.join(folded[key] for key in nearest)}?"
            if nearest
            else "load it from a thermo.inp file"
        )
        raise ValueError(f"unknown species {name!r}; {remedy}")
    if database[name].condensed:
        raise ValueError(f"{name} is a condensed phase and cannot be part of a gas")
    return database[name]


def atomic_mass(element: str, others: Iterable[Species] = ()) -> float:
    """In kg/mol, from a species of that element alone, among `others` or the bundled ones."""
    for species in (*others, *bundled_species().values()):
        if set(dict(species.elements)) == {element}:
            return species.molar_mass / dict(species.elements)[element]
    raise ValueError(f"unknown element {element!r}; load its atom from a thermo.inp file")


def usual_products(
    reactants: Iterable[Species], database: Mapping[str, Species]
) -> tuple[Species, ...]:
    """The reactants, their common products, and every element's atom and ion."""
    given = {species.name: species for species in reactants}
    elements = sorted({element for species in given.values() for element in species.atoms})
    names = [name for name in _USUAL_PRODUCTS if set(database[name].atoms) <= set(elements)]
    for charge, sign in enumerate(("", "+")):
        for element in elements:
            # NASA writes chlorine and aluminium in capitals, yet its CO is no cobalt.
            names += [
                name
                for name in (element + sign, element.upper() + sign)
                if (atom := database.get(name))
                and (atom.atoms, atom.charge) == ({element: 1}, charge)
            ][:1]
    chosen = {database[name].name: database[name] for name in names} | given
    if any(species.charge for species in chosen.values()):
        chosen["e-"] = database["e-"]
    return tuple(sorted(chosen.values(), key=lambda s: (s.name == "e-", s.charge != 0)))
