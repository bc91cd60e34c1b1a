"""`numerics.newton` beside optimistix, on a few element potentials and on a boundary layer."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import lineax  # type: ignore[import-untyped]
import numpy as np
import optimistix
from jax import Array
from scipy.optimize import root

from benchmarks.libraries.comparison import Inputs, Job, Results, Setting, Solver
from jaxheat.numerics import box_scheme, newton
from jaxheat.numerics.box_scheme import CellBalance

TOLERANCES = np.logspace(-1, -12, 12).tolist()
PRANDTL, VISCOSITY_EXPONENT = 0.7, 0.75
STREAM_FUNCTION = 5 * np.linspace(0.0, 1.0, 25)[:, None] ** 2
"""f at the nodes of a layer."""

# ln K = a − θ/T for N2, O2 and NO from their atoms, in bar. The fits are rough but have the shape.
_DISSOCIATION = np.array([[16.2, 115_500.0], [16.1, 61_000.0], [14.6, 77_400.0]])


def jobs() -> Iterator[Job]:
    random = np.random.default_rng(0)
    states = random.uniform([[-6.0], [2000.0]], [[3.0], [9000.0]], (2, 16_384))
    yield _job("newton, two element potentials", states, 512, _our_air, _AIR)
    layers = random.uniform([[0.0], [0.1]], [[1.0], [1.0]], (2, 480))
    yield _job("newton, a layer of 48 unknowns", layers, 120, _our_layer, _LAYER)


class _Equations(NamedTuple):
    """A system as a library takes it: functions of one element's unknowns, as a vector."""

    residuals: Callable[[Array, Array], Array]
    guess: Callable[[Array], Array]
    results: Callable[[Array, Array], Array]


def _job(
    name: str, inputs: np.ndarray, block: int, ours: Callable[[Inputs], Results], system: _Equations
) -> Job:
    def using(method: Any) -> Solver:
        def solve(inputs: Array, tolerance: Array) -> Array:
            solver = method(rtol=tolerance, atol=tolerance, linear_solver=lineax.LU())
            solution: Any = optimistix.root_find(
                system.residuals,
                solver,
                system.guess(inputs),
                inputs,
                adjoint=optimistix.ImplicitAdjoint(lineax.LU()),
                max_steps=40,
                throw=False,
            )
            return system.results(solution.value, inputs)

        return jax.vmap(solve, (-1, None), -1)

    residuals, guess, results = (
        jax.jit(system.residuals),
        jax.jit(system.guess),
        jax.jit(system.results),
    )

    def reference(inputs: np.ndarray) -> np.ndarray:
        return np.asarray(results(root(residuals, guess(inputs), (inputs,), tol=1e-14).x, inputs))

    settings = {
        "Newton with LU": Setting(using(optimistix.Newton), TOLERANCES),
        "Chord with LU": Setting(using(optimistix.Chord), TOLERANCES),
    }
    return Job(name, "optimistix", inputs, block, ours, settings, reference)


class _Air(newton.NewtonSystem[tuple[Array, Array]]):
    """Five-species air at ln p and T. The unknowns are the ln p of its two atoms."""

    log_pressure: Array
    temperature: Array

    def _log_constants(self) -> list[Array]:
        return [a - theta / self.temperature for a, theta in _DISSOCIATION.tolist()]

    def residuals(self, unknowns: tuple[Array, Array]) -> tuple[Array, Array]:
        """Σ (atoms of the element) p_i = its share of all atoms, with Σ p_i = p."""
        (n, o), (k_n2, k_o2, k_no) = unknowns, self._log_constants()
        logs = n, o, 2 * n - k_n2, 2 * o - k_o2, n + o - k_no
        p_n, p_o, p_n2, p_o2, p_no = map(jnp.exp, logs)
        total = jnp.log(p_n + p_o + p_n2 + p_o2 + p_no) - self.log_pressure
        return total, jnp.log((p_o + 2 * p_o2 + p_no) / (p_n + 2 * p_n2 + p_no) * 79 / 21)

    def guess(self) -> tuple[Array, Array]:
        """Each element as all atoms or all molecules, whichever has fewer atoms free."""
        nitrogen, oxygen = (
            jnp.minimum(self.log_pressure + share, (self.log_pressure + share + constant) / 2)
            for share, constant in zip(np.log([0.79, 0.21]), self._log_constants(), strict=False)
        )
        return nitrogen, oxygen


def _our_air(inputs: Inputs) -> Results:
    air = _Air(*inputs)
    return jnp.exp(jnp.stack(newton.solve(air, air.guess()).unknowns))


_AIR = _Equations(
    lambda unknowns, inputs: jnp.stack(_Air(*inputs).residuals((unknowns[0], unknowns[1]))),
    lambda inputs: jnp.stack(_Air(*inputs).guess()),
    lambda unknowns, _: jnp.exp(unknowns),
)


class _Profiles(NamedTuple):
    velocity: Any
    enthalpy: Any


class _SimilarLayer(box_scheme.FixedWallLayer[_Profiles]):
    """(C u')' + f u' + β (g − u²) = 0 and (C g'/Pr)' + f g' = 0, with nodes at given f."""

    beta: Array
    wall_enthalpy: Array
    mean_f: Array
    rise_in_f: Array

    @staticmethod
    def of(inputs: Inputs) -> "_SimilarLayer":
        f = jnp.asarray(STREAM_FUNCTION)
        return _SimilarLayer(inputs[0], inputs[1], (f[:-1] + f[1:]) / 2, jnp.diff(f, axis=0))

    def guess(self) -> _Profiles:
        u = np.tanh(np.sqrt(1.6 * STREAM_FUNCTION[1:])) * jnp.ones_like(self.beta)
        return _Profiles(u, self.wall_enthalpy + (1 - self.wall_enthalpy) * u)

    def wall(self) -> _Profiles:
        return _Profiles(jnp.zeros_like(self.beta), self.wall_enthalpy)

    def cells(self, mean: _Profiles, change: _Profiles) -> _Profiles:
        (u, g), (du, dg) = mean, change
        width = self.rise_in_f / u
        conductance = g ** (VISCOSITY_EXPONENT - 1) / width
        return _Profiles(
            CellBalance(conductance * du, self.mean_f * du + self.beta * (g - u**2) * width),
            CellBalance(conductance * dg / PRANDTL, self.mean_f * dg),
        )

    def beyond(self, last: _Profiles) -> _Profiles:
        return _Profiles(*(STREAM_FUNCTION[-1] * (1 - profile) for profile in last))

    def advance(self, unknowns: _Profiles, step: _Profiles) -> _Profiles:
        return jax.tree.map(lambda x, dx: jnp.clip(x + dx, x / 4, 4 * x), unknowns, step)

    def scales(self, unknowns: _Profiles) -> _Profiles:
        return unknowns


def _our_layer(inputs: Inputs) -> Results:
    layer = _SimilarLayer.of(inputs)
    return jnp.stack(layer.wall_fluxes(box_scheme.solve(layer, layer.guess()).unknowns))


def _one_layer(unknowns: Array, inputs: Array) -> tuple[_SimilarLayer, _Profiles]:
    return _SimilarLayer.of(inputs[:, None]), _Profiles(*unknowns.reshape(2, -1, 1))


def _layer_residuals(unknowns: Array, inputs: Array) -> Array:
    layer, profiles = _one_layer(unknowns, inputs)
    ends = box_scheme.end_fluxes(layer.cells(*layer.averaged(profiles)))
    beyond = layer.beyond(box_scheme.at_node(profiles, -1))
    return jnp.concatenate(box_scheme.node_residuals(None, ends, beyond)).ravel()


def _wall_fluxes(unknowns: Array, inputs: Array) -> Array:
    layer, profiles = _one_layer(unknowns, inputs)
    return jnp.concatenate(layer.wall_fluxes(profiles))


# lineax has no solver for a block-tridiagonal matrix, so optimistix factors a dense one.
_LAYER = _Equations(
    _layer_residuals,
    lambda inputs: jnp.concatenate(_SimilarLayer.of(inputs[:, None]).guess()).ravel(),
    _wall_fluxes,
)
