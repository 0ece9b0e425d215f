"""Delta and Iceberg tables, written by their own libraries, and plain folders."""

import sys

import pandas as pd
import pyarrow as pa
import pytest
from table_forms import read

from chordcast.errors import InputError


def sales(ids, y):
    days = pd.date_range("2024-01-01", periods=20).date
    return pa.Table.from_pandas(
        pd.DataFrame([(name, day, y) for name in ids for day in days], columns=["sku", "ds", "y"])
    )


def delta(folder):
    from deltalake import DeltaTable, write_deltalake

    write_deltalake(folder, sales(["old"], 1.0), partition_by="sku")
    write_deltalake(folder, sales(["007", "b", "c"], 2.0), mode="overwrite", partition_by="sku")
    DeltaTable(folder).delete("sku = 'b'")
    return folder


def iceberg(folder):
    from pyiceberg.catalog.sql import SqlCatalog

    folder.mkdir()
    catalogue = SqlCatalog("own", uri=f"sqlite:///{folder}/catalogue.db", warehouse=folder.as_uri())
    catalogue.create_namespace("shop")
    table = catalogue.create_table("shop.sales", sales(["old"], 1.0).schema)
    table.append(sales(["old"], 1.0))
    table.overwrite(sales(["007", "b", "c"], 2.0))
    table.delete("sku = 'b'")
    return folder / "shop" / "sales"


@pytest.mark.parametrize("write", [delta, iceberg])
def test_a_table_is_read_as_it_stands_after_an_overwrite_and_a_delete(write, tmp_path, run):
    folder = write(tmp_path / "lake")
    run("forecast", str(folder), "--horizon", "2", "--method", "naive", "--workers", "1", "--output", "f.csv")
    found = pd.read_csv(tmp_path / "f.csv", dtype={"unique_id": str})
    assert sorted(zip(found.unique_id, found.forecast, strict=True)) == [("007", 2)] * 2 + [("c", 2)] * 2
    for near in (folder.parent, next(folder.rglob("*.parquet")).parent):
        with pytest.raises(InputError, match="deleted ones too. Give that folder"):
            read(near)


@pytest.mark.parametrize(("write", "package"), [(delta, "deltalake"), (iceberg, "pyiceberg.table")])
def test_without_its_library_a_table_is_never_read_as_parquet(write, package, tmp_path, monkeypatch):
    folder = write(tmp_path / "lake")
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"needs the extra '{write.__name__}'"):
        read(folder)


def test_a_delta_table_in_a_bucket_is_read_too(bucket, tmp_path):
    url, client = bucket
    client.put(f"{delta(tmp_path / 'lake')}/", f"{url}/sales/", recursive=True)
    assert sorted(read(f"{url}/sales")[0].ids) == ["007", "c"]


def test_every_file_in_a_folder_is_read_or_named(tmp_path):
    for name in ("a.parquet", "b.parquet.gzip", "c", "_d.parquet"):
        sales([name], 1.0).to_pandas().to_parquet(tmp_path / name)
    (tmp_path / "e.csv").write_text("sku,ds,y")
    (tmp_path / "part_$folder$").touch()
    collection, info = read(tmp_path)
    assert collection.ids == ["a.parquet", "b.parquet.gzip", "c"]
    assert all(repr(name) in " ".join(info.notes) for name in ("_d.parquet", "e.csv", "part_$folder$"))
