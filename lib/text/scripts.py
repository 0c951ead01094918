"""What the world's scripts do: which marks end a sentence, and which put no space between words."""

import regex

SENTENCE_ENDS = ".!?‼⁇⁈⁉。！？｡．؟۔।॥։።፧။។៕།༎᠃᠉᙮܀܁܂꓿꘎꘏᱾᱿꯫꩝꧉᭞"
# These are the letters of the scripts that put no space between words, by Unicode's properties.
UNSPACED = r"[[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ーｰﾞﾟ]&&\p{L}]"
# These are the blocks of those scripts and of Hangul, for Python's own quicker engine.
UNSPACED_BLOCKS = r"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\ud7ff"
_RUNS_ON = regex.compile(rf"{UNSPACED}|[\p{{Hangul}}\p{{Tibetan}}]", regex.V1)
# These marks have other uses too, and end a sentence only before a space.
SPACED_STOPS = frozenset([*".!?…‼⁇⁈⁉", "..."])
STOPS = SPACED_STOPS | {*SENTENCE_ENDS, "፡፡"}


def is_spaced(word: str) -> bool:
    """Tells whether a word starts with a letter of a script that keeps its words apart.

    Korean does not count, as its particles touch any placeholder or name before them.

    >>> [is_spaced(word) for word in ("ფაილი", "ệch", "文件", "를", "!")]
    [True, True, False, False, False]
    """
    return word[:1].isalpha() and (word.isascii() or not _RUNS_ON.match(word))


def stops_of(language: str) -> frozenset[str]:
    """Returns the tokens that may end a sentence. Greek asks a question with a semicolon."""
    return STOPS | {";"} if language == "el" else STOPS
