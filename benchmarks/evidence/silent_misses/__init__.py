"""How often a result is wrong with no warning that names the cause, and warns without cause.

Each subject is a module whose `rows()` yields `Row`s. To measure some of them only:
`python -m benchmarks.evidence.silent_misses sar_band by_region`.
"""

from collections.abc import Iterable
from importlib import import_module

from benchmarks.evidence.silent_misses.rows import HEADER
from benchmarks.pages import markdown_table

SUBJECTS = (
    "weak_instruments",
    "nonlinear_region",
    "noisy_mean",
    "one_state",
    "block_el_variance",
    "by_region",
    "penalized_el",
    "sar_band",
    "sar_long_range",
    "sar_variance",
)


def subject_table(name: str) -> str:
    """The module's title, which is the first line of its docstring, its method and its rows."""
    module = import_module(f"{__name__}.{name}")
    title, method = module.__doc__.split("\n\n", 1)
    table = markdown_table(HEADER, [row.cells() for row in module.rows()])
    return f"### {title.rstrip('.')}\n\n{method.strip()}\n\n{table}"


def section(subjects: Iterable[str] = SUBJECTS) -> str:
    return "\n\n".join(map(subject_table, subjects))
