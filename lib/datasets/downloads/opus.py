"""The addresses of OPUS's corpora."""

import itertools
import re
from urllib.parse import urlencode

from smtflow.lib.datasets.downloads.remote import Remote
from smtflow.lib.errors import SmtflowError
from smtflow.lib.reading.settings import Languages

OPUS_FILES = "https://object.pouta.csc.fi"
# This API answers with the address of a corpus's latest release.
OPUS_API = "https://opus.nlpl.eu/opusapi/"


def opus_remote(name: str, settings: Languages) -> Remote:
    """Returns the download of an OPUS corpus, which is named NAME or NAME/VERSION.

    OPUS spells a region pt_BR or pt_br, and lists a language pair in either order, so the download
    has an address for each possibility.
    """
    if not re.fullmatch(r"[\w.+-]+(/[\w.-]+)?", name):
        raise SmtflowError(
            f"an OPUS corpus is written opus:Books or opus:Books/v1, not opus:{name}"
        )
    pairs = list(itertools.product(*map(_spellings, sorted(settings.languages))))
    first, *others = (_address(name, *pair) for pair in pairs + [pair[::-1] for pair in pairs])
    return Remote(first, title=f"opus:{name}", alternatives=tuple(others), is_index="/" not in name)


def _spellings(code: str) -> list[str]:
    language, *variety = re.split("[-_]", code)
    usual = "_".join([language, *(p.upper() if len(p) == 2 else p.title() for p in variety)])
    return list(dict.fromkeys([usual, usual.lower()]))


def _address(name: str, first: str, second: str) -> str:
    if "/" in name:
        return f"{OPUS_FILES}/OPUS-{name}/moses/{first}-{second}.txt.zip"
    query = urlencode({"corpus": name, "source": first, "target": second})
    return f"{OPUS_API}?{query}&preprocessing=moses&version=latest"
