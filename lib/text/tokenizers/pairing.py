"""Pairs the marks that open and close: quotes, brackets, emphasis, tags and links."""

from collections.abc import Sequence

from smtflow.lib.text.tags import is_end_tag, is_start_tag, tag_name
from smtflow.lib.text.tokens import CLOSES, OPENS, QUOTES, slot

# These are the marks that may close each opening mark. The usual partner comes first.
PARTNERS = {
    **{'"': '"”“', "“": '”"“', "„": '“”"', "”": "”", "‟": "”", "«": "»", "»": "«»"},
    **{"'": "'’", "‘": "’'", "‚": "‘’", "’": "’", "‹": "›", "›": "‹"},
    **{"「": "」", "『": "』", "《": "》", "〈": "〉", "【": "】", "〔": "〕"},
    **{"(": ")）", "（": "）)", "[": "]", "［": "］", "{": "}"},
}
TAG, EMPHASIS = slot("tag"), slot("emphasis")
LINK_OPENS, LINK_CLOSES = slot("link opens"), slot("link closes")
PAIRED = frozenset([*"".join(PARTNERS), *"".join(PARTNERS.values()), "*", "**", "***", "~~"]) | {
    TAG,
    EMPHASIS,
    LINK_OPENS,
    LINK_CLOSES,
}

_APOSTROPHES = frozenset("'’‘")
_USUALLY_CLOSING = frozenset("”»›’」』》〉")
_STOPS = frozenset(".,;:!?)，。")
# A closing mark looks this far down the stack, so that unclosed marks cost no more than that.
_DEEPEST = 16


def pair_marks(
    texts: Sequence[str], spaces: Sequence[str], words: list[str]
) -> list[tuple[int, int]]:
    """Returns the positions of the paired marks, and gives their `words` a role in place.

    A quotation mark gets an opening or a closing role even if it has no partner.
    """
    pairs: list[tuple[int, int]] = []
    stack: list[int] = []
    marks = [n for n, word in enumerate(words) if word in PAIRED]
    for n in marks:
        may_open, may_close = _roles(texts, spaces, words, n)
        depths = range(len(stack) - 1, max(len(stack) - 1 - _DEEPEST, -1), -1) if may_close else ()
        depth = next((k for k in depths if _closes(texts, words, stack[k], n)), None)
        if depth is not None:
            pairs.append((stack[depth], n))
            del stack[depth:]
        elif may_open:
            stack.append(n)
    for start, end in pairs:
        name = {TAG: "tag", LINK_OPENS: "link", EMPHASIS: texts[start]}.get(words[start])
        words[start], words[end] = OPENS + (name or words[start]), (name or words[end]) + CLOSES
    for n in marks:
        if words[n] in QUOTES and words[n] not in _APOSTROPHES:
            may_open, may_close = _roles(texts, spaces, words, n)
            closes = may_close and (not may_open or words[n] in _USUALLY_CLOSING)
            words[n] = words[n] + CLOSES if closes else OPENS + words[n]
        elif words[n] in (EMPHASIS, LINK_OPENS, LINK_CLOSES):
            words[n] = TAG
    return sorted(pairs)


def _roles(
    texts: Sequence[str], spaces: Sequence[str], words: Sequence[str], n: int
) -> tuple[bool, bool]:
    """Tells whether mark `n` may open a pair, and whether it may close one."""
    text, word = texts[n], words[n]
    if word == TAG:
        return is_start_tag(text), is_end_tag(text)
    if word in (LINK_OPENS, LINK_CLOSES):
        return word == LINK_OPENS, word == LINK_CLOSES
    first, last = n == 0, n == len(texts) - 1
    free_before, free_after = first or bool(spaces[n]), last or bool(spaces[n + 1])
    if text[0] in "*_~":
        return not free_after, not free_before
    if text not in QUOTES or text in "「」『』《》〈〉":
        return text in PARTNERS, text not in PARTNERS
    # French closes a quotation after a space, and a comma or a full stop may follow.
    free_after = free_after or texts[n + 1] in _STOPS
    leading = first or (not free_after and (free_before or texts[n - 1] in "([{（—–¿¡"))
    trailing = last or (free_after and not free_before and not first)
    if text in _APOSTROPHES:
        return leading or text == "‘", not leading
    return not trailing or text in "„‚", not leading and text not in "„‚"


def _closes(texts: Sequence[str], words: Sequence[str], start: int, end: int) -> bool:
    """Tells whether the token at `end` is a partner for the one at `start`."""
    if words[start] == TAG == words[end]:
        return tag_name(texts[start]) == tag_name(texts[end])
    if words[start] == LINK_OPENS or words[end] == LINK_CLOSES:
        return (words[start], words[end]) == (LINK_OPENS, LINK_CLOSES)
    return texts[end] in PARTNERS.get(texts[start], [texts[start]])
