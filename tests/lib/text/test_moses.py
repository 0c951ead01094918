import pytest
import sacremoses

from smtflow.lib.text.protection.verbatim import MARKUP
from smtflow.lib.text.tokenizers import abbreviations
from smtflow.lib.text.tokenizers.moses import MosesTokenizer
from smtflow.lib.text.typesetting.detokenizer import OutputToken, join_by_moses
from tests.helpers import lines_of


@pytest.mark.parametrize(
    "file", ["europarl/europarl-v7.fr-en.fr", "europarl/europarl-v7.fr-en.en", "multi30k/val.de"]
)
def test_agrees_with_moses_outside_markup(shared, file):
    ours, moses = MosesTokenizer(file[-2:]), sacremoses.MosesTokenizer(file[-2:])
    for line in lines_of(shared / "data" / file):
        # Moses's Perl pads a line with spaces, as we do; sacremoses then misses these apostrophes.
        if not MARKUP.search(line) and "’" not in line and "'" not in line[:1] + line[-1:]:
            assert ours(line).words == moses.tokenize(line, escape=False)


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
    tokenizer = MosesTokenizer(language)
    tokens = tokenizer(line)
    pieces = [
        OutputToken(word, word, [n], n if tokenizer.identity(word) else None)
        for n, word in enumerate(tokens.words)
    ]
    assert join_by_moses(pieces, tokens, language) == line


@pytest.mark.parametrize("language", ["en", "de", "ru", "sw"])
def test_the_abbreviations_are_those_of_moses(language, monkeypatch):
    wanted = list(sacremoses.corpus.NonbreakingPrefixes().words(language))
    assert abbreviations._entries(language) == wanted
    monkeypatch.setattr("runpy.run_path", lambda path: {})
    assert abbreviations._entries(language) == wanted
