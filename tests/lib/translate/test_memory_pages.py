from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.reading.pair_hashes import hash_pairs
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.translate.memory import build_memory


def test_every_sentence_is_found_across_pages_and_chunks(tmp_path, runtime, monkeypatch):
    """The last of equal rows is kept, which leaves the first chunks without entries."""
    monkeypatch.setattr("smtflow.lib.reading.chunks._LONGEST", 100)
    monkeypatch.setattr("smtflow.lib.reading.chunks._SHORTEST", 100)
    rows = [(f"page {n}", f"第{n}页") for n in range(330)]
    write_text_rows(tmp_path / "text", enumerate(rows + rows[:250]))
    chunks = Checkpoint(tmp_path / "text").chunks
    memory = build_memory(chunks, hash_pairs(chunks), TokenizeSettings(), runtime)
    assert [(source, memory.exact(source)) for source, _ in rows] == rows
    assert memory.exact("page 330") is None
