from dataclasses import replace
from typing import NamedTuple

from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.store.checkpoint import save
from tests.helpers import corpus_of, toy_pairs


class Count(NamedTuple):
    done: int


def test_a_second_training_does_not_resume_from_the_first(tmp_path, runtime):
    """Each round of `--documents` trains Model 1 anew, within one stage."""

    def trained(runtime, seed, size):
        french, english, _ = zip(*toy_pairs(size, seed), strict=True)
        model = train_chain(corpus_of(tmp_path, french, english), {"model": "ibm1"}, runtime)
        save(tmp_path / "model", "model", model)
        return (tmp_path / "model").read_bytes()

    resumable = replace(runtime, resume_file=tmp_path / "resume")
    trained(resumable, 1, 80)
    assert trained(resumable, 2, 30) == trained(runtime, 2, 30)


def test_only_the_loop_that_was_killed_resumes(tmp_path, runtime):
    killed, again = (replace(runtime, resume_file=tmp_path / "resume") for _ in range(2))
    for done in (10, 20):
        assert killed.recall(Count) is None
        killed.remember(Count(done))

    assert again.recall(Count) is None
    again.remember(Count(11))
    assert again.recall(Count) == Count(20)
    again.remember(Count(21))
    assert again.recall(Count) is None
