"""A user's own correlations, for convection and for radiation at a stagnation point."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxheat.flow.stagnation import Edge, Geometry, require_geometry
from jaxheat.gas.table import GasTable
from jaxheat.heating.method import (
    StagnationMethod,
    StagnationPoint,
    WallFactor,
    WallGas,
    shape_factor,
    stagnation_point,
)
from jaxheat.heating.radiation import RadiativeFlux, ShockLayerRadiation
from jaxheat.numerics.arrays import Batch, Flags
from jaxheat.numerics.model import admit_constants, require_constants, store_constants
from jaxheat.numerics.ranges import NON_NEGATIVE, Range, flag_all_outside, require_range
from jaxheat.numerics.status import Status, flag
from jaxheat.runtime.user_formula import UserFormula

Correlation = Callable[[StagnationPoint, dict[str, Array]], ArrayLike]
Limits = Mapping[str, Range | tuple[float | None, float | None]]

_CONDITIONS = tuple(field.name for field in dataclasses.fields(StagnationPoint))
_OF_THE_WALL = ("wall_temperature", "wall_enthalpy", "enthalpy_potential", "wall_enthalpy_ratio")
_OF_THE_FLOW = tuple(name for name in _CONDITIONS if name not in _OF_THE_WALL)
_LEAST_CONDUCTANCE = 1e-15


class CustomMethod(StagnationMethod):
    """A correlation of your own, to use wherever a heating method is taken.

    Args:
        function: `function(point, constants)` gives the flux into the wall in W/m², for one
            `StagnationPoint`. Write it with `jax.numpy`. Whatever else it reads is read now, and
            not again. A point at which it is not finite is `NOT_CONVERGED`.
        constants: Its constants by name. They are leaves, so they can be arrays, be fitted and be
            differentiated, and new values compile nothing.
        valid_range: `{name: (low, high)}` or `{name: Range}` for any attributes of the point.
            Beyond them the flux is computed and flagged.
        geometry: What the correlation is for. One for a "sphere" is scaled to a cylinder as the
            published ones are. One for a "cylinder" serves only there.

    >>> def flux(point, constants):
    ...     return constants["k"] * jnp.sqrt(point.density / point.nose_radius) * point.velocity**3
    >>> method = CustomMethod(flux, constants={"k": 1.74e-4}, valid_range={"velocity": (3e3, 9e3)})
    >>> nose = stagnation_heating(
    ...     Gas("air"), velocity=np.array([7e3, 11e3]), density=3e-4, temperature=230.0,
    ...     nose_radius=0.5, wall_temperature=300.0, method=method,
    ... )
    >>> print(np.round(nose.heat_flux / 1e6, 2), nose.status)
    [1.46 5.67] [0 4]
    """

    function: UserFormula
    constants: dict[str, Array]
    geometry: str = eqx.field(static=True)
    _limits: tuple[tuple[str, Range], ...] = eqx.field(static=True, repr=False)

    def __init__(
        self,
        function: Correlation,
        constants: Mapping[str, ArrayLike] | None = None,
        valid_range: Limits | None = None,
        *,
        geometry: str = "sphere",
    ) -> None:
        self.constants = require_constants(constants)
        self.function = _traced(function, self.constants, _CONDITIONS)
        self.geometry = str(require_geometry(geometry))
        self._limits = _require_limits(valid_range, _CONDITIONS)

    @property
    def valid_range(self) -> Mapping[str, Range]:
        return dict(self._limits)

    def admitted(self) -> tuple[Self, Array]:
        constants, status = admit_constants(self.constants)
        return eqx.tree_at(lambda method: method.constants, self, constants), status

    def scale(self, edge: Edge) -> Batch:
        shape = 1.0 if self.geometry == edge.geometry else shape_factor(edge)
        return shape * jnp.ones_like(edge.enthalpy)

    def wall_factor(self, edge: Edge, wall: WallGas, table: GasTable) -> WallFactor:
        """The conductance q/(H_e − h_w), which blowing, ablation and the rarefied bridge need.

        That would be singular as h_w nears H_e, so a hotter wall than H_e/2 gets the value there.
        """
        half = edge.enthalpy / 2
        is_cool = wall.enthalpy < half
        cool = WallGas(
            jnp.where(is_cool, wall.temperature, table.temperature(edge.log_pressure, half)),
            jnp.where(is_cool, wall.enthalpy, half),
        )
        flux, own = self._flux(edge, cool, table), self._flux(edge, wall, table)
        conductance = jnp.abs(_finite(flux)) / (edge.enthalpy - cool.enthalpy)
        found = jnp.isfinite(flux) & jnp.isfinite(own)
        return WallFactor(jnp.maximum(conductance, _LEAST_CONDUCTANCE), found)

    def driving_enthalpy(self, edge: Edge, wall: WallGas, table: GasTable) -> Batch:
        return _finite(self._flux(edge, wall, table)) / self.wall_factor(edge, wall, table).value

    def range_flags(self, edge: Edge, wall: WallGas, table: GasTable) -> Flags:
        return flag_all_outside(vars(self._point(edge, wall, table)), self.valid_range)

    def _flux(self, edge: Edge, wall: WallGas, table: GasTable) -> Batch:
        return self.function(self._point(edge, wall, table), self.constants)[0]

    def _point(self, edge: Edge, wall: WallGas, table: GasTable) -> StagnationPoint:
        point = stagnation_point(edge, wall, table.datum)
        if self.geometry == edge.geometry:
            return point
        if self.geometry == Geometry.CYLINDER:
            raise ValueError('this CustomMethod is for a cylinder, and needs geometry="cylinder"')
        return dataclasses.replace(point, velocity_gradient=edge.sphere_gradient)


class CustomRadiation(ShockLayerRadiation):
    """A correlation of your own for the flux that the shock layer radiates to a sphere.

    Args:
        function: As for `CustomMethod`, but its point has nothing of the wall. Where it is negative
            or not finite, the point is `NOT_CONVERGED`.
        constants: As for `CustomMethod`.
        valid_range: Beyond it, and on a cylinder, `radiative_status` is flagged.
        multiplier: A factor on the flux.

    >>> glow = CustomRadiation(
    ...     lambda point, c: c["a"] * point.nose_radius * point.density**1.2 * point.velocity**8,
    ...     constants={"a": 1e-22}, valid_range={"velocity": (8e3, 12e3)},
    ... )
    """

    function: UserFormula
    constants: dict[str, Array]
    _limits: tuple[tuple[str, Range], ...] = eqx.field(static=True, repr=False)

    def __init__(
        self,
        function: Correlation,
        constants: Mapping[str, ArrayLike] | None = None,
        valid_range: Limits | None = None,
        *,
        multiplier: ArrayLike = 1.0,
    ) -> None:
        self.constants = require_constants(constants)
        self.function = _traced(function, self.constants, _OF_THE_FLOW)
        self._limits = _require_limits(valid_range, _OF_THE_FLOW)
        store_constants(self, multiplier=multiplier)

    @property
    def valid_range(self) -> Mapping[str, Range]:
        return dict(self._limits)

    def admitted(self) -> tuple[Self, Array]:
        (model, status), (constants, bad) = super().admitted(), admit_constants(self.constants)
        return eqx.tree_at(lambda model: model.constants, model, constants), status | bad

    def flux(self, edge: Edge, table: GasTable) -> RadiativeFlux:
        point = stagnation_point(edge, None, table.datum)
        (flux,) = self.function(point, self.constants)
        usable = NON_NEGATIVE.contains(flux)
        status = flag_all_outside(vars(point), self.valid_range)
        status |= flag(edge.geometry is not Geometry.SPHERE, Status.OUT_OF_RANGE)
        status |= flag(~usable, Status.NOT_CONVERGED)
        return RadiativeFlux(self.multiplier * jnp.where(usable, flux, 0.0), status)


def _finite(flux: Batch) -> Batch:
    return jnp.where(jnp.isfinite(flux), flux, 0.0)


def _traced(
    function: Correlation, constants: Mapping[str, Array], known: tuple[str, ...]
) -> UserFormula:
    example: dict[str, Any] = {name: 1.0 if name in known else None for name in _CONDITIONS}
    try:
        formula = UserFormula(function, StagnationPoint(**example), dict.fromkeys(constants, 1.0))
    except (AttributeError, KeyError, TypeError) as error:
        error.add_note(
            f"It is called as function(point, constants). The point has {', '.join(known)}; "
            f"the constants are {', '.join(constants) or 'none'}."
        )
        raise
    if formula.results != 1:
        raise ValueError(f"function must return one flux in W/m², got {formula.results} numbers")
    return formula


def _require_limits(given: Limits | None, known: tuple[str, ...]) -> tuple[tuple[str, Range], ...]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"valid_range must be like {{'velocity': (3e3, 9e3)}}, got {given!r}")
    for name in given or {}:
        if name not in known:
            raise ValueError(f"valid_range names {name!r}; choose from {', '.join(known)}")
    pairs = (given or {}).items()
    return tuple((name, require_range(f"valid_range[{name!r}]", span)) for name, span in pairs)
