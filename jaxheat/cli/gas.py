"""Print the equilibrium state, transport properties and composition of a gas."""

import argparse
import sys

import numpy as np

from jaxheat.cases import model_names
from jaxheat.cli.grids import add_axes, read_grid
from jaxheat.cli.options import GAS_HELP, add_gas_options, as_key, read_gas
from jaxheat.cli.terminal import note, print_table
from jaxheat.files import units
from jaxheat.files.errors import located
from jaxheat.files.tables import write_csv
from jaxheat.gas import equilibrium, frozen, transport
from jaxheat.numerics.ranges import FINITE, POSITIVE
from jaxheat.numerics.status import Status, failed, has
from jaxheat.reports.gas_table import property_rows, state_columns

_GIVEN = {
    "pressure": (units.PRESSURE, POSITIVE),
    "density": (units.DENSITY, POSITIVE),
    "temperature": (units.TEMPERATURE, POSITIVE),
    "enthalpy": (units.ENTHALPY, FINITE),
    "entropy": (units.ENTROPY, FINITE),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gas", metavar="GAS", help=GAS_HELP)
    state = parser.add_argument_group(
        "the state",
        "Pressure with temperature, enthalpy or entropy; or density with temperature. Several "
        "values give every combination.",
    )
    add_axes(state.add_argument, _GIVEN)
    parser.add_argument("--frozen", action="store_true", help="keep the composition as given")
    parser.add_argument("--csv", action="store_true", help="a row for each state, with all species")
    add_gas_options(parser)


def execute(options: argparse.Namespace) -> int:
    gas, given = read_gas(options, options.gas), read_grid(options, _GIVEN, positional="GAS")
    model = model_names.TRANSPORT[as_key(options, "gas.transport")]()
    with located("gas"):
        state = (frozen if options.frozen else equilibrium)(gas, **given)
        properties = transport(state, model)
    if options.csv:
        write_csv(sys.stdout, state_columns(gas.species, state, properties))
    else:
        print_table(property_rows(gas.species, state, properties), text_columns=2)

    status = np.asarray(properties.status)
    if outside := np.count_nonzero(has(status, Status.OUT_OF_RANGE)):
        note(f"{outside} of {status.size} states are outside the stated range of the gas model")
    if failures := np.count_nonzero(failed(status)):
        note(f"{failures} of {status.size} states have no solution; check the values and units")
    return int(failures > 0)
