"""The fast path for plain prose gives the corpus that the general rules give."""

import random

import pytest

from smtflow.lib.corpus.plain_lines import read_plain_lines
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TokenizeSettings
from smtflow.lib.corpus.tokenized_chunks import load_chunk, tokenize_chunks
from smtflow.lib.reading.chunks import write_text_rows
from smtflow.lib.store.checkpoint import Checkpoint
from tests.helpers import lines_of

_RUNS = """the the Houses Houses étés Šibenik iPod US EU миры Ωμέγα F j yyyy etc Mr M No A I www
    ǅa ไทยดี a1 5 10 000 1,5 2/3 1999-2004 3e 21st 5% % d 2d - – l' l'eau it’s 'a' Y-m-d e-mail
    and/or a- हिन्दी كتاب 한국 HTTPServer (a) "b" %s é٣ ½""".split()  # noqa: SIM905
_GAPS = [*[" "] * 30, ", ", ", ", ",", ". ", "  ", " , ", ": ", " : ", "; ", "? ", *"\u00a0\t\0"]


def _line(chance):
    parts = [chance.choice(each) for _ in range(chance.randint(0, 4)) for each in (_RUNS, _GAPS)]
    return "".join([*parts, chance.choice(_RUNS), chance.choice(["", *".?!,; ", "..", " ?"])])


def spelt_out(text, runtime, **settings):
    """Returns all that tokenising a text gives, without the ids that it happened to choose."""
    for chunk in map(
        load_chunk, tokenize_chunks(text.chunks, TokenizeSettings(**settings), runtime)
    ):
        for words, (ids, offsets), firsts in chunk.sides:
            yield [*map(words.word, ids)], offsets.tolist(), firsts.tolist(), sorted(words.words())
        yield chunk.kept.tolist(), chunk.dropped, chunk.paragraphs, chunk.templates.tolist()


@pytest.mark.parametrize("languages", [("fr", "en"), ("de", "el"), ("tr", "zu"), ("hi", "ar")])
def test_random_lines_are_cut_alike(tmp_path, runtime, languages):
    """A pattern of the user's, though it matches nothing, makes every line take the long way."""
    chance = random.Random(0)
    pairs = [(_line(chance), _line(chance)) for _ in range(6000)] + [("", "a"), (" ", "")]
    write_text_rows(tmp_path / "text", enumerate(pairs))
    text = Checkpoint(tmp_path / "text")
    given = {"source_lang": languages[0], "target_lang": languages[1], "max_length": 6}
    given["max_ratio"] = 3
    quick = list(spelt_out(text, runtime, **given))
    assert quick == list(spelt_out(text, runtime, **given, protect="(?!)"))
    source = readers(TokenizeSettings(**given))[0]
    assert read_plain_lines([pair[0] for pair in pairs], source.plain).is_plain.sum() > 1000


@pytest.mark.parametrize(
    ("prefix", "languages"),
    [
        ("multi30k/val", ("de", "fr")),
        ("pydocs-es/val", ("en", "es")),
        ("pydocs-zh/val", ("zh", "en")),
        ("mafand/en-yor/val", ("en", "yor")),
        ("europarl/europarl-v7.fr-en", ("fr", "en")),
    ],
)
def test_real_lines_are_cut_alike(shared, tmp_path, runtime, prefix, languages):
    sides = (lines_of(shared / f"data/{prefix}.{language}") for language in languages)
    write_text_rows(tmp_path / "text", enumerate(zip(*sides, strict=False)))
    text = Checkpoint(tmp_path / "text")
    given = {"source_lang": languages[0], "target_lang": languages[1]}
    quick = list(spelt_out(text, runtime, **given))
    assert quick == list(spelt_out(text, runtime, **given, protect="(?!)"))
