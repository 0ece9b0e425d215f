"""The steps of preparation that the models of format 2 were trained with, and that the network has since learned."""

from collections.abc import Sequence
from functools import partial

from chordcast.arrays import main_season
from chordcast.legacy.preparation.caps import approach_cap
from chordcast.legacy.preparation.cycles import remove_cycles
from chordcast.pool.slow_seller import SLOW_ZERO_SHARE, has_stopped, unexplained_zero_share
from chordcast.preparation.chain import Preparation, Prepared, Step
from chordcast.preparation.counts import keep_counts_whole
from chordcast.preparation.month_days import remove_month_days
from chordcast.preparation.month_lengths import remove_month_lengths
from chordcast.preparation.stops import STOPPED
from chordcast.preparation.years import remove_year
from chordcast.series import Series


class EarlierPreparation(Preparation):
    def steps(self) -> list[Step]:
        replaced: dict[object, list[Step]] = {
            keep_counts_whole: [keep_counts_whole, approach_cap],
            remove_month_days: [remove_cycles],
            remove_month_lengths: [],
            remove_year: [partial(remove_year, common=self.common_year, needs_repeats=False)],
        }
        return [earlier for step in super().steps() for earlier in replaced.get(getattr(step, "func", step), [step])]


class FirstAutoPreparation(EarlierPreparation):
    """`auto` of format 1 sees a series as given, unless it would take a closure or a stock-out for the end."""

    def of_batch(self, batch: Sequence[Series]) -> list[Prepared | Exception]:
        return [self._unless_misled(each) if isinstance(each, Prepared) else each for each in super().of_batch(batch)]

    def _unless_misled(self, plain: Prepared) -> Prepared | Exception:
        y, seasons = plain.series.values, plain.series.seasons
        if unexplained_zero_share(y, main_season(seasons)) < SLOW_ZERO_SHARE or not has_stopped(y, seasons):
            return plain
        (repaired,) = EarlierPreparation(is_automatic=True).of_batch([plain.given])
        return plain if isinstance(repaired, Prepared) and STOPPED in repaired.remarks else repaired


def preparation_class(engine: str) -> type[Preparation]:
    return FirstAutoPreparation if engine == "auto/1" else EarlierPreparation
