import random

import pytest

from smtflow import Aligner
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from tests.helpers import computed_by, lines_of, write_lines


def invented(count, seed=0):
    """Pairs of two languages that match word for word, one in Cyrillic, with many rare words."""
    chance = random.Random(0)
    words = [
        [
            "".join(chance.choices(letters, k=6))
            for letters in ("abdegiklmnoprstu", "абвгдежиклмнопрс")
        ]
        for _ in range(1500)
    ]
    chance.seed(seed)
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    sentences = (chance.choices(words, weights, k=chance.randint(10, 16)) for _ in range(count))
    return [tuple(map(list, zip(*sentence, strict=True))) for sentence in sentences]


@pytest.fixture(scope="module")
def noisy():
    """The pairs as lines, and the fault of each."""
    pairs, others, faults = invented(600), invented(600, 1), ["kept"] * 600
    for n in range(0, 600, 10):
        source, target = pairs[n]
        faults[n], pairs[n] = [
            ("misaligned", (source, others[n][1])),
            ("swapped", (target, source)),
            ("copied", (source, source)),
            ("half-translated", (source, target[: len(target) // 2])),
            ("half-translated", (source, target[:6] + source[6:])),
            ("empty", (source, [])),
        ][n // 10 % 6]
    return [(" ".join(source), " ".join(target)) for source, target in pairs], faults


def test_each_fault_is_found_and_named(smtflow, noisy, tmp_path):
    pairs, faults = noisy
    piped = "".join(f"{source} ||| {target}\n" for source, target in pairs)
    outputs = "--output-source", tmp_path / "a", "--output-target", tmp_path / "b"
    done = smtflow("filter", "--scores", *outputs, "--rejected", tmp_path / "r", input=piped)
    scores, verdicts = zip(*(line.split("\t") for line in done.stdout.splitlines()), strict=True)
    for fault in set(faults):
        own = [found for found, wanted in zip(verdicts, faults, strict=True) if wanted == fault]
        assert own.count(fault) >= (0.98 if fault == "kept" else 0.8) * len(own), fault
    assert [float(score) >= 0.5 for score in scores] == [each == "kept" for each in verdicts]
    kept = [pair for pair, verdict in zip(pairs, verdicts, strict=True) if verdict == "kept"]
    assert list(zip(lines_of(tmp_path / "a"), lines_of(tmp_path / "b"), strict=True)) == kept
    assert len(lines_of(tmp_path / "r")) == 1 + len(pairs) - len(kept)
    assert f"kept {len(kept)} of 600 pairs" in done.stderr and "10 copied" in done.stderr
    aligner = Aligner.train(*zip(*pairs, strict=True), tokenize=True)
    found = aligner.filter(*zip(*pairs, strict=True), threads=1)
    assert tuple(f"{verdict.score:.4f}" for verdict in found) == scores


def test_a_saved_model_judges_even_a_few_new_pairs(smtflow, tmp_path):
    Aligner.train(*zip(*invented(600), strict=True)).save(tmp_path / "model")
    a, b, c = ([" ".join(side) for side in pair] for pair in invented(3, 2))
    piped = f"{a[0]} ||| {a[1]}\n{b[0]} ||| {c[1]}\n"
    done = smtflow("filter", "--load", tmp_path / "model", input=piped)
    assert done.stdout == f"{a[0]} ||| {a[1]}\n" and "1 misaligned" in done.stderr


def test_a_copy_is_dropped_from_a_tiny_corpus_and_nothing_else(smtflow):
    good = ["le chat noir ||| the black cat", "le chien noir ||| the black dog"]
    good += ["le chat ||| the cat", "le chien ||| the dog", "un chat blanc ||| a white cat"]
    done = smtflow("filter", input="\n".join([*good, "un chien blanc ||| un chien blanc"]))
    assert done.stdout.splitlines() == good
    assert "1 copied" in done.stderr and "too few good pairs" in done.stderr


def test_the_pipeline_filters_before_training(noisy, tmp_path):
    pairs, faults = noisy
    for language, lines in zip(("fr", "en"), zip(*pairs, strict=True), strict=True):
        write_lines(tmp_path / f"train.{language}", lines)
    settings = {"train": str(tmp_path / "train"), "workdir": str(tmp_path / "work")}
    settings |= {"hold_out": False, "filter": True}
    assert "FilterCorpus" in computed_by(settings, Tokenize)
    chunks = Tokenize(**settings).checkpoint().chunks
    left = [faults[line] for chunk in chunks for line in chunk.value()["lines"]]
    assert left.count("kept") > 525 and len(left) - left.count("kept") < 6


def verdicts_on(smtflow, extra, *flags):
    """The verdicts on some pairs that follow a clean corpus."""
    pairs = [*((" ".join(a), " ".join(b)) for a, b in invented(500)), *extra]
    done = smtflow("filter", "--scores", *flags, input="".join(f"{a} ||| {b}\n" for a, b in pairs))
    return [line.split("\t")[1] for line in done.stdout.splitlines()[500:]]


def test_faults_of_spelling_are_found_in_pairs_that_otherwise_match(smtflow):
    endings = {
        ("12", "950"): "numbers",
        ("1,500.5 in 1985", "1 500,5 в 85"): "kept",
        ("1.5", "15"): "numbers",
        ("550 pounds", "250 кг"): "kept",
        ("١٢", "12"): "kept",
        ("www.example.org", "www.example.com"): "kept",
        ("ann@example.org", "bob@example.org"): "addresses",
        ("BÃ¤cker", "Bäcker"): "mojibake",
    }
    pairs = [(" ".join(a), " ".join(b)) for a, b in invented(len(endings), 5)]
    extra = [(f"{a} {x}", f"{b} {y}") for (a, b), (x, y) in zip(pairs, endings, strict=True)]
    extra.append((pairs[0][0], "面包师每天早上卖很多书，他的朋友们都非常喜欢这些书和那些画。"))
    assert verdicts_on(smtflow, extra) == [*endings.values(), "wrong language"]


def test_repeats_and_near_repeats_do_not_vouch_for_a_bad_pair(smtflow):
    source = ["kobunt", "limpas", "ordeki", "tunsab", "migrel", "bosdat", "nerkup", "saltim"]
    target = ["гажбил", "ромкен", "весдоп", "никлар", "тебжос", "милгав", "дорпик", "себнал"]
    extra = [(" ".join(source), " ".join(target))] * 3
    extra += [(" ".join(source[n:]), " ".join(target[: 8 - n])) for n in (1, 2)]
    assert "kept" not in verdicts_on(smtflow, extra)


def test_repeats_can_be_removed_and_the_strictness_set(smtflow):
    [(a, b)] = ((" ".join(a), " ".join(b)) for a, b in invented(1))
    extra = [(a, b), (f"{a.upper()}!", f"{b}!")]
    assert verdicts_on(smtflow, extra) == ["kept", "kept"]
    assert verdicts_on(smtflow, extra, "--repeats", "drop") == ["repeated", "kept"]
    assert verdicts_on(smtflow, extra, "--repeats", "drop-near") == ["repeated", "repeated"]
    assert "kept" not in verdicts_on(smtflow, extra, "--strictness", "1")


def test_another_language_and_shuffled_words_are_found_in_real_text(shared):
    german, french, english = (
        lines_of(shared / f"data/multi30k/train.{code}")[:1000] for code in ("de", "fr", "en")
    )
    chance = random.Random(0)
    german[::20] = french[::20]
    german[1::20] = (" ".join(chance.sample(w := s.split(), len(w))) for s in german[1::20])
    aligner = Aligner.train(german, english, tokenize=True, source_lang="de")
    reasons = [verdict.reason for verdict in aligner.filter(german, english)]
    assert reasons[::20].count("wrong language") >= 45 and reasons[1::20].count("word order") >= 35
    assert sum(bool(reason) for n, reason in enumerate(reasons) if n % 20 > 1) <= 20


@pytest.mark.parametrize(
    ("header", "kept", "dropped", "flags"),
    [
        ("", "u1\tle chat ||| x\tthe cat\t0.9\n", "u2\tle chien\tle chien\t1\n", ["--columns=2,3"]),
        ("id,fr,en\n", '1,"le chat,\nnoir",the cat\n', '2,"le\nchien",le chien\n', []),
        ("", '{"fr": "le chat", "en": "the cat", "n": 1.10}\n', '{"fr": "un", "en": "un"}\n', []),
    ],
    ids=["tsv", "csv", "jsonl"],
)
def test_kept_rows_come_back_whole(smtflow, header, kept, dropped, flags):
    done = smtflow("filter", "--whole-rows", *flags, input=header + dropped + kept + dropped + kept)
    assert done.stdout == header + kept + kept
