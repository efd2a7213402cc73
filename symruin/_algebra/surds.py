"""A normal form for numbers built from square roots of rationals, such as 1/(2 + sqrt(-3)).

A number is a table {d: c} for the sum of c*sqrt(d) over squarefree integers d.
"""

import math
from fractions import Fraction

import sympy as sp

_Surd = dict[int, Fraction]
_MOST_TERMS = 64


class _NotSurd(Exception):
    pass


def simplify_surds(expr: sp.Expr) -> sp.Expr:
    """The number as a sum of radicals, or the expression unchanged if it is no such number.

    >>> simplify_surds(1 / (2 + sp.sqrt(3)))
    2 - sqrt(3)
    """
    try:
        table = _convert(expr, {})
    except _NotSurd:
        return expr
    return sp.Add(*(sp.Rational(c.numerator, c.denominator) * sp.sqrt(d) for d, c in table.items()))


def _convert(expr: sp.Expr, memo: dict[sp.Expr, _Surd]) -> _Surd:
    if expr not in memo:
        memo[expr] = _convert_node(expr, memo)
    return memo[expr]


def _convert_node(expr: sp.Expr, memo: dict[sp.Expr, _Surd]) -> _Surd:
    if expr.is_Rational:
        return {1: Fraction(expr.p, expr.q)}
    if expr is sp.I:
        return {-1: Fraction(1)}
    if expr.is_Pow and expr.exp is sp.S.Half and expr.base.is_Integer:
        return {int(expr.base): Fraction(1)}
    if expr.is_Add:
        result: _Surd = {}
        for term in expr.args:
            for d, c in _convert(term, memo).items():
                result[d] = result.get(d, Fraction(0)) + c
        return {d: c for d, c in result.items() if c}
    if expr.is_Mul:
        parts = [_convert(factor, memo) for factor in expr.args]
    elif expr.is_Pow and expr.exp.is_Integer:
        base = _convert(expr.base, memo)
        parts = [base if expr.exp > 0 else _inverse(base)] * abs(int(expr.exp))
    else:
        raise _NotSurd
    result = parts[0]
    for part in parts[1:]:
        result = _product(result, part)
    return result


def _product(first: _Surd, second: _Surd) -> _Surd:
    result: _Surd = {}
    for a, p in first.items():
        for b, q in second.items():
            common = math.gcd(a, b)
            d = a * b // common**2
            result[d] = result.get(d, Fraction(0)) + p * q * (-common if a < 0 > b else common)
    if len(result) > _MOST_TERMS:
        raise _NotSurd
    return {d: c for d, c in result.items() if c}


def _inverse(value: _Surd) -> _Surd:
    """Multiply by conjugates until no radical is left below."""
    radicands = [d for d in value if d != 1]
    if not radicands:
        if not value:
            raise _NotSurd
        return {1: 1 / value[1]}
    if any(d < 0 for d in radicands):
        conjugate = {d: -c if d < 0 else c for d, c in value.items()}
    else:
        divisor = radicands[0]
        for d in radicands * 2:
            divisor = math.gcd(divisor, d) if math.gcd(divisor, d) > 1 else divisor
        conjugate = {d: -c if d % divisor == 0 else c for d, c in value.items()}
    return _product(conjugate, _inverse(_product(value, conjugate)))
