"""Parsing formulas: `outcome ~ regressors | fixed effects | endogenous ~ instruments`."""

import ast
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from spatialel.core.errors import InputError, check_column
from spatialel.model.formula.expressions import called, syntax_tree, without_text
from spatialel.model.formula.operators import Doubt, computed_term, parse_side
from spatialel.model.formula.stata import refuse_stata
from spatialel.model.formula.terms import ALIAS, Terms, quote, with_names

MAX_LENGTH = 5000
MAX_NESTING = 20
MAX_EFFECTS = 10

_WORDS = ("True", "False", "TRUE", "FALSE", "NA", "and", "or", "not", "in")
_OFFSETS = ("offset", "exposure")
_DOT = re.compile(r"(?<![\w.)])\.(?![\w.])")
_EFFECT = re.compile(r"(?P<groups>[^\[\]]+)(?:\[(?P<own>[^\[\]]+)\]|\[\[(?P<bare>[^\[\]]+)\]\])?")


class Trend(NamedTuple):
    """A slope on `column` for each combination of values in `groups`."""

    groups: tuple[str, ...]
    column: str


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    Each of `effects` lists the columns whose combinations are one set of fixed effects. With
    instruments, `regressors` ends with the endogenous ones and `instruments` begins with the rest.
    `spellings` pairs each name as it was typed with the column that it was taken for. The sum of
    `offsets` enters the model with a coefficient of one.
    """

    text: str
    outcome: Terms
    regressors: Terms
    effects: tuple[tuple[str, ...], ...] = ()
    instruments: Terms | None = None
    spellings: tuple[tuple[str, str], ...] = ()
    trends: tuple[Trend, ...] = ()
    offsets: Terms | None = None
    doubts: tuple[Doubt, ...] = ()

    @property
    def parts(self) -> list[Terms]:
        return [self.outcome, self.regressors, *filter(None, [self.instruments, self.offsets])]

    @property
    def used(self) -> list[str]:
        """Every column that the formula reads."""
        groups = [*(part.used for part in self.parts), *self.effects]
        groups += [(*trend.groups, trend.column) for trend in self.trends]
        return list(dict.fromkeys(column for group in groups for column in group))

    @property
    def optional(self) -> list[str]:
        """The columns that a row may do without, as `b` in `a == 0 | b > 1`."""
        groups = [*(part.needed for part in self.parts), *self.effects]
        groups += [(*trend.groups, trend.column) for trend in self.trends]
        return [column for column in self.used if not any(column in group for group in groups)]

    @property
    def effect_names(self) -> tuple[str, ...]:
        """Each set of effects, and of trends, as fixest names it."""
        trends = (f"{'^'.join(trend.groups)}[{trend.column}]" for trend in self.trends)
        return (*map("^".join, self.effects), *trends)


def _with_tilde(text: str, columns: tuple[str, ...]) -> str:
    """A bare column, or a bare term such as log(y), stands for its mean."""
    if text in columns and "~" not in text:
        return f"{quote(text)} ~ 1"
    bare = "~" not in text and re.fullmatch(r"\s*(`[^`]+`|[\w.]+(\(.*\))?)\s*", text)
    return f"{text.strip()} ~ 1" if bare and len(split_outside(text, "+")) == 1 else text


def parse_formula(text: str, columns: Iterable[str]) -> Formula:
    """Parse a formula in fixest's syntax, refusing names that are not among `columns`."""
    if not isinstance(text, str):
        raise InputError(f'The formula must be text such as "y ~ x", not {type(text).__name__}.')
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than the limit of {MAX_LENGTH:,} characters.")
    columns = tuple(columns)
    text = _with_tilde(text, columns)
    refuse_stata(text, columns)
    aliased, names = with_aliases(text, columns)
    sides = [split_outside(part, "~") for part in split_outside(aliased, "|")]
    shape = [len(part) for part in sides]
    if shape not in ([2], [2, 1], [2, 2], [2, 1, 2]) or not all(map(all, sides)):
        form = (
            '"outcome ~ regressors | fixed effects | endogenous ~ instruments"'
            if len(sides) > 1
            else '"outcome ~ regressors", or "outcome ~ 1" for a mean'
        )
        raise InputError(f"Write the formula as {form}, not {text!r}.")
    _refuse_dot(aliased, names, columns)
    outcome = _parse_outcome(sides[0][0], names, text)
    effects, trends = _parse_effects(sides[1][0], names) if shape[1:2] == [1] else ((), ())
    doubts: list[Doubt] = []

    def terms_of(side: str, intercept: bool) -> tuple[Any, ...]:
        parsed = parse_side(side, text, intercept, lambda code: with_names(code, names))
        doubts.extend(parsed.doubts)
        return parsed.terms

    # Fixed effects hold an intercept, so categories must leave a level out even after "0 +".
    exogenous, offsets = _without_offsets(terms_of(sides[0][1] + (" + 1" if effects else ""), True))
    regressors, instruments = Terms(exogenous, names), None
    if len(shape) > 1 and shape[-1] == 2:
        if re.search(r"(?<![\w.])0(?![\w.])|- *1(?![\w.])", _outside_brackets(sides[-1])):
            raise InputError(
                "Both stages have the intercept, or neither. To leave it out, write 0 among the "
                'regressors, as in "y ~ 0 + x | p ~ z".'
            )
        endogenous, excluded = (terms_of(side, False) for side in sides[-1])
        if len({*exogenous, *endogenous, *excluded}) < len(exogenous + endogenous + excluded):
            raise InputError(
                f"A term of {text!r} has two roles. List each once: as a regressor before the "
                "first |, as an endogenous regressor, or as an instrument."
            )
        regressors, instruments = (Terms(exogenous + own, names) for own in (endogenous, excluded))
    return Formula(
        text,
        outcome,
        regressors,
        effects,
        instruments,
        spellings=tuple((name, column_meant(name, columns)) for name in names),
        trends=trends,
        offsets=Terms(offsets, names) if offsets else None,
        doubts=tuple(dict.fromkeys(doubts)),
    )


def build_formula(outcome: str, regressors: Sequence[str] = (), effects: Sequence[str] = ()) -> str:
    """The formula for columns chosen from lists."""
    absorbed = f" | {' + '.join(map(quote, effects))}" if effects else ""
    return f"{quote(outcome)} ~ {' + '.join(map(quote, regressors)) or '1'}{absorbed}"


def folded(name: str) -> str:
    """A name without what a formula may spell otherwise: capitals, and spaces for underscores."""
    return "_".join(name.casefold().split())


def column_meant(name: str, columns: Sequence[str]) -> str:
    """The column called `name`, or else the only one that differs by capitals and spaces."""
    alike = [name] if name in columns else [c for c in columns if folded(c) == folded(name)]
    if len(alike) != 1:
        check_column(name, columns)
    return alike[0]


def with_aliases(text: str, columns: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """Swap each name for a generated one, so that any name at all can be used; and list them."""
    names: dict[str, int] = {}
    phrases = [c for c in columns if c in text and re.fullmatch(r"[^\W\d][\w .]*\w", c)]
    words = [*map(re.escape, sorted(phrases, key=len, reverse=True)), r"[^\W\d][\w.]*"]
    token = (
        r"`(?P<quoted>(?:[^`]|``)+)`|Q\((?P<mark>['\"])(?P<called>.+?)(?P=mark)\)"
        rf"|'[^']*'|\"[^\"]*\"|(?<![\w.])(?P<word>{'|'.join(words)})(?![\w.])(?!\s*(?:\(|=[^=]))"
        r"|(?P<space>\s)"
    )

    def alias(found: re.Match[str]) -> str:
        name = (found["quoted"] or "").replace("``", "`") or found["called"] or found["word"]
        if name is None or (found["word"] in _WORDS and name not in columns):
            return " " if found["space"] else found[0]
        column_meant(name, columns)
        return f"_column{names.setdefault(name, len(names))}_"

    if ALIAS.search(text):
        raise InputError("A formula cannot hold names such as _column0_. Rename that column.")
    return re.sub(token, alias, text), tuple(names)


def split_outside(code: str, separator: str) -> list[str]:
    """The pieces of `code` between the separators that lie outside brackets and quotes."""
    bare = without_text(code)
    depths = list(accumulate((c in "([{") - (c in ")]}") for c in bare))
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"The formula nests brackets deeper than the limit of {MAX_NESTING}.")
    cuts = [i for i, c in enumerate(bare) if c == separator and depths[i] <= 0]
    return [code[a + 1 : b].strip() for a, b in pairwise([-1, *cuts, len(code)])]


def _outside_brackets(parts: list[str]) -> str:
    bare = without_text(" ".join(parts))
    depths = accumulate((c in "([{") - (c in ")]}") for c in bare)
    return "".join(c for c, depth in zip(bare, depths, strict=True) if depth == 0)


def _refuse_dot(aliased: str, names: tuple[str, ...], columns: tuple[str, ...]) -> None:
    if _DOT.search(without_text(aliased)):
        named = {column_meant(name, columns) for name in names}
        others = [quote(column) for column in columns if column not in named]
        raise InputError(
            "The dot, for all other columns, is not supported: it would take in ids and "
            f"coordinates. List those that you want: {' + '.join(others[:30])}"
            f"{' + …' if len(others) > 30 else '.'}"
        )


def _parse_outcome(side: str, names: tuple[str, ...], text: str) -> Terms:
    """The left side is arithmetic, as in R."""
    if side[0] + side[-1] == "{}":
        side = side[1:-1]
    if (
        len(split_outside(side, ":")) > 1
        or len(split_outside(side, ",")) > 1
        or not ALIAS.search(side)
    ):
        raise InputError(
            f"The formula needs one outcome to the left of ~: {text!r}. It may be arithmetic, "
            "such as a - b or a * b."
        )
    return Terms((computed_term(side, text),), names)


def _without_offsets(terms: tuple[Any, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The other terms, and what each offset adds: an exposure adds its logarithm."""
    others, offsets = [], []
    for term in terms:
        code = term.factors[0].expr
        if len(term.factors) > 1 or called(tree := syntax_tree(code)) not in _OFFSETS:
            others.append(term)
            continue
        if not isinstance(tree, ast.Call) or len(tree.args) != 1 or tree.keywords:
            raise InputError("Write an exposure as exposure(pop), or as offset(log(pop)).")
        inside = code[code.index("(") :]
        offsets.append(
            computed_term(f"log{inside}" if called(tree) == "exposure" else inside, code)
        )
    return tuple(others), tuple(offsets)


def _parse_effects(
    part: str, columns: tuple[str, ...]
) -> tuple[tuple[tuple[str, ...], ...], tuple[Trend, ...]]:
    if part in ("0", "1"):
        return (), ()
    advice = (
        'After |, list the columns of fixed effects, as in "y ~ x | state + year". "state^year" '
        'is an effect for each pair, and "state[year]" an effect and a trend for each state.'
    )

    def listed(code: str, separator: str) -> tuple[str, ...]:
        found = [ALIAS.fullmatch(name.strip()) for name in re.split(separator, code)]
        if not all(found):
            raise InputError(advice)
        return tuple(columns[int(alias[1])] for alias in found if alias)

    effects, trends = [], []
    for term in re.sub(r"(?:C|(?:as\.)?factor)\( *(\w+) *\)", r"\1", part).split("+"):
        if not (found := _EFFECT.fullmatch(term.strip())):
            raise InputError(advice)
        groups = listed(found["groups"], r"[\^:]")
        if not found["bare"]:
            effects.append(groups)
        if slopes := found["own"] or found["bare"]:
            trends += [Trend(groups, column) for column in listed(slopes, ",")]
    if not effects:
        raise InputError(f"Trends alone, in double brackets, need a fixed effect too. {advice}")
    if max(len(effects), len(trends)) > MAX_EFFECTS:
        raise InputError(
            f"The formula has more sets of fixed effects than the limit, {MAX_EFFECTS}."
        )
    return tuple(dict.fromkeys(effects)), tuple(dict.fromkeys(trends))
