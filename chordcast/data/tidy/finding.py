"""Finding a table's layout: from the options, then the columns' names, then their contents."""

import difflib
from collections.abc import Sequence

from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import Block
from chordcast.data.spellings.column_names import (
    REMARK_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    is_total,
    is_unnamed,
    rank,
    simplified,
    time_headers,
)
from chordcast.data.tidy.id_columns import find_ids
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.profiles import Profile, best_named, distinct_rows
from chordcast.data.tidy.suggestions import possible_drivers
from chordcast.data.tidy.time_columns import find_time
from chordcast.errors import DataError


def find_layout(name: str, options: ReadOptions, names: list[str], block: Block) -> Layout:
    return _Finder(name, names, block, options).layout()


def _places(profiles: list[Profile]) -> list[int]:
    return [profile.place for profile in profiles]


class _Finder:
    def __init__(self, name: str, names: list[str], block: Block, options: ReadOptions) -> None:
        self._name, self._names, self._options = name, names, options
        self._all = [Profile(place, names[place], column) for place, column in enumerate(block.columns)]
        self._ids = None if options.id_col is None else self._chosen("--id-col", options.id_col)
        self._times = self._chosen("--time-col", options.time_col or ())
        self._values = self._chosen("--value-col", [options.value_col] if options.value_col else [], split=False)
        self._covariates = list(dict.fromkeys(self._chosen("--covariates", options.covariates or ())))
        self._static = list(dict.fromkeys(self._chosen("--static", options.static or ())))
        for profile in (*self._covariates, *self._static):
            if [*self._times, *self._values, *self._covariates, *self._static].count(profile) > 1:
                raise DataError(
                    f"{name}: {profile.label!r} is named for two jobs. Take it out of --covariates or --static."
                )
        given = [*(self._ids or []), *self._times, *self._values]
        if len(set(given)) < len(given):
            raise DataError(f"{name}: --id-col, --time-col and --value-col must name different columns.")

    def layout(self) -> Layout:
        periods = self._periods_across()
        if periods:
            self._values = periods
            labels = [profile for profile in self._free(static=True) if not is_total(profile.name)]
            ids = self._ids if self._ids is not None else find_ids(self._name, labels, [], False)
        else:
            self._times = self._times or find_time(self._name, self._free(), self._all)
            self._values = self._values or self._named_value()
            ids = self._find_ids()
            self._ids = ids
            self._values = self._values or self._values_by_contents()
        self._ids = ids
        self._check_names_differ()
        self._check_drivers()
        unused = [profile for profile in self._free() if profile.name or profile.kind != "empty"]
        is_long = bool(self._times) and len(self._values) == 1
        possible = possible_drivers(unused, ids, self._values[0] if is_long else None)
        return Layout(
            self._names,
            _places(ids),
            _places(self._times),
            _places(self._values),
            [profile.label for profile in unused],
            _places(self._covariates),
            _places(self._static),
            *possible,
        )

    def _check_drivers(self) -> None:
        if self._covariates and not self._times:
            raise DataError(
                f"{self._name} has one row a series, so {self._covariates[0].label!r} can't change over time. "
                "Name it in --static, or give a table with one row a series and period."
            )
        if self._static and self._times and len(self._values) > 1:
            raise DataError(
                f"{self._name} has one column a series, so {self._static[0].label!r} can't describe one. "
                "Name it in --covariates, or give a table with an id column."
            )

    def _free(self, static: bool = False) -> list[Profile]:
        """A static column may be an id too."""
        taken = {*(self._ids or []), *self._times, *self._values, *self._covariates, *([] if static else self._static)}
        return [profile for profile in self._all if profile not in taken]

    def _chosen(self, flag: str, wanted: Sequence[str], split: bool = True) -> list[Profile]:
        chosen = []
        for name in wanted:
            found = [profile for profile in self._all if profile.label == name.strip()]
            found = found or [profile for profile in self._all if profile.label.casefold() == name.strip().casefold()]
            if not found and split and "," in name:
                chosen += self._chosen(flag, name.split(","))
            elif found:
                chosen.append(found[0])
            elif (flag, name.lower()) != ("--id-col", "none"):
                near = difflib.get_close_matches(name, self._names, n=1)
                hint = f"Did you mean {near[0]!r}?" if near else "Give one of them."
                raise DataError(f"{self._name} has no column {name!r} for {flag}. {self._columns()} {hint}")
        return chosen

    def _columns(self) -> str:
        return f"Its columns are {listed([profile.label for profile in self._all], 12)}."

    def _periods_across(self) -> list[Profile]:
        shape = self._options.shape
        if shape in ("long", "columns") or (shape is None and (self._times or self._values)):
            return []
        periods = [self._all[place] for place in time_headers(self._names)]
        if shape == "rows":
            numbered = [profile for profile in self._free() if any(map(str.isdigit, profile.name))]
            if not periods and not numbered:
                raise DataError(
                    f"{self._name}: --shape rows needs dates or period numbers as headings. {self._columns()}"
                )
            return periods or numbered
        if not periods:
            return []
        others = [profile for profile in self._all if profile not in set(periods)]
        # Numbered columns beside a time column are series whose ids are numbers.
        has_time = any(profile.kind == "date" or rank(profile.name, TIME_NAMES) is not None for profile in others)
        if periods[0].name.replace(".", "").isdigit() and has_time:
            return []
        # A mistyped heading among the dates must be named, not dropped.
        between = self._all[periods[0].place : periods[-1].place + 2]
        strays = [profile for profile in between if profile in others and profile.name[-1:].isdigit()]
        strays = [profile for profile in strays if not is_unnamed(profile.name) and not _is_summary(profile.name)]
        return sorted([*periods, *strays], key=lambda profile: profile.place)

    def _named_value(self) -> list[Profile]:
        if self._options.shape == "columns":
            return []
        named = best_named(self._free(), VALUE_NAMES)
        named = [profile for profile in named if profile.kind == "number"] or named
        return named if len(named) == 1 else []

    def _find_ids(self) -> list[Profile]:
        if self._ids is not None or self._options.shape == "columns":
            return self._ids or []
        # Static columns are ids only if no others set the series apart.
        ids = self._ids_among(self._free())
        is_enough = (
            distinct_rows([*ids, *self._static, *self._times]) == distinct_rows([*ids, *self._times])
            if self._static
            else True
        )
        is_enough = is_enough or (bool(ids) and self._options.aggregate is not None)
        return ids if is_enough else self._ids_among(self._free(static=True))

    def _ids_among(self, free: list[Profile]) -> list[Profile]:
        if (
            not self._values
            and len(self._numeric(free)) > 1
            and distinct_rows(self._times) == len(self._times[0].column)
        ):
            # Each time has one row, so a column named "North" or "store" is a series rather than an id.
            free = [profile for profile in free if profile.kind == "text" or simplified(profile.name) == "uniqueid"]
        return find_ids(self._name, free, self._times, self._options.aggregate is not None, not self._values)

    def _numeric(self, profiles: list[Profile]) -> list[Profile]:
        return [profile for profile in profiles if profile.kind == "number" and not profile.is_row_number]

    def _values_by_contents(self) -> list[Profile]:
        free = self._free()
        numeric = self._numeric(free)
        if not numeric:
            raise DataError(
                f"{self._name} has no column of numbers to forecast. {self._columns()} "
                "Add one named y, or name it with --value-col."
            )
        if self._ids or self._options.shape == "long":
            if len(numeric) > 1:
                candidates = best_named(numeric, VALUE_NAMES) or numeric
                raise self._ambiguous("the value to forecast", candidates, "Choose with --value-col.")
            return numeric
        # A series may be empty in the first block, or altogether, and must still be accounted for.
        series = [
            profile
            for profile in free
            if profile in numeric or (profile.kind == "empty" and not is_unnamed(profile.name))
        ]
        series = [profile for profile in series if profile in numeric or simplified(profile.name) not in REMARK_NAMES]
        return [profile for profile in series if not is_total(profile.name)] or series

    def _check_names_differ(self) -> None:
        used = [
            *(self._ids or []),
            *self._times,
            *self._covariates,
            *self._static,
            *(self._values if self._times else []),
        ]
        seen: dict[str, list[Profile]] = {}
        for profile in self._all:
            seen.setdefault(profile.label, []).append(profile)
        for first, *others in (seen[profile.label] for profile in used):
            if others and (len(self._values) > 1 or not all(first.column.equals(other.column) for other in others)):
                raise DataError(
                    f"{self._name} has {len(others) + 1} columns named {first.label!r}. Rename or remove one."
                )

    def _ambiguous(self, job: str, candidates: list[Profile], remedy: str) -> DataError:
        return DataError(
            f"{self._name}: any of {listed([profile.label for profile in candidates])} could be {job}. {remedy}"
        )


def _is_summary(name: str) -> bool:
    return any(word in name.lower() for word in ("total", "sum", "ytd", "fy", "avg", "average"))
