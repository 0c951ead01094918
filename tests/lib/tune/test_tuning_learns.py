from smtflow import Translator
from smtflow.tasks.decode import Decode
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
