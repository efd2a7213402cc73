"""The axes to draw on, and text that Matplotlib shows as it stands."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Any

from .._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREEK = {"psi": "ψ", "phi": "φ", "delta": "δ", "rho": "ρ"}


def axes(ax: Any) -> Axes:
    from matplotlib.axes import Axes

    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(
            f"ax is a {type(ax).__name__}, not a Matplotlib axes. Give values by name, "
            "as in plot(u=(0, 10))."
        )
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(text: str) -> str:
    """Escaping also holds in a legend that the user draws again later."""
    return text.replace("$", r"\$")


def with_greek(text: str) -> str:
    return re.sub("[A-Za-z]+", lambda word: _GREEK.get(word[0], word[0]), text)


def set_title(ax: Axes, title: str, subject: Any) -> None:
    stated = [] if subject is None else textwrap.wrap(repr(subject), 60, max_lines=2)
    ax.set_title(literal("\n".join([*textwrap.wrap(title, 60), *stated])), fontsize="medium")
