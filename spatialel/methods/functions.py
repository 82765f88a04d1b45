"""Functions of the parameters and hypotheses about them, written as text or as Python."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from spatialel.core.errors import InputError, as_number, listing
from spatialel.core.notes import Note
from spatialel.model.formula.expressions import evaluate

MAX_LENGTH = 500
PythonFunction = Callable[[np.ndarray], Any]
Hypothesis = str | Mapping[str, float] | PythonFunction | Sequence[str | PythonFunction]


class Estimates(Protocol):
    """The parameters' names, their values, and a typical change in each."""

    @property
    def terms(self) -> tuple[str, ...]: ...

    @property
    def start(self) -> np.ndarray: ...

    @property
    def scales(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Test:
    """A test of a hypothesis. Block EL's `statistic` is inf where zero is outside the hull."""

    __test__ = False

    hypothesis: str
    statistic: float
    df: int
    p_value: float
    remarks: tuple[Note, ...] = field(default=(), repr=False)
    weights: np.ndarray | None = field(default=None, repr=False, compare=False)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.text() for note in self.remarks)


def derivative(
    function: Callable[[np.ndarray], np.ndarray | float], theta: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Central differences, with the parameters along the last axis."""
    slopes = []
    for k, step in enumerate(np.diag(steps)):
        above, below = theta + step, theta - step
        slopes.append((function(above) - function(below)) / (above[k] - below[k]))
    return np.array(slopes).T


@dataclass(frozen=True, eq=False)
class Function:
    """A number that depends on the parameters at `positions`; without `compute`, just the one."""

    text: str
    positions: tuple[int, ...]
    compute: Callable[[np.ndarray], float] | None = None

    def __call__(self, theta: np.ndarray) -> float:
        own = theta[list(self.positions)]
        return float(own[0] if self.compute is None else self.compute(own))

    def gradient(self, theta: np.ndarray, steps: np.ndarray) -> np.ndarray:
        own, gradient = list(self.positions), np.zeros(len(theta))
        gradient[own] = (
            1 if self.compute is None else derivative(self.compute, theta[own], steps[own])
        )
        return gradient

    def among(self, kept: Sequence[int]) -> "Function":
        """The same function, where θ holds only the parameters at `kept`."""
        return replace(self, positions=tuple(kept.index(k) for k in self.positions))


@dataclass(frozen=True, eq=False)
class Restriction:
    """The statement that each of `functions` equals its one of `targets`."""

    text: str = ""
    functions: tuple[Function, ...] = ()
    targets: tuple[float, ...] = ()

    def __add__(self, other: "Restriction") -> "Restriction":
        text = "; ".join(filter(None, [self.text, other.text]))
        return Restriction(text, self.functions + other.functions, self.targets + other.targets)


def parse_function(given: str | PythonFunction, estimates: Estimates) -> Function:
    """A term's name, arithmetic on the names, or a Python function of θ that returns a number."""
    if isinstance(given, str):
        return _from_text(given, _aliased(given, estimates.terms), estimates)
    if not callable(given) or len(functions := _from_python(given, estimates)) != 1:
        raise InputError(f"Expected a term, an expression or a function of one number: {given!r}.")
    return functions[0]


def parse_restriction(given: Hypothesis | None, estimates: Estimates) -> Restriction:
    """Equations as text, values by term, Python functions that should be zero, or a list."""
    if given is None:
        return Restriction()
    if isinstance(given, str):
        return _equalities(given, estimates)
    if callable(given):
        functions = _from_python(given, estimates)
        return Restriction(f"{functions[0].text} = 0", tuple(functions), (0.0,) * len(functions))
    if isinstance(given, Mapping) and np.isfinite([*map(as_number, given.values())]).all():
        parts = [
            Restriction(
                f"{name} = {value:.6g}", (parse_function(name, estimates),), (float(value),)
            )
            for name, value in given.items()
        ]
    elif isinstance(given, (list, tuple)):
        parts = [parse_restriction(part, estimates) for part in given]
    else:
        raise InputError(
            f'Write a hypothesis as an equation such as "{estimates.terms[-1]} = 0", or as a '
            f"dict of finite numbers by term, not {given!r}."
        )
    return sum(parts, Restriction())


@dataclass(frozen=True)
class _Arithmetic:
    code: str
    positions: tuple[int, ...]

    def __call__(self, own: np.ndarray) -> float:
        return evaluate(self.code, {f"_t{k}_": v for k, v in zip(self.positions, own, strict=True)})


@dataclass(frozen=True, eq=False)
class _Component:
    function: PythonFunction
    which: int
    positions: tuple[int, ...]
    theta: np.ndarray

    def __call__(self, own: np.ndarray) -> float:
        theta = self.theta.copy()
        theta[list(self.positions)] = own
        return float(_values(self.function, theta)[self.which])


def _values(function: PythonFunction, theta: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.ravel(np.asarray(function(theta.copy()), dtype=float))


def _from_python(function: PythonFunction, estimates: Estimates) -> list[Function]:
    name = getattr(function, "__name__", "function").replace("<lambda>", "function")
    # Two points, lest one happen to lie where the function is flat in some parameter.
    nudges = np.diag(estimates.scales * np.sqrt(np.arange(2, 2 + len(estimates.terms))) / 100)
    moved = np.any(
        [
            [_values(function, point + nudge) != _values(function, point) for nudge in nudges]
            for point in (estimates.start, estimates.start + nudges.sum(axis=0))
        ],
        axis=0,
    )
    if moved.size == 0 or not moved.any(axis=0).all():
        raise InputError(f"Each value of {name} must depend on the parameters.")
    involved = [tuple(map(int, np.flatnonzero(column))) for column in moved.T]
    return [
        Function(name, own, _Component(function, which, own, estimates.start))
        for which, own in enumerate(involved)
    ]


def _aliased(text: str, terms: Sequence[str]) -> str:
    """Swap each term's name, in backticks or not, for a generated one."""
    if text in terms:
        return f"_t{terms.index(text)}_"
    if len(text) > MAX_LENGTH:
        raise InputError(f"An expression is limited to {MAX_LENGTH} characters.")
    ranked = sorted(range(len(terms)), key=lambda k: -len(terms[k]))
    names = "|".join(f"(?P<_t{k}_>{re.escape(terms[k]).replace(',', ', ?')})" for k in ranked)
    return re.sub(rf"`?(?<![\w.])(?:{names})(?![\w.])`?", lambda found: str(found.lastgroup), text)


def _from_text(text: str, code: str, estimates: Estimates) -> Function:
    code = code.strip()
    known = [k for k in range(len(estimates.terms)) if f"_t{k}_" in code]
    if len(known) == 1 and code == f"_t{known[0]}_":
        return Function(estimates.terms[known[0]], tuple(known))
    function = Function(text.strip(), tuple(known), _Arithmetic(code, tuple(known)))
    if not known or "<" in code or ">" in code or _number(function, estimates) is None:
        raise InputError(
            f"Cannot read {text!r} as a function of the terms. Use numbers, + - * / **, log, exp, "
            f"sqrt and these names: {listing(estimates.terms, 20)}."
        )
    return function


def _number(function: Function, estimates: Estimates) -> float | None:
    try:
        return function(estimates.start)
    except (TypeError, ValueError, SyntaxError, AttributeError, OverflowError, RecursionError):
        return None


def _equalities(text: str, estimates: Estimates) -> Restriction:
    """From "a = 1; b = c = d"."""
    functions, targets = [], []
    for statement in _aliased(text, estimates.terms).strip("; ").split(";"):
        sides = re.split(r"==?", statement)
        if len(sides) < 2:
            raise InputError(
                f'Write {text!r} as an equation, such as "{estimates.terms[-1]} = 0". Separate '
                "several by semicolons."
            )
        for left, right in pairwise(sides):
            value = _number(Function("", (), _Arithmetic(right.strip(), ())), estimates)
            fixed = value is not None and np.isfinite(value)
            functions.append(
                _from_text(text, left if fixed else f"({left}) - ({right})", estimates)
            )
            targets.append(value if fixed and value else 0.0)
    return Restriction(text.strip(), tuple(functions), tuple(targets))
