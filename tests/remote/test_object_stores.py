import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from private_stores import PASSWORD, closed_port
from sales import sales_table
from table_forms import assert_reads_as, clean_frame, read

import chordcast
from chordcast.cli.delivery import deliver
from chordcast.data.writing import check_output, write_tables
from chordcast.errors import InputError
from chordcast.pipeline.local import run
from chordcast.pipeline.submission import prepare


@pytest.mark.parametrize("name", ["sales.csv.gz", "a folder/sales [1].parquet", "sales.xlsx"])
def test_an_object_is_written_and_read_back(bucket, name):
    write_tables([pa.Table.from_pandas(clean_frame())], f"{bucket[0]}/{name}")
    assert_reads_as(f"{bucket[0]}/{name}", clean_frame(), "MS")


def test_a_folder_of_parquet_objects_is_one_table(bucket, tmp_path):
    url, client = bucket
    pq.write_to_dataset(pa.Table.from_pandas(clean_frame()), tmp_path / "sales", partition_cols=["unique_id"])
    client.put(str(tmp_path / "sales"), f"{url}/sales", recursive=True)
    assert_reads_as(f"{url}/sales/", clean_frame().sort_values(["unique_id", "ds"], ignore_index=True), "MS")


def test_a_write_that_fails_half_way_leaves_the_object_as_it_was(bucket):
    def tables():
        yield pa.table({"y": [2]})
        raise KeyboardInterrupt

    url, client = bucket
    write_tables([pa.table({"y": [1]})], f"{url}/f.csv")
    with pytest.raises(KeyboardInterrupt):
        write_tables(tables(), f"{url}/f.csv")
    assert client.cat(client.find(url)) == {f"{url[5:]}/f.csv": b"y\n1\n"}


def test_what_cannot_be_reached_is_named(bucket, monkeypatch):
    url, _ = bucket
    with pytest.raises(InputError, match="Can't read s3://.*/none.csv: it doesn't exist"):
        read(f"{url}/none.csv")
    with pytest.raises(InputError, match="its bucket doesn't exist"):
        check_output("s3://no-such-bucket/f.csv")
    with pytest.raises(InputError, match="would overwrite the input"):
        check_output(f"{url}/sales.csv", [f"{url}/sales.csv"])
    with pytest.raises(InputError, match="AWS_SECRET_ACCESS_KEY") as caught:
        read(f"s3://planner:{PASSWORD}@{url[5:]}/sales.csv")
    assert PASSWORD not in str(caught.value)
    with closed_port() as port, pytest.raises(InputError, match="Can't read .*Could not connect"):
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        read(f"{url}/sales.csv")
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(InputError, match="needs the extra 's3'"):
        read(f"{url}/sales.csv")


def test_a_model_a_report_and_forecasts_pass_through_the_store(bucket):
    url, client = bucket
    client.pipe(f"{url}/sales.csv", sales_table(3).to_csv(index=False).encode())
    with prepare("train", f"{url}/sales.csv", horizon=3, preset="fast") as training:
        deliver(run(training), output=f"{url}/weekly.model")
    result = chordcast.forecast(f"{url}/sales.csv", 3, model=f"{url}/weekly.model")
    assert deliver(result.output, output=f"{url}/f.csv", report=f"{url}/r.html") == 0
    with client.open(f"{url}/f.csv") as stored:
        assert len(pd.read_csv(stored)) == 9
    assert b"item-2" in client.cat(f"{url}/r.html")
