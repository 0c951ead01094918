"""Markup takes no space away from the text around it."""

import pytest

from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.typesetting.detokenizer import OutputToken, Typesetter
from smtflow.lib.text.typesetting.typography import learn_typography

TRAINING = {
    "a colon also starts words": ["Nota: use la opción de :éste o :ése o :única", "Vea: esto - y eso-1"],
    "tags touch words": ["Nota: use<b>esto</b>aquí y<b>eso</b>allí", "Vea: esto - y eso"],
}


@pytest.mark.parametrize("lines", TRAINING.values(), ids=TRAINING)
@pytest.mark.parametrize(
    "line", ["<b>Nota:</b> Use esto", "**Nota:** Es así", "Vea: <b>esto</b> y (<i>eso</i>), aquí"]
)
def test_markup_keeps_the_spaces_that_set_it_off(lines, line):
    tokenizer = UnicodeTokenizer("es")
    typography = learn_typography([(tokenizer(each), None) for each in lines * 9], [], ("en", "es"))
    source = tokenizer(line)
    marks = {n for pair in source.pairs for n in pair}
    outputs = [
        OutputToken(word, text, [], n if n in marks else None)
        for n, (word, text) in enumerate(zip(source.words, source.texts, strict=True))
    ]
    assert Typesetter(typography)(outputs, source, None) == line
