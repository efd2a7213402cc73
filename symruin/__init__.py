"""Insurance ruin theory in closed form: exact formulas, LaTeX and fast functions."""

from . import symbols
from ._errors import (
    AccuracyError,
    InputError,
    LimitError,
    SymruinError,
    SymruinWarning,
    UndefinedError,
    UnsupportedError,
)
from ._fitting.claims import read_claims
from ._fitting.fit import fit_phase_type
from ._formula.formula import Formula
from ._laws.combined import Mixture
from ._laws.elementary import Deterministic, Lomax, Pareto, Uniform
from ._laws.given import from_density, from_laplace
from ._laws.rational import (
    Coxian,
    Erlang,
    Exponential,
    GeneralizedErlang,
    HyperExponential,
    Kn,
    PhaseType,
)
from ._laws.smooth import Gamma, InverseGaussian, Lognormal, Weibull
from ._models.risk_model import RiskModel

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Coxian",
    "Deterministic",
    "Erlang",
    "Exponential",
    "Formula",
    "Gamma",
    "GeneralizedErlang",
    "HyperExponential",
    "InputError",
    "InverseGaussian",
    "Kn",
    "LimitError",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Pareto",
    "PhaseType",
    "RiskModel",
    "SymruinError",
    "SymruinWarning",
    "UndefinedError",
    "Uniform",
    "UnsupportedError",
    "Weibull",
    "fit_phase_type",
    "from_density",
    "from_laplace",
    "read_claims",
    "symbols",
]
