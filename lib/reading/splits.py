"""What the train, dev and test sets are made of. Every run asks, so this imports nothing slow."""

from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.downloads.remote import Remote
from smtflow.lib.reading.formats.names import format_of
from smtflow.lib.reading.origins import BUILTIN, Local, Origin, public_origin, user_origin
from smtflow.lib.reading.settings import CorpusSettings

SPLITS = ("train", "dev", "test")


class Plan(NamedTuple):
    origins: list[Origin]
    # The split that the origins were named for: "train" for one that is held out.
    given_as: str


def plan(split: str, settings: CorpusSettings) -> Plan:
    if split != "train" and split not in held_out(settings):
        text = getattr(settings, split)
        if not text and not _brings_own_sets(settings):
            raise SmtflowError(f"there is no {split} set: give --{split}, or allow --hold-out")
        origin = (
            user_origin(text, split, settings)
            if text
            else public_origin("multi30k", split, settings)
        )
        return Plan([origin], split)
    has_data = settings.train or settings.corpus or settings.documents
    origins = [user_origin(text, "train", settings) for text in settings.train]
    for name in settings.corpus if has_data else [BUILTIN]:
        origins.append(public_origin(name, "train", settings))
    return Plan(origins, "train")


def held_out(settings: CorpusSettings) -> list[str]:
    """The splits that are taken out of the training data."""
    if _brings_own_sets(settings) or not settings.hold_out:
        return []
    return [split for split in ("dev", "test") if not getattr(settings, split)]


def _brings_own_sets(settings: CorpusSettings) -> bool:
    return "multi30k" in map(str.lower, settings.corpus)


def uses_documents(split: str, settings: CorpusSettings) -> bool:
    """Whether the aligned documents are among the split's inputs."""
    return bool(settings.documents) and (split == "train" or split in held_out(settings))


def recipe(split: str, settings: CorpusSettings) -> dict[str, Any]:
    """All that decides the split's content, beside the content of its `local_files`."""
    origins, given_as = plan(split, settings)
    facts: dict[str, Any] = {
        "split": split,
        "given_as": given_as,
        "languages": list(settings.languages),
        "corpora": [_facts(origin, settings) for origin in origins],
    }
    if split == "train":
        facts |= {"held_out": held_out(settings), "max_pairs": settings.max_pairs}
    return facts


def local_files(split: str, settings: CorpusSettings) -> list[Path]:
    """In the order of reading. A download's file is absent until `fetch` has run."""
    return [file.path for origin in plan(split, settings).origins for file in origin.files]


def fetch(split: str, settings: CorpusSettings, refresh: bool = False) -> None:
    """Downloads what is missing; with `refresh`, also what has changed on its server."""
    for origin in plan(split, settings).origins:
        for file in origin.files:
            if isinstance(file, Local):
                continue
            if isinstance(file, Remote):
                if (refresh and not file.checksum) or not file.is_ready:
                    from smtflow.lib.reading.downloads.fetching import download

                    download(file, refresh)
            elif not file.path.exists():
                from smtflow.lib.reading.downloads.sacrebleu_sets import prepare

                prepare(file)


def _facts(origin: Origin, settings: CorpusSettings) -> dict[str, Any]:
    facts: dict[str, Any] = {"layout": origin.layout, "files": len(origin.files)}
    if not origin.public:
        facts["encoding"] = settings.encoding
        if origin.layout == "file":
            facts |= {
                "suffix": format_of(origin.files[0].name),
                "member": origin.member,
                "corpus_format": settings.corpus_format,
                "columns": list(settings.columns),
                "header": settings.header,
            }
    return facts
