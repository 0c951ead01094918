"""Measures whether real software strings keep their notation, and whether approved ones come back.

python -m benchmarks.strings [MODEL]

Each project is judged by a pattern of its own notation, which the product does not use. MODEL is a
model of LibreOffice's training catalogues; without it, one is trained.
"""

import collections
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polib
from lxml import etree

from benchmarks.measuring import DATA, row, table, workflow
from smtflow import Translator

STRINGS = DATA / "strings"
_WIKI = r"\$\d|\{\{[\w#]+:?|\}\}|\[\[[^|\]]*|\]\]|\||'{2,}|https?://[^\s\]]*\w"
_HTML = r"</?[a-z]+\b[^<>]*>|&#?\w+;"
NOTATIONS = {
    "MediaWiki": f"{_WIKI}|{_HTML}",
    "WordPress": rf"%(?:\d+\$)?[sd]|%%\w+%%|###\w+###|{_HTML}",
    "LibreOffice": r"%[A-Z][A-Z_\d]+%?|%\d|%[sd]\b|%[a-z]+%|\$\(\w+\)|\$\w+\$|[$#]\d|#\w+#|\{\w+\}",
}


def _messages() -> dict[str, list[str]]:
    wiki = json.loads((STRINGS / "mediawiki/en.json").read_text("utf-8"))
    corrections = (STRINGS / "corrections/corrections.tsv").read_text("utf-8").splitlines()
    test = (STRINGS / "corrections/test.en").read_text("utf-8").splitlines()
    catalogues = map(polib.pofile, sorted((STRINGS / "libreoffice/held-out").glob("*.po")))
    return {
        "MediaWiki": [text for text in wiki.values() if isinstance(text, str)],
        "WordPress": [line.split("\t")[0] for line in corrections] + test,
        "LibreOffice": [entry.msgid for catalogue in catalogues for entry in catalogue],
    }


def notation(translator: Translator) -> None:
    """Prints the share of the messages with notation that keep all of it."""
    table(["Project", "Messages with notation", "% intact", "Left unchanged"])
    for project, messages in _messages().items():
        find = re.compile(NOTATIONS[project]).findall
        pairs = [(each, translator.translate(each)) for each in messages if find(each)]
        broken = [pair for pair in pairs if sorted(find(pair[0])) != sorted(find(pair[1]))]
        for source, translation in broken:
            print(f"{source!r}\n{translation!r}", file=sys.stderr)
        intact = 100 - 100 * len(broken) / len(pairs)
        row(project, len(pairs), f"{intact:.1f}", sum(a == b for a, b in pairs))


def _pairs(element: etree._Element) -> Iterator[tuple[str, bool]]:
    """Yields each of Angular's pairs that closes in order, and whether it encloses any text."""
    stack: list[list[str]] = []
    for child in element:
        kind, _, name = child.get("id", "").partition("_")
        if kind == "START":
            stack.append([re.sub(r"_\d+$", "", name), ""])
        elif kind == "CLOSE" and stack and stack[-1][0] == name:
            yield name, bool(stack.pop()[1].strip())
        for opened in stack:
            opened[1] += child.tail or ""


def angular(translator: Translator, folder: Path) -> None:
    """Prints how many of Angular's messages with pairs have one emptied or reversed."""
    [done] = translator.translate_file(STRINGS / "angular/messages.xlf", folder / "angular.xlf")
    units = etree.parse(done.path).iterfind(".//{*}target/..")
    sides = [
        [sorted(_pairs(unit.find(f"{{*}}{side}"))) for side in ("source", "target")]
        for unit in units
    ]
    table(["Angular's messages with pairs", "Emptied or reversed", "Left untranslated"])
    row(sum(bool(a) for a, _ in sides), sum(a != b for a, b in sides), done.untranslated)


def _refilled_catalogues(translator: Translator, folder: Path) -> Iterator[tuple[str, str, str]]:
    for path in sorted((STRINGS / "libreoffice/train").glob("*.po")):
        approved, emptied = polib.pofile(path), polib.pofile(path)
        for entry in emptied:
            entry.msgstr, entry.msgstr_plural = "", dict.fromkeys(entry.msgstr_plural, "")
        emptied.save(folder / path.name)
        translator.translate_file(folder / path.name, folder / path.name)
        for old, new in zip(approved, polib.pofile(folder / path.name), strict=True):
            yield old.msgid, *(repr([each.msgstr, each.msgstr_plural]) for each in (old, new))


def _refilled_xliff(folder: Path) -> Iterator[tuple[str, str, str]]:
    def content(element: etree._Element | None) -> str:
        if element is None:
            return ""
        return (element.text or "") + "".join(f"<{x.get('id')}>{x.tail or ''}" for x in element)

    path = STRINGS / "angular/messages.de.xlf"
    workflow("FullPipeline", folder, train=path, source_lang="en", target_lang="de")
    emptied = etree.parse(path)
    etree.strip_elements(emptied, "{*}target")
    emptied.write(file := folder / "emptied.xlf", encoding="utf-8")
    Translator.load(folder / "runs/default/model").translate_file(file, file)
    units = (etree.parse(each).iter("{*}trans-unit") for each in (path, file))
    for old, new in zip(*units, strict=True):
        if old.find("{*}target").get("state") != "new":
            yield (
                content(old.find("{*}source")),
                *(content(each.find("{*}target")) for each in (old, new)),
            )


def memory(translator: Translator, folder: Path) -> None:
    """Prints the share of entries that come back, in files that were trained on and emptied."""
    table(["Files", "Entries", "% that come back", "% of those whose source has one translation"])
    sets = {
        "LibreOffice's catalogues": _refilled_catalogues(translator, folder),
        "Angular's XLIFF": _refilled_xliff(folder / "angular"),
    }
    for name, entries in ((name, list(each)) for name, each in sets.items()):
        translations = collections.Counter(source for source, _ in {each[:2] for each in entries})
        single = [each for each in entries if translations[each[0]] == 1]
        for each in (each for each in single if each[1] != each[2]):
            print(*map(repr, each), sep="\n", file=sys.stderr)
        shares = (100 * sum(a == b for _, a, b in each) / len(each) for each in (entries, single))
        row(name, len(entries), *(f"{share:.2f}" for share in shares))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if len(sys.argv) < 2:
            train = STRINGS / "libreoffice/train"
            workflow("FullPipeline", folder, train=train, source_lang="en", target_lang="de")
        translator = Translator.load(sys.argv[1] if sys.argv[1:] else folder / "runs/default/model")
        notation(translator)
        angular(translator, folder)
        memory(translator, folder)


if __name__ == "__main__":
    main()
