"""The typed keywords that editors show are the options that the calls take."""

import doctest
import inspect
from dataclasses import fields

import jedi
import pytest

import chordcast
from chordcast import keywords
from chordcast.cli import chordcast as commands
from chordcast.data.options import ReadOptions
from chordcast.pipeline.options import declarations
from scripts import declared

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
    options = {*declarations(KINDS[name]), *(each.name for each in fields(ReadOptions))} - {"horizon"}
    assert keywords_of(getattr(chordcast, name)) == options | {"workers", "progress"}
    assert keywords_of(getattr(chordcast.Client, name)) == options | {"idempotency_key"}


def test_review_takes_what_its_command_does():
    flags = {each.name for each in commands.get_command(None, "review").params}
    files = {
        "report",
        "anomalies",
        "by_series",
        "by_step",
        "by_level",
        "by_group",
        "summary",
        "changes",
        "escape_formulas",
    }
    assert keywords_of(chordcast.review) == flags - files - {"forecasts", "actuals", "fail_above"}


def test_the_typed_keywords_and_the_reference_follow_the_declarations():
    """If not, run python -m scripts.declared."""
    assert not [path.name for path, text in declared.expected().items() if path.read_text() != text]


@pytest.mark.parametrize("name", [*KINDS, "review", "generate", "simulate", "miscoverage", "inspect"])
def test_a_public_call_has_parameters_returns_and_an_example_that_works(name):
    text = getattr(chordcast, name).__doc__
    assert all(f"{heading}\n" in text for heading in ("Parameters", "Returns", "Examples"))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", [*KINDS, "review"])
def test_every_keyword_is_explained_in_the_docstring(name):
    call, texts = getattr(chordcast, name), keywords.help_texts()
    assert not [word for word in keywords_of(call) if not texts.get(word) or f"\n{word}: " not in call.__doc__]


def test_a_notebook_completes_a_keyword():
    completions = jedi.Interpreter("forecast(sales, 12, holi", [{"forecast": chordcast.forecast}]).complete()
    assert "holidays=" in [completion.name for completion in completions]
