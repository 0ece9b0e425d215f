"""The kinds of series that have their own pretrained weights, and how much of a history each looks at.

Saved models hold weights shaped by these numbers: changing one needs a new family name.
"""

from dataclasses import dataclass

from chordcast.arrays import Seasons, main_season


@dataclass(frozen=True)
class Family:
    name: str
    lags: tuple[int, ...]  # seasons whose past cycles are offered as candidate forecasts
    window: int  # latest points seen one by one
    span: int  # latest points seen at all
    block: int  # points in each of the means through which the whole span is seen
    horizon: int  # steps forecast at once; longer horizons are forecast in turns
    scale_lag: int  # of the MASE that training minimises
    memory: int  # the mean distance of a training origin from its series' end


YEARLY = Family("yearly", (), 20, 48, 4, 8, 1, 12)
QUARTERLY = Family("quarterly", (4,), 28, 80, 4, 12, 4, 24)
MONTHLY = Family("monthly", (12,), 40, 144, 6, 24, 12, 60)
WEEKLY = Family("weekly", (52,), 28, 260, 13, 26, 1, 200)
DAILY = Family("daily", (7,), 35, 168, 7, 28, 1, 300)
HOURLY = Family("hourly", (24, 168), 48, 696, 24, 48, 24, 400)
GENERAL = Family("general", (), 32, 128, 8, 24, 1, 100)
FAMILIES = {family.name: family for family in (YEARLY, QUARTERLY, MONTHLY, WEEKLY, DAILY, HOURLY, GENERAL)}
_BY_SEASON = {1: YEARLY, 4: QUARTERLY, 12: MONTHLY, 52: WEEKLY, 7: DAILY, 24: HOURLY}
_LONGEST_YEARLY_HORIZON = 10


def family_for(seasons: Seasons, horizon: int) -> Family:
    """Other seasons are removed before forecasting, which leaves a series for the general family.

    So is one with no season and a long horizon: it is hardly yearly data, whose growth shouldn't be assumed of it.
    """
    if not seasons and horizon > _LONGEST_YEARLY_HORIZON:
        return GENERAL
    return _BY_SEASON.get(main_season(seasons), GENERAL)
