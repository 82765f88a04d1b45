"""The FILE argument and the flags that say how to read it and what to do to it first."""

import re
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

import spatialel as sel
from spatialel.core.errors import InputError, check_choice


def _reading(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Reading the file")


def _editing(text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Columns and rows")


def _joining(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Joining a table")


def _edited(data: Any, columns: dict[str, str], filters: list[str] | None = None) -> Any:
    if not (columns or filters):
        return data
    from spatialel.model.editing import sample_of, with_columns

    return sample_of(with_columns(data, columns), filters or (), None)


@dataclass(frozen=True)
class Source:
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file, or example:NAME.")]
    layer: Annotated[str | None, _reading("The layer, sheet or file in a zip.")] = None
    crs: Annotated[str | None, _reading("The CRS, such as EPSG:4326, or none.")] = None
    x: Annotated[str | None, _reading("The column of x or longitude.")] = None
    y: Annotated[str | None, _reading("The column of y or latitude.")] = None
    wkt: Annotated[str | None, _reading("The column of shapes in well-known text.")] = None
    swap: Annotated[bool, _reading("Exchange the two coordinates.", "--swap")] = False
    matrix: Annotated[bool, _reading("The file is a rectangle of values.", "--matrix")] = False
    encoding: Annotated[str | None, _reading("The text encoding, such as cp1250.")] = None
    separator: Annotated[str | None, _reading("One character, tab or space.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: a point or a comma.")] = None
    header_row: Annotated[int | None, _reading("The row of names, from 1; 0 for none.")] = None
    missing: Annotated[list[str] | None, _reading("A code for a missing value. Repeatable.")] = None
    brackets: Annotated[str | None, _reading("What (3) is: negative, positive or missing.")] = None
    trailing_minus: Annotated[str | None, _reading("What 3- is: negative, or a bound.")] = None
    dash: Annotated[str | None, _reading("What a lone dash is: zero or missing.")] = None
    join: Annotated[str | None, _joining("A table whose columns are added by a key.")] = None
    on: Annotated[list[str] | None, _joining("The key column of FILE. Repeatable.")] = None
    table_on: Annotated[list[str] | None, _joining("The table's key column. Repeatable.")] = None
    long: Annotated[
        bool | None, _joining("A row for each row of the table. Default: if most keys repeat.")
    ] = None
    join_option: Annotated[
        list[str] | None,
        _joining("How to read the table, as in layer=2020 or missing=-9999. Repeatable."),
    ] = None
    add_column: Annotated[
        list[str] | None,
        _editing('A computed column, as in "rate=cases/pop". Repeatable.', metavar="NAME=VALUE"),
    ] = None
    keep_rows: Annotated[
        list[str] | None,
        _editing(
            'A filter, as in "year >= 2000". Repeatable.',
            *("--keep-rows", "--filter"),
            metavar="CONDITION",
        ),
    ] = None

    def load(self) -> Any:
        """The data, with any table joined, then the computed columns, then the filters."""
        columns = self._columns()
        if self.file.startswith("example:"):
            data = sel.example(self.file.removeprefix("example:"), **self._read_options())
        else:
            data = sel.read(self.file, **self._read_options())
        if self.join is not None:
            # A key has to be computed first, on its own side.
            ours, theirs = (
                {name: columns.pop(name) for name in key or () if name in columns}
                for key in (self.on, self.table_on)
            )
            table, options = self.join, self._table_options()
            if theirs:
                table, options = _edited(sel.read_table(table, **options), theirs), {}
            data = _edited(data, ours)
            data = sel.join(data, table, self.on, self.table_on, long=self.long, **options)
        elif self.on or self.table_on or self.join_option or self.long is not None:
            raise InputError(
                "--on, --table-on, --long and --join-option need a table: give --join."
            )
        return _edited(data, columns, self.keep_rows)

    def load_table(self) -> Any:
        """As `load`, but a table without coordinates is returned as a DataFrame."""
        from spatialel.io.cleaning.coordinates import NoCoordinates
        from spatialel.io.options import TABLE_OPTIONS
        from spatialel.io.reading import read_table

        try:
            return self.load()
        except NoCoordinates:
            if self.join is not None:
                raise
            table = read_table(self.file, **{name: getattr(self, name) for name in TABLE_OPTIONS})
            return _edited(table, self._columns(), self.keep_rows)

    def _columns(self) -> dict[str, str]:
        columns = {}
        for setting in self.add_column or ():
            if not (parts := re.fullmatch(r"\s*([^=]*[^=<>!\s])\s*=([^=].*)", setting, re.DOTALL)):
                raise InputError(f'Write --add-column as in "rate=cases/pop", not {setting!r}.')
            if parts[1] in columns:
                raise InputError(f"--add-column names {parts[1]!r} twice. Choose another name.")
            columns[parts[1]] = parts[2].strip()
        return columns

    def _read_options(self) -> dict[str, Any]:
        from spatialel.io.options import Options

        return {field.name: getattr(self, field.name) for field in fields(Options)}

    def _table_options(self) -> dict[str, Any]:
        from spatialel.io.options import TABLE_OPTIONS

        options: dict[str, Any] = {}
        for setting in self.join_option or ():
            name, equals, value = setting.partition("=")
            name = name.strip().replace("-", "_")
            if not equals:
                raise InputError(f"Write --join-option as NAME=VALUE, not {setting!r}.")
            check_choice("An option for a table", name, TABLE_OPTIONS)
            if name == "missing":
                options.setdefault(name, []).append(value)
            else:
                options[name] = int(value) if name == "header_row" and value.isdecimal() else value
        return options
