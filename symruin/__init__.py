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
from ._laws.discrete import from_pgf
from ._laws.discrete_named import (
    DiscretePhaseType,
    Geometric,
    Tabulated,
    ZeroTruncatedNegativeBinomial,
)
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
from ._models.discrete_model import DiscreteRiskModel
from ._models.risk_model import RiskModel
from ._verify.identity import verify
from ._verify.verdict import Verdict

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Coxian",
    "Deterministic",
    "DiscretePhaseType",
    "DiscreteRiskModel",
    "Erlang",
    "Exponential",
    "Formula",
    "Gamma",
    "GeneralizedErlang",
    "Geometric",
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
    "Tabulated",
    "UndefinedError",
    "Uniform",
    "UnsupportedError",
    "Verdict",
    "Weibull",
    "ZeroTruncatedNegativeBinomial",
    "fit_phase_type",
    "from_density",
    "from_laplace",
    "from_pgf",
    "read_claims",
    "symbols",
    "verify",
]
