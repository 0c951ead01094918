import pytest
from sacremoses import MosesTokenizer

from smtflow.lib.corpus.detokenizer import detokenize
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.corpus.preparation import TrainingSummary, prepare_training
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.corpus.tokenizer import Tokenizer
from smtflow.lib.corpus.verbatim import MARKUP
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.store.checkpoint import Checkpoint
from tests.helpers import lines_of


@pytest.mark.parametrize(
    "file", ["europarl/europarl-v7.fr-en.fr", "europarl/europarl-v7.fr-en.en", "multi30k/val.de"]
)
def test_agrees_with_moses_outside_markup(shared, file):
    ours, moses = Tokenizer(file[-2:]), MosesTokenizer(file[-2:])
    for line in lines_of(shared / "data" / file):
        # Moses's Perl pads a line with spaces, as we do; sacremoses then misses these apostrophes.
        if not MARKUP.search(line) and "’" not in line and "'" not in line[:1] + line[-1:]:
            assert ours(line) == moses.tokenize(line, escape=False)


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("en", "Don't send <b>%1</b> (or {name}) to a.b@c.org, see https://x.org/a_(b)?c=1&d=2."),
        (
            "en",
            'It <a href="x y"><i>"costs"</i></a> $3.50 at 10:30 on 1/2/2020: %s%d ||| <s> & R&D',
        ),
        ("en", "One.<br/>Two &amp; %(count)d {{x}}'s 50% 👩\u200d🔧"),
        ("fr", "L'homme qu'il voit, est-ce l'<b>été</b> ? Oui : 3,5 % !"),
        ("de", "Der 3. Mann (z.B. Dr. Meier) kommt, oder?"),
    ],
)
def test_round_trip(language, line):
    assert detokenize(*Tokenizer(language).with_spacing(line), language) == line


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
        Checkpoint(tmp_path / "text"), TokenizeSettings(max_length=12), tmp_path / "out", runtime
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
