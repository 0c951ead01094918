import msgpack
import numpy as np
import pytest
import zstandard

from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.errors import SmtflowError
from smtflow.lib.store import framing
from smtflow.lib.store.checkpoint import Checkpoint, save, write_checkpoint
from smtflow.lib.store.fingerprint import analyse


@pytest.fixture
def path(tmp_path):
    with write_checkpoint(tmp_path / "file", "test") as writer:
        writer.add(Sentences(np.arange(5, dtype=np.int32), np.array([0, 2, 5])))
        writer.summary = {"empty": np.zeros((0, 3)), "text": "é"}
    return tmp_path / "file"


def test_plain_msgpack_reads_it_and_arrays_are_mapped_aligned(path):
    with path.open("rb") as file:
        header, chunk, summary, *_ = msgpack.Unpacker(file)
    assert header == {"format": "smtflow", "version": 4, "kind": "test"}
    assert np.frombuffer(chunk["arrays"][1], chunk["value"]["words"]["dtype"]).tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]
    assert summary["value"]["text"] == "é"
    [sentences] = Checkpoint(path).read(Sentences)
    assert sentences.sentence(1).tolist() == [2, 3, 4]
    assert sentences.words.ctypes.data % 64 == 0 and not sentences.words.flags.owndata


def test_every_flipped_bit_and_truncation_is_noticed(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (
            whole[:at],
            whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :],
        ):
            path.write_bytes(damaged)
            with pytest.raises(framing.DamagedCheckpoint):
                Checkpoint(path)


def test_a_newer_format_is_named(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(framing, "VERSION", 99)
        save(path, "test", None)
    with pytest.raises(SmtflowError, match=r"format version 99.*upgrade"):
        Checkpoint(path)


def test_fingerprints_ignore_comments_and_docstrings_only():
    plain = analyse(b"def f():\n    return 1\n")[0]
    assert analyse(b'"""Doc."""\ndef f():  # why\n    """Doc."""\n    return 1\n')[0] == plain
    assert analyse(b"def f():\n    return 2\n")[0] != plain


def test_a_compressed_chunk_is_small_and_comes_back_whole(tmp_path):
    ids = np.random.default_rng(0).integers(0, 200, 50_000, np.int32)
    arrays = {"ids": ids, "empty": np.zeros((0, 3)), "columns": np.eye(3, 4).T, "one": np.array(7)}
    with write_checkpoint(tmp_path / "file", "test") as writer:
        writer.add({**arrays, "text": ["кошка спит"] * 9000}, compress=True)
    assert (tmp_path / "file").stat().st_size < 1.1 * len(ids)
    found = Checkpoint(tmp_path / "file").value(0)
    assert found["text"] == ["кошка спит"] * 9000
    for name, wanted in arrays.items():
        np.testing.assert_array_equal(found[name], wanted, strict=True)
    with (tmp_path / "file").open("rb") as file:
        _, chunk, *_ = msgpack.Unpacker(file)
    assert msgpack.unpackb(zstandard.decompress(chunk["value"].data))["text"] == found["text"]
    assert zstandard.decompress(chunk["arrays"][1]).startswith(ids.astype(np.uint8).tobytes())
