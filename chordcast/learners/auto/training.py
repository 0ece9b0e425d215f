"""What `auto` learns from a collection: the residual learner, and then the members' shares and the calibration."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from chordcast.learners.auto.asinh_scale import Sources
from chordcast.learners.auto.context import Context
from chordcast.learners.auto.days import Days
from chordcast.learners.auto.engine import Engine
from chordcast.learners.auto.holdouts import TrainingSeries, drawn_examples, recent_holdouts, training_series
from chordcast.learners.auto.members import DEEP, LOCAL_REGRESSORS, RESIDUAL, LocalRegressor
from chordcast.learners.auto.presets import PRESETS, Preset
from chordcast.learners.auto.process import Process
from chordcast.learners.auto.residual import ResidualLearner
from chordcast.learners.protocol import Setup
from chordcast.pool.protocol import Member
from chordcast.preparation.chain import Preparation
from chordcast.seeds import stable_seed
from chordcast.series import Series

_USUAL_SHARE = 0.3  # of a local regressor that has drivers, before any holdout
_REGRESSOR_SAMPLE = 16
_FEWEST_HOLDOUTS, _MOST_HOLDOUT_STEPS = 4, 16_000
_FOUNDATION_HOLDOUTS = 200


def trained(
    engine: Engine,
    sample: Sequence[Series],
    prepare: Preparation,
    setup: Setup,
    pool: Sequence[Member],
    is_default_pool: bool,
) -> tuple[Engine, list[str]]:
    """With a phrase for each thing learned."""
    preset, members, done = PRESETS[setup.settings["preset"]], engine.members, []
    past = sorted(
        training_series(sample, prepare, setup.seasons), key=lambda each: stable_seed(each.series.id, setup.seed)
    )
    if past and DEEP in engine.names:
        context = Context.of([each.series for each in past], prepare.effects)
        rows = preset.rows if prepare.effects else preset.rows // 2  # Without drivers there is less to find.
        if drawn := drawn_examples(members.network, context, past, setup.horizon, rows, setup.seed):
            members = replace(members, residual=ResidualLearner.trained(context, *drawn, setup.seed))
            done.append(
                f"learned the network's errors on {len(drawn[0].ages):,} past forecasts of {len(past):,} series"
            )
        members = replace(
            members, regressors=_local_regressors(past, Sources.of(prepare.effects), preset, setup.horizon)
        )
    usual = {name: _USUAL_SHARE * (1 if own.sources.columns else 0.6) for name, own in members.regressors.items()}
    names = (*engine.names, *[RESIDUAL] * bool(members.residual), *usual)
    engine = replace(engine, members=members, names=names, shares=engine.shares | usual)
    if is_default_pool and len(past) > preset.process_series and not members.regressors:
        engine = replace(engine, foundation_reads_drivers=False)  # The collection has taught their effects well.
    count = max(preset.holdouts, min(len(past), _MOST_HOLDOUT_STEPS // setup.horizon))
    if len(holdouts := list(islice(recent_holdouts(past, setup.horizon), count))) >= _FEWEST_HOLDOUTS:
        # In a small collection, trying the foundation model would cost more than using it.
        on_foundation = _FOUNDATION_HOLDOUTS * (not is_default_pool or len(sample) > preset.series / 2)
        tried, is_offered = (DEEP, RESIDUAL) if is_default_pool else names, engine.foundation_trust > 0
        engine = engine.adapted(holdouts, pool, tried, setup.seed, on_foundation)
        done.append(f"weighed the members and calibrated the intervals on {len(holdouts):,} holdouts")
        done += ["left out chronos, which gained too little there"] * (is_offered and not engine.foundation_trust)
    return engine, done


def _local_regressors(
    sample: Sequence[TrainingSeries], sources: Sources, preset: Preset, horizon: int
) -> dict[str, LocalRegressor]:
    """Those that are likely to pay. A large collection of daily or coarser data teaches enough without them."""
    is_fine = (sample[0].series.period_days or 1) < 0.9
    pays = {Days: is_fine, Process: bool(sources.columns) and (is_fine or len(sample) <= preset.process_series)}
    long_enough = [series for series, _ in sample if len(series) > 2 * horizon][:_REGRESSOR_SAMPLE]
    # Cut a horizon short, so that each has its drivers over one.
    cut = [series.until(len(series) - horizon, horizon) for series in long_enough]
    return {
        name: kind.fitted(suited, sources)
        for name, kind in LOCAL_REGRESSORS.items()
        if pays[kind] and len(suited := list(filter(kind.suits, cut))) > len(cut) / 2
    }
