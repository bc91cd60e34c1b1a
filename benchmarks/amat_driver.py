"""Time AMAT on the flights in a JSON request. This runs in AMAT's own environment.

python amat_driver.py REQUEST.json
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from AMAT.planet import Planet
from AMAT.vehicle import Vehicle


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    planet = Planet("EARTH")
    planet.J3 = 0.0
    planet.loadAtmosphereModel(request["atmosphere"], 0, 1, 2, 3)
    planet.h_trap = request["final_altitude"]
    mass, area, drag, nose = request["vehicle"]
    vehicle = Vehicle("capsule", mass, mass / (drag * area), 0.0, area, 0.0, nose, planet)

    def fly(angle: float, tolerance: float, interval: float) -> list[float]:
        altitude, velocity = request["altitude"] / 1e3, request["velocity"] / 1e3
        vehicle.setInitialState(altitude, 0.0, 0.0, velocity, 0.0, angle, 0.0, 0.0)
        vehicle.setSolverParams(tolerance)
        vehicle.propogateEntry(request["duration"], interval, 0.0)
        # The trapezoid rule, on the convective flux alone. Its own load includes radiation.
        flux = vehicle.q_stag_con
        load = interval * (flux.sum() - (flux[0] + flux[-1]) / 2)
        return [float(flux.max()), float(load), float(vehicle.acc_net_g.max() * planet.EARTHG)]

    runs: list[dict[str, Any]] = []
    for tolerance, interval in request["settings"]:
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            figures = [fly(angle, tolerance, interval) for angle in request["angles"]]
            seconds.append((time.perf_counter() - start) / len(figures))
        runs.append({"seconds": min(seconds), "figures": figures})
    constants = {"radius": planet.RP, "gravitational_parameter": planet.GM}
    constants |= {"rotation_rate": planet.OMEGA, "j2": planet.J2}
    print(json.dumps({"planet": constants, "runs": runs, "version": version("AMAT")}))


if __name__ == "__main__":
    main()
