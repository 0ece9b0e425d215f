"""Moving `auto` from what it knows toward a collection, as far as that collection's holdouts confirm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.learners.auto.blind_spots import blind_members
from chordcast.learners.auto.calibration import YARDSTICK
from chordcast.learners.auto.evidence import Evidence, error_costs, guarded
from chordcast.learners.auto.presets import Preset
from chordcast.learners.auto.prior import Knowledge
from chordcast.learners.auto.slow_shares import fitted_shares
from chordcast.learners.auto.weighting import add_trees, shift_constants
from chordcast.pool.learned.committee import Committee
from chordcast.pool.learned.descent import Schedule, train_network
from chordcast.pool.learned.examples import Examples
from chordcast.pool.learned.forecasting import global_quantiles, positive_views, without_other_seasons
from chordcast.pool.learned.network import SIDE
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import filled

_FEWEST_SERIES = 2
_FEWEST_SERIES_TO_TUNE, _MANY_SERIES = 30, 1000
# Holdouts share one stretch of time. Among many series its luck alone looks like a sure gain, of about this much.
_LUCK_OF_WEIGHTS, _LUCK_OF_TUNING = 0.01, 0.002
_SHAPE_PULL = 5.5  # and like a lasting skew of the intervals
_TUNING_BATCH, _TUNING_PASSES, _TUNING_RATE = 256, 6, 1e-3
_LEAST_MEMORY = 12


def adapt(
    prior: Knowledge, reference: ReferenceSet, feature_names: Sequence[str], preset: Preset, seed: int
) -> tuple[Knowledge, list[str]]:
    """The adapted knowledge, and a phrase for each thing done."""
    knowledge, done = prior, []
    slow = reference.feature_matrix(["zero_share"])[:, 0] >= SLOW_ZERO_SHARE
    slow_sellers = reference.take(slow)
    if (count := _series_count(slow_sellers)) >= _FEWEST_SERIES:
        knowledge = replace(knowledge, slow_shares=fitted_shares(prior.slow_shares, slow_sellers))
        done.append(f"fitted the smoothing of {count:,} slow sellers")
    reference = reference.take(~slow)
    if _series_count(reference) < _FEWEST_SERIES:
        return knowledge, done

    tuned = _tuned_before_holdouts(prior.models.committee, reference, preset, seed)
    models, weighting = replace(prior.models, committee=tuned or prior.models.committee), prior.weighting
    evidence = gather(models, reference, weighting.pool, feature_names)
    luck = _LUCK_OF_WEIGHTS * (are_many := evidence.series_count >= _MANY_SERIES)
    if shifted := shift_constants(weighting, evidence, seed, luck):
        weighting = shifted
        done.append("shifted the members' weights")
    if are_many and (grown := add_trees(weighting, evidence, seed, luck)):
        weighting = grown
        done.append("learned weights by feature")
    served = evidence.served(weighting.margins(evidence.features), preset.least_weight)
    calibration = prior.calibration.refitted(evidence, served, shape_pull=_SHAPE_PULL * are_many)
    done.append("calibrated the intervals")
    if tuned:
        joined = map(np.concatenate, zip(reference.histories, reference.actuals, strict=True))
        whole = [filled(y, ~np.isnan(y))[: np.flatnonzero(~np.isnan(y))[-1] + 1] for y in joined]
        refitted = _fine_tuned(prior.models.committee, _one_a_series(reference, whole, -1), reference, preset, seed)
        models = replace(models, committee=refitted)
        done.insert(0, "fine-tuned the network")
    return replace(knowledge, models=models, weighting=weighting, calibration=calibration), done


def gather(
    models: GlobalModels, reference: ReferenceSet, pool: Sequence[str], feature_names: Sequence[str]
) -> Evidence:
    """`models` must not have seen the reference set's actuals."""
    work = (reference.histories, reference.seasons, reference.horizon)
    knots, scales = global_quantiles(models.committee, *work), reference.scales[:, None]
    means = dict(zip(reference.pool, reference.means.swapaxes(0, 1), strict=True)) | {"network": knots[:, SIDE]}
    if "xgboost" in pool:
        means["xgboost"] = global_quantiles(models.boosted, *work)[:, SIDE]
    failed = dict(zip(reference.pool, reference.failed.T, strict=True))
    local_width = np.full(reference.actuals.shape, np.nan)
    if YARDSTICK in pool:
        lower, upper = (bound[:, reference.pool.index(YARDSTICK)] for bound in reference.bounds(80))
        local_width = np.where(failed[YARDSTICK][:, None], np.nan, (upper - lower) / scales)
    median, family = knots[:, [SIDE]], models.committee.family
    fitted = ~np.column_stack([failed.get(name, np.zeros(len(reference), dtype=bool)) for name in pool])
    visible, observed = np.ones_like(fitted), ~np.isnan(reference.actuals)
    actuals = np.where(observed, reference.actuals, median[:, 0])
    for row, history in enumerate(reference.histories):
        if blind := blind_members(family, history, reference.seasons, knots[row]):
            visible[row] = [name not in blind for name in pool]
    return Evidence(
        series=np.unique(reference.ids, return_inverse=True)[1],
        lengths=np.array([len(history) for history in reference.histories]),
        features=reference.feature_matrix(feature_names),
        forecasts=(guarded(np.stack([means[name] for name in pool], axis=1), knots) - median) / scales[:, None],
        usable=fitted & visible,
        visible=visible,
        actuals=(actuals - median[:, 0]) / scales,
        costs=observed * error_costs(actuals, knots, reference.scales, reference.naive2_scores),
        knots=(knots - median) / scales[:, None],
        local_width=local_width,
    )


def _tuned_before_holdouts(
    committee: Committee, reference: ReferenceSet, preset: Preset, seed: int
) -> Committee | None:
    """Fine-tune on what precedes every holdout, and keep the outcome if many series gain, or few aren't harmed."""
    if _series_count(reference) < _FEWEST_SERIES_TO_TUNE or not preset.tuning_steps:
        return None
    tuned = _fine_tuned(committee, _one_a_series(reference, reference.histories, 0), reference, preset, seed)

    def losses(candidate: Committee) -> FloatArray:
        knots = global_quantiles(candidate, reference.histories, reference.seasons, reference.horizon)
        series = np.unique(reference.ids, return_inverse=True)[1]
        return np.bincount(series, reference.owa(knots[:, [SIDE]])[:, 0]).astype(float)

    before = losses(committee)
    harm = losses(tuned) - before
    if len(harm) >= _MANY_SERIES:
        return tuned if harm.mean() < -_LUCK_OF_TUNING * before.mean() else None
    # Tuning again with the holdouts adds the latest points, which a tie here can't yet show.
    allowed = min(harm.std() / np.sqrt(len(harm)) + 0.002 * before.mean(), 0.01 * before.mean())
    return tuned if harm.mean() <= allowed else None


def _fine_tuned(
    committee: Committee, histories: list[FloatArray], reference: ReferenceSet, preset: Preset, seed: int
) -> Committee:
    """Each network beside a tuned copy. The copies alone trust recent years too much, and their intervals suffer."""
    family = committee.family
    adjusted = [without_other_seasons(family, y, reference.seasons, 1)[0] for y in histories]
    views = [view for y in adjusted for view in positive_views(y)]
    # Fine-tuning leans on recent origins more than pretraining does: they are what the shipped weights lack.
    examples = Examples(family, views, max(family.memory / 2, _LEAST_MEMORY))
    if not examples:
        return committee
    windows = np.minimum(examples.lengths, examples.memory).sum()
    steps = int(np.clip(_TUNING_PASSES * windows / _TUNING_BATCH, 20, preset.tuning_steps))
    schedule = Schedule(steps, _TUNING_RATE * min(1, 0.2 + steps / 500), _TUNING_BATCH, dropout=0.05)
    random = np.random.default_rng(seed)
    copies = (train_network(network, examples, schedule, random) for network in committee.networks)
    return Committee(family, (*committee.networks, *copies))


def _one_a_series(reference: ReferenceSet, histories: list[FloatArray], place: int) -> list[FloatArray]:
    """Each series' shortest history (place 0) or its longest (-1)."""
    by_id: dict[str, list[FloatArray]] = {}
    for series_id, history in zip(reference.ids, histories, strict=True):
        by_id.setdefault(series_id, []).append(history)
    return [sorted(found, key=len)[place] for found in by_id.values()]


def _series_count(reference: ReferenceSet) -> int:
    return len(np.unique(reference.ids))
