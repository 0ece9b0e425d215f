"""Whether a job's drivers go with its input and its model."""

from collections.abc import Iterable
from dataclasses import replace

from chordcast.data.collection import Collection
from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.drivers.holiday_calendars import calendar_notes, check_code, is_country_code
from chordcast.errors import ModelError, OptionError
from chordcast.pipeline import option_checks
from chordcast.pipeline.options import Options
from chordcast.pipeline.stage import JobSpec
from chordcast.preparation.chain import Named

_MOST_COVARIATES = 40


def with_holiday_column(reading: ReadOptions, holidays: str | None) -> ReadOptions:
    """`--holidays` that names no country names a column, which is read as a static one."""
    if holidays is None:
        return reading
    country = holidays.partition("-")[0]
    if (len(country) == 2 and country.isupper()) or (
        is_country_code(country) and country.isalpha() and (len(country) == 2 or country.isupper())
    ):
        check_code(holidays)
        return reading
    static = option_checks.names(reading.static)
    return reading if holidays in static else replace(reading, static=(*static, holidays))


def with_related_column(reading: ReadOptions) -> ReadOptions:
    """It is read as a static one."""
    static = option_checks.names(reading.static)
    return reading if reading.related in (None, *static) else replace(reading, static=(*static, reading.related))


def holiday_notes(spec: JobSpec, batches: Iterable[Collection]) -> tuple[str, ...]:
    """What each calendar lacks in the years of the input and the horizon."""
    holidays, names = spec.options.holidays, [column.name for column in spec.info.static]
    codes, years = set[str | None](), list[int]()
    for batch in batches if holidays else ():
        codes |= {row[names.index(holidays)] for row in batch.attribute_rows or ()} if holidays in names else {holidays}
        for index in {int(batch.starts.argmin()), int((batch.starts + batch.lengths).argmax())}:
            if (times := batch.local_times(index, batch.skip(index) + spec.options.horizon)) is not None:
                years += (times[[0, -1]].astype("datetime64[Y]").astype(int) + 1970).tolist()
    return tuple(
        note for code in sorted(filter(None, codes)) if years for note in calendar_notes(code, min(years), max(years))
    )


def as_the_model_was_trained(
    reading: ReadOptions, options: Options, named: Named, has_events: bool
) -> tuple[ReadOptions, Options]:
    """A model names its own columns and holidays, so the flags may be left out."""
    for flag, given, columns in (
        ("covariates", reading.covariates, named.covariates),
        ("static", reading.static, named.static),
    ):
        theirs = [column.name for column in columns]
        extra = [name for name in option_checks.names(given) if name not in theirs]
        if extra and (flag == "covariates" or theirs):
            raise ModelError(
                f"The model was trained without {listed(extra)}. Leave --{flag} out, or train a model with "
                f"--{flag} {','.join([*theirs, *extra])}."
            )
    if options.holidays and not named.holidays or has_events and not named.has_events:
        flag = "--holidays" if options.holidays and not named.holidays else "--events"
        raise ModelError(f"The model was trained without {flag}. Leave it out, or train a model with it.")
    if named.has_events and not has_events:
        raise ModelError("The model was trained with --events. Give them again, with their past and future dates.")
    covariates, static = (tuple(column.name for column in each) or None for each in (named.covariates, named.static))
    # These are used series by series, so a model needs no training with them.
    own = {
        name: getattr(reading, name) or getattr(named, name) or None
        for name in ("past_covariates", "in_stock", "related")
    }
    return replace(reading, covariates=covariates, static=static or reading.static, **own), replace(
        options, holidays=options.holidays or named.holidays, hierarchy=options.hierarchy or named.hierarchy
    )


def with_the_models_needs(error: Exception, named: Named) -> Exception:
    needs = [
        f"--{flag} {','.join(c.name for c in columns)}"
        for flag, columns in (("covariates", named.covariates), ("static", named.static))
        if columns
    ]
    if not needs:
        return error
    return type(error)(f"{error} The model was trained with {' '.join(needs)}, so the input needs those columns.")


def check_kinds(spec: JobSpec, named: Named) -> None:
    for theirs, ours in zip(named.covariates, spec.info.covariates, strict=True):
        if (theirs.kind == "category") != (ours.kind == "category") and (ours.categories or ours.kind == "number"):
            raise ModelError(
                f"The model knows {theirs.name} as a {theirs.kind}, but here it is a {ours.kind}. "
                "Write it as it was written for training, or train again."
            )


def check_drivers(spec: JobSpec, batches: Iterable[Collection]) -> None:
    info, holidays = spec.info, spec.options.holidays
    if (count := sum(each.role in ("known", "past") for each in info.all_columns)) > _MOST_COVARIATES:
        raise OptionError(
            f"--covariates takes at most {_MOST_COVARIATES} columns, past ones included; got {count}. Name fewer."
        )
    if holidays and (info.counted or info.dataset or info.freq is None):
        raise OptionError(
            "--holidays needs dates, and this input numbers its periods. Give it a column of dates, or use --events."
        )
    names = [column.name for column in info.static]
    if holidays in names:
        codes = {row[names.index(holidays)] for batch in batches for row in batch.attribute_rows or ()}
        for code in sorted(filter(None, codes)):
            check_code(code, f"The column {holidays!r} holds holiday codes, but")
