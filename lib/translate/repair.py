"""The last resort for a line whose translations all fail the check."""

from collections.abc import Callable, Iterable

from smtflow.lib.text.splicing import spliced
from smtflow.lib.translate.checking import guarded_spans


def translated_between(
    text: str, protected: Iterable[tuple[int, int]], translate: Callable[[list[str]], list[str]]
) -> str | None:
    """Translates each stretch of prose by itself, and leaves all else where it stands.

    `protected` are the tokeniser's spans. Those that the check guards are left alone too.
    `translate` gives "" for a stretch that it cannot translate, and the result is then None.
    """
    stretches, done = [], 0
    for start, end in sorted([*protected, *guarded_spans(text), (len(text), len(text))]):
        if any(map(str.isalpha, text[done:start])):
            stretches.append((done, start))
        done = max(done, end)
    translations = translate([text[start:end] for start, end in stretches])
    if not all(translations):
        return None
    return spliced(text, ((*at, new) for at, new in zip(stretches, translations, strict=True)))
