"""Which columns hold the ids, the times, the values and the drivers, and so what shape the table has."""

import shlex
from dataclasses import dataclass, field, replace

from chordcast.data.faults import counted, listed
from chordcast.data.tidy.advice import Advice
from chordcast.data.tidy.time_parts import TimeParts


@dataclass(frozen=True)
class Layout:
    """Columns by place. Several `values` are one series each or, with no `times` or in a grid, one period each."""

    names: list[str]
    ids: list[int]
    times: list[int]
    values: list[int]
    ignored: list[str]
    covariates: list[int] = field(default_factory=list)
    static: list[int] = field(default_factory=list)
    possible_covariates: list[str] = field(default_factory=list)
    possible_static: list[str] = field(default_factory=list)
    parts: TimeParts | None = None  # how several pieces make one time
    across: int | None = None  # in a grid, which of the pieces the headings are
    summing: list[int] = field(default_factory=list)  # the columns in which a label such as Total may mark a subtotal
    remarks: list[str] = field(default_factory=list)
    advice: Advice = Advice()
    # Of the last covariates, which aren't plain ones. A table that lacks such a column has it past its own, all empty.
    roles: list[str] = field(default_factory=list)

    def with_roles(self, columns: list[tuple[str, str, int | None]]) -> "Layout":
        """With these further covariates, each a role, a name, and its place if the table has it."""
        names, places = list(self.names), []
        for _, name, place in columns:
            places.append(len(names) if place is None else place)
            names += [name] * (place is None)
        return replace(self, names=names, covariates=[*self.covariates, *places], roles=[role for role, *_ in columns])

    @property
    def all_roles(self) -> list[str]:
        return ["known"] * (len(self.covariates) - len(self.roles)) + self.roles

    def labels(self, places: list[int]) -> list[str]:
        return [self.names[place] or f"column {place + 1}" for place in places]

    def jobs(self) -> dict[str, list[str]]:
        is_across = not self.times or self.across is not None
        values = "periods" if is_across else "series columns" if len(self.values) > 1 else "value"
        used = {"id": self.ids, "time": self.times, values: self.values, "covariates": self.covariates}
        jobs = {job: self.labels(places) for job, places in (used | {"static": self.static}).items()}
        return jobs | {"ignored": self.ignored, "possible drivers": self.possible_covariates + self.possible_static}

    def describe(self) -> str:
        ids, times, values = (listed(self.labels(places), 4) for places in (self.ids, self.times, self.values))
        if not self.times:
            periods = counted(len(self.values), "period")
            used = f"One row a series: {f'ids from {ids}, ' if ids else ''}{periods} across the top."
        elif self.across is not None:
            used = (
                f"A grid: {f'ids from {ids}, ' if ids else ''}times from {times} and the headings {values}. "
                "--shape columns or rows reads it as separate series."
            )
        elif len(self.values) > 1:
            used = f"One column a series ({values}), with times from {times}."
        else:
            used = f"{f'Ids from {ids},' if ids else 'One series:'} times from {times}, values from {values}."
        return f"{used} Ignored: {listed(self.ignored)}." if self.ignored else used

    def suggestions(self) -> list[str]:
        covariates, static = (
            shlex.quote(",".join(names[:8])) for names in (self.possible_covariates, self.possible_static)
        )
        offers = [f"--covariates {covariates} (those that are known ahead)"] * bool(self.possible_covariates)
        offers += [f"--static {static}"] * bool(self.possible_static)
        return [f"Ignored columns might improve the forecasts: {' and '.join(offers)}."] if offers else []
