"""Small builders that tests of several packages share."""

import hashlib
import json
import random
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from luigi import build

from smtflow.lib.align.links.link_arrays import AlignedPairs, build_links
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs, write_corpus
from smtflow.lib.settings import flag
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint
from workflows import FullPipeline


def lines_of(path):
    return Path(path).read_bytes().decode().removesuffix("\n").split("\n")


def write_lines(path, lines):
    Path(path).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def links_of(line):
    return [tuple(map(int, link.split("-"))) for link in line.split()]


def corpus_of(folder, sources, targets):
    pairs = ((a.split(), b.split()) for a, b in zip(sources, targets, strict=True))
    return write_corpus(folder / "corpus", pairs)


def aligned_corpus(folder, sources, targets, links):
    corpus = corpus_of(folder, sources, targets)
    with write_checkpoint(folder / "alignment", "alignment") as writer:
        for pairs in corpus.read(Pairs):
            writer.add(AlignedPairs(pairs, build_links([links_of(links[n]) for n in pairs.lines])))
        writer.summary = corpus.summary(CorpusSummary)
    return Checkpoint(folder / "alignment")


NOUNS = {"chat": "cat", "chien": "dog", "oiseau": "bird", "cheval": "horse", "homme": "man"}
COLOURS = {"noir": "black", "blanc": "white", "rouge": "red", "vert": "green"}
VERBS = {"voit": "sees", "suit": "follows", "aime": "likes", "cherche": "seeks"}
ARTICLES = {"le": "the", "un": "a"}


def toy_pairs(count, seed=0):
    """French and English sentences, tokenised, whose adjectives change sides; and their links."""
    chance = random.Random(seed)
    for _ in range(count):
        kinds, order = [], []
        for ending in (VERBS, {".": "."}):
            coloured = chance.random() < 0.6
            order += [len(kinds) + n for n in ((0, 2, 1, 3) if coloured else (0, 1, 2))]
            kinds += [ARTICLES, NOUNS, *[COLOURS] * coloured, ending]
        words = [chance.choice(list(kind.items())) for kind in kinds]
        links = sorted((i, j) for j, i in enumerate(order))
        yield (
            " ".join(french for french, _ in words),
            " ".join(words[i][1] for i in order),
            " ".join(f"{i}-{j}" for i, j in links),
        )


def write_toy(prefix, count, seed=0, noise=0.0):
    """Writes PREFIX.fr and PREFIX.en. Noise replaces English words at random."""
    chance = random.Random(seed)
    french, english, _ = zip(*toy_pairs(count, seed), strict=True)
    words = [*NOUNS.values(), *COLOURS.values(), *VERBS.values(), "very", "and then"]
    noisy = (
        " ".join(chance.choice(words) if chance.random() < noise else word for word in line.split())
        for line in english
    )
    write_lines(f"{prefix}.fr", french)
    write_lines(f"{prefix}.en", noisy)
    return str(prefix)


def toy_settings(folder, noise=0.0):
    """The settings of a quick pipeline on toy data in the folder."""
    return {
        "train": write_toy(folder / "train", 300, 0, noise),
        "dev": write_toy(folder / "dev", 20, 1),
        "test": write_toy(folder / "test", 40, 2),
        "workdir": str(folder / "work"),
        "tune_rounds": 1,
        "neural_width": 16,
        "word_classes": 8,
        # Some toy test sentences are in the training data, and it is the decoder that is tested.
        "translation_memory": False,
    }


def flags(settings):
    return [text for name, value in settings.items() for text in (flag(name), str(value))]


def program(name):
    return str(Path(sys.executable).with_name(name))


def run(name, *arguments, cwd=None, input="", check=True, **options):
    """Runs an installed command as a user would."""
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, input=input, capture_output=True, encoding="utf-8", timeout=300, **options
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def luigi(task, settings, *more, **options):
    return run("luigi", "--module", "workflows", task, *flags(settings), *more, **options)


def start_luigi(task, settings, *more):
    command = [program("luigi"), "--module", "workflows", task, *flags(settings), *more]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        command, text=True, start_new_session=True, preexec_fn=_hear_signals, **pipes
    )


def _hear_signals():
    """The tests may inherit an ignored SIGINT, as a background job does."""
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.SIG_DFL)


def events(settings):
    path = Path(settings["workdir"], "events.jsonl")
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def computed_by(settings, task=FullPipeline, **changes):
    """Runs a task in this process, and returns the labels of the stages that were computed."""
    before = len(events(settings))
    assert build([task(**{**settings, **changes})])
    return [event["label"] for event in events(settings)[before:]]


def stored_bytes(settings):
    """Every checkpoint and result that must not depend on how it was computed."""
    workdir = Path(settings["workdir"])
    patterns = "store/*.msgpack", "runs/*/model/*", "runs/*/metrics.json", "runs/*/*.txt"
    paths = [path for pattern in patterns for path in workdir.glob(pattern)]
    assert paths
    return {
        str(path.relative_to(workdir)): hashlib.md5(path.read_bytes()).hexdigest() for path in paths
    }


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def wait_until_resumable(pipeline, settings, stage):
    """Waits for the stage's first iteration. A pipeline that ends instead shows its errors."""
    scratch = Path(settings["workdir"], "scratch")
    wait_for(lambda: any(scratch.glob(f"{stage}-*.resume")) or pipeline.poll() is not None)
    assert pipeline.poll() is None, pipeline.communicate()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def write_encoder(folder, meanings, kind="bert", window=16, seed=0):
    """Writes a tiny encoder with random weights, in which a group of `meanings` shares a vector."""
    import numpy as np
    from safetensors.numpy import save_file
    from tokenizers import Tokenizer, models, pre_tokenizers, processors

    groups = [["<s>"], ["<pad>"], ["</s>"], ["<unk>"], *meanings]
    words = {word: n for n, group in enumerate(groups) for word in group}
    tokenizer = Tokenizer(models.WordPiece({w: n for n, w in enumerate(words)}, unk_token="<unk>"))
    tokenizer.pre_tokenizer = pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = processors.BertProcessing(("</s>", 2), ("<s>", 0))
    chance, width = np.random.default_rng(seed), 64

    def noise(*shape, scale=0.03):
        return (scale * chance.normal(size=shape)).astype(np.float32)

    weights = {
        "embeddings.word_embeddings.weight": noise(len(groups), width, scale=1)[[*words.values()]],
        "embeddings.position_embeddings.weight": noise(window, width, scale=0.1),
        "embeddings.token_type_embeddings.weight": noise(2, width),
    }
    normalised = ["embeddings"]
    for layer in (f"encoder.layer.{n}" for n in range(3)):
        normalised += f"{layer}.attention.output", f"{layer}.output"
        dense = [f"attention.self.{role}" for role in ("query", "key", "value")]
        for name in (*dense, "attention.output.dense", "intermediate.dense", "output.dense"):
            scale = 0.2 if name.endswith(("query", "key", "intermediate.dense")) else 0.03
            weights[f"{layer}.{name}.weight"] = noise(width, width, scale=scale)
            weights[f"{layer}.{name}.bias"] = noise(width)
    for name in normalised:
        weights[f"{name}.LayerNorm.weight"] = 1 + noise(width)
        weights[f"{name}.LayerNorm.bias"] = noise(width)
    config = {"model_type": kind, "num_hidden_layers": 3, "num_attention_heads": 4}
    config |= {"hidden_size": width, "intermediate_size": width, "vocab_size": len(words)}
    config |= {"max_position_embeddings": window, "pad_token_id": 1, "layer_norm_eps": 1e-5}
    folder.mkdir(exist_ok=True)
    tokenizer.save(str(folder / "tokenizer.json"))
    save_file(weights, folder / "model.safetensors", {"format": "pt"})
    (folder / "config.json").write_text(json.dumps(config))
    return folder
