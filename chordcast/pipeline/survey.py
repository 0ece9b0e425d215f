"""The stage in which preparation learns from the whole collection, before any member is fitted."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from threadpoolctl import threadpool_limits

from chordcast.archive import ArchiveFormat
from chordcast.cold_start.similar_series import FEWEST_SIMILAR, SimilarSeries
from chordcast.drivers.learning import learn_effects
from chordcast.drivers.occasions import EVENTS, HOLIDAYS
from chordcast.pipeline.hierarchy_input import hierarchy_keys
from chordcast.pipeline.intake import EVENTS_ARTIFACT
from chordcast.pipeline.samples import SeriesSample
from chordcast.pipeline.stage import JobOutput, JobSpec, Stage, Workspace
from chordcast.preparation.chain import Named, Preparation
from chordcast.preparation.common_weeks import CommonWeeks
from chordcast.preparation.years import CommonYear, is_short
from chordcast.series import Series

_FORMAT = ArchiveFormat("survey", 1, "Submit the job again.")
_MOST_SERIES, _MOST_FOR_THE_YEAR = 1000, 300


def survey_stages(spec: JobSpec, withheld: int = 0, suffix: str = "", tells: bool = True) -> list[Stage]:
    """The job's notes are those of the last survey that `tells`."""
    if not _is_surveyed(spec):
        return []
    most = _MOST_SERIES if has_drivers(spec) or _lends(spec) else _MOST_FOR_THE_YEAR
    artifacts = [f"preparation{suffix}", *["preparation"] * tells]
    return [SeriesSample(spec, f"survey{suffix}", most, withheld).stage(partial(_survey, spec, artifacts))]


def learned_preparation(spec: JobSpec, workspace: Workspace | JobOutput, suffix: str = "") -> Preparation:
    """Where there was no survey, it has learned nothing."""
    stored = workspace.artifact(f"preparation{suffix}") if _is_surveyed(spec) else None
    return Preparation(named=named_drivers(spec)) if stored is None else _parsed(stored)


def named_drivers(spec: JobSpec) -> Named:
    info, options = spec.info, spec.options
    past, in_stock, related = (
        [each.name for each in info.other_columns if each.role == role] for role in ("past", "in_stock", "related")
    )
    later = tuple(past), next(iter(in_stock), None), next(iter(related), None)
    return Named(
        info.covariates, info.static, options.holidays, EVENTS_ARTIFACT in spec.given, options.hierarchy, *later
    )


def has_drivers(spec: JobSpec) -> bool:
    return bool(spec.info.covariates or _occasions(spec))


def _occasions(spec: JobSpec) -> list[str]:
    return [HOLIDAYS] * bool(spec.options.holidays) + [EVENTS] * (EVENTS_ARTIFACT in spec.given)


def _is_surveyed(spec: JobSpec) -> bool:
    is_given = bool({"model", "reference"} & set(spec.given))
    return spec.format > 1 and not is_given and (has_drivers(spec) or _shares_its_year(spec) or _lends(spec))


def _lends(spec: JobSpec) -> bool:
    """A saved model may meet new series on any later night."""
    is_wanted = spec.has_new_series or spec.kind == "train"
    return is_wanted and "auto" in spec.options.method and spec.info.series_count >= FEWEST_SIMILAR


def _shares_its_year(spec: JobSpec) -> bool:
    """Only dates can line up the years of different series."""
    info, options = spec.info, spec.options
    adapts = options.preset != "fast" and str(options.settings.get("adapt", True)).lower() != "false"
    has_years = bool(info.seasons) and not info.counted and not info.dataset and info.freq is not None
    return "auto" in options.method and adapts and has_years and info.series_count > 2


def _survey(spec: JobSpec, artifacts: list[str], sample: list[Series], workspace: Workspace) -> dict[str, bytes]:
    info, effects, notes = spec.info, None, list[str]()
    with threadpool_limits(1), np.errstate(all="ignore"):
        if sample and has_drivers(spec):
            effects, notes = learn_effects(sample, info.covariates, info.static, _occasions(spec), spec.options.horizon)
        found = Preparation(named=named_drivers(spec), effects=effects, notes=tuple(notes))
        if _shares_its_year(spec) and info.freq == "weekly":
            drivers = Preparation(effects=effects)
            found = replace(found, common_weeks=CommonWeeks.of([drivers(series).series for series in sample]))
        # Only short series borrow a year. A saved model, or the rest of a sample, may meet some later.
        is_whole = spec.kind != "train" and len(sample) == info.series_count
        if (
            _shares_its_year(spec)
            and not (is_whole and not any(is_short(series) for series in sample))
            and not found.common_weeks
        ):
            some = sample[:: len(sample) // _MOST_FOR_THE_YEAR + 1]
            found = replace(found, common_year=CommonYear.of([found(series).series for series in some]))
        if _lends(spec):
            found = replace(
                found, similar=SimilarSeries.of(_peers(spec, sample, found), info.static, spec.options.horizon)
            )
    return dict.fromkeys(artifacts, _FORMAT.pack(*found.state()))


def _peers(spec: JobSpec, sample: list[Series], found: Preparation) -> list[Series]:
    """Without their drivers' effects. A hierarchy's totals are no guide to a new series."""
    is_bottom = [not spec.options.hierarchy or None not in hierarchy_keys(spec, each.attributes) for each in sample]
    return [found(series).series for series, keep in zip(sample, is_bottom, strict=True) if keep]


@lru_cache(maxsize=2)
def _parsed(stored: bytes) -> Preparation:
    with _FORMAT.unpack(stored, "The job's survey") as (content, arrays):
        return Preparation.restore(content, arrays)
