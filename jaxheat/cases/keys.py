"""Every key of a case file, with its kind and its default. A new section starts here."""

import math

from jaxheat.cases import model_names, surface, values
from jaxheat.cases.body import BODY_KEYS
from jaxheat.cases.values import Choice, Key, Number
from jaxheat.files.units import (
    ANGLE,
    AREA,
    DENSITY,
    ENTHALPY,
    LENGTH,
    MASS,
    SPEED,
    TEMPERATURE,
    Dimension,
)
from jaxheat.flight import perturbed, vehicle
from jaxheat.numerics.ranges import FRACTION, NON_NEGATIVE, POSITIVE, POSITIVE_FRACTION

FORMAT = 1
MAX_MEMBERS = 1_000_000


_ALTITUDE = Number(LENGTH, vehicle.ALTITUDE)
_RIGHT_ANGLE = Number(ANGLE, vehicle.RIGHT_ANGLE)
_COLUMNS = values.Named(values.Heading(), '{ altitude = "1 [km]", density = "rho_avg" }')
_MASS_FLUX = Dimension("mass flux", "kg/(m^2 s)", "g/(cm^2 s)")
_METHOD = Choice("method", model_names.METHODS)

KEYS = {
    "format": Key(values.Whole(1, 1000), FORMAT),
    "title": Key(values.Text()),
    "planet": Key(Choice("planet", model_names.PLANETS)),
    "vehicle.mass": Key(Number(MASS, POSITIVE)),
    "vehicle.reference_area": Key(Number(AREA, POSITIVE)),
    "vehicle.drag_coefficient": Key(values.Drag()),
    "vehicle.lift_to_drag": Key(Number(allowed=vehicle.LIFT_TO_DRAG), 0.0),
    "vehicle.bank_angle": Key(Number(ANGLE), 0.0),
    "vehicle.nose_radius": Key(Number(LENGTH, POSITIVE)),
    "vehicle.emissivity": Key(Number(allowed=POSITIVE_FRACTION), 0.85),
    "entry.altitude": Key(_ALTITUDE),
    "entry.velocity": Key(Number(SPEED, vehicle.SPEED)),
    "entry.flight_path_angle": Key(_RIGHT_ANGLE),
    "entry.final_altitude": Key(_ALTITUDE, 0.0),
    "entry.exit_altitude": Key(_ALTITUDE),
    "entry.latitude": Key(_RIGHT_ANGLE, 0.0),
    "entry.longitude": Key(Number(ANGLE), 0.0),
    "entry.heading": Key(Number(ANGLE), math.pi / 2),
    "trajectory.file": Key(values.File()),
    "trajectory.columns": Key(_COLUMNS),
    "atmosphere.model": Key(values.Text()),
    "atmosphere.file": Key(values.File()),
    "atmosphere.columns": Key(_COLUMNS),
    "atmosphere.profiles": Key(values.Files()),
    "atmosphere.profile_columns": Key(_COLUMNS),
    "atmosphere.density_sigma": Key(Number(allowed=perturbed.SIGMA), 0.0),
    "atmosphere.correlation_length": Key(Number(LENGTH, POSITIVE), 10e3),
    "gas.composition": Key(values.Composition()),
    "gas.basis": Key(Choice("basis", ("mole", "mass"))),
    "gas.species": Key(values.Several(values.Text())),
    "gas.thermo_file": Key(values.File()),
    "gas.transport": Key(Choice("transport model", model_names.TRANSPORT), "collision-integrals"),
    "heating.method": Key(_METHOD, "boundary-layer"),
    "heating.constants": Key(values.Named(Number(allowed=POSITIVE), "{ multiplier = 1.1 }")),
    "heating.wall_temperature": Key(
        Number(TEMPERATURE, POSITIVE, words=(model_names.RADIATIVE_EQUILIBRIUM,)),
        model_names.RADIATIVE_EQUILIBRIUM,
    ),
    "heating.sink_temperature": Key(Number(TEMPERATURE, NON_NEGATIVE), 0.0),
    "heating.rarefaction": Key(
        Choice("rarefaction model", model_names.RAREFACTION), "free-molecule"
    ),
    "heating.accommodation": Key(Number(allowed=FRACTION), 1.0),
    "heating.radiation": Key(Choice("radiation model", ("auto", *model_names.RADIATION)), "auto"),
    "heating.compare": Key(values.Several(_METHOD)),
    "surface.material": Key(Choice("material", surface.MATERIALS)),
    "surface.char": Key(values.Text()),
    "surface.density": Key(Number(DENSITY, POSITIVE)),
    "surface.enthalpy": Key(Number(ENTHALPY)),
    "surface.pyrolysis_gas": Key(values.Composition()),
    "surface.char_yield": Key(Number(allowed=POSITIVE_FRACTION)),
    "surface.fail_temperatures": Key(
        values.Named(Number(TEMPERATURE, POSITIVE), '{ W = "3680 K" }')
    ),
    "surface.blowing_factor": Key(Number(allowed=NON_NEGATIVE)),
    "surface.onset_temperature": Key(Number(TEMPERATURE, POSITIVE)),
    "surface.coolant": Key(values.Composition()),
    "surface.rate": Key(Number(_MASS_FLUX, NON_NEGATIVE)),
    "surface.supply_temperature": Key(Number(TEMPERATURE, POSITIVE)),
    "surface.latent_heat": Key(Number(ENTHALPY, NON_NEGATIVE)),
    "surface.blockage": Key(Choice("set of constants", surface.BLOCKAGES)),
    **{f"body.{name}": key for name, key in BODY_KEYS.items()},
    "ensemble.members": Key(values.Whole(0, MAX_MEMBERS)),
    "ensemble.seed": Key(values.Whole(0, 2**32 - 1), 0),
    "ensemble.dispersions": Key(values.Deferred()),
}

SECTIONS = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS if "." in key))
AERODYNAMICS = ("vehicle.mass", "vehicle.reference_area", "vehicle.drag_coefficient")
CONSTANTS = "heating.constants."
"""What the key of one of the method's constants starts with."""


def holds_number(key: str) -> bool:
    """Whether a key can hold a number. One that is not in `KEYS` is a method's constant."""
    return key not in KEYS or isinstance(KEYS[key].kind, Number)


def number_kind(key: str) -> Number:
    """The dimension and range of a number that can be dispersed or swept."""
    kind = KEYS[key].kind if key in KEYS else Number(allowed=POSITIVE)
    assert isinstance(kind, Number)
    return kind
