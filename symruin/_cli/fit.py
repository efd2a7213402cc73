"""The command that fits a model to a claims file."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .._errors import InputError
from . import model_file
from .files import emit
from .formulas import decimal_form, save_figure
from .request import ModelOptions

_MOST_CLAIM_PHASES, _MOST_WAIT_PHASES = 6, 3


def _reading(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="Reading the file", show_default=False)


def _order(role: str) -> Any:
    return typer.Option(help=f"Phases for the {role}; by default BIC chooses.", min=1)


def _best(sample: Any, order: int | None, most: int, structure: str, seed: int) -> Any:
    """At the given order, or with phases added while they lower BIC."""
    from .._fitting.fit import fit_phase_type

    best: Any = fit_phase_type(sample, order or 1, structure, seed)
    for phases in range(2, 0 if order else most + 1):
        larger: Any = fit_phase_type(sample, phases, structure, seed)
        if larger.bic >= best.bic:
            break
        best = larger
    return best


def _column(text: str | None) -> str | int | None:
    return int(text) if text is not None and text.isdecimal() else text


def fit(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx, with one claim in each row.")],
    loading: Annotated[str | None, typer.Option(help="The safety loading, such as 0.2.")] = None,
    premium: Annotated[str | None, typer.Option(help="Or the premium for one day.")] = None,
    order: Annotated[int | None, _order("claims")] = None,
    wait_order: Annotated[int | None, _order("waits")] = None,
    structure: Literal["coxian", "general", "hyperexponential", "hyper-erlang"] = "coxian",
    waits: Annotated[str | None, typer.Option(help="A law to use instead of the dates.")] = None,
    seed: int = 0,
    save: Annotated[
        Path | None, typer.Option("--save", "--output", "-o", help="Write a model file.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit of the claims.")] = None,
    amount_column: Annotated[str | None, _reading("Its name, or its number from 1.")] = None,
    date_column: Annotated[str | None, _reading('Its name or number, or "none".')] = None,
    dayfirst: Annotated[
        bool | None, _reading("How to read 01/02/2024.", "--dayfirst/--no-dayfirst")
    ] = None,
    date_format: Annotated[str | None, _reading("Such as %d.%m.%Y.")] = None,
    decimal: Annotated[str | None, _reading('The decimal mark: "." or ",".')] = None,
    delimiter: Annotated[str | None, _reading('A character, or "tab".')] = None,
    encoding: Annotated[str | None, _reading("Such as cp1250.")] = None,
    sheet: Annotated[str | None, _reading("Its name, or its number from 1.")] = None,
    skip_invalid: Annotated[bool, _reading("Leave out bad rows.", "--skip-invalid")] = False,
) -> None:
    """Fit phase-type claims and waits to a file, and print the ruin probability."""
    from .._fitting.claims import read_claims

    price = {"loading": loading, "premium": premium}
    settings = {key: value for key, value in price.items() if value is not None}
    # Try the options on a stand-in, so that a slip is refused before the slow part.
    ModelOptions(None, "Exponential(1)", waits or "Exponential(1)", premium, loading).build()
    if save is not None and save.exists() and save.samefile(file):
        raise InputError(f"--save {save} is the claims file. Choose another name.")
    claims = read_claims(
        file,
        amount_column=_column(amount_column),
        date_column=_column(date_column),
        dayfirst=dayfirst,
        date_format=date_format,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        sheet=_column(sheet),
        skip_invalid=skip_invalid,
    )
    if claims.dates is None and waits is None and premium is not None:
        raise InputError(
            f"{file} has no dates, so --premium has no time unit. Give --loading or --waits."
        )
    print(claims, flush=True)
    sizes = _best(claims.amounts, order, _MOST_CLAIM_PHASES, structure, seed)
    print(f"\nClaims: {sizes}", flush=True)
    if waits is None and claims.dates is None:
        waits = "Exponential(1)"
        print("\nWaits: the file has no dates, so claims are taken to arrive as a Poisson process.")
    elif waits is None:
        gaps = _best(claims.waits(seed=seed), wait_order, _MOST_WAIT_PHASES, structure, seed)
        waits = repr(gaps.law)
        print(f"\nWaits, in days: {gaps}")
        repeated = len(claims.amounts) - len(set(claims.dates.tolist()))  # type: ignore[union-attr]
        if repeated:
            print(
                f"  {repeated} claims repeat a date, so each is placed at random within its date."
            )
    settings = {"claims": repr(sizes.law), "waits": waits, **settings}
    model = ModelOptions(None, settings["claims"], waits, premium, loading).build()
    print(f"\n{decimal_form(model.ruin_probability(), 6)}")
    print("\nA phase-type fit understates a heavy tail far out, and with it the capital needed.")
    if plot is not None:
        import matplotlib

        matplotlib.use("agg")
        save_figure(sizes.plot()[0].figure, plot)
    if save is not None:
        emit(
            model_file.text(settings, f"Fitted to {len(claims.amounts)} claims of {file.name}"),
            save,
        )
