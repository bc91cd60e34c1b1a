"""Our integrators, root finders, least squares and splines beside diffrax, optimistix and interpax.

Each job is one that jaxheat gives its own routine. The library gets the same equations and blocks,
and is reported at the fastest of its settings that is as accurate as we are. Times are CPU seconds
of the whole process, so that neither the machine's load nor the use of a second core counts.
"""

from collections.abc import Iterator

from benchmarks.libraries import (
    cone,
    interpolation,
    least_squares,
    newton_systems,
    scalar_roots,
    thermocouple,
    trajectory,
)
from benchmarks.libraries.comparison import compare
from benchmarks.timing import Figure


def run() -> Iterator[Figure]:
    integrators = trajectory, cone, thermocouple
    for module in (*integrators, scalar_roots, newton_systems, least_squares, interpolation):
        for job in module.jobs():
            yield from compare(job)
