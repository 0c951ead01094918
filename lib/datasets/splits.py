"""Works out what the train, dev and test sets are made of, and fetches their downloads.

Every run uses this module, so it imports nothing slow.
"""

import datetime
import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.datasets.downloads.remote import Remote, SacrebleuSet, is_url
from smtflow.lib.datasets.gathering import LeftOut, by_reason
from smtflow.lib.datasets.origins import BUILTIN, Local, Named, Origin, public_origin, user_origins
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.names import format_of
from smtflow.lib.formats.resources.naming import is_resource
from smtflow.lib.progress import log
from smtflow.lib.settings import split_list

SPLITS = ("train", "dev", "test")
# These are the downloads that this process has made or announced. All three splits may read one
# file, which is announced only once.
_ACCOUNTED_FOR: set[Path] = set()


class Plan(NamedTuple):
    """The corpora from which one split is read."""

    # Each name that the user gave, with what it stands for.
    named: list[tuple[str, Named]]
    # The split that the origins were named for: "train" for one that is held out.
    given_as: str

    @property
    def origins(self) -> list[Origin]:
        """All the corpora, in the order of reading."""
        origins: dict[object, Origin] = {}
        for number, origin in enumerate(each for _, named in self.named for each in named.origins):
            # Either resource file of a pair names both, and users may well name the two.
            is_keyed = origin.layout == "sides" and is_resource(origin.files[0].name)
            origins.setdefault(tuple(origin.files) if is_keyed else number, origin)
        return list(origins.values())

    @property
    def left_out(self) -> list[LeftOut]:
        """The files of the folders that were left out by their names."""
        return [file for _, named in self.named for file in named.left_out]


def plan(split: str, settings: CorpusSettings) -> Plan:
    """Works out which corpora a split is read from. A held-out split has the training corpora."""

    def public(name: str, split: str) -> tuple[str, Named]:
        return name, Named([public_origin(name, split, settings)])

    if split != "train" and split not in held_out(settings):
        if text := getattr(settings, split):
            return Plan([(text, user_origins(text, split, settings))], split)
        if not _brings_own_sets(settings):
            raise SmtflowError(f"there is no {split} set: give --{split}, or allow --hold-out")
        return Plan([public("multi30k", split)], split)
    flag = "background" if settings.layer == "background" else "train"
    named = [(text, user_origins(text, "train", settings, flag)) for text in settings.train]
    corpora = settings.corpus if names_training_data(settings) else [BUILTIN]
    return Plan(named + [public(name, "train") for name in corpora], "train")


def describe(split: str, settings: CorpusSettings) -> str:
    """Describes a split's data in words, such as "data/train.fr and data/train.en"."""
    if split in held_out(settings):
        return "held out of the training data"
    parts = [_description(text, named.origins) for text, named in plan(split, settings).named]
    if split == "train":
        if not names_training_data(settings):
            parts = [f"{parts[0]}, as no --train, --corpus or --documents is given"]
        parts += [f"the documents in {settings.documents}"] * bool(settings.documents)
    limited = split == "train" and settings.max_pairs
    return " + ".join(parts) + (f" (at most {settings.max_pairs:,} pairs)" if limited else "")


def account(
    split: str, settings: CorpusSettings, tallies: Sequence[tuple[int, str]], most: int
) -> list[str]:
    """Returns lines that say which files a split was read from, and which were left out, and why.

    `tallies` are those of `write_split`. Each list names at most `most` files.
    """
    planned = plan(split, settings)
    if planned.given_as != split or (len(planned.origins) < 2 and not planned.left_out):
        return []
    read = [(origin.name, *tally) for origin, tally in zip(planned.origins, tallies, strict=False)]
    used = [f"used {name}: {pairs:,} pairs" for name, pairs, reason in read if not reason]
    more = (
        [f"used {len(used) - most:,} more corpora, which the report lists"] if used[most:] else []
    )
    left_out = [LeftOut(name, reason) for name, _, reason in read if reason] + planned.left_out
    return [*used[:most], *more, *(f"left out {line}" for line in by_reason(left_out, most))]


def _description(text: str, origins: list[Origin]) -> str:
    if len(origins) > 1:
        return f"{len(origins):,} corpora in {text}"
    [origin] = origins
    name = text if origin.public and origin.layout != BUILTIN else origin.name
    day = next(filter(None, map(_download_day, origin.files)), None)
    return f"{name} (downloaded on {day})" if day else name


def _download_day(file: Local | Remote | SacrebleuSet) -> datetime.date | None:
    """Returns the day on which a file without a checksum was downloaded, or else None.

    Only such a file may have changed on its server since.
    """
    if isinstance(file, Remote) and not file.checksum and file.path.exists():
        return datetime.date.fromtimestamp(file.path.stat().st_mtime)
    return None


def test_sets(settings: CorpusSettings) -> list[str]:
    """Returns the value of --test for each test set. That of a held-out or public one is "".

    A comma parts the sets, unless it belongs to the name of a file that exists, or to a URL.
    """
    whole, names = settings.test, split_list(settings.test)
    in_url = is_url(whole) and not any(is_url(name) or _begins_a_path(name) for name in names[1:])
    return (
        [whole] if not names or ("," in whole and (in_url or _begins_a_path(whole))) else [*names]
    )


def _begins_a_path(text: str) -> bool:
    return bool(glob.glob(glob.escape(os.path.expanduser(text)) + "*"))


def names_training_data(settings: CorpusSettings) -> bool:
    return bool(settings.train or settings.corpus or settings.documents)


def warn_of_default_corpus(settings: CorpusSettings) -> None:
    """Warns if a dev or a test set is given without training data, which is likely a mistake."""
    if (settings.dev or settings.test) and not names_training_data(settings):
        log.warning(
            "--%s is given without training data, so the model learns from the built-in corpus "
            "of software messages; name yours with --train, or confirm with --corpus builtin",
            "test" if settings.test else "dev",
        )


def held_out(settings: CorpusSettings) -> list[str]:
    """Returns the splits that are taken out of the training data."""
    if _brings_own_sets(settings) or not settings.hold_out:
        return []
    return [split for split in ("dev", "test") if not getattr(settings, split)]


def has_split(split: str, settings: CorpusSettings) -> bool:
    """Tells whether the dev or the test set exists at all, whether given or held out."""
    return bool(getattr(settings, split) or settings.hold_out or _brings_own_sets(settings))


def _brings_own_sets(settings: CorpusSettings) -> bool:
    return "multi30k" in map(str.lower, settings.corpus)


def recipe(split: str, settings: CorpusSettings) -> dict[str, Any]:
    """Returns all that decides a split's content, apart from the content of its `local_files`."""
    planned = plan(split, settings)
    facts: dict[str, Any] = {
        "split": split,
        "given_as": planned.given_as,
        "languages": list(settings.languages),
        "corpora": [_facts(origin, settings) for origin in planned.origins],
    }
    if split == "train":
        facts |= {"held_out": held_out(settings), "max_pairs": settings.max_pairs}
    return facts


def local_files(split: str, settings: CorpusSettings) -> list[Path]:
    """Returns the files that a split is read from, in order.

    A download's file does not exist until `fetch` has run.
    """
    return [file.path for origin in plan(split, settings).origins for file in origin.files]


def fetch(split: str, settings: CorpusSettings, refresh: bool = False) -> None:
    """Downloads a split's missing files, and with `refresh` those that changed on the server."""
    for origin in plan(split, settings).origins:
        for file in origin.files:
            if isinstance(file, Local):
                continue
            if isinstance(file, Remote):
                if (refresh and not file.checksum) or not file.is_ready:
                    from smtflow.lib.datasets.downloads.fetching import download

                    download(file, refresh)
                    _ACCOUNTED_FOR.add(file.path)
                elif file.path not in _ACCOUNTED_FOR and (day := _download_day(file)):
                    message = "%s: using the earlier download of %s; --force checks for a newer one"
                    log.info(message, file.name, day)
                    _ACCOUNTED_FOR.add(file.path)
            elif not file.path.exists():
                from smtflow.lib.datasets.downloads.sacrebleu_sets import prepare

                prepare(file)


def _facts(origin: Origin, settings: CorpusSettings) -> dict[str, Any]:
    facts: dict[str, Any] = {"layout": origin.layout, "files": len(origin.files)}
    if not origin.public:
        facts["encoding"] = settings.encoding
        if origin.layout == "sides" and is_resource(origin.files[0].name):
            facts["suffix"] = Path(origin.files[0].name).suffix
        if origin.layout == "file":
            facts |= {
                "suffix": format_of(origin.files[0].name),
                "member": origin.member,
                "may_be_stray": origin.may_be_stray,
                "corpus_format": settings.corpus_format,
                "columns": list(settings.columns),
                "header": settings.header,
            }
    return facts
