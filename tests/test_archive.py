"""A stored file opens whole or is named as damaged, within stated limits of memory."""

import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import chordcast
from chordcast import archive
from chordcast.errors import ModelError

STORED = Path(__file__).parent / "stored/format_1"
FORMAT = archive.ArchiveFormat("model", 1, "Train it again.")
OPENERS = {"fforma.model": chordcast.load_model, "mixed.reference": chordcast.load_reference}


def array_header(shape, kind="<f8"):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": kind, "fortran_order": False, "shape": shape})
    return header.getvalue()


def with_part(name, header, megabytes=0, compression=zipfile.ZIP_DEFLATED):
    """A stored file with one more array, of zeros."""
    buffer = io.BytesIO((STORED / name).read_bytes())
    with zipfile.ZipFile(buffer, "a", compression) as packed, packed.open("more.npy", "w") as part:
        part.write(header)
        for _ in range(megabytes):
            part.write(bytes(1_000_000))
    return buffer.getvalue()


def understated(data, size):
    """The index gives the last part this size."""
    place = data.rindex(b"PK\x01\x02") + 24
    return data[:place] + size.to_bytes(4, "little") + data[place + 4 :]


HUNGRY_FILES = {
    "a part that inflates": lambda name: with_part(name, array_header((18_750_000,)), 150),
    "an index that understates": lambda name: understated(with_part(name, array_header((10,)), 60), 208),
    "a header that overstates": lambda name: with_part(name, array_header((10**13,))),
    "items of no size": lambda name: with_part(name, array_header((10**13,), "|V0")),
    "another compression": lambda name: with_part(name, array_header((125_000,)), 1, zipfile.ZIP_BZIP2),
}


@pytest.mark.parametrize("name", OPENERS)
@pytest.mark.parametrize("fault", HUNGRY_FILES)
def test_a_small_file_cannot_take_much_memory(tmp_path, name, fault):
    OPENERS[name](STORED / name)
    (tmp_path / name).write_bytes(HUNGRY_FILES[fault](name))
    tracemalloc.start()
    try:
        with pytest.raises(ModelError, match="is damaged"):
            OPENERS[name](tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_any_flipped_bit_is_named_as_damage_or_changes_nothing():
    arrays = {"a": np.arange(6.0).reshape(2, 3).T, "b/c": np.array(["x", "yz"]), "d": np.zeros((0, 2)), "e": np.int8(3)}
    whole, harmless = FORMAT.pack({"n": 1}, arrays), 0
    for bit in range(8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            with FORMAT.unpack(bytes(damaged), "The file") as (content, found):
                pass
        except ModelError as error:
            assert str(error).startswith("The file is damaged")
        else:
            assert content == {"n": 1}
            np.testing.assert_equal(found, arrays)
            harmless += 1
    assert 0 < harmless < 4 * len(whole)


@pytest.mark.parametrize(
    "manifest", ["[" * 100_000, "[]", '{"kind": "model", "format": "1"}', json.dumps([[]] * 2**20)], ids=len
)
def test_a_malformed_manifest_is_named_as_damage(manifest):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("manifest.json", manifest)
    with pytest.raises(ModelError, match="is damaged"), FORMAT.unpack(buffer.getvalue(), "The file"):
        pass


def test_whatever_is_written_can_be_opened(monkeypatch, tmp_path):
    monkeypatch.setattr(archive, "FREE_BYTES", 1000)
    monkeypatch.setattr(archive, "LARGEST_BYTES", 1_000_000)
    with FORMAT.unpack(FORMAT.pack({}, {"zeros": np.zeros(100_000)}), "The file") as (_, arrays):
        assert arrays["zeros"].shape == (100_000,)
        assert arrays["zeros"].flags.writeable and arrays["zeros"].flags.aligned
    with pytest.raises(ModelError, match="too large to store"):
        FORMAT.pack({}, {"zeros": np.zeros(200_000)})
    (tmp_path / "large").write_bytes(bytes(1_000_001))
    with pytest.raises(ModelError, match="larger than the 1 MB"):
        FORMAT.read(tmp_path / "large")
