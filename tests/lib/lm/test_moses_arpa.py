from types import SimpleNamespace

import pytest

from smtflow.lib.corpus.escaping import escape, unescape
from smtflow.lib.corpus.vocabulary import build_vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.lm.arpa import read_arpa
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.lib.lm.word_model import build_word_model
from tests.lib.lm.test_building import log10

ARPA = """\\data\\
ngram 1=8
ngram 2=2

\\1-grams:
-99\t<s>\t-0.5
-1\t</s>
-3\t<UNK>
-6\t'
-1.5\t&apos;
-1.25\tl&apos;\t-0.25
-2\t&quot;
-2.5\t&amp;

\\2-grams:
-0.125\t<s> l&apos;
-0.75\tl&apos; &quot;

\\end\\
"""
# Each sentence, its spelling under Moses, and its score worked out from the entries above.
SENTENCES = [
    ("l' \"", "l&apos; &quot;", -0.125 - 0.75 - 1),
    ("l' &", "l&apos; &amp;", -0.125 - 0.25 - 2.5 - 1),
    ("' zebra", "&apos; zebra", -0.5 - 1.5 - 3 - 1),
]


@pytest.fixture
def arpa(tmp_path):
    (tmp_path / "lm.arpa").write_text(ARPA)
    return tmp_path / "lm.arpa"


def test_escaped_words_and_the_capital_unknown(arpa):
    model = read_arpa(arpa, "auto")
    for plain, _, score in SENTENCES:
        assert log10(*model, plain) == pytest.approx(score, abs=1e-4)


@pytest.mark.parametrize("unknown", ["<UNK>", "unlisted"])
def test_kenlm_gives_the_same_scores(arpa, unknown):
    arpa.write_text(ARPA.replace("<UNK>", unknown))
    ours, theirs = read_arpa(arpa, "auto"), pytest.importorskip("kenlm").Model(str(arpa))
    for plain, escaped, _ in SENTENCES:
        assert log10(*ours, plain) == pytest.approx(theirs.score(escaped), abs=1e-4)


@pytest.mark.parametrize("word", ["&apos;", "&amp;quot;", "<UNK>", "R&D"])
def test_a_word_that_looks_escaped_survives(word):
    assert unescape(escape(word)) == word and (escape(word) == word) == (word == "R&D")


def test_the_intermediate_format_is_refused(arpa):
    arpa.write_text("iARPA\n\n" + ARPA)
    with pytest.raises(SmtflowError, match=r"line 1: .*compile-lm"):
        read_arpa(arpa, "auto")


def test_more_text_beside_a_finished_model_is_said_to_be_ignored(arpa, runtime, caplog):
    corpus = SimpleNamespace(summary=lambda _: SimpleNamespace(target_vocabulary=words))
    words = build_vocabulary(["'"])
    build_word_model(corpus, LanguageModelSettings(lm_arpa=arpa, monolingual=arpa), runtime)
    assert "--monolingual is ignored" in caplog.text
