"""The result of `coverage`."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import stats

from spatialel.errors import check_fraction
from spatialel.methods.compare import LABELS
from spatialel.methods.results import Result, number, percent, shapes_with
from spatialel.simulation.error_models import ERRORS
from spatialel.simulation.executors import opened
from spatialel.simulation.experiment import Experiment, Tally
from spatialel.simulation.replication import METHODS

# The chance that a method which keeps its level everywhere is said to fall short somewhere.
FALSE_ALARM = 0.01
FEW_REPLICATIONS = 200


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoverageResult(Result):
    """One row for each term, kind of error and method.

    In the table, `coverage` (also named `estimate`) is the share of the intervals that held the
    truth, with its Monte Carlo `std_error` and 95% limits `lower` and `upper`. `p_value` tests
    that it is at least the level, and `holds` is that test's verdict, adjusted for the method's
    number of rows. `length` is the mean length, and `relative_length` divides it by that of the
    normal interval with the true standard error. `missing` and `unbounded` count intervals.

    Every method takes the study's own `level` by default.
    """

    method = "coverage"
    title = "Coverage study"

    level: float
    experiment: Experiment
    tallies: dict[float, Tally]

    def table(self, level: float | None = None) -> pd.DataFrame:
        """Coverage and length. Another level than the study's replays it on this machine."""
        return super().table(self._chosen(level))

    @property
    def notes(self) -> list[str]:
        return self.notes_at(self.level)

    def to_dict(self, level: float | None = None) -> dict[str, Any]:
        return super().to_dict(self._chosen(level))

    def heading(self, level: float | None = None) -> str:
        return super().heading(self._chosen(level))

    def summary(self, level: float | None = None) -> str:
        """Which intervals to trust, judged on the slopes where there are any."""
        level = self._chosen(level)
        table = self.table(level)
        slopes = table.drop(index="Intercept", errors="ignore")
        judged = slopes if len(slopes) else table
        methods = (
            judged.groupby("method", sort=False)
            .agg(holds=("holds", "all"), worst=("coverage", "min"), wide=("relative_length", "max"))
            .rename(index=LABELS)
        )
        trusted = methods[methods["holds"] & np.isfinite(methods["wide"])]
        short = methods[~methods["holds"]]
        terms = judged.index.unique()
        subject = terms[0] if len(terms) == 1 else "the slopes"
        if self.experiment.comparison.fit.terms == ("Intercept",):
            subject = "the mean"
        floor = "" if len(judged) == len(methods) else "at worst "

        def shares(rows: pd.DataFrame) -> str:
            return _joined([f"{name} {floor}{share:.0%}" for name, share in rows["worst"].items()])

        outcomes = f"{self.experiment.replications:,} simulated outcomes"
        if trusted.empty:
            return (
                f"Trust no {percent(level)} interval for {subject} under these errors: none both "
                f"kept its level and was bounded. In {outcomes} they covered: {shares(methods)}."
            )
        finding = (
            f"For {subject} under these errors, you can trust {_joined(list(trusted.index))}. "
            f"In {outcomes}, the {percent(level)} intervals covered: {shares(trusted)}"
        )
        if len(trusted) > 1:
            lengths = judged.groupby("method")["relative_length"].mean().rename(index=LABELS)
            finding += f"; {lengths[trusted.index].idxmin()} was the shortest"
        return finding + (f". These fell short: {shares(short)}." if len(short) else ".")

    def readable_table(self, level: float | None = None) -> pd.DataFrame:
        """The main columns of `table`, as text for people."""
        table = self.table(level)
        columns = {
            "errors": table["errors"].map(ERRORS),
            "method": table["method"].map(LABELS),
            "coverage": table["coverage"].map("{:.1%}".format),
            "error bar": [
                f"{a:.1%} to {b:.1%}" for a, b in zip(table["lower"], table["upper"], strict=True)
            ],
            "holds": np.where(table["holds"], "yes", "no"),
            "length": table["length"].map(number),
            "relative length": table["relative_length"].map("{:.2f}".format).replace("nan", "–"),
        }
        return pd.DataFrame(
            {name: np.asarray(column) for name, column in columns.items()}, index=table.index
        )

    def to_text(self, level: float | None = None) -> str:
        level = self._chosen(level)
        table = self.readable_table(level).to_string(index_names=False)
        notes = "".join(f"\nNote: {note}" for note in self.notes_at(level))
        return f"{self.heading(level)}\n\n{self.summary(level)}\n\n{table}\n{notes}"

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame:
        """The errors of the first replication, for each kind."""
        study = self.experiment
        columns = {
            f"{ERRORS[model.kind]} errors": model.draw(study.seed, range(1))[:, 0]
            for model in study.models
        }
        return shapes_with(study.comparison.fit.sample.data, columns)

    def _chosen(self, level: float | None) -> float:
        return self.level if level is None else check_fraction("level", level)

    def _table(self, level: float) -> pd.DataFrame:
        study, total = self.experiment, self.experiment.replications
        if level not in self.tallies:
            with opened(None, None) as threads:
                self.tallies[level] = study.run(level, threads)
        covered, missing, unbounded, length = (
            sums.swapaxes(0, 1).ravel() for sums in self.tallies[level]
        )
        kinds = [model.kind for model in study.models]
        cells = pd.MultiIndex.from_product([study.terms, kinds, METHODS])
        share, p_value = covered / total, stats.binom.cdf(covered, total, level)
        length = length / np.where(missing < total, total - missing, np.nan)
        ideal = 2 * stats.norm.isf((1 - level) / 2) * study.true_std_errors.T.repeat(len(METHODS))
        columns = {
            "errors": cells.get_level_values(1),
            "method": cells.get_level_values(2),
            "coverage": share,
            "estimate": share,
            "std_error": np.sqrt(share * (1 - share) / total),
            # Clopper and Pearson's limits, which are undefined where they reach 0 or 1.
            "lower": np.nan_to_num(stats.beta.ppf(0.025, covered, total - covered + 1), nan=0),
            "upper": np.nan_to_num(stats.beta.ppf(0.975, covered + 1, total - covered), nan=1),
            "p_value": p_value,
            "holds": p_value >= FALSE_ALARM / (len(study.terms) * len(kinds)),
            "length": length,
            "relative_length": length / ideal,
            "missing": missing.astype(int),
            "unbounded": unbounded.astype(int),
        }
        return pd.DataFrame(columns, index=cells.get_level_values(0))

    def _limit_notes(self, level: float) -> list[str]:
        table, total = self.table(level), self.experiment.replications
        notes = []
        if total < FEW_REPLICATIONS:
            notes.append(
                f"Warning: {total} replications can miss an interval that covers far too seldom. "
                f"Use at least {FEW_REPLICATIONS}."
            )
        for method, rows in table.groupby("method", sort=False):
            tries = f"of {total * len(rows):,} tries"
            if missing := rows["missing"].sum():
                notes.append(
                    f"{LABELS[method]} gave no interval in {missing:,} {tries}. Those count as "
                    "not covering, and are left out of the mean length."
                )
            if unbounded := rows["unbounded"].sum():
                notes.append(
                    f"{LABELS[method]}'s interval was unbounded in {unbounded:,} {tries}. Those "
                    "count as covering if they hold the truth, and make the mean length infinite."
                )
        return [
            *notes,
            "The verdict is for the errors simulated, not for your own: if those are more "
            "strongly correlated, every interval may cover less often.",
        ]


def _joined(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
