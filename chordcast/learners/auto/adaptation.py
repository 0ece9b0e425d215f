"""Moving `auto` from what it knows toward a collection, as far as that collection's holdouts confirm."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.learners.auto.blind_spots import blind_members
from chordcast.learners.auto.calibration import YARDSTICK
from chordcast.learners.auto.evidence import Evidence, error_costs, guarded
from chordcast.learners.auto.presets import Preset
from chordcast.learners.auto.prior import Knowledge
from chordcast.learners.auto.slow_shares import fitted_shares
from chordcast.learners.auto.tuning import MANY_SERIES, Tuning
from chordcast.learners.auto.weighting import add_trees, shift_constants
from chordcast.pool.learned.forecasting import global_quantiles
from chordcast.pool.learned.network import SIDE
from chordcast.pool.learned.pretrained import GlobalModels
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE
from chordcast.reference.reference_set import ReferenceSet

_FEWEST_SERIES = 2
# Holdouts share one stretch of time. Among many series its luck alone looks like a sure gain, of about this much.
_LUCK_OF_WEIGHTS = 0.01
_SHAPE_PULL = 5.5  # and like a lasting skew of the intervals


def are_slow_sellers(reference: ReferenceSet) -> BoolArray:
    return reference.feature_matrix(["zero_share"])[:, 0] >= SLOW_ZERO_SHARE


def adapt(
    prior: Knowledge,
    reference: ReferenceSet,
    feature_names: Sequence[str],
    preset: Preset,
    seed: int,
    head_starts: Mapping[str, FloatArray],
) -> tuple[Knowledge, list[str]]:
    """The adapted knowledge, and a phrase for each thing done."""
    knowledge, done, slow = prior, [], are_slow_sellers(reference)
    slow_sellers = reference.take(slow)
    if (count := slow_sellers.id_count) >= _FEWEST_SERIES:
        knowledge = replace(knowledge, slow_shares=fitted_shares(prior.slow_shares, slow_sellers))
        done.append(f"fitted the smoothing of {count:,} slow sellers")
    reference = reference.take(~slow)
    if reference.id_count < _FEWEST_SERIES:
        return knowledge, done

    tuning = Tuning(prior.models.committee, reference, preset.tuning_steps, seed, head_starts)
    tuned = tuning.confirmed()
    models, weighting = replace(prior.models, committee=tuned or prior.models.committee), prior.weighting
    evidence = gather(models, reference, weighting.pool, feature_names)
    luck = _LUCK_OF_WEIGHTS * (are_many := evidence.series_count >= MANY_SERIES)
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
        models = replace(models, committee=tuning.tuned(with_holdouts=True))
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
