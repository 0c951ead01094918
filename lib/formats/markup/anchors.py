"""Keeps the links to a heading working after its text, and so its automatic anchor, has changed.

The heading is given its old anchor explicitly. Generators make anchors by different rules, so the
spelling is taken from a link to the heading wherever there is one.
"""

import collections
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

_FRAGMENT = re.compile(r"(?:\]\(|\]:[ \t]*+|=[\"']|ref\s++\")[^\s#\"'()]{0,500}+#([\w%.-]++)")
# These show a generator that reads `{#id}` after a heading: Hugo's shortcodes, or attribute lists.
_READS_IDS = re.compile(r"(?m)\{\{[<%] |^#.*\{:? ?#[\w.-]++ ?\}$|[)\]]\{:? ?[.#][A-Za-z]|^\{: ")
# A heading has its own anchor if it ends so.
OWN_ANCHOR = re.compile(r"\{[^{}]*?#[^{}]*+\}\s*+$|<a (?:id|name)=\"[^\"]*+\"></a>$")


class Site(NamedTuple):
    """What the pages that are translated together tell of each other."""

    fragments: dict[str, str]  # each anchor that a link names, by its letters and digits
    reads_ids: bool


def survey(pages: Iterable[str]) -> Site:
    """Finds the anchors that the pages link to, and whether their generator reads `{#id}`."""
    fragments: dict[str, str] = {}
    reads_ids = False
    for page in pages:
        for fragment in map(unquote, _FRAGMENT.findall(page)):
            if re.fullmatch(r"[\w.-]+", fragment):
                fragments.setdefault(_letters(fragment), fragment)
        reads_ids = reads_ids or bool(_READS_IDS.search(page))
    return Site(fragments, reads_ids)


class Anchors:
    """Gives the headings of one page, in their order, the anchors that they had."""

    def __init__(self, page: str, site: Site | None) -> None:
        own = survey([page])
        self._fragments = {**(site.fragments if site else {}), **own.fragments}
        self._reads_ids = own.reads_ids or bool(site and site.reads_ids)
        self._seen: collections.Counter[str] = collections.Counter()

    def markup(self, spellings: list[str], has_attributes: bool) -> str:
        """Returns what keeps a heading's anchor, given the ways in which its text may be read.

        Without attribute lists, only HTML will do, and it is added only where a link needs it.
        """
        count = self._seen[_letters(spellings[0])]
        self._seen[_letters(spellings[0])] += 1
        keys = (_letters(text) + str(count or "") for text in spellings)
        linked = next(filter(None, map(self._fragments.get, keys)), "")
        if not self._reads_ids or has_attributes:
            return f'<a id="{linked}"></a>' if linked else ""
        usual = re.sub(r"[^\w -]", "", spellings[0].lower()).strip().replace(" ", "-")
        anchor = linked or usual + f"-{count}" * bool(count)
        return f" {{#{anchor}}}" if anchor else ""


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.lower())))
