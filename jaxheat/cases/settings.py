"""From the tables of a case file to its settings: SI values by dotted key, defaults filled in."""

from collections.abc import Iterator, Mapping
from typing import Any

from jaxheat.cases import model_names
from jaxheat.cases.keys import AERODYNAMICS, FORMAT, KEYS, SECTIONS
from jaxheat.cases.surface import surface_defaults
from jaxheat.cases.values import Origin
from jaxheat.files.errors import InputError, choose, located, quoted, remedy

Settings = dict[str, Any]

_ENTRY = ("entry.altitude", "entry.velocity", "entry.flight_path_angle")
_NEEDS = {
    "atmosphere.columns": "atmosphere.file",
    "atmosphere.profile_columns": "atmosphere.profiles",
    "gas.basis": "gas.composition",
    "body.columns": "body.contour",
}


def read_settings(document: Mapping[str, Any], origin: Origin) -> Settings:
    """Check every key by itself and then against the others. Opens no table but a drag table."""
    # A newer format may well have keys that are unknown here, and that is the thing to say.
    with located("format"):
        if KEYS["format"].kind.read(document.get("format", FORMAT), origin) != FORMAT:
            raise InputError(f"this version reads only format {FORMAT}; upgrade jaxheat")
    given = {}
    for key, value in _flatten(document):
        with located(key):
            given[key] = KEYS[key].kind.read(value, origin)
    if "entry" in document and "trajectory" in document:
        raise InputError("[entry] and [trajectory] are both given; remove one of them")

    unused = {"entry" if "trajectory" in document else "trajectory"}
    unused |= {"body"} - document.keys()
    required = ["planet", "vehicle.nose_radius"]
    required += ["trajectory.file"] if "trajectory" in document else [*AERODYNAMICS, *_ENTRY]
    if any(key in given for key in AERODYNAMICS):
        required += AERODYNAMICS
    if "atmosphere.profiles" not in given:
        if "ensemble" in document:
            required.append("ensemble.members")
        else:
            unused.add("ensemble")
    required += [needed for key, needed in _NEEDS.items() if key in given]
    for key in required:
        if key not in given:
            section, _, name = key.rpartition(".")
            place = f"under [{section}]" if section else "at the top of the file"
            raise InputError(f"{key}: missing; add '{name} = ...' {place}")

    if "surface" in document:
        given = surface_defaults(given) | given
    settings = {
        key: given.get(key, default)
        for key, (_, default) in KEYS.items()
        if key in given or (default is not None and key.partition(".")[0] not in unused)
    }
    if "atmosphere.model" in settings:
        with located("atmosphere.model"):
            settings["atmosphere.model"] = _atmosphere_model(settings)
    return settings


def with_ensemble(settings: Mapping[str, Any], members: int | None, seed: int | None) -> Settings:
    """The settings with another size of ensemble, 0 for none, or another seed."""
    changed = dict(settings)
    if members is not None:
        changed["ensemble.members"] = members
    if seed is not None and not changed.get("ensemble.members"):
        raise InputError("--seed: there is no ensemble; give --members too")
    if "ensemble.members" in changed:
        changed["ensemble.seed"] = changed.get("ensemble.seed", 0) if seed is None else seed
    return changed


def section(settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys of one section, without its name in front."""
    start = f"{name}."
    return {key.removeprefix(start): v for key, v in settings.items() if key.startswith(start)}


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in the shape of a case file."""
    top = {key: value for key, value in settings.items() if "." not in key}
    return top | {name: table for name in SECTIONS if (table := section(settings, name))}


def _flatten(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, content in document.items():
        if name not in SECTIONS:
            yield _known(name), content
        elif isinstance(content, dict):
            yield from ((_known(f"{name}.{key}"), value) for key, value in content.items())
        else:
            raise InputError(f"{name}: must be a section; write [{name}] with its keys below it")


def _known(key: str) -> str:
    if key in KEYS:
        return key
    place, _, name = key.rpartition(".")
    homes = [known.rpartition(".")[0] for known in KEYS if known.rpartition(".")[2] == name]
    if homes:
        advice = f"move it under [{homes[0]}]" if homes[0] else "move it to the top of the file"
    elif place in SECTIONS:
        advice = remedy(name, section(KEYS, place))
    else:
        advice = remedy(name, [*(known for known in KEYS if "." not in known), *SECTIONS])
    raise InputError(f"{key[:100]}: unknown key; {advice}")


def _atmosphere_model(settings: Settings) -> str:
    name, planet = settings["atmosphere.model"], settings["planet"]
    if "atmosphere.file" in settings:
        raise InputError("atmosphere.file is given too; remove one of them")
    if planet not in model_names.ATMOSPHERES:
        raise InputError(f"{planet} has only its own model, not {quoted(name)}; remove this key")
    return choose(name, model_names.ATMOSPHERES[planet], f"model for {planet}")
