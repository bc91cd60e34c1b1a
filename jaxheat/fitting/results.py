"""Calibrate a relation, and write fit.json, residuals.csv and fit.html."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from jax import Array

from jaxheat.files.errors import InputError
from jaxheat.files.output_folder import staged
from jaxheat.files.tables import write_csv
from jaxheat.fitting.measurements import Measurements
from jaxheat.fitting.relations import Numbers, Relation
from jaxheat.numerics.status import failed
from jaxheat.reports import fit_page
from jaxheat.studies import Bootstrap, CauchyLoss, Fit, HuberLoss, calibrate
from jaxheat.version import __version__

FORMAT = 1
FILES = ("residuals.csv", "fit.html", "fit.json")
RESIDUALS = ("relative", "absolute", "reciprocal")
LOSSES = {"squares": None, "huber": HuberLoss(), "cauchy": CauchyLoss()}

_OUTLIER = 4.0


@dataclasses.dataclass(frozen=True)
class Choices:
    """How to fit. `fixed` has the constants that are held, with their values."""

    residuals: str
    loss: str
    fixed: Mapping[str, float]
    bootstrap: int
    seed: int


@dataclasses.dataclass(frozen=True)
class FitResult:
    """The contents of fit.json, and the columns of residuals.csv by name."""

    relation: Relation
    summary: dict[str, Any]
    rows: dict[str, np.ndarray]

    def write(self, folder: Path, *, overwrite: bool) -> None:
        measured, against = self.relation.measured, self.relation.against
        page = fit_page.render(self.summary, self.rows, measured, against)
        units = dict.fromkeys(("measured", "fitted", "low", "high"), measured.si) | {
            against.name: against.si
        }
        with staged(folder, FILES, overwrite=overwrite) as scratch:
            with (scratch / "residuals.csv").open("w", encoding="utf-8", newline="") as file:
                write_csv(
                    file,
                    ((f"{k} [{units[k]}]" if units.get(k) else k, v) for k, v in self.rows.items()),
                )
            (scratch / "fit.html").write_text(page, encoding="utf-8")
            text = json.dumps(self.summary, indent=2, allow_nan=False)
            (scratch / "fit.json").write_text(text + "\n", encoding="utf-8")


def fit_relation(
    relation: Relation, data: Measurements, choices: Choices, about: Mapping[str, Any]
) -> FitResult:
    """`about` says what was fitted to what, for the summary."""
    fit = _calibrate(relation, data, choices)
    if failed(fit.status):
        raise InputError(
            "the fit did not converge; check the data against the model, or --fix a constant"
        )
    band = fit.predict()
    fitted, low, high = map(np.asarray, (band.value, *band.prediction))
    if choices.residuals == "reciprocal":
        fitted, low, high = (
            1 / fitted,
            1 / high,
            np.where(low > 0, 1 / np.where(low > 0, low, 1), np.inf),
        )
    relative = data.observed / fitted - 1
    rows = {"line": data.lines, relation.against.name: data.conditions[relation.against.name]}
    rows |= {
        "measured": data.observed,
        "fitted": fitted,
        "relative_residual": relative,
        "low": low,
        "high": high,
    }

    resampled = fit.bootstrap(choices.bootstrap, seed=choices.seed) if choices.bootstrap else None
    ends, bootstrap_ends = fit.interval(), resampled and resampled.interval()
    constants = {
        name: {
            "value": fit.parameters[name],
            "unit": constant.unit,
            "fixed": name in choices.fixed,
            "published": constant.usual if constant.published else None,
            "standard_error": None if name in choices.fixed else fit.standard_errors[name],
            "interval": None if name in choices.fixed else [end[name] for end in ends],
            "bootstrap_interval": None
            if name in choices.fixed or not bootstrap_ends
            else [end[name] for end in bootstrap_ends],
        }
        for name, constant in relation.constants.items()
    }
    notes = [*data.notes, *_notes(fit, data, choices)]
    if resampled is not None:
        notes += _bootstrap_notes(fit, resampled)
    summary = {
        "format": FORMAT,
        "version": __version__,
        **about,
        "data_sha256": data.checksum,
        "formula": relation.formula,
        **{name: getattr(choices, name) for name in ("residuals", "loss", "bootstrap", "seed")},
        "sigma_given": data.relative_sigma is not None,
        "rows": data.observed.size,
        "constants": constants,
        "names": fit.names,
        **{
            name: getattr(fit, name) for name in ("covariance", "correlations", "scatter", "status")
        },
        "degrees_of_freedom": int(fit.degrees_of_freedom),
        "rms_relative_residual": np.sqrt(np.mean(relative**2)),
        "notes": notes,
    }
    return FitResult(relation, _plain(summary), rows)


def _compared(data: Measurements, residuals: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The observations as `calibrate` gets them, and their σ."""
    observed = 1 / data.observed if residuals == "reciprocal" else data.observed
    if data.relative_sigma is None or residuals == "relative":
        return observed, data.relative_sigma
    return observed, data.relative_sigma * observed


def _calibrate(relation: Relation, data: Measurements, choices: Choices) -> Fit:
    def model(constants: Numbers, conditions: Numbers) -> Array:
        values = relation.predict(constants, conditions)
        return 1 / values if choices.residuals == "reciprocal" else values

    return calibrate(
        model,
        {name: choices.fixed.get(name, c.usual) for name, c in relation.constants.items()},
        *_compared(data, choices.residuals),
        inputs=data.conditions,
        logarithmic=choices.residuals == "relative",
        loss=LOSSES[choices.loss],
        bounds={name: constant.allowed for name, constant in relation.constants.items()},
        frozen=list(choices.fixed),
    )


def _notes(fit: Fit, data: Measurements, choices: Choices) -> Iterator[str]:
    if fit.unidentified:
        names = ", ".join(fit.unidentified)
        yield f"The data cannot identify {names}; --fix one, or add other conditions."
    if fit.at_bounds:
        names = ", ".join(fit.at_bounds)
        yield f"The fit stopped at the limit of {names}, where its error means little."
    sigma, scatter = _compared(data, choices.residuals)[1], float(fit.scatter)
    freedom = float(fit.degrees_of_freedom)
    if sigma is not None and freedom and scatter - 1 > 3 / math.sqrt(2 * freedom):
        yield (
            f"The residuals are {scatter:.2g} times the sigma given, so the errors are too small. "
            "Leave sigma out to have it estimated."
        )
    size = np.abs(fit.residuals) / (scatter if sigma is None else sigma * max(scatter, 1))
    if (far := data.lines[size > _OUTLIER]).size:
        advice = "; --loss huber gives them less weight" if choices.loss == "squares" else ""
        lines = ", ".join(map(str, far[:8])) + ", ..." * (far.size > 8)
        yield f"Over {_OUTLIER:g} standard deviations from the fit: line {lines}{advice}."


def _bootstrap_notes(fit: Fit, resampled: Bootstrap) -> Iterator[str]:
    if lost := np.count_nonzero(resampled.status):
        yield f"{lost:,} of {resampled.status.size:,} bootstrap refits failed and are left out."
    errors = resampled.standard_errors
    if wider := [name for name in fit.names if errors[name] > 1.5 * fit.standard_errors[name]]:
        yield (
            f"The bootstrap finds {', '.join(wider)} less certain than the standard error does, as "
            "when the scatter is uneven. Trust the wider interval, or try other --residuals."
        )


def _plain(value: Any) -> Any:
    """As JSON has it, with null for a number that is not finite."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
