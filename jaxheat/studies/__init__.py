"""Sweeps, calibration and sensitivity of any function. Nothing here knows any physics."""

from jaxheat.studies.axes import QuasiRandom, Random, RandomKey, Span
from jaxheat.studies.bootstrap import Bootstrap
from jaxheat.studies.calibration import calibrate
from jaxheat.studies.fit import Fit
from jaxheat.studies.labelled import Labelled
from jaxheat.studies.local import Sensitivity, sensitivity
from jaxheat.studies.losses import CauchyLoss, HuberLoss, Loss
from jaxheat.studies.prediction import Prediction
from jaxheat.studies.summaries import Summary
from jaxheat.studies.sweeps import sweep
from jaxheat.studies.variance import Screening, SobolIndices, screening, sobol

__all__ = [
    "Bootstrap",
    "CauchyLoss",
    "Fit",
    "HuberLoss",
    "Labelled",
    "Loss",
    "Prediction",
    "QuasiRandom",
    "Random",
    "RandomKey",
    "Screening",
    "Sensitivity",
    "SobolIndices",
    "Span",
    "Summary",
    "calibrate",
    "screening",
    "sensitivity",
    "sobol",
    "sweep",
]
