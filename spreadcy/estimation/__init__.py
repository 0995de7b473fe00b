"""Histories and quotes in, models out. SciPy is imported only when a fit runs."""

from .calibration import calibrate, calibrate_marginal
from .copulas import compare_copulas, fit_copula
from .expiry_copula import match_at_expiry
from .histories import fit_model
from .marginals import FITTABLE, fit_marginal
from .quotes import filter_quotes
from .results import Calibration, Fit
from .samples import ranks
from .smile import fit_smile
from .study import study_parameter_map

__all__ = [
    "FITTABLE",
    "Calibration",
    "Fit",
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
