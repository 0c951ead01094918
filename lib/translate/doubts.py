"""Names the words of a translation that a reader should check."""

from collections.abc import Sequence

from smtflow.lib.arrays import Array
from smtflow.lib.search.decoder import Hypothesis
from smtflow.lib.text.tokens import is_word
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.preprocessing import Line

DROPPED, ADDED, GUESSED, UNKNOWN = KINDS = "dropped", "added", "guessed", "unknown"
# A word without a link is named if its omission costs at least this much. A target word must cost
# more, as the rest of its phrase usually accounts for it.
_LEAST_COSTS = {DROPPED: 0.7, ADDED: 1.5}


def doubts_of(line: Line, hypotheses: Sequence[Hypothesis], model: Model) -> dict[str, list[str]]:
    """Returns the doubtful words by kind. Only those that were added are target words."""
    found: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for sentence, hypothesis in zip(line.sentences, hypotheses, strict=True):
        linked = {i for each in hypothesis.sources for i in each}
        words, fallbacks = sentence.source.words.tolist(), sentence.source.fallbacks.tolist()
        flips = None if sentence.terms else model.flips
        lost, added = flips(words, hypothesis.words) if flips else (set(), set())
        for i, word in enumerate(words):
            token = sentence.origins[i].start
            if sentence.origins[i] in sentence.terms or not is_word(line.tokens.words[token]):
                continue
            text = line.tokens.texts[token]
            is_copied = (
                sentence.spellings[fallbacks[i]] == text and fallbacks[i] in hypothesis.words
            )
            if word < 0 and is_copied:
                found[UNKNOWN].append(text)
            elif word in lost or (
                i not in linked and _is_needed(word, model.costs.source, DROPPED)
            ):
                found[DROPPED].append(text)
            elif sentence.guesses[i] and not is_copied:
                found[GUESSED].append(text)
        for word, sources in zip(hypothesis.words, hypothesis.sources, strict=True):
            if word in added or (not sources and _is_needed(word, model.costs.target, ADDED)):
                found[ADDED] += filter(is_word, [model.postprocess.spellings[word]])
    return {kind: [*dict.fromkeys(words)] for kind, words in found.items() if words}


def _is_needed(word: int, costs: Array, kind: str) -> bool:
    return 0 <= word < len(costs) and costs.item(word) >= _LEAST_COSTS[kind]
