"""The reserved symbols.

``u`` is the initial surplus, ``x`` the surplus before ruin, ``y`` the deficit, ``t`` time and
``s`` the argument of a transform.
"""

import sympy as _sympy

u, x, y, t = _sympy.symbols("u x y t", nonnegative=True)
s = _sympy.Symbol("s")

__all__ = ["s", "t", "u", "x", "y"]
