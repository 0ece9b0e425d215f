"""The member `chronos`: Amazon's Chronos-2, which needs the extra of that name."""

import functools
import importlib.util
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chordcast.arrays import FloatArray, Seasons, main_season
from chordcast.errors import FitError, OptionError
from chordcast.periods import occasion_edges
from chordcast.pool.deep.network import shipped_network
from chordcast.pool.distributions import constant_forecast, normal_quantiles
from chordcast.pool.protocol import Forecast
from chordcast.pool.quantile_grid import NORMAL_SCORES, values_at
from chordcast.series import Occasion, Series

HUB_NAME, FOLDER_VARIABLE = "amazon/chronos-2", "CHORDCAST_CHRONOS"
_MOST_DRIVERS = 12
_CONTEXT, _FINE_CONTEXT = 1024, 2048


@dataclass(frozen=True)
class Chronos:
    model: str = ""  # a name on the Hugging Face hub, or a folder; by default FOLDER_VARIABLE's, or else HUB_NAME
    context: int = 0  # the latest points that it reads; with 0, 1,024 of daily or coarser data and 2,048 of finer
    name: str = "chronos"

    def __post_init__(self) -> None:
        if not isinstance(self.model, str | os.PathLike):
            raise OptionError(f"chronos's setting model must be a name on the hub or a folder; got {self.model!r}.")
        if type(self.context) is not int or self.context < 0:
            raise OptionError(f"chronos's setting context must be a whole number of at least 0; got {self.context!r}.")
        object.__setattr__(self, "model", str(self.model))

    @property
    def _source(self) -> str:
        return self.model or os.environ.get(FOLDER_VARIABLE) or HUB_NAME

    def check_ready(self) -> None:
        _located(self._source)

    def forecast(self, y: FloatArray, seasons: Seasons, horizon: int, seed: int) -> Forecast:
        return self.forecast_series(Series.of("", y, seasons, horizon), seed)

    def forecast_series(self, series: Series, seed: int) -> Forecast:
        """It reads the series with its effects put back, and judges the drivers for itself."""
        from chordcast.pool.deep.forecast import QuantileForecast, is_flat

        if is_flat(series):
            return constant_forecast(series.values[series.observed], series.horizon)
        pipeline, length = _pipeline(self._source), len(series)
        if isinstance(pipeline, str):
            raise FitError(pipeline)
        context = self.context or (_FINE_CONTEXT if main_season(series.seasons) > 12 else _CONTEXT)
        past, ahead = slice(max(length - context, 0), length), slice(length, None)
        whole = series.offset[past] + series.scale[past] * series.known[past]
        centre, spread = np.nanmean(whole), np.nanstd(whole) or 1.0
        task: dict[str, Any] = {"target": ((whole - centre) / spread).astype(np.float32)}
        if drivers := _drivers(series, past.start):
            task["past_covariates"] = {name: column[past] for name, column in drivers.items()}
            task["future_covariates"] = {name: column[ahead] for name, column in drivers.items()}
        (answer,) = pipeline.predict([task], prediction_length=series.horizon)
        own = np.sort(answer[0].numpy().astype(np.float64), axis=0) * spread + centre
        grid = values_at(own, NORMAL_SCORES[:, None], normal_quantiles(np.array(pipeline.quantiles)))
        grid = (grid - series.offset[ahead]) / series.scale[ahead]
        return QuantileForecast(grid, series, shipped_network(), "Chronos-2")


def _drivers(series: Series, start: int) -> dict[str, FloatArray]:
    """Those that move, with a flag for holidays and one for events. Beside covariates, their joint effect helps it."""
    effects = [series.offset + series.scale * np.abs(series.values).mean()] if series.drivers.size else []
    flags = [_during(series, occasions) for occasions in (series.holidays, series.events)]
    columns = [each for each in (*effects, *flags, *series.drivers.T) if np.ptp(np.nan_to_num(each[start:])) > 0]
    return {
        f"driver{number}": (column / np.nanmax(np.abs(column[start:]))).astype(np.float32)
        for number, column in enumerate(columns[:_MOST_DRIVERS])
    }


def _during(series: Series, occasions: tuple[Occasion, ...]) -> FloatArray:
    (starts, ends), flag = occasion_edges(series), np.zeros(len(series.scale))
    for occasion in occasions:
        flag[(starts < occasion.end) & (ends > occasion.start)] = 1
    return flag


def _located(model: str) -> str:
    """The folder or the name on the hub, once it is known to hold a Chronos-2 model. It imports no PyTorch."""
    if not all(map(importlib.util.find_spec, ("chronos", "torch", "huggingface_hub"))):
        raise OptionError(
            "The member chronos needs the extra 'chronos', here and on every worker. In chordcast's folder, run: "
            "pip install '.[chronos]'"
        )
    folder = Path(model).expanduser()
    is_folder = folder.exists() or model.startswith((".", "/", "~")) or model.count("/") != 1
    try:
        if is_folder and not any(folder.glob("*.safetensors")):
            raise FileNotFoundError
        config = json.loads((folder / "config.json" if is_folder else _downloaded(model)).read_text())
        if "Chronos2Model" not in config["architectures"]:
            raise ValueError
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise OptionError(
            f"The member chronos found no Chronos-2 model in {model}. Give the folder that holds its config.json and "
            f"model.safetensors, or a name on the hub such as {HUB_NAME}."
        ) from error
    return str(folder) if is_folder else model


def _downloaded(name: str) -> Path:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

    try:
        if isinstance(cached := try_to_load_from_cache(name, "config.json"), str):
            return Path(cached)
        get_hf_file_metadata(hf_hub_url(name, "config.json"))  # A download would retry for half a minute.
        return Path(hf_hub_download(name, "config.json"))
    except Exception as error:  # The hub's client raises its own errors and its HTTP library's.
        raise OptionError(
            f"The member chronos can't get {name} from the Hugging Face hub ({_first_line(error)}). Check the name "
            f"and the network, or copy the model to a folder and set {FOLDER_VARIABLE} to it."
        ) from error


@functools.cache
def _pipeline(model: str) -> Any:
    """Or the reason why it can't be loaded, so that a process tries once and not for every series."""
    try:
        source = _located(model)
        import torch
        from chronos import Chronos2Pipeline
        from transformers.utils.logging import disable_progress_bar

        disable_progress_bar()
        torch.set_num_threads(1)  # a worker has one core, and the numbers mustn't depend on the machine
        return Chronos2Pipeline.from_pretrained(source, use_safetensors=True)
    except OptionError as error:
        return str(error).rstrip(".")
    except Exception as error:
        return f"it can't load {model} ({_first_line(error)}). Fetch or save the model again"


def _first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]
