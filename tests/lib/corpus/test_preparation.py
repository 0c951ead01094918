from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.preparation import TrainingSummary, prepare_training
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.store.checkpoint import Checkpoint


def test_training_pairs_are_dropped_by_reason_and_truecased(tmp_path, runtime):
    pairs = [
        ("Le chat de Paris", "The cat"),
        ("", "empty"),
        ("mot " * 13, "word " * 13),
        ("un " * 10, "one"),
        ("Paris voit le chat", '"The end," said the cat'),
    ]
    write_text_rows(tmp_path / "text", enumerate(pairs))
    prepare_training(
        [Checkpoint(tmp_path / "text")], TokenizeSettings(max_length=12), tmp_path / "out", runtime
    )
    corpus = Checkpoint(tmp_path / "out")
    summary, [kept] = corpus.summary(TrainingSummary), corpus.read(Pairs)
    assert summary.dropped == {"empty": 1, "too long": 1, "length ratio": 1}
    assert kept.lines.tolist() == [0, 4]
    assert (
        " ".join(map(summary.source_vocabulary.word, kept.source.words))
        == "le chat de Paris Paris voit le chat"
    )
    assert "The" not in summary.target_vocabulary.words()
