"""What the user's name for a corpus stands for: local files, or downloads."""

import importlib.util
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.downloads.remote import OPUS_API, Remote, SacrebleuSet, is_url
from smtflow.lib.reading.formats.names import side_files, stem_of
from smtflow.lib.reading.settings import Languages
from smtflow.lib.text.languages import parse

BUILTIN = "builtin"
_LANGUAGE_PACK = "jupyterlab_language_pack_fr_FR"

OPUS_FILES = "https://object.pouta.csc.fi"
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
    path: Path

    @property
    def name(self) -> str:
        return str(self.path)


class Origin(NamedTuple):
    """One corpus: a file with both languages, a file for each side, or the built-in catalogues."""

    layout: str  # "file", "sides" or BUILTIN
    files: list[Local] | list[Remote] | list[SacrebleuSet]
    member: str = ""  # which corpus of an archive
    # A public corpus has a known form, whatever the settings say about the user's own files.
    public: bool = False


def user_origin(text: str, split: str, settings: Languages) -> Origin:
    """A value of --train, --dev or --test."""
    if is_url(text):
        return _url(text, settings)
    if text.startswith("sacrebleu:"):
        test_set = SacrebleuSet(text.removeprefix("sacrebleu:"), "-".join(settings.languages))
        return Origin("file", [test_set], public=True)
    return _local(os.path.expanduser(text), split, settings)


def public_origin(name: str, split: str, settings: Languages) -> Origin:
    """A value of --corpus."""
    if is_url(name):
        return _url(name, settings)
    if name.lower().startswith("opus:"):
        return _opus(name[len("opus:") :], settings)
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


def _local(text: str, split: str, settings: Languages) -> Origin:
    path = Path(text)
    siblings = os.listdir(path.parent) if path.parent.is_dir() else []
    # Naming one side, as a shell's completion does, names both.
    stems = [stem_of(path.name, code) for code in settings.languages] if path.is_file() else []
    for stem in filter(None, stems if path.is_file() else [path.name.removesuffix(".")]):
        sources, references = (side_files(stem, code, siblings) for code in settings.languages)
        if sources and references:
            names = [sources[0], *(references[:1] if split == "train" else references)]
            return Origin("sides", [_regular(path.parent / name) for name in names])
        if sources or references:
            absent = f"{stem}.{settings.target_lang if sources else settings.source_lang}"
            present = path.parent / (sources or references)[0]
            if not path.is_file():
                raise bad_input(path.parent / absent, f"no such file, though {present} exists")
    archive, _, member = text.rpartition("#")
    if not path.exists() and os.path.isfile(archive):
        return Origin("file", [_regular(Path(archive))], member)
    if text == "-" or (path.exists() and not path.is_dir()):
        return Origin("file", [_regular(path)])
    sides = " and ".join(f"{text}.{code}" for code in settings.languages)
    if path.is_dir():
        raise SmtflowError(
            f"--{split}: {text} is a folder; name a corpus in it, such as {path / split}"
        )
    raise SmtflowError(f"--{split}: found neither {sides} nor a file {text}")


def _regular(path: Path) -> Local:
    if not path.is_file():
        raise bad_input(path, "the pipeline needs a regular file, which it can read more than once")
    return Local(path)


def _url(text: str, settings: Languages) -> Origin:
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
            start, end = url.removesuffix(file), file.removeprefix(f"{stem}.{settings.source_lang}")
            sides = [Remote(f"{start}{stem}.{code}{end}") for code in settings.languages]
            return Origin("sides", sides)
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
    return Origin("file", [Remote(f"{EUROPARL}/{other}-en.tgz", checksum)], public=True)


def _multi30k(split: str, settings: Languages) -> Origin:
    names = [f"{_MULTI30K_STEMS[split]}.{code}.gz" for code in settings.languages]
    if not all(name in _MULTI30K_SHA256 for name in names):
        raise SmtflowError("Multi30k has the languages de, en and fr")
    files = [Remote(f"{MULTI30K}/{name}", f"sha256={_MULTI30K_SHA256[name]}") for name in names]
    return Origin("sides", files, public=True)


def _opus(name: str, settings: Languages) -> Origin:
    if not re.fullmatch(r"[\w.+-]+(/[\w.-]+)?", name):
        raise SmtflowError(
            f"an OPUS corpus is written opus:Books or opus:Books/v1, not opus:{name}"
        )
    first, second = sorted(settings.languages)
    if "/" in name:
        url = f"{OPUS_FILES}/OPUS-{name}/moses/{first}-{second}.txt.zip"
    else:
        query = {"corpus": name, "source": first, "target": second}
        url = f"{OPUS_API}?{urlencode(query)}&preprocessing=moses&version=latest"
    return Origin("file", [Remote(url)], public=True)
