"""Likelihood and time of fit_phase_type beside the package phasedist, on one claims file.

    pip install phasedist
    python benchmarks/fitting.py claims.csv --orders 3 5

Both likelihoods are recomputed here with SciPy's matrix exponential. Times are CPU seconds. Each
fit runs in a process of its own, so that one that overruns can be stopped.
"""

import argparse
import functools
import importlib.util
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.optimize  # noqa: F401  (loaded before the clock starts)
from scipy.linalg import expm

import symruin as sr

# The peer's name for each structure that both have.
PEER_NAMES = {"coxian": "coxian", "general": "general", "hyperexponential": "hyperexp"}

Fitted = tuple[float, np.ndarray, np.ndarray]


def fit_symruin(amounts: np.ndarray, order: int, structure: str) -> Fitted:
    start = time.process_time()
    fit = sr.fit_phase_type(amounts, order, structure)
    seconds = time.process_time() - start
    alpha, generator = (np.array(part, dtype=float) for part in fit.law._phases())
    if not np.isclose(fit.loglik, loglik(amounts, alpha, generator), rtol=1e-9):
        raise RuntimeError("symruin reports a log-likelihood that its law does not have.")
    return seconds, alpha, generator


def fit_peer(amounts: np.ndarray, order: int, structure: str, iterations: int) -> Fitted:
    import phasedist

    start = time.process_time()
    fit = phasedist.fit(
        obs=amounts.copy(), nphases=order, dtype=PEER_NAMES[structure], seed=0, itermax=iterations
    )
    seconds = time.process_time() - start
    return seconds, np.asarray(fit.getinitdist()).ravel(), np.asarray(fit.getphasegen())


def loglik(amounts: np.ndarray, alpha: np.ndarray, generator: np.ndarray) -> float:
    flows = expm(np.multiply.outer(amounts, generator))
    return float(np.log(alpha @ flows @ -generator.sum(axis=1)).sum())


def measure(fitter: Callable[..., Fitted], amounts: np.ndarray, order: int, structure: str) -> str:
    seconds, alpha, generator = fitter(amounts, order, structure)
    return f"{loglik(amounts, alpha, generator):.3f} | {seconds:.1f}"


def many_claims(count: int, order: int) -> str:
    amounts = np.random.default_rng(0).lognormal(8, 1.5, count)
    start = time.process_time()
    sr.fit_phase_type(amounts, order)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{seconds:.1f} s, peak memory {megabytes:.0f} MB"


def apart(limit: float, job: Callable[..., str], *arguments: object) -> str:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(job, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return f"stopped | over {limit:g} by the clock"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", help="a CSV or xlsx file of claims")
    parser.add_argument("--orders", type=int, nargs="+", default=[3, 5])
    parser.add_argument("--structures", nargs="+", choices=PEER_NAMES, default=list(PEER_NAMES))
    parser.add_argument("--limit", type=float, default=300, help="seconds allowed for one fit")
    parser.add_argument("--iterations", type=int, default=100_000, help="phasedist's itermax")
    options = parser.parse_args()
    capped_peer = functools.partial(fit_peer, iterations=options.iterations)
    amounts = sr.read_claims(options.file).amounts
    has_peer = importlib.util.find_spec("phasedist") is not None

    print(f"{len(amounts):,} claims\n")
    print("| structure | order | symruin loglik | s | phasedist loglik | s |")
    print("|---|---|---|---|---|---|")
    for structure in options.structures:
        for order in options.orders:
            case = amounts, order, structure
            ours = apart(options.limit, measure, fit_symruin, *case)
            peer = (
                apart(options.limit, measure, capped_peer, *case) if has_peer else "not installed |"
            )
            print(f"| {structure} | {order} | {ours} | {peer} |", flush=True)
    large = apart(options.limit, many_claims, 100_000, 5)
    print(f"\n100,000 simulated lognormal claims, Coxian order 5: {large}")


if __name__ == "__main__":
    main()
