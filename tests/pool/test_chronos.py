"""The optional member, through the real library, on a tiny model with random weights."""

import importlib.util
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from daily_sales import daily_sales
from shared_material import lacking

import chordcast
from chordcast.errors import OptionError
from chordcast.pool.chronos import FOLDER_VARIABLE, Chronos
from chordcast.series import Occasion, Series

WEEKS = 100 + 10 * np.sin(np.arange(140) * 2 * np.pi / 7) + np.random.default_rng(0).normal(size=140)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not importlib.util.find_spec("chronos"):
        lacking("needs the extra chronos")
    import torch
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    torch.manual_seed(0)
    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 16)
    deciles = [number / 10 for number in range(1, 10)]
    forecasting = {"context_length": 256, "max_output_patches": 4, "quantiles": deciles, **patches}
    forecasting["use_reg_token"] = True
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2, "initializer_factor": 1.0}
    config = Chronos2CoreConfig(**sizes, chronos_config=forecasting, chronos_pipeline_class="Chronos2Pipeline")
    path = tmp_path_factory.mktemp("chronos")
    Chronos2Model(config).save_pretrained(path)
    return path


def test_it_gives_the_librarys_own_quantiles_at_any_scale(folder):
    from chronos import Chronos2Pipeline

    (theirs,) = Chronos2Pipeline.from_pretrained(folder).predict([WEEKS.astype(np.float32)], prediction_length=9)
    for scale in (1.0, 1e-9, 3e12):
        ours = Chronos(folder).forecast(scale * WEEKS, (7.0,), 9, 0).quantiles(np.array([0.1, 0.5, 0.9]))
        np.testing.assert_allclose(ours / scale, np.sort(theirs[0].numpy(), axis=0)[::4].clip(0), rtol=1e-3)


def test_the_drivers_plan_moves_its_forecast(folder):
    past = np.random.default_rng(1).random(140) < 0.2
    plans = (Series.of("a", WEEKS, (7.0,), 7, drivers=np.r_[past, np.full(7, flag)][:, None]) for flag in (0.0, 1.0))
    without, with_promotion = (Chronos(folder).forecast_series(series, 0).mean for series in plans)
    assert np.abs(without - with_promotion).max() > 1e-3


def test_a_holiday_in_the_horizon_moves_its_forecast(folder):
    past = (Occasion("feast", 30, 31), Occasion("feast", 90, 91))
    calendars = (
        Series.of("a", WEEKS, (7.0,), 7, holidays=each) for each in (past, (*past, Occasion("feast", 143, 144)))
    )
    without, with_holiday = (Chronos(folder).forecast_series(series, 0).mean for series in calendars)
    assert np.abs(without - with_holiday).max() > 1e-3


def test_auto_weighs_it_by_its_holdouts_and_so_distrusts_random_weights(folder, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    table = daily_sales(12, 200)
    unlearned, learned = (chordcast.forecast(table, 7, pool="chronos", settings={"adapt": on}) for on in (False, True))
    assert unlearned.problems.empty
    # Its intervals are far wider than the network's, so its share of 35% counts a third.
    np.testing.assert_allclose(unlearned.weights["chronos"], 0.35 / (0.35 + 3 * 0.65))
    assert (learned.weights["chronos"] < 0.07).all()


def test_a_model_file_names_it_and_repeats_its_forecasts(folder, tmp_path):
    table, options = daily_sales(2, 100), {"pool": [Chronos(folder)], "preset": "fast"}
    chordcast.train(table, 7, **options).save(tmp_path / "with.model")
    applied = chordcast.forecast(table, 7, model=tmp_path / "with.model")
    pd.testing.assert_frame_equal(applied.forecasts, chordcast.forecast(table, 7, **options).forecasts)


def test_a_missing_extra_is_named_before_the_job_starts(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(OptionError, match=r"pip install '.\[chronos\]'"):
        chordcast.forecast(daily_sales(1, 50), 7, pool="chronos")


@pytest.mark.parametrize("config", [None, "{", '{"architectures": ["BertModel"]}'])
def test_a_wrong_folder_is_refused_before_the_job_starts(folder, tmp_path, config):
    if config:
        (tmp_path / "config.json").write_text(config)
        (tmp_path / "model.safetensors").touch()
    with pytest.raises(OptionError, match="found no Chronos-2 model in .* Give the folder"):
        chordcast.forecast(daily_sales(1, 50), 7, pool=[Chronos(tmp_path)])


def test_damaged_weights_are_reported_and_their_share_goes_to_the_rest(folder, tmp_path):
    (tmp_path / "config.json").write_text((folder / "config.json").read_text())
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    result = chordcast.forecast(daily_sales(1, 50), 7, pool=[Chronos(tmp_path)], preset="fast")
    assert "save the model again" in result.problems["message"][0] and result.weights["deep"][0] == 1


def test_an_unreachable_hub_is_an_error_that_offers_a_folder(folder, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{deaf.getsockname()[1]}", "HF_HOME": str(tmp_path), "NO_PROXY": "*"}
        check = "from chordcast.pool.chronos import Chronos; Chronos('amazon/chronos-2').check_ready()"
        done = subprocess.run([sys.executable, "-c", check], env=os.environ | hub, capture_output=True, text=True)
    assert "can't get amazon/chronos-2" in done.stderr and f"set {FOLDER_VARIABLE}" in done.stderr
