"""Run a case, and keep what comes of it."""

from jaxheat.runs.results import CaseResult
from jaxheat.runs.running import run_case

__all__ = ["CaseResult", "run_case"]
