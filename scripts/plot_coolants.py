"""Draw the coolants compared in docs/injection.md."""

import itertools
from pathlib import Path

import numpy as np

import jaxheat as jh
from jaxheat.reports.drawing import DASHES, SERIES, as_svg, panels, styled

COOLANTS = np.array(["H2", "He", "CH4", "H2O", "air", "CO2", "Xe"])


def main() -> None:
    gases = jh.RigidSphereGas.of(COOLANTS[:, None])
    blowing = np.linspace(0, 1.2, 61)
    layers = jh.binary_layer(
        jh.RigidSphereGas.of("air"),
        gases,
        beta=0.5,
        wall_to_total_temperature=0.5,
        wall_stream_function=-blowing,
    )
    with styled():
        figure, (heat, speed) = panels(2, 3.6)
        dashes = itertools.cycle(("-", *DASHES))
        for k, (name, color, line) in enumerate(zip(COOLANTS, SERIES, dashes, strict=False)):
            flux = layers.wall_heat_flux[k]
            heat.plot(blowing, flux / flux[0], color=color, ls=line, label=name)
            distance = jh.howarth_distance(eta=layers.eta[k, 25], density=layers.density[k, 25])
            speed.plot(distance, layers.velocity[k, 25], color=color, ls=line)
        heat.set(xlabel="Blowing, −f_w", ylabel="Heat flux over that with no blowing")
        speed.set(xlabel="Height, ∫(ρ_e/ρ) dη", ylabel="u/u_e at −f_w = 0.5", xlim=(0, 8))
        figure.legend(loc="outside upper center", ncols=len(COOLANTS))
        (Path(__file__).parents[1] / "docs" / "coolants.svg").write_text(as_svg(figure), "utf-8")


if __name__ == "__main__":
    main()
