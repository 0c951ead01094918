"""Resolves the user's name for a corpus into local files or downloads."""

import importlib.util
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from smtflow.lib.datasets.downloads.opus import opus_remote
from smtflow.lib.datasets.downloads.remote import Remote, SacrebleuSet, is_url
from smtflow.lib.datasets.gathering import LeftOut, gather, may_be_stray, names_many
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.formats.names import format_of, side_files, stem_of
from smtflow.lib.formats.resources.naming import partners
from smtflow.lib.reading.settings import Languages
from smtflow.lib.reading.streams import decompressed, file_stream, first_bytes
from smtflow.lib.text.languages import best_matches, is_language, parse

BUILTIN = "builtin"
_LANGUAGE_PACK = "jupyterlab_language_pack_fr_FR"

EUROPARL = "https://www.statmt.org/europarl/v7"
_EUROPARL_LANGUAGES = "bg cs da de el es et fi fr hu it lt lv nl pl pt ro sk sl sv"
_EUROPARL_SHA256 = {"fr": "80f5d52113e23bfe51f890569ed69d2a1348127bca0894d07d1d23e0d0fac1e9"}
MULTI30K = (
    "https://raw.githubusercontent.com/multi30k/dataset/"
    "a3d2e0d26b56f3846f66a952536ffed4e401d05a/data/task1/raw"
)
_MULTI30K_STEMS = {"train": "train", "dev": "val", "test": "test_2016_flickr"}
_MULTI30K_SHA256 = {
    "train.en.gz": "d79cfa999dd4c51d2cb42499b6796d5a882c3a8a961923c25a898c90f8bbd56f",
    "train.fr.gz": "622e75069e9f4c577425c4f277116ce66e63a2401c0a2312d90073cb12379a3c",
    "train.de.gz": "726e39b2fa9eb9ffb6dc763fb35a179f80fae06ffc5d28b6ace5faa883de28a6",
    "val.en.gz": "14f7d25ddd868909a9213e361768460edcacdd6ab9d1e77b92560dc10c10dc28",
    "val.fr.gz": "ca3106f1a72390591d25f6c45cb4cd39dec4cd3f123e099748a3ce5256c160e9",
    "val.de.gz": "f0cba2f995189cf5770f29a8a9a537a3ad3f51657ad873405082ff6863a5e75a",
    "test_2016_flickr.en.gz": "611d361c6334bc7246101d48097c13cf5c4413c5befc793cc629934359d532d9",
    "test_2016_flickr.fr.gz": "6d326e188d259fb1d04ac19eae3af956559b3a0b93d7635e56c90987c40c8b90",
    "test_2016_flickr.de.gz": "9204244e408ccb38d2a55cfcd344df15005fc42a07a6e55ca6c52b6ababb8cc8",
}


class Local(NamedTuple):
    """A corpus file on this machine."""

    path: Path

    @property
    def name(self) -> str:
        """The file's name in messages, which is its path."""
        return str(self.path)


class Origin(NamedTuple):
    """One corpus: a file with both languages, a file for each side, or the built-in catalogues."""

    layout: str  # "file", "sides" or BUILTIN
    files: list[Local] | list[Remote] | list[SacrebleuSet]
    member: str = ""  # which corpus of an archive
    # A public corpus has a known form, whatever the settings say about the user's own files.
    public: bool = False
    # It was found in a folder, and may hold other data than sentence pairs.
    may_be_stray: bool = False

    @property
    def name(self) -> str:
        """The corpus's name in messages."""
        if self.layout == BUILTIN:
            return "the built-in corpus"
        names = " and ".join(file.name for file in self.files[:2])
        return f"{names}#{self.member}" if self.member else names


class Named(NamedTuple):
    """The corpora that one value of a flag such as --train stands for."""

    origins: list[Origin]
    # These files of a folder are not corpora, or belong to another split.
    left_out: Sequence[LeftOut] = ()


def user_origins(text: str, split: str, settings: Languages, flag: str = "") -> Named:
    """Resolves a value of --train, --dev or --test into its corpora, without downloading."""
    if is_url(text):
        return Named([_url(text, settings)])
    if text.startswith("sacrebleu:"):
        test_set = SacrebleuSet(text.removeprefix("sacrebleu:"), "-".join(settings.languages))
        return Named([Origin("file", [test_set], public=True)])
    text = os.path.expanduser(text)
    if origin := _local(text, split, settings):
        return Named([origin])
    if names_many(text):
        corpora, left_out = gather(text, split, settings)
        origins = [
            _local_files(files, split)._replace(may_be_stray=may_be_stray(files))
            for files in corpora
        ]
        return Named(origins, left_out)
    sides = " and ".join(f"{text}.{code}" for code in settings.languages)
    advice = _other_languages(Path(text), settings)
    raise SmtflowError(f"--{flag or split}: found neither {sides} nor a file {text}{advice}")


def public_origin(name: str, split: str, settings: Languages) -> Origin:
    """Resolves a value of --corpus into a public corpus, without downloading it."""
    if is_url(name):
        return _url(name, settings)
    if name.lower().startswith("opus:"):
        return Origin("file", [opus_remote(name[len("opus:") :], settings)], public=True)
    match name.lower():
        case "builtin":
            return _builtin(settings)
        case "europarl":
            return _europarl(settings)
        case "multi30k":
            return _multi30k(split, settings)
    raise SmtflowError(
        f"--corpus takes europarl, multi30k, builtin, opus:NAME or a URL, not {name!r}; "
        "name your own files with --train"
    )


def public_name(text: str) -> str:
    """Returns the name of a file or a URL without what is private: its folder, or its password."""
    if is_url(text):
        return Remote(text).name
    is_local = text.startswith((".", "~")) or os.path.isabs(text) or os.path.exists(text)
    return Path(os.path.abspath(text)).name if is_local else text


def _local(text: str, split: str, settings: Languages) -> Origin | None:
    """Returns the corpus that a path, a stem or ARCHIVE#MEMBER names, or else None."""
    path = Path(text)
    siblings = os.listdir(path.parent) if path.parent.is_dir() else []
    for pair in partners([path], settings.languages) if path.is_file() else ():
        return _local_files(pair, split)
    # Naming one side, as a shell's completion does, names both.
    stems = [stem_of(path.name, code) for code in settings.languages] if path.is_file() else []
    for stem in filter(None, stems if path.is_file() else [path.name.removesuffix(".")]):
        sources, references = (
            side_files(stem, code, siblings) for code in _as_spelt(stem, settings, siblings)
        )
        if sources and references:
            return _local_files([path.parent / name for name in [sources[0], *references]], split)
        if sources or references:
            absent = f"{stem}.{settings.target_lang if sources else settings.source_lang}"
            present = path.parent / (sources or references)[0]
            advice = _other_languages(path.parent / stem, settings)
            # A lone corpus.fr may hold both languages.
            if not path.exists() or (advice and path.is_file() and not _has_two_sides(path)):
                cause = f"no such file, though {present} exists{advice}"
                raise bad_input(path.parent / absent, cause)
    archive, _, member = text.rpartition("#")
    if not path.exists() and os.path.isfile(archive):
        return Origin("file", [_regular(Path(archive))], member)
    if text == "-" or (path.exists() and not path.is_dir()):
        return Origin("file", [_regular(path)])
    return None


def _as_spelt(stem: str, settings: Languages, siblings: list[str]) -> list[str]:
    """Returns the two language codes as the files spell them, so that fra finds train.fr.

    A code is replaced only if exactly one spelling fits it.
    """
    prefix = f"{stem}."
    codes = sorted({n[len(prefix) :].partition(".")[0] for n in siblings if n.startswith(prefix)})
    others = [
        code for code in codes if code not in settings.languages and not format_of(f"a.{code}")
    ]
    spelt = []
    for label in settings.languages:
        fitting = [] if side_files(stem, label, siblings) else best_matches(label, others)
        spelt.append(others[fitting[0]] if len(fitting) == 1 else label)
    return spelt if spelt[0] != spelt[1] else list(settings.languages)


def _local_files(paths: list[Path], split: str) -> Origin:
    files = [_regular(path) for path in (paths[:2] if split == "train" else paths)]
    return Origin("sides" if len(files) > 1 else "file", files)


def _other_languages(stem: Path, settings: Languages) -> str:
    """Returns advice on the language flags if a stem's files are in other languages, or ""."""
    siblings = os.listdir(stem.parent) if stem.parent.is_dir() else []
    prefix = f"{stem.name}."
    codes = {n.removeprefix(prefix).partition(".")[0] for n in siblings if n.startswith(prefix)}
    codes = {code for code in codes if side_files(stem.name, code, siblings)}
    found = sorted(code for code in codes - set(settings.languages) if _is_language_code(code))
    missing = [
        flag
        for flag, code in zip(("--source-lang", "--target-lang"), settings.languages, strict=True)
        if code not in codes
    ]
    if not found or len(found) < len(missing):
        return ""
    flags = " ".join(f"{flag} {code}" for flag, code in zip(missing, found, strict=False))
    return f"; for {', '.join(prefix + code for code in found)}, name the languages, as in {flags}"


def _is_language_code(suffix: str) -> bool:
    """Tells whether a suffix is a language's code, and not a file type such as .mo or .sh."""
    return is_language(suffix) and not format_of(f"a.{suffix}") and suffix != "sh"


def _has_two_sides(path: Path) -> bool:
    head, _ = first_bytes(decompressed(file_stream(path)).blocks)
    return b"\t" in head or b"|||" in head


def _regular(path: Path) -> Local:
    if not path.is_file():
        raise bad_input(path, "the pipeline needs a regular file, which it can read more than once")
    return Local(path)


def _url(text: str, settings: Languages) -> Origin:
    """Resolves a URL into one download, or one for each side.

    Its fragment may give a checksum and a member of an archive, joined by &.
    """
    url, _, fragment = text.partition("#")
    checksum = member = ""
    for part in filter(None, fragment.split("&")):
        if re.fullmatch(r"sha256=[0-9a-f]{64}|md5=[0-9a-f]{32}", part.lower()):
            checksum = part.lower()
        elif "=" in part:
            raise SmtflowError(f"a checksum is written #sha256= and 64 digits, not #{part}")
        else:
            member = part
    try:
        address = urlsplit(url)
    except ValueError as error:
        raise SmtflowError(f"{url} is not a valid URL ({error})") from None
    file = address.path.rpartition("/")[2]
    if not (fragment or address.query):
        if file and "." not in file:
            return Origin("sides", [Remote(f"{url}.{code}") for code in settings.languages])
        if stem := stem_of(file, settings.source_lang):
            start, end = url.removesuffix(file), file[len(f"{stem}.{settings.source_lang}") :]
            target = Remote(f"{start}{stem}.{settings.target_lang}{end}")
            return Origin("sides", [Remote(url), target])
    return Origin("file", [Remote(url, checksum)], member)


def _builtin(settings: Languages) -> Origin:
    if {parse(code)[0] for code in settings.languages} != {"fr", "en"}:
        raise SmtflowError(
            f"the built-in corpus is French and English; for {' to '.join(settings.languages)}, "
            "name a corpus with --train or --corpus"
        )
    package = importlib.util.find_spec(_LANGUAGE_PACK)
    if package is None or package.origin is None:
        raise SmtflowError(f"the built-in corpus needs the package {_LANGUAGE_PACK}: reinstall")
    catalogs = sorted(Path(package.origin).parent.glob("locale/*/LC_MESSAGES/*.mo"))
    return Origin(BUILTIN, [Local(path) for path in catalogs], public=True)


def _europarl(settings: Languages) -> Origin:
    other, *rest = set(settings.languages) - {"en"}
    if rest or other not in _EUROPARL_LANGUAGES.split():
        raise SmtflowError(f"Europarl pairs en with one of: {_EUROPARL_LANGUAGES}")
    checksum = f"sha256={_EUROPARL_SHA256[other]}" if other in _EUROPARL_SHA256 else ""
    return Origin("file", [Remote(f"{EUROPARL}/{other}-en.tgz", checksum, "europarl")], public=True)


def _multi30k(split: str, settings: Languages) -> Origin:
    names = [f"{_MULTI30K_STEMS[split]}.{code}.gz" for code in settings.languages]
    if not all(name in _MULTI30K_SHA256 for name in names):
        raise SmtflowError("Multi30k has the languages de, en and fr")
    files = [Remote(f"{MULTI30K}/{name}", f"sha256={_MULTI30K_SHA256[name]}") for name in names]
    return Origin("sides", files, public=True)
