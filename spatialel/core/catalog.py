"""The list of analyses. Each gets a command from its function's signature, and a menu entry."""

from typing import NamedTuple


class Analysis(NamedTuple):
    """`page` is the file in pages/, where that is not named as the function."""

    title: str
    section: str
    about: str
    page: str = ""


ANALYSES = {
    "diagnose": Analysis("Explore", "Prepare", "Moran's I and the correlogram.", "explore"),
    "persistence": Analysis("Persistence", "Prepare", "Tests for a spatial unit root."),
    "regress": Analysis("Regression", "Analyse", "The interval to report, with nothing to tune."),
    "spatial_model": Analysis("Spillovers", "Analyse", "Lag, error, Durbin and SLX models."),
    "hot_spots": Analysis("Hot spots", "Analyse", "Where the level is above or below a threshold."),
    "local_moran": Analysis("Local clusters", "Analyse", "Local Moran and Getis-Ord maps."),
    "block_el": Analysis("Block EL", "Analyse", "Intervals and tests from block EL."),
    "scpc": Analysis("SCPC", "Analyse", "Intervals from spatial correlation principal components."),
    "sar_el": Analysis("SAR EL", "Analyse", "A smooth curve with spatially autoregressive errors."),
    "penalized_el": Analysis("Penalized EL", "Analyse", "A test of many means, and which differ."),
    "by_region": Analysis("Intervals by region", "Analyse", "Intervals that hold all at once."),
    "compare": Analysis("Compare", "Conclude", "The usual and the robust intervals side by side."),
    "coverage": Analysis("Coverage", "Conclude", "How often each interval covers on your own map."),
    "placebo": Analysis("Placebo", "Conclude", "How often unrelated maps seem to have an effect."),
}
