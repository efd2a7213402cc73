"""Expressions and their definitions as LaTeX."""

import sympy as sp

from .._algebra.names import definitions


def expression_latex(expr: sp.Basic) -> str:
    return str(sp.latex(expr))


def formula_latex(left: str, expr: sp.Expr, digits: int | None) -> str:
    if digits is not None:
        return f"{left} = {expression_latex(expr.evalf(digits))}"
    lines = [f"{left} &= {expression_latex(expr)}"]
    for name, definition in definitions(expr).items():
        if definition.expr is None:
            equation = expression_latex(definition.equation)
            lines.append(rf"{expression_latex(name)} &: {equation},\ \operatorname{{Re}} s > 0")
        else:
            lines.append(f"{expression_latex(name)} &= {expression_latex(definition.expr)}")
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
