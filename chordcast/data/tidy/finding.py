"""Finding a table's layout: from the options, then the columns' names, then their contents."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.data.raw_table import Block, RawTable
from chordcast.data.spellings.column_names import is_total, simplified, time_headers
from chordcast.data.tidy.across import find_grid, periods_across, runs_down_index, under_plain_headings
from chordcast.data.tidy.advice import Advice, option
from chordcast.data.tidy.id_columns import find_ids, named_ids
from chordcast.data.tidy.layout import Layout
from chordcast.data.tidy.profiles import Profile, distinct_rows, profiles_of
from chordcast.data.tidy.suggestions import possible_drivers
from chordcast.data.tidy.time_columns import find_time
from chordcast.data.tidy.time_pieces import ACROSS, TimeColumns, find_pieces, given_pieces
from chordcast.data.tidy.value_columns import named_value, numeric, one_measure, values_by_contents
from chordcast.errors import DataError


def find_layout(name: str, options: ReadOptions, raw: RawTable, block: Block) -> Layout:
    finder = _Finder(name, raw, block, options)
    layout = finder.layout()
    plain = layout.covariates[: len(layout.covariates) - sum(place is not None for *_, place in finder.roles)]
    return replace(layout, covariates=plain).with_roles(finder.roles)


def _places(profiles: list[Profile]) -> list[int]:
    return [profile.place for profile in profiles]


class _Finder:
    def __init__(self, name: str, raw: RawTable, block: Block, options: ReadOptions) -> None:
        self._name, self._raw, self._options, self._shape = name, raw, options, options.shape
        self._notes: list[str] = []
        self._all = profiles_of(raw, block, options.na_values or ())
        self._index = self._all.pop() if raw.ends_with_index else None
        measure, self._set_aside = one_measure(name, self._all, raw.levels, options.value_col, self._notes)
        for profile in measure:
            self._all[profile.place] = profile
        if len(measure) > 1 and not self._shape:
            self._shape = "rows" if time_headers([profile.name for profile in measure]) else "columns"
        if self._shape not in ("long", "columns") and not options.value_col and not measure:
            self._rename(under_plain_headings(self._all, raw.typed))
        self._ids = None if options.id_col is None else self._chosen("--id-col", options.id_col)
        self._time = given_pieces(times) if (times := self._chosen("--time-col", options.time_col or ())) else None
        self._values = measure if len(measure) == 1 else []
        if options.value_col and not measure:
            self._values = self._chosen("--value-col", [options.value_col], split=False)
        self._covariates = list(dict.fromkeys(self._chosen("--covariates", options.covariates or ())))
        self._static = list(dict.fromkeys(self._chosen("--static", options.static or ())))
        self.roles = self._with_roles(options)
        for profile in (*self._covariates, *self._static):
            if [*times, *self._values, *self._covariates, *self._static].count(profile) > 1:
                raise DataError(f"{name}: {profile.label!r} is named for two jobs. Name it in one option alone.")
        given = [*(self._ids or []), *times, *self._values]
        if len(set(given)) < len(given):
            raise DataError(f"{name}: --id-col, --time-col and --value-col must name different columns.")

    def _with_roles(self, options: ReadOptions) -> list[tuple[str, str, int | None]]:
        """Adds them to the covariates. A bound's column may be in the future table alone."""
        named = [("past", each) for each in self._chosen("--past-covariates", options.past_covariates or ())]
        named += [
            ("in_stock", each)
            for each in self._chosen("--in-stock", [options.in_stock] if options.in_stock else [], split=False)
        ]
        absent: list[tuple[str, str, int | None]] = []
        for role, name in ((role, bound) for role, bound in options.bounds.items() if isinstance(bound, str)):
            try:
                named += [(role, each) for each in self._chosen(f"--{role}", [name], split=False)]
            except DataError:
                if options.future is None:
                    raise
                absent.append((role, name, None))
        self._covariates += [profile for _, profile in named]
        return [*((role, profile.label, profile.place) for role, profile in named), *absent]

    def _rename(self, periods: list[Profile]) -> None:
        if periods:
            self._notes.append(f"The heading {self._all[periods[0].place].name!r} is read as {periods[0].name}.")
        for profile in periods:
            self._all[profile.place] = profile

    @property
    def _times(self) -> list[Profile]:
        return self._time.columns if self._time else []

    def layout(self) -> Layout:
        try:
            self._find_grid() or self._find_rows() or self._find_columns()
        except DataError as error:
            advice = Advice(self._all, [], self._times, self._values).for_order_lines()
            if advice is None:
                raise
            raise DataError(f"{str(error).partition('. Choose')[0].rstrip('.')}. {advice}") from None
        self._check_names_differ()
        self._check_drivers()
        ids, time = self._ids or [], self._time or TimeColumns([])
        unused = [profile for profile in self._free() if profile.name or profile.kind != "empty"]
        is_long = bool(self._times) and len(self._values) == 1
        return Layout(
            [profile.name for profile in self._all] + ["index"] * bool(self._index),
            _places(ids),
            _places(self._times),
            _places(self._values),
            [profile.label for profile in (*unused, *self._set_aside)],
            _places(self._covariates),
            _places(self._static),
            *possible_drivers(unused, ids, self._values[0] if is_long else None),
            parts=time.parts,
            across=next((order for order, piece in enumerate(time.pieces) if piece.place == ACROSS), None),
            summing=self._summing_labels(unused),
            remarks=self._notes + (time.parts.notes() if time.parts else []),
            advice=Advice(self._all, ids, self._times, self._values),
        )

    def _find_grid(self) -> bool:
        if self._shape not in (None, "grid") or (self._values and not self._shape):
            return False
        grid = find_grid([*self._times, *self._free()], self._raw.typed, self._shape == "grid")
        if grid is None or not set(self._times) <= set(grid[0].pieces):
            if self._shape:
                raise DataError(
                    f"{self._name}: --shape grid needs part of the time in a column and the rest as headings, such as "
                    f"Year and Jan to Dec. {self._columns()}"
                )
            return False
        self._time, self._values = grid
        if self._ids is None:
            labels = [one for one in self._free(static=True) if one.kind == "text" or named_ids([one])]
            are_apart = distinct_rows(self._times) == len(self._times[0].column)
            self._ids = [] if are_apart and not named_ids(labels) else self._ids_among(labels)
        return True

    def _find_rows(self) -> bool:
        if self._shape in ("long", "columns") or (self._shape is None and (self._times or self._values)):
            return False
        taken = {*self._set_aside, *self._covariates, *self._static, *(self._ids or [])}
        self._values = periods_across([one for one in self._all if one not in taken], self._shape == "rows")
        if not self._values and self._shape == "rows":
            raise DataError(f"{self._name}: --shape rows needs dates or period numbers as headings. {self._columns()}")
        labels = [profile for profile in self._free(static=True) if not is_total(profile.name)]
        if self._index and not labels and not self._shape and runs_down_index(self._index, self._values):
            self._values = []
        if self._values and self._ids is None:
            self._ids = find_ids(self._name, labels, [], False) or [*filter(None, [self._index])]
        return bool(self._values)

    def _find_columns(self) -> bool:
        self._time = self._time or find_time(self._name, self._free(), self._all, index=self._index)
        if not self._values and self._shape != "columns":
            self._values = named_value(self._free(), self._notes)
        if self._ids is None:
            self._ids = self._find_ids()
            self._take_pieces_from_ids()
        is_long = bool(self._ids) or self._shape == "long"
        self._values = self._values or values_by_contents(
            self._name, self._free(), self._columns(), is_long, self._notes
        )
        return True

    def _take_pieces_from_ids(self) -> None:
        """Series named January to December are the rest of the time that --time-col began."""
        ids, time = self._ids or [], self._times[0]
        if len(self._times) > 1:
            return
        if self._options.time_col and not self._options.aggregate:
            has_repeats = distinct_rows([*ids, time]) < len(time.column)
            whole = find_pieces([time, *ids, *self._free() * has_repeats])
            if whole and time in whole.pieces:
                self._time, self._ids = whole, [profile for profile in ids if profile not in whole.pieces]
                return
        is_doubtful = len(ids) == 1 and ids[0].distinct >= 12 and time.name and not named_ids(ids)
        if is_doubtful and (parts := given_pieces([time, *ids]).parts) and all(parts.kinds):
            both = option("--time-col", [time, *ids])
            self._notes.append(f"If {ids[0].label!r} is part of the time, and names no series, give {both}.")

    def _summing_labels(self, unused: list[Profile]) -> list[int]:
        """Totals are series like any other, unless merging or a hierarchy would add them to their parts."""
        ids = self._ids or []
        is_hierarchy = bool(ids) and set(ids) <= set(self._static)
        labels = unused * (self._options.aggregate in ("sum", "mean")) + ids * is_hierarchy
        labels += [one for one in ids if not is_hierarchy and len(ids) > 1 and len(self._values) > 1]
        return [profile.place for profile in labels if profile.kind == "text"]

    def _check_drivers(self) -> None:
        if self._covariates and not self._times:
            raise DataError(
                f"{self._name} has one row a series, so {self._covariates[0].label!r} can't change over time. "
                "Name it in --static, or give a table with one row a series and period."
            )
        if self._static and self._times and len(self._values) > 1 and not self._ids:
            raise DataError(
                f"{self._name} has one column a series, so {self._static[0].label!r} can't describe one. "
                "Name it in --covariates, or give a table with an id column."
            )

    def _free(self, static: bool = False) -> list[Profile]:
        """A static column may be an id too."""
        taken = {*(self._ids or []), *self._times, *self._values, *self._covariates, *self._set_aside}
        taken |= set() if static else set(self._static)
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
                near = difflib.get_close_matches(name, self._raw.names[:1000], n=1)
                hint = f"Did you mean {near[0]!r}?" if near else "Give one of them."
                raise DataError(f"{self._name} has no column {name!r} for {flag}. {self._columns()} {hint}")
        return chosen

    def _columns(self) -> str:
        return f"Its columns are {listed([profile.label for profile in self._all], 12)}."

    def _find_ids(self) -> list[Profile]:
        if self._shape == "columns":
            return []
        # Static columns are ids only if no others set the series apart.
        ids = self._ids_among(self._free())
        keys = [*ids, *self._times]
        is_enough = not self._static or distinct_rows([*keys, *self._static]) == distinct_rows(keys)
        is_enough = is_enough or (bool(ids) and self._options.aggregate is not None)
        return ids if is_enough else self._ids_among(self._free(static=True))

    def _ids_among(self, free: list[Profile]) -> list[Profile]:
        if not self._values and len(numeric(free)) > 1 and distinct_rows(self._times) == len(self._times[0].column):
            # Each time has one row, so a column named "North" or "store" is a series rather than an id.
            free = [one for one in free if one.kind == "text" or one.is_key or simplified(one.name) == "uniqueid"]
        return find_ids(self._name, free, self._times, self._options.aggregate is not None, not self._values)

    def _check_names_differ(self) -> None:
        used = [*(self._ids or []), *self._times, *self._covariates, *self._static, *self._values * bool(self._times)]
        seen: dict[str, list[Profile]] = defaultdict(list)
        for profile in self._all:
            seen[profile.label].append(profile)
        for first, *others in (seen[profile.label] for profile in used if profile is not self._index):
            if others and (len(self._values) > 1 or not all(first.column.equals(other.column) for other in others)):
                raise DataError(
                    f"{self._name} has {len(others) + 1} columns named {first.label!r}. Rename or remove one."
                )
