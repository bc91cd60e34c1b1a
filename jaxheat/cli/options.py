"""Options that several commands share. Their values are read as a case file's are."""

import argparse
from collections.abc import Iterable
from typing import Any

from jaxheat.cases import model_names
from jaxheat.cases.keys import KEYS
from jaxheat.cases.values import Origin
from jaxheat.files import read_species
from jaxheat.files.errors import InputError, located
from jaxheat.gas import Gas

GAS_HELP = "air, a planet, a formula such as CO2, or amounts such as 'CO2:0.965, N2:0.035'"


def option_for(name: str) -> str:
    """The option that sets an argument of this name."""
    return f"--{name.replace('_', '-')}"


def as_key(options: argparse.Namespace, key: str, name: str | None = None) -> Any:
    """An option, checked and defaulted as the case key is. It is named as the key's last word."""
    name = name or key.rpartition(".")[2]
    if (value := getattr(options, name)) is None:
        return KEYS[key].default
    with located(option_for(name)):
        return KEYS[key].kind.read(value, Origin())


def add_gas_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the gas")
    group.add_argument("--basis", help="whether its amounts are by mole (default) or mass")
    group.add_argument("--species", metavar="'A B ...'", help="the species that may form")
    group.add_argument(
        "--thermo-file", metavar="FILE", help="more species, as in NASA's thermo.inp"
    )
    group.add_argument("--transport", metavar="MODEL", help=listing(model_names.TRANSPORT))


def read_gas(options: argparse.Namespace, composition: str) -> Gas:
    basis: Any = as_key(options, "gas.basis") or "mole"
    database = read_species(options.thermo_file) if options.thermo_file else None
    # A name may have a comma inside it, but not at its end.
    species = options.species and [name.rstrip(",") for name in options.species.split()]
    with located("gas"):
        return Gas(composition, basis=basis, species=species or None, database=database)


def add_column_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADING",
        help="a column that is not recognised, by heading or position: 'velocity=2 [km/s]'",
    )


def column_mapping(options: argparse.Namespace) -> dict[str, str]:
    if any("=" not in choice for choice in options.column):
        raise InputError("--column: write NAME=HEADING, as in 'velocity=V1 [km/s]'")
    return dict(choice.split("=", 1) for choice in options.column)


def listing(choices: Iterable[str]) -> str:
    """For help text. The first choice is the default."""
    first, *others = choices
    return ", ".join([f"{first} (default)", *others])
