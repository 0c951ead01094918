"""Arrays beyond msgpack's limit, which is lowered here."""

import msgpack
import numpy as np
import pytest

from smtflow.lib.runtime.parcels import Parcel
from smtflow.lib.store import checkpoint, mapping
from smtflow.lib.store.checkpoint import Checkpoint, save

LIMIT = 2 * mapping.GRANULE
ARRAYS = {
    "before": np.arange(5),
    "rows": np.arange(3 * 40_001, dtype=np.float32).reshape(-1, 3),
    "at the limit": np.arange(LIMIT // 8),
    "two whole parts": np.arange(LIMIT // 4),
    "after": np.arange(7, dtype=np.int16),
}


@pytest.fixture
def path(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "_PART_BYTES", LIMIT)
        save(tmp_path / "large", "test", ARRAYS)
    return tmp_path / "large"


def assert_whole(arrays):
    assert arrays.keys() == ARRAYS.keys()
    for name, wanted in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], wanted, strict=True)


def test_msgpack_reads_the_parts_within_its_limit(path):
    with path.open("rb") as file:
        _, summary, *_ = msgpack.Unpacker(file, max_bin_len=LIMIT)
    parts, arrays = summary["arrays"][1::2], {}
    for name, mark in summary["value"].items():
        data = b"".join(parts[mark["$array"] :][: mark.get("parts", 1)])
        arrays[name] = np.frombuffer(data, mark["dtype"]).reshape(mark["shape"])
    assert_whole(arrays)
    assert [mark.get("parts") for mark in summary["value"].values()] == [None, 4, None, 2, None]


@pytest.mark.parametrize("can_join", sorted({mapping._CAN_JOIN, False}))
def test_the_parts_come_back_as_one_array(path, monkeypatch, can_join):
    monkeypatch.setattr(mapping, "_CAN_JOIN", can_join)
    arrays = Checkpoint(path).value(-1)
    assert (mapping.locate(arrays["rows"]) is not None) == can_join
    assert_whole(arrays)
    mapping.release(*arrays.values())
    assert_whole(arrays)


@pytest.mark.parametrize("successor", [None, np.zeros(3), np.zeros(LIMIT)])
def test_an_open_checkpoint_outlives_its_path(path, successor):
    opened = Checkpoint(path)
    path.unlink()
    if successor is not None:
        save(path, "test", successor)
    assert_whole(opened.value(-1))


def test_a_worker_of_a_cluster_joins_them_too(path):
    parcel = Parcel.pack(Checkpoint(path).value(-1), path.parent)
    assert_whole(parcel.unpack())
