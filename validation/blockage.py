"""Mills's blockage correlations against the binary layer: Tables 8.2 to 8.4, and a refit."""

import functools
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax import Array

import jaxheat as jh
from jaxheat.boundary_layer.blowing_factors import AXES, INJECTANTS, printed_corrections
from jaxheat.numerics.constants import GAS_CONSTANT
from jaxheat.numerics.smooth import blockage
from validation.checks import Check

_QUANTITIES = ("friction", "mass", "heat")
_LEAST_HEAT = 0.1


def _sweep(injectant: jh.RigidSphereGas, **conditions: Any) -> tuple[np.ndarray, ...]:
    """B and C/C₀ by quantity, case and blowing, and which of them a fit should use.

    The report does not say how far its fits went. These go on until nine tenths of the heat is
    blocked, or on a plate of the friction if that is sooner.
    """
    blowing = np.linspace(0, 1.6, 25) * (injectant.molar_mass / 0.029) ** 0.3
    layer = jh.binary_layer(
        jh.RigidSphereGas.of("air"), injectant, wall_stream_function=-blowing, **conditions
    )
    values = np.array([layer.wall_shear, layer.mass_stanton, layer.conductive_stanton])
    ratios = np.nan_to_num(values / values[..., :1])
    used = np.logical_and.accumulate((ratios[0] > _LEAST_HEAT) & (ratios[2] > _LEAST_HEAT), axis=-1)
    return blowing / values[..., :1], ratios, np.broadcast_to(used, ratios.shape).astype(float)


@jax.jit
def _factors(blowing: Array, ratios: Array, used: Array) -> Array:
    """The a that fits each curve best."""

    def fit(b: Array, ratio: Array, weights: Array) -> Array:
        return jh.calibrate(lambda a: blockage(a * b), 1.0, ratio, weights=weights).parameters

    return jax.vmap(jax.vmap(fit))(blowing, ratios, used)


@functools.cache
def _reference() -> tuple[jh.RigidSphereGas, tuple[np.ndarray, ...]]:
    gases = jh.RigidSphereGas.of(np.array(INJECTANTS)[:, None])
    return gases, _sweep(gases, beta=0.5, wall_to_total_temperature=0.1)


def tables_regenerated() -> Iterator[Check]:
    printed: Any = printed_corrections()
    gas, *places = np.nonzero(np.isfinite(printed).any(axis=0))
    beta, wall, speed = (
        np.array(axis)[place, None] for axis, place in zip(AXES, places, strict=True)
    )
    gases = jh.RigidSphereGas.of(np.array(INJECTANTS)[gas, None])
    factors = _factors(*_sweep(gases, beta=beta, wall_to_total_temperature=wall, dissipation=speed))
    errors = np.abs(
        np.asarray(factors / _factors(*_reference()[1])[:, gas]) / printed[:, gas, *places] - 1
    )
    at_nose = (beta[:, 0] >= 0.5) & (speed[:, 0] == 0) & ((beta[:, 0] > 0.5) | (wall[:, 0] > 0.1))
    elsewhere = (beta[:, 0] < 0.5) | (speed[:, 0] > 0)
    for number, (name, row) in enumerate(zip(_QUANTITIES, errors, strict=True)):
        listed = np.isfinite(printed[number, gas, *places])
        for where, chosen in (("at stagnation points", at_nose), ("elsewhere", elsewhere)):
            found = np.nan_to_num(row[listed & chosen], nan=np.inf)
            label = f"Table 8.{number + 2}, {name}, {found.size} entries {where}"
            yield Check(f"{label}: median", float(np.median(found)), None)
            yield Check(f"{label}: worst", float(found.max()), None)


def constants_refitted() -> Iterator[Check]:
    gases, (blowing, ratios, used) = _reference()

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
        heat = _factors(*_sweep(gases, beta=0.5, wall_to_total_temperature=0.1))[2]
        exponent = np.polyfit(np.log(capacities[:, 0]), np.log(heat), 1)[0]
        yield Check(
            f"Exponent of cp in a_H, for the mass and size of {name}", float(exponent), None
        )


CASES = (tables_regenerated, constants_refitted, heat_capacity_exponent)
