"""From what users say about a stream and a wall to a block of open-system problems."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxheat.gas.composition import Gas
from jaxheat.gas.diffusion import molar_mass_factors
from jaxheat.gas.mixture import Mixture
from jaxheat.gas.species import Species, bundled_species
from jaxheat.gas.state import GasState
from jaxheat.numerics.constants import BAR, GAS_CONSTANT
from jaxheat.numerics.linear import matmul
from jaxheat.numerics.ranges import FRACTION, NON_NEGATIVE, POSITIVE, admit, require
from jaxheat.numerics.record import Record
from jaxheat.numerics.roots import rising_root
from jaxheat.numerics.status import Status, flag, merge_along
from jaxheat.runtime.fusion import keep
from jaxheat.runtime.precision import as_float, by_precision
from jaxheat.surface.equilibrium_equations import Problem
from jaxheat.surface.open_system import solve
from jaxheat.surface.system import WallSystem, formula_of, wall_system

BLOCK = 128

COLDEST_CHEMISTRY = 200.0
"""Below this a wall gas keeps its composition. The fits end here, and traces would underflow."""

YIELDING = 0.25
_NEVER = 1e6  # the fail temperature of a phase without one
_HOTTEST = 20_000.0

Composition = str | Mapping[str, ArrayLike] | Gas


class UnequalDiffusion(Record):
    """Diffusion to a wall that is driven by z* = K/F^exponent, normalised (Mills 1978, §5.4).

    Args:
        factors: The diffusion factor F by species. Those not named follow the molar-mass rule,
            scaled to agree with the named ones on average.
        exponent: 2/3 for a boundary layer, and 1 for diffusion alone.
    """

    factors: dict[str, Array]
    exponent: Array

    def __init__(
        self, factors: Mapping[str, ArrayLike] | None = None, *, exponent: ArrayLike = 2 / 3
    ) -> None:
        given = (factors or {}).items()
        self.factors = {name: require(f"factors[{name!r}]", f, POSITIVE) for name, f in given}
        self.exponent = require("exponent", exponent, FRACTION)
        if any(value.ndim for value in (self.exponent, *self.factors.values())):
            raise ValueError("factors and exponent must be scalars; use jax.vmap to sweep them")

    def _mobilities(self, system: WallSystem) -> tuple[Array, Array, Array]:
        """F^−exponent of the wall's gases and of the stream's, and the status."""
        members = (*system.gases.species, *system.edge.species)
        names = [member.name for member in members]
        logs = jnp.log(molar_mass_factors(np.array([member.molar_mass for member in members])))
        exponent, status = admit(self.exponent, FRACTION, 1.0)
        if self.factors:
            given, bad = admit(jnp.array([*self.factors.values()]), POSITIVE, 1.0)
            named = np.array([[name == key for key in self.factors] for name in names], dtype=float)
            scale = jnp.mean(jnp.log(given) - logs[named.argmax(axis=0)])
            logs = jnp.where(named.any(axis=1), matmul(named, jnp.log(given)), logs + scale)
            status |= merge_along(bad)
        mobilities, count = jnp.exp(-exponent * logs), len(system.gases.species)
        return mobilities[:count], mobilities[count:], status


class Setting(eqx.Module):
    """What all the elements of a batch share."""

    system: WallSystem = eqx.field(static=True)
    diffusion: UnequalDiffusion | None


def known_species(database: Mapping[str, Species] | None) -> dict[str, Species]:
    return {**bundled_species(), **(database or {})}


def pyrolysis_composition(gas: Composition | None, known: Mapping[str, Species]) -> Gas | None:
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


def gather(
    gas: Gas | GasState,
    *,
    pressure: ArrayLike,
    phases: Mixture,
    pyrolysis_gas: Gas | None,
    fail_temperatures: dict[str, Array],
    species: Sequence[str] | None,
    diffusion: UnequalDiffusion | None,
    known: Mapping[str, Species],
) -> tuple[dict[str, Any], Setting]:
    """The elements and the shared part that `Conditions` is made from, inside a block kernel."""
    if not isinstance(gas, Gas | GasState):
        raise TypeError(f"gas must be a Gas, such as Gas('air'), or a GasState, got {gas!r}")
    if not isinstance(diffusion, UnequalDiffusion | None):
        raise TypeError(f"diffusion must be None or UnequalDiffusion(), got {diffusion!r}")
    edge, edge_fractions = _members(gas)
    pyrolysis, pyrolysis_fractions = _members(pyrolysis_gas) if pyrolysis_gas else (None, None)
    own = [*gas.mixture.species, *(pyrolysis_gas.mixture.species if pyrolysis_gas else ())]
    database = {member.name: member for member in own} | dict(known)
    system = wall_system(edge, pyrolysis, phases, species, database)
    names = (*system.gases.names, *edge.names)
    if diffusion and (unknown := [name for name in diffusion.factors if name not in names]):
        raise ValueError(f"factors names {unknown[0]!r}, which is not in the stream or at the wall")
    elements = {
        "pressure": require("pressure", pressure, POSITIVE),
        "gas": edge_fractions,
        "gas_status": gas.status if isinstance(gas, GasState) else np.int32(0),
        "pyrolysis_gas": pyrolysis_fractions,
        "fail_temperatures": fail_temperatures,
    }
    return elements, Setting(system, diffusion)


def _members(gas: Gas | GasState) -> tuple[Mixture, dict[str, Array]]:
    if isinstance(gas, Gas):
        mixture = Mixture(tuple(gas.mixture.species[place] for place in gas.component_indices))
    else:
        mixture = gas.mixture
    fractions = gas.fractions if isinstance(gas, Gas) else gas.mole_fractions
    return mixture, {name: fractions[..., k] for k, name in enumerate(mixture.names)}


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _energies(mixture: Mixture, temperature: Array) -> tuple[Array, Array]:
    """g/RT, and h in J/mol. Their slopes come from h and cp, not from the polynomials again."""
    return _energies_with_slopes(mixture, temperature)[0]


def _energies_with_slopes(mixture: Mixture, temperature: Array) -> tuple[Any, Any]:
    cp, enthalpy, entropy = mixture.thermo(temperature)
    cp, gibbs, enthalpy = keep((cp, enthalpy - entropy, enthalpy))
    values = (gibbs, GAS_CONSTANT * temperature * enthalpy)
    return values, (enthalpy * (-1 / temperature), GAS_CONSTANT * cp)


@_energies.defjvp
def _energies_jvp(mixture: Mixture, primals: Any, tangents: Any) -> Any:
    values, slopes = _energies_with_slopes(mixture, *primals)
    return values, tuple(slope * tangents[0] for slope in slopes)


class Enthalpies(NamedTuple):
    """At the wall's temperature, in J/kg: of the phases, and of the stream's own species."""

    char: Array
    melts: Array
    frozen_edge: Array
    driven_edge: Array


class Conditions(eqx.Module):
    """A block of walls that lack only their temperature. Compositions are in mol/kg."""

    system: WallSystem = eqx.field(static=True)
    pressure: Array
    edge: Array
    driven_edge: Array
    pyrolysis: Array
    fail_temperatures: Array
    mobilities: Array | None
    status: Array
    can_fail: bool = eqx.field(static=True)

    def __init__(self, given: dict[str, Any], setting: Setting) -> None:
        system = self.system = setting.system
        self.pressure, status = admit(given["pressure"], POSITIVE, BAR)

        def per_kilogram(mixture: Mixture, moles: Array) -> Array:
            return moles / matmul(system.masses(mixture), moles)

        def composition(mixture: Mixture, fractions: dict[str, Array]) -> Array:
            nonlocal status
            moles = jnp.stack([fractions[name] for name in mixture.names])
            valid = jnp.all(NON_NEGATIVE.contains(moles), axis=0) & (jnp.sum(moles, axis=0) > 0)
            status |= flag(~valid, Status.INVALID_INPUT)
            return per_kilogram(mixture, jnp.where(valid, moles, 1.0))

        self.edge = self.driven_edge = composition(system.edge, given["gas"])
        self.mobilities = None
        if setting.diffusion is not None:
            self.mobilities, of_edge, bad = setting.diffusion._mobilities(system)
            self.driven_edge = per_kilogram(system.edge, of_edge[:, None] * self.edge)
            status |= bad
        self.pyrolysis = jnp.zeros((len(system.conserved(system.edge)), len(self.pressure)))
        if system.pyrolysis is not None:
            moles = composition(system.pyrolysis, given["pyrolysis_gas"])
            self.pyrolysis = matmul(system.conserved(system.pyrolysis), moles)

        never = jnp.full_like(self.pressure, _NEVER)
        limits = [given["fail_temperatures"].get(name, never) for name in system.phases.names]
        admitted, bad = admit(jnp.stack(limits), POSITIVE, _NEVER)
        self.fail_temperatures = jnp.where(admitted < admitted[0], admitted, admitted[0])
        self.can_fail = bool(given["fail_temperatures"])
        self.status = status | merge_along(bad, 0) | given["gas_status"]

    @jax.jit
    def problem(self, temperature: Array, pyrolysis_rate: ArrayLike) -> Problem:
        system, reacting = self.system, jnp.maximum(temperature, COLDEST_CHEMISTRY)
        gases, enthalpies = _energies(system.gases, reacting)
        phases = _energies(system.phases, reacting)[0] / system.formula_units[:, None]
        coldest_cp = system.gases.thermo(jnp.full(1, COLDEST_CHEMISTRY)).cp
        supply = matmul(system.conserved(system.edge), self.driven_edge)
        # A trace stands in for an amount of zero, so that the gradient is the one-sided one.
        trace = by_precision(double=1e-30, single=1e-12)
        return Problem(
            system,
            gibbs=jnp.concatenate([gases + keep(jnp.log(self.pressure / BAR)), phases]),
            enthalpies=enthalpies + GAS_CONSTANT * coldest_cp * (temperature - reacting),
            supply=supply + pyrolysis_rate * self.pyrolysis + trace,
            failing=temperature > self.fail_temperatures,
            on_leg=jnp.zeros(temperature.shape, dtype=bool),
            fed=jnp.zeros_like(temperature),
            mobilities=self.mobilities,
        )

    def along_leg(self, problem: Problem, temperature: Array, on_leg: Array, fed: Array) -> Problem:
        """`problem`, but where it is `on_leg` the phases that fail at its temperature do."""
        return dataclasses.replace(
            problem,
            failing=problem.failing | (on_leg & (temperature >= self.fail_temperatures)),
            on_leg=on_leg,
            fed=jnp.where(on_leg, fed, 0.0),
            yielding=jnp.where(on_leg, 0.0, YIELDING),
        )

    @jax.jit
    def enthalpies(self, temperature: Array) -> Enthalpies:
        def molar(mixture: Mixture) -> Array:
            return _energies(mixture, temperature)[1]

        masses, edge = self.system.masses(self.system.phases)[:, None], molar(self.system.edge)
        return Enthalpies(
            char=(molar(self.system.phases) / masses)[0],
            melts=molar(self.system.melts) / masses,
            frozen_edge=jnp.sum(self.edge * edge, axis=0),
            driven_edge=jnp.sum(self.driven_edge * edge, axis=0),
        )

    def boiling_point(self) -> Array:
        """Roughly that of the char, from its vapour pressure at two temperatures, or 6000 K."""
        system, samples = self.system, jnp.array([2500.0, 4000.0])
        gases, char = system.gases.thermo(samples), system.phases.thermo(samples)
        held = system.conserved(system.gases)
        own = (char.enthalpy - char.entropy)[0] / system.formula_units[0].item()
        log_x = held[0][:, None] * own - (gases.enthalpy - gases.entropy)
        cool, hot = jax.nn.logsumexp(
            log_x, axis=0, where=~np.any(held[1:], axis=0, keepdims=True).T
        )
        share = (jnp.log(self.pressure / BAR) - cool) / (hot - cool)
        inverse = (1 - share) / 2500.0 + share / 4000.0
        return jax.lax.stop_gradient(1 / jnp.where(inverse > 1 / 6000, inverse, 1 / 6000))

    def temperature_for(
        self, pose: Callable[[Any, Array], Problem], parameters: Any, guess: Array, coldest: float
    ) -> tuple[Array, Array, Array]:
        """Where the demand of `pose(parameters, temperature)` is met, if on a leg, and if found.

        On a vertical leg the temperature is that at which a phase fails, and the demand is yet to
        be met by removing that phase.
        """

        def excess(log_t: Array, given: tuple[Any, Array]) -> Array:
            parameters, highest = given
            beyond = log_t - jnp.log(highest)
            solution = solve(pose(parameters, jnp.where(beyond > 0, highest, keep(jnp.exp(log_t)))))
            # A wall with no solution at all has too much failing oxide, and so is too hot.
            value = jnp.where(solution.found, solution.excess_pressure, 1.0)
            return value + 1e3 * jnp.where(beyond > 0, beyond, 0.0)

        limits = self.fail_temperatures
        start = jnp.log(
            jnp.minimum(guess, jnp.minimum(0.98 * self.boiling_point(), 0.9999 * limits[0]))
        )
        low, high = math.log(coldest), math.log(_HOTTEST)
        log_t, found = rising_root(excess, start, (parameters, limits[0]), low=low, high=high)
        temperature, on_leg = jnp.exp(log_t), jnp.zeros_like(found)
        if self.can_fail:
            near = by_precision(double=4e-9, single=8e-5)
            for limit in limits:
                at_limit = jnp.abs(jnp.log(jnp.minimum(temperature, limits[0]) / limit)) < near
                temperature, on_leg = jnp.where(at_limit, limit, temperature), on_leg | at_limit
        return temperature, on_leg, found
