"""Two Formulas that are returned together."""

from __future__ import annotations

from .formula import Formula


class Pair(tuple[Formula, Formula]):
    """A tuple whose Formulas are both typeset in a notebook."""

    __slots__ = ()

    def _repr_markdown_(self) -> str | None:
        displays = [formula._repr_latex_() for formula in self]
        return "\n\n".join(filter(None, displays)) if all(displays) else None
