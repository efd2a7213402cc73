"""Insurance ruin theory in closed form: exact formulas, LaTeX and fast functions."""

import importlib as _importlib
import typing as _typing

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
from ._models.risk_model import RiskModel

if _typing.TYPE_CHECKING:
    from ._fitting.claims import read_claims
    from ._fitting.fit import fit_phase_type
    from ._models.discrete_model import DiscreteRiskModel
    from ._verify.identity import verify
    from ._verify.verdict import Verdict

# Loaded on first use, which keeps the command quick to start.
_LATER = {
    "read_claims": "._fitting.claims",
    "fit_phase_type": "._fitting.fit",
    "DiscreteRiskModel": "._models.discrete_model",
    "verify": "._verify.identity",
    "Verdict": "._verify.verdict",
}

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


def __getattr__(name: str) -> object:
    if name not in _LATER:
        raise AttributeError(f"module 'symruin' has no attribute {name!r}", name=name)
    return getattr(_importlib.import_module(_LATER[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
