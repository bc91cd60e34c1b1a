"""Run a case, and keep what comes of it."""

from jaxheat.files.runs.results import CaseResult
from jaxheat.files.runs.running import run_case

__all__ = ["CaseResult", "run_case"]
