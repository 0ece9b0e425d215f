"""Forecasts and intervals for one to a million time series."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chordcast.errors import ChordcastError, InputError
from chordcast.version import VERSION as __version__

if TYPE_CHECKING:
    from chordcast.api import backtest, build_reference, compute_features, forecast, order, review, train
    from chordcast.client import Client
    from chordcast.data.inspection import inspect
    from chordcast.learners.model import Model, load_model
    from chordcast.pipeline.results import Backtest, Result
    from chordcast.reference.reference_set import ReferenceSet, load_reference
    from chordcast.reviewing.review import Review
    from chordcast.synthesis import generate, miscoverage, simulate

__all__ = [
    "Backtest",
    "ChordcastError",
    "Client",
    "InputError",
    "Model",
    "ReferenceSet",
    "Result",
    "Review",
    "__version__",
    "backtest",
    "build_reference",
    "compute_features",
    "forecast",
    "generate",
    "inspect",
    "load_model",
    "load_reference",
    "miscoverage",
    "order",
    "review",
    "simulate",
    "train",
]

# Imported on first use, so that `import chordcast` and `--help` stay quick.
_HOMES = {
    "api": ("backtest", "build_reference", "compute_features", "forecast", "order", "review", "train"),
    "client": ("Client",),
    "data.inspection": ("inspect",),
    "learners.model": ("Model", "load_model"),
    "pipeline.results": ("Backtest", "Result"),
    "reference.reference_set": ("ReferenceSet", "load_reference"),
    "reviewing.review": ("Review",),
    "synthesis": ("generate", "miscoverage", "simulate"),
}


def __getattr__(name: str) -> Any:
    if name == "explain":
        return import_module("chordcast.explain")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"chordcast.{module}"), name)
    raise AttributeError(f"module 'chordcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
