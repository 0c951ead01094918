"""Names the words of a translation that a reader should check."""

from collections.abc import Sequence

from smtflow.lib.search.decoder import Hypothesis
from smtflow.lib.search.fidelity import OmissionCosts
from smtflow.lib.text.tokens import is_word
from smtflow.lib.translate.postprocessing import Postprocessor
from smtflow.lib.translate.preprocessing import Line

DROPPED, ADDED, GUESSED, UNKNOWN = KINDS = "dropped", "added", "guessed", "unknown"
# A word without a link is named if its omission costs at least this much.
_LEAST_COST = 1.0


def doubts_of(
    line: Line, hypotheses: Sequence[Hypothesis], costs: OmissionCosts, postprocess: Postprocessor
) -> dict[str, list[str]]:
    """Returns the doubtful words by kind. Only those that were added are target words."""
    found: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for sentence, hypothesis in zip(line.sentences, hypotheses, strict=True):
        linked = {i for each in hypothesis.sources for i in each}
        fallbacks = sentence.source.fallbacks.tolist()
        for i, word in enumerate(sentence.source.words.tolist()):
            token = sentence.origins[i].start
            if sentence.origins[i] in sentence.terms or not is_word(line.tokens.words[token]):
                continue
            text = line.tokens.texts[token]
            is_copied = (
                sentence.spellings[fallbacks[i]] == text and fallbacks[i] in hypothesis.words
            )
            if word < 0 and is_copied:
                found[UNKNOWN].append(text)
            elif i not in linked and 0 <= word < len(costs.source):
                found[DROPPED] += [text] if costs.source[word] >= _LEAST_COST else []
            elif sentence.guesses[i] and not is_copied:
                found[GUESSED].append(text)
        for word, sources in zip(hypothesis.words, hypothesis.sources, strict=True):
            if not sources and word < len(costs.target) and costs.target[word] >= _LEAST_COST:
                found[ADDED] += filter(is_word, [postprocess.spellings[word]])
    return {kind: [*dict.fromkeys(words)] for kind, words in found.items() if words}
