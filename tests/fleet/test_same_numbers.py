"""In this process, on the private server and on a Redis with two workers, whatever the chunks and the rows' order."""

import pandas as pd
import pytest
from queue_support import PATIENCE, assert_same_result, sales
from shops import HIERARCHY, chain_table

import chordcast
from chordcast.errors import DataError
from scripts.benchmarks.fleet import Fleet, free_port

DATA = sales(120, 40)
OPTIONS = {"horizon": 4, "method": "fforma", "pool": "naive,rw_drift,theta,ets,nnetar", "quantiles": [0.1], "seed": 3}


@pytest.fixture(scope="module")
def two_workers():
    port = free_port()
    with Fleet("--port", str(port)) as fleet:
        fleet.url = f"redis://127.0.0.1:{port}/0"
        for worker in [fleet.start_worker(wait=False) for _ in range(2)]:
            fleet.wait_until_ready(worker)
        with chordcast.Client(fleet.url) as client:
            yield client


@pytest.fixture(scope="module")
def in_process():
    return chordcast.forecast(DATA, **OPTIONS)


def test_the_private_server_gives_the_same_numbers_and_they_outlive_it(in_process):
    with chordcast.Client(workers=2) as client:
        result = client.forecast(DATA, **OPTIONS).result(PATIENCE)
    assert_same_result(result, in_process)
    assert result.model.to_bytes() == in_process.model.to_bytes()


@pytest.mark.parametrize("chunk_size", [1, 7, 1000])
def test_two_workers_give_the_same_numbers_whatever_the_chunk_size(two_workers, in_process, chunk_size):
    assert_same_result(two_workers.forecast(DATA, chunk_size=chunk_size, **OPTIONS).result(PATIENCE), in_process)


def test_shuffled_rows_give_the_same_numbers(two_workers, in_process):
    result = two_workers.forecast(DATA.sample(frac=1, random_state=0), chunk_size=11, **OPTIONS).result(PATIENCE)
    shuffled, ordered = (r.forecasts.sort_values(["unique_id", "ds"], ignore_index=True) for r in (result, in_process))
    pd.testing.assert_frame_equal(shuffled, ordered, check_exact=True)


def test_a_model_trained_on_workers_from_a_reference_set_is_the_same_model(two_workers):
    pool = "naive,rw_drift,theta"
    reference = two_workers.build_reference(DATA, 4, pool=pool).result(PATIENCE)
    model = two_workers.train(reference, method="fforma", pool=pool).result(PATIENCE)
    assert model.to_bytes() == chordcast.train(DATA, 4, method="fforma", pool=pool).to_bytes()
    applied = two_workers.forecast(DATA, 4, model=model).result(PATIENCE)
    assert_same_result(applied, chordcast.forecast(DATA, 4, model=model))


def test_adapting_on_workers_gives_the_same_model(two_workers):
    options = {"horizon": 4, "pool": "network,naive", "chunk_size": 20}
    here = chordcast.train(DATA, **options)
    assert "calibrated the intervals" in here.notes[-1]
    assert two_workers.train(DATA, **options).result(PATIENCE).to_bytes() == here.to_bytes()


def test_features_are_the_same(two_workers):
    features = two_workers.compute_features(DATA, chunk_size=9).result(PATIENCE)
    pd.testing.assert_frame_equal(features, chordcast.compute_features(DATA), check_exact=True)


def test_a_backtest_is_the_same(two_workers):
    options = {"horizon": 3, "windows": 2, "method": "fforma,ensemble", "pool": "naive,theta", "paths": 50}
    queued = two_workers.backtest(DATA, chunk_size=13, **options).result(PATIENCE)
    pd.testing.assert_frame_equal(queued.scores, chordcast.backtest(DATA, **options).scores, check_exact=True)


def test_a_hierarchy_is_the_same(two_workers):
    options = {
        "horizon": 4,
        "hierarchy": HIERARCHY,
        "method": "theta",
        "service_level": 90,
        "keep_paths": True,
        "paths": 20,
    }
    queued = two_workers.forecast(chain_table(), chunk_size=3, **options).result(PATIENCE)
    here = chordcast.forecast(chain_table(), **options)
    assert_same_result(queued, here)
    pd.testing.assert_frame_equal(queued.paths, here.paths, check_exact=True)
    assert queued.notes == here.notes


def test_bad_input_found_by_a_worker_raises_the_same_error(two_workers):
    constants = sales(5).assign(y=1.0)
    with pytest.raises(DataError, match="No series can be held out"):
        two_workers.build_reference(constants, 3, pool="naive").result(PATIENCE)
