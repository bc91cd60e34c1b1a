"""Read species from a NASA Glenn `thermo.inp` file (NASA TP-2002-211556, appendix A)."""

import dataclasses
import math
import warnings
from collections.abc import Iterator

from jaxheat.files.errors import InputError
from jaxheat.files.text import FilePath, read_text
from jaxheat.gas.species import Species, bundled_species

_EXPONENTS = [-2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0]


def read_species(path: FilePath) -> dict[str, Species]:
    """The species of a `thermo.inp` file by name, to pass to `Gas(..., database=...)`.

    The file may be a few records alone, without the header and end lines. Reactants that have
    only an assigned enthalpy are left out, since they have no fit.
    """
    records = _Records(str(path), read_text(path))
    found: dict[str, Species] = {}
    for species in records:
        earlier = found.get(species.name)
        # A solid with a transition in it comes as several records under one name.
        if earlier and earlier.condensed and earlier.temperatures[-1] == species.temperatures[0]:
            species = dataclasses.replace(
                earlier,
                temperatures=earlier.temperatures + species.temperatures[1:],
                coefficients=earlier.coefficients + species.coefficients,
            )
        elif earlier and earlier != species:
            place = f"{path}, line {records.number}"
            warnings.warn(
                f"{place}: {species.name} is given again, and this record is used", stacklevel=2
            )
        found[species.name] = species
    if not found:
        raise InputError(f"{path}: no species with a nine-coefficient fit")
    return _under_bundled_names(found)


def _under_bundled_names(found: dict[str, Species]) -> dict[str, Species]:
    """NASA's "CL2" must replace the bundled "Cl2", or a gas could hold that species twice."""
    bundled = bundled_species()
    renamed: dict[str, Species] = {}
    twins = {(key.lower(), frozenset(s.elements)): s for key, s in bundled.items()}
    for name, species in found.items():
        if twin := twins.get((name.lower(), frozenset(species.elements))):
            keys = [name, *(key for key, other in bundled.items() if other is twin)]
            renamed |= dict.fromkeys(keys, dataclasses.replace(species, name=twin.name))
    return found | renamed


class _Records:
    """A cursor over the lines that carry data, which knows where it is for error messages."""

    def __init__(self, source: str, text: str) -> None:
        self.source = source
        self.lines = (
            (number, line.rstrip())
            for number, line in enumerate(text.split("\n"), start=1)
            if line.strip() and not line.lstrip().startswith(("!", "#"))
        )
        self.number, self.line = 0, ""

    def __iter__(self) -> Iterator[Species]:
        for numbered in self.lines:
            self.number, self.line = numbered
            name = self.line[:18].split()[0] if self.line[:18].strip() else ""
            if name.lower() == "thermo":
                self.advance("the temperature ranges")
            elif name.upper() != "END" and (species := self.species(name)):
                yield species

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.number}: {message}")

    def advance(self, wanted: str) -> None:
        try:
            self.number, self.line = next(self.lines)
        except StopIteration:
            raise self.error(f"the file ends before {wanted}") from None

    def number_in(self, start: int, end: int, what: str) -> float:
        text = self.line[start:end].strip()
        try:
            value = float(text.upper().replace("D", "E").replace("E ", "E+"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"columns {start + 1} to {end} must hold {what}, got {text!r}")
        return value

    def species(self, name: str) -> Species | None:
        if not name:
            raise self.error("a record must start with the species' name in columns 1 to 18")
        if self.line[79:] == "1" and self.line[44] in "GLSC" and self.line[45:73].count(".") > 1:
            raise self.error("a seven-coefficient (Chemkin) record; give NASA's nine coefficients")
        self.advance(f"the formula of {name}")
        intervals = int(self.number_in(0, 2, f"the number of intervals of {name}"))
        if intervals < 0:
            raise self.error(f"the number of intervals of {name} must not be negative")
        elements = tuple(
            (symbol.capitalize(), count)
            for start in range(10, 50, 8)
            if (symbol := self.line[start : start + 2].strip())
            and (count := self.number_in(start + 2, start + 8, f"the count of {symbol}"))
        )
        condensed = self.number_in(50, 52, "the phase") != 0
        molar_mass = self.number_in(52, 65, "the molar mass") / 1000
        if not elements or molar_mass <= 0:
            raise self.error(f"{name} needs a formula and a molar mass above 0")
        if intervals == 0:
            self.advance(f"the temperature of {name}")

        temperatures: list[float] = []
        coefficients = []
        for _ in range(intervals):
            low, high, fit = self.interval(name, temperatures[-1] if temperatures else None)
            if high <= low:
                continue  # NASA's own file has a few empty intervals
            temperatures += [high] if temperatures else [low, high]
            coefficients.append(fit)
        if not coefficients:
            return None
        return Species(
            name, elements, molar_mass, tuple(temperatures), tuple(coefficients), condensed
        )

    def interval(self, name: str, previous: float | None) -> tuple[float, float, tuple[float, ...]]:
        self.advance(f"an interval of {name}")
        low, high = (self.number_in(start, start + 11, "a temperature") for start in (0, 11))
        if low <= 0:
            raise self.error(f"temperatures of {name} must be above 0 K")
        if previous is not None and high > low and not math.isclose(low, previous, rel_tol=1e-3):
            raise self.error(f"an interval of {name} must start where the one before it ends")
        exponents = [self.number_in(start, start + 5, "an exponent") for start in range(23, 58, 5)]
        if exponents != _EXPONENTS:
            raise self.error(f"{name} must use the standard exponents -2 to 4")
        fit = []
        for starts in ((0, 16, 32, 48, 64), (0, 16, 48, 64)):
            self.advance(f"the coefficients of {name}")
            fit += [self.number_in(start, start + 16, "a coefficient") for start in starts]
        return low, high, tuple(fit)
