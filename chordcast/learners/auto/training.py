"""What `auto` learns from a collection: the residual learner, and then the members' shares and the calibration."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from chordcast.learners.auto.asinh_scale import Sources
from chordcast.learners.auto.context import Context
from chordcast.learners.auto.days import Days
from chordcast.learners.auto.engine import Engine
from chordcast.learners.auto.holdouts import drawn_examples, recent_holdouts, training_series
from chordcast.learners.auto.members import DAYS, DEEP, PROCESS, RESIDUAL, UNADJUSTED
from chordcast.learners.auto.presets import PRESETS
from chordcast.learners.auto.process import Process
from chordcast.learners.auto.residual import ResidualLearner
from chordcast.learners.protocol import Setup
from chordcast.pool.protocol import Member
from chordcast.preparation.chain import Preparation
from chordcast.seeds import stable_seed
from chordcast.series import Series

# These start with a share where they suit. Drivers' effects are estimated with error, and each judges them afresh.
_USUAL_SHARES = {UNADJUSTED: 0.2, PROCESS: 0.25, DAYS: 0.25}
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
    shares = dict(engine.shares)
    if past and DEEP in engine.names:
        context = Context.of([each.series for each in past], prepare.effects)
        rows = preset.rows if prepare.effects else preset.rows // 2  # Without drivers there is less to find.
        if drawn := drawn_examples(members.network, context, past, setup.horizon, rows, setup.seed):
            members = replace(members, residual=ResidualLearner.trained(context, *drawn, setup.seed))
            done.append(
                f"learned the network's errors on {len(drawn[0].ages):,} past forecasts of {len(past):,} series"
            )
        sources, first = Sources.of(prepare.effects), past[0].series
        if prepare.effects and prepare.effects.trust:
            shares[UNADJUSTED] = _USUAL_SHARES[UNADJUSTED]
        if (
            sources.columns
            and (len(past) <= preset.process_series or (first.period_days or 1) < 0.9)
            and Process.suits(first)
        ):
            members, shares[PROCESS] = replace(members, process=Process(sources)), _USUAL_SHARES[PROCESS]
        if Days.suits(first):
            members = replace(members, days=Days(sources))
            shares[DAYS] = _USUAL_SHARES[DAYS] * (1 if sources.columns else 0.6)
    shares = {name: share / max(sum(shares.values()) / 0.8, 1) for name, share in shares.items()}
    names = (*engine.names, *[RESIDUAL] * bool(members.residual), *(name for name in _USUAL_SHARES if name in shares))
    engine = replace(engine, members=members, names=names, shares=shares)
    count = max(preset.holdouts, min(len(past), _MOST_HOLDOUT_STEPS // setup.horizon))
    if len(holdouts := list(islice(recent_holdouts(past, setup.horizon), count))) >= _FEWEST_HOLDOUTS:
        # In a small collection, trying the foundation model would cost more than using it.
        on_foundation = _FOUNDATION_HOLDOUTS * (not is_default_pool or len(sample) > preset.series / 2)
        tried, is_offered = (DEEP, RESIDUAL) if is_default_pool else names, engine.foundation_trust > 0
        engine = engine.adapted(holdouts, pool, tried, setup.seed, on_foundation)
        done.append(f"weighed the members and calibrated the intervals on {len(holdouts):,} holdouts")
        done += ["left out chronos, which gained too little there"] * (is_offered and not engine.foundation_trust)
    return engine, done
