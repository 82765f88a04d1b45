"""The Block EL page's controls. Each returns arguments for `block_el`."""

from typing import Any

import numpy as np
import streamlit as st

from spatialel.core.phrases import number
from spatialel.methods.block_el.estimates.variogram import MODELS
from spatialel.methods.block_el.plan import ESTIMATES
from spatialel.methods.block_el.result import BlockELResult
from spatialel.model.formula.terms import quote
from spatialel.space.blocks.lattice_blocks import LatticeBlocks, ProgressiveBlocks
from spatialel.space.blocks.windows import Windows
from spatialel.ui.controls.safeguards import long_tails_switch, principal_axes_switch
from spatialel.ui.session import current_data
from spatialel.ui.widgets import data_columns, formula_picker, kept, outcome_picker

CALIBRATIONS = {"benchmark": "Benchmark", "chi2": "Chi-squared", "bartlett": "Bartlett bootstrap"}
ADJUSTMENTS = {None: "None", "log": "log(n) / 2", "high_precision": "High precision", "a": "Fixed"}
SCHEMES = ("Windows", "Lattice blocks", "Binned to a grid", "Progressive (series)")


def estimate_picker() -> str:
    """What to estimate."""
    return st.selectbox(
        "Estimate", ESTIMATES, format_func=str.capitalize, **kept("block el estimate")
    )


def model_picker(estimate: str) -> tuple[str, dict[str, Any]]:
    """The formula, and the arguments that go with `estimate`."""
    if estimate == "regression":
        return formula_picker(), {}
    left, middle, right = st.columns([1, 2, 2])
    with left:
        outcome = outcome_picker()
    options: dict[str, Any] = {"estimate": estimate}
    variables = [quote(outcome)]
    others = [column for column in data_columns(numeric=True) if column != outcome]
    if estimate == "mean":
        variables += map(
            quote, middle.multiselect("Jointly with", others, **kept("block el others"))
        )
    elif estimate == "correlation":
        variables.append(
            quote(middle.selectbox("With", others, **kept("block el with")) or outcome)
        )
    elif estimate == "proportion":
        values = current_data()[outcome].astype(float)
        usual = values[values < values.max()].median()
        usual = float(usual) if np.isfinite(usual) else 0.0
        above = middle.number_input(
            "Above", value=usual, format="%g", **kept(f"block el above {outcome}")
        )
        variables = [f"I({variables[0]} > {above!r})"]
    elif estimate == "variance":
        with middle:
            about = "Raise the upper limit, as a sample often lacks its share of a long tail."
            options["long_tails"] = long_tails_switch("block el", about)
    elif estimate == "quantile":
        shares = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
        chosen = middle.multiselect(
            "Quantiles", shares, [0.5], accept_new_options=True, **kept("block el quantiles")
        )
        options["quantile"] = [_numeric(share, float) for share in chosen] or [0.5]
    elif estimate == "variogram":
        options["model"] = middle.selectbox(
            "Model",
            [None, *MODELS],
            format_func=lambda model: (model or "none: a value for each lag").capitalize(),
            **kept("block el model"),
        )
        typed = right.text_input(
            "Lags", placeholder="1,0; 0,1; 1,1; 1,-1; 2,0; 0,2", **kept("block el lags")
        )
        lags = [
            [_numeric(n, int) for n in lag.split(",")] for lag in typed.split(";") if lag.strip()
        ]
        options["lags"] = [lag[0] if len(lag) == 1 else tuple(lag) for lag in lags] or None
    return f"{' + '.join(variables)} ~ 1", options


def scheme_picker(estimate: str) -> str:
    """The kind of blocks."""
    lagged = estimate == "variogram"
    return st.selectbox(
        "Blocks",
        SCHEMES[1:] if lagged else SCHEMES,
        help="Windows suit any map. Lattice blocks are the published method for data on a grid.",
        **kept(f"block el scheme {lagged}"),
    )


def block_options(scheme: str) -> dict[str, Any]:
    """The blocks' shape, the calibration and the adjustment."""
    first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
    blocks: Windows | LatticeBlocks | ProgressiveBlocks = ProgressiveBlocks()
    if scheme == "Windows":
        side = first.slider("Window side", 0.2, 1.0, 0.5, 0.05, **kept("block el side"))
        with second:
            blocks = Windows(side, principal_axes=principal_axes_switch("block el"))
    elif scheme != "Progressive (series)":
        size = first.number_input(
            "Block size",
            min_value=1,
            value=None,
            placeholder="Automatic",
            help="In sites a side. Size 1 is EL for independent rows.",
            **kept("block el size"),
        )
        overlap = second.checkbox("Overlapping", True, **kept("block el overlap"))
        blocks = LatticeBlocks(size, overlap, _cell_picker() if "Binned" in scheme else None)
    kinds = list(CALIBRATIONS)[: 3 if isinstance(blocks, LatticeBlocks) else 2]
    calibration = third.selectbox(
        "Calibration", kinds, format_func=CALIBRATIONS.__getitem__, **kept("block el calibration")
    )
    adjust: Any = fourth.selectbox(
        "Adjustment",
        list(ADJUSTMENTS),
        format_func=ADJUSTMENTS.__getitem__,
        help="Adds a pseudo-row, so that the statistic is finite at every value.",
        **kept("block el adjust"),
    )
    options: dict[str, Any] = {"blocks": blocks, "calibration": calibration}
    if adjust is not None:
        left, right = st.columns(2, vertical_alignment="bottom")
        if adjust == "a":
            adjust = right.number_input(
                "Pseudo-row's size a", 0.01, value=1.0, **kept("block el a")
            )
        options["adjust"] = adjust
        options["shrink"] = left.checkbox("Shrink the pseudo-row", True, **kept("block el shrink"))
    return options


def hypothesis_picker(result: BlockELResult, model: str) -> dict[str, Any]:
    """A value to test. Like the choices below, it is kept for each `model`, as terms differ."""
    term = result.focus[0]
    typed = st.text_input(
        "Test a value",
        placeholder=f"{term} = {number(result.estimate(term)).replace(',', '')}",
        help="Equations in the table's terms, separated by semicolons. The map then shows the "
        "weight that each block needs for them to hold.",
        **kept(f"block el hypothesis {model}"),
    )
    return {"hypothesis": typed.strip()} if typed.strip() else {}


def further_options(result: BlockELResult, model: str) -> dict[str, Any]:
    """Functions of the parameters, a constraint, and the terms to chart."""
    terms = [row.name for row in result.rows]
    left, middle, right = st.columns(3)
    derived = left.text_input(
        "Functions of the terms",
        placeholder=" / ".join(terms[-2:]) if len(terms) > 1 else f"exp({terms[0]})",
        **kept(f"block el derived {model}"),
    )
    constraint = middle.text_input(
        "Estimate under a constraint",
        placeholder=" = ".join(terms[-2:]) if len(terms) > 1 else f"{terms[0]} = 0",
        **kept(f"block el constraint {model}"),
    )
    functions = [text.strip() for text in derived.split(";") if text.strip()]
    focus = right.multiselect(
        "Terms to chart",
        list(dict.fromkeys([*terms, *functions])),
        max_selections=2,
        help="The first gets the profile curve and the chart by block size; two, a joint region.",
        **kept(f"block el focus {model}"),
    )
    chosen = {"derived": functions, "constraint": constraint.strip(), "focus": focus}
    return {name: value for name, value in chosen.items() if value}


def _cell_picker() -> tuple[float, float]:
    data = current_data()
    west, south, east, north = data.total_bounds
    scale = 100 if data.crs is not None and data.crs.is_geographic else 1
    # About five rows to a cell, if they were spread evenly over their bounding box.
    width, height, cells = scale * (east - west), scale * (north - south), max(len(data) / 5, 16)
    usual = float(f"{max(np.sqrt(width * height / cells), width / cells, height / cells):.2g}")
    label = "km" if scale == 100 else "units of the coordinates"
    left, right = st.columns(2)
    width = left.number_input(
        f"Cell width ({label})", value=usual, format="%g", **kept("block el width")
    )
    height = right.number_input(
        "Cell height", value=None, placeholder="The same", format="%g", **kept("block el height")
    )
    return width, width if height is None else height


def _numeric(text: Any, kind: type) -> Any:
    """The number in `text`, or else the text, for the library to refuse."""
    try:
        return kind(text)
    except ValueError:
        return text
