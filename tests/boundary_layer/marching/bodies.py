"""The bodies and the flight that the tests of the march share, and so compile only once."""

import numpy as np

import jaxheat as jh

AIR, PERFECT, PLATE = jh.Gas("air"), jh.PerfectGas(), jh.FlatPlate(length=1.0)
CONE = jh.SphereCone(nose_radius=0.05, half_angle=0.25, length=0.6)
FLIGHT = {"velocity": 6e3, "density": 0.05, "temperature": 220.0, "wall_temperature": 1e3}
SOUND = np.sqrt(1.4 * 8.314462618 / 0.028965 * 220.0)


def heating(body=CONE, gas=AIR, **changes):
    return jh.body_heating(gas, body, **FLIGHT | changes)
