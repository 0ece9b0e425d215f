"""Fine-tuning the network on a collection: once before its holdouts, to judge it, and once on everything."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.pool.learned.committee import Committee
from chordcast.pool.learned.descent import Schedule, train_network
from chordcast.pool.learned.examples import Examples
from chordcast.pool.learned.forecasting import global_quantiles, positive_views, without_other_seasons
from chordcast.pool.learned.network import SIDE, Network
from chordcast.reference.reference_set import ReferenceSet
from chordcast.series import filled

logger = logging.getLogger(__name__)

MANY_SERIES = 1000
_FEWEST_SERIES = 30
_LUCK = 0.002  # holdouts share one stretch of time, whose luck looks like a sure gain among many series
_BATCH, _PASSES, _RATE = 256, 6, 1e-3
_LEAST_MEMORY = 12


@dataclass(frozen=True)
class Tuning:
    committee: Committee
    reference: ReferenceSet  # its members' forecasts aren't read
    most_steps: int
    seed: int
    head_starts: Mapping[str, FloatArray] = field(default_factory=dict)

    @property
    def is_worth_trying(self) -> bool:
        return self.reference.id_count >= _FEWEST_SERIES and self.most_steps > 0

    def confirmed(self) -> Committee | None:
        """Tuned on what precedes every holdout, if many series gain by it, or few aren't harmed."""
        if not self.is_worth_trying:
            return None
        tuned, before = self.tuned(with_holdouts=False), self._losses(self.committee)
        harm = self._losses(tuned) - before
        if len(harm) >= MANY_SERIES:
            return tuned if harm.mean() < -_LUCK * before.mean() else None
        # Tuning again with the holdouts adds the latest points, which a tie here can't yet show.
        allowed = min(harm.std() / np.sqrt(len(harm)) + 0.002 * before.mean(), 0.01 * before.mean())
        return tuned if harm.mean() <= allowed else None

    def tuned(self, with_holdouts: bool) -> Committee:
        """Each network beside a tuned copy. Copies alone trust recent years too much, and their intervals suffer."""
        histories, networks = self._histories(with_holdouts), self.committee.networks
        if (parameters := self.head_starts.get(_fingerprint(histories))) is None:
            parameters = self._parameters(histories)
        copies = (Network(networks[0].sizes, row) for row in parameters.reshape(-1, len(networks[0].parameters)))
        return Committee(self.committee.family, (*networks, *copies))

    def head_start(self, with_holdouts: bool) -> dict[str, FloatArray]:
        """Named by what it learned from, so that it isn't used if a series has dropped out since."""
        if not self.is_worth_trying:
            return {}
        histories = self._histories(with_holdouts)
        return {_fingerprint(histories): self._parameters(histories)}

    def _histories(self, with_holdouts: bool) -> list[FloatArray]:
        """One for each series: all of it, or its shortest."""
        reference, by_id = self.reference, dict[str, list[FloatArray]]()
        for series_id, history, actual in zip(reference.ids, reference.histories, reference.actuals, strict=True):
            by_id.setdefault(series_id, []).append(_joined(history, actual) if with_holdouts else history)
        return [sorted(found, key=len)[-with_holdouts] for found in by_id.values()]

    def _parameters(self, histories: list[FloatArray]) -> FloatArray:
        """Of every tuned copy, end to end."""
        logger.info("Fine-tuning the network on %d series.", len(histories))
        family = self.committee.family
        adjusted = [without_other_seasons(family, y, self.reference.seasons, 1)[0] for y in histories]
        views = [view for y in adjusted for view in positive_views(y)]
        # Fine-tuning leans on recent origins more than pretraining does: they are what the shipped weights lack.
        examples = Examples(family, views, max(family.memory / 2, _LEAST_MEMORY))
        if not examples:
            return np.zeros(0, np.float32)
        windows = np.minimum(examples.lengths, examples.memory).sum()
        steps = int(np.clip(_PASSES * windows / _BATCH, 20, self.most_steps))
        schedule = Schedule(steps, _RATE * min(1, 0.2 + steps / 500), _BATCH, dropout=0.05)
        random, networks = np.random.default_rng(self.seed), self.committee.networks
        return np.concatenate([train_network(each, examples, schedule, random).parameters for each in networks])

    def _losses(self, committee: Committee) -> FloatArray:
        reference = self.reference
        knots = global_quantiles(committee, reference.histories, reference.seasons, reference.horizon)
        series = np.unique(reference.ids, return_inverse=True)[1]
        return np.bincount(series, reference.owa(knots[:, [SIDE]])[:, 0]).astype(float)


def _joined(history: FloatArray, actual: FloatArray) -> FloatArray:
    whole = np.concatenate([history, actual])
    return filled(whole, ~np.isnan(whole))[: np.flatnonzero(~np.isnan(whole))[-1] + 1]


def _fingerprint(histories: list[FloatArray]) -> str:
    digest = hashlib.sha256()
    for history in histories:
        digest.update(history.tobytes() + b"|")
    return digest.hexdigest()
