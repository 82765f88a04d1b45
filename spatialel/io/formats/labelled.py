"""Stata, SPSS and SAS files. Labelled values stay numbers, as they are in those programs."""

import io
import re
import warnings
from functools import partial

import pandas as pd

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.columns import labelled_codes, tidy_columns
from spatialel.io.decoding import check_encoding
from spatialel.io.files import File
from spatialel.io.options import Options

_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(11[89]|12\d)")
_READERS = {".sav": "sav", ".zsav": "sav", ".por": "por", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


def read_stata(file: File, options: Options, notes: Notes) -> pd.DataFrame:
    """Read a .dta file."""
    content = file.read()

    def opened(**settings: object) -> pd.io.stata.StataReader:
        source = io.BytesIO(content)
        return pd.read_stata(source, convert_categoricals=False, iterator=True, **settings)

    try:
        with warnings.catch_warnings(action="ignore"), opened() as reader:
            table = reader.read(limits.MAX_ROWS + 1)
            sets = reader.value_labels()
            # pandas has no public way to tell which set of labels a column uses.
            used = zip(table.columns, getattr(reader, "_lbllist", table.columns), strict=True)
            labels = {column: sets.get(name, {}) for column, name in used}
            if len(dates := table.select_dtypes("datetime").columns):
                with opened(convert_dates=False, columns=list(dates)) as undated:
                    stored = undated.read(limits.MAX_ROWS + 1)
                # A year in the format %ty is stored as the year itself.
                years = [
                    c for c in dates if (table[c].dt.year == stored[c])[stored[c].notna()].all()
                ]
                table[years] = stored[years]
    except Exception as error:  # pandas raises all sorts on a damaged file.
        raise InputError(f"{file.name} is empty, damaged or not a Stata file.") from error
    limits.check_shape(len(table), table.shape[1], file.name)
    notes += labelled_codes(table, labels, options, "Stata")
    if options.encoding and not _UNICODE_STATA.match(content):
        # Before Stata 14 the file does not say, and pandas assumes Latin-1.
        codec = check_encoding(options.encoding)
        for name in table.select_dtypes("str"):
            table[name] = table[name].str.encode("latin-1", "replace").str.decode(codec, "replace")
    return tidy_columns(table, options, notes)


def read_spss_or_sas(file: File, options: Options, notes: Notes) -> pd.DataFrame:
    """Read a .sav, .zsav, .por, .sas7bdat or .xpt file."""
    import pyreadstat

    kind = _READERS[file.suffix]
    program = "SPSS" if kind in ("sav", "por") else "SAS"
    read = getattr(pyreadstat, f"read_{kind}")
    if options.encoding and kind != "por":
        read = partial(read, encoding=check_encoding(options.encoding))
    content = file.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            declared = {"user_missing": True} if kind == "sav" else {}
            about = read(io.BytesIO(content), metadataonly=True, **declared)[1]
            limits.check_shape(about.number_rows or 0, about.number_columns, file.name)
            # A transport file does not state its length.
            most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(about.number_columns, 1))
            table = read(io.BytesIO(content), row_limit=0 if about.number_rows else most + 1)[0]
    except InputError:
        raise
    except Exception as error:  # ReadStat's errors, and Python's on text that it cannot decode.
        raise InputError(
            f"{file.name} is damaged, is not from {program}, or is in another encoding. Save it "
            "again, or set the encoding."
        ) from error
    limits.check_shape(len(table), table.shape[1], file.name)
    if about.missing_ranges:
        notes.add(
            "declared_missing",
            f"The codes that the file declares missing in {listing(about.missing_ranges)} were "
            "read as missing.",
        )
    notes += labelled_codes(table, about.variable_value_labels, options, program)
    return tidy_columns(table, options, notes)
