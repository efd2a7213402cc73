"""CPU time of the discrete model, from building it to its values."""

import time
from fractions import Fraction

import numpy as np

import symruin as sr

TWO_PHASES = "ZeroTruncatedNegativeBinomial(2, 3/5)"
TABLE = sr.Tabulated({k: Fraction(101 - k, 5050) for k in range(1, 101)})
GRID = np.arange(10_000)
CASES = {
    "2 phases, geometric waits, u = 1": (TWO_PHASES, "Geometric(1/4)", 1),
    "2 phases, loading 1e-6, u = 1e6": (TWO_PHASES, "Geometric(12/25/1.000001)", 10**6),
    "2 phases, Poisson waits, 10,000 u": (TWO_PHASES, "from_pgf(s*exp(3*(s - 1)))", GRID),
    "100 values, geometric waits, 10,000 u": (TABLE, "Geometric(1/40)", GRID),
    "100 values, Poisson waits, 10,000 u": (TABLE, "from_pgf(s*exp(39*(s - 1)))", GRID),
}

if __name__ == "__main__":
    sr.DiscreteRiskModel("Geometric(1/2)", "Geometric(1/3)").ruin_probability()(1)
    for title, (claims, waits, surplus) in CASES.items():
        start = time.process_time()
        sr.DiscreteRiskModel(claims, waits).ruin_probability()(surplus)
        print(f"{title:42}{time.process_time() - start:7.3f} s")
