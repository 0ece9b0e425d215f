"""The optional member, on a tiny model with random weights. scripts/benchmarks/chronos_speed.py has the real one."""

import importlib.util
import json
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
from chordcast.pool.chronos import FOLDER_VARIABLE, RELEASE, Chronos
from chordcast.pool.foundation.checkpoints import located
from chordcast.series import Occasion, Series

WEEKS = 100 + 10 * np.sin(np.arange(140) * 2 * np.pi / 7) + np.random.default_rng(0).normal(size=140)
DECILES = np.arange(1, 10) / 10


def tiny_model(path, seed=0, width=32):
    from safetensors.numpy import save_file

    random, shapes = np.random.default_rng(seed), {"shared": (2, width), "encoder.final_layer_norm": (width,)}
    for block in ("encoder.block.0.layer", "encoder.block.1.layer"):
        shapes |= {f"{block}.{part}.layer_norm": (width,) for part in range(3)}
        shapes |= {f"{block}.{part}.self_attention.{kind}": (width, width) for part in range(2) for kind in "qkvo"}
        shapes |= {f"{block}.2.mlp.{kind}": (width, width) for kind in ("wi", "wo")}
    for side, inputs, outputs in (("input", 48, width), ("output", width, 16 * 9)):
        sizes = {"hidden": (width, inputs), "output": (outputs, width), "residual": (outputs, inputs)}
        shapes |= {f"{side}_patch_embedding.{name}_layer": size for name, size in sizes.items()}
    weights = {f"{name}.weight": random.normal(len(size) == 1, 0.1, size) for name, size in shapes.items()}
    weights |= {f"{name}.bias": random.normal(0, 0.1, size[0]) for name, size in shapes.items() if "patch" in name}
    save_file({name: each.astype(np.float32) for name, each in weights.items()}, path / "model.safetensors")
    own = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 16)
    own |= {"context_length": 256, "max_output_patches": 4, "quantiles": DECILES.tolist()}
    own |= {"use_reg_token": True, "use_arcsinh": True}
    config = {"d_model": width, "d_ff": width, "d_kv": width // 2, "num_layers": 2, "num_heads": 2, "rope_theta": 1e4}
    config |= {"architectures": ["Chronos2Model"], "layer_norm_epsilon": 1e-6, "chronos_config": own}
    (path / "config.json").write_text(json.dumps(config))
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not importlib.util.find_spec("onnxruntime"):
        lacking("needs the extra chronos")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("platformdirs.user_cache_path", lambda name: tmp_path_factory.getbasetemp() / "cache")
        yield tiny_model(tmp_path_factory.mktemp("chronos"))


def network(folder, precision):
    from chordcast.pool.foundation.chronos2 import Chronos2

    return Chronos2(located(RELEASE, str(folder), ""), precision)


def groups(count, rows=1, horizon=9):
    random = np.random.default_rng(0)
    return [np.c_[random.normal(size=(rows, 30 + 3 * each)), np.full((rows, horizon), np.nan)] for each in range(count)]


def test_its_forecast_follows_the_units(folder):
    found = [Chronos(folder).forecast(scale * WEEKS, (7.0,), 9, 0).mean / scale for scale in (1.0, 1e-9, 3e12)]
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-3)


@pytest.mark.parametrize(("season", "context", "read"), [(7, 0, 1024), (24, 0, 2048), (96, 0, 2688), (96, 50, 50)])
def test_it_is_given_at_least_four_weeks_unless_told_otherwise(season, context, read):
    group, _ = Chronos(context=context)._group(Series.of("", np.resize(WEEKS, 5000), (float(season),), 9))
    assert group.shape == (1, read + 9)


@pytest.mark.parametrize(("rows", "horizon"), [(1, 9), (3, 9), (2, 70)])
def test_eight_bits_are_near_the_exact_numbers_whatever_the_batch_or_processor(folder, rows, horizon):
    given = groups(12, rows, horizon)
    exact, signed, unsigned = (network(folder, each) for each in ("float32", "int8", "uint8"))
    found = unsigned.quantiles(given, horizon)
    assert np.abs(np.subtract(found, exact.quantiles(given, horizon))).mean() < 0.03
    np.testing.assert_array_equal([unsigned.quantiles([each], horizon)[0] for each in given], found)
    from chordcast.pool.foundation.runtime import eight_bits

    if eight_bits() == "int8":
        np.testing.assert_allclose(signed.quantiles(given, horizon), found, atol=1e-5)


def test_rows_that_are_alike_or_empty_tell_a_series_nothing(folder):
    (alone,), exact = groups(1), network(folder, "float32")
    (twins,) = exact.quantiles([np.r_[alone, alone]], 9)
    np.testing.assert_allclose(twins[:1], exact.quantiles([alone], 9)[0], atol=1e-4)
    longer = np.c_[np.full((1, 32), np.nan), alone]
    np.testing.assert_allclose(exact.quantiles([longer], 9), exact.quantiles([alone], 9), atol=1e-4)


@pytest.mark.parametrize("harm", ["weights", "model.onnx", "checksums.json"])
def test_a_damaged_or_unfinished_cache_is_rebuilt(folder, tmp_path, monkeypatch, harm):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
    right = network(folder, "uint8").quantiles(groups(1), 9)
    for path in tmp_path.rglob(harm):
        path.write_bytes(bytes(path.stat().st_size))
    np.testing.assert_array_equal(network(folder, "uint8").quantiles(groups(1), 9), right)


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux alone")
def test_processes_that_start_together_share_one_conversion_and_import_no_pytorch(folder, tmp_path):
    code = "import sys, numpy; from chordcast.pool.chronos import Chronos; "
    code += "print(Chronos(sys.argv[1]).forecast(numpy.arange(50.0) % 7, (), 3, 0).mean, 'torch' in sys.modules)"
    settings = {"env": os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, "stdout": subprocess.PIPE, "text": True}
    started = [subprocess.Popen([sys.executable, "-c", code, folder], **settings) for _ in range(3)]
    (said,) = {process.communicate()[0] for process in started}
    assert said.endswith("False\n") and len(list(tmp_path.rglob("model.onnx"))) == 2


def test_best_uses_it_where_it_is_found_and_else_says_so(folder, tmp_path, monkeypatch):
    table = daily_sales(3, 100)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    without = chordcast.forecast(table, 7, preset="best")
    assert "runs without Chronos-2" in " ".join(without.notes) and "Give the folder" in " ".join(without.notes)
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    found = chordcast.forecast(table, 7, preset="best")
    assert list(found.weights) == [*without.weights, "chronos"] and (found.weights["chronos"] > 0.15).all()
    pd.testing.assert_frame_equal(chordcast.forecast(table, 7, preset="best", chunk_size=1).forecasts, found.forecasts)
    assert "chronos" not in chordcast.forecast(table, 7).weights


def test_a_past_covariate_moves_its_forecast(folder):
    leads = (np.r_[np.random.default_rng(seed).random(140), np.full(7, np.nan)][:, None] for seed in range(2))
    one, other = (Chronos(folder).forecast_series(Series.of("a", WEEKS, (7.0,), 7, leads=x), 0).mean for x in leads)
    assert np.abs(one - other).max() > 1e-3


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
    assert (unlearned.weights["chronos"] > 0.15).all() and not learned.weights["chronos"].any()
    assert "left out chronos" in " ".join(learned.notes)


@pytest.mark.parametrize(("count", "rows"), [(3, 2), (22, 1)])
def test_best_spares_it_the_drivers_where_a_collection_has_taught_their_effects(folder, monkeypatch, count, rows):
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    asked, answered = [], Chronos._answered
    monkeypatch.setattr(Chronos, "_answered", lambda *given: asked.extend(given[1]) or answered(*given))
    result = chordcast.forecast(daily_sales(count, 200), 7, holidays="US", preset="best")
    assert {len(group) for group in asked} == {rows} and result.weights["chronos"].any() and result.problems.empty


def test_a_model_file_names_it_and_repeats_its_forecasts(folder, tmp_path):
    table, options = daily_sales(2, 100), {"pool": [Chronos(folder)], "preset": "fast"}
    chordcast.train(table, 7, **options).save(tmp_path / "with.model")
    applied = chordcast.forecast(table, 7, model=tmp_path / "with.model")
    pd.testing.assert_frame_equal(applied.forecasts, chordcast.forecast(table, 7, **options).forecasts)


def test_a_model_file_refuses_other_weights_than_it_was_trained_with(folder, tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    model = chordcast.train(daily_sales(2, 100), 7, preset="best")
    revision = model.members["chronos"]["settings"]["revision"]
    monkeypatch.setenv(FOLDER_VARIABLE, str(tiny_model(tmp_path, seed=1)))
    with pytest.raises(OptionError, match=f"needs revision {revision}"):
        chordcast.forecast(daily_sales(2, 100), 7, model=model)


def test_a_missing_extra_is_named_before_the_job_starts(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(OptionError, match=r"pip install '.\[chronos\]'"):
        chordcast.forecast(daily_sales(1, 50), 7, pool="chronos")


@pytest.mark.parametrize("config", [None, "{", '{"architectures": ["BertModel"]}'])
def test_a_wrong_folder_is_refused_before_the_job_starts(folder, tmp_path, config):
    if config:
        (tmp_path / "config.json").write_text(config)
        (tmp_path / "model.safetensors").touch()
    with pytest.raises(OptionError, match="found no Chronos-2 model in .* Give the folder"):
        chordcast.forecast(daily_sales(1, 50), 7, pool=[Chronos(tmp_path)])


def test_damaged_weights_are_refused_before_the_job_starts(folder, tmp_path):
    (tmp_path / "config.json").write_text((folder / "config.json").read_text())
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(OptionError, match="save the model again"):
        chordcast.forecast(daily_sales(1, 50), 7, pool=[Chronos(tmp_path)], preset="fast")


def test_an_unreachable_hub_is_an_error_that_offers_a_folder(folder, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{deaf.getsockname()[1]}", "HF_HOME": str(tmp_path), "NO_PROXY": "*"}
        check = "from chordcast.pool.chronos import Chronos; Chronos('amazon/chronos-2').check_ready()"
        done = subprocess.run([sys.executable, "-c", check], env=os.environ | hub, capture_output=True, text=True)
    assert "can't get amazon/chronos-2" in done.stderr and f"set {FOLDER_VARIABLE}" in done.stderr
