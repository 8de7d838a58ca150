"""Bayesian loss models: from claims to capital.

The names in `__all__` are the public interface. Where each is defined inside the package may change.
"""

from companion import pricing, rating
from companion.capital import surplus
from companion.capital.portfolio import portfolio
from companion.capital.ruin import ruin_capital, ruin_probability
from companion.claims import datasets
from companion.claims.claims import Claims
from companion.display import plots
from companion.display.answers import check_answer
from companion.display.explorer import Explorer
from companion.display.panel import Panel
from companion.display.prior_explorer import prior_explorer
from companion.display.slider import Slider
from companion.display.style import COLORS, use_style
from companion.distributions import (
    MBBEFD,
    Binomial,
    Burr,
    ClaytonCopula,
    Count,
    Coxian,
    Empirical,
    Exponential,
    Gamma,
    GaussianCopula,
    GeneralizedExtremeValue,
    GeneralizedPareto,
    GumbelCopula,
    Loglogistic,
    Lognormal,
    Lomax,
    NegativeBinomial,
    NeymanA,
    Pareto,
    Poisson,
    PoissonInverseGaussian,
    Renewal,
    Size,
    Spliced,
    StudentCopula,
    Truncated,
    Weibull,
    ZeroInflated,
    ZeroModified,
)
from companion.forecasting.backtests import backtest
from companion.forecasting.forecasts import forecast
from companion.inference import conjugate
from companion.inference.checking import criteria
from companion.inference.checking.comparison import compare, stack
from companion.inference.checking.sensitivity import prior_sensitivity
from companion.inference.classical import method_of_moments, mle
from companion.inference.fitting import Fit, fit
from companion.loading import load
from companion.loss import crosschecks
from companion.loss.aggregate import UnstableMomentWarning, compound
from companion.loss.base import Loss
from companion.loss.programme import Programme
from companion.loss.treaties import Layer, QuotaShare, SurplusShare
from companion.loss.years import year_loss_table
from companion.mcmc import diagnostics, samplers
from companion.pricing.blending import blend_exposure
from companion.pricing.exposure import exposure_model, exposure_rate
from companion.pricing.pure_premium import layer_premium
from companion.pricing.quotes import quote
from companion.rating.credibility import buhlmann_straub
from companion.reading.claims import read_claims
from companion.reading.triangles import read_triangle
from companion.reserving.bayesian.mixture import reserve
from companion.reserving.bootstrap import odp_bootstrap
from companion.reserving.classical import bornhuetter_ferguson, cape_cod, chain_ladder
from companion.writing.spreadsheet import write_table

__all__ = [
    # Counts and sizes
    "Binomial", "Count", "NegativeBinomial", "NeymanA", "Poisson", "PoissonInverseGaussian", "Renewal",
    "ZeroInflated", "ZeroModified",
    "Burr", "Coxian", "Empirical", "Exponential", "Gamma", "GeneralizedExtremeValue", "GeneralizedPareto",
    "Loglogistic", "Lognormal", "Lomax", "Pareto", "Size", "Spliced", "Truncated", "Weibull",
    "MBBEFD",
    # Data
    "Claims", "datasets", "read_claims", "read_triangle",
    # Inference
    "Fit", "compare", "conjugate", "criteria", "diagnostics", "fit", "load", "method_of_moments", "mle",
    "prior_sensitivity", "samplers", "stack",
    # Forecasts
    "backtest", "forecast",
    # Risk
    "Loss", "UnstableMomentWarning", "compound", "crosschecks", "ruin_capital", "ruin_probability", "surplus",
    # Treaties and prices
    "Layer", "Programme", "QuotaShare", "SurplusShare", "blend_exposure", "exposure_model", "exposure_rate",
    "layer_premium", "pricing", "quote", "year_loss_table",
    # Rating
    "buhlmann_straub", "rating",
    # Dependence
    "ClaytonCopula", "GaussianCopula", "GumbelCopula", "StudentCopula", "portfolio",
    # Reserves
    "bornhuetter_ferguson", "cape_cod", "chain_ladder", "odp_bootstrap", "reserve",
    # Display
    "COLORS", "Explorer", "Panel", "Slider", "check_answer", "plots", "prior_explorer", "use_style",
    "write_table",
]  # fmt: skip
