import random

import pytest

from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.reading.pair_hashes import hash_pairs
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.translate.memory import build_memory, memory_changes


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


@pytest.mark.parametrize("seed", range(20))
def test_a_changed_memory_is_that_of_the_new_text(tmp_path, runtime, seed):
    """Both sides draw on the same few words, so some pairs are copies, or others turned round."""
    chance, words, settings = (
        random.Random(seed),
        ["menu", "zoom", "page", "note"],
        TokenizeSettings(),
    )

    def built(name):
        rows = [tuple(chance.choices(words, k=2)) for _ in range(4)]
        write_text_rows(tmp_path / name, enumerate(rows))
        hashes = hash_pairs(chunks := Checkpoint(tmp_path / name).chunks)
        return build_memory(chunks, hashes, settings, runtime), chunks, hashes

    (old, _, old_hashes), (new, chunks, hashes) = built("old"), built("new")
    added, dropped = memory_changes((old, old_hashes), chunks, hashes, settings, runtime)
    found = [added.exact(word) or old.without(dropped).exact(word) for word in words]
    assert found == [*map(new.exact, words)]
