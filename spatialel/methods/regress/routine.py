"""The routine of `regress`: local contrasts where they apply, and guarded levels elsewhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatialel.core import progress
from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Note, Notes, Remedy
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.persistence.api import PATTERNS, crowded, persistence_of_fit
from spatialel.methods.persistence.noise import allowing_for_noise
from spatialel.methods.persistence.warning import persistence_notes
from spatialel.methods.regress.half_widths import reduced_form_variances, widest_of_three
from spatialel.methods.regress.reported import Reported
from spatialel.methods.regress.result import RegressResult
from spatialel.methods.routine import Bounds, Options, Routine
from spatialel.methods.scpc.inference import DEFAULT_GUARDS, EVERY_GUARD, Calibration, Guards
from spatialel.methods.scpc.result import SCPCResult
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.contrasts.design import NoContrasts, design_of
from spatialel.model.contrasts.local import LocalContrasts
from spatialel.model.contrasts.transforms import transformed
from spatialel.model.fit import Fit, clustered_by_place
from spatialel.model.narrowing import narrowed
from spatialel.model.outcomes import Outcomes
from spatialel.space.upright import upright

_IN_LEVELS = Remedy(
    "The interval in levels makes up for most of that.",
    "The interval in levels makes up for most of that.",
)


class Regress(Routine):
    """Outcomes whose estimated noise is the same share their transform and critical values.

    Attributes
    ----------
    levels : Fit
        The whole fit in levels, upright and clustered.
    contrasts : LocalContrasts or None
        The working model, if the transform is "local" and applies.
    """

    def __init__(
        self,
        fit: Fit,
        terms: Sequence[str] | None = None,
        options: Options | None = None,
        transform: str | None = "local",
        radius: float | None = None,
    ) -> None:
        self.levels = prepared(fit, (options or Options()).max_corr)
        super().__init__(self.levels, terms, options)
        self.transform, self.why_levels = transform, "That is as asked."
        self.contrasts: LocalContrasts | None = None
        self.published: Fit | None = None
        try:
            if transform is not None:
                self._set_up(transform, radius)
        except NoContrasts as reason:
            self.transform, self.why_levels = None, str(reason)

    def intervals(self, outcomes: Outcomes | None = None) -> Bounds:
        """For the terms that the transform leaves. Only "local" and None take other outcomes."""
        groups = [(alike, found.bounds) for alike, found in self._groups(outcomes)]
        return groups[0][1] if len(groups) == 1 else _Regrouped.of(groups)

    def reported(self) -> Reported:
        """The fitted outcome's intervals, with Anderson-Rubin sets if instruments are weak."""
        found = next(self._groups(None))[1].with_first_stage()
        if (sets := found.sets) is None or self.contrasts is None:
            return found
        modelled = reduced_form_variances(self.contrasts, sets.form)
        return replace(found, sets=replace(sets, variances=(*sets.variances, modelled)))

    def result(self) -> RegressResult:
        fit, max_corr = self.levels, self.options.max_corr
        with progress.stage(0, 0.2):
            allowed = Options(float(allowing_for_noise(fit, max_corr)[0]))
            levels = SCPC(self.fit, None, allowed, EVERY_GUARD).result("if weak")
        with progress.stage(0.2, 0.9):
            reported = self.reported()
        notes = self._transform_notes(reported) if self.transform else self._level_notes(levels)
        try:
            with progress.stage(0.9, 1):
                tests = persistence_of_fit(fit, min(PATTERNS, len(fit.locations) // 3))
        except InputError:
            tests = None
        return RegressResult(
            n=len(fit.sample),
            settings={
                "formula": fit.sample.formula.text,
                "transform": self.transform,
                "contrasts": self.transform,
                "cluster": fit.cluster_name,
                "time": fit.sample.panel and fit.sample.panel.time,
                "model": fit.model,
                "max_corr": max_corr,
                "q": reported.scpc.components.q,
            },
            remarks=tuple(dict.fromkeys([*reported.notes, *notes, *reported.scpc.family.notes])),
            reported=reported,
            levels=levels,
            persistence=tests,
        )

    def _set_up(self, transform: str, radius: float | None) -> None:
        design = design_of(self.levels)
        if not set(self.fit.terms) & set(design.regressors.names):
            raise NoContrasts("The terms asked for are the same at every place.")
        if transform == "local":
            self.contrasts = LocalContrasts(design)
        else:
            self.published = transformed(self.levels, transform, radius)

    def _groups(self, outcomes: Outcomes | None) -> Iterator[tuple[np.ndarray, Reported]]:
        """The outcomes in groups that are treated alike, each with a mask of its members."""
        max_corr, given = self.options.max_corr, outcomes or Outcomes.own(self.levels)
        if self.contrasts is not None:
            progress.report(0, "Estimating the noise")
            noises = self.contrasts.noises(given.residuals)
            for noise in np.unique(noises):
                progress.report(0.4, "Differencing")
                fit, white = self.contrasts.fit(noise, given.only(noises == noise))
                with progress.stage(0.8, 1):
                    scpc = self._calibration(fit, max_corr, DEFAULT_GUARDS)
                bounds = widest_of_three(self.contrasts, scpc, white)
                yield noises == noise, Reported(fit, scpc, bounds, noise)
        elif (fit := self.published or self.levels) is self.published:
            scpc = self._calibration(fit, max_corr, EVERY_GUARD)
            yield np.ones(1, dtype=bool), Reported(fit, scpc, scpc.intervals())
        else:
            allowed = allowing_for_noise(fit, max_corr, residuals=given.residuals)
            for most in np.unique(allowed):
                scpc = self._calibration(fit, float(most), EVERY_GUARD)
                in_levels = scpc.intervals(outcomes and outcomes.only(allowed == most))
                yield allowed == most, Reported(fit, scpc, in_levels)

    def _calibration(self, fit: Fit, max_corr: float, guards: Guards) -> Calibration:
        kept = [fit.terms.index(term) for term in self.fit.terms if term in fit.terms]
        return Calibration(fit, max_corr, guards, kept)

    def _transform_notes(self, reported: Reported) -> Notes:
        notes = Notes()
        if self.contrasts is None or reported.noise is None:
            return notes
        notes.append(self.contrasts.describe(reported.noise))
        if lost := [term for term in self.fit.slopes if term not in reported.terms]:
            notes.add(
                "same_everywhere",
                f"Only the result in levels has {listing(lost)}, which no place differs in.",
            )
        concentrated = concentration_notes(narrowed(reported.fit, reported.terms), adapted=False)
        notes += [replace(note, remedy=_IN_LEVELS) for note in concentrated]
        return notes

    def _level_notes(self, levels: SCPCResult) -> list[Note]:
        """What there is to say of intervals in levels, less advice that has been taken already."""
        guarded = levels.settings["max_corr"]
        why = f"These intervals are SCPC's in levels, with every guard on. {self.why_levels}"
        notes = Notes([Note("in_levels", why)])
        taken = ("concentrated", "too_short")
        notes += [replace(n, remedy=None) if n.code in taken else n for n in levels.remarks]
        notes += [replace(n, remedy=None) for n in persistence_notes(levels.fit, guarded)]
        if guarded > self.options.max_corr:
            notes.add(
                "noise_allowed_for",
                "The outcome may have white noise on top of its pattern, so the interval allows "
                f"the pattern an average correlation of {guarded:g}.",
            )
        return notes


def prepared(fit: Fit, max_corr: float) -> Fit:
    """`fit` in a frame that rotation leaves alone, clustered by place where places repeat much."""
    fit = replace(fit, sample=replace(fit.sample, locations=upright(fit.sample.locations)))
    panel = fit.sample.panel
    if panel is not None and panel.note() not in fit.notes:
        fit = replace(fit, notes=(*fit.notes, panel.note()))
    repeats = (panel is not None and panel.repeated) or crowded(fit.sample.locations, max_corr / 2)
    return clustered_by_place(fit) if fit.clusters is None and repeats else fit


@dataclass(frozen=True, eq=False)
class _Regrouped(Bounds):
    """The bounds of several groups of outcomes, put back in the outcomes' `order`."""

    groups: list[Bounds]
    order: np.ndarray
    estimates: np.ndarray

    @classmethod
    def of(cls, groups: list[tuple[np.ndarray, Bounds]]) -> "_Regrouped":
        order = np.argsort(np.concatenate([np.flatnonzero(alike) for alike, _ in groups]))
        bounds = [own for _, own in groups]
        return cls(bounds, order, np.hstack([own.estimates for own in bounds])[:, order])

    def limits(self, level: float) -> np.ndarray:
        return np.dstack([own.limits(level) for own in self.groups])[:, :, self.order]

    def p_values(self) -> np.ndarray:
        return np.hstack([own.p_values() for own in self.groups])[:, self.order]
