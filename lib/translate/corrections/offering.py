"""Scores the learnt phrase pairs that fit a sentence, as extra options for its search."""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import count_bits
from smtflow.lib.phrases.extraction import EMPTY_PHRASE
from smtflow.lib.search import extra_options as extra
from smtflow.lib.search import features as f
from smtflow.lib.structures.hashing import mix
from smtflow.lib.translate.corrections import phrase_index as at
from smtflow.lib.translate.corrections.phrase_index import Index, slot_of

# These stand in for a word's number: BLOCKED for a glossary's term, and CONTINUED for the second
# or later part of a compound that was split.
BLOCKED, CONTINUED = -1, -2
# A phrase's translations are counted in its latest _WINDOW corrections, and in as many examples.
_WINDOW, _LONGEST_WALK = 30, 400
_MOST_OPTIONS = 3
# With each new correction of a phrase, the weight of the earlier ones is multiplied by this.
_DECAY = 0.9
_SMOOTHING = 0.5
_ORIENTATIONS = (0.65, 0.1, 0.25)
# The corrections' source words are smoothed with this many words of the training text.
_PRIOR_WORDS = 1000.0
# Columns of a translation's tally. The counts of its six orientations follow.
_LATEST, _WEIGHT, _COUNT, _SURENESS, _SIDES = range(5)


class Bonuses(NamedTuple):
    """The weights of the terms that are added to the model's own score of a learnt option."""

    option: float = -0.4
    source_word: float = 0.4
    target_word: float = 0.5
    new_word: float = 0.65  # makes up for the trained language models, which lack the word
    unlinked_source: float = -1.0
    unlinked_target: float = 0.5
    log_count: float = 0.9
    sureness: float = 2.5
    # The more the model has seen of a phrase's rarest word, the more evidence it takes to differ.
    log_uses: float = -0.4
    # This is for each source word, times the log odds that the sentence is like the corrections.
    likeness: float = 0.5
    most_like: float = 0.5
    # The latest translation of a term gets this much, if it is new to the model, sure enough, and
    # in a sentence that is like enough. The bonus fades by half over `half_life` corrections.
    latest: float = 8.0
    half_life: float = 3.0
    early_half_life: float = 500.0  # divided by the number of corrections, while that is longer
    least_sure: float = 0.5
    least_like: float = -0.2
    # Below this likeness, a sentence is searched without the corrections' language model.
    threshold: float = 0.1


class Circumstances(NamedTuple):
    """What scoring a learnt option must know of the model, and of the corrections so far."""

    longest: int
    target_vocabulary: int
    training_words: float
    corrected_words: float
    now: float


@kernel(nogil=False)
def learnt_options(
    index: Index, sentence: Array, given: Circumstances, bonuses: Bonuses
) -> tuple[Array, bool]:
    """Returns a sentence's extra options, and whether it is unlike the corrections.

    `sentence` has each word's number, and its uses in the model's training text.
    """
    likeness = min(_likeness(index, sentence, given), bonuses.most_like)
    rows = np.empty((len(sentence) * given.longest * _MOST_OPTIONS, extra.WIDTH))
    tallies, count = np.empty((2 * _WINDOW, _SIDES + 6)), 0
    for start in range(len(sentence)):
        phrase = int64(EMPTY_PHRASE)
        for end in range(start + 1, min(start + given.longest, len(sentence)) + 1):
            if sentence[start, 0] == CONTINUED or sentence[end - 1, 0] == BLOCKED:
                break
            if sentence[end - 1, 0] != CONTINUED:
                phrase = mix(phrase, sentence[end - 1, 0])
            if end < len(sentence) and sentence[end, 0] == CONTINUED:
                continue
            if not index.table[slot_of(index.table, phrase), 1]:
                continue
            kinds, total, latest = _tally(
                index, index.table[slot_of(index.table, phrase), 1], tallies
            )
            for rank in range(min(kinds, _MOST_OPTIONS)):
                best = latest if rank == 0 else int64(0)
                for kind in range(kinds if rank else 0):
                    best = kind if tallies[kind, _WEIGHT] > tallies[best, _WEIGHT] else best
                row = rows[count]
                for column in range(extra.WIDTH):
                    row[column] = 0
                row[extra.AT], row[extra.SOURCE_SIZE] = start, end - start
                _describe(index, tallies[best], total, row)
                row[extra.BONUS] = _bonus(
                    index, tallies[best], row, given, bonuses, (rank == 0, likeness)
                )
                tallies[best, _WEIGHT], count = -1.0, count + 1
    return rows[:count].copy(), likeness < bonuses.threshold


@kernel(_nrt=False)
def _likeness(index: Index, sentence: Array, given: Circumstances) -> float:
    """Returns the log odds that a sentence's words come from the corrections, not from training."""
    odds = 0.0
    for n in range(len(sentence)):
        if sentence[n, 0] >= 0:
            uses = index.table[slot_of(index.table, (sentence[n, 0] << 3) ^ at.OF_WORD), 1]
            trained = (sentence[n, 1] + _SMOOTHING) / given.training_words
            odds += math.log(
                (uses / trained + _PRIOR_WORDS) / (given.corrected_words + _PRIOR_WORDS)
            )
    return odds


@kernel(_nrt=False)
def _tally(index: Index, occurrence: int, tallies: Array) -> tuple[int, float, int]:
    """Counts the translations of a source phrase in `tallies`, from its latest occurrence back.

    Returns the number of different translations, their total weight, and the row of the translation
    that the latest correction has. If that correction has several, the best linked one is taken.
    """
    kinds = latest = corrections = examples = 0
    total, weight, pair, newest = 0.0, 1.0 / _DECAY, -1, (at.FORGOTTEN, 0.0)
    for _ in range(_LONGEST_WALK):
        if not occurrence or corrections == _WINDOW:
            break
        own, current = index.occurrences[occurrence], occurrence
        time, occurrence = index.times[own[at.PAIR]], own[at.EARLIER]
        if time == at.FORGOTTEN or (time == at.TIMELESS and examples == _WINDOW):
            continue
        sureness = own[at.SURE] / at.WHOLLY_SURE
        if sureness == 0:
            continue
        corrections, examples = corrections + (time > at.TIMELESS), examples + (time == at.TIMELESS)
        weight, pair = weight * (_DECAY if own[at.PAIR] != pair else 1.0), own[at.PAIR]
        kind = 0
        while (
            kind < kinds
            and index.occurrences[int64(tallies[kind, _LATEST]), at.TARGET_HASH]
            != own[at.TARGET_HASH]
        ):
            kind += 1
        if kind == kinds:
            for column in range(tallies.shape[1]):
                tallies[kind, column] = 0
            tallies[kind, _LATEST], kinds = current, kinds + 1
        if time > newest[0] or (time == newest[0] and sureness > newest[1]):
            latest, newest, tallies[kind, _LATEST] = kind, (time, sureness), current
        tallies[kind, _WEIGHT] += weight
        tallies[kind, _COUNT] += 1
        tallies[kind, _SURENESS] += sureness
        tallies[kind, _SIDES + own[at.ORIENTATIONS] // 3] += 1
        tallies[kind, _SIDES + 3 + own[at.ORIENTATIONS] % 3] += 1
        total += weight
    return kinds, total, latest


@kernel(_nrt=False)
def _describe(index: Index, tally: Array, total: float, row: Array) -> None:
    """Writes an option's words, links and features, as the phrase table would have them."""
    own, count = index.occurrences[int64(tally[_LATEST])], tally[_COUNT]
    features, height, linked = row[extra.FEATURES :], own[at.HEIGHT], int64(0)
    for j in range(height):
        word = index.words[own[at.TARGET] + j]
        shift = own[at.TARGET] + j + int64(word[at.FIRST_LINK]) - own[at.SOURCE]
        mask = int64(word[at.MASK]) << shift if word[at.MASK] else 0
        row[extra.WORDS + j], row[extra.MASKS + j], linked = word[at.NUMBER], mask, linked | mask
        features[f.UNLINKED_TARGET] += mask == 0
        features[f.CHARACTERS] += (
            word[at.LETTERS] * (not word[at.KEEP_HASH]) / f.CHARACTERS_PER_WORD
        )
    targets = index.table[slot_of(index.table, own[at.TARGET_HASH] ^ at.OF_TARGET), 1]
    features[0], features[1] = math.log(count / (targets + _SMOOTHING)), -own[at.WIDTH]
    features[2], features[3] = math.log(tally[_WEIGHT] / (total + _SMOOTHING)), -height
    row[extra.TARGET_SIZE], features[f.PHRASES], features[f.WORDS] = height, 1, height
    features[f.SEEN_ONCE], features[f.SEEN_TWICE] = count == 1, count == 2
    features[f.UNLINKED_SOURCE] = own[at.WIDTH] - count_bits(linked)
    for k in range(6):
        features[f.PREVIOUS + k] = math.log(
            (tally[_SIDES + k] + _ORIENTATIONS[k % 3]) / (count + 1)
        )


@kernel(_nrt=False)
def _bonus(
    index: Index,
    tally: Array,
    row: Array,
    given: Circumstances,
    by: Bonuses,
    state: tuple[bool, float],
) -> float:
    """Returns the bonus that is added to a learnt option's score.

    `state` tells whether this is the phrase's latest translation, and has the sentence's likeness.
    """
    occurrence, features = int64(tally[_LATEST]), row[extra.FEATURES :]
    own, bonus, fewest, terms = index.occurrences[occurrence], by.option, math.inf, 0.0
    for n in range(own[at.SOURCE], own[at.SOURCE] + own[at.WIDTH]):
        bonus += by.source_word
        fewest, terms = min(fewest, index.words[n, at.USES]), terms + index.words[n, at.IS_NOVEL]
    for n in range(own[at.TARGET], own[at.TARGET] + own[at.HEIGHT]):
        bonus += by.target_word
        bonus += by.new_word * (index.words[n, at.NUMBER] >= given.target_vocabulary)
    bonus += by.unlinked_source * features[f.UNLINKED_SOURCE]
    bonus += by.unlinked_target * features[f.UNLINKED_TARGET]
    bonus += by.log_count * math.log(tally[_COUNT]) + by.sureness * (
        tally[_SURENESS] / tally[_COUNT] - 1
    )
    doubt = by.log_uses * math.log1p(fewest) + by.likeness * state[1] * own[at.WIDTH]
    fresh = 0.0
    is_whole = not features[f.UNLINKED_SOURCE] and not features[f.UNLINKED_TARGET]
    if (
        state[0]
        and state[1] >= by.least_like
        and is_whole
        and terms
        and own[at.SURE] > by.least_sure * at.WHOLLY_SURE
    ):
        half_life = max(by.half_life, by.early_half_life / max(given.now, 1.0))
        fresh = 0.5 ** ((given.now - index.times[own[at.PAIR]]) / half_life)
    return bonus + (1 - fresh) * doubt + fresh * by.latest
