"""The commands that print, tabulate, report or export a Formula."""

import contextlib
import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .._errors import InputError
from .._formula.formula import Formula
from .._printing.decimals import with_decimals
from .._printing.digits import decimal_text
from .._printing.text import expression_text, formula_text
from .files import emit, replacing
from .request import QUANTITIES, Request, only, with_options

Quantity = Annotated[
    str | None,
    typer.Argument(
        help=f"{QUANTITIES[0]} (the default), {', '.join(QUANTITIES[1:])}.", show_default=False
    ),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to a file.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .pdf or .svg.")]


def save_figure(figure: Any, path: Path) -> None:
    known = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in known:
        raise InputError(f"--plot {path} has no known ending. Use .png, .pdf or .svg.")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150, bbox_inches="tight")


def _draw(request: Request, formulas: list[Formula], path: Path | None) -> None:
    if path is None:
        return
    from matplotlib.figure import Figure

    from .._algebra.exact import expression

    axes = Figure().add_subplot()
    at: dict[str, Any] = {}
    for name, values in request.axes.items():
        numbers = [expression(value, f"--at {name}") for value in values]
        is_range = len(values) > 6 or (len(values) > 1 and name == next(iter(request.ranges)))
        at[name] = (
            (min(numbers), max(numbers))
            if is_range
            else numbers[0]
            if len(values) == 1
            else numbers
        )
    for formula in formulas:
        formula.plot(axes, **at)
    save_figure(axes.figure, path)


def _description(formula: Formula, digits: int | None) -> dict[str, Any]:
    where: dict[str, dict[str, Any]] = {}
    for name, definition in formula.where.items():
        parts = {key: getattr(definition, key) for key in ("expr", "equation", "half_plane")}
        where[name.name] = {k: expression_text(v) for k, v in parts.items() if v is not None}
        if not definition._parameters:
            value = complex(definition)
            where[name.name] |= {"real": value.real, "imag": value.imag}
    constant = not formula.variables and not formula.parameters
    return {
        "quantity": formula._notation.text(formula.variables),
        "model": repr(formula._notation.subject),
        "method": formula.method,
        "variables": formula.variables,
        "parameters": formula.parameters,
        "expr": expression_text(formula.expr),
        "where": where,
        "latex": formula.latex(digits),
        **({"value": float(formula)} if constant else {}),
    }


def decimal_form(formula: Formula, digits: int) -> str:
    left = formula._notation.text(formula.variables)
    return formula_text(left, with_decimals(formula.expr, digits), None, formula._source.integers)


def _text(formula: Formula, digits: int | None) -> str:
    if formula.variables or formula.parameters:
        return repr(formula) if digits is None else decimal_form(formula, digits)
    if formula.expr.is_Rational or (formula.expr.is_Symbol and digits is None):
        return repr(formula)
    return f"{formula!r}\nvalue: {value_text(formula, digits)}"


def value_text(formula: Formula, digits: int | None) -> str:
    default = 7 if formula.method == "numerical" else 10
    count = default if digits is None else digits
    return decimal_text(formula.evalf(count + 3 * (formula.method != "numerical")), count)


@with_options(Request)
def derive(
    request: Request,
    quantity: Quantity = None,
    format: Literal["text", "latex", "json"] = "text",
    digits: Annotated[int | None, typer.Option(help="Decimal coefficients.", min=1)] = None,
    plot: Plot = None,
    output: Output = None,
) -> None:
    """Print a quantity as a formula."""
    general = request.formulas(quantity)
    if request.ranges and plot is None:
        raise InputError("derive takes one value for each --at. For several, use symruin table.")
    formulas = [request.fixed(formula) for formula in general]
    if format == "json":
        described = [_description(formula, digits) for formula in formulas]
        text = json.dumps(described[0] if len(described) == 1 else described, indent=2)
    else:
        text = "\n\n".join(
            f.latex(digits) if format == "latex" else _text(f, digits) for f in formulas
        )
    _draw(request, general, plot)
    emit(text, output)


def _table(request: Request, formula: Formula) -> Any:
    missing = [
        name for name in (*formula.variables, *formula.parameters) if name not in request.axes
    ]
    if missing:
        raise InputError(
            f"The table needs values for {', '.join(missing)}. Add --at {missing[0]}=0:10:1."
        )
    return formula.table(**request.axes)


@with_options(Request)
def table(
    request: Request,
    quantity: Quantity = None,
    format: Literal["text", "csv", "json", "latex", "markdown"] = "text",
    digits: Annotated[
        int, typer.Option(help="CSV and JSON always hold all of a double.", min=1)
    ] = 6,
    plot: Plot = None,
    output: Output = None,
) -> None:
    """Print a quantity's values."""
    formulas = request.formulas(quantity)
    if format in ("csv", "json"):
        text = getattr(_table(request, only(formulas)), format)()
    else:
        text = "\n\n".join(getattr(_table(request, f), format)(digits) for f in formulas)
    _draw(request, formulas, plot)
    emit(text, output)


@with_options(Request)
def report(
    request: Request,
    quantity: Quantity = None,
    format: Annotated[
        Literal["latex", "markdown"] | None,
        typer.Option(help="LaTeX, unless --output ends in .md.", show_default=False),
    ] = None,
    title: str | None = None,
    plot: Plot = None,
    output: Output = None,
) -> None:
    """Write the worked derivation as a document."""
    chosen = format or ("markdown" if output and output.suffix.lower() == ".md" else "latex")
    formula = only(request.formulas(quantity))
    if plot is None:
        emit(formula.report(chosen, title, request.axes or None), output)
        return
    # The document names its picture, so both are drafted in a folder that stands for its own.
    link = Path(os.path.relpath(plot, output.parent if output else "."))
    with replacing(plot) as draft, tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch, *["_"] * link.parts.count(".."))
        home.mkdir(parents=True, exist_ok=True)
        (home / link.parent).resolve().mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(home):
            text = formula.report(chosen, title, request.axes or None, link)
        shutil.copyfile(home / link, draft)
        emit(text, output)


@with_options(Request)
def export(
    request: Request,
    to: Annotated[Literal["python", "r", "c", "excel"], typer.Option(case_sensitive=False)],
    quantity: Quantity = None,
    name: Annotated[str | None, typer.Option(help="The function's name.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="For excel, .xlsx is a workbook."),
    ] = None,
) -> None:
    """Write a quantity as code that needs no symruin."""
    formula = only(request.formulas(quantity))
    if output is not None and output.suffix.lower() == ".xlsx":
        from .._export.workbook import workbook_bytes

        if to != "excel":
            raise InputError(f"{output} would be a workbook. Use --to excel, or another ending.")
        emit(workbook_bytes(formula, name, request.axes), output)
    elif request.ranges:
        raise InputError(
            "Code takes one value for each --at. A workbook (-o FILE.xlsx) takes several."
        )
    else:
        emit(request.fixed(formula).export(to, name), output)


def _answer(request: Request, quantity: str, digits: int | None) -> None:
    formula = only(request.formulas(quantity))
    if request.ranges:
        print(_table(request, formula).text(digits or 6))
        return
    formula = request.fixed(formula)
    label = formula._notation.text(())
    print(formula if formula.parameters else f"{label} = {value_text(formula, digits)}")


Digits = Annotated[int | None, typer.Option(help="Significant digits.", min=1)]


@with_options(Request)
def capital(request: Request, digits: Digits = None) -> None:
    """The least initial surplus that keeps ruin within --probability."""
    _answer(request, "capital", digits)


@with_options(Request)
def premium_for(request: Request, digits: Digits = None) -> None:
    """The least premium rate that keeps ruin from --at u=VALUE within --probability."""
    _answer(request, "premium_for", digits)
