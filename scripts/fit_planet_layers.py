"""Fit the temperatures of the layered planet models to published profiles, and print them.

    python -m scripts.fit_planet_layers REFERENCE_DIR

The levels are those already in jaxheat/flight/planet.py. Their temperatures are fitted to the
logarithm of the density, most strongly where entries are heated, and drawn towards the published
temperatures. The hydrostatic law and the planet's constants are not adjusted.
"""

import argparse
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
from scipy.optimize import least_squares

from jaxheat.flight import LayeredAtmosphere, Planet
from validation.profiles import PROFILES, read_profile


def fit(name: str, reference: Path) -> tuple[int, ...]:
    model = Planet(name).atmosphere
    assert isinstance(model, LayeredAtmosphere)
    table = read_profile(reference, name)
    levels = np.asarray(model.altitude)
    # As many samples in each layer, whatever its depth and the table's spacing.
    altitude = np.interp(np.linspace(0, levels.size - 1, 200), np.arange(levels.size), levels)
    altitude = np.minimum(altitude, table.valid_range.high)
    published = table(altitude)
    heated = (published.density > 1e-7) & (published.density < 3e-2)
    density_weight = np.where(heated, 1.0, 0.3)

    def residuals(log_temperature: np.ndarray) -> np.ndarray:
        air = eqx.tree_at(lambda m: m.temperature, model, np.exp(log_temperature))(altitude)
        density = density_weight * np.log(air.density / published.density)
        return np.concatenate([density, 0.3 * np.log(air.temperature / published.temperature)])

    # The temperature at zero altitude is kept, so that the density there is right too.
    start = np.log(table(np.minimum(levels, table.valid_range.high)).temperature)
    fitted = least_squares(lambda x: residuals(np.r_[start[0], x]), start[1:]).x
    return tuple(round(float(value)) for value in np.exp(np.r_[start[0], fitted]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder that holds atmospheres/")
    reference = parser.parse_args().reference
    jax.config.update("jax_enable_x64", True)
    for name in PROFILES:
        print(name, fit(name, reference))


if __name__ == "__main__":
    main()
