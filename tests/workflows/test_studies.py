import csv
import json
import re
from pathlib import Path

import pytest

from smtflow.lib.report.pages import csv_text, writing_direction
from smtflow.lib.report.plots import line_plot
from smtflow.lib.report.studies import decoder_plots, write_study
from tests.helpers import computed_by, toy_pairs, write_lines
from workflows import AlignmentStudy, DecoderStudy

SMALL_GRID = {
    "grid_add_n": "0.1",
    "grid_vocabulary_size": "100",
    "grid_null_weight": "2",
    "grid_beam": "1,5",
}


def results(settings, kind):
    folder = Path(settings["workdir"], "studies/default", kind)
    variants = json.loads((folder / "results.json").read_text())["variants"]
    with open(folder / "results.csv", newline="") as file:
        assert [row["variant"] for row in csv.DictReader(file)] == [
            each["variant"] for each in variants
        ]
    assert "<svg" in (folder / "report.html").read_text()
    return {(each["pairs"], each["topic"], each["variant"]): each for each in variants}


@pytest.mark.parametrize("with_gold", [True, False])
def test_alignment_study(toy, tmp_path, with_gold):
    if with_gold:
        toy["gold"] = write_lines(tmp_path / "gold", [links for _, _, links in toy_pairs(30)])
    computed = computed_by(toy, AlignmentStudy, sizes="60", **SMALL_GRID)
    assert computed.count("Tokenize train") == 1
    found = results(toy, "alignment")
    plain, hmm = (
        found[60, "Model 1 and Moore's changes", "plain"],
        found[60, "The HMM", "default chain"],
    )
    assert len(plain["iterations"]) == 5 and ("aer" in plain) == with_gold
    assert not with_gold or hmm["aer"] < plain["aer"]
    union, intersect = (
        found[60, "The HMM's symmetrisation", name] for name in ("union", "intersect")
    )
    assert union["links_per_word"] >= intersect["links_per_word"]
    assert computed_by(toy, AlignmentStudy, sizes="60", **SMALL_GRID) == []


def test_decoder_study(toy):
    computed = computed_by(toy, DecoderStudy, **SMALL_GRID)
    assert computed.count("TrainModel1") == 1 and "BuildLanguageModel" not in computed
    found = results(toy, "decoder")
    assert found[300, "Model 2", "stack"]["bleu"] > found[300, "Model 2", "naive"]["bleu"]
    assert found[300, "A* against the beam", "beam 1"]["solved_exactly"] > 0


@pytest.mark.parametrize(
    ("measure", "best"), [("bleu", ["3.0", "5.0"]), ("aer", ["1.0", "2.0"]), ("perplexity", [])]
)
def test_a_study_opens_with_its_variants_across_sizes(tmp_path, measure, best):
    scores = {(10, "a"): 1, (10, "b"): 3, (20, "a"): 5, (20, "b"): 2}
    rows = [
        {"pairs": pairs, "topic": "topic", "variant": name, measure: score}
        for (pairs, name), score in scores.items()
    ]
    write_study(tmp_path, dict.fromkeys(("title", "note", "command"), ""), rows, lambda _: [])
    table = (tmp_path / "report.html").read_text().partition("</table>")[0]
    assert re.findall(r"(\d\.\d)</td>", table) == ["1.0", "5.0", "3.0", "2.0"]
    assert sorted(re.findall(r"★ (\d\.\d)", table)) == best


def test_histograms_share_their_axes():
    study = [
        {"variant": "same", "sentence_bleu": scores} for scores in ([1.0] * 90, [10.0, 50.0, 100.0])
    ]
    plots = [next(decoder_plots(study, [each])) for each in study]
    tall, flat = (re.findall(r">([^<]+)</text>", plot) for plot in plots)
    assert tall == flat


def test_a_line_runs_in_the_direction_of_its_language_and_not_of_its_first_word():
    assert writing_direction("Donald Trump رئيس الولايات المتحدة") == "rtl"
    assert writing_direction("שלום is a greeting in Hebrew") == "ltr"


def test_plot_labels_and_cells_stay_text():
    svg = line_plot("$x$ <script>", "x", "y", {"$\\bad{$ 日本語": [(1, 2)], "b": [(1, 3)]})
    assert "$x$ &lt;script&gt;" in svg and "$\\bad{$ 日本語" in svg
    assert csv_text([{"text": "=1+1", "number": -2.5}]).splitlines()[1] == "'=1+1,-2.5"
