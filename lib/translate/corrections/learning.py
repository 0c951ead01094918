"""All that a system has learnt from corrections: whole sentences, phrases and n-grams."""

import copy
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.lm.cache_model import CacheModel
from smtflow.lib.reading.lines import one_line
from smtflow.lib.search import extra_options
from smtflow.lib.text.protection.placeables import template
from smtflow.lib.text.protection.spans import SpanFinder
from smtflow.lib.translate.corrections import vetting
from smtflow.lib.translate.corrections.linking import OnlineAligner
from smtflow.lib.translate.corrections.offering import (
    BLOCKED,
    CONTINUED,
    Bonuses,
    Circumstances,
    learnt_options,
)
from smtflow.lib.translate.corrections.phrase_index import FORGOTTEN, TIMELESS, PhraseIndex
from smtflow.lib.translate.corrections.words import Pair, WordKnowledge
from smtflow.lib.translate.preprocessing import Line, Preprocessor, Sentence

_MOST_ALIKE = 8
# Only so many words of a side are looked up, because a longer side teaches no phrases anyway.
_MOST_READ = 120


class Corrections:
    """A user's corrections, held in RAM as a translation memory, phrases and a language model.

    One thread may learn new corrections while other threads translate with the old ones.
    """

    # The matcher uses a correction even if its two sides differ greatly in length.
    max_ratio = float("inf")
    bonuses = Bonuses()

    def __init__(
        self,
        text_model: TextModel,
        preprocess: Preprocessor,
        lexicon: WordKnowledge,
        longest: int,
        lm_weight: float,
        spellings: dict[int, str],
    ) -> None:
        """Starts without any corrections.

        `longest` is the greatest number of words in a phrase. `lm_weight` is the weight that the
        search gives to the model's word n-grams. When a correction has a target word that the model
        lacks, its spelling is entered in `spellings` under its id.
        """
        self._text_model, self._preprocess, self._lexicon = text_model, preprocess, lexicon
        longest, words = min(longest, extra_options.LONGEST), text_model.source_frequencies.sum()
        self._given = Circumstances(
            longest, text_model.target_vocabulary.size, float(words) + 1, 0.0, 0.0
        )
        self._linker, self._index = OnlineAligner(), PhraseIndex(longest)
        self.language_model = CacheModel(lm_weight)
        self._spellings = spellings
        self._targets: dict[str, str] = {}
        self._sources_like: dict[str, list[str]] = {}
        # Each source whose phrases were learnt has its number in the index, and its target's ids.
        self._teaching: dict[str, tuple[int, list[int]]] = {}
        self._lock = threading.Lock()

    def copy(self) -> Self:
        """Returns a copy that can learn more corrections without changing this one."""
        shared = self._text_model, self._preprocess, self._lexicon, self._spellings, self._lock
        with self._lock:
            return copy.deepcopy(self, {id(each): each for each in shared})

    def learn(self, pairs: Iterable[tuple[str, str]], are_examples: bool = False) -> list[str]:
        """Learns some pairs, which the caller has checked with `vetting.refusal`.

        Returns for each pair the reason why it may not teach other sentences, or "".

        A correction comes back whole, and overrules earlier ones. If the pairs `are_examples`, they
        only teach words and phrases, and their order does not matter.
        """
        doubts = []
        examples: dict[str, Pair] = {}
        for texts in pairs:
            source, target = (unicodedata.normalize("NFC", text).strip() for text in texts)
            with self._lock:
                pair = self._read(source, target)
                doubts.append(vetting.doubt(source, target, pair, self._text_model.votes or {}))
                teaches = not doubts[-1] and pair.lexicon.size and "\n" not in source
                if are_examples:
                    examples |= {source: pair} if teaches else {}
                    continue
                self._remember(source, target, is_sound=not doubts[-1])
                if teaches:
                    # Each is linked alone, so that a restart learns just what was learnt before.
                    self._teaching[_key(source)] = self._index.pairs, _numbers(pair)
                    self._generalise([pair], self._given.now + 1)
        if examples:
            with self._lock:
                self._generalise([*examples.values()], TIMELESS)
        return doubts

    def _read(self, source: str, target: str) -> Pair:
        words = (
            self._preprocess.reader.tokens(source).words,
            self._text_model.reference_words(target),
        )
        return self._lexicon.pair(words[0][:_MOST_READ], words[1][:_MOST_READ])

    def _remember(self, source: str, target: str, is_sound: bool) -> None:
        """Stores a sentence's correction, and forgets what an earlier correction of it taught."""
        if earlier := self._teaching.pop(_key(source), None):
            self._index.arrays.times[earlier[0]] = FORGOTTEN
            self.language_model.forget(earlier[1])
        self._targets[_key(source)] = target
        if (masked := template(source, self._preprocess.reader.find_spans)) != source:
            others = [each for each in self._sources_like.get(masked, ()) if each != source]
            self._sources_like[masked] = [source] * is_sound + others[:_MOST_ALIKE]

    def _generalise(self, pairs: list[Pair], time: float) -> None:
        size = self._given.target_vocabulary
        self._spellings |= {
            w.number: w.text for pair in pairs for w in pair.target if w.number >= size
        }
        self._index.add(pairs, *self._linker(pairs), [time] * len(pairs))
        self.language_model.add([*map(_numbers, pairs)])
        words, now = float(self._index.source_words), max(self._given.now, time)
        self._given = self._given._replace(corrected_words=words, now=now)

    def exact(self, source: str) -> str | None:
        """Returns the correction of exactly this source, or None."""
        return self._targets.get(_key(source))

    def like(self, source: str, find_spans: SpanFinder) -> Iterator[tuple[str, str]]:
        """Yields the corrections whose source differs only in numbers and placeholders."""
        if self._sources_like:
            masked = template(source, self._preprocess.reader.find_spans)
            yield from (
                (each, self._targets[_key(each)]) for each in self._sources_like.get(masked, ())
            )

    def offered(self, line: Line) -> Line:
        """Returns the line, with the phrase pairs that the corrections offer for each sentence."""
        if not self._index.pairs:
            return line
        return line._replace(
            sentences=[self._offered(line.tokens.words, s) for s in line.sentences]
        )

    def _offered(self, texts: Sequence[str], sentence: Sentence) -> Sentence:
        known, last = self._lexicon.sources, None
        rows: list[int] = []
        for origin in sentence.origins:
            word = known[texts[origin.start]]
            number = (
                BLOCKED
                if origin in sentence.terms
                else CONTINUED
                if origin is last
                else word.number
            )
            rows += number, word.uses
            last = origin
        words = np.array(rows, np.int64).reshape(-1, 2)
        extras, is_unlike = learnt_options(self._index.arrays, words, self._given, self.bonuses)
        return sentence._replace(extras=extras, is_like_corrections=not is_unlike)


def _key(source: str) -> str:
    """Returns a source without its line breaks, which do not make it another text."""
    return str(one_line(source))


def _numbers(pair: Pair) -> list[int]:
    return [word.number for word in pair.target]
