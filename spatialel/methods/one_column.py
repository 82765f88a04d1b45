"""The sample of a method that takes one column and no model."""

import geopandas as gpd

from spatialel.core.errors import InputError
from spatialel.model.formula.parsing import build_formula
from spatialel.model.rows import named_column
from spatialel.model.sample import Sample, build_sample, with_text_names


def column_sample(column: str, data: gpd.GeoDataFrame) -> Sample:
    """The rows with a value of `column`, which is a name, "log(price)" or "price ~ 1"."""
    data = with_text_names(data)
    written = isinstance(column, str) and column not in data.columns and {"(", "~"} & set(column)
    if not written:
        return build_sample(build_formula(named_column(column, data)), data)
    outcome, _, rest = column.partition("~")
    if rest.strip() not in ("", "1"):
        raise InputError(f"Give one column, or a term such as log(y), not a model: {column!r}.")
    return build_sample(f"{outcome.strip()} ~ 1", data)
