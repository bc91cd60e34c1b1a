"""What `jaxheat run`, `sweep`, `heat` and `check` do: compute, and gather the results.

How those results look is the job of `reports`.
"""

from jaxheat.runs.results import CaseResult
from jaxheat.runs.running import run_case

__all__ = ["CaseResult", "run_case"]
