"""The typed keywords that editors show are the options that the calls take."""

import inspect
from dataclasses import fields
from typing import Literal, get_args, get_origin

import jedi
import pytest

import chordcast
from chordcast import keywords
from chordcast.cli import chordcast as commands
from chordcast.data.options import ReadOptions
from chordcast.pipeline.options import declarations

KINDS = {
    "forecast": "forecast",
    "train": "train",
    "backtest": "backtest",
    "compute_features": "features",
    "build_reference": "reference",
}


def keywords_of(call):
    return {name for name, each in inspect.signature(call).parameters.items() if each.kind == each.KEYWORD_ONLY}


@pytest.mark.parametrize("name", KINDS)
def test_a_call_lists_exactly_its_options(name):
    """A new option needs a line in chordcast/keywords.py."""
    options = {*declarations(KINDS[name]), *(each.name for each in fields(ReadOptions))} - {"horizon"}
    assert keywords_of(getattr(chordcast, name)) == options | {"workers", "progress"}
    assert keywords_of(getattr(chordcast.Client, name)) == options | {"idempotency_key"}


def test_review_takes_what_its_command_does():
    flags = {each.name for each in commands.get_command(None, "review").params}
    files = {"report", "anomalies", "by_series", "by_step", "by_level", "summary", "changes", "escape_formulas"}
    assert keywords_of(chordcast.review) == flags - files - {"forecasts", "actuals", "fail_above"}


def test_the_typed_choices_are_the_real_ones():
    declared = declarations("forecast") | declarations("backtest")
    choices = {name: set(each.metavar.split("|")) for name, each in declared.items() if "|" in each.metavar}
    choices |= {each.name: set(each.metadata["choices"]) for each in fields(ReadOptions) if each.metadata["choices"]}
    typed = keywords.ForecastKeywords.__annotations__ | keywords.BacktestKeywords.__annotations__
    literals = {name: part for name, kind in typed.items() for part in get_args(kind) if get_origin(part) is Literal}
    assert {name: set(get_args(literal)) for name, literal in literals.items()} == choices


@pytest.mark.parametrize("name", [*KINDS, "review"])
def test_every_keyword_is_explained_in_the_docstring(name):
    call, texts = getattr(chordcast, name), keywords.help_texts()
    assert not [word for word in keywords_of(call) if not texts.get(word) or f"\n{word}: " not in call.__doc__]


def test_a_notebook_completes_a_keyword():
    completions = jedi.Interpreter("forecast(sales, 12, holi", [{"forecast": chordcast.forecast}]).complete()
    assert "holidays=" in [completion.name for completion in completions]
