"""The command `symruin`."""

import sys
import warnings
from typing import Annotated, Any

import typer

from .. import __version__
from .._errors import SymruinError, SymruinWarning
from . import checks, fit, formulas

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"symruin {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Insurance ruin theory in closed form.

    Try: symruin derive --claims "Erlang(2, 3)" --waits "Exponential(1)" --premium 1
    """


for command in (
    formulas.derive,
    formulas.table,
    formulas.report,
    formulas.export,
    checks.verify,
    checks.simulate,
    fit.fit,
    formulas.capital,
    formulas.premium_for,
):
    app.command()(command)


def _show_warning(message: Any, *_: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Exits with status 2 on an error, which it prints without a traceback."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", SymruinWarning)
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            app(arguments, prog_name="symruin")
        except SymruinError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
