"""Expressions and their definitions as plain text, in a form that the parser reads back."""

import mpmath
import sympy as sp
from sympy.printing.str import StrPrinter

from .._algebra.names import Definition, definitions

_LONGEST_BITS = 400


class _Printer(StrPrinter):
    """Python refuses to print very long integers, and nobody could read them."""

    def _print_Integer(self, number: sp.Integer) -> str:
        return self._print_Rational(number)

    def _print_Rational(self, number: sp.Rational) -> str:
        if max(abs(number.p), number.q).bit_length() > 30 * _LONGEST_BITS:
            return f"({number.evalf(17)}...)"
        return str(number.p) if number.q == 1 else f"{number.p}/{number.q}"


def expression_text(expr: sp.Basic) -> str:
    if isinstance(expr, sp.Eq):
        return f"{expression_text(expr.lhs)} = {expression_text(expr.rhs)}"
    if isinstance(expr, sp.Tuple):
        return ", ".join(map(expression_text, expr))
    return str(_Printer().doprint(expr))


def _value_text(definition: Definition) -> str:
    value = mpmath.nstr(definition.evalf(10), 10)
    return str(value).strip("()").replace("j", "*I")


def equation_text(equation: sp.Eq) -> str:
    """Very long coefficients are shown rounded; `where` has them exactly."""
    sizes = [max(abs(n.p), n.q).bit_length() for n in equation.atoms(sp.Rational)]
    if max(sizes, default=0) <= _LONGEST_BITS:
        return expression_text(equation)
    lead = equation.lhs.as_ordered_terms()[0].as_coeff_Mul()[0]
    return f"{expression_text((equation.lhs / lead).evalf(10))} = 0 (rounded)"


def region_text(definition: Definition) -> str:
    """The condition that selects a root, such as "Re s > 0" or "|s| < 1"."""
    text = expression_text(definition.half_plane)
    return text.replace("re(s)", "Re s").replace("Abs(s)", "|s|")


def definition_lines(expr: sp.Basic) -> list[str]:
    """The "where" block. Roots of one equation share a line."""
    roots: dict[tuple[sp.Eq, str], list[str]] = {}
    values = []
    for name, definition in definitions(expr).items():
        parts = [] if definition.expr is None else [expression_text(definition.expr)]
        if definition.expr is None:
            roots.setdefault((definition.equation, region_text(definition)), []).append(name.name)
        if not definition._parameters:
            parts.append(_value_text(definition) + "...")
        if parts:
            values.append(" = ".join([name.name, *parts]))
    equations = [
        f"{', '.join(names)} {'solves' if len(names) == 1 else 'solve'} "
        f"{equation_text(equation)} with {region}"
        for (equation, region), names in roots.items()
    ]
    lines = equations + values
    return ["where", *(f"  {line}" for line in lines)] if lines else []


def formula_text(left: str, expr: sp.Expr) -> str:
    if not isinstance(expr, sp.Piecewise):
        return "\n".join([f"{left} = {expression_text(expr)}", *definition_lines(expr)])
    branches = [
        f"  {expression_text(value)}    " + ("otherwise" if test is sp.true else f"if {test}")
        for value, test in expr.args
    ]
    return "\n".join([f"{left} =", *branches, *definition_lines(expr)])
