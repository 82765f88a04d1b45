"""The check-up of loaded data, which the Data page shows and `spatialel info` prints."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatialel.core.errors import counted, listing
from spatialel.core.notes import Notes
from spatialel.core.provenance import provenance
from spatialel.io.nesting import nesting_notes
from spatialel.space.locations import Locations, locate
from spatialel.space.neighbors import graphs
from spatialel.space.neighbors.contiguity import further_contacts

# Beyond this, finding which polygons touch is left to the Neighbours page.
MAX_POLYGONS_CHECKED = 20_000
NO_CRS = "none, so maps have no basemap. If you know the CRS, give it when you read the file."


@dataclass(frozen=True)
class Checkup:
    """`findings` maps a topic to one line on it. `notes` are those made while reading."""

    n: int
    crs: str | None
    geometry: str
    columns: tuple[str, ...]
    findings: dict[str, str]
    notes: Notes

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "columns": list(self.columns), **self.notes.to_dict()}

    def to_text(self) -> str:
        lines = [f"{topic + ':':<12}{finding}" for topic, finding in self.findings.items()]
        return "\n".join([*lines, "", *self.notes.texts()] if self.notes else lines)


def check_up(data: gpd.GeoDataFrame) -> Checkup:
    """Describe `data`: its rows, columns, gaps, CRS and how its locations hang together."""
    table = data.drop(columns=data.active_geometry_name)
    geometry = ", ".join(sorted(data.geom_type.dropna().unique()))
    numbers = sum(kind.kind in "iufb" for kind in table.dtypes)
    gaps = table.isna().sum()
    gaps = gaps[gaps > 0].sort_values(ascending=False, kind="stable")
    holes = ", ".join(f"{name} ({count:,})" for name, count in gaps.iloc[:5].items())
    more = f" and {counted(len(gaps) - 5, 'more column')}" if len(gaps) > 5 else ""
    code = data.crs.to_authority() if data.crs else None
    locations = locate(data)
    west, south, east, north = data.total_bounds
    findings = {
        "Rows": f"{len(data):,} ({geometry})",
        "Columns": f"{table.shape[1]:,} ({numbers:,} numeric): {listing(table.columns, 8)}",
        "Missing": holes + more or "nothing",
        "CRS": data.crs.name + (f" ({':'.join(code)})" if code else "") if data.crs else NO_CRS,
        "Extent": f"x from {west:.7g} to {east:.7g}, y from {south:.7g} to {north:.7g}",
        **_layout(data, locations),
    }
    crs = ":".join(code) if code else data.crs and data.crs.to_string()
    notes = Notes([*provenance(data).notes, *locations.notes])
    notes += nesting_notes(data, data.bounds.to_numpy())
    return Checkup(len(data), crs, geometry, tuple(map(str, table.columns)), findings, notes)


def _layout(data: gpd.GeoDataFrame, locations: Locations) -> dict[str, str]:
    _, first, sizes = np.unique(locations.xy @ [1, 1j], return_index=True, return_counts=True)
    found = {"Locations": "all distinct"}
    if sizes.max() > 1:
        found["Locations"] = f"{len(sizes):,} distinct, with up to {sizes.max():,} rows on one spot"
        data = data.iloc[np.sort(first)]
    if graphs.default_kind(data) == "queen" and 1 < len(data) <= MAX_POLYGONS_CHECKED:
        none = sparse.csr_array((len(data), len(data)))
        links = further_contacts(
            np.asarray(data.geometry.array), none, False, 0, locations.geographic
        )
        gaps = graphs.describe_gaps(links, data, np.zeros(len(data), dtype=bool))
        found["Contiguity"] = " ".join(Notes(gaps).texts()) or "all the polygons are connected"
    return found
