"""The nominal flight of a case over a grid of its keys: sweep.zarr, sweep.csv and sweep.html."""

import dataclasses
import functools
import itertools
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxheat.cases import dispersions, inputs
from jaxheat.cases.case import LoadedCase
from jaxheat.cases.keys import KEYS, number_kind
from jaxheat.cases.loading import read_variant
from jaxheat.files.errors import InputError, located, remedy
from jaxheat.files.output_folder import staged
from jaxheat.files.tables.writer import save_csv
from jaxheat.heating import trajectory_heating
from jaxheat.reports import sweep_page
from jaxheat.reports.flight_columns import heading
from jaxheat.reports.quantities import figures
from jaxheat.runs.ensemble import chunk_members
from jaxheat.studies.axes import Description, Listed
from jaxheat.studies.campaign import Campaign
from jaxheat.studies.chunks import Plan, evaluate
from jaxheat.studies.store import Contents, Variable

if TYPE_CHECKING:
    import xarray

MAX_POINTS, MAX_VARIANTS = 1_000_000, 100
STORE, FILES = "sweep.zarr", ("sweep.csv", "sweep.html")


@dataclasses.dataclass(frozen=True)
class CaseGrid:
    """`choices` are the keys that hold words, and `variants` has a case for each set of them."""

    choices: dict[str, np.ndarray]
    numbers: dict[str, np.ndarray]
    variants: dict[tuple[int, ...], LoadedCase]

    @staticmethod
    def of(source: str, axes: Mapping[str, np.ndarray]) -> "CaseGrid":
        choices = {key: values for key, values in axes.items() if values.dtype.kind == "U"}
        numbers = {key: values for key, values in axes.items() if key not in choices}
        if math.prod(map(len, choices.values())) > MAX_VARIANTS:
            raise InputError(f"over {MAX_VARIANTS} combinations of words; sweep fewer")
        if (points := math.prod(map(len, axes.values()))) > MAX_POINTS:
            raise InputError(f"the grid has {points:,} points, and the limit is {MAX_POINTS:,}")
        variants = {}
        for place in itertools.product(*(range(len(values)) for values in choices.values())):
            changes = {key: str(choices[key][k]) for key, k in zip(choices, place, strict=True)}
            # A number that the case lacks, such as a fixed wall temperature, is first given to it.
            present = dispersions.nominal_numbers(read_variant(source, changes).settings)
            for key in (numbers.keys() & KEYS.keys()) - present.keys():
                changes[key] = f"{numbers[key][0]} {number_kind(key).dimension.si}"
            variants[place] = case = read_variant(source, changes)
            used = [
                k
                for k in dispersions.nominal_numbers(case.settings)
                if not k.startswith("atmosphere.")
            ]
            for key in numbers.keys() - used:
                raise InputError(
                    f"{key}: not a number that this case's nominal flight uses; {remedy(key, used)}"
                )
        return CaseGrid(choices, numbers, variants)

    def run(
        self, folder: Path, progress: Callable[[int, int], None], *, overwrite: bool
    ) -> "xarray.Dataset":
        """The dataset of the store, which is finished if it was begun."""
        axes, first = self.choices | self.numbers, next(iter(self.variants.values()))
        sizes = {key: len(values) for key, values in axes.items()}
        # A chunk must lie within one variant.
        most = min(
            math.prod(map(len, self.numbers.values())), *map(chunk_members, self.variants.values())
        )
        plan = Plan.of(tuple(sizes.values()), most)
        # Variants differ in what they have: one planet has a radiation model, and another not.
        variables: dict[str, Variable] = {}
        for place in self.variants:
            example = _figures(self, plan.indices([*place, *[0] * len(self.numbers)], np))
            variables |= {name: Variable((), rows.dtype) for name, rows in example.items()}

        def kernel(grid: CaseGrid, indices: list[Any]) -> dict[str, np.ndarray]:
            found = _figures(grid, indices)
            absent = variables.keys() - found.keys()
            return found | {name: np.full_like(found["heat_load"], np.nan) for name in absent}

        listed = {key: Listed(values) for key, values in axes.items()}
        fixed = {
            k: v
            for k, v in first.settings.items()
            if k != "title" and not k.startswith("ensemble.")
        }
        identity: dict[str, Description] = {
            "case": json.dumps(fixed, sort_keys=True),
            "input file": sorted(first.checksums.values()),
        }
        identity |= {f"axis {key!r}": axis.description() for key, axis in listed.items()}
        campaign = Campaign(
            Contents(sizes, listed, variables, identity),
            plan,
            functools.partial(evaluate, kernel, self, compiled=False),
        )
        try:
            return campaign.run(folder / STORE, None, progress, overwrite=overwrite).load()
        except ValueError as error:
            raise InputError(str(error).replace("ask to overwrite it", "add --force")) from None

    def write(
        self, dataset: "xarray.Dataset", folder: Path, quantity: str, *, overwrite: bool
    ) -> None:
        axes, case = self.choices | self.numbers, next(iter(self.variants.values()))
        columns = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        columns |= {name: dataset[name].values for name in sweep_page.ordered(dataset)}
        page = sweep_page.render(case.settings.get("title") or case.source, axes, dataset, quantity)
        table = (
            (key, column.ravel().tolist())
            if key in self.choices
            else (heading(key), column.ravel())
            for key, column in columns.items()
        )
        with staged(folder, FILES, overwrite=overwrite) as scratch:
            save_csv(scratch / "sweep.csv", table)
            (scratch / "sweep.html").write_text(page, encoding="utf-8")


def _figures(grid: CaseGrid, indices: list[Any]) -> dict[str, np.ndarray]:
    words, rest = indices[: len(grid.choices)], indices[len(grid.choices) :]
    case = grid.variants[tuple(int(index[0]) for index in words)]
    mesh = np.meshgrid(
        *(values[k] for values, k in zip(grid.numbers.values(), rest, strict=True)), indexing="ij"
    )
    changes = {key: values.ravel() for key, values in zip(grid.numbers, mesh, strict=True)}
    with located(case.source):
        flight = inputs.trajectory(case, case.planet, changes)
        heating = trajectory_heating(
            case.planet.gas, flight, **inputs.heating_arguments(case, changes)
        )
    return {
        name: np.broadcast_to(rows, math.prod(map(len, rest)))
        for name, rows in figures(heating).items()
    }
