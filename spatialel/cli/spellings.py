"""The flags that do not simply follow from an argument's name, type and docstring."""

from collections.abc import Callable
from typing import Any, NamedTuple

from spatialel.cli.groups import BlockFlags, NeighborFlags, WeightsFlags, parse_numbers
from spatialel.core.errors import InputError


class Flag(NamedTuple):
    """`kind` is the type on the command line, and `parse(value, data)` makes the argument."""

    names: tuple[str, ...] = ()
    kind: Any = None
    help: str = ""
    parse: Callable[[Any, Any], Any] = lambda value, data: value


def _names(text: str, data: Any) -> str | list[str]:
    if text in data or "," not in text:
        return text
    return [name if name in data else name.strip() for name in text.split(",")]


def _means(text: str, data: Any) -> float | list[float] | dict[str, float]:
    try:
        if "=" in text:
            pairs = (part.rsplit("=", 1) for part in text.split(","))
            return {name.strip(): float(value) for name, value in pairs}
        return [float(part) for part in text.split(",")] if "," in text else float(text)
    except ValueError:
        raise InputError(
            f'--mean must be one number, a list such as "1,2.5", or "a=1,b=2.5", not {text!r}.'
        ) from None


def _number_or_name(text: str, data: Any) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _noise_sizes(texts: list[str], data: Any) -> dict[str, float | str]:
    pairs = [text.rpartition("=") for text in texts]
    if not all(term and size for term, _, size in pairs):
        raise InputError(f"--measurement-error takes x=0.1 or x=x_se, not {' '.join(texts)!r}.")
    return {term.strip(): _number_or_name(size.strip(), data) for term, _, size in pairs}


_COLUMNS = 'names with commas between, a range such as "a1:a9", or a pattern such as "a*"'
_CUTOFF = "Conley's cutoff; km for lon/lat. Default: the nearest tenth of the pairs."
# By argument, or by "analysis.argument". A dataclass is a group of flags, and None is no flag.
SPELLINGS: dict[str, Any] = {
    "formula": Flag(help='The model, such as "y ~ x" or "y ~ 1".'),
    "max_corr": Flag(help="The largest average pairwise correlation to guard against."),
    "cluster": Flag(help="The column that names each cluster."),
    "cutoff": Flag(help=_CUTOFF),
    "kernel": Flag(help="Conley's kernel."),
    "terms": Flag(("--term", "--terms")),
    "neighbors": NeighborFlags,
    "executor": None,
    "measurement_error": Flag(
        kind=list[str],
        help="A noisy regressor, as x=0.1 for its share of noise, or x=x_se for standard errors.",
        parse=_noise_sizes,
    ),
    "scpc.conditional": Flag(("--conditional/--unconditional",)),
    "block_el.blocks": BlockFlags,
    "block_el.adjust": Flag(kind=str, parse=_number_or_name),
    "block_el.start": None,
    "block_el.lags": Flag(
        ("--lag",),
        help="A variogram's lag, as COLUMNS,ROWS.",
        parse=lambda lags, _: [parse_numbers("--lag", text, int) for text in lags],
    ),
    "sar_el.corrected": Flag(("--corrected/--published",), help="The form of the method."),
    "sar_el.neighbors": WeightsFlags,
    "sar_el.weights": None,
    "penalized_el.mean": Flag((), str, 'One number, "1,2.5" or "a=1,b=2.5".', _means),
    "penalized_el.periods": Flag((), str, f"Columns in time order: {_COLUMNS}.", _names),
    "penalized_el.variables": Flag((), str, f"The columns to test: {_COLUMNS}.", _names),
    "penalized_el.blocks": Flag(parse=lambda text, _: int(text) if text.isdecimal() else text),
    "coverage.errors": Flag(parse=lambda kinds, _: ",".join(kinds).replace(" ", "").split(",")),
    "placebo.methods": Flag(("--method", "--methods")),
    "coverage.neighbors": WeightsFlags,
    "coverage.weights": None,
}
