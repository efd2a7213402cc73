"""How a bound is held: as a supremum to show, or as a closed form that knows its limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from flint import acb

from .._algebra.balls import sign
from .._algebra.names import Values, arguments, substitute
from .._algebra.refine import approximate
from .._errors import UndefinedError
from .._formula.expression import ExpressionSource
from .._formula.points import Points
from .._formula.source import Source

Edge = Callable[[str, sp.Expr], Source]


class Supremum(sp.Expr):
    """Supremum(f, v, end) is over 0 <= v <= end, and over the v that a claim can exceed."""

    operator = "sup"
    is_commutative = True

    @property
    def free_symbols(self) -> set[sp.Basic]:
        function, variable, end = self.args
        return (function.free_symbols - {variable}) | end.free_symbols

    def _sympystr(self, printer: Any) -> str:
        function, variable, end = map(printer._print, self.args)
        within = f"{variable} >= 0" if self.args[2] is sp.oo else f"0 <= {variable} <= {end}"
        return f"{self.operator}({function}, {within})"

    def _latex(self, printer: Any) -> str:
        function, variable, end = map(printer._print, self.args)
        within = rf"{variable} \ge 0" if self.args[2] is sp.oo else rf"0 \le {variable} \le {end}"
        return rf"\{self.operator}_{{{within}}} \left[{function}\right]"


class Infimum(Supremum):
    operator = "inf"


@dataclass(eq=False)
class WithLimits(ExpressionSource):
    """`edge` gives the source with a variable at infinity, or with x at 0.

    The expression holds for x below `end`.
    """

    edge: Edge | None = None
    end: sp.Expr = sp.oo

    def _check(self, values: Values) -> None:
        super()._check(values)
        if "x" not in values or self.end is sp.oo:
            return
        if sign(substitute(self.end, values) - values["x"]) in (0, -1):
            raise UndefinedError(
                f"x is {values['x']}, but no claim is above {self.end}, so a and b do not exist "
                "there. Use a smaller x."
            )

    def doubles(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        values, done = super().doubles(points)
        if self.end is not sp.oo and "x" in self.variables:
            end = 0 if arguments(self.end) else approximate(self.end)
            done = done & (points["x"].floats < end)
        return values, done

    def _on_edge(self, values: Values) -> tuple[Source, Values] | None:
        for name, value in values.items():
            if self.edge is not None and (value is sp.oo or (name, value) == ("x", 0)):
                self._check({name: value})
                return self.edge(name, value), {n: v for n, v in values.items() if n != name}
        return None

    def ball(self, values: Values) -> acb:
        found = self._on_edge(values)
        return super().ball(values) if found is None else found[0].ball(found[1])

    def fixed(self, values: Values) -> Source:
        if found := self._on_edge(values):
            return found[0].fixed(found[1]) if found[1] else found[0]
        result, edge = super().fixed(values), self.edge
        if edge is None or any(map(arguments, values.values())):
            return _with_edge(result, None)
        return _with_edge(result, lambda name, value: edge(name, value).fixed(values))

    def derivative(self, name: str) -> Source:
        return _with_edge(super().derivative(name), None)

    def laplace(self) -> Source:
        return _with_edge(super().laplace(), None)


def _with_edge(source: Source, edge: Edge | None) -> Source:
    assert isinstance(source, WithLimits)
    return replace(source, edge=edge)
