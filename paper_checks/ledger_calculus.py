"""The calculus that the checks need, done apart from symruin's so that it can test symruin.

SymPy's `integrate` takes minutes on these integrands. All are sums of terms c z**k exp(r z), which
are integrated here term by term. The results are compared by `sr.verify`.

>>> integral(x * sp.exp(-2 * x), x, 0, sp.oo)
1/4
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import sympy as sp

import symruin as sr
from symruin.symbols import s, u, x, y

z = sp.Dummy("z", positive=True)
_TIME_LIMIT = 300  # Far above what any check needs, so that a busy machine changes no verdict.
Terms = dict[tuple[int, sp.Expr], sp.Expr]
"""The coefficient of each (power, rate)."""


def verify(lhs: Any, rhs: Any, conditions: Any = None) -> sr.Verdict:
    return sr.verify(lhs, rhs, conditions, time_limit=_TIME_LIMIT)


def chain(first: Any, *others: Any) -> Iterator[sr.Verdict]:
    """The lines of a display a = b = c, each compared with the first."""
    return (verify(first, other) for other in others)


def _collected(terms: Iterable[tuple[tuple[int, sp.Expr], sp.Expr]]) -> Terms:
    parts = defaultdict(list)
    for key, coefficient in terms:
        parts[key].append(coefficient)
    return {key: sp.Add(*coefficients) for key, coefficients in parts.items()}


def _product(first: Terms, second: Terms) -> Terms:
    return _collected(
        ((j + k, p + q), a * b) for (j, p), a in first.items() for (k, q), b in second.items()
    )


def _terms(f: sp.Expr, variable: sp.Symbol) -> Terms:
    if not f.has(variable):
        return {(0, sp.S.Zero): f}
    if f == variable:
        return {(1, sp.S.Zero): sp.S.One}
    if f.is_Add:
        return _collected(item for part in f.args for item in _terms(part, variable).items())
    if f.is_Mul:
        return reduce(_product, (_terms(part, variable) for part in f.args))
    if f.is_Pow and f.exp.is_Integer and f.exp > 0:
        return reduce(_product, [_terms(f.base, variable)] * int(f.exp))
    if isinstance(f, sp.sin | sp.cos):
        return _terms(f.rewrite(sp.exp, deep=False), variable)
    if isinstance(f, sp.exp) and not (rate := f.exp.diff(variable)).has(variable):
        return {(0, sp.expand_mul(rate)): sp.exp(f.exp.xreplace({variable: sp.S.Zero}))}
    raise ValueError(f"{f} is not an exponential polynomial in {variable}.")


def integral(f: Any, variable: sp.Symbol, low: Any = 0, high: Any = sp.oo) -> Any:
    """Entry by entry for a matrix. An infinite range is taken where the integral converges."""
    if isinstance(f, sp.MatrixBase):
        return f.applyfunc(lambda entry: integral(entry, variable, low, high))
    parts = []
    for (power, rate), coefficient in _terms(f, variable).items():
        if rate == 0:
            parts.append(coefficient * (high ** (power + 1) - low ** (power + 1)) / (power + 1))
            continue
        for end, sign in [(low, -1)] if high is sp.oo else [(low, -1), (high, 1)]:
            steps = (
                (-1) ** k * sp.ff(power, k) * end ** (power - k) / rate ** (k + 1)
                for k in range(power + 1)
            )
            parts.append(sign * coefficient * sp.exp(rate * end) * sp.Add(*steps))
    return sp.Add(*parts)


def at(f: Any, **values: Any) -> Any:
    """f with values put in for u, x, y or s, all at once."""
    return f.xreplace({getattr(sr.symbols, name): sp.S(v) for name, v in values.items()})


def transform(f: Any, variable: sp.Symbol = u) -> Any:
    """The Laplace transform, in s."""
    return integral(sp.exp(-s * variable) * f, variable)


def convolution(g: sp.Expr, f: Any, low: Any = 0, high: Any = u) -> Any:
    """The integral of g(z) f(u - z), for g written in y and f in u."""
    return integral(at(g, y=z) * at(f, u=u - z), z, low, high)


class Split:
    """A function of u and x, with one formula `below` for x < u and one `above` for x > u."""

    def __init__(self, below: Any, above: Any) -> None:
        self.below, self.above = below, above

    @classmethod
    def of(cls, f: Any) -> Split:
        def branch(point: dict[sp.Symbol, int]) -> Any:
            return f.replace(
                sp.Piecewise, lambda *pieces: next(e for e, test in pieces if test.subs(point))
            )

        return cls(branch({x: 1, u: 2, y: 1}), branch({x: 2, u: 1, y: 1}))

    def map(self, function: Any) -> Split:
        return Split(function(self.below), function(self.above))

    def renewed(self, g: sp.Expr, source: Any) -> Split:
        """The integral of g(z) f(u - z) over 0 < z < u, plus the source where u < x."""
        below = convolution(g, self.below, 0, u - x) + convolution(g, self.above, u - x, u)
        return Split(below, convolution(g, self.above) + source)

    def over_x(self) -> Any:
        return integral(self.below, x, 0, u) + integral(self.above, x, u)

    def transform(self) -> Any:
        weight = sp.exp(-s * u)
        return integral(weight * self.above, u, 0, x) + integral(weight * self.below, u, x)

    def verify(self, other: Split) -> Iterator[sr.Verdict]:
        yield verify(self.below, other.below, "x < u")
        yield verify(self.above, other.above, "x > u")


def right_roots(f: sp.Expr) -> int:
    """The exact number of zeros with Re s > 0 of a rational function of s, with multiplicity."""
    count = 0
    for factor, times in sp.Poly(sp.numer(sp.cancel(f)), s).factor_list()[1]:
        bound = 1 + max(map(abs, factor.monic().all_coeffs()))
        left, right = (
            factor.count_roots(low - bound * sp.I, low + bound + bound * sp.I)
            for low in (-bound, 0)
        )
        if left + right != factor.degree():
            raise ValueError(f"{f} has a zero on the imaginary axis.")
        count += times * right
    return count
