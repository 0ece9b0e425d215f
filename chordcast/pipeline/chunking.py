"""Cutting a collection into chunks of about equal estimated cost."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from chordcast.data.collection import Collection
from chordcast.pipeline.stage import JobSpec
from chordcast.pool.protocol import Member
from chordcast.pool.registry import estimated_cost

_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.25, 2.0
_CHUNKS_TO_SHARE = 16
_MOST_POINTS = 1_000_000
_OVERHEAD_SECONDS = 2e-4
_FEATURE_SECONDS_PER_POINT = 1e-5
_SECONDS_PER_PATH_POINT = 5e-8
_SHARE_FITTED_BY_AUTO = 0.15  # of its pool's cost, since a series gets only the few members that weigh enough


def cut(batches: Iterable[Collection], spec: JobSpec, members: Sequence[Member]) -> Iterator[Collection]:
    """A chunk takes up to two seconds, or less where a small job would otherwise leave workers idle."""
    options, info = spec.options, spec.info
    cost = _cost_by_length(spec, members)
    total = info.series_count * cost(info.point_count // max(info.series_count, 1))
    target = float(np.clip(total / _CHUNKS_TO_SHARE, _SHORTEST_SECONDS, _LONGEST_SECONDS))
    results = (
        options.horizon * options.windows * max(len(options.method), 1) * (options.paths if options.keep_paths else 1)
    )
    results *= max(len(info.scenarios), 1)
    for batch in batches:
        start, seconds, points = 0, 0.0, 0
        for end, length in enumerate(batch.lengths.tolist(), start=1):
            seconds, points = seconds + cost(length), points + length * (1 + len(info.all_columns)) + results
            full = end - start >= options.chunk_size if options.chunk_size else seconds >= target
            if full or points >= _MOST_POINTS or end == len(batch):
                yield batch.take(np.arange(start, end))
                start, seconds, points = end, 0.0, 0


def _cost_by_length(spec: JobSpec, members: Sequence[Member]) -> Callable[[int], float]:
    options = spec.options
    simulates = spec.needs_paths or {"ensemble", "combination"} & set(options.method)
    paths = options.paths * options.horizon * _SECONDS_PER_PATH_POINT * (1 + len(members)) if simulates else 0

    def share(member: Member) -> float:
        is_saved_auto = "model" in spec.given and options.method == ("auto",)
        return _SHARE_FITTED_BY_AUTO if is_saved_auto and member.name != "chronos" else 1

    @cache
    def cost(length: int) -> float:
        fitting = sum(share(member) * estimated_cost(member, length, spec.info.seasons) for member in members)
        return (options.windows + (options.replay or 0)) * (
            _OVERHEAD_SECONDS + _FEATURE_SECONDS_PER_POINT * length + fitting + paths
        )

    return cost
