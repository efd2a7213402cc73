"""Mixtures and independent sums."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from .._algebra.balls import sign
from .._algebra.polynomials import Ratio
from .._errors import InputError
from .base import ContinuousLaw, as_continuous
from .checks import Checks, Matrix, Vector
from .rational import check_signed, weighted


class Mixture(ContinuousLaw):
    """laws[i] with probability weights[i]. Rational laws may take negative weights."""

    _fields = ("weights", "laws")
    weights: Vector
    laws: tuple[ContinuousLaw, ...]

    def __init__(self, weights: Any, laws: Any) -> None:
        checks = Checks("Mixture")
        if not isinstance(laws, list | tuple):
            raise InputError(
                "Mixture: laws must be a list, such as [Exponential(1), Erlang(2, 3)]."
            )
        parts = tuple(as_continuous(law, f"Mixture: laws[{i}]") for i, law in enumerate(laws))
        ratios = [law._ratio for law in parts if law._ratio is not None]
        shares = checks.weights(weights, "weights", signed=len(ratios) == len(parts))
        checks.length(shares, "weights", len(parts), "one for each law")
        if len(ratios) == len(parts):
            check_signed(checks, shares, ratios)
        self._store(checks, shares, parts)

    @cached_property
    def _parts(self) -> list[tuple[sp.Expr, ContinuousLaw]]:
        return [(w, law) for w, law in zip(self.weights, self.laws, strict=True) if sign(w) != 0]

    @cached_property
    def _ratio(self) -> Ratio | None:
        ratios = [law._ratio for _, law in self._parts if law._ratio is not None]
        if len(ratios) < len(self._parts):
            return None
        return weighted((weight for weight, _ in self._parts), ratios)

    def _phases(self) -> tuple[Vector, Matrix] | None:
        start: list[sp.Expr] = []
        blocks = []
        for weight, law in self._parts:
            phases = law._phases()
            if phases is None or sign(weight) == -1:
                return None
            start += [weight * entry for entry in phases[0]]
            blocks.append(sp.Matrix(phases[1]))
        return tuple(start), tuple(map(tuple, sp.diag(*blocks).tolist()))


class Sum(ContinuousLaw):
    """The law of the sum of two independent amounts."""

    _fields = ("first", "second")
    first: ContinuousLaw
    second: ContinuousLaw

    def __init__(self, first: Any, second: Any) -> None:
        self._store(None, *(as_continuous(law, "A term of the sum") for law in (first, second)))

    def __repr__(self) -> str:
        return f"{self.first} + {self.second}"

    @cached_property
    def _ratio(self) -> Ratio | None:
        first, second = self.first._ratio, self.second._ratio
        return None if first is None or second is None else first * second

    def _phases(self) -> tuple[Vector, Matrix] | None:
        first, second = self.first._phases(), self.second._phases()
        if first is None or second is None:
            return None
        size = len(first[0])
        matrix = sp.diag(sp.Matrix(first[1]), sp.Matrix(second[1]))
        matrix[:size, size:] = -sp.Matrix(first[1]) * sp.ones(size, 1) * sp.Matrix([second[0]])
        return (*first[0], *[sp.S.Zero] * len(second[0])), tuple(map(tuple, matrix.tolist()))
