"""From tokens back to text."""

import re
from collections.abc import Mapping, Sequence

from sacremoses import MosesDetokenizer

from lib.corpus.tokenizer import Spacing, moses_language
from lib.corpus.verbatim import is_tag

# Private-use characters stand in for what Moses's rules must not touch.
_TAG, _WORD = "\ue000", "\ue001"
_STAND_IN = re.compile(f"( ?)(?:{_TAG}|x{_WORD})( ?)")


def detokenize(tokens: Sequence[str], kept: Mapping[int, Spacing | None], language: str) -> str:
    """The tokens at the `kept` positions stay as they are. Tags get their spacing back; other
    markup is spaced like a word, except that two pieces which touched still do."""
    kept = {**{n: None for n, token in enumerate(tokens) if _confusing(token)}, **kept}
    masked = [
        token if n not in kept else _TAG if is_tag(token) else f"x{_WORD}"
        for n, token in enumerate(tokens)
    ]
    text = MosesDetokenizer(moses_language(language)).detokenize(masked, unescape=False)
    if not kept:
        return text
    # Between the stand-ins: text, space before, space after, text, ...
    pieces = _STAND_IN.split(text)
    result, after = pieces[0], None
    for number, position in enumerate(sorted(kept)):
        space_before, space_after, following = pieces[3 * number + 1 : 3 * number + 4]
        token, spacing = tokens[position], kept[position]
        if spacing and (is_tag(token) or (position - 1 in kept and after == "")):
            result, space_before = result.rstrip(" "), spacing.before
        if spacing and is_tag(token):
            space_after = spacing.after
        if after is not None and position - 1 in kept and is_tag(tokens[position - 1]):
            result, space_before = result.rstrip(" "), after
        result += space_before + token + space_after + following
        after = spacing.after if spacing else None
    return result.strip(" ")


def _confusing(token: str) -> bool:
    return _TAG in token or _WORD in token or token == "@-@"
