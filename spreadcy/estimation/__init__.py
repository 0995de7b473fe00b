"""Fits of models to price histories and to option quotes. SciPy is imported only when a fit
runs."""

from .histories import fit_model
from .history.copulas import compare_copulas, fit_copula
from .history.marginals import FITTABLE, fit_marginal
from .history.matching import match_at_expiry
from .history.samples import ranks
from .model_fit import ModelFit
from .quotes.calibration import calibrate, calibrate_marginal
from .quotes.filter import Filtered, filter_quotes
from .results import Calibration, Fit
from .smile import SmileFit, fit_smile
from .study import ParameterMap, study_parameter_map

__all__ = [
    "FITTABLE",
    "Calibration",
    "Filtered",
    "Fit",
    "ModelFit",
    "ParameterMap",
    "SmileFit",
    "calibrate",
    "calibrate_marginal",
    "compare_copulas",
    "filter_quotes",
    "fit_copula",
    "fit_marginal",
    "fit_model",
    "fit_smile",
    "match_at_expiry",
    "ranks",
    "study_parameter_map",
]
