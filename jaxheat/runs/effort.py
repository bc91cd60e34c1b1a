"""Which parts of a run take less time to compute than to compile well."""

from jaxheat.cases import inputs
from jaxheat.cases.case import LoadedCase
from jaxheat.heating.convective_flux import is_costly
from jaxheat.heating.wall import require_wall

_FEW_MEMBERS, _FEW_COSTLY_MEMBERS = 4096, 64


def has_costly_heating(case: LoadedCase) -> bool:
    """Whether a layer, or the chemistry of the wall, is solved at every station."""
    given = inputs.heating_arguments(case, {})
    blown, wall = given["injection"] is not None, require_wall(given["wall_temperature"])
    return wall.ablates or is_costly(given["method"], blown=blown)


def flies_briefly(case: LoadedCase) -> bool:
    return case.settings.get("ensemble.members", 0) <= _FEW_MEMBERS


def heats_briefly(case: LoadedCase) -> bool:
    few = _FEW_COSTLY_MEMBERS if has_costly_heating(case) else _FEW_MEMBERS
    return case.settings.get("ensemble.members", 0) <= few
