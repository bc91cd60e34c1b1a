"""Draw the figure in docs/convection.md: python scripts/plot_lander.py NEW.svg"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import jaxheat as jh
from jaxheat.reports import drawing

SHAPES = {
    "Plate, 0.3048 m long": jh.FlatPlate(length=0.3048),
    "Cylinder, 0.3048 m across": jh.Cylinder(diameter=0.3048),
}
WINDS = np.linspace(1.0, 72.0, 72)


def coefficient(gas: jh.Gas, atmosphere: jh.Atmosphere, shape: jh.Shape, wind: Any) -> np.ndarray:
    ground = atmosphere(0.0)
    found = jh.convection(
        gas, shape, velocity=wind, pressure=ground.pressure, temperature=ground.temperature
    )
    return np.asarray(found.heat_transfer_coefficient)


def draw() -> Any:
    mars = jh.Planet("mars")
    figure, panels = drawing.panels(2, height=4.2)
    for axes, (title, shape) in zip(panels, SHAPES.items(), strict=True):
        for number in range(1, 11):
            model, warm = jh.chue_mars(f"VM-{number}"), number % 2 == 1
            wind, colour = float(model.continuous_wind), drawing.VERMILION if warm else drawing.BLUE
            winds = WINDS * wind / WINDS[-1]
            curve = coefficient(model.gas, model, shape, winds)
            label = f"Chue's models at {275 if warm else 200} K"
            style: Any = {"ls": "-" if warm else "--", "marker": "o" if warm else "s", "ms": 4}
            shown = label if number < 3 else None
            axes.plot(winds, curve, color=colour, lw=0.8, markevery=[-1], label=shown, **style)
            place: Any = {"xytext": (5, 0), "textcoords": "offset points", "va": "center"}
            place["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            axes.annotate(f"VM-{number}", (wind, curve[-1]), color=colour, fontsize=8, **place)
        today = coefficient(mars.gas, mars.atmosphere, shape, WINDS[WINDS <= 30])
        axes.plot(WINDS[WINDS <= 30], today, color=drawing.INK, lw=2.2, label="Mars as known today")
        axes.set(
            title=title, xlabel="Wind [m/s]", ylabel="h [W/(m² K)]", xlim=(0, 76), ylim=(0, 6.5)
        )
    drawing.legend_above(figure, panels[0])
    return figure


if __name__ == "__main__":
    with drawing.styled(), Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        file.write(drawing.as_svg(draw()))
