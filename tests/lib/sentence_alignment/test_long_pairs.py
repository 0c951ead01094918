from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.preparation import TrainingSummary
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from tests.helpers import write_lines

FRENCH = [
    "Il pleut sur Paris depuis 1990.",
    "Oui.",
    "Non.",
    "Marie lit un très long livre de Zola.",
]
CHINESE = ["Paris 从 1990 年起一直下雨。", "是，不。", "Marie 在读 Zola 的一本很长的书。"]


def test_a_long_paragraph_is_trained_on_as_its_sentences(tmp_path):
    write_lines(tmp_path / "a.fr", ["Oui. Non.", " ".join(FRENCH), "mot " * 30])
    write_lines(tmp_path / "a.zh", ["是。不。", "".join(CHINESE), "词"])
    settings = {"train": tmp_path / "a", "target_lang": "zh", "hold_out": False, "max_length": 20}
    corpus = Tokenize(**settings, workdir=tmp_path).checkpoint()
    summary = corpus.summary(TrainingSummary)
    pairs = [
        (
            " ".join(map(summary.source_vocabulary.word, chunk.source.sentence(n))),
            "".join(map(summary.target_vocabulary.word, chunk.target.sentence(n))),
        )
        for chunk in corpus.read(Pairs)
        for n in range(chunk.source.size)
    ]
    assert [source.split()[0] for source, _ in pairs] == ["Oui", "Il", "Oui", "Marie"]
    assert pairs[2] == ("Oui . Non .", "是，不。") and summary.dropped["too long"] == 2
