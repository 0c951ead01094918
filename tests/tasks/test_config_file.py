import pytest
from luigi.configuration import LuigiConfigParser

from smtflow import SmtflowError
from smtflow.lib import progress
from tests.helpers import luigi, run
from workflows import DecoderStudy, FullPipeline


@pytest.fixture
def configure(monkeypatch):
    def configure(text):
        config = LuigiConfigParser()
        config.read_string(text)
        monkeypatch.setattr(LuigiConfigParser, "_instance", config)

    return configure


def values(task, name):
    return {stage.label: stage.given[name] for stage in task.lineage() if name in stage.given}


def test_a_workflows_section_reaches_no_other(configure):
    configure("[DecoderStudy]\nmax_pairs = 100\n[NightlyEvaluation]\nlm_order = wrong")
    assert "max_pairs" not in FullPipeline().given
    assert DecoderStudy().given["max_pairs"] == 100


def test_a_stages_section_reaches_it_and_what_it_runs(configure, finished):
    configure("[smtflow]\nbeam = 9\n[Tune]\nbeam = 3\n[BuildLanguageModel]\nlm_order = 2")
    pipeline = FullPipeline(**finished)
    beams = values(pipeline, "beam")
    assert (beams["Tune"], beams["Decode"]) == (3, 9)
    assert values(pipeline, "lm_order") == {"BuildLanguageModel": 2}
    assert set(values(FullPipeline(**finished, beam=5), "beam").values()) == {5}


def test_a_stages_section_cannot_give_the_stages_different_corpora(configure, finished):
    configure("[TrainHMM]\nmax_length = 5")
    with pytest.raises(
        SmtflowError, match=r"\[TrainHMM\] max_length .* two different SplitParagraphs"
    ):
        FullPipeline(**finished).complete()


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("[smtflow]\ndev = ${PLACE}/a%20b", {"dev": "données/a%20b"}),
        ("[smtflow]\ndev = 100%%", {"dev": "100%"}),
        ("[DEFAULT]\nroot = r\nbeam = 4\n[smtflow]\ndev = %(root)s/d", {"beam": 4, "dev": "r/d"}),
        ("[DEFAULT]\nbeam = 4\n[smtflow]\nbeam = 5\n[FullPipeline]", {"beam": 5}),
        ("[smtflow]\nbeam = 5\n[FullPipeline]\nbeam = 6", {"beam": 6}),
        ("[smtp]\nhost = here\n[MyTask]\nname = mine", {}),
    ],
)
def test_what_luigi_cfg_means(configure, monkeypatch, text, given):
    monkeypatch.setenv("PLACE", "données")
    configure(text)
    assert FullPipeline().given == given


def test_defaults_that_reach_nothing_are_pointed_out(configure):
    configure("[DEFAULT]\nlm_order = 2")
    with progress.collected_warnings() as warnings:
        assert FullPipeline().given == {}
    assert "[DEFAULT] lm_order" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[smtflow]\nlm_order = 2\nlm-order = 3", "sets lm_order twice"),
        ("[SMTflow]\nbeam = 2", "did you mean [smtflow]?"),
        ("[smt-flow]\nbeam = 2", "did you mean [smtflow]?"),
        ("[FullPipline]\nbeam = 2", "did you mean [FullPipeline]?"),
        ("[smtflow]\ndev = ${NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE"),
        ("[smtflow]\ndev = %(nothing)s", "nothing"),
    ],
)
def test_mistakes_get_one_line(configure, text, message):
    configure(text)
    with pytest.raises(SmtflowError) as caught:
        FullPipeline()
    [line] = str(caught.value).splitlines()
    assert line.startswith("luigi.cfg: ") and message in line


def test_status_names_a_repeated_key_in_one_line(tmp_path):
    (tmp_path / "luigi.cfg").write_text("[smtflow]\nbeam = 2\nbeam = 3")
    [line] = run("smtflow", "status", cwd=tmp_path, check=False).stderr.splitlines()
    assert "luigi.cfg" in line and "line 3" in line and "beam" in line


def test_an_empty_flag_overrides_luigi_cfg(toy, tmp_path):
    (tmp_path / "luigi.cfg").write_text("[smtflow]\nglossary = missing.tsv")
    assert luigi("FullPipeline", {**toy, "glossary": ""}, cwd=tmp_path).stdout.startswith("BLEU")
