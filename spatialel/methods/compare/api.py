"""`compare`: the usual and the spatially robust intervals side by side."""

from dataclasses import replace

import geopandas as gpd

from spatialel.core import progress
from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import check_count, check_flags, check_fraction
from spatialel.core.notes import Notes, Remedy
from spatialel.methods.baselines import classical, conley, hc1
from spatialel.methods.block_el.api import block_el_of_fit
from spatialel.methods.compare.result import Comparison
from spatialel.methods.conley import Kernel
from spatialel.methods.contrasts.transforms import Transform, check_transform, transformed
from spatialel.methods.persistence.warning import premise_notes
from spatialel.methods.regress.api import regress_of_fit
from spatialel.methods.scpc.api import scpc_of_fit
from spatialel.model.fit import fit_model
from spatialel.results.base import Result
from spatialel.results.calls import analysis

_SEE_REGRESS = Remedy("The row of regress allows for this.", "The Recommended row allows for this.")


@analysis
def compare(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = MAX_CORR,
    cluster: str | None = None,
    cutoff: float | None = None,
    kernel: Kernel = "uniform",
    seed: int = 0,
    recommended: bool = False,
    transform: Transform | None = None,
    radius: float | None = None,
) -> Comparison:
    """Classical, HC1, Conley, SCPC and block EL intervals for one model.

    Parameters
    ----------
    formula : str
        As for `scpc`. With instruments, block EL is left out.
    data, max_corr, cluster
        As for `scpc`. With clusters, the `hc1` rows are cluster-robust.
    cutoff : float, optional
        Conley's cutoff: km for longitude and latitude, and otherwise the coordinates' unit. The
        default takes in the nearest tenth of the pairs.
    kernel : {"uniform", "bartlett"}
        Conley's kernel.
    seed : int
        Fixes the draws behind block EL's critical values.
    recommended : bool
        Add the interval of `regress`, which is the one to report.
    transform, radius
        As for `scpc`. Every method but `regress` then works on the differenced variables.

    References
    ----------
    Conley (1999), Journal of Econometrics 92, 1–45; and those of `scpc` and `block_el`.

    Examples
    --------
    >>> import spatialel as sel
    >>> sel.compare("crime ~ inc", sel.example("columbus")).table().loc["inc", "method"].tolist()
    ['classical', 'hc1', 'conley', 'scpc', 'block_el']
    """
    check_fraction("max_corr", max_corr)
    check_count("seed", seed, 0)
    check_flags(recommended=recommended)
    check_transform(transform, radius)
    levels = fit_model(formula, data, cluster, instruments=True)
    fit, cluster = (
        transformed(levels, transform, radius),
        None if transform == "cluster" else cluster,
    )
    progress.report(0, "Summing Conley's pairs")
    results: dict[str, Result] = {
        "classical": classical(fit),
        "hc1": hc1(fit),
        "conley": conley(fit, cutoff, kernel),
    }
    notes = Notes(fit.notes)
    with progress.stage(0.1, 0.5):
        results["scpc"] = scpc_of_fit(fit, max_corr, cluster=cluster)
    if fit.sample.instruments is None:
        with progress.stage(0.5, 1):
            results["block_el"] = block_el_of_fit(fit, max_corr, seed=seed)
    else:
        notes.add("no_block_el", "Block EL does not take instruments, so it is left out.")
    settings = {key: value for r in results.values() for key, value in r.settings.items()}
    notes += [note for result in results.values() for note in result.remarks]
    doubts = [] if transform else premise_notes(fit, max_corr)
    if recommended:
        with progress.stage(0.9, 1):
            results["regress"] = regress_of_fit(levels, max_corr=max_corr)
        doubts = [replace(note, remedy=note.remedy and _SEE_REGRESS) for note in doubts]
        said = {note.code for note in [*notes, *doubts]}
        notes += [note for note in results["regress"].remarks if note.code not in said]
    return Comparison(
        n=len(fit.sample),
        settings={**settings, "transform": transform},
        remarks=(*notes, *doubts),
        fit=fit,
        results=results,
    )
