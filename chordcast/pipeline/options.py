"""What a job is asked to do. Each option is declared here alone: its keyword, its flag, its check and its jobs.

`python -m scripts.declared` copies the declarations to the typed keywords and the reference.
"""

import difflib
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from chordcast.arrays import Json
from chordcast.errors import OptionError
from chordcast.pipeline import option_checks as checks
from chordcast.pool.protocol import Member
from chordcast.pool.registry import member_spec, resolve_member

POOL_METHODS = ("mean", "median", "ensemble", "combination")
MAX_HORIZON = 10_000
MAX_PATH_POINTS = 10_000_000

# The kinds of job that take an option.
_ORDER, _BACKTEST = ("order",), ("backtest",)
_FORECAST = ("forecast", *_ORDER)
_PREDICTING = (*_FORECAST, *_BACKTEST)
_LEARNING = (*_PREDICTING, "train")
_FITTING = (*_LEARNING, "reference")
_TYPES = {"": "bool", "N": "int", "X": "float", "FILE": "Table", "NAMES": "Members"}
_TYPES |= dict.fromkeys(("PERCENTS", "PROBABILITIES", "VALUES"), "Numbers")


class Declaration(NamedTuple):
    kinds: tuple[str, ...]
    check: checks.Check = checks.as_given
    section: str = ""  # of --help; without one, the commands make their own flag or have none
    metavar: str = ""  # N for a whole number, and nothing for a switch
    help: str = ""
    is_repeatable: bool = False
    python_type: str = ""  # as editors show it, where the metavar doesn't say

    @property
    def typed(self) -> str:
        if self.python_type or "|" not in self.metavar:
            return self.python_type or _TYPES.get(self.metavar, "str")
        return "Literal[{}]".format(", ".join(f'"{choice}"' for choice in self.metavar.split("|")))


def _option(default: Any, *declaration: Any, **more: Any) -> Any:
    return field(default=default, metadata={"declared": Declaration(*declaration, **more)})


def _choice(default: str | None, kinds: tuple[str, ...], section: str, choices: str, help_text: str) -> Any:
    return _option(default, kinds, checks.one_of(*choices.split("|")), section, choices, help_text)


@dataclass(frozen=True)
class Options:
    """Checked on creation. A list may be given as one value, any iterable, or comma-separated text."""

    horizon: int = _option(1, _FITTING, checks.whole(1))
    method: tuple[str, ...] = _option((), _LEARNING, python_type="Members")
    level: tuple[float, ...] = _option(
        (80, 95), _FITTING, checks.percentages, "Most used", "PERCENTS", "Levels of the intervals. Default: 80,95."
    )

    holidays: str | None = _option(
        None,
        _FITTING,
        checks.text,
        "What you know",
        "CODE",
        "Public holidays of a country or region, such as US or DE-BY, or a column that holds each series' code.",
    )
    floor: float | str | None = _option(
        None,
        _PREDICTING,
        checks.number_or_column,
        "What you know",
        "X|COLUMN",
        "The least that a forecast can be: a number, or a column such as booked orders. Default: 0, unless the "
        "history goes below it.",
        python_type="float | str",
    )
    cap: float | str | None = _option(
        None,
        _PREDICTING,
        checks.number_or_column,
        "What you know",
        "X|COLUMN",
        "The most that a forecast can be: a number, or a column.",
        python_type="float | str",
    )
    allow_negative: bool = _option(
        False, _PREDICTING, section="What you know", help="Let a history that is never negative go below zero."
    )
    exclude: tuple[str | tuple[str, ...], ...] = _option(
        (),
        _FITTING,
        checks.spans,
        "What you know",
        "FROM:TO",
        "Periods to treat as unknown, such as a lockdown: 2020-03:2020-05. Repeatable.",
        is_repeatable=True,
        python_type="str | Iterable[str | tuple[Any, Any]]",
    )

    hierarchy: str | None = _option(
        None,
        _FITTING,
        checks.hierarchy,
        "What you know",
        "KEYS",
        'Also forecast the totals of these key columns, and make them add up: "state/region*purpose". '
        "/ nests and * crosses.",
    )
    reconcile: str | None = _choice(
        None,
        _PREDICTING,
        "Method",
        "auto|bottom-up|top-down|ols|wls|mint|none",
        "How a hierarchy's levels are made to add up. Default: auto.",
    )

    point: str | None = _choice(
        None,
        _PREDICTING,
        "Distribution",
        "mean|median",
        "What the forecast column is. Default: auto's median, but the mean for a slow seller and in a hierarchy.",
    )
    quantiles: tuple[float, ...] = _option(
        (), _PREDICTING, checks.probabilities, "Distribution", "PROBABILITIES", "Quantiles to add, such as 0.1,0.5,0.9."
    )
    paths: int = _option(
        1000,
        _PREDICTING,
        checks.whole(2),
        "Distribution",
        "N",
        "Sample paths a series, wherever paths are used. Default: 1000.",
    )
    innovations: str = _choice(
        "normal", _PREDICTING, "Distribution", "normal|bootstrap", "What drives sample paths. Default: normal."
    )
    keep_paths: bool = _option(False, _FORECAST)

    service_level: tuple[float, ...] = _option(
        (),
        _FORECAST,
        checks.percentages,
        "Questions",
        "PERCENTS",
        "Ask for the stock that covers the horizon with this chance.",
    )
    total_quantiles: tuple[float, ...] = _option(
        (), _FORECAST, checks.probabilities, "Questions", "PROBABILITIES", "Ask for quantiles of the horizon's total."
    )
    max_quantiles: tuple[float, ...] = _option(
        (),
        _FORECAST,
        checks.probabilities,
        "Questions",
        "PROBABILITIES",
        "Ask for quantiles of the horizon's highest value.",
    )
    exceed: tuple[float, ...] = _option(
        (),
        _FORECAST,
        checks.numbers,
        "Questions",
        "VALUES",
        "Ask for the chance that the total, and any step, exceeds a value.",
    )

    roll_up: tuple[str, ...] = _option(
        (),
        _FORECAST,
        checks.some_of("month", "quarter", "year"),
        "Questions",
        "PERIODS",
        "Also sum the forecast by calendar month, quarter or year, with the actuals so far: month,quarter.",
        python_type="Names",
    )
    price: str | None = _option(
        None, _FORECAST, checks.text, "Questions", "COLUMN", "The price of a unit, for roll-ups and reports in money."
    )

    preset: str | None = _choice(
        None, _LEARNING, "Method", "fast|balanced|best", "How hard auto works. Default: balanced."
    )
    repair: str | None = _choice(
        None, _LEARNING, "Method", "auto|none", "Whether auto sets aside outliers and stock-outs. Default: auto."
    )
    pool: tuple[Member, ...] = _option(
        (),
        _FITTING,
        section="Method",
        metavar="NAMES",
        help="Members to combine, such as ets,arima,theta. Default: the method's.",
    )
    settings: Json = _option(
        (),
        _LEARNING,
        checks.key_values,
        "Method",
        "KEY=VALUE,...",
        "A meta-learner's own settings, such as combine=best.",
        python_type="str | Mapping[str, Any]",
    )
    seed: int = _option(0, _FITTING, checks.whole(0), "Method", "N", "Seeds all that is random. Default: 0.")

    backorders: bool = _option(False, _ORDER, section="Ordering", help="Unmet demand waits. Default: it is lost.")
    replay: int | None = _option(
        None,
        _ORDER,
        checks.whole(1),
        "Most used",
        "N",
        "Also play the last N periods, beside a moving average with textbook safety stock.",
    )

    windows: int = _option(1, _BACKTEST, checks.whole(1), "Most used", "N", "Origins to forecast from. Default: 1.")
    step: int | None = _option(
        None, _BACKTEST, checks.whole(1), "Most used", "N", "Periods between origins. Default: the horizon."
    )
    by: str | None = _option(
        None,
        _BACKTEST,
        checks.text,
        "Most used",
        "abc|COLUMN",
        "Also score by class of volume, or by a static column, beside a moving average.",
        python_type="str",
    )
    lag: int | None = _option(None, _BACKTEST, checks.whole(1), "Most used", "N", "Score only this step ahead.")
    mase_season: int | None = _option(
        None,
        _BACKTEST,
        checks.whole(1),
        "Method",
        "N",
        "The season of MASE's scale and of Naive2. Default: the data's.",
    )

    chunk_size: int | None = _option(
        None,
        (*_FITTING, "features"),
        checks.whole(1),
        "Where it runs",
        "N",
        "Series a task. Default: about two seconds' worth.",
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, option.metadata["declared"].check(option.name, value))
        for name, value in zip(("pool", "method"), _pool_and_methods(self.pool, self.method), strict=True):
            object.__setattr__(self, name, value)
        self._check_limits()

    def _check_limits(self) -> None:
        if self.horizon > MAX_HORIZON:
            raise OptionError(
                f"horizon must be at most {MAX_HORIZON:,}; got {self.horizon:,}. Use a coarser --freq with --aggregate."
            )
        if self.paths * self.horizon > MAX_PATH_POINTS:
            raise OptionError(
                f"paths times horizon must be at most {MAX_PATH_POINTS:,}; got {self.paths:,} x {self.horizon:,}. "
                f"Use --paths {MAX_PATH_POINTS // self.horizon} or fewer."
            )
        if (self.lag or 0) > self.horizon:
            raise OptionError(f"--lag {self.lag} lies beyond --horizon {self.horizon}. Lower it, or raise the horizon.")
        if isinstance(self.floor, float) and isinstance(self.cap, float) and self.floor > self.cap:
            raise OptionError(f"--floor {self.floor:g} is above --cap {self.cap:g}. Swap them, or leave one out.")

    @property
    def asks_questions(self) -> bool:
        return bool(self.total_quantiles or self.max_quantiles or self.exceed or self.service_level)

    @property
    def learner_settings(self) -> Json:
        return self.settings | ({"preset": self.preset} if self.preset else {})

    def to_json(self) -> Json:
        """Raises OptionError for a member that workers couldn't load."""
        plain = {option.name: getattr(self, option.name) for option in fields(self)}
        return plain | {"pool": [member_spec(member) for member in self.pool]}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        return cls(**stored)


FILE_OPTIONS = {
    "model": Declaration(
        _FORECAST,
        section="Method",
        metavar="FILE",
        help="Apply a model that `train` wrote, instead of learning from the input. It needs the same season.",
        python_type="SavedModel",
    ),
    "events": Declaration(
        _FITTING,
        section="What you know",
        metavar="FILE",
        help="Your own named dates: name, start, and optionally end and unique_id.",
    ),
    "lifecycle": Declaration(
        _LEARNING,
        section="What you know",
        metavar="FILE",
        help="Launches, ends and replacements: the id, and any of start, end, replaces and share.",
    ),
    "overrides": Declaration(
        _FORECAST,
        section="What you know",
        metavar="FILE",
        help="Your own numbers: keys, start, end, one of value and percent, and a note.",
    ),
}
"""Options whose files travel beside a job's `Options`."""

_ITEM_HELP = {
    "on_hand": ("X", "Stock at the end of the history's last period. Default: 0."),
    "lead_time": ("N", "Whole periods that pass before an order can be sold. Default: 0."),
    "review_period": ("N", "Periods until the next order. Default: 1."),
    "service_level": ("X", "Percent of review periods that end with no unmet demand. Default: 95."),
    "fill_rate": ("X", "Instead: percent of demand met from stock."),
    "holding_cost": ("X", "Instead, with --shortage-cost: the cost of a unit left at a period's end."),
    "shortage_cost": ("X", "The cost of a unit of unmet demand, or of a backorder for each period."),
    "pack": ("X", "An order is a multiple of this. Default: 1, where sales are whole numbers."),
    "minimum": ("X", "An order is nothing, or at least this."),
}
ORDER_OPTIONS = {
    "items": Declaration(
        _ORDER, section="Most used", metavar="FILE", help="Each item's id, on_hand, lead_time and any other terms."
    ),
    "open_orders": Declaration(
        _ORDER,
        section="Most used",
        metavar="FILE",
        help="The id, ds (the first period that it can serve) and quantity.",
    ),
    **{name: Declaration(_ORDER, checks.as_given, "Ordering", *shown) for name, shown in _ITEM_HELP.items()},
}
"""These become a job's stock list."""


def declarations(kind: str) -> dict[str, Declaration]:
    """The options that this kind of job takes."""
    declared = {option.name: option.metadata["declared"] for option in fields(Options)} | FILE_OPTIONS
    declared |= ORDER_OPTIONS if kind == "order" else {}
    return {name: declaration for name, declaration in declared.items() if kind in declaration.kinds}


def label(number: float) -> str:
    """A level or probability as it appears in a column's name: 80, 97.5, 0.1."""
    return f"{number:.12g}"


def _pool_and_methods(pool: Any, method: Any) -> tuple[tuple[Member, ...], tuple[str, ...]]:
    """A configured member given as a method joins the pool, which is where methods look members up."""
    from chordcast.learners.registry import LEARNERS
    from chordcast.pool.registry import member_names

    members = [resolve_member(spec) for spec in checks.listed(pool)]
    methods = []
    for item in checks.listed(method):
        if not isinstance(item, str) and (item := resolve_member(item)) not in members:
            members.append(item)
        methods.append(item if isinstance(item, str) else item.name)
    names = [member.name for member in members]
    for name in names:
        if names.count(name) > 1 or name in (*LEARNERS, *POOL_METHODS, "unique_id", "ds", "y"):
            raise OptionError(f"The pool's names must differ from each other and from the methods'; rename {name!r}.")
    known = list(dict.fromkeys([*LEARNERS, *POOL_METHODS, *member_names(), *names]))
    for name in methods:
        if name not in known:
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name.lower(), known, 1))
            raise OptionError(f"There is no method {name!r}.{hint} Choose from {', '.join(known)}.")
    return tuple(members), tuple(dict.fromkeys(methods))
