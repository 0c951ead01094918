"""The phrase-based searches against a brute force that shares none of their code."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.neural.joint_model import network as neural
from smtflow.lib.neural.joint_model.stored import read_neural_model
from smtflow.lib.phrases.listing import pairs_at, source_phrases
from smtflow.lib.phrases.table import PhraseTable
from smtflow.lib.progress import collected_warnings
from smtflow.lib.search.features import DEFAULT_WEIGHTS, NAMES, OF_BACKGROUND
from smtflow.lib.search.hypotheses import GAP, MASK, SIGNATURE, begin, extend, new_graph
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.system import System

UNPRUNED = {"beam": 0, "beam_threshold": 0, "option_limit": 2}
SENTENCES = ["chat", "le chat noir", "un chien voit le", "rouge oiseau zzz aime", "suit un homme ."]
TURNS = ("monotone", "swap", "discontinuous")

OWN_NAMES = [name for name in NAMES if name not in OF_BACKGROUND]


class BruteForce:
    def __init__(self, parts, jump):
        self.table = parts["phrases"].summary(PhraseTable)
        self.text_model = read_text_model(parts["wording"])
        self.models = {name: parts[name].summary(LanguageModel) for name in parts if "lm" in name}
        self.network = read_neural_model(parts["neural"]) if "neural" in parts else None
        self.jump = jump
        phrases = self.table.phrases
        self.rows = {
            source: [*pairs_at(phrases, [*numbers[:2]])]
            for source, numbers in source_phrases(phrases).items()
        }

    def derivations(self, source, left=None, last=0):
        left = set(range(len(source))) if left is None else left
        if not left:
            yield []
        for start in left:
            for end in range(start + 1, len(source) + 1):
                if end - 1 not in left:
                    break
                if abs(start - last) > self.jump or (
                    start > min(left) and end - min(left) > self.jump
                ):
                    continue
                for row in self.rows.get(tuple(source[start:end]), [None] * (end == start + 1)):
                    for rest in self.derivations(source, left - set(range(start, end)), end):
                        yield [(start, end, row), *rest]

    def translations(self, tokens):
        source = self.text_model.source_vocabulary.ids(tokens).tolist()
        return [self.features(tokens, source, steps) for steps in self.derivations(source)]

    def features(self, tokens, source, steps):
        total = Counter()
        words, places = [], []
        edges = [(-1, 0), *(step[:2] for step in steps), (len(source), None)]
        for n, (start, end, row) in enumerate(steps):
            own = [-1] if row is None else row.target
            links = [] if row is None else row.links
            sources = [[start + i for i, k in links if k == j] for j in range(len(own))]
            words += own
            places += [start + 1] if row is None else [s[-1] + 1 if s else None for s in sources]
            total.update(phrases=1, words=len(own), distortion=abs(start - edges[n][1]))
            if row is None:
                total["fallbacks"] += 1
                continue
            total.update(dict(zip(NAMES, row.scores, strict=False)))
            total.update(
                seen_once=int(row.times_seen == 1),
                seen_twice=int(row.times_seen == 2),
            )
            total["unlinked_source"] += end - start - len({i for i, _ in links})
            total["unlinked_target"] += sum(not each for each in sources)
            for side, name in enumerate(("previous", "next")):
                before, after = edges[n + side], edges[n + side + 1]
                turn = 0 if after[0] == before[1] else 1 if after[1] == before[0] else 2
                total[f"{name}_{TURNS[turn]}"] += row.reordering[3 * side + turn]
        for name, feature in (("lm", "word_lm"), ("class-lm", "class_lm")):
            model = self.models[name]
            total[feature] = model.ngrams.score(
                int(model.tokens[w]) if w >= 0 else model.ngrams.unknown for w in words
            )
        if self.network:
            total.update(self.neural(source, words, places))
        text = [
            self.text_model.target_vocabulary.word(w) if w >= 0 else tokens[i - 1]
            for w, i in zip(words, places, strict=True)
        ]
        total["characters"] = sum(len(t) for t, w in zip(text, words, strict=True) if w >= 0) / 5
        return " ".join(text), total

    def neural(self, source, words, places):
        model, total = self.network, Counter()
        inputs = [model.source_ids[w] if w >= 0 else neural.RARE for w in source]
        inputs = [neural.BEGIN] * (neural.REACH + 1) + inputs + [neural.END] * (neural.REACH + 1)
        outputs = [model.target_ids[w] if w >= 0 else neural.RARE for w in words] + [neural.END]
        past, last = [neural.BEGIN] * neural.HISTORY, 0

        def score(net, i, outcome):
            places = zip(inputs[i:], np.diff(net.starts), strict=False)
            window = np.hstack([net.embeddings[:, word, :width] for word, width in places])
            hidden = (
                np.einsum("nk,nkh->nh", window, net.source_weights).ravel() + net.hidden_bias[0]
            )
            hidden += sum(net.history[w * neural.HISTORY + k] for k, w in enumerate(past))
            return float(np.maximum(hidden, 0) @ net.output[outcome] + net.output_bias[outcome])

        for word, i in zip(outputs, [*places, len(source) + 1], strict=True):
            total["neural_jump"] += score(
                model.jumps, last, i - last + neural.FARTHEST if i else -1
            )
            last = i or last
            total["neural_word"] += score(model.words, last, word)
            past = [word, *past[:-1]]
        return total


def system_with(parts, tmp_path, seed, **settings):
    """Seed 0 has the default weights; the others have random ones, some negative."""
    chance = random.Random(seed)
    weights = {
        name: w + (chance.gauss(0, 0.25) if seed else 0) for name, w in DEFAULT_WEIGHTS.items()
    }
    save(tmp_path / "weights", "weights", {"weights": weights})
    parts = {**parts, "weights": Checkpoint(tmp_path / "weights")}
    return System(Model(parts, DecodeSettings(**settings))), lambda f: sum(
        weights[n] * f[n] for n in OWN_NAMES
    )


@pytest.mark.parametrize(("seed", "jump"), [(0, 6), (1, 0), (2, 2), (3, 3)])
def test_unpruned_nbest_is_the_brute_force_ranking(parts, tmp_path, seed, jump):
    system, score = system_with(parts, tmp_path, seed, **UNPRUNED, distortion_limit=jump)
    brute = BruteForce(parts, jump)
    for line in SENTENCES:
        best = {}
        for text, features in sorted(brute.translations(line.split()), key=lambda t: -score(t[1])):
            best.setdefault(text, features)
        found = system.translate([line], 10)[0]
        assert len(found) == min(10, len(best))
        wanted = [score(features) for features in best.values()][:10]
        assert [each.score for each in found] == pytest.approx(wanted, abs=1e-3)
        for each in found:
            assert each.score == pytest.approx(score(each.features), abs=1e-4)
            assert each.features == pytest.approx(
                {n: best[each.text][n] for n in OWN_NAMES}, abs=1e-3
            )


@pytest.mark.parametrize("with_network", [True, False])
def test_astar_equals_brute_force_where_the_beam_errs(parts, tmp_path, with_network):
    parts = {name: part for name, part in parts.items() if with_network or name != "neural"}
    brute, errors = BruteForce(parts, 6), 0
    everything = {line: brute.translations(line.split()) for line in SENTENCES}
    for seed in range(6):
        system, score = system_with(parts, tmp_path, seed, decoder="astar", beam=1, option_limit=2)
        for line, translations in everything.items():
            [[found]] = system.translate([line])
            assert found.score == pytest.approx(max(score(f) for _, f in translations), abs=1e-3)
            assert found.beam_error >= 0
            errors += found.beam_error > 0
    assert errors


def test_astar_says_when_it_falls_back(parts, tmp_path):
    segment = [SENTENCES[2]]
    with collected_warnings() as warnings:
        [[found]] = system_with(parts, tmp_path, 0, decoder="astar", astar_budget=3)[0].translate(
            segment
        )
    assert found.beam_error is None
    assert found.text == system_with(parts, tmp_path, 0)[0].translate(segment)[0][0].text
    assert "falls back on the beam" in warnings[0]


def test_narrow_searches_never_run_into_a_dead_end(parts, tmp_path):
    chance, words = random.Random(0), [*" ".join(SENTENCES).split(), "<b>", "7"]
    for seed, jump in enumerate((1, 2, 5, 40)):
        system, _ = system_with(parts, tmp_path, seed, beam=1, distortion_limit=jump)
        tokens = chance.choices(words, k=150)
        [found] = system.translate([" ".join(tokens)])[0]
        for verbatim in ("<b>", "7", "zzz"):
            assert found.tokens.count(verbatim) == tokens.count(verbatim)


def test_different_coverages_never_share_a_signature(parts):
    system = System(Model(parts, DecodeSettings()))
    sentence = system.model.preprocess("zzz " * 10).sentences[0]
    problem, scorers = system.model.decoder.pose(sentence), system.model.decoder.scorers
    graph, signatures = new_graph(2), {}
    begin(graph, scorers)
    for gap, mask in itertools.product(range(4), range(0, 32, 2)):
        graph.nodes[0, [GAP, MASK]] = gap, mask
        extend(graph, problem, scorers, (0, 9, 1))
        signatures[gap, mask] = graph.nodes[1, SIGNATURE]
    assert len(set(signatures.values())) == len(signatures)
