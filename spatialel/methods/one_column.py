"""The sample of a method that takes one column and no model."""

import geopandas as gpd

from spatialel.core.errors import InputError
from spatialel.model.formula.parsing import build_formula
from spatialel.model.rows import named_column
from spatialel.model.sample import Sample, build_sample, with_text_names


def column_sample(column: str, data: gpd.GeoDataFrame) -> Sample:
    """The rows with a value of `column`, which is a name or a term such as "log(price)"."""
    data = with_text_names(data)
    if isinstance(column, str) and column not in data.columns and {"(", "~"} & set(column):
        if "~" in column:
            raise InputError(f"Give one column, or a term such as log(y), not a model: {column!r}.")
        term = column
    else:
        term = build_formula(named_column(column, data)).removesuffix(" ~ 1")
    return build_sample(f"{term} ~ 1", data)
