from smtflow import Translator
from smtflow.lib.corpus.held_out import read_translations
from smtflow.tasks.stages.translation.decode import Decode
from tests.helpers import links_of, toy_pairs, write_lines


def write_split(prefix, count, seed, literal_share):
    """A literal translation leaves each adjective after its noun."""
    sources, targets = [], []
    for n, (french, english, links) in enumerate(toy_pairs(count, seed)):
        literal = " ".join(english.split()[j] for _, j in links_of(links))
        sources.append(french)
        targets.append(literal if n < literal_share * count else english)
    write_lines(f"{prefix}.fr", sources)
    write_lines(f"{prefix}.en", targets)
    return sources, targets


def test_tuning_learns_the_word_order_that_the_dev_set_prefers(tmp_path):
    write_split(tmp_path / "train", 300, 0, literal_share=0.15)
    write_split(tmp_path / "dev", 60, 1, literal_share=1)
    sources, wanted = write_split(tmp_path / "test", 40, 2, literal_share=1)
    settings = {name: str(tmp_path / name) for name in ("train", "dev", "test", "workdir")}
    settings |= {"tokenized": True, "neural_epochs": 0, "class_lm_order": 0}

    def correct(rounds):
        Decode(**settings, tune_rounds=rounds).write_model(folder := tmp_path / f"model{rounds}")
        found = Translator.load(folder).translate(sources)
        return sum(ours == theirs for ours, theirs in zip(found, wanted, strict=True))

    assert correct(rounds=0) < 20
    assert correct(rounds=3) >= 38


def test_tuning_for_chrf_learns_the_ending_that_bleu_cannot_see(tmp_path):
    """Neither translation of `voit` is the dev set's word, but the rarer shares its letters."""
    for split, count in (("train", 300), ("dev", 60)):
        french, english, _ = zip(*toy_pairs(count, len(split)), strict=True)
        words = ["sees", "sees", "contemplates"] if split == "train" else ["contemplating"]
        write_lines(tmp_path / f"{split}.fr", french)
        lines = [line.replace("sees", words[n % len(words)]) for n, line in enumerate(english)]
        write_lines(tmp_path / f"{split}.en", lines)
    settings = {name: str(tmp_path / name) for name in ("train", "dev", "workdir")}
    settings |= {"test": settings["dev"], "neural_epochs": 0, "translation_memory": False}

    def uses(metric):
        decode = Decode(**settings, tune_metric=metric)
        return " ".join(read_translations(decode.checkpoint())).count("contemplates")

    assert uses("chrf") > uses("bleu") + 5
