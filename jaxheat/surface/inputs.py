"""The arguments that `bprime` and `steady_ablation` share, checked and split for a block kernel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.composition import Gas
from jaxheat.gas.mixture import Mixture
from jaxheat.gas.species import Species, bundled_species
from jaxheat.gas.state import GasState
from jaxheat.numerics.ranges import POSITIVE, require
from jaxheat.runtime.precision import as_float
from jaxheat.surface.equilibrium_equations.unequal_diffusion import UnequalDiffusion
from jaxheat.surface.system import WallSystem, formula_of, wall_system

BLOCK = 128

Composition = str | Mapping[str, ArrayLike] | Gas


class AblationInputs(NamedTuple):
    """What may differ from one element of a batch to the next.

    Attributes:
        edge: The mole fractions of the stream by species, and `pyrolysis_gas` likewise.
        fail_temperatures: By the formula of each phase that has one.
    """

    edge: dict[str, Array]
    edge_status: Array | np.int32
    pressure: Array
    pyrolysis_gas: dict[str, Array]
    fail_temperatures: dict[str, Array]


class AblationSetting(eqx.Module):
    """What all the elements of a batch share."""

    system: WallSystem = eqx.field(static=True)
    diffusion: UnequalDiffusion | None


def known_species(database: Mapping[str, Species] | None) -> dict[str, Species]:
    """The bundled species, and those of a user's database in their place or beside them."""
    return {**bundled_species(), **(database or {})}


def pyrolysis_composition(gas: Composition | None, known: Mapping[str, Species]) -> Gas | None:
    """The argument `pyrolysis_gas` as a `Gas`."""
    if gas is None or isinstance(gas, Gas):
        return gas
    try:
        return Gas(gas, database=known)
    except ValueError as error:
        raise ValueError(f"pyrolysis_gas: {error}") from None


def checked_fail_temperatures(
    given: Mapping[str, ArrayLike] | None, phases: Mixture, known: Mapping[str, Species]
) -> dict[str, Array]:
    """By the formula of each phase that has one. An oxide that melts has that temperature."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"fail_temperatures must map phases to kelvin, got {given!r}")
    checked = {}
    for name, value in (given or {}).items():
        if (formula := formula_of(str(name))) not in phases.names or formula in checked:
            raise ValueError(
                f"fail_temperatures may name each of {', '.join(phases.names)} once, got {name!r}"
            )
        checked[formula] = require(f"fail_temperatures[{name!r}]", value, POSITIVE)
    liquids = {name: known.get(f"{name}(L)") for name in phases.names[1:]}
    return {name: as_float(s.temperatures[0]) for name, s in liquids.items() if s} | checked


def ablation_setting(
    gas: Gas | GasState,
    *,
    phases: Mixture,
    pyrolysis_gas: Gas | None,
    species: Sequence[str] | None,
    diffusion: UnequalDiffusion | None,
    known: Mapping[str, Species],
) -> AblationSetting:
    """The species that take part, and how they diffuse."""
    if not isinstance(gas, Gas | GasState):
        raise TypeError(f"gas must be a Gas, such as Gas('air'), or a GasState, got {gas!r}")
    if not isinstance(diffusion, UnequalDiffusion | None):
        raise TypeError(f"diffusion must be None or UnequalDiffusion(), got {diffusion!r}")
    edge = _components(gas) if isinstance(gas, Gas) else gas.mixture
    pyrolysis = _components(pyrolysis_gas) if pyrolysis_gas else None
    own = [*gas.mixture.species, *(pyrolysis_gas.mixture.species if pyrolysis_gas else ())]
    database = {member.name: member for member in own} | dict(known)
    system = wall_system(edge, pyrolysis, phases, species, database)
    names = (*system.gases.names, *edge.names)
    if diffusion and (unknown := [name for name in diffusion.factors if name not in names]):
        raise ValueError(f"factors names {unknown[0]!r}, which is not in the stream or at the wall")
    return AblationSetting(system, diffusion)


def ablation_inputs(
    gas: Gas | GasState,
    *,
    pressure: ArrayLike,
    pyrolysis_gas: Gas | None,
    fail_temperatures: dict[str, Array],
) -> AblationInputs:
    """The numbers, with one array for each species, so that they all broadcast together."""
    status: Array | np.int32
    if isinstance(gas, GasState):
        edge, status = _by_species(gas.mixture, gas.mole_fractions), gas.status
    else:
        edge, status = _by_species(_components(gas), gas.fractions), np.int32(0)
    return AblationInputs(
        edge=edge,
        edge_status=status,
        pressure=require("pressure", pressure, POSITIVE),
        pyrolysis_gas=(
            _by_species(_components(pyrolysis_gas), pyrolysis_gas.fractions)
            if pyrolysis_gas
            else {}
        ),
        fail_temperatures=fail_temperatures,
    )


def _components(gas: Gas) -> Mixture:
    """The species in which the composition of a gas was given."""
    return Mixture(tuple(gas.mixture.species[place] for place in gas.component_indices))


def _by_species(mixture: Mixture, fractions: Array) -> dict[str, Array]:
    return {name: fractions[..., k] for k, name in enumerate(mixture.names)}
