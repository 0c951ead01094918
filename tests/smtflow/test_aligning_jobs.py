"""Raw text, gold links to learn from, dictionaries, samples, and output for neural toolkits."""

import json
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

from smtflow import Aligner
from smtflow.lib.align.inputs.sampling import draw_sample
from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.align.links.subwords import piece_offsets
from smtflow.lib.formats.shifts import ShiftWatch
from smtflow.lib.progress import log
from smtflow.tasks.stages.alignment.align import Align
from smtflow.tasks.stages.models.build_word_table import BuildWordTable
from tests.helpers import computed_by, lines_of, links_of, toy_pairs, write_lines

FRENCH, ENGLISH, LINKS = zip(*toy_pairs(200), strict=True)


def with_articles(english, links):
    """These annotators also link each English article with its French noun."""
    extra = [(i + 1, j) for i, j in links_of(links) if english.split()[j] in ("the", "a")]
    return " ".join(f"{i}-{j}" for i, j in sorted(links_of(links) + extra))


GOLD = list(map(with_articles, ENGLISH, LINKS))
TOY = "--source", "a.fr", "--target", "a.en"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_lines("a.fr", FRENCH)
    write_lines("a.en", ENGLISH)
    write_lines("gold.links", GOLD[:100])
    write_lines("terms.tsv", ["pomme\tapple", "poire\tpear"])


def test_the_commands_that_lead_the_manual_run(smtflow):
    write_lines("labelled.conll", ["le\tO", "Paris\tB-LOC"])
    write_lines("tokenised.de", ["das Paris"])
    write_lines("tagged.en", ["See <b>Paris</b>."])
    write_lines("plain.de", ["Sieh Paris."])
    page = (Path(__file__).parents[2] / "docs/alignment.md").read_text("utf-8")
    commands = re.findall("^smtflow (.*?)(?: > (.*))?$", page.split("```")[1], re.M)
    assert len(commands) == 8
    for command, output in commands:
        Path(output or "nothing").write_text(smtflow(*shlex.split(command)).stdout)
    assert lines_of("de.conll") == ["das\tO", "Paris\tB-LOC", ""]
    assert lines_of("tagged.de") == ["Sieh <b>Paris</b>."]
    assert len(lines_of("clean.fr")) == len(lines_of("clean.en")) > 190
    assert lines_of("all.links") == list(LINKS) and lines_of("a.links") == GOLD
    assert lines_of("train.tsv") == list(map("\t".join, zip(FRENCH, ENGLISH, LINKS, strict=True)))
    assert json.loads(lines_of("a.jsonl")[0])["links"] == list(map(list, links_of(LINKS[0])))
    rows = [line.split(" ") for line in lines_of("lex.s2t")]
    assert next(float(p) for *words, p in rows if words == ["cat", "chat"]) > 0.9


def test_raw_text_gets_a_warning_or_is_tokenised(smtflow):
    write_lines("a.fr", ["Le chat dort.", "Voici le chat.", "Le chat, le chien."])
    write_lines("a.en", ["The cat sleeps.", "Here is the cat.", "The cat, the dog."])
    assert "a.fr does not look tokenised" in smtflow("lexicon", *TOY).stderr
    done = smtflow("lexicon", *TOY, "--tokenize")
    words = {line.split("\t")[0] for line in done.stdout.splitlines()}
    assert {word for word in words if "chat" in word} == {"chat"}
    assert "look tokenised" not in done.stderr


def test_links_by_characters_spaces_and_pieces_from_a_saved_model(smtflow):
    write_lines("a.fr", ["猫在睡觉。", "狗在睡觉。", "猫在吃饭。", "狗在吃饭。"])
    write_lines(
        "a.en", ["Cat is sleeping.", "Dog is sleeping.", "Cat is eating.", "Dog is eating."]
    )
    smtflow("align", *TOY, "--tokenize", "--source-lang", "zh", "--save", "model")

    def align(*flags, **options):
        return smtflow(
            "align", "--load", "model", *flags, input="狗 吃饭。 ||| Dog  eating.", **options
        )

    record = json.loads(align("--format", "jsonl").stdout)
    words = [(record["source"][a:b], record["target"][c:d]) for (a, b), (c, d) in record["offsets"]]
    assert words == [("狗", "Dog"), ("吃饭", "eating"), ("。", ".")]
    assert align("--onto-spaces").stdout == "0-0 1-1\n"
    write_lines("pieces", ["▁dog ▁ eat ing ."])
    assert align("--target-tokens", "pieces").stdout == "0-0 1-1 1-2 1-3 2-4\n"
    write_lines("pieces", ["▁quite ▁other ▁words"])
    assert "pieces, line 1: the tokens" in align("--target-tokens", "pieces", check=False).stderr


@pytest.mark.parametrize(
    "pieces",
    ["É@@ té 猫", "▁É té ▁猫", "e ##te 猫", "▁É té <unk>", "É té</w> [UNK]"],
)
def test_pieces_are_found_whatever_their_marks(pieces):
    found = piece_offsets("Été 猫", pieces.split())
    assert ["Été 猫"[start:end] for start, end in found] == ["É", "té", "猫"]


def test_pieces_may_be_bytes():
    assert piece_offsets("a é", ["▁a", "<0xC3>", "<0xA9>"]) == [(0, 1), (2, 3), (2, 3)]


def test_a_convention_is_learnt_and_saved(smtflow):
    learnt = smtflow(
        "align", *TOY, "--supervise", "gold.links", "--save", "model", "--probabilities"
    )
    assert "--skip 100" in learnt.stderr
    again = smtflow("align", *TOY, "--load", "model", "--probabilities", "--threads", 1)
    assert again.stdout == learnt.stdout
    write_lines("all.gold", ["0-5"] * 100 + GOLD[100:])
    scored = smtflow("aer", "--gold", "all.gold", "--skip", 100, "--json", input=learnt.stdout)
    assert json.loads(scored.stdout) == {"precision": 100, "recall": 100, "aer": 0, "pairs": 100}


@pytest.mark.parametrize(
    ("gold", "flags", "message"),
    [
        (["0-0 0-50"], [], "the links of pair 1 pass its end"),
        (["0-0"] * 201, [], "it covers 201 pairs, but the text has 200"),
        (["0?0"], [], "none of the training pairs has a sure gold link"),
        (["0-0"], ["--symmetrize", "union"], "needs --symmetrize posterior"),
    ],
)
def test_unusable_gold_is_refused(smtflow, gold, flags, message):
    done = smtflow("align", *TOY, "--supervise", write_lines("gold", gold), *flags, check=False)
    assert done.exit_code == 1 and message in done.stderr


def test_a_dictionary_decides_what_the_corpus_cannot():
    pair = [["pomme", "poire"]], [["pear", "apple"]]
    french, english = ([line.split() for line in side] for side in (FRENCH, ENGLISH))
    assert Aligner.train(french, english).align(*pair) != [[(0, 1), (1, 0)]]
    for more in (pair, ([], [])):
        aligner = Aligner.train(french + more[0], english + more[1], dictionary="terms.tsv")
        assert aligner.align(*pair) == [[(0, 1), (1, 0)]]


def test_the_pipeline_learns_in_a_stage_of_its_own(monkeypatch):
    said = []
    monkeypatch.setattr(log, "info", lambda text, *values: said.append(text % values))
    write_lines("all.gold", GOLD)
    settings = {"train": "a", "workdir": "work", "tokenized": True, "hold_out": False}
    settings |= {"gold": "all.gold", "dictionary": "terms.tsv"}
    computed_by(settings, Align)
    settings["supervise"] = "gold.links"
    assert computed_by(settings, Align) == ["TrainLinkClassifier", "Align"]
    assert any(line.startswith("AER on the 100 gold pairs not learnt from: 0.0") for line in said)
    [(_, links)] = Align(**settings).checkpoint().read(AlignedPairs)
    assert links.by_pair() == list(map(links_of, GOLD))
    # The dictionary has words that the corpus lacks, which the decoder must never meet.
    assert "BuildWordTable" in computed_by(settings, BuildWordTable)
    write_lines("terms.tsv", ["chat\tcat"])
    assert "TrainModel1" in computed_by(settings, Align)


def test_a_sample_aligns_every_pair_of_a_pipe(smtflow):
    piped = "".join(f"{a} ||| {b}\n" for a, b in zip(FRENCH, ENGLISH, strict=True))
    assert smtflow("align", "--sample", 120, input=piped).stdout.splitlines() == list(LINKS)


def test_a_sample_is_uniform_and_keeps_the_first_pairs():
    samples = [draw_sample(range(12), 5, seed, first=2) for seed in range(2000)]
    counts = Counter(item for sample in samples for item in sample)
    assert all(sample == sorted(set(sample)) and len(sample) == 5 for sample in samples)
    assert counts[0] == counts[1] == 2000 and all(520 < counts[n] < 680 for n in range(2, 12))


def test_a_late_shift_is_found_without_keeping_every_length():
    lengths = [20 + n * n * 7919 % 10007 % 150 for n in range(150_001)]
    watch, shifted = ShiftWatch(), lengths[:70_000] + lengths[70_001:]
    for start in range(0, 150_000, 1000):
        watch.extend(lengths[start : start + 1000], shifted[start : start + 1000])
    assert abs(watch.parting_line() - 70_001) < 3 and watch.lines(0) == 150_000
    assert len(watch._lengths[0]) < 70_000
