"""From a caller's data and keywords to a job: checked, described and cut into chunks, with nothing fitted yet."""

import difflib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cache
from math import inf
from typing import Any

from chordcast.arrays import Json
from chordcast.data.collection import Collection
from chordcast.data.options import ReadOptions
from chordcast.data.reading import read_source
from chordcast.data.remote.stores import fetched
from chordcast.data.side.events import read_events
from chordcast.data.side.matching import Matcher
from chordcast.data.source import Source, SourceInfo
from chordcast.drivers.holiday_calendars import check_code
from chordcast.errors import DataError, OptionError
from chordcast.hierarchy.aggregation import Aggregation
from chordcast.hierarchy.structure import Structure
from chordcast.learners.model import Model, load_model
from chordcast.pipeline import driver_rules, hierarchy_input, planning_input, rules
from chordcast.pipeline.backtesting import withheld_points
from chordcast.pipeline.chunking import cut
from chordcast.pipeline.intake import EVENTS_ARTIFACT, TREE_ARTIFACT, Intake, events_to_bytes
from chordcast.pipeline.members import members_from_specs
from chordcast.pipeline.new_series import has_new_series, with_newcomers
from chordcast.pipeline.options import POOL_METHODS, Options, declarations
from chordcast.pipeline.order_input import ITEMS_ARTIFACT, OrderInput, from_one_origin
from chordcast.pipeline.planned import OVERRIDES_ARTIFACT
from chordcast.pipeline.plans import trainers_in
from chordcast.pipeline.related import with_related
from chordcast.pipeline.stage import JobSpec
from chordcast.pipeline.stock_outs import with_demand
from chordcast.planning.inheriting import with_lifecycle
from chordcast.planning.lifecycle import read_lifecycle
from chordcast.planning.overrides import read_overrides
from chordcast.pool.protocol import Member
from chordcast.pool.registry import FFORMA_POOL, resolve_member
from chordcast.reference.reference_set import ReferenceSet, load_reference

REFERENCE_SUFFIX = ".reference"
_READING = tuple(option.name for option in fields(ReadOptions))


@dataclass(frozen=True)
class Submission:
    """Training on a saved reference set has no chunks, and its stage only reduces."""

    spec: JobSpec
    artifacts: dict[str, bytes]
    chunks: Callable[[], Iterator[Collection]]  # in the input's order, one at a time, repeatable


@contextmanager
def prepare(kind: str, data: Any, **keywords: Any) -> Iterator[Submission]:
    """Raises an InputError before any work is done. The chunks can be read until the block ends."""
    _check_keywords(kind, keywords)
    reading = ReadOptions(**{name: keywords.pop(name) for name in _READING if name in keywords})
    keywords = {name: value for name, value in keywords.items() if value is not None or name == "level"}
    if kind == "train" and (reference := _as_reference(data)) is not None:
        yield _from_reference(reference, keywords)
        return
    if kind not in ("features", "order") and "horizon" not in keywords:
        raise OptionError("Say how many steps to forecast with --horizon, such as --horizon 12.")
    model, events = _as_model(keywords.pop("model", None)), keywords.pop("events", None)
    lifecycle, overrides = keywords.pop("lifecycle", None), keywords.pop("overrides", None)
    reading = reading if lifecycle is None else from_one_origin(data, reading)
    if orders := OrderInput.taken_from(keywords) if kind == "order" else None:
        kind, reading = "forecast", from_one_origin(data, reading)
        keywords["horizon"] = orders.horizon(keywords.get("horizon"), reading, model)
    options = rules.with_methods(kind, Options(**keywords), model)
    if model and options.learner_settings:
        model = model.with_settings(options.learner_settings)
    if model:
        named = model.preparation.named
        reading, options = driver_rules.as_the_model_was_trained(reading, options, named, events is not None)
    options, notes = hierarchy_input.with_defaults(kind, options)
    withheld = withheld_points(options, 1) * (kind == "backtest")
    with _read(kind, data, reading, options, model, withheld, bool(orders)) as read:
        is_automatic = "auto" in (*options.method, model and model.method)
        source, has_launches = with_related(with_demand(read), _static_name(read, reading.related)), False
        if lifecycle is not None:
            lives = read_lifecycle(lifecycle, Matcher(read.keys(), bool(options.hierarchy)), read.info, reading)
            source, has_launches = with_lifecycle(source, lives), any(first > -inf for first, _ in lives.spans.values())
        keys = source.keys
        bottom = source = with_newcomers(source, is_automatic)
        artifacts = {"model": model.to_bytes()} if model else {}
        levels = None
        if options.hierarchy:
            levels = Aggregation.of(source, Structure.parse(options.hierarchy), withheld, options.holidays)
            hierarchy_input.check_size(levels.tree, options)
            source = levels.source()
            artifacts[TREE_ARTIFACT] = levels.tree.to_bytes()
        matcher = cache(lambda: Matcher(keys(), levels is not None, levels.dropped if levels else ()))
        if events is not None:
            dates, unused = read_events(events, matcher(), source.info, reading)
            artifacts[EVENTS_ARTIFACT] = events_to_bytes(levels.with_totals(dates) if levels else dates)
            notes += tuple(unused)
        spec = JobSpec(kind, options, source.info, tuple(artifacts), notes)
        spec, windows = planning_input.with_roll_ups(spec, bottom.batches())
        artifacts |= windows
        if overrides is not None:
            planning_input.check_overrides(options)
            own, said = read_overrides(overrides, matcher(), source.info, reading, bottom.batches(), options.horizon)
            artifacts[OVERRIDES_ARTIFACT] = own.to_bytes()
            spec = replace(spec, given=(*spec.given, OVERRIDES_ARTIFACT), notes=(*spec.notes, *said))
        if orders:
            spec, artifacts[ITEMS_ARTIFACT] = orders.read(spec, source, matcher(), reading)
        if is_automatic and not model:
            spec = replace(
                spec, has_new_series=has_launches or has_new_series(read, withheld) or source.info.newcomers > 0
            )
        spec = rules.fitted_to_model(spec, model, reading) if model else spec
        spec = rules.checked_against_input(rules.with_foundation(spec))
        driver_rules.check_drivers(spec, read.batches())
        spec = replace(spec, notes=(*spec.notes, *driver_rules.holiday_notes(spec, read.batches())))
        rules.check_series(spec, Intake(replace(spec, info=read.info)), read.batches())
        members = _likely_members(spec, model)
        for member in members:
            getattr(member, "check_ready", lambda: None)()

        def chunks() -> Iterator[Collection]:
            return cut((replace(batch, seasons=spec.info.seasons) for batch in source.batches()), spec, members)

        yield Submission(spec, artifacts, chunks)


def _read(
    kind: str, data: Any, reading: ReadOptions, options: Options, model: Model | None, withheld: int, is_order: bool
) -> Source:
    reading = driver_rules.with_related_column(planning_input.with_columns(reading, options))
    columns = driver_rules.with_holiday_column(reading, options.holidays)
    structure = Structure.parse(options.hierarchy) if options.hierarchy else None
    keyed = hierarchy_input.reading_for(structure, columns) if structure else columns
    try:
        horizon = options.horizon if kind == "forecast" else None
        return read_source(data, keyed, withheld, horizon, runs_to_end=is_order or bool(structure))
    except (DataError, OptionError) as error:
        if columns is not reading and repr(options.holidays) in str(error) and "no column" in str(error):
            check_code(options.holidays or "", "--holidays names no column of the input, and")
        for flag, name in (("--related", reading.related), ("--by", options.by)):
            error = type(error)(str(error).replace("--static", flag)) if name and repr(name) in str(error) else error
        said = hierarchy_input.in_its_own_terms(error, structure) if structure else error
        raise driver_rules.with_the_models_needs(said, model.preparation.named) if model else said from None


def _static_name(source: Source, given: str | None) -> str | None:
    """As the table spells it."""
    names = [column.name for column in source.info.static]
    if given is None or given in names:
        return given
    return next(name for name in names if name.casefold() == given.strip().casefold())


def _check_keywords(kind: str, keywords: Json) -> None:
    known = [*declarations(kind), *_READING]
    for name in keywords.keys() - known:
        hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
        raise OptionError(f"{kind} has no option {name!r}.{hint} Its options are {', '.join(known)}.")


def _as_model(model: Any) -> Model | None:
    if model is None or isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike):
        with fetched(model) as path:
            return load_model(path)
    raise OptionError(f"model must be what `train` returned, or its file's path; got a {type(model).__name__}.")


def _as_reference(data: Any) -> ReferenceSet | None:
    if isinstance(data, str | os.PathLike) and str(data).endswith(REFERENCE_SUFFIX):
        with fetched(data) as path:
            return load_reference(path)
    return data if isinstance(data, ReferenceSet) else None


def _from_reference(reference: ReferenceSet, keywords: Json) -> Submission:
    keywords = {"horizon": reference.horizon, **keywords}
    options = rules.with_methods("train", Options(**keywords), None)
    lengths = [len(history) for history in reference.histories]
    info = SourceInfo(
        "the reference set", len(reference), sum(lengths), max(lengths, default=0), None, reference.seasons
    )
    spec = rules.fitted_to_reference(JobSpec("train", options, info, ("reference",)), reference)
    return Submission(spec, {"reference": reference.to_bytes()}, lambda: iter(()))


def _likely_members(spec: JobSpec, model: Model | None) -> list[Member]:
    """The members that a series may need, for estimating its cost."""
    options = spec.options
    if model:
        return list(members_from_specs(model.members, options.pool))
    trainers = trainers_in(spec)
    members = {name: member for trainer in trainers for name, member in trainer.members.items()}
    members |= {member.name: member for member in options.pool}
    uses_default_pool = not options.pool and (spec.kind == "reference" or set(options.method) & set(POOL_METHODS))
    named = set(options.method) - {*POOL_METHODS, *(trainer.kind.name for trainer in trainers)}
    names = [*sorted(named), *(FFORMA_POOL if uses_default_pool else ())]
    return list(({name: resolve_member(name) for name in names if name not in members} | members).values())
