"""Neither markup nor an odd training line takes a space away from the text."""

import pytest

from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.typesetting.detokenizer import OutputToken, Typesetter
from smtflow.lib.text.typesetting.typography import learn_typography

TRAINING = {
    "a colon also starts words": [
        "Nota: use la opción de :éste o :ése o :única",
        "Vea: esto - y eso-1",
    ],
    "tags touch words": ["Nota: use<b>esto</b>aquí y<b>eso</b>allí", "Vea: esto - y eso"],
}


def typeset(line, training, language):
    """Joins the line's own tokens again, as if they were its translation."""
    tokenizer = UnicodeTokenizer(language)
    targets = [(tokenizer(each), None) for each in training]
    source = tokenizer(line)
    marks = {n for pair in source.pairs for n in pair}
    outputs = [
        OutputToken(word, text, [], n if n in marks else None)
        for n, (word, text) in enumerate(zip(source.words, source.texts, strict=True))
    ]
    return Typesetter(learn_typography(targets, [], ("en", language)))(outputs, source, None)


@pytest.mark.parametrize("lines", TRAINING.values(), ids=TRAINING)
@pytest.mark.parametrize(
    "line", ["<b>Nota:</b> Use esto", "**Nota:** Es así", "Vea: <b>esto</b> y (<i>eso</i>), aquí"]
)
def test_markup_keeps_the_spaces_that_set_it_off(lines, line):
    assert typeset(line, lines * 9, "es") == line


def test_only_underscores_need_spaces_in_a_script_without_them():
    training = ["注意：使用文件。"] * 9
    assert typeset("使用 __文件__ 使用", training, "zh") == "使用 __文件__ 使用"
    assert typeset("使用 <b>文件</b> 使用", training, "zh") == "使用<b>文件</b>使用"


@pytest.mark.parametrize("mark", "!?.,")
def test_a_stray_quotation_mark_does_not_join_sentences(mark):
    line = f"Мы выиграли{mark} Это хорошо"
    assert typeset(line, [f"Меня укусили{mark}“»", "Это хорошо"], "ru") == line
