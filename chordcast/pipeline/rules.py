"""Whether a job's options, model and input go together, and what its user should be told."""

from collections.abc import Iterable
from dataclasses import replace

from chordcast.data.collection import Collection
from chordcast.data.faults import listed
from chordcast.data.options import ReadOptions
from chordcast.errors import DataError, ModelError, OptionError
from chordcast.evaluation.summary import BASELINE
from chordcast.hierarchy.structure import Structure
from chordcast.learners.model import Model, describe_seasons
from chordcast.learners.registry import LEARNERS, complete_settings, learner_class
from chordcast.learners.training import too_few_series
from chordcast.pipeline.backtesting import FEWEST_POINTS, withheld_points
from chordcast.pipeline.driver_rules import check_kinds
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.members import members_from_specs
from chordcast.pipeline.options import MAX_HORIZON, Options
from chordcast.pipeline.plans import trainers_in
from chordcast.pipeline.stage import JobSpec
from chordcast.pool.chronos import Chronos
from chordcast.pool.registry import member_spec
from chordcast.preparation.bounds import far_outside
from chordcast.reference.reference_set import ReferenceSet

DEFAULT_METHOD = "auto"
_PRETRAINED = {"auto", "deep", "network", "xgboost"}
_PRETRAINING_COLLECTIONS = ("m3-",)


def with_methods(kind: str, options: Options, model: Model | None) -> Options:
    """The options with the job's methods spelled out."""
    if kind in ("features", "reference"):
        return options
    methods = options.method or (model.method if model else DEFAULT_METHOD,)
    if kind == "backtest":
        methods = tuple(dict.fromkeys([*methods, BASELINE, *["moving_average"] * bool(options.by or options.lag)]))
    elif len(methods) > 1:
        raise OptionError(
            f"{kind} takes one method; got {', '.join(methods)}. Compare them with `backtest`, or combine members "
            "with --method mean and --pool."
        )
    if kind == "train" and methods[0] not in LEARNERS:
        raise OptionError(f"{methods[0]} has nothing to train. Use it with `forecast`, or train {', '.join(LEARNERS)}.")
    if model and methods[0] not in (model.method, "ensemble", "combination"):
        raise OptionError(
            f"The model is a {model.method} model, so it can't serve --method {methods[0]}. "
            "Leave --method out, or use ensemble or combination, which take the model's weights."
        )
    if options.repair == "auto" and "auto" not in (*methods, model and model.method):
        raise OptionError("--repair applies to --method auto alone: other methods see the data as given. Leave it out.")
    _check_settings([model.method] if model else [name for name in methods if name in LEARNERS], options)
    return replace(options, method=methods)


def _check_settings(learners: list[str], options: Options) -> None:
    kinds = [learner_class(name) for name in learners]
    known = sorted({key for kind in kinds for key in kind.declared_settings})
    if options.preset and "preset" not in known:
        raise OptionError("--preset applies to --method auto alone. Leave one of them out.")
    for key in options.settings.keys() - known:
        offer = f"Choose from {', '.join(known)}." if known else "Only meta-learners have settings; leave it out."
        raise OptionError(f"There is no setting {key!r} for this method. {offer}")
    for kind in kinds:
        complete_settings(kind, options.learner_settings)


def fitted_to_model(spec: JobSpec, model: Model, reading: ReadOptions) -> JobSpec:
    info, notes = spec.info, list(spec.notes)
    if foreign := [member.name for member in spec.options.pool if member.name not in model.pool]:
        raise ModelError(
            f"The model's pool is {', '.join(model.pool)}, without {', '.join(foreign)}. "
            "Leave --pool out, or train a model with that pool."
        )
    members_from_specs(model.members, spec.options.pool)
    check_kinds(spec, model.preparation.named)
    keys = Structure.parse(spec.options.hierarchy).keys if spec.options.hierarchy else ()
    known = {*keys, *(column.name for column in model.preparation.named.static)}
    if others := [column.name for column in info.static if column.name not in known]:
        notes.append(f"The model was trained without {listed(others)}, which here only names series in side tables.")
    # Plain counts say nothing of the season, and a few short series may not show it.
    if model.seasons and not info.seasons and info.freq is None and reading.season_length is None:
        info = replace(info, seasons=model.seasons)
        notes.append(f"Using the model's {describe_seasons(model.seasons)}.")
    model.check_fits(info.seasons, spec.options.horizon)
    return replace(spec, info=replace(info, seasons=model.seasons), notes=tuple(notes))


def fitted_to_reference(spec: JobSpec, reference: ReferenceSet) -> JobSpec:
    if spec.options.horizon != reference.horizon:
        raise ModelError(
            f"The reference set has a horizon of {reference.horizon}, not {spec.options.horizon}. "
            "Leave --horizon out, or build the set again with the horizon that you need."
        )
    (trainer,) = trainers_in(spec)
    needed = trainer.kind.fitted_on_holdouts(trainer.setup)
    if not spec.options.pool and not set(needed) <= set(reference.pool):
        pool = members_from_specs(reference.members, ())
        note = f"Using the reference set's pool: {', '.join(reference.pool)}."
        spec = replace(spec, options=replace(spec.options, pool=pool), notes=(*spec.notes, note))
    else:
        reference.select(needed)
    return checked_against_input(spec)


def with_foundation(spec: JobSpec) -> JobSpec:
    """Whether Chronos-2 is used, and at which revision, is settled here, so that no two workers differ."""
    options = spec.options
    if options.pool:
        pool = tuple(getattr(member, "settled", lambda member=member: member)() for member in options.pool)
        return replace(spec, options=replace(options, pool=pool))
    if options.learner_settings.get("preset") != "best" or "model" in spec.given:
        return spec
    try:
        found = member_spec(Chronos().settled())
    except OptionError as error:
        return replace(spec, notes=(*spec.notes, f"--preset best runs without Chronos-2, its main gain. {error}"))
    assert isinstance(found, dict)
    return replace(spec, foundation=found)


def checked_against_input(spec: JobSpec) -> JobSpec:
    info, options, notes = spec.info, spec.options, list(spec.notes)
    for trainer in trainers_in(spec):
        if not trainer.kind.is_pretrained and info.series_count < trainer.kind.min_series:
            raise too_few_series(trainer.kind, info.series_count, options.horizon)
        if trainer.learns and trainer.share < 1 and "reference" not in spec.given:
            sample = round(trainer.share * info.series_count)
            notes.append(f"{trainer.kind.name} learns from a sample of about {sample:,} series.")
    if spec.kind == "backtest":
        if info.longest < (needed := withheld_points(options, 1) + FEWEST_POINTS):
            raise DataError(
                f"The first window needs a series of {needed} points, and the longest has {info.longest}. "
                "Lower --windows, --step or --horizon."
            )
        if info.covariates:
            notes.append(
                "The backtest used the covariates' actual values. Forecasts of them, as of the weather, would do worse."
            )
        if info.dataset and _PRETRAINED & {*options.method, *(member.name for member in options.pool)}:
            seen = info.dataset.startswith(_PRETRAINING_COLLECTIONS)
            notes.append(
                f"The shipped weights learned from the training part of {info.dataset}, so these scores flatter them."
                if seen
                else f"The shipped weights never saw {info.dataset}."
            )
    return replace(spec, notes=tuple(notes))


def check_series(spec: JobSpec, intake: Intake, batches: Iterable[Collection]) -> None:
    """An exclusion or a bound that suits no series at all is a mistake in the option."""
    options, fault = spec.options, ""
    if not options.exclude and options.floor is None and options.cap is None:
        return
    for batch in batches:
        for index in range(len(batch)):
            if batch.skip(index) > MAX_HORIZON:
                return
            series = intake.series(batch, index)
            if not series.observed.any():
                fault = (
                    fault
                    or "--exclude covers every value of the input, so nothing is left to forecast from. Narrow it."
                )
            elif reason := far_outside(series, share=1):
                fault = (
                    f"No series lies within --floor and --cap. Take {series.id!r}: {reason[0].lower()}{reason[1:]}. "
                    "Give the bounds in the values' own units, or leave them out."
                )
            else:
                return
    raise OptionError(fault)
