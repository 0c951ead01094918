"""Learns how the target side of the training text is written, beyond its words."""

import collections
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smtflow.lib.text.languages import language_of
from smtflow.lib.text.numbers import NumberStyle, learn_styles
from smtflow.lib.text.protection.accelerators import Accelerator
from smtflow.lib.text.tokenizers.pairing import PARTNERS
from smtflow.lib.text.tokens import OPENS, QUOTES, SINGLE_QUOTES, Tokens
from smtflow.lib.text.typesetting.punctuation import usual_quotes
from smtflow.lib.text.typesetting.spacing import Spacing, learn_spacing

_LEAST_COPIES = 10


class Typography(NamedTuple):
    """The target text's conventions for spacing, quotes, numbers, emphasis and accelerators."""

    spacing: Spacing
    apostrophe: str
    # The usual closing mark for each opening quotation mark or bracket, the commonest first.
    partners: dict[str, str]
    numbers: tuple[NumberStyle, NumberStyle]  # of the source and of the target
    accelerators: dict[str, int]  # the offset of each word's usual accelerator letter
    # Where the translators mostly copy a lone emphasised word, as they do an argument's name,
    # this field lists the words that they do translate. Otherwise it is None.
    translated_in_emphasis: list[str] | None = None
    # Where the translators mostly append an accelerator in brackets, this space comes before it.
    before_accelerator: str | None = None
    # Whether a line with a numbered argument has its apostrophes doubled, as Java needs.
    doubles_apostrophes: bool = False

    def opening_quote(self, single: bool) -> str:
        """Returns the commonest single, or double, opening quotation mark."""
        fitting = (
            mark
            for mark in self.partners
            if mark in QUOTES and (mark in SINGLE_QUOTES) == single and mark not in "《〈"
        )
        return next(fitting, "'" if self.apostrophe == "'" else "‘")

    def partner(self, opening: str) -> str:
        """Returns the mark that usually closes an opening quotation mark or bracket."""
        return self.partners.get(opening) or PARTNERS.get(opening, opening)[0]


def learn_typography(
    targets: Sequence[tuple[Tokens, Accelerator | None]],
    pairs: Sequence[tuple[Tokens, Tokens]],
    languages: tuple[str, str],
) -> Typography:
    """Learns the target's conventions from its lines, their accelerators, and sentence pairs.

    `pairs` need only hold those whose source has a digit or an asterisk.
    """
    lines = [tokens for tokens, _ in targets]
    uses = collections.Counter(itertools.chain.from_iterable(tokens.texts for tokens in lines))
    words = "".join(text * count for text, count in uses.items() if _has_apostrophe(text))
    enclosing = collections.Counter(
        (tokens.texts[start], tokens.texts[end])
        for tokens in lines
        for start, end in tokens.pairs
        if tokens.texts[start] in PARTNERS and len(tokens.words[start]) == 2
    )
    partners: dict[str, str] = {}
    for opening, closing in [*dict(enclosing.most_common()), tuple(usual_quotes(languages[1]))]:
        partners.setdefault(opening, closing)
    underlined = collections.Counter(
        (tokens.words[n].lower(), accelerator.offset - start)
        for tokens, accelerator in targets
        if accelerator and not accelerator.appended
        for n, (start, end) in enumerate(tokens.offsets())
        if start <= accelerator.offset < end
    )
    styles = collections.Counter(
        each.appended.partition("(")[0] if each.appended else None for _, each in targets if each
    )
    return Typography(
        learn_spacing(lines, language_of(languages[1])),
        "’" if words.count("’") > words.count("'") else "'",
        partners,
        learn_styles(pairs, languages),
        dict(place for place, _ in reversed(underlined.most_common())),
        _translated_in_emphasis(pairs),
        max(styles, key=styles.__getitem__, default=None),
    )


def emphasised_words(tokens: Tokens) -> list[int]:
    """Returns the positions of the words that stand alone between two asterisks."""
    words = tokens.words
    return [
        a + 1
        for a, b in tokens.pairs
        if b == a + 2 and words[a] == OPENS + "*" and words[a + 1].isalpha()
    ]


def _translated_in_emphasis(pairs: Iterable[tuple[Tokens, Tokens]]) -> list[str] | None:
    """Returns the emphasised words that are usually translated, or None unless most are copied."""
    copied, translated = collections.Counter[str](), collections.Counter[str]()
    for source, target in pairs:
        for word in map(source.texts.__getitem__, emphasised_words(source)):
            (copied if word in target.texts else translated)[word] += 1
    if copied.total() < _LEAST_COPIES + 3 * translated.total():
        return None
    return sorted(translated - copied)


def _has_apostrophe(text: str) -> bool:
    return ("'" in text or "’" in text) and text.replace("'", "").replace("’", "").isalpha()
