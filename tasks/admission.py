"""Whether a job may enter: the stated limits, the memory that it will need, and its place in the queue."""

from typing import Any

from chordcast.errors import JobRefusedError
from chordcast.features.registry import ALL_FEATURE_NAMES
from chordcast.pipeline.stage import Stage
from chordcast.pipeline.submission import Submission
from chordcast.pipeline.survey import has_drivers
from chordcast.tasks.keys import PRIORITIES

MOST_SERIES = 20_000_000
LONGEST_SERIES = 10_000_000
# Jobs of up to these many points overtake all larger ones.
PRIORITY_POINTS = (20_000, 1_000_000)

SHARE_OF_MAXMEMORY = 0.9
SHARE_OF_MACHINE = 0.5
_ALLOCATOR_OVERHEAD = 1.15
_BYTES_PER_SERIES = 64
_HEAD_BYTES_PER_SERIES = 20  # of a job in a store, which needs about 700 for each chunk of some dozens
_NUMBERS_IN_AN_ORDERS_STEP = 8
_USUAL_POOL_SIZE = 12
_SCORES_PER_STEP = 6
_OTHER_EFFECTS = 5
_NUMBERS_TO_RECONCILE_A_STEP = 40
_QUANTILES_IN_HOLDOUTS = 20
_LARGEST_SAMPLE_BYTES = 250_000_000


def check_limits(submission: Submission) -> None:
    info = submission.spec.info
    if info.series_count > MOST_SERIES:
        raise JobRefusedError(
            f"A job may have {MOST_SERIES:,} series; this has {info.series_count:,}. Split it into several jobs."
        )
    if info.longest > LONGEST_SERIES:
        raise JobRefusedError(
            f"A series may have {LONGEST_SERIES:,} points; the longest has {info.longest:,}. "
            "Keep its latest part, or use a coarser --freq with --aggregate."
        )


def priority_of(submission: Submission) -> int:
    return PRIORITIES[sum(submission.spec.info.point_count > points for points in PRIORITY_POINTS)]


def bytes_needed(submission: Submission, stages: list[Stage]) -> int:
    """Its series and results, and the sample that it trains on."""
    spec, info, options = submission.spec, submission.spec.info, submission.spec.options
    members, columns = len(options.pool) or _USUAL_POOL_SIZE, 1 + 2 * len(options.level) + len(options.quantiles)
    results = {
        "forecast": options.horizon * (columns + (options.paths if options.keep_paths else 0)) + members,
        "backtest": options.horizon * options.windows * (len(options.method) + 1) * (columns + _SCORES_PER_STEP),
        "features": len(ALL_FEATURE_NAMES),
    }.get(spec.kind, 0)
    results += _NUMBERS_IN_AN_ORDERS_STEP * options.horizon * (spec.command == "order")
    covariates, scenarios = len(info.all_columns), max(len(info.scenarios), 1)
    if spec.kind == "forecast" and has_drivers(spec):  # The future table, and the effects.
        results = scenarios * (results + options.horizon * (2 * covariates + _OTHER_EFFECTS))
    if options.hierarchy and options.reconcile != "none":  # Before reconciling and after, for each case.
        cases = options.windows * len(options.method) if spec.kind == "backtest" else scenarios
        results += 2 * cases * options.horizon * _NUMBERS_TO_RECONCILE_A_STEP * (spec.kind in ("forecast", "backtest"))
    total = 8 * info.point_count * (1 + covariates) + info.series_count * (_BYTES_PER_SERIES + 8 * results)
    if any(stage.consumes for stage in stages):
        holdout = len(ALL_FEATURE_NAMES) + members * options.horizon * _QUANTILES_IN_HOLDOUTS
        sample = min(8 * (info.point_count + info.series_count * holdout), _LARGEST_SAMPLE_BYTES)
        total += sample * (3 if spec.kind == "reference" else 1)
    return round(_ALLOCATOR_OVERHEAD * (total + sum(map(len, submission.artifacts.values()))))


def bytes_needed_beside_a_store(submission: Submission) -> int:
    return _HEAD_BYTES_PER_SERIES * submission.spec.info.series_count


def bytes_free(facts: dict[str, Any]) -> int:
    """By the server's INFO. Where that is hidden, a job is refused only when a write is."""
    capacity = SHARE_OF_MAXMEMORY * facts.get("maxmemory", 0) or SHARE_OF_MACHINE * facts.get("total_system_memory", 0)
    return round(capacity - facts["used_memory"]) if capacity else 2**53


def too_large(needed: int, free: float | None = None) -> JobRefusedError:
    room = "has less" if free is None else f"has {max(free, 0) / 1e6:,.1f} MB to spare beside its other jobs"
    return JobRefusedError(
        f"The job won't fit in Redis: it needs about {needed / 1e6:,.1f} MB of memory, and Redis {room}. "
        "Give --store, split the input, delete finished jobs with `chordcast jobs delete`, or raise Redis's maxmemory."
    )
