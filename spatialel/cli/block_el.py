"""`spatialel block-el`."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

import spatialel as sel
from spatialel.cli.flags import ClusterFlag, FormulaFlag, MaxCorrFlag, SeedFlag, with_flag_groups
from spatialel.cli.output import Output
from spatialel.cli.source import Source
from spatialel.core.errors import InputError, check_choice, listing


def _blocks_flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Blocks")


def _target_flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="What to estimate and test")


@dataclass(frozen=True)
class BlockFlags:
    blocks: Annotated[
        str | None, _blocks_flag("windows, lattice or progressive. The flags below imply theirs.")
    ] = None
    size: Annotated[int | None, _blocks_flag("Lattice: a block's side, in sites.")] = None
    disjoint: Annotated[bool, _blocks_flag("Lattice: no overlap.", "--disjoint")] = False
    cell: Annotated[str | None, _blocks_flag("Lattice: bin to cells of WIDTH[,HEIGHT].")] = None
    side: Annotated[float | None, _blocks_flag("Windows: the side, as a share of the map.")] = None
    steps: Annotated[int | None, _blocks_flag("Windows: the moves to one side.")] = None

    def scheme(self) -> Any:
        """The `blocks` argument; None for the default."""
        cell = None if self.cell is None else _numbers("--cell", self.cell, float)
        options = {
            "lattice": _given(size=self.size, overlap=False if self.disjoint else None, cell=cell),
            "windows": _given(side=self.side, steps=self.steps),
            "progressive": {},
        }
        kinds = {kind for kind, given in options.items() if given}
        if self.blocks is not None:
            kinds.add(check_choice("--blocks", self.blocks, options))
        if len(kinds) > 1:
            raise InputError(f"These flags mix kinds of blocks: {listing(sorted(kinds))}. Use one.")
        if not kinds:
            return None
        names = {
            "lattice": "LatticeBlocks",
            "windows": "Windows",
            "progressive": "ProgressiveBlocks",
        }
        kind = kinds.pop()
        return getattr(sel, names[kind])(**options[kind])


@with_flag_groups
def command(
    source: Source,
    output: Output,
    blocking: BlockFlags,
    formula: FormulaFlag,
    max_corr: MaxCorrFlag = 0.03,
    cluster: ClusterFlag = None,
    seed: SeedFlag = 0,
    calibration: Annotated[str, _blocks_flag("benchmark, chi2 or bartlett.")] = "benchmark",
    adjust: Annotated[str | None, _blocks_flag("A number, log or high_precision.")] = None,
    shrink: Annotated[bool, _blocks_flag("Shrink the adjustment's pseudo-row.")] = True,
    estimate: Annotated[
        str | None,
        _target_flag("regression, mean, proportion, variance, quantile, correlation or variogram."),
    ] = None,
    quantile: Annotated[list[float] | None, _target_flag("Such as 0.25. Repeatable.")] = None,
    lag: Annotated[list[str] | None, _target_flag("Variogram: COLUMNS,ROWS. Repeatable.")] = None,
    model: Annotated[str | None, _target_flag("exponential, spherical or gaussian.")] = None,
    derived: Annotated[list[str] | None, _target_flag('Such as "a / b". Repeatable.')] = None,
    constraint: Annotated[str | None, _target_flag('Estimate given, say, "a = b".')] = None,
    hypothesis: Annotated[str | None, _target_flag('Test, say, "a = 0; b = 1".')] = None,
    focus: Annotated[
        list[str] | None, _target_flag("A term to profile and chart; twice for a joint region.")
    ] = None,
) -> None:
    """Intervals and tests from spatial block empirical likelihood."""
    options = _given(
        blocks=blocking.scheme(),
        calibration=calibration,
        adjust=_number_or_name(adjust),
        shrink=None if shrink else False,
        cluster=cluster,
        estimate=estimate,
        quantile=quantile or None,
        lags=[_numbers("--lag", text, int) for text in lag] if lag else None,
        model=model,
        derived=derived or None,
        constraint=constraint,
        hypothesis=hypothesis,
        focus=focus or None,
    )
    output.deliver(
        lambda: sel.block_el(formula, source.load(), max_corr=max_corr, seed=seed, **options)
    )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _numbers(flag: str, text: str, kind: type) -> Any:
    """One number, or a tuple of those separated by commas."""
    try:
        numbers = tuple(map(kind, text.split(",")))
    except ValueError:
        raise InputError(
            f"{flag} takes one or two numbers, such as 2 or 2,1, not {text!r}."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
