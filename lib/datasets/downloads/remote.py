"""Files on the web, and their places in the cache of downloads. Nothing here uses the network."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import user_cache


def is_url(text: str) -> bool:
    """Tells whether a corpus's name is an HTTP or HTTPS address."""
    return text.lower().startswith(("http://", "https://"))


def beside(path: Path, suffix: str) -> Path:
    """Returns the path with one more suffix, as for a download's .lock or .part file."""
    return path.with_name(f"{path.name}.{suffix}")


class Remote(NamedTuple):
    """A file to download, with the checksum that it must have, if one is known."""

    url: str
    checksum: str = ""  # such as sha256=80f5...
    title: str = ""  # The name of a public corpus.
    # These addresses are tried in turn while the server has no such file.
    alternatives: tuple[str, ...] = ()
    # The addresses are queries, which OPUS answers with the address of the file.
    is_index: bool = False

    @property
    def name(self) -> str:
        """The name for messages, without a password or a signed query."""
        return self.title or re.sub(r"(?<=//)[^/]*@|\?.*", "", self.url)

    @property
    def path(self) -> Path:
        """The file's place in the cache of downloads, which depends on its URL and checksum."""
        file = re.sub(r"[^\w.-]", "_", unquote(urlsplit(self.url).path.rpartition("/")[2]))
        digest = value_digest([self.url, self.checksum])
        return user_cache("downloads") / f"{digest[:12]}-{file[-60:] or 'corpus'}"

    @property
    def is_ready(self) -> bool:
        """Whether the file is in the cache and has passed its checksum, if it has one.

        A file that was put there by hand has yet to be checked.
        """
        return self.path.exists() and (not self.checksum or beside(self.path, "json").exists())


class SacrebleuSet(NamedTuple):
    """One of sacrebleu's named test sets, for one language pair such as fr-en."""

    test_set: str
    language_pair: str

    @property
    def name(self) -> str:
        """The name for messages, as the user writes it."""
        return f"sacrebleu:{self.test_set}"

    @property
    def path(self) -> Path:
        """The place of the prepared test set in the cache of downloads."""
        file = re.sub(r"[^\w.-]", "_", f"sacrebleu-{self.test_set}.{self.language_pair}.zip")
        return user_cache("downloads") / file
