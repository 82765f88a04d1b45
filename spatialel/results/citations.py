"""What to cite for a result, and the sentence that names its method under a table."""

from dataclasses import dataclass

from spatialel import __version__
from spatialel.results.base import Result


@dataclass(frozen=True)
class Work:
    """`topic` says what the work is cited for."""

    topic: str
    short: str
    full: str


SCPC = Work(
    "SCPC",
    "Müller and Watson (2022)",
    "Müller, U. K. and Watson, M. W. (2022). Spatial correlation robust inference. "
    "Econometrica 90, 2901–2935.",
)
BENCHMARK = Work("the benchmark for spatial correlation", SCPC.short, SCPC.full)
CONLEY = Work(
    "Conley's standard errors",
    "Conley (1999)",
    "Conley, T. G. (1999). GMM estimation with cross sectional dependence. "
    "Journal of Econometrics 92, 1–45.",
)
BLOCK_EL = Work(
    "block empirical likelihood",
    "Nordman (2008)",
    "Nordman, D. J. (2008). A blockwise empirical likelihood for spatial lattice data. "
    "Statistica Sinica 18, 1111–1129.",
)
ADJUSTED = Work(
    "adjusted blocks",
    "Wang and Polonik (2024)",
    "Wang, G. and Polonik, W. (2024). Adjusted blockwise empirical likelihood ratio confidence "
    "region with proper finite sample coverage accuracy for weakly dependent data. Preprint.",
)
SAR_EL = Work(
    "empirical likelihood with SAR errors",
    "Li, Qin and Li (2021)",
    "Li, Y., Qin, Y. and Li, Y. (2021). Empirical likelihood for nonparametric regression models "
    "with spatial autoregressive errors. Journal of the Korean Statistical Society 50, 447–478.",
)
PENALIZED_EL = Work(
    "penalized empirical likelihood",
    "Lahiri and Mukhopadhyay (2012)",
    "Lahiri, S. N. and Mukhopadhyay, S. (2012). A penalized empirical likelihood method in high "
    "dimensions. The Annals of Statistics 40, 2511–2540.",
)
SOFTWARE = f"spatialel {__version__}"

_ORIGINS = {
    "scpc": [SCPC],
    "by_region": [SCPC],
    "block_el": [BLOCK_EL],
    "compare": [CONLEY, SCPC, BLOCK_EL],
    "coverage": [CONLEY, SCPC, BLOCK_EL],
    "sar_el": [SAR_EL],
    "penalized_el": [PENALIZED_EL],
}


def works(result: Result) -> list[Work]:
    """The papers that the result's method comes from."""
    settings = result.settings
    cited = list(_ORIGINS.get(result.method, []))
    if settings.get("calibration") == "benchmark" and SCPC not in cited:
        cited.append(BENCHMARK)
    if settings.get("adjust") is not None:
        cited.append(ADJUSTED)
    return cited


def own_parts(result: Result) -> list[str]:
    """What the result rests on that is not in those papers."""
    settings, cited = result.settings, works(result)
    calibration = settings.get("calibration", "benchmark")
    parts = {
        "block EL's calibration on the benchmark": BLOCK_EL in cited and calibration == "benchmark",
        "the corrected form": SAR_EL in cited and settings.get("corrected"),
        "the sign-flip calibration": calibration == "sign_flip",
        "the simultaneous intervals": result.method in ("penalized_el", "by_region"),
    }
    return [part for part, used in parts.items() if used]


def method_note(result: Result) -> str:
    """The method's sources and the settings that a reader of the table needs."""
    settings = result.settings
    sentences = []
    if cited := works(result):
        sources = ", ".join(f"{work.short} for {work.topic}" for work in cited)
        sentences.append(f"See {sources}.")
    if settings.get("max_corr") and (SCPC in cited or BENCHMARK in cited):
        subject = "SCPC and block EL" if CONLEY in cited else "The intervals"
        most = settings["max_corr"]
        sentences.append(f"{subject} allow for an average pairwise correlation of up to {most:g}.")
    if settings.get("cluster"):
        sentences.append(f"Clustered by {settings['cluster']}.")
    own = " and ".join(own_parts(result))
    sentences.append(f"Computed with {SOFTWARE}" + (f", which adds {own}." if own else "."))
    return " ".join(sentences)
