"""Mills's blockage correlations against the binary layer: Tables 8.2 to 8.4, and a refit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

import jaxheat as jh
from jaxheat.boundary_layer.blowing_factors import AXES, INJECTANTS, printed_corrections
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.smooth import blockage
from validation.checks import Check, worst

_QUANTITIES = ("friction", "mass", "heat")
_LEAST_RATIO = 0.1

# Mills fits each a by least squares, but does not say over how much blowing, and G is a ratio of
# two such fits. Fits to a separate program's solutions differ from his eqs. 8.5-13 and 8.5-14 by up
# to 13 and 11 %, and a fit to his own hydrogen table of §7.2 differs from eq. 8.5-15 by 17 %.
_ALLOWED = {"friction": 0.13, "mass": 0.11, "heat": 0.17}
# That program's one value of G, for atomic hydrogen in Table 8.4, is 4 % from the likely entry.
_ALLOWED_MEDIAN = 0.04
_KNOWN_MISSES = {("friction", "β > 0"): 0.295, ("mass", "β = 0"): 0.165, ("heat", "β > 0"): 0.205}


class Curves(NamedTuple):
    """By quantity, case and blowing: B, and C/C₀, which is NaN where the layer has no solution."""

    blowing: np.ndarray
    ratios: np.ndarray

    def above(self, least: float) -> np.ndarray:
        """The points of each curve before C/C₀ first falls to `least`, or the layer blows off."""
        return np.logical_and.accumulate(self.ratios > least, axis=-1)

    def heated_and_attached(self) -> np.ndarray:
        """The points before nine tenths of the heat is blocked, or of the friction if sooner."""
        friction, _, heat = self.above(_LEAST_RATIO)
        return np.broadcast_to(friction & heat, self.ratios.shape)

    def factors(self, used: np.ndarray) -> np.ndarray:
        """The a that best fits these points of each curve, or NaN if there are fewer than four."""
        found = _factors(self.blowing, np.where(used, self.ratios, 0.0), used.astype(float))
        return np.where(used.sum(axis=-1) >= 4, found, np.nan)

    def early_failures(self) -> int:
        """How many curves end without a solution while far from blow-off."""
        friction = self.ratios[0]
        broken_off = np.isnan(friction[:, 1:]) & (friction[:, :-1] > _LEAST_RATIO)
        return int(np.sum(broken_off.any(axis=-1) | np.isnan(friction[:, 0])))


def _sweep(injectant: jh.RigidSphereGas, points: int = 25, **conditions: Any) -> Curves:
    blowing = np.linspace(0, 1.6, points) * (injectant.molar_mass / 0.029) ** 0.3
    layer = jh.binary_layer(
        jh.RigidSphereGas.of("air"), injectant, wall_stream_function=-blowing, **conditions
    )
    values = np.array([layer.wall_shear, layer.mass_stanton, layer.conductive_stanton])
    return Curves(np.asarray(blowing) / values[..., :1], values / values[..., :1])


@jax.jit
def _factors(blowing: Array, ratios: Array, used: Array) -> Array:
    """The a that fits each curve best."""

    def fit(b: Array, ratio: Array, weights: Array) -> Array:
        return jh.calibrate(lambda a: blockage(a * b), 1.0, ratio, weights=weights).parameters

    return jax.vmap(jax.vmap(fit))(blowing, ratios, used)


def tables_regenerated() -> Iterator[Check]:
    """G = a/a_ref, with each a fitted until nine tenths of its own coefficient is blocked.

    The heat flux cannot end the other two fits. At θ₀ = 0.9 and speed the wall is nearly adiabatic,
    so C_H/C_H0 has a vanishing denominator, and Table 8.4 has no entries there.
    """
    table: Any = printed_corrections()
    gas, *places = np.nonzero(np.isfinite(table).any(axis=0))
    names, printed = np.array(INJECTANTS)[gas], table[:, gas, *places]
    beta, wall, speed = (np.array(axis)[place] for axis, place in zip(AXES, places, strict=True))
    curves = _sweep(
        jh.RigidSphereGas.of(names[:, None]),
        points=49,
        # The tables' β is that of eq. 8.5-1 over 1 − E, although the report does not say so. Read
        # as the β of that equation, the entries at E ≥ 0.9 are missed by up to 48 %.
        beta=(beta * (1 - speed))[:, None],
        wall_to_total_temperature=wall[:, None],
        dissipation=speed[:, None],
    )
    label = f"Tables 8.2 to 8.4: of {len(gas)} curves, those unsolved short of blow-off"
    yield Check(label, curves.early_failures(), 0)

    is_reference = (beta == 0.5) & (wall == 0.1) & (speed == 0)
    factors = np.array([curves.factors(curves.above(k * _LEAST_RATIO)) for k in (1, 2)])
    ours, shorter = factors / factors[..., is_reference][..., gas]
    for row, name in enumerate(_QUANTITIES):
        errors = np.abs(ours[row] / printed[row] - 1)
        # The reference entries are 1 by definition.
        listed = np.isfinite(printed[row]) & ~is_reference
        title = f"Table 8.{row + 2}, {name}"
        label = f"{title}, median of {listed.sum()} entries"
        median = float(np.median(errors[listed]))
        yield Check(label, median, _ALLOWED_MEDIAN)
        for where, chosen in (("β = 0", listed & (beta == 0)), ("β > 0", listed & (beta > 0))):
            beyond = np.sum(~(errors[chosen] <= _ALLOWED[name]))
            k = np.argmax(np.where(chosen, errors, 0.0))
            label = (
                f"{title}, {where}, {beyond} of {chosen.sum()} beyond; "
                f"worst {names[k]}, θ0 = {wall[k]:g}, E = {speed[k]:g}"
            )
            miss = _KNOWN_MISSES.get((name, where))
            yield Check(label, worst(errors[chosen]), _ALLOWED[name], miss)
        label = f"{title}: how far G moves if the fits stop at C/C0 = 0.2, not 0.1"
        yield Check(label, worst((shorter[row] / ours[row] - 1)[listed]), None)


def constants_refitted() -> Iterator[Check]:
    gases = jh.RigidSphereGas.of(np.array(INJECTANTS)[:, None])
    curves = _sweep(gases, beta=0.5, wall_to_total_temperature=0.1)
    yield Check("Refit: curves unsolved short of blow-off", curves.early_failures(), 0)
    blowing, used = curves.blowing, curves.heated_and_attached().astype(float)
    ratios = np.where(used, curves.ratios, 0.0)

    def predicted(model: jh.Blockage) -> Array:
        factors = model(molar_mass=gases.molar_mass, specific_heat=gases.specific_heat)
        return jax.numpy.stack(factors.ratios(**dict(zip(_QUANTITIES, blowing, strict=True))))

    fit, shipped = (
        jh.calibrate(predicted, jh.Blockage(), ratios, weights=used),
        jh.Blockage.refitted(),
    )
    for name in fit.names:
        value = float(getattr(fit.parameters, name))
        label = f"Refitted {name} {value:.3f} (published {getattr(jh.Blockage(), name):.3f})"
        yield Check(
            f"{label}, less Blockage.refitted()'s",
            abs(value - float(getattr(shipped, name))),
            0.006,
        )
    for whose, model in (("Published", jh.Blockage()), ("Refitted", shipped)):
        for name, miss, weights in zip(
            _QUANTITIES, np.asarray(predicted(model)) - ratios, used, strict=True
        ):
            rms = np.sqrt(np.average(miss**2, weights=weights))
            label = f"{whose} blockage of {name}, rms {rms:.3f} in C/C0: worst"
            yield Check(label, float(np.max(np.abs(miss) * weights)), None)


def heat_capacity_exponent() -> Iterator[Check]:
    """Made-up gases that differ in nothing but their heat capacity."""
    capacities = np.array([1.0, 1.4, 1.8, 2.6, 4.0])[:, None]
    for name in ("He", "air", "Xe"):
        real = jh.RigidSphereGas.of(name)
        cp = capacities * 2.5 * GAS_CONSTANT / real.molar_mass
        gases = jh.RigidSphereGas(
            molar_mass=real.molar_mass, specific_heat=cp, diameter=real.diameter
        )
        curves = _sweep(gases, beta=0.5, wall_to_total_temperature=0.1)
        heat = curves.factors(curves.heated_and_attached())[2]
        exponent = np.polyfit(np.log(capacities[:, 0]), np.log(heat), 1)[0]
        yield Check(
            f"Exponent of cp in a_H, for the mass and size of {name}", float(exponent), None
        )


CASES = (tables_regenerated, constants_refitted, heat_capacity_exponent)
