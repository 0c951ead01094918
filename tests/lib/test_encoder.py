"""The encoder's forward pass and files. ENCODER_PYTHON names a Python that has `transformers`."""

import json
import math
import os
import subprocess

import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from smtflow import SmtflowError
from smtflow.lib.encoder.model_files import fetched_files, identify, read_config
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.encoder.transformer import Transformer
from smtflow.lib.encoder.vectors import Encoder, _windows
from tests.helpers import run, write_encoder

MEANINGS = [["cat", "chat"], ["dog", "chien"], ["##s"], ["猫"], ["犬"]]
SEQUENCES = [[0, 4, 5, 2], [0, 6, 7, 2], [0, 8, 4, 4, 6, 2]]
THEIRS = """
import json, sys, torch, transformers
model = transformers.AutoModel.from_pretrained(sys.argv[1]).eval()
found = [model(torch.tensor([ids]))[0][0].tolist() for ids in json.loads(sys.argv[2])]
print(json.dumps(found))
"""


def ours(name):
    config, _, weights = fetched_files(str(name))
    model = Transformer(read_config(config, str(name)), weights)
    return [each[:, 0] for each in model.run(SEQUENCES, range(model.depth, model.depth + 1))]


def by_the_formulas(weights, ids, first_position):
    def dense(x, name):
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def normalised(x, name):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return x * weights[f"{name}.LayerNorm.weight"] + weights[f"{name}.LayerNorm.bias"]

    rows = {"word": ids, "position": first_position + np.arange(len(ids)), "token_type": 0}
    x = sum(weights[f"embeddings.{kind}_embeddings.weight"][at] for kind, at in rows.items())
    x = normalised(x.astype(float), "embeddings")
    for layer in (f"encoder.layer.{n}" for n in range(3)):
        parts = (dense(x, f"{layer}.attention.self.{role}") for role in ("query", "key", "value"))
        heads = []
        for query, key, value in zip(*(np.split(part, 4, axis=1) for part in parts), strict=True):
            scores = np.exp(query @ key.T / 4)
            heads.append(scores / scores.sum(1, keepdims=True) @ value)
        attended = dense(np.hstack(heads), f"{layer}.attention.output.dense")
        x = normalised(x + attended, f"{layer}.attention.output")
        inner = dense(x, f"{layer}.intermediate.dense")
        inner *= (1 + np.vectorize(math.erf)(inner / math.sqrt(2))) / 2
        x = normalised(x + dense(inner, f"{layer}.output.dense"), f"{layer}.output")
    return x


@pytest.mark.parametrize(("kind", "first_position"), [("bert", 0), ("xlm-roberta", 2)])
def test_the_forward_pass_follows_the_formulas(tmp_path, kind, first_position):
    weights = load_file(write_encoder(tmp_path, MEANINGS, kind) / "model.safetensors")
    for ids, found in zip(SEQUENCES, ours(tmp_path), strict=True):
        assert found == pytest.approx(by_the_formulas(weights, ids, first_position), abs=1e-4)


@pytest.mark.skipif("ENCODER_PYTHON" not in os.environ, reason="ENCODER_PYTHON is not set")
@pytest.mark.parametrize("kind", ["bert", "xlm-roberta", RECOMMENDED])
def test_the_vectors_are_those_of_transformers(tmp_path, kind):
    name = kind if kind == RECOMMENDED else write_encoder(tmp_path, MEANINGS, kind)
    command = os.environ["ENCODER_PYTHON"], "-c", THEIRS, name, json.dumps(SEQUENCES)
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert np.concatenate(ours(name)) == pytest.approx(np.concatenate(theirs), abs=1e-4)


def test_weights_may_have_a_prefix_and_old_names(tmp_path):
    path = write_encoder(tmp_path, MEANINGS) / "model.safetensors"
    before = ours(tmp_path)
    weights = {
        f"bert.{k}".replace("Norm.weight", "Norm.gamma"): v for k, v in load_file(path).items()
    }
    save_file(weights, path)
    assert np.array_equal(np.concatenate(before), np.concatenate(ours(tmp_path)))


def test_weights_may_be_bfloat16(tmp_path):
    path = write_encoder(tmp_path, MEANINGS) / "model.safetensors"
    before = np.concatenate(ours(tmp_path))
    save_file({k: v.astype(ml_dtypes.bfloat16) for k, v in load_file(path).items()}, path)
    assert np.concatenate(ours(tmp_path)) == pytest.approx(before, abs=0.1)


def test_a_sentences_vector_is_pooled_as_the_model_declares(tmp_path):
    write_encoder(tmp_path, MEANINGS)
    last, chance = ours(tmp_path)[0], np.random.default_rng(0)
    assert Encoder(str(tmp_path)).sentence_vectors(["cat chat"])[0] == pytest.approx(
        last.mean(0), abs=1e-5
    )
    kinds = {"": "Transformer", "1": "Pooling", "2": "Dense", "3": "Normalize"}
    files = {
        "modules.json": [{"path": at, "type": f"a.models.{kind}"} for at, kind in kinds.items()],
        "1/config.json": {"pooling_mode_cls_token": True, "pooling_mode_mean_tokens": False},
        "2/config.json": {"activation_function": "torch.nn.modules.activation.Tanh"},
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps(content))
    with pytest.raises(SmtflowError, match=r"needs 2/model\.safetensors"):
        Encoder(str(tmp_path)).sentence_vectors(["cat"])
    weight, bias = chance.normal(0, 0.1, (8, 64)), chance.normal(size=8)
    save_file({"linear.weight": weight, "linear.bias": bias}, tmp_path / "2/model.safetensors")
    wanted = np.tanh(weight @ last[0] + bias)
    found, empty = Encoder(str(tmp_path)).sentence_vectors(["cat chat", ""])
    assert found == pytest.approx(wanted / np.linalg.norm(wanted), abs=1e-4) and not empty.any()


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "file/hub"))
    done = run("smtflow", "align", "--encoder", RECOMMENDED, input="a ||| b\n", check=False)
    assert "set HF_HOME" in done.stderr and "online" not in done.stderr


def test_each_word_has_its_own_sub_words(tmp_path):
    encoder = Encoder(str(write_encoder(tmp_path, MEANINGS)))
    [found, empty] = encoder.word_vectors([["cats", "\t", "chien"], []])
    assert (found.starts.tolist(), found.ends.tolist()) == ([0, 2, 2], [2, 2, 3])
    assert found.best_of(np.array([[1.0], [3], [2]])).ravel().tolist() == [3, -np.inf, 2]
    assert not len(empty.vectors) and not len(encoder.word_vectors([["cats"] * 2001])[0].vectors)


@pytest.mark.parametrize("length", [0, 1, 16, 17, 100])
def test_windows_keep_each_position_once(length):
    windows = [[range(length)[part] for part in window] for window in _windows(length, 16)]
    assert [n for _, kept in windows for n in kept] == list(range(length))
    assert all(len(read) <= 16 and set(kept) <= set(read) for read, kept in windows)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        (
            "config.json",
            '{"model_type": "gpt2"}',
            "must be a BERT or XLM-R model, and this is gpt2",
        ),
        ("config.json", "[", "not a model's configuration"),
        ("tokenizer.json", "{}", "damaged"),
        ("model.safetensors", "pickle", "damaged"),
        ("model.safetensors", None, "it has no model.safetensors"),
    ],
)
def test_a_faulty_folder_is_refused(tmp_path, file, content, message):
    (write_encoder(tmp_path, MEANINGS) / file).unlink()
    if content:
        (tmp_path / file).write_text(content)
    with pytest.raises(SmtflowError, match=message):
        Encoder(str(tmp_path))


def test_without_the_extra_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(SmtflowError, match=r"pip install 'smtflow\[encoder\]'"):
        identify(RECOMMENDED)


def test_offline_one_line_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    done = run("smtflow", "align", "--encoder", RECOMMENDED, input="a ||| b\n", check=False)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and "go online once, or give --encoder a folder" in line
