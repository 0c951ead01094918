"""Shows what a model folder says of itself as readable text."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.settings import as_text, declared, flag
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.model_folder import INDEX, TOP_WORDING, read_model
from smtflow.lib.store.results import read_document


def described_model(folder: Path) -> Iterator[str]:
    """Verifies a model folder, and yields lines on what it is and what it was made from."""
    parts, description = read_model(folder)
    words = read_text_model(Checkpoint(parts.get(TOP_WORDING, parts["wording"]), verified=True))
    card, version = description.get("card"), read_document(folder / INDEX)["version"]
    yield "Languages: {} to {}".format(*words.text.languages)
    yield f"Version: format {version}" + (f", written by smtflow {card['release']}" if card else "")
    yield f"Words: {words.source_vocabulary.size:,} and {words.target_vocabulary.size:,}"
    if card:
        yield from _card(card)
    else:
        yield "The corpora, the scores and most settings are recorded only from format 4 on."
        rules, saved = declared(DecodeSettings, type(words.text)), description["settings"]
        known = saved | {n: v for n, v in vars(words.text).items() if not n.endswith("_lang")}
        changed = {n: v for n, v in known.items() if n in rules and v != rules[n].default}
        yield f"Recorded settings that are not today's defaults: {_flags(changed)}"
    if description["glossary"]:
        yield f"Glossary terms: {len(description['glossary']):,}"
    yield "Parts:"
    yield from (f"  {name}: {path.stat().st_size:,} bytes" for name, path in parts.items())


def _card(card: dict[str, Any]) -> Iterator[str]:
    if card["is_update"]:
        yield "Build: an update of an earlier full build"
    yield "Corpora:"
    for corpus in card["corpora"]:
        size = "" if corpus["pairs"] is None else f", {corpus['pairs']:,} pairs"
        yield f"  {corpus['role']}{size}"
        for file in corpus["files"]:
            yield f"    {file['name']}: {file['bytes']:,} bytes, xxh128 {file['xxh128']}"
    yield f"Settings that are not defaults: {_flags(card['settings'])}"
    for test in card.get("scores", []):
        name = "the held-out or built-in set" if test["test"] == "default" else test["test"]
        scores = f"BLEU {test['bleu']:.2f}, chrF {test['chrf']:.2f}"
        yield f"Scores on {name} ({test['lines']:,} lines): {scores} ({test['signature']})"


def _flags(settings: dict[str, Any]) -> str:
    return " ".join(f"{flag(name)} {as_text(value)}" for name, value in settings.items()) or "none"
