"""Flags that several commands share, declared once as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

import typer

FormulaFlag = Annotated[str, typer.Option(help='The model, such as "y ~ x" or "y ~ 1".')]
MaxCorrFlag = Annotated[
    float, typer.Option(help="The largest average pairwise correlation to guard against.")
]
ClusterFlag = Annotated[str | None, typer.Option(help="The column that names each cluster.")]
CutoffFlag = Annotated[
    float | None,
    typer.Option(help="Conley's cutoff; km for lon/lat. Default: the nearest tenth of the pairs."),
]
KernelFlag = Annotated[str, typer.Option(help="Conley's kernel: uniform or bartlett.")]
SeedFlag = Annotated[int, typer.Option(help="Fixes the random draws.")]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of each dataclass parameter of `command` as flags of their own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    parameters = [p for name, p in own.items() if name not in groups]
    for group in groups.values():
        parameters += inspect.signature(group).parameters.values()

    @wraps(command)
    def run(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(
                **{key: flags.pop(key) for key in inspect.signature(group).parameters}
            )
        command(**flags)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    setattr(run, "__signature__", signature)  # noqa: B010
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
