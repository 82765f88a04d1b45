"""`spatialel penalized-el`."""

from typing import Annotated, Any

import typer

import spatialel as sel
from spatialel.cli.flags import MaxCorrFlag, SeedFlag, with_flag_groups
from spatialel.cli.output import Output
from spatialel.cli.source import Source
from spatialel.core.errors import InputError

SELECTION = 'names with commas between, a range such as "a1:a9", or a pattern such as "a*"'


@with_flag_groups
def command(
    source: Source,
    output: Output,
    periods: Annotated[
        str | None,
        typer.Option(help=f"Compare the regions over these columns, in time order: {SELECTION}."),
    ] = None,
    variables: Annotated[
        str | None, typer.Option(help=f"Test the means of these columns: {SELECTION}.")
    ] = None,
    mean: Annotated[
        str, typer.Option(help='The tested means: one number, "1,2.5" or "a=1,b=2.5".')
    ] = "0",
    blocks: Annotated[
        str | None,
        typer.Option(help="With --variables: how many blocks (8), or the column that names them."),
    ] = None,
    max_corr: MaxCorrFlag = 0.03,
    growth: Annotated[bool, typer.Option("--growth", help="Use changes in the log.")] = False,
    relative: Annotated[
        bool, typer.Option("--relative", help="Subtract each period's mean over the regions.")
    ] = False,
    run: Annotated[int, typer.Option(help="Average runs of this many periods.")] = 1,
    label: Annotated[str | None, typer.Option(help="The column that names the regions.")] = None,
    penalty: Annotated[float, typer.Option(help="The penalty's weight, in units of n/p.")] = 1.0,
    calibration: Annotated[
        str, typer.Option(help="sign_flip, subsampling or normal.")
    ] = "sign_flip",
    subsample: Annotated[int | None, typer.Option(help="The rows in a subsample.")] = None,
    seed: SeedFlag = 0,
) -> None:
    """A joint test of many means, and which of them differ."""

    def analyse() -> Any:
        data = source.load_table()
        return sel.penalized_el(
            data,
            _means(mean),
            penalty=penalty,
            calibration=calibration,
            seed=seed,
            periods=_names(periods, data.columns),
            variables=_names(variables, data.columns),
            blocks=int(blocks) if blocks and blocks.isdecimal() else blocks,
            max_corr=max_corr,
            growth=growth,
            relative=relative,
            run=run,
            label=label,
            subsample=subsample,
        )

    output.deliver(analyse)


def _names(text: str | None, columns: Any) -> str | list[str] | None:
    if text is None or text in columns or "," not in text:
        return text
    return [name if name in columns else name.strip() for name in text.split(",")]


def _means(text: str) -> float | list[float] | dict[str, float]:
    try:
        if "=" in text:
            pairs = (part.rsplit("=", 1) for part in text.split(","))
            return {name.strip(): float(value) for name, value in pairs}
        return [float(part) for part in text.split(",")] if "," in text else float(text)
    except ValueError:
        raise InputError(
            f'--mean must be one number, a list such as "1,2.5", or "a=1,b=2.5", not {text!r}.'
        ) from None
