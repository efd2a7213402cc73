"""The commands that check a result: by proof, or by simulation."""

from typing import Annotated

import typer

from .._errors import InputError
from .request import QUANTITIES, ModelOptions, Request, only, with_options

_EXIT = {"proved": 0, "confirmed": 0, "refuted": 1, "undecided": 3}
_NOT_PROVED = 4


@with_options(Request)
def verify(
    request: Request,
    lhs: Annotated[str, typer.Argument(help="A formula, or the name of a quantity of the model.")],
    rhs: Annotated[
        str | None,
        typer.Argument(
            help="Without it, LHS is put into the model's own equation.", show_default=False
        ),
    ] = None,
    conditions: Annotated[str | None, typer.Option(help='Such as "x < u".')] = None,
    digits: Annotated[int | None, typer.Option(help="Check decimals as rounded.", min=1)] = None,
    time_limit: Annotated[float, typer.Option(help="In seconds.")] = 30,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 4 if only confirmed.")] = False,
) -> None:
    """Prove or refute a formula. Exit status: 0 proved or confirmed, 1 refuted, 3 undecided."""
    from .._verify.identity import verify as compare

    def side(text: str | None) -> object:
        if text is None or text.replace("-", "_") in QUANTITIES:
            return request.fixed(only(request.formulas(text)))
        return text

    if (
        rhs is None
        and digits is None
        and conditions is None
        and not request.axes
        and not request.diff
    ):
        penalty = request.settings.get("penalty", 1)
        verdict = request.build().check(lhs, penalty, **request.discounting, time_limit=time_limit)
    else:
        first, second = (side(None), lhs) if rhs is None else (side(lhs), side(rhs))
        if (
            isinstance(first, str)
            and isinstance(second, str)
            and (request.settings or request.axes)
        ):
            raise InputError(
                "Neither side is a quantity, so the model and --at would play no part. Name a "
                "quantity, such as ruin_probability, or drop those options."
            )
        verdict = compare(first, second, conditions, digits=digits, time_limit=time_limit)
    print(verdict)
    raise typer.Exit(
        _NOT_PROVED if strict and verdict.status == "confirmed" else _EXIT[verdict.status]
    )


@with_options(ModelOptions)
def simulate(
    options: ModelOptions,
    u: Annotated[str, typer.Option(metavar="VALUE", help="The initial surplus.")],
    paths: int = 100_000,
    seed: int | None = None,
    horizon: Annotated[str | None, typer.Option(metavar="VALUE", help="Stop at this time.")] = None,
) -> None:
    """Estimate the ruin probability, and any --penalty, by simulation."""
    penalty = options.settings.get("penalty")
    print(options.build().simulate(u, paths, seed, horizon, penalty=penalty, **options.discounting))
