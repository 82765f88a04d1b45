"""Flags that several commands share, declared once as the fields of a dataclass."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_flag_groups(
    command: Callable[..., None], given: Sequence[inspect.Parameter] = ()
) -> Callable[..., None]:
    """Offer the fields of each dataclass parameter, `given` or the command's own, as flags."""
    own = {p.name: p for p in given} or inspect.signature(command).parameters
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
