"""From tokens back to text."""

from collections.abc import Mapping, Sequence

from sacremoses import MosesDetokenizer

from smtflow.lib.corpus.tokenizer import Spacing, moses_language
from smtflow.lib.corpus.verbatim import is_tag

# Takes the place of what Moses's rules must not touch, and is spaced like a word.
_STAND_IN = "x\ue000"
APART = Spacing(False, False)


def detokenize(tokens: Sequence[str], kept: Mapping[int, Spacing], language: str) -> str:
    """The tokens at the `kept` positions stay as they are. A tag touches its neighbours as it did
    in the source, and so do two pieces of markup that are still side by side."""
    misread = [n for n, token in enumerate(tokens) if _STAND_IN in token or token == "@-@"]
    kept = {**dict.fromkeys(misread, APART), **kept}
    masked = [_STAND_IN if n in kept else token for n, token in enumerate(tokens)]
    text = MosesDetokenizer(moses_language(language)).detokenize(masked, unescape=False)
    result, *pieces = text.split(_STAND_IN)
    for position, following in zip(sorted(kept), pieces, strict=True):
        token, (before, after) = tokens[position], kept[position]
        if before and (is_tag(token) or kept.get(position - 1, APART).touches_after):
            result = result.rstrip(" ")
        result += token + (following.lstrip(" ") if after and is_tag(token) else following)
    return result
