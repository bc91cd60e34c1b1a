"""The columns that readers ask for, and how to recognise them in a header."""

import dataclasses
import re
from collections.abc import Mapping
from typing import NamedTuple

from jaxheat.files import units
from jaxheat.files.numerals import NARROW
from jaxheat.files.units import Dimension, conversion, squeezed
from jaxheat.numerics.ranges import FINITE, NON_NEGATIVE, POSITIVE, Range

ColumnMap = Mapping[str, str | int]
"""The user's own choice for a column: a heading or a position from 1, then an optional [unit]."""


@dataclasses.dataclass(frozen=True)
class Column:
    """A quantity that a table may hold.

    A column with no unit is SI, unless all of it is within `doubtful_below` of zero: then it may
    as well be in kilometres, and the user is asked. One that is `or_percent` may be in % instead,
    and is then a fraction.
    """

    name: str
    dimension: Dimension
    aliases: tuple[str, ...] = ()
    allowed: Range = FINITE
    doubtful_below: float = 0.0
    or_percent: bool = False


class HeadingMatch(NamedTuple):
    """`sureness` is 2 for a word, 1 for a letter in the customary case, and otherwise 0."""

    sureness: int
    unit: str


TIME = Column("time", units.TIME, ("t", "elapsed time", "flight time"))
ALTITUDE = Column(
    "altitude",
    units.LENGTH,
    ("alt", "height", "hgt", "geometric altitude", "h", "z"),
    doubtful_below=6000.0,
)
VELOCITY = Column(
    "velocity",
    units.SPEED,
    ("vel", "speed", "relative velocity", "v inf", "u inf", "v rel", "V", "U"),
    NON_NEGATIVE,
)
DENSITY = Column(
    "density",
    units.DENSITY,
    ("dens", "den", "atmospheric density", "rho", "rho inf", "ρ"),
    NON_NEGATIVE,
)
TEMPERATURE = Column("temperature", units.TEMPERATURE, ("temp", "T inf", "T"), POSITIVE)
PRESSURE = Column("pressure", units.PRESSURE, ("pres", "press", "p inf", "p"), POSITIVE)
NOSE_RADIUS = Column("nose_radius", units.LENGTH, ("Rn", "R nose"), POSITIVE)
WALL_TEMPERATURE = Column("wall_temperature", units.TEMPERATURE, ("Tw", "T wall"), POSITIVE)
MACH = Column("mach", units.NUMBER, ("mach number", "mach no", "M inf", "Ma", "M"), NON_NEGATIVE)
DRAG_COEFFICIENT = Column("drag_coefficient", units.NUMBER, ("CD",), POSITIVE)

_QUALIFIER = r"(?i)^(?:free[\s_-]*stream|static|air|gas)[\s_-]*(?=\w)"
_HEADINGS = (
    re.compile(r"([^\[]*)\[(.*)\]"),
    re.compile(r"([^(]*)\((.*)\)"),
    re.compile(r"([^,]+),(.+)"),
)


def split_heading(heading: str) -> tuple[str, str]:
    """The name and unit in "V [m/s]", "V (m/s)" or "V, m/s"."""
    heading = heading.translate(NARROW)
    for form in _HEADINGS:
        if match := form.fullmatch(heading.strip()):
            return match[1].strip(), match[2].strip()
    return heading.strip(), ""


def unit_in_name(name: str, dimension: Dimension) -> str:
    """The unit that ends a name such as rho_avg_kg_m3, or "" if none does."""
    words = re.split(r"[_\s]+", name[-200:])
    endings = (squeezed("".join(words[start:])) for start in range(1, len(words)))
    return next((dimension.shorthand[end] for end in endings if end in dimension.shorthand), "")


def recognise(heading: str, column: Column) -> HeadingMatch | None:
    """How surely `heading` names `column`, and in which unit. None if it does not.

    A word is surer than a letter, and a letter in the customary case surer than in the other:
    that is what tells t from T.
    """
    name, stated = split_heading(heading)
    name = re.sub(_QUALIFIER, "", name)
    plain = squeezed(name)
    for alias in (column.name, *column.aliases):
        stem = squeezed(alias)
        if not plain.startswith(stem):
            continue
        unit: str | None = stated
        if plain != stem:
            unit = None if stated else _trailing_unit(name, stem, column.dimension)
        if unit is None:
            continue
        if len(stem) > 1:
            return HeadingMatch(2, unit)
        if not unit or conversion(unit, column.dimension):
            return HeadingMatch(int(name.startswith(alias)), unit)
    return None


def _trailing_unit(name: str, stem: str, dimension: Dimension) -> str | None:
    """The unit in Height_km or Hgtkm."""
    ending = squeezed(name).removeprefix(stem)
    # After a single letter, a run-on or one-letter ending is a subscript: TC, T_f, T_r.
    if len(stem) == 1 and (name[1:2].isalnum() or ending in ("c", "f", "r")):
        return None
    if ending in dimension.shorthand:
        return dimension.shorthand[ending]
    # An unlisted unit such as pressure_MPa needs its letter case, and so a separator.
    *words, last = re.split(r"[_\s]+", name)
    if len(stem) > 2 and squeezed("".join(words)) == stem and conversion(last, dimension):
        return last
    # So does one after a symbol, where a stroke shows that it is no subscript: "q W/cm2".
    symbol, _, rest = name.partition(" ")
    if squeezed(symbol) == stem and "/" in rest and conversion(rest, dimension):
        return rest
    return None
