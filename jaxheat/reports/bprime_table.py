"""A table of B' as CSV, in the five columns that PATO reads, and as curves."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from jaxheat.files.output_folder import staged
from jaxheat.files.tables import write_csv
from jaxheat.numerics.status import Status, failed, has
from jaxheat.surface import WallState
from jaxheat.version import __version__

CSV, PATO, PLOT = "bprime.csv", "bprime.dat", "bprime.svg"
_MOST_CURVES = 4  # of each of pressure and B'g


@dataclasses.dataclass(frozen=True)
class BprimeTable:
    """Walls on a grid of rising pressure, B'g, and temperature or B'c, in that order of axes."""

    wall: WallState
    by_temperature: bool
    pressures: np.ndarray
    pyrolysis_rates: np.ndarray
    steps: np.ndarray

    @property
    def solved(self) -> np.ndarray:
        return ~np.asarray(failed(self.wall.status))

    def notes(self) -> Iterator[str]:
        size, unsolved = self.solved.size, np.count_nonzero(~self.solved)
        if outside := np.count_nonzero(has(self.wall.status, Status.OUT_OF_RANGE)):
            yield f"{outside:,} of {size:,} rows are outside the stated range of the wall model"
        if unsolved and self.by_temperature:
            yield (
                f"{unsolved:,} of {size:,} rows have no solution, as when the wall sublimes or "
                "fails"
            )
        elif unsolved:
            yield f"{unsolved:,} of {size:,} rows have a B'c that no temperature gives"

    def write(self, folder: Path, *, overwrite: bool, pad: bool) -> None:
        """All of `file_names`, or none."""
        names = file_names(self.by_temperature)
        with staged(folder, names, overwrite=overwrite) as scratch:
            (scratch / PLOT).write_text(self.curves(), encoding="utf-8")
            with (scratch / CSV).open("w", encoding="utf-8", newline="") as file:
                self.write_csv(file)
            if PATO in names:
                with (scratch / PATO).open("w", encoding="utf-8", newline="") as file:
                    self.write_pato(file, pad=pad)

    def write_csv(self, file: TextIO) -> None:
        """A row without a solution keeps its inputs."""
        wall = self.wall
        pressure, pyrolysis_rate, step = self._grid()

        def by_name(prefix: str, names: tuple[str, ...], values: object) -> dict[str, np.ndarray]:
            columns = np.moveaxis(np.asarray(values), -1, 0)
            return {prefix + name: column for name, column in zip(names, columns, strict=True)}

        columns = {
            "pressure [Pa]": pressure,
            "pyrolysis_rate": pyrolysis_rate,
            "temperature [K]": step if self.by_temperature else wall.temperature,
            "char_rate": wall.char_rate if self.by_temperature else step,
            "wall_enthalpy [J/kg]": wall.wall_enthalpy,
            "signed_char_rate": wall.signed_char_rate,
            "blowing_rate": wall.blowing_rate,
            **by_name("removal_rate_", wall.phases, wall.removal_rates),
            "molar_mass [kg/mol]": wall.molar_mass,
            **by_name("x_", wall.species, wall.mole_fractions),
            "status": wall.status,
        }
        surface = np.array([*wall.phases, ""])[np.asarray(wall.surface).ravel()].tolist()
        write_csv(file, [*((k, np.ravel(v)) for k, v in columns.items()), ("surface", surface)])

    def write_pato(self, file: TextIO, *, pad: bool) -> None:
        """Pressure and B'g fall and temperature rises, as in the TACOT table.

        Rows without a solution are left out. With `pad` they repeat the last row that has one.
        """
        pressure, pyrolysis_rate, temperature = self._grid()
        last = np.maximum.accumulate(np.where(self.solved, np.arange(self.steps.size), -1), axis=-1)
        char_rate, enthalpy = (
            np.take_along_axis(np.asarray(values), last, axis=-1)
            for values in (self.wall.char_rate, self.wall.wall_enthalpy)
        )
        kept = last >= 0 if pad else self.solved
        rows = np.stack([pressure, pyrolysis_rate, char_rate, temperature, enthalpy], axis=-1)
        unsolved = "repeat the last one that has" if pad else "are left out"
        file.write(
            f"// B'c and wall enthalpy against p, B'g and T, by jaxheat {__version__}.\n"
            f"// Rows without a solution, as past full sublimation, {unsolved}.\n\n"
            "// p (Pa)\tB'g (-)\t\tB'c (-)\t\tT (K)\t\th_g (J/kg)\n\n"
        )
        np.savetxt(file, rows[::-1, ::-1][kept[::-1, ::-1]], fmt="%.7E", delimiter="\t")

    def curves(self) -> str:
        """B'c and the wall enthalpy against temperature as SVG, for a few of the p and B'g."""
        from jaxheat.reports import drawing

        def few(values: np.ndarray) -> np.ndarray:
            return np.unique(np.linspace(0, values.size - 1, _MOST_CURVES).round().astype(int))

        wall = self.wall
        temperature, char_rate = np.asarray(wall.temperature), np.asarray(wall.char_rate)
        enthalpy = np.asarray(wall.wall_enthalpy) / 1e6
        colours = dict(zip(few(self.pressures), drawing.SERIES, strict=False))
        dashes = dict(zip(few(self.pyrolysis_rates), ("-", *drawing.DASHES), strict=False))
        marker = "o" if self.steps.size < 10 else None
        longest = np.inf if self.by_temperature else 300.0
        with drawing.styled():
            figure, (left, right) = drawing.panels(2, height=3.8)
            for i, colour in colours.items():
                left.plot([], color=colour, label=f"{self.pressures[i]:,.10g} Pa")
                for j, dash in dashes.items():
                    style: dict[str, Any] = {"color": colour, "linestyle": dash, "marker": marker}
                    # A leap in temperature spans a plateau or a dip that the grid has not seen.
                    leaps = 1 + np.flatnonzero(np.abs(np.diff(temperature[i, j])) > longest)
                    for axes, values in ((left, char_rate), (right, enthalpy)):
                        points = np.insert([temperature[i, j], values[i, j]], leaps, np.nan, axis=1)
                        axes.plot(*points, **style)
            for j, dash in dashes.items() if self.pyrolysis_rates.any() else ():
                label = f"B'g = {self.pyrolysis_rates[j]:.3g}"
                left.plot([], color=drawing.INK, linestyle=dash, label=label)
            if (shown := char_rate[char_rate > 0]).size:
                # Cold walls reach down by tens of decades, and sublimation up without bound.
                top = min(shown.max(), 100.0) if self.by_temperature else shown.max()
                top = max(top, shown.min())
                left.set(yscale="log", ylim=(max(shown.min(), 1e-4 * top) / 1.5, 1.5 * top))
            left.set(xlabel="Wall temperature [K]", ylabel="Char rate B'c")
            right.set(xlabel="Wall temperature [K]", ylabel="Wall enthalpy [MJ/kg]")
            figure.legend(loc="outside right upper")
            return drawing.as_svg(figure)

    def _grid(self) -> tuple[np.ndarray, ...]:
        return np.meshgrid(self.pressures, self.pyrolysis_rates, self.steps, indexing="ij")


def file_names(by_temperature: bool) -> tuple[str, ...]:
    """PATO's table is a grid in temperature, so only such a one has that file."""
    return (PLOT, PATO, CSV) if by_temperature else (PLOT, CSV)
