"""The options that settle how a file is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import pyproj

from spatialel.core.errors import InputError, check_choice, check_count, listing
from spatialel.core.notes import Remedy
from spatialel.io.decoding import check_encoding

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
TABLE_OPTIONS = (
    "layer",
    "encoding",
    "separator",
    "decimal",
    "header_row",
    "missing",
    "brackets",
    "trailing_minus",
    "dash",
)
BRACKETS, TRAILING_MINUS = ("negative", "positive", "missing"), ("negative", "bound")


class ChoiceNeeded(InputError):
    """The file can be read in several ways. `option` settles it, with one of `choices`."""

    def __init__(
        self,
        cause: str,
        option: str = "",
        choices: Iterable[str] = (),
        remedy: Remedy | None = None,
    ) -> None:
        super().__init__(cause, remedy)
        self.option, self.choices = option, list(choices)


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, checked."""

    layer: str | None = None
    crs: Any = None
    x: str | None = None
    y: str | None = None
    encoding: str | None = None
    wkt: str | None = None
    swap: bool = False
    matrix: bool = False
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: Any = ()
    brackets: str | None = None
    trailing_minus: str | None = None
    dash: str | None = None

    def __post_init__(self) -> None:
        if (self.x is None) != (self.y is None):
            raise InputError("Name both coordinate columns, x and y, or neither.")
        if (self.x is not None) + (self.wkt is not None) + bool(self.matrix) > 1:
            raise InputError("Give the locations in one way: x and y, wkt, or matrix.")
        if self.x is not None and self.x == self.y:
            raise InputError(f"x and y both name {self.x!r}. Name two different columns.")
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.brackets is not None:
            check_choice("brackets", self.brackets, BRACKETS)
        if self.trailing_minus is not None:
            check_choice("trailing_minus", self.trailing_minus, TRAILING_MINUS)
        if self.dash is not None:
            check_choice("dash", self.dash, ("zero", "missing"))
        if self.header_row is not None:
            check_count("header_row", self.header_row, least=0)
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or mark in '"\r\n' or not mark.isascii()):
            raise InputError(f"separator must be one character, 'tab' or 'space', not {mark!r}.")
        codes = self.missing if self.missing is not None else ()
        codes = (
            list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
        )
        if not all(isinstance(code, (str, Real)) for code in codes):
            raise InputError("missing must be a list of numbers or texts, such as [-9999, 'x'].")
        object.__setattr__(self, "missing", tuple(str(code).strip() for code in codes))
        parse_crs(self.crs)

    @property
    def delimiter(self) -> str | None:
        text = str(self.separator)
        return None if self.separator is None else SEPARATOR_NAMES.get(text.lower(), text)

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults, as plain values."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        if self.missing:
            given["missing"] = list(self.missing)
        if self.crs is not None and not isinstance(self.crs, (str, int)):
            given["crs"] = pyproj.CRS(self.crs).to_string()
        return given


def parse_crs(crs: Any) -> pyproj.CRS | None:
    """The CRS that the user named; None for None and for "none"."""
    if crs is None or str(crs).strip().lower() == "none":
        return None
    try:
        parsed = pyproj.CRS(crs.strip() if isinstance(crs, str) else crs)
    except (pyproj.exceptions.CRSError, TypeError, ValueError) as error:
        raise InputError(
            f"{str(crs)[:80]!r} is not a known CRS. Give a code such as EPSG:4326, "
            "or 'none' for plain units."
        ) from error
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"The CRS {parsed.name!r} is neither geographic nor projected.")
    return parsed


def choose_layer(names: Sequence[str], layer: object, holder: str, noun: str = "layer") -> str:
    """The layer or sheet that the user named, or the only one."""
    if layer is None and len(names) == 1:
        return names[0]
    for alike in (str, lambda name: str(name).strip().lower()):
        if layer is not None and len(found := [n for n in names if alike(n) == alike(layer)]) == 1:
            return found[0]
    trouble = f"has several {noun}s" if layer is None else f"has no {noun} {layer!r}, only"
    raise ChoiceNeeded(
        f"{holder} {trouble}: {listing(names, 30)}. Choose one with the option layer.",
        "layer",
        names,
    )
