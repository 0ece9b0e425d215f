"""A job of an earlier format runs in the stages that it was submitted with. Today's `auto` works under their names."""

import re
from collections.abc import Callable
from dataclasses import replace

from chordcast.arrays import main_season
from chordcast.learners.protocol import Setup
from chordcast.pipeline.samples import SeriesSample
from chordcast.pipeline.stage import JobSpec, Stage, Workspace
from chordcast.pool.registry import built_in_name
from chordcast.series import Series

_COARSE = re.compile(r".*(yearly|quarterly|monthly)|\d+M|([3-9]|\d\d+)W|(1[5-9]|[2-9]\d|\d{3,})D")
_COARSE_SEASONS = (1, 2, 3, 4, 6, 12, 13)  # where periods are only counted


def auto_stages(
    spec: JobSpec, setup: Setup, sample: SeriesSample, train: Callable[[list[Series], Workspace], dict[str, bytes]]
) -> list[Stage]:
    """None where it was used as pretrained. Chunks that the earlier release finished add nothing to the sample."""
    is_dense = _is_dense(spec)
    if (
        not setup.settings["adapt"]
        or setup.settings["preset"] == "fast"
        or (spec.info.series_count < 2 and not is_dense)
    ):
        return []
    if is_dense:
        return [sample.stage(train)]
    features, pool = (sample.name.replace("sample", name) for name in ("features", "pool"))
    return [
        Stage(features, "features", lambda *work: {}),
        replace(replace(sample, name=pool).stage(train), consumes=(features, pool)),
    ]


def _is_dense(spec: JobSpec) -> bool:
    pool, info = spec.options.pool, spec.info
    kinds = {built_in_name(type(member)) for member in pool}
    if spec.format == 1 or (pool and not {"deep", "chronos"} & kinds):
        return False
    is_coarse = main_season(info.seasons) in _COARSE_SEASONS if info.freq is None else _COARSE.fullmatch(info.freq)
    return not is_coarse or "deep" in kinds
