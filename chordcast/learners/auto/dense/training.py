"""Learning from a sample of a collection: first the correction of the network, then each member's share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chordcast.learners.auto.dense.context import Context
from chordcast.learners.auto.dense.correction import Correction
from chordcast.learners.auto.dense.effort import EFFORTS
from chordcast.learners.auto.dense.examples import Examples, Lesson, draw_examples
from chordcast.learners.auto.dense.member import TrainedDeep, are_alike
from chordcast.learners.auto.dense.opinions.panel import Panel
from chordcast.learners.auto.dense.opinions.tamed import Sources
from chordcast.learners.auto.dense.shares import FEWEST_TRIALS, Belief, Trial, Trials, learned_shares
from chordcast.learners.auto.dense.views import has_phases
from chordcast.learners.protocol import Setup
from chordcast.pool.deep.forecast import is_flat, remembered
from chordcast.pool.deep.network import DeepNetwork
from chordcast.pool.deep.trace import Cycles
from chordcast.pool.learned.families import family_for
from chordcast.pool.protocol import Member
from chordcast.pool.registry import estimated_cost
from chordcast.preparation.chain import Preparation
from chordcast.seeds import stable_seed
from chordcast.series import Series

_CHRONOS, _CHRONOS_WITHIN_DAYS, _OTHER_MEMBERS = Belief(0.35, 0.15), Belief(0.55, 0.15), Belief(0.0, 0.2)
# By family. The daily one has seen no real series with a weekly pattern, and the weekly one many with a yearly one.
_NETWORK_BY_FAMILY, _NETWORK = {"daily": Belief(0.0, 0.15), "weekly": Belief(0.3, 0.3)}, Belief(0.15, 0.3)
_FEWEST_POINTS = 200  # that were forecast, in the whole sample
_MOST_ORIGINS, _TRIALS_OF_ONE_SERIES = 32, 24
_DEAR_SECONDS = 0.2
_OPINION_SAMPLE = 16


@dataclass(frozen=True)
class Findings:
    deep: TrainedDeep
    shares: dict[str, float]
    note: str


def prior_shares(setup: Setup) -> dict[str, float]:
    return {name: share for name in setup.pool if (share := _belief_in(name, setup).share)}


def _belief_in(name: str, setup: Setup) -> Belief:
    if name == "network":
        return _NETWORK_BY_FAMILY.get(family_for(setup.seasons, setup.horizon).name, _NETWORK)
    if name == "chronos":
        return _CHRONOS_WITHIN_DAYS if Cycles.of(setup.seasons).are_within_days else _CHRONOS
    return _OTHER_MEMBERS


def study(
    sample: Sequence[Series], prepare: Preparation, setup: Setup, network: DeepNetwork, rivals: Sequence[Member]
) -> Findings | None:
    """None if there is too little to learn from."""
    effort, lessons = EFFORTS[setup.settings["preset"]], list(_lessons(sample, prepare, setup))
    if not lessons:
        return None
    sees_phases = effort.sees_phases and has_phases(lessons[0].series)
    context = Context.of([lesson.series for lesson in lessons], prepare.effects, sees_phases)
    examples = draw_examples(network, context, lessons, setup.horizon, effort.rows, setup.seed)
    if examples is None or examples.point_count < _FEWEST_POINTS or not examples.fills(effort.folds):
        return None
    correction = Correction.learned(context, examples, effort, setup.seed)
    deep = TrainedDeep(weights=network, correction=correction, seasons=setup.seasons)
    length = int(np.mean([len(lesson.series) for lesson in lessons]))

    def trials_for(member: Member) -> int:
        cost = estimated_cost(member, length, setup.seasons)
        if cost > _DEAR_SECONDS:
            count = min(int(effort.dear_share * len(lessons)), effort.trials // 4)
            return count if count >= FEWEST_TRIALS else 0
        # Later trials lack the opinions.
        return panel_trials if panel.opinions else min(effort.trials, _TRIALS_OF_ONE_SERIES * len(lessons))

    panel_trials = min(effort.panel_trials, _TRIALS_OF_ONE_SERIES * len(lessons))
    lessons.sort(key=lambda lesson: stable_seed(lesson.series.id, setup.seed, "trials"))
    trials = Trials(_trials(lessons, deep, examples, setup.horizon, panel_trials))
    seeks_opinions = len(lessons) <= effort.opinion_series or (lessons[0].series.period_days or 1) < 0.9
    for_opinions = _opinion_sample(lessons, setup.horizon) if seeks_opinions else []
    panel = Panel.chosen(for_opinions, Sources.of(prepare.effects), trials, panel_trials)
    shares = learned_shares(trials, rivals, lambda member: _belief_in(member.name, setup), trials_for, setup.seed)
    note = (
        f"auto ({setup.settings['preset']}) started from its pretrained weights and, on {len(examples.rows):,} past "
        f"forecasts of {len(lessons):,} series, learned to correct them, calibrated the intervals and weighed the "
        "members."
    )
    return Findings(replace(deep, panel=panel), shares, note)


def _lessons(sample: Sequence[Series], prepare: Preparation, setup: Setup) -> Iterator[Lesson]:
    for given in sample:
        try:
            series = prepare(given).series
        except Exception:  # One series never fails a job, and its own forecast will report it.
            continue
        if are_alike(series.seasons, setup.seasons) and not is_flat(series):
            # What was set aside still happened, and the intervals must allow for its like.
            length = len(series)
            actuals = given.known[np.searchsorted(given.places, series.places[:length])]
            actuals = (actuals - series.offset[:length]) / series.scale[:length]
            actuals = np.where(series.closed[:length], np.nan, np.maximum(actuals, series.lowest))
            yield Lesson(series, np.where(series.observed, series.values, actuals))


def _opinion_sample(lessons: Sequence[Lesson], horizon: int) -> list[Series]:
    """Cut a horizon short, so that each has its drivers over one."""
    long_enough = [series for series, _ in lessons if len(series) > 2 * horizon][:_OPINION_SAMPLE]
    return [series.until(len(series) - horizon, horizon) for series in long_enough]


def _trials(
    lessons: Sequence[Lesson], deep: TrainedDeep, examples: Examples, horizon: int, whole_count: int
) -> Iterator[Trial]:
    """The latest origin of every series, then the one before it, and so on. Only the first keep their whole history."""
    assert deep.correction
    made = 0
    for back in range(1, _MOST_ORIGINS + 1):
        for whole, actuals in lessons:
            origin = len(whole) - back * horizon
            if origin < len(whole) / 2 or not whole.observed[origin - 1]:
                continue
            series, ahead = whole.until(origin, horizon), actuals[origin : origin + horizon]
            if np.isfinite(ahead).any() and not is_flat(recent := remembered(series)):
                folds = examples.fold_of(back * horizon - np.arange(horizon), deep.correction.folds)
                knots = np.maximum(deep.corrected(series, folds), series.lowest)
                size = np.mean(knots[-2] - knots[1]) + np.nanmean(np.abs(ahead - knots[len(knots) // 2]))
                yield Trial(series if made < whole_count else recent, ahead, knots, 1 / size if size else 0.0, back)
                made += 1
