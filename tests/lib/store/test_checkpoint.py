import msgpack
import numpy as np
import pytest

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
    assert header == {"format": "smtflow", "version": 2, "kind": "test"}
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
