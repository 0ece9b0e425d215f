"""An idempotency key gives back its first job for the same request, and for no other."""

import pandas as pd
import pytest
from queue_support import QUICK, sales

import chordcast
from chordcast.errors import JobRefusedError
from scripts.benchmarks.fleet import Fleet
from scripts.benchmarks.workload import COVARIATES, daily_series

DATA = sales().assign(returns=lambda table: table.y / 10)
REQUEST = QUICK | {"data": DATA, "value_col": "y", "idempotency_key": "monday"}


@pytest.fixture(scope="module")
def submitted():
    with Fleet() as fleet, chordcast.Client(fleet.url) as client:
        yield fleet, client, client.forecast(**REQUEST)


@pytest.mark.parametrize(
    "change",
    [
        {"horizon": 4},
        {"value_col": "returns"},
        {"season_length": 6},
        {"data": DATA.assign(y=DATA.y.mask(DATA.index == 300, 1.0))},
        {"data": DATA.replace({"unique_id": {"s3": "other"}})},
        {"data": DATA.assign(ds=DATA.ds.map(lambda month: month.replace(year=month.year + 1)))},
    ],
    ids=["horizon", "column", "season", "one value", "one id", "dates"],
)
def test_a_different_request_is_refused(submitted, change):
    _, client, first = submitted
    with pytest.raises(JobRefusedError, match=first.id):
        client.forecast(**REQUEST | change)


PAST, PLAN = (table.to_pandas(date_as_object=False) for table in daily_series(3, length=60, horizon=3))
PAST = PAST.drop(index=[10, 119]).assign(brand=lambda table: table.unique_id.str[-1], size="large")
EVENTS = pd.DataFrame({"name": ["fair"], "start": ["2023-01-20"]})
DRIVEN = QUICK | {"data": PAST, "value_col": "y", "covariates": COVARIATES, "future": PLAN, "events": EVENTS}
DRIVEN |= {"id_col": "unique_id", "static": "brand", "idempotency_key": "drivers"}


@pytest.mark.parametrize(
    "change",
    [
        {"future": PLAN.assign(price=PLAN.price.mask(PLAN.index == 4, 9.0))},
        {"future": PLAN.assign(scenario="hopeful")},
        {"data": PAST.assign(promo=PAST.promo.mask(PAST.index == 70, 1 - PAST.promo))},
        {"data": PAST.assign(brand=PAST.brand.map({"0": "1", "1": "0", "2": "2"}))},
        {"events": EVENTS.assign(start="2023-01-21")},
        {"events": EVENTS.assign(name="sale")},
        {"events": None},
        {"holidays": "US"},
        {"covariates": "price,promo"},
        {"static": "size"},
        {"origin": "2023-02-20", "future": pd.concat([PAST[PAST.ds > "2023-02-20"][PLAN.columns], PLAN])},
        {"missing": "zero"},
        {"na_values": PAST.y[5]},
        {"timezone": "Europe/Berlin"},
    ],
    ids=" and ".join,
)
def test_other_drivers_or_reading_options_are_refused(submitted, change):
    _, client, _ = submitted
    first = client.forecast(**DRIVEN)
    assert client.forecast(chunk_size=1, **DRIVEN).id == first.id
    with pytest.raises(JobRefusedError, match=first.id):
        client.forecast(**DRIVEN | change)


def test_another_model_is_refused(submitted):
    _, client, _ = submitted
    learning = {"method": "fforms", "pool": "naive,rw_drift", "settings": {"trees": 3}}
    one, another = (chordcast.train(sales(count, 14), 3, **learning) for count in (50, 51))
    first = client.forecast(sales(), 3, model=one, idempotency_key="model")
    assert client.forecast(sales(), 3, model=one, idempotency_key="model").id == first.id
    with pytest.raises(JobRefusedError, match="another model"):
        client.forecast(sales(), 3, model=another, idempotency_key="model")


def test_a_true_repeat_says_so_however_its_file_is_named_or_cut(submitted):
    fleet, client, first = submitted
    repeat = client.forecast(chunk_size=5, **REQUEST)
    assert (repeat.id, repeat.is_repeat, first.is_repeat) == (first.id, True, False)
    assert client.forecast(**REQUEST | {"idempotency_key": "tuesday"}).id != first.id
    runs = []
    for name in ("sales.csv", "copy.csv"):
        sales().to_csv(fleet.folder / name, index=False)
        runs.append(fleet.run("forecast", name, "--horizon", 3, "--detach", "--idempotency-key", "file"))
    assert runs[0].stdout == runs[1].stdout
    assert [f"This repeats job {run.stdout.strip()}" in run.stderr for run in runs] == [False, True]


def test_the_size_of_chunks_does_not_matter_across_blocks(submitted, monkeypatch):
    monkeypatch.setattr("chordcast.tasks.fingerprint._BLOCK_POINTS", 100)
    _, client, _ = submitted
    request = REQUEST | {"data": DATA.drop(index=[30, 400]), "idempotency_key": "blocks"}
    assert len({client.forecast(chunk_size=size, **request).id for size in (1, 3, 7, 100)}) == 1
