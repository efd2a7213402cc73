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
from ._formula.formula import Formula
from ._laws.combined import Mixture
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
from ._models.risk_model import RiskModel

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Coxian",
    "Erlang",
    "Exponential",
    "Formula",
    "GeneralizedErlang",
    "HyperExponential",
    "InputError",
    "Kn",
    "LimitError",
    "Mixture",
    "PhaseType",
    "RiskModel",
    "SymruinError",
    "SymruinWarning",
    "UndefinedError",
    "UnsupportedError",
    "from_density",
    "from_laplace",
    "symbols",
]
