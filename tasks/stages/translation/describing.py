"""Describes what a model was made from, for its folder and for its report."""

import collections
import importlib.metadata
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smtflow.lib.datasets import splits
from smtflow.lib.datasets.origins import Local, public_name
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.lib.settings import as_text, declared
from smtflow.lib.store.digests import file_digest
from smtflow.tasks.configuration.settings import PATHS, PIPELINE_GROUPS, RunSettings
from smtflow.tasks.stage import Stage
from smtflow.tasks.stages.corpus.align_documents import AlignDocuments
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from smtflow.tasks.stages.update.top_layer import TokenizeTop

# The card has fields of their own for these.
_NOT_SETTINGS = (
    *("source_lang", "target_lang", "train", "background", "dev", "test", "corpus"),
    *("documents", "monolingual"),
)


def card_of(stages: list[Stage], decode: Stage) -> dict[str, Any]:
    """Returns a model's release, languages, corpora and changed settings, without any path.

    `stages` are all those of its run, and `decode` is one of its Decode stages.
    """
    corpora = [entry for stage in stages for entry in _corpora(stage)]
    texts = decode.pick(LanguageModelSettings).monolingual
    corpora += [_corpus("monolingual", [Path(each)], Path(each).parent) for each in texts]
    return {
        "release": importlib.metadata.version("smtflow"),
        "languages": list(decode.pick(CorpusSettings).languages),
        "is_update": bool(decode.family.base),
        "corpora": corpora,
        "settings": _changed_settings(stages, decode),
    }


def _corpora(stage: Stage) -> Iterator[dict[str, Any]]:
    """Yields an entry for each corpus that a stage reads."""
    if isinstance(stage, AlignDocuments):
        folder = Path(stage.settings()["documents"])
        yield _corpus("documents", [p for p in stage.files() if folder in p.parents], folder.parent)
    if not isinstance(stage, DownloadCorpus) or stage.kept:
        return
    plan = splits.plan(stage.split, stage.pick(CorpusSettings))
    role = "background" if stage.is_background else stage.split
    origins = plan.origins if plan.given_as == stage.split else []
    namesakes = collections.defaultdict(list)
    for first in (each.files[0].path for each in origins):
        namesakes[first.name].append(os.path.abspath(first.parent))
    for origin, (pairs, _) in zip(origins, stage.notes["tallies"], strict=False):
        paths = [file.path for file in origin.files]
        # A file's name has only as many folders as tell it from other corpora's.
        folders = [*namesakes[paths[0].name], *(os.path.abspath(each.parent) for each in paths)]
        entry = _corpus(role, paths, Path(os.path.commonpath(folders))) | {"pairs": pairs}
        for n, file in enumerate(entry["files"]):
            if not isinstance(origin.files[n], Local):
                file["name"] = origin.files[n].name
        yield entry


def _corpus(role: str, files: list[Path], folder: Path) -> dict[str, Any]:
    described = [
        {
            "name": Path(os.path.relpath(path, folder)).as_posix(),
            "bytes": path.stat().st_size,
            "xxh128": file_digest(path),
        }
        for path in files
    ]
    return {"role": role, "pairs": None, "files": described}


def _changed_settings(stages: list[Stage], decode: Stage) -> dict[str, str]:
    """Returns the settings that can change a model and are not the defaults, as they are typed."""
    rules = declared(*(group for group in PIPELINE_GROUPS if group is not RunSettings))
    given = dict(decode.given)
    for stage in stages:
        # A stage's own section of luigi.cfg may override the workflow's settings.
        own = {} if stage.is_background else stage.settings()
        given |= {name: stage.given[name] for name in own.keys() & stage.given.keys()}
    return {
        name: public_name(given[name]) if name in PATHS else as_text(given[name])
        for name in sorted(given.keys() & rules.keys() - {*_NOT_SETTINGS})
        if given[name] != rules[name].default_under(given)
    }


def account_of_pairs(decode: Stage) -> list[tuple[str, int]]:
    """Returns the steps from the files to training, each with the pairs that it adds or takes."""
    from smtflow.lib.corpus.preparation import TrainingSummary
    from smtflow.lib.reading.chunks import TextSummary

    corpus = decode.in_base(Tokenize) if decode.family.base else decode.relative(Tokenize)
    text = corpus.relative(DownloadCorpus, split="train")
    read, filtered, sentences = (
        each.checkpoint().summary(TextSummary).pairs for each in (text, *corpus.inputs.values())
    )
    files = "the files of the last full build" if decode.family.base else "the files"
    steps = [
        (f"read from {files}", sum(pairs for pairs, _ in text.notes["tallies"])),
        ("aligned in the documents", text.notes["documents"]),
        *((f"held out as the {split} set", -pairs) for split, pairs in text.notes["held"].items()),
    ]
    steps += [
        ("beyond --max-pairs", read - sum(pairs for _, pairs in steps)),
        ("dropped by --filter", filtered - read),
        ("cut as sentences out of pairs that are too long", sentences),
    ]
    dropped = corpus.checkpoint().summary(TrainingSummary).dropped
    steps += [(f"dropped: {reason}", -pairs) for reason, pairs in dropped.items()]
    if decode.family.base:
        top = decode.relative(TokenizeTop).checkpoint().summary(TrainingSummary)
        steps.append(("added by the update, after the same steps", top.pairs))
    return [step for step in steps if step[1]]
