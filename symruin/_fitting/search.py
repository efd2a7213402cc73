"""The search for the highest likelihood: many short climbs, then longer ones from the best.

The amount of work is set by counts, never by the clock, so that a seed fixes the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from .families import Branches, Candidate, Chain, Network, normalised
from .nodes import Nodes

STRUCTURES = ("general", "coxian", "hyperexponential", "hyper-erlang")

_FASTEST = 1e14
_ROUNDS = 6
_NEIGHBOURS = 16
# Per observation: a gain below the first is no gain, and a slope below the second is a summit.
_GAIN = 1e-8
_SLOPE = 1e-5


class Summit(NamedTuple):
    value: float
    slope: float
    candidate: Candidate

    @property
    def converged(self) -> bool:
        return self.slope < _SLOPE


def climb(
    start: Candidate, nodes: Nodes, iterations: int, slope: float, tied: bool = False
) -> Summit:
    """Quasi-Newton ascent in the logarithms of the rates and the square roots of the chances.

    In square roots a chance of 0 is an ordinary maximum, which is reached as fast as any other.
    If `tied`, rates that start equal move together.
    """
    from scipy.optimize import minimize

    count = len(start.rates)
    groups = np.unique(start.rates, return_inverse=True)[1] if tied else np.arange(count)
    low, high = math.log(1e-3 / nodes.x[-1]), math.log(min(1e4 / nodes.x[0], _FASTEST))

    def unpack(point: np.ndarray) -> Candidate:
        squares = point[count:].reshape(start.chances.shape) ** 2
        rates = np.exp(np.clip(point[:count], low, high))
        return replace(start, rates=rates, chances=normalised(squares))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        candidate, roots = unpack(point), point[count:].reshape(start.chances.shape)
        if not np.isfinite(point).all():
            return math.inf, np.zeros_like(point)
        value, by_rate, by_chance = candidate.score(nodes)
        lengths = (roots**2).sum(axis=1, keepdims=True)
        centred = by_chance - (by_chance * candidate.chances).sum(axis=1, keepdims=True)
        # The likelihood ignores the length of a row of roots, so a penalty holds it near 1.
        by_root = 2 * roots * centred / lengths - roots * (lengths - 1)
        by_rate = (np.bincount(groups, by_rate) / np.bincount(groups))[groups]
        by_rate[(point[:count] < low) | (point[:count] > high)] = 0
        gradient = np.append(by_rate, by_root)
        if not math.isfinite(value + gradient.sum()):
            return math.inf, np.zeros_like(point)
        return float(((lengths - 1) ** 2).sum()) / 4 - value, -gradient

    point = np.append(np.clip(np.log(start.rates), low, high), np.sqrt(start.chances))
    options = {"maxiter": iterations, "gtol": slope}
    if len(point) <= 130:
        found = minimize(loss, point, jac=True, method="BFGS", options=options)
    else:
        options |= {"maxcor": 40, "ftol": 0}
        found = minimize(loss, point, jac=True, method="L-BFGS-B", options=options)
    if not math.isfinite(found.fun):
        return Summit(-math.inf, math.inf, start)
    return Summit(-found.fun, float(np.abs(found.jac).max()), unpack(found.x).canonical())


def _highest(summits: Iterable[Summit], count: int) -> list[Summit]:
    """The best few, without repeats of one maximum."""
    kept: list[Summit] = []
    for summit in sorted(summits, key=lambda summit: -summit.value):
        if not kept or kept[-1].value - summit.value > _GAIN:
            kept.append(summit)
    return kept[:count]


def _partitions(total: int, largest: int) -> Iterable[tuple[int, ...]]:
    if total == 0:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


class Search:
    """Each structure starts from the best fit of the one inside it, so it never does worse."""

    def __init__(self, nodes: Nodes, order: int, seed: int, report: Callable[[], object]) -> None:
        self.order, self.report = order, report
        self.random = np.random.default_rng(seed)
        self.rough = nodes.condensed(0.5 / math.sqrt(order + 1))
        self.fine = nodes.condensed(0.02)

    def run(self, structure: str) -> Summit:
        if self.order == 1:
            only = Branches(
                np.ones(1), np.ones((1, 1)), np.ones(1, int), structure != "hyper-erlang"
            )
            chain = only.as_chain()
            forms = {"coxian": chain, "general": chain.as_network()}
            return Summit(-1.0, 0.0, forms.get(structure, only))
        with np.errstate(all="ignore"):
            found = self._hyperexponential()
            if structure != "hyperexponential":
                found = self._hyper_erlang(found[0].candidate)
            if structure in ("coxian", "general"):
                found = self._coxian([summit.candidate for summit in found])
            best = self._polished(found[0])
            if structure == "general":
                looped = self._polished(self._general([one.candidate for one in found])[0])
                if looped.value > best.value + _GAIN:
                    return looped
                assert isinstance(best.candidate, Chain)
                return best._replace(candidate=best.candidate.as_network())
            return best

    def _climb(self, start: Candidate, iterations: int) -> Summit:
        self.report()
        return climb(start, self.rough, iterations, 1e-6)

    def _race(self, starts: Iterable[Candidate], finalists: int) -> list[Summit]:
        heats = _highest((self._climb(start, 20 + self.order) for start in starts), finalists)
        return [self._climb(heat.candidate.loosened(1e-7), 150 + 15 * self.order) for heat in heats]

    def _explore(self, starts: Iterable[Candidate], known: Candidate | None) -> list[Summit]:
        found = self._race(starts, 4)
        if known is not None:
            inner = self._climb(known, 150)
            # A tie goes to the simpler law.
            found = [inner, *(other for other in found if other.value > inner.value + _GAIN)] + [
                other for other in found if other.value < inner.value - _GAIN
            ]
        idle = 0
        for _ in range(_ROUNDS):
            best = _highest(found, 1)[0]
            near = islice(best.candidate.neighbours(self.rough, self.random), _NEIGHBOURS)
            higher = [other for other in self._race(near, 2) if other.value > best.value + _GAIN]
            found += higher
            idle = (
                0 if any(other.value > best.value + 100 * _GAIN for other in higher) else idle + 1
            )
            if idle == 2:
                break
        return _highest(found, 4)

    def _hyperexponential(self) -> list[Summit]:
        ones = np.ones(self.order, int)
        return self._explore(
            (Branches.start(ones, self.rough, self.random, fixed=True) for _ in range(6)), None
        )

    def _hyper_erlang(self, inner: Candidate) -> list[Summit]:
        assert isinstance(inner, Branches)
        if self.order <= 8:
            shapes = [np.array(parts) for parts in _partitions(self.order, self.order)]
            shapes *= 44 // len(shapes) if self.order > 3 else 4
        else:
            counts = [1, *self.random.integers(2, min(self.order, 9), 43)]
            shares = (self.random.dirichlet(np.ones(count)) for count in counts)
            shapes = [1 + self.random.multinomial(self.order - len(p), p) for p in shares]
        starts = (Branches.start(parts, self.rough, self.random) for parts in shapes)
        return self._explore(starts, replace(inner, fixed=False))

    def _coxian(self, inner: list[Candidate]) -> list[Summit]:
        chains = [branches.as_chain() for branches in inner if isinstance(branches, Branches)]
        fresh = [Chain.start(self.order, self.rough, self.random) for _ in range(10)]
        return self._explore([*(chain.loosened(1e-3) for chain in chains), *fresh], chains[0])

    def _general(self, inner: list[Candidate]) -> list[Summit]:
        networks = [chain.as_network() for chain in inner if isinstance(chain, Chain)]
        fresh = [Network.start(self.order, self.rough, self.random) for _ in range(6)]
        return self._explore([*(one.loosened(0.01) for one in networks), *fresh], networks[0])

    def _polished(self, summit: Summit) -> Summit:
        for _ in range(3):
            self.report()
            summit = climb(summit.candidate, self.fine, 300 + 30 * self.order, 1e-9)
            if summit.slope < _SLOPE / 10:
                break
        while shorter := self._shortened(summit):
            summit = shorter
        return summit._replace(candidate=self._simplified(summit.candidate))

    def _shortened(self, summit: Summit) -> Summit | None:
        """A chain with one stage fewer that fits as well, if there is one."""
        if not isinstance(summit.candidate, Chain):
            return None
        options = [(one.score(self.fine)[0], one) for one in summit.candidate.shorter()]
        near = [option for option in options if option[0] > summit.value - 1e-3]
        if not near:
            return None
        self.report()
        found = climb(max(near, key=lambda option: option[0])[1], self.fine, 300, 1e-9)
        return found if found.converged and found.value > summit.value - _GAIN / 10 else None

    def _simplified(self, candidate: Candidate) -> Candidate:
        """Make equal the rates, and zero the chances, that only unfinished convergence parts.

        Rates that nearly coincide would give formulas with huge terms that cancel.
        """
        floor = candidate.score(self.fine)[0] - _GAIN / 10

        def boldest(
            simplify: Callable[[Candidate, float], Candidate], start: Candidate
        ) -> Candidate:
            options = (simplify(start, tolerance) for tolerance in 10.0 ** -np.arange(1, 13))
            return next((one for one in options if one.score(self.fine)[0] >= floor), start)

        def simplest(start: Candidate) -> Candidate:
            return boldest(_with_equal_rates, boldest(_without_small_chances, start))

        # This climb keeps the zeros and the ties, and wins back what they cost.
        return simplest(
            climb(simplest(candidate), self.fine, 100, 1e-10, True).candidate
        ).canonical()


def _without_small_chances(candidate: Candidate, tolerance: float) -> Candidate:
    kept = np.where(candidate.chances < tolerance**2, 0, candidate.chances)
    return replace(candidate, chances=normalised(kept))


def _with_equal_rates(candidate: Candidate, tolerance: float) -> Candidate:
    order = np.argsort(candidate.rates)
    times = 1 / candidate.rates[order]
    groups = np.cumsum(np.append(0, -np.diff(np.log(times)) > tolerance))
    weights = np.ones(len(times))
    if isinstance(candidate, Branches):
        weights = (candidate.chances[0] * candidate.shapes)[order] + 1e-300
    rates = np.empty_like(times)
    rates[order] = (np.bincount(groups, weights) / np.bincount(groups, weights * times))[groups]
    return replace(candidate, rates=rates)
